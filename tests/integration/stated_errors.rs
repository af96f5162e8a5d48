//! Nets on which a method could be wrong without knowing it, or slow where another is quick.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use regenet::{Accuracy, Arithmetic, ErrorKind, Method, Options, Process, Synchrony};

use crate::common::{assert_covers, net, q, run_on, times};

/// One token that passes through these delays, again and again.
fn ring(delays: &[&str]) -> String {
    let count = delays.len();
    let places: String = (1..count).map(|index| format!(", p{index}")).collect();
    let step = |(index, delay)| format!("transition t{index}: p{index} -> p{} ~ {delay}\n", (index + 1) % count);
    let steps: String = delays.iter().enumerate().map(step).collect();
    format!("place p0 = 1{places}\n{steps}measure first = P(p0) measure second = P(p1)")
}

fn by(method: Method, epsilon: f64) -> Options {
    Options::new().method(method).epsilon(epsilon)
}

#[track_caller]
fn assert_transient(model: &str, measure: &str, time: &str, options: &Options, truth: f64) {
    let found = net(model).transient(&times(time), options).unwrap_or_else(|error| panic!("{error}: {model}"));
    assert_covers(found.measure(measure).unwrap()[0], truth, model);
}

#[test]
fn inversion_follows_a_periodic_net_or_refuses() {
    let (model, options) = (ring(&["det(1)", "det(1)"]), by(Method::Laplace, 1e-3));
    assert_transient(&model, "first", "100.5", &options, 1.0);
    assert_transient(&model, "first", "101.5", &options, 0.0);
    assert_eq!(net(&model).transient(&times("20000.5"), &options).unwrap_err().kind(), ErrorKind::NotConverged);
    // The sum of 200 of these delays has a deviation of 0.06, so it is off by 1/2 with a probability far below 1e-12.
    let found = net(&ring(&["uniform(0.993, 1.007)"; 2])).transient(&times("200.5"), &options).unwrap();
    assert_covers(found.measure("first").unwrap()[0], 1.0, "narrow delays");
}

/// The token is in its first place if the number of Poisson events is a multiple of 40.
#[test]
fn inversion_follows_a_ring_of_exponential_stages() {
    let wave = |k: u32| {
        let angle = std::f64::consts::TAU * f64::from(k) / 40.0;
        (400.0 * (angle.cos() - 1.0)).exp() * (400.0 * angle.sin()).cos() / 40.0
    };
    assert_transient(&ring(&["exp(1)"; 40]), "first", "400", &by(Method::Laplace, 1e-3), (0..40).map(wave).sum());
}

#[test]
fn inversion_does_not_miss_a_short_pulse() {
    let (model, options) = (ring(&["det(1000)", "det(0.001)", "exp(1e-9)"]), by(Method::Laplace, 1e-3));
    assert_eq!(net(&model).transient(&times("1000.0005"), &options).unwrap_err().kind(), ErrorKind::NotConverged);
    assert_transient(&model, "first", "500", &options, 1.0);
}

/// Both nets have long reached their steady state, which is the ratio of the mean times.
#[test]
fn inversion_reaches_far_where_the_net_does_not_oscillate() {
    let options = by(Method::Laplace, 1e-9);
    assert_transient(&ring(&["exp(1/3)", "det(1)"]), "first", "1000000.5", &options, 0.75);
    assert_transient(&ring(&["exp(1e-6)", "exp(1000)"]), "second", "1000000", &options, 1.0 / (1.0 + 1e9));
}

