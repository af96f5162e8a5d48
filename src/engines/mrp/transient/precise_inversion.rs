//! The transient of a net with general timers to any precision, by inverting its Laplace transform (equation 26 of
//! German and Telek).
//!
//! A Fourier series converges fast only where the function is smooth, and there is a kink at each sum of breakpoints of
//! the delays. If few of those shifts fit before the horizon, the transform is split into a term `exp(-s shift)` times
//! a smooth part for each. If many fit, the kinks have usually died down by then, and the transform is inverted whole,
//! with a series that is long enough to show whether they have.

use std::cell::Cell;
use std::f64::consts::{LN_2, LOG2_10};

use rayon::prelude::*;

use super::delay_transform::{DelayTransform, Onset, onsets};
use super::singularities::Singularities;
use super::subordinated_vector::SubordinatedVector;
use crate::engines::mrp::process::Mrp;
use crate::engines::mrp::rewards::columns::RewardStructure;
use crate::engines::mrp::rewards::rates::expiry_counts;
use crate::engines::mrp::subordinated::activity_cycles::{ActivityCycles, CycleStarts, EmbeddedKind};
use crate::engines::mrp::subordinated::algebra::Algebra;
use crate::engines::mrp::subordinated::chain::{SubordinatedChain, uniform_rate};
use crate::engines::mrp::subordinated::mixture::mixture;
use crate::engines::mrp::subordinated::timer_stacks::{Nesting, TimerStack};
use crate::engines::request::Request;
use crate::markov::euler::{Inverse, Inversion, Line, TermGroups};
use crate::markov::uniformization::{self, Passage, SeriesLimits, Weights};
use crate::markov::{Delayed, Operations};
use crate::net::Law;
use crate::net::TrapezoidalRule;
use crate::number::{Approximate, BigComplex, BigFloat, Magnitude, Rational, Real, Scalar, WideFloat};
use crate::solution::Transient;
use crate::statespace::{Occupancy, StateSpace};
use crate::{Error, ErrorKind, Refusal, Result};

/// Up to this many shifts, splitting the transform is tried first.
const FEW_SHIFTS: usize = 24;
/// Each run has at least this many bits more than the one that it is compared with, so its own error is negligible
/// beside their difference.
const MORE_BITS: f64 = 20.0;
/// A measure gets all its digits if it exceeds 2 to the minus this power. Without a floor, a true 0 would never get
/// them.
const SMALLEST_RESOLVED: f64 = 128.0;
/// The most runs. Each adds the bits that the last one lacked, so a few suffice if the series converges at all.
const MAX_RUNS: usize = 6;
/// About the number of quadrature nodes of a smooth density, for the estimate of the cost.
const NODES: f64 = 8_000.0;

/// The arithmetic of the transforms at one argument `s`. Its numbers are power series in `exp(-s unit)`, which keeps
/// the shifts apart.
struct SplitTransformAlgebra<'a> {
    s: &'a BigComplex,
    precision: usize,
    delays: &'a [DelayTransform<'a>],
    weights: Vec<&'a Weights<Delayed>>,
}

impl Algebra for SplitTransformAlgebra<'_> {
    type Number = Delayed;

    fn of(&self, value: &Rational) -> Delayed {
        BigComplex::from(BigFloat::of(value, self.precision)).into()
    }

    fn discount(&self) -> Option<Delayed> {
        Some(self.s.clone().into())
    }

    fn passages(
        &self,
        chain: &SubordinatedChain<'_, Delayed>,
        starts: &[usize],
    ) -> Result<Option<Vec<Passage<Delayed>>>> {
        let (weights, size) = (self.weights[chain.stack - 1], chain.totals.len());
        let SubordinatedVector::Events { rate, .. } = &self.delays[chain.stack - 1].subordinated else {
            let sparse = |row: &[Delayed]| row.iter().cloned().enumerate().filter(|entry| !entry.1.is_zero()).collect();
            let rows = weights.at_end.chunks(size).zip(weights.during.chunks(size));
            return Ok(Some(rows.map(|(at_end, during)| [sparse(at_end), sparse(during)]).collect()));
        };
        let steps = chain.steps(if rate.is_zero() { &Rational::ONE } else { rate }, |value| self.of(value));
        // A delay has too few events for a slow mode to move at this precision, so a vector that no longer changes
        // counts as stationary.
        let bits = self.precision as f64;
        let limits = SeriesLimits { cut: -2.0 * bits, bits, work: usize::MAX, budget: &chain.budget };
        Ok(uniformization::passages(&steps, starts, weights, limits, |_, _| true)?.ok())
    }
}

