//! Formulas over time, with square roots, and in the bounds of concurrent timers. Each is compared with a numeric engine
//! at random points of the region that it states.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use regenet::{Arithmetic, Expr, Model, Net, Options, PassageQuery, Quantity, Rational, Scenario};

use crate::common::random::{fork_join, one_at_a_time};
use crate::common::{OCDR, exact, q, run, run_on, snapshot, times};

const NAMES: [&str; 3] = ["a", "b", "c"];
const UNIT: &str = "param lambda = 1/10, mu = 1 place up = 1, down
    transition fail: up -> down ~ exp(lambda) transition repair: down -> up ~ exp(mu) measure available = P(up)";
const DUPLEX: &str = "place up = 2, down
    transition fail: up -> down ~ exp(up/10) transition repair: down -> up ~ exp(1) if up > 0 measure reliable = P(up > 0)";
const TRIPLEX: &str = "place up = 3, down
    transition fail: up -> down ~ exp(up/10) transition repair: down -> up ~ exp(1) if up > 0 measure reliable = P(up > 0)";
const RING: &str = "place p[0..2], start = 1 transition go: start -> p[0] ~ imm
    transition step[i in 0..2]: p[i] -> p[(i + 1) % 3] ~ exp(1) measure home = P(p[0])";
const TASKS: &str = "param a = 2, b = 3, c = 1 place left = 1, right = 1, joined
    transition quick: left -> joined ~ uniform(0, a) transition slow: right -> joined ~ uniform(0, b)
    transition rest: 2*joined -> left + right ~ det(c) measure rounds = X(rest) measure resting = P(joined == 2)";

type Point = Vec<(&'static str, Rational)>;

fn model(text: &str) -> Model {
    Model::parse(&format!("param a = 7/9, b = 13/7, c = 5/4\n{text}")).unwrap()
}

fn numerically() -> Options {
    Options::new().arithmetic(Arithmetic::Numeric)
}

/// Whether a chain of comparisons, such as `0 <= a < b`, holds at a point.
fn holds(assumption: &str, point: &Point) -> bool {
    let text =
        point.iter().fold(assumption.to_owned(), |text, (name, value)| text.replace(name, &format!("({value})")));
    let words: Vec<&str> = text.split(' ').collect();
    let is_relation = |word: &&str| ["<", "<=", ">", ">=", "=", "==", "!="].contains(word);
    let sides: Vec<_> = words.split(is_relation).map(|side| exact(&side.join(" "))).collect();
    assert!(sides.len() > 1, "{assumption}");
    words.iter().copied().filter(is_relation).zip(sides.windows(2)).all(|(relation, pair)| match relation {
        "<" => pair[0] < pair[1],
        "<=" => pair[0] <= pair[1],
        ">" => pair[0] > pair[1],
        ">=" => pair[0] >= pair[1],
        "!=" => pair[0] != pair[1],
        _ => pair[0] == pair[1],
    })
}

/// Two random points of a region, with the net at each. They are sought far from the values of the model first.
fn points(model: &Model, assumptions: &[String]) -> Vec<(Point, Net)> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(assumptions.len() as u64);
    let drawn = (0..3000).map(|draw| {
        let near =
            |(name, value)| (name, q(value) * q(&format!("{}/{}", 32 + draw + rng.random_range(-30..30), 32 + draw)));
        Vec::from_iter(NAMES.into_iter().zip(["7/9", "13/7", "5/4"]).map(near))
    });
    let built = |point: Point| {
        let mut model = model.clone();
        point.iter().for_each(|(name, value)| model.set_parameter(name, value.clone()).unwrap());
        (point, model.build().unwrap())
    };
    let found =
        Vec::from_iter(drawn.filter(|point| assumptions.iter().all(|own| holds(own, point))).take(2).map(built));
    assert_eq!(found.len(), 2, "{assumptions:?}");
    found
}

#[track_caller]
fn assert_same(formula: &Quantity, number: &Quantity, context: &str) {
    let allowed = formula.error() + number.error() + 1e-13 * number.value().abs();
    assert!((formula.value() - number.value()).abs() <= allowed, "{formula:?} and {number:?}: {context}");
}

fn assert_steady_formulas(text: &str) {
    let model = model(text);
    let formulas = model.build_symbolic(&NAMES).unwrap().symbolic_steady(&Options::new());
    let formulas = formulas.unwrap_or_else(|error| panic!("{error}: {text}"));
    for (point, net) in points(&model, formulas.assumptions()) {
        for (name, number) in net.steady(&Options::new()).unwrap().measures() {
            let Ok(number) = number else { continue };
            assert_same(&formulas.measure(name).unwrap().value(&point, 15).unwrap(), number, text);
        }
    }
}

