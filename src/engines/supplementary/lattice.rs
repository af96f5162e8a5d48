//! The equations of supplementary variables (1 to 5 of German and Telek), stepped forward along their characteristics.
//!
//! Time and every age move on a lattice that passes through all the breakpoints of the delays. A step is of first
//! order, but its error is then a power series in the step, so extrapolation over finer lattices gives a high order.
//! Nothing here needs the timers to be one at a time.
//!
//! The error is judged by how the extrapolated values move, which is sound only once the leading terms of that series
//! rule. So the unit is shorter than every mean stay and than the width of every density. Over many firings the errors
//! of the steps can still add up until the lattice misses a state altogether, which `lattice_trend` watches for.

use indexmap::IndexSet;
use rayon::prelude::*;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::ties::have_no_say;
use super::trend::Trend;
use crate::engines::mrp::lifetime::{Lifetime, common_break};
use crate::engines::mrp::process::Mrp;
use crate::engines::mrp::renewal_process::RewardStructure;
use crate::engines::mrp::scales::width;
use crate::engines::request::Request;
use crate::markov::{
    Columns, Explicit, Extrapolation, LongRun, Partition, Patience, Problem, Row, long_run_by_aggregation,
    long_run_by_iteration, require_balance,
};
use crate::net::Law;
use crate::number::Rational;
use crate::solution::{Method, Options, SteadyState, Transient};
use crate::statespace::{Edge, General, Generals, StateSpace};
use crate::{Error, ErrorKind, Refusal, Result};

/// The steps into which the unit of the lattice is divided (Bulirsch's sequence).
const DIVISIONS: [usize; 11] = [2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64];
const FEWEST_LEVELS: usize = 3;
/// The most points of one lattice, and the most products over time on one.
const MAX_POINTS: usize = 1_500_000;
const MAX_WORK: f64 = 2e9;
/// A time off the lattice is interpolated from this many steps between two breakpoints.
const INTERPOLATED: usize = 8;

/// A state of the state space, and the age in steps of each of its general timers.
type Point = (u32, SmallVec<[u32; 4]>);

/// The chain of one step: at most one exponential event, and then every running timer ages or runs out.
struct Lattice {
    states: Vec<u32>,
    rows: Vec<Row<f64>>,
    /// The mean number of firings in the next step that timers cause, by point and reward.
    counts: Vec<(usize, usize, f64)>,
    initial: Row<f64>,
    /// The rows and positions of ties in states where a timer can also run out alone. They may stem from the lattice.
    ties: Vec<(usize, usize)>,
}

/// What all the lattices of a net share.
struct Plan<'a> {
    space: &'a StateSpace,
    generals: Vec<Generals>,
    lifetimes: Vec<Lifetime<'a>>,
    /// Divides every breakpoint, and is short against the rates and the delays.
    unit: Rational,
}

impl<'a> Plan<'a> {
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
        let scales = space.laws.iter().filter_map(|law| Some((law.typical() / 2.0).min(2.0 * width(law)?)));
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

    /// For the long run, in which the ages of interest reach far into the tails.
    fn for_long_run(space: &'a StateSpace) -> Self {
        let longest = space.laws.iter().map(Law::typical).fold(0.0, f64::max);
        Self::new(space, &Rational::from_f64(1e7 * longest).unwrap_or(Rational::ONE))
    }

    fn up_to(space: &'a StateSpace, horizon: &Rational) -> Self {
        Self::new(space, &if horizon.is_zero() { Rational::ONE } else { horizon * Rational::from(2) })
    }

