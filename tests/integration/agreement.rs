//! Every engine that accepts a random net must agree with every other, and with itself on the same net in disguise.
//!
//! `REGENET_NETS=20000` asks for more nets, and `REGENET_NETS=500..600` for those seeds. `--nocapture` shows the counts.

use std::panic::{AssertUnwindSafe, catch_unwind};

use regenet::{
    Accuracy, Arithmetic, Embedding, ErrorKind, Expr, Method, Model, Net, Options, Quantity, Rational, Scenario,
};

use crate::common::comparison::{Engine, Tally, Values, agree, engine, examine_all};
use crate::common::generator::RandomNet;
use crate::common::q;

const USUAL_NETS: u64 = 300;
/// Each of these has shown a kind of fault, and is always among the nets.
const TELLING_SEEDS: [u64; 19] = [
    361, 1186, 1355, 1387, 2941, 4476, 7278, 10086, 10943, 11032, 14372, 18704, 19253, 22689, 25790, 26437, 28037,
    29308, 39578,
];
/// Each of these open nets takes tens of seconds, so they are solved only if `REGENET_NETS` asks.
const SLOW_OPEN_SEEDS: [u64; 5] = [8, 11, 36, 40, 48];

fn numeric(options: Options) -> Options {
    options.arithmetic(Arithmetic::Numeric)
}

fn coarse(options: Options) -> Options {
    options.epsilon(1e-4)
}

const SIMULATION: Engine = engine("simulation", Method::Simulation, 76, |options| options.firings(40_000));
const GALERKIN: Engine = engine("galerkin", Method::Galerkin, 55, |options| options.epsilon(1e-3).max_terms(5_000));

const STEADY: &[Engine] = &[
    GALERKIN,
    engine("classes", Method::Classes, 50, coarse),
    engine("renewal", Method::Renewal, 57, coarse),
    engine("supplementary", Method::Supplementary, 57, |options| coarse(numeric(options))),
    engine("40 digits", Method::Auto, 73, |options| coarse(numeric(options).digits(40))),
    engine("phases", Method::Phases, 18, |options| options),
    engine("pdpn", Method::Pdpn, 48, |options| options),
    engine("pdpn e1", Method::Pdpn, 48, |options| options.embedding(Embedding::E1)),
    engine("pdpn e2", Method::Pdpn, 48, |options| options.embedding(Embedding::E2)),
    engine("pdpn e3", Method::Pdpn, 48, |options| options.embedding(Embedding::E3)),
    engine("symbolic", Method::Auto, 54, |options| options),
    SIMULATION,
];
const TRANSIENT: &[Engine] = &[
    GALERKIN,
    engine("classes", Method::Classes, 51, |options| options.epsilon(1e-6)),
    engine("renewal", Method::Renewal, 45, |options| options.epsilon(1e-6)),
    engine("supplementary", Method::Supplementary, 45, coarse),
    engine("laplace", Method::Laplace, 30, coarse),
    engine("phases", Method::Phases, 16, |options| options),
    engine("pdpn", Method::Pdpn, 35, |options| options),
    engine("closed form", Method::Auto, 40, |options| options.arithmetic(Arithmetic::Exact).max_terms(2_000)),
    SIMULATION,
];

/// For the nets with servers and speeds, in the long run and over time.
const WITH_SERVERS: &[Engine] = &[
    Engine { floor: 50, ..GALERKIN },
    engine("classes", Method::Classes, 15, coarse),
    engine("renewal", Method::Renewal, 25, |options| options.epsilon(1e-3).max_terms(5_000)),
    engine("phases", Method::Phases, 10, |options| options),
    Engine { floor: 70, ..SIMULATION },
];

/// For the nets with an unbounded queue.
const OPEN: &[Engine] = &[
    engine("auto", Method::Auto, 40, |options| options.epsilon(1e-4).max_terms(5_000).max_states(4_000)),
    engine("galerkin", Method::Galerkin, 15, |options| options.epsilon(1e-3).max_terms(2_000)),
    Engine { floor: 55, ..SIMULATION },
];

