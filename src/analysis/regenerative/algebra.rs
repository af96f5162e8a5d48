//! The arithmetics in which activity cycles are solved.

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::mixture::{converged_weights, mixture};
use super::poisson_integrals;
use crate::analysis::expansion::Label;
use crate::markov::uniformization::{self, Passage, Shortfall, Weights};
use crate::markov::{Partition, Row, Triangular, squaring};
use crate::net::Law;
use crate::number::{Approximate, Exact, Rational, Real, Scalar};
use crate::symbolic::{Curve, Expolynomial, Timeline};
use crate::{Error, Result};

/// The number of Poisson weights at first, and at most.
const FIRST_LENGTH: usize = 512;
const MAX_LENGTH: usize = 1 << 24;
/// The most products that squaring may take.
const MAX_SQUARING_WORK: f64 = 2e10;

/// The chain that runs while a general timer does.
pub(super) struct Block<'a, S> {
    pub(super) context: usize,
    pub(super) law: &'a Law,
    /// The rate at which each state is left. It is the sum of the moves and the leak, and of what a discount takes.
    pub(super) totals: Vec<Rational>,
    /// A pause may lead back to the state that it began in.
    pub(super) moves: Vec<Row<S>>,
    /// The rate at which the timer is lost.
    pub(super) leaks: Vec<S>,
}

/// A rate at which to watch a chain whose states are left at these rates. In a cycle, no state may be left surely.
pub(super) fn uniform_rate<S>(totals: &[Rational], moves: &[Row<S>], law: &Law) -> Rational {
    let partition = Partition::new(moves.len(), |state, edge| moves[state].get(edge).map(|entry| entry.0));
    let margin = if partition.is_closed.len() < moves.len() { Rational::ratio(33, 32) } else { Rational::ONE };
    let resting = || {
        Rational::from_f64((1.0 / law.typical() / 64.0).log2().round().exp2())
            .filter(Rational::is_positive)
            .unwrap_or(Rational::ONE)
    };
    totals.iter().max().filter(|rate| rate.is_positive()).map_or_else(resting, |rate| rate * margin)
}

impl<S: Scalar> Block<'_, S> {
    /// The matrix `I + Q / rate`.
    pub(super) fn steps(&self, rate: &Rational, of: impl Fn(&Rational) -> S) -> Vec<Row<S>> {
        let scale = of(&rate.reciprocal());
        let row = |(state, (moves, total)): (usize, (&Row<S>, &Rational))| {
            let staying = (total < rate).then(|| (state, of(&((rate - total) / rate))));
            moves.iter().map(|(target, rate)| (*target, rate.times(&scale))).chain(staying).collect()
        };
        self.moves.iter().zip(&self.totals).enumerate().map(row).collect()
    }
}

impl Block<'_, Exact> {
    pub(super) fn triangular(&self) -> Option<Triangular> {
        let row = |(state, (moves, total)): (usize, (&Row<Exact>, &Rational))| {
            moves.iter().cloned().chain([(state, (-total).into())]).collect()
        };
        Triangular::new(self.moves.iter().zip(&self.totals).enumerate().map(row).collect())
    }
}

pub(super) trait Algebra: Sync {
    type Number: Scalar + 'static;

    fn of(&self, value: &Rational) -> Self::Number;

    fn weight(&self, label: &Label) -> Self::Number {
        self.of(&label.weight)
    }

    /// The argument of the Laplace transform, if that is what is computed.
    fn discount(&self) -> Option<Self::Number> {
        None
    }

    /// The rows of Omega and Psi from these positions, unless this algebra cannot give them.
    fn passages(&self, block: &Block<'_, Self::Number>, starts: &[usize])
    -> Result<Option<Vec<Passage<Self::Number>>>>;
}

pub(super) type ToReal<S> = Box<dyn Fn(&S) -> Real + Send + Sync>;

/// An algebra whose numbers are results.
pub(super) trait Realistic: Algebra {
    fn of_real(&self, value: &Real) -> Result<Self::Number>;
    /// Gives a number the error that a result of the computation so far has.
    fn to_real(&self) -> ToReal<Self::Number>;

