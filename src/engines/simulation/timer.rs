//! Timers whose ties are exact.
//!
//! An instant is a sum of random delays plus a rational. The random part is known by a tag: each random delay has a
//! random tag, and tags add and scale as the delays do, modulo a prime. Instants with equal tags are compared by their rationals, and all others
//! differ with probability 1, so floating point may decide between them.

use rand::RngExt;

use super::random::Random;
use super::variates::{DelaySampler, Variate};
use crate::net::LawId;
use crate::number::Rational;

/// How often a delay is drawn again to find one that exceeds an age. Only rounding at the end of a support reaches it.
const MAX_REDRAWS: usize = 50_000_000;
/// Tags are residues modulo this Mersenne prime.
const PRIME: u64 = (1 << 61) - 1;
/// Any large residue.
const SCRAMBLER: u64 = 0x1545_F491_4F6C_DD1D;

/// An instant as the tag of its random part and its rational part. Tag 0 means that it has no random part.
#[derive(Clone, Debug, Default)]
pub(super) struct ExactInstant {
    pub(super) tag: u64,
    pub(super) offset: Rational,
}

impl ExactInstant {
    pub(super) fn random(random: &mut Random) -> Self {
        Self { tag: random.random::<u64>() % PRIME, offset: Rational::ZERO }
    }

    /// The time since an earlier instant, if no random delay lies between them.
    #[inline]
    pub(super) fn since(&self, earlier: &Self) -> Option<Rational> {
        (self.tag == earlier.tag).then(|| &self.offset - &earlier.offset)
    }

    fn plus(&self, other: &Self) -> Self {
        Self { tag: (self.tag + other.tag) % PRIME, offset: &self.offset + &other.offset }
    }

    fn minus(&self, other: &Self) -> Self {
        Self { tag: (self.tag + PRIME - other.tag) % PRIME, offset: &self.offset - &other.offset }
    }
}

/// A positive rational factor on times, in the three forms in which a timer holds them.
#[derive(Clone, PartialEq)]
pub(super) struct TimeFactor {
    exact: Rational,
    rounded: f64,
    residue: u64,
}

fn product(a: u64, b: u64) -> u64 {
    (u128::from(a) * u128::from(b) % u128::from(PRIME)) as u64
}

impl TimeFactor {
    pub(super) fn new(exact: Rational) -> Self {
        let prime = Rational::from(PRIME);
        let [numerator, denominator] = [exact.numerator(), exact.denominator()].map(|whole| {
            let whole = Rational::from_integer(whole);
            (&whole - (&whole / &prime).floor() * &prime).to_i64().unwrap_or(1) as u64
        });
        // By Fermat's little theorem, the inverse is the power `PRIME - 2`.
        let step = |power: u64, bit: u32| {
            product(product(power, power), if (PRIME - 2) >> bit & 1 == 1 { denominator } else { 1 })
        };
        Self { rounded: exact.to_f64(), residue: product(numerator, (0..u64::BITS).rev().fold(1, step)), exact }
    }
}

/// The timer of one transition, with the time left that was drawn for it.
#[derive(Clone, Default)]
pub(super) struct SampledTimer {
    pub(super) remaining: f64,
    /// The delay that was drawn or, phase by phase, the sum of the phases so far.
    pub(super) length: f64,
    /// When it runs out or, while it is paused, how long it has left.
    pub(super) due: ExactInstant,
    pub(super) law: LawId,
    phase: u32,
    /// Whether running out ends only a phase.
    pub(super) is_in_phases: bool,
    pub(super) is_paused: bool,
}

impl SampledTimer {
    /// Samples the timer, or lets it run on if it is paused.
    #[inline]
    pub(super) fn start(&mut self, law: LawId, sampler: &DelaySampler, now: &ExactInstant, random: &mut Random) {
        if self.is_paused {
            self.resume(now);
            return self.follow(law, sampler, now, random);
        }
        (self.law, self.length) = (law, 0.0);
        self.is_in_phases = sampler.phase_chain().is_some();
        self.phase = sampler.phase_chain().map_or(0, |phase_chain| phase_chain.first_phase(random));
        self.draw_remaining(sampler, now, random);
    }

