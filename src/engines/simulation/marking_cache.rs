//! The markings that runs have met, with their enabled transitions and firings in the form that the inner loop reads.
//!
//! The simulator has no firing rule of its own. It asks the one in `net` once for each marking and transition, and keeps the
//! answer here as a list of actions on timers. No result depends on what the cache holds.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::servers::{ServerStep, Speed};
use super::tail::DelayRange;
use super::variates::DelaySampler;
use crate::Result;
use crate::net::{
    CachedFiring, Law, LawId, MarkingId, Net, Policy, Reachability, Tokens, TransitionId, TransitionRule,
};

/// The markings whose probabilities are estimated, by their columns after those of the rewards.
pub(super) type MarkingColumns = FxHashMap<Tokens, usize>;

/// Whether the log knows which transitions can win in a marking.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Examined {
    Never,
    /// Some timer has had no chance yet, but may have one at other ages.
    Partly,
    Fully,
}

/// What the inner loop needs of one marking. A slot is a position in `timed`, or after that in `exponentials`.
pub(super) struct CachedMarking {
    pub(super) examined: Examined,
    /// The enabled transitions that have timers.
    pub(super) timed: Vec<(TransitionId, LawId)>,
    /// The exponential ones, with cumulative rates.
    pub(super) exponentials: Vec<(TransitionId, f64)>,
    /// The total rate of the exponential transitions.
    pub(super) rate: f64,
    /// The reward of each column per unit of time, where that is not 0. Found when time first passes here.
    pub(super) reward_rates: Option<Vec<(usize, f64)>>,
    /// The rate at which exponential transitions fire here, for the rewards that count them. Found with the reward rates.
    pub(super) intensities: Vec<(usize, f64)>,
    /// For each timed and then each exponential transition, once it has fired.
    edges: Vec<Option<CachedStep>>,
}

/// What a firing does to the timer of one transition.
#[derive(Clone, Copy)]
pub(super) enum TimerAction {
    /// Forgets a timer that may be paused.
    Clear,
    Pause {
        is_discrete: bool,
    },
    /// Pauses it with its whole delay left.
    Rewind,
    Start(LawId),
    /// Goes on in its phase, with the rates of this law.
    Follow(LawId),
}

/// A firing from one marking.
pub(super) struct CachedStep {
    pub(super) target: MarkingId,
    pub(super) actions: Vec<(TransitionId, TimerAction)>,
    /// One for each transition whose timers have servers or a speed.
    pub(super) server_steps: Vec<ServerStep>,
    /// The rewards that count this firing.
    pub(super) counted: Vec<usize>,
    /// Whether the transition is exponential.
    pub(super) has_rate: bool,
}

pub(super) struct MarkingCache {
    pub(super) graph: Reachability,
    pub(super) nodes: Vec<CachedMarking>,
    /// By law. Laws that follow the marking are drawn phase by phase, wherever they occur.
    pub(super) samplers: Vec<Option<DelaySampler>>,
    /// For the laws that have a sampler.
    pub(super) ranges_by_law: Vec<DelayRange>,
    marking_columns: Arc<MarkingColumns>,
    /// Whether the rates of some phase-type delay depend on the marking.
    has_varying_rates: bool,
    /// The rewards that count each transition.
    counters: Vec<Vec<usize>>,
}

/// Whether the timers of a transition are kept in [`Servers`](super::servers::Servers).
pub(super) fn needs_servers(rule: &TransitionRule) -> bool {
    rule.has_servers_or_speed() && rule.has_memory()
}

impl MarkingCache {
    pub(super) fn new(net: &Net, marking_columns: Arc<MarkingColumns>) -> Self {
        let has_varying_rates =
            net.rules.iter().any(|rule| rule.delay.follows_marking() && !rule.delay.is_exponential());
        Self {
            graph: Reachability::new(net, usize::MAX),
            nodes: Vec::new(),
            samplers: Vec::new(),
            ranges_by_law: Vec::new(),
            marking_columns,
            has_varying_rates,
            counters: net.rewards_by_transition(),
        }
    }

    /// Forgets all markings but one, and returns that one's new number.
    pub(super) fn forget_all_but(&mut self, marking: MarkingId) -> Result<MarkingId> {
        let tokens = self.graph.tokens(marking).clone();
        self.graph = self.graph.restarted(self.graph.net());
        self.nodes.clear();
        let marking = self.graph.intern(&tokens)?;
        self.add_new_markings().map(|()| marking)
    }

    /// Makes the sampler of a law, unless it exists.
    pub(super) fn prepare(&mut self, law: LawId) -> Result<()> {
        self.samplers.resize_with(self.samplers.len().max(law + 1), || None);
        if self.samplers[law].is_none() {
            self.samplers[law] = Some(DelaySampler::new(self.graph.law(law), self.has_varying_rates)?);
            self.ranges_by_law.resize(self.samplers.len(), DelayRange::default());
            self.ranges_by_law[law] = DelayRange::of(self.graph.law(law));
        }
        Ok(())
    }

