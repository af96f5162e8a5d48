//! Transient values, closed forms and kernels.

use regenet::symbolic::Expolynomial;
use regenet::{Accuracy, ErrorKind, Exact, Expr, Net, Options, Scenario, Transient};

use crate::common::random::{CLASS_DELAYS, fork_join};
use crate::common::{PRODUCER_CONSUMER, assert_covers, exact, exactly, net, q, read, times};

const REPAIR: &str = "place up = 1, down
    transition fail: up -> down ~ exp(1)  transition mend: down -> up ~ det(1)
    measure available = P(up)  measure repairs = X(mend)";

/// Checks a measure both exactly and numerically.
#[track_caller]
fn assert_values(net: &Net, scenario: &Scenario, measure: &str, expected: &[&str]) {
    let expected: Vec<Exact> = expected.iter().map(|text| exact(text)).collect();
    let closed = net.transient(scenario, &exactly()).unwrap();
    assert_eq!(
        closed.measure(measure).unwrap().into_iter().map(|value| value.exact().unwrap().clone()).collect::<Vec<_>>(),
        expected
    );
    for (value, truth) in
        net.transient(scenario, &Options::new()).unwrap().measure(measure).unwrap().into_iter().zip(expected)
    {
        assert_covers(value, truth.to_f64(), measure);
        assert!(value.error() < 1e-10);
    }
}

fn all_values(transient: &Transient) -> Vec<&regenet::Quantity> {
    transient.measures().flat_map(|(_, values)| values).map(Result::unwrap).collect()
}

// By exact convolution in another program.
#[test]
fn the_producer_consumer_has_the_known_transient() {
    let expected = ["9/16", "3/128", "33149/71680", "740754143/7046430720", "197036799739455707/460450988399001600"];
    assert_values(&read(PRODUCER_CONSUMER), &times("0.5 1.5 2.5 3.75 7.5"), "both_busy", &expected);
}

#[test]
fn the_reported_error_covers_the_true_one() {
    let mut compared = 0;
    for seed in 0..40 {
        let text = fork_join(seed, CLASS_DELAYS, &["resample"]);
        let net = net(&text);
        for scenario in [times("0 1/2 1 1.9 2.5"), times("1 2.5").cumulative()] {
            let closed = match net.transient(&scenario, &exactly()) {
                Err(error) if error.kind() == ErrorKind::NotApplicable => continue,
                other => other.unwrap(),
            };
            for epsilon in [1e-4, 1e-11] {
                let numeric = net.transient(&scenario, &Options::new().epsilon(epsilon)).unwrap();
                all_values(&numeric)
                    .into_iter()
                    .zip(all_values(&closed))
                    .for_each(|(value, truth)| assert_covers(value, truth.value(), &text));
                assert!(numeric.measure("first").unwrap().iter().all(|value| value.error() <= 2.5 * epsilon), "{text}");
            }
            compared += 1;
        }
    }
    assert!(compared >= 40, "{compared}");
}

#[test]
fn a_start_from_equilibrium_stays_constant() {
    let models = [
        "benches/models/fischer.stpn",
        "benches/models/mixed.stpn",
        "benches/models/rejuvenation.stpn",
        PRODUCER_CONSUMER,
    ];
    for net in
        models.map(read).into_iter().chain((0..25).map(|seed| net(&fork_join(seed, CLASS_DELAYS, &["resample"]))))
    {
        let steady = net.steady(&Options::new()).unwrap();
        let transient = net.transient(&times("0 0.3 1 7.7").from_equilibrium(), &Options::new()).unwrap();
        for (name, values) in transient.measures() {
            values
                .into_iter()
                .for_each(|value| assert_covers(value.unwrap(), steady.measure(name).unwrap().value(), name));
        }
    }
    let closed = read(PRODUCER_CONSUMER).closed_form(&Scenario::at([6]).from_equilibrium(), &Options::new()).unwrap();
    let segments = closed.closed_form("both_busy").unwrap().numerator().segments();
    assert_eq!((segments.len(), segments[0].function()), (1, &Expolynomial::from(q("77/293"))));
}

