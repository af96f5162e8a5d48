//! Variables, and the linear forms that stand in exponents and in substitutions.

use crate::number::Rational;

/// A real variable, known by its position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Variable(usize);

impl Variable {
    /// The point from which the variables are measured: always 0. It makes a bound a difference like any other.
    pub(crate) const ORIGIN: Variable = Variable(0);
    /// The variable of a function of one variable.
    pub(crate) const FIRST: Variable = Variable(1);

    /// The variable at `index`, counted from 0.
    pub const fn new(index: u32) -> Self {
        Self(index as usize + 1)
    }

    /// Slot 0 is the origin, and the variables follow.
    pub(crate) const fn in_slot(slot: usize) -> Self {
        Self(slot)
    }

    pub(crate) const fn slot(self) -> usize {
        self.0
    }

    /// The new number of this variable once `removed` is gone.
    pub(crate) fn after_removing(self, removed: Self) -> Self {
        Self(self.0 - usize::from(self > removed))
    }

    /// The new number of this variable once it may have swapped slots with the origin.
    pub(crate) fn after_rebasing(self, base: Self) -> Self {
        match self {
            Self::ORIGIN => base,
            _ if self == base => Self::ORIGIN,
            _ => self,
        }
    }
}

/// `variable + offset`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Point {
    pub(crate) variable: Variable,
    pub(crate) offset: Rational,
}

impl Point {
    pub(crate) const ORIGIN: Point = Point::at(Variable::ORIGIN);

    pub(crate) const fn at(variable: Variable) -> Self {
        Self { variable, offset: Rational::ZERO }
    }

    pub(crate) fn plus(&self, offset: &Rational) -> Self {
        Self { variable: self.variable, offset: &self.offset + offset }
    }

    pub(crate) fn renamed(&self, rename: impl Fn(Variable) -> Variable) -> Self {
        Self { variable: rename(self.variable), offset: self.offset.clone() }
    }

    /// How far this point lies after `earlier`, if that is a constant.
    pub(crate) fn since(&self, earlier: &Self) -> Option<Rational> {
        (self.variable == earlier.variable).then(|| &self.offset - &earlier.offset)
    }
}

/// A constant in slot 0, then the coefficient of each variable, without trailing zeros.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Linear(Vec<Rational>);

impl Linear {
    pub(crate) fn constant(value: Rational) -> Self {
        Self::default().with(Variable::ORIGIN, value)
    }

    /// `later - earlier`.
    pub(crate) fn between(earlier: &Point, later: &Point) -> Self {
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
        self.0.get(variable.0).unwrap_or(&ZERO)
    }

    pub(crate) fn with(mut self, variable: Variable, coefficient: Rational) -> Self {
        if self.0.len() <= variable.0 {
            if coefficient.is_zero() {
                return self;
            }
            self.0.resize(variable.0 + 1, Rational::ZERO);
        }
        self.0[variable.0] = coefficient;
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
        self.0.iter().enumerate().filter(|(_, value)| !value.is_zero()).map(|(slot, value)| (Variable(slot), value))
    }

    pub(crate) fn last_variable(&self) -> Variable {
        Variable(self.0.len().saturating_sub(1))
    }

    /// `self + factor * other`.
    pub(crate) fn plus_scaled(&self, factor: &Rational, other: &Self) -> Self {
        let slots = (0..self.0.len().max(other.0.len())).map(Variable);
        Self(slots.map(|slot| self.coefficient(slot) + factor * other.coefficient(slot)).collect()).trimmed()
    }

    pub(crate) fn scaled(&self, factor: &Rational) -> Self {
        Self::default().plus_scaled(factor, self)
    }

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

impl From<&Point> for Linear {
    fn from(point: &Point) -> Self {
        Self::between(&Point::ORIGIN, point)
    }
}