    /// `None` if it has more than `max_points`. Ages beyond `last` steps do not matter.
    fn lattice(&self, step: &Rational, last: usize, max_points: usize) -> Option<Lattice> {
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
        let mut points = IndexSet::<Point, FxBuildHasher>::default();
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
            let mut middles: SmallVec<[(Point, f64); 4]> =
                events.map(|edge| (self.after(&point, edge), length * space.weights[edge.label as usize])).collect();
            middles.push((point.clone(), 1.0 - middles.iter().map(|middle| middle.1).sum::<f64>()));
            let mut row = Vec::new();
            for ((state, mut ages), chance) in middles {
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
            lattice.states.push(point.0);
            lattice.rows.push(row);
            (points.len() <= max_points).then_some(())?;
        }
        lattice.ties = ties.into_iter().filter(|tie| has_lone_expiry[tie.0 as usize]).map(|tie| tie.1).collect();
        Some(lattice)
    }

    fn too_large(&self) -> Error {
        let message = format!(
            "the lattice of ages is too large: its unit is {}, to fit the breakpoints of the delays and the fastest rates",
            self.unit
        );
        Error::limit(message).with_help("round the delays to a coarser common unit")
    }

    fn after(&self, (state, ages): &Point, edge: &Edge) -> Point {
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

    /// Solves on finer and finer lattices until `is_fine`, or until the next is too costly for `solve`. The results are
    /// the columns at each stop. The lattices do not depend on the error allowed, so a looser one only ends them earlier.
    fn extrapolate(
        &self,
        structure: &RewardStructure,
        solve: impl Fn(usize) -> Result<Option<Level>>,
        is_fine: impl Fn(&[(f64, f64)]) -> bool,
        options: &Options,
    ) -> Result<Vec<(f64, f64)>> {
        let mut scheme = Extrapolation::new(self.space.laws.iter().any(Law::has_fractional_power));
        let (mut trend, mut best, count) = (Trend::default(), Vec::<(f64, f64)>::new(), structure.columns.count());
        for division in DIVISIONS {
            let Some(Level { columns, occupancies, noise }) = solve(division)? else { break };
            best.resize(columns.len(), (0.0, f64::INFINITY));
            scheme.add(1.0 / division as f64, columns);
            let missed = trend.missed(1.0 / division as f64, occupancies);
            options.report("lattices", scheme.levels())?;
            for (index, (best, (value, error))) in best.iter_mut().zip(scheme.results(noise)).enumerate() {
                let error = error + missed[index / count] * structure.size(index % count);
                // High orders amplify noise, so an earlier result is kept if it is far better and the new one allows it.
                if error < 4.0 * best.1 || (value - best.0).abs() > error + best.1 {
                    *best = (value, error);
                }
            }
            if scheme.levels() >= FEWEST_LEVELS && is_fine(&best) {
                break;
            }
        }
        if scheme.levels() < FEWEST_LEVELS {
            return Err(self.too_large());
        }
        Ok(best)
    }
}

/// What one lattice gives at some stops.
#[derive(Default)]
struct Level {
    /// Those of one stop after another.
    columns: Vec<f64>,
    /// For each stop, the probability of each state, or the time spent in it.
    occupancies: Vec<Vec<f64>>,
    /// The error of the columns, apart from that of the step.
    noise: f64,
}

impl Lattice {
    /// The columns per unit of time under a distribution over the points, as a level with one stop.
    fn read(&self, vector: &[f64], rates: &[Vec<(usize, f64)>], step: f64, count: usize) -> Level {
        let mut by_state = vec![0.0; rates.len()];
        self.states.iter().zip(vector).for_each(|(state, chance)| by_state[*state as usize] += chance);
        let mut columns = vec![0.0; count];
        rates
            .iter()
            .zip(&by_state)
            .for_each(|(rates, chance)| rates.iter().for_each(|(column, rate)| columns[*column] += chance * rate));
        self.counts.iter().for_each(|(point, column, firings)| columns[*column] += vector[*point] * firings / step);
        Level { columns, occupancies: vec![by_state], noise: 0.0 }
    }
}

const ADVICE: &str = "finer lattices cost too much, or a density is not smooth at 0";

impl Mrp {
    fn lattice_structure(&self, marking_limit: usize) -> Result<(RewardStructure, Vec<Row<f64>>)> {
        let (mut structure, markings) = self.structure(marking_limit)?;
        structure.method = Method::Supplementary;
        structure.notes.extend(self.nesting.as_ref().err().map(|error| {
            format!("{}, so their ages were stepped on lattices and the results extrapolated", error.message())
        }));
        let rates = self.earning_rates(&structure, &markings)?;
        Ok((structure, rates))
    }

