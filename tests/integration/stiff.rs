//! Nets whose scales lie far apart: slow modes, tiny delays, rare completions and heavy tails.

use regenet::{Accuracy, Arithmetic, Embedding, Method, Options, Quantity};

use crate::common::{assert_covers, net, run_on, times};

/// A birth-death chain with a well at each end.
const WELLS: &str = "
    place w
    transition rise: -> w ~ exp(ite(w < 20, 1, 5)) if w < 40
    transition fall: w -> ~ exp(ite(w <= 20, 4, 1))
    measure right = P(w > 20)";

/// Two queues whose load follows `w`. They make the chain too large to eliminate.
fn queues(size: u32, service: &str) -> String {
    format!(
        "place b, c
        transition b1: -> b ~ exp(1 + w/100) if b < {size}
        transition b2: b -> ~ {service}
        transition c1: -> c ~ exp(1 + b/100) if c < {size}
        transition c2: c -> ~ exp(2)"
    )
}

/// By detailed balance.
fn right_well() -> f64 {
    let weight = |level: i32| if level <= 20 { 4f64.powi(-level) } else { 4f64.powi(-20) * 5f64.powi(level - 20) };
    (21..=40).map(weight).sum::<f64>() / (0..=40).map(weight).sum::<f64>()
}

#[track_caller]
fn assert_within(quantity: &Quantity, truth: f64, error: f64) {
    assert_covers(quantity, truth, "");
    assert!(quantity.error() <= error, "{quantity}");
}

/// Also returns the note on how it was found.
#[track_caller]
fn assert_long_run(model: &str, options: &Options, measure: &str, truth: f64) -> String {
    let steady = net(model).steady(options).unwrap();
    assert_within(steady.measure(measure).unwrap(), truth, 1e-10);
    steady.notes().collect()
}

fn numeric() -> Options {
    Options::new().arithmetic(Arithmetic::Numeric)
}

#[test]
fn wells_are_weighed_rightly_whatever_they_drive() {
    for service in ["exp(1.1)", "det(1)", "gamma(5/2, 3)"] {
        let how = assert_long_run(&format!("{WELLS} {}", queues(11, service)), &numeric(), "right", right_well());
        assert!(how.contains("aggregation"), "{how}");
    }
}

#[test]
fn a_slow_switch_is_solved_at_any_epsilon() {
    let model = format!(
        "place w transition on: -> w ~ exp(1e-9) if w == 0 transition off: w -> ~ exp(3e-9) measure on = P(w) {}",
        queues(90, "exp(1.1)")
    );
    assert_long_run(&model, &Options::new(), "on", 0.25);
    assert_within(net(&model).steady(&Options::new().epsilon(1e-3)).unwrap().measure("on").unwrap(), 0.25, 1e-3);
}

#[test]
fn a_slow_decision_between_closed_classes_is_weighed_rightly() {
    let model = format!(
        "place w transition left: -> w ~ exp(1e-12) if w == 0 transition right: -> 2*w ~ exp(4e-12) if w == 0
        measure left = P(w == 1) {}",
        queues(70, "det(1)")
    );
    assert_long_run(&model, &Options::new(), "left", 0.2);
}

#[test]
fn a_chain_that_mixes_well_stays_with_the_krylov_iteration() {
    let model = format!(
        "place w transition on: -> w ~ exp(1) if w < 20 transition off: w -> ~ exp(2) measure idle = P(w == 0) {}",
        queues(20, "exp(3)")
    );
    let how = assert_long_run(&model, &Options::new(), "idle", 0.5 / (1.0 - 0.5f64.powi(21)));
    assert!(how.contains("Krylov"), "{how}");
}

/// A stay lasts `(1/L - 1)/k`, where `L` is the transform of the delay at the rate `k` of the resets.
#[test]
fn rare_completions_decide_the_long_run() {
    let model = |delay: &str, rate: u32| {
        format!(
            "place a = 1, b transition ab: a -> b ~ {delay} transition ba: b -> a ~ {delay}
            transition ka: a -> a ~ exp({rate}) transition kb: b -> b ~ exp({rate} + 1) measure first = P(a)"
        )
    };
    let first = |ratio_of_transforms: f64, rate: f64| 1.0 / (1.0 + ratio_of_transforms * rate / (rate + 1.0));
    let gamma = first((30.5 * (1.0 / 51f64).ln_1p()).exp(), 50.0);
    assert_long_run(&model("gamma(30.5, 1)", 50), &numeric(), "first", gamma);
    assert_long_run(&model("gamma(30.5, 1)", 50), &numeric().method(Method::Supplementary), "first", gamma);
    let fixed = first(1f64.exp(), 3000.0);
    assert_long_run(&model("det(1)", 3000), &numeric(), "first", fixed);
    assert_long_run(&model("det(1)", 3000), &Options::new().embedding(Embedding::E0), "first", fixed);
    // The transform is `3 E_4(k)`, and mpmath gave the exponential integrals.
    assert_long_run(&model("pareto(3, 1)", 200), &numeric(), "first", 0.268_960_421_154_507_25);
}

