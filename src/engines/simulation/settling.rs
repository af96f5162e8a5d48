//! Tests of whether the runs of a long-run simulation have forgotten their start.
//!
//! `levels` has the time averages of the measured stretches, and `differences` those of the trials less these.

use super::estimate::{Group, Sample};

/// With fewer independent runs than this, their spread is too uncertain to test anything.
pub(super) const FEWEST_RUNS: u64 = 16;
/// A standard error below this share of the value is no sign of anything.
const NOTABLE_SPREAD: f64 = 1e-3;
/// By how many standard errors runs must resemble their own past to count as remembering it.
const CORRELATION_SCORE: f64 = 3.3;
/// The bias from long stays, in standard errors, at which runs are made longer.
const NOTABLE_BIAS: f64 = 0.5;

/// The greatest difference between trial and measurement among the rewards, in standard errors.
pub(super) fn drift(levels: &Sample, differences: &Sample, rewards: usize) -> f64 {
    let score = |column: usize| {
        let (difference, error) = differences.column(column);
        difference.abs() / (error + 1e-9 * levels.column(column).0.abs())
    };
    (0..rewards).map(score).fold(0.0, f64::max)
}

/// Whether a reward would move notably if the `share` of the time that long stays lack were given to them.
pub(super) fn is_biased_by_stays(levels: &Sample, missing: &Sample, share: f64, rewards: usize) -> bool {
    (0..rewards).any(|column| {
        let (level, error) = levels.column(column);
        (missing.column(column).0 - share * level).abs() > NOTABLE_BIAS * error + 1e-9 * level.abs()
    })
}

/// Whether runs differ more from each other than from their own past. If they mix well, the difference of trial and
/// measurement varies five times as much as the measurement does. The logarithm of that ratio of standard errors has
/// itself a standard error of about one over the root of the number of groups.
pub(super) fn remember_their_past(groups: &[Group], levels: &Sample, differences: &Sample, rewards: usize) -> bool {
    let least_ratio = (5f64.sqrt() * (-CORRELATION_SCORE / (groups.len() as f64).sqrt()).exp()).max(1.0);
    let is_correlated = |column: usize| {
        let (level, spread) = levels.column(column);
        differences.column(column).1 < least_ratio * spread
            && spread > NOTABLE_SPREAD * level.abs().max(f64::MIN_POSITIVE)
    };
    groups.len() as u64 >= FEWEST_RUNS && (0..rewards).filter(|column| is_common(groups, *column)).any(is_correlated)
}

/// A reward that most groups never earn may be missing from every trial by chance.
fn is_common(groups: &[Group], column: usize) -> bool {
    groups.iter().all(|group| group.sums[column] != 0.0)
}