fn assert_transient_formulas(text: &str, scenario: &Scenario) {
    let model = model(text);
    let formulas = model.build_symbolic(&NAMES).unwrap().symbolic_transient(scenario, &Options::new());
    let formulas = formulas.unwrap_or_else(|error| panic!("{error}: {text}"));
    for (point, net) in points(&model, formulas.assumptions()) {
        let numbers = net.transient(scenario, &numerically()).unwrap();
        for (name, values) in numbers.measures() {
            for (time, number) in numbers.times().iter().zip(values) {
                let Ok(number) = number else { continue };
                // The formula ends at a time that depends on the parameters.
                let formula = formulas.formula(name).unwrap();
                let end = formula.pieces().last().unwrap().1.map(|end| end.evaluate(&point).unwrap());
                if *time == numbers.times()[0] || end.is_none_or(|end| end > time.clone().into()) {
                    assert_same(&formula.value(time, &point, 15).unwrap(), number, text);
                }
            }
        }
    }
}

#[test]
fn the_long_run_of_concurrent_timers_holds_in_its_region() {
    let delays = ["det(a)", "det(b)", "uniform(0, b)", "uniform(a, a + c)", "uniform(1/2, 3/2)", "imm"];
    (0..10).for_each(|seed| assert_steady_formulas(&fork_join(seed, &delays, &["prd"])));
    assert_steady_formulas(
        "place l = 1, r = 1, s = 1, done transition x: l -> done ~ uniform(0, a) transition y: r -> done ~ det(b)
         transition z: s -> done ~ exp(c) transition w: 3*done -> l + r + s ~ det(1) measure m = X(w)",
    );
}

#[test]
fn a_cycle_beside_a_timer_has_symbolic_rates() {
    assert_steady_formulas(
        "place frame = 1, down transition next: frame -> frame ~ det(c) update down = 0
         transition fail: -> down ~ exp(a) if down == 0 transition mend: down -> ~ exp(b) measure lost = P(down)",
    );
    // The eigenvalues of two units that stop when both are down have a square root of the parameters.
    assert_steady_formulas(
        "place up = 2 transition renew: -> ~ det(c) update up = 2
         transition fail: up -> ~ exp(a*up) transition mend: -> up ~ exp(b) if up == 1 measure lost = P(up == 0)",
    );
}

#[test]
fn functions_of_time_hold_in_their_region() {
    let scenario = times("1/50 1/3 1 9/4");
    for chain in [UNIT.replace("exp(lambda)", "exp(a)").replace("exp(mu)", "exp(b)"), DUPLEX.replace("up/10", "a*up")] {
        assert_transient_formulas(&chain, &scenario);
        assert_transient_formulas(&chain, &scenario.clone().cumulative());
    }
    assert_transient_formulas(&RING.replace("exp(1)", "exp(a)"), &scenario);
    assert_transient_formulas(&TASKS.replace("param a = 2, b = 3, c = 1", ""), &scenario);
    assert_transient_formulas(&UNIT.replace("exp(lambda)", "exp(a)").replace("exp(mu)", "det(c)"), &scenario);
    for seed in 0..4 {
        let text = one_at_a_time(seed, &["det(b)", "uniform(c, c + 1)"], false, false);
        let text =
            ["1/2", "1", "2", "3/2"].iter().fold(text, |text, rate| text.replace(&format!("exp({rate})"), "exp(a)"));
        if let Err(error) = model(&text).build().unwrap().closed_form(&times("3/2"), &Options::new()) {
            assert!(error.message().contains("horizon") || error.message().contains("time"), "{error}");
        } else {
            assert_transient_formulas(&text, &times("1/50 1/3 3/2"));
        }
    }
}

#[test]
fn the_moments_of_a_passage_hold_in_their_region() {
    let model = model(&TASKS.replace("param a = 2, b = 3, c = 1", ""));
    let query = PassageQuery::to(Expr::from("joined").equals(2));
    let formulas = model.build_symbolic(&NAMES).unwrap().passage(&query, &Options::new()).unwrap();
    for (point, net) in points(&model, formulas.assumptions()) {
        let numbers = net.passage(&query, &numerically()).unwrap();
        for name in ["probability", "mean", "variance"] {
            assert_same(
                &formulas.formula(name).unwrap().value(&point, 15).unwrap(),
                numbers.measure(name).unwrap(),
                name,
            );
        }
    }
}

#[test]
fn the_time_left_on_a_timer_holds_in_its_region() {
    let model = model(&TASKS.replace("param a = 2, b = 3, c = 1", ""));
    let formulas = model.build_symbolic(&NAMES).unwrap().symbolic_equilibrium(Some("slow"), &Options::new()).unwrap();
    for (point, _) in points(&model, formulas.steady().assumptions()) {
        // The timer runs from its start to its end, so its remaining time has the density (1 - F(x))/mean.
        let (b, x) = (point[1].1.to_f64(), q("1/20"));
        let found = formulas.marginal().unwrap().value(&x, &point, 15).unwrap().value();
        assert!((found - (1.0 - x.to_f64() / b) / (b / 2.0)).abs() < 1e-13, "{point:?}");
        let mass = formulas.classes().iter().map(|class| class.probability().value(&point, 15).unwrap().value());
        assert!((mass.sum::<f64>() - 1.0).abs() < 1e-13);
    }
}

