//! From the age intensity of a timer to the density of its time left.
//!
//! The age intensity is the age density divided by the survival function of the delay (section 3.1 of German and
//! Telek). The intensity of the time left is a density that is not yet normalised.

use crate::net::TransitionId;
use crate::number::{Accuracy, Exact, Quantity, Rational, Real};
use crate::solution::{Marginal, Options, SteadyState};
use crate::symbolic::{Curve, GeneralizedDensity, Piecewise, TimePoint, Variable};
use crate::{Error, Refusal, Result};

/// A note tells of a tail that the fit leaves out, if it has more than this probability.
const NOTABLE_TAIL: f64 = 1e-8;

/// The intensity of the time left, from the age intensity. At the age `a`, the time left is `x` if the delay is
/// `a + x`. The delay is either one impulse or a density.
pub(crate) fn time_left(ages: Piecewise, delay: &GeneralizedDensity) -> Result<Curve> {
    let age = TimePoint::at(Variable::FIRST);
    let function = match delay.impulses.first() {
        Some((end, _)) => ages.along(&age, &TimePoint::ORIGIN.plus(end))?,
        None => {
            let (function, end) = ages.extended();
            let end = TimePoint::at(end);
            function.ordered(&age, &end).times_curve(&delay.density, &TimePoint::ORIGIN, &end).along(&age, &end)?
        }
    };
    Ok(Curve::from_piecewise(function))
}

/// Polynomials that were fitted to an intensity.
pub(crate) struct FittedIntensity {
    pub(crate) curve: Curve,
    /// The error at any point, even beyond the last piece, relative to the greatest value.
    pub(crate) error: f64,
}

/// A sum of intensities with positive weights, which becomes a density.
pub(crate) struct WeightedIntensities {
    /// The digits to which a weight is rounded if it is not exact.
    digits: usize,
    parts: Vec<WeightedIntensity>,
    fit_error: f64,
}

struct WeightedIntensity {
    weight: Real,
    intensity: Curve,
    /// The integral of the intensity that the curve was fitted to, if it was.
    total: Option<Rational>,
}

fn relative_radius(value: &Real) -> f64 {
    let Real::Within(interval) = value else { return 0.0 };
    interval.radius() / interval.to_f64().abs().max(f64::MIN_POSITIVE)
}

impl WeightedIntensities {
    pub(crate) fn new(options: &Options) -> Self {
        Self { digits: options.digits.clamp(17, 300), parts: Vec::new(), fit_error: 0.0 }
    }

    pub(crate) fn add(&mut self, weight: &Real, intensity: Curve) {
        match self.parts.last_mut().filter(|last| last.total.is_none() && last.intensity == intensity) {
            Some(last) => last.weight = last.weight.plus(weight),
            None => self.parts.push(WeightedIntensity { weight: weight.clone(), intensity, total: None }),
        }
    }

    /// Adds a fit. `total` is the integral of the true intensity, since that of the fit misses the tail, which may hold
    /// most of the mass.
    pub(crate) fn add_fitted(&mut self, weight: &Real, fit: FittedIntensity, total: &Real) {
        // No part is greater than the sum anywhere, so its relative error is at most that of the sum.
        self.fit_error += fit.error + relative_radius(total);
        let total = Some(Rational::from_f64(total.to_f64()).unwrap_or_default());
        self.parts.push(WeightedIntensity { weight: weight.clone(), intensity: fit.curve, total });
    }

    /// Divides the sum by its integral. Fails if that is 0, because the transition is never enabled in the long run.
    pub(crate) fn finish(self, mut steady: SteadyState, transition: TransitionId) -> Result<Marginal> {
        let (mut closed, mut fitted, mut fitted_total) = (Vec::new(), Vec::new(), Exact::default());
        let (mut weight_error, is_single) = (0.0f64, self.parts.len() == 1);
        for WeightedIntensity { weight, intensity, total } in self.parts {
            let weight = match weight {
                // A lone weight cancels.
                _ if is_single => 1.into(),
                Real::Exact(weight) => weight,
                Real::Within(_) => {
                    // No part is negative, so the greatest relative error of a weight bounds that of the sum at each
                    // point, and that of its integral. Their quotient has twice as much, to first order.
                    let error = relative_radius(&weight) + 10f64.powi(1 - self.digits as i32);
                    weight_error = weight_error.max(2.0 * error / (1.0 - error).max(f64::EPSILON));
                    Quantity::new(weight, Accuracy::Bounded).to_decimal(self.digits).parse::<Rational>()?.into()
                }
            };
            let segments = if total.is_some() { &mut fitted } else { &mut closed };
            segments.extend_from_slice(intensity.times_constant(&weight).segments());
            fitted_total = fitted_total + weight.scaled(&total.unwrap_or_default());
        }
        let (closed, fitted) = (Curve::new(closed), Curve::new(fitted));
        let name = steady.net.name(transition);
        let scale = Exact::from(1).checked_div(&(closed.integral()? + &fitted_total)).ok_or_else(|| {
            Error::not_applicable(
                Refusal::Undefined,
                format!("`{name}` is enabled for no share of the time in the long run, so it has no time left"),
            )
        })?;
        let masses = fitted.segments().iter().map(|segment| Ok(Curve::new([segment.clone()]).integral()?.to_f64()));
        let beyond = (fitted_total.to_f64() - masses.sum::<Result<f64>>()?) * scale.to_f64();
        if let Some(end) = fitted.segments().last().and_then(|last| last.end()).filter(|_| beyond > NOTABLE_TAIL) {
            steady.notes.push(format!(
                "the density is negligible beyond x = {:.1e} and is given as 0 there, but that tail has the probability {beyond:.1e}",
                end.to_f64()
            ));
        }
        let relative_error = self.fit_error + weight_error;
        let accuracy = match relative_error {
            0.0 => Accuracy::Exact,
            _ if self.fit_error > 0.0 => Accuracy::Estimated,
            _ => steady.inexact,
        };
        let sum = if fitted.segments().is_empty() { closed } else { closed.plus(&fitted) };
        Ok(Marginal { steady, transition, density: sum.times_constant(&scale), accuracy, relative_error })
    }
}
