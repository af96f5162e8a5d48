//! Each kind of result, from its solutions at rising orders.

use rustc_hash::FxHashMap;

use super::basis::{BasisBuilder, Demands};
use super::chain::{Cause, Chain};
use super::convergence::Goal;
use super::marginal::TimeLeft;
use super::passage::{Absorption, LOGARITHMS};
use super::refinement::refine;
use super::results::Columns;
use super::start::Chains;
use super::steady::LongRun;
use super::stepper::Stepper;
use super::transient::{Run, Timeline};
use super::work::Work;
use crate::engines::measures;
use crate::engines::mrp::{Lifetime, RewardStructure, is_singular};
use crate::engines::passage::{PassageMoments, undefined};
use crate::engines::request::Request;
use crate::net::{Law, LawId, Reals};
use crate::number::{Accuracy, Rational, Real};
use crate::solution::{Method, Options, PassageTime, Scenario, SteadyState, Transient};
use crate::{Error, ErrorKind, Refusal, Result};

/// What a message says if epsilon is not reached.
const CAUSE_OF_ERROR: &str = "a higher order would take too much work";
/// Errors that are so many times the tolerance of a step do not come from that.
const MOST_ACCUMULATION: f64 = 1e3;
/// A second moment with a greater relative error is not given.
const USEFUL_ERROR: f64 = 0.05;
/// Times left are resolved up to this multiple of the horizon.
const BEYOND_HORIZON: f64 = 16.0;

/// The laws of the last chain must include those of the others.
pub(super) fn demands(chains: &[&Chain], request: &Request<'_>, observed: Vec<LawId>) -> Demands {
    let (graph, nodes) = (&chains[chains.len() - 1].graph, || chains.iter().flat_map(|chain| &chain.nodes));
    let (mut laws, mut fastest_speed, mut slowest_speed) = (FxHashMap::<LawId, usize>::default(), 1.0f64, 1.0f64);
    for group in nodes().flat_map(|node| &node.groups) {
        let most = laws.entry(group.law).or_default();
        *most = group.count.max(*most);
        fastest_speed = fastest_speed.max(group.speed.to_f64());
        slowest_speed = if group.speed.is_zero() { slowest_speed } else { slowest_speed.min(group.speed.to_f64()) };
    }
    let rates = nodes()
        .flat_map(|node| &node.events)
        .filter_map(|event| if let Cause::Rate(rate) = event.cause { Some(rate.recip()) } else { None });
    let length = |law: &LawId| graph.law(*law).mean().map_or(0.0, |mean| mean.to_f64()).max(graph.law(*law).typical());
    let slowest =
        laws.keys().map(|law| length(law) / slowest_speed).chain(rates.clone()).fold(0.0, f64::max) * fastest_speed;
    let times = request.scenario.times.iter().map(Rational::to_f64).filter(|time| *time > 0.0);
    let shortest =
        laws.keys().map(|law| graph.law(*law).typical() / fastest_speed).chain(rates).chain(times).reduce(f64::min);
    let horizon = request.horizon().filter(|_| chains.len() == 1).map_or(f64::INFINITY, Rational::to_f64);
    // Reduction costs more than it saves on small tensors. Over time they are solved far more often.
    let widest = chains.iter().map(|chain| chain.most_axes()).max().unwrap_or(0);
    let may_reduce = widest >= if request.horizon().is_some() { 2 } else { 3 };
    Demands {
        laws,
        shortest: shortest.unwrap_or(1.0),
        slowest,
        longest: BEYOND_HORIZON * horizon * fastest_speed,
        may_reduce,
        observed,
    }
}

/// The error that the iterations of the long run may leave, if the results last moved by `change`.
fn iteration_target(change: f64, options: &Options) -> f64 {
    (options.epsilon / 100.0).max(change.min(1e-4) * 1e-5)
}

fn note(chain: &Chain) -> String {
    format!(
        "the densities of the times left, up to {} at once, were approximated at rising orders; the error is estimated from the changes",
        chain.most_axes()
    )
}

