//! Several functions of time as Legendre series on shared pieces, accurate to about the precision of an `f64`.
//!
//! This is how kernels and densities are held in double precision. A fit is adaptive: a piece is halved until its last
//! coefficients are at the level of rounding.

use num_complex::Complex64;
use rayon::prelude::*;

use super::legendre::{self, ORDER, RULES, Series, ZERO};
use super::time::Time;
use crate::number::Rational;
use crate::symbolic::{Curve, Expolynomial, FloatEvaluator, LinearForm, Segment, Variable};
use crate::{Error, ErrorKind, Result};

/// The last coefficients of a fit, relative to its values, that rounding alone explains.
const NOISE: f64 = 4e-15;
/// An error of this size, in the norm of the fit, is far below the rounding of a function of size 1.
const NEGLIGIBLE: f64 = 1e-18;
/// The most fits between two breakpoints. A function that needs more is not smooth there.
const MAX_FITS: usize = 100_000;

/// The functions on one interval, which is mapped to `[-1, 1]`.
#[derive(Clone, Debug)]
pub(crate) struct LegendrePiece {
    pub(crate) start: Time,
    pub(crate) width: f64,
    /// The coefficients from this one on are 0 in every column.
    pub(crate) order: usize,
    /// The functions that are not 0 here, by their numbers.
    pub(crate) columns: Vec<(usize, Series)>,
}

impl LegendrePiece {
    fn new(start: Time, width: f64, mut columns: Vec<(usize, Series)>) -> Self {
        columns.retain(|column| column.1 != ZERO);
        let order = columns.iter().filter_map(|column| column.1.iter().rposition(|value| *value != 0.0)).max();
        Self { start, width, order: order.map_or(0, |last| last + 1), columns }
    }
}

/// The pieces ascend and leave no gaps, from 0 on. The functions are 0 after the last.
#[derive(Clone, Debug, Default)]
pub(crate) struct Table {
    pub(crate) pieces: Vec<LegendrePiece>,
    end: Time,
    /// Where the functions may not be smooth.
    pub(crate) breaks: Vec<Rational>,
    /// The functions that are infinite at 0. On the first piece only their integrals are right.
    pub(crate) singular: Vec<usize>,
}

/// The norm in which the error of a fit is measured.
#[derive(Clone, Copy)]
pub(crate) enum Norm {
    /// The integral of the error, as for a density whose mass is at most 1.
    Mass,
    /// The greatest error, as for a function with values of about 1.
    Height,
    /// As `Height`, but on the very first piece as `Mass`, since a function may be infinite at 0.
    Singular,
}

/// Functions between two consecutive breakpoints, where they are smooth.
pub(crate) struct Smooth<F> {
    /// The shortest time in which they change much.
    pub(crate) time_scale: f64,
    /// The error of their values, in multiples of the rounding of an `f64`.
    pub(crate) roughness: f64,
    /// Takes ascending distances from the first breakpoint, and gives the values of each function that is not 0.
    pub(crate) sample: F,
}

impl Table {
    /// Fits functions up to `limit` that are smooth between ascending breaks, the first of which is 0.
    pub(crate) fn fit<F>(
        mut breaks: Vec<Rational>,
        limit: &Rational,
        norm: Norm,
        stretch: impl Fn(&Rational) -> Smooth<F> + Sync,
    ) -> Result<Self>
    where
        F: FnMut(&Series) -> Vec<(usize, Series)>,
    {
        debug_assert!(breaks.is_sorted());
        breaks.retain(|point| point < limit);
        let ends: Vec<&Rational> = breaks.iter().skip(1).chain([limit]).collect();
        let fits = breaks
            .par_iter()
            .zip(ends)
            .map(|(start, end)| fit_stretch(start.into(), (end - start).to_f64(), norm, stretch(start)));
        let mut pieces: Vec<LegendrePiece> = fits.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect();
        let count = pieces.iter().rposition(|piece| piece.order > 0).map_or(0, |last| last + 1);
        let end = pieces.drain(count..).next().map_or_else(|| limit.into(), |first| first.start);
        debug_assert!(pieces.is_sorted_by(|a, b| b.start.since(a.start) >= 0.0));
        Ok(Self { pieces, end, breaks, singular: Vec::new() })
    }

