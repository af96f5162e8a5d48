//! The best value of one parameter by golden-section search, and how well the errors of the results locate it.

use std::fmt;

use super::SweepPoint;
use crate::{Accuracy, Error, ErrorKind, Rational, Refusal, Result};

/// Each cuts the interval around an optimum by the golden ratio.
const SECTIONS: usize = 34;
/// The smaller part of the golden section.
const GOLDEN: f64 = 0.381_966;
/// The most bisections that narrow the location on each side.
const BISECTIONS: usize = 4;

/// Which optimum a sweep seeks. It displays as `minimum` or `maximum`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    /// The least value of the measure.
    Minimum,
    /// The greatest value of the measure.
    Maximum,
}

impl fmt::Display for Goal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if *self == Self::Minimum { "minimum" } else { "maximum" })
    }
}

/// The best point that a sweep has found, and where the true optimum lies if the measure has only one.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Optimum {
    /// What was sought.
    pub goal: Goal,
    /// The measure that was optimised, at the last of its times.
    pub measure: String,
    /// The best of the points that were solved.
    pub point: SweepPoint,
    /// The least value of the parameter at which the optimum may lie. `None` if it may lie below the grid.
    pub from: Option<Rational>,
    /// The greatest such value. `None` if it may lie above the grid.
    pub to: Option<Rational>,
    /// Whether the parameter counts something, so that only whole numbers were tried.
    pub is_whole: bool,
}

impl Optimum {
    /// How far the parameter may be from its best value, if the optimum is located on both sides.
    pub fn error(&self) -> Option<f64> {
        let place = &self.point.parameters[0].1;
        Some((place - self.from.as_ref()?).max(self.to.as_ref()? - place).to_f64())
    }

    /// The warning that the optimum is not located on some side.
    pub(super) fn doubt(&self) -> Option<String> {
        let end = match (&self.from, &self.to) {
            (Some(_), Some(_)) => return None,
            (None, Some(_)) => "the lower end",
            (Some(_), None) => "the upper end",
            (None, None) => "either end",
        };
        Some(format!(
            "the {} of `{}` is not located: as far as the errors tell, {end} of the grid is as good as any point, so \
             a better one may lie beyond",
            self.goal, self.measure
        ))
    }
}

/// A point that has a value of the measure.
struct Probe {
    place: Rational,
    /// The value, negated if it is to be greatest.
    cost: f64,
    error: f64,
    point: SweepPoint,
}

impl Probe {
    fn is_surely_worse(&self, best: &Self) -> bool {
        self.cost - best.cost > self.error + best.error
    }
}

pub(super) struct OptimumSearch<'a> {
    measure: &'a str,
    goal: Goal,
    solve: &'a dyn Fn(&Rational) -> Result<SweepPoint>,
    /// In ascending order of their places.
    probes: Vec<Probe>,
    best: usize,
    /// Whether the parameter counts something, and so has no values between the whole numbers.
    is_whole: bool,
}

