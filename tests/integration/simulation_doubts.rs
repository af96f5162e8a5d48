//! A simulated interval that cannot be trusted comes with a warning, and an ordinary one with none.

use regenet::{Options, Scenario};

use crate::common::{OCDR, PRODUCER_CONSUMER, net, q, read, simulation, times};

const SEESAW: &str = "place a = 1, b, c transition ab: a -> b ~ exp(1) transition ba: b -> a ~ exp(1)";

fn warnings_with(model: &str, options: &Options) -> String {
    net(model).steady(options).unwrap().warnings().collect::<Vec<_>>().join("\n")
}

fn warnings(model: &str) -> String {
    warnings_with(model, &simulation(0, 100_000))
}

fn alternation(delay: &str) -> String {
    format!("place a = 1, b transition back: b -> a ~ exp(1) measure m = P(b) transition go: a -> b ~ {delay}")
}

#[test]
fn a_transition_that_could_fire_and_hardly_does_is_named() {
    for rare in ["exp(1e-9)", "exp(1e-4)", "det(30)", "uniform(0, 1e9)", "erlang(40, 1)", "geom(1e-9)"] {
        let text = warnings(&format!("{SEESAW} transition ac: a -> c ~ {rare} transition ca: c -> a ~ exp(1)"));
        assert!(text.contains("too seldom") && text.contains("`ac`"), "{rare}: {text}");
    }
    let choice = "place a = 1, b, c transition ab: a -> b ~ exp(1) transition usual: b -> a ~ imm weight 1e9
        transition rare: b -> c ~ imm transition ca: c -> a ~ exp(1)";
    assert!(warnings(choice).contains("`rare` never"));
}

#[test]
fn a_long_stay_beyond_frequent_transitions_is_named() {
    let queue = "place q transition come: -> q ~ exp(1) if q < 40 transition go: q -> ~ exp(ite(q < 40, 2, 1e-12))";
    assert!(warnings(queue).contains("no run met the long delay of `go`"));
}

#[test]
fn heavy_tails_are_named_unless_they_are_cut() {
    for delay in [
        "pareto(1.5, 1)",
        "pareto(2, 1)",
        "lognormal(0, 3)",
        "weibull(0.12, 1)",
        "gamma(1e-4, 1e-4)",
        "hyperexp([1 - 1e-9, 1e-9], [1, 1e-9])",
        "pdf(1 - 1e-8 on [0, 1], 1e-8 on [1e8, 1e8 + 1])",
    ] {
        assert!(warnings(&alternation(delay)).contains("the delay of `go` has a heavy tail"), "{delay}");
    }
    for delay in
        ["pareto(4, 1)", "lognormal(0, 1)", "weibull(1/2, 1)", "pareto(1.1, 1) transition cut: a -> b ~ det(9)"]
    {
        assert_eq!(warnings(&alternation(delay)), "", "{delay}");
    }
    // The count is Poisson, so this mean is exp(45), and comes from counts near 50.
    let growth = net("place n transition t: -> n ~ exp(1) measure m = E(10^n)");
    let transient = growth.transient(&times("5"), &simulation(0, 0).runs(10_000)).unwrap();
    assert!(transient.warnings().any(|text| text.contains("the runs show a heavy tail")));
}

/// The mean delay is 1.999, and one in a thousand is as long as a first run.
#[test]
fn runs_outgrow_long_stays() {
    let net = net(&alternation("hyperexp([0.999, 0.001], [1, 0.001])"));
    let covers = |seed: &u64| {
        let steady = net.steady(&simulation(*seed, 300_000)).unwrap();
        (steady.measure("m").unwrap().value() - 1.0 / 2.999).abs() <= steady.measure("m").unwrap().error()
    };
    assert!((0..20).filter(covers).count() >= 17);
}

#[test]
fn runs_that_have_not_reached_the_end_say_so() {
    let ruin = "place q transition come: -> q ~ exp(1) if q < 40 transition go: q -> ~ exp(2) if q < 40";
    assert!(warnings(ruin).contains("bound to leave"));
}