/// What is asked of a net: its long run, or one of the kinds of transient.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Question {
    Steady,
    Values,
    Cumulative,
    Stopped,
    Shocked,
}

fn solve(text: &str, unit: &str, question: Question, engine: Engine, seed: u64) -> regenet::Result<Values> {
    let options = (engine.tune)(Options::new().method(engine.method).seed(seed).max_states(400).max_terms(20_000));
    if engine.name == "symbolic" {
        let net = Model::parse(text)?.build_symbolic(&["r"])?;
        let formulas = net.symbolic_steady(&options)?;
        let value = |name| {
            formulas.measure(name).and_then(|formula| formula.evaluate(&[("r", q("3/2"))])).ok().map(Quantity::from)
        };
        return Ok(net.measures().map(|name| (name.to_owned(), vec![value(name)])).collect());
    }
    let net = Net::parse(text)?;
    let scenario = Scenario::at(["3/5", "1", "9/4"].map(|time| q(time) * q(unit)));
    let scenario = match question {
        Question::Steady => {
            let mut steady = net.steady(&options)?;
            // So short a simulation may miss a rare absorption. It warns of that, and then gets a serious budget.
            let is_doubted = text.contains("queue") && steady.warnings().next().is_some();
            if is_doubted || steady.notes().any(|note| note.contains("very rarely")) {
                steady = net.steady(&options.firings(1_000_000))?;
            }
            return Ok(steady.measures().map(|(name, value)| (name.to_owned(), vec![value.ok().cloned()])).collect());
        }
        Question::Values => scenario,
        Question::Cumulative => scenario.cumulative(),
        Question::Stopped => scenario.stop_when(Expr::from("flag").equals(1)),
        Question::Shocked => scenario.from_equilibrium().shock("flag", 1),
    };
    let transient = net.transient(&scenario, &options)?;
    Ok(transient
        .measures()
        .map(|(name, values)| (name.to_owned(), values.into_iter().map(|value| value.ok().cloned()).collect()))
        .collect())
}

fn difference(first: &Values, second: &Values, scale: &Rational) -> Option<String> {
    let mut pairs = first
        .iter()
        .zip(second)
        .flat_map(|((name, a), (_, b))| a.iter().zip(b).enumerate().map(move |pair| (name, pair)));
    pairs.find_map(|(name, (time, (a, b)))| {
        let (a, b) = a.as_ref().zip(b.as_ref())?;
        let is_sampled = [a, b].iter().any(|own| own.accuracy() == Accuracy::Statistical);
        // A rare condition leaves too few samples for an interval.
        let is_rare = name == "given" && first[0].1[time].as_ref().is_none_or(|often| often.value() < 0.05);
        (!(is_sampled && is_rare || agree(a, b, scale))).then(|| format!("`{name}` number {time}: {a} and {b}"))
    })
}