impl<'a> OptimumSearch<'a> {
    /// Starts from the points of the grid, at the last of their times.
    pub(super) fn new(
        (goal, measure): (Goal, &'a str),
        grid: &[SweepPoint],
        solve: &'a dyn Fn(&Rational) -> Result<SweepPoint>,
    ) -> Result<Self> {
        let mut search = Self { measure, goal, solve, probes: Vec::new(), best: 0, is_whole: false };
        let mut probes: Vec<Probe> = grid.iter().filter_map(|point| search.probe(point.clone())).collect();
        let best = probes.iter().min_by(|a, b| a.cost.total_cmp(&b.cost)).map(|best| best.place.clone());
        let best = best
            .ok_or_else(|| Error::not_applicable(Refusal::Undefined, format!("no point has a value of `{measure}`")))?;
        probes.sort_by(|a, b| a.place.cmp(&b.place));
        probes.dedup_by(|a, b| a.place == b.place);
        (search.best, search.probes) = (probes.partition_point(|probe| probe.place < best), probes);
        if search.probes.iter().all(|probe| probe.place.is_integer()) {
            let between = best + Rational::ratio(if search.best == 0 { 382 } else { -382 }, 1000);
            search.is_whole = solve(&between).is_err_and(|error| error.kind() == ErrorKind::Invalid);
        }
        Ok(search)
    }

    fn probe(&self, point: SweepPoint) -> Option<Probe> {
        let number = point.measure(self.measure).last()?.as_ref().ok()?;
        let value = Some(number.value()).filter(|value| value.is_finite() && number.error().is_finite())?;
        // Even an exact value is compared as a double.
        let error = number.error() + f64::EPSILON / 2.0 * value.abs();
        let cost = if self.goal == Goal::Minimum { value } else { -value };
        Some(Probe { place: point.parameters[0].1.clone(), cost, error, point })
    }

    fn gap(&self, from: usize, to: usize) -> f64 {
        (&self.probes[to].place - &self.probes[from].place).to_f64()
    }

    /// Solves at a share of the way from one probe to its neighbour. `None` if there is no value in between.
    fn add_between(&mut self, from: usize, to: usize, share: f64) -> Option<()> {
        let target = self.probes[from].place.to_f64() + share * self.gap(from, to);
        let text = if self.is_whole { format!("{}", target.round()) } else { format!("{target:.9e}") };
        let (place, index): (Rational, _) = (text.parse().ok()?, from.max(to));
        (self.probes[from.min(to)].place < place && place < self.probes[index].place).then_some(())?;
        let probe = self.probe((self.solve)(&place).ok()?)?;
        let is_better = probe.cost < self.probes[self.best].cost;
        self.best = if is_better { index } else { self.best + usize::from(index <= self.best) };
        self.probes.insert(index, probe);
        Some(())
    }

    /// Narrows the optimum by golden sections, and then its location by bisection. With simulated values, sections stop
    /// once both neighbours are as good as the best for all that the errors can tell, since further ones follow the noise.
    pub(super) fn refine(&mut self) {
        let mut values = self.probes[self.best].point.measure(self.measure).iter().flatten();
        let is_random = values.any(|value| value.accuracy() == Accuracy::Statistical);
        for _ in 0..SECTIONS {
            let (best, ends) = (self.best, [self.best.saturating_sub(1), (self.best + 1).min(self.probes.len() - 1)]);
            let far = ends[usize::from(self.gap(best, ends[1]) > self.gap(ends[0], best))];
            let is_flat = !ends.iter().any(|end| self.probes[*end].is_surely_worse(&self.probes[best]));
            if (is_random && is_flat) || self.add_between(best, far, GOLDEN).is_none() {
                break;
            }
        }
        for side in [0, 1].into_iter().flat_map(|side| [side; BISECTIONS]) {
            let Some(end) = self.bracket()[side] else { continue };
            let inner = if side == 0 { end + 1 } else { end - 1 };
            if self.gap(inner, end).abs() > self.gap(self.best, end).abs() / 2.0 {
                self.add_between(inner, end, 0.5);
            }
        }
    }

    /// The probes just outside all those that may be as good as the best, where there are such.
    ///
    /// If the measure has a single optimum, it gets steadily worse away from there. So the optimum cannot lie beyond a
    /// probe that is worse than the best by more than both their errors. A second optimum between two probes goes unseen.
    fn bracket(&self) -> [Option<usize>; 2] {
        let is_rival = |probe: &Probe| !probe.is_surely_worse(&self.probes[self.best]);
        let (first, last) = (self.probes.iter().position(is_rival), self.probes.iter().rposition(is_rival));
        [first.and_then(|first| first.checked_sub(1)), last.map(|last| last + 1).filter(|end| *end < self.probes.len())]
    }

    pub(super) fn finish(mut self) -> Optimum {
        // A whole number cannot lie between a probe that is surely worse and the next one.
        let inwards = Rational::from(self.is_whole);
        let [low, high] = self.bracket().map(|end| end.map(|end| &self.probes[end].place));
        let (from, to) = (low.map(|low| low + &inwards), high.map(|high| high - &inwards));
        let point = self.probes.swap_remove(self.best).point;
        Optimum { goal: self.goal, measure: self.measure.to_owned(), point, from, to, is_whole: self.is_whole }
    }
}
