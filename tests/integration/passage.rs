//! Times until a condition holds, and response times, against their textbook formulas.

use regenet::{
    Accuracy, Analysis, Arithmetic, Axis, Expr, Method, Model, Options, PassageQuery, PassageTime, Quantity, Refusal,
    Scenario, Sweep,
};

use crate::common::{assert_near, exact, exactly, net, q, run_in, run_on, simulation, snapshot, times};

const DUPLEX: &str = "param lambda = 1/100, d = 5
    place up = 2, down
    transition fail: up -> down ~ exp(lambda * up)
    transition repair: down -> up ~ det(d)
    measure degraded = P(up == 1)
    measure repairs = X(repair)
    measure ratio = repairs / degraded";

const RACE: &str = "place waiting = 1, answered, expired
    transition reply: waiting -> answered ~ exp(1/2)
    transition timeout: waiting -> expired ~ det(6)";

const UNIT: &str = "place up = 1, down
    transition fail: up -> down ~ uniform(0, 2)
    transition mend: down -> up ~ exp(1)";

fn expr(text: &str) -> Expr {
    text.parse().unwrap()
}

fn to(condition: &str) -> PassageQuery {
    PassageQuery::to(expr(condition))
}

fn queue(arrival: &str, service: &str) -> String {
    format!("place jobs\n transition arrive: -> {arrival}\n transition serve: jobs -> ~ {service}")
}

#[track_caller]
fn solve(model: &str, query: &PassageQuery, options: &Options) -> PassageTime {
    net(model).passage(query, options).unwrap_or_else(|error| panic!("{error}\n{model}"))
}

/// The mean, the variance, any quantiles, and the distribution function at any times.
fn results(passage: &PassageTime) -> Vec<&Quantity> {
    let measures =
        passage.measures().skip(1).map(|(name, value)| value.unwrap_or_else(|error| panic!("{name}: {error}")));
    measures.chain(passage.cdf().map(|point| point.1)).collect()
}

#[track_caller]
fn assert_exact(passage: &PassageTime, truths: &[&str]) {
    let found: Vec<_> = results(passage).into_iter().map(|value| value.exact().cloned()).collect();
    assert_eq!(found, truths.iter().map(|truth| Some(exact(truth))).collect::<Vec<_>>());
}

/// Each result must cover its truth, with an error of at most `most` times its size.
#[track_caller]
fn assert_close(passage: &PassageTime, truths: &[f64], most: f64) {
    let (found, method) = (results(passage), passage.method());
    assert_eq!(found.len(), truths.len());
    for (value, truth) in found.into_iter().zip(truths) {
        if method == Method::Simulation && value.exact().is_none() {
            assert_near(value, *truth, "a simulation");
        } else {
            assert!((value.value() - truth).abs() <= value.error() + 1e-14 * truth, "{method}: {value}, not {truth}");
        }
        assert!(value.error() <= most * truth, "{method}: {value}");
    }
}

/// The results of these methods, of the Galerkin method and of a simulation.
#[track_caller]
fn assert_by_all(model: &str, query: &PassageQuery, methods: &[Method], truths: &[f64]) {
    for method in methods {
        let options = Options::new().method(*method).arithmetic(Arithmetic::Numeric).epsilon(1e-5);
        assert_close(&solve(model, query, &options), truths, 1e-3);
    }
    assert_close(&solve(model, query, &Options::new().method(Method::Galerkin).epsilon(1e-2)), truths, 0.1);
    assert_close(&solve(model, query, &simulation(1, 400_000)), truths, 0.1);
}

