//! The time left on a timer in the long run.

use super::choice::choose;
use super::{Options, SteadyState, classes};
use crate::net::{Net, TransitionId};
use crate::number::{Accuracy, Exact, Quantity, Rational, Real};
use crate::symbolic::{Curve, Piecewise, Point, Timeline, Variable};
use crate::{Error, Result};

/// The density of the time left on a timer in the long run, given that its transition is enabled.
#[derive(Clone, Debug)]
pub struct Marginal {
    steady: SteadyState,
    density: Curve,
    accuracy: Accuracy,
    relative_error: f64,
}

impl Net {
    /// The density of the time left on a transition in the long run, given that it is enabled. It needs no trees, so
    /// it serves nets that have too many classes for [`Net::equilibrium`], or endlessly many.
    ///
    /// # Errors
    /// As [`Net::steady`], or if the transition is unknown or is enabled for no share of the time.
    pub fn equilibrium_marginal(&self, transition: &str, options: &Options) -> Result<Marginal> {
        let transition = self.transition(transition)?;
        let net = &self.recording_faults();
        choose(
            net,
            options,
            |options| classes::marginal(net, transition, options),
            |engine| engine.marginal(transition, options),
        )
    }
}

impl Marginal {
    /// The density, a function of the time left.
    pub fn density(&self) -> &Curve {
        &self.density
    }

    /// Whether the density is exact, its weights were rounded, or it was found numerically.
    pub fn accuracy(&self) -> Accuracy {
        self.accuracy
    }

    /// The relative error of the density at any point. Of polynomials that were fitted to it, it is relative to the
    /// greatest value.
    pub fn relative_error(&self) -> f64 {
        self.relative_error
    }

    /// The steady state that the density was derived from.
    pub fn steady(&self) -> &SteadyState {
        &self.steady
    }
}

/// From the intensity of the age, without the timer's own survival. With age `a`, the time left is `x` if the delay,
/// which is either fixed or spread, is `a + x`.
pub(super) fn time_left(ages: Piecewise, delay: &Timeline) -> Result<Curve> {
    let age = Point::at(Variable::FIRST);
    let function = match delay.impulses.first() {
        Some((end, _)) => ages.along(&age, &Point::ORIGIN.plus(end))?,
        None => {
            let (function, end) = ages.extended();
            let end = Point::at(end);
            function.ordered(&age, &end).times_curve(&delay.density, &Point::ORIGIN, &end).along(&age, &end)?
        }
    };
    Ok(Curve::from_piecewise(function))
}

/// A sum of intensities with positive weights, which becomes a density.
pub(super) struct Blend {
    digits: usize,
    parts: Vec<(Real, Curve)>,
    fit_error: f64,
}

impl Blend {
    pub(super) fn new(options: &Options) -> Self {
        Self { digits: options.digits.clamp(17, 300), parts: Vec::new(), fit_error: 0.0 }
    }

    pub(super) fn add(&mut self, weight: &Real, intensity: Curve) {
        match self.parts.last_mut().filter(|(_, last)| *last == intensity) {
            Some((sum, _)) => *sum = sum.plus(weight),
            None => self.parts.push((weight.clone(), intensity)),
        }
    }

    pub(super) fn add_fitted(&mut self, intensity: Curve, error: f64) {
        self.parts.push((Rational::ONE.into(), intensity));
        self.fit_error = self.fit_error.max(error);
    }

    pub(super) fn finish(self, steady: SteadyState, transition: TransitionId) -> Result<Marginal> {
        let (mut segments, mut relative_error, is_single) = (Vec::new(), self.fit_error, self.parts.len() == 1);
        for (weight, intensity) in self.parts {
            let weight = match weight {
                // A lone weight cancels.
                _ if is_single => 1.into(),
                Real::Exact(weight) => weight,
                Real::Within(ref interval) => {
                    // An error of the weights changes the normalised sum by twice as much at most.
                    let error = 2.0 * interval.radius() / interval.to_f64().abs().max(f64::MIN_POSITIVE);
                    relative_error = relative_error.max(error + 10f64.powi(2 - self.digits as i32));
                    Quantity::new(weight, Accuracy::Bounded).to_decimal(self.digits).parse::<Rational>()?.into()
                }
            };
            segments.extend_from_slice(intensity.times_constant(&weight).segments());
        }
        let sum = Curve::new(segments);
        let scale = Exact::from(1).checked_div(&sum.integral()?).ok_or_else(|| {
            let name = steady.net.name(transition);
            Error::not_applicable(format!(
                "`{name}` is enabled for no share of the time in the long run, so it has no time left"
            ))
        })?;
        let accuracy = match relative_error {
            0.0 => Accuracy::Exact,
            _ if self.fit_error > 0.0 => Accuracy::Estimated,
            _ => steady.inexact,
        };
        Ok(Marginal { steady, density: sum.times_constant(&scale), accuracy, relative_error })
    }
}
