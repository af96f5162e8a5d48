//! Fits piecewise polynomials to the intensity of the time left on a timer, where that has no closed form.
//!
//! Let the delay have the density `f`, and let `u(x)` be the age intensity: the probability that the timer is not
//! preempted before the age `x`. The time left `r` then has the intensity `g(r)`, the integral of `u(x) f(x + r)` over
//! `x`. For a timer that is never preempted, `g` is its survival function.

use rayon::prelude::*;

use super::time_left::FittedIntensity;
use crate::Result;
use crate::engines::mrp::subordinated::chain::SubordinatedChain;
use crate::engines::mrp::subordinated::lifetime::{AgeFactor, Lifetime, Mixture, poisson_at};
use crate::markov::legendre::{self, Series};
use crate::markov::{Norm, Row, Smooth, Table, Time, components};
use crate::number::{Rational, Scalar};

/// The least error that is stated, relative to the greatest value. It covers that of the values that were fitted.
const LEAST_ERROR: f64 = 1e-9;
/// The fit ends where the intensity stays below this share of its greatest value.
const NEGLIGIBLE_SHARE: f64 = 1e-12;
/// A table neglects values below 1e-18. Scaling the greatest value to this height puts that near its rounding.
const SCALED_HEIGHT: f64 = 1e-3;
/// No age is followed beyond this multiple of the typical delay.
const MAX_AGE: f64 = 1e150;
/// The subordinated chain is followed until the timer can still be preempted with no more than this probability.
const NEGLIGIBLE_RISK: f64 = 1e-30;
/// The most exponential events for which it is followed, if the delay itself sets no limit.
const MAX_EVENTS: usize = 100_000;

/// The function `u`, as a constant and a Poisson mixture that vanishes with the age.
struct AgeIntensity {
    /// The limit of `u`: the probability of reaching states from which the timer cannot be preempted.
    safe: f64,
    /// The excess of `u` over its limit after each number of events at `rate`. It is negligible after the age `end`.
    excess: Mixture,
    rate: f64,
    end: f64,
}

impl AgeIntensity {
    fn new(steps: &[Row<f64>], leaks: Vec<bool>, start: &Row<f64>, rate: f64, lifetime: &Lifetime<'_>) -> Result<Self> {
        let mut is_at_risk = leaks;
        for part in components(steps).iter().rev() {
            let leads_on = |state: &usize| is_at_risk[*state] || steps[*state].iter().any(|step| is_at_risk[step.0]);
            let risk = part.iter().any(leads_on);
            part.iter().for_each(|state| is_at_risk[*state] = risk);
        }
        let mut vector = vec![0.0; steps.len()];
        start.iter().for_each(|(position, share)| vector[*position] += share);
        // After each event, the mass that is at risk and the mass that has just become safe.
        let (mut masses, events): (Vec<[f64; 2]>, _) = (Vec::new(), lifetime.events(rate));
        while masses.last().is_none_or(|last| last[0] > NEGLIGIBLE_RISK)
            && masses.len() < *events.as_ref().unwrap_or(&MAX_EVENTS)
        {
            let (mut next, mut sums) = (vec![0.0; steps.len()], [0.0; 2]);
            for ((row, mass), is_at_risk) in steps.iter().zip(vector).zip(&is_at_risk) {
                sums[usize::from(!is_at_risk)] += mass;
                row.iter().filter(|_| *is_at_risk).for_each(|(target, chance)| next[*target] += mass * chance);
            }
            vector = next;
            masses.push(sums);
        }
        if masses.last().is_some_and(|last| last[0] > NEGLIGIBLE_RISK) {
            events?;
        }
        let safe: f64 = masses.iter().map(|mass| mass[1]).sum();
        let (mut excess, mut saved_later) = (Mixture::default(), safe);
        for (count, [at_risk, saved]) in masses.iter().enumerate() {
            saved_later -= saved;
            excess.add(count, AgeFactor::Density, (at_risk - saved_later).max(0.0));
        }
        let count = masses.len() as f64;
        let end = if count > 1.0 { (count + 12.0 * count.sqrt() + 70.0) / rate } else { 0.0 };
        Ok(Self { safe, excess, rate, end: end.min(lifetime.end.to_f64()) })
    }

