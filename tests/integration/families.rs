//! Families, lists, definitions and quantifiers. Each model is compared with what it abbreviates, or with a known value.

use regenet::{Delay, Error, ErrorKind, Expr, Indices, Model, ModelFormat, Net, Options, ReadOptions, Transition};

use crate::common::{assert_model, assert_steady, net, q, run_on};

const PHILOSOPHERS: &str = "param N = 5
    place fork[0..N-1] = 1, eats[0..N-1]
    let eating = sum(i in 0..N-1: eats[i])
    transition take[i in 0..N-1]: fork[i] + fork[(i + 1) % N] -> eats[i] ~ exp(1)
    transition drop[i in 0..N-1]: eats[i] -> sum(j in i..i+1: fork[j % N]) ~ exp(1)
    measure quiet = P(not any(i in 0..N-1: eats[i]))";

const MACHINES: &str = "param rate = [1, 2, 3]
    place up[1..3] = 1
    transition fail[i in 1..3]: up[i] -> ~ exp(rate[i])
    transition fix[i in 1..3]: -> up[i] ~ exp(1) if up[i] == 0
    measure up[i in 1..3] = P(up[i])
    measure total = sum(i in 1..3: up[i])";

fn failure(text: &str) -> Error {
    Net::parse(text).map(drop).expect_err(text)
}

#[test]
fn the_markings_of_a_ring_of_philosophers_are_equally_likely() {
    // A ring of 5 has 1 empty set, 5 single philosophers and 5 pairs that are no neighbours.
    let expected = [
        ("quiet", "1/11"),
        ("E(eating)", "15/11"),
        ("E(eats)", "15/11"),
        ("X(drop)", "15/11"),
        ("X(drop | eating == 1)", "5/11"),
    ];
    assert_steady(PHILOSOPHERS, &expected);
    let text = Model::parse(PHILOSOPHERS).unwrap().export(ModelFormat::Stpn).unwrap().text().to_owned();
    assert!(text.contains("drop[i in 0..N - 1]: eats[i] -> sum(j in i..i + 1: fork[j % N])"), "{text}");
    assert_steady(&text, &expected);
    let file = Model::parse(PHILOSOPHERS).unwrap().export(ModelFormat::Pnpro).unwrap();
    assert!(file.notes().any(|note| note.contains("present value of `N`")));
    assert_model(Model::from_bytes(file.text().as_bytes(), &ReadOptions::new()).unwrap(), &[("quiet", "1/11")]);
}

#[test]
fn quantifiers_and_ranges() {
    for (expression, value) in [
        ("sum(i in 1..4, j in i..4 if i != j: i*j)", "35"),
        ("prod(i in 1..0: 7) + sum(i in 1..0: 7) + all(i in 1..0: 0) + any(i in 1..0: 1)", "2"),
        ("min(i in -2..2: i^2 - i) + max(i in 1..2: table[i, 2]) + max(1, 2)", "6"),
        ("all(i in 3..3: i) + any(i in 1..3: i > 2) + sum(1..3: 2)", "8"),
        ("sum(i in 1..3: ite(i < 3, table[i, 1], 0)) + any(i in 1..3: i < 3 and table[i, 1] == 3)", "5"),
        ("power[5] + square[3] + factorial(4) + binomial(5, 2) + binomial(2, 3)", "75"),
    ] {
        let model = format!(
            "param table = [[1, 2], [3, 4]], square[i in 1..3] = i^2
             let power[n in 0..5] = ite(n == 0, 1, 2*power[n - 1]) measure value = {expression}"
        );
        assert_steady(&model, &[("value", value)]);
    }
    let marking = net("place on[i in 1..2, j in 0..1 if i > j] = i, at[2..3] = [5, 0], none[1..0]").initial_marking();
    assert_eq!(marking.to_string(), "{on[1,0], on[2,0]=2, on[2,1]=2, at[2]=5}");
}

#[test]
fn the_new_words_are_still_names() {
    let model = "param let = 2, sum = 1, all = 1, in = 1 place any = 1, prod
        transition let: sum*any -> all*prod ~ exp(let) transition in: min(in, 2)*prod -> any ~ pdf(in on [0, 1])";
    assert_steady(model, &[("E(any)", "1/2")]);
}

#[test]
fn clauses_and_delays_take_members_and_lists() {
    // Both timers need 2, so neither fires if it is reset each 1.
    let model = |clause: &str| {
        format!("place p[1..2] transition slow[1..2]: -> ~ det(2) transition tick: -> ~ det(1) priority 1 {clause}")
    };
    assert_steady(
        &model("resets slow[2] update p[i in 1..2] = i"),
        &[("X(slow[1])", "1/2"), ("X(slow[2])", "0"), ("E(p)", "3")],
    );
    assert_steady(&model("resets slow"), &[("X(slow)", "0")]);
    let lists = "param start = [1, 0], moves = [[-2, 2], [0, -1]], rates = [2, 1]
        transition a: -> ~ ph(start, moves) transition b: -> ~ hypoexp(rates) transition c[x in 2..2]: -> ~ pdf(2*x on [0, x/2])";
    assert_steady(lists, &[("X(a)", "2/3"), ("X(b)", "2/3"), ("X(c[2])", "3/2")]);
    let line =
        "place at[i in 1..3] = i == 1 transition move[i in 1..3]: at[i] -> (i < 3)*at[i + 1] + (i == 3)*at[1] ~ exp(i)";
    assert_steady(line, &[("E(at[1])", "6/11")]);
}

