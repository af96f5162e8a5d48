//! The discrete part of the classes: markings with their timers, and what may fire there.

use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use crate::markov::{ParametricMatrix, Row};
use crate::net::{
    InstantState, Law, LawId, MarkingId, NetFormulas, PhaseStep, Reachability, Timer, TimerStatus, TransitionId,
};
use crate::number::{Rational, Scalar};
use crate::solution::Options;
use crate::symbolic::{Bound, Fraction, ParametricCurve, ParametricFunction, Region};
use crate::{Error, Refusal, Result};

/// The tag of a phase-type timer is this plus its phase. That of a general one is its position among them, from 1.
const FIRST_PHASE: u32 = 1 << 20;
/// The most states of the Markov chain within one class.
const MAX_CHAIN: usize = 500;

/// The delay of a general timer.
pub(super) enum GeneralDelay {
    Fixed(Bound),
    Continuous { density: ParametricCurve, survival: ParametricCurve },
}

impl GeneralDelay {
    /// The greatest value, if there is one.
    pub(super) fn end(&self) -> Option<&Bound> {
        match self {
            Self::Fixed(duration) => Some(duration),
            Self::Continuous { density, .. } => density.0.last()?.1.as_ref(),
        }
    }
}

/// What follows a firing until time passes again.
#[derive(Default)]
pub(super) struct Outcomes {
    /// A general timer that runs on has kept its tag, and one that has been sampled is fresh.
    pub(super) states: Vec<(InstantState, Fraction)>,
    /// The mean number of firings that each reward counts.
    pub(super) counts: Vec<(usize, Fraction)>,
}

/// An exponential firing, or the end of a phase.
pub(super) struct Event {
    pub(super) transition: TransitionId,
    pub(super) rate: Fraction,
    pub(super) outcomes: Outcomes,
}

pub(super) fn no_formula(refusal: Refusal, reason: impl std::fmt::Display) -> Error {
    Error::not_applicable(refusal, format!("there is no formula: {reason}"))
}

/// The general timers of a state in which time passes.
pub(super) fn general_timers(state: &InstantState) -> impl Iterator<Item = &Timer> {
    state.timers.iter().filter(|timer| timer.tag < FIRST_PHASE)
}

pub(super) struct States<'a> {
    pub(super) graph: Reachability,
    pub(super) formulas: &'a NetFormulas,
    pub(super) region: &'a Region,
    pub(super) options: &'a Options,
    /// Otherwise a phase-type delay is a general one with its density.
    expands_phases: bool,
    delays: FxHashMap<(TransitionId, LawId), Rc<GeneralDelay>>,
    events: FxHashMap<InstantState, Rc<[Event]>>,
    occupancies: FxHashMap<InstantState, Rc<[(InstantState, ParametricFunction)]>>,
}

impl<'a> States<'a> {
    pub(super) fn new(
        graph: Reachability,
        formulas: &'a NetFormulas,
        region: &'a Region,
        options: &'a Options,
        expands_phases: bool,
    ) -> Self {
        let (delays, events, occupancies) = Default::default();
        Self { graph, formulas, region, options, expands_phases, delays, events, occupancies }
    }

    pub(super) fn delay(&mut self, timer: &Timer) -> Result<Rc<GeneralDelay>> {
        if let Some(known) = self.delays.get(&(timer.transition, timer.law)) {
            return Ok(Rc::clone(known));
        }
        let (rule, law) = (&self.graph.net().rules[timer.transition], self.graph.law(timer.law));
        let unfit = |reason: &str| {
            no_formula(Refusal::Delay, format_args!("the delay of `{}` {reason}", rule.name)).at(&rule.delay.span)
        };
        if rule.delay.follows_marking() || rule.speed.is_some() {
            return Err(unfit("changes its pace with the marking"));
        }
        let continuous = |[density, survival]: [ParametricCurve; 2]| GeneralDelay::Continuous { density, survival };
        let delay = match (law, self.formulas.arguments(timer.transition, &[])?.as_deref()) {
            (Law::Fixed(duration), None) => GeneralDelay::Fixed(duration.clone().into()),
            (Law::Fixed(_), Some([duration])) => GeneralDelay::Fixed(self.region.bound(duration)),
            (Law::Uniform { .. }, Some([low, high])) => {
                let [low, high] = [low, high].map(|own| self.region.bound(own));
                // The delay exists only where its bounds are in order, which these comparisons record.
                _ = [self.region.compare(&Bound::zero(), &low), self.region.compare(&low, &high)];
                continuous(ParametricCurve::uniform(low, high))
            }
            (Law::Erlang { stages, .. }, Some([_, rate])) if rule.delay.erlang_stages.is_none() => {
                continuous(erlang(*stages, rate))
            }
            (_, Some(_)) => return Err(unfit("has no density as a formula")),
            (_, None) => {
                let density = law.expolynomial_density().ok_or_else(|| unfit("is neither fixed nor expolynomial"))?;
                continuous([&density, &density.survival()].map(ParametricCurve::from))
            }
        };
        Ok(Rc::clone(self.delays.entry((timer.transition, timer.law)).or_insert(delay.into())))
    }

