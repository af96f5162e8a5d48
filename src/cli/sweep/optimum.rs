//! The best value of one parameter, and how well the errors of the results locate it.

use serde_json::{Value, json};

use crate::{Error, ErrorKind, Rational, Refusal, Result};

/// Each cuts the interval around an optimum by the golden ratio.
const SECTIONS: usize = 34;
const GOLDEN: f64 = 0.381_966;
/// The most bisections that narrow the location on each side.
const BISECTIONS: usize = 4;

/// A point that has a value of the measure.
struct Probe {
    place: Rational,
    /// The value, negated if it is to be greatest.
    cost: f64,
    error: f64,
    point: Value,
}

impl Probe {
    fn is_surely_worse(&self, best: &Self) -> bool {
        self.cost - best.cost > self.error + best.error
    }
}

pub(super) struct Search<'a> {
    measure: &'a str,
    /// 1 for a minimum, and -1 for a maximum.
    sign: f64,
    solve: &'a dyn Fn(&Rational) -> Result<Value>,
    /// In ascending order of their places.
    probes: Vec<Probe>,
    best: usize,
    /// Whether the parameter counts something, and so has no values between the whole numbers.
    is_whole: bool,
}

impl<'a> Search<'a> {
    /// Starts from the points of the grid, at the last of their times.
    pub(super) fn new(
        (measure, sign): (&'a str, f64),
        grid: impl Iterator<Item = (&'a Rational, &'a Value)>,
        solve: &'a dyn Fn(&Rational) -> Result<Value>,
    ) -> Result<Self> {
        let mut search = Self { measure, sign, solve, probes: Vec::new(), best: 0, is_whole: false };
        let mut probes: Vec<Probe> = grid.filter_map(|(place, point)| search.probe(place, point.clone())).collect();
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

    fn probe(&self, place: &Rational, point: Value) -> Option<Probe> {
        let numbers = &point["measures"][self.measure];
        let number = numbers.as_array().and_then(|numbers| numbers.last()).unwrap_or(numbers);
        let (value, error) = (number["value"].as_f64()?, number["error"].as_f64()?);
        // Even an exact value is compared as a double.
        let error = error + f64::EPSILON / 2.0 * value.abs();
        Some(Probe { place: place.clone(), cost: self.sign * value, error, point })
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
        let probe = self.probe(&place, (self.solve)(&place).ok()?)?;
        let is_better = probe.cost < self.probes[self.best].cost;
        self.best = if is_better { index } else { self.best + usize::from(index <= self.best) };
        self.probes.insert(index, probe);
        Some(())
    }

    /// Narrows the optimum by golden sections, and then its location by bisection. With `is_random` values, sections stop
    /// once both neighbours are as good as the best for all that the errors can tell, since further ones follow the noise.
    pub(super) fn refine(&mut self, is_random: bool) {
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

    /// The best point with its `goal`, `measure` and `location`, and a warning if that is open on a side.
    pub(super) fn finish(mut self) -> (Value, Option<String>) {
        let inwards = Rational::from(self.is_whole);
        let [low, high] = self.bracket().map(|end| end.map(|end| &self.probes[end].place));
        let (from, to) = (low.map(|low| low + &inwards), high.map(|high| high - &inwards));
        let Probe { place, mut point, .. } = self.probes.swap_remove(self.best);
        let error = from.as_ref().zip(to.as_ref()).map(|(from, to)| (&place - from).max(to - &place).to_f64());
        let goal = if self.sign > 0.0 { "minimum" } else { "maximum" };
        let open = match (&from, &to) {
            (Some(_), Some(_)) => None,
            (None, Some(_)) => Some("the lower end"),
            (Some(_), None) => Some("the upper end"),
            (None, None) => Some("either end"),
        };
        let [from, to] = [from, to].map(|end| end.map(|end| end.to_string()));
        (point["goal"], point["measure"]) = (json!(goal), json!(self.measure));
        point["location"] = json!({ "from": from, "to": to, "error": error, "whole": self.is_whole });
        let warning = |end| {
            format!(
                "the {goal} of `{}` is not located: as far as the errors tell, {end} of the grid is as good as any \
                 point, so a better one may lie beyond",
                self.measure
            )
        };
        (point, open.map(warning))
    }
}
