//! Omega and Psi (equation 18 of German and Telek) in floating point of any precision.
//!
//! Uniformization turns each into a series in the powers of a one-step matrix, whose weights depend only on the delay.
//! A small stiff chain would need too many terms, so its exponential is found by squaring at the nodes of a quadrature.

use std::collections::BTreeMap;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::algebra::{Algebra, RealAlgebra, ToReal};
use super::chain::SubordinatedChain;
use super::mixture::{MAX_LEVEL, converged_weights, have_converged, mixture, not_converged};
use super::poisson_weights::expolynomial_weights;
use crate::budget::Budget;
use crate::markov::uniformization::{self, LEFT_OVER, Passage, SeriesLimits, Shortfall, Weights};
use crate::markov::{Operations, Row, Squaring, amplification, class_distributions};
use crate::net::Law;
use crate::net::TrapezoidalRule;
use crate::number::{Approximate, Rational, Real};
use crate::{Error, ErrorKind, Result};

/// The number of Poisson weights that serves a chain which is not stiff. It grows eightfold until the series converges.
const FIRST_LENGTH: usize = 512;
/// The most Poisson weights, which then take some hundreds of megabytes.
const MAX_LENGTH: usize = 1 << 24;
/// The most products that squaring may take, which keeps it within about a minute.
const MAX_SQUARING_WORK: f64 = 2e10;
/// How many times faster a product is in a dense matrix of doubles than in a sparse one.
const DENSE_GAIN: f64 = 16.0;
/// The binary logarithm of the number of terms just below the cut that one cycle is taken to drop.
const LOG_DROPPED_TERMS: f64 = 8.0;
/// Events rarer than 2 to the minus this power are out of reach.
const MAX_DEPTH: usize = 1 << 23;

/// Floating point of `bits` bits. It keeps count of what its series dropped and rounded, for the error of the results.
pub(crate) struct FloatAlgebra<S> {
    pub(crate) bits: usize,
    /// The size of the state space.
    states: usize,
    /// The most products for all the starts of one subordinated chain.
    work: usize,
    /// Terms below 2 to the minus this power are dropped.
    depth: usize,
    /// The depth that the embedded chain or a reward has been found to need.
    needed_depth: AtomicUsize,
    /// The most steps that one matrix exponential has taken.
    steps: AtomicUsize,
    number: std::marker::PhantomData<S>,
}

fn too_rare() -> Error {
    Error::new(ErrorKind::NotConverged, "the long run depends on events that are too rare to be computed")
        .because(crate::Refusal::Rounding)
}

/// Whether dropping the terms below `2^cut` changes no probability by more than `2^(cut/2)`. `amplification` is the
/// binary logarithm of the factor by which the embedded chain magnifies them.
pub(crate) fn is_deep_enough(cut: f64, amplification: f64) -> bool {
    LEFT_OVER * cut + LOG_DROPPED_TERMS + amplification <= cut / 2.0
}

/// Terms below 2 to the minus this power are dropped at first. That is far below the precision, since a rare event may
/// be the only way out of a state.
pub(crate) fn first_depth(bits: usize) -> usize {
    2 * (bits + 77)
}

impl<S> FloatAlgebra<S> {
    pub(crate) fn new(bits: usize, states: usize, work: usize) -> Self {
        let [needed_depth, steps] = [0, 0].map(AtomicUsize::new);
        Self { bits, states, work, depth: first_depth(bits), needed_depth, steps, number: std::marker::PhantomData }
    }

    /// Notes the steps of a series that was summed elsewhere, for the error of the results.
    pub(crate) fn note_steps(&self, steps: usize) {
        self.steps.fetch_max(steps, Ordering::Relaxed);
    }

    /// The algebra to try next, if this one has dropped terms that matter.
    pub(crate) fn deeper(&self) -> Option<Self> {
        let depth = self.needed_depth.load(Ordering::Relaxed);
        (depth > self.depth && depth <= MAX_DEPTH)
            .then(|| Self { depth, ..Self::new(self.bits, self.states, self.work) })
    }

    /// The same algebra with four times the depth.
    pub(crate) fn deepened(&self) -> Self {
        Self { depth: 4 * self.depth, ..Self::new(self.bits, self.states, self.work) }
    }

