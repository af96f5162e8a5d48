//! What each transition and each law did in the observed part of the runs.
//!
//! Entries only add up counts, or keep a least or a greatest value, so they do not depend on which thread made a run.

use indexmap::IndexMap;

use super::marking_cache::{Examined, MarkingCache, needs_servers};
use super::tail::DelayRange;
use super::timer::SampledTimer;
use crate::net::{Law, MarkingId, TransitionId};

/// Ages are rounded, so a timer must be able to run out sooner than the others by this share of its least delay.
const MARGIN: f64 = 1e-9;

/// What one transition did, and could have done.
#[derive(Clone, Copy, Default)]
pub(super) struct Activity {
    pub(super) firings: u64,
    /// Whether it had a positive chance of being the next to fire, in some state of some run.
    pub(super) could_win: bool,
    /// The greatest scale among the laws with which it was enabled while time passed.
    pub(super) scale: f64,
}

/// The delays of one law that ran out.
#[derive(Clone, Copy)]
pub(super) struct Expiries {
    /// The first of the transitions that they belonged to.
    pub(super) transition: TransitionId,
    pub(super) count: u64,
    pub(super) longest: f64,
}

impl Expiries {
    const NONE: Self = Self { transition: TransitionId::MAX, count: 0, longest: 0.0 };

    #[inline]
    fn add(&mut self, other: Self) {
        self.transition = self.transition.min(other.transition);
        self.count += other.count;
        self.longest = self.longest.max(other.longest);
    }
}

/// The counts of the runs that one [`Trajectory`](super::trajectory::Trajectory) has made.
pub(super) struct FiringLog {
    pub(super) activities: Vec<Activity>,
    /// By the number that a law has in that trajectory's cache.
    expiries: Vec<Expiries>,
}

impl FiringLog {
    pub(super) fn new(transitions: usize) -> Self {
        Self { activities: vec![Activity::default(); transitions], expiries: Vec::new() }
    }

    #[inline]
    pub(super) fn add_expiry(&mut self, transition: TransitionId, timer: &SampledTimer) {
        if timer.law >= self.expiries.len() {
            self.expiries.resize(timer.law + 1, Expiries::NONE);
        }
        self.expiries[timer.law].add(Expiries { transition, count: 1, longest: timer.length });
    }

    /// Notes which transitions could fire next, and within `time_left`, in a state in which time passes. Given their
    /// ages, timers are independent, so one can win if its least time left is below the greatest of each of the others.
    pub(super) fn examine(
        &mut self,
        cache: &mut MarkingCache,
        marking: MarkingId,
        timers: &[SampledTimer],
        time_left: f64,
    ) {
        let node = &cache.nodes[marking];
        if node.examined == Examined::Never {
            for &(transition, law) in cache.graph.enabled(marking).iter() {
                let activity = &mut self.activities[transition];
                let range = match cache.graph.law(law) {
                    exponential @ Law::Exponential(rate) => {
                        activity.could_win |= rate.is_positive();
                        DelayRange::of(exponential)
                    }
                    _ => cache.ranges_by_law[law],
                };
                activity.scale = activity.scale.max(range.scale);
            }
        }
        // The supports of the delays tell nothing of timers with servers or a speed, so those may win whenever they run.
        let is_plain = |transition: TransitionId| !needs_servers(&cache.graph.net().rules[transition]);
        for &(transition, _) in node.timed.iter().filter(|timer| !is_plain(timer.0)) {
            self.activities[transition].could_win |= timers[transition].remaining.is_finite();
        }
        let mut examined = Examined::Fully;
        for &(transition, _) in &node.timed {
            if self.activities[transition].could_win || !is_plain(transition) {
                continue;
            }
            let others = node
                .timed
                .iter()
                .filter(|other| other.0 != transition && is_plain(other.0))
                .map(|other| &timers[other.0]);
            let latest =
                others.map(|timer| cache.ranges_by_law[timer.law].high - timer.age()).fold(time_left, f64::min);
            let timer = &timers[transition];
            if cache.ranges_by_law[timer.law].low * (1.0 + MARGIN) - timer.age() < latest {
                self.activities[transition].could_win = true;
            } else {
                examined = Examined::Partly;
            }
        }
        cache.nodes[marking].examined = examined;
    }
}

/// The logs of all threads together.
pub(super) struct FiringCounts {
    pub(super) activities: Vec<Activity>,
    pub(super) expiries: IndexMap<Law, Expiries>,
}

impl FiringCounts {
    pub(super) fn new<'a>(transitions: usize, logs: impl Iterator<Item = (&'a FiringLog, &'a MarkingCache)>) -> Self {
        let mut counts = Self { activities: vec![Activity::default(); transitions], expiries: IndexMap::new() };
        for (log, cache) in logs {
            for (sum, own) in counts.activities.iter_mut().zip(&log.activities) {
                sum.firings += own.firings;
                sum.could_win |= own.could_win || own.firings > 0;
                sum.scale = sum.scale.max(own.scale);
            }
            for (law, own) in log.expiries.iter().enumerate().filter(|entry| entry.1.count > 0) {
                counts.expiries.entry(cache.graph.law(law).clone()).or_insert(Expiries::NONE).add(*own);
            }
        }
        counts
    }
}
