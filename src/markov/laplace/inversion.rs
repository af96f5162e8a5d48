//! Numeric inversion of Laplace transforms in double precision, by a filtered Fourier series on the Bromwich line.
//!
//! Fixed delays put `exp(-sd)` into a transform, which rules out contours that bend left. The trapezoidal rule on the
//! line is a Fourier series, and a smooth filter makes it converge fast away from the kinks of the function.
//!
//! With the period `P` and `s[k] = (c + 2 pi i k) / P`, that is `f(t) = sum(filter(k) Re(F(s[k]) exp(s[k] t))) / P` over
//! positive and negative `k`.
//!
//! The error is judged by the change from a series of half the length, which is what the last octave of frequencies
//! adds at that time. That exceeds what all the higher ones would add if each adds at most two thirds of the one before,
//! as is so beside kinks and jumps. It says nothing of an oscillation or a pulse that the series has not reached, so the
//! caller names the frequency beyond which there is none, and no series ends before it has passed that.

use std::f64::consts::PI;
use std::ops::RangeInclusive;

use num_complex::Complex64;
use rayon::prelude::*;

use crate::Result;
use crate::budget::Budget;

/// The period of the series is this many times the latest time.
const PERIOD: f64 = 4.0;
/// The next period adds `exp(-DAMPING)` of the function, and rounding errors grow by `exp(DAMPING / PERIOD)`.
const DAMPING: f64 = 28.0;
/// The length of the first series. A shorter one would leave the filter too few terms to act on.
const FIRST_TERMS: usize = 64;
/// The filter leaves this share of the terms nearly whole.
const PASSBAND: f64 = 0.5;
/// The error that the damping and rounding leave, as a share of the size of a function.
const FLOOR: f64 = 5e-12;
/// The error, as a share of that size, that each term adds up to the last frequency at which a function oscillates.
const PHASE_ERROR: f64 = 4e-15;

/// A positive time at which the functions are wanted.
#[derive(Clone, Copy)]
pub(crate) struct Moment {
    pub(crate) time: f64,
    /// Whether the function may jump at exactly this time. If not, a jump that the series shows lies near by, on a side
    /// that cannot be told, and counts as error.
    pub(crate) may_jump: bool,
    /// The factor on the size of every function at this time.
    pub(crate) scale: f64,
}

/// The age beyond which the damping makes a kernel negligible, for times up to `latest`.
pub(crate) fn reach(latest: f64) -> f64 {
    1.5 * PERIOD * latest
}

/// The argument of the transform at an angular frequency, for times up to `latest`.
pub(crate) fn argument(latest: f64, frequency: f64) -> Complex64 {
    Complex64::new(DAMPING / (PERIOD * latest), frequency)
}

/// The terms with which a series for times up to `latest` passes an angular frequency.
pub(crate) fn terms_to_pass(latest: f64, frequency: f64) -> f64 {
    frequency * PERIOD * latest / (2.0 * PI * PASSBAND)
}

/// Right-continuous values with estimates of their errors, for each positive time and each function. The number of
/// terms doubles until it has reached the start of `lengths`, and then until the errors are at most `tolerance` times
/// `sizes` or it has reached the end.
pub(crate) fn invert(
    transform: impl Fn(Complex64) -> Result<Vec<Complex64>> + Sync,
    times: &[Moment],
    sizes: &[f64],
    tolerance: f64,
    lengths: RangeInclusive<usize>,
    budget: &Budget,
) -> Result<Vec<Vec<(f64, f64)>>> {
    let period = PERIOD * times.iter().map(|moment| moment.time).fold(0.0, f64::max);
    let point = |term: usize| Complex64::new(DAMPING, 2.0 * PI * term as f64) / period;
    let mut samples: Vec<Vec<Complex64>> = Vec::new();
    let mut results: Vec<Vec<(f64, f64)>> = vec![vec![(f64::NAN, f64::INFINITY); sizes.len()]; times.len()];
    // The phase of a term is rounded in proportion to its number, and a lasting oscillation passes that on to every series.
    let floor = FLOOR.max(PHASE_ERROR * *lengths.start() as f64);
    loop {
        let terms = (2 * samples.len()).max(FIRST_TERMS);
        samples.extend(
            (samples.len()..terms)
                .into_par_iter()
                .map(|term| budget.poll().and_then(|()| transform(point(term))))
                .collect::<Result<Vec<_>>>()?,
        );
        let shares = || (0..terms).map(|term| term as f64 / terms as f64);
        // An exponential filter of order 10, which falls to the rounding of a double at the last term.
        let filter: Vec<f64> = shares().map(|share| (-36.0 * share.powi(10)).exp()).collect();
        // The series converges to the middle of a jump. The height of the jump comes from its high frequencies, through
        // this concentration factor (Gelb and Tadmor).
        let band: Vec<f64> = shares().map(|share| (-144.0 * (share - 0.5).powi(2)).exp()).collect();
        let band_total: f64 = band.iter().sum();
        // Updates the results at one time, and tells whether all are within the tolerance.
        let improve = |(Moment { time, may_jump, scale }, results): (&Moment, &mut Vec<(f64, f64)>)| {
            budget.poll()?;
            let mut values = vec![[0.0; 2]; sizes.len()];
            for (term, sample) in samples.iter().enumerate() {
                let phase = Complex64::from_polar(
                    (DAMPING * time / period).exp(),
                    2.0 * PI * (term as f64 * time / period).fract(),
                );
                let factors = [
                    phase * filter[term] * if term == 0 { 1.0 } else { 2.0 } / period,
                    phase * point(term) * band[term] / (2.0 * band_total),
                ];
                for (sums, transform) in values.iter_mut().zip(sample) {
                    sums.iter_mut().zip(factors).for_each(|(sum, factor)| *sum += (factor * transform).re);
                }
            }
            let update = |((result, [middle, half_jump]), size): ((&mut (f64, f64), [f64; 2]), &f64)| {
                let (value, ambiguity) =
                    if *may_jump { (middle + half_jump, 0.0) } else { (middle, 2.0 * half_jump.abs()) };
                // Two series can agree by accident, so the error may fall by at most a factor of 16 in a doubling.
                let (change, size) = (2.0 * (value - result.0).abs() + ambiguity, (size * scale).max(value.abs()));
                *result = (value, if change.is_nan() { size } else { change.max(result.1 / 16.0).max(floor * size) });
                result.1 <= tolerance.max(2.0 * floor) * size
            };
            Ok(results.iter_mut().zip(values).zip(sizes).map(update).filter(|has_converged| !has_converged).count()
                == 0)
        };
        let has_converged = times.par_iter().zip(&mut results).map(improve).try_reduce(|| true, |a, b| Ok(a && b))?;
        if terms >= *lengths.start() && (has_converged || terms >= *lengths.end()) {
            return Ok(results);
        }
    }
}
