//! One run of a long-run simulation: a warm-up, a trial stretch, a random gap, and the measured stretch.
//!
//! The measurement lasts four times as long as the trial took. That duration is fixed before it begins, so the time
//! average has no ratio bias.

use rand::RngExt;

use super::trajectory::Trajectory;
use crate::Result;

/// The values of a run are three blocks with an entry for each column: its time average, the difference of the trial
/// from that, and its reward in the time that is missing. `EXTRAS` single values follow, at the offsets below.
pub(super) const BLOCKS: usize = 3;
/// The length of the measured stretch.
pub(super) const DURATION: usize = 0;
/// 1 if the run ended in a transient marking of the untimed net.
pub(super) const ENDS_TRANSIENT: usize = 1;
/// 1 if it entered a closed class only after the trial.
pub(super) const SETTLED_LATE: usize = 2;
/// The time in which its events took place.
pub(super) const ELAPSED: usize = 3;
/// The share of the measurement that is missing: see [`Stretch::note_stay`].
pub(super) const MISSING: usize = 4;
pub(super) const EXTRAS: usize = 5;

/// The columns summed over a stretch of a run.
struct Stretch {
    sums: Vec<f64>,
    duration: f64,
    events: u64,
    /// With the gap, and without an endless rest.
    elapsed: f64,
    /// The share of the time that long stays lack, and what each column would earn in it.
    missing: (f64, Vec<f64>),
}

impl Stretch {
    /// Notes a stay in the present marking, if it is longer than the gap before the measurement.
    ///
    /// The gap begins at an event, so no earlier stay reaches into it, whereas in the long run some would. If stays of
    /// length L begin at the rate r, the probability that is missing at the time t after that event is r (L - t), for t < L.
    /// Its mean over the measurement is summed here. The drift cannot show this bias, since the trial has one like it.
    fn note_stay(&mut self, trajectory: &Trajectory, stay: f64, gap: f64, duration: f64) {
        let over = stay - gap;
        if over > 0.0 && over.is_finite() {
            let mean = if over < duration { over * over / (2.0 * duration) } else { over - duration / 2.0 };
            self.missing.0 += mean / duration;
            trajectory.accumulate(mean / duration, &mut self.missing.1);
        }
    }

    /// Runs for a number of events or a time, whichever ends first. The duration is infinite if nothing can happen any more.
    /// Only a measurement has a gap before it, and only it is observed.
    fn pass(trajectory: &mut Trajectory, columns: usize, events: u64, gap: f64, duration: f64) -> Result<Self> {
        let zeros = vec![0.0; columns];
        let mut stretch = Self { sums: zeros.clone(), duration: -gap, events: 0, elapsed: 0.0, missing: (0.0, zeros) };
        while stretch.events < events || stretch.duration <= 0.0 {
            let event = trajectory.next()?;
            if gap > 0.0 {
                trajectory.observe(event, f64::INFINITY);
                stretch.note_stay(trajectory, event.delay, gap, duration);
            }
            if event.delay == f64::INFINITY && (duration == f64::INFINITY || stretch.duration <= 0.0) {
                stretch.sums.fill(0.0);
                trajectory.accumulate(1.0, &mut stretch.sums);
                return Ok(Self { duration: f64::INFINITY, ..stretch });
            }
            let end = (stretch.duration + event.delay).min(duration);
            if end > 0.0 {
                // As a difference of two times, a stay that is tiny beside the window would be lost to rounding.
                let is_inside = stretch.duration >= 0.0 && end < duration;
                trajectory.accumulate(
                    if is_inside { event.delay } else { end - stretch.duration.max(0.0) },
                    &mut stretch.sums,
                );
            }
            stretch.duration = end;
            if event.delay.is_finite() {
                stretch.elapsed = end + gap;
            }
            if end == duration {
                break;
            }
            trajectory.commit(event, |edge| {
                edge.counted.iter().for_each(|column| stretch.sums[*column] += f64::from(end > 0.0))
            })?;
            stretch.events += 1;
        }
        stretch.sums.iter_mut().for_each(|sum| *sum /= stretch.duration);
        Ok(stretch)
    }
}

/// Adds the values of one run of about `length` events to `sums`, and returns its number of events.
pub(super) fn run(
    trajectory: &mut Trajectory,
    length: u64,
    needs_warm_up: bool,
    is_transient: &impl Fn(&Trajectory) -> bool,
    sums: &mut [f64],
) -> Result<u64> {
    let columns = (sums.len() - EXTRAS) / BLOCKS;
    // Random lengths keep a periodic net from being cut at the same phase in every run.
    let [warm_up, trial] = [u64::from(needs_warm_up), 3]
        .map(|sixteenths| length * sixteenths / 16 + trajectory.random.random_range(0..=length / 64));
    let first = Stretch::pass(trajectory, columns, warm_up, 0.0, f64::INFINITY)?;
    let trial = Stretch::pass(trajectory, columns, trial, 0.0, f64::INFINITY)?;
    let was_transient = is_transient(trajectory);
    let gap =
        if trial.duration.is_finite() { trial.duration * trajectory.random.random_range(0.05..0.15) } else { 0.0 };
    let measured = Stretch::pass(trajectory, columns, 256 * length, gap, 4.0 * trial.duration)?;
    for column in 0..columns {
        sums[column] += measured.sums[column];
        sums[columns + column] += trial.sums[column] - measured.sums[column];
        sums[2 * columns + column] += measured.missing.1[column];
    }
    let extras = &mut sums[BLOCKS * columns..];
    extras[MISSING] += measured.missing.0;
    extras[DURATION] += measured.duration;
    extras[ENDS_TRANSIENT] += f64::from(is_transient(trajectory));
    extras[SETTLED_LATE] += f64::from(was_transient && !is_transient(trajectory));
    extras[ELAPSED] += first.elapsed + trial.elapsed + measured.elapsed;
    Ok(first.events + trial.events + measured.events)
}
