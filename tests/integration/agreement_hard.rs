//! On nets that are hard on purpose, every answer must lie within its stated error of the known one, and of every other.
//!
//! `REGENET_HARD_NETS=5000` asks for more nets, and `REGENET_HARD_NETS=500..600` for those seeds. `--nocapture` shows
//! the counts.

use std::panic::{AssertUnwindSafe, catch_unwind};

use regenet::{Arithmetic, Embedding, Method, Net, Options, Rational, Scenario};

use crate::common::comparison::{Engine, Tally, Values, agree, engine, examine_all, slack};
use crate::common::hard::HardNet;
use crate::common::q;

const USUAL_NETS: u64 = 64;
/// Each of these has shown a kind of fault, and is always among the nets.
const TELLING_SEEDS: [u64; 5] = [129, 161, 320, 461, 517];
/// The relative error of the generator's formulas, whose exponents reach some thousands.
const FORMULA_ERROR: f64 = 5e-12;

fn numeric(options: Options) -> Options {
    options.arithmetic(Arithmetic::Numeric)
}

const AUTO: Engine = engine("auto", Method::Auto, 90, |options| options.max_terms(2_000_000));
const LOOSE: Engine = engine("loose", Method::Auto, 95, |options| numeric(options).epsilon(1e-5));
const SIMULATION: Engine = engine("simulation", Method::Simulation, 90, |options| options.firings(40_000));

const GALERKIN: Engine = engine("galerkin", Method::Galerkin, 60, |options| options.epsilon(1e-5).max_terms(20_000));

const STEADY: &[Engine] = &[
    AUTO,
    GALERKIN,
    LOOSE,
    engine("classes", Method::Classes, 50, |options| options.epsilon(1e-6).max_states(400).max_terms(20_000)),
    engine("supplementary", Method::Supplementary, 95, numeric),
    engine("25 digits", Method::Renewal, 95, |options| numeric(options).digits(25)),
    engine("pdpn e3", Method::Pdpn, 38, |options| options.embedding(Embedding::E3).max_states(2_000)),
    SIMULATION,
];

const TRANSIENT: &[Engine] = &[
    AUTO,
    Engine { tune: |options| options.epsilon(1e-3).max_terms(20_000), ..GALERKIN },
    LOOSE,
    engine("classes", Method::Classes, 35, |options| options.epsilon(1e-7).max_terms(5_000)),
    engine("renewal", Method::Renewal, 85, |options| options.max_states(1_000)),
    engine("supplementary", Method::Supplementary, 25, |options| options.epsilon(1e-4)),
    engine("laplace", Method::Laplace, 50, |options| options.epsilon(1e-4)),
    engine("epsilon 1e-18", Method::Auto, 70, |options| options.epsilon(1e-18).max_terms(50_000)),
    SIMULATION,
];

/// For the nets with several general timers at once. The loosest epsilon stops at the lowest order, where the estimate of
/// the error has the least to go by.
const CONCURRENT: &[Engine] = &[
    engine("galerkin 1e-2", Method::Galerkin, 85, |options| options.epsilon(1e-2).max_terms(20_000)),
    engine("galerkin 1e-4", Method::Galerkin, 30, |options| options.epsilon(1e-4).max_terms(20_000)),
    SIMULATION,
];

/// The values, and whether there was a warning.
fn solve(text: &str, scenario: Option<&Scenario>, engine: &Engine, seed: u64) -> regenet::Result<(Values, bool)> {
    let (net, options) = (Net::parse(text)?, Options::new().method(engine.method).seed(seed));
    let options = (engine.tune)(options.max_states(20_000).max_terms(200_000));
    let Some(scenario) = scenario else {
        let steady = net.steady(&options)?;
        let values = steady.measures().map(|(name, value)| (name.to_owned(), vec![value.ok().cloned()]));
        return Ok((values.collect(), steady.warnings().next().is_some()));
    };
    let transient = net.transient(scenario, &options)?;
    let series = |(name, values): (&str, Vec<regenet::Result<&_>>)| {
        (name.to_owned(), values.into_iter().map(|value| value.ok().cloned()).collect())
    };
    Ok((transient.measures().map(series).collect(), transient.warnings().next().is_some()))
}

