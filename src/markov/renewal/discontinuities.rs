//! The impulses of the measure of regenerations, and the times at which its density is not smooth.
//!
//! They are propagated ahead of the solver, as the discontinuities of a delay equation are, so that the mesh can pass
//! through them. A *kink* of order `k` is a jump in the `k`-th derivative of the density.

use std::collections::BTreeMap;

use super::equation::RenewalEquation;
use super::legendre::ORDER;
use super::time::Time;
use crate::number::Rational;
use crate::{Error, Result};

/// Impulses below this share of the tolerance are dropped, and counted as error.
const NEGLIGIBLE_IMPULSE: f64 = 1e-9;
/// Kinks of less weight, as a share of the tolerance, are left to the adaptive mesh.
const NEGLIGIBLE_KINK: f64 = 1e-4;
/// A kink of order `k >= 2` gets a new time only while fewer than this over `k^2` times are waiting. Their number can
/// grow exponentially with the order, while the harm of missing one falls.
const KINK_ALLOWANCE: usize = 4000;

pub(super) struct Discontinuities {
    /// The times and masses of the impulses of each state.
    pub(super) impulses: Vec<Vec<(Time, f64)>>,
    /// The times that the mesh must pass through. They ascend, and the last is the horizon.
    pub(super) stops: Vec<Rational>,
    /// The mass of the impulses that were dropped.
    pub(super) dropped: f64,
}

/// What reaches a state at one time.
#[derive(Clone, Copy, Default)]
struct Arrival {
    impulse: f64,
    /// The lowest derivative of the density that may jump, and the mass that caused it.
    kink: Option<(usize, f64)>,
}

impl Discontinuities {
    /// An impulse of the kernel delays a kink. A density of the kernel delays it by each of its breakpoints, and raises
    /// its order by one.
    pub(super) fn new(problem: &RenewalEquation<'_>) -> Result<Self> {
        let kernels = &problem.kernels;
        let targets = |state: usize| -> Vec<(usize, f64)> {
            let masses = kernels[state].next.densities.integrals(kernels.len()).into_iter().enumerate();
            masses.filter(|(_, mass)| *mass != 0.0).collect()
        };
        let targets: Vec<_> = (0..kernels.len()).map(targets).collect();
        let mut found = Self { impulses: vec![Vec::new(); kernels.len()], stops: Vec::new(), dropped: 0.0 };
        let mut waiting: BTreeMap<Rational, BTreeMap<usize, Arrival>> = BTreeMap::new();
        problem.start.iter().for_each(|(state, weight)| {
            waiting.entry(Rational::ZERO).or_default().entry(*state).or_default().impulse += weight
        });
        let mut count = 0;
        while let Some((time, arrivals)) = waiting.pop_first().filter(|(time, _)| time <= problem.horizon) {
            count += 1;
            problem.budget.poll()?;
            if count > problem.max_cells {
                return Err(too_long(problem));
            }
            let at = Time::from(&time);
            let mut is_stop = false;
            for (state, Arrival { mut impulse, kink }) in arrivals {
                if impulse < NEGLIGIBLE_IMPULSE * problem.tolerance {
                    found.dropped += std::mem::take(&mut impulse);
                } else {
                    found.impulses[state].push((at, impulse));
                }
                let kink =
                    kink.filter(|(order, weight)| *order < ORDER && *weight >= NEGLIGIBLE_KINK * problem.tolerance);
                let smoothed =
                    merged((impulse > 0.0).then_some((0, impulse)), kink.map(|(order, weight)| (order + 1, weight)));
                is_stop |= kink.is_some() || impulse > 0.0 && !targets[state].is_empty();
                let next = &kernels[state].next;
                // Schedules the arrival of this impulse and kink in the targets, after a delay.
                let mut send =
                    |delay: &Rational, targets: &[(usize, f64)], impulse: f64, kink: Option<(usize, f64)>| {
                        let later = &time + delay;
                        let has_room = |(order, _): &(usize, f64)| {
                            *order < 2 || waiting.len() * order * order < KINK_ALLOWANCE || waiting.contains_key(&later)
                        };
                        let kink = kink.filter(has_room);
                        if !targets.is_empty() && (impulse > 0.0 || kink.is_some()) {
                            let arrivals = waiting.entry(later).or_default();
                            for (target, mass) in targets {
                                let arrival = arrivals.entry(*target).or_default();
                                arrival.impulse += impulse * mass;
                                arrival.kink =
                                    merged(arrival.kink, kink.map(|(order, weight)| (order, weight * mass.abs())));
                            }
                        }
                    };
                next.impulses.iter().for_each(|(delay, target, mass)| send(delay, &[(*target, *mass)], impulse, kink));
                // The breakpoint 0 returns a kink to the same time with a higher order, so only the first few rounds
                // are followed.
                let delays = next
                    .densities
                    .breaks
                    .iter()
                    .filter(|delay| !delay.is_zero() || smoothed.is_some_and(|(order, _)| order < 4));
                delays.for_each(|delay| send(delay, &targets[state], 0.0, smoothed));
            }
            if is_stop && time < *problem.horizon && found.stops.last().map_or(time.is_positive(), |last| *last < time)
            {
                found.stops.push(time);
            }
        }
        found.stops.extend(problem.horizon.is_positive().then(|| problem.horizon.clone()));
        debug_assert!(found.stops.is_sorted_by(|a, b| a < b));
        Ok(found)
    }
}

/// Merges two kinks at one time: the lower order, and the greater weight.
fn merged(a: Option<(usize, f64)>, b: Option<(usize, f64)>) -> Option<(usize, f64)> {
    a.into_iter().chain(b).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}

/// The error for a mesh with more cells than are allowed.
pub(super) fn too_long(problem: &RenewalEquation<'_>) -> Error {
    Error::limit(format!("the horizon needs more than {} time steps", problem.max_cells)).with_help(
        "shorten it, raise `Options::epsilon` or `Options::max_states`, or ask `Net::steady` for the long run",
    )
}
