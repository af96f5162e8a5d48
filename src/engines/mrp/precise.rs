//! The transient of a net with one general timer at a time, to any precision, by inverting its Laplace transform
//! (equation 26 of German and Telek).
//!
//! A series converges fast only where the function is smooth. If few breakpoints of the delays fit before the horizon,
//! the transform is split by them, and each part is smooth. If many fit, the kinks have usually died down by then, and
//! the transform is inverted whole, with a series that is long enough to show whether they have.

use std::cell::Cell;
use std::f64::consts::{LN_2, LOG2_10};

use rayon::prelude::*;

use super::algebra::{Algebra, Block, uniform_rate};
use super::beside::Beside;
use super::cycles::{Clocking, Cycles};
use super::delay_transform::{DelayTransform, Onset, onsets};
use super::mixture::{Rule, mixture};
use super::nesting::{Context, Nesting};
use super::process::Mrp;
use super::renewal_process::RewardStructure;
use super::singularities::Singularities;
use crate::engines::request::Request;
use crate::markov::euler::{Inverse, Inversion, Line};
use crate::markov::uniformization::{self, Passage, Weights};
use crate::markov::{Delayed, Operations, Row};
use crate::net::Law;
use crate::number::{Approximate, Complex, Magnitude, Rational, Real, Rounded, Scalar, Wide};
use crate::solution::Transient;
use crate::statespace::{Occupancy, StateSpace};
use crate::{Error, ErrorKind, Refusal, Result};

/// Up to this many breakpoints, splitting the transform is tried first.
const FEW_SHIFTS: usize = 24;
/// The bits by which each run at least exceeds the one that it is compared with.
const MORE_BITS: f64 = 20.0;
/// A measure gets all its digits if it exceeds 2 to the minus this power.
const TINY: f64 = 128.0;
const MAX_RUNS: usize = 6;
/// About the number of nodes of a smooth density.
const NODES: f64 = 8_000.0;

/// The cycles at one argument of the transform.
struct Discounted<'a> {
    s: &'a Complex,
    precision: usize,
    delays: &'a [DelayTransform<'a>],
    weights: Vec<&'a Weights<Delayed>>,
}

impl Algebra for Discounted<'_> {
    type Number = Delayed;

    fn of(&self, value: &Rational) -> Delayed {
        Complex::from(Rounded::of(value, self.precision)).into()
    }

    fn discount(&self) -> Option<Delayed> {
        Some(self.s.clone().into())
    }

    fn passages(&self, block: &Block<'_, Delayed>, starts: &[usize]) -> Result<Option<Vec<Passage<Delayed>>>> {
        let (weights, size) = (self.weights[block.context - 1], block.totals.len());
        let Beside::Events { rate, .. } = &self.delays[block.context - 1].beside else {
            let sparse = |row: &[Delayed]| row.iter().cloned().enumerate().filter(|entry| !entry.1.is_zero()).collect();
            let rows = weights.at_end.chunks(size).zip(weights.during.chunks(size));
            return Ok(Some(rows.map(|(at_end, during)| [sparse(at_end), sparse(during)]).collect()));
        };
        let steps = block.steps(if rate.is_zero() { &Rational::ONE } else { rate }, |value| self.of(value));
        // The events of a delay are too few for a mode that stands still at this precision to move.
        let limits = [-2.0 * self.precision as f64, self.precision as f64];
        Ok(uniformization::passages(&steps, starts, weights, limits, usize::MAX, |_, _| true).ok())
    }
}

struct Precise<'a> {
    engine: &'a Mrp,
    nesting: &'a Nesting,
    request: &'a Request<'a>,
    structure: &'a RewardStructure,
    markings: &'a [u32],
    singularities: Singularities<'a>,
    /// The products of complex numbers that further runs may take.
    work: Cell<f64>,
}

fn too_costly() -> Error {
    Error::limit("this precision would take too long for a net of this size and this horizon").with_help(
        "raise `Options::epsilon` or `Options::max_terms`, ask for fewer `Options::digits`, or shorten the horizon",
    )
}

