//! The working memory of one thread of the search, and the steps that all kinds of edges have in common.
//!
//! The other methods of the generator are layered on these: `symbolic` and `clock`, then `firing`, then `ticks`, and on
//! top `successors`.

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::context::{SearchContext, locked};
use super::edge_buffer::SourceState;
use super::enabling::EnabledSet;
use super::label::{Label, LabelFormulas, TimerLimit};
use super::slots::TimerSlot;
use crate::net::{Law, LawId, MarkingChange, PhaseStep, Reachability, TransitionId};
use crate::number::{Rational, Scalar};
use crate::symbolic::Fraction;
use crate::{Error, Refusal, Result};

/// A generator empties its cache of vanishing markings once it has this many, which bounds its memory.
pub(super) const MAX_CACHED_MARKINGS: usize = 100_000;
/// Adding an edge is faster than reading the clock, so the budget is polled once in this many combinations of phases.
const COMBINATIONS_PER_POLL: usize = 1024;

/// Finds the edges out of states. Each thread has its own.
pub(super) struct SuccessorGenerator<'a> {
    pub(super) shared: &'a SearchContext<'a>,
    /// The firing rule, with a cache of the markings that instants have passed through.
    pub(super) graph: Reachability,
    /// Warnings of immediate firings whose order matters, if they are sought.
    pub(super) confusions: Vec<String>,
    pub(super) enabling: EnabledSet,
    pub(super) formulas: EdgeFormulas,
    /// The most firings that an edge has stood for.
    pub(super) longest_instant: usize,
    /// The effect of the firing in hand. It is kept here so that its buffers are reused.
    pub(super) change: MarkingChange,
    /// The fields of the timers in the target of the edge in hand.
    pub(super) timers: Vec<u32>,
    pub(super) numbers: NumberCache,
}

/// One thread's copy of the shared numbers of labels and laws, which spares it the locks.
pub(super) struct NumberCache {
    labels: FxHashMap<Label, u32>,
    /// The last label of each transition, which its next edge nearly always has too. The last entry is for the edges
    /// that belong to no single transition.
    recent: Vec<Option<(Label, u32)>>,
    /// The shared number of each law of the generator's own graph. `own_laws` is the inverse.
    shared_laws: FxHashMap<LawId, usize>,
    own_laws: FxHashMap<usize, LawId>,
    /// For each token move, the set of timers that it retained last, and the number of the label with that set.
    pub(super) token_moves: Vec<Option<(u8, u32)>>,
}

impl NumberCache {
    fn new(transitions: usize) -> Self {
        Self {
            labels: FxHashMap::default(),
            recent: vec![None; transitions + 1],
            shared_laws: FxHashMap::default(),
            own_laws: FxHashMap::default(),
            token_moves: vec![None; transitions],
        }
    }
}

/// The formulas of the edge in hand. They stay empty unless the net has symbolic parameters.
#[derive(Default)]
pub(super) struct EdgeFormulas {
    /// A stack of the factors of its weight.
    factors: Vec<Fraction>,
    /// The probability of each tangible outcome of the instant in hand.
    pub(super) outcomes: Vec<Fraction>,
    /// Pairs of an impulse reward and the mean number of firings in that instant that it counts.
    pub(super) counts: Vec<(usize, Fraction)>,
}

impl EdgeFormulas {
    fn form(&self) -> LabelFormulas {
        LabelFormulas {
            weight: self.factors.iter().fold(Fraction::one(), |product, factor| product.times(factor)),
            counts: self.counts.clone(),
        }
    }
}

/// The phases that one timer may enter. Each has a positive probability, with its formula if the net is symbolic.
pub(super) struct PhaseChoices {
    pub(super) slot: TimerSlot,
    pub(super) phases: SmallVec<[(usize, Rational, Option<Fraction>); 2]>,
}

impl<'a> SuccessorGenerator<'a> {
    pub(super) fn new(shared: &'a SearchContext<'a>) -> Self {
        Self {
            shared,
            graph: Reachability::new(shared.net, shared.max_states.min(10 * MAX_CACHED_MARKINGS)),
            confusions: Vec::new(),
            formulas: EdgeFormulas::default(),
            longest_instant: 1,
            enabling: EnabledSet::new(shared.net),
            change: MarkingChange::default(),
            timers: vec![0; shared.first_extents().count()],
            numbers: NumberCache::new(shared.net.rules.len()),
        }
    }

    pub(super) fn notes(&self) -> Vec<String> {
        self.graph.notes().to_vec()
    }

    /// The law that a timer was sampled from if the state records one, and otherwise its law in the state's marking.
    pub(super) fn current_law(
        &mut self,
        transition: TransitionId,
        slot: Option<TimerSlot>,
        source: &SourceState<'_>,
    ) -> Result<LawId> {
        match slot.and_then(|slot| slot.law(source.fields)) {
            Some(sampled) => Ok(self.own_law(sampled)),
            None => self.graph.intern_law(transition, source.tokens),
        }
    }

    /// Appends `count` to `counts` for each impulse reward that counts a firing of `transition` from this marking.
    #[inline]
    pub(super) fn count_firing(
        &self,
        counts: &mut Vec<(usize, Rational)>,
        tokens: &[u32],
        transition: TransitionId,
        count: &Rational,
    ) -> Result<()> {
        let SearchContext { net, counting_rewards, .. } = self.shared;
        for reward in &counting_rewards[transition] {
            if net.rewards[*reward].estimate(net, tokens)? != 0.0 {
                counts.push((*reward, count.clone()));
            }
        }
        Ok(())
    }

