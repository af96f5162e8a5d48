//! Formulas in parameters, their derivatives, and their export.

use regenet::{ErrorKind, Model, Options, Rational};

use crate::common::random::{one_at_a_time, slotted};
use crate::common::{OCDR, exact, exactly, q, run, run_on, snapshot};

const CASE_1: &str = "papers/bobbio-telek/case-1.stpn";

/// Checks the formulas in `a` and `b` against the exact solution at other values than those of the model.
#[track_caller]
fn assert_formulas(text: &str) {
    let mut model = Model::parse(&format!("param a = 3/7 param b = 5/4\n{text}")).unwrap();
    let symbolic = model
        .build_symbolic(&["a", "b"])
        .and_then(|net| net.symbolic_steady(&Options::new()))
        .unwrap_or_else(|error| panic!("{error}: {text}"));
    let values: [(&str, Rational); 2] = [("a", q("2/5")), ("b", q("7/4"))];
    values.iter().for_each(|(name, value)| model.set_parameter(name, value.clone()).unwrap());
    for (name, truth) in model.build().unwrap().steady(&exactly()).unwrap().measures() {
        assert_eq!(
            Some(&symbolic.measure(name).unwrap().evaluate(&values).unwrap()),
            truth.unwrap().exact(),
            "{name} of {text}"
        );
    }
}

#[test]
fn numbers_put_into_regenerative_formulas_give_the_exact_result() {
    for seed in 0..12 {
        let text = one_at_a_time(seed, &["det(b)", "uniform(0, b)"], false, false);
        let symbolic =
            ["1/2", "1", "2", "3/2"].iter().fold(text, |text, rate| text.replace(&format!("exp({rate})"), "exp(a)"));
        assert_formulas(&symbolic.replacen("weight 2", "weight 2*a", 1));
    }
}

#[test]
fn numbers_put_into_phase_type_formulas_give_the_exact_result() {
    let delays =
        ["erlang(2, b)", "hyperexp([a, 1 - a], [1, b])", "hypoexp([b, 1 + s])", "ph([1, 0], [[-2, a], [1, -b]])"];
    for seed in 0..8 {
        assert_formulas(&one_at_a_time(seed, &delays, true, seed % 2 == 0));
    }
    for seed in 0..6 {
        let text =
            slotted(seed).replace("n < 3", "n < 1").replace("geom(1/2)", "geom(a)").replace("[1/4, 1/2]", "[a, 1/2]");
        let discrete = [
            ("exp(1/3)", "geom(a)"),
            ("erlang(2, 1)", "const(2)"),
            ("exp(1/5)", "geom(1/5)"),
            ("exp(1)", "const(1)"),
            ("erlang(3, 2)", "geom(1/b)"),
        ];
        assert_formulas(&discrete.iter().fold(text, |text, (old, new)| text.replace(old, new)));
    }
}

#[test]
fn the_transforms_of_a_paused_timer_are_those_of_the_paper() {
    let net = Model::read(format!("{}/papers/bobbio-telek/case-3.stpn", env!("CARGO_MANIFEST_DIR")))
        .unwrap()
        .build_symbolic(&["lambda", "d"])
        .unwrap();
    let kernels = net.symbolic_kernels(true, &Options::new()).unwrap();
    assert_eq!(kernels.global()[1].2.to_string(), "exp(d*lambda*exp(-d*s) - d*lambda - d*s)");
    let at_rest = [("lambda", q("1/2")), ("d", q("1")), ("s", q("0"))];
    assert_eq!(kernels.global()[1].2.evaluate(&at_rest).unwrap(), exact("1"));
}

#[test]
fn assumptions_are_stated_and_the_rest_is_refused() {
    let solve = |text: &str| {
        Model::parse(&format!("param a = 1 param b = 2 place p = 1, r\n{text}"))
            .unwrap()
            .build_symbolic(&["a", "b"])
            .and_then(|net| net.symbolic_steady(&Options::new()))
    };
    let chain = "transition x: p -> r ~ exp(a)\n transition y: r -> ~ exp(b)\n transition z: -> ~ uniform(a, b) update p = 1, r = 0";
    assert_eq!(solve(chain).unwrap().assumptions(), ["0 <= a < b", "a - b != 0"]);
    let cases = [
        ("transition x: -> r ~ exp(1) if r < b", "state space"),
        ("transition x: -> ~ erlang(b, 1)", "state space"),
        ("transition x: -> ~ const(b)", "state space"),
        ("transition x: -> ~ exp(b - 2*a)", "is 0 at the values"),
        ("transition x: p -> ~ det(a - 1)", "is 0 at the values"),
        ("transition x: -> ~ geom(a)", "is 0 at the values"),
        ("transition x: -> ~ exp(max(a, b))", "comparison"),
        ("transition x: -> ~ weibull(a, b)", "general delays"),
    ];
    for (text, reason) in cases {
        let error = solve(text).unwrap_err();
        assert!(error.kind() == ErrorKind::NotApplicable && error.message().contains(reason), "{text}: {error}");
    }
    let many_rates =
        one_at_a_time(1, &["uniform(a, b)"], false, false).replace("exp(1/2)", "exp(a)").replace("exp(2)", "exp(b)");
    let huge = Model::parse(&format!("param a = 3/7 param b = 5/4\n{many_rates}"))
        .unwrap()
        .build_symbolic(&["a", "b"])
        .unwrap();
    assert_eq!(huge.symbolic_steady(&Options::new()).unwrap_err().kind(), ErrorKind::Limit);
    let large = run(&format!("steady {OCDR} -p K=6 --symbolic lambda --max-terms 100"));
    assert!(large.status == 3 && large.stderr.contains("outgrow"), "{}", large.stderr);
}