fn examine(net: &RandomNet, seed: u64, question: Question, engines: &[Engine]) -> Tally {
    let mut tally = Tally::default();
    let (text, (disguised, unit)) = (net.text(), net.disguised(seed));
    let mut faults = Vec::new();
    let mut fault = |what: String| faults.push(format!("seed {seed}, {question:?}, {what}"));
    let kind = if question == Question::Steady { "steady" } else { "transient" };
    let (mut answers, mut is_faulty, mut refusals) = (Vec::new(), false, Vec::new());
    // Inversion takes as long as all the others together, and so does quadrature to many digits.
    let needs_quadrature = ["weibull", "pareto", "lognormal", "gamma(5"].iter().any(|family| text.contains(family));
    let is_due = |engine: &&Engine| match engine.name {
        "laplace" => seed.is_multiple_of(3),
        "40 digits" => !needs_quadrature,
        _ => true,
    };
    for engine in engines.iter().filter(is_due) {
        let outcome = catch_unwind(AssertUnwindSafe(|| solve(&text, "1", question, *engine, seed)));
        tally.count(kind, engine, matches!(outcome, Ok(Ok(_))));
        match outcome {
            Ok(Ok(values)) => answers.push((*engine, values)),
            // What a run has met is real, whereas the others may meet a fault that timing prevents.
            Ok(Err(error)) => {
                refusals.push(error.kind());
                is_faulty |=
                    engine.name == SIMULATION.name && matches!(error.kind(), ErrorKind::Invalid | ErrorKind::Timeless)
            }
            Err(_) => fault(format!("{} panicked", engine.name)),
        }
    }
    if let Some((engine, _)) = answers.first().filter(|_| is_faulty && question == Question::Steady) {
        fault(format!("{} answers, though a simulation meets a fault of the model", engine.name));
    }
    for (index, (one, first)) in answers.iter().enumerate() {
        for (other, second) in &answers[index + 1..] {
            *tally.pairs.entry(format!("{kind}: {} / {}", one.name, other.name)).or_default() += 1;
            difference(first, second, &Rational::ONE)
                .into_iter()
                .for_each(|what| fault(format!("{} / {}: {what}", one.name, other.name)));
        }
    }
    if let Some((engine, first)) = answers.get(seed as usize / 4 % answers.len().max(1)) {
        let scale = if question == Question::Cumulative { q(unit) } else { Rational::ONE };
        match catch_unwind(AssertUnwindSafe(|| solve(&disguised, unit, question, *engine, seed))) {
            Ok(Ok(second)) => {
                *tally.pairs.entry(format!("{kind}: {} in disguise", engine.name)).or_default() += 1;
                difference(first, &second, &scale)
                    .into_iter()
                    .for_each(|what| fault(format!("{} in disguise: {what}", engine.name)));
            }
            // The order of the work decides which of two close calls meets a limit.
            Ok(Err(error)) if matches!(error.kind(), ErrorKind::Limit | ErrorKind::NotConverged) => {}
            // It is chance whether runs meet a rare fault of the model, which another engine has found.
            Ok(Err(error))
                if engine.name == SIMULATION.name
                    && matches!(error.kind(), ErrorKind::Invalid | ErrorKind::Timeless)
                    && refusals.contains(&error.kind()) => {}
            other => fault(format!("{} fails in disguise: {:?}", engine.name, other.ok().and_then(Result::err))),
        }
    }
    tally.faults = faults;
    if let Some(last) = tally.faults.last_mut() {
        *last += &format!("\n{text}");
    }
    tally
}

/// The long run, and one kind of transient.
fn examine_both(net: &RandomNet, seed: u64, [steady, transient]: [&[Engine]; 2]) -> Tally {
    let question = [Question::Values, Question::Cumulative, Question::Stopped, Question::Shocked][seed as usize % 4];
    examine(net, seed, Question::Steady, steady).merge(examine(net, seed, question, transient))
}

#[test]
fn all_engines_agree_on_random_nets() {
    examine_all("REGENET_NETS", USUAL_NETS, &TELLING_SEEDS, |seed| {
        examine_both(&RandomNet::new(seed), seed, [STEADY, TRANSIENT])
    });
}

#[test]
fn they_agree_with_servers_and_speeds() {
    examine_all("REGENET_NETS", USUAL_NETS / 3, &[], |seed| {
        examine_both(&RandomNet::with_servers(seed), seed, [WITH_SERVERS; 2])
    });
}

#[test]
fn they_agree_on_open_nets() {
    let is_due = |seed: &u64| !SLOW_OPEN_SEEDS.contains(seed) || std::env::var("REGENET_NETS").is_ok();
    examine_all("REGENET_NETS", USUAL_NETS / 6, &[], |seed| {
        if is_due(&seed) { examine_both(&RandomNet::open(seed), seed, [OPEN; 2]) } else { Tally::default() }
    });
}