    /// The same algebra, in which terms count that are so many bits smaller. What it rounds is noted here as well.
    pub(crate) fn with_more_depth<T>(&self, bits: usize, work: impl FnOnce(&Self) -> T) -> T {
        let deep = Self { depth: self.depth + bits, ..Self::new(self.bits, self.states, self.work) };
        let outcome = work(&deep);
        self.note_steps(deep.steps.into_inner() + bits);
        outcome
    }

    /// Whether a matrix exponential has been computed. Nothing else drops terms.
    fn has_cut(&self) -> bool {
        self.steps.load(Ordering::Relaxed) > 0
    }

    /// The binary logarithm of the least term that is kept.
    pub(crate) fn cut(&self) -> f64 {
        -(self.depth as f64)
    }

    /// The relative error of a result, in units of the last bit.
    ///
    /// Without subtraction, errors only add up. Those of the elimination do so at worst in proportion to the states,
    /// and in long chains like a random walk. Each step of uniformization repeats the rounding of the same matrix, so
    /// those add up in full. A term of the size `exp(-x)` is off by `x` roundings of its exponent, and no term that
    /// matters has an exponent beyond the depth.
    pub(crate) fn roundings(&self) -> f64 {
        let (states, steps) = (self.states as f64, self.steps.load(Ordering::Relaxed) as f64);
        let exponentials = if steps > 0.0 { 2.0 * steps + self.depth as f64 } else { 0.0 };
        (32.0 + (4.0 * states).min(200.0 * states.sqrt())) * (1.0 + steps.sqrt() / 4.0) + exponentials
    }
}

/// For each recurrent state, its closed class and its stationary probability within that.
type StationaryShares<S> = Vec<Option<(usize, S)>>;

/// A subordinated chain, uniformized at `rate`.
struct UniformizedChain<'a, S> {
    law: &'a Law,
    rate: Rational,
    /// The one-step matrix.
    steps: Vec<Row<S>>,
    /// What each of its rows lacks of 1: the probability that a step preempts the timer.
    leaks: Vec<S>,
    /// The result of [`class_distributions`], once it is needed.
    limits: OnceLock<Option<StationaryShares<S>>>,
    budget: &'a Budget,
}

impl<S: Approximate> UniformizedChain<'_, S> {
    /// The one-step matrix with one more state, which absorbs what leaks.
    fn with_sink(&self) -> Vec<Row<S>> {
        let sink = self.steps.len();
        let row = |(row, leak): (&Row<S>, &S)| {
            row.iter().cloned().chain((!leak.is_zero()).then(|| (sink, leak.clone()))).collect()
        };
        self.steps.iter().zip(&self.leaks).map(row).chain([vec![(sink, S::one())]]).collect()
    }

    /// Whether a vector is within a relative `2^tolerance` of a stationary one, which elimination finds.
    fn is_stationary(&self, vector: &Row<S>, tolerance: f64, work: usize) -> bool {
        let limits = self.limits.get_or_init(|| {
            class_distributions(&self.with_sink(), &mut Operations::new(work as u64).within(self.budget))
        });
        let limit = |(state, _): &(usize, S)| limits.as_ref()?[*state].as_ref();
        let Some(limits) = vector.iter().map(limit).collect::<Option<Vec<_>>>() else { return false };
        let mut masses: BTreeMap<usize, S> = BTreeMap::new();
        for ((class, _), (_, value)) in limits.iter().zip(vector) {
            masses.entry(*class).and_modify(|mass| *mass = mass.plus(value)).or_insert_with(|| value.clone());
        }
        let mut pairs = limits.iter().zip(vector);
        pairs.all(|((class, share), (_, value))| {
            masses[class].times(share).minus(value).log2() <= value.log2() + tolerance
        })
    }
}