    fn excess_at(&self, age: f64) -> f64 {
        if age > self.end * 1.001 { 0.0 } else { self.excess.sums(&poisson_at(self.rate * age.max(0.0)))[0] }
    }
}

/// The function `g`.
struct TimeLeftIntensity<'a> {
    lifetime: Lifetime<'a>,
    age_intensity: AgeIntensity,
    /// The density of the delay and the excess of `u` as polynomials, unless the delay is fixed or never preempted.
    tables: Option<[Table; 2]>,
}

impl<'a> TimeLeftIntensity<'a> {
    fn new(lifetime: Lifetime<'a>, age_intensity: AgeIntensity) -> Result<Self> {
        let mut tables = None;
        if lifetime.fixed().is_none() && age_intensity.end > 0.0 {
            let excess = Table::fit(vec![Rational::ZERO], &exact(age_intensity.end), Norm::Height, |_| Smooth {
                time_scale: 1.0 / age_intensity.rate,
                roughness: 16.0 + (age_intensity.rate * age_intensity.end).sqrt(),
                sample: |ages: &Series| vec![(0, ages.map(|age| age_intensity.excess_at(age)))],
            })?;
            tables = Some([lifetime.density_table()?, excess]);
        }
        Ok(Self { lifetime, age_intensity, tables })
    }

    /// The value at `start + offset`, where no break of the delay lies strictly between the two.
    ///
    /// The tables follow a singular density down to a negligible mass, and their product is integrated exactly.
    fn at(&self, start: &Rational, offset: f64) -> f64 {
        let mut sum = self.age_intensity.safe * self.lifetime.at(start, offset)[1];
        if let Some(duration) = self.lifetime.fixed() {
            return sum + self.age_intensity.excess_at((duration - start).to_f64() - offset);
        }
        let Some([density, excess]) = &self.tables else { return sum };
        let left = Time::from(start).plus(offset);
        for delays in &density.pieces {
            // The ages at which the delay falls into this piece.
            let first = delays.start.since(left);
            let overlapping = excess.pieces.iter().take_while(|ages| ages.start.to_f64() < first + delays.width);
            for ages in overlapping.filter(|ages| ages.start.to_f64() + ages.width > first) {
                let lead = ages.start.to_f64() - first;
                let length = (ages.width + lead.min(0.0)).min(delays.width - lead.max(0.0));
                let ends = |from: f64, width: f64| [from, from + length].map(|point| 2.0 * point / width - 1.0);
                for ((_, height), (_, chance)) in delays.columns.iter().zip(&ages.columns) {
                    let mut moments = legendre::ZERO;
                    let (x, y) = (ends(lead.max(0.0), delays.width), ends((-lead).max(0.0), ages.width));
                    legendre::add_moments(&mut moments, height, x, y, length);
                    sum += legendre::dot(&moments, chance);
                }
            }
        }
        sum
    }

    /// The points at which a new piece must begin, up to the end of the delay. Just before a breakpoint of the delay,
    /// `g` changes as fast as the timer is preempted, which only short pieces can follow.
    fn breaks(&self) -> Vec<Rational> {
        let (Lifetime { breaks, end, .. }, AgeIntensity { rate, end: oldest, .. }) =
            (&self.lifetime, &self.age_intensity);
        let mut points: Vec<Rational> = breaks.iter().filter(|point| *point <= end).cloned().collect();
        for pair in points.clone().windows(2) {
            let ages = std::iter::successors(Some((256.0 / rate).log2().floor().exp2()), |age| Some(age * 256.0));
            let longest = ((&pair[1] - &pair[0]).to_f64() / 2.0).min(256.0 * oldest);
            points.extend(ages.take_while(|age| *age < longest).map(|age| &pair[1] - exact(age)));
        }
        points.sort();
        points
    }
}