#[test]
fn the_builder_makes_the_same_families() {
    let (each, own) = (Indices::new().range("i", 1, 3), Indices::new().at("i"));
    let up = || Expr::member("up", ["i"]);
    let mut model = Model::new()
        .parameter("rate", Expr::list([1, 2, 3]))
        .place_family("up", each.clone(), 1)
        .transition_family(
            each.clone(),
            Transition::new("fail", Delay::exp(Expr::member("rate", ["i"]))).input_at("up", own.clone(), 1),
        )
        .transition_family(
            each.clone(),
            Transition::new("fix", Delay::exp(1)).output_at("up", own.clone(), 1).guard(up().equals(0)),
        )
        .transition(Transition::new("never", Delay::exp(0)).resets_at("fix", each.clone()).update_at(
            "up",
            each.clone().such_that(1),
            0,
        ))
        .measure_family("up", each, Expr::call("P", [up()]));
    assert_model(model.clone(), &[("up[1]", "1/2"), ("up[3]", "1/4")]);
    model.set_parameter("rate[3]", 9).unwrap();
    assert_model(model.clone(), &[("up[2]", "1/3"), ("up[3]", "1/10")]);
    assert_steady(model.export(ModelFormat::Stpn).unwrap().text(), &[("up[3]", "1/10"), ("X(fix)", "31/15")]);
    let formulas = model.build_symbolic(&["rate"]).unwrap().symbolic_steady(&Options::new()).unwrap();
    assert_eq!(formulas.measure("up[2]").unwrap().evaluate(&[("rate[2]", q("4"))]).unwrap(), q("1/5").into());
    model.set_parameter("rate", Expr::list([1, 1])).unwrap();
    assert!(model.build().unwrap_err().to_string().contains("where i = 3"));
}

#[test]
fn the_command_line_reaches_members() {
    let exact = |arguments: &str, measure: &str| {
        run_on(MACHINES, &format!("{arguments} --format json")).json()["measures"][measure].clone()
    };
    assert_eq!(exact("steady -p rate=[1,1,1]", "total")["exact"], "3/2");
    assert_eq!(exact("steady -p rate[3]=1 --measure up[1]=0", "total")["exact"], "5/6");
    assert_eq!(exact("transient --at 0 --initial up=0,up[2]=1", "total")[0]["value"], 1.0);
    assert_eq!(exact("passage --to up<3", "mean")["exact"], "1/6");
    assert!(run_on(MACHINES, "sweep --vary rate[1]=1,3 --format csv").text().contains("\n3,0.2500"));
    assert!(run_on(MACHINES, "steady --sensitivity rate --format csv").text().contains("rate[3]"));
    assert!(run_on(MACHINES, "steady -p rate[4]=1").stderr.contains("from `rate[1]` to `rate[3]`"));
    assert!(run_on(PHILOSOPHERS, "steady --symbolic N").stderr.contains("changes the state space"));
}

#[test]
fn an_error_in_a_member_has_the_line_and_the_indices() {
    let error = failure("place at[1..2]\ntransition hop[i in 1..2, j in 1..2]: at[i] -> at[i + j - 1] ~ exp(1)");
    assert_eq!((error.message(), error.position()), ("unknown place `at[3]`", Some((2, 48))));
    assert!(error.to_string().contains("where i = 2, j = 2"), "{error}");
    for (text, words) in [
        ("transition t[i in 0..1]: -> ~ det(1 / i)", "where i = 0"),
        ("place p[1..2] transition t: -> ~ exp(p)", "runs from `p[1]` to `p[2]`"),
        ("place p transition t: p[1] -> ~ imm", "no family"),
        ("place n, p[1..2] transition t: p[n] -> ~ imm", "must be a constant"),
        ("place p[1..3/2]", "whole number"),
        ("place p[1..2] = [1, 2, 3]", "3 values"),
        ("place p[1..2], p[2]", "appears twice"),
        ("let a = b, b = a + 1 measure m = a", "defined by itself"),
        ("place p let p = 1", "already"),
        ("let unused = typo + 1", "`typo`"),
        ("measure m = min(i in 1..0: i)", "empty range"),
        ("param x = 1 let twice = 2*x transition t: -> ~ pdf(twice on [0, 1])", "is the time"),
        ("place p[i in 3]", "`i in 1..N`"),
    ] {
        assert!(failure(text).to_string().contains(words), "{}", failure(text));
    }
}

#[test]
fn a_huge_family_is_refused() {
    let doubling: String = (0..60).map(|level| format!(" let a{} = a{level} + a{level}", level + 1)).collect();
    for text in [
        "place p[1..100001]",
        "place p[1..1e5, 1..1e5]",
        "transition t[i in 1..1e4, j in 1..1e4 if i == j]: -> ~ imm",
        "let deep[i in 0..1000] = ite(i == 0, 0, 1 + deep[i - 1]) measure m = deep[1000]",
        &format!("let a0 = 1 {doubling} measure m = a60"),
    ] {
        assert_eq!(failure(text).kind(), ErrorKind::Limit, "{text}");
    }
}