#[test]
fn the_mean_time_to_failure_is_exact_and_a_formula() {
    // Each first failure is fatal with the probability 1 - exp(-lambda d).
    let mttf = "100 + 50/(1 - exp(-1/20))".parse::<Expr>().unwrap();
    let truth = Model::parse("place p").unwrap().measure("m", mttf).build().unwrap().steady(&exactly()).unwrap();
    for method in [Method::Auto, Method::Classes, Method::Renewal, Method::Supplementary, Method::Pdpn] {
        let passage = solve(DUPLEX, &to("up == 0"), &Options::new().method(method));
        assert_eq!(passage.measure("mean").unwrap().exact(), truth.measure("m").unwrap().exact(), "{method}");
        let accumulated: Vec<_> = passage.accumulated().map(|(name, value)| (name, value.unwrap().value())).collect();
        assert_eq!((accumulated.len(), accumulated[0]), (2, ("degraded", 100.0)));
        assert!((accumulated[1].1 - 1.0 / 0.05f64.exp_m1()).abs() < 1e-13);
    }
    let symbolic = Model::parse(DUPLEX).unwrap().build_symbolic(&["lambda", "d"]).unwrap();
    let passage = symbolic.passage(&to("up == 0"), &Options::new()).unwrap();
    let value = passage.formula("mean").unwrap().evaluate(&[("lambda", q("2")), ("d", q("1/3"))]).unwrap();
    assert!((value.to_f64() - (0.5 - 0.25 / (-2.0f64 / 3.0).exp_m1())).abs() < 1e-15);
}

#[test]
fn a_huge_mean_keeps_its_digits() {
    let model = DUPLEX.replace("1/100", "1e-7");
    let passage = solve(&model, &to("up == 0"), &Options::new().arithmetic(Arithmetic::Numeric));
    let (mean, truth) = (passage.measure("mean").unwrap(), 1e7 - 0.5e7 / (-5e-7f64).exp_m1());
    assert!((mean.value() - truth).abs() <= mean.error() + 1e-15 * truth && mean.error() < 1e-11 * truth, "{mean}");
}

#[test]
fn a_large_chain_is_solved_by_its_linear_systems() {
    // The longest of n exponential lives is a sum of stages with the rates n, n - 1, ..., 1.
    let units: String = (0..13).map(|i| format!("place a{i} = 1 transition t{i}: a{i} -> ~ exp(1)\n")).collect();
    let all: Vec<String> = (0..13).map(|i| format!("a{i}")).collect();
    let passage = solve(&units, &to(&format!("{} == 0", all.join(" + "))), &Options::new());
    assert_close(&passage, &[1, 2].map(|power| (1..=13).map(|n| f64::from(n).powi(-power)).sum()), 1e-7);
}

#[test]
fn quantiles_are_exact_at_atoms_and_enclosed_elsewhere() {
    let passage = solve(RACE, &to("waiting == 0").quantile(q("0.5")).quantile(q("0.99")).quantile(1), &Options::new());
    let median = passage.measure("quantile(0.5)").unwrap();
    assert!((median.value() - 2.0 * 2f64.ln()).abs() <= median.error() && median.error() < 1e-8);
    assert_eq!(passage.measure("quantile(0.99)").unwrap().exact(), Some(&6.into()));
    assert_eq!(passage.measure("quantile(1)").unwrap().exact(), Some(&6.into()));
}

#[test]
fn a_passage_that_may_never_happen_says_so() {
    let passage = solve(RACE, &to("expired").quantile(q("0.01")).quantile(q("0.5")), &Options::new());
    assert_eq!(passage.measure("probability").unwrap().exact(), Some(&exact("exp(-3)")));
    for (name, value) in [("mean", 6), ("variance", 0), ("quantile(0.01)", 6)] {
        assert_eq!(passage.measure(name).unwrap().exact(), Some(&value.into()), "{name}");
    }
    assert!(passage.measure("quantile(0.5)").unwrap_err().message().contains("infinite"));
    assert!(passage.notes().any(|note| note.contains("may never happen")));
    for method in [Method::Auto, Method::Classes, Method::Galerkin] {
        let never = solve(RACE, &to("answered == 2"), &Options::new().method(method));
        assert_eq!(never.measure("probability").unwrap().value(), 0.0);
        assert!(never.measure("mean").is_err() && never.measure("variance").is_err());
        let at_once = solve(RACE, &to("waiting"), &Options::new().method(method));
        assert_eq!(at_once.measure("mean").unwrap().value(), 0.0);
        assert!(at_once.notes().any(|note| note.contains("time 0")));
    }
}