#[test]
fn a_tail_that_barely_has_a_mean_is_integrated_whole() {
    for (shape, mean) in [("1.05", 21.0), ("1.000001", 1_000_001.0)] {
        let model = format!(
            "place a = 1, b, n transition work: a -> b ~ pareto({shape}, 1) transition rest: b -> a ~ exp(1)
            transition on: -> n ~ exp(1e-7) if n == 0 transition off: n -> ~ exp(3e-7)
            transition flip: -> ~ exp(1) measure resting = P(b) measure on = P(n)"
        );
        assert_long_run(&model, &numeric(), "resting", 1.0 / (1.0 + mean));
        assert_long_run(&model, &numeric(), "on", 0.25);
    }
}

/// In each step of uniformization the timer is lost with a probability below the rounding of a double.
#[test]
fn a_slow_loss_beside_fast_events_is_not_taken_for_rest() {
    let model = "place a = 1, b, n transition work: a -> b ~ det(1e9) transition lose: a -> b ~ exp(1e-9)
        transition rest: b -> a ~ exp(1e-9) transition on: -> n ~ exp(1e9) if n == 0 transition off: n -> ~ exp(2e9)
        measure resting = P(b)";
    assert_long_run(model, &numeric(), "resting", 1.0 / (2.0 - (-1f64).exp()));
}

#[track_caller]
fn assert_at(model: &str, method: Method, time: &str, truth: f64) {
    let transient = net(model).transient(&times(time), &Options::new().method(method)).unwrap();
    assert_within(transient.measure("m").unwrap()[0], truth, 1e-10);
}

#[test]
fn a_tiny_delay_loses_no_mass() {
    let boot =
        "place off = 1, up transition boot: off -> up ~ exp(1e9) transition fail: up -> ~ exp(1e-6) measure m = P(up)";
    let toggle = "place a = 1, b transition ab: a -> b ~ exp(1) transition ba: b -> a ~ exp(2) measure m = P(a)";
    // The unit is up from time 1 on, after a boot that is too short even for the times of the solver.
    let late = "place wait = 1, off, up transition go: wait -> off ~ det(1) transition boot: off -> up ~ exp(1e40)
        transition fail: up -> ~ exp(1) measure m = P(up)";
    for method in [Method::Auto, Method::Renewal, Method::Classes] {
        assert_at(boot, method, "1e6", (-1f64).exp() * (1.0 + 1e-15));
    }
    for method in [Method::Auto, Method::Renewal, Method::Pdpn] {
        assert_at(toggle, method, "1e15", 2.0 / 3.0);
    }
    assert_at(late, Method::Auto, "2", (-1f64).exp());
}

/// The survival is a sum of two exponentials, whose rates are the roots of `x^2 - (a + b + w) x + a w`.
#[test]
fn a_small_stiff_chain_is_squared() {
    for (fast, time) in [(500.0, "30000"), (1e9, "30000")] {
        let model = format!(
            "place a = 1, b, over transition ab: a -> b ~ exp({fast}) transition ba: b -> a ~ exp({fast} * 3/5)
            transition wear: b -> over ~ exp(1e-4) measure m = P(over)"
        );
        let (sum, product): (f64, f64) = (1.6 * fast + 1e-4, fast * 1e-4);
        let quick = (sum + (sum * sum - 4.0 * product).sqrt()) / 2.0;
        let slow = product / quick;
        assert_at(&model, Method::Auto, time, 1.0 - quick / (quick - slow) * (-slow * 30000.0).exp());
    }
}

#[test]
fn an_infinite_density_is_right_near_zero() {
    let model = "place a = 1 transition end: a -> ~ weibull(0.3, 1) measure m = P(a) measure x = X(end)";
    let transient = net(model).transient(&times("0 1e-30 1e-12 1e-3 2"), &Options::new()).unwrap();
    for (value, time) in transient.measure("m").unwrap().into_iter().zip([0.0, 1e-30, 1e-12, 1e-3, 2f64]) {
        assert_within(value, (-time.powf(0.3)).exp(), 1e-10);
    }
    let (_, rates) = transient.measures().nth(1).unwrap();
    assert!(rates[0].as_ref().is_err_and(|error| error.message().contains("infinite")));
    assert_covers(rates[2].as_ref().unwrap(), 0.3 * 1e-12f64.powf(-0.7) * (-1e-12f64.powf(0.3)).exp(), "rate");
}

