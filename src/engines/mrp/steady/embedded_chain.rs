//! The long run of an embedded DTMC whose transition probabilities and mean sojourn times are exact numbers (equations
//! 27 and 30 of German and Telek). The solution is exact while that is cheap, and has a proved bound beyond.

use std::collections::BTreeMap;

use rayon::prelude::*;

use crate::markov::{Operations, Row, require_balance, visit_rates};
use crate::number::{Approximate, BigFloat, Exact, Interval, Rational, Real, Scalar, WideFloat};
use crate::solution::{Arithmetic, Options};
use crate::{Error, Result};

/// Unless it was asked for, no closed form is tried if the entries of the chain are larger than this in all.
const UNASKED_KERNEL_SIZE: usize = 200_000;

/// How often the precision doubles for results that cancel, before they are reported as they are.
const MAX_DOUBLINGS: u32 = 3;

/// The work of one step of an elimination at high precision, in products of machine words.
const PRECISE_OPERATION: u64 = 32;

/// `factor * values[value]`. Many entries of a kernel share one value.
#[derive(Clone, Debug)]
pub(crate) struct ScaledValue {
    pub(crate) value: usize,
    pub(crate) factor: Rational,
}

/// The limits of the kernels: the matrix P and the conversion factors C.
pub(crate) struct EmbeddedChain<'a> {
    pub(crate) values: &'a [Exact],
    /// For each regeneration, the probabilities of the next one: its row of P.
    pub(crate) exits: Vec<Row<ScaledValue>>,
    /// For each regeneration, the mean sojourn times that add up to its period: its row of C. Those of an absorbing
    /// regeneration are arbitrary.
    pub(crate) stays: Vec<Vec<ScaledValue>>,
    pub(crate) start: Row<Rational>,
}

/// The long run of an [`EmbeddedChain`], at one precision.
#[derive(Clone)]
pub(crate) struct RegenerationRates {
    /// How often each regeneration occurs per unit of time: the vector v.
    pub(crate) rates: Vec<Real>,
    values: Vec<Real>,
    pub(crate) bits: usize,
}

impl RegenerationRates {
    pub(crate) fn is_exact(&self) -> bool {
        self.rates.iter().all(|rate| matches!(rate, Real::Exact(_)))
    }

    /// The long-run rate of a reward. Each share is earned once in every period that begins with its regeneration.
    pub(crate) fn total<'a>(&self, shares: impl IntoIterator<Item = &'a (usize, ScaledValue)>) -> Real {
        let mut by_regeneration: BTreeMap<usize, Vec<&ScaledValue>> = BTreeMap::new();
        for (regeneration, share) in shares.into_iter().filter(|(regeneration, _)| !self.rates[*regeneration].is_zero())
        {
            by_regeneration.entry(*regeneration).or_default().push(share);
        }
        let per_period = |shares: Vec<&ScaledValue>| sum_of_shares(&self.values, shares, Real::scaled, Iterator::sum);
        by_regeneration
            .into_iter()
            .map(|(regeneration, shares)| self.rates[regeneration].times(&per_period(shares)))
            .sum()
    }
}

/// The sum of scaled values. The factors of each value are added first, since that is far cheaper than adding values.
fn sum_of_shares<'a, T>(
    values: &[T],
    shares: impl IntoIterator<Item = &'a ScaledValue>,
    scaled: impl Fn(&T, &Rational) -> T,
    sum: impl FnOnce(std::vec::IntoIter<T>) -> T,
) -> T {
    let mut factors: BTreeMap<usize, Rational> = BTreeMap::new();
    shares.into_iter().for_each(|share| *factors.entry(share.value).or_default() += &share.factor);
    sum(factors.iter().map(|(value, factor)| scaled(&values[*value], factor)).collect::<Vec<T>>().into_iter())
}

