//! The markings that runs have met, in the form that the inner loop reads. It remembers what the one firing rule says,
//! and no result depends on what it holds.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::draw::Draw;
use super::tail::Extent;
use crate::Result;
use crate::net::{Firing, Law, LawId, MarkingId, Net, Policy, Reachability, Tokens, TransitionId};

/// The markings whose probabilities are estimated, by their columns after those of the rewards.
pub(super) type Tracked = FxHashMap<Tokens, usize>;

/// Whether the log knows which transitions can win in a marking.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Examined {
    Never,
    /// Some timer has had no chance yet, but may have one at other ages.
    Partly,
    Fully,
}

pub(super) struct Node {
    pub(super) examined: Examined,
    /// The enabled transitions that have timers.
    pub(super) timed: Vec<(TransitionId, LawId)>,
    /// The exponential ones, with cumulative rates.
    pub(super) exponentials: Vec<(TransitionId, f64)>,
    pub(super) rate: f64,
    /// What each column earns per unit of time, where that is not 0. Found when time first passes here.
    pub(super) earnings: Option<Vec<(usize, f64)>>,
    /// The rate at which exponential transitions fire here, for the rewards that count them. Found with the earnings.
    pub(super) intensities: Vec<(usize, f64)>,
    /// For each timed and then each exponential transition, once it has fired.
    edges: Vec<Option<Edge>>,
}

#[derive(Clone, Copy)]
pub(super) enum Action {
    /// Forgets a timer that may be paused.
    Clear,
    Pause {
        is_discrete: bool,
    },
    Start(LawId),
    Follow(LawId),
}

pub(super) struct Edge {
    pub(super) target: MarkingId,
    pub(super) actions: Vec<(TransitionId, Action)>,
    /// The rewards that count this firing.
    pub(super) counted: Vec<usize>,
    /// Whether the transition is exponential.
    pub(super) has_rate: bool,
}

pub(super) struct Chart {
    pub(super) graph: Reachability,
    pub(super) nodes: Vec<Node>,
    /// By law. Laws that follow the marking are drawn phase by phase, wherever they occur.
    pub(super) draws: Vec<Option<Draw>>,
    /// By law, for those that have a draw.
    pub(super) extents: Vec<Extent>,
    tracked: Arc<Tracked>,
    has_followers: bool,
    /// The rewards that count each transition.
    counters: Vec<Vec<usize>>,
}

impl Chart {
    pub(super) fn new(net: &Net, tracked: Arc<Tracked>) -> Self {
        let has_followers = net.rules.iter().any(|rule| rule.delay.follows_marking() && !rule.delay.is_exponential());
        Self {
            graph: Reachability::new(net, usize::MAX),
            nodes: Vec::new(),
            draws: Vec::new(),
            extents: Vec::new(),
            tracked,
            has_followers,
            counters: net.rewards_by_transition(),
        }
    }

    /// Forgets all markings but one, and returns that one's new number.
    pub(super) fn forget_all_but(&mut self, marking: MarkingId) -> Result<MarkingId> {
        let tokens = self.graph.tokens(marking).clone();
        self.graph = self.graph.restarted(self.graph.net());
        self.nodes.clear();
        let marking = self.graph.intern(&tokens)?;
        self.catch_up().map(|()| marking)
    }

    pub(super) fn prepare(&mut self, law: LawId) -> Result<()> {
        self.draws.resize_with(self.draws.len().max(law + 1), || None);
        if self.draws[law].is_none() {
            self.draws[law] = Some(Draw::new(self.graph.law(law), self.has_followers)?);
            self.extents.resize(self.draws.len(), Extent::default());
            self.extents[law] = Extent::of(self.graph.law(law));
        }
        Ok(())
    }

    /// Makes the nodes of the markings that the graph has gained.
    fn catch_up(&mut self) -> Result<()> {
        while self.nodes.len() < self.graph.len() {
            let mut node = Node {
                examined: Examined::Never,
                timed: Vec::new(),
                exponentials: Vec::new(),
                rate: 0.0,
                earnings: None,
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

    pub(super) fn find_earnings(&mut self, marking: MarkingId) -> Result<()> {
        let (net, tokens) = (self.graph.net(), self.graph.tokens(marking));
        let rates = net.rewards.iter().enumerate().filter(|(_, reward)| reward.transition.is_none());
        let mut earnings =
            rates.map(|(column, reward)| Ok((column, reward.estimate(net, tokens)?))).collect::<Result<Vec<_>>>()?;
        earnings.retain(|(_, value)| *value != 0.0);
        earnings.extend(self.tracked.get(tokens).map(|index| (net.rewards.len() + index, 1.0)));
        let (mut intensities, mut earlier) = (Vec::new(), 0.0);
        for (transition, sum) in &self.nodes[marking].exponentials {
            let rate = sum - std::mem::replace(&mut earlier, *sum);
            intensities.extend(self.counting(marking, *transition)?.into_iter().map(|column| (column, rate)));
        }
        (self.nodes[marking].earnings, self.nodes[marking].intensities) = (Some(earnings), intensities);
        Ok(())
    }

    #[inline]
    pub(super) fn known_edge(&self, marking: MarkingId, slot: usize) -> Option<&Edge> {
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
        self.nodes[marking].edges[slot] = Some(Edge { counted, has_rate, ..self.edge(&running, &firing)? });
        Ok(())
    }

    /// What a change of marking does to the timers, if these are running.
    pub(super) fn edge(&mut self, running: &[(TransitionId, LawId)], firing: &Firing) -> Result<Edge> {
        self.catch_up()?;
        let law_among = |timers: &[(TransitionId, LawId)], transition| {
            timers.iter().find(|timer| timer.0 == transition).map(|timer| timer.1)
        };
        let mut actions = Vec::new();
        for (transition, rule) in self.graph.net().rules.iter().enumerate() {
            let (before, after) =
                (law_among(running, transition), law_among(&self.nodes[firing.target].timed, transition));
            let is_kept = firing.kept[transition];
            let runs_on = is_kept && before.is_some() && after.is_some() && !firing.interrupted[transition];
            let first = match before {
                _ if !is_kept => (rule.policy == Policy::Prs).then_some(Action::Clear),
                Some(_) if !runs_on => Some(Action::Pause { is_discrete: rule.delay.is_discrete() }),
                _ => None,
            };
            let second = match after {
                Some(law) if !runs_on => Some(Action::Start(law)),
                Some(law) if after != before && rule.delay.follows_marking() => Some(Action::Follow(law)),
                _ => None,
            };
            actions.extend(first.into_iter().chain(second).map(|action| (transition, action)));
        }
        Ok(Edge { target: firing.target, actions, counted: Vec::new(), has_rate: false })
    }
}