/// `a` and `b` alternate on their own, so the reference is the net without the other timer and without the boot.
#[test]
fn a_cut_transient_is_estimated_and_keeps_its_mass() {
    let own = "transition ab: a -> b ~ uniform(1, 2) transition ba: b -> a ~ exp(1) measure m = P(a)";
    let model = format!(
        "place off = 1, a, b, c, d transition boot: off -> a + c ~ exp(1e16) {own}
        transition cd: c -> d ~ uniform(1, 3) transition dc: d -> c ~ exp(1)"
    );
    let truth = net(&format!("place a = 1, b {own}")).transient(&times("3"), &crate::common::exactly()).unwrap();
    let cut = net(&model).transient(&times("3"), &Options::new().epsilon(1e-3)).unwrap();
    assert_within(cut.measure("m").unwrap()[0], truth.measure("m").unwrap()[0].value(), 1e-3);
    assert_eq!(cut.measure("m").unwrap()[0].accuracy(), Accuracy::Estimated);
}

#[test]
fn a_result_under_erlang_warns_that_it_is_another_nets() {
    let model = "place up = 1, down transition fail: up -> down ~ exp(1) transition mend: down -> up ~ det(1)";
    let output = run_on(model, "steady --erlang 4 --format json");
    assert!(output.stderr.contains("warning: the results are those of another net"), "{}", output.stderr);
    assert_eq!(output.json()["warnings"].as_array().unwrap().len(), 1);
    assert_eq!(run_on(model, "steady --format json").json()["warnings"], serde_json::json!([]));
    let steady = net(model).with_erlang_delays(4).unwrap().steady(&Options::new()).unwrap();
    assert_eq!(steady.warnings().count(), 1);
}

/// The switch is independent of the timer, and in balance long before the time that is asked for.
#[test]
fn a_stiff_chain_may_run_beside_a_timer() {
    let model = "place up = 1, down, n transition fail: up -> down ~ exp(1) transition mend: down -> up ~ det(1)
        transition on: -> n ~ exp(1e9) if n == 0 transition off: n -> ~ exp(3e9) measure m = P(up and n)";
    assert_at(model, Method::Auto, "2", ((-2f64).exp() + (-1f64).exp()) / 4.0);
}

/// `n` counts the arrivals during the fixed delay, so its generating function is that of a Poisson variable.
#[test]
fn a_steep_reward_keeps_the_terms_that_it_makes_matter() {
    let model = "place a = 1, z, n transition come: -> n ~ exp(1) if a and n < 250 transition end: a -> z ~ det(5)
        transition again: z -> a ~ exp(1) update n = 0 measure m = E(z * 20^n)";
    let steady = net(model).steady(&numeric()).unwrap();
    let truth = 95f64.exp() / 6.0;
    assert_within(steady.measure("m").unwrap(), truth, 1e-10 * truth);
}

/// The first cycle is on its own: at time 5/2, `t` fires if the first or the second wait ended one unit before.
#[test]
fn a_rare_firing_in_cut_trees_is_within_its_error() {
    let model = "place a = 1, b, c = 1, d transition s: a -> b ~ exp(1e-6) transition t: b -> a ~ det(1)
        transition v: c -> d ~ exp(2e-6) transition u: d -> c ~ det(3/2) measure x = X(t)";
    let transient = net(model).transient(&times("5/2 1000"), &Options::new().epsilon(1e-4)).unwrap();
    let truth = 1e-6 * ((-1.5e-6f64).exp() + 0.5e-6 * (-0.5e-6f64).exp());
    assert_covers(transient.measure("x").unwrap()[0], truth, "x");
}

/// Two gamma delays in a row are one, with the sum of the shapes.
#[test]
fn rates_hold_where_densities_rise_steeply() {
    for (shapes, time, truth) in [(["1/2", "1/2"], "1e-13", 1.0 - 1e-13), (["1.01", "0.99"], "1", (-1f64).exp())] {
        let [first, second] = shapes;
        let model = format!(
            "place a = 1, b transition t: a -> b ~ gamma({first}, 1) transition u: b -> ~ gamma({second}, 1)
            measure x = X(u) measure y = X(t)"
        );
        let transient = net(&model).transient(&times(&format!("{time} 5")), &Options::new().epsilon(1e-4)).unwrap();
        assert_covers(transient.measure("x").unwrap()[0], truth, first);
    }
}
