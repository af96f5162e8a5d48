//! The solutions at ever smaller steps from the value of a parameter.

use super::quotients::{Change, Derivative, Rung, Verdict, derivative};
use crate::cli::arguments::Analysis;
use crate::cli::commands;
use crate::number::Real;
use crate::{Accuracy, Error, ErrorKind, Model, Options, Quantity, Rational, Result};

/// The first step is the parameter over this, or 1 over this if the parameter is 0.
const FIRST_DIVISOR: i64 = 256;
/// Each step is the last over this.
const RATIO: i64 = 16;
/// The steps go down to at least 2^-20 of the parameter. A periodic feature at the time t is about 1/n of it wide, where
/// n counts the periods until t, and no solver goes through a million of those.
const FEWEST_RUNGS: usize = 4;
/// They end at 2^-44.
const MOST_RUNGS: usize = 10;
/// Steps grow by at most so many rungs, which span 19 orders of magnitude.
const MOST_CLIMBED: usize = 16;
/// A measure with a greater relative error is rare beside the error of its solver.
const RARE: f64 = 1e-9;
/// An estimate and its check need three rungs. A method that refuses small steps gets three with this ratio.
const COARSE_RATIO: i64 = 2;
/// The epsilon and digits of a second try: first for small nets, and then the least that double precision serves.
const TIGHTER: [(usize, f64, usize); 2] = [(200, 1e-20, 24), (usize::MAX, 1e-12, 15)];
/// That try takes many solutions, so each gets only a part of the work that one at high precision may take.
const SHARE_OF_WORK: usize = 32;
/// Exact values are subtracted at this precision.
const BITS: usize = 256;

/// The measures of one solution, each at all its times.
struct Solution {
    values: Vec<Option<Real>>,
    states: usize,
    warnings: Vec<String>,
}

fn radius(value: &Real) -> f64 {
    Quantity::new(value.clone(), Accuracy::Estimated).error()
}

/// The derivatives by one parameter, in the order of the measures and then of the times.
pub(super) struct Derivatives {
    pub(super) values: Vec<Option<Derivative>>,
    pub(super) warnings: Vec<String>,
}

pub(super) struct Ladder<'a> {
    pub(super) model: &'a Model,
    pub(super) analysis: &'a Analysis,
    pub(super) parameter: &'a str,
    pub(super) centre: Rational,
}

