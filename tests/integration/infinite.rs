//! Nets with unbounded places, against the formulas of queueing theory.

use regenet::{Accuracy, Method, Model, Options, Refusal};

use crate::common::{assert_covers, assert_steady, exactly, net, q, refusal, run_on, times};

fn queue(arrival: &str, service: &str) -> String {
    format!(
        "place jobs
        transition arrive: -> jobs ~ {arrival}
        transition serve: jobs -> ~ {service}
        measure length = E(jobs)
        measure empty = P(jobs == 0)\n"
    )
}

/// The first measures must cover these values, with errors of at most `most` times their size.
#[track_caller]
fn assert_long_run(model: &str, truths: &[f64], most: f64) {
    let steady = net(model).steady(&Options::new()).unwrap_or_else(|error| panic!("{error}"));
    for ((_, value), truth) in steady.measures().zip(truths) {
        let value = value.unwrap();
        assert!((value.value() - truth).abs() <= value.error() + 1e-14 * truth, "{value}, not {truth}: {model}");
        assert!(value.error() <= most * truth.max(1.0), "{value}: {model}");
    }
}

/// The mean length by Pollaczek and Khinchine, and the probability of an empty queue.
fn pollaczek_khinchine(rate: f64, mean: f64, square: f64) -> [f64; 2] {
    [rate * mean + rate * rate * square / (2.0 * (1.0 - rate * mean)), 1.0 - rate * mean]
}

#[test]
fn markov_queues_are_exact_at_any_load() {
    assert_steady(
        &queue("exp(4/5)", "exp(1)"),
        &[("length", "4"), ("P(jobs >= 100)", "(4/5)^100"), ("E(jobs^2) - length^2", "20"), ("X(serve)", "4/5")],
    );
    assert_steady(&queue("exp(0.999999)", "exp(1)"), &[("length", "999999")]);
    // Erlang's delay formula.
    assert_steady(&queue("exp(12/5)", "exp(1) servers 3"), &[("empty", "5/89"), ("length", "444/89")]);
    // Batches of two: the load times (1 + 2) / 2, over one minus the load.
    assert_steady(&queue("exp(1/4)", "exp(1)").replace("-> jobs", "-> 2*jobs"), &[("length", "3/2")]);
}

#[test]
fn pollaczek_khinchine_is_exact() {
    for (service, length) in [
        ("det(1)", "12/5"),
        ("uniform(0, 2)", "44/15"),
        ("erlang(2, 2)", "16/5"),
        ("hyperexp([1/2, 1/2], [2, 2/3])", "24/5"),
    ] {
        assert_steady(&queue("exp(4/5)", service), &[("length", length), ("empty", "1/5")]);
    }
}

#[test]
fn pollaczek_khinchine_is_derived_with_its_condition() {
    let model = Model::parse(&format!("param lambda = 1/2, d = 1\n{}", queue("exp(lambda)", "det(d)"))).unwrap();
    let formulas = model.build_symbolic(&["lambda", "d"]).unwrap().symbolic_steady(&Options::new()).unwrap();
    let length = formulas.measure("length").unwrap().evaluate(&[("lambda", q("2/5")), ("d", q("2"))]).unwrap();
    assert_eq!((length.to_string(), formulas.assumptions()), ("12/5".to_owned(), &["d*lambda < 1".to_owned()][..]));
}

#[test]
fn a_service_that_pauses_takes_its_completion_time() {
    // With outages of the rate 1 and the mean 1/2, a unit of work takes 3/2, with the variance 1/2.
    let model = queue("exp(1/3)", "det(1) if up policy prs")
        + "place up = 1 transition fail: up -> ~ exp(1) if jobs > 0 transition mend: -> up ~ exp(2) if up == 0";
    assert_steady(&model, &[("length", "29/36"), ("empty", "1/2")]);
}

#[test]
fn heavy_tails_keep_their_moments() {
    for shape in [2.5, 2.01, 4.0] {
        let truths = pollaczek_khinchine(0.25, shape / (shape - 1.0), shape / (shape - 2.0));
        assert_long_run(&queue("exp(1/4)", &format!("pareto({shape}, 1)")), &truths, 1e-9);
    }
    assert_long_run(&queue("exp(1/10)", "lognormal(0, 2)"), &pollaczek_khinchine(0.1, 2f64.exp(), 8f64.exp()), 1e-9);
    assert_long_run(&queue("exp(0.4999)", "weibull(1/2, 1)"), &[0.9998 + 0.4999 * 0.4999 * 24.0 / 0.0004], 1e-6);
}