#[test]
fn a_marking_that_takes_no_time_ends_a_passage() {
    let model = "place a = 1, b transition go: a -> b ~ uniform(1, 2) transition back: b -> a ~ imm";
    assert_exact(&solve(model, &to("b"), &Options::new()), &["3/2", "1/12"]);
}

#[test]
fn every_method_starts_from_equilibrium_and_after_a_firing() {
    let methods = [Method::Classes, Method::Renewal];
    // Half of the time the unit is down. Otherwise its life left has the density 1 - x/2.
    let from_equilibrium = to("down").under(times("1").from_equilibrium());
    assert_by_all(UNIT, &from_equilibrium, &methods, &[1.0 / 3.0, 2.0 / 9.0, 7.0 / 8.0]);
    assert_by_all(UNIT, &to("down").after("mend").under(times("1")), &methods, &[1.0, 1.0 / 3.0, 0.5]);
    let shocked = to("up").under(times("1").from_equilibrium().shock("up", 0).shock("down", 1));
    assert_by_all(UNIT, &shocked, &methods, &[1.0, 1.0, 1.0 - (-1f64).exp()]);
    let markov = UNIT.replace("uniform(0, 2)", "exp(1)");
    let methods = [Method::Phases, Method::Supplementary, Method::Laplace];
    assert_by_all(&markov, &from_equilibrium, &methods, &[0.5, 0.75, 1.0 - 0.5 * (-1f64).exp()]);
}

#[test]
fn timers_that_run_at_a_firing_keep_their_ages() {
    let tasks = |third: &str| {
        format!(
            "place a = 1, b = 1, c = 1, joined
            transition ta: a -> joined ~ uniform(0, 1)
            transition tb: b -> joined ~ uniform(0, 1)
            transition tc: c -> joined ~ {third}
            transition again: 3*joined -> a + b + c ~ exp(1)"
        )
    };
    let rest = |model: &str, first: &str| solve(model, &to("joined == 3").after(first).under(times("1/4")), &exactly());
    // The positive parts of B - A, of max(A, B) - 1/2, and of B - A - 1/2.
    assert_exact(&rest(&tasks("imm"), "ta"), &["1/6", "1/18", "23/32"]);
    assert_exact(&rest(&tasks("det(1/2)"), "tc"), &["5/24", "17/576", "9/16"]);
    assert_exact(&rest(&tasks("det(1/2) if a == 0"), "tc"), &["1/48", "11/2304", "31/32"]);
    let query = to("joined == 3").after("ta").under(times("1/4"));
    assert_by_all(&tasks("imm"), &query, &[Method::Classes], &[1.0 / 6.0, 1.0 / 18.0, 23.0 / 32.0]);
    let idle = net(RACE).passage(&to("expired").after("reply"), &Options::new()).unwrap_err();
    assert!(idle.message().contains("nothing starts the passage"), "{idle}");
}

#[test]
fn a_job_in_a_finite_queue_waits_for_those_ahead() {
    // In M/D/1/2, a job that is admitted finds the server idle with the probability 1/e. Otherwise it is the first to come
    // within a service, at an age A with the density exp(-a), and stays for 2 - A.
    let (model, e) = (queue("jobs ~ exp(1) if jobs < 2", "det(1)"), 1f64.exp());
    let (mean, square) = (1.0 + 1.0 / e, 2.0);
    let query = PassageQuery::through("jobs").under(times("3/2"));
    assert_by_all(&model, &query, &[Method::Classes, Method::Renewal], &[mean, square - mean * mean, (-0.5f64).exp()]);
    for method in [Method::Auto, Method::Classes] {
        let passage = solve(&model, &PassageQuery::through("jobs"), &Options::new().method(method));
        assert_exact(&passage, &["1 + exp(-1)", "1 - 2*exp(-1) - exp(-2)"]);
    }
    // Two jobs enter together, and one of them waits for the other.
    let pairs = queue("2*jobs ~ exp(1) if jobs == 0", "uniform(0, 2)");
    assert_by_all(&pairs, &PassageQuery::through("jobs"), &[Method::Classes, Method::Renewal], &[1.5, 0.75]);
}

