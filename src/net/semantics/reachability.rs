//! The markings that an analysis has met, with the firing rule's answers for each remembered.
//!
//! The graph grows on demand, because timing may rule out firings that the untimed net allows.

use std::sync::Arc;

use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::firing::FiringEffect;
use super::{InstantEnd, InstantState, LawId, MarkingId};
use crate::markov::Row;
use crate::net::{Law, Marking, Net, Tokens, TransitionId};
use crate::number::Rational;
use crate::{Error, ErrorKind, Refusal, Result};

/// The effect of one transition in one marking.
#[derive(Debug)]
pub(crate) struct CachedFiring {
    pub(crate) target: MarkingId,
    /// As in [`FiringEffect`].
    pub(crate) kept: FixedBitSet,
    pub(crate) interrupted: FixedBitSet,
    pub(crate) survivors: Vec<(TransitionId, u32)>,
}

/// The part of the reachability graph that has been explored.
#[derive(Clone)]
pub(crate) struct Reachability {
    net: Net,
    limit: usize,
    markings: IndexSet<Tokens, FxBuildHasher>,
    enabled: Vec<Arc<[(TransitionId, LawId)]>>,
    firings: FxHashMap<(MarkingId, TransitionId), Arc<CachedFiring>>,
    laws: IndexSet<Law, FxBuildHasher>,
    /// By the transition, and the tokens in the places that its delay reads.
    law_ids: FxHashMap<(TransitionId, SmallVec<[u32; 4]>), LawId>,
    pub(super) settled: FxHashMap<InstantState, Arc<InstantEnd>>,
    notes: Vec<String>,
}

impl Reachability {
    /// A graph that refuses to grow beyond `limit` markings.
    pub(crate) fn new(net: &Net, limit: usize) -> Self {
        Self {
            net: net.clone(),
            limit,
            markings: IndexSet::default(),
            enabled: Vec::new(),
            firings: FxHashMap::default(),
            laws: IndexSet::default(),
            law_ids: FxHashMap::default(),
            settled: FxHashMap::default(),
            notes: Vec::new(),
        }
    }

    pub(crate) fn limited(self, limit: usize) -> Self {
        Self { limit, ..self }
    }

    pub(crate) fn net(&self) -> &Net {
        &self.net
    }

    pub(crate) fn len(&self) -> usize {
        self.markings.len()
    }

    pub(crate) fn tokens(&self, marking: MarkingId) -> &Tokens {
        &self.markings[marking]
    }

    pub(crate) fn marking(&self, marking: MarkingId) -> Marking {
        self.net.marking(self.tokens(marking))
    }

    /// The enabled transitions in ascending order, each with the law that it has here.
    pub(crate) fn enabled(&self, marking: MarkingId) -> &Arc<[(TransitionId, LawId)]> {
        &self.enabled[marking]
    }

    /// The law that a transition has in a marking, if it is enabled there.
    pub(crate) fn law_in(&self, marking: MarkingId, transition: TransitionId) -> Option<LawId> {
        let enabled = self.enabled(marking);
        enabled.binary_search_by_key(&transition, |entry| entry.0).ok().map(|index| enabled[index].1)
    }

    /// How many timers a transition runs in a marking. That was evaluated without an error when the marking was added.
    pub(crate) fn busy_servers(&self, marking: MarkingId, transition: TransitionId) -> u32 {
        match self.law_in(marking, transition) {
            Some(_) if self.net.rules[transition].servers == 1 => 1,
            Some(_) => self.net.busy_servers(transition, self.tokens(marking)).unwrap_or(1),
            None => 0,
        }
    }

    /// The rate at which the timers of a transition run down in a marking, which is 0 if it is not enabled.
    pub(crate) fn speed(&self, marking: MarkingId, transition: TransitionId) -> Rational {
        let speed =
            self.law_in(marking, transition).and_then(|_| self.net.speed(transition, self.tokens(marking)).ok());
        speed.unwrap_or_default()
    }

    pub(crate) fn law(&self, law: LawId) -> &Law {
        &self.laws[law]
    }

    /// The number of a law, which is added if it is new.
    pub(crate) fn number_of(&mut self, law: &Law) -> LawId {
        self.laws.get_index_of(law).unwrap_or_else(|| self.laws.insert_full(law.clone()).0)
    }

    /// Whether time may pass here: no transition is enabled that is always immediate.
    pub(crate) fn may_last(&self, marking: MarkingId) -> bool {
        self.enabled(marking)
            .iter()
            .all(|(transition, law)| !self.law(*law).is_immediate() || self.net.rules[*transition].law.is_none())
    }

    /// The most different firings in any instant so far, with the one that led to it.
    pub(crate) fn longest_instant(&self) -> usize {
        1 + self.settled.values().map(|end| end.firings.len()).max().unwrap_or(0)
    }

    /// Notes on densities that depend on the marking, the first for each transition.
    pub(crate) fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The number of a marking, which is added if it is new.
    pub(crate) fn intern(&mut self, tokens: &[u32]) -> Result<MarkingId> {
        if let Some(known) = self.markings.get_index_of(tokens) {
            return Ok(known);
        }
        self.require_room(self.len(), "markings")?;
        let mut enabled = Vec::new();
        for transition in 0..if self.net.is_stopped(tokens)? { 0 } else { self.net.rules.len() } {
            if self.net.is_enabled(transition, tokens)? {
                enabled.push((transition, self.intern_law(transition, tokens)?));
                if self.net.rules[transition].has_servers_or_speed() {
                    self.net.total_speed(transition, tokens)?;
                }
            }
        }
        self.enabled.push(enabled.into());
        Ok(self.markings.insert_full(tokens.into()).0)
    }

