//! Changes of variables in piecewise functions. All have a Jacobian of absolute value 1, so they map densities to
//! densities.
//!
//! When a transition fires, each persistent timer is reduced by the time that has passed: `tau_i' = tau_i - tau_t` in
//! Horváth, Paolieri and Vicario, section 2.1. That is [`Piecewise::rebased`]. Followed by integrating out the time, it
//! also gives the integral of `f(x + u)` over `u` in their equations (9) and (10).

use super::{Expolynomial, LinearForm, Piecewise, TimePoint, Variable};
use crate::number::Rational;

impl Piecewise {
    /// Adds a last variable, on which nothing depends yet, and returns it.
    pub(crate) fn extended(self) -> (Self, Variable) {
        let dimension = self.dimension + 1;
        (Self { dimension, ..self }.map(|zone| zone.extended(), |function| function), Variable::in_slot(dimension))
    }

    /// Makes `base` the origin: each other variable `x` becomes `x - base`. The slot of `base` then holds the old
    /// origin, whose value is `-base`.
    pub(crate) fn rebased(self, base: Variable) -> Self {
        if base == Variable::ORIGIN {
            return self;
        }
        let slots = self.dimension + 1;
        // In the new variables, with `o` in the slot of the base, the base was `-o` and any other variable was `x - o`.
        let old_value = |new: Variable| LinearForm::between(&TimePoint::at(base), &TimePoint::at(new));
        let others = (1..slots).map(Variable::in_slot).filter(|other| *other != base);
        self.map(
            |zone| zone.selected(slots, |new| Some(new.after_rebasing(base))),
            |function| {
                let reflected = function.substituted(base, &old_value(Variable::ORIGIN));
                others.clone().fold(reflected, |function, other| function.substituted(other, &old_value(other)))
            },
        )
    }

    /// The function `x -> f(-x)`.
    pub(crate) fn reflected(self) -> Self {
        let variables = (1..=self.dimension).map(Variable::in_slot);
        let negated = |function: Expolynomial, variable| {
            function.substituted(variable, &LinearForm::between(&TimePoint::at(variable), &TimePoint::ORIGIN))
        };
        self.map(|zone| zone.reflected(), |function| variables.clone().fold(function, negated))
    }

    /// The density after `offset` is added to `variable`. Adding it to the origin subtracts it from all variables.
    pub(crate) fn shifted(self, variable: Variable, offset: &Rational) -> Self {
        if offset.is_zero() {
            return self;
        }
        let slots = (0..=self.dimension).map(Variable::in_slot);
        if variable == Variable::ORIGIN {
            return slots.skip(1).fold(self, |function, other| function.shifted(other, &-offset));
        }
        let moved = |old: Variable| if old == variable { TimePoint::at(old).plus(offset) } else { TimePoint::at(old) };
        let points: Vec<Option<TimePoint>> = slots.map(|old| Some(moved(old))).collect();
        let old_value = LinearForm::from(&TimePoint::at(variable).plus(&-offset));
        self.map(|zone| zone.mapped(&points), |function| function.substituted(variable, &old_value))
    }
}