#[test]
fn open_queues_have_their_response_times() {
    let query = PassageQuery::through("jobs");
    // In M/M/1, the response time is exponential with the rate mu - lambda.
    let passage = solve(&queue("jobs ~ exp(1)", "exp(3)"), &query.clone().quantile(q("0.95")), &Options::new());
    assert_close(&passage, &[0.5, 0.25, 20f64.ln() / 2.0], 1e-6);
    assert_eq!(passage.measure("mean").unwrap().accuracy(), Accuracy::Exact);
    // Takács: the second moment of the wait is twice its squared mean, and lambda E[S^3] / (3 (1 - rho)).
    let model = queue("jobs ~ exp(1/2)", "det(1)");
    for (options, most) in [(Options::new(), 1e-7), (simulation(3, 1_000_000), 0.1)] {
        assert_close(&solve(&model, &query, &options), &[1.5, 0.25 + 1.0 / 3.0], most);
    }
    let unstable = net(&queue("jobs ~ exp(2)", "det(1)")).passage(&query, &Options::new()).unwrap_err();
    assert_eq!(unstable.refusal(), Some(Refusal::UnboundedPlace));
}

#[test]
fn a_busy_period_may_last_for_ever() {
    let busy = |rate: &str| {
        let model = queue(&format!("jobs ~ exp({rate})"), "exp(1)").replace("place jobs", "place jobs = 1");
        solve(&model, &to("jobs == 0"), &Options::new())
    };
    // The mean is 1 / (1 - rho), and the variance (1 + rho) / (1 - rho)^3. Given that it ends, the rates change places.
    assert_close(&busy("1/2"), &[2.0, 12.0], 1e-7);
    let overloaded = busy("2");
    assert_close(&overloaded, &[1.0, 3.0], 1e-7);
    assert!((overloaded.measure("probability").unwrap().value() - 0.5).abs() < 1e-10);
}

#[test]
fn a_stable_queue_comes_back_from_a_congested_band() {
    // The time from n jobs down to n - 1 is that of a service, and of coming back down after each arrival before it.
    let rate = |jobs: u32| if (20..60).contains(&jobs) { 2.0 } else { 0.5 };
    let (mut mean, mut square) = (2.0, 16.0);
    for rate in (1..60).rev().map(rate) {
        let own = 1.0 + rate * mean;
        (mean, square) = (own, 2.0 * own * own + rate * square);
    }
    let model =
        queue("jobs ~ exp(ite(jobs >= 20 and jobs < 60, 2, 1/2))", "exp(1)").replace("place jobs", "place jobs = 1");
    assert_close(&solve(&model, &to("jobs == 0"), &Options::new()), &[mean, square - mean * mean], 1e-6);
}

#[test]
fn a_long_finite_queue_forgets_the_jobs_behind() {
    // An admitted job finds n others with a probability in proportion to 2^-n, and waits for n + 1 services.
    let passage =
        solve(&queue("jobs ~ exp(1/2) if jobs < 200", "exp(1)"), &PassageQuery::through("jobs"), &Options::new());
    assert_close(&passage, &[2.0, 4.0], 1e-9);
    assert!(passage.statistics().states() < 2_000);
}

#[test]
fn the_stays_in_a_tandem_are_independent() {
    let model =
        "place a, b transition come: -> a ~ exp(1) transition pass: a -> b ~ exp(2) transition go: b -> ~ exp(3)";
    assert_close(&solve(model, &PassageQuery::through(expr("a + b")), &Options::new()), &[1.5, 1.25], 1e-6);
}

