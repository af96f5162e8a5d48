//! The command line: output, JSON fields and exit statuses.

use crate::common::{PRODUCER_CONSUMER, run, run_in, run_on, snapshot};
use serde_json::json;

const QUEUE: &str = "param lambda = 0.5 place thinking = 2, queue
    transition submit: thinking -> queue ~ exp(lambda * thinking)
    transition serve:  queue -> thinking ~ det(1)
    measure idle = P(queue == 0)";

#[test]
fn the_papers_net_prints_as_recorded() {
    let commands = [
        ("trees", "classes"),
        ("trees-dot", "classes --format dot"),
        ("graph", "classes --graph"),
        ("graph-dot", "classes --graph --format dot"),
        ("steady", "steady"),
        ("equilibrium", "equilibrium --marginal prod2"),
    ];
    for (name, command) in commands {
        snapshot(&format!("producer-consumer-{name}"), &run(&format!("{command} {PRODUCER_CONSUMER}")).text());
    }
}

#[test]
fn densities_with_exponentials_print_as_recorded() {
    snapshot("queue-trees", &run_on(QUEUE, "classes").text());
    snapshot("queue-equilibrium", &run_on(QUEUE, "equilibrium --marginal serve").text());
}

#[test]
fn json_has_the_documented_fields() {
    let document = run(&format!("steady {PRODUCER_CONSUMER} --format json")).json();
    assert_eq!(
        (&document["format"], &document["analysis"], &document["method"]),
        (&json!(1), &json!("steady"), &json!("classes"))
    );
    let number = json!({ "value": 77.0 / 293.0, "decimal": "0.262798634812287", "exact": "77/293", "error": 0, "accuracy": "exact" });
    assert_eq!(document["measures"]["both_busy"], number);
    assert_eq!(document["markings"][0], json!({ "marking": { "pIn1": 1, "pIn2": 1 }, "probability": number }));
    assert_eq!(document["stats"], json!({ "markings": 4, "states": 4, "embedded": 2 }));

    let marginal = run_on(QUEUE, "equilibrium --marginal serve --format json").json();
    assert_eq!(
        marginal["marginal"],
        json!([{ "from": "0", "to": "1", "expr": "1" }, { "from": "1", "to": "oo", "expr": "0" }])
    );
}

#[test]
fn options_change_parameters_measures_and_digits() {
    let document = run_on(
        QUEUE,
        "steady -p lambda=2/2 --measure twice=2*idle --measure none=P(queue|0) --digits 30 --format json",
    )
    .json();
    assert_eq!(document["measures"]["twice"]["exact"], "2/(1 + 2*exp(1))");
    assert_eq!(document["measures"]["idle"]["decimal"], "0.155362403496963606793418588024");
    assert_eq!(document["measures"]["none"]["value"], json!(null));

    let numeric = &run_on(QUEUE, "steady --numeric --method classes --format json").json()["measures"]["idle"];
    assert_eq!((&numeric["exact"], &numeric["accuracy"]), (&json!(null), &json!("bounded")));
    assert!((numeric["value"].as_f64().unwrap() - 0.3775406687981454).abs() <= numeric["error"].as_f64().unwrap());
    assert!(
        run_on(QUEUE, "steady --format csv")
            .text()
            .contains("measure,idle,0.377540668798145,0e0,exact,1/(1 + exp(1/2))\n")
    );
}

#[test]
fn output_is_the_same_on_any_number_of_threads_and_silent_in_a_pipe() {
    for command in [
        "steady benches/models/fischer.stpn -p N=4 --markings --digits 40",
        "equilibrium benches/models/mixed.stpn -p N=3 --marginal task[2]",
    ] {
        let [one, many] = [1, 5].map(|threads| run(&format!("{command} --format json --threads {threads}")));
        assert!(many.stderr.lines().all(|line| line.starts_with("note: ")), "{}", many.stderr);
        assert_eq!(one.text(), many.text());
    }
}

