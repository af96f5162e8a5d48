//! The steady state against values derived by hand, and against other tools.

use crate::common::{assert_steady, exact, exactly, net, read, refusal};
use regenet::{Accuracy, Arithmetic, ErrorKind, Options};

#[test]
fn the_producer_consumer_has_the_papers_probabilities() {
    let steady = read(crate::common::PRODUCER_CONSUMER).steady(&Options::new()).unwrap();
    let markings: Vec<String> =
        steady.markings().map(|(marking, probability)| format!("{marking} {probability}")).collect();
    assert_eq!(
        markings,
        ["{pIn1, pIn2} 77/293", "{pIn2, pOut1} 3/293", "{pIn1, pOut2} 93/293", "{pOut1, pOut2} 120/293"]
    );
}

// The first three are exact integrals of order statistics; the last two are Sirio's.
#[test]
fn benchmark_models_agree_with_independent_values() {
    let cases = [
        ("forkjoin", Some(6), "first_is_last", 0.00113555950352964),
        ("mixed", Some(3), "running", 1.22291170652046),
        ("mixed", Some(6), "first_is_last", 0.0185491155879087),
        ("rejuvenation", None, "unavailable", 0.0459090562084324),
        ("fischer", Some(2), "latency", 1.9506188119895),
    ];
    for (model, size, measure, expected) in cases {
        let mut written = regenet::Model::read(format!("benches/models/{model}.stpn")).unwrap();
        size.into_iter().for_each(|size| written.set_parameter("N", size).unwrap());
        let steady = written.build().unwrap().steady(&Options::new()).unwrap();
        let value = steady.measure(measure).unwrap().value();
        assert!((value / expected - 1.0).abs() < 1e-10, "{model}: {value}");
    }
}

#[test]
fn the_bounded_result_holds_the_exact_one_at_any_digits() {
    let net = read("benches/models/fischer.stpn");
    let closed = net.steady(&exactly()).unwrap();
    let numeric = net.steady(&Options::new().arithmetic(Arithmetic::Numeric).digits(60)).unwrap();
    for ((_, closed), (name, numeric)) in closed.measures().zip(numeric.measures()) {
        let (closed, numeric) = (closed.unwrap(), numeric.unwrap());
        assert_eq!((closed.accuracy(), numeric.accuracy()), (Accuracy::Exact, Accuracy::Bounded));
        assert_eq!(numeric.to_decimal(60), closed.to_decimal(60), "{name}");
        assert!(numeric.error() < 1e-60);
    }
}

#[test]
fn a_periodic_net_has_a_time_average() {
    assert_steady(
        "place a = 1, b transition ab: a -> b ~ det(1) transition ba: b -> a ~ const(4) step 1/2",
        &[("P(a)", "1/3"), ("X(ab)", "1/3")],
    );
}

#[test]
fn a_reducible_net_weights_its_ends_by_their_probabilities() {
    // `stop` wins with probability exp(-1). Otherwise the net alternates between 1 unit in `b` and 3 in `c`.
    let model = "place a = 1, b, c, dead
        transition stop: a -> dead ~ det(1)    transition go: a -> b ~ exp(1)
        transition bc: b -> c ~ uniform(0, 2)  transition cb: c -> b ~ erlang(3, 1)";
    assert_steady(
        model,
        &[
            ("P(dead)", "exp(-1)"),
            ("P(b)", "(1 - exp(-1))/4"),
            ("P(a)", "0"),
            ("X(cb)", "(1 - exp(-1))/4"),
            ("X(go)", "0"),
        ],
    );
    assert_steady("place a = 2 transition never: a -> ~ exp(0)", &[("E(a)", "2"), ("X(never)", "0")]);
}

