//! Richardson's extrapolation to the step 0, for errors that are a power series in the step.

/// The relative error beyond which the changes so far say little about those to come.
const UNSETTLED: f64 = 1.0 / 16.0;

/// Neville's scheme for several values at once: the polynomial through the values at all steps so far, at the step 0.
#[derive(Default)]
pub(crate) struct Extrapolation {
    steps: Vec<f64>,
    /// The latest row of the scheme, by rising order.
    row: Vec<Vec<f64>>,
    /// The best values, and the last two changes in each.
    best: Vec<(f64, [f64; 2])>,
    /// The error is never taken to be less than this share of the last change but one.
    least_share: f64,
}

impl Extrapolation {
    /// For errors that are a power series in the step.
    pub(crate) fn of_power_series() -> Self {
        Self { least_share: 1.0 / 16.0, ..Self::default() }
    }

    /// For errors that also have fractional powers of the step. The scheme does not remove those, so progress is slow
    /// and uneven.
    pub(crate) fn of_fractional_powers() -> Self {
        Self { least_share: 1.0, ..Self::default() }
    }

    pub(crate) fn levels(&self) -> usize {
        self.steps.len()
    }

    /// Adds the values for a step that is shorter than all before.
    pub(crate) fn add(&mut self, step: f64, values: Vec<f64>) {
        debug_assert!(self.steps.last().is_none_or(|last| step < *last));
        let mut row = vec![values];
        for (coarse, earlier) in self.row.iter().zip(self.steps.iter().rev()) {
            let weight = step / (earlier - step);
            row.push(
                row[row.len() - 1].iter().zip(coarse).map(|(fine, coarse)| fine + weight * (fine - coarse)).collect(),
            );
        }
        self.best.resize(row[0].len(), (f64::INFINITY, [f64::INFINITY; 2]));
        for ((best, changes), value) in self.best.iter_mut().zip(&row[row.len() - 1]) {
            *changes = [changes[1], (value - *best).abs()];
            *best = *value;
        }
        self.steps.push(step);
        self.row = row;
    }

    /// Each value with its estimated error, given the error of the values that were added.
    ///
    /// The error is the sum of all the changes still to come. It is assumed that the step is short enough for these to
    /// shrink at least as fast as the last did; the caller must see to that.
    /// Changes that shrink slowly, as near a density that is not smooth, are summed as a geometric series. A last
    /// change far below the one before may be an accident, and is not trusted.
    pub(crate) fn results(&self, noise: f64) -> impl Iterator<Item = (f64, f64)> {
        // The sum of the absolute weights of the values.
        let weight = |step: &f64| {
            self.steps
                .iter()
                .filter(|other| *other != step)
                .map(|other| (other / (other - step)).abs())
                .product::<f64>()
        };
        let noise = noise * self.steps.iter().map(weight).sum::<f64>();
        self.best.iter().map(move |(value, [earlier, last])| {
            let ratio = (last / earlier).min(0.9);
            let error = (2.0 * last / (1.0 - ratio)).max(earlier * self.least_share);
            // A value that still moves by a good part of itself, as that of a rare event does, is not yet converging.
            let error = if error > UNSETTLED * value.abs() { error / UNSETTLED } else { error };
            (*value, error + noise * value.abs().max(1.0))
        })
    }
}
