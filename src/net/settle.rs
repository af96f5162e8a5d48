//! What happens in no time: immediate transitions, and timers that run out together.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::{Firing, Law, LawId, MarkingId, Reachability, TransitionId};
use crate::markov::{Operations, Row, closed_classes, components, expected_visits, path_back};
use crate::number::Rational;
use crate::{Error, ErrorKind, Result};

/// From this many situations on, an instant is searched for endless growth.
const FIRST_SUSPICION: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Stage {
    /// Sampled at this instant.
    Fresh,
    /// Sampled earlier, with time left.
    Running,
    /// As `Running`, but the discrete delay has just lost its step in progress.
    Interrupted,
    /// No time is left.
    Due,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Timer {
    pub(crate) transition: TransitionId,
    /// The law that it was sampled from.
    pub(crate) law: LawId,
    pub(crate) stage: Stage,
}

/// All that matters within one instant. The timers are sorted, and include paused ones but no exponential ones.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Situation {
    pub(crate) marking: MarkingId,
    pub(crate) timers: Vec<Timer>,
}

/// The situations of an instant, the chain among them, and the transition of each edge that is a firing.
pub(crate) type Instant = (IndexSet<Situation, FxBuildHasher>, Vec<Row<Rational>>, Vec<Vec<TransitionId>>);

/// Where an instant ends.
#[derive(Debug)]
pub(crate) struct Settled {
    /// Situations in which time passes, with their probabilities.
    pub(crate) outcomes: Vec<(Situation, Rational)>,
    /// The expected number of firings of a transition from a marking on the way.
    pub(crate) firings: Vec<(MarkingId, TransitionId, Rational)>,
    /// Whether a situation can come twice on the way.
    pub(crate) has_loop: bool,
}

impl Reachability {
    /// The situation in which these timers are held, and every other enabled transition samples one.
    pub(crate) fn sample(&self, marking: MarkingId, mut timers: Vec<Timer>) -> Situation {
        // A timer that is paused before it has run is as good as none, unless it remembers its arguments, or
        // that it is not 0.
        let remembers = |timer: &Timer| {
            timer.stage != Stage::Fresh && !self.law(timer.law).is_immediate()
                || self.net().rules[timer.transition].law.as_ref() != Some(self.law(timer.law))
        };
        timers.retain(|timer| self.law_in(marking, timer.transition).is_some() || remembers(timer));
        let held = timers.len();
        for &(transition, law) in self.enabled(marking).iter() {
            if !matches!(self.law(law), Law::Exponential(_))
                && timers[..held].iter().all(|timer| timer.transition != transition)
            {
                timers.push(Timer {
                    transition,
                    law,
                    stage: if self.law(law).is_immediate() { Stage::Due } else { Stage::Fresh },
                });
            }
        }
        timers.sort_by_key(|timer| timer.transition);
        Situation { marking, timers }
    }

    /// The situation at time 0.
    pub(crate) fn initial(&mut self) -> Result<Situation> {
        let marking = self.intern(&self.net().initial.clone())?;
        Ok(self.sample(marking, Vec::new()))
    }

    /// The situation after one firing.
    pub(crate) fn step(&mut self, from: &Situation, transition: TransitionId) -> Result<Situation> {
        let firing = self.fire(from.marking, transition)?;
        Ok(self.after(&from.timers, &firing))
    }

    pub(crate) fn after(&self, timers: &[Timer], firing: &Firing) -> Situation {
        let carried = |timer: &Timer| match timer.stage {
            Stage::Running if firing.interrupted[timer.transition] => Timer { stage: Stage::Interrupted, ..*timer },
            _ => *timer,
        };
        self.sample(firing.target, timers.iter().filter(|timer| firing.kept[timer.transition]).map(carried).collect())
    }

    /// The transitions that may fire at once, with their probabilities. There are none if time passes.
    pub(crate) fn choices(&self, situation: &Situation) -> Result<Vec<(TransitionId, Rational)>> {
        let due = situation.timers.iter().filter(|timer| timer.stage == Stage::Due).map(|timer| timer.transition);
        let tied: Vec<TransitionId> =
            due.filter(|transition| self.law_in(situation.marking, *transition).is_some()).collect();
        self.net().break_tie(&tied, self.tokens(situation.marking))
    }

    /// A timer that has just been sampled from a `duniform` that may be 0, with the greatest number of steps.
    fn undecided(&self, situation: &Situation) -> Option<(usize, u32)> {
        situation.timers.iter().enumerate().find_map(|(index, timer)| match self.law(timer.law) {
            Law::DiscreteUniform { low: 0, high, .. } if timer.stage == Stage::Fresh => Some((index, *high)),
            _ => None,
        })
    }

    /// Whether nothing more can happen in this instant.
    pub(crate) fn is_at_rest(&self, situation: &Situation) -> Result<bool> {
        Ok(self.undecided(situation).is_none() && self.choices(situation)?.is_empty())
    }

