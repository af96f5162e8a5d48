//! The error of a result, from how it has moved over the last four orders.
//!
//! With smooth delays the results converge exponentially. Kinks make that a power of the order, and not monotonic, so a
//! single small change may be an accident. The error is therefore taken from the last three changes, each scaled down
//! only as fast as the values have been seen to converge, and summed as a geometric series.
//!
//! That assumes that nothing is still hidden in the blur of the sharp delays, as a tie or a jump would be. Those show in
//! *probes*, which are derivatives of the results: they settle like everything else, but at a hidden jump they grow in
//! proportion to the order.

use std::ops::Range;

/// An error needs three changes.
pub(super) const FEWEST_LEVELS: usize = 4;
/// No change is taken to be less than this share of the one before.
const FASTEST_DECAY: f64 = 0.15;
/// At kinks, changes that fall more slowly than this fall like a power of the order.
const POWER_DECAY: f64 = 0.2;
/// The decay of one over the order. It is the slowest power, and is assumed for all that are not regular.
const IRREGULAR_DECAY: f64 = 0.7;
/// Changes of one sign are regular if their two ratios differ by less than this factor.
const REGULARITY: f64 = 1.5;
/// Changes that fall more slowly than this say little about those to come, and are multiplied by the factor.
const SLOWEST_DECAY: (f64, f64) = (0.8, 12.0);
/// The least ratio of the error to the change, for a power and for exponential convergence. That may end abruptly, once
/// it has uncovered a kink.
const LEAST_FACTORS: (f64, f64) = (2.5, 6.0);

/// What a probe measures.
#[derive(Clone)]
pub(super) enum ProbeKind {
    /// The slope in time of the value with this position.
    Slope(usize),
    /// The density of two sharp delays running out together, on which these values depend.
    Ties(Range<usize>),
}

/// A derivative of some values, at one level.
#[derive(Clone)]
pub(super) struct Probe {
    pub(super) value: f64,
    /// The error that one unit of its growth stands for, on the scale of the values' sizes.
    pub(super) reach: f64,
    pub(super) kind: ProbeKind,
}

/// What is asked of one value.
#[derive(Clone, Copy)]
pub(super) struct Goal {
    /// The scale on which it is compared with the others, and with epsilon.
    pub(super) size: f64,
    /// Whether it must reach epsilon. Otherwise it only gets its error.
    pub(super) is_required: bool,
}

/// The solution at one level.
#[derive(Default)]
pub(super) struct Approximation {
    pub(super) values: Vec<f64>,
    /// The error of each value that does not come from the order: rounding, iteration and time steps.
    pub(super) noise: Vec<f64>,
    pub(super) probes: Vec<Probe>,
    /// Whether some density is narrower than its blur, so that the results may yet move when it is resolved.
    pub(super) is_blurred: bool,
    /// Whether some delay is sharp, or has a breakpoint.
    pub(super) has_kinks: bool,
}

/// The last three changes of a number, the latest first.
#[derive(Clone, Copy)]
struct Changes([f64; 3]);

impl Changes {
    fn of(levels: &[Approximation], number: impl Fn(&Approximation) -> f64) -> Self {
        let recent = &levels[levels.len() - FEWEST_LEVELS..];
        Self([2, 1, 0].map(|level| number(&recent[level + 1]) - number(&recent[level])))
    }

    /// The ratio of each change to the one before.
    fn ratios(self) -> [f64; 2] {
        [self.0[0] / self.0[1], self.0[1] / self.0[2]]
    }

    /// Whether they grow about in proportion to the order.
    fn are_growing(self) -> bool {
        self.ratios().iter().all(|ratio| (1.1..2.5).contains(ratio))
    }

    /// The greatest of them, if each is scaled by the decay up to the latest level.
    fn envelope(self, decay: f64) -> f64 {
        self.0.iter().rev().fold(0.0, |greatest: f64, change| (greatest * decay).max(change.abs()))
    }
}