#[test]
fn a_heavy_tail_may_meet_arrivals_with_phases() {
    // A switch that changes nothing gives the steps down two landings, and leaves the queue as it is.
    let switch = "place on transition rise: -> on ~ exp(1/3) if on == 0 transition fall: on -> ~ exp(1 + min(jobs, 1))";
    let truths = pollaczek_khinchine(0.25, 2.5 / 1.5, 5.0);
    assert_long_run(&(queue("exp(1/4)", "pareto(5/2, 1)") + switch), &truths, 1e-8);
    // Arrivals come twice as fast while it is on, and then the answer must be that of a wide cut.
    let modulated = queue("exp((1 + on)/4)", "weibull(3/4, 1)") + switch;
    let cut = net(&modulated.replace("/4)\n", "/4) if jobs < 150\n")).steady(&Options::new()).unwrap();
    assert_long_run(&modulated, &["length", "empty"].map(|name| cut.measure(name).unwrap().value()), 1e-8);
}

#[test]
fn an_infinite_mean_is_undefined_and_the_rest_is_given() {
    for (shape, empty) in [("3/2", 0.25), ("2", 0.5)] {
        let steady = net(&queue("exp(1/4)", &format!("pareto({shape}, 1)"))).steady(&Options::new()).unwrap();
        assert!(steady.measure("length").unwrap_err().message().contains("infinite"));
        assert_covers(steady.measure("empty").unwrap(), empty, shape);
    }
}

#[test]
fn general_arrivals_have_a_geometric_tail() {
    for rate in [1.25f64, 1.001] {
        // The root of `s = exp(-rate (1 - s))`, by Newton's method on `u = 1 - s`.
        let root = (0..60).fold(1.0f64, |u, _| u - (u + (-rate * u).exp_m1()) / (1.0 - rate * (-rate * u).exp()));
        let steady = net(&queue("det(1)", &format!("exp({rate})"))).steady(&Options::new()).unwrap();
        let (length, truth) = (steady.measure("length").unwrap(), 1.0 / (rate * root));
        assert!(
            (length.value() - truth).abs() <= length.error() + 1e-12 * truth && length.error() < 1e-6 * truth,
            "{length}, not {truth}"
        );
    }
}

const TANDEM: &str = "place a, b
    transition arrive: -> a ~ exp(1)
    transition first: a -> b ~ exp(2)
    transition second: b -> ~ exp(3)
    measure total = E(a + b)
    measure both = P(a > 0 and b > 0)";

#[test]
fn several_places_follow_jackson() {
    assert_long_run(TANDEM, &[1.5, 1.0 / 6.0], 1e-8);
}

#[test]
fn a_fork_and_join_keeps_its_invariant() {
    // Flatto and Hahn: the mean response time is (12 - load) / 8 times that of one branch.
    let model = "place a, b, done_a, done_b
        transition fork: -> a + b ~ exp(1/4)
        transition work_a: a -> done_a ~ exp(1)
        transition work_b: b -> done_b ~ exp(1)
        transition join: done_a + done_b -> ~ imm
        measure response = 4 * E(a + done_a)";
    assert_long_run(model, &[11.75 / 8.0 / 0.75], 1e-7);
}

#[test]
fn rates_may_grow_with_the_count() {
    assert_long_run(&queue("exp(30)", "exp(1) servers inf"), &[30.0, (-30f64).exp()], 1e-8);
    assert_long_run(&queue("exp(1/5)", "erlang(2, 1) servers inf"), &[0.4, (-0.4f64).exp()], 1e-8);
}

