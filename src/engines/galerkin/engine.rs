//! The method `galerkin` behind the common interface.

use rustc_hash::FxHashMap;

use super::basis::{BasisBuilder, Demands};
use super::chain::{Cause, Chain};
use super::convergence::Goal;
use super::explorer::Explorer;
use super::marginal::TimeLeft;
use super::refinement::{refine, require_within_reach};
use super::results::Columns;
use super::steady::LongRun;
use super::stepper::Stepper;
use super::ties::require_no_hidden_ties;
use super::transient::{Run, Timeline};
use super::work::Work;
use super::zones::explore;
use crate::engines::engine::{Assessment, Engine, Solution, unserved};
use crate::engines::measures;
use crate::engines::mrp::{Lifetime, is_singular};
use crate::engines::problem::{Problem, Query};
use crate::engines::request::Request;
use crate::net::{Family, Law, LawId, Net, Policy, Reachability, Reals};
use crate::number::{Accuracy, Rational, Real};
use crate::solution::{Method, Options, SteadyState, Transient};
use crate::{Error, Refusal, Result};

/// What a message says if epsilon is not reached.
const CAUSE_OF_ERROR: &str = "a higher order would take too much work";
/// Errors that are so many times the tolerance of a step do not come from that.
const MOST_ACCUMULATION: f64 = 1e3;
/// Times left are resolved up to this multiple of the horizon.
const BEYOND_HORIZON: f64 = 16.0;

pub(crate) struct GalerkinEngine;

impl Engine for GalerkinEngine {
    fn method(&self) -> Method {
        Method::Galerkin
    }

    fn serves(&self, problem: &Problem<'_>) -> Result<()> {
        match problem.query {
            Query::Steady | Query::Marginal(_) if problem.is_exact() => {
                Err(Error::not_applicable(Refusal::Query, "the method `galerkin` gives no exact result"))
            }
            Query::Steady if problem.request.shock.is_some() => {
                Err(Error::not_applicable(Refusal::Query, "only a simulation finds the long run after a shock"))
            }
            Query::Steady | Query::Transient | Query::Marginal(_) => Ok(()),
            query => Err(unserved(self.method(), query)),
        }
    }

    /// A `const` delay is a fixed one, unless a pause makes it lose a part of a step.
    fn admit(&self, problem: &Problem<'_>, _: &Options) -> Result<()> {
        let mut discrete = problem.net().rules.iter().filter(|rule| rule.delay.is_discrete() && !rule.is_immediate());
        discrete.find(|rule| rule.delay.family != Family::Const || rule.policy == Policy::Prs).map_or(Ok(()), |rule| {
            let message =
                format!("this method cannot treat the discrete delay `{}` of `{}`", rule.delay.family, rule.name);
            Err(Error::not_applicable(Refusal::Delay, message).at(&rule.delay.span))
        })
    }

    fn assess(&self, problem: &Problem<'_>, options: &Options) -> Result<Assessment> {
        self.admit(problem, options)?;
        let (equilibrium, chain) = chains(problem.query, &problem.request, options)?;
        if problem.query != Query::Transient {
            LongRun::new(&chain)?;
        }
        let all: Vec<&Chain> = equilibrium.iter().chain([&chain]).collect();
        let builder = BasisBuilder::new(&chain.graph, demands(&all, &problem.request, Vec::new()))?;
        require_within_reach(&all, &builder, &Work::new(problem.options()))?;
        let markings = Columns::new(&chain, 0)?.structure.statistics.markings;
        Ok(Assessment {
            markings: chain.is_exact.then_some(markings),
            ..Assessment::new("galerkin", Accuracy::Estimated)
        })
    }