#[test]
fn ties_go_by_priority_and_then_by_weight() {
    let model = "place a = 1, b, c
        transition low:   a -> b ~ det(1) weight 100
        transition left:  a -> b ~ det(1) priority 1
        transition right: a -> c ~ det(1) priority 1 weight 3*a
        transition idle:  a -> c ~ det(1) priority 1 weight 0
        transition ba: b -> a ~ imm  transition ca: c -> a ~ det(4)";
    assert_steady(
        model,
        &[("X(low)", "0"), ("X(idle)", "0"), ("X(left)", "1/16"), ("X(right)", "3/16"), ("X(ba)", "1/16")],
    );
}

#[test]
fn a_tie_between_sums_of_fixed_delays_is_exact() {
    let model = "place a = 1, b, open = 1
        transition first:  a -> b ~ det(0.1)
        transition second: b + open -> a + open ~ det(0.2)
        transition limit:  open -> open ~ det(0.3) update a = 1, b = 0";
    assert_steady(model, &[("X(second)", "5/3"), ("X(limit)", "5/3")]);
}

#[test]
fn an_immediate_transition_ties_with_a_fixed_timer_that_has_run_out() {
    let model = "place a = 1, b = 1, c, done
        transition one:  a -> c ~ det(1) priority 1
        transition two:  b -> done ~ det(1)
        transition grab: b + c -> 2*done ~ imm weight 3
        transition pass: c -> done ~ imm if b == 0
        transition back: 2*done -> a + b ~ det(1)";
    assert_steady(model, &[("X(grab)", "3/8"), ("X(two)", "1/8"), ("X(pass | done == 1)", "1/8")]);
}

#[test]
fn loops_of_immediate_transitions_are_summed_while_a_timer_runs() {
    // A round lasts 2. With probability 1 - exp(-2) it has a toss, which is repeated twice on average.
    let model = "place ready = 1, toss
        transition round: -> ~ det(2) update ready = 1
        transition begin: ready -> toss ~ exp(1)
        transition again: toss -> toss ~ imm weight 2
        transition leave: toss -> ~ imm";
    assert_steady(model, &[("X(again)", "1 - exp(-2)"), ("X(leave)", "(1 - exp(-2))/2")]);
    assert_eq!(net(model).equilibrium(&exactly()).unwrap().classes().count(), 2);
}

#[test]
fn a_regeneration_may_carry_a_timer_of_fixed_age() {
    // In each 6 units, the light is off only from 3 to 4: at 6, `fast` fires last.
    assert_steady(
        "place lit transition fast: -> ~ det(2) update lit = 1 transition slow: -> ~ det(3) priority 1 update lit = 0",
        &[("P(lit)", "5/6")],
    );
    // The job is looked at after each whole unit of time, so it is seen once or twice with probability 1/3 each.
    let model = "transition job: -> ~ uniform(0, 3) resets look  transition look: -> ~ det(1)";
    assert_steady(model, &[("X(look)", "2/3"), ("X(job)", "2/3")]);
    let trees = net(model).class_trees(&exactly()).unwrap();
    assert_eq!(
        trees.regenerations().iter().map(ToString::to_string).collect::<Vec<_>>(),
        ["{}", "{}, job aged 1", "{}, job aged 2"]
    );
}

#[test]
fn semantics_policies_and_resets_decide_whether_a_timer_survives() {
    // `touch` comes after 1 and takes `server` for no time. A surviving `serve` ends the round after 3, a new one after 4.
    let model = |extra: &str, touch: &str, serve: &str| {
        format!(
            "{extra} place server = 1, once = 1
            transition touch: once {touch}
            transition serve: server -> server + once ~ det(3) {serve}"
        )
    };
    let (through, beside) = ("+ server -> server ~ det(1)", "-> ~ det(1)");
    let cases = [
        (model("", through, ""), "1/4"),
        (model("semantics atomic", through, ""), "1/3"),
        (model("", through, "policy prs"), "1/3"),
        (model("", beside, ""), "1/3"),
        (model("", beside, "policy resample"), "1/4"),
        (model("", "-> ~ det(1) resets serve", "policy prs"), "1/4"),
        (model("", "+ server -> ~ det(1) update server = 1", ""), "1/4"),
        (
            model("semantics atomic place held transition back: held -> server ~ imm", "+ server -> held ~ det(1)", ""),
            "1/4",
        ),
        (model("place held transition back: held -> server ~ imm", "+ server -> held ~ det(1)", "policy age"), "1/3"),
    ];
    cases.iter().for_each(|(model, rate)| assert_steady(model, &[("X(serve)", rate)]));
}