    /// Draws the delay, or the time in the present phase.
    #[inline]
    fn draw_remaining(&mut self, sampler: &DelaySampler, now: &ExactInstant, random: &mut Random) {
        (self.remaining, self.due) = match sampler.delay(self.phase, random) {
            Variate::Random(delay) => (delay, ExactInstant::random(random)),
            Variate::Multiple(1, (exact, rounded)) => {
                (*rounded, ExactInstant { tag: now.tag, offset: &now.offset + exact })
            }
            Variate::Multiple(count, (exact, rounded)) => (
                count as f64 * rounded,
                ExactInstant { tag: now.tag, offset: &now.offset + exact * Rational::from(count) },
            ),
        };
        self.length += self.remaining;
    }

    /// How long it has run. A phase that never ends has no length to subtract from, and counts as fresh.
    pub(super) fn age(&self) -> f64 {
        if self.length.is_finite() { self.length - self.remaining } else { 0.0 }
    }

    /// Lets a phase-type delay go on by the law of a new marking. A phase has no memory in continuous time.
    pub(super) fn follow(&mut self, law: LawId, sampler: &DelaySampler, now: &ExactInstant, random: &mut Random) {
        if let Some(phase_chain) = sampler.phase_chain().filter(|_| self.is_in_phases) {
            self.law = law;
            if phase_chain.is_continuous() {
                self.length = self.age();
                self.draw_remaining(sampler, now, random);
            }
        }
    }

    /// Ends a phase. If it was the last, the timer stays due.
    pub(super) fn end_phase(&mut self, sampler: &DelaySampler, now: &ExactInstant, random: &mut Random) {
        match sampler.phase_chain().and_then(|phase_chain| phase_chain.next_phase(self.phase, random)) {
            Some(next) => {
                self.phase = next;
                self.draw_remaining(sampler, now, random);
            }
            None => (self.is_in_phases, self.remaining) = (false, 0.0),
        }
    }

    /// Multiplies the time that a running timer has left.
    pub(super) fn stretch(&mut self, now: &ExactInstant, factor: &TimeFactor) {
        let left = self.due.minus(now);
        self.due =
            now.plus(&ExactInstant { tag: product(left.tag, factor.residue), offset: left.offset * &factor.exact });
        self.remaining *= factor.rounded;
    }

    /// Pauses the timer with its whole delay left. Each repetition of a random delay has the same tag.
    pub(super) fn rewind(&mut self, samplers: &[Option<DelaySampler>]) {
        let random = || ExactInstant { tag: product(self.length.to_bits() % PRIME, SCRAMBLER), offset: Rational::ZERO };
        let fixed = samplers[self.law].as_ref().and_then(DelaySampler::fixed);
        self.due = fixed.map_or_else(random, |duration| ExactInstant { tag: 0, offset: duration.clone() });
        (self.remaining, self.is_paused) = (self.length, true);
    }

    /// Lets a paused timer run on.
    pub(super) fn resume(&mut self, now: &ExactInstant) {
        (self.is_paused, self.due) = (false, self.due.plus(now));
    }

    /// A stand-in for timers that are all held. No instant has its tag.
    pub(super) fn never(law: LawId) -> Self {
        let due = ExactInstant { tag: u64::MAX, offset: Rational::ZERO };
        Self { remaining: f64::INFINITY, length: f64::INFINITY, due, law, ..Self::default() }
    }

    /// With a `step`, the delay is discrete and the step in progress is lost.
    pub(super) fn pause(&mut self, now: &ExactInstant, step: Option<&Rational>) {
        self.is_paused = true;
        self.due = self.due.minus(now);
        let left = if self.due.tag == 0 {
            Some(self.due.offset.clone())
        } else {
            step.and_then(|_| Rational::from_f64(self.remaining))
        };
        if let Some((left, step)) = left.zip(step) {
            self.due = ExactInstant { tag: 0, offset: (left / step).ceil() * step };
            self.remaining = self.due.offset.to_f64();
        }
    }

    /// A timer that started at `start`, `age` ago, given that it has not run out.
    pub(super) fn aged(
        law: LawId,
        sampler: &DelaySampler,
        start: &ExactInstant,
        age: f64,
        random: &mut Random,
    ) -> Self {
        let mut timer = Self::default();
        for _ in 0..MAX_REDRAWS {
            timer.start(law, sampler, start, random);
            let mut left = timer.remaining - age;
            while left <= 0.0 && timer.is_in_phases {
                timer.end_phase(sampler, start, random);
                left += timer.remaining;
            }
            timer.remaining = left.max(0.0);
            if left > 0.0 || matches!(sampler, DelaySampler::Fixed(_)) {
                break;
            }
        }
        timer
    }
}
