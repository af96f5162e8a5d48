//! The rate at which a transition that is not exponential fires at a time, from its firings in a window after that time.
//!
//! The weight (4 - 6 s)/w, at the share s of a window of length w, is unbiased for a rate that is linear over the window.
//! Whatever else the rate does there is a bias, which probes measure: the same estimate over other windows.

use super::estimate::Sample;

/// The length of each probe as a share of the window, and the standard errors of its difference that chance explains.
///
/// The first looks back from the time. It is right where the window is wrong because the rate jumps or bends just after
/// the time, however soon. The others look ahead, and see curvature, and peaks that are narrower than the window.
const PROBES: [(f64, f64); 4] = [(-1.0, 2.0), (1.0 / 8.0, 3.0), (1.0 / 64.0, 3.5), (1.0 / 512.0, 3.5)];
/// A probe has some bias of its own, so the difference falls short of that of the window.
const SAFETY: f64 = 1.5;
/// The integral of the squared weight over a window of length 1.
const SQUARED_WEIGHT: f64 = 4.0;

/// The sums at one time are its columns, and then for each reward the difference of each probe from the window.
#[derive(Clone, Copy)]
pub(super) struct RateWindow {
    /// 0 if no rate is counted.
    pub(super) length: f64,
    pub(super) columns: usize,
    pub(super) rewards: usize,
}

/// The weight of a firing in a window, which looks back if its length is negative.
fn weight(distance: f64, length: f64) -> f64 {
    let share = distance / length;
    if (0.0..1.0).contains(&share) { (4.0 - 6.0 * share) / length.abs() } else { 0.0 }
}

impl RateWindow {
    /// The number of sums at one time.
    pub(super) fn width(&self) -> usize {
        self.columns + if self.length > 0.0 { PROBES.len() * self.rewards } else { 0 }
    }

    /// Whether even the shortest probe is longer than all that has happened by a time.
    pub(super) fn is_too_early(&self, time: f64) -> bool {
        time > 0.0 && time < PROBES[PROBES.len() - 1].0 * self.length
    }

    /// The column of each probe, its length, and its standard errors. None can look back beyond time 0.
    fn probes(&self, reward: usize, time: f64) -> impl Iterator<Item = (usize, f64, f64)> {
        let probes = (self.columns + PROBES.len() * reward..).zip(PROBES);
        probes
            .map(move |(column, (share, chance))| (column, (share * self.length).max(-time), chance))
            .filter(|probe| probe.1 != 0.0)
    }

    /// Adds a firing at `clock` to the sums of a time.
    pub(super) fn count(&self, reward: usize, clock: f64, time: f64, sums: &mut [f64]) {
        let own = weight(clock - time, self.length);
        sums[reward] += own;
        self.probes(reward, time).for_each(|(column, length, _)| sums[column] += weight(clock - time, length) - own);
    }

    /// The bias of a rate: the greatest difference from a probe, less what chance explains.
    ///
    /// This assumes that the rate is nearly linear over one of the probes. A bias of up to two half-widths can pass for
    /// chance, and so can a peak that is narrower than the shortest probe.
    pub(super) fn bias(&self, sample: &Sample, reward: usize, time: f64, runs: u64) -> f64 {
        let rate = sample.column(reward).0.abs();
        let excess = |(column, length, chance): (usize, f64, f64)| {
            let (difference, error) = sample.column(column);
            // A short probe may have caught no firing, and then shows none of the variance of a Poisson count.
            let variance = (error * error).max(SQUARED_WEIGHT * rate / (length.abs() * runs as f64));
            (difference * difference - chance * chance * variance).max(0.0).sqrt()
        };
        SAFETY * self.probes(reward, time).map(excess).fold(0.0, f64::max)
    }
}