    /// Fits exact curves, each as the column of its number. The `marks` become breakpoints as well.
    pub(crate) fn of_curves<'a>(
        curves: &[(usize, &'a Curve)],
        marks: impl Iterator<Item = &'a Rational>,
        limit: &Rational,
        norm: Norm,
    ) -> Result<Self> {
        let ends = curves
            .iter()
            .flat_map(|curve| curve.1.segments())
            .flat_map(|segment| [Some(segment.start()), segment.end()]);
        let mut breaks: Vec<Rational> = ends.flatten().chain(marks).cloned().chain([Rational::ZERO]).collect();
        breaks.sort_unstable();
        breaks.dedup();
        Self::fit(breaks, limit, norm, |start| {
            // Expanded at the start, a function cancels least.
            let shift = LinearForm::constant(start.clone()).with(Variable::FIRST, Rational::ONE);
            let local = |(column, curve): &(usize, &Curve)| {
                Some((
                    *column,
                    FloatEvaluator::new(&curve.segment_at(start)?.function().substituted(Variable::FIRST, &shift)),
                ))
            };
            let functions: Vec<(usize, FloatEvaluator)> = curves.iter().filter_map(local).collect();
            let time_scale = 1.0 / functions.iter().map(|function| function.1.fastest_rate()).fold(0.0, f64::max);
            let sample = move |points: &Series| {
                let tolerance = negligible(norm, points[ORDER - 1]) / 16.0;
                functions
                    .iter()
                    .map(|(column, function)| (*column, points.map(|x| function.evaluate(&[x], tolerance))))
                    .collect()
            };
            Smooth { time_scale, roughness: 1.0, sample }
        })
    }

    pub(crate) fn end(&self) -> Time {
        self.end
    }

    /// The integral of each of `count` functions.
    pub(crate) fn integrals(&self, count: usize) -> Vec<f64> {
        let mut totals = vec![0.0; count];
        for piece in self.pieces.iter().rev() {
            piece.columns.iter().for_each(|(column, series)| totals[*column] += series[0] * piece.width);
        }
        totals
    }

    /// The integrals of `count` functions from 0 to each time up to `limit`, with steps `(time, column, height)` at breaks.
    pub(crate) fn cumulative(&self, count: usize, steps: &[(Rational, usize, f64)], limit: &Rational) -> Self {
        let end = self.end();
        let later = self.breaks.iter().chain([limit]).map(Time::from).filter(|point| point.since(end) > 0.0);
        let points: Vec<Time> = std::iter::once(end).chain(later).collect();
        let flat: Vec<LegendrePiece> =
            points.windows(2).map(|pair| LegendrePiece::new(pair[0], pair[1].since(pair[0]), Vec::new())).collect();
        let mut steps: Vec<(Time, usize, f64)> =
            steps.iter().map(|(time, column, height)| (time.into(), *column, *height)).collect();
        let mut totals = vec![0.0; count];
        let mut integrate = |piece: &LegendrePiece| {
            let reached = steps.extract_if(.., |step| step.0.since(piece.start) < 0.5 * piece.width);
            reached.for_each(|(_, column, height)| totals[column] += height);
            let mut columns: Vec<(usize, Series)> = totals
                .iter()
                .map(|total| std::array::from_fn(|k| if k == 0 { *total } else { 0.0 }))
                .enumerate()
                .collect();
            for (column, series) in &piece.columns {
                columns[*column]
                    .1
                    .iter_mut()
                    .zip(legendre::integral(series))
                    .for_each(|(sum, part)| *sum += 0.5 * piece.width * part);
                totals[*column] += series[0] * piece.width;
            }
            LegendrePiece::new(piece.start, piece.width, columns)
        };
        Self {
            pieces: self.pieces.iter().chain(&flat).map(&mut integrate).collect(),
            end: limit.into(),
            breaks: self.breaks.clone(),
            singular: Vec::new(),
        }
    }

    /// A table of one function: the integral from each time to the end, of the sum of all these functions.
    pub(crate) fn tail(&self) -> Self {
        let mut beyond = 0.0;
        let integrate = |piece: &LegendrePiece| {
            let sum: Series = std::array::from_fn(|k| piece.columns.iter().map(|column| column.1[k]).sum());
            let mut series = legendre::integral(&sum).map(|part| -0.5 * piece.width * part);
            beyond += sum[0] * piece.width;
            series[0] += beyond;
            LegendrePiece::new(piece.start, piece.width, vec![(0, series)])
        };
        let mut pieces: Vec<LegendrePiece> = self.pieces.iter().rev().map(integrate).collect();
        pieces.reverse();
        Self { pieces, end: self.end, breaks: self.breaks.clone(), singular: Vec::new() }
    }

    /// The Laplace transform of each of `count` functions.
    pub(crate) fn transform(&self, count: usize, s: Complex64) -> Vec<Complex64> {
        let mut transforms = vec![Complex64::ZERO; count];
        for piece in self.pieces.iter().filter(|piece| piece.order > 0) {
            let delay = (-s * piece.start.to_f64()).exp() * piece.width;
            let moments = legendre::damped_moments(s * piece.width / 2.0);
            for (column, series) in &piece.columns {
                transforms[*column] += delay
                    * moments
                        .iter()
                        .zip(&series[..piece.order])
                        .map(|(moment, coefficient)| moment * coefficient)
                        .sum::<Complex64>();
            }
        }
        transforms
    }

    /// The first function as polynomials with the same rounded coefficients.
    pub(crate) fn to_curve(&self) -> Curve {
        let exact = |value: f64| Rational::from_f64(value).unwrap_or_default();
        let ends = self.pieces.iter().skip(1).map(|piece| piece.start).chain([self.end]);
        let segment = |(piece, end): (&LegendrePiece, Time)| {
            let (start, end) = (exact(piece.start.to_f64()), exact(end.to_f64()));
            let stretch = Rational::from(2).checked_div(&(&end - &start))?;
            let y = Expolynomial::linear(
                &LinearForm::constant(-(&start * &stretch) - Rational::ONE).with(Variable::FIRST, stretch),
            );
            let (mut sum, mut polynomial, mut below) =
                (Expolynomial::default(), Expolynomial::from(1), Expolynomial::default());
            for (coefficient, k) in piece.columns.first()?.1[..piece.order].iter().zip(0..) {
                sum = sum + &polynomial * Expolynomial::from(exact(*coefficient));
                let next = &y * &polynomial * Expolynomial::from(Rational::ratio(2 * k + 1, k + 1))
                    - below * Expolynomial::from(Rational::ratio(k, k + 1));
                below = std::mem::replace(&mut polynomial, next);
            }
            Some(Segment::new(start, Some(end), sum))
        };
        Curve::new(self.pieces.iter().zip(ends).filter_map(segment))
    }

    /// A bound on the size of each of `count` functions, leaving out the very first moment, in which one may be infinite.
    pub(crate) fn heights(&self, count: usize) -> Vec<f64> {
        let mut heights = vec![0.0f64; count];
        let is_late = |piece: &&LegendrePiece| piece.start.to_f64() + piece.width > 1e-9 * self.end.to_f64();
        for (column, series) in self.pieces.iter().filter(is_late).flat_map(|piece| &piece.columns) {
            heights[*column] = heights[*column]
                .max(RULES.nodes.iter().map(|x| legendre::evaluate(series, *x).abs()).fold(0.0, f64::max));
        }
        heights
    }
}

/// The absolute error that does not matter on a piece of this width.
fn negligible(norm: Norm, width: f64) -> f64 {
    match norm {
        Norm::Mass => NEGLIGIBLE / width,
        Norm::Height | Norm::Singular => NEGLIGIBLE,
    }
}

/// Starts with pieces that double in length, so that no fast change is missed, and halves each until it fits.
fn fit_stretch<F: FnMut(&Series) -> Vec<(usize, Series)>>(
    start: Time,
    length: f64,
    norm: Norm,
    mut smooth: Smooth<F>,
) -> Result<Vec<LegendrePiece>> {
    let mut ends: Vec<f64> =
        std::iter::successors(Some(length), |end| Some(end / 2.0).filter(|half| *half > smooth.time_scale)).collect();
    let (mut pieces, mut from) = (Vec::new(), 0.0);
    for _ in 0..MAX_FITS {
        let Some(&to) = ends.last() else { return Ok(pieces) };
        let width: f64 = to - from;
        let is_singular = matches!(norm, Norm::Singular) && from == 0.0 && start.to_f64() == 0.0;
        let (floor, excused) = (negligible(norm, width), if is_singular { negligible(Norm::Mass, width) } else { 0.0 });
        let fit = |(column, values): (usize, Series)| {
            let height = values.iter().fold(0.0, |height: f64, value| height.max(value.abs()));
            // Far from the start, the rounding of the points themselves is noise too.
            let rise = values.iter().map(|value| (value - values[0]).abs()).fold(0.0, f64::max);
            let noise = NOISE * smooth.roughness * (height + rise * (from / width)) + floor;
            let mut series = legendre::interpolate(&values);
            let order = series.iter().rposition(|value| value.abs() > noise / 16.0).map_or(0, |last| last + 1);
            let fits = series[ORDER - 2..].iter().all(|value| value.abs() <= noise + excused);
            series[order..].fill(0.0);
            fits.then_some((column, series))
        };
        match (smooth.sample)(&RULES.nodes.map(|node| from + 0.5 * (1.0 + node) * width)).into_iter().map(fit).collect()
        {
            Some(columns) => {
                pieces.push(LegendrePiece::new(start.plus(from), width, columns));
                from = to;
                ends.pop();
            }
            None => ends.push(from + width / 2.0),
        }
    }
    Err(Error::new(
        ErrorKind::NotConverged,
        format!("a kernel cannot be approximated near time {}", start.to_f64() + from),
    ))
}
