//! Polynomials on `[-1, 1]` in the Legendre basis: interpolation at the Gauss-Lobatto nodes, integrals, and moments by
//! Gauss-Legendre quadrature.

use std::array::from_fn;
use std::f64::consts::PI;
use std::sync::LazyLock;

use num_complex::Complex64;

/// The number of coefficients, and of nodes. Sixteen give a smooth function the digits of a double on long pieces, and
/// fill whole vector registers.
pub(crate) const ORDER: usize = 16;

pub(crate) type Series = [f64; ORDER];

pub(crate) const ZERO: Series = [0.0; ORDER];

/// Bonnet's recurrence is `P[k+1] = RISE[k] * x * P[k] - FALL[k] * P[k-1]`.
const RISE: [f64; ORDER + 1] = recurrence(2.0, 1.0);
const FALL: [f64; ORDER + 1] = recurrence(1.0, 0.0);

const fn recurrence(slope: f64, constant: f64) -> [f64; ORDER + 1] {
    let mut factors = [0.0; ORDER + 1];
    let mut k = 0;
    while k <= ORDER {
        factors[k] = (slope * k as f64 + constant) / (k as f64 + 1.0);
        k += 1;
    }
    factors
}

pub(crate) struct QuadratureRules {
    /// Gauss-Lobatto nodes, ascending. They include both ends.
    pub(crate) nodes: Series,
    /// From values at those nodes to coefficients.
    transform: [Series; ORDER],
    pub(crate) gauss_nodes: Series,
    pub(crate) gauss_weights: Series,
}

/// The nodes are found by Newton's method, from those of Chebyshev.
pub(crate) static RULES: LazyLock<QuadratureRules> = LazyLock::new(|| {
    // The value and the derivative of the polynomial of a degree, inside the interval.
    let with_slope = |degree: usize, x: f64| {
        let (below, own) = (1..degree).fold((1.0, x), |(below, own), k| (own, RISE[k] * x * own - FALL[k] * below));
        (own, degree as f64 * (below - x * own) / (1.0 - x * x))
    };
    let newton = |start: f64, step: &dyn Fn(f64) -> f64| (0..20).fold(start, |x, _| x - step(x));
    let last = ORDER - 1;
    let degrees = (last * ORDER) as f64;
    let nodes: Series = from_fn(|i| match -(PI * i as f64 / last as f64).cos() {
        end if i == 0 || i == last => end,
        start => newton(start, &|x| -(1.0 - x * x) * with_slope(last, x).1 / (degrees * with_slope(last, x).0)),
    });
    let norm = |k: usize| if k == last { 2.0 / last as f64 } else { 2.0 / (2 * k + 1) as f64 };
    let transform =
        from_fn(|k| from_fn(|i| basis(nodes[i])[k] * 2.0 / (degrees * basis(nodes[i])[last].powi(2) * norm(k))));
    let gauss_nodes: Series = from_fn(|i| {
        newton(-(PI * (i as f64 + 0.75) / (ORDER as f64 + 0.5)).cos(), &|x| {
            with_slope(ORDER, x).0 / with_slope(ORDER, x).1
        })
    });
    let weights = gauss_nodes.map(|x| 2.0 / ((1.0 - x * x) * with_slope(ORDER, x).1.powi(2)));
    let total: f64 = weights.iter().sum();
    QuadratureRules { nodes, transform, gauss_nodes, gauss_weights: weights.map(|weight| 2.0 * weight / total) }
});

/// The value of each basis polynomial.
pub(crate) fn basis(x: f64) -> Series {
    let mut values = ZERO;
    (values[0], values[1]) = (1.0, x);
    for k in 1..ORDER - 1 {
        values[k + 1] = RISE[k] * x * values[k] - FALL[k] * values[k - 1];
    }
    values
}

/// In four running sums, which the compiler can keep in vector registers.
#[inline(always)]
pub(crate) fn dot(a: &Series, b: &Series) -> f64 {
    let mut lanes = [0.0; 4];
    for row in 0..ORDER / 4 {
        for lane in 0..4 {
            lanes[lane] += a[4 * row + lane] * b[4 * row + lane];
        }
    }
    (lanes[0] + lanes[2]) + (lanes[1] + lanes[3])
}

