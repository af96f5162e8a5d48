//! The three transient methods for nets with one general timer at a time.

use regenet::{ErrorKind, Method, Options, Scenario, Transient};

use crate::common::random::{CLOSED_DELAYS, one_at_a_time};
use crate::common::{assert_covers, assert_near, exact, exactly, net, read, simulation, times};
use crate::regenerative::beside;

#[track_caller]
fn assert_agree(found: &Transient, truth: &Transient, tolerance: f64, context: &str) {
    for ((name, values), (_, truths)) in found.measures().zip(truth.measures()) {
        for (value, truth) in values.into_iter().map(Result::unwrap).zip(truths.into_iter().map(Result::unwrap)) {
            let distance = (value.value() - truth.value()).abs();
            assert!(
                distance <= value.error() + truth.error() + 1e-15 && value.error() <= tolerance,
                "{name} is {value} by {}, not {truth}: {context}",
                found.method()
            );
        }
    }
}

fn scenario(seed: u64) -> Scenario {
    if seed.is_multiple_of(2) { times("0.3 1.7 3.2") } else { times("0 0.8 2.3").cumulative() }
}

#[test]
fn the_three_methods_agree() {
    for seed in 0..12 {
        let text = one_at_a_time(seed, CLOSED_DELAYS, seed % 3 > 0, seed % 3 == 2);
        let solve = |options: Options| {
            net(&text).transient(&scenario(seed), &options).unwrap_or_else(|error| panic!("{error}: {text}"))
        };
        let renewal = solve(Options::new().method(Method::Renewal));
        for method in [Method::Supplementary, Method::Laplace] {
            assert_agree(&solve(Options::new().method(method).epsilon(1e-5)), &renewal, 1e-3, &text);
        }
    }
}

#[test]
fn renewal_agrees_with_state_classes() {
    for seed in 0..16 {
        let text = one_at_a_time(seed, CLOSED_DELAYS, false, false);
        let [renewal, classes] = [Method::Renewal, Method::Classes]
            .map(|method| net(&text).transient(&scenario(seed), &Options::new().method(method)).unwrap());
        assert_agree(&renewal, &classes, 1e-8, &text);
    }
}

#[test]
fn numeric_delays_agree_with_inversion() {
    let delays = ["weibull(3/2, 1)", "weibull(1/2, 1/2)", "gamma(5/2, 2)", "lognormal(0, 1/2)", "pareto(3/2, 1/2)"];
    for (seed, delay) in (0..).zip(delays) {
        let text = one_at_a_time(seed, &[delay], true, seed == 2);
        let solve = |options: Options| {
            net(&text).transient(&scenario(seed), &options).unwrap_or_else(|error| panic!("{error}: {text}"))
        };
        assert_agree(&solve(Options::new().method(Method::Laplace).epsilon(1e-5)), &solve(Options::new()), 1e-3, &text);
    }
}

/// Before time 2, nobody is in the system if no job came, or if one came before `t - 1` and none beside or after it.
#[test]
fn a_preempted_job_has_a_closed_form() {
    let truth = exact("exp(-3/2) + exp(-1)/2");
    for case in [3, 5] {
        let net = read(&format!("papers/bobbio-telek/case-{case}.stpn"));
        assert_eq!(net.transient(&times("1.5"), &exactly()).unwrap().measure("s1").unwrap()[0].exact(), Some(&truth));
        let numeric = net.transient(&times("1.5 40"), &Options::new()).unwrap();
        let values = numeric.measure("s1").unwrap();
        assert_covers(values[0], truth.to_f64(), "s1");
        assert!(
            (values[1].value() - net.steady(&exactly()).unwrap().measure("s1").unwrap().value()).abs() < 1e-9
                && values[1].error() < 1e-9
        );
    }
}

#[test]
fn timers_beside_a_dominant_one_agree_with_simulation() {
    for (seed, (policy, delay)) in (0..).zip([("prd", "uniform(0, 1)"), ("prs", "det(1/2)")]) {
        let (text, scenario) = (beside(policy, delay), times("1.25 3.75").cumulative());
        let solved =
            net(&text).transient(&scenario, &Options::new().method(Method::Supplementary).epsilon(1e-4)).unwrap();
        let simulated = net(&text).transient(&scenario, &simulation(seed, 1_000_000)).unwrap();
        for name in ["odd", "ticks"] {
            let pairs = simulated.measure(name).unwrap().into_iter().zip(solved.measure(name).unwrap());
            pairs.for_each(|(estimate, value)| assert_near(estimate, value.value(), &text));
        }
    }
}

#[test]
fn inversion_is_right_continuous_or_says_that_it_failed() {
    let net = net("place a = 1\n transition go: a -> ~ det(1)\n measure waiting = P(a)");
    let options = Options::new().method(Method::Laplace);
    assert_covers(net.transient(&times("1"), &options).unwrap().measure("waiting").unwrap()[0], 0.0, "at the jump");
    assert_eq!(net.transient(&times("0.99999999"), &options).unwrap_err().kind(), ErrorKind::NotConverged);
}
