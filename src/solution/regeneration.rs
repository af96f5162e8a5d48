//! A state from which the net starts afresh.

use std::fmt;

use crate::net::Marking;
use crate::number::Rational;

/// A state in which the past no longer matters: a marking in which every timer has a known age.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Regeneration {
    pub(crate) marking: Marking,
    pub(crate) ages: Vec<(String, Rational)>,
}

impl Regeneration {
    /// One in which every timer has just been sampled.
    pub(crate) fn fresh(marking: Marking) -> Self {
        Self { marking, ages: Vec::new() }
    }

    /// The marking.
    pub fn marking(&self) -> &Marking {
        &self.marking
    }

    /// The timers that have already run for a while, with their ages.
    pub fn ages(&self) -> impl ExactSizeIterator<Item = (&str, &Rational)> {
        self.ages.iter().map(|(name, age)| (name.as_str(), age))
    }
}

impl fmt::Display for Regeneration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ages: String = self.ages().map(|(name, age)| format!(", {name} aged {age}")).collect();
        f.pad(&format!("{}{ages}", self.marking))
    }
}