#[test]
fn exit_statuses_tell_bad_input_from_no_answer() {
    let trap = "place a = 1 transition spin: a -> a ~ imm";
    let cases = [
        (run("steady missing.stpn"), 2, "missing.stpn"),
        (run_on(QUEUE, "steady -p lamda=1"), 2, "did you mean `lambda`?"),
        (run_on(QUEUE, "steady --format dot"), 2, "no format `dot`"),
        (run_on(QUEUE, "steady --exact --numeric"), 2, "--numeric"),
        (run_on(QUEUE, "equilibrium --marginal server"), 2, "did you mean `serve`?"),
        (run("reproduce nobody"), 2, "horvath-paolieri-vicario"),
        (run_on(trap, "steady"), 3, "`spin`"),
        (run_on(trap, "check"), 3, "`spin`"),
        (run_on(QUEUE, "classes --max-classes 2"), 3, "--max-classes"),
    ];
    for (output, status, words) in cases {
        assert!(
            output.status == status && output.stderr.contains(words) && output.stdout.is_empty(),
            "{words}: {}",
            output.stderr
        );
    }
}

#[test]
fn check_says_why_a_method_does_not_apply() {
    let document = run_on("transition t: -> ~ pareto(2, 1)", "check --format json").json();
    assert_eq!(document["methods"]["classes"]["applies"], false);
    assert!(document["methods"]["classes"]["reason"].as_str().unwrap().contains("`pareto` of `t`"));
}

#[test]
fn reproduce_works_in_any_folder() {
    let folder = tempfile::tempdir().unwrap();
    let document = run_in(folder.path(), &["reproduce", "horvath-paolieri-vicario", "--format", "json"]).json();
    assert_eq!((&document["totals"]["misprint"], &document["totals"]["mismatch"]), (&json!(2), &json!(0)));
}

#[test]
fn transient_results_print_as_recorded() {
    snapshot("producer-consumer-kernels", &run(&format!("kernels {PRODUCER_CONSUMER}")).text());
    snapshot("queue-closed-form", &run_on(QUEUE, "transient --closed-form --at 1/2,5/2 --exact").text());
}

#[test]
fn transient_json_has_times_lists_and_pieces() {
    let document =
        run_on(QUEUE, "transient --until 1.2 --step 0.5 --closed-form --initial thinking=1 --format json").json();
    assert_eq!(document["times"], json!([0.0, 0.5, 1.0, 1.2]));
    assert_eq!(document["measures"]["idle"][1]["exact"], "exp(-1/4)");
    assert_eq!(document["closed_form"]["idle"][0], json!({ "from": "0", "to": "1", "expr": "exp(-t/2)" }));
    let csv = run_on(QUEUE, "transient --at 0,1 --exact --digits 4 --format csv").text();
    assert_eq!(csv, "t,idle,idle error,accuracy\n0,1.000,0e0,exact\n1,0.3679,0e0,exact\n");
}

#[test]
fn a_seed_gives_one_result_on_any_number_of_threads() {
    for extra in ["", "--at 1,2 --from equilibrium"] {
        let simulate =
            |options: &str| run_on(QUEUE, &format!("simulate --firings 100000 {extra} {options} --format json")).text();
        assert_eq!(simulate("--seed 3 --threads 1"), simulate("--seed 3 --threads 5"));
        assert_ne!(simulate("--seed 3"), simulate("--seed 4"));
    }
}

#[test]
fn plots_have_axes_and_a_legend() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("queue.stpn"), QUEUE).unwrap();
    let cases = [
        ("transient queue.stpn --until 3 --plot a.svg", "a.svg", ["time", "idle"]),
        ("equilibrium queue.stpn --marginal serve --plot b.svg", "b.svg", ["probability density", "serve"]),
        (
            "reproduce horvath-paolieri-vicario --plot figures",
            "figures/horvath-paolieri-vicario-figure-4b.svg",
            ["probability", "m3: consuming"],
        ),
    ];
    for (command, file, labels) in cases {
        run_in(folder.path(), &command.split(' ').collect::<Vec<_>>()).text();
        let svg = std::fs::read_to_string(folder.path().join(file)).unwrap();
        assert!(
            labels.iter().all(|label| svg.lines().any(|line| line == *label)) && svg.contains("<polyline"),
            "{command}"
        );
    }
    assert_eq!(run_in(folder.path(), &["transient", "queue.stpn", "--at", "1", "--plot", "queue.stpn"]).status, 2);
    assert_eq!(std::fs::read_to_string(folder.path().join("queue.stpn")).unwrap(), QUEUE);
}