#[test]
fn a_shock_lets_running_timers_run_on() {
    // The flag lasts for the residual life of the clock, whose survival function is (1 - t/2)^2.
    let clock = net("place flag transition tick: -> ~ uniform(0, 2) update flag = 0 measure waiting = P(flag)");
    assert_values(
        &clock,
        &times("0 1/2 1 3").from_equilibrium().shock("flag", 1).stop_when(!Expr::from("flag")),
        "waiting",
        &["1", "9/16", "1/4", "0"],
    );
    // Half of the time a repair is under way, with a uniform time left; otherwise one begins. Then nothing fails again.
    let scenario = times("1/2 1").from_equilibrium().shock("up", 0).shock("down", 1).stop_when("up");
    assert_values(&net(REPAIR), &scenario, "available", &["1/4", "1"]);
    assert_eq!(
        net(REPAIR).transient(&times("1").shock("up", 0), &Options::new()).unwrap_err().kind(),
        ErrorKind::Invalid
    );
}

#[test]
fn jumps_land_exactly_and_values_are_right_continuous() {
    let ring = net(
        "place a = 1, b transition ab: a -> b ~ det(0.1) transition ba: b -> a ~ det(0.2) measure home = P(a) measure laps = X(ba)",
    );
    assert_values(&ring, &times("0.1 0.3 299.99999999999999 300 300.1"), "home", &["0", "1", "0", "1", "0"]);
    assert_values(&ring, &times("0.3 0.5"), "laps", &["0", "0"]);
    assert_values(&ring, &times("0.29 0.3 30").cumulative(), "laps", &["0", "1", "100"]);
    assert_values(&net(REPAIR), &times("0.5 1 1.5"), "repairs", &["0", "1", "exp(-1/2)"]);
}

