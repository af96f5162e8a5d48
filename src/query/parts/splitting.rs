//! Finds the independent parts of a net, and what each must give for the rewards.

use std::collections::{BTreeMap, BTreeSet};

use super::periodicity::is_aperiodic;
use crate::engines::problem::{Problem, Query};

use crate::net::{
    Multiplicity, Net, Operator, Policy, Reachability, Reward, Term, Tokens, TransitionId, TransitionRule,
};

/// The markings of a part are listed, whatever its timing, up to this many.
const MAX_LISTED: usize = 5_000;
/// A net with up to this many markings is small: all of them are shown, and often its state classes too.
pub(super) const FEW_MARKINGS: usize = 50;

pub(super) struct Part {
    /// It has all the places of the whole net, but only its own transitions. Its measures are its rewards.
    pub(super) net: Net,
    /// The places that it changes.
    pub(super) places: Vec<usize>,
    /// The number of its markings whatever its timing, if they are not too many.
    pub(super) markings: Option<usize>,
    /// Whether a term reads it together with another part, which needs the probabilities of its markings.
    pub(super) is_joint: bool,
}

/// One term of the sum that a reward is.
pub(super) enum Summand {
    /// The measure with this number of this part.
    Own(usize, usize),
    /// A function of the markings of several parts.
    Joint(Term),
    /// The firings of a transition, weighted by a function that reads other parts too. The measures of its own part from
    /// `first` on are its rates in each of these markings.
    Firings { part: usize, first: usize, markings: Vec<Tokens>, weight: Term },
}

pub(in crate::query) struct Decomposition {
    pub(super) parts: Vec<Part>,
    /// The part that changes each place, if one does.
    pub(super) part_of_place: Vec<Option<usize>>,
    /// The terms of each reward, each with whether it is subtracted.
    pub(super) rewards: Vec<Vec<(Summand, bool)>>,
}

/// Disjoint sets of transitions, each known by its least member.
struct Sets(Vec<TransitionId>);

impl Sets {
    fn find(&mut self, mut member: TransitionId) -> TransitionId {
        while self.0[member] != member {
            self.0[member] = self.0[self.0[member]];
            member = self.0[member];
        }
        member
    }

    fn join(&mut self, a: TransitionId, b: TransitionId) {
        let [a, b] = [self.find(a), self.find(b)];
        self.0[a.max(b)] = a.min(b);
    }

    fn members(&mut self) -> Vec<Vec<TransitionId>> {
        let mut members = BTreeMap::<TransitionId, Vec<TransitionId>>::new();
        (0..self.0.len()).for_each(|member| members.entry(self.find(member)).or_default().push(member));
        members.into_values().collect()
    }
}

fn arcs(rule: &TransitionRule) -> impl Iterator<Item = &(usize, Multiplicity)> {
    rule.inputs.iter().chain(&rule.outputs).chain(&rule.updates)
}

fn places_of(term: &Term) -> Vec<usize> {
    let mut places = Vec::new();
    term.collect_places(&mut places);
    places
}

/// Every place that a transition reads or changes.
fn touched_places(rule: &TransitionRule) -> Vec<usize> {
    let varying =
        arcs(rule).filter_map(|arc| if let Multiplicity::Varying(term, _) = &arc.1 { Some(term) } else { None });
    let read = varying.chain([&rule.weight.0]).flat_map(places_of);
    arcs(rule)
        .map(|arc| arc.0)
        .chain(read)
        .chain(rule.enabling_places())
        .chain(rule.delay.places.iter().copied())
        .collect()
}

/// The net of some transitions, which must ascend and reset no others.
fn subnet(net: &Net, transitions: &[TransitionId]) -> Net {
    let rule = |transition: &TransitionId| {
        let resets =
            net.rules[*transition].resets.iter().filter_map(|other| transitions.binary_search(other).ok()).collect();
        TransitionRule { resets, ..net.rules[*transition].clone() }
    };
    Net { rules: transitions.iter().map(rule).collect(), ..net.without_measures() }
}

fn untimed_graph(net: &Net) -> Option<Reachability> {
    let mut graph = Reachability::new(net, MAX_LISTED + 1);
    graph.intern(&net.initial).ok()?;
    graph.close_ignoring_time(MAX_LISTED).map(|_| graph)
}

/// The terms of a sum or a difference, each with whether it is subtracted.
pub(super) fn summands(term: &Term) -> Vec<(Term, bool)> {
    let Term::Chain(first, rest) = term else { return vec![(term.clone(), false)] };
    let split = rest
        .iter()
        .rposition(|link| !matches!(link.operator, Operator::Add | Operator::Subtract))
        .map_or(0, |last| last + 1);
    let head =
        if split == 0 { summands(first) } else { vec![(Term::Chain(first.clone(), rest[..split].to_vec()), false)] };
    let later = rest[split..].iter().flat_map(|link| {
        summands(&link.operand)
            .into_iter()
            .map(|(term, is_subtracted)| (term, is_subtracted != (link.operator == Operator::Subtract)))
    });
    head.into_iter().chain(later).collect()
}

/// The condition that these places hold these tokens.
fn is_in_marking(places: &[usize], tokens: &[u32]) -> Term {
    let holds = |place: &usize| Term::place(*place).with(Operator::Equal, Term::count(tokens[*place]));
    places.iter().fold(Term::count(1), |all, place| all.with(Operator::And, holds(place)))
}

