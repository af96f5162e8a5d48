//! Derivatives by differences, against those of known formulas.

use serde_json::Value;

use crate::common::run_on;

/// Each renewal repairs the unit, so with t = n d + s the availability is exp(-rate s).
const INSPECTION: &str = "param d = 1, rate = 1 place up = 1
    transition fail: up -> ~ exp(rate) transition renew: -> ~ det(d) update up = 1 measure m = P(up)";

/// The derivative of `m` by a parameter, at the first time if there are times, and the warnings.
fn slope(model: &str, arguments: &str, parameter: &str) -> (Value, String) {
    let document = run_on(model, &format!("{arguments} --sensitivity {parameter} --format json")).json();
    let numbers = &document["sensitivity"][parameter]["m"];
    (numbers.get(0).unwrap_or(numbers).clone(), document["warnings"].to_string())
}

#[track_caller]
fn assert_slope((number, warnings): (Value, String), truth: f64, allowed: f64) {
    let [value, error] = ["value", "error"].map(|field| number[field].as_f64().unwrap());
    assert!((value - truth).abs() <= error && error <= allowed, "{number} and {truth}");
    assert_eq!(warnings, "[]");
}

#[test]
fn steps_do_not_pass_over_periods() {
    for (periods, rest) in [(1000.0, 0.5), (4096.0, 0.25), (3.0, 1e-5)] {
        let truth = periods * f64::exp(-rest);
        assert_slope(slope(INSPECTION, &format!("transient --at {}", periods + rest), "d"), truth, 1e-4 * truth);
    }
}

#[test]
fn a_jump_has_no_derivative() {
    let (number, warnings) = slope(INSPECTION, "transient --at 3", "d");
    assert!(number.is_null() && warnings.contains("is undefined at t = 3"), "{number} {warnings}");
    // However small its rate, the failure comes at last.
    let model = "param r = 0 place up = 1 transition fail: up -> ~ exp(r) measure m = P(up)";
    assert!(slope(model, "steady", "r").0.is_null());
    // A tie is won half of the time, and on either side never.
    let model = "param d = 1 transition a: -> ~ det(1) resets b transition b: -> ~ det(1 + abs(d - 1)) resets a
        measure m = X(b)";
    assert!(slope(model, "steady", "d").0.is_null());
}

/// The rate is 1/min(d, 1), whose slope is -1 below d = 1 and 0 above.
#[test]
fn the_error_at_a_kink_covers_both_sides() {
    let model = "param d = 1 transition t: -> ~ det(min(d, 1)) measure m = X(t)";
    let (number, warnings) = slope(model, "steady", "d");
    let [value, error] = ["value", "error"].map(|field| number[field].as_f64().unwrap());
    assert!(value - error <= -1.0 && value + error >= 0.0 && warnings.contains("kink"), "{number} {warnings}");
    assert_slope(slope(model, "steady -p d=1.00001", "d"), 0.0, 1e-7);
    assert_slope(slope(model, "steady -p d=0.99999 --numeric", "d"), -0.99999f64.powi(-2), 1e-5);
}

#[test]
fn a_parameter_may_be_at_the_edge_of_its_domain() {
    assert_slope(slope(INSPECTION, "transient --at 0.5 -p rate=0", "rate"), -0.5, 1e-6);
    let model = "param p = 1 transition t: -> ~ geom(p) measure m = X(t)^2";
    assert_slope(slope(model, "steady", "p"), 2.0, 1e-6);
    assert_slope(slope(model, "steady -p p=0.9999", "p"), 1.9998, 1e-6);
}

/// The availability is 1/(1 + r), and the unavailability r/(1 + r).
#[test]
fn tiny_changes_keep_their_digits() {
    let model =
        "param r = 1e-12 place up = 1 transition fail: up -> ~ exp(r) transition mend: -> up ~ det(1) if up == 0";
    for arguments in ["steady", "steady --numeric"] {
        assert_slope(slope(&format!("{model} measure m = P(up)"), arguments, "r"), -1.0 + 2e-12, 1e-5);
        assert_slope(slope(&format!("{model} measure m = P(up == 0)"), arguments, "r"), 1.0 - 2e-12, 1e-7);
    }
    assert_slope(slope(INSPECTION, "transient --at 0.5 -p rate=1e-15", "rate"), -0.5, 1e-5);
}
