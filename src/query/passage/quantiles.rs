//! Quantiles, from values of the distribution function with their errors.
//!
//! A quantile lies between the last time at which the function is surely below its level and the first at which it has surely
//! reached it. Each solution gives many times for the price of one, so a round puts them at geometric distances around the
//! interpolated quantile. Atoms lie at sums of fixed delays, so those times are tried together with the instant before each.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};

use crate::engines::passage::undefined;
use crate::number::{Accuracy, Exact, Quantity, Rational, Real};
use crate::{Error, ErrorKind, Result};

const MAX_ROUNDS: usize = 24;
/// The even steps up to the first horizon, and the halvings below the first of them.
const GRID_STEPS: i32 = 32;
const HALVINGS: i32 = 12;
/// The even steps across a bracket.
const BRACKET_STEPS: i32 = 8;
/// The most multiples of the fixed delays that are tried at once.
const MAX_ATOMS: i64 = 48;
/// The instant before a time lies this many bits before it.
const INSTANT_BITS: u32 = 32;
/// The function must be this share of its jump below the level at that instant, since it also rises within the instant.
const JUMP_MARGIN: f64 = 1e-5;
/// A smaller rise within that instant may come from a density.
const LEAST_JUMP: f64 = 1e-7;
/// A bracket across which the function rises by less than so many times its errors cannot be narrowed.
const NOISE: f64 = 48.0;
/// The least relative width of a bracket.
const FINEST: f64 = 4e-15;

/// The distribution function at some times. If the flag is set, a few digits will do.
pub(super) type Oracle<'a> = &'a dyn Fn(&[Rational], bool) -> Result<Vec<Quantity>>;

/// What is known of a passage beforehand.
pub(super) struct Guide {
    pub(super) probability: Quantity,
    pub(super) mean: Option<f64>,
    pub(super) deviation: Option<f64>,
    /// A short time scale of the net.
    pub(super) unit: f64,
    /// The greatest time that divides every fixed delay and every end of a support, or 0.
    pub(super) step: Rational,
    /// The relative width at which a bracket is narrow enough.
    pub(super) tolerance: f64,
}

/// A quantile, and whether exact values of the function might tell more.
pub(super) struct Found {
    pub(super) value: Result<Quantity>,
    pub(super) is_ambiguous: bool,
}

fn compare(value: &Quantity, level: &Rational) -> Option<Ordering> {
    value.clone().into_real().minus(&level.clone().into()).sign()
}

fn instant_before(time: &Rational) -> Rational {
    time - time / Rational::from(2).pow(INSTANT_BITS)
}

fn unsettled(reason: &str) -> Found {
    Found { value: Err(Error::new(ErrorKind::NotConverged, reason)), is_ambiguous: true }
}

struct Search<'a> {
    guide: &'a Guide,
    known: BTreeMap<Rational, Quantity>,
}

type Point<'a> = (&'a Rational, &'a Quantity);

