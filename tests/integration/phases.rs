//! Phase-type delays in continuous time, in discrete time and in both.

use regenet::{Embedding, ErrorKind, Method, Options, Scenario, Synchrony};

use crate::common::random::{fork_join, one_at_a_time, slotted};
use crate::common::{assert_covers, assert_near, exact, exactly, net, read, refusal, run_on, simulation, times};

const EMBEDDINGS: [Embedding; 4] = [Embedding::E0, Embedding::E1, Embedding::E2, Embedding::E3];

fn by(method: Method) -> Options {
    Options::new().method(method)
}

#[test]
fn phases_and_state_classes_give_the_identical_value() {
    let delays = ["imm", "exp(1)", "exp(1/2 + P)", "erlang(2, 2)", "hypoexp([1, 3])", "hyperexp([1/3, 2/3], [1, 2])"];
    for seed in 0..20 {
        let text = fork_join(seed, &delays, &["resample"])
            .replace("det(1)", "exp(1)")
            .replace("uniform(0, 1)", "erlang(2, 1)");
        let [phases, classes] =
            [Method::Phases, Method::Classes].map(|method| net(&text).steady(&exactly().method(method)).unwrap());
        for ((name, value), (_, truth)) in phases.measures().zip(classes.measures()) {
            assert_eq!(value.unwrap().exact(), truth.unwrap().exact(), "{name} of {text}");
        }
        for scenario in [times("0 0.7 4"), times("0 2.5").cumulative()] {
            let [phases, classes] =
                [Method::Phases, Method::Classes].map(|method| net(&text).transient(&scenario, &by(method)).unwrap());
            for ((name, values), (_, truths)) in phases.measures().zip(classes.measures()) {
                values.into_iter().zip(truths).for_each(|(value, truth)| {
                    assert!((value.unwrap().value() - truth.unwrap().value()).abs() < 1e-9, "{name} of {text}")
                });
            }
        }
    }
}

#[test]
fn paused_phases_and_varying_rates_agree_with_simulation() {
    let delays = [
        "erlang(3, 1 + s)",
        "hyperexp([1/4, 3/4], [1/2, 1 + s])",
        "ph([1/2, 1/2], [[-3, 1], [1, -2]])",
        "det(1/2 + s/4)",
        "uniform(0, 2)",
    ];
    for seed in 0..12 {
        let text = one_at_a_time(seed, &delays, true, seed % 2 == 0);
        let net = net(&text).with_erlang_delays(1 + seed as u32 % 3).unwrap();
        let solved = net.steady(&by(Method::Phases)).unwrap();
        for ((name, estimate), (_, truth)) in
            net.steady(&simulation(seed, 200_000)).unwrap().measures().zip(solved.measures())
        {
            assert_near(estimate.unwrap(), truth.unwrap().value(), &format!("{name} of {text}"));
        }
    }
}

#[test]
fn an_erlang_delay_keeps_the_mean() {
    let cases = [
        ("det(3)", "3"),
        ("triangular(0, 1, 5)", "2"),
        ("geom(1/4, 3) step 1/2", "6"),
        ("duniform(0, 3)", "3/2"),
        ("dph([1, 0, 0], [[0, 1/2, 0], [1/2, 0, 0], [0, 0, 1/2]])", "2"),
        ("pareto(4, 3)", "4"),
        ("gamma(1/2, 2)", "1/4"),
    ];
    for (delay, mean) in cases {
        let steady = net(&format!("transition t: -> ~ {delay} measure m = 1/X(t)"))
            .with_erlang_delays(4)
            .unwrap()
            .steady(&exactly().method(Method::Phases))
            .unwrap();
        assert_eq!(
            (steady.measure("m").unwrap().exact(), steady.statistics().states()),
            (Some(&exact(mean)), 4),
            "{delay}"
        );
    }
    assert_eq!(
        net("transition t: -> ~ pareto(1, 1)").with_erlang_delays(2).unwrap_err().kind(),
        ErrorKind::NotApplicable
    );
    assert!(
        refusal("transition t: -> ~ det(1)", &by(Method::Phases)).help().unwrap().contains("Net::with_erlang_delays")
    );
    assert_eq!(run_on("transition t: -> ~ det(1)", "steady --erlang 0").status, 2);
}