    /// The steps of a phase-type timer that have a positive rate or probability: its starts, or else its moves from a phase.
    fn phase_steps(
        &self,
        marking: MarkingId,
        timer: &Timer,
        phase: Option<usize>,
    ) -> Result<Vec<(PhaseStep, Fraction)>> {
        let rule = &self.graph.net().rules[timer.transition];
        let law =
            self.graph.law_in(marking, timer.transition).filter(|_| rule.delay.follows_marking()).unwrap_or(timer.law);
        let steps: Vec<(PhaseStep, Rational)> = match (self.graph.law(law), phase) {
            (Law::Phases(phases), None) => phases
                .initial
                .iter()
                .cloned()
                .enumerate()
                .map(|(own, chance)| (PhaseStep::Start(own), chance))
                .collect(),
            (Law::Phases(phases), Some(phase)) => {
                let moves =
                    phases.moves[phase].iter().map(|(next, rate)| (PhaseStep::Move(phase, Some(*next)), rate.clone()));
                moves.chain([(PhaseStep::Move(phase, None), phases.exits[phase].clone())]).collect()
            }
            (Law::Erlang { stages, rate }, Some(phase)) => {
                vec![(PhaseStep::Move(phase, Some(phase + 1).filter(|next| *next < *stages as usize)), rate.clone())]
            }
            _ => vec![(PhaseStep::Start(0), Rational::ONE)],
        };
        let formula = |(step, value): (PhaseStep, Rational)| match (step, self.graph.law(law)) {
            (PhaseStep::Start(_), Law::Erlang { .. }) => Ok((step, Fraction::one())),
            _ => {
                Ok((step, self.formulas.step(&rule.delay, timer.transition, self.graph.tokens(marking), step, &value)?))
            }
        };
        steps.into_iter().filter(|own| own.1.is_positive()).map(formula).collect()
    }

    /// Follows the instant from some states to its end. `fired` is a firing that has led to them.
    fn settle(
        &mut self,
        starts: impl IntoIterator<Item = (InstantState, Rational)>,
        fired: Option<(MarkingId, TransitionId)>,
    ) -> Result<Outcomes> {
        let (mut found, mut firings) =
            (Outcomes::default(), Vec::from_iter(fired.map(|own| (own.0, own.1, Fraction::one()))));
        for (start, share) in starts {
            self.graph.settle(&start)?;
            let (settled, share) = (self.graph.settle_with(self.formulas, &start)?, Fraction::from(share));
            firings.extend(
                settled
                    .firings
                    .into_iter()
                    .map(|(marking, transition, count)| (marking, transition, count.times(&share))),
            );
            for (state, chance) in settled.outcomes {
                found.states.extend(self.with_first_phases(state, chance.times(&share))?);
            }
        }
        for (marking, transition, count) in firings {
            for reward in (0..self.formulas.rewards.len())
                .filter(|own| self.formulas.rewards[*own].transition == Some(transition))
            {
                found.counts.push((reward, count.times(&self.formulas.reward(reward, self.graph.tokens(marking))?)));
            }
        }
        Ok(found)
    }

    /// Draws the first phase of each phase-type timer that has just been sampled.
    fn with_first_phases(&self, state: InstantState, chance: Fraction) -> Result<Vec<(InstantState, Fraction)>> {
        let mut cases = vec![(state.clone(), chance)];
        for (index, timer) in state.timers.iter().enumerate() {
            let has_phases =
                self.expands_phases && matches!(self.graph.law(timer.law), Law::Erlang { .. } | Law::Phases(_));
            if !has_phases && self.graph.law_in(state.marking, timer.transition).is_none() {
                let name = self.graph.net().name(timer.transition);
                return Err(no_formula(Refusal::InterruptedTimer, format_args!("the timer of `{name}` pauses")));
            }
            if has_phases && timer.stage == TimerStatus::Fresh {
                let starts = self.phase_steps(state.marking, timer, None)?;
                let started = |(mut state, chance): (InstantState, Fraction), (step, share): &(PhaseStep, Fraction)| {
                    let (PhaseStep::Start(phase) | PhaseStep::Move(phase, _)) = step;
                    state.timers[index] =
                        Timer { stage: TimerStatus::Running, tag: FIRST_PHASE + *phase as u32, ..*timer };
                    (state, chance.times(share))
                };
                cases = cases.iter().flat_map(|case| starts.iter().map(|start| started(case.clone(), start))).collect();
            }
        }
        cases.iter_mut().for_each(|case| case.0.timers.sort_unstable());
        Ok(cases)
    }

