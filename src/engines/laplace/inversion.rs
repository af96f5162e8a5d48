//! The transient by a filtered Fourier series on the Laplace transform of the state probabilities (equation 26 of
//! German and Telek). The times are taken in groups, and each group shares one series.

use num_complex::Complex64;

use super::bandwidth::Bandwidth;
use crate::engines::mrp::{
    EmbeddedKind, Lifetime, Mrp, Nesting, TransformEvaluator, common_break, expiry_counts, is_singular,
};
use crate::engines::request::Request;
use crate::markov::inversion::{self, Moment};
use crate::number::Rational;
use crate::solution::Transient;
use crate::statespace::Occupancy;
use crate::{Error, ErrorKind, Refusal, Result};

/// The most terms that a series takes in order to converge.
const MAX_TERMS: usize = 1 << 15;
/// The most products for all of those terms, which keeps a series within seconds.
const MAX_WORK: f64 = 2e8;
/// A series that must pass a high frequency may have this many terms.
const MAX_NEEDED_TERMS: usize = 1 << 18;
/// Such a series may hold this many complex numbers in all its columns, which is 128 MiB.
const MAX_SAMPLES: usize = 1 << 23;
/// A series may take this many times the terms that pass the last oscillation, before its estimate of the error is
/// trusted.
const SETTLING: f64 = 16.0;
/// One series serves times down to this share of its latest.
const SPAN: f64 = 1.0 / 4.0;
/// Jumps that may lie closer together than this share of the time cannot be told apart.
const RESOLUTION: f64 = 1e-4;

fn too_fine(time: f64, terms: f64) -> Error {
    let message = format!(
        "up to time {time} the net may oscillate or jump too fast for the method `laplace`, whose series would need {terms:.0e} terms"
    );
    Error::new(ErrorKind::NotConverged, message)
}

impl Mrp {
    /// Fails if the net may oscillate faster than an affordable series can follow.
    pub(super) fn transient_by_inversion(&self, nesting: &Nesting, request: &Request<'_>) -> Result<Transient> {
        let (Request { scenario, options, .. }, space) = (request, &self.space);
        let (structure, markings) = self.reward_structure(scenario.marking_limit)?;
        let (rates, count) = (self.reward_rates(&structure, &markings)?, structure.columns.count());
        // Every jump of the transient lies at a multiple of this unit.
        let unit = common_break(
            &space.laws,
            &request.horizon().map(|horizon| horizon * Rational::from(2)).unwrap_or_default(),
        );
        let moment = |time: &Rational| {
            let may_jump = unit.to_f64() > RESOLUTION * time.to_f64() && (time / &unit).is_integer();
            Moment { time: time.to_f64(), may_jump, scale: request.span(time) }
        };
        let mut order: Vec<(Moment, usize)> =
            scenario.times.iter().map(moment).zip(0..).filter(|entry| entry.0.time > 0.0).collect();
        order.sort_by(|a, b| b.0.time.total_cmp(&a.0.time));
        let at_zero =
            (order.len() < scenario.times.len()).then(|| self.at_zero(nesting, &rates, count, scenario.is_cumulative));
        let mut readings = vec![at_zero.transpose()?.unwrap_or_default(); scenario.times.len()];
        let bandwidth = Bandwidth::new(space, nesting, &request.horizon().cloned().unwrap_or_default());
        let mut rest = &order[..];
        while let Some(&(Moment { time: latest, .. }, _)) = rest.first() {
            let group;
            (group, rest) = rest.split_at(rest.partition_point(|entry| entry.0.time >= SPAN * latest));
            let evaluator = TransformEvaluator::new(space, nesting, inversion::reach(latest), &options.budget)?;
            let transform = |s: Complex64| {
                let Occupancy { times, expiries } = evaluator.occupancy(s, EmbeddedKind::Dtmc)?;
                let mut columns = vec![Complex64::ZERO; count];
                for (state, earned) in rates.iter().enumerate() {
                    earned.iter().for_each(|(column, rate)| columns[*column] += times[state] * rate);
                    expiry_counts(space, state)
                        .for_each(|(column, count)| columns[column] += expiries[state] * count.to_f64());
                }
                if scenario.is_cumulative {
                    space.initial_counts().iter().for_each(|(column, count)| columns[*column] += count.to_f64());
                    columns.iter_mut().for_each(|column| *column /= s);
                }
                Ok(columns)
            };
            let sizes: Vec<f64> = (0..count).map(|column| structure.size(column)).collect();
            let max_terms = MAX_TERMS.min((MAX_WORK / evaluator.cost() as f64) as usize).max(256);
            let times: Vec<&Rational> = group.iter().map(|entry| &scenario.times[entry.1]).collect();
            let needed = inversion::terms_to_pass(latest, bandwidth.at(&times, &evaluator)?);
            let work = (evaluator.cost() + evaluator.cost_of_delays()) as f64;
            let affordable = MAX_NEEDED_TERMS.min(MAX_SAMPLES / count).min((2.0 * MAX_WORK / work) as usize);
            if needed > affordable.max(max_terms) as f64 {
                return Err(too_fine(latest, needed));
            }
            let lengths = needed as usize..=max_terms.max(affordable.min((SETTLING * needed) as usize));
            let moments: Vec<Moment> = group.iter().map(|entry| entry.0).collect();
            for ((_, index), values) in group.iter().zip(inversion::invert(
                transform,
                &moments,
                &sizes,
                options.epsilon,
                lengths,
                &options.budget,
            )?) {
                readings[*index] = values;
            }
            options.report("times", order.len() - rest.len())?;
        }
        structure.finish_estimates(request, readings, "near a kink or a jump, inversion converges slowly")
    }

    /// The columns at time 0 with their errors. No series reaches that time, so they come from the initial
    /// distribution.
    fn at_zero(
        &self,
        nesting: &Nesting,
        rates: &[Vec<(usize, f64)>],
        count: usize,
        is_cumulative: bool,
    ) -> Result<Vec<(f64, f64)>> {
        let (space, mut columns) = (&self.space, vec![0.0; count]);
        for edge in space.initial.iter().filter(|_| !is_cumulative) {
            let (state, chance) = (edge.target as usize, space.weights[edge.label as usize]);
            rates[state].iter().for_each(|(column, rate)| columns[*column] += chance * rate);
            for (column, count) in expiry_counts(space, state) {
                let law = &space.laws[nesting.stack(state).law];
                if is_singular(law) {
                    return Err(Error::not_applicable(Refusal::Undefined, "a rate of firings is infinite at time 0")
                        .with_help("leave that time out"));
                }
                columns[column] +=
                    chance * count.to_f64() * Lifetime::new(law, &Rational::ONE).at(&Rational::ZERO, 0.0)[0];
            }
        }
        space
            .initial_counts()
            .iter()
            .filter(|_| is_cumulative)
            .for_each(|(column, count)| columns[*column] += count.to_f64());
        Ok(columns.into_iter().map(|value| (value, 0.0)).collect())
    }
}