    fn solve(&self, problem: &Problem<'_>, options: &Options) -> Result<Solution> {
        // Only the markings that timing allows are reached, so faults that another engine has met do not count.
        let request = &Request { net: problem.net().recording_faults(), options, ..problem.request.clone() };
        let (equilibrium, chain) = chains(problem.query, request, options)?;

        match problem.query {
            Query::Transient => transient(equilibrium.as_ref(), &chain, request).map(Solution::Transient),
            Query::Marginal(transition) => {
                let mut time_left = TimeLeft::new(&chain, transition)?;
                let (steady, found) = steady(&chain, Some(&mut time_left), request)?;
                time_left.finish(&found, steady, options).map(Solution::Marginal)
            }
            _ => steady(&chain, None, request).map(|(steady, _)| Solution::Steady(steady)),
        }
    }
}

/// The chain of the long run if a transient starts from there, and the chain of the query.
fn chains(query: Query, request: &Request<'_>, options: &Options) -> Result<(Option<Chain>, Chain)> {
    let Request { net, unstopped, shock, .. } = request;
    let horizon = (query == Query::Transient).then(|| request.horizon().cloned().unwrap_or_default());
    let checked = |chain: Chain| require_no_hidden_ties(&chain, &options.budget).map(|()| chain);
    let from_start = |net: &Net, horizon: Option<&Rational>| {
        checked(explore(
            &Reachability::new(net, options.max_states),
            horizon,
            |explorer| Ok(vec![explorer.initial()?]),
            options,
        )?)
    };
    let Some(shock) = shock else { return Ok((None, from_start(net, horizon.as_ref())?)) };
    let before = from_start(&unstopped.without_measures(), None)?;
    let recurrent: Vec<usize> = LongRun::new(&before)?.recurrent().collect();
    let begin = |explorer: &mut Explorer| {
        let states = recurrent.iter().map(|node| &before.nodes[*node].state);
        states.map(|state| explorer.after_shock(state, before.graph.tokens(state.marking), shock)).collect()
    };
    let chain = checked(explore(&before.graph.restarted(net), horizon.as_ref(), begin, options)?)?;
    Ok((Some(before), chain))
}

/// The laws of the last chain must include those of the others.
fn demands(chains: &[&Chain], request: &Request<'_>, observed: Vec<LawId>) -> Demands {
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
    let horizon = request.horizon().filter(|_| request.shock.is_none()).map_or(f64::INFINITY, Rational::to_f64);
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
fn steady(
    chain: &Chain,
    mut time_left: Option<&mut TimeLeft<'_>>,
    request: &Request<'_>,
) -> Result<(SteadyState, Vec<(f64, f64)>)> {
    let (net, options, work) = (&request.net, request.options, Work::new(request.options));
    let (mut long_run, columns) = (LongRun::new(chain)?, Columns::new(chain, usize::MAX)?);
    let without_times = Request { scenario: &crate::solution::Scenario::default(), ..request.clone() };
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

fn transient(equilibrium: Option<&Chain>, chain: &Chain, request: &Request<'_>) -> Result<Transient> {
    let (scenario, options, work) = (request.scenario, request.options, Work::new(request.options));
    let columns = Columns::new(chain, scenario.marking_limit)?;
    let is_known = |time: &Rational| time.is_zero() && equilibrium.is_none() && !scenario.is_cumulative;
    let mut times: Vec<&Rational> = scenario.times.iter().filter(|time| !is_known(time)).collect();
    times.sort_unstable();
    times.dedup();
    let all: Vec<&Chain> = equilibrium.into_iter().chain([chain]).collect();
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
    let (mut builder, mut long_run) =
        (BasisBuilder::new(&chain.graph, demands)?, equilibrium.map(LongRun::new).transpose()?);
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
        match &mut long_run {
            None => run.enter(&chain.entries[0], &[], &[1.0.into()], 0.0),
            Some(long_run) => {
                let found = long_run.solve(bases, &work, iteration_target(change, options))?;
                let noise = found.noise();
                let blocks =
                    found.classes.iter().flat_map(|class| class.system.blocks.iter().map(move |block| (class, block)));
                for ((class, block), entry) in blocks.zip(&chain.entries) {
                    run.enter(entry, &block.shape, &class.tensors[block.range.clone()], noise);
                }
            }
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
