//! The time left on a timer in the long run, from the age densities.

use std::collections::BTreeMap;

use indexmap::IndexMap;

use super::Regenerative;
use super::algebra::{Block, Realistic, closed_law, uniform_rate};
use super::cycles::Cycles;
use super::lifetime::{Lifetime, Mixture, poisson_at};
use super::steady::{Job, Totals};
use crate::analysis::marginal::{Blend, time_left};
use crate::analysis::steady::Markings;
use crate::analysis::{Marginal, Method, Options};
use crate::markov::legendre::Series;
use crate::markov::{Norm, Row, Smooth, Table};
use crate::net::{Law, TransitionId};
use crate::number::{Rational, Real, Scalar};
use crate::symbolic::{Curve, Expolynomial};
use crate::{Error, Result};

/// The error of a density that is fitted, relative to its greatest value.
const FIT_ERROR: f64 = 1e-9;

struct TimeLeft<'a> {
    totals: Totals<'a>,
    transition: TransitionId,
}

impl Regenerative {
    pub(in crate::analysis) fn marginal(&self, transition: TransitionId, options: &Options) -> Result<Marginal> {
        if self.method == Method::Pdpn && self.has_generals() {
            return Err(Error::not_applicable("the method `pdpn` has no density of the time left"));
        }
        let job = TimeLeft { totals: Totals { engine: self, options }, transition };
        let found = self.run(self.nested("age densities")?, &job, false, options)?;
        let ((totals, blend), how) = found.ok_or_else(|| Error::limit("the net is too large for its age densities"))?;
        blend.finish(self.steady_state(totals, how, options)?, transition)
    }
}

impl Job for TimeLeft<'_> {
    type Output = ((Vec<Real>, Markings), Blend);

    fn run<A: Realistic>(&self, cycles: &mut Cycles<'_, A>) -> Result<Option<Self::Output>> {
        let Some(balance) = cycles.balance(self.totals.engine.embedding())? else { return Ok(None) };
        let (expansion, nesting, to_real) = (cycles.expansion, cycles.nesting, cycles.algebra.to_real());
        let mut blend = Blend::new(self.totals.options);
        for (number, _) in
            nesting.contexts.iter().enumerate().skip(1).filter(|(_, context)| context.transition == self.transition)
        {
            let sampled = balance.sampled.iter().filter(|(state, _)| nesting.context_number(*state) == number);
            let start: Row<A::Number> =
                sampled.filter_map(|(state, flow)| Some((nesting.position(*state)?, flow.clone()))).collect();
            let (block, flow) =
                (cycles.block(number), to_real(&A::Number::total(start.iter().map(|entry| entry.1.clone()))));
            let shape = |ages: Expolynomial| {
                let ages = if let Law::Fixed(end) = block.law {
                    Curve::from_zero(ages).before(end)
                } else {
                    Curve::from_zero(ages)
                };
                closed_law(block.law).map(|(delay, _)| time_left(ages.to_piecewise(), &delay)).transpose()
            };
            // If the timer is never lost, every age is as likely to be reached as its sampling.
            let plain = block.leaks.iter().all(Scalar::is_zero).then(|| shape(1.into())).transpose()?.flatten();
            match (plain, cycles.algebra.survivors(&block, &start).map(shape).transpose()?.flatten()) {
                _ if start.is_empty() => {}
                (Some(curve), _) => blend.add(&flow, curve),
                (None, Some(curve)) => blend.add(&Rational::ONE.into(), curve),
                (None, None) => blend.add_fitted(
                    fitted(&block, &start, |value| to_real(value).to_f64(), |value| cycles.algebra.of(value))?,
                    FIT_ERROR,
                ),
            }
        }

        let mut phases: IndexMap<Law, BTreeMap<usize, A::Number>> = IndexMap::new();
        let mut buffer = Vec::new();
        for (state, time) in balance.occupancy.times.iter().enumerate().filter(|(_, time)| !time.is_zero()) {
            if let Some((law, phase)) = expansion.phase(state, self.transition, &mut buffer)? {
                let sum = phases.entry(law).or_default().entry(phase).or_insert_with(A::Number::zero);
                *sum = sum.plus(time);
            }
        }
        for (law, phase, time) in
            phases.iter().flat_map(|(law, times)| times.iter().map(move |(phase, time)| (law, *phase, time)))
        {
            let density = law.density_from_phase(phase).ok_or_else(|| {
                Error::not_applicable(format!("the time left on `{}` has no closed form: a rate is 0, or its phases have eigenvalues that are not rational", expansion.net.name(self.transition)))
            })?;
            blend.add(&to_real(time), density);
        }
        Ok(Some((self.totals.of(cycles.algebra, &balance.occupancy)?, blend)))
    }
}