#[test]
fn cumulative_measures_are_integrals() {
    let net = net("place start = 1, running transition go: start -> running ~ imm
        transition finish: running -> ~ exp(1/2)  transition give_up: running -> ~ det(6)
        measure busy = P(running)  measure idle = 1 - busy  measure begun = X(go)  measure odds = busy / idle");
    let scenario = times("0 10").cumulative();
    assert_values(&net, &scenario, "busy", &["0", "2 - 2*exp(-3)"]);
    assert_values(&net, &scenario, "idle", &["0", "8 + 2*exp(-3)"]);
    assert_values(&net, &scenario, "begun", &["1", "1"]);
    assert!(
        net.transient(&scenario, &Options::new())
            .unwrap()
            .measure("odds")
            .unwrap_err()
            .message()
            .contains("not linear")
    );
}

#[test]
fn a_stop_gives_first_passage_and_ignores_markings_within_a_firing() {
    assert_values(&net(REPAIR), &times("2").stop_when("down"), "available", &["exp(-2)"]);
    let net = net(
        "place a = 1, done transition spin: a -> a ~ det(2) transition end: -> done ~ det(3) if done == 0 measure over = P(done)",
    );
    assert_values(&net, &times("3").stop_when(Expr::from("a").equals(0)), "over", &["1"]);
}

#[test]
fn a_long_horizon_reaches_the_steady_state_and_the_grid_does_not_matter() {
    let odd = "place a = 1, b transition s: a -> b ~ uniform(0.31415926, 1.2345678) transition t: b -> a ~ det(0.7071067) measure m = P(a)";
    let stiff = "place a = 1, b, c transition s: a -> b ~ exp(1e4) transition t: b -> a ~ exp(1e4)
        transition u: b -> c ~ exp(1) transition v: c -> a ~ det(3) measure m = P(c)";
    for (model, epsilon) in [(odd, 1e-10), (stiff, 1e-7)] {
        let (net, options) = (net(model), Options::new().epsilon(epsilon));
        let coarse = net.transient(&times("2 2000"), &options).unwrap();
        assert_covers(
            coarse.measure("m").unwrap()[1],
            net.steady(&options).unwrap().measure("m").unwrap().value(),
            model,
        );
        let fine = net.transient(&Scenario::until(2000, 2).unwrap(), &options).unwrap();
        assert_eq!(fine.measure("m").unwrap()[1].value(), coarse.measure("m").unwrap()[0].value());
    }
    assert_eq!(net(odd).transient(&times("1e9"), &Options::new()).unwrap_err().kind(), ErrorKind::NotConverged);
}

#[test]
fn narrow_peaks_are_not_missed() {
    // The 20th firing is due after 20 + 0.001 * (a sum of 20 uniform numbers), so by symmetry half have come by 20.01.
    let net = net("place n transition t: -> ~ uniform(1, 1.001) update n = 1 - n measure odd = P(n)");
    let transient = net.transient(&times("20.01 40.5"), &Options::new()).unwrap();
    transient
        .measure("odd")
        .unwrap()
        .into_iter()
        .zip([0.5, 0.0])
        .for_each(|(value, truth)| assert_covers(value, truth, ""));
}

#[test]
fn closed_forms_hold_for_all_times_or_say_why_not() {
    let workflow =
        net("place a = 1, b = 1, done transition s: a -> done ~ uniform(0, 2) transition t: b -> done ~ exp(1)
        measure finished = P(done == 2)  measure left = P(a | done == 1)  measure root = finished^0.5");
    let transient = workflow.closed_form(&Scenario::default(), &Options::new()).unwrap();
    assert_eq!(
        transient.closed_form("finished").unwrap().to_string(),
        "t/2 - t*exp(-t)/2  on  0 <= t < 2\n1 - exp(-t)  on  t >= 2"
    );
    assert_eq!(transient.closed_form("left").unwrap().evaluate(&q("1")).unwrap(), exact("1 - exp(-1)"));
    assert_eq!(transient.closed_form("root").unwrap_err().kind(), ErrorKind::NotApplicable);

    let refusal = |model: &str, scenario: Scenario| {
        net(model)
            .closed_form(&scenario, &Options::new().method(regenet::Method::Classes))
            .unwrap_err()
            .message()
            .to_owned()
    };
    assert!(refusal(REPAIR, Scenario::default()).contains("recur"));
    let late_loop = "place a = 1, b transition s: a -> b ~ det(5) transition t: b -> b ~ exp(1) measure m = P(b)";
    assert!(
        refusal(&late_loop.replace("exp(1)", "uniform(0, 1)"), times("6")).contains("can be as short as one likes")
    );
    assert_values(&net(late_loop), &times("4"), "m", &["0"]);
    let polled = net("transition poll: -> ~ exp(3) transition job: -> ~ det(2) measure m = X(poll)");
    let found = polled.closed_form(&times("1"), &Options::new().method(regenet::Method::Classes)).unwrap();
    assert_eq!(found.formula("m").unwrap().value(&q("1"), &[], 15).unwrap().exact(), Some(&exact("3")));
}

#[test]
fn kernels_are_exact_and_account_for_all_probability() {
    let kernels = net(REPAIR).kernels(&Options::new()).unwrap();
    let global: Vec<String> = kernels
        .global()
        .map(|(from, to, entry)| format!("{from} {to} {} {}", entry.distribution(), entry.jumps().len()))
        .collect();
    assert_eq!(global, ["0 1 1 - exp(-x)  on  x >= 0 0", "1 0 1  on  x >= 1 1"]);
    for seed in 0..30 {
        let kernels = net(&fork_join(seed, CLASS_DELAYS, &["resample"])).kernels(&Options::new()).unwrap();
        for (row, time) in
            (0..kernels.regenerations().len()).flat_map(|row| ["0", "1", "7/5"].map(|time| (row, q(time))))
        {
            let staying = kernels.local().filter(|entry| entry.0 == row).map(|entry| entry.2.evaluate(&time));
            let gone =
                kernels.global().filter(|entry| entry.0 == row).map(|entry| entry.2.distribution().evaluate(&time));
            assert_eq!(staying.chain(gone).sum::<Exact>(), 1.into(), "seed {seed}");
        }
    }
    assert_eq!(
        net(REPAIR).transient(&times("1"), &Options::new()).unwrap().measure("available").unwrap()[0].accuracy(),
        Accuracy::Estimated
    );
}