impl EmbeddedChain<'_> {
    /// Solves the chain and hands the solution to `finish`, which returns its result and whether that has enough
    /// digits. While it has not, the precision doubles.
    pub(crate) fn solve<T>(
        &self,
        options: &Options,
        mut finish: impl FnMut(&RegenerationRates) -> Result<(T, bool)>,
    ) -> Result<T> {
        options.report("regenerations to solve", self.exits.len())?;
        let mut exact = self.exactly(options)?;
        if exact.is_none() {
            self.pay_for_elimination(options)?;
        }
        let mut doublings = 0;
        loop {
            let bits = (options.bits() + 32) << doublings;
            let long_run = exact
                .take()
                .map_or_else(|| self.enclosed(bits, options), |exact| Ok(RegenerationRates { bits, ..exact }))?;
            if !long_run.is_exact() {
                self.require_balance(&long_run)?;
            }
            let (result, is_fine) = finish(&long_run)?;
            if is_fine || doublings == MAX_DOUBLINGS {
                return Ok(result);
            }
            exact = Some(long_run).filter(RegenerationRates::is_exact);
            doublings += 1;
        }
    }

    /// Fails unless the probabilities of the next regeneration add up to 1 in each period, and the rates balance.
    fn require_balance(&self, long_run: &RegenerationRates) -> Result<()> {
        let values: Vec<f64> = long_run.values.iter().map(Real::to_f64).collect();
        let chance = |share: &ScaledValue| values[share.value] * share.factor.to_f64();
        let rows: Vec<Row<f64>> =
            self.exits.iter().map(|exits| exits.iter().map(|(next, share)| (*next, chance(share))).collect()).collect();
        // A share whose two factors are beyond the range of doubles cannot be checked in them.
        if values.iter().any(|value| !value.is_normal()) || rows.iter().flatten().any(|exit| !exit.1.is_normal()) {
            return Ok(());
        }
        let masses = rows.iter().filter(|row| !row.is_empty()).map(|row| row.iter().map(|exit| exit.1).sum::<f64>());
        let worst = masses.max_by(|a, b| (a - 1.0).abs().total_cmp(&(b - 1.0).abs())).unwrap_or(1.0);
        let flows = rows.iter().zip(long_run.rates.iter().map(Real::to_f64)).enumerate();
        let flows =
            flows.flat_map(|(from, (row, rate))| row.iter().map(move |(to, chance)| (from, *to, rate * chance)));
        require_balance(rows.len(), worst, flows, 0.0, f64::EPSILON * self.shares().count() as f64)
    }

    /// Charges the elimination to the limit on work. Its operations are counted in a dry run on doubles, which is far
    /// cheaper than the run at high precision.
    fn pay_for_elimination(&self, options: &Options) -> Result<()> {
        let Some(left) = options.work_limit.left() else { return Ok(()) };
        let allowed = left / PRECISE_OPERATION;
        let mut operations = Operations::new(allowed).within(&options.budget);
        let is_done =
            self.rates(&vec![WideFloat::one(); self.values.len()], |_| WideFloat::one(), &mut operations).is_some();
        options
            .work_limit
            .spend(|| if is_done { (allowed - operations.left()) * PRECISE_OPERATION } else { left } as usize)
    }

    fn shares(&self) -> impl Iterator<Item = &ScaledValue> {
        self.exits.iter().flatten().map(|(_, share)| share).chain(self.stays.iter().flatten())
    }

    /// The exact rates, unless they were not asked for and are too costly.
    fn exactly(&self, options: &Options) -> Result<Option<RegenerationRates>> {
        let sizes: Vec<usize> = self.values.iter().map(Exact::size).collect();
        let mut operations = match options.arithmetic {
            Arithmetic::Exact => Operations::ASKED,
            Arithmetic::Auto if self.shares().map(|share| sizes[share.value]).sum::<usize>() <= UNASKED_KERNEL_SIZE => {
                Operations::UNASKED
            }
            _ => return Ok(None),
        }
        .within(&options.budget);
        let rates = match self.values.iter().map(Exact::to_rational).collect::<Option<Vec<Rational>>>() {
            Some(values) => self
                .rates(&values, Rational::clone, &mut operations)
                .map(|rates| rates.into_iter().map(Exact::from).collect()),
            None => self.rates(self.values, |factor| factor.clone().into(), &mut operations),
        };
        options.budget.poll()?;
        if rates.is_none() && options.arithmetic == Arithmetic::Exact {
            return Err(Error::limit(format!(
                "the closed form for {} regenerations grows too large",
                self.exits.len()
            ))
            .with_help(
                "without `Arithmetic::Exact`, the result has as many proved digits as `Options::digits` asks for",
            ));
        }
        let values = || self.values.iter().cloned().map(Real::Exact).collect();
        Ok(rates.map(|rates: Vec<Exact>| RegenerationRates {
            rates: rates.into_iter().map(Real::Exact).collect(),
            values: values(),
            bits: 0,
        }))
    }

    /// The rates with proved errors. Every value is enclosed to a relative precision, however its terms cancel, and is
    /// not negative. Elimination never subtracts, and the exponents have no limit, so nothing cancels or underflows.
    /// Hence the rounding errors of `n` states with `m` shares in all change a rate by a relative amount of at most a
    /// small multiple of `n^2 (n + m)` roundings (O'Cinneide), however rare an exit is. The closed classes follow from
    /// which exits exist, so rounding cannot change them. All that follows is interval arithmetic.
    fn enclosed(&self, bits: usize, options: &Options) -> Result<RegenerationRates> {
        let states = self.exits.len() as u128 + 2;
        let roundings = 64 * states * states * (states + self.shares().count() as u128);
        let precision = bits + roundings.ilog2() as usize + 8;
        let values: Vec<Interval> = self.values.par_iter().map(|value| value.enclose(precision)).collect();
        let rounded: Vec<BigFloat> = values.iter().map(|value| BigFloat::near(value, precision)).collect();
        let convert = |factor: &Rational| BigFloat::near(&Interval::from_rational(factor, precision), precision);
        let rates =
            self.rates(&rounded, convert, &mut Operations::UNLIMITED.within(&options.budget)).unwrap_or_default();
        options.budget.poll()?;
        let enclose = |rate: &BigFloat| {
            if rate.is_zero() { Real::default() } else { Real::Within(rate.enclose(roundings, precision)) }
        };
        Ok(RegenerationRates {
            rates: rates.iter().map(enclose).collect(),
            values: values.into_iter().map(Real::Within).collect(),
            bits,
        })
    }

    /// Solves `v = vP`, `vCe = 1` in any scalar. `None` if the operations run out.
    fn rates<S: Scalar>(
        &self,
        values: &[S],
        convert: impl Fn(&Rational) -> S + Sync,
        operations: &mut Operations,
    ) -> Option<Vec<S>> {
        let sum = |shares: &mut dyn Iterator<Item = &ScaledValue>| {
            sum_of_shares(values, shares, |value, factor| value.times(&convert(factor)), S::total)
        };
        let row = |exits: &Row<ScaledValue>| {
            let mut sorted: Vec<&(usize, ScaledValue)> = exits.iter().collect();
            sorted.sort_by_key(|exit| exit.0);
            sorted.chunk_by(|a, b| a.0 == b.0).map(|run| (run[0].0, sum(&mut run.iter().map(|exit| &exit.1)))).collect()
        };
        let rows: Vec<Row<S>> = self.exits.par_iter().map(row).collect();
        let sojourns: Vec<S> = self.stays.par_iter().map(|stays| sum(&mut stays.iter())).collect();
        visit_rates(
            &rows,
            &sojourns,
            &self.start.iter().map(|(state, chance)| (*state, convert(chance))).collect(),
            operations,
        )
    }
}