    /// Decides whether such a timer is 0, before any tie that it would be part of.
    fn decide(&mut self, situation: &Situation) -> Option<[(Situation, Rational); 2]> {
        let (index, high) = self.undecided(situation)?;
        let (mut now, mut later, chance) =
            (situation.clone(), situation.clone(), Rational::from(high + 1).reciprocal());
        now.timers[index].stage = Stage::Due;
        later.timers[index].law = self.number_of(&Law::DiscreteUniform { low: 1, high, step: self.net().step.clone() });
        Some([(later, Rational::ONE - &chance), (now, chance)])
    }

    pub(crate) fn instant(&mut self, start: &Situation) -> Result<Instant> {
        let mut situations = IndexSet::<Situation, FxBuildHasher>::from_iter([start.clone()]);
        let (mut rows, mut labels): (Vec<Row<Rational>>, Vec<Vec<TransitionId>>) = Default::default();
        while let Some(current) = situations.get_index(rows.len()).cloned() {
            self.require_room(situations.len() - 1, "markings that take no time in a row")?;
            if rows.len() >= FIRST_SUSPICION && rows.len().is_power_of_two() {
                self.require_bounded(&situations, &rows)?;
            }
            if let Some(cases) = self.decide(&current) {
                labels.push(Vec::new());
                rows.push(cases.map(|(case, chance)| (situations.insert_full(case).0, chance)).into());
                continue;
            }
            let choices = self.choices(&current)?;
            labels.push(choices.iter().map(|choice| choice.0).collect());
            let edge = |(transition, chance)| Ok((situations.insert_full(self.step(&current, transition)?).0, chance));
            rows.push(choices.into_iter().map(edge).collect::<Result<_>>()?);
        }

        Ok((situations, rows, labels))
    }

    /// Fails if the way to the situation that is next to be expanded can be repeated for ever with more tokens.
    fn require_bounded(&self, situations: &IndexSet<Situation, FxBuildHasher>, rows: &[Row<Rational>]) -> Result<()> {
        let path = path_back(rows.len(), |source| rows[source].iter().map(|edge| edge.0));
        let fields = |Situation { marking, timers }: &Situation| {
            let timers =
                timers.iter().flat_map(|timer| [timer.transition as u32, timer.law as u32, timer.stage as u32]);
            self.tokens(*marking).iter().copied().chain(timers).collect()
        };
        let path = path.into_iter().map(|index| fields(&situations[index]));
        self.net().require_no_pump(path, 1, "by firings that take no time")
    }

    /// Fires until time passes. Loops are summed exactly.
    pub(crate) fn settle(&mut self, start: &Situation) -> Result<Arc<Settled>> {
        if let Some(known) = self.settled.get(start) {
            return Ok(Arc::clone(known));
        }
        let (situations, rows, labels) = self.instant(start)?;
        let is_forward = rows.iter().enumerate().all(|(source, row)| row.iter().all(|edge| edge.0 > source));
        let order = if is_forward { (0..rows.len()).collect() } else { components(&rows).concat() };
        let (visits, has_loop) = match visits_in_order(&rows, &order) {
            Some(visits) => (visits, false),
            None => (self.visits_with_loops(&rows, &labels, &situations)?, true),
        };
        let mut settled = Settled { outcomes: Vec::new(), firings: Vec::new(), has_loop };
        for ((situation, count), (row, labels)) in situations.into_iter().zip(visits).zip(rows.iter().zip(labels)) {
            let firings = row
                .iter()
                .zip(labels)
                .map(|((_, chance), transition)| (situation.marking, transition, chance * &count));
            settled.firings.extend(firings);
            if row.is_empty() {
                settled.outcomes.push((situation, count));
            }
        }
        let settled = Arc::new(settled);
        self.settled.insert(start.clone(), Arc::clone(&settled));
        Ok(settled)
    }

    fn visits_with_loops(
        &self,
        rows: &[Row<Rational>],
        labels: &[Vec<TransitionId>],
        situations: &IndexSet<Situation, FxBuildHasher>,
    ) -> Result<Vec<Rational>> {
        if let Some(trap) = closed_classes(rows).into_iter().find(|class| !rows[class[0]].is_empty()) {
            let culprits: IndexSet<TransitionId> = trap.iter().flat_map(|index| &labels[*index]).copied().collect();
            return Err(self.timeless(situations[trap[0]].marking, culprits));
        }
        Ok(expected_visits(rows.to_vec(), vec![(0, Rational::ONE)], &mut { Operations::UNLIMITED }).unwrap_or_default())
    }

    pub(crate) fn timeless(&self, marking: MarkingId, culprits: impl IntoIterator<Item = TransitionId>) -> Error {
        let (marking, culprits) = (self.marking(marking), self.net().names(culprits));
        Error::new(
            ErrorKind::Timeless,
            format!("time cannot pass: from marking {marking}, the firings of {culprits} never end"),
        )
        .with_help("give one of them a delay, or a guard that ends the loop")
    }
}

/// The probability of passing each situation, unless an edge leads backwards in `order`.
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