impl Mrp {
    pub(crate) fn transient_precisely(&self, nesting: &Nesting, request: &Request<'_>, work: f64) -> Result<Transient> {
        let (structure, markings) = self.structure(request.scenario.marking_limit)?;
        let horizon = request.horizon().cloned().unwrap_or_default();
        let singularities = Singularities { space: &self.space, nesting, horizon, shortest_time: self.shortest_time() };
        let precise = Precise {
            engine: self,
            nesting,
            request,
            structure: &structure,
            markings: &markings,
            singularities,
            work: work.into(),
        };
        let unit = precise.singularities.unit(|_| true);
        let shifts = precise.singularities.shifts(&unit);
        let split = || precise.solve(Some(&unit), shifts.as_deref().ok_or_else(too_costly)?);
        let whole = || precise.solve(None, &[0]);
        let readings = match shifts.as_ref().map_or(usize::MAX, Vec::len) {
            1 => split(),
            ..=FEW_SHIFTS => split().or_else(|error| whole().map_err(|_| error)),
            _ => whole().or_else(|_| split()),
        };
        structure.finish_precisely(
            request,
            readings?,
            "the result comes from inverting the Laplace transform at high precision",
        )
    }
}

impl<'a> Precise<'a> {
    fn space(&self) -> &'a StateSpace {
        &self.engine.space
    }

    fn delays(&self, bits: usize) -> Result<Vec<DelayTransform<'a>>> {
        let delay = |(context, law): (&Context, &'a Law)| {
            let total = |state: &usize| self.nesting.total_rate(self.space(), *state);
            let totals: Vec<Rational> = context.running.iter().map(total).collect();
            let is_still = totals.iter().all(Rational::is_zero);
            let rate = if is_still { Rational::ZERO } else { uniform_rate(&totals, &[] as &[Row<f64>], law) };
            let nodes = mixture::<Wide>(law, Rule::new(2, -(bits as f64), 53))?;
            let end =
                nodes.iter().map(|node| node.1.to_f64()).fold(0.0, f64::max).min(self.singularities.horizon.to_f64());
            let (mean, size) = (rate.to_f64() * end, context.running.len());
            let mut onsets = onsets(law);
            onsets.retain(|onset| onset.0 <= self.singularities.horizon);
            // A chain of its own costs its size for each entry, and uniformization about as much for each event.
            if !context.has_pauses && (size as f64) < mean + bits as f64 / 8.0 {
                let moves = |state: &usize| {
                    let onward =
                        self.nesting.rates(self.space(), *state).filter(|(port, _)| port.retained == context.depth);
                    onward.filter_map(|(port, rate)| Some((self.nesting.resumption(port)?, rate.clone()))).collect()
                };
                let (moves, starts) = (context.running.iter().map(moves).collect(), context.entries.clone());
                return Ok(DelayTransform { law, onsets, beside: Beside::States { totals, moves, starts } });
            }
            (mean < self.work.get() / bits as f64).then_some(()).ok_or_else(too_costly)?;
            let (first, chances) = uniformization::poisson(&Wide::from(mean), -(bits as f64) - 8.0, 53);
            // The rate at a time depends on the first event after it.
            let count = first + chances.len() + usize::from(!is_still);
            Ok(DelayTransform { law, onsets, beside: Beside::Events { rate, count } })
        };
        self.singularities.contexts().map(delay).collect()
    }

    /// The columns at each point of a line, with at most so much work in the elimination of each.
    fn transform(
        &self,
        delays: &[DelayTransform<'_>],
        line: &Line,
        unit: Option<&Rational>,
        work: u64,
    ) -> Result<Vec<Vec<Delayed>>> {
        let (space, precision, scenario) = (self.space(), line.precision, self.request.scenario);
        let (nesting, count) = (self.nesting, self.structure.columns.count());
        let of = |value: &Rational| Delayed::from(Complex::from(Rounded::of(value, precision)));
        let rates = self.engine.earning_rates_as(self.structure, self.markings, precision, |value| {
            value.map_or_else(
                |real| Complex::from(Rounded::near(&real.enclose(precision), precision)).into(),
                |value| of(&value),
            )
        })?;
        if line.is_at_beginning && !scenario.is_cumulative && self.engine.counts_singular_expiries(nesting) {
            return Err(Error::not_applicable(
                Refusal::Undefined,
                "a rate of firings may be infinite at one of the times",
            ));
        }
        let weights: Vec<_> = delays.iter().map(|delay| delay.weights(line, unit)).collect::<Result<_>>()?;
        let at = |(index, s): (usize, &Complex)| {
            let algebra = Discounted { s, precision, delays, weights: weights.iter().map(|own| &own[index]).collect() };
            let budget = Operations(work);
            let mut cycles = Cycles::new(space, nesting, &algebra, false, budget)?.ok_or_else(too_costly)?;
            let visits = cycles.visits(cycles.initial(), 0, Clocking::Discrete).ok_or_else(too_costly)?;
            let flows = visits.into_iter().map(|(port, count, _)| (port, count)).collect();
            let Occupancy { times, expiries } = cycles.spread(flows, Clocking::Discrete).0;
            let mut columns = vec![Delayed::zero(); count];
            let mut add = |column: usize, value: Delayed| columns[column] = columns[column].plus(&value);
            for (state, earned) in rates.iter().enumerate() {
                earned.iter().for_each(|(column, rate)| add(*column, times[state].times(rate)));
                for label in cycles.edges(state, true).map(|(_, edge)| space.label(edge)) {
                    label
                        .counts
                        .iter()
                        .for_each(|(column, count)| add(*column, expiries[state].times(&of(&(count * &label.weight)))));
                }
            }
            if scenario.is_cumulative {
                space.initial_counts().iter().for_each(|(column, count)| add(*column, of(count)));
                columns.iter_mut().for_each(|column| *column = column.over(&s.clone().into()));
            }
            Ok(columns)
        };
        line.points.par_iter().enumerate().map(at).collect()
    }

    /// `runs` counts this one and those that must follow it.
    fn run(&self, bits: usize, unit: Option<&Rational>, shifts: &[u64], runs: f64) -> Result<Vec<Vec<Inverse>>> {
        let (delays, count) = (self.delays(bits)?, self.structure.columns.count());
        let frequency = self.singularities.frequency(bits as f64 * LN_2, unit.is_some())?;
        let inversion = Inversion {
            times: &self.request.scenario.times,
            shifts,
            unit: unit.unwrap_or(&Rational::ONE),
            bits,
            growth: self.singularities.growth(&delays, unit.is_some()),
            fastest: 1.0 / self.singularities.shortest_time,
            frequency: &frequency,
        };
        let of_context = |(delay, (context, _)): (&DelayTransform<'_>, (&Context, _))| {
            let (length, resolvent) = (delay.beside.len() as f64, delay.beside.resolvent_cost() as f64);
            let of_onset = |(_, onset): &(Rational, Onset)| match onset {
                Onset::Atom => resolvent,
                Onset::Terms(terms) => resolvent * (1 + terms.values().map(Vec::len).sum::<usize>()) as f64,
                Onset::Smooth => resolvent + NODES * (length / 2.0 + 2.0),
            };
            let terms = if context.has_pauses { shifts.len().pow(2) } else { 1 + delay.onsets.len() };
            let vectors = match delay.beside {
                Beside::Events { count, .. } => count,
                Beside::States { .. } => 1,
            };
            let passages = 2 * vectors * context.entries.len() * context.running.len() * terms;
            passages as f64 + delay.onsets.iter().map(of_onset).sum::<f64>()
        };
        let of_chain = self.space().len() * shifts.len() * (8 + count);
        let each = delays.iter().zip(self.singularities.contexts()).map(of_context).sum::<f64>() + of_chain as f64;
        let ([points, terms], width) =
            (inversion.cost(), bits as f64 + inversion.growth * self.singularities.horizon.to_f64());
        let (cost, work) =
            ((points * each + 2.0 * terms * count as f64) * (width / 100.0).max(1.0).powf(1.2), self.work.get());
        (cost * runs.powf(1.3) <= work).then_some(()).ok_or_else(too_costly)?;
        self.work.set(work - cost);
        self.request.options.report("bits", bits)?;
        inversion.run(count, |line| self.transform(&delays, line, unit, (work / points / 2.0) as u64))
    }

    /// The columns at each time.
    ///
    /// A run has three errors: the end of its series, which it estimates itself, the next period of the series, and
    /// rounding in sums that cancel. A run with more bits has another abscissa, period, precision and quadrature, so
    /// none of the three is the same in it, and each is far smaller. The difference of two runs is thus the error of
    /// the first, and is given as that of the second.
    fn solve(&self, unit: Option<&Rational>, shifts: &[u64]) -> Result<Vec<Vec<Real>>> {
        let Request { scenario, options, .. } = self.request;
        let digits = if options.digits > 15 { options.digits as f64 * LOG2_10 + 2.0 } else { 0.0 };
        let mut bits = digits.max(-options.epsilon.log2()).max(40.0) + 12.0 + shifts.len().min(8) as f64;
        let mut earlier = self.run(bits as usize, unit, shifts, 2.0)?;
        // A series that has met a kink is nowhere near its bits, and more of them would not help.
        let is_hopeless = unit.is_none()
            && earlier.iter().flatten().any(|(value, error)| *error > value.log2().max(0.0) - bits / 2.0);
        let (mut shortfall, mut acceptable) = (0.0f64, None);
        for _ in 1..if is_hopeless { 0 } else { MAX_RUNS } {
            bits += MORE_BITS + shortfall.min(bits);
            let mut later = match (self.run(bits as usize, unit, shifts, 1.0), acceptable) {
                (Ok(later), _) => later,
                (Err(error), readings) => return readings.ok_or(error),
            };
            // By how many bits the errors exceed epsilon, and how many bits the measures lack.
            let (mut excess, mut lacking) = (f64::NEG_INFINITY, f64::NEG_INFINITY);
            for ((time, columns), earlier) in scenario.times.iter().zip(&mut later).zip(&earlier) {
                for (column, ((value, error), (other, _))) in columns.iter_mut().zip(earlier).enumerate() {
                    let size =
                        (self.structure.size(column) * self.request.span(time).max(1e-300)).log2().max(value.log2());
                    *error = error.max(value.minus(other).log2() + 1.0).max(size - bits);
                    excess = excess.max(*error - size - options.epsilon.log2());
                    if column < self.structure.columns.rewards && digits > 0.0 && !value.is_zero() {
                        lacking = lacking.max(*error - value.log2().max(size - TINY) + digits);
                    }
                }
            }
            let enclose = |(value, error): &Inverse| {
                let bits = (-error).floor().max(0.0);
                Real::Within(value.to_interval()).plus(&Real::within_bits((error + bits).exp2(), bits as usize))
            };
            acceptable =
                (excess <= 0.0).then(|| later.iter().map(|columns| columns.iter().map(enclose).collect()).collect());
            let (needed, last_shortfall) = (excess.max(lacking), shortfall);
            if needed <= 0.0 || unit.is_none() && last_shortfall > 0.0 && excess > last_shortfall / 2.0 {
                break;
            }
            // The next error is that of this run, which already has more bits than the one before.
            (earlier, shortfall) = (later, (needed - MORE_BITS).max(1.0));
        }
        acceptable.ok_or_else(|| {
            Error::new(ErrorKind::NotConverged, "the inversion at high precision did not converge")
                .with_help("raise `Options::epsilon`")
                .because(Refusal::Rounding)
        })
    }
}