/// With `p = 1 - (1 + 1/(2k))^-k`, a renewal argument gives `4/(9 + 3p)`.
#[test]
fn long_erlang_delays_are_eliminated() {
    let steady =
        read("papers/bobbio-telek/case-5.stpn").with_erlang_delays(200).unwrap().steady(&by(Method::Phases)).unwrap();
    assert_eq!(steady.statistics().states(), 201 * 201);
    assert_covers(
        steady.measure("s1").unwrap(),
        4.0 / (9.0 - 3.0 * (-200.0 * (1.0f64 / 400.0).ln_1p()).exp_m1()),
        "s1",
    );
}

/// Four independent queues, so the probabilities are products.
#[test]
fn a_large_chain_is_within_its_error() {
    let queue = |name: char| {
        format!(
            "place {name}\n transition in_{name}: -> {name} ~ exp(1) if {name} < 15\n transition out_{name}: {name} -> ~ exp(2)\n"
        )
    };
    let text = "abcd".chars().map(queue).collect::<String>()
        + "measure empty = P(a + b + c + d == 0) measure first = P(a == 0)";
    let steady = net(&text).steady(&by(Method::Phases)).unwrap();
    assert_eq!(steady.statistics().states(), 65_536);
    assert_covers(steady.measure("empty").unwrap(), (0.5 / (1.0 - 0.5f64.powi(16))).powi(4), "empty");
    let alone = net(&(queue('a') + "measure first = P(a == 0)")).transient(&times("3"), &by(Method::Renewal)).unwrap();
    let transient = net(&text).transient(&times("3"), &by(Method::Phases)).unwrap();
    assert_covers(transient.measure("empty").unwrap()[0], alone.measure("first").unwrap()[0].value().powi(4), "at 3");
}

#[test]
fn a_chain_with_rational_eigenvalues_has_a_closed_form() {
    let net = net(
        "place up = 1\n transition fail: up -> ~ exp(1)\n transition mend: -> up ~ exp(3) if up == 0\n measure a = P(up)",
    );
    let form = net.closed_form(&Scenario::default(), &Options::new()).unwrap();
    assert_eq!(form.closed_form("a").unwrap().evaluate(&2.into()).unwrap(), exact("3/4 + exp(-8)/4"));
    assert_covers(net.transient(&times("100000"), &Options::new()).unwrap().measure("a").unwrap()[0], 0.75, "late");
    // The time to the first failure.
    let passage =
        net.transient(&times("1").stop_when(regenet::Expr::from("up").equals(0)), &by(Method::Phases)).unwrap();
    assert_covers(passage.measure("a").unwrap()[0], (-1f64).exp(), "stopped");
}

#[test]
fn the_embeddings_agree_with_each_other_and_with_simulation() {
    for seed in 0..30 {
        let text = slotted(seed);
        let truth = net(&text).steady(&by(Method::Pdpn).digits(25)).unwrap_or_else(|error| panic!("{error}: {text}"));
        for embedding in EMBEDDINGS {
            let steady = net(&text).steady(&Options::new().embedding(embedding)).unwrap();
            assert_eq!(steady.statistics().effort().unwrap().embedding, embedding);
            steady
                .measures()
                .zip(truth.measures())
                .for_each(|((_, value), (_, truth))| assert_covers(value.unwrap(), truth.unwrap().value(), &text));
        }
        for ((name, estimate), (_, truth)) in
            net(&text).steady(&simulation(seed, 300_000)).unwrap().measures().zip(truth.measures())
        {
            assert_near(estimate.unwrap(), truth.unwrap().value(), &format!("{name} of {text}"));
        }
        let scenario = times("2.5 7").cumulative();
        let (solved, simulated) = (
            net(&text).transient(&scenario, &by(Method::Pdpn)).unwrap(),
            net(&text).transient(&scenario, &simulation(seed, 200_000)).unwrap(),
        );
        for ((name, estimates), (_, values)) in simulated.measures().zip(solved.measures()) {
            estimates.into_iter().zip(values).for_each(|(estimate, value)| {
                assert_near(estimate.unwrap(), value.unwrap().value(), &format!("{name} over time of {text}"))
            });
        }
    }
}

