//! Whatever a caller passes, the answer is a value or an error.

use regenet::symbolic::{Density, Expolynomial, Piecewise, Variable, Zone};
use regenet::{Delay, Exact, Expr, MatrixModel, Method, Model, ModelFormat, Options, Rational, Scenario, Transition};

use crate::common::{net, q, times};

const LAMP: &str = "param r = 1 place on = 1 transition off: on -> ~ uniform(0, 2) transition back: -> on ~ exp(r) if on == 0 measure lit = P(on)";

#[test]
fn absurd_options_are_errors() {
    let lamp = net(LAMP);
    let absurd = [
        Options::new().epsilon(f64::NAN),
        Options::new().epsilon(0.0),
        Options::new().digits(usize::MAX),
        Options::new().max_states(0),
        Options::new().method(Method::Simulation).runs(0),
        Options::new().method(Method::Simulation).precision(f64::NAN),
    ];
    for options in absurd {
        assert!(lamp.steady(&options).is_err() && lamp.transient(&times("1"), &options).is_err(), "{options:?}");
    }
    assert!(lamp.steady(&Options::new().method(Method::Simulation).firings(0)).is_ok());
    assert!(lamp.with_erlang_delays(0).is_err());
}

#[test]
fn absurd_times_and_names_are_errors() {
    let (lamp, options) = (net(LAMP), Options::new());
    for scenario in [
        times("-1"),
        Scenario::at(Vec::<Rational>::new()),
        times("1e400"),
        times("1").shock("on", 0),
        times("1").stop_when("nobody"),
    ] {
        assert!(lamp.transient(&scenario, &options).is_err(), "{scenario:?}");
    }
    assert!(Scenario::until(1, 0).is_err() && Scenario::until(1, q("1e-30")).is_err());
    assert!(lamp.equilibrium_marginal("nobody", &options).is_err());
    assert!(Model::parse(LAMP).unwrap().build_symbolic(&["nobody"]).is_err());
    assert!(lamp.symbolic_steady(&options).is_err());
    let steady = lamp.steady(&options).unwrap();
    assert!(steady.measure("nobody").is_err());
    assert_eq!(steady.measure("lit").unwrap().to_decimal(0), "0.5");
}

#[test]
fn malformed_declarations_are_errors() {
    let none = Vec::<Expr>::new;
    let delays = [
        Delay::pdf([]),
        Delay::hypoexp(none()),
        Delay::hyperexp([1], none()),
        Delay::ph(none(), Vec::new()),
        Delay::ph(vec![1.into()], vec![none()]),
        Delay::det(Expr::infinity()),
        Delay::exp(Expr::call("min", none())),
        Delay::exp(Expr::call("P", none())),
    ];
    for delay in delays {
        assert!(Model::new().transition(Transition::new("t", delay.clone())).build().is_err(), "{delay}");
    }
    assert!(MatrixModel::new([[0, 1]], [[0]], [[0]]).to_model().is_err());
    assert!(MatrixModel::new([[0]], [[0]], [[0]]).start(7).to_model().is_err());
    let odd = Model::new().place("", 1).place("a b", 2).measure("x\ny", Expr::call("E", ["a b"]));
    assert_eq!(odd.export(ModelFormat::Stpn).unwrap().text(), "place unnamed = 1, a_b = 2\n\nmeasure x_y = E(a_b)\n");
}

#[test]
fn mismatched_algebra_is_an_error() {
    let (x, far) = (Variable::new(0), Variable::new(5));
    let (line, function) = (Zone::new(1), Expolynomial::variable(far));
    assert!(
        line.clone().at_least(far, 0).is_err() && line.range(far).is_err() && line.intersection(&Zone::new(2)).is_err()
    );
    assert!(!line.contains(&[]) && line.volume().is_err());
    assert!(function.evaluate(&[]).is_err() && Piecewise::new(line.clone(), function.clone()).is_err());
    assert!(!function.to_text(&[]).is_empty() && !line.clone().at_least(x, 0).unwrap().to_text(&[]).is_empty());
    let flat = Piecewise::new(line, 1.into()).unwrap();
    assert!(flat.integral().is_err() && flat.marginal(&[far]).is_err() && flat.evaluate(&[]).is_err());
    assert!(Density::new(&[], flat.clone()).is_err() && Density::new(&["x"], flat).is_err());
    assert!(Exact::from(1).checked_div(&0.into()).is_none() && Rational::new(1, 0).is_err());
    assert_eq!(Rational::new(i64::MIN, -1).unwrap().to_string(), "9223372036854775808");
}
