//! The clauses `servers` and `speed`, in each engine that has them and in other tools' files.

use regenet::{ErrorKind, Method, Model, ModelFormat, Net, Options, Refusal};

use crate::common::{assert_covers, assert_model, assert_near, assert_steady, net, simulation, times};

fn method(method: Method) -> Options {
    Options::new().method(method)
}

/// Three lines, an offered load of 2, and calls of this delay with the mean 1. Erlang's formula gives 4/19.
fn loss(delay: &str) -> String {
    format!(
        "place calls
        transition arrive: -> calls ~ exp(2) if calls < 3
        transition end: calls -> ~ {delay} servers inf
        measure blocked = P(calls == 3)"
    )
}

#[test]
fn the_loss_formula_holds_for_any_delay() {
    for delay in ["exp(1)", "erlang(3, 3)", "hyperexp([1/3, 2/3], [1/2, 2])"] {
        assert_steady(&loss(delay), &[("blocked", "4/19")]);
    }
    for delay in ["det(1)", "uniform(1/2, 3/2)", "gamma(5/2, 5/2)"] {
        let net = net(&loss(delay));
        assert_covers(
            net.steady(&method(Method::Galerkin).epsilon(1e-6)).unwrap().measure("blocked").unwrap(),
            4.0 / 19.0,
            delay,
        );
        assert_near(net.steady(&simulation(1, 400_000)).unwrap().measure("blocked").unwrap(), 4.0 / 19.0, delay);
    }
}

#[test]
fn timers_are_counted_by_phase() {
    // The multisets of up to 3 timers in 4 stages.
    let steady = net(&loss("erlang(4, 4)")).steady(&method(Method::Phases)).unwrap();
    assert_eq!(steady.statistics().states(), 35);
}

#[test]
fn state_classes_keep_a_timer_for_each_server() {
    // The greatest of three uniform times has the mean 3/4.
    let model = |servers: &str| {
        format!(
            "place jobs = 3, done
            transition run: jobs -> done ~ uniform(0, 1) servers {servers}
            transition rest: 3*done -> 3*jobs ~ det(1)"
        )
    };
    assert_steady(&model("inf"), &[("X(rest)", "4/7")]);
    assert_steady(&model("1"), &[("X(rest)", "2/5")]);
}

#[test]
fn timers_are_lost_at_random() {
    // At time 1 two timers have 1 and 3/2 left, and one of them is taken away.
    let model = "place jobs = 1, later = 1, thief = 1, done
        transition run: jobs -> done ~ det(2) servers inf
        transition add: later -> jobs ~ det(1/2)
        transition steal: thief + jobs -> ~ det(1)
        measure finished = P(done)";
    for engine in [Method::Classes, Method::Galerkin] {
        let transient = net(model).transient(&times("9/4"), &method(engine)).unwrap();
        assert_covers(transient.measures().next().unwrap().1[0].as_ref().unwrap(), 0.5, model);
    }
    let transient = net(model).transient(&times("9/4"), &simulation(1, 100_000)).unwrap();
    assert_near(transient.measures().next().unwrap().1[0].as_ref().unwrap(), 0.5, model);
}

/// Work goes on at the speed 3 for a quarter of the time, and else at this one.
fn two_speeds(delay: &str, slow: &str) -> String {
    format!(
        "place fast
        transition rise: -> fast ~ exp(1) if fast == 0
        transition fall: fast -> ~ exp(3)
        transition work: -> ~ {delay} speed ite(fast, 3, {slow})
        measure done = X(work)"
    )
}

#[test]
fn the_throughput_is_the_mean_speed_over_the_mean_delay() {
    for delay in ["exp(1/2)", "erlang(2, 1)", "det(2)", "uniform(1, 3)"] {
        for (slow, truth) in [("1", "3/4"), ("0", "3/8")] {
            let (model, value) = (two_speeds(delay, slow), crate::common::q(truth).to_f64());
            assert_steady(&model, &[("done", truth)]);
            assert_covers(
                net(&model).steady(&method(Method::Galerkin)).unwrap().measure("done").unwrap(),
                value,
                &model,
            );
            assert_near(net(&model).steady(&simulation(2, 200_000)).unwrap().measure("done").unwrap(), value, &model);
        }
    }
}

#[test]
fn a_speed_acts_over_time() {
    // If the speed doubles at the time u, the work 2 - u is done by the time 1. Its mean is 2 - (1 - 1/e).
    let model = "place job = 1, fast
        transition rise: -> fast ~ exp(1) if fast == 0
        transition work: job -> ~ uniform(0, 4) speed 1 + fast
        measure done = P(job == 0)";
    for engine in [Method::Auto, Method::Renewal] {
        let transient = net(model).transient(&times("1"), &method(engine).epsilon(1e-4)).unwrap();
        assert_covers(transient.measures().next().unwrap().1[0].as_ref().unwrap(), (1.0 + (-1f64).exp()) / 4.0, model);
    }
}

#[test]
fn clauses_that_make_no_sense_are_errors() {
    for (rest, words) in [
        ("-> p ~ exp(1) servers inf", "no input arc"),
        ("p -> ~ det(1) servers 0", "positive whole number"),
        ("p -> ~ det(1) servers 3/2", "positive whole number"),
        ("p -> ~ det(1) servers 2 policy prs", "only one server"),
        ("p -> ~ geom(1/2) speed 2", "discrete delay"),
        ("p -> ~ det(1) speed -1", "negative speed"),
        ("p -> ~ det(1) speed p - 2", "negative speed"),
    ] {
        let solved =
            Net::parse(&format!("place p = 1\ntransition t: {rest}")).and_then(|net| net.steady(&Options::new()));
        let error = solved.map(drop).expect_err(rest);
        assert!(error.kind() == ErrorKind::Invalid && error.message().contains(words), "{rest}: {error}");
    }
}

#[test]
fn the_new_words_are_still_names() {
    assert_steady(
        "param speed = 2\nplace servers = 1\ntransition t: servers -> servers ~ exp(speed) speed speed",
        &[("X(t)", "4")],
    );
}

#[test]
fn exports_keep_the_rates() {
    let model = "param mu = 1/2, whole = 1
        place calls
        transition arrive: -> calls ~ exp(1) speed 2 if calls < 3
        transition end: calls -> ~ exp(mu) servers inf
        transition drop: calls -> ~ exp(whole) servers 3 speed 1/2";
    for format in [ModelFormat::Stpn, ModelFormat::Xpn, ModelFormat::Pnpro] {
        let export = Model::parse(model).unwrap().export(format).unwrap();
        assert_eq!(export.text().contains("nservers=\"Infinite\""), format == ModelFormat::Pnpro);
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("net"), export.text()).unwrap();
        assert_model(Model::read(folder.path().join("net")).unwrap(), &[("P(calls == 3)", "4/19")]);
    }
    for clause in ["servers 2", "speed 2"] {
        let model = Model::parse(&format!("place p = 2\ntransition t: p -> ~ det(1) {clause}")).unwrap();
        for format in [ModelFormat::Xpn, ModelFormat::Pnpro] {
            assert_eq!(model.export(format).unwrap_err().refusal(), Some(Refusal::Inexpressible));
        }
    }
}
