//! Omega and Psi under the policy `pri`, in which a timer that is disabled starts again with the same delay.
//!
//! Given the delay, each attempt is a cycle of a fixed timer, and the attempts form an absorbing chain. Their sums are then
//! integrated over the delay by quadrature. The number of attempts can grow exponentially with the delay, so the integral
//! is finite only if the tail falls faster.

use std::collections::BTreeMap;

use super::algebra::Algebra;
use super::chain::SubordinatedChain;
use super::mixture::{mixture, not_converged};
use crate::markov::uniformization::Passage;
use crate::markov::{Operations, Row, reaching, visits_from};
use crate::net::{Law, TransitionRule, TrapezoidalRule};
use crate::number::{Approximate, Rational, Scalar, WideFloat};
use crate::{Error, ErrorKind, Refusal, Result};

/// The binary logarithm of the least weight of a node, and of that below which it counts only if the terms are slow to fall.
const CUT: f64 = -1000.0;
const FAR: f64 = -260.0;
/// That of the share of a sum below which a term is negligible, and below which two levels agree.
const NEGLIGIBLE: f64 = -50.0;
const AGREEMENT: f64 = -37.0;
/// Sums below 2 to this power may lack terms that the algebra has dropped.
const LEAST_SUM: f64 = -150.0;
const MAX_LEVEL: u32 = 6;
/// Whether a heavy tail diverges is tried at this multiple of the typical delay.
const VERY_LONG: f64 = 1e24;

/// The entries of Omega and Psi, by start, matrix and position.
type Sums<S> = BTreeMap<(usize, usize, usize), S>;

pub(super) struct Attempts<'a, A: Algebra> {
    algebra: &'a A,
    chain: &'a SubordinatedChain<'a, A::Number>,
    restarts: Vec<Row<A::Number>>,
    rule: &'a TransitionRule,
}

impl<'a, A: Algebra> Attempts<'a, A> {
    pub(super) fn new(
        algebra: &'a A,
        chain: &'a SubordinatedChain<'a, A::Number>,
        restarts: Vec<Row<A::Number>>,
        rule: &'a TransitionRule,
    ) -> Self {
        Self { algebra, chain, restarts, rule }
    }

    fn endless(&self) -> Error {
        let message = format!(
            "under the policy `pri`, the mean time that `{}` takes is infinite, or too large to compute",
            self.rule.name
        );
        Error::not_applicable(Refusal::Undefined, message)
            .at(&self.rule.span)
            .with_help("its long delays need exponentially many attempts")
    }

    /// The sums over all attempts at one delay. `None` if the algebra cannot give them.
    fn at(&self, delay: f64, starts: &[usize]) -> Result<Option<Sums<A::Number>>> {
        let SubordinatedChain { stack, totals, moves, leaks, budget, .. } = self.chain;
        let leak = |(leak, restarts): (&A::Number, &Row<A::Number>)| {
            restarts.iter().fold(leak.clone(), |sum, own| sum.plus(&own.1))
        };
        let law = &Law::Fixed(Rational::from_f64(delay).ok_or_else(|| self.endless())?);
        let all_leaks = leaks.iter().zip(&self.restarts).map(leak).collect();
        let chain = SubordinatedChain {
            stack: *stack,
            law,
            totals: totals.clone(),
            moves: moves.clone(),
            leaks: all_leaks,
            budget: budget.clone(),
        };
        let mut firsts: Vec<usize> =
            self.restarts.iter().flatten().map(|own| own.0).chain(starts.iter().copied()).collect();
        firsts.sort_unstable();
        firsts.dedup();
        let Some(passages) = self.algebra.passages(&chain, &firsts)? else { return Ok(None) };
        let (end, number) = (firsts.len(), |position: usize| firsts.partition_point(|first| *first < position));
        let row = |[at_expiry, sojourns]: &Passage<A::Number>| {
            let mut row: BTreeMap<usize, Vec<A::Number>> =
                [(end, at_expiry.iter().map(|own| own.1.clone()).collect())].into();
            for (position, time) in sojourns {
                let rates = self.restarts[*position]
                    .iter()
                    .map(|(first, rate)| (number(*first), rate))
                    .chain([(end, &leaks[*position])]);
                rates.for_each(|(next, rate)| row.entry(next).or_default().push(time.times(rate)));
            }
            row.into_iter()
                .map(|(next, terms)| (next, A::Number::total(terms.into_iter())))
                .filter(|own| !own.1.is_zero())
                .collect()
        };
        let rows: Vec<Row<A::Number>> = passages.iter().map(row).chain([Vec::new()]).collect();
        if reaching((0..=end).map(|own| own == end).collect(), |own| rows[own].iter().map(|entry| entry.0))
            .contains(&false)
        {
            return Err(self.endless());
        }
        let mut sums = Sums::new();
        for (index, start) in starts.iter().enumerate() {
            let from = vec![(number(*start), A::Number::one())];
            let Some(visits) = visits_from(&rows, &from, &mut Operations::UNLIMITED.within(budget)) else {
                return Ok(None);
            };
            for (count, passage) in visits.iter().zip(&passages).filter(|own| !own.0.is_zero()) {
                for (matrix, (position, value)) in
                    (0..2).flat_map(|matrix| passage[matrix].iter().map(move |entry| (matrix, entry)))
                {
                    let sum = sums.entry((index, matrix, *position)).or_insert_with(A::Number::zero);
                    *sum = sum.plus(&count.times(value));
                }
            }
        }
        Ok(Some(sums))
    }