    /// The probability that the timer is not lost by an age, in closed form.
    fn survivors(&self, _: &Block<'_, Self::Number>, _: &Row<Self::Number>) -> Option<Expolynomial> {
        None
    }
}

/// The distribution of a fixed or expolynomial delay, and its survival function.
pub(super) fn closed_law(law: &Law) -> Option<(Timeline, Curve)> {
    if let Law::Fixed(duration) = law {
        return Some((Timeline::impulse(duration.clone(), 1.into()), Curve::constant(1.into()).before(duration)));
    }
    law.expolynomial_density().map(|density| (density.clone().into(), density.survival()))
}

/// For fixed and expolynomial delays, and subordinated chains with rational eigenvalues.
pub(super) struct Closed;

impl Algebra for Closed {
    type Number = Exact;

    fn of(&self, value: &Rational) -> Exact {
        value.clone().into()
    }

    fn passages(&self, block: &Block<'_, Exact>, starts: &[usize]) -> Result<Option<Vec<Passage<Exact>>>> {
        let Some(((expiry, survival), matrix)) = closed_law(block.law).zip(block.triangular()) else { return Ok(None) };
        let passage = |start: &usize| {
            let mut passage: Passage<Exact> = Default::default();
            for (state, function) in matrix.exponential(&vec![(*start, 1.into())]) {
                let function = Curve::from_zero(function);
                passage[0].push((state, expiry.times(&function).mass()?));
                passage[1].push((state, survival.times(&function).integral()?));
            }
            Ok(passage)
        };
        starts.par_iter().map(passage).collect::<Result<_>>().map(Some)
    }
}

impl Realistic for Closed {
    fn of_real(&self, value: &Real) -> Result<Exact> {
        if let Real::Exact(value) = value {
            Ok(value.clone())
        } else {
            Err(Error::not_applicable("a measure has no closed form in some marking"))
        }
    }

    fn to_real(&self) -> ToReal<Exact> {
        Box::new(|value| Real::Exact(value.clone()))
    }

    fn survivors(&self, block: &Block<'_, Exact>, start: &Row<Exact>) -> Option<Expolynomial> {
        Some(
            block
                .triangular()?
                .exponential(start)
                .into_iter()
                .fold(Expolynomial::default(), |sum, (_, function)| sum + function),
        )
    }
}

/// Floating point of some precision, by uniformization or, for a small stiff chain, by squaring.
pub(super) struct Numeric<S> {
    pub(super) bits: usize,
    states: usize,
    /// The most products for all the starts of one block.
    work: usize,
    /// The most steps that an exponential has taken.
    steps: AtomicUsize,
    number: std::marker::PhantomData<S>,
}

impl<S> Numeric<S> {
    pub(super) fn new(bits: usize, states: usize, work: usize) -> Self {
        Self { bits, states, work, steps: AtomicUsize::new(0), number: std::marker::PhantomData }
    }

    /// Terms below 2 to this power are dropped. It lies far below the precision, since rare events matter.
    fn cut(&self) -> f64 {
        -2.0 * (self.bits as f64 + 77.0)
    }

    /// The relative error of a result, in units of the last bit. Without subtraction, errors only add up: at worst
    /// in proportion to the states, and in long chains like a random walk.
    pub(super) fn roundings(&self) -> f64 {
        let states = self.states as f64;
        (32.0 + (4.0 * states).min(200.0 * states.sqrt()))
            * (1.0 + (self.steps.load(Ordering::Relaxed) as f64).sqrt() / 4.0)
    }
}

impl<S: Approximate + 'static> Algebra for Numeric<S> {
    type Number = S;

