//! What the two agreement tests share: engines, the comparison of their results, and the counts.

use std::collections::BTreeMap;
use std::ops::Range;

use rayon::prelude::*;
use regenet::{Accuracy, Method, Options, Quantity, Rational};

/// A 95% interval misses one time in twenty, so it is widened to about seven standard errors.
const STATISTICAL_SLACK: f64 = 3.5;

/// By measure, and then by time.
pub(crate) type Values = Vec<(String, Vec<Option<Quantity>>)>;

#[derive(Clone, Copy)]
pub(crate) struct Engine {
    pub(crate) name: &'static str,
    pub(crate) method: Method,
    /// The percentage of the nets that it is given which it must answer. Otherwise it could pass by refusing.
    pub(crate) floor: usize,
    pub(crate) tune: fn(Options) -> Options,
}

pub(crate) const fn engine(name: &'static str, method: Method, floor: usize, tune: fn(Options) -> Options) -> Engine {
    Engine { name, method, floor, tune }
}

/// How far from the truth a result may be.
pub(crate) fn slack(quantity: &Quantity) -> f64 {
    quantity.error() * if quantity.accuracy() == Accuracy::Statistical { STATISTICAL_SLACK } else { 1.0 }
}

/// Whether `a` and `b / scale` are the same as far as they claim to be known.
pub(crate) fn agree(a: &Quantity, b: &Quantity, scale: &Rational) -> bool {
    if let (Some(a), Some(b)) = (a.exact(), b.exact()) {
        return a * regenet::Exact::from(scale.clone()) == *b;
    }
    let allowed = slack(a) + slack(b) / scale.to_f64();
    if allowed > 1e-14 * a.value().abs() || a.value().abs() < 1e-300 {
        return (a.value() - b.value() / scale.to_f64()).abs() <= allowed + 1e-15 * a.value().abs() + 1e-300;
    }
    // Both claim more digits than a double has.
    let [a, b] = [a, b].map(|own| own.to_decimal(70).parse::<Rational>().unwrap());
    (&a - b / scale).to_f64().abs() <= allowed + 1e-65 * a.to_f64().abs()
}

#[derive(Default)]
pub(crate) struct Tally {
    pub(crate) pairs: BTreeMap<String, usize>,
    /// By kind of question and engine: how many nets it answered, how many it was given, and its floor.
    answers: BTreeMap<String, [usize; 3]>,
    pub(crate) faults: Vec<String>,
}

impl Tally {
    pub(crate) fn count(&mut self, kind: &str, engine: &Engine, has_answered: bool) {
        self.add(format!("{kind}: {}", engine.name), [has_answered.into(), 1, engine.floor]);
    }

    fn add(&mut self, name: String, [answered, given, floor]: [usize; 3]) {
        let sums = self.answers.entry(name).or_default();
        *sums = [sums[0] + answered, sums[1] + given, floor];
    }

    pub(crate) fn merge(mut self, other: Self) -> Self {
        other.pairs.into_iter().for_each(|(pair, count)| *self.pairs.entry(pair).or_default() += count);
        other.answers.into_iter().for_each(|(name, counts)| self.add(name, counts));
        self.faults.extend(other.faults);
        self
    }
}

/// Examines the first `usual` seeds and the `telling` ones, or else those that the environment variable asks for.
pub(crate) fn examine_all(variable: &str, usual: u64, telling: &[u64], examine: impl Fn(u64) -> Tally + Send + Sync) {
    let asked = std::env::var(variable).ok();
    let seeds: Range<u64> = asked.as_deref().map_or(0..usual, |asked| {
        let (first, end) = asked.split_once("..").unwrap_or(("0", asked));
        first.parse().unwrap()..end.parse().unwrap()
    });
    let all: Vec<u64> =
        seeds.clone().chain(telling.iter().copied().filter(|seed| asked.is_none() && *seed >= usual)).collect();
    // The other tests must not wait for these.
    let pool = rayon::ThreadPoolBuilder::new().stack_size(16 << 20).build().unwrap();
    let tally = pool.install(|| all.into_par_iter().with_max_len(1).map(examine).reduce(Tally::default, Tally::merge));
    tally.pairs.iter().for_each(|(pair, count)| println!("{count:>7}  {pair}"));
    tally.answers.iter().for_each(|(name, [answered, given, _])| println!("{answered:>7} of {given} answered  {name}"));
    assert!(tally.faults.is_empty(), "{} faults:\n{}", tally.faults.len(), tally.faults.join("\n"));
    for (name, [answered, given, floor]) in tally.answers.iter().filter(|_| seeds.end - seeds.start >= usual) {
        assert!(100 * answered >= floor * given, "{name} answered only {answered} of {given} nets, not {floor}%");
    }
}
