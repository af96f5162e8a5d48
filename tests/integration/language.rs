//! The model language and the builder.

use crate::common::{assert_steady, exactly, net, q, snapshot};
use regenet::{Delay, Expr, Model, Net, Policy, Semantics, Transition};

#[test]
fn operators_bind_as_documented() {
    assert_steady(
        "",
        &[
            ("1 + 2*3^2 - 4/8", "37/2"),
            ("-2^2 + 2^-1 + 2^3^2", "1017/2"),
            ("8 - 3 - 2 + 12/3/2", "5"),
            ("-7 % 3 + 7.5 % 2", "7/2"),
            ("1 or 1 and 0", "1"),
            ("not 1 == 2 && !0", "1"),
            ("(1 < 2) + (2 <= 2) + (3 != 3) + (2 >= 3 || 3 > 2)", "3"),
            ("min(3, 1, 2) + max(1, 5) + abs(-2) + floor(-1/2) + ceil(1/3)", "8"),
            ("ite(0, 1/0, 8e-5) + (0 and 1/0)", "1/12500"),
            ("(9/4)^(3/2)", "27/8"),
        ],
    );
}

#[test]
fn keywords_are_names_and_layout_means_nothing() {
    let model = "\u{feff}transition transition:place->if~det(param)if place policy prd transition\r\nweight # a comment\r\n:if->place~exp(λ)
        place place = 1, if, P, x = 5 param param = 3 param λ = param/3";
    assert_steady(model, &[("P(place)", "3/4"), ("E(P + if)", "1/4"), ("X(weight)", "1/4")]);
    assert_steady("place x = 5 transition t: -> ~ pdf(2*x on [0, 1])", &[("X(t)", "3/2")]);
}

#[test]
fn later_parameters_follow_an_override() {
    let mut model = Model::parse("param a = 1 param b = 2*a transition t: -> ~ det(b) measure rate = X(t)").unwrap();
    model.set_parameter("a", "1/8".parse::<Expr>().unwrap()).unwrap();
    assert_eq!(model.build().unwrap().steady(&exactly()).unwrap().measure("rate").unwrap().to_string(), "4");
    assert_eq!(model.set_parameter("A", 1).unwrap_err().help(), Some("letter case matters: did you mean `a`?"));
}

#[test]
fn a_density_that_is_nearly_one_is_scaled_with_a_note() {
    let model = "transition t: -> ~ pdf(0.333 on [0, 3])";
    assert_steady(model, &[("X(t)", "2/3")]);
    assert_eq!(
        net(model).notes().collect::<Vec<_>>(),
        ["the density of `t` has mass 999/1000 (0.999000), and was scaled to mass 1"]
    );
}

#[test]
fn every_delay_is_read() {
    let delays = "imm; det(1); uniform(0, 1); triangular(0, 1, 2); truncexp(1, 0, 2); pdf(1 on [0, 1]); exp(1); erlang(2, 1); \
        hypoexp([1, 2]); hyperexp([0.5, 0.5], [1, 2]); ph([1, 0], [[-2, 1], [1, -1]]); const(2); geom(0.5, 2); duniform(1, 3); \
        dph([1, 0], [[0, 0.5], [0.25, 0]]); weibull(2, 1); pareto(3, 1); lognormal(-1, 0.5); gamma(0.5, 2)";
    let model: String =
        delays.split("; ").enumerate().map(|(index, delay)| format!("transition t{index}: -> ~ {delay}\n")).collect();
    assert_eq!(net(&model).transitions().len(), 19);
}

#[test]
fn a_model_without_measures_gets_tokens_and_throughputs() {
    assert_eq!(net("place a = 1 transition t: a -> a ~ det(1)").measures().collect::<Vec<_>>(), ["E(a)", "X(t)"]);
}