    /// The shared number of a law of the generator's graph. Fails for a discrete law that would be a general timer.
    pub(super) fn shared_law(&mut self, slot: &TimerSlot, own: LawId) -> Result<usize> {
        if let Some(known) = self.numbers.shared_laws.get(&own) {
            return Ok(*known);
        }
        let (law, rule) = (self.graph.law(own), &self.shared.net.rules[slot.transition]);
        let is_lattice =
            matches!(law, Law::Geometric { .. } | Law::DiscreteUniform { .. } | Law::DiscretePhases { .. });
        if is_lattice && slot.is_general && self.shared.timer_limit != TimerLimit::None {
            let message =
                format!("this method cannot treat the discrete delay `{}` of `{}`", rule.delay.family, rule.name);
            return Err(Error::not_applicable(Refusal::Delay, message).at(&rule.delay.span));
        }
        Ok(*self.numbers.shared_laws.entry(own).or_insert(locked(&self.shared.laws).insert_full(law.clone()).0))
    }

    fn own_law(&mut self, shared: usize) -> LawId {
        *self.numbers.own_laws.entry(shared).or_insert_with(|| self.graph.number_of(&locked(&self.shared.laws)[shared]))
    }

    /// The shared number of a label, to which the formulas in hand are attached. `hint` is the transition that the edge
    /// belongs to, or the number of transitions if there is no single one.
    #[inline]
    pub(super) fn label_number(&mut self, hint: usize, mut label: Label) -> u32 {
        label.form = self.shared.net.formulas.as_ref().map(|_| self.formulas.form().into());
        match &self.numbers.recent[hint] {
            Some((known, number)) if *known == label => *number,
            _ => {
                let number = self.numbers.labels.get(&label).copied().unwrap_or_else(|| {
                    let number = locked(&self.shared.labels).insert_full(label.clone()).0 as u32;
                    self.numbers.labels.insert(label.clone(), number);
                    number
                });
                self.numbers.recent[hint] = Some((label, number));
                number
            }
        }
    }

    /// The formula of the rate or probability `value` of a step of a timer, if the net has symbolic parameters.
    #[inline]
    pub(super) fn step_formula(
        &self,
        transition: TransitionId,
        tokens: &[u32],
        step: PhaseStep,
        value: &Rational,
    ) -> Result<Option<Fraction>> {
        let Some(formulas) = &self.shared.net.formulas else { return Ok(None) };
        let (net, rule) = (self.shared.net, &self.shared.net.rules[transition]);
        let is_scaled = rule.has_servers_or_speed() && matches!(step, PhaseStep::Move(..));
        let factor = if is_scaled { net.total_speed(transition, tokens)? } else { Rational::ONE };
        let form = formulas.step(&rule.delay, transition, tokens, step, &(value / &factor))?.times(&factor.into());
        if formulas.at_point(&form) != Some(value.clone().into()) {
            let message = format!(
                "`{}` reads its symbolic arguments in a marking that takes no time",
                self.shared.net.name(transition)
            );
            return Err(Error::not_applicable(Refusal::NoClosedForm, message));
        }
        Ok(Some(form))
    }

    /// Runs `add` with one more factor in the formulas of the weights.
    #[inline]
    pub(super) fn with_factor(
        &mut self,
        factor: Option<Fraction>,
        add: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let Some(factor) = factor else { return add(self) };
        self.formulas.factors.push(factor);
        let outcome = add(self);
        self.formulas.factors.pop();
        outcome
    }

    /// Calls `add` for each way to pick one phase for every timer, with the last timer varying fastest. It passes the
    /// position of each timer's pick, and `weight` times the probabilities of all the picks.
    pub(super) fn for_each_combination(
        &mut self,
        timers: &[PhaseChoices],
        weight: &Rational,
        mut add: impl FnMut(&mut Self, &[usize], &Rational) -> Result<()>,
    ) -> Result<()> {
        debug_assert!(timers.iter().all(|timer| timer.phases.iter().map(|phase| &phase.1).sum::<Rational>().is_one()));
        let outer_factors = self.formulas.factors.len();
        let mut picks: SmallVec<[usize; 8]> = smallvec![0; timers.len()];
        // Entry `k` includes the picks of the first `k` timers, so only the products after a changed pick are redone.
        let mut weights: SmallVec<[Rational; 8]> = smallvec![weight.clone()];
        for count in 1usize.. {
            for timer in weights.len() - 1..timers.len() {
                let (_, chance, formula) = &timers[timer].phases[picks[timer]];
                weights.push(&weights[timer] * chance);
                self.formulas.factors.extend(formula.clone());
            }
            add(self, &picks, &weights[timers.len()])?;
            let Some(timer) = (0..timers.len()).rfind(|timer| picks[*timer] + 1 < timers[*timer].phases.len()) else {
                break;
            };
            picks[timer] += 1;
            picks[timer + 1..].fill(0);
            weights.truncate(timer + 1);
            self.formulas.factors.truncate(outer_factors + timer);
            if count.is_multiple_of(COMBINATIONS_PER_POLL) {
                self.shared.budget.poll()?;
            }
        }
        self.formulas.factors.truncate(outer_factors);
        Ok(())
    }
}
