//! The elimination of vanishing states: what happens in no time, by immediate transitions and timers that run out
//! together.
//!
//! The states of one instant form an absorbing discrete-time chain. Its expected numbers of visits give both the
//! probabilities of the tangible states in which it ends and the expected number of each firing on the way.

use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;
use smallvec::{SmallVec, smallvec};

use super::{CachedFiring, InstantEnd, InstantState, MarkingId, Reachability, Timer, TimerStatus};
use crate::markov::{Operations, Row, closed_classes, components, expected_visits, path_back};
use crate::net::{Law, TransitionId};
use crate::number::Rational;
use crate::{Error, ErrorKind, Result};

/// From this many states on, an instant is searched for endless growth.
const FIRST_GROWTH_CHECK: usize = 256;

/// The states of an instant, the chain among them, and the transition of each edge that is a firing.
pub(crate) type InstantChain = (IndexSet<InstantState, FxBuildHasher>, Vec<Row<Rational>>, Vec<Vec<TransitionId>>);

/// States with their probabilities. There are several only if timers are lost at random.
pub(crate) type Alternatives = SmallVec<[(InstantState, Rational); 1]>;

/// Removes one timer of a transition from each case, each timer with the same probability, and merges equal results.
fn without_one_timer(cases: &[(Vec<Timer>, Rational)], transition: TransitionId) -> Vec<(Vec<Timer>, Rational)> {
    let mut results = IndexMap::<Vec<Timer>, Rational, FxBuildHasher>::default();
    for (timers, chance) in cases {
        let own: Vec<usize> = (0..timers.len()).filter(|index| timers[*index].transition == transition).collect();
        for equal in own.chunk_by(|a, b| timers[*a] == timers[*b]) {
            let rest = [&timers[..equal[0]], &timers[equal[0] + 1..]].concat();
            *results.entry(rest).or_default() += &(chance * Rational::from(equal.len()) / Rational::from(own.len()));
        }
    }
    results.into_iter().collect()
}

impl Reachability {
    /// The state in which these timers are held, and every enabled transition samples those that it lacks.
    pub(crate) fn sample(&self, marking: MarkingId, mut timers: Vec<Timer>) -> InstantState {
        // A timer that is paused before it has run can be sampled again later, so it is dropped. That does not hold if
        // its law is not the transition's usual one: it was sampled in a certain marking, or is known not to be 0.
        let remembers = |timer: &Timer| {
            timer.stage != TimerStatus::Fresh && !self.law(timer.law).is_immediate()
                || self.net().rules[timer.transition].law.as_ref() != Some(self.law(timer.law))
        };
        timers.retain(|timer| self.law_in(marking, timer.transition).is_some() || remembers(timer));
        let held = timers.len();
        for &(transition, law) in self.enabled(marking).iter() {
            if !matches!(self.law(law), Law::Exponential(_)) {
                let running = timers[..held].iter().filter(|timer| timer.transition == transition).count();
                let stage = if self.law(law).is_immediate() { TimerStatus::Due } else { TimerStatus::Fresh };
                let missing = (self.busy_servers(marking, transition) as usize).saturating_sub(running);
                timers.extend(std::iter::repeat_n(Timer { transition, law, stage, tag: 0 }, missing));
            }
        }
        timers.sort_unstable();
        InstantState { marking, timers }
    }

    /// The state at time 0.
    pub(crate) fn initial(&mut self) -> Result<InstantState> {
        let marking = self.intern(&self.net().initial.clone())?;
        Ok(self.sample(marking, Vec::new()))
    }

    /// The states after one firing. If the transition has a timer that is due, that is the one which fires.
    pub(crate) fn step(&mut self, from: &InstantState, transition: TransitionId) -> Result<Alternatives> {
        let firing = self.fire(from.marking, transition)?;
        let fired =
            from.timers.iter().position(|timer| timer.transition == transition && timer.stage == TimerStatus::Due);
        match fired.filter(|_| firing.kept[transition]) {
            Some(index) => self.after(&[&from.timers[..index], &from.timers[index + 1..]].concat(), &firing),
            None => self.after(&from.timers, &firing),
        }
    }