#[test]
fn the_builder_makes_the_same_net() {
    let text = net("semantics atomic step 1/2 param n = 2 place a = n, b
        transition go: a -> 2*b ~ pdf(2*x on [0, 1]) if b < 4 policy resample
        transition flush: (max(b, 1))*b -> ~ const(3) priority 1 weight b resets go update a = n
        measure full = P(b == 4 | b > 0) / X(go)");
    let b = || Expr::from("b");
    let go =
        Transition::new("go", Delay::pdf([(Expr::from(2) * "x", 0.into(), 1.into())])).input("a", 1).output("b", 2);
    let flush = Transition::new("flush", Delay::constant(3)).input("b", Expr::call("max", [b(), 1.into()]));
    let built = Model::new()
        .semantics(Semantics::Atomic)
        .step(q("1/2"))
        .parameter("n", 2)
        .place("a", "n")
        .place("b", 0)
        .transition(go.guard(b().less_than(4)).policy(Policy::Resample))
        .transition(flush.priority(1).weight("b").resets("go").update("a", "n"))
        .measure("full", Expr::call_given("P", b().equals(4), b().greater_than(0)) / Expr::call("X", ["go"]));
    let solved = |net: Net| net.steady(&exactly()).unwrap().measure("full").unwrap().to_string();
    // `flush` comes 3/2 after the first `go`, and the second `go` takes 2/3 on average: (5/9) / (2 / (13/6)).
    assert_eq!([solved(text), solved(built.build().unwrap())], ["65/108"; 2]);
}

#[test]
fn errors_point_at_the_spot_and_suggest_a_near_name() {
    let models = [
        "place queue\ntransition arrive: -> queu ~ exp(1) if queue < 3",
        "param lambda = 1\ntransition t: -> ~ exp(2 * lamda)",
        "place a\ntransition t: a -> ~ unifrom(0, 1)",
        "place a\ntransition t: a -> ~ exponential(1)",
        "place a\ntransition t: a -> ~ det(1) priorty 2",
        "place a\ntransition t: a -> ~ det(1) if a = 1",
        "place a\ntransition t: a -> ~ det(1) policy resume",
        "place a, b\ntransition t: a, b -> ~ imm",
        "place a\ntransition t: a ->",
        "place a, a",
        "place not",
        "param a = b\nparam b = 1",
        "param a = 1/(2 - 2)",
        "param a = 9^9^9",
        "param a = exp(1)",
        "place a = 1.5",
        "transition t: -> ~ uniform(2, 1)",
        "transition t: -> ~ erlang(2)",
        "transition t: -> ~ hyperexp([0.5, 0.6], [1, 2])",
        "transition t: -> ~ pdf(x on [0, 1])",
        "transition t: -> ~ pdf(2x on [0, 1])",
        "transition t: -> ~ pdf(4*x - 1 on [0, 1])",
        "transition t: -> ~ pdf(1/2 on [0, 1], 1/2 on [1/2, 3/2])",
        "transition t: -> ~ pdf(1/x on [1, 2])",
        "transition t: -> ~ pdf(1 on [0, inf])",
        "place a\nmeasure m = a",
        "place a\nmeasure m = P(0 < a < 2)",
        "transition serve: -> ~ det(1)\nmeasure m = X(serv)",
    ];
    let messages: String =
        models.iter().map(|model| format!("{}\n\n", Net::parse(model).map(drop).expect_err(model))).collect();
    snapshot("language-errors", &messages);
    assert_eq!(Net::parse(models[0]).unwrap_err().position(), Some((2, 23)));
}

#[test]
fn deep_nesting_is_refused_and_long_sums_are_not() {
    for opening in ["(", "-", "not ", "2^", "min("] {
        assert!(
            Net::parse(&format!("param a = {}1", opening.repeat(100_000))).unwrap_err().message().contains("nested")
        );
    }
    assert_steady("place a = 1", &[(&format!("E({})", vec!["a"; 50_000].join(" + ")), "50000")]);
}
