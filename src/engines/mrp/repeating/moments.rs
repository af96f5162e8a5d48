//! From the two folded spaces to the long-run means.
//!
//! The boundary space forgets the tokens beyond the top when it steps down. In the true net they are worked off, in periods
//! between steps down that are all alike. Let `O(z)` generate the tokens forgotten, at the rate of those steps, `A(z)` the
//! tokens that arrive in one period, and `M(z)` the level above the top at which the missing periods begin, at their rate.
//! Each begins where a step down ends, so `M(z) = (O(z) - O(1)) / (z - A(z))`. The powers of `z - 1` in these functions
//! have the binomial moments as their coefficients.
//!
//! With several landings, `M` and `O` are rows and `A` is a matrix, as in the equation of Neuts. The true net then comes back
//! to the top in other phases than it left, which matters the less the higher the top is.

use crate::Result;
use crate::engines::mrp::moments::leading::{Leading, LeadingAlgebra, MomentAlgebra};
use crate::engines::mrp::subordinated::activity_cycles::{ActivityCycles, CycleStarts, EmbeddedKind};
use crate::engines::mrp::subordinated::timer_stacks::Nesting;
use crate::markov::Operations;
use crate::net::NumberSystem;
use crate::number::Rational;
use crate::statespace::{FoldedSpace, Label, Occupancy};

/// The numbers in which the means are worked out, and the rewards in them.
pub(super) trait Valuation: NumberSystem<Value: Clone> {
    fn reward(&self, net: &crate::Net, reward: usize, tokens: &[u32]) -> Result<Self::Value>;
    /// The weight of a label, and the firings that each reward counts along it.
    fn label(&self, label: &Label) -> (Self::Value, Vec<(usize, Self::Value)>);
    fn is_zero(&self, value: &Self::Value) -> bool;
}

/// A number, or `None` for an infinite one.
type Extended<N> = Option<<N as NumberSystem>::Value>;

/// The long run of a folded space, in the numbers `V`.
pub(super) struct FoldedSolution<'a, V> {
    folded: &'a FoldedSpace,
    occupancy: Occupancy<Option<V>>,
}

impl<'a, V> FoldedSolution<'a, V> {
    /// `None` if the algebra or the operations do not suffice. `convert` is made after the solution, whose errors it may need.
    pub(super) fn new<A: MomentAlgebra, C: Fn(&A::Number) -> V>(
        folded: &'a FoldedSpace,
        nesting: &Nesting,
        algebra: &A,
        operations: Operations,
        convert: impl FnOnce() -> C,
    ) -> Result<Option<Self>> {
        let leading = LeadingAlgebra(algebra);
        let Some(mut cycles) = ActivityCycles::new(&folded.space, nesting, &leading, CycleStarts::Sampled, operations)?
        else {
            return Ok(None);
        };
        let Some(solution) = cycles.solve_embedded(EmbeddedKind::Ctmc)? else { return Ok(None) };
        let convert = convert();
        let coefficients =
            |terms: Vec<Leading<A::Number>>| terms.iter().map(|term| term.coefficient.as_ref().map(&convert)).collect();
        let Occupancy { times, expiries } = solution.occupancy;
        Ok(Some(Self { folded, occupancy: Occupancy { times: coefficients(times), expiries: coefficients(expiries) } }))
    }

    fn flow(&self, state: usize, label: &Label) -> &Option<V> {
        if label.expiring == 0 { &self.occupancy.times[state] } else { &self.occupancy.expiries[state] }
    }
}

pub(super) struct Moments<'a, N: Valuation> {
    pub(super) numbers: &'a N,
    pub(super) place: usize,
    pub(super) landings: usize,
    pub(super) boundary: FoldedSolution<'a, N::Value>,
    pub(super) saturated: FoldedSolution<'a, N::Value>,
}