    /// The states after a firing, given the timers before it, without the one that fires.
    pub(crate) fn after(&self, timers: &[Timer], firing: &CachedFiring) -> Result<Alternatives> {
        let carried = |timer: &Timer| match timer.stage {
            TimerStatus::Running if firing.interrupted[timer.transition] => {
                Timer { stage: TimerStatus::Interrupted, ..*timer }
            }
            _ => *timer,
        };
        let kept: Vec<Timer> = timers.iter().filter(|timer| firing.kept[timer.transition]).map(carried).collect();
        let mut cases: SmallVec<[_; 1]> = smallvec![(kept, Rational::ONE)];
        for &(transition, most) in &firing.survivors {
            while cases[0].0.iter().filter(|timer| timer.transition == transition).count() > most as usize {
                cases = without_one_timer(&cases, transition).into();
                self.require_room(cases.len(), "ways to lose timers")?;
            }
        }
        Ok(cases.into_iter().map(|(timers, chance)| (self.sample(firing.target, timers), chance)).collect())
    }

    /// The transitions that may fire at once, with their probabilities. There are none if time passes.
    pub(crate) fn choices(&self, instant_state: &InstantState) -> Result<Vec<(TransitionId, Rational)>> {
        let due =
            instant_state.timers.iter().filter(|timer| timer.stage == TimerStatus::Due).map(|timer| timer.transition);
        let mut tied: Vec<TransitionId> =
            due.filter(|transition| self.law_in(instant_state.marking, *transition).is_some()).collect();
        tied.dedup();
        self.net().break_tie(&tied, self.tokens(instant_state.marking))
    }

    /// A timer that has just been sampled from a `duniform` that may be 0, with the greatest number of steps.
    fn undecided(&self, instant_state: &InstantState) -> Option<(usize, u32)> {
        instant_state.timers.iter().enumerate().find_map(|(index, timer)| match self.law(timer.law) {
            Law::DiscreteUniform { low: 0, high, .. } if timer.stage == TimerStatus::Fresh => Some((index, *high)),
            _ => None,
        })
    }

    /// Whether nothing more can happen in this instant.
    pub(crate) fn is_at_rest(&self, instant_state: &InstantState) -> Result<bool> {
        Ok(self.undecided(instant_state).is_none() && self.choices(instant_state)?.is_empty())
    }

    /// Decides whether such a timer is 0, before any tie that it would be part of.
    fn decide(&mut self, instant_state: &InstantState) -> Option<[(InstantState, Rational); 2]> {
        let (index, high) = self.undecided(instant_state)?;
        let (mut now, mut later, chance) =
            (instant_state.clone(), instant_state.clone(), Rational::from(high + 1).reciprocal());
        now.timers[index].stage = TimerStatus::Due;
        later.timers[index].law = self.number_of(&Law::DiscreteUniform { low: 1, high, step: self.net().step.clone() });
        Some([(later, Rational::ONE - &chance), (now, chance)])
    }

    /// Every state that can follow `start` in no time. A row is empty if time passes in its state.
    pub(crate) fn instant(&mut self, start: &InstantState) -> Result<InstantChain> {
        let mut states = IndexSet::<InstantState, FxBuildHasher>::from_iter([start.clone()]);
        let (mut rows, mut labels): (Vec<Row<Rational>>, Vec<Vec<TransitionId>>) = Default::default();
        while let Some(current) = states.get_index(rows.len()).cloned() {
            self.require_room(states.len() - 1, "markings that take no time in a row")?;
            if rows.len() >= FIRST_GROWTH_CHECK && rows.len().is_power_of_two() {
                self.require_bounded(&states, &rows)?;
            }
            if let Some(cases) = self.decide(&current) {
                labels.push(Vec::new());
                rows.push(cases.map(|(case, chance)| (states.insert_full(case).0, chance)).into());
                continue;
            }
            let (mut row, mut fired) = (Vec::new(), Vec::new());
            for (transition, chance) in self.choices(&current)? {
                for (next, share) in self.step(&current, transition)? {
                    row.push((states.insert_full(next).0, share * &chance));
                    fired.push(transition);
                }
            }
            rows.push(row);
            labels.push(fired);
        }
        Ok((states, rows, labels))
    }

