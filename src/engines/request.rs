//! A scenario that has been checked against its net.

use super::stationary::StationarySolver;
use crate::net::{Net, Occasion, Shock};
use crate::number::Rational;
use crate::solution::{Options, PassageQuery, Scenario};
use crate::{Error, Result};

/// A scenario that has been checked against its net.
#[derive(Clone)]
pub(crate) struct Request<'a> {
    /// With the scenario's stop and a record of the faults of its rewards. For a numeric transient, its last reward is the
    /// total probability.
    pub(crate) net: Net,
    pub(crate) unstopped: &'a Net,
    /// For a start from equilibrium. It may assign nothing.
    pub(crate) shock: Option<Shock>,
    /// Finds that equilibrium for an engine that cannot.
    pub(crate) stationary: StationarySolver,
    /// The passage that the query is a part of.
    pub(crate) passage: Option<&'a PassageQuery>,
    /// What starts that passage in a simulation. The other engines get a net that is tagged.
    pub(crate) occasion: Option<&'a Occasion>,
    pub(crate) scenario: &'a Scenario,
    pub(crate) options: &'a Options,
}

impl<'a> Request<'a> {
    pub(crate) fn new(
        net: &'a Net,
        scenario: &'a Scenario,
        options: &'a Options,
        stationary: StationarySolver,
    ) -> Result<Self> {
        if let Some(time) = scenario.times.iter().find(|time| time.is_negative() || !time.to_f64().is_finite()) {
            return Err(Error::invalid(format!("the time {time} is out of range")));
        }
        if !scenario.is_from_equilibrium && !scenario.shock.is_empty() {
            return Err(Error::invalid("a shock strikes in the long run")
                .with_help("add `Scenario::from_equilibrium`, or change the start with `Model::set_initial`"));
        }
        let stopped = scenario.stop.as_ref().map(|condition| net.stopped_at(condition)).transpose()?;
        Ok(Self {
            net: stopped.as_ref().unwrap_or(net).recording_faults(),
            unstopped: net,
            shock: scenario.is_from_equilibrium.then(|| net.resolve_shock(&scenario.shock)).transpose()?,
            stationary,
            passage: None,
            occasion: None,
            scenario,
            options,
        })
    }

    /// The length of time that a value at this time sums up.
    pub(crate) fn span(&self, time: &Rational) -> f64 {
        if self.scenario.is_cumulative { time.to_f64() } else { 1.0 }
    }

    pub(crate) fn horizon(&self) -> Option<&'a Rational> {
        self.scenario.times.iter().max()
    }
}