/// The slower of the last decay and the mean one, of the greatest changes on the scale of a probability.
fn common_decay(changes: impl Iterator<Item = (Changes, Goal)>) -> f64 {
    let greater =
        |most: [f64; 3], (own, goal): (Changes, Goal)| [0, 1, 2].map(|age| most[age].max(own.0[age].abs() / goal.size));
    let [newest, middle, oldest] = changes.fold([0.0; 3], greater);
    (newest / middle).max((newest / oldest).sqrt()).max(FASTEST_DECAY)
}

/// The error of each value of the last level. There must be at least [`FEWEST_LEVELS`].
pub(super) fn errors(levels: &[Approximation], goals: &[Goal]) -> Vec<f64> {
    let last = &levels[levels.len() - 1];
    let changes: Vec<Changes> =
        (0..goals.len()).map(|index| Changes::of(levels, |level| level.values[index])).collect();
    let is_notable = |index: &usize| changes[*index].0[0].abs() > 4.0 * last.noise[*index];
    let notable = || (0..goals.len()).filter(is_notable).map(|index| (changes[index], goals[index]));
    let (of_all, of_required) = (common_decay(notable()), common_decay(notable().filter(|own| own.1.is_required)));
    let is_power = last.has_kinks && of_all > POWER_DECAY;
    let error = |index: usize| {
        let (own, [newer, older]) = (changes[index], changes[index].ratios());
        let is_monotonic = is_notable(&index) && newer > 0.0 && older > 0.0;
        let is_regular = is_monotonic && newer < REGULARITY * older && older < REGULARITY * newer;
        let decays = [
            Some(if goals[index].is_required { of_required } else { of_all }),
            is_monotonic.then(|| newer.max(older.min(IRREGULAR_DECAY))),
            (is_power && !is_regular).then_some(IRREGULAR_DECAY),
            (last.is_blurred && is_notable(&index)).then_some(SLOWEST_DECAY.0),
        ];
        let decay = decays.into_iter().flatten().fold(0.0, f64::max);
        let least = if is_power { LEAST_FACTORS.0 } else { LEAST_FACTORS.1 };
        let (decay, factor) =
            if decay < SLOWEST_DECAY.0 { (decay, (2.0 * decay / (1.0 - decay)).max(least)) } else { SLOWEST_DECAY };
        // A value whose changes keep growing has not begun to converge.
        let is_known = own.0[0].is_finite() && !(is_notable(&index) && own.are_growing());
        if is_known {
            factor * own.envelope(decay) + last.noise[index]
        } else {
            goals[index].size.max(last.values[index].abs())
        }
    };
    let mut errors: Vec<f64> = (0..goals.len()).map(error).collect();
    for (position, probe) in last.probes.iter().enumerate() {
        let own = Changes::of(levels, |level| level.probes[position].value);
        let growth = own.0[0].abs() * probe.reach;
        // The order has risen by the factor 2.8, and the probe by most of that.
        let has_doubled =
            (0.0..0.55).contains(&(1.0 - own.0.iter().sum::<f64>() / probe.value)) && own.0[0] * probe.value > 0.0;
        let (affected, error) = match &probe.kind {
            ProbeKind::Slope(index) if own.are_growing() || has_doubled => (*index..index + 1, 8.0 * growth),
            // Near a kink, the error oscillates in time. Where the value happens to stay, its slope does not.
            ProbeKind::Slope(index) => (*index..index + 1, own.0[0].abs().max(own.0[1].abs() / 2.0) * probe.reach),
            // If most of the density is a hidden tie, nothing tells how it is decided, or for how long that matters.
            ProbeKind::Ties(all) if has_doubled && probe.value > 0.0 && growth > 1e-14 => (all.clone(), 1.0),
            ProbeKind::Ties(all) if own.are_growing() => (all.clone(), 8.0 * growth),
            ProbeKind::Ties(_) => continue,
        };
        affected.for_each(|index| errors[index] = errors[index].max(error * goals[index].size));
    }
    errors
}
