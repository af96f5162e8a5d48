//! How a run begins: in the initial marking, or in a state drawn from the equilibrium densities.

use std::sync::{Arc, OnceLock};

use rand::RngExt;
use rustc_hash::FxHashMap;

use super::marking_cache::needs_servers;
use super::timer::{ExactInstant, SampledTimer};
use super::trajectory::Trajectory;
use crate::engines::request::Request;
use crate::engines::stationary::{Snapshot, Stationary};
use crate::net::{LawId, Shock, TransitionId};
use crate::solution::{Arithmetic, Options, WorkLimit};
use crate::symbolic::Sampler;
use crate::{ErrorKind, Result};

/// State classes get some seconds' worth of work to find the equilibrium densities.
const MOST_WORK: u64 = 2_000_000_000;

pub(super) enum Start<'a> {
    Initial,
    Equilibrium(Box<EquilibriumStart<'a>>),
    /// Each group draws them from a long run of its own.
    Warm(&'a Shock),
}

pub(super) struct EquilibriumStart<'a> {
    state: Box<dyn Stationary>,
    shock: &'a Shock,
    /// With cumulative probabilities.
    snapshots: Vec<(f64, Snapshot)>,
    /// Of the ages, made when first drawn from.
    samplers: FxHashMap<usize, OnceLock<Result<Sampler>>>,
}

impl<'a> Start<'a> {
    pub(super) fn new(request: &'a Request<'a>) -> Result<Self> {
        let Some(shock) = &request.shock else { return Ok(Self::Initial) };
        if request.occasion.is_some()
            || request.unstopped.has_repeats()
            || !request.unstopped.growth().unbounded.is_empty()
        {
            return Ok(Self::Warm(shock));
        }
        let options = Options {
            work_limit: WorkLimit::new(MOST_WORK),
            ..request.options.clone().arithmetic(Arithmetic::Numeric)
        };
        let state = match (request.stationary)(request.unstopped, &options) {
            Err(error) if matches!(error.kind(), ErrorKind::NotApplicable | ErrorKind::Limit) => {
                return Ok(Self::Warm(shock));
            }
            state => state?,
        };
        let mut sum = 0.0;
        let cumulate = |snapshot: Snapshot| {
            sum += snapshot.probability;
            (sum, snapshot)
        };
        let snapshots: Vec<_> = state.snapshots().into_iter().map(cumulate).collect();
        let samplers = snapshots.iter().map(|(_, snapshot)| (snapshot.density, OnceLock::new())).collect();
        Ok(Self::Equilibrium(Box::new(EquilibriumStart { state, shock, snapshots, samplers })))
    }

    /// Puts a run that has been reset into its state at time 0, unless that comes from a long run.
    pub(super) fn begin(&self, trajectory: &mut Trajectory) -> Result<()> {
        let (key, running) = match self {
            Self::Initial | Self::Warm(_) => (0, Vec::new()),
            Self::Equilibrium(equilibrium) => equilibrium.draw(trajectory)?,
        };
        if !trajectory.first_steps.contains_key(&key) {
            let net = trajectory.cache.graph.net();
            let effect = match self {
                Self::Initial | Self::Warm(_) => net.shock(&Shock::default(), &net.initial)?,
                Self::Equilibrium(equilibrium) => net.shock(equilibrium.shock, &equilibrium.snapshots[key].1.tokens)?,
            };
            let firing = trajectory.cache.graph.apply(effect)?;
            trajectory.first_steps.insert(key, Arc::new(trajectory.cache.edge(&running, &firing)?));
        }
        trajectory.enter(&Arc::clone(&trajectory.first_steps[&key]));
        Ok(())
    }
}

impl EquilibriumStart<'_> {
    /// Draws a class, the ages of its timers and then what is left of each. Returns the class and its running timers.
    fn draw(&self, trajectory: &mut Trajectory) -> Result<(usize, Vec<(TransitionId, LawId)>)> {
        let chance = trajectory.random.random::<f64>() * self.snapshots.last().map_or(0.0, |last| last.0);
        let index = self.snapshots.partition_point(|entry| entry.0 <= chance).min(self.snapshots.len() - 1);
        let snapshot = &self.snapshots[index].1;
        let sampler = self.samplers[&snapshot.density]
            .get_or_init(|| Sampler::new(self.state.density(snapshot.density)?.reflected()));
        let ages = sampler.as_ref().map_err(Clone::clone)?.sample(|| trajectory.random.random());
        let tags: Vec<u64> = ages.iter().map(|_| ExactInstant::random(&mut trajectory.random).tag).collect();
        let mut running = Vec::with_capacity(snapshot.timers.len());
        for (transition, law, start) in &snapshot.timers {
            let (law, slot) = (trajectory.cache.graph.number_of(law), start.variable.slot());
            trajectory.cache.prepare(law)?;
            let started = ExactInstant { tag: tags[slot], offset: start.offset.clone() };
            for draw in trajectory.cache.samplers[law].iter() {
                let timer =
                    SampledTimer::aged(law, draw, &started, ages[slot] - start.offset.to_f64(), &mut trajectory.random);
                if needs_servers(&trajectory.cache.graph.net().rules[*transition]) {
                    trajectory.servers[*transition].others.push(timer);
                } else {
                    trajectory.timers[*transition] = timer;
                }
            }
            running.push((*transition, law));
        }
        Ok((index, running))
    }
}