#[test]
fn a_clock_and_state_classes_give_the_identical_value() {
    for seed in 0..30 {
        let text = fork_join(seed, &["imm", "det(1)", "const(2)", "det(1 + P)", "const(3)"], &["resample", "prd"])
            .replace("uniform(0, 1)", "exp(1)");
        let [clock, classes] =
            [Method::Pdpn, Method::Classes].map(|method| net(&text).steady(&exactly().method(method)).unwrap());
        clock.measures().zip(classes.measures()).for_each(|((name, value), (_, truth))| {
            assert_eq!(value.unwrap().exact(), truth.unwrap().exact(), "{name} of {text}")
        });
    }
}

#[test]
fn a_discrete_chain_is_exact() {
    let net = net(
        "place up = 1\n transition fail: up -> ~ geom(1/4)\n transition mend: -> up ~ duniform(1, 2) if up == 0\n measure a = P(up)",
    );
    let steady = net.steady(&Options::new()).unwrap();
    assert_eq!((steady.method(), steady.measure("a").unwrap().exact()), (Method::Pdpn, Some(&exact("8/11"))));
    assert_eq!(
        net.transient(&times("2"), &exactly()).unwrap().measure("a").unwrap()[0].exact(),
        Some(&exact("9/16 + 1/8"))
    );
}

#[test]
fn check_classifies_the_clock_and_warns_of_confusion() {
    let class = |text: &str| {
        net(&format!("place n\n transition arrive: -> n ~ exp(1) if n < 2\n{text}"))
            .check(&Options::new())
            .unwrap()
            .synchrony()
    };
    assert_eq!(class("transition slot: (min(n, 1))*n -> ~ geom(1/2)"), Some(Synchrony::Isochronous));
    assert_eq!(class("transition slot: (min(n, 1))*n -> ~ geom(1/2) policy resample"), Some(Synchrony::Synchronous));
    assert_eq!(class("transition slot: n -> ~ const(2)"), Some(Synchrony::Mixed));
    assert_eq!(class("transition slot: n -> ~ exp(2)"), None);
    let offset = "transition slot: n -> ~ const(2)\n transition beat: -> ~ const(3)";
    assert_eq!(class(offset), Some(Synchrony::Asynchronous));
    let error = refusal(&format!("place n\n transition arrive: -> n ~ exp(1) if n < 2\n{offset}"), &by(Method::Pdpn));
    assert!(
        error
            .message()
            .contains("when `arrive` fires between two ticks in marking {}, `slot` begins a step while `beat`"),
        "{error}"
    );

    let warnings = |second: &str| {
        let text = format!("place a = 1, b = 1, x\n transition left: a -> x ~ const(1)\n transition right: {second}");
        net(&text).check(&Options::new()).unwrap().warnings().count()
    };
    assert_eq!(
        [
            warnings("a -> ~ const(1)"),
            warnings("b -> ~ const(1)"),
            warnings("a -> ~ const(1) weight 1"),
            warnings("a -> ~ const(1) priority 1")
        ],
        [1, 0, 0, 0]
    );
}

#[test]
fn a_large_chain_over_time_is_within_its_error_for_one_time_and_for_several() {
    // Two independent Poisson counts, cut off far beyond where they come. Their means are t and 2t.
    let counts = net(
        "place a, b transition s: -> a ~ exp(1) if a < 70 transition t: -> b ~ exp(2) if b < 70 measure m = E(a + b)",
    );
    for (at, means) in [("5", &[15.0][..]), ("1 5", &[3.0, 15.0])] {
        let transient = counts.transient(&times(at), &Options::new()).unwrap();
        for (value, mean) in transient.measure("m").unwrap().into_iter().zip(means) {
            assert_covers(value, *mean, at);
            assert!(value.error() < 2e-8);
        }
    }
}