#[test]
fn leaving_out_the_jobs_behind_changes_nothing() {
    // A count that is not linear is followed in full.
    let [short, full] = ["a + b", "max(a + b, 0)"].map(|count| PassageQuery::through(expr(count)));
    for (pass, go) in
        [("exp(2)", "erlang(2, 3) if up"), ("exp(2) servers 2", "exp(1)"), ("exp(1) if b < 2", "exp(min(b, 2))")]
    {
        let model = format!(
            "place a, b, up = 1 transition flip: -> ~ exp(1) update up = 1 - up
            transition come: -> 2*a ~ exp(1/2) if a + b < 11
            transition pass: a -> b ~ {pass}
            transition go: b -> ~ {go}"
        );
        let [short, full] =
            [&short, &full].map(|query| solve(&model, query, &Options::new().arithmetic(Arithmetic::Numeric)));
        for (a, b) in results(&short).into_iter().zip(results(&full)) {
            assert!((a.value() - b.value()).abs() <= a.error() + b.error() && a.error() < 1e-6, "{a} and {b}: {model}");
        }
    }
}

#[test]
fn a_rare_failure_has_the_quantiles_of_an_exponential_time() {
    // Three units fail within one repair about once in 1/(3 lambda^3), up to a share of a few lambda.
    let model = DUPLEX.replace("1/100, d = 5", "1e-9, d = 1").replace("up = 2", "up = 3");
    let passage = solve(&model, &to("up == 0").quantile(q("0.5")), &Options::new());
    let median = passage.measure("quantile(0.5)").unwrap();
    assert!(
        (median.value() * 3e-27 / 2f64.ln() - 1.0).abs() < 1e-7 && median.error() < 1e-7 * median.value(),
        "{median}"
    );
}

#[test]
fn an_infinite_mean_says_nothing_of_what_is_accumulated() {
    // The life left of a Pareto delay has a shape that is less by 1.
    let model = format!("{} measure never = P(down)", UNIT.replace("uniform(0, 2)", "pareto(3/2, 1)"));
    let passage = solve(&model, &to("down").under(Scenario::default().from_equilibrium()), &Options::new());
    assert!(passage.measure("mean").unwrap_err().message().contains("infinite"));
    assert_eq!(passage.accumulated().next().unwrap().1.unwrap_err().message(), "the passage has no finite mean");
}

#[test]
fn firings_at_time_0_are_accumulated() {
    let model = "param r = 1 place a = 1, b, c transition first: a -> b ~ imm transition then: b -> c ~ exp(r) measure n = X(first)";
    for method in [Method::Phases, Method::Classes] {
        assert_eq!(
            solve(model, &to("c"), &Options::new().method(method)).accumulated().next().unwrap().1.unwrap().value(),
            1.0
        );
    }
    let symbolic =
        Model::parse(model).unwrap().build_symbolic(&["r"]).unwrap().passage(&to("c"), &Options::new()).unwrap();
    assert_eq!(symbolic.formula("accumulated(n)").unwrap().to_string(), "1");
}

#[test]
fn a_simulation_warms_up_for_as_long_as_the_net_needs() {
    let passage =
        solve(&queue("jobs ~ exp(0.97)", "exp(1)"), &PassageQuery::through("jobs"), &simulation(0, 1_000_000));
    assert_near(passage.measure("mean").unwrap(), 100.0 / 3.0, "a queue at a high load");
}

const RESTART: &str = "place job = 1, done, up = 1, down
    transition work: job -> done ~ uniform(1, 3) if up policy pri
    transition crash: up -> down ~ exp(1/2)
    transition reboot: down -> up ~ exp(2)";

#[test]
fn under_pri_a_job_needs_the_same_time_again() {
    // A job of the length x takes (1/lambda + 1/mu) (exp(lambda x) - 1) on average.
    let mean = 2.5 * (1.5f64.exp() - 0.5f64.exp() - 1.0);
    let [numeric, simulated] =
        [Options::new(), simulation(1, 1_000_000)].map(|options| solve(RESTART, &to("done"), &options));
    let variance = numeric.measure("variance").unwrap().value();
    assert_close(&numeric, &[mean, variance], 1e-8);
    assert_close(&simulated, &[mean, variance], 0.1);
    let again = net(&format!("{RESTART} transition next: done -> job ~ imm measure rate = X(work)"));
    let rate = again.steady(&Options::new()).unwrap().measure("rate").unwrap().clone();
    assert!((rate.value() - 1.0 / mean).abs() <= rate.error() + 1e-15 && rate.error() < 1e-9, "{rate}");
    assert_near(again.steady(&simulation(1, 400_000)).unwrap().measure("rate").unwrap(), 1.0 / mean, "pri");
}