#[test]
fn a_looser_epsilon_succeeds_where_the_default_does() {
    let net = net("place q
        transition a: -> q ~ exp(3) if q < 2
        transition s: q -> ~ uniform(0.5, 1)
        measure m = E(q) measure x = X(s)");
    for scenario in [times("0.499 0.5 0.501"), times("0.13 0.499").cumulative()] {
        let truth = net.transient(&scenario, &Options::new().method(Method::Renewal)).unwrap();
        for method in [Method::Supplementary, Method::Laplace] {
            for epsilon in [1e-2, 1e-3, 1e-4] {
                let found = net.transient(&scenario, &by(method, epsilon)).unwrap();
                let pairs = found.measure("m").unwrap().into_iter().zip(truth.measure("m").unwrap());
                pairs.for_each(|(value, truth)| assert_covers(value, truth.value(), &format!("{method} {epsilon}")));
            }
        }
    }
}

/// The first delay ends by the time 1.125 with the probability Phi((ln 1.125 - 0.1) / 0.02), and the second lasts long.
#[test]
fn a_lattice_resolves_a_narrow_density() {
    let (model, options) = (ring(&["lognormal(0.1, 0.02)", "det(1)"]), by(Method::Supplementary, 1e-2));
    let score = (1.125f64.ln() - 0.1) / 0.02;
    assert_transient(&model, "first", "1.125", &options, libm::erfc(score / 2f64.sqrt()) / 2.0);
}

/// The density of the time left on `g` at some points, within the error that it states.
#[track_caller]
fn assert_marginal(delay: &str, loss: Option<&str>, points: &[&str], truth: impl Fn(f64) -> f64) {
    let loss = loss.map(|rate| format!("transition lose: a -> b ~ exp({rate})")).unwrap_or_default();
    let model = format!("place a = 1, b transition g: a -> b ~ {delay} transition r: b -> a ~ exp(1) {loss}");
    let marginal = net(&model).equilibrium_marginal("g", &Options::new().arithmetic(Arithmetic::Numeric)).unwrap();
    let top = points.iter().map(|x| truth(q(x).to_f64())).fold(0.0, f64::max);
    assert!(marginal.relative_error() < 1e-8, "{model}");
    for x in points.iter().map(|x| q(x)) {
        let distance = (marginal.density().evaluate(&x).to_f64() - truth(x.to_f64())).abs();
        assert!(distance <= marginal.relative_error() * top, "{distance:e} off at {x}: {model}");
    }
}

/// The density is the survival function over the mean.
#[test]
fn a_heavy_tail_keeps_its_share_of_the_time_left() {
    let points = ["0", "1e-9", "1/2", "3", "1e6"];
    assert_marginal("pareto(1.2, 1)", None, &points, |x| x.max(1.0).powf(-1.2) / 6.0);
    assert_marginal("weibull(1/5, 1)", None, &points, |x| (-x.powf(0.2)).exp() / 120.0);
    assert_marginal("lognormal(0, 5)", None, &points, |x| libm::erfc(x.ln() / 50f64.sqrt()) / 2.0 / 12.5f64.exp());
}

/// The intensity is the integral of `exp(-rate a) f(a + x)` over the age `a`, and its total that of `exp(-rate a) S(a)`.
#[test]
fn a_timer_that_can_be_lost_has_its_time_left() {
    assert_marginal("det(1)", Some("1000"), &["0", "0.99", "0.9993", "0.9999999"], |x| 1e3 * (1e3 * (x - 1.0)).exp());
    // With the survival exp(-a^2), the first terms in 1 / rate are all that show.
    let rarely = |x: f64| (2.0 * x + (2.0 - 4.0 * x * x) * 1e-6) * (-x * x).exp();
    assert_marginal("weibull(2, 1)", Some("1e6"), &["0", "0.7", "2"], rarely);
    let singular = |x: f64| x.exp() * libm::erfc((2.0 * x).sqrt()) / (2f64.sqrt() - 1.0);
    assert_marginal("gamma(1/2, 1)", Some("1"), &["0", "1e-12", "0.3", "5"], singular);
}

#[test]
fn the_grid_of_a_heavy_tail_shows_its_bulk() {
    let output = run_on(&ring(&["pareto(1.2, 1)", "exp(1)"]), "equilibrium --marginal t0 --format csv");
    assert!(output.stderr.contains("that tail has the probability"), "{}", output.stderr);
    let end: f64 = output.text().lines().last().unwrap().split(',').next().unwrap().parse().unwrap();
    assert!((10.0..200.0).contains(&end), "{end}");
}

/// Branches of delays in sequence, which begin together and wait for each other.
fn fork(branches: usize, length: usize, delay: impl Fn(usize) -> String) -> String {
    let all = |step: usize| (0..branches).map(|branch| format!("p{branch}_{step}")).collect::<Vec<_>>().join(" + ");
    let mut model = String::from("place s = 1\n");
    for branch in 0..branches {
        model.extend((0..=length).map(|step| format!("place p{branch}_{step}\n")));
        model.extend((0..length).map(|step| {
            format!(
                "transition t{branch}_{step}: p{branch}_{step} -> p{branch}_{} ~ {}\n",
                step + 1,
                delay(branch + step)
            )
        }));
    }
    format!(
        "{model}transition fork: s -> {} ~ imm\ntransition join: {} -> s ~ imm\nmeasure rate = X(join)",
        all(0),
        all(length)
    )
}

/// Options, and the greatest count of some things that an analysis reports with them.
fn counting(counted: &'static str) -> (Options, impl Fn() -> usize) {
    let most = Arc::new(AtomicUsize::new(0));
    let seen = Arc::clone(&most);
    let observe =
        move |things: &str, count| _ = seen.fetch_max(if things == counted { count } else { 0 }, Ordering::Relaxed);
    (Options::new().on_progress(observe), move || most.load(Ordering::Relaxed))
}

#[test]
fn classes_and_phases_take_turns() {
    let erlang = |stages: usize| move |index: usize| format!("erlang({stages}, {})", index + 1);
    let solve = |model: String, options: &Options| net(&model).steady(options).unwrap();
    assert_eq!(solve(fork(3, 3, erlang(5)), &Options::new()).measure("rate").unwrap().accuracy(), Accuracy::Exact);
    assert_eq!(solve(fork(4, 3, erlang(4)), &Options::new()).method(), Method::Phases);
    // The chain would have 41^5 states.
    let (options, states) = counting("states");
    assert_eq!(solve(fork(5, 1, erlang(40)), &options).method(), Method::Classes);
    assert!(states() < 500_000, "{}", states());
}

#[test]
fn check_builds_no_state_for_each_tick_or_phase() {
    let (options, states) = counting("states");
    let check = net("place run = 1, pause, jobs, room = 60
        transition period: run -> pause ~ const(50000)
        transition brief: pause -> run ~ const(7)
        transition come: room -> jobs ~ exp(1)
        transition go: jobs -> room ~ exp(2) if run == 1")
    .check(&options)
    .unwrap();
    assert_eq!((check.synchrony(), states()), (Some(Synchrony::Isochronous), 122));
    assert!(
        check.methods().all(|(method, verdict)| verdict.is_ok() != [Method::Phases, Method::Classes].contains(&method))
    );

    let check = net(&fork(6, 1, |index| format!("erlang(16, {})", index + 1))).check(&options).unwrap();
    assert_eq!(check.process(), Process::BoundedMemory);
    assert!(states() < 200_000, "{}", states());
}

/// The trees are cut before they reach the end in which `fast` fires. That end is rare, but its rate is high.
#[test]
fn a_cut_bounds_the_firings_in_an_end_that_it_hides() {
    for fast in ["exp(1e9)", "det(1e-9)"] {
        let net = net(&format!(
            "place w = 1, q, calm, storm
            transition end: w -> calm ~ uniform(0, 1)
            transition up: -> q ~ exp(1e-6) if w == 1 && q < 2
            transition down: q -> ~ exp(1e-6) if w == 1 && q < 2
            transition flip: w + 2*q -> storm ~ exp(1)
            transition fast: storm -> storm ~ {fast}
            measure x = X(fast)"
        ));
        let [cut, whole] = [Method::Classes, Method::Renewal].map(|method| net.steady(&by(method, 1e-10)).unwrap());
        assert_covers(cut.measure("x").unwrap(), whole.measure("x").unwrap().value(), fast);
    }
}

/// Each timer ends only if no event restarts it, so its phase lasts `(exp(rate delay) - 1) / rate` on average.
#[test]
fn a_lattice_does_not_miss_what_rare_survivals_decide() {
    let net = net("place a = 1, b, u = 1, v
        transition ab: a -> b ~ det(10)
        transition ra: a -> a ~ exp(1)
        transition ba: b -> a ~ det(2)
        transition rb: b -> b ~ exp(4)
        transition uv: u -> v ~ det(1) if a == 1
        transition vu: v -> u ~ exp(1/100)
        measure pa = P(a)");
    let truth = 10f64.exp_m1() / (10f64.exp_m1() + 8f64.exp_m1() / 4.0);
    assert_covers(net.steady(&by(Method::Supplementary, 1e-2)).unwrap().measure("pa").unwrap(), truth, "pa");
}

#[test]
fn a_lattice_covers_its_interpolation_across_a_steep_density() {
    let steep = net("place a = 1, b transition t: a -> b ~ weibull(50, 1) measure done = P(b)");
    let texts = "0.9999 1.0000005 1.0003 1.002 1.0137";
    let transient = steep.transient(&times(texts), &by(Method::Supplementary, 1e-3)).unwrap();
    for (value, time) in transient.measure("done").unwrap().into_iter().zip(texts.split(' ')) {
        assert_covers(value, -(-time.parse::<f64>().unwrap().powi(50)).exp_m1(), time);
    }
}

#[test]
fn a_lattice_covers_a_rough_onset_and_a_rare_completion() {
    let rough = net("place a = 1 transition t: a -> ~ weibull(2.05, 1/2) measure on = P(a)");
    let early = rough.transient(&times("0.001547 0.4537"), &by(Method::Supplementary, 1e-2)).unwrap();
    assert_covers(early.measure("on").unwrap()[0], (-0.003094f64.powf(2.05)).exp(), "on");
    // In each round of mean 2, `t` wins with the probability that a normal variable is 5 deviations below its mean.
    let rare = net("place a = 1, b, c = 1 transition t: a + c -> a ~ lognormal(1, 0.2)
        transition end: a -> b ~ det(1) transition again: b -> a ~ exp(1) update c = 1 measure x = X(t)");
    assert_covers(
        rare.steady(&by(Method::Supplementary, 1e-4)).unwrap().measure("x").unwrap(),
        2.866_515_718_791_939e-7 / 2.0,
        "x",
    );
}
