//! Discretizes the state equations of supplementary variables (1 to 5 of German and Telek) along their characteristics.
//!
//! Time and every age move on a lattice that passes through all the breakpoints of the delays. In one step at most one
//! exponential event occurs, and then each running timer ages, or fires with its discrete hazard. That makes the net a
//! DTMC, which is accurate to first order in the step.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::lattice::Lattice;
use crate::Error;
use crate::engines::mrp::{ASSERTED_ERROR, Lifetime, common_break};
use crate::net::Law;
use crate::number::Rational;
use crate::statespace::{Edge, General, Generals, StateSpace};

/// The most points of one lattice, which then takes some hundreds of megabytes.
pub(super) const MAX_POINTS: usize = 1_500_000;

/// A state of the state space, and the age in steps of each of its general timers.
type LatticePoint = (u32, SmallVec<[u32; 4]>);

/// What all the lattices of a net share.
pub(super) struct Discretization<'a> {
    pub(super) space: &'a StateSpace,
    /// The general timers of each state.
    pub(super) generals: Vec<Generals>,
    lifetimes: Vec<Lifetime<'a>>,
    /// The step of each lattice divides this unit. It divides every breakpoint, and is shorter than every mean
    /// exponential sojourn and than about the width of every density.
    pub(super) unit: Rational,
}

impl<'a> Discretization<'a> {
    /// `limit` is the last age of interest.
    fn new(space: &'a StateSpace, limit: &Rational) -> Self {
        let lifetimes: Vec<Lifetime<'a>> = space.laws.iter().map(|law| Lifetime::new(law, limit)).collect();
        let common = common_break(&space.laws, limit);
        let rate = |state: usize| {
            space
                .edges(state)
                .iter()
                .filter(|edge| space.label(edge).expiring == 0)
                .map(|edge| space.weights[edge.label as usize])
                .sum()
        };
        let scales = space.laws.iter().filter_map(|law| Some((law.typical() / 2.0).min(2.0 * law.width()?)));
        let longest =
            scales.fold(1.0 / (0..space.len()).map(rate).fold(0.0, f64::max).abs(), f64::min).min(limit.to_f64());
        let unit = match Rational::from_f64((common.to_f64() / longest).ceil()).filter(Rational::is_positive) {
            Some(parts) => common / parts,
            None => Rational::from_f64(longest.log2().floor().exp2()).unwrap_or(Rational::ONE),
        };
        Self {
            space,
            generals: (0..space.len()).map(|state| space.generals(state, &mut Vec::new())).collect(),
            lifetimes,
            unit,
        }
    }

    /// The discretization for the long run, in which the ages of interest reach far into the tails.
    pub(super) fn for_long_run(space: &'a StateSpace) -> Self {
        let longest = space.laws.iter().map(Law::typical).fold(0.0, f64::max);
        Self::new(space, &Rational::from_f64(1e7 * longest).unwrap_or(Rational::ONE))
    }

    /// The discretization for a transient up to a horizon.
    pub(super) fn up_to(space: &'a StateSpace, horizon: &Rational) -> Self {
        Self::new(space, &if horizon.is_zero() { Rational::ONE } else { horizon * Rational::from(2) })
    }

