//! When a net is looked at, and how it starts and stops.

use crate::analysis::{Arithmetic, Method, Options};
use crate::net::{Expr, Name, Net, Shock};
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
    stop: Option<Expr>,
    is_from_equilibrium: bool,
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

/// A scenario that has been checked against its net.
pub(crate) struct Request<'a> {
    /// With the scenario's stop and a record of the faults of its rewards. For a numeric solution, its last reward is the
    /// total probability.
    pub(crate) net: Net,
    pub(crate) unstopped: &'a Net,
    /// For a start from equilibrium. It may assign nothing.
    pub(crate) shock: Option<Shock>,
    pub(crate) scenario: &'a Scenario,
    pub(crate) options: &'a Options,
}

impl<'a> Request<'a> {
    pub(crate) fn new(net: &'a Net, scenario: &'a Scenario, options: &'a Options) -> Result<Self> {
        options.validate()?;
        if let Some(time) = scenario.times.iter().find(|time| time.is_negative() || !time.to_f64().is_finite()) {
            return Err(Error::invalid(format!("the time {time} is out of range")));
        }
        if !scenario.is_from_equilibrium && !scenario.shock.is_empty() {
            return Err(Error::invalid("a shock strikes in the long run")
                .with_help("add --from equilibrium, or change the start with --initial"));
        }
        let stopped = scenario.stop.as_ref().map(|condition| net.stopped_at(condition)).transpose()?;
        let stopped = stopped.as_ref().unwrap_or(net).recording_faults();
        let is_numeric = options.arithmetic != Arithmetic::Exact && options.method != Method::Simulation;
        Ok(Self {
            net: if is_numeric { stopped.with_total() } else { stopped },
            unstopped: net,
            shock: scenario.is_from_equilibrium.then(|| net.resolve_shock(&scenario.shock)).transpose()?,
            scenario,
            options,
        })
    }

    /// The length of time that a value at this time sums up.
    pub(crate) fn span(&self, time: &Rational) -> f64 {
        if self.scenario.is_cumulative { time.to_f64() } else { 1.0 }
    }

    /// The options, with the method settled if only one can start from equilibrium.
    pub(super) fn choice(&self) -> Options {
        let is_settled = self.shock.is_some() && self.options.method == Method::Auto;
        self.options.clone().method(if is_settled { Method::Classes } else { self.options.method })
    }

    pub(crate) fn horizon(&self) -> Option<&'a Rational> {
        self.scenario.times.iter().max()
    }
}