impl<N: Valuation> Moments<'_, N> {
    fn constant(&self, value: i32) -> N::Value {
        self.numbers.constant(&Rational::from(value))
    }

    /// Adds a product, which is 0 if either factor is.
    fn add_product(&self, sum: &mut Extended<N>, a: &Extended<N>, b: &Extended<N>) -> Result<()> {
        if ![a, b].into_iter().flatten().any(|factor| self.numbers.is_zero(factor)) {
            *sum = match (&*sum, a, b) {
                (Some(sum), Some(a), Some(b)) => Some(self.numbers.add(sum, &self.numbers.multiply(a, b)?)),
                _ => None,
            };
        }
        Ok(())
    }

    /// The rate of the steps down from the top to each landing, weighted by a binomial coefficient of the tokens beyond it, and
    /// by a factor for the landing with which the period began.
    fn descents(
        &self,
        solution: &FoldedSolution<'_, N::Value>,
        order: usize,
        factors: &[Extended<N>],
    ) -> Result<Vec<Extended<N>>> {
        let (mut sums, folded) = (vec![Some(self.constant(0)); self.landings], solution.folded);
        for descent in folded.descents.iter().filter(|own| folded.marks[own.source] == Some(order)) {
            let (label, mut rate) = (&folded.space.labels[descent.label], Some(self.constant(0)));
            self.add_product(&mut rate, solution.flow(descent.source, label), &Some(self.numbers.label(label).0))?;
            self.add_product(&mut sums[descent.landing], &rate, &factors[folded.beginnings[descent.source]])?;
        }
        Ok(sums)
    }

    fn ones(&self) -> Vec<Extended<N>> {
        vec![Some(self.constant(1)); self.landings]
    }

    fn sum(&self, terms: impl IntoIterator<Item = Extended<N>>) -> Extended<N> {
        terms.into_iter().try_fold(self.constant(0), |sum, term| Some(self.numbers.add(&sum, &term?)))
    }

    /// The rates at which tokens come and go while the place is full.
    pub(super) fn rates(&self) -> Result<[Extended<N>; 2]> {
        Ok([
            self.sum(self.descents(&self.saturated, 1, &self.ones())?),
            self.sum(self.descents(&self.saturated, 0, &self.ones())?),
        ])
    }

    /// The terms of `O + M A - M z` at one power of `z - 1` that the lower coefficients of `M` give. It must vanish.
    fn surplus(&self, lower: &[Vec<Extended<N>>]) -> Result<Vec<Extended<N>>> {
        let (order, mut sums) = (lower.len(), self.descents(&self.boundary, lower.len(), &self.ones())?);
        for (own, factors) in lower.iter().enumerate() {
            let terms = self.descents(&self.saturated, order - own, factors)?;
            sums = sums.into_iter().zip(terms).map(|(sum, term)| self.sum([sum, term])).collect();
        }
        for ((sum, rate), factor) in
            sums.iter_mut().zip(self.descents(&self.saturated, 0, &self.ones())?).zip(&lower[order - 1])
        {
            self.add_product(sum, &rate.map(|rate| self.numbers.subtract(&self.constant(0), &rate)), factor)?;
        }
        Ok(sums)
    }

    /// The factors whose periods begin more often than they end at each landing by `surplus`, which sums to 0. The first
    /// is 0. The matrix is diagonally dominant, so elimination needs no pivots.
    fn balance(&self, surplus: Vec<N::Value>) -> Result<Vec<N::Value>> {
        let (numbers, count, zero) = (self.numbers, self.landings, self.constant(0));
        let unit = |from: usize| (0..count).map(|own| Some(self.constant((own == from).into()))).collect::<Vec<_>>();
        let rates_from =
            |from: usize| Ok(self.descents(&self.saturated, 0, &unit(from))?.into_iter().flatten().collect());
        let rates: Vec<Vec<N::Value>> = (0..count).map(rates_from).collect::<Result<_>>()?;
        let leaving = |from: usize| {
            (0..count).filter(|to| *to != from).fold(zero.clone(), |sum, to| numbers.add(&sum, &rates[from][to]))
        };
        let entry =
            |from: usize, to: usize| if from == to { leaving(from) } else { numbers.subtract(&zero, &rates[from][to]) };
        let equation = |(to, right): (usize, N::Value)| (0..count).map(|from| entry(from, to)).chain([right]).collect();
        let mut equations: Vec<Vec<N::Value>> = surplus.into_iter().enumerate().map(equation).collect();
        for pivot in 1..count {
            let row = equations[pivot].clone();
            for (_, other) in equations.iter_mut().enumerate().skip(1).filter(|own| own.0 != pivot) {
                let factor = numbers.divide(&other[pivot], &row[pivot])?;
                for column in pivot + 1..=count {
                    other[column] = numbers.subtract(&other[column], &numbers.multiply(&factor, &row[column])?);
                }
            }
        }
        [Ok(zero)]
            .into_iter()
            .chain((1..count).map(|own| numbers.divide(&equations[own][count], &equations[own][own])))
            .collect()
    }

    /// The coefficients of `M` up to this order, over the rates of the periods in the saturated space. Each is known up to a
    /// constant from the equation of its own order, and the sum of the next gives that constant.
    fn missing_periods(&self, order: usize) -> Result<Vec<Vec<Extended<N>>>> {
        let [coming, going] = self.rates()?.map(|rate| rate.unwrap_or_else(|| self.constant(0)));
        let (drain, mut periods) = (self.numbers.subtract(&going, &coming), Vec::new());
        for own in 0..=order {
            let shape = match own == 0 || self.landings == 1 {
                true => Some(vec![self.constant(0); self.landings]),
                false => self
                    .surplus(&periods)?
                    .into_iter()
                    .collect::<Option<_>>()
                    .map(|surplus| self.balance(surplus))
                    .transpose()?,
            };
            periods
                .push(shape.map_or_else(|| vec![None; self.landings], |shape| shape.into_iter().map(Some).collect()));
            let constant =
                self.sum(self.surplus(&periods)?).map(|sum| self.numbers.divide(&sum, &drain)).transpose()?;
            periods[own].iter_mut().for_each(|factor| *factor = self.sum([factor.take(), constant.clone()]));
        }
        Ok(periods)
    }

    /// The total of a reward, or else of 1, in the periods of one beginning. By Newton's formula a polynomial is the sum of its forward
    /// differences times binomial coefficients, so `shift` marks are taken to lie beyond the top already.
    fn total(
        &self,
        solution: &FoldedSolution<'_, N::Value>,
        reward: Option<(usize, usize)>,
        shift: usize,
        beginning: usize,
    ) -> Result<Extended<N>> {
        let (FoldedSpace { space, marks, beginnings, .. }, mut sum, mut buffer) =
            (solution.folded, Some(self.constant(0)), Vec::new());
        let degree = reward.map_or(0, |reward| reward.1);
        for (state, order) in marks
            .iter()
            .map(|marks| marks.unwrap_or(0) + shift)
            .enumerate()
            .filter(|own| own.1 <= degree && beginnings[own.0] == beginning)
        {
            match reward {
                None => self.add_product(&mut sum, &solution.occupancy.times[state], &Some(self.constant(1)))?,
                Some((reward, _)) if space.net.rewards[reward].transition.is_some() => {
                    for label in
                        space.edges(state).iter().map(|edge| space.label(edge)).filter(|label| !label.counts.is_empty())
                    {
                        let (weight, counts) = self.numbers.label(label);
                        for (_, count) in counts.iter().filter(|count| count.0 == reward) {
                            self.add_product(
                                &mut sum,
                                solution.flow(state, label),
                                &Some(self.numbers.multiply(&weight, count)?),
                            )?;
                        }
                    }
                }
                Some((reward, _)) => {
                    let mut tokens = space.tokens(state, &mut buffer).to_vec();
                    let mut values = Vec::new();
                    for _ in 0..=order {
                        values.push(self.numbers.reward(&space.net, reward, &tokens)?);
                        tokens[self.place] += 1;
                    }
                    for _ in 0..order {
                        values = values.windows(2).map(|pair| self.numbers.subtract(&pair[1], &pair[0])).collect();
                    }
                    self.add_product(&mut sum, &solution.occupancy.times[state], &values.pop())?;
                }
            }
        }
        Ok(sum)
    }

    /// The mean of each reward, given its degree in the place. The net must be stable.
    pub(super) fn means(&self, degrees: &[usize]) -> Result<Vec<Extended<N>>> {
        let periods = self.missing_periods(degrees.iter().copied().max().unwrap_or(0))?;
        let total = |reward: Option<(usize, usize)>| -> Result<Extended<N>> {
            let mut sum = self.total(&self.boundary, reward, 0, 0)?;
            for (shift, factors) in periods.iter().enumerate() {
                for (beginning, factor) in factors.iter().enumerate() {
                    self.add_product(&mut sum, factor, &self.total(&self.saturated, reward, shift, beginning)?)?;
                }
            }
            Ok(sum)
        };
        let time = total(None)?.unwrap_or_else(|| self.constant(0));
        let mean = |(reward, degree): (usize, &usize)| {
            total(Some((reward, *degree)))?.map(|sum| self.numbers.divide(&sum, &time)).transpose()
        };
        degrees.iter().enumerate().map(mean).collect()
    }
}