    /// The number of the law that a transition samples from in a marking.
    pub(crate) fn intern_law(&mut self, transition: TransitionId, tokens: &[u32]) -> Result<LawId> {
        let rule = &self.net.rules[transition];
        let more = if rule.has_servers_or_speed() { rule.enabling_places() } else { Vec::new() };
        let key = (transition, rule.delay.places.iter().chain(&more).map(|place| tokens[*place]).collect());
        if let Some(known) = self.law_ids.get(&key) {
            return Ok(*known);
        }
        let (law, note) = self.net.law(transition, tokens)?;
        let name = self.net.names([transition]);
        self.notes.extend(note.filter(|_| !self.notes.iter().any(|earlier| earlier.contains(&name))));
        let id = self.laws.insert_full(law.into_owned()).0;
        self.law_ids.insert(key, id);
        Ok(id)
    }

    pub(crate) fn fire(&mut self, marking: MarkingId, transition: TransitionId) -> Result<Arc<CachedFiring>> {
        if let Some(known) = self.firings.get(&(marking, transition)) {
            return Ok(Arc::clone(known));
        }
        let firing = Arc::new(self.apply(self.net.fire(transition, &self.markings[marking])?)?);
        self.firings.insert((marking, transition), Arc::clone(&firing));
        Ok(firing)
    }

    pub(crate) fn apply(
        &mut self,
        FiringEffect { tokens, mut kept, interrupted, survivors }: FiringEffect,
    ) -> Result<CachedFiring> {
        if self.net.is_stopped(&tokens)? {
            kept.clear();
        }
        Ok(CachedFiring { target: self.intern(&tokens)?, kept, interrupted, survivors })
    }

    /// The enabled transitions that could be the next to fire, for some times left on their timers.
    pub(super) fn contenders(&self, marking: MarkingId) -> Vec<TransitionId> {
        let rules = &self.net.rules;
        let is_idle = |transition: TransitionId, law: LawId| {
            rules[transition].delay.is_exponential()
                && matches!(self.law(law), Law::Exponential(rate) if rate.is_zero())
        };
        let running = self.enabled(marking).iter().filter(|(transition, law)| !is_idle(*transition, *law));
        let (immediate, timed): (Vec<_>, Vec<_>) =
            running.map(|entry| entry.0).partition(|transition| rules[*transition].is_immediate());
        if immediate.is_empty() {
            return timed;
        }
        // No time passes, so a timer must run out just now, and win the tie.
        let winners = |tied: &[TransitionId]| match self.net.break_tie(tied, self.tokens(marking)) {
            Ok(chances) => chances.into_iter().map(|chance| chance.0).collect(),
            Err(_) => tied.to_vec(),
        };
        let can_win = |transition: &TransitionId| {
            !rules[*transition].is_continuous()
                && winners(&[&immediate[..], &[*transition]].concat()).contains(transition)
        };
        winners(&immediate).into_iter().chain(timed.into_iter().filter(can_win)).collect()
    }

    /// Adds every marking that could follow, whatever the times left on the timers. Returns the successors of each,
    /// unless there are more than `limit`. Firings that are invalid are left out, since timing may prevent them.
    pub(crate) fn close_ignoring_time(&mut self, limit: usize) -> Option<Vec<Row<()>>> {
        let mut rows = Vec::new();
        while rows.len() < self.len() {
            let (marking, mut row) = (rows.len(), Vec::new());
            for transition in self.contenders(marking) {
                match self.net.fire(transition, self.tokens(marking)).and_then(|effect| self.apply(effect)) {
                    Ok(firing) if firing.target < limit => row.push((firing.target, ())),
                    Err(error) if error.kind() != ErrorKind::Limit => {}
                    _ => return None,
                }
            }
            rows.push(row);
        }
        Some(rows)
    }

    /// An empty graph for a variant of the net, in which the laws keep their numbers.
    pub(crate) fn restarted(&self, net: &Net) -> Self {
        Self {
            laws: self.laws.clone(),
            law_ids: self.law_ids.clone(),
            notes: self.notes.clone(),
            ..Self::new(net, self.limit)
        }
    }

    /// Fails once there are too many of something, and names the place that has grown if one has.
    pub(crate) fn require_room(&self, count: usize, things: &str) -> Result<()> {
        if count < self.limit {
            return Ok(());
        }
        let greatest = |place: usize| self.markings.iter().map(|tokens| tokens[place]).max().unwrap_or(0);
        Err(self.net.outgrown(self.limit, things, self.len(), greatest))
    }
}

impl Net {
    /// The error for more than `limit` of something, after `markings` were seen with up to so many tokens in each place.
    pub(crate) fn outgrown(
        &self,
        limit: usize,
        things: &str,
        markings: usize,
        greatest: impl Fn(usize) -> u32,
    ) -> Error {
        let grown = self
            .initial
            .iter()
            .enumerate()
            .map(|(place, initial)| (greatest(place).saturating_sub(*initial), place))
            .max();
        let error = Error::limit(format!("there are more than {limit} {things}")).because(Refusal::TooManyStates);
        match grown.filter(|(growth, _)| *growth >= NOTABLE_GROWTH.min(markings as u32 / 4).max(2)) {
            Some((growth, place)) => {
                let name = &self.places[place];
                error
                    .with_context(format_args!(
                        "and place `{name}` has grown by {growth} tokens, so the net may be unbounded"
                    ))
                    .with_help("raise `Options::max_states`; a guard that bounds the place would change the model")
            }
            None => error.with_help("raise `Options::max_states`, or make the model smaller"),
        }
    }
}

/// A place that has gained this many tokens is the likely cause when a limit is met.
const NOTABLE_GROWTH: u32 = 16;