#[test]
fn a_second_peak_far_above_the_first_is_found() {
    let (birth, death) = (|n: f64| 1.0 + n * n / 40.0, |n: f64| n + n * n * n / 16000.0);
    let weights: Vec<f64> = (0..2000)
        .scan(1.0, |weight, n| Some(std::mem::replace(weight, *weight * birth(n.into()) / death((n + 1).into()))))
        .collect();
    let mean =
        weights.iter().zip(0..).map(|(weight, n)| weight * f64::from(n)).sum::<f64>() / weights.iter().sum::<f64>();
    let steady = net(&queue("exp(1 + jobs^2/40)", "exp(jobs + jobs^3/16000)")).steady(&Options::new()).unwrap();
    assert!(mean > 100.0 && (steady.measure("length").unwrap().value() - mean).abs() < 1e-7, "{mean}");
}

#[test]
fn an_unstable_net_is_refused_with_its_drift() {
    for (model, words) in [
        (queue("exp(1.001)", "det(1)"), "+0.001"),
        (queue("exp(1)", "exp(1)"), "null recurrent"),
        (queue("det(1)", "exp(1/2)"), "+0.5"),
        (queue("uniform(0, 2)", "weibull(2, 2)"), "unstable"),
        (queue("exp(1)", "exp(ite(jobs < 500, 2, 1/2))"), "+0.5"),
        (queue("exp(2) if a update a = a - 1", "exp(3/4)") + "place a transition come: -> a ~ exp(1)", "unstable"),
    ] {
        let error = refusal(&model, &Options::new());
        assert_eq!(error.refusal(), Some(Refusal::UnboundedPlace), "{error}");
        assert!(error.message().contains("`jobs`") && error.message().contains(words), "{error}");
    }
}

#[test]
fn two_queues_that_overload_their_server_only_together_are_refused() {
    let model = "place a, b
        transition come_a: -> a ~ exp(3/5)
        transition come_b: -> b ~ exp(3/5)
        transition serve_a: a -> ~ exp(a / (a + b))
        transition serve_b: b -> ~ exp(b / (a + b))";
    assert_eq!(refusal(model, &Options::new()).refusal(), Some(Refusal::UnboundedPlace));
}

#[test]
fn timing_or_a_guard_may_bound_a_net() {
    assert_steady(&queue("det(2)", "det(1)"), &[("length", "1/2")]);
    assert_steady(&queue("det(1)", "det(1)"), &[("length", "1")]);
    assert_steady(&queue("exp(1) if jobs != 30", "exp(1)"), &[("length", "15")]);
}

#[test]
fn a_place_that_only_counts_is_dropped() {
    let model = "place up = 1, count
        transition fail: up -> count ~ uniform(0, 10)
        transition fix: -> up ~ det(1) if up == 0 update count = count + 2
        measure available = P(up)";
    assert_steady(model, &[("available", "5/6")]);
    assert_eq!(
        refusal(&format!("{model} measure failures = E(count)"), &Options::new()).refusal(),
        Some(Refusal::UnboundedPlace)
    );
}

#[test]
fn a_growing_population_has_values_over_time() {
    let model = "place n = 5
        transition birth: n -> 2*n ~ exp(n)
        transition death: n -> ~ exp(n / 2)
        measure mean = E(n)";
    for epsilon in [1e-3, 1e-10] {
        let transient = net(model).transient(&times("0 1 4"), &Options::new().epsilon(epsilon)).unwrap();
        for (value, time) in transient.measure("mean").unwrap().into_iter().zip([0.0f64, 1.0, 4.0]) {
            assert_covers(value, 5.0 * (time / 2.0).exp(), "mean");
        }
    }
    let integral = net(model).transient(&times("2").cumulative(), &Options::new()).unwrap();
    assert_covers(integral.measure("mean").unwrap()[0], 10.0 * (1f64.exp() - 1.0), "integral");
}

#[test]
fn every_method_takes_the_cut() {
    for method in [Method::Renewal, Method::Classes, Method::Galerkin] {
        let renewals = net("place n transition renew: -> n ~ uniform(0, 1) measure mean = E(n)");
        let transient = renewals.transient(&times("1/2"), &Options::new().method(method).epsilon(1e-4)).unwrap();
        assert_covers(transient.measure("mean").unwrap()[0], 0.5f64.exp() - 1.0, &method.to_string());
    }
}

#[test]
fn an_explosion_is_refused() {
    let explosive = net("place n = 1 transition split: n -> 2*n ~ exp(n^2) measure small = P(n < 5)");
    assert!(explosive.transient(&times("1"), &Options::new()).unwrap_err().message().contains("explode"));
}