#[test]
fn arguments_are_read_when_a_timer_is_sampled_but_rates_follow_the_marking() {
    let model = |delay: &str| {
        format!(
            "place n = 3 transition drop: -> ~ imm if n == 3 update n = 1 transition work: -> ~ {delay} update n = 3"
        )
    };
    assert_steady(&model("det(n)"), &[("X(work)", "1/3")]);
    assert_steady(&model("pdf(1/n on [0, n])"), &[("X(work)", "2/3")]);
    assert_steady(&model("erlang(2, n)"), &[("X(work)", "1/2")]);
}

#[test]
fn arcs_and_updates_read_the_right_marking() {
    let model = "place pile, out, a = 1, b = 2
        transition add:   -> pile ~ det(1) if pile < 3
        transition flush: (max(pile, 3))*pile + (out)*out -> (2*pile)*out ~ det(1) update a = b + pile, b = a";
    assert_steady(model, &[("E(pile)", "3/2"), ("E(out)", "6"), ("E(a)", "3/2"), ("P(a == b)", "0")]);
}

#[test]
fn unbounded_supports_and_phase_type_delays_have_their_means() {
    let cases = [
        ("hypoexp([1, 2, 2])", "1/2"),
        ("hyperexp([1/4, 3/4], [1, 3])", "2"),
        ("ph([1/2, 1/2], [[-2, 1], [0, -1]])", "1"),
        ("truncexp(2, 1, inf)", "2/3"),
        ("truncexp(-1, 0, 1)", "exp(1) - 1"),
        ("pdf(x on [0, 1], exp(2 - 2*x) on [1, inf])", "12/13"),
        ("pdf(exp(-x)/(1 - exp(-1)) on [0, 1])", "(exp(1) - 1)/(exp(1) - 2)"),
        ("triangular(0, 0, 3)", "1"),
        ("uniform(2, 2)", "1/2"),
        ("gamma(3, 2)", "2/3"),
    ];
    cases.iter().for_each(|(delay, rate)| assert_steady(&format!("transition t: -> ~ {delay}"), &[("X(t)", rate)]));
}

#[test]
fn nothing_is_pruned_for_being_improbable() {
    let model = "place up = 1, down
        transition fail: up -> down ~ det(1000)  transition renew: up -> up ~ exp(1)  transition mend: down -> up ~ det(1)";
    assert_steady(model, &[("P(down)", "exp(-1000)")]);
}

#[test]
fn measures_combine_exactly_where_they_can() {
    let model = "place q transition up: -> q ~ exp(1) if q < 2 transition down: q -> ~ exp(2)";
    assert_steady(
        model,
        &[
            ("E(q | q > 0)", "4/3"),
            ("P(q == 2 | q > 0)", "1/3"),
            ("E(exp(-q))", "(4 + 2*exp(-1) + exp(-2))/7"),
            ("exp(-7*P(q == 0))", "exp(-4)"),
            ("max(P(q), 1/2) + floor(7*E(q))", "9/2"),
        ],
    );
    let net = net(&format!(
        "{model} measure spread = (E(q^2) - E(q)^2)^0.5 measure never = P(q | q > 2) measure later = never + 1"
    ));
    let steady = net.steady(&Options::new().digits(40)).unwrap();
    // sqrt(26)/7, by mpmath.
    assert_eq!(steady.measure("spread").unwrap().to_decimal(40), "0.7284313590846835471468891584318259985091");
    assert_eq!(steady.measure("later").unwrap_err().message(), "division by zero");
    assert_eq!(net.steady(&exactly()).unwrap_err().kind(), ErrorKind::NotApplicable);
}

