//! Timers whose ties are exact.
//!
//! An instant is a sum of random delays plus a rational. The random part is known by a tag: each random delay has a
//! random tag, and tags add as the delays do. Instants with equal tags are compared by their rationals, and all others
//! differ with probability 1, so floating point may decide between them.

use rand::RngExt;

use super::draw::{Delay, Draw};
use super::random::Random;
use crate::net::LawId;
use crate::number::Rational;

/// How often a delay is drawn again to find one that exceeds an age. Only rounding at the end of a support reaches it.
const MAX_REDRAWS: usize = 50_000_000;

/// Tag 0 is a fixed time.
#[derive(Clone, Debug, Default)]
pub(super) struct Stamp {
    pub(super) tag: u64,
    pub(super) offset: Rational,
}

impl Stamp {
    pub(super) fn random(random: &mut Random) -> Self {
        Self { tag: random.random(), offset: Rational::ZERO }
    }
}

#[derive(Clone, Default)]
pub(super) struct Timer {
    pub(super) remaining: f64,
    /// The delay that was drawn or, in a walk, the sum of its phases so far.
    pub(super) length: f64,
    /// When it runs out or, while it is paused, how long it has left.
    pub(super) due: Stamp,
    pub(super) law: LawId,
    phase: u32,
    /// Whether running out ends only a phase.
    pub(super) is_walking: bool,
    pub(super) is_paused: bool,
}

impl Timer {
    /// Samples the timer, or lets it run on if it is paused.
    #[inline]
    pub(super) fn start(&mut self, law: LawId, draw: &Draw, now: &Stamp, random: &mut Random) {
        if std::mem::take(&mut self.is_paused) {
            self.due = Stamp { tag: self.due.tag.wrapping_add(now.tag), offset: &self.due.offset + &now.offset };
            return self.follow(law, draw, now, random);
        }
        (self.law, self.length) = (law, 0.0);
        self.is_walking = draw.walk().is_some();
        self.phase = draw.walk().map_or(0, |walk| walk.first_phase(random));
        self.wind(draw, now, random);
    }

    #[inline]
    fn wind(&mut self, draw: &Draw, now: &Stamp, random: &mut Random) {
        (self.remaining, self.due) = match draw.delay(self.phase, random) {
            Delay::Random(delay) => (delay, Stamp::random(random)),
            Delay::Multiple(1, (exact, rounded)) => (*rounded, Stamp { tag: now.tag, offset: &now.offset + exact }),
            Delay::Multiple(count, (exact, rounded)) => {
                (count as f64 * rounded, Stamp { tag: now.tag, offset: &now.offset + exact * Rational::from(count) })
            }
        };
        self.length += self.remaining;
    }

    /// How long it has run. A phase that never ends has no length to subtract from, and counts as fresh.
    pub(super) fn age(&self) -> f64 {
        if self.length.is_finite() { self.length - self.remaining } else { 0.0 }
    }

    /// Lets a walk go on by the law of a new marking. A phase has no memory in continuous time.
    pub(super) fn follow(&mut self, law: LawId, draw: &Draw, now: &Stamp, random: &mut Random) {
        if let Some(walk) = draw.walk().filter(|_| self.is_walking) {
            self.law = law;
            if walk.is_continuous() {
                self.length = self.age();
                self.wind(draw, now, random);
            }
        }
    }

    /// Ends a phase. If it was the last, the timer stays due.
    pub(super) fn end_phase(&mut self, draw: &Draw, now: &Stamp, random: &mut Random) {
        match draw.walk().and_then(|walk| walk.next_phase(self.phase, random)) {
            Some(next) => {
                self.phase = next;
                self.wind(draw, now, random);
            }
            None => (self.is_walking, self.remaining) = (false, 0.0),
        }
    }

    /// With a `step`, the delay is discrete and the step in progress is lost.
    pub(super) fn pause(&mut self, now: &Stamp, step: Option<&Rational>) {
        self.is_paused = true;
        self.due = Stamp { tag: self.due.tag.wrapping_sub(now.tag), offset: &self.due.offset - &now.offset };
        let left = if self.due.tag == 0 {
            Some(self.due.offset.clone())
        } else {
            step.and_then(|_| Rational::from_f64(self.remaining))
        };
        if let Some((left, step)) = left.zip(step) {
            self.due = Stamp { tag: 0, offset: (left / step).ceil() * step };
            self.remaining = self.due.offset.to_f64();
        }
    }

    /// A timer that started at `start`, `age` ago, given that it has not run out.
    pub(super) fn aged(law: LawId, draw: &Draw, start: &Stamp, age: f64, random: &mut Random) -> Self {
        let mut timer = Self::default();
        for _ in 0..MAX_REDRAWS {
            timer.start(law, draw, start, random);
            let mut left = timer.remaining - age;
            while left <= 0.0 && timer.is_walking {
                timer.end_phase(draw, start, random);
                left += timer.remaining;
            }
            timer.remaining = left.max(0.0);
            if left > 0.0 || matches!(draw, Draw::Fixed(_)) {
                break;
            }
        }
        timer
    }
}