    /// Refuses unless enough lattices fit for an extrapolation that is likely to be of use. It builds the coarsest, and
    /// each finer one has that many points times the ratio of the steps, to the power of the timers that have memory.
    pub(crate) fn require_small_lattices(&self, horizon: Option<&Rational>, options: &Options) -> Result<()> {
        let plan = horizon.map_or_else(|| Plan::for_long_run(&self.space), |horizon| Plan::up_to(&self.space, horizon));
        let (coarsest, finest) = (DIVISIONS[0], DIVISIONS[FEWEST_LEVELS]);
        let timers = plan.generals.iter().map(|timers| timers.len() as u32).max().unwrap_or(0);
        let allowed = MAX_POINTS / (finest / coarsest).pow(timers);
        let step = &plan.unit / Rational::from(coarsest);
        let steps = horizon.map(|horizon| (horizon / &step).to_f64());
        let last = steps.map_or(usize::MAX / 2, |steps| steps.min(MAX_WORK) as usize);
        let refusal = match plan.lattice(&step, last, allowed.min(options.max_chain_states)) {
            None if options.max_chain_states < allowed => Refusal::TooManyStates,
            Some(lattice) => {
                let entries = lattice.rows.iter().map(Vec::len).sum::<usize>() * (finest / coarsest).pow(timers + 1);
                if steps.unwrap_or(0.0) * entries as f64 <= MAX_WORK {
                    return Ok(());
                }
                Refusal::TooCostly
            }
            None => Refusal::TooCostly,
        };
        Err(plan.too_large().because(refusal))
    }

    pub(crate) fn steady_on_lattice(&self, options: &Options) -> Result<SteadyState> {
        let (mut structure, rates) = self.lattice_structure(usize::MAX)?;
        let plan = Plan::for_long_run(&self.space);
        let is_sound = std::cell::Cell::new(true);
        let solve = |division: usize| {
            let step = &plan.unit / Rational::from(division);
            let Some(lattice) = plan.lattice(&step, usize::MAX / 2, MAX_POINTS) else { return Ok(None) };
            let partition =
                Partition::new(lattice.rows.len(), |point, edge| lattice.rows[point].get(edge).map(|entry| entry.0));
            is_sound.set(
                lattice.ties.is_empty() || have_no_say(&lattice.rows, &lattice.initial, &lattice.ties, &partition),
            );
            // Ages rise with the order of the points, so one sweep covers a whole cycle. Extrapolation magnifies the
            // errors of the solutions, so these go as far as rounding allows.
            let (chain, initial) = (Explicit::new(&lattice.rows), &lattice.initial);
            let problem = Problem { partition: &partition, initial, tolerance: 1e-9, aim: 1e-13, progress: &|| {} };
            let found = long_run_by_iteration(&chain, problem, Patience::Little)
                .or_else(|| long_run_by_aggregation(&chain, problem));
            let failure = || Error::new(ErrorKind::NotConverged, "the chain on the lattice could not be solved");
            let LongRun { occupancy: [times, _], error, .. } = found.ok_or_else(failure)?;
            let rows = lattice.rows.iter().zip(&times).enumerate();
            let flows =
                rows.flat_map(|(from, (row, time))| row.iter().map(move |(to, chance)| (from, *to, time * chance)));
            require_balance(times.len(), times.iter().sum(), flows, 1.0, 2.0 * error)?;
            Ok(Some(Level { noise: error, ..lattice.read(&times, &rates, step.to_f64(), structure.columns.count()) }))
        };
        let results =
            plan.extrapolate(&structure, solve, |results| structure.is_within(results, 1.0, options.epsilon), options)?;
        if !is_sound.get() {
            return Err(Error::not_applicable(
                Refusal::ConcurrentTimers,
                "where the net ends up depends on ties of timers, which a lattice cannot tell from near misses",
            ));
        }
        structure.require_accuracy(std::slice::from_ref(&results), &[1.0], ADVICE, options)?;
        let totals = structure.columns.long_run(|column| structure.enclose(column, results[column], 1.0));
        Ok(SteadyState {
            method: structure.method,
            notes: structure.notes.clone(),
            ..self.steady_state(totals, Some(String::new()), options)?
        })
    }