/// The steady state, and the values of the time left with their errors if that is asked for.
pub(super) fn steady(
    chain: &Chain,
    mut time_left: Option<&mut TimeLeft<'_>>,
    request: &Request<'_>,
) -> Result<(SteadyState, Vec<(f64, f64)>)> {
    let (net, options, work) = (&request.net, request.options, Work::new(request.options));
    let (mut long_run, columns) = (LongRun::new(chain)?, Columns::new(chain, usize::MAX)?);
    let without_times = Request { scenario: &Scenario::default(), ..request.clone() };
    let observed = time_left.as_ref().map_or_else(Vec::new, |own| own.laws.clone());
    let mut builder = BasisBuilder::new(&chain.graph, demands(&[chain], &without_times, observed))?;
    let required = columns.required(options);
    let goal = |column: usize| Goal { size: columns.structure.size(column), is_required: column < required };
    let mut goals: Vec<Goal> = (0..columns.len()).map(goal).collect();
    goals.resize(columns.len() + time_left.as_ref().map_or(0, |own| own.len()), Goal { size: 1.0, is_required: true });
    let mut found = refine(&[chain], &mut builder, &goals, &work, options, |bases, change| {
        let equilibrium = long_run.solve(bases, &work, iteration_target(change, options))?;
        let mut approximation = equilibrium.approximation(chain, &columns, bases);
        if let Some(time_left) = &mut time_left {
            approximation.values.extend(time_left.update(&equilibrium, bases)?);
            approximation.noise.resize(goals.len(), equilibrium.noise());
        }
        Ok(approximation)
    })?;
    let (of_time_left, mut structure) = (found.split_off(columns.len()), columns.structure);
    structure.notes.push(note(chain));
    structure.widen_by_breach(&mut found, 1.0);
    structure.require_accuracy(&[found[..required].to_vec()], &[1.0], CAUSE_OF_ERROR, options)?;
    let (rewards, markings) = structure.columns.long_run(|column| structure.enclose(column, found[column], 1.0));
    let values = measures::evaluate(net, &rewards, &Reals { bits: options.bits() + 32 });
    let steady = SteadyState {
        net: net.clone(),
        method: Method::Galerkin,
        measures: measures::quantities(net, values, &vec![Accuracy::Estimated; rewards.len()], options)?,
        markings,
        inexact: Accuracy::Estimated,
        statistics: structure.statistics,
        paths: f64::INFINITY,
        notes: structure.notes,
        warnings: Vec::new(),
    };
    Ok((steady, of_time_left))
}

/// The columns at time 0 after a start in the initial marking, where every timer is new and its rate is its density at 0.
/// A rate that is infinite has no value.
fn at_time_zero(chain: &Chain, columns: &Columns) -> Vec<Option<f64>> {
    let mut values = vec![Some(0.0); columns.len()];
    for branch in &chain.entries[0].branches {
        let mut add = |column: usize, rate: Option<f64>| {
            values[column] = values[column].zip(rate).map(|(sum, rate)| sum + branch.chance * rate)
        };
        columns.rates(branch.target).iter().for_each(|(column, rate)| add(*column, Some(*rate)));
        let node = &chain.nodes[branch.target];
        for event in &node.events {
            let Cause::Expiry(group) = event.cause else { continue };
            let (group, law): (_, &Law) = (&node.groups[group], chain.graph.law(node.groups[group].law));
            let density = (!is_singular(law)).then(|| Lifetime::new(law, &Rational::ONE).at(&Rational::ZERO, 0.0)[0]);
            let rate = density.map(|density| density * group.count as f64 * group.speed.to_f64());
            event.counts.iter().for_each(|(column, count)| add(*column, rate.map(|rate| rate * count)));
        }
    }
    values
}

pub(super) fn transient(chains: &Chains, request: &Request<'_>) -> Result<Transient> {
    let (equilibrium, chain, all) = (&chains.before, &chains.chain, chains.all());
    let (scenario, options, work) = (request.scenario, request.options, Work::new(request.options));
    let columns = Columns::new(chain, scenario.marking_limit)?;
    let is_known = |time: &Rational| time.is_zero() && equilibrium.is_none() && !scenario.is_cumulative;
    let mut times: Vec<&Rational> = scenario.times.iter().filter(|time| !is_known(time)).collect();
    times.sort_unstable();
    times.dedup();

    let mut demands = demands(&all, request, Vec::new());
    demands.slowest = demands.slowest.max(request.horizon().map_or(0.0, Rational::to_f64));
    let timeline = Timeline {
        chain,
        columns: &columns,
        times: &times,
        is_cumulative: scenario.is_cumulative,
        first_step: demands.shortest / 8.0,
        stepper: Stepper::new()?,
    };
    let (mut builder, mut long_run) = (BasisBuilder::new(&chain.graph, demands)?, chains.long_run()?);
    let required = columns.required(options);
    let goal = |time: &Rational, column: usize| Goal {
        size: (columns.structure.size(column) * request.span(time)).max(f64::MIN_POSITIVE),
        is_required: column < required,
    };
    let goals: Vec<Goal> =
        times.iter().flat_map(|time| (0..columns.len()).map(move |column| goal(time, column))).collect();
    // How many times the tolerance of one step the errors of all steps have come to.
    let mut accumulation = 10.0;
    let found = refine(&all, &mut builder, &goals, &work, options, |bases, change| {
        // The steps need only stay well below the changes from level to level.
        let tolerance = (change / 2000.0).min(1e-5).max(options.epsilon / (8.0 * accumulation));
        let mut run = Run::new(&timeline, bases, tolerance);
        for (entry, inflow) in chain.entries.iter().zip(chains.inflows(
            long_run.as_mut(),
            bases,
            &work,
            iteration_target(change, options),
        )?) {
            run.enter(entry, &inflow.shape, &inflow.tensor, inflow.noise);
        }
        let approximation = run.finish(&work)?;
        accumulation = approximation
            .noise
            .iter()
            .zip(&goals)
            .map(|(noise, goal)| noise / goal.size / tolerance)
            .fold(accumulation, f64::max)
            .min(MOST_ACCUMULATION);
        Ok(approximation)
    })?;

    let first = if equilibrium.is_none() { at_time_zero(chain, &columns) } else { Vec::new() };
    let (count, mut structure) = (columns.len(), columns.structure);
    let at = |time: &Rational| match times.binary_search(&time) {
        Ok(index) => found[index * count..][..count].to_vec(),
        Err(_) => first.iter().map(|value| value.map_or((0.0, 0.0), |value| (value, 1e-14 * value.abs()))).collect(),
    };
    structure.notes.push(note(chain));
    let mut readings =
        structure.enclose_estimates(request, scenario.times.iter().map(at).collect(), required, CAUSE_OF_ERROR)?;
    for (_, columns) in scenario.times.iter().zip(&mut readings).filter(|(time, _)| is_known(time)) {
        columns
            .iter_mut()
            .zip(&first)
            .filter(|(_, value)| value.is_none())
            .for_each(|(own, _)| *own = Real::around(0.0, f64::MAX / 4.0));
    }
    structure.finish(request, readings, &vec![Accuracy::Estimated; count], options)
}