fn exact(value: f64) -> Rational {
    Rational::from_f64(value).unwrap_or(Rational::ONE)
}

/// The intensity for one sampling of the timer, with these probabilities of the state that it begins in.
///
/// The error has three parts. Within the pieces, it is judged from the distance to the intensity between the nodes, where
/// interpolation is worst. Beyond them, the intensity is at most the survival function. And the ends of the pieces are
/// rounded, which shifts them by a share of the shortest time in which the intensity changes.
pub(crate) fn fitted<S: Scalar>(
    chain: &SubordinatedChain<'_, S>,
    start: &Row<f64>,
    round: impl Fn(&S) -> f64,
    of: impl Fn(&Rational) -> S,
) -> Result<FittedIntensity> {
    let (typical, rate) = (chain.law.typical(), chain.aperiodic_rate());
    let lifetime = Lifetime::new(chain.law, &exact((MAX_AGE * typical).min(1e300)));
    let rounded = |row: &Row<S>| row.iter().map(|(next, chance)| (*next, round(chance))).collect();
    let steps: Vec<Row<f64>> = chain.steps(&rate, of).iter().map(rounded).collect();
    let leaks = chain.leaks.iter().map(|leak| !leak.is_zero()).collect();
    let age_intensity = AgeIntensity::new(&steps, leaks, start, rate.to_f64(), &lifetime)?;
    let time_scale = if age_intensity.end > 0.0 { typical.min(1.0 / age_intensity.rate) } else { typical };
    let intensity = TimeLeftIntensity::new(lifetime, age_intensity)?;
    let (lifetime, breaks) = (&intensity.lifetime, intensity.breaks());

    // If these samples miss the greatest value, the relative error is only overestimated.
    let doublings =
        std::iter::successors(Some(exact(typical.log2().floor().exp2() / 1024.0)), |age| Some(age * Rational::from(2)));
    let doublings: Vec<Rational> = doublings.take_while(|age| *age < lifetime.end).collect();
    let top = breaks.iter().chain(&doublings).map(|left| intensity.at(left, 0.0)).fold(f64::MIN_POSITIVE, f64::max);
    let end = doublings.iter().find(|age| lifetime.at(age, 0.0)[1] < NEGLIGIBLE_SHARE * top).unwrap_or(&lifetime.end);
    let scale = (SCALED_HEIGHT / top).log2().round().exp2();
    let table = Table::fit(breaks, end, Norm::Height, |start| {
        let (start, intensity) = (start.clone(), &intensity);
        Smooth {
            time_scale,
            roughness: 1000.0 + 4.0 * lifetime.roughness(),
            sample: move |offsets: &Series| vec![(0, offsets.map(|offset| scale * intensity.at(&start, offset)))],
        }
    })?;

    let misfits = table.pieces.par_iter().map(|piece| {
        let stretches = table.breaks.partition_point(|point| piece.start.since(point.into()) > -piece.width / 2.0);
        let start = &table.breaks[stretches - 1];
        let misfit = |x: f64| {
            let fitted = piece.columns.first().map_or(0.0, |(_, series)| legendre::evaluate(series, x)) / scale;
            (fitted - intensity.at(start, piece.start.since(start.into()) + (1.0 + x) / 2.0 * piece.width)).abs()
        };
        [-1.0 + 1e-9, -0.99, -0.6, 0.0, 0.6, 0.99].map(misfit).into_iter().fold(0.0, f64::max)
    });
    let misfit = misfits.reduce(|| 0.0, f64::max) + lifetime.at(end, 0.0)[1];
    let shift = 4.0 * f64::EPSILON * typical / chain.law.width().unwrap_or(time_scale);
    let curve = table.to_curve().before(end).times_constant(&exact(1.0 / scale).into());
    Ok(FittedIntensity { curve, error: LEAST_ERROR.max(4.0 * misfit / top + shift) })
}