    /// Makes the nodes of the markings that the graph has gained.
    fn add_new_markings(&mut self) -> Result<()> {
        while self.nodes.len() < self.graph.len() {
            let mut node = CachedMarking {
                examined: Examined::Never,
                timed: Vec::new(),
                exponentials: Vec::new(),
                rate: 0.0,
                reward_rates: None,
                intensities: Vec::new(),
                edges: Vec::new(),
            };
            for &(transition, law) in self.graph.enabled(self.nodes.len()).clone().iter() {
                match self.graph.law(law) {
                    Law::Exponential(rate) if rate.is_zero() => {}
                    Law::Exponential(rate) => {
                        node.rate += rate.to_f64();
                        node.exponentials.push((transition, node.rate));
                    }
                    _ => {
                        self.prepare(law)?;
                        node.timed.push((transition, law));
                    }
                }
            }
            node.edges.resize_with(node.timed.len() + node.exponentials.len(), || None);
            self.nodes.push(node);
        }
        Ok(())
    }

    pub(super) fn find_reward_rates(&mut self, marking: MarkingId) -> Result<()> {
        let (net, tokens) = (self.graph.net(), self.graph.tokens(marking));
        let rates = net.rewards.iter().enumerate().filter(|(_, reward)| reward.transition.is_none());
        let mut reward_rates =
            rates.map(|(column, reward)| Ok((column, reward.estimate(net, tokens)?))).collect::<Result<Vec<_>>>()?;
        reward_rates.retain(|(_, value)| *value != 0.0);
        reward_rates.extend(self.marking_columns.get(tokens).map(|index| (net.rewards.len() + index, 1.0)));
        let (mut intensities, mut earlier) = (Vec::new(), 0.0);
        for (transition, sum) in &self.nodes[marking].exponentials {
            let rate = sum - std::mem::replace(&mut earlier, *sum);
            intensities.extend(self.counting(marking, *transition)?.into_iter().map(|column| (column, rate)));
        }
        (self.nodes[marking].reward_rates, self.nodes[marking].intensities) = (Some(reward_rates), intensities);
        Ok(())
    }

    #[inline]
    pub(super) fn known_edge(&self, marking: MarkingId, slot: usize) -> Option<&CachedStep> {
        self.nodes[marking].edges[slot].as_ref()
    }

    /// The rewards that count a firing from a marking.
    fn counting(&self, marking: MarkingId, transition: TransitionId) -> Result<Vec<usize>> {
        let (net, mut counted) = (self.graph.net(), Vec::new());
        for column in &self.counters[transition] {
            counted.extend((net.rewards[*column].estimate(net, self.graph.tokens(marking))? != 0.0).then_some(*column));
        }
        Ok(counted)
    }

    #[cold]
    pub(super) fn find_edge(&mut self, marking: MarkingId, slot: usize) -> Result<()> {
        let node = &self.nodes[marking];
        let has_rate = slot >= node.timed.len();
        let transition = if has_rate { node.exponentials[slot - node.timed.len()].0 } else { node.timed[slot].0 };
        let (running, counted) = (node.timed.clone(), self.counting(marking, transition)?);
        let firing = self.graph.apply(self.graph.net().fire(transition, self.graph.tokens(marking))?)?;
        let mut step = CachedStep { counted, has_rate, ..self.edge(&running, &firing)? };
        step.server_steps.iter_mut().for_each(|own| own.has_fired = own.transition == transition && !has_rate);
        self.nodes[marking].edges[slot] = Some(step);
        Ok(())
    }

    /// What a change of marking does to the timers, if these are running.
    pub(super) fn edge(&mut self, running: &[(TransitionId, LawId)], firing: &CachedFiring) -> Result<CachedStep> {
        self.add_new_markings()?;
        let law_among = |timers: &[(TransitionId, LawId)], transition| {
            timers.iter().find(|timer| timer.0 == transition).map(|timer| timer.1)
        };
        let (mut actions, mut server_steps) = (Vec::new(), Vec::new());
        for (transition, rule) in self.graph.net().rules.iter().enumerate() {
            let (before, after) =
                (law_among(running, transition), law_among(&self.nodes[firing.target].timed, transition));
            let is_kept = firing.kept[transition];
            if needs_servers(rule) {
                let most = firing.survivors.iter().find(|own| own.0 == transition).map_or(1, |own| own.1);
                server_steps.push(ServerStep {
                    transition,
                    has_fired: false,
                    survivors: if is_kept { most } else { 0 },
                    is_rewound: rule.policy == Policy::Pri && firing.interrupted[transition],
                    busy: after.map(|law| (law, self.graph.busy_servers(firing.target, transition))),
                    speed: Speed::new(self.graph.speed(firing.target, transition)),
                    follows_marking: rule.delay.follows_marking(),
                });
                continue;
            }
            let runs_on = is_kept && before.is_some() && after.is_some() && !firing.interrupted[transition];
            let first = match before {
                _ if !is_kept => matches!(rule.policy, Policy::Prs | Policy::Pri).then_some(TimerAction::Clear),
                Some(_) if !runs_on && rule.policy == Policy::Pri => Some(TimerAction::Rewind),
                Some(_) if !runs_on => Some(TimerAction::Pause { is_discrete: rule.delay.is_discrete() }),
                _ => None,
            };
            let second = match after {
                Some(law) if !runs_on => Some(TimerAction::Start(law)),
                Some(law) if after != before && rule.delay.follows_marking() => Some(TimerAction::Follow(law)),
                _ => None,
            };
            actions.extend(first.into_iter().chain(second).map(|action| (transition, action)));
        }
        Ok(CachedStep { target: firing.target, actions, server_steps, counted: Vec::new(), has_rate: false })
    }
}
