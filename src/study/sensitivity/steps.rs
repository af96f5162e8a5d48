//! Solves a model at ever smaller steps above and below the value of a parameter, until the difference quotients of all
//! measures settle.

use super::quotients::{Convergence, MeasureChange, NumericDerivative, StepChanges, derivative};
use crate::number::Real;
use crate::study::Analysis;
use crate::{Accuracy, Error, ErrorKind, Model, Options, Quantity, Rational, Result};

/// The first step is the parameter over this, or 1 over this if the parameter is 0.
const FIRST_DIVISOR: i64 = 256;
/// Each step is the last over this.
const RATIO: i64 = 16;
/// The steps go down to at least 2^-20 of the parameter. A periodic feature at the time t is about 1/n of it wide, where
/// n counts the periods until t, and no solver goes through a million of those.
const FEWEST_STEPS: usize = 4;
/// They end at 2^-44.
const MOST_STEPS: usize = 10;
/// Steps grow at most so many times, which span 19 orders of magnitude.
const MOST_LARGER_STEPS: usize = 16;
/// A measure with a greater relative error is rare beside the error of its solver.
const RARE: f64 = 1e-9;
/// An estimate and its check need three steps. A method that refuses small steps gets three with this ratio.
const COARSE_RATIO: i64 = 2;
/// The most states, the epsilon and the digits of a second try: high precision for small nets, and else the least
/// epsilon that double precision serves.
const TIGHTER: [(usize, f64, usize); 2] = [(200, 1e-20, 24), (usize::MAX, 1e-12, 15)];
/// That try takes many solutions, so each gets only a part of the work that one at high precision may take.
const SHARE_OF_WORK: usize = 32;
/// Exact values are subtracted at this precision.
const BITS: usize = 256;

/// The measures of one solution, each at all its times.
struct EnclosedMeasures {
    values: Vec<Option<Real>>,
    states: usize,
    warnings: Vec<String>,
}

fn radius(value: &Real) -> f64 {
    Quantity::new(value.clone(), Accuracy::Estimated).error()
}

/// The derivatives by one parameter, in the order of the measures and then of the times.
pub(super) struct NumericDerivatives {
    pub(super) values: Vec<Option<NumericDerivative>>,
    pub(super) warnings: Vec<String>,
}

pub(super) struct FiniteDifferences<'a> {
    pub(super) model: &'a Model,
    pub(super) analysis: &'a Analysis,
    pub(super) parameter: &'a str,
    pub(super) centre: Rational,
}