    fn logarithm(&self, value: &A::Number) -> f64 {
        self.algebra.logarithm(value).unwrap_or(f64::NAN)
    }

    /// The integral by one level of the quadrature. An unbounded delay ends where its terms have become negligible.
    fn integral(&self, level: u32, starts: &[usize]) -> Result<Option<Sums<A::Number>>> {
        let mut nodes: Vec<[f64; 2]> = mixture::<WideFloat>(self.chain.law, TrapezoidalRule::new(level, CUT, 53))?
            .iter()
            .map(|(weight, delay)| [delay.to_f64().max(f64::MIN_POSITIVE), weight.to_f64()])
            .collect();
        nodes.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let (is_bounded, mut sums, mut open) = (self.chain.law.support()[1].is_finite(), Sums::new(), Vec::new());
        for [delay, weight] in nodes {
            let is_far = weight.log2() < FAR;
            if is_far && (open.is_empty() || is_bounded) {
                continue;
            }
            let terms = match self.at(delay, starts) {
                Ok(Some(terms)) => terms,
                Ok(None) if !is_far => return Ok(None),
                Err(error) if !is_far || error.kind() == ErrorKind::Interrupted => return Err(error),
                _ => break,
            };
            let factor = self.algebra.of(&Rational::from_f64(weight).unwrap_or_default());
            open.clear();
            for (key, term) in terms {
                let (term, sum) = (term.times(&factor), sums.entry(key).or_insert_with(A::Number::zero));
                *sum = sum.plus(&term);
                open.extend((self.logarithm(&term) > self.logarithm(sum).max(LEAST_SUM) + NEGLIGIBLE).then_some(key));
            }
            // A piecewise density may have more mass to come after a gap.
            if open.is_empty() && matches!(self.chain.law, Law::Analytic(_)) && delay > self.chain.law.typical() {
                break;
            }
        }
        for key in open.into_iter().filter(|_| !is_bounded) {
            sums.insert(key, self.algebra.diverging(&sums[&key]).ok_or_else(|| self.endless())?);
        }
        Ok(Some(sums))
    }

    /// The rows of Omega and Psi over all attempts. `None` if the algebra cannot give them.
    pub(super) fn passages(&self, starts: &[usize]) -> Result<Option<Vec<Passage<A::Number>>>> {
        if self.restarts.iter().all(Vec::is_empty) {
            return self.algebra.passages(self.chain, starts);
        }
        if self.algebra.logarithm(&A::Number::one()).is_none() {
            return Ok(None);
        }
        if matches!(self.chain.law, Law::Analytic(law) if law.has_heavy_tail()) {
            self.at(VERY_LONG * self.chain.law.typical(), starts)?;
        }
        let mut coarse = Sums::new();
        for level in 0..=MAX_LEVEL {
            let Some(fine) = self.integral(level, starts)? else { return Ok(None) };
            let agrees = |(key, sum): (_, &A::Number)| {
                let (own, other) =
                    (self.logarithm(sum), coarse.get(key).map_or(f64::NEG_INFINITY, |other| self.logarithm(other)));
                own < LEAST_SUM || own == other || (own - other).abs() < AGREEMENT.exp2()
            };
            if fine.iter().all(agrees) {
                let mut passages = vec![Passage::<A::Number>::default(); starts.len()];
                fine.into_iter()
                    .for_each(|((start, matrix, position), sum)| passages[start][matrix].push((position, sum)));
                return Ok(Some(passages));
            }
            coarse = fine;
        }
        Err(not_converged())
    }
}
