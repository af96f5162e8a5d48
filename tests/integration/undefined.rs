//! A measure that has no value in some marking is undefined, and costs no other measure its value.

use regenet::{Arithmetic, Embedding, Method, Model, Options, Quantity, Result};

use crate::common::{exactly, net, run_on, simulation, times};

/// The net is in `a` for 2/3 of the time, and at the time t with probability 2/3 + exp(-3 t)/3.
const MODEL: &str = "param r = 2 place a = 1, b transition f: a -> b ~ exp(1) transition g: b -> a ~ exp(r)
    measure up = P(a) measure odd = E(a/b) measure later = odd + up measure flow = X(f | a/b > 0)
    measure given = E(1/b | b > 0)";

#[track_caller]
fn assert_only_faults_are_undefined<'a>(measure: impl Fn(&str) -> Result<&'a Quantity>, up: f64) {
    for name in ["odd", "later", "flow"] {
        assert_eq!(measure(name).unwrap_err().message(), "division by zero in marking {a}");
    }
    for (name, truth) in [("up", up), ("given", 1.0)] {
        let value = measure(name).unwrap();
        assert!((value.value() - truth).abs() <= 2.5 * value.error() + 1e-15, "{name} = {value}");
    }
}

#[test]
fn every_engine_goes_on() {
    let (net, by) = (net(MODEL), |method| Options::new().method(method));
    let common =
        [by(Method::Classes), by(Method::Renewal), by(Method::Supplementary), exactly(), simulation(0, 20_000)];
    let long_run = [by(Method::Pdpn).embedding(Embedding::E3), Options::new().arithmetic(Arithmetic::Numeric)];
    for options in common.iter().chain(&long_run) {
        let steady = net.steady(options).unwrap();
        assert_only_faults_are_undefined(|name| steady.measure(name), 2.0 / 3.0);
    }
    for options in common.iter().chain(&[by(Method::Laplace), by(Method::Phases)]) {
        let transient = net.transient(&times("1"), options).unwrap();
        assert_only_faults_are_undefined(|name| Ok(transient.measure(name)?[0]), (2.0 + (-3f64).exp()) / 3.0);
    }
    let forms = net.closed_form(&times("1"), &Options::new()).unwrap();
    assert!(forms.closed_form("up").is_ok() && forms.closed_form("odd").is_err());
    let formulas =
        Model::parse(MODEL).unwrap().build_symbolic(&["r"]).unwrap().symbolic_steady(&Options::new()).unwrap();
    assert_eq!(formulas.measure("up").unwrap().to_string(), "r/(r + 1)");
    for name in ["odd", "later", "flow"] {
        assert_eq!(formulas.measure(name).unwrap_err().message(), "division by zero in marking {a}");
    }
}

#[test]
fn a_fault_counts_only_where_the_query_meets_it() {
    let net = net("place a = 1, b transition f: a -> b ~ det(1) transition g: b -> a ~ det(1) measure m = E(1/a)
        place never transition late: a -> never ~ det(2) measure safe = E(1/(1 - never))");
    assert!(net.steady(&Options::new()).unwrap().measure("m").is_err());
    assert_eq!(net.transient(&times("0.5"), &simulation(0, 0).runs(4)).unwrap().measure("m").unwrap()[0].value(), 1.0);
    for options in [Options::new(), simulation(0, 10_000)] {
        assert!((net.steady(&options).unwrap().measure("safe").unwrap().value() - 1.0).abs() < 1e-12);
    }
}

#[test]
fn a_sweep_keeps_the_point() {
    let output = run_on(MODEL, "sweep --vary r=1,3 --format json");
    assert!(output.stderr.contains("measure `odd` is undefined at r = 1 and 1 other point: division by zero"));
    assert_eq!(output.json()["points"][1]["measures"]["up"]["exact"], "3/4");
}