#[test]
fn eigenvalues_of_any_degree_agree_with_uniformization() {
    let scenario = times("1/100 1 10 300");
    for (text, name, is_rounded) in [(DUPLEX, "reliable", false), (RING, "home", false), (TRIPLEX, "reliable", true)] {
        let net = Net::parse(text).unwrap();
        let (formulas, numbers) =
            (net.closed_form(&scenario, &Options::new()).unwrap(), net.transient(&scenario, &numerically()).unwrap());
        let formula = formulas.formula(name).unwrap();
        assert_eq!(formula.is_rounded(), is_rounded, "{text}");
        for (time, number) in numbers.times().iter().zip(numbers.measure(name).unwrap()) {
            assert_same(&formula.value(time, &[], 15).unwrap(), number, text);
        }
    }
}

#[test]
fn a_large_queue_has_a_formula() {
    let solve = |more: &str| run(&format!("steady {OCDR} -p K=8 --format json {more}")).json()["measures"].clone();
    let (formulas, numbers) = (solve("--symbolic lambda"), solve("--numeric"));
    for (name, number) in numbers.as_object().unwrap() {
        assert!(formulas[name]["exact"].as_str().unwrap().contains("lamda"));
        assert!((formulas[name]["value"].as_f64().unwrap() - number["value"].as_f64().unwrap()).abs() < 1e-10);
    }
}

#[test]
fn each_kind_of_formula_prints_as_recorded() {
    let frame = format!("{DUPLEX} transition renew: -> ~ det(5) update up = 2, down = 0");
    let fixed_repair = UNIT.replace("exp(mu)", "det(mu)");
    let shown = |model: &str, command: &str| format!("$ regenet {command}\n{}\n", run_on(model, command).text());
    let over_time = [
        (UNIT, "transient --closed-form --symbolic lambda,mu"),
        (&fixed_repair, "transient --closed-form --symbolic lambda,mu --at 3/2"),
        (DUPLEX, "transient --closed-form --at 10"),
        (RING, "transient --closed-form"),
        (TRIPLEX, "transient --closed-form --digits 8"),
        (&frame, "steady --exact"),
    ];
    snapshot("formulas-over-time", &over_time.map(|(model, command)| shown(model, command)).concat());
    let of_classes = [
        "steady --symbolic a,b,c --sensitivity c",
        "passage --to joined==2 --symbolic a,b",
        "kernels --symbolic a,b,c",
        "equilibrium --symbolic a,b,c --marginal slow",
        "steady --symbolic a,b,c --format latex",
    ];
    snapshot("formulas-of-classes", &of_classes.map(|command| shown(TASKS, command)).concat());
}

#[test]
fn a_fixed_timer_never_beats_a_uniform_one_that_ends_with_it() {
    assert_steady_formulas(
        "place p = 1, q = 1, r, s transition x: p -> r ~ det(a) transition y: q -> s ~ uniform(0, a)
         transition z: r + s -> p + q ~ exp(c) measure m = P(r) measure n = X(y)",
    );
}

/// `x` wins the tie by its priority, so `s` is reached only if `z` fires before `b`.
#[test]
fn a_tie_keeps_to_the_values_of_the_model() {
    let text = "param a = 1, b = 3, c = 2 place p = 1, s transition x: p -> ~ det(a*b) priority 1
        transition y: p -> s ~ det(b) transition z: p -> s ~ exp(c) measure m = P(s)";
    let net = Model::parse(text).unwrap().build_symbolic(&NAMES).unwrap();
    let found = net.symbolic_steady(&Options::new()).unwrap();
    let point = [("a", q("1")), ("b", q("5")), ("c", q("1/2"))];
    assert_eq!(found.measure("m").unwrap().evaluate(&point).unwrap(), exact("1 - exp(-5/2)"));
    assert_eq!(found.assumptions(), ["b == a*b"]);
}

/// The terms are near 1e18, and their sum starts at 0.
#[test]
fn decimals_that_cancel_have_more_digits() {
    let text = "place p = 1, q, r, s, u transition a: p -> q ~ exp(2) transition b: q -> r ~ exp(1)
        transition c: r -> s ~ exp(1) transition d: s -> u ~ exp(1e-9) transition e: u -> ~ exp(1e-9)
        transition back: u -> r ~ exp(1) measure m = P(s)";
    let found = run_on(text, "transient --closed-form --cumulative --at 0.001 --format json").json();
    let formula = found["closed_form"]["m"][0]["expr"].as_str().unwrap();
    // At t = 0, a cosine is 1 like an exponential, and a sine is 0 like its argument.
    let at_start = formula.replace("t)", "0)").replace("cos(", "exp(").replace("sin(", "(");
    assert!(formula.contains("1000000001000000002.4") && exact(&at_start).to_f64().abs() < 1e-13, "{formula}");
}
