//! The one firing rule: what is enabled, who wins a tie, what a firing does, and which timers survive it.

use std::borrow::Cow;

use fixedbitset::FixedBitSet;

use crate::net::model::token_count;
use crate::net::{Law, Multiplicity, Net, Policy, Semantics, Shock, TransitionId, TransitionRule};
use crate::number::Rational;
use crate::{Error, Result};

/// The markings that a firing or a shock passes through.
#[derive(Debug, Default)]
pub(crate) struct MarkingChange {
    pub(crate) after: Vec<u32>,
    /// The intermediate markings in which a transition must be enabled to keep its timer, one after the other.
    stages: Vec<u32>,
    fired: Option<TransitionId>,
}

/// What a firing does to the timer of another transition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TimerFate {
    Lost,
    Kept,
    /// Kept, but its discrete delay loses the step in progress or, under `pri`, all its progress.
    Interrupted,
}

/// What a firing does.
#[derive(Debug)]
pub(crate) struct FiringEffect {
    pub(crate) tokens: Vec<u32>,
    /// The transitions with memory that keep their timers, if they have any.
    pub(crate) kept: FixedBitSet,
    /// Those of them that are [interrupted](TimerFate::Interrupted).
    pub(crate) interrupted: FixedBitSet,
    /// For each transition with several timers, the most that survive. The timer that has fired is gone in any case.
    pub(crate) survivors: Vec<(TransitionId, u32)>,
}

impl Multiplicity {
    #[inline]
    fn count(&self, tokens: &[u32]) -> Result<u32> {
        match self {
            Self::Fixed(count) => Ok(*count),
            Self::Varying(term, span) => token_count(&term.in_marking(tokens)?).map_err(|error| error.at(span)),
        }
    }
}