/// The intensity of the time left `r` as polynomials: the integral of `survivors(x) density(x + r)` over the age `x`.
fn fitted<S: Scalar>(
    block: &Block<'_, S>,
    start: &Row<S>,
    round: impl Fn(&S) -> f64,
    of: impl Fn(&Rational) -> S,
) -> Result<Curve> {
    let lifetime = Lifetime::new(block.law, &Rational::from_f64(1e12 * block.law.typical()).unwrap_or(Rational::ONE));
    let is_lost = block.leaks.iter().any(|leak| !leak.is_zero());
    let rate = uniform_rate(&block.totals, &block.moves, block.law);
    let steps: Vec<Row<f64>> = block
        .steps(&rate, of)
        .iter()
        .map(|row| row.iter().map(|(next, chance)| (*next, round(chance))).collect())
        .collect();
    let mut vector = vec![0.0; steps.len()];
    start.iter().for_each(|(position, flow)| vector[*position] += round(flow));
    let (flow, rate, mut masses): (f64, _, _) = (vector.iter().sum(), rate.to_f64(), Mixture::default());
    for count in 0..if is_lost { lifetime.events(rate)? } else { 0 } {
        masses.add(count, true, vector.iter().sum::<f64>() / flow);
        let earlier = std::mem::replace(&mut vector, vec![0.0; steps.len()]);
        steps
            .iter()
            .zip(earlier)
            .for_each(|(row, mass)| row.iter().for_each(|(next, chance)| vector[*next] += mass * chance));
    }
    let survivors = |age: f64| masses.sums(&poisson_at(rate * age.max(0.0)))[0];
    let ends = || lifetime.breaks.iter().skip(1).filter(|point| **point < lifetime.end).chain([&lifetime.end]);
    let intensity = |start: &Rational, offset: f64| {
        let left = start.to_f64() + offset;
        if let Some(duration) = lifetime.fixed().filter(|_| is_lost) {
            return survivors(duration.to_f64() - left);
        }
        let stretches = lifetime.breaks.iter().zip(ends()).filter(|(_, to)| *to > start);
        let part = |(from, to): (&Rational, &Rational)| {
            let first = (left - from.to_f64()).max(0.0);
            double_exponential((to - from).to_f64() - first, |x| {
                lifetime.at(from, first + x)[0] * survivors(from.to_f64() + first + x - left)
            })
        };
        if is_lost { stretches.map(part).sum() } else { lifetime.at(start, offset)[1] }
    };
    let time_scale = (1.0 / rate).min(block.law.typical());
    let table = Table::fit(lifetime.breaks.clone(), &lifetime.end, Norm::Height, |start| {
        let start = start.clone();
        // The constant keeps the fit from chasing values that are too small to matter.
        Smooth {
            time_scale,
            roughness: 2e4,
            sample: move |offsets: &Series| vec![(0, offsets.map(|offset| 1.0 + intensity(&start, offset)))],
        }
    })?;
    let (flow, curve) = (Rational::from_f64(flow).unwrap_or_default(), table.to_curve());
    let last = curve.segments().last().and_then(|segment| segment.end().cloned()).unwrap_or_default();
    Ok(curve.plus(&Curve::constant((-1).into()).before(&last)).times_constant(&flow.into()))
}

/// The integral from 0 to `length`, by the rule of Takahasi and Mori.
fn double_exponential(length: f64, function: impl Fn(f64) -> f64) -> f64 {
    const STEP: f64 = 1.0 / 32.0;
    let term = |index: i32| {
        let t = f64::from(index) * STEP;
        let odds = (-3.0 * t.sinh()).exp();
        let share = 1.0 / (1.0 + odds);
        function(length * share) * share * share * odds * 3.0 * t.cosh()
    };
    length.max(0.0) * STEP * (-150..=105).map(term).sum::<f64>()
}