/// The engines that would take longest on a net are given only some of those nets, or none.
fn is_due(engine: &Engine, net: &HardNet, scenario: Option<&Scenario>, seed: u64) -> bool {
    let (turn, is_timed) = (seed / 8, scenario.is_some());
    match engine.name {
        "auto" => true,
        "loose" => turn % 8 >= 3 && !(is_timed && net.family == "stiff with a timer"),
        _ if net.driver.is_some() => false,
        // These must step through every event until the horizon, however many there are.
        "simulation" | "classes" | "supplementary" | "laplace" if is_timed && net.family.starts_with("stiff") => false,
        // Where there is a general timer, `auto` has taken this method already.
        "renewal" => ["stiff", "tiny delay"].contains(&net.family) && turn % 4 == 1,
        "galerkin" if is_timed => net.family != "periodic" || turn % 4 == 0,
        "laplace" => turn % 64 == 34 || net.family == "periodic" && turn % 4 == 2,
        "25 digits" => turn % 256 == 35 || net.family == "stiff",
        "epsilon 1e-18" => turn % 4 == 1 || net.family == "stiff",
        "supplementary" if is_timed => turn % 32 == 4,
        "supplementary" => turn % 2 == 1,
        _ => true,
    }
}

fn examine(seed: u64, net: &HardNet, scenario: Option<&Scenario>, known: Option<&[f64]>) -> Tally {
    let (engines, kind) = if scenario.is_none() { (STEADY, "steady") } else { (TRANSIENT, "transient") };
    let engines = if net.is_concurrent { CONCURRENT } else { engines };
    let (mut tally, mut answers, mut faults) = (Tally::default(), Vec::new(), Vec::new());
    if let Some(driver) = &net.driver {
        answers.push(("the driver alone", solve(driver, scenario, &AUTO, seed).unwrap().0));
    }
    for engine in engines.iter().filter(|engine| is_due(engine, net, scenario, seed)) {
        let outcome = catch_unwind(AssertUnwindSafe(|| solve(&net.text, scenario, engine, seed)));
        tally.count(kind, engine, matches!(outcome, Ok(Ok(_))));
        match outcome {
            // A simulation that warns makes no claim.
            Ok(Ok((_, true))) => *tally.pairs.entry(format!("{kind}: {} warns", engine.name)).or_default() += 1,
            Ok(Ok((values, false))) => answers.push((engine.name, values)),
            Ok(Err(_)) => {}
            Err(_) => faults.push(format!("{} panicked", engine.name)),
        }
    }
    for (index, (one, first)) in answers.iter().enumerate() {
        if let Some(known) = known {
            *tally.pairs.entry(format!("{kind}: {one} / a formula")).or_default() += 1;
            for (value, truth) in
                first[0].1.iter().zip(known).filter_map(|(value, truth)| value.as_ref().zip(Some(truth)))
            {
                if (value.value() - truth).abs() > slack(value) + FORMULA_ERROR * truth {
                    faults.push(format!("{one}: {value}, not {truth}"));
                }
            }
        }
        for (other, second) in &answers[index + 1..] {
            *tally.pairs.entry(format!("{kind}: {one} / {other}")).or_default() += 1;
            for ((name, a), (_, b)) in first.iter().zip(second) {
                let mut pairs = a.iter().zip(b).filter_map(|(a, b)| a.as_ref().zip(b.as_ref()));
                let differing = pairs.find(|(a, b)| !agree(a, b, &Rational::ONE));
                faults.extend(differing.map(|(a, b)| format!("{one} / {other}: `{name}` is {a} and {b}")));
            }
        }
    }
    if !faults.is_empty() {
        let (family, faults) = (net.family, faults.join("\n"));
        tally.faults.push(format!("seed {seed}, {family}, {kind} at {:?}:\n{faults}\n{}", net.times, net.text));
    }
    tally
}

fn examine_both(seed: u64, net: &HardNet) -> Tally {
    let steady = examine(seed, net, None, net.steady.as_ref().map(std::slice::from_ref));
    let scenario = Scenario::at(net.times.iter().map(|time| q(time)));
    match (net.times.is_empty(), net.transient.as_deref()) {
        (true, _) => steady,
        (_, None) if (seed / 8) % 4 == 3 => steady.merge(examine(seed, net, Some(&scenario.cumulative()), None)),
        (_, known) => steady.merge(examine(seed, net, Some(&scenario), known)),
    }
}

#[test]
fn stated_errors_hold_on_hard_nets() {
    examine_all("REGENET_HARD_NETS", USUAL_NETS, &TELLING_SEEDS, |seed| examine_both(seed, &HardNet::new(seed)));
}

#[test]
fn stated_errors_hold_with_several_timers() {
    examine_all("REGENET_HARD_NETS", USUAL_NETS, &[], |seed| examine_both(seed, &crate::common::concurrent::net(seed)));
}