    /// Where the net is when time first passes.
    pub(super) fn start(&mut self) -> Result<Outcomes> {
        let initial = self.graph.initial()?;
        self.settle([(initial, Rational::ONE)], None)
    }

    /// What follows when the timers that pass the test run out.
    pub(super) fn expire(&mut self, state: &InstantState, mut is_due: impl FnMut(&Timer) -> bool) -> Result<Outcomes> {
        let mut state = state.clone();
        state.timers.iter_mut().filter(|timer| is_due(timer)).for_each(|timer| timer.stage = TimerStatus::Due);
        state.timers.sort_unstable();
        self.settle([(state, Rational::ONE)], None)
    }

    pub(super) fn events(&mut self, state: &InstantState) -> Result<Rc<[Event]>> {
        if let Some(known) = self.events.get(state) {
            return Ok(Rc::clone(known));
        }
        let (mut events, marking) = (Vec::new(), state.marking);
        for &(transition, law) in self.graph.enabled(marking).clone().iter() {
            let Law::Exponential(rate) = self.graph.law(law) else { continue };
            let delay = &self.graph.net().rules[transition].delay;
            let own =
                self.formulas.step(delay, transition, self.graph.tokens(marking), PhaseStep::Move(0, None), rate)?;
            // The rate of the law has the servers and the speed as a factor, which is a number.
            let Some(factor) = self
                .formulas
                .at_point(&own)
                .and_then(|own| rate.checked_div(&own.to_rational()?))
                .filter(Rational::is_positive)
            else {
                continue;
            };
            let starts = self.graph.step(state, transition)?;
            events.push(Event {
                transition,
                rate: own.times(&factor.into()),
                outcomes: self.settle(starts, Some((marking, transition)))?,
            });
        }
        for (index, timer) in state.timers.iter().enumerate().filter(|own| own.1.tag >= FIRST_PHASE) {
            let speed =
                self.graph.law_in(marking, timer.transition).map(|_| self.graph.speed(marking, timer.transition));
            let Some(speed) = speed.filter(Rational::is_positive) else { continue };
            for (step, rate) in self.phase_steps(marking, timer, Some((timer.tag - FIRST_PHASE) as usize))? {
                let mut next = state.clone();
                match step {
                    PhaseStep::Move(_, Some(phase)) => next.timers[index].tag = FIRST_PHASE + phase as u32,
                    _ => next.timers[index].stage = TimerStatus::Due,
                }
                next.timers.sort_unstable();
                let outcomes = self.settle([(next, Rational::ONE)], None)?;
                events.push(Event { transition: timer.transition, rate: rate.times(&speed.clone().into()), outcomes });
            }
        }
        Ok(Rc::clone(self.events.entry(state.clone()).or_insert(events.into())))
    }

    /// The probability of each state over time, for as long as the same general timers run.
    pub(super) fn occupancy(&mut self, start: &InstantState) -> Result<Rc<[(InstantState, ParametricFunction)]>> {
        if let Some(known) = self.occupancies.get(start) {
            return Ok(Rc::clone(known));
        }
        let (mut states, mut rows) = (IndexSet::from([start.clone()]), Vec::<Row<Fraction>>::new());
        while let Some(state) = states.get_index(rows.len()).cloned() {
            if states.len() > MAX_CHAIN {
                return Err(no_formula(
                    Refusal::TooCostly,
                    format_args!("exponential firings lead through more than {MAX_CHAIN} states"),
                ));
            }
            let mut row = Vec::new();
            for Event { rate, outcomes, .. } in self.events(&state)?.iter() {
                let within = outcomes.states.iter().filter(|own| general_timers(&own.0).eq(general_timers(start)));
                row.extend(within.map(|(next, chance)| (states.insert_full(next.clone()).0, rate.times(chance))));
                row.push((rows.len(), rate.negated()));
            }
            rows.push(row);
        }
        let budget = &self.options.budget;
        let functions = ParametricMatrix::new(rows, self.region, budget)?.exponential(0, self.region, budget)?;
        Ok(Rc::clone(self.occupancies.entry(start.clone()).or_insert(states.into_iter().zip(functions).collect())))
    }
}

/// The density and the survival function, which is the sum of the Poisson terms `(rate x)^k exp(-rate x) / k!`.
fn erlang(stages: u32, rate: &Fraction) -> [ParametricCurve; 2] {
    let terms = (0..stages).scan(Fraction::one(), |factor, power| {
        let term = ParametricFunction::term(&rate.negated(), power).scaled(factor);
        *factor = factor.times(rate).over(&Rational::from(power + 1).into());
        Some(term)
    });
    let terms: Vec<_> = terms.collect();
    [terms[terms.len() - 1].scaled(rate), ParametricFunction::total(terms)].map(ParametricCurve::from_zero)
}