    /// The lattice of this step, or `None` if it has more than `max_points`. Ages beyond `last` steps do not matter.
    pub(super) fn lattice(&self, step: &Rational, last: usize, max_points: usize) -> Option<Lattice> {
        let hazards = |lifetime: &Lifetime<'_>| {
            let ages = usize::try_from((&lifetime.end / step).ceil().to_i64()?)
                .ok()
                .map(|ages| ages.min(last + 2))
                .filter(|ages| *ages <= MAX_POINTS)?;
            let survival: Vec<f64> = (0..ages)
                .map(|age| lifetime.at(&(step * Rational::from(age)), 0.0)[1])
                .take_while(|chance| *chance > 1e-16)
                .chain([0.0])
                .collect();
            Some(survival.windows(2).map(|pair| (1.0 - pair[1] / pair[0]).max(0.0)).collect())
        };
        let hazards: Vec<Vec<f64>> = self.lifetimes.iter().map(hazards).collect::<Option<_>>()?;
        let (space, length) = (self.space, step.to_f64());
        let mut points = IndexSet::<LatticePoint, FxBuildHasher>::default();
        let initial = space
            .initial
            .iter()
            .map(|edge| {
                (points.insert_full(self.after(&(0, SmallVec::new()), edge)).0, space.weights[edge.label as usize])
            })
            .collect();
        let mut lattice =
            Lattice { states: Vec::new(), rows: Vec::new(), counts: Vec::new(), initial, ties: Vec::new() };
        let (mut ties, mut has_lone_expiry) = (Vec::new(), vec![false; space.len()]);
        while let Some(point) = points.get_index(lattice.rows.len()).cloned() {
            let events = space.edges(point.0 as usize).iter().filter(|edge| space.label(edge).expiring == 0);
            let mut after_events: SmallVec<[(LatticePoint, f64); 4]> =
                events.map(|edge| (self.after(&point, edge), length * space.weights[edge.label as usize])).collect();
            after_events.push((point.clone(), 1.0 - after_events.iter().map(|after_event| after_event.1).sum::<f64>()));
            let mut row = Vec::new();
            for ((state, mut ages), chance) in after_events {
                let hazard = |(timer, age): (&General, &u32)| {
                    if timer.is_running { hazards[timer.law][*age as usize] } else { 0.0 }
                };
                let timers = &self.generals[state as usize];
                let hazards: SmallVec<[f64; 4]> = timers.iter().zip(&ages).map(hazard).collect();
                let chance_of = |set: u8| {
                    hazards.iter().zip(0..).fold(chance, |product, (hazard, bit)| {
                        product * if set >> bit & 1 == 1 { *hazard } else { 1.0 - hazard }
                    })
                };
                ages.iter_mut().zip(timers).for_each(|(age, timer)| *age += u32::from(timer.is_running));
                let aged = (state, ages);
                for edge in space.edges(state as usize) {
                    let label = space.label(edge);
                    let share = chance_of(label.expiring) * space.weights[edge.label as usize];
                    if label.expiring != 0 && share > 0.0 {
                        has_lone_expiry[state as usize] |= label.expiring.is_power_of_two();
                        ties.extend(
                            (!label.expiring.is_power_of_two()).then_some((state, (lattice.rows.len(), row.len()))),
                        );
                        row.push((points.insert_full(self.after(&aged, edge)).0, share));
                        lattice.counts.extend(
                            label
                                .counts
                                .iter()
                                .map(|(reward, count)| (lattice.rows.len(), *reward, share * count.to_f64())),
                        );
                    }
                }
                row.extend((chance_of(0) > 0.0).then(|| (points.insert_full(aged).0, chance_of(0))));
            }
            debug_assert!(
                (row.iter().map(|entry| entry.1).sum::<f64>() - 1.0).abs() <= ASSERTED_ERROR,
                "a row of the lattice does not sum to 1"
            );
            lattice.states.push(point.0);
            lattice.rows.push(row);
            (points.len() <= max_points).then_some(())?;
        }
        lattice.ties = ties.into_iter().filter(|tie| has_lone_expiry[tie.0 as usize]).map(|tie| tie.1).collect();
        Some(lattice)
    }

    pub(super) fn too_large(&self) -> Error {
        let message = format!(
            "the lattice of ages is too large: its unit is {}, to fit the breakpoints of the delays and the fastest rates",
            self.unit
        );
        Error::limit(message).with_help("round the delays to a coarser common unit")
    }

    /// The point that an edge leads to. Timers that keep their memory keep their ages, and the others start at 0.
    fn after(&self, (state, ages): &LatticePoint, edge: &Edge) -> LatticePoint {
        let retained = self.space.label(edge).retained;
        let held = || {
            self.generals[*state as usize]
                .iter()
                .zip(ages)
                .zip(0..)
                .filter(|(_, bit)| retained >> bit & 1 == 1)
                .map(|(held, _)| held)
        };
        let age = |transition| held().find(|(timer, _)| timer.transition == transition).map_or(0, |(_, age)| *age);
        (edge.target, self.generals[edge.target as usize].iter().map(|timer| age(timer.transition)).collect())
    }
}