#[test]
fn ordinary_runs_give_no_warning() {
    for more in [
        "place once = 1 transition boot: once -> ~ uniform(0, 1)",
        "transition idle: a -> c ~ exp(0)",
        "transition tick: -> ~ uniform(0, 1) resets dog transition dog: -> c ~ uniform(1, 2) if c == 0",
        "transition tick: -> ~ det(1) resets dog priority 1 transition dog: -> c ~ det(1) if c == 0",
        "transition tick: -> ~ det(1) resets dog transition dog: -> c ~ dph([1, 0], [[0, 1], [0, 1/2]]) if c == 0",
    ] {
        assert_eq!(warnings(&format!("{SEESAW} {more}")), "", "{more}");
    }
    for path in [PRODUCER_CONSUMER, OCDR, "examples/models/plant.stpn", "examples/models/link.stpn"] {
        let (net, options) = (read(path), simulation(0, 400_000));
        assert_eq!(net.steady(&options).unwrap().warnings().next(), None, "{path}");
        assert_eq!(
            net.transient(&Scenario::until(10, q("0.1")).unwrap(), &options).unwrap().warnings().next(),
            None,
            "{path}"
        );
    }
}

#[test]
fn warnings_do_not_depend_on_the_threads() {
    let model = format!("{SEESAW} transition ac: a -> c ~ det(8) transition ca: c -> a ~ pareto(1.5, 1)");
    let [one, three] = [1, 3].map(|threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| warnings(&model))
    });
    assert!(one.contains(" times") && one == three, "{one}\n{three}");
}

#[test]
fn over_time_a_rare_event_matters_only_if_it_is_costly() {
    let model = format!("{SEESAW} transition ac: a -> c ~ exp(1e-9)");
    let solve = |measure: &str| {
        net(&format!("{model} measure m = {measure}")).transient(&times("1"), &simulation(0, 0).runs(5000)).unwrap()
    };
    assert_eq!(solve("P(c)").warnings().next(), None);
    let costly = solve("E(a + 1e9*c)");
    assert!(costly.warnings().any(|text| text.contains("`ac` never")) && costly.measure("m").unwrap()[0].error() > 1.0);
}

/// The rate of a transition that fires once is the density of its delay.
#[test]
fn the_interval_of_a_rate_covers_jumps_and_peaks() {
    for (delay, time, truth) in [
        ("uniform(1, 2)", "0.9999", 0.0),
        ("uniform(1, 2)", "0.99", 0.0),
        ("uniform(1, 2)", "1", 1.0),
        ("uniform(1, 2)", "1.99", 1.0),
        ("uniform(1, 1.001)", "1.0005", 1000.0),
        ("pdf(500 on [0, 0.001], 1/2 on [1, 2])", "0", 500.0),
    ] {
        let net = net(&format!("place a = 1 transition t: a -> ~ {delay} measure m = X(t)"));
        let transient = net.transient(&times(time), &simulation(0, 0).runs(20_000)).unwrap();
        let rate = transient.measure("m").unwrap()[0];
        assert!((rate.value() - truth).abs() <= rate.error(), "{delay} at {time}: {rate}");
    }
}

/// The mean length is a geometric sum. The queue takes some ten thousand firings to forget that it began empty.
#[test]
fn runs_that_are_short_beside_the_memory_of_a_loaded_queue_warn_or_hold() {
    let queue =
        net("place n transition come: -> n ~ exp(0.98) if n < 400 transition go: n -> ~ exp(1) measure m = E(n)");
    let truth = (0..=400).map(|n| f64::from(n) * 0.98f64.powi(n)).sum::<f64>()
        / (0..=400).map(|n| 0.98f64.powi(n)).sum::<f64>();
    let misses = |seed: &u64| {
        let silent = queue.steady(&simulation(*seed, 400_000)).ok().filter(|steady| steady.warnings().next().is_none());
        silent.is_some_and(|steady| steady.measure("m").is_ok_and(|mean| (mean.value() - truth).abs() > mean.error()))
    };
    assert!((0..24).filter(misses).count() <= 2);
}