    fn of(&self, value: &Rational) -> S {
        S::of(value, self.bits)
    }

    fn passages(&self, block: &Block<'_, S>, starts: &[usize]) -> Result<Option<Vec<Passage<S>>>> {
        let rate = uniform_rate(&block.totals, &block.moves, block.law);
        let steps = block.steps(&rate, |value| self.of(value));
        let (exact_rate, rate, size) = (&rate, self.of(&rate), steps.len() as f64);
        let entries: f64 = steps.iter().map(|row| row.len() as f64).sum();
        let pass = |weights: &Weights<S>| {
            self.steps.fetch_max(weights.at_end.len(), Ordering::Relaxed);
            let share = self.work / starts.len().max(1);
            match uniformization::passages(&steps, starts, weights, [self.cut(), self.bits as f64], share) {
                Err(Shortfall::Weights) => None,
                outcome => Some(outcome.ok()),
            }
        };
        // Only a type whose precision can be raised has more bits than a double.
        let is_precise = self.bits > f64::MANTISSA_DIGITS as usize;
        let direct = is_precise.then(|| {
            poisson_integrals::weights(block.law, exact_rate, FIRST_LENGTH + 4 * self.bits, self.cut(), self.bits)
        });
        if let Some(passages) = direct.flatten().as_ref().and_then(pass) {
            return Ok(passages);
        }
        // More weights need finer nodes, which are dear at high precision, and a chain often comes to rest after a few.
        for length in [FIRST_LENGTH / 64, FIRST_LENGTH / 8].into_iter().filter(|_| is_precise) {
            if let Some(passages) = pass(&converged_weights(block.law, &rate, length, self.cut(), self.bits)?.0) {
                return Ok(passages);
            }
        }
        let mut length = FIRST_LENGTH;
        loop {
            let (weights, level) = converged_weights(block.law, &rate, length, self.cut(), self.bits)?;
            if let Some(passages) = pass(&weights) {
                return Ok(passages);
            }
            length *= 8;
            let nodes = mixture::<S>(block.law, level, self.bits)?;
            let squaring_work =
                nodes.iter().map(|(_, time)| 16.0 + 2.0 * time.times(&rate).log2().max(0.0)).sum::<f64>()
                    * (size + 1.0).powi(3);
            let next_work = length as f64 * (entries * starts.len() as f64 + 4.0 * nodes.len() as f64);
            if squaring_work <= MAX_SQUARING_WORK && (squaring_work < next_work || length > MAX_LENGTH) {
                let leaks: Vec<S> = block.leaks.iter().map(|leak| leak.over(&rate)).collect();
                return Ok(Some(squaring::passages(
                    &steps,
                    &leaks,
                    &rate,
                    &nodes,
                    starts,
                    -1.5 * self.bits as f64 - 60.0,
                    self.bits,
                )));
            }
            if length > MAX_LENGTH {
                return Err(Error::limit(format!(
                    "more than {MAX_LENGTH} exponential events can pass during one general delay, in a chain too large to square"
                )));
            }
        }
    }
}

impl<S: Approximate + 'static> Realistic for Numeric<S> {
    fn of_real(&self, value: &Real) -> Result<S> {
        Ok(S::near(&value.enclose(self.bits + 8), self.bits))
    }

    fn to_real(&self) -> ToReal<S> {
        let power = |exponent: f64| Rational::from(2).pow(-exponent as u32).reciprocal();
        let relative = Real::around(0.0, self.roundings()).scaled(&power(-(self.bits as f64)));
        // Only an exponential drops terms. Without one, 0 is exactly 0.
        let dropped =
            Real::around(0.0, self.steps.load(Ordering::Relaxed).min(1) as f64).scaled(&power(self.cut() / 2.0));
        Box::new(move |value| {
            let value = Real::Within(value.to_interval());
            value.plus(&value.times(&relative)).plus(&dropped)
        })
    }
}