impl Decomposition {
    /// `None` unless the query can be answered from two or more parts.
    pub(in crate::query) fn of(problem: &Problem<'_>) -> Option<Self> {
        let (net, scenario) = (problem.request.unstopped, problem.request.scenario);
        // A stop ends all parts at once, and `resample` heeds every firing.
        let is_coupled = problem.net().stop.is_some()
            || problem.starts_in_long_run()
            || net.rules.iter().any(|rule| rule.has_memory() && rule.policy == Policy::Resample);
        (matches!(problem.query, Query::Steady | Query::Transient) && !is_coupled).then_some(())?;
        let mut writers: Vec<Option<TransitionId>> = vec![None; net.places.len()];
        net.rules
            .iter()
            .enumerate()
            .for_each(|(transition, rule)| arcs(rule).for_each(|arc| writers[arc.0] = Some(transition)));
        let mut sets = Sets((0..net.rules.len()).collect());
        let counted = net
            .rewards
            .iter()
            .filter(|_| scenario.is_cumulative)
            .filter_map(|reward| Some((reward.transition?, places_of(&reward.value))));
        for (transition, places) in net.rules.iter().map(touched_places).enumerate().chain(counted) {
            let others = places
                .into_iter()
                .filter_map(|place| writers[place])
                .chain(net.rules[transition].resets.iter().copied());
            others.for_each(|other| sets.join(transition, other));
        }
        let mut members = Some(sets.members()).filter(|members| members.len() > 1)?;
        if problem.query == Query::Steady {
            let may_be_periodic = |own: &&Vec<TransitionId>| {
                let is_random = own
                    .iter()
                    .map(|transition| &net.rules[*transition])
                    .all(|rule| rule.is_continuous() || rule.is_immediate() || rule.delay.has_continuous_phases());
                !is_random && !untimed_graph(&subnet(net, own)).is_some_and(|mut graph| is_aperiodic(&mut graph))
            };
            let periodic: Vec<TransitionId> = members.iter().filter(may_be_periodic).map(|own| own[0]).collect();
            periodic.iter().for_each(|other| sets.join(periodic[0], *other));
            members = Some(sets.members()).filter(|members| members.len() > 1)?;
        }
        let part_of = |transition: TransitionId| members.iter().position(|own| own.binary_search(&transition).is_ok());
        let part_of_place: Vec<Option<usize>> = writers.iter().map(|writer| part_of((*writer)?)).collect();
        let (mut own_rewards, mut joint, mut rewards) = (vec![Vec::new(); members.len()], BTreeSet::new(), Vec::new());
        let places_in = |part: usize| -> Vec<usize> {
            (0..net.places.len()).filter(|place| part_of_place[*place] == Some(part)).collect()
        };
        for reward in net.rewards.iter() {
            let read: BTreeSet<usize> =
                places_of(&reward.value).into_iter().filter_map(|place| part_of_place[place]).collect();
            if let Some(transition) = reward.transition
                && let Some(part) = part_of(transition).filter(|part| read.iter().any(|other| other != part))
            {
                let (graph, own) =
                    (untimed_graph(&subnet(net, &members[part]))?, members[part].binary_search(&transition).ok()?);
                let enabling = (0..graph.len()).filter(|marking| graph.law_in(*marking, own).is_some());
                let markings: Vec<Tokens> = enabling.map(|marking| graph.tokens(marking).clone()).collect();
                let (first, places) = (own_rewards[part].len(), places_in(part));
                for tokens in &markings {
                    own_rewards[part].push(Reward::new(Some(own), is_in_marking(&places, tokens)));
                }
                joint.extend(read.into_iter().filter(|other| *other != part));
                rewards.push(vec![(Summand::Firings { part, first, markings, weight: reward.value.clone() }, false)]);
                continue;
            }
            let terms =
                if reward.transition.is_some() { vec![(reward.value.clone(), false)] } else { summands(&reward.value) };
            let place = |(term, is_subtracted): (Term, bool)| {
                let parts: BTreeSet<usize> = places_of(&term)
                    .into_iter()
                    .filter_map(|place| part_of_place[place])
                    .chain(reward.transition.and_then(part_of))
                    .collect();
                // A term that no part changes still needs one to integrate it.
                let parts = if parts.is_empty() && scenario.is_cumulative { BTreeSet::from([0]) } else { parts };
                let (Some(&part), 1) = (parts.first(), parts.len()) else {
                    joint.extend(parts);
                    return (Summand::Joint(term), is_subtracted);
                };
                own_rewards[part]
                    .push(Reward::new(reward.transition.and_then(|own| members[part].binary_search(&own).ok()), term));
                (Summand::Own(part, own_rewards[part].len() - 1), is_subtracted)
            };
            rewards.push(terms.into_iter().map(place).collect());
        }
        // The integral of a product does not follow from the integrals of its factors.
        (!scenario.is_cumulative || joint.is_empty()).then_some(())?;
        let part = |(index, rewards): (usize, Vec<Reward>)| {
            let net = subnet(net, &members[index]).measuring(rewards);
            let places = places_in(index);
            let markings =
                untimed_graph(&net).map(|graph| (0..graph.len()).filter(|marking| graph.may_last(*marking)).count());
            Part { net, places, markings, is_joint: joint.contains(&index) }
        };
        let parts = own_rewards.into_iter().enumerate().map(part).collect();
        Some(Self { parts, part_of_place, rewards })
    }

    /// The number of markings of the whole net whatever its timing, or `usize::MAX` if they are too many to count.
    pub(super) fn markings(&self) -> usize {
        self.parts.iter().fold(1, |count: usize, part| count.saturating_mul(part.markings.unwrap_or(usize::MAX)))
    }

    pub(in crate::query) fn count(&self) -> usize {
        self.parts.len()
    }

    pub(in crate::query) fn is_large(&self) -> bool {
        self.markings() > FEW_MARKINGS
    }
}