#[test]
fn a_firing_that_timing_rules_out_is_never_tried() {
    assert_steady(
        "place a = 1 transition early: a -> a ~ uniform(0, 1) transition late: a -> ~ uniform(1, 2) update a = -1",
        &[("X(early)", "2")],
    );
}

#[test]
fn what_state_classes_cannot_treat_is_refused_with_its_cause() {
    let options = Options::new().method(regenet::Method::Classes).max_states(2000);
    let cases = [
        ("place a = 1 transition t: a -> a ~ weibull(2, 1)", ErrorKind::NotApplicable, "`weibull` of `t`"),
        (
            "place a = 1, b transition ping: a -> b ~ imm transition pong: b -> a ~ imm",
            ErrorKind::Timeless,
            "`ping`, `pong`",
        ),
        ("place a transition more: -> a ~ imm", ErrorKind::Limit, "place `a`"),
        ("place q transition come: -> q ~ exp(2) transition go: q -> ~ det(1)", ErrorKind::Limit, "place `q`"),
        (
            "place on = 1 transition flip: -> ~ det(1) update on = 1 - on transition job: -> ~ det(3) if on policy prs",
            ErrorKind::NotApplicable,
            "pauses",
        ),
        (
            "place n = 1 transition flip: -> ~ det(1) if n == 1 update n = 2 transition job: -> ~ erlang(2, n)",
            ErrorKind::NotApplicable,
            "rates",
        ),
        (
            "place a = 1 transition t: a -> ~ det(1) update a = a - 1",
            ErrorKind::Invalid,
            "negative token count, -1, in transition `t` in marking {a}",
        ),
        (
            "place a = 1 transition t: a -> (a/2)*a ~ det(1)",
            ErrorKind::Invalid,
            "fractional token count, 1/2, in transition `t`",
        ),
        ("place a = 1 transition t: -> ~ exp(a - 2)", ErrorKind::Invalid, "in transition `t` in marking {a}"),
        (
            "place a = 1 transition s: a -> ~ imm weight 0 transition t: a -> ~ imm weight a - 1",
            ErrorKind::Invalid,
            "every weight is 0 (`s`, `t`)",
        ),
    ];
    for (model, kind, words) in cases {
        let error = refusal(model, &options);
        assert!(error.kind() == kind && error.message().contains(words), "{error:?}");
    }
}

#[test]
fn unbounded_memory_is_diagnosed_with_its_cycle() {
    let cases = [
        (
            "transition poll: -> ~ exp(1) transition job: -> ~ uniform(1, 2)",
            "the cycle `poll` can repeat any number of times without a regeneration: the timer of `job`",
        ),
        ("transition left: -> ~ uniform(1, 2) transition right: -> ~ uniform(1, 3)", "without a regeneration"),
        (
            "transition tick: -> ~ det(1) transition job: -> ~ erlang(2, 1) resets tick",
            "the cycle `tick` can repeat any number of times, which makes endlessly many",
        ),
    ];
    for (model, words) in cases {
        let error = refusal(model, &exactly().method(regenet::Method::Classes));
        assert!(error.kind() == ErrorKind::NotApplicable && error.message().contains(words), "{error:?}");
    }
    // Here the markings repeat too, but the delays bound how often: the second tick comes with probability 1/2.
    let bounded =
        net("transition tick: -> ~ uniform(1, 2) transition job: -> ~ det(3) resets tick measure ticks = X(tick)");
    assert_eq!(bounded.steady(&exactly()).unwrap().measure("ticks").unwrap().exact(), Some(&exact("1/2")));
}
