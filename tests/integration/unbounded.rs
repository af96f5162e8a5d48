//! Nets with unbounded memory, whose trees are cut at a proved bound.

use regenet::{Accuracy, ErrorKind, Method, Options, Process};

use crate::common::{assert_covers, exactly, net, times};

/// The stream does not touch the timers, so their measures are those of the net without it.
const TIMERS: &str = "place a = 1, b = 1, done, n
    transition left:  a -> done ~ uniform(0, 2)  transition right: b -> done ~ erlang(2, 2)
    transition join:  2*done -> a + b ~ det(1)
    measure half = P(done == 1)  measure rounds = X(join)";
const STREAM: &str = "transition poll: -> ~ exp(1) update n = 1 - n  measure odd = P(n)  measure polls = X(poll)";

fn within(epsilon: f64) -> Options {
    Options::new().method(Method::Classes).epsilon(epsilon)
}

#[test]
fn the_steady_bound_covers_the_truth_and_meets_epsilon() {
    let truth = net(TIMERS).steady(&exactly()).unwrap();
    for epsilon in [1e-2, 1e-8] {
        let steady = net(&format!("{TIMERS} {STREAM}")).steady(&within(epsilon)).unwrap();
        let known =
            truth.measures().map(|(name, value)| (name, value.unwrap().value())).chain([("odd", 0.5), ("polls", 1.0)]);
        known.for_each(|(name, value)| assert_covers(steady.measure(name).unwrap(), value, name));
        let odd = steady.measure("odd").unwrap();
        assert!(odd.accuracy() == Accuracy::Bounded && odd.error() <= epsilon);
    }
}

#[test]
fn the_transient_error_covers_the_truth_and_meets_epsilon() {
    let truth = net(TIMERS).transient(&times("1 3"), &exactly()).unwrap();
    for epsilon in [1e-2, 1e-8] {
        let transient = net(&format!("{TIMERS} {STREAM}")).transient(&times("1 3"), &within(epsilon)).unwrap();
        for (index, time) in [1.0f64, 3.0].into_iter().enumerate() {
            assert_covers(
                transient.measure("half").unwrap()[index],
                truth.measure("half").unwrap()[index].value(),
                "half",
            );
            assert_covers(transient.measure("polls").unwrap()[index], 1.0, "polls");
            let odd = transient.measure("odd").unwrap()[index];
            assert_covers(odd, (1.0 - (-2.0 * time).exp()) / 2.0, "odd");
            assert!(odd.accuracy() == Accuracy::Estimated && odd.error() <= epsilon);
        }
    }
    let constant =
        net(&format!("{TIMERS} {STREAM}")).transient(&times("0 1").from_equilibrium(), &within(1e-3)).unwrap();
    constant.measure("odd").unwrap().into_iter().for_each(|odd| assert_covers(odd, 0.5, "from equilibrium"));
}

#[test]
fn an_endless_timer_beside_a_clock_is_cut_too() {
    // The light is on for what a job takes beyond 1, which is 3/e on average.
    let net = net(
        "place lit transition tick: -> ~ det(1) update lit = 1 transition job: -> ~ erlang(2, 1) resets tick update lit = 0 measure on = P(lit)",
    );
    assert_covers(net.steady(&within(1e-10)).unwrap().measure("on").unwrap(), 1.5 * (-1.0f64).exp(), "");
    assert_eq!(net.check(&within(1e-10)).unwrap().process(), Process::Regenerative);
}

#[test]
fn a_reducible_net_is_cut_in_each_of_its_ends() {
    // An even number of polls in one unit of time has probability (1 + exp(-2))/2.
    let net = net("place open = 1, n, busy
        transition poll:  -> ~ exp(1) if open + busy update n = 1 - n
        transition close: open -> (1 - n)*busy ~ det(1)
        transition work:  busy -> busy ~ uniform(0, 2)
        measure alive = P(busy)  measure done = X(work)");
    let steady = net.steady(&within(1e-6)).unwrap();
    ["alive", "done"]
        .iter()
        .for_each(|name| assert_covers(steady.measure(name).unwrap(), (1.0 + (-2.0f64).exp()) / 2.0, name));
}

#[test]
fn a_net_that_never_regenerates_has_a_transient_but_no_steady_state() {
    let net = net(
        "place lit transition left: -> ~ uniform(1, 2) update lit = 1 transition right: -> ~ uniform(1, 3) update lit = 0 measure on = P(lit)",
    );
    // At 2, `left` has fired once, and `right` later with probability 1/4.
    let closed = net.transient(&times("2 5"), &exactly()).unwrap();
    assert_eq!(closed.measure("on").unwrap()[0].to_string(), "3/4");
    let cut = net.transient(&times("5"), &within(1e-2)).unwrap();
    assert_covers(cut.measure("on").unwrap()[0], closed.measure("on").unwrap()[1].value(), "");
    assert_eq!(cut.measure("on").unwrap()[0].accuracy(), Accuracy::Estimated);
    let error = net.steady(&within(1e-2)).unwrap_err();
    assert!(error.kind() == ErrorKind::NotApplicable && error.help().unwrap().contains("does not regenerate"));
}