pub(crate) fn evaluate(series: &Series, x: f64) -> f64 {
    dot(series, &basis(x))
}

/// The polynomial that has these values at the nodes. A constant comes out exact.
///
/// The matrix is applied through [`dot`] and not `nalgebra`, so that the order of its sums is the same on every machine:
/// the thresholds of the adaptive fits lie at the level of that rounding.
pub(crate) fn interpolate(values: &Series) -> Series {
    let middle = values[ORDER / 2];
    let deviations = values.map(|value| value - middle);
    let mut series = RULES.transform.map(|row| dot(&row, &deviations));
    series[0] += middle;
    series
}

/// The integral from -1, without its highest term.
pub(crate) fn integral(series: &Series) -> Series {
    let part = |k: usize| series.get(k).map_or(0.0, |coefficient| coefficient / (2 * k + 1) as f64);
    from_fn(|k| if k == 0 { series[0] - part(1) } else { part(k - 1) - part(k + 1) })
}

/// Adds `length` times the mean of `series(x) * P[k](y)` to each moment, where `x` and `y` run evenly between their ends.
#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(crate) fn add_moments(moments: &mut [f64], series: &Series, x: [f64; 2], y: [f64; 2], length: f64) {
    let rules = &*RULES;
    // Plain loops, since a closure would not be compiled for the wider instructions.
    let (mut xs, mut ys) = (ZERO, ZERO);
    for i in 0..ORDER {
        xs[i] = 0.5 * (x[0] + x[1]) + 0.5 * (x[1] - x[0]) * rules.gauss_nodes[i];
        ys[i] = 0.5 * (y[0] + y[1]) + 0.5 * (y[1] - y[0]) * rules.gauss_nodes[i];
    }
    // Clenshaw's recurrence, at all nodes at once.
    let (mut own, mut above) = (ZERO, ZERO);
    for k in (0..ORDER).rev() {
        for i in 0..ORDER {
            (own[i], above[i]) = (series[k] + RISE[k] * xs[i] * own[i] - FALL[k + 1] * above[i], own[i]);
        }
    }
    let (mut term, mut below) = (own, ZERO);
    for (k, moment) in moments.iter_mut().enumerate() {
        *moment += 0.5 * length * dot(&term, &rules.gauss_weights);
        for i in 0..ORDER {
            (term[i], below[i]) = (RISE[k] * ys[i] * term[i] - FALL[k] * below[i], term[i]);
        }
    }
}

/// The mean of `P[k](x) exp(-z (1 + x))` for each `k`, where the real part of `z` is not negative.
///
/// These are spherical Bessel functions. Their recurrence is stable upwards if `z` is large, and downwards otherwise.
pub(crate) fn damped_moments(z: Complex64) -> [Complex64; ORDER] {
    let mut moments = [Complex64::ZERO; ORDER];
    let (inverse, decay) = (z.inv(), (-2.0 * z).exp());
    if z.norm() < 1e-100 {
        moments[0] = Complex64::ONE;
    } else if z.norm() > 60.0 {
        moments[0] = (1.0 - decay) * inverse / 2.0;
        moments[1] = moments[0] * inverse - (1.0 + decay) * inverse / 2.0;
        (1..ORDER - 1).for_each(|k| moments[k + 1] = moments[k - 1] + (2 * k + 1) as f64 * inverse * moments[k]);
    } else {
        // The ratios come from a continued fraction, and the scale from the sum at x = -1, which is 1.
        let (mut ratio, mut sum) = (Complex64::ZERO, Complex64::ZERO);
        for k in (1..=ORDER + 24 + 2 * z.norm() as usize).rev() {
            ratio = -((2 * k + 1) as f64 * inverse - ratio).inv();
            sum = -ratio * ((2 * k + 1) as f64 + sum);
            moments.get_mut(k).into_iter().for_each(|moment| *moment = ratio);
        }
        moments[0] = (1.0 + sum).inv();
        (1..ORDER).for_each(|k| moments[k] *= moments[k - 1]);
    }
    moments
}