/// The derivative of `1/(1 + d exp(d/2))` at `d = 1`, and that of `exp(-2 lambda t)` at `t = 1/2`.
#[test]
fn sensitivities_are_exact_or_within_their_error() {
    let truth = exact("-3/2*exp(1/2)/(1 + exp(1/2))^2").to_f64();
    let slope = |arguments: &str, at: &str| {
        run(&format!("{arguments} {CASE_1} --format json"))
            .json()
            .pointer(&format!("/sensitivity/{at}"))
            .unwrap()
            .clone()
    };
    let by_formula = slope("steady --symbolic d --sensitivity d", "d/s1");
    assert_eq!((by_formula["value"].as_f64(), by_formula["accuracy"].as_str()), (Some(truth), Some("exact")));
    for (number, truth) in [
        (slope("steady --sensitivity d", "d/s1"), truth),
        (slope("transient --at 0.5 --sensitivity lambda", "lambda/s1/0"), -(-0.5f64).exp()),
    ] {
        let error = number["error"].as_f64().unwrap();
        assert!((number["value"].as_f64().unwrap() - truth).abs() <= error && error < 1e-8, "{number}");
    }
}

#[test]
fn exports_print_as_recorded() {
    let model = "param E = 2 param mean_rate = 1/2 param lambda_1 = 3 place up = 1
        transition fail: up -> ~ exp(lambda_1 * mean_rate)
        transition mend: -> up ~ det(E) if up == 0
        measure is_up = P(up)";
    let commands =
        ["steady --symbolic E,mean_rate,lambda_1", "transient --closed-form --at 1", "equilibrium --marginal mend"];
    for format in ["latex", "sympy", "mathematica"] {
        snapshot(
            &format!("export-{format}"),
            &commands.map(|command| run_on(model, &format!("{command} --format {format}")).text()).concat(),
        );
    }
    let cases: String = (1..=5)
        .map(|case| {
            run(&format!("steady papers/bobbio-telek/case-{case}.stpn --symbolic lambda,d --format csv")).text()
        })
        .collect();
    snapshot("md122-symbolic", &cases);
}

#[test]
fn piecewise_results_of_the_library_keep_their_supports() {
    let net = crate::common::net("place a = 1 transition long: a -> ~ uniform(0, 2) measure m = P(a)");
    let transient = net.closed_form(&regenet::Scenario::default(), &Options::new()).unwrap();
    assert_eq!(
        transient.closed_form("m").unwrap().to_sympy(),
        "Piecewise(((2 - t)/2, (0 <= t) & (t < 2)), (0, (2 <= t)))"
    );
    assert_eq!(
        transient.closed_form("m").unwrap().numerator().to_latex("u"),
        r"\begin{cases} \frac{2 - u}{2} & 0 \le u < 2 \end{cases}"
    );
    let trees = net.class_trees(&Options::new()).unwrap();
    let density = trees.classes()[0].density().unwrap().to_mathematica();
    assert_eq!(density, "Piecewise[{{1/2, 0 <= long <= 2 && 0 <= age <= 0}}, 0]");
}

#[test]
fn numbers_put_into_the_kernels_give_the_exact_ones() {
    for seed in 0..8 {
        let text = one_at_a_time(seed, &["det(b)", "uniform(1/2, b)", "triangular(0, 1, 3/2)"], false, false)
            .replace("exp(1/2)", "exp(a)");
        let model = Model::parse(&format!("param a = 3/7 param b = 5/4\n{text}")).unwrap();
        let symbolic = model.build_symbolic(&["a", "b"]).unwrap().symbolic_kernels(false, &Options::new()).unwrap();
        let kernels = model.build().unwrap().kernels(&exactly().method(regenet::Method::Renewal)).unwrap();
        for time in ["1/4", "9/8", "5/4", "3"].map(q) {
            let values = [("a", q("3/7")), ("b", q("5/4")), ("t", time.clone())];
            let value = |formula: Option<&regenet::symbolic::Expression>| {
                formula.map_or(exact("0"), |formula| formula.evaluate(&values).unwrap())
            };
            let piece = |from: usize| {
                symbolic.over_time().unwrap()[from]
                    .iter()
                    .rfind(|piece| value(Some(&piece.from)) <= time.clone().into())
                    .unwrap()
            };
            for (from, marking, curve) in kernels.local() {
                assert_eq!(
                    value(piece(from).local.iter().find(|entry| entry.0 == *marking).map(|entry| &entry.1)),
                    curve.evaluate(&time),
                    "{text}"
                );
            }
            for (from, to, entry) in kernels.global() {
                assert_eq!(
                    value(piece(from).global.iter().find(|entry| entry.0 == to).map(|entry| &entry.1)),
                    entry.distribution().evaluate(&time),
                    "{text}"
                );
            }
        }
    }
}

#[test]
fn lambda_and_lamda_stay_apart_for_sympy() {
    let model = "param lambda = 1, lamda = 2 transition a: -> ~ exp(lambda / lamda) measure m = X(a)";
    let found = crate::common::run_on(model, "steady --symbolic lambda,lamda --format json").json();
    assert_eq!(found["measures"]["m"]["exact"], "lamda/lamda_");
}