impl Search<'_> {
    /// The last point that is surely below the level, and the first that has surely reached it.
    fn bracket(&self, level: &Rational) -> (Option<Point<'_>>, Option<Point<'_>>) {
        let high = self.known.iter().find(|own| compare(own.1, level).is_some_and(Ordering::is_ge));
        let mut earlier = self.known.iter().rev().filter(|own| high.is_none_or(|high| own.0 < high.0));
        (earlier.find(|own| compare(own.1, level).is_some_and(Ordering::is_lt)), high)
    }

    /// The multiples of the step after one time and up to another, and the instants before them, unless they are many.
    fn atoms(&self, from: &Rational, to: &Rational) -> Vec<Rational> {
        let count = |time: &Rational| time.checked_div(&self.guide.step)?.floor().to_i64();
        let range = count(from).zip(count(to)).filter(|(first, last)| last - first <= MAX_ATOMS);
        let multiples = range
            .into_iter()
            .flat_map(|(first, last)| first + 1..=last)
            .map(|count| &self.guide.step * Rational::from(count));
        multiples.flat_map(|time| [instant_before(&time), time]).collect()
    }

    /// Times up to a horizon that is likely to pass the quantile, or well beyond the last.
    fn grid(&self, level: &Rational) -> Vec<Rational> {
        let Guide { probability, mean, deviation, unit, .. } = self.guide;
        let tail = (1.0 - level.to_f64() / probability.value()).max(1e-16);
        // Markov's inequality, and a tail that falls exponentially.
        let guess = mean.map(|mean| (mean / tail).min(mean + deviation.unwrap_or(mean) * (1.0 - tail.ln())));
        let last = self.known.keys().next_back().map_or(0.0, Rational::to_f64);
        let horizon =
            (1.01 * guess.unwrap_or(*unit)).max(last * if mean.is_some() { 3.0 } else { 16.0 }).max(unit * 1e-6);
        let horizon = format!("{horizon:.2e}").parse().unwrap_or(Rational::ONE);
        let even = (0..=GRID_STEPS).map(|step| Rational::from(step) / Rational::from(GRID_STEPS));
        let early = (1..=HALVINGS).map(|power| Rational::from(GRID_STEPS << power).reciprocal());
        even.chain(early).map(|share| share * &horizon).chain(self.atoms(&Rational::ZERO, &horizon)).collect()
    }

    /// The time at the level, by Neville's inverse interpolation through a bracket and the points beside it.
    fn interpolated(&self, level: &Rational, [low, high]: [Point<'_>; 2], beside: usize) -> f64 {
        let points =
            self.known.range(..=low.0).rev().take(1 + beside).chain(self.known.range(high.0..).take(1 + beside));
        let offset = |value: &Quantity| value.clone().into_real().minus(&level.clone().into()).to_f64();
        let (mut times, offsets): (Vec<f64>, Vec<f64>) =
            points.map(|(time, value)| (time.to_f64(), offset(value))).unzip();
        for gap in 1..times.len() {
            for first in 0..times.len() - gap {
                times[first] +=
                    (times[first + 1] - times[first]) * offsets[first] / (offsets[first] - offsets[first + gap]);
            }
        }
        let is_within = (low.0.to_f64()..=high.0.to_f64()).contains(&times[0]);
        if is_within || beside == 0 { times[0] } else { self.interpolated(level, [low, high], beside - 1) }
    }

    fn refinement(&self, level: &Rational, [low, high]: [Point<'_>; 2]) -> Vec<Rational> {
        let (centre, width) = (self.interpolated(level, [low, high], 2), high.0 - low.0);
        let least = centre * self.guide.tolerance / 8.0;
        let distances =
            (1..28).map(|power| width.to_f64() * 0.25f64.powi(power)).take_while(|distance| *distance > least);
        let around =
            distances.flat_map(|distance| [centre - distance, centre + distance]).filter_map(Rational::from_f64);
        // An exact function may reach the level at a round time.
        let round = format!("{centre:.8e}").parse().ok().filter(|_| high.1.exact().is_some());
        let even =
            (0..=BRACKET_STEPS).map(|step| low.0 + &width * Rational::from(step) / Rational::from(BRACKET_STEPS));
        let inner = around
            .chain(round.into_iter().flat_map(|time| [instant_before(&time), time]))
            .chain(self.atoms(low.0, high.0));
        inner.filter(|time| low.0 < time && time < high.0).chain(even).collect()
    }

    /// The quantile, unless more points may tell it better. `earlier` is the width of the bracket in the round before.
    fn conclusion(&self, level: &Rational, earlier: Option<f64>) -> Option<Found> {
        let exact = |time: &Rational| Some(Found { value: Ok(Exact::from(time.clone()).into()), is_ambiguous: false });
        let (low, high) = match self.bracket(level) {
            (_, Some(high)) if high.0.is_zero() => return exact(high.0),
            (low, Some(high)) => (low.or(self.known.first_key_value())?, high),
            (_, None) => {
                let last = self.known.values().next_back()?;
                return compare(last, level)
                    .is_none()
                    .then(|| unsettled("the distribution comes too near its level to tell where it is reached"));
            }
        };
        let (width, rise) = ((high.0 - low.0).to_f64(), high.1.value() - low.1.value());
        if *low.0 >= instant_before(high.0) {
            let is_jump = high.0.checked_div(&self.guide.step).is_some_and(|count| count.is_integer())
                && rise > LEAST_JUMP + NOISE * (low.1.error() + high.1.error())
                && low.1.value() + low.1.error() + JUMP_MARGIN * rise < level.to_f64();
            if is_jump || compare(high.1, level) == Some(Ordering::Equal) {
                return exact(high.0);
            }
        }
        let is_narrow = width <= self.guide.tolerance.max(FINEST) * high.0.to_f64();
        let is_stuck =
            earlier.is_some_and(|earlier| rise <= NOISE * (low.1.error() + high.1.error()) || width > earlier / 2.0);
        (is_narrow || is_stuck).then(|| self.enclosed(level, [low, high]))
    }

    fn enclosed(&self, level: &Rational, [low, high]: [Point<'_>; 2]) -> Found {
        let ([from, to], accuracy) =
            ([low.0, high.0].map(Rational::to_f64), low.1.accuracy().max(high.1.accuracy()).max(Accuracy::Bounded));
        let centre = Some(self.interpolated(level, [low, high], 0))
            .filter(|time| time.is_finite())
            .map_or(from.midpoint(to), |time| time.clamp(from, to));
        let value =
            Ok(Quantity::new(Real::around(centre, (centre - from).max(to - centre) + f64::EPSILON * to), accuracy));
        Found { value, is_ambiguous: to - from > 1e-3 * to }
    }
}

/// The quantile of each level. Fails if the first solution does.
pub(super) fn quantiles(levels: &[Rational], guide: &Guide, oracle: Oracle<'_>) -> Result<Vec<Found>> {
    let known = |level: &Rational| match compare(&guide.probability, level) {
        _ if level.is_zero() => Some(Ok(Exact::default().into())),
        Some(Ordering::Less) => Some(Err(undefined("it is infinite, since the passage is less likely than that"))),
        _ => None,
    };
    let mut found: Vec<Option<Found>> =
        levels.iter().map(|level| known(level).map(|value| Found { value, is_ambiguous: false })).collect();
    let (mut search, mut widths) = (Search { guide, known: BTreeMap::new() }, vec![None; levels.len()]);
    for round in 0..MAX_ROUNDS {
        let mut times = BTreeSet::new();
        for ((level, width), _) in levels.iter().zip(&mut widths).zip(&found).filter(|own| own.1.is_none()) {
            match search.bracket(level) {
                (low, Some(high)) => {
                    let low = low.or(search.known.first_key_value()).unwrap_or(high);
                    *width = Some((high.0 - low.0).to_f64());
                    times.extend(search.refinement(level, [low, high]));
                }
                (_, None) => times.extend(search.grid(level)),
            }
        }
        let times = Vec::from_iter(times);
        // A level in a far tail needs the digits at once.
        let is_coarse =
            round == 0 && levels.iter().all(|level| (1e-3..guide.probability.value() - 1e-3).contains(&level.to_f64()));
        match (!times.is_empty()).then(|| oracle(&times, is_coarse)) {
            Some(Err(error)) if round == 0 || error.kind() == ErrorKind::Interrupted => return Err(error),
            Some(Ok(values)) => search.known.extend(times.into_iter().zip(values)),
            _ => break,
        }
        for ((level, width), found) in levels.iter().zip(&widths).zip(&mut found).filter(|own| own.1.is_none()) {
            *found = search.conclusion(level, *width);
        }
    }
    let so_far = |level: &Rational| match search.bracket(level) {
        (Some(low), Some(high)) => search.enclosed(level, [low, high]),
        _ => unsettled("the distribution was not found to reach its level"),
    };
    Ok(found.into_iter().zip(levels).map(|(found, level)| found.unwrap_or_else(|| so_far(level))).collect())
}
