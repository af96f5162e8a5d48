//! When a net is looked at, and how it starts and stops.

use crate::net::{Expr, Name};
use crate::number::Rational;
use crate::{Error, Result};

/// The probabilities of up to this many markings are computed without being asked for.
const FEW_MARKINGS: usize = 16;
const MAX_GRID: i64 = 10_000_000;

/// The times at which measures are wanted, and how the net starts and stops. By default it starts in its initial marking.
#[derive(Clone, Debug)]
#[must_use]
pub struct Scenario {
    pub(crate) times: Vec<Rational>,
    pub(crate) is_cumulative: bool,
    pub(crate) stop: Option<Expr>,
    pub(crate) is_from_equilibrium: bool,
    pub(crate) shock: Vec<(Name, Expr)>,
    pub(crate) marking_limit: usize,
}

impl Default for Scenario {
    fn default() -> Self {
        Self {
            times: Vec::new(),
            is_cumulative: false,
            stop: None,
            is_from_equilibrium: false,
            shock: Vec::new(),
            marking_limit: FEW_MARKINGS,
        }
    }
}

impl Scenario {
    /// At these times, in any order.
    pub fn at(times: impl IntoIterator<Item = impl Into<Rational>>) -> Self {
        Self { times: times.into_iter().map(Into::into).collect(), ..Self::default() }
    }

    /// At 0, at each multiple of `step` before `end`, and at `end`.
    ///
    /// # Errors
    /// If the step is not positive, or there would be more than ten million times.
    pub fn until(end: impl Into<Rational>, step: impl Into<Rational>) -> Result<Self> {
        let (end, step) = (end.into(), step.into());
        let count = end
            .checked_div(&step)
            .filter(|_| step.is_positive())
            .ok_or_else(|| Error::invalid("the step must be positive"))?;
        let count = count
            .ceil()
            .to_i64()
            .filter(|count| *count <= MAX_GRID)
            .ok_or_else(|| Error::limit(format!("the grid has more than {MAX_GRID} times")))?;
        Ok(Self::at((0..count).map(|index| &step * Rational::from(index)).chain([end])))
    }

    /// Asks for the integral of each measure from time 0. For `X`, that counts the firings, those at fixed times too.
    pub fn cumulative(self) -> Self {
        Self { is_cumulative: true, ..self }
    }

    /// Makes the markings that satisfy a condition absorbing, for first-passage times.
    pub fn stop_when(self, condition: impl Into<Expr>) -> Self {
        Self { stop: Some(condition.into()), ..self }
    }

    /// Starts at a random moment of the long run, with the timers as they are then.
    pub fn from_equilibrium(self) -> Self {
        Self { is_from_equilibrium: true, ..self }
    }

    /// Assigns tokens at time 0 of a start from equilibrium. All the assignments are simultaneous, and timers that
    /// stay enabled run on.
    pub fn shock(mut self, place: &str, tokens: impl Into<Expr>) -> Self {
        self.shock.push((place.into(), tokens.into()));
        self
    }

    /// Asks for the probability of each marking, however many there are.
    pub fn with_markings(self) -> Self {
        Self { marking_limit: usize::MAX, ..self }
    }
}