#[test]
fn pri_is_refused_by_name_elsewhere_and_may_take_infinitely_long() {
    let model = net(RESTART);
    let refusals = [
        model.transient(&times("1"), &Options::new()).map(drop),
        model.steady(&Options::new().method(Method::Classes)).map(drop),
        model.steady(&Options::new().method(Method::Galerkin)).map(drop),
        model.steady(&exactly()).map(drop),
        model.kernels(&Options::new()).map(drop),
    ];
    refusals
        .into_iter()
        .map(Result::unwrap_err)
        .for_each(|error| assert!(error.to_string().contains("`pri`"), "{error}"));
    let heavy = net(&RESTART.replace("uniform(1, 3)", "lognormal(0, 1)")).passage(&to("done"), &Options::new());
    let mean = heavy.and_then(|passage| passage.measure("mean").cloned());
    assert!(mean.unwrap_err().message().contains("infinite"));
}

#[test]
fn studies_vary_and_differentiate_a_passage() {
    let (model, analysis) = (Model::parse(DUPLEX).unwrap(), Analysis::passage(to("up == 0")));
    let mttf = |d: f64| 100.0 - 50.0 / (-d / 100.0).exp_m1();
    let sweep = model.sweep(&Sweep::new(analysis.clone()).vary(Axis::list("d", [1, 2])), &Options::new()).unwrap();
    for (point, d) in sweep.points().iter().zip([1.0, 2.0]) {
        assert!((point.measure("mean")[0].as_ref().unwrap().value() - mttf(d)).abs() < 1e-9);
    }
    let sensitivity = model.sensitivity(&["d"], &analysis, &Options::new()).unwrap();
    let slope = sensitivity.derivative("mean", "d").unwrap()[0].as_ref().unwrap().value();
    let truth = -0.5 * (-0.05f64).exp() / (-0.05f64).exp_m1().powi(2);
    assert!((slope.value() - truth).abs() <= slope.error() + 1e-12 && slope.error() < 1e-5, "{slope}");
}

#[test]
fn the_command_prints_plots_and_refuses_misuse() {
    snapshot("duplex-passage", &run_on(DUPLEX, "passage --to up==0 --symbolic lambda,d").text());
    let json = run_on(RACE, "passage --to waiting==0 --quantiles 0.990 --at 1,6 --closed-form --format json").json();
    assert_eq!(json["measures"]["quantile(0.990)"]["exact"], "6");
    assert_eq!(json["measures"]["cdf"][0]["exact"], "1 - exp(-1/2)");
    assert_eq!(json["closed_form"]["cdf"][1]["expr"], "1");
    let stopped = run_on(&format!("{RACE} measure late = P(expired)"), "steady --stop answered+expired --format json");
    assert_eq!(stopped.json()["measures"]["late"]["exact"], "exp(-3)");

    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("race.stpn"), RACE).unwrap();
    run_in(folder.path(), &["passage", "race.stpn", "--to", "!waiting", "--quantiles", "0.5", "--plot", "a.svg"])
        .text();
    assert!(std::fs::read_to_string(folder.path().join("a.svg")).unwrap().contains("quantile(0.5)"));

    for misuse in
        ["", "--to expired --through waiting", "--to expired --quantiles 2", "--through waiting --after reply"]
    {
        assert_eq!(run_on(RACE, &format!("passage {misuse}")).status, 2, "{misuse}");
    }
    let stopping = to("expired").under(Scenario::default().stop_when("answered"));
    assert!(net(RACE).passage(&stopping, &Options::new()).is_err());
}