impl TransitionRule {
    /// Constant arcs come first and varying ones last, so that arcs can protect a guard and a guard can protect arcs.
    #[inline]
    fn is_enabled(&self, tokens: &[u32]) -> Result<bool> {
        if self.inputs.iter().any(|(place, arc)| matches!(arc, Multiplicity::Fixed(count) if tokens[*place] < *count)) {
            return Ok(false);
        }
        if let Some(guard) = &self.guard
            && guard.in_marking(tokens)?.is_zero()
        {
            return Ok(false);
        }
        for (place, arc) in &self.inputs {
            if tokens[*place] < arc.count(tokens)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The least of the servers and the enabling degree, which is how many times the input arcs could be served at once.
    fn busy_servers(&self, tokens: &[u32]) -> Result<u32> {
        if !self.is_enabled(tokens)? {
            return Ok(0);
        }
        let mut busy = self.servers;
        for (place, arc) in &self.inputs {
            busy = busy.min(tokens[*place].checked_div(arc.count(tokens)?).unwrap_or(u32::MAX));
        }
        match busy {
            u32::MAX => Err(Error::invalid("infinitely many timers, since no input arc needs a token,")),
            _ => Ok(busy),
        }
    }

    /// Fires from `before` into `tokens`, and adds the markings in between that count to `stages`.
    fn fire(&self, before: &[u32], tokens: &mut Vec<u32>, semantics: Semantics, stages: &mut Vec<u32>) -> Result<()> {
        before.clone_into(tokens);
        for (place, arc) in &self.inputs {
            tokens[*place] -= arc.count(before)?;
        }
        if !self.inputs.is_empty() && semantics != Semantics::Atomic {
            stages.extend_from_slice(tokens);
        }
        for (place, arc) in &self.outputs {
            let sum = tokens[*place].checked_add(arc.count(before)?);
            tokens[*place] = sum.ok_or_else(|| Error::limit(format!("a token count above {}", u32::MAX)))?;
        }
        if !self.updates.is_empty() {
            if semantics == Semantics::Intermediate {
                stages.extend_from_slice(tokens);
            }
            assign(&self.updates, tokens)?;
        }
        Ok(())
    }
}

fn assign(updates: &[(usize, Multiplicity)], tokens: &mut [u32]) -> Result<()> {
    let counts: Vec<u32> = updates.iter().map(|(_, value)| value.count(tokens)).collect::<Result<_>>()?;
    updates.iter().zip(counts).for_each(|((place, _), count)| tokens[*place] = count);
    Ok(())
}

impl Net {
    /// Says in which transition and marking an error arose.
    fn locate(&self, transition: TransitionId, tokens: &[u32]) -> impl FnOnce(Error) -> Error {
        move |error| {
            let context = format!("in transition `{}` in marking {}", self.name(transition), self.marking(tokens));
            error.with_context(context).at(&self.rules[transition].span)
        }
    }

    #[inline]
    pub(crate) fn is_enabled(&self, transition: TransitionId, tokens: &[u32]) -> Result<bool> {
        self.rules[transition].is_enabled(tokens).map_err(self.locate(transition, tokens))
    }

    /// How many timers a transition runs in a marking.
    pub(crate) fn busy_servers(&self, transition: TransitionId, tokens: &[u32]) -> Result<u32> {
        self.rules[transition].busy_servers(tokens).map_err(self.locate(transition, tokens))
    }

    /// The rate at which the timers of an enabled transition run down.
    pub(crate) fn speed(&self, transition: TransitionId, tokens: &[u32]) -> Result<Rational> {
        let Some((term, span)) = &self.rules[transition].speed else { return Ok(Rational::ONE) };
        let checked = term.in_marking(tokens).and_then(|speed| match speed.is_negative() {
            true => Err(Error::invalid(format!("a negative speed, {speed},")).at(span)),
            false => Ok(speed),
        });
        checked.map_err(self.locate(transition, tokens))
    }

    /// The factor on the rate of an enabled exponential transition: its busy servers times their speed.
    pub(crate) fn total_speed(&self, transition: TransitionId, tokens: &[u32]) -> Result<Rational> {
        Ok(self.speed(transition, tokens)? * Rational::from(self.busy_servers(transition, tokens)?))
    }

    /// The law of a timer that is sampled in this marking, and a note if its density had to be scaled. An exponential
    /// law stands for all the timers of its transition, so its rate includes their number and their speed.
    pub(crate) fn law(&self, transition: TransitionId, tokens: &[u32]) -> Result<(Cow<'_, Law>, Option<String>)> {
        let (law, note) = self.law_of_one_timer(transition, tokens)?;
        Ok(match &*law {
            Law::Exponential(rate) if self.rules[transition].has_servers_or_speed() => {
                (Cow::Owned(Law::Exponential(rate * self.total_speed(transition, tokens)?)), note)
            }
            _ => (law, note),
        })
    }

    fn law_of_one_timer(&self, transition: TransitionId, tokens: &[u32]) -> Result<(Cow<'_, Law>, Option<String>)> {
        let rule = &self.rules[transition];
        if let Some(law) = &rule.law {
            return Ok((Cow::Borrowed(law), None));
        }
        let (law, note) = rule.delay.law(tokens, &self.step).map_err(self.locate(transition, tokens))?;
        Ok((
            Cow::Owned(law),
            note.map(|note| format!("the density of `{}` in marking {} {note}", rule.name, self.marking(tokens))),
        ))
    }

    /// The shortest time scale among the delays. It is proportional to the model's unit of time and independent of the
    /// order of the transitions, so heuristics that measure in it choose alike for equivalent models.
    pub(crate) fn time_unit(&self) -> Rational {
        let laws = (0..self.rules.len()).filter_map(|transition| self.law_of_one_timer(transition, &self.initial).ok());
        laws.filter_map(|(law, _)| law.time_scale()).min().unwrap_or(Rational::ONE)
    }

    /// Fires an enabled transition into `change`, whose memory is used again.
    #[inline]
    pub(crate) fn fire_into(&self, transition: TransitionId, before: &[u32], change: &mut MarkingChange) -> Result<()> {
        let MarkingChange { after, stages, fired } = change;
        stages.clear();
        *fired = Some(transition);
        self.rules[transition].fire(before, after, self.semantics, stages).map_err(self.locate(transition, before))
    }

    /// Whether a firing discards the timers of a transition, whatever it does to the marking.
    #[inline]
    fn discards(&self, fired: TransitionId, transition: TransitionId) -> bool {
        let fired = &self.rules[fired];
        self.rules[transition].policy == Policy::Resample && !fired.is_silent || fired.resets.contains(&transition)
    }

    /// What a change does to the timer of a transition with one server, if it has one.
    #[inline]
    pub(crate) fn fate(&self, transition: TransitionId, before: &[u32], change: &MarkingChange) -> Result<TimerFate> {
        let rule = &self.rules[transition];
        let is_lost = |fired: TransitionId| fired == transition || self.discards(fired, transition);
        if change.fired.is_some_and(is_lost) {
            return Ok(TimerFate::Lost);
        }
        if rule.policy == Policy::Prs && !rule.delay.is_discrete() {
            return Ok(TimerFate::Kept);
        }
        for tokens in [before, &change.after].into_iter().chain(change.stages.chunks(before.len().max(1))) {
            if !self.is_enabled(transition, tokens)? {
                let is_kept = matches!(rule.policy, Policy::Prs | Policy::Pri);
                return Ok(if is_kept { TimerFate::Interrupted } else { TimerFate::Lost });
            }
        }
        Ok(TimerFate::Kept)
    }

    /// Fires an enabled transition.
    pub(crate) fn fire(&self, transition: TransitionId, before: &[u32]) -> Result<FiringEffect> {
        let mut change = MarkingChange::default();
        self.fire_into(transition, before, &mut change)?;
        self.effect(before, change)
    }

    /// Applies assignments that come from outside the net, all in one stage.
    pub(crate) fn shock(&self, shock: &Shock, before: &[u32]) -> Result<FiringEffect> {
        let mut after = before.to_vec();
        let locate =
            |error: Error| error.with_context(format_args!("in the shock to marking {}", self.marking(before)));
        assign(&shock.0, &mut after).map_err(locate)?;
        self.effect(before, MarkingChange { after, ..MarkingChange::default() })
    }

    fn effect(&self, before: &[u32], change: MarkingChange) -> Result<FiringEffect> {
        let [mut kept, mut interrupted] = [(); 2].map(|()| FixedBitSet::with_capacity(self.rules.len()));
        let mut survivors = Vec::new();
        for transition in (0..self.rules.len()).filter(|transition| self.rules[*transition].has_memory()) {
            if self.rules[transition].servers > 1 {
                let count = self.survivors(transition, before, &change)?;
                kept.set(transition, count > 0);
                survivors.push((transition, count));
                continue;
            }
            let fate = self.fate(transition, before, &change)?;
            kept.set(transition, fate != TimerFate::Lost);
            interrupted.set(transition, fate == TimerFate::Interrupted);
        }
        Ok(FiringEffect { tokens: change.after, kept, interrupted, survivors })
    }

    /// The most timers of a transition that outlast a change: the fewest that it runs in any marking on the way.
    fn survivors(&self, transition: TransitionId, before: &[u32], change: &MarkingChange) -> Result<u32> {
        let mut markings = [before, &change.after].into_iter().chain(change.stages.chunks(before.len().max(1)));
        let most = if change.fired.is_some_and(|fired| self.discards(fired, transition)) { 0 } else { u32::MAX };
        markings.try_fold(most, |fewest, tokens| Ok(fewest.min(self.busy_servers(transition, tokens)?)))
    }

    pub(crate) fn can_stop(&self) -> bool {
        self.stop.is_some()
    }

    /// Whether the net has been told to stop in this marking.
    pub(crate) fn is_stopped(&self, tokens: &[u32]) -> Result<bool> {
        let value = self.stop.as_ref().map(|condition| condition.in_marking(tokens)).transpose();
        let locate = |error: Error| error.with_context(format_args!("in marking {}", self.marking(tokens)));
        Ok(value.map_err(locate)?.is_some_and(|value| !value.is_zero()))
    }

    /// Who fires, and with what positive probability, among enabled transitions whose timers run out together.
    pub(crate) fn break_tie(&self, tied: &[TransitionId], tokens: &[u32]) -> Result<Vec<(TransitionId, Rational)>> {
        if let [alone] = tied {
            return Ok(vec![(*alone, Rational::ONE)]);
        }
        let highest = tied.iter().map(|transition| self.rules[*transition].priority).max();
        let contenders = || tied.iter().copied().filter(|transition| Some(self.rules[*transition].priority) == highest);
        let mut weights = Vec::new();
        for transition in contenders() {
            let (weight, span) = &self.rules[transition].weight;
            let weight = weight.in_marking(tokens).and_then(|weight| match weight.is_negative() {
                true => Err(Error::invalid(format!("a negative weight, {weight},")).at(span)),
                false => Ok(weight),
            });
            weights.push((transition, weight.map_err(self.locate(transition, tokens))?));
        }
        weights.retain(|(_, weight)| !weight.is_zero());
        if let (true, Some(first)) = (weights.is_empty(), contenders().next()) {
            let message = format!(
                "a tie in marking {} cannot be broken: every weight is 0 ({})",
                self.marking(tokens),
                self.names(contenders())
            );
            return Err(Error::invalid(message).at(&self.rules[first].weight.1));
        }
        let total: Rational = weights.iter().map(|(_, weight)| weight).sum();
        Ok(weights.into_iter().map(|(transition, weight)| (transition, weight / &total)).collect())
    }
}
