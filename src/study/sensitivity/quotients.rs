//! A derivative and its error, from difference quotients over a sequence of shrinking steps.
//!
//! Two adjacent steps give an estimate by Richardson's extrapolation. Its error has four parts: the errors of the
//! solutions over the step; its distance from the next estimate, scaled so that it covers any convergence of at least the
//! first order; the gap between the slopes on the two sides, which is 0 unless there is a kink; and whatever a smaller
//! step shows beyond its own noise. The last part is why a large step cannot pass by stepping over a feature. What can
//! hide is a feature that changes no solution, at any of the steps, by more than the error of that solution.

/// Steps stop shrinking at this relative error.
const GOAL: f64 = 1e-7;
/// A relative error above this is worth a remedy if it comes from noise, and a warning if it does not.
const POOR: f64 = 1e-5;

/// How much a measure changes from its value at the centre, and the error of the solution away from the centre.
#[derive(Clone, Copy)]
pub(super) struct MeasureChange {
    pub(super) value: f64,
    pub(super) error: f64,
}

/// The changes at one step above and below the centre, where the measure has a value.
pub(super) struct StepChanges {
    pub(super) step: f64,
    pub(super) sides: [Option<MeasureChange>; 2],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Convergence {
    Settled,
    /// Smaller steps would gain nothing without better solutions.
    Noisy,
    /// The error covers the slopes on both sides, and is large.
    Kinked,
    /// The quotients do not converge, as at a jump, and the error means nothing.
    Divergent,
}

#[derive(Clone, Copy)]
pub(super) struct NumericDerivative {
    pub(super) value: f64,
    pub(super) error: f64,
    pub(super) convergence: Convergence,
    /// Whether a smaller step could still lessen the error.
    pub(super) may_improve: bool,
    /// Whether the measure has a value on only one side, however small the step.
    pub(super) is_one_sided: bool,
}

/// The extrapolation of two adjacent steps to the step 0.
struct Extrapolated {
    slope: f64,
    noise: f64,
    /// Half the difference between the slopes above and below.
    kink: f64,
    kink_noise: f64,
    /// Of the two steps.
    ratio: f64,
}

impl Extrapolated {
    /// The error of a central quotient falls with the square of the step. That of a one-sided quotient, and the half
    /// difference of the two, fall with the step.
    fn new(steps: &[StepChanges], sides: [bool; 2], centre_error: f64) -> Self {
        let ratio = steps[0].step / steps[1].step;
        let combine = |weights: [f64; 2], order: i32| {
            let [coarse, fine] = [&steps[0], &steps[1]].map(|own| {
                let terms = own.sides.iter().zip(weights).filter_map(|(change, weight)| Some(((*change)?, weight)));
                let start = [0.0, (weights[0] + weights[1]).abs() * centre_error];
                let sums = terms.fold(start, |[value, noise], (change, weight)| {
                    [value + weight * change.value, noise + weight.abs() * change.error]
                });
                sums.map(|sum| sum / own.step)
            });
            let factor = ratio.powi(order);
            [factor * fine[0] - coarse[0], factor * fine[1] + coarse[1]].map(|sum| sum / (factor - 1.0))
        };
        let ([slope, noise], [kink, kink_noise]) = match sides {
            [true, true] => (combine([0.5, -0.5], 2), combine([0.5, 0.5], 1)),
            [true, false] => (combine([1.0, 0.0], 1), [0.0; 2]),
            _ => (combine([0.0, -1.0], 1), [0.0; 2]),
        };
        Self { slope, noise, kink, kink_noise, ratio }
    }

    /// How far the next estimate is from this one, beyond the noise of both.
    fn unexplained_move(&self, next: &Self) -> f64 {
        ((self.slope - next.slope).abs() - self.noise - next.noise).max(0.0)
            + ((self.kink - next.kink).abs() - self.kink_noise - next.kink_noise).max(0.0)
    }

    /// `finer` are the estimates from smaller steps, of which there is at least one.
    fn error(&self, finer: &[Self]) -> f64 {
        let truncation = (self.slope - finer[0].slope).abs() * self.ratio / (self.ratio - 1.0);
        let shown = |other: &Self| {
            ((self.slope - other.slope).abs() - other.noise).max(0.0) + (other.kink.abs() - other.kink_noise).max(0.0)
        };
        self.noise + 2.0 * finer.iter().map(shown).fold(truncation + self.kink.abs(), f64::max)
    }
}

/// The estimate with the least error, from steps in the order of their shrinking steps. It takes the sides on which the
/// last three have a value, and is `None` if there is no such side.
pub(super) fn derivative(steps: &[StepChanges], centre_error: f64) -> Option<NumericDerivative> {
    let last = steps.last_chunk::<3>()?;
    let sides = [0, 1].map(|side| last.iter().all(|own| own.sides[side].is_some()));
    let found = from_sides(steps, sides, centre_error)?;
    if found.convergence != Convergence::Noisy || found.is_one_sided {
        return Some(found);
    }
    // Near the edge of the domain, only one side has room for steps that rise above the noise.
    let wider = from_sides(steps, steps[0].sides.map(|side| side.is_some()), centre_error);
    Some(
        wider
            .filter(|wider| wider.error < found.error)
            .map_or(found, |wider| NumericDerivative { is_one_sided: false, ..wider }),
    )
}

fn from_sides(steps: &[StepChanges], sides: [bool; 2], centre_error: f64) -> Option<NumericDerivative> {
    sides.contains(&true).then_some(())?;
    let is_usable = |own: &&StepChanges| (0..2).all(|side| !sides[side] || own.sides[side].is_some());
    let steps = &steps[steps.len() - steps.iter().rev().take_while(is_usable).count()..];
    let estimates: Vec<Extrapolated> =
        steps.windows(2).map(|pair| Extrapolated::new(pair, sides, centre_error)).collect();
    let (finest, earlier) = estimates.split_last()?;
    let errors = earlier.iter().enumerate().map(|(index, own)| (own, own.error(&estimates[index + 1..])));
    let (best, error) = errors.min_by(|a, b| a.1.total_cmp(&b.1))?;

    // At an extremum the derivative is 0, so errors are also compared with the slopes a whole first step away.
    let changes = steps[0].sides.iter().flatten().map(|change| change.value.abs() / steps[0].step);
    let size = changes.fold(best.slope.abs(), f64::max);
    let mut moves = estimates.windows(2).rev().map(|pair| pair[0].unexplained_move(&pair[1]));
    let (last_move, move_before) = (moves.next().unwrap_or(0.0), moves.next().unwrap_or(size));
    let is_moving = last_move > GOAL * size;
    // A kink that is the same at the last two steps lies at the centre, or so near that the error should cover it.
    let is_kinked = best.kink.abs() > 2.0 * best.kink_noise + POOR * size;
    let is_on_kink = is_kinked && last_move <= POOR * best.kink.abs() && finest.kink.abs() > best.kink.abs() / 2.0;
    let convergence = match () {
        () if is_moving && last_move > move_before / 2.0 => Convergence::Divergent,
        () if error <= POOR * size => Convergence::Settled,
        () if is_moving || is_kinked => Convergence::Kinked,
        () => Convergence::Noisy,
    };
    Some(NumericDerivative {
        value: best.slope,
        error,
        convergence,
        may_improve: !is_on_kink && (is_moving || (error > GOAL * size && error > 4.0 * finest.noise)),
        is_one_sided: sides.contains(&false),
    })
    .filter(|derivative| derivative.value.is_finite() && derivative.error.is_finite())
}