impl FiniteDifferences<'_> {
    /// Tries again with better solutions if their noise spoils a derivative, unless the user has chosen the epsilon.
    pub(super) fn derivatives(&self, options: &Options) -> Result<NumericDerivatives> {
        let centre = self.solve(&self.centre, options)?;
        let mut found = self.shrink_steps(&centre, options)?;
        // A derivative that cannot be told from 0 is most likely 0, unless the measure itself is poorly known.
        let is_noisy = |index: &usize| {
            found.values[*index].zip(centre.values[*index].as_ref()).is_some_and(|(own, value)| {
                let is_rare = own.value != 0.0 && radius(value) > RARE * value.to_f64().abs();
                own.convergence == Convergence::Noisy && (is_rare || own.value.abs() > own.error)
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
            let gains = |better: &EnclosedMeasures| {
                let errors = |index: &usize| [&centre, better].map(|own| own.values[*index].as_ref().map(radius));
                noisy.iter().map(errors).any(|[old, new]| old.zip(new).is_some_and(|(old, new)| 4.0 * new < old))
            };
            let better = self.solve(&self.centre, &tighter).ok().filter(gains);
            if let Some(better) = better.and_then(|better| self.shrink_steps(&better, &tighter).ok()) {
                // Better solutions may show a feature that the noise hid, so they count even where their error is larger.
                noisy.iter().for_each(|index| found.values[*index] = better.values[*index].or(found.values[*index]));
                break;
            }
        }
        Ok(found)
    }

    fn solve(&self, place: &Rational, options: &Options) -> Result<EnclosedMeasures> {
        let mut model = self.model.clone();
        model.set_parameter(self.parameter, place.clone())?;
        let solved = self.analysis.solve(&self.analysis.net(&model)?, options)?;
        let enclose = |value: Result<Quantity>| Some(Real::Within(value.ok()?.into_real().enclose(BITS).into_owned()));
        let values = solved.values.into_iter().flat_map(|(_, values)| values).map(enclose).collect();
        Ok(EnclosedMeasures { values, states: solved.states, warnings: solved.warnings })
    }

    fn shrink_steps(&self, centre: &EnclosedMeasures, options: &Options) -> Result<NumericDerivatives> {
        self.shrink_steps_by(RATIO, MOST_STEPS, centre, options).or_else(|error| {
            let mut found = self.shrink_steps_by(COARSE_RATIO, 3, centre, options)?;
            found.warnings.push(format!(
                "the derivatives by `{}` come from steps of 0.1% and more, and miss any narrower feature, since smaller \
                 steps failed: {}",
                self.parameter,
                error.message()
            ));
            Ok(found)
        })
    }

    /// Each step is the last over `ratio`, and there are at most `most`. Fails if one of the steps that every derivative needs cannot be solved.
    fn shrink_steps_by(
        &self,
        ratio: i64,
        most: usize,
        centre: &EnclosedMeasures,
        options: &Options,
    ) -> Result<NumericDerivatives> {
        let scale = if self.centre.is_zero() { Rational::ONE } else { self.centre.abs() };
        let first = scale / Rational::from(FIRST_DIVISOR);
        let sizes = std::iter::successors(Some(first.clone()), |step| Some(step / Rational::from(ratio)));
        let mut histories: Vec<Vec<StepChanges>> = centre.values.iter().map(|_| Vec::new()).collect();
        let mut found = NumericDerivatives { values: Vec::new(), warnings: Vec::new() };
        for (count, step) in (1..=most).zip(sizes) {
            match self.add_step(&step, centre, options, &mut histories, &mut found) {
                Err(error) if count <= FEWEST_STEPS => return Err(error),
                Ok(()) if count < FEWEST_STEPS || found.values.iter().flatten().any(|own| own.may_improve) => {}
                _ => break,
            }
        }
        // Steps in proportion to a tiny parameter may move no measure beyond its noise. They then grow towards those of a
        // parameter that is 0, and the small ones remain as the check of the large.
        let larger = std::iter::successors(Some(first), |step| Some(step * Rational::from(RATIO))).skip(1);
        for step in larger.take_while(|step| *step <= Rational::ratio(1, FIRST_DIVISOR)).take(MOST_LARGER_STEPS) {
            let known = || found.values.iter().flatten();
            let is_lost = known().any(|own| own.convergence == Convergence::Noisy)
                && known().all(|own| own.convergence == Convergence::Noisy || own.value == 0.0);
            if !is_lost || self.add_step(&step, centre, options, &mut histories, &mut found).is_err() {
                break;
            }
        }
        Ok(found)
    }

    /// Solves at one more step, and finds the derivatives anew. There is a list of steps for each value of the centre.
    fn add_step(
        &self,
        step: &Rational,
        centre: &EnclosedMeasures,
        options: &Options,
        histories: &mut [Vec<StepChanges>],
        found: &mut NumericDerivatives,
    ) -> Result<()> {
        let (sides, step) = (self.solve_around(step, options)?, step.to_f64());
        if centre.warnings.is_empty() && found.warnings.is_empty() {
            let warnings = sides.iter().flatten().flat_map(|side| &side.warnings);
            found.warnings.extend(warnings.take(1).map(|text| format!("at a step in `{}`: {text}", self.parameter)));
        }
        let extend = |(index, steps): (usize, &mut Vec<StepChanges>)| {
            let middle = centre.values[index].as_ref()?;
            let change = |side: &Option<EnclosedMeasures>| {
                let moved = side.as_ref()?.values[index].as_ref()?;
                let value = moved.minus(middle).to_f64();
                Some(MeasureChange { value, error: radius(moved) + 4.0 * f64::EPSILON * value.abs() })
            };
            let place = steps.partition_point(|own| own.step > step);
            steps.insert(place, StepChanges { step, sides: sides.each_ref().map(change) });
            derivative(steps, radius(middle))
        };
        found.values = histories.iter_mut().enumerate().map(extend).collect();
        Ok(())
    }

    /// The solutions above and below the centre. One of them may lie outside the domain of the parameter.
    fn solve_around(&self, step: &Rational, options: &Options) -> Result<[Option<EnclosedMeasures>; 2]> {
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