impl<S: Approximate + 'static> FloatAlgebra<S> {
    /// Omega and Psi by the series of uniformization. The inner error tells whether the weights or the work fell short.
    fn by_series(
        &self,
        chain: &UniformizedChain<'_, S>,
        starts: &[usize],
        weights: &Weights<S>,
    ) -> Result<Result<Vec<Passage<S>>, Shortfall>> {
        let (length, rate) = (weights.at_end.len(), self.of(&chain.rate));
        self.steps.fetch_max(length, Ordering::Relaxed);
        // A vector that no longer changes may still hold a slow mode. If no more steps are left than the series has,
        // that mode moves by less than their rounding. Otherwise the vector must be shown to be stationary.
        let is_at_rest = |vector: &Row<S>, time: &S| {
            let tolerance = (2.0 * (length + chain.steps.len()) as f64).log2() - self.bits as f64;
            time.times(&rate).log2() <= (length as f64).log2() || chain.is_stationary(vector, tolerance, self.work)
        };
        let work = self.work / starts.len().max(1);
        let limits = SeriesLimits { cut: self.cut(), bits: self.bits as f64, work, budget: chain.budget };
        uniformization::passages(&chain.steps, starts, weights, limits, is_at_rest)
    }

    /// Omega and Psi by squaring at the nodes of a quadrature of the delay. Nodes that suit the Poisson weights need
    /// not suit the slow modes of the chain, so they are refined from `level` on until the results converge.
    fn by_squaring(&self, chain: &UniformizedChain<'_, S>, starts: &[usize], level: u32) -> Result<Vec<Passage<S>>> {
        let (steps, cut, bits) = (chain.with_sink(), self.cut(), self.bits);
        self.steps.fetch_max(32 * (8 + steps.len()), Ordering::Relaxed);
        let squaring = Squaring { steps: &steps, rate: &chain.rate, cut, bits, budget: chain.budget };
        let at_level =
            |level: u32| squaring.passages(&mixture(chain.law, TrapezoidalRule::new(level, cut, bits))?, starts);
        let mut coarse = at_level(level.saturating_sub(1))?;
        if matches!(chain.law, Law::Fixed(_)) {
            return Ok(coarse);
        }
        for level in level.max(1)..=MAX_LEVEL {
            let fine = at_level(level)?;
            let agree = |(fine, coarse): (&Row<S>, &Row<S>)| {
                let other = |state: usize| coarse.iter().find(|entry| entry.0 == state).map(|entry| entry.1.clone());
                fine.iter()
                    .all(|(state, value)| have_converged(value, &other(*state).unwrap_or_else(S::zero), cut, bits))
            };
            if fine.iter().flatten().zip(coarse.iter().flatten()).all(agree) {
                return Ok(fine);
            }
            coarse = fine;
        }
        Err(not_converged())
    }

    /// About the products that squaring takes for these nodes.
    fn squaring_work(&self, chain: &UniformizedChain<'_, S>, starts: usize, nodes: &[(S, S)]) -> f64 {
        let (size, rate) = (chain.steps.len() as f64 + 1.0, self.of(&chain.rate));
        let gain = if S::one().to_double().is_some() { DENSE_GAIN.min(size) } else { 1.0 };
        // A heavy tail has very late nodes, but the squarings end once the chain is stationary.
        let levels = |(_, time): &(S, S)| time.times(&rate).log2().clamp(0.0, 2.0 * self.bits as f64);
        let rows = nodes.iter().map(|node| 128.0 + levels(node) * size / gain.min(starts as f64)).sum::<f64>();
        2.0 * nodes.iter().map(levels).fold(1.0, f64::max) * size.powi(3) / gain + rows * starts as f64 * size
    }
}

