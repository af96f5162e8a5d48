//! The density `f` and the survival function `1 - F` of a general delay in floating point, and the entries of the
//! kernels that they give.
//!
//! With the subordinated chain uniformized at the rate `q`, each entry is `f(x)` or `1 - F(x)` times a sum of Poisson
//! probabilities `Poisson(n; qx)`. It is fitted piecewise by polynomials for the renewal solver.

use super::chain::uniform_rate;
use super::timer_stacks::{Nesting, TimerStack};
use crate::markov::legendre::{ORDER, Series};
use crate::markov::uniformization::poisson;
use crate::markov::{Norm, Smooth, Table};
use crate::net::Law;
use crate::number::Rational;
use crate::statespace::StateSpace;
use crate::symbolic::{FloatEvaluator, LinearForm, Variable};
use crate::{Error, Result};

/// A survival probability below this ends a delay.
const NEGLIGIBLE: f64 = 1e-19;
/// The most exponential events that a kernel follows during one delay.
const MAX_EVENTS: f64 = 100_000.0;

/// A general delay, prepared for evaluation at many ages.
pub(crate) struct Lifetime<'a> {
    law: &'a Law,
    /// Ascending from 0: where the functions are not smooth, or change fast.
    pub(crate) breaks: Vec<Rational>,
    /// For an expolynomial law, the density and the survival from each break on, in the distance from it.
    pieces: Vec<[FloatEvaluator; 2]>,
    /// When the delay is over, surely or but for a negligible probability.
    pub(crate) end: Rational,
}

/// The function of a timer's law that an event at the age `x` is weighted by.
#[derive(Clone, Copy)]
pub(crate) enum AgeFactor {
    /// The timer expires at that age.
    Density = 0,
    /// It is still running.
    Survival = 1,
}

/// The coefficients of a kernel's function of age `x`: of `density(x) Poisson(n; qx)` and `survival(x) Poisson(n; qx)`.
#[derive(Default)]
pub(crate) struct Mixture {
    first: usize,
    terms: Vec<[f64; 2]>,
}

impl Mixture {
    /// Adds the coefficient of `Poisson(n; qx)` times `factor`. `n` may not be less than in any earlier call.
    pub(crate) fn add(&mut self, n: usize, factor: AgeFactor, value: f64) {
        self.first = if self.terms.is_empty() { n } else { self.first };
        self.terms.resize(n + 1 - self.first, [0.0; 2]);
        self.terms[n - self.first][factor as usize] += value;
    }

    /// Both sums, for Poisson probabilities from some number on.
    pub(crate) fn sums(&self, (first, chances): &(usize, Vec<f64>)) -> [f64; 2] {
        let pairs = self
            .terms
            .iter()
            .skip(first.saturating_sub(self.first))
            .zip(chances.iter().skip(self.first.saturating_sub(*first)));
        pairs.fold([0.0; 2], |sums, (term, chance)| [sums[0] + term[0] * chance, sums[1] + term[1] * chance])
    }
}

/// The Poisson probabilities above 2^-70, and the number that the first belongs to.
pub(crate) fn poisson_at(mean: f64) -> (usize, Vec<f64>) {
    poisson(&mean, -70.0, 53)
}

/// Whether the density is infinite at 0.
pub(crate) fn is_singular(law: &Law) -> bool {
    law.shape_at_zero().is_some_and(|shape| *shape < Rational::ONE)
}

/// Whether the density is analytic at every positive time.
pub(crate) fn is_smooth(law: &Law) -> bool {
    matches!(law, Law::Analytic(law) if law.start().is_zero())
}

/// The greatest time that divides every breakpoint of the laws up to `limit`, or 0 if there is none.
pub(crate) fn common_break(laws: &[Law], limit: &Rational) -> Rational {
    let breaks = laws.iter().filter(|law| !is_smooth(law)).flat_map(|law| Lifetime::new(law, limit).breaks);
    breaks.filter(|point| point <= limit).fold(Rational::ZERO, |unit, point| unit.common_divisor(&point))
}

