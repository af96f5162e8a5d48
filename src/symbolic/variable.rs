//! Variables, and variables with a constant offset.
//!
//! As in a difference-bound matrix, variables are numbered by *slots*. Slot 0 holds the origin, a reference variable
//! that is always 0, and the variable with index `i` has slot `i + 1`.

use crate::number::Rational;

/// A real variable, known by its position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Variable(usize);

impl Variable {
    /// The reference variable, which is always 0. With it, a bound `x <= c` is the difference bound `x - origin <= c`.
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

    /// What this variable is called once `removed` is gone and the later ones have moved down.
    pub(crate) fn after_removing(self, removed: Self) -> Self {
        Self(self.0 - usize::from(self > removed))
    }

    /// What this variable is called once `base` and the origin have swapped slots.
    pub(crate) fn after_rebasing(self, base: Self) -> Self {
        match self {
            Self::ORIGIN => base,
            _ if self == base => Self::ORIGIN,
            _ => self,
        }
    }
}

/// `variable + offset`. Time points on one variable lie a fixed time apart, and those on the origin are constants, so
/// deterministic timers need no variables of their own.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct TimePoint {
    pub(crate) variable: Variable,
    pub(crate) offset: Rational,
}

impl TimePoint {
    pub(crate) const ORIGIN: TimePoint = TimePoint::at(Variable::ORIGIN);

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