#[test]
fn a_closed_form_needs_no_finite_net() {
    let open = net(&queue("uniform(1, 2)", "uniform(1, 3)"));
    let transient = open.transient(&times("4"), &exactly()).unwrap();
    assert_eq!(transient.measure("empty").unwrap()[0].to_string(), "1/96");
    assert!(open.closed_form(&times("4"), &Options::new()).unwrap().closed_form("empty").unwrap().end().is_some());
}

#[test]
fn the_horizon_prunes_a_large_net() {
    let counter = |name: &str| format!("place {name} transition to_{name}: -> {name} ~ exp(1/100) if {name} < 1000\n");
    let model = ["a", "b", "c"].map(counter).concat().replace("exp(1/100) if a", "exp(1/100) if b + c >= 0 and a")
        + "measure none = P(a + b + c == 0)";
    let transient = net(&model).transient(&times("1"), &Options::new()).unwrap();
    assert_covers(transient.measure("none").unwrap()[0], (-0.03f64).exp(), "none");
    assert!(
        transient.statistics().markings() < 10_000
            && transient.measure("none").unwrap()[0].accuracy() == Accuracy::Estimated
    );
}

#[test]
fn a_check_names_the_places_and_tells_whether_they_drain() {
    let check = run_on(&queue("exp(1/2)", "det(1)"), "check").text();
    assert!(check.contains("Unbounded places: jobs\nStable: yes"), "{check}");
    let document = run_on(&queue("exp(2)", "det(1)"), "check --format json").json();
    assert_eq!((&document["stable"], &document["methods"]["renewal"]["applies"]), (&false.into(), &false.into()));
}

#[test]
fn every_end_of_the_net_must_drain_however_unlikely() {
    let model = "place jobs, start = 1, flooded
        transition calm: start -> ~ imm
        transition flood: start -> flooded ~ imm weight 1e-12
        transition arrive: -> jobs ~ exp(1/2 + flooded)
        transition serve: jobs -> ~ exp(1)
        measure length = E(jobs)";
    assert!(refusal(model, &Options::new()).message().contains("unstable"));
}

#[test]
fn a_drift_that_depends_on_the_count_is_taken_in_the_limit() {
    // The count at a flush is geometric.
    let flushed = "place jobs transition arrive: -> jobs ~ exp(1) transition flush: -> ~ exp(1/5000) update jobs = 0";
    assert_eq!(net(flushed).check(&Options::new()).unwrap().is_stable(), Some(true));
    // Two levels up, the probability falls to a fifth, or else rises by a third.
    assert_long_run(
        &queue("exp(1)", "exp(ite(jobs % 2 == 0, 10, 1/2))").replace("E(jobs)", "P(jobs == 1)"),
        &[8.0 / 15.0, 4.0 / 15.0],
        1e-8,
    );
    let overloaded = net(&queue("exp(1)", "exp(ite(jobs % 2 == 0, 1/4, 3))"));
    assert_ne!(overloaded.check(&Options::new()).unwrap().is_stable(), Some(true));
    assert!(overloaded.steady(&Options::new()).is_err());
    assert!(net(&queue("exp(2) if jobs % 100 != 99", "exp(1)")).steady(&Options::new()).is_ok());
}

#[test]
fn a_reward_beyond_the_first_cut_counts() {
    let counter = "place n transition count: -> n ~ exp(1) measure far = E(1e20 * (n == 20))";
    let transient = net(counter).transient(&times("1"), &Options::new()).unwrap();
    let factorial: f64 = (1..=20).map(f64::from).product();
    assert_covers(transient.measure("far").unwrap()[0], 1e20 / 1f64.exp() / factorial, counter);

    // The count is geometric with the ratio 1/2, so its generating function is 1/(2 - z).
    let model = queue("exp(1/2)", "exp(1)") + "measure finite = E((3/2)^jobs) measure infinite = E(2^jobs)";
    let steady = net(&model).steady(&Options::new()).unwrap();
    assert_covers(steady.measure("finite").unwrap(), 2.0, &model);
    assert!(steady.measure("infinite").unwrap_err().message().contains("infinite"));
}
