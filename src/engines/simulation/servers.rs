//! The timers of a transition with several servers or a speed.
//!
//! The inner loop knows one timer for each transition, in real time. Here that is the *first* to run out, and the others
//! wait beside it.

use std::cmp::Ordering;

use rand::RngExt;

use super::random::Random;
use super::timer::{ExactInstant, SampledTimer, TimeFactor};
use super::variates::DelaySampler;
use crate::net::{LawId, TransitionId};
use crate::number::Rational;

#[derive(Clone, Default, PartialEq)]
pub(super) enum Speed {
    #[default]
    One,
    Zero,
    /// The speed, and its reciprocal.
    Other(Box<[TimeFactor; 2]>),
}

impl Speed {
    pub(super) fn new(speed: Rational) -> Self {
        match speed {
            _ if speed.is_zero() => Self::Zero,
            _ if speed.is_one() => Self::One,
            _ => Self::Other([speed.clone(), speed.reciprocal()].map(TimeFactor::new).into()),
        }
    }

    /// Makes a timer at this speed one that runs at the speed 1.
    fn undo(&self, timer: &mut SampledTimer, now: &ExactInstant) {
        match self {
            _ if timer.is_paused => timer.resume(now),
            Self::Other(factors) => timer.stretch(now, &factors[0]),
            _ => {}
        }
    }

    /// Gives this speed to a timer that runs at the speed 1.
    fn apply(&self, timer: &mut SampledTimer, now: &ExactInstant) {
        match self {
            Self::One => {}
            // A timer that has run out fires at any speed.
            Self::Zero if timer.due.tag == now.tag && timer.due.offset == now.offset => {}
            Self::Zero => timer.pause(now, None),
            Self::Other(factors) => timer.stretch(now, &factors[1]),
        }
    }
}

/// What a firing does to the timers of one such transition.
pub(super) struct ServerStep {
    pub(super) transition: TransitionId,
    /// Whether this is the transition that fires.
    pub(super) has_fired: bool,
    pub(super) survivors: u32,
    /// Whether its timer loses all its progress.
    pub(super) is_rewound: bool,
    /// The law and the number of its timers afterwards, if it is enabled.
    pub(super) busy: Option<(LawId, u32)>,
    pub(super) speed: Speed,
    /// Whether running timers take on the rates of the new law.
    pub(super) follows_marking: bool,
}

#[derive(Clone, Default)]
pub(super) struct Servers {
    pub(super) others: Vec<SampledTimer>,
    /// Whether the transition's timer in the inner loop is a real one.
    has_first: bool,
    speed: Speed,
}

impl Servers {
    pub(super) fn let_pass(&mut self, time: f64) {
        self.others.iter_mut().filter(|timer| !timer.is_paused).for_each(|timer| timer.remaining -= time);
    }

    pub(super) fn take_step(
        &mut self,
        step: &ServerStep,
        first: &mut SampledTimer,
        samplers: &[Option<DelaySampler>],
        now: &ExactInstant,
        random: &mut Random,
    ) {
        if std::mem::take(&mut self.has_first) && !step.has_fired {
            self.others.push(std::mem::take(first));
        }
        while self.others.len() > step.survivors as usize {
            self.others.swap_remove(if self.others.len() > 1 { random.random_range(0..self.others.len()) } else { 0 });
        }
        self.others.iter_mut().filter(|_| step.is_rewound).for_each(|timer| timer.rewind(samplers));
        let busy = step.busy.and_then(|(law, count)| Some((law, count, samplers[law].as_ref()?)));
        for timer in &mut self.others {
            let follows = busy.filter(|(law, ..)| step.follows_marking && *law != timer.law);
            if follows.is_some() || self.speed != step.speed || busy.is_none() || timer.is_paused {
                self.speed.undo(timer, now);
                follows.into_iter().for_each(|(law, _, sampler)| timer.follow(law, sampler, now, random));
                if busy.is_some() { step.speed.apply(timer, now) } else { timer.pause(now, None) }
            }
        }
        self.speed.clone_from(&step.speed);
        if let Some((law, count, sampler)) = busy {
            for _ in self.others.len()..count as usize {
                let mut timer = SampledTimer::default();
                timer.start(law, sampler, now, random);
                self.speed.apply(&mut timer, now);
                self.others.push(timer);
            }
            self.choose_first(first, law);
        }
    }

    /// The first timer has just drawn the time in its next phase, at the speed 1.
    pub(super) fn after_phase(&mut self, first: &mut SampledTimer, now: &ExactInstant) {
        let law = first.law;
        self.speed.apply(first, now);
        self.others.push(std::mem::take(first));
        self.choose_first(first, law);
    }

    /// Among timers that run out together, one that only ends a phase comes first, as it does among transitions.
    fn choose_first(&mut self, first: &mut SampledTimer, law: LawId) {
        let order = |a: &SampledTimer, b: &SampledTimer| -> Ordering {
            let by_time = if a.due.tag == b.due.tag {
                a.due.offset.cmp(&b.due.offset)
            } else {
                a.remaining.total_cmp(&b.remaining)
            };
            by_time.then(b.is_in_phases.cmp(&a.is_in_phases))
        };
        let running = (0..self.others.len()).filter(|index| !self.others[*index].is_paused);
        let earliest = running.min_by(|a, b| order(&self.others[*a], &self.others[*b]));
        self.has_first = earliest.is_some();
        *first = earliest.map_or_else(|| SampledTimer::never(law), |index| self.others.swap_remove(index));
    }
}