impl<'a> Lifetime<'a> {
    /// The lifetime of the running timer of a stack, the rate at which its subordinated chain is uniformized, and the
    /// most uniformized events that matter during one delay.
    pub(crate) fn of_stack(
        space: &'a StateSpace,
        nesting: &Nesting,
        stack: &TimerStack,
        limit: &Rational,
    ) -> Result<(Self, Rational, usize)> {
        let law = &space.laws[stack.law];
        let totals: Vec<Rational> = stack.running.iter().map(|state| nesting.total_rate(space, *state)).collect();
        let (lifetime, rate) = (Self::new(law, limit), uniform_rate(&totals, law));
        let events = lifetime.events(rate.to_f64())?;
        Ok((lifetime, rate, events))
    }

    /// An exponential law of rate 0 stands for no timer at all. `limit` is the last age of interest.
    pub(crate) fn new(law: &'a Law, limit: &Rational) -> Self {
        let mut lifetime = Self { law, breaks: vec![Rational::ZERO], pieces: Vec::new(), end: limit.clone() };
        let near = |value: f64| Rational::from_f64(f64::from(value as f32)).filter(Rational::is_positive);
        match law {
            Law::Fixed(end) => lifetime.breaks.push(end.clone()),
            Law::Analytic(law) => {
                lifetime.breaks.push(law.start());
                let guides = law.guide_points().into_iter().filter_map(Rational::from_f64);
                lifetime.breaks.extend(guides.filter(Rational::is_positive));
            }
            other => {
                let curves = other.expolynomial_density().map(|density| [density.survival(), density]);
                if let Some([survival, density]) = &curves {
                    lifetime.breaks.extend(
                        density
                            .segments()
                            .iter()
                            .flat_map(|segment| [Some(segment.start()), segment.end()])
                            .flatten()
                            .cloned(),
                    );
                    lifetime.breaks.dedup();
                    let local = |start: &Rational| {
                        let shift = LinearForm::constant(start.clone()).with(Variable::FIRST, Rational::ONE);
                        [density, survival].map(|curve| {
                            FloatEvaluator::new(
                                &curve
                                    .segment_at(start)
                                    .map(|segment| segment.function().substituted(Variable::FIRST, &shift))
                                    .unwrap_or_default(),
                            )
                        })
                    };
                    lifetime.pieces = lifetime.breaks.iter().map(local).collect();
                }
            }
        }
        lifetime.breaks.dedup();
        let doublings = std::iter::successors(near(law.typical()), |age| Some(age * Rational::from(2)))
            .take_while(|age| age < limit);
        let end =
            lifetime.breaks.iter().cloned().chain(doublings).filter(|age| lifetime.at(age, 0.0)[1] < NEGLIGIBLE).min();
        Self { end: end.unwrap_or_else(|| limit.clone()).min(limit.clone()), ..lifetime }
    }