impl<S: Approximate + 'static> Algebra for FloatAlgebra<S> {
    type Number = S;

    fn of(&self, value: &Rational) -> S {
        S::of(value, self.bits)
    }

    fn has_dropped_terms(&self) -> bool {
        self.has_cut()
    }

    fn as_double(&self, value: &S) -> Option<f64> {
        Some(value.to_f64())
    }

    fn logarithm(&self, value: &S) -> Option<f64> {
        (self.bits <= f64::MANTISSA_DIGITS as usize).then(|| value.log2())
    }

    fn negligible(&self) -> Option<S> {
        self.has_cut().then(|| self.of(&Rational::from(2).pow(self.depth as u32).reciprocal()))
    }

    fn require_depth(
        &self,
        rows: Vec<Row<S>>,
        [sojourns, rates]: [&[S]; 2],
        cycle_rate: &S,
        operations: &mut Operations,
    ) -> Option<Result<()>> {
        let needed = match amplification(rows, sojourns, rates, cycle_rate, operations)?.map(|factor| factor.log2()) {
            Some(factor) if is_deep_enough(self.cut(), factor) => return Some(Ok(())),
            Some(factor) => ((factor + 2.0 * LOG_DROPPED_TERMS) / (LEFT_OVER - 0.5)) as usize,
            None => 4 * self.depth,
        };
        self.needed_depth.store(needed.max(self.depth * 5 / 4), Ordering::Relaxed);
        Some(Err(too_rare()))
    }

    fn passages(&self, subordinated: &SubordinatedChain<'_, S>, starts: &[usize]) -> Result<Option<Vec<Passage<S>>>> {
        let (law, cut, bits) = (subordinated.law, self.cut(), self.bits);
        let exact_rate = subordinated.aperiodic_rate();
        let (rate, steps) = (self.of(&exact_rate), subordinated.steps(&exact_rate, |value| self.of(value)));
        let leaks = subordinated.leaks.iter().map(|leak| leak.over(&rate)).collect();
        let chain = UniformizedChain {
            law,
            rate: exact_rate,
            steps,
            leaks,
            limits: OnceLock::new(),
            budget: &subordinated.budget,
        };
        let entries: f64 = chain.steps.iter().map(|row| row.len() as f64).sum();
        let pass = |weights: &Weights<S>| match self.by_series(&chain, starts, weights) {
            Ok(Err(Shortfall::Weights)) => None,
            outcome => Some(outcome.map(Result::ok)),
        };
        // Only a type whose precision can be raised has more bits than a double.
        let is_precise = bits > f64::MANTISSA_DIGITS as usize;
        for length in [1, 16].map(|factor| factor * (FIRST_LENGTH + 4 * bits)).into_iter().filter(|_| is_precise) {
            if let Some(passages) = expolynomial_weights(law, &chain.rate, length, cut, bits).as_ref().and_then(pass) {
                return passages;
            }
        }
        // More weights need finer nodes, which are costly at high precision, and a chain is often stationary after a
        // few steps. So short series are tried first.
        for length in [FIRST_LENGTH / 64].into_iter().chain(is_precise.then_some(FIRST_LENGTH / 8)) {
            if let Some(passages) = pass(&converged_weights(law, &rate, length, cut, bits)?.0) {
                return passages;
            }
        }
        let mut length = FIRST_LENGTH;
        loop {
            let (weights, level) = converged_weights(law, &rate, length, cut, bits)?;
            if let Some(passages) = pass(&weights) {
                return passages;
            }
            length *= 8;
            let nodes = mixture::<S>(law, TrapezoidalRule::new(level, cut, bits))?;
            let squaring_work = self.squaring_work(&chain, starts.len(), &nodes);
            let next_work = length as f64 * (entries * starts.len() as f64 + 4.0 * nodes.len() as f64);
            if squaring_work <= MAX_SQUARING_WORK && (squaring_work < next_work || length > MAX_LENGTH) {
                return self.by_squaring(&chain, starts, level).map(Some);
            }
            if length > MAX_LENGTH {
                return Err(Error::limit(format!(
                    "more than {MAX_LENGTH} exponential events can pass during one general delay, in a chain too large to square"
                )));
            }
        }
    }
}

impl<S: Approximate + 'static> RealAlgebra for FloatAlgebra<S> {
    fn of_real(&self, value: &Real) -> Result<S> {
        Ok(S::near(&value.enclose(self.bits + 8), self.bits))
    }

    fn to_real(&self) -> ToReal<S> {
        let relative = Real::within_bits(self.roundings(), self.bits);
        // Only an exponential drops terms. Without one, 0 is exactly 0.
        let dropped = Real::within_bits(f64::from(self.has_cut()), self.depth.min(1 << 16) / 2);
        Box::new(move |value| {
            let value = Real::Within(value.to_interval());
            value.plus(&value.times(&relative)).plus(&dropped)
        })
    }

    fn allow_for(&self, size: &S) {
        if self.has_cut() {
            self.needed_depth.fetch_max(first_depth(self.bits) + 2 * size.log2() as usize, Ordering::Relaxed);
        }
    }

    fn rounded(&self, values: &[S]) -> Option<(Vec<f64>, f64)> {
        Some((values.iter().map(S::to_f64).collect(), self.roundings() * (-(self.bits as f64)).exp2()))
    }
}