    pub(crate) fn transient_on_lattice(&self, request: &Request<'_>) -> Result<Transient> {
        let Request { scenario, options, .. } = request;
        let (structure, rates) = self.lattice_structure(scenario.marking_limit)?;
        let horizon = request.horizon().cloned().unwrap_or_default();
        let mut plan = Plan::up_to(&self.space, &horizon);
        let aligned = scenario.times.iter().fold(plan.unit.clone(), |unit, time| unit.common_divisor(time));
        let nodes = if &aligned * Rational::from(2 * INTERPOLATED) >= plan.unit { 0 } else { INTERPOLATED };
        plan.unit = if nodes == 0 { aligned } else { &plan.unit / Rational::from(nodes + 1) };
        // The nodes of each time in units, and where it lies among them.
        let place = |time: &Rational| {
            let (units, span) = (time / &plan.unit, Rational::from(nodes + 1));
            let first = if nodes == 0 { units.clone() } else { (&units / &span).floor() * span };
            (first.to_i64().map_or(usize::MAX / 128, |first| first as usize), (units - first).to_f64())
        };
        let places: Vec<(usize, f64)> = scenario.times.iter().map(place).collect();
        let mut wanted: Vec<usize> = places.iter().flat_map(|(first, _)| *first..=first + nodes).collect();
        wanted.sort_unstable();
        wanted.dedup();

        let count = structure.columns.count();
        let solve = |division: usize| {
            let (step, last) =
                (&plan.unit / Rational::from(division), wanted.last().map_or(0, |last| last.saturating_mul(division)));
            let lattice = plan
                .lattice(&step, last, MAX_POINTS)
                .filter(|lattice| last as f64 * lattice.rows.iter().map(Vec::len).sum::<usize>() as f64 <= MAX_WORK);
            let mut firings = vec![0.0; count];
            self.space.initial_counts().iter().for_each(|(column, count)| firings[*column] += count.to_f64());
            let run = |lattice: Lattice| {
                lattice.run(
                    wanted.iter().map(|units| units * division),
                    &rates,
                    step.to_f64(),
                    scenario.is_cumulative.then_some(firings),
                    count,
                )
            };
            Ok(lattice.map(run))
        };
        let common = common_break(&self.space.laws, &horizon);
        let is_rough = self.space.laws.iter().any(Law::is_rough_at_zero);
        let interpolate = |results: &[(f64, f64)], (first, offset): &(usize, f64)| -> Vec<(f64, f64)> {
            let base = wanted.partition_point(|units| units < first);
            let start = &plan.unit * Rational::from(*first);
            let follows_onset =
                is_rough && start.checked_div(&common).map_or(start.is_zero(), |share| share.is_integer());
            let column = |column: usize| {
                let values: Vec<_> = (0..=nodes).map(|node| results[(base + node) * count + column]).collect();
                let (value, error) = lagrange(&values, *offset);
                (value, error + if follows_onset { roughness(&values, *offset, value) } else { 0.0 })
            };
            (0..count).map(column).collect()
        };
        // Interpolation amplifies the errors of its nodes, so what must be fine is its result.
        let is_fine = |results: &[(f64, f64)]| {
            let is_within =
                |(place, time)| structure.is_within(&interpolate(results, place), request.span(time), options.epsilon);
            places.iter().zip(&scenario.times).all(is_within)
        };
        let results = plan.extrapolate(&structure, solve, is_fine, options)?;
        let readings = places.par_iter().map(|place| interpolate(&results, place)).collect();
        structure.finish_estimates(request, readings, ADVICE)
    }
}

impl Lattice {
    /// The columns after each of these ascending numbers of steps or, from given values at time 0, their integrals.
    ///
    /// Nothing is subtracted, so rounding errors add up like a random walk, but for the bias of rows that do not sum to
    /// exactly 1. The total mass shows that.
    fn run(
        self,
        stops: impl Iterator<Item = usize>,
        rates: &[Vec<(usize, f64)>],
        step: f64,
        at_zero: Option<Vec<f64>>,
        count: usize,
    ) -> Level {
        let size = self.rows.len();
        let matrix = Columns::new(size, |point| self.rows[point].iter().copied());
        let (mut vector, mut next, mut passed) =
            (vec![0.0; size], vec![0.0; size], vec![0.0; if at_zero.is_some() { size } else { 0 }]);
        self.initial.iter().for_each(|(point, chance)| vector[*point] += chance);
        let (mut done, mut level) = (0, Level::default());
        for stop in stops {
            for _ in std::mem::replace(&mut done, stop)..stop {
                passed.iter_mut().zip(&vector).for_each(|(sum, chance)| *sum += chance);
                matrix.multiply(&vector, &mut next, 0.0, &vector);
                // Subnormal numbers are slow.
                next.iter_mut().for_each(|chance| *chance = if *chance < 1e-250 { 0.0 } else { *chance });
                std::mem::swap(&mut vector, &mut next);
            }
            let mut reading = self.read(if at_zero.is_some() { &passed } else { &vector }, rates, step, count);
            if let Some(initial) = &at_zero {
                reading.columns.iter_mut().zip(initial).for_each(|(sum, initial)| *sum = initial + *sum * step);
                reading.occupancies.iter_mut().flatten().for_each(|sum| *sum *= step);
            }
            level.columns.append(&mut reading.columns);
            level.occupancies.append(&mut reading.occupancies);
        }
        level.noise = 1e-15 * (done as f64 + 16.0).sqrt() + (vector.iter().sum::<f64>() - 1.0).abs();
        level
    }
}

/// The value at `x` of the polynomial through values at 0, 1, ..., with their errors and its own.
///
/// The nodes lie within one unit, where there is no breakpoint and nothing changes fast. So the terms of Newton's form
/// fall, and the last exceeds the sum of those that are missing. It vanishes by chance where a derivative changes its
/// sign, so half of the one before counts too.
fn lagrange(nodes: &[(f64, f64)], x: f64) -> (f64, f64) {
    let through = |nodes: &[(f64, f64)]| {
        let weight = |own: usize| {
            (0..nodes.len())
                .filter(|other| *other != own)
                .map(|other| (x - other as f64) / (own as f64 - other as f64))
                .product::<f64>()
        };
        nodes
            .iter()
            .enumerate()
            .fold((0.0, 0.0), |sums, (own, node)| (sums.0 + weight(own) * node.0, sums.1 + weight(own).abs() * node.1))
    };
    let (value, error) = through(nodes);
    let [_, shorter @ .., _] = nodes else { return (value, error) };
    let [fewer, fewest] = [1, 0].map(|more| through(&nodes[..shorter.len() + more]).0);
    (value, error + (4.0 * (value - fewer).abs()).max((fewer - fewest).abs() / 2.0))
}

/// What the interpolated `value` at `x` may be off by if a density that is no power series begins at the first node.
///
/// No polynomial then converges fast. Up to the second node, all that is known is that the truth lies between the two.
/// Further on the function is smooth, and the polynomial is better than the straight line between the neighbours.
fn roughness(nodes: &[(f64, f64)], x: f64, value: f64) -> f64 {
    let index = (x as usize).min(nodes.len().saturating_sub(2));
    let [(below, _), (above, _), ..] = nodes[index..] else { return 0.0 };
    match index {
        _ if x.fract() == 0.0 => 0.0,
        0 => (value - below).abs().max((value - above).abs()),
        _ => (value - below - (above - below) * (x - index as f64)).abs(),
    }
}