/// What all the runs of one inversion share.
struct PreciseInversion<'a> {
    mrp: &'a Mrp,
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
    /// The transient to the digits and the epsilon of the options. Fails if that takes more than `work` products.
    pub(crate) fn transient_precisely(&self, nesting: &Nesting, request: &Request<'_>, work: f64) -> Result<Transient> {
        let (structure, markings) = self.reward_structure(request.scenario.marking_limit)?;
        let horizon = request.horizon().cloned().unwrap_or_default();
        let singularities = Singularities::new(self, nesting, horizon);
        let precise = PreciseInversion {
            mrp: self,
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

impl<'a> PreciseInversion<'a> {
    fn space(&self) -> &'a StateSpace {
        &self.mrp.space
    }

    /// The transform of each timer's delay, with the cheaper form of its subordinated vector.
    fn delays(&self, bits: usize) -> Result<Vec<DelayTransform<'a>>> {
        let budget = &self.request.options.budget;
        let delay = |(stack, law): (&TimerStack, &'a Law)| {
            let total = |state: &usize| self.nesting.total_rate(self.space(), *state);
            let totals: Vec<Rational> = stack.running.iter().map(total).collect();
            let is_idle = totals.iter().all(Rational::is_zero);
            let rate = if is_idle { Rational::ZERO } else { uniform_rate(&totals, law) };
            let nodes = mixture::<WideFloat>(law, TrapezoidalRule::new(2, -(bits as f64), 53))?;
            let end =
                nodes.iter().map(|node| node.1.to_f64()).fold(0.0, f64::max).min(self.singularities.horizon.to_f64());
            let (mean, size) = (rate.to_f64() * end, stack.running.len());
            let mut onsets = onsets(law);
            onsets.retain(|onset| onset.0 <= self.singularities.horizon);
            // Following the chain in its own states costs its size for each entry, and uniformization about as much for
            // each event.
            if !stack.has_pauses && (size as f64) < mean + bits as f64 / 8.0 {
                let moves = |state: &usize| {
                    let onward = self
                        .nesting
                        .rates(self.space(), *state)
                        .filter(|(entrance, _)| entrance.retained == stack.depth);
                    onward
                        .filter_map(|(entrance, rate)| Some((self.nesting.resumption(entrance)?, rate.clone())))
                        .collect()
                };
                let (moves, starts) = (stack.running.iter().map(moves).collect(), stack.starts.clone());
                return Ok(DelayTransform {
                    law,
                    onsets,
                    budget,
                    subordinated: SubordinatedVector::States { totals, moves, starts },
                });
            }
            (mean < self.work.get() / bits as f64).then_some(()).ok_or_else(too_costly)?;
            let (first, chances) = uniformization::poisson(&WideFloat::from(mean), -(bits as f64) - 8.0, 53);
            // The rate at a time depends on the first event after it.
            let count = first + chances.len() + usize::from(!is_idle);
            Ok(DelayTransform { law, onsets, budget, subordinated: SubordinatedVector::Events { rate, count } })
        };
        self.singularities.stacks().map(delay).collect()
    }

    /// The transforms of the columns at each point of a line. The elimination at each point may take `work` operations.
    fn transform(
        &self,
        delays: &[DelayTransform<'_>],
        line: &Line,
        unit: Option<&Rational>,
        work: u64,
    ) -> Result<Vec<Vec<Delayed>>> {
        let (space, precision, scenario) = (self.space(), line.precision, self.request.scenario);
        let (nesting, count) = (self.nesting, self.structure.columns.count());
        let of = |value: &Rational| Delayed::from(BigComplex::from(BigFloat::of(value, precision)));
        let rates = self.mrp.reward_rates_as(self.structure, self.markings, precision, |value| {
            value.map_or_else(
                |real| BigComplex::from(BigFloat::near(&real.enclose(precision), precision)).into(),
                |value| of(&value),
            )
        })?;
        if line.is_at_beginning && !scenario.is_cumulative && self.mrp.counts_singular_expiries(nesting) {
            return Err(Error::not_applicable(
                Refusal::Undefined,
                "a rate of firings may be infinite at one of the times",
            ));
        }
        let weights: Vec<_> = delays.iter().map(|delay| delay.weights(line, unit)).collect::<Result<_>>()?;
        let at = |(index, s): (usize, &BigComplex)| {
            let algebra = SplitTransformAlgebra {
                s,
                precision,
                delays,
                weights: weights.iter().map(|own| &own[index]).collect(),
            };
            let operations = Operations::new(work).within(&self.request.options.budget);
            let mut cycles = ActivityCycles::new(space, nesting, &algebra, CycleStarts::Sampled, operations)?
                .ok_or_else(too_costly)?;
            let visits = cycles.visits(cycles.initial(), 0, EmbeddedKind::Dtmc).ok_or_else(too_costly)?;
            let flows = visits.into_iter().map(|(entrance, count, _)| (entrance, count)).collect();
            let Occupancy { times, expiries } = cycles.occupancy(flows, EmbeddedKind::Dtmc).0;
            let mut columns = vec![Delayed::zero(); count];
            let mut add = |column: usize, value: Delayed| columns[column] = columns[column].plus(&value);
            for (state, earned) in rates.iter().enumerate() {
                earned.iter().for_each(|(column, rate)| add(*column, times[state].times(rate)));
                expiry_counts(space, state).for_each(|(column, count)| add(column, expiries[state].times(&of(&count))));
            }
            if scenario.is_cumulative {
                space.initial_counts().iter().for_each(|(column, count)| add(*column, of(count)));
                columns.iter_mut().for_each(|column| *column = column.over(&s.clone().into()));
            }
            Ok(columns)
        };
        line.points.par_iter().enumerate().map(at).collect()
    }

    /// One inversion at `bits` bits. It fails beforehand unless the work that is left pays for `runs` such inversions.
    fn run(&self, bits: usize, unit: Option<&Rational>, shifts: &[u64], runs: f64) -> Result<Vec<Vec<Inverse>>> {
        let (delays, count) = (self.delays(bits)?, self.structure.columns.count());
        let frequency = self.singularities.frequency(bits as f64 * LN_2, unit.is_some())?;
        let inversion = Inversion {
            terms: &TermGroups::new(&self.request.scenario.times, shifts, unit.unwrap_or(&Rational::ONE)),
            bits,
            growth: self.singularities.growth(&delays, unit.is_some()),
            fastest: 1.0 / self.singularities.shortest_time,
            frequency: &frequency,
        };
        let of_stack = |(delay, (stack, _)): (&DelayTransform<'_>, (&TimerStack, _))| {
            let (length, resolvent) = (delay.subordinated.len() as f64, delay.subordinated.resolvent_cost() as f64);
            let of_onset = |(_, onset): &(Rational, Onset)| match onset {
                Onset::Atom => resolvent,
                Onset::Terms(terms) => resolvent * (1 + terms.values().map(Vec::len).sum::<usize>()) as f64,
                Onset::Smooth => resolvent + NODES * (length / 2.0 + 2.0),
            };
            let terms = if stack.has_pauses { shifts.len().pow(2) } else { 1 + delay.onsets.len() };
            let vectors = match delay.subordinated {
                SubordinatedVector::Events { count, .. } => count,
                SubordinatedVector::States { .. } => 1,
            };
            let passages = 2 * vectors * stack.starts.len() * stack.running.len() * terms;
            passages as f64 + delay.onsets.iter().map(of_onset).sum::<f64>()
        };
        let of_chain = self.space().len() * shifts.len() * (8 + count);
        let each = delays.iter().zip(self.singularities.stacks()).map(of_stack).sum::<f64>() + of_chain as f64;
        let ([points, terms], width) =
            (inversion.cost(), bits as f64 + inversion.growth * self.singularities.horizon.to_f64());
        let (cost, work) =
            ((points * each + 2.0 * terms * count as f64) * (width / 100.0).max(1.0).powf(1.2), self.work.get());
        (cost * runs.powf(1.3) <= work).then_some(()).ok_or_else(too_costly)?;
        self.work.set(work - cost);
        self.request.options.report("bits", bits)?;
        inversion.run(count, &self.request.options.budget, |line| {
            self.transform(&delays, line, unit, (work / points / 2.0) as u64)
        })
    }

    /// The columns at each time. With a `unit`, the transform is split at these multiples of it.
    ///
    /// A run has three errors: the truncation of its series, which it estimates itself, aliasing from the next period
    /// of the series, and rounding in sums that cancel. A run with more bits has another abscissa, period, precision
    /// and quadrature, so none of the three is the same in it, and each is far smaller. The difference of two runs is
    /// thus the error of the first, and is given as that of the second.
    fn solve(&self, unit: Option<&Rational>, shifts: &[u64]) -> Result<Vec<Vec<Real>>> {
        let Request { scenario, options, .. } = self.request;
        let digits = if options.digits > 15 { options.digits as f64 * LOG2_10 + 2.0 } else { 0.0 };
        let mut bits = digits.max(-options.epsilon.log2()).max(40.0) + 12.0 + shifts.len().min(8) as f64;
        let mut earlier = self.run(bits as usize, unit, shifts, 2.0)?;
        // A series that has met a kink reaches less than half of its bits, and more bits would not help.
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
                        lacking = lacking.max(*error - value.log2().max(size - SMALLEST_RESOLVED) + digits);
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
