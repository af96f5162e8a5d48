//! Transients beyond double precision. The decimals come from mpmath's quadrature of the integral beside each.

use regenet::{Exact, Options, Quantity, Rational, Scenario};

use crate::common::{exact, exactly, net, q, read, times};

/// The value must be within its stated error of the truth, which has 40 digits, and that error within `relative`.
#[track_caller]
fn assert_digits(value: &Quantity, truth: &Rational, relative: f64) {
    let distance = (q(&value.to_decimal(60)) - truth).to_f64().abs();
    assert!(distance <= value.error() + 1e-38 * truth.to_f64(), "{value} is {distance:e} from {}", truth.to_f64());
    assert!(value.error() <= relative * if truth.is_zero() { 1.0 } else { truth.to_f64() }, "{value}");
}

fn decimal(value: &Exact) -> Rational {
    q(&value.to_decimal(50))
}

#[track_caller]
fn assert_at(model: &str, scenario: &Scenario, truth: &Rational) {
    let transient = net(model).transient(scenario, &Options::new().digits(20)).unwrap();
    assert_digits(transient.measure("m").unwrap()[0], truth, 1e-20);
}

#[test]
fn a_markov_chain_has_as_many_digits_as_are_asked_for() {
    let model =
        "place on = 1, off transition down: on -> off ~ exp(3) transition up: off -> on ~ exp(2) measure m = P(on)";
    for (scenario, truth) in [
        (times("1"), "2/5 + 3/5*exp(-5)"),
        (times("1e12"), "2/5"),
        (times("2").cumulative(), "4/5 + 3/25*(1 - exp(-10))"),
    ] {
        let transient = net(model).transient(&scenario, &Options::new().digits(35)).unwrap();
        assert_digits(transient.measure("m").unwrap()[0], &decimal(&exact(truth)), 1e-35);
    }
    let stages = "place a = 1 transition t: a -> ~ erlang(3, 1) measure m = P(a)";
    assert_at(stages, &times("2"), &decimal(&exact("5*exp(-2)")));
}

#[test]
fn a_rare_failure_has_six_digits_under_a_tiny_epsilon() {
    let model = "param lambda = 6e-9
        place triplex = 1, recovering, simplex, lost
        transition f1: triplex -> recovering ~ exp(3 * lambda)
        transition f2: recovering -> lost ~ exp(2 * lambda)
        transition reconfigure: recovering -> simplex ~ uniform(0, 0.001)
        transition f3: simplex -> lost ~ exp(lambda)
        measure m = P(lost)";
    let transient = net(model).transient(&times("10"), &Options::new().epsilon(1e-22)).unwrap();
    // The integral, over the first failure and the end of the recovery, of the probability of a second failure.
    assert_digits(transient.measure("m").unwrap()[0], &q("5.400539549935223224211060207252568861319e-15"), 1e-7);
}

#[test]
fn inversion_agrees_with_closed_forms_at_kinks_and_jumps() {
    let paused = "place job = 1, done, off transition serve: job -> done ~ det(1) if off == 0 policy prs
        transition stop: -> off ~ exp(1) if off == 0 transition go: off -> ~ det(1/2) measure m = P(done)";
    let spread = "place a = 1, b transition ab: a -> b ~ uniform(1/2, 1) transition ba: b -> a ~ det(1/2)
        measure m = P(a) measure x = X(ab)";
    for net in [read("examples/models/queue.stpn"), net(paused), net(spread)] {
        for scenario in [times("0 1 3/2 7/4"), times("2").cumulative()] {
            let truth = net.transient(&scenario, &exactly()).unwrap();
            let found = net.transient(&scenario, &Options::new().digits(18)).unwrap();
            for ((_, values), (_, truths)) in found.measures().zip(truth.measures()) {
                for (value, truth) in
                    values.into_iter().zip(truths).filter_map(|(value, truth)| Some((value, truth.ok()?)))
                {
                    assert_digits(value.unwrap(), &decimal(truth.exact().unwrap()), 1e-17);
                }
            }
        }
    }
}

#[test]
fn delays_without_a_closed_form_have_the_digits_too() {
    let assert_at = |model: &str, scenario: &Scenario, truth: &Rational| {
        let transient = net(model).transient(scenario, &Options::new().epsilon(1e-15)).unwrap();
        assert_digits(transient.measure("m").unwrap()[0], truth, 1e-17);
    };
    // `S(3/2)`, plus the integral of `f(x) S(1/2 - x)`.
    let mended = "place up = 1, down transition fail: up -> down ~ weibull(3/2, 1) transition mend: down -> up ~ det(1)
        measure m = P(up)";
    assert_at(mended, &times("3/2"), &q("0.4263566583544328256215597883092933820247"));
    // The integral of `f(x) exp(-x)` from 1 to 3.
    let race = "place a = 1, b transition win: a -> b ~ pareto(5/2, 1) transition lose: a -> ~ exp(1) measure m = P(b)";
    assert_at(race, &times("3"), &q("0.2400680395019353757239848667771726647235"));
}

#[test]
fn a_long_horizon_ends_in_the_steady_state_unless_the_net_is_periodic() {
    let queue = read("examples/models/queue.stpn").transient(&times("150"), &Options::new().digits(20)).unwrap();
    assert_digits(queue.measure("idle").unwrap()[0], &decimal(&exact("1/(1 + exp(1/2))")), 1e-20);
    let inspected = "place up = 1 transition fail: up -> ~ exp(1) transition renew: -> ~ det(1) update up = 1
        measure m = P(up)";
    assert_at(inspected, &times("61/2"), &decimal(&exact("exp(-1/2)")));
}

#[test]
fn digits_that_are_out_of_reach_are_noted_and_an_epsilon_is_refused() {
    let (queue, scenario) = (read("examples/models/queue.stpn"), times("5"));
    let noted = queue.transient(&scenario, &Options::new().digits(30).max_terms(100)).unwrap();
    assert!(noted.notes().any(|note| note.contains("only the digits of double precision")));
    assert!(queue.transient(&scenario, &Options::new().epsilon(1e-30).max_terms(100)).is_err());
}

/// The boot is uniform on a stretch in which the failure is linear in time, so only its mean counts.
#[test]
fn a_tiny_delay_may_come_before_a_long_one() {
    let model = "place off = 1, up, down transition boot: off -> up ~ uniform(0, 2e-9)
        transition wait: up -> down ~ det(1e6) transition fail: down -> ~ uniform(0, 1e6) measure m = P(down)";
    assert_at(model, &times("1.5e6"), &(q("1/2") + q("1e-15")));
}
