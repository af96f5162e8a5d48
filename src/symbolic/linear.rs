//! Linear forms `c + a*x + b*y + ...` with rational coefficients: the exponents of expolynomials, and what may be
//! substituted for a variable.

use super::{TimePoint, Variable};
use crate::number::Rational;

/// The constant in slot 0, and then the coefficient of each variable. There are no trailing zeros, so equality is
/// structural.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct LinearForm(Vec<Rational>);

impl LinearForm {
    pub(crate) fn constant(value: Rational) -> Self {
        Self::default().with(Variable::ORIGIN, value)
    }

    /// `later - earlier`.
    pub(crate) fn between(earlier: &TimePoint, later: &TimePoint) -> Self {
        let mut form = Self::constant(&later.offset - &earlier.offset);
        for (variable, sign) in [(later.variable, 1), (earlier.variable, -1)] {
            if variable != Variable::ORIGIN {
                let coefficient = form.coefficient(variable) + Rational::from(sign);
                form = form.with(variable, coefficient);
            }
        }
        form
    }

    /// The coefficient of a variable; that of the origin is the constant.
    pub(crate) fn coefficient(&self, variable: Variable) -> &Rational {
        static ZERO: Rational = Rational::ZERO;
        self.0.get(variable.slot()).unwrap_or(&ZERO)
    }

    /// This form with one coefficient replaced.
    pub(crate) fn with(mut self, variable: Variable, coefficient: Rational) -> Self {
        if self.0.len() <= variable.slot() {
            if coefficient.is_zero() {
                return self;
            }
            self.0.resize(variable.slot() + 1, Rational::ZERO);
        }
        self.0[variable.slot()] = coefficient;
        self.trimmed()
    }

    fn trimmed(mut self) -> Self {
        while self.0.last().is_some_and(Rational::is_zero) {
            self.0.pop();
        }
        self
    }

    /// The coefficients that are not 0, the constant first.
    pub(crate) fn terms(&self) -> impl DoubleEndedIterator<Item = (Variable, &Rational)> {
        self.0
            .iter()
            .enumerate()
            .filter(|(_, value)| !value.is_zero())
            .map(|(slot, value)| (Variable::in_slot(slot), value))
    }

    /// The last variable that occurs, or the origin for a constant.
    pub(crate) fn last_variable(&self) -> Variable {
        Variable::in_slot(self.0.len().saturating_sub(1))
    }

    /// `self + factor * other`.
    pub(crate) fn plus_scaled(&self, factor: &Rational, other: &Self) -> Self {
        let slots = (0..self.0.len().max(other.0.len())).map(Variable::in_slot);
        Self(slots.map(|slot| self.coefficient(slot) + factor * other.coefficient(slot)).collect()).trimmed()
    }

    pub(crate) fn scaled(&self, factor: &Rational) -> Self {
        Self::default().plus_scaled(factor, self)
    }

    /// This form with `value` in the place of `variable`.
    pub(super) fn substituted(&self, variable: Variable, value: &Self) -> Self {
        match self.coefficient(variable) {
            rate if rate.is_zero() => self.clone(),
            rate => self.clone().with(variable, Rational::ZERO).plus_scaled(rate, value),
        }
    }

    pub(super) fn renamed(&self, rename: &impl Fn(Variable) -> Variable) -> Self {
        self.terms().fold(Self::default(), |form, (variable, value)| {
            form.with(if variable == Variable::ORIGIN { variable } else { rename(variable) }, value.clone())
        })
    }
}

impl From<&TimePoint> for LinearForm {
    fn from(point: &TimePoint) -> Self {
        Self::between(&TimePoint::ORIGIN, point)
    }
}