    /// Fails if the way to the state that is next to be expanded can be repeated for ever with more tokens.
    fn require_bounded(&self, states: &IndexSet<InstantState, FxBuildHasher>, rows: &[Row<Rational>]) -> Result<()> {
        let path = path_back(rows.len(), |source| rows[source].iter().map(|edge| edge.0));
        let fields = |InstantState { marking, timers }: &InstantState| {
            let timers =
                timers.iter().flat_map(|timer| [timer.transition as u32, timer.law as u32, timer.stage as u32]);
            self.tokens(*marking).iter().copied().chain(timers).collect()
        };
        let path = path.into_iter().map(|index| fields(&states[index]));
        self.net().require_no_repeatable_growth(path, 1, "by firings that take no time")
    }

    /// Fires until time passes. Loops are summed exactly.
    pub(crate) fn settle(&mut self, start: &InstantState) -> Result<Arc<InstantEnd>> {
        if let Some(known) = self.settled.get(start) {
            return Ok(Arc::clone(known));
        }
        let (states, rows, labels) = self.instant(start)?;
        let is_forward = rows.iter().enumerate().all(|(source, row)| row.iter().all(|edge| edge.0 > source));
        let order = if is_forward { (0..rows.len()).collect() } else { components(&rows).concat() };
        let (visits, has_loop) = match visits_in_order(&rows, &order) {
            Some(visits) => (visits, false),
            None => (self.visits_with_loops(&rows, &labels, &states)?, true),
        };
        let mut settled = InstantEnd { outcomes: Vec::new(), firings: Vec::new(), has_loop };
        for ((instant_state, count), (row, labels)) in states.into_iter().zip(visits).zip(rows.iter().zip(labels)) {
            let firings = row
                .iter()
                .zip(labels)
                .map(|((_, chance), transition)| (instant_state.marking, transition, chance * &count));
            settled.firings.extend(firings);
            if row.is_empty() {
                settled.outcomes.push((instant_state, count));
            }
        }
        debug_assert!(settled.outcomes.iter().map(|outcome| &outcome.1).sum::<Rational>().is_one());
        let settled = Arc::new(settled);
        self.settled.insert(start.clone(), Arc::clone(&settled));
        Ok(settled)
    }

    fn visits_with_loops(
        &self,
        rows: &[Row<Rational>],
        labels: &[Vec<TransitionId>],
        states: &IndexSet<InstantState, FxBuildHasher>,
    ) -> Result<Vec<Rational>> {
        if let Some(trap) = closed_classes(rows).into_iter().find(|class| !rows[class[0]].is_empty()) {
            let culprits: IndexSet<TransitionId> = trap.iter().flat_map(|index| &labels[*index]).copied().collect();
            return Err(self.timeless(states[trap[0]].marking, culprits));
        }
        Ok(expected_visits(rows.to_vec(), vec![(0, Rational::ONE)], &mut { Operations::UNLIMITED }).unwrap_or_default())
    }

    /// The error for a set of vanishing states that cannot be left.
    pub(crate) fn timeless(&self, marking: MarkingId, culprits: impl IntoIterator<Item = TransitionId>) -> Error {
        let (marking, culprits) = (self.marking(marking), self.net().names(culprits));
        Error::new(
            ErrorKind::Timeless,
            format!("time cannot pass: from marking {marking}, the firings of {culprits} never end"),
        )
        .with_help("give one of them a delay, or a guard that ends the loop")
    }
}

/// The probability of passing each state, unless an edge leads backwards in `order`.
fn visits_in_order(rows: &[Row<Rational>], order: &[usize]) -> Option<Vec<Rational>> {
    let mut visits = vec![Rational::ZERO; rows.len()];
    let mut is_done = vec![false; rows.len()];
    visits[0] = Rational::ONE;
    for &source in order {
        is_done[source] = true;
        for (target, chance) in &rows[source] {
            if is_done[*target] {
                return None;
            }
            let share = &visits[source] * chance;
            visits[*target] += &share;
        }
    }
    Some(visits)
}