    pub(crate) fn fixed(&self) -> Option<&'a Rational> {
        if let Law::Fixed(duration) = self.law { Some(duration) } else { None }
    }

    /// The density and the survival at `start + offset`, where no break lies strictly between the two.
    pub(crate) fn at(&self, start: &Rational, offset: f64) -> [f64; 2] {
        let index = self.breaks.partition_point(|point| point <= start) - 1;
        let x = start.to_f64() + offset;
        let [density, survival] = match self.law {
            Law::Exponential(_) => [0.0, 1.0],
            Law::Fixed(_) => [0.0, f64::from(index == 0)],
            Law::Analytic(law) if *start < law.start() => [0.0, 1.0],
            Law::Analytic(law) => law.density_and_survival(x),
            _ => {
                let local = (start - &self.breaks[index]).to_f64() + offset;
                self.pieces
                    .get(index)
                    .map_or([0.0; 2], |pair| [&pair[0], &pair[1]].map(|function| function.evaluate(&[local], 1e-22)))
            }
        };
        // A density that is infinite at 0 is fitted on ever shorter pieces, until the last has no mass to speak of.
        [if density.is_finite() { density } else { 0.0 }, survival]
    }

    /// About how many roundings of an `f64` the two functions are off.
    pub(crate) fn roughness(&self) -> f64 {
        if let Law::Analytic(law) = self.law { law.roundings() } else { 1.0 }
    }

    /// How many events at this rate can pass during the delay.
    pub(crate) fn events(&self, rate: f64) -> Result<usize> {
        let mean = rate * self.end.to_f64();
        if mean > MAX_EVENTS {
            return Err(Error::limit(format!(
                "more than {MAX_EVENTS} exponential events can pass during one general delay"
            ))
            .with_help("the net is too stiff for this method"));
        }
        let (first, chances) = poisson_at(mean);
        Ok(first + chances.len())
    }

    /// The density alone, up to the end of the delay.
    pub(crate) fn density_table(&self) -> Result<Table> {
        let mut once = Mixture::default();
        once.add(0, AgeFactor::Density, 1.0);
        self.table(0.0, &[(0, once)], &self.end, Norm::Mass)
    }

    /// The functions with these coefficients, each under its number.
    pub(crate) fn table(&self, rate: f64, columns: &[(usize, Mixture)], limit: &Rational, norm: Norm) -> Result<Table> {
        // A density that is infinite at 0 can be fitted there only by its mass. The values then hold from where the first
        // piece ends, so that piece is made so short that the delay hardly ever ends within it.
        let (mut breaks, norm, first_piece) = match (self.law.shape_at_zero(), norm) {
            (Some(shape), Norm::Height) if is_singular(self.law) => {
                let end = self.law.typical() * NEGLIGIBLE.powf(1.0 / shape.to_f64());
                (self.breaks.clone(), Norm::Singular, end.max(1e-280))
            }
            // A density that leaves 0 as steeply as a tiny power does cannot be fitted by its height there either.
            (Some(shape), Norm::Height) if !shape.is_one() && shape.to_f64() < 1.1 => {
                (self.breaks.clone(), Norm::Singular, self.law.typical() * 1e-100)
            }
            _ => (self.breaks.clone(), norm, f64::INFINITY),
        };
        breaks.push(self.end.clone());
        breaks.sort();
        breaks.dedup();
        let fastest = self.pieces.iter().map(|pair| pair[0].fastest_rate()).fold(rate, f64::max);
        let smooth = if matches!(self.law, Law::Fixed(_) | Law::Exponential(_)) || !self.pieces.is_empty() {
            f64::INFINITY
        } else {
            self.law.typical() / 8.0
        };
        // A timer that outlasts all the events in the coefficients leaves nothing to sum.
        let last = columns.iter().map(|column| column.1.first + column.1.terms.len()).max().unwrap_or(0) as f64;
        let mut table = Table::fit(breaks, limit, norm, |start| {
            let smooth = if start.is_zero() { smooth.min(first_piece) } else { smooth };
            let (start, is_over) = (start.clone(), *start >= self.end);
            let sample = move |offsets: &Series| {
                let at = |offset: f64| {
                    let mean = rate * (start.to_f64() + offset);
                    (
                        self.at(&start, offset),
                        if mean > 2.0 * last + 200.0 { (0, Vec::new()) } else { poisson_at(mean) },
                    )
                };
                let points: Vec<_> =
                    offsets.iter().take(if is_over { 0 } else { ORDER }).map(|offset| at(*offset)).collect();
                let values = |mixture: &Mixture| {
                    std::array::from_fn(|index| {
                        points.get(index).map_or(0.0, |(law, chances)| {
                            mixture.sums(chances).iter().zip(law).map(|(sum, factor)| sum * factor).sum()
                        })
                    })
                };
                columns.iter().map(|(column, mixture)| (*column, values(mixture))).collect()
            };
            Smooth {
                time_scale: smooth.min(1.0 / fastest.abs()),
                roughness: self.roughness() + last.sqrt() / 2.0,
                sample,
            }
        })?;
        let has_density = |(_, mixture): &&(usize, Mixture)| {
            mixture.first == 0 && mixture.terms.first().is_some_and(|term| term[0] != 0.0)
        };
        table.singular =
            columns.iter().filter(|_| is_singular(self.law)).filter(has_density).map(|column| column.0).collect();
        // Breaks that only guide the fit are no kinks.
        table.breaks.retain(|point| point.is_zero() || !is_smooth(self.law));
        Ok(table)
    }
}
