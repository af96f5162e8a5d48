//! Independent parts of a net are solved apart.

use regenet::Options;

use crate::common::{assert_covers, assert_steady, net, times};

/// Units that each fail and are repaired by themselves, and the sum of those that work.
fn units(count: usize, life: &str, repair: &str) -> (String, String) {
    let unit = |index: usize| {
        format!(
            "place u{index} = 1
            transition fail{index}: u{index} -> ~ {life}
            transition fix{index}: -> u{index} ~ {repair} if u{index} == 0\n"
        )
    };
    ((0..count).map(unit).collect(), (0..count).map(|index| format!("u{index}")).collect::<Vec<_>>().join(" + "))
}

#[test]
fn exact_parts_give_an_exact_whole() {
    let (model, working) = units(100, "uniform(0, 18)", "det(1)");
    let (all, but_one) = (format!("P({working} == 100)"), format!("P({working} == 99)"));
    assert_steady(
        &model,
        &[(&all, "(9/10)^100"), (&but_one, "10 * (9/10)^99"), (&format!("E({working})"), "90"), ("X(fix7)", "1/10")],
    );
}

#[test]
fn conditions_may_read_all_parts() {
    let (model, working) = units(40, "exp(1)", "det(1)");
    let (given, last, other) =
        (format!("E({working} | {working} >= 1)"), format!("X(fail0 | {working} == 1)"), "X(fix0 | u1 + u2 == 2)");
    assert_steady(&model, &[(&given, "20 / (1 - 1/2^40)"), (&last, "1/2^40"), (other, "1/8")]);
}

#[test]
fn a_rare_combination_keeps_its_digits() {
    let (model, working) = units(12, "weibull(1/2, 500)", "gamma(5/2, 5/2)");
    let steady = net(&format!("{model}measure none = P({working} == 0)")).steady(&Options::new()).unwrap();
    let (none, truth) = (steady.measure("none").unwrap(), 1001f64.powi(-12));
    assert!((none.value() - truth).abs() <= none.error() + 1e-14 * truth && none.error() < 1e-6 * truth, "{none}");
}

#[test]
fn parts_are_independent_over_time() {
    let (model, working) = units(30, "exp(1)", "exp(3)");
    let transient =
        net(&format!("{model}measure all = P({working} == 30)")).transient(&times("1/2"), &Options::new()).unwrap();
    let (value, truth) =
        (transient.measures().next().unwrap().1[0].clone().unwrap(), (0.75 + 0.25 * (-2f64).exp()).powi(30));
    assert!((value.value() - truth).abs() <= value.error() + 1e-14 * truth, "{value}");
}

#[test]
fn periodic_parts_stay_together() {
    // Two clocks in step are both on for half of the time, not for a quarter.
    let (clocks, _) = units(2, "det(1)", "det(1)");
    let others = units(8, "exp(1)", "exp(1)").0.replace("fail", "stop").replace("fix", "go").replace(" u", " v");
    assert_steady(&(clocks + &others), &[("P(u0 + u1 == 2)", "1/2"), ("P(u0 + u1 + v0 == 3)", "1/4")]);
}

#[test]
fn a_part_in_which_time_cannot_pass_is_not_dropped() {
    let model = units(8, "exp(1)", "exp(1)").0 + "transition spin: -> ~ imm measure up = P(u0)";
    assert_eq!(crate::common::refusal(&model, &Options::new()).kind(), regenet::ErrorKind::Timeless);
}

#[test]
fn a_part_that_no_measure_reads_is_dropped() {
    let model = "place up = 1, queue
        transition fail: up -> ~ weibull(1/2, 1)
        transition fix: -> up ~ det(2) if up == 0
        transition arrive: -> queue ~ lognormal(0, 1)
        transition serve: queue -> ~ pareto(2, 1) servers 5
        measure available = P(up)";
    assert_covers(net(model).steady(&Options::new()).unwrap().measure("available").unwrap(), 0.5, model);
}

#[test]
fn a_constant_term_is_integrated_too() {
    let mut model: String =
        (0..8).map(|unit| format!("place up{unit} = 1 transition fail{unit}: up{unit} -> ~ exp(1)\n")).collect();
    model += "measure cost = E(up0 + 2)";
    let transient = net(&model).transient(&times("3").cumulative(), &Options::new()).unwrap();
    assert_covers(transient.measure("cost").unwrap()[0], 7.0 - (-3f64).exp(), &model);
}
