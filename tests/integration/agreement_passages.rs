//! Passages of random nets: the engines against each other, the mean against the integral of a transient, and the response
//! time against Little's law. `REGENET_NETS` asks for other nets, as in `agreement`.

use regenet::{
    Accuracy, Arithmetic, Expr, Method, Net, Options, PassageQuery, PassageTime, Quantity, Rational, Scenario,
};

use crate::common::comparison::{Engine, Tally, agree, engine, examine_all, slack};
use crate::common::generator::RandomNet;
use crate::common::times;

const USUAL_NETS: u64 = 90;

const ENGINES: &[Engine] = &[
    engine("auto", Method::Auto, 50, |options| options.epsilon(1e-4)),
    engine("classes", Method::Classes, 6, |options| options.epsilon(1e-4)),
    engine("renewal", Method::Renewal, 25, |options| options.epsilon(1e-4).arithmetic(Arithmetic::Numeric)),
    engine("phases", Method::Phases, 7, |options| options),
    engine("pdpn", Method::Pdpn, 28, |options| options),
    engine("galerkin", Method::Galerkin, 45, |options| options.epsilon(1e-2).max_terms(2_000)),
    engine("simulation", Method::Simulation, 55, |options| options.firings(100_000)),
];
const INTEGRAL: Engine = engine("integral", Method::Auto, 90, |options| options.epsilon(1e-6));
const LITTLE: Engine = engine("little", Method::Auto, 65, |options| options.epsilon(1e-4));

fn options(engine: &Engine, seed: u64) -> Options {
    (engine.tune)(Options::new().method(engine.method).seed(seed).max_states(400).max_terms(5_000))
}

/// The results that can be compared, by name. Too few runs of a simulation arrive at a rare end, and it warns of its doubts.
fn results(passage: &PassageTime) -> Vec<(String, Quantity)> {
    let is_sampled = passage.method() == Method::Simulation;
    let is_rare = passage.measure("probability").is_ok_and(|chance| chance.value() < 0.05);
    let measures =
        passage.measures().chain(passage.accumulated()).take(if is_sampled && is_rare { 1 } else { usize::MAX });
    let defined = measures.filter_map(|(name, value)| Some((name.to_owned(), value.ok()?.clone())));
    let all = defined.chain(passage.cdf().map(|(time, value)| (format!("cdf({time})"), value.clone())));
    all.filter(|_| !is_sampled || passage.warnings().next().is_none()).collect()
}

/// Gives the query to every engine. `reference` may find the mean in another way, from one of the results.
fn examine(
    text: &str,
    query: &PassageQuery,
    seed: u64,
    reference: impl Fn(&Net, &PassageTime, &mut Tally) -> Option<[f64; 2]>,
) -> Tally {
    let (mut tally, net) = (Tally::default(), Net::parse(text).unwrap());
    let mut answers = Vec::new();
    for engine in ENGINES {
        let passage = net.passage(query, &options(engine, seed));
        tally.count("passage", engine, passage.is_ok());
        answers.extend(passage.ok().map(|passage| (engine.name, results(&passage), passage)));
    }
    let numeric = answers.first().filter(|answer| answer.2.method() != Method::Simulation);
    let reference = numeric.and_then(|answer| reference(&net, &answer.2, &mut tally));
    let mut faults = Vec::new();
    for (index, (one, first, _)) in answers.iter().enumerate() {
        for ((_, mean), [value, error]) in first.iter().filter(|own| own.0 == "mean").zip(reference) {
            let is_near = (mean.value() - value).abs() <= slack(mean) + error + 1e-14 * value;
            faults.extend((!is_near).then(|| format!("{one}: the mean is {mean}, not {value} ± {error}")));
        }
        for (other, second, _) in &answers[index + 1..] {
            *tally.pairs.entry(format!("passage: {one} / {other}")).or_default() += 1;
            let pairs =
                first.iter().filter_map(|(name, a)| Some((name, a, &second.iter().find(|own| own.0 == *name)?.1)));
            let mut wrong = pairs.filter(|(_, a, b)| !agree(a, b, &Rational::ONE));
            faults.extend(wrong.next().map(|(name, a, b)| format!("{one} / {other}: `{name}` is {a} and {b}")));
        }
    }
    tally.faults.extend((!faults.is_empty()).then(|| format!("seed {seed}, {}\n{text}", faults.join("\n"))));
    tally
}

fn end() -> Expr {
    "p0 == 0 and p1 > 0 or flag == 1".parse().unwrap()
}

/// The mean as the integral of the probability of being under way, and its error.
fn integral(net: &Net, passage: &PassageTime, tally: &mut Tally) -> Option<[f64; 2]> {
    let value = |name| passage.measure(name).ok().map(|own| own.value() + own.error());
    passage
        .measure("probability")
        .ok()
        .filter(|chance| chance.accuracy() == Accuracy::Exact && chance.value() == 1.0)?;
    let (mean, variance) = (value("mean")?, value("variance")?);
    let horizon = Some((mean + 20.0 * variance.sqrt()).ceil()).filter(|horizon| *horizon < 200.0)?;
    let scenario = Scenario::at([horizon as u32]).stop_when(end());
    let [rest, integral] = [scenario.clone(), scenario.cumulative()].map(|scenario| {
        net.transient(&scenario, &options(&INTEGRAL, 0))
            .ok()
            .and_then(|own| Some(own.measure("under_way").ok()?[0].clone()))
    });
    tally.count("reference", &INTEGRAL, integral.is_some());
    let (rest, integral) = rest.zip(integral)?;
    // By Cauchy and Schwarz, the part beyond the horizon is at most the root of E[T^2] P(T > horizon).
    let beyond = ((variance + mean * mean) * (rest.value() + rest.error())).sqrt();
    Some([integral.value(), integral.error() + beyond])
}

fn by_little(net: &Net, _: &PassageTime, tally: &mut Tally) -> Option<[f64; 2]> {
    let stay = net.steady(&options(&LITTLE, 0)).ok().and_then(|steady| steady.measure("stay").ok().cloned());
    tally.count("reference", &LITTLE, stay.is_some());
    stay.map(|stay| [stay.value(), stay.error()])
}

#[test]
fn the_mean_is_the_integral_of_the_transient() {
    examine_all("REGENET_NETS", USUAL_NETS, &[], |seed| {
        let text = format!("{}measure under_way = P(not ({}))", RandomNet::new(seed).text(), end());
        examine(&text, &PassageQuery::to(end()), seed, integral)
    });
}

#[test]
fn the_engines_agree_on_starts_in_the_long_run() {
    examine_all("REGENET_NETS", USUAL_NETS, &[], |seed| {
        let query = PassageQuery::to(end()).under(times("7/9"));
        let query = if seed % 3 == 0 { query.under(times("7/9").from_equilibrium()) } else { query.after("t1") };
        examine(&RandomNet::new(seed).text(), &query, seed, |_, _, _| None)
    });
}

#[test]
fn response_times_obey_the_law_of_little() {
    examine_all("REGENET_NETS", USUAL_NETS / 2, &[], |seed| {
        let text = format!("{}measure stay = E(queue) / X(go)", RandomNet::with_buffer(seed).text());
        examine(&text, &PassageQuery::through("queue"), seed, by_little)
    });
}
