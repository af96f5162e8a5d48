//! The simulator against exact values. Seeds are fixed, so every outcome is too.

use regenet::{ErrorKind, Net, Options, Quantity, Scenario};

use crate::common::random::{CLASS_DELAYS, fork_join};
use crate::common::{PRODUCER_CONSUMER, assert_near, exactly, net, read, simulation, times};

fn covers(estimate: &Quantity, truth: f64) -> bool {
    (estimate.value() - truth).abs() <= estimate.error()
}

#[track_caller]
fn assert_long_run(model: &str, measure: &str, truth: f64) {
    let steady = net(&format!("{model} measure m = {measure}")).steady(&simulation(1, 600_000)).unwrap();
    assert_near(steady.measure("m").unwrap(), truth, model);
    assert!(steady.measure("m").unwrap().error() < 0.03 * truth.max(0.1), "{model}");
}

/// Of 300 intervals, 95% are 285, with a standard deviation of 3.8.
#[track_caller]
fn assert_coverage(covers: impl Fn(u64) -> bool) {
    let count = (0..300).filter(|seed| covers(*seed)).count();
    assert!((272..=297).contains(&count), "{count} of 300");
}

#[test]
fn about_95_percent_of_long_run_intervals_cover() {
    let net = read(PRODUCER_CONSUMER);
    assert_coverage(|seed| {
        covers(net.steady(&simulation(seed, 30_000)).unwrap().measure("both_busy").unwrap(), 77.0 / 293.0)
    });
    let queue = self::net(
        "place q transition come: -> q ~ exp(1) if q < 4 transition go: q -> ~ exp(1) measure ratio = E(q) / X(go)",
    );
    assert_coverage(|seed| covers(queue.steady(&simulation(seed, 30_000)).unwrap().measure("ratio").unwrap(), 2.5));
}