impl Ladder<'_> {
    /// Tries again with better solutions if their noise spoils a derivative, unless the user has chosen the epsilon.
    pub(super) fn derivatives(&self, options: &Options) -> Result<Derivatives> {
        let centre = self.solve(&self.centre, options)?;
        let mut found = self.descend(&centre, options)?;
        // A derivative that cannot be told from 0 is most likely 0, unless the measure itself is poorly known.
        let is_noisy = |index: &usize| {
            found.values[*index].zip(centre.values[*index].as_ref()).is_some_and(|(own, value)| {
                let is_rare = own.value != 0.0 && radius(value) > RARE * value.to_f64().abs();
                own.verdict == Verdict::Noisy && (is_rare || own.value.abs() > own.error)
            })
        };
        let noisy: Vec<usize> = (0..found.values.len()).filter(is_noisy).collect();
        if noisy.is_empty() || options.is_epsilon_chosen {
            return Ok(found);
        }
        for (_, epsilon, digits) in TIGHTER.into_iter().filter(|tighter| centre.states <= tighter.0) {
            let mut tighter = options.clone().digits(digits.max(options.digits));
            tighter.epsilon = epsilon;
            tighter.max_terms = options.max_terms / SHARE_OF_WORK;
            let gains = |better: &Solution| {
                let errors = |index: &usize| [&centre, better].map(|own| own.values[*index].as_ref().map(radius));
                noisy.iter().map(errors).any(|[old, new]| old.zip(new).is_some_and(|(old, new)| 4.0 * new < old))
            };
            let better = self.solve(&self.centre, &tighter).ok().filter(gains);
            if let Some(better) = better.and_then(|better| self.descend(&better, &tighter).ok()) {
                // Better solutions may show a feature that the noise hid, so they count even where their error is larger.
                noisy.iter().for_each(|index| found.values[*index] = better.values[*index].or(found.values[*index]));
                break;
            }
        }
        Ok(found)
    }

    fn solve(&self, place: &Rational, options: &Options) -> Result<Solution> {
        let mut model = self.model.clone();
        model.set_parameter(self.parameter, place.clone())?;
        let net = commands::approximate(model.build()?, self.analysis)?;
        let enclose = |value: Result<&Quantity>| {
            value.ok().map(|quantity| Real::Within(quantity.clone().into_real().enclose(BITS).into_owned()))
        };
        let Analysis::Transient { closed_form, timing, .. } = self.analysis else {
            let steady = net.steady(&commands::for_measures(options.clone()))?;
            let values = steady.measures().map(|(_, value)| enclose(value)).collect();
            return Ok(Solution { values, states: steady.statistics().states(), warnings: steady.warnings });
        };
        let scenario = timing.scenario()?;
        let transient =
            if *closed_form { net.closed_form(&scenario, options)? } else { net.transient(&scenario, options)? };
        let values = transient.measures().flat_map(|(_, values)| values).map(enclose).collect();
        Ok(Solution { values, states: transient.statistics().states(), warnings: transient.warnings })
    }

    fn descend(&self, centre: &Solution, options: &Options) -> Result<Derivatives> {
        self.descend_by(RATIO, MOST_RUNGS, centre, options).or_else(|error| {
            let mut found = self.descend_by(COARSE_RATIO, 3, centre, options)?;
            found.warnings.push(format!(
                "the derivatives by `{}` come from steps of 0.1% and more, and miss any narrower feature, since smaller \
                 steps failed: {}",
                self.parameter,
                error.message()
            ));
            Ok(found)
        })
    }

    /// Fails if one of the steps that every derivative needs cannot be solved.
    fn descend_by(&self, ratio: i64, most: usize, centre: &Solution, options: &Options) -> Result<Derivatives> {
        let scale = if self.centre.is_zero() { Rational::ONE } else { self.centre.abs() };
        let first = scale / Rational::from(FIRST_DIVISOR);
        let steps = std::iter::successors(Some(first.clone()), |step| Some(step / Rational::from(ratio)));
        let mut ladders: Vec<Vec<Rung>> = centre.values.iter().map(|_| Vec::new()).collect();
        let mut found = Derivatives { values: Vec::new(), warnings: Vec::new() };
        for (count, step) in (1..=most).zip(steps) {
            match self.add_rung(&step, centre, options, &mut ladders, &mut found) {
                Err(error) if count <= FEWEST_RUNGS => return Err(error),
                Ok(()) if count < FEWEST_RUNGS || found.values.iter().flatten().any(|own| own.may_improve) => {}
                _ => break,
            }
        }
        // Steps in proportion to a tiny parameter may move no measure beyond its noise. They then grow towards those of a
        // parameter that is 0, and the small ones remain as the check of the large.
        let larger = std::iter::successors(Some(first), |step| Some(step * Rational::from(RATIO))).skip(1);
        for step in larger.take_while(|step| *step <= Rational::ratio(1, FIRST_DIVISOR)).take(MOST_CLIMBED) {
            let known = || found.values.iter().flatten();
            let is_lost = known().any(|own| own.verdict == Verdict::Noisy)
                && known().all(|own| own.verdict == Verdict::Noisy || own.value == 0.0);
            if !is_lost || self.add_rung(&step, centre, options, &mut ladders, &mut found).is_err() {
                break;
            }
        }
        Ok(found)
    }

    /// Solves at one more step, and finds the derivatives anew. There is a list of rungs for each value of the centre.
    fn add_rung(
        &self,
        step: &Rational,
        centre: &Solution,
        options: &Options,
        ladders: &mut [Vec<Rung>],
        found: &mut Derivatives,
    ) -> Result<()> {
        let (sides, step) = (self.solve_around(step, options)?, step.to_f64());
        if centre.warnings.is_empty() && found.warnings.is_empty() {
            let warnings = sides.iter().flatten().flat_map(|side| &side.warnings);
            found.warnings.extend(warnings.take(1).map(|text| format!("at a step in `{}`: {text}", self.parameter)));
        }
        let extend = |(index, rungs): (usize, &mut Vec<Rung>)| {
            let middle = centre.values[index].as_ref()?;
            let change = |side: &Option<Solution>| {
                let moved = side.as_ref()?.values[index].as_ref()?;
                let value = moved.minus(middle).to_f64();
                Some(Change { value, error: radius(moved) + 4.0 * f64::EPSILON * value.abs() })
            };
            let place = rungs.partition_point(|rung| rung.step > step);
            rungs.insert(place, Rung { step, sides: sides.each_ref().map(change) });
            derivative(rungs, radius(middle))
        };
        found.values = ladders.iter_mut().enumerate().map(extend).collect();
        Ok(())
    }

    /// The solutions above and below the centre. One of them may lie outside the domain of the parameter.
    fn solve_around(&self, step: &Rational, options: &Options) -> Result<[Option<Solution>; 2]> {
        let at = |place: Rational| {
            self.solve(&place, options)
                .map_err(|error| error.with_context(format_args!("at {} = {place}", self.parameter)))
        };
        let is_outside =
            |error: &Error| matches!(error.kind(), ErrorKind::Invalid | ErrorKind::Timeless | ErrorKind::NotApplicable);
        let above = match at(&self.centre + step) {
            Err(error) if !is_outside(&error) => return Err(error),
            above => above,
        };
        match (above, at(&self.centre - step)) {
            (_, Err(error)) if !is_outside(&error) => Err(error),
            (Err(error), Err(_)) => Err(error),
            (above, below) => Ok([above.ok(), below.ok()]),
        }
    }
}