/// The least Pareto shape among the timers that run in these nodes.
fn tail_index(chain: &Chain, nodes: &[usize]) -> f64 {
    let groups = nodes.iter().flat_map(|node| &chain.nodes[*node].groups);
    groups
        .filter_map(|group| chain.graph.law(group.law).tail_index())
        .map(|index| index.to_f64())
        .fold(f64::INFINITY, f64::min)
}

pub(super) fn passage(chains: &Chains, request: &Request<'_>) -> Result<PassageTime> {
    let (chain, all, options, work) = (&chains.chain, chains.all(), request.options, Work::new(request.options));
    let (mut absorption, columns) = (Absorption::new(chain)?, Columns::new(chain, 0)?);
    let finish = |moments: PassageMoments<Real>, structure: RewardStructure| PassageTime {
        statistics: structure.statistics,
        notes: structure.notes,
        ..moments.result(&request.net, Method::Galerkin, Accuracy::Estimated, options)
    };
    if !absorption.can_arrive() {
        return Ok(finish(PassageMoments::never(), columns.structure));
    }
    // The time left on a timer in the long run has one moment less than its delay.
    let finite_moments = tail_index(chain, &absorption.live) - f64::from(chains.before.is_some());
    if finite_moments <= 1.0 {
        return Err(Error::not_applicable(
            Refusal::Delay,
            "the tail of a delay is so heavy that the mean of the passage may be infinite",
        ));
    }
    let without_times = Request { scenario: &Scenario::default(), ..request.clone() };
    let (mut builder, mut long_run) =
        (BasisBuilder::new(&chain.graph, demands(&all, &without_times, Vec::new()))?, chains.long_run()?);
    let goal = |index: usize| Goal {
        size: index.checked_sub(LOGARITHMS).map_or(1.0, |column| columns.structure.size(column)),
        is_required: index != 2 || finite_moments.is_infinite(),
    };
    let goals: Vec<Goal> = (0..LOGARITHMS + columns.len()).map(goal).collect();
    let mut found = refine(&all, &mut builder, &goals, &work, options, |bases, change| {
        let target = iteration_target(change, options);
        absorption.solve(&chains.inflows(long_run.as_mut(), bases, &work, target)?, &columns, bases, &work, target)
    })?;
    let (rates, mut structure) = (found.split_off(LOGARITHMS), columns.structure);
    structure.notes.push(note(chain));
    let relative = |index: usize| vec![(0.0, found[index].1.exp_m1() * structure.size(0))];
    structure.require_accuracy(&[relative(0), relative(1), rates.clone()], &[1.0; 3], CAUSE_OF_ERROR, options)?;
    let [probability, mean, half_square] = [0, 1, 2].map(|index| {
        let (value, (logarithm, error)) = (found[index].0.exp(), found[index]);
        Real::around(value, value * (error.exp_m1() + 4.0 * f64::EPSILON * (1.0 + logarithm.abs())))
    });
    let totals = rates
        .iter()
        .take(request.net.rewards.len())
        .map(|(rate, error)| Real::around(*rate, *error).times(&mean))
        .collect();
    let half_square = match () {
        () if finite_moments <= 2.0 => Err(undefined("it may be infinite, since the tail of a delay is heavy")),
        () if found[2].1 > USEFUL_ERROR => {
            Err(Error::new(ErrorKind::NotConverged, "it did not settle as the order rose"))
        }
        () => Ok(half_square),
    };
    let moments =
        if absorption.live.is_empty() { [Ok(Real::default()), Ok(Real::default())] } else { [Ok(mean), half_square] };
    Ok(finish(
        PassageMoments { probability, is_certain: absorption.is_certain, moments, totals: Ok(totals) },
        structure,
    ))
}