#[test]
fn about_95_percent_of_intervals_cover_in_a_reducible_net() {
    let net = net("place a = 1, b, c, dead transition stop: a -> dead ~ det(1) transition go: a -> b ~ exp(1)
        transition bc: b -> c ~ uniform(0, 2) transition cb: c -> b ~ erlang(3, 1) measure m = P(b)");
    assert_coverage(|seed| {
        covers(
            net.steady(&simulation(seed, 60_000).runs(800)).unwrap().measure("m").unwrap(),
            (1.0 - (-1.0f64).exp()) / 4.0,
        )
    });
}

#[test]
fn a_rare_end_that_only_timing_closes_is_within_the_interval() {
    // `spin` always restarts `escape`, so one run in 500 stays in `trap`.
    let net = net(
        "place start = 1, trap, a, b transition rare: start -> trap ~ imm transition usual: start -> a ~ imm weight 499
        transition spin: trap -> trap ~ det(1) resets escape transition escape: trap -> a ~ det(2)
        transition ab: a -> b ~ exp(1) transition ba: b -> a ~ exp(1) measure m = P(trap) measure x = X(spin)",
    );
    for seed in 0..20 {
        let steady = net.steady(&simulation(seed, 40_000)).unwrap();
        ["m", "x"].into_iter().for_each(|name| assert_near(steady.measure(name).unwrap(), 0.002, name));
    }
}

#[test]
fn a_costly_event_that_no_run_shows_is_within_the_interval() {
    let net = net(
        "place start = 1, lost, fine transition rare: start -> lost ~ imm transition usual: start -> fine ~ imm weight 999999999
        measure cost = E(1000000000 * lost)",
    );
    assert_near(net.steady(&simulation(1, 40_000)).unwrap().measure("cost").unwrap(), 1.0, "in the long run");
    let transient = net.transient(&times("1"), &simulation(1, 40_000)).unwrap();
    assert_near(transient.measure("cost").unwrap()[0], 1.0, "at a time");
}

#[test]
fn a_way_that_is_never_taken_does_not_join_two_ends() {
    // Each `back` is enabled in `trap`, and never fires.
    for back in ["exp(start)", "imm priority -1", "imm weight 0"] {
        let net = net(&format!(
            "place start = 1, trap, wait, a, b
            transition rare: start -> trap ~ imm transition usual: start -> a ~ imm weight 499
            transition stay: trap -> wait ~ {} transition again: wait -> trap ~ exp(1) transition back: trap -> start ~ {back}
            transition ab: a -> b ~ exp(1) transition ba: b -> a ~ exp(1) transition home: a -> start ~ exp(start)
            measure m = P(trap + wait > 0)",
            if back.starts_with("imm") { "imm" } else { "exp(1)" }
        ));
        for seed in 0..5 {
            assert_near(net.steady(&simulation(seed, 40_000)).unwrap().measure("m").unwrap(), 0.002, back);
        }
    }
}

#[test]
fn about_95_percent_of_transient_intervals_cover() {
    let net = read(PRODUCER_CONSUMER);
    let exact = net.transient(&times("2.5"), &exactly()).unwrap();
    for measure in ["both_busy", "throughput"] {
        let truth = exact.measure(measure).unwrap()[0].value();
        assert_coverage(|seed| {
            covers(
                net.transient(&times("2.5"), &simulation(seed, 0).runs(5000)).unwrap().measure(measure).unwrap()[0],
                truth,
            )
        });
    }
}

fn assert_agreement(net: &Net, scenario: &Scenario, context: &str) {
    let solved = net.transient(scenario, &Options::new()).unwrap();
    let simulated = net.transient(scenario, &simulation(7, 0).runs(20_000)).unwrap();
    // A rate is estimated over a window, within which it may jump.
    for name in ["first", "busy"].into_iter().chain(context.starts_with("cumulative").then_some("early")) {
        let pairs = simulated.measure(name).unwrap().into_iter().zip(solved.measure(name).unwrap());
        pairs.for_each(|(estimate, truth)| assert_near(estimate, truth.value(), &format!("{name}, {context}")));
    }
}

#[test]
fn random_nets_agree_with_state_classes() {
    for seed in 0..40 {
        let text = fork_join(seed, CLASS_DELAYS, &["resample"]);
        let net = net(&text);
        let (solved, simulated) =
            (net.steady(&Options::new()).unwrap(), net.steady(&simulation(seed, 200_000)).unwrap());
        for ((name, estimate), (_, truth)) in simulated.measures().zip(solved.measures()) {
            assert_near(estimate.unwrap(), truth.unwrap().value(), &format!("{name} of {text}"));
        }
        assert_agreement(&net, &times("1 2.2"), &text);
        assert_agreement(&net, &times("2").cumulative(), &format!("cumulative {text}"));
        assert_agreement(&net, &times("0 0.6 1.5").from_equilibrium().shock("flag", 1), &format!("shocked {text}"));
    }
}

#[test]
fn every_delay_has_its_mean() {
    let cases = [
        ("weibull(1/2, 1)", 2.0),
        ("pareto(4, 3)", 4.0),
        ("lognormal(-1/8, 1/2)", 1.0),
        ("gamma(1/2, 2)", 0.25),
        ("ph([1, 0], [[-2, 1], [1, -1]])", 2.0),
        ("pdf(x on [0, 1], exp(2 - 2*x) on [1, inf])", 13.0 / 12.0),
        ("geom(1/4, 3) step 1/2", 6.0),
        ("duniform(0, 3)", 1.5),
        ("dph([1, 0], [[0, 1/2], [1/2, 0]])", 2.0),
    ];
    cases.iter().for_each(|(delay, mean)| assert_long_run(&format!("transition t: -> ~ {delay}"), "1/X(t)", *mean));
}

#[test]
fn paused_timers_keep_what_they_should() {
    // M/D/1/2/2 with preemptive resume, by Bobbio and Telek.
    let resume = "place thinking = 2, queue transition submit: thinking -> queue ~ exp(thinking / 2)
        transition first: queue -> thinking ~ det(1) if queue == 1 policy prs transition second: queue -> thinking ~ det(1) if queue == 2 policy prs";
    assert_long_run(resume, "P(queue == 2)", 0.2);
    // The job works 3/2 in every 2. A discrete one counts only 1 of that, and needs 3 windows; a fixed one needs 2.
    let windows = |delay: &str| {
        format!(
            "place on = 1 transition close: on -> ~ det(3/2) transition open: -> on ~ det(1/2) if on == 0
            transition job: -> ~ {delay} if on policy prs priority 1"
        )
    };
    assert_long_run(&windows("det(3)"), "X(job)", 0.25);
    assert_long_run(&windows("const(3)"), "X(job)", 1.0 / 6.0);
}

#[test]
fn phases_follow_the_marking() {
    // The rate is 0 for half of the time, so a delay of mean 1 ends once in 2.
    let flip = "place on = 1 transition flip: -> ~ det(1) update on = 1 - on";
    assert_long_run(&format!("{flip} transition job: -> ~ erlang(3, 3*on)"), "X(job)", 0.5);
    // Trials at whole times see the marking from just before.
    assert_long_run(&format!("{flip} transition job: -> ~ geom(on/2, 1)"), "X(job)", 0.25);
    assert_long_run(&format!("{flip} transition job: -> ~ geom(on, 1) priority 1"), "X(job | on)", 0.5);
}

#[test]
fn ties_do_not_depend_on_rounding() {
    let race = |limit: &str| {
        format!(
            "place wait = 1, a, b, open
            transition begin:  wait -> a + open ~ exp(1)
            transition first:  a -> b ~ det(0.1)
            transition second: b -> wait ~ det(0.2) update open = 0
            transition limit:  open -> wait ~ det({limit}) update a = 0, b = 0"
        )
    };
    assert_long_run(&race("0.3"), "X(second) / X(begin)", 0.5);
    assert_long_run(&race("0.3 + 1e-30"), "X(second) / X(begin)", 1.0);
    assert_long_run(&race("0.3 - 1e-30"), "X(limit) / X(begin)", 1.0);
    let ring =
        net("place a = 1, b transition ab: a -> b ~ det(0.1) transition ba: b -> a ~ det(0.2) measure home = P(a)");
    let transient = ring.transient(&times("0.1 0.3 29.999999999999999 30"), &simulation(0, 0).runs(4)).unwrap();
    assert_eq!(
        transient.measure("home").unwrap().iter().map(|value| value.value()).collect::<Vec<_>>(),
        [0.0, 1.0, 0.0, 1.0]
    );
}

#[test]
fn precision_is_a_stopping_rule() {
    let net = read(PRODUCER_CONSUMER);
    let steady = net.steady(&simulation(0, 100_000).precision(1e-3)).unwrap();
    let transient = net.transient(&times("1.5").cumulative(), &simulation(0, 100_000).precision(1e-3)).unwrap();
    let errors = steady.measures().map(|(_, value)| value).chain(transient.measures().flat_map(|(_, values)| values));
    let widest = errors.map(|value| value.unwrap().error()).fold(0.0, f64::max);
    assert!((5e-4..=1e-3).contains(&widest), "{widest}");
}

#[test]
fn what_has_no_long_run_gets_no_number() {
    let cases = [
        ("place a = 1, b transition ping: a -> b ~ imm transition pong: b -> a ~ imm", ErrorKind::Timeless),
        ("place q transition come: -> q ~ exp(2) transition go: q -> ~ det(1)", ErrorKind::NotConverged),
        ("place a = 1 transition t: a -> ~ det(1) update a = a - 1", ErrorKind::Invalid),
    ];
    for (model, kind) in cases {
        assert_eq!(net(model).steady(&simulation(0, 50_000)).unwrap_err().kind(), kind, "{model}");
    }
    // Absorption takes thousands of firings, and is still the long run.
    assert_long_run(
        "place up = 1 transition tick: up -> up ~ exp(1) transition die: up -> ~ exp(1/3000)",
        "1 - P(up)",
        1.0,
    );
}
