//! The rewards of a net under one cut, the error that the cut leaves in them, and the result that they make.

use super::open_net::OpenNet;
use crate::engines::engine::Solution;
use crate::engines::measures;
use crate::engines::problem::Query;
use crate::net::{Cap, Net, Reals, Reward, Tokens};
use crate::number::{Accuracy, Quantity, Rational, Real};
use crate::solution::{MarkingProbabilities, Method, Options, Scenario, Statistics, SteadyState, Transient};
use crate::{Error, Result};

/// The effect of a cut is taken to be at most this many times what the cut before suggests.
const SAFETY: f64 = 16.0;
/// A first look at a net with several general timers gets this share of the work.
const PILOT_SHARE: usize = 40;
/// The most counts beyond a cap at which a reward is looked at.
const MOST_COUNTS: usize = 128;

/// The values of the net's own rewards, and then of some probes.
#[derive(Clone)]
pub(super) struct Readings {
    /// For each time, or one row for the long run. A reward that is undefined is 0, and has its fault recorded.
    pub(super) rows: Vec<Vec<Quantity>>,
    pub(super) method: Method,
    pub(super) statistics: Statistics,
    notes: Vec<String>,
}

/// A bound on a probability.
pub(super) fn at_most(probability: &Quantity) -> f64 {
    probability.value().max(0.0) + probability.error()
}

/// Whether a probability cannot be told from 0.
pub(super) fn is_noise(probability: &Quantity) -> bool {
    probability.value() <= probability.error()
}

/// The error that a cut leaves in a value, from how that has changed while the probability of the cut fell. It is at
/// least that probability times the size of the reward.
pub(super) fn error_of_cut([value, mass]: [&Quantity; 2], earlier: Option<[&Quantity; 2]>, size: f64) -> f64 {
    let extrapolated = earlier.map_or(0.0, |[old_value, old_mass]| {
        let ratio = if is_noise(old_mass) { 1.0 } else { (at_most(mass) / old_mass.value()).min(1.0) };
        SAFETY * ratio * (value.value() - old_value.value()).abs()
    });
    extrapolated.max(at_most(mass) * size)
}

pub(super) fn widened(value: &Quantity, error: f64) -> Real {
    if error == 0.0 { value.clone().into_real() } else { value.clone().into_real().plus(&Real::around(0.0, error)) }
}

impl OpenNet<'_> {
    /// The options of a first look, if the net may need the Galerkin method.
    pub(super) fn pilot_options(&self) -> Option<Options> {
        let (options, general) = (self.options(), self.problem.general_rules());
        let timers: u64 = general.map(|rule| u64::from(rule.servers) + u64::from(rule.speed.is_some())).sum();
        (timers > 1 && options.is_plain()).then(|| Options {
            max_terms: options.max_terms / PILOT_SHARE,
            is_epsilon_chosen: false,
            ..options.clone()
        })
    }

    /// Solves a finite net for the rewards and these probes.
    pub(super) fn read(&self, net: &Net, probes: Vec<Reward>, options: &Options) -> Result<Readings> {
        let fresh = self.net.rewards.iter().map(|reward| Reward::new(reward.transition, reward.value.clone()));
        let (net, options) =
            (net.measuring(fresh.chain(probes).collect()), Options { marking_limit: 0, ..options.clone() });
        let scenario = Scenario { marking_limit: 0, ..self.scenario.clone() };
        let query = if self.problem.query == Query::Steady { Query::Steady } else { Query::Transient };
        let (rows, method, statistics, notes) = match self.solve_finite(query, &net, &scenario, &options)? {
            Solution::Steady(own) => (vec![own.measures], own.method, own.statistics, own.notes),
            Solution::Transient(own) => (own.values, own.method, own.statistics, own.notes),
            _ => return Err(Error::invalid("a cut serves only the long run and transients")),
        };
        let defined = |(index, value): (usize, Result<Quantity>)| {
            value.or_else(|error| {
                self.net.rewards.get(index).map_or(Ok(()), |reward| reward.record_fault(&[], error))?;
                Ok(Quantity::new(Real::default(), Accuracy::Exact))
            })
        };
        let rows =
            rows.into_iter().map(|row| row.into_iter().enumerate().map(defined).collect()).collect::<Result<_>>()?;
        Ok(Readings { rows, method, statistics, notes })
    }

    /// About the most that each reward earns for a unit of probability beyond these caps: at so many times the caps, and up to
    /// the reward's last comparison. That of a throughput is not known.
    pub(super) fn sizes(&self, caps: &[Cap], factor: impl Fn(&Reward) -> u32) -> Vec<f64> {
        let samples = self.growth.markings.iter().step_by(self.growth.markings.len() / 32 + 1);
        let size = |reward: &Reward| {
            let far: Vec<Cap> = caps.iter().map(|(place, cap)| (*place, cap.saturating_mul(factor(reward)))).collect();
            let mut raises: Vec<Vec<Cap>> = far.chunks(1).chain([&far[..], &[]]).map(<[Cap]>::to_vec).collect();
            for (place, cap) in caps.iter().copied().filter(|_| !reward.is_indicator()) {
                let last = self.asymptote_of(reward, place).from.saturating_add(1);
                let counts = (cap..=last).rev().step_by(last.saturating_sub(cap) as usize / MOST_COUNTS + 1);
                raises.extend(
                    counts
                        .chain([last - 1, last.saturating_sub(2)].into_iter().filter(|count| *count >= cap))
                        .map(|count| vec![(place, count)]),
                );
            }
            let plain = Reward::new(None, reward.value.clone());
            let value = |tokens: &Tokens, raise: &[Cap]| {
                let mut tokens = tokens.to_vec();
                raise.iter().for_each(|(place, count)| tokens[*place] = *count);
                plain.estimate(&self.net, &tokens).ok()
            };
            let values = samples.clone().flat_map(|tokens| raises.iter().filter_map(|raise| value(tokens, raise)));
            values.map(f64::abs).fold(f64::from(reward.is_indicator()), f64::max)
        };
        self.net.rewards.iter().map(size).collect()
    }

    /// Whether a reward is a polynomial in each unbounded place, from some count on.
    pub(super) fn is_polynomial(&self, reward: &Reward) -> bool {
        self.places.iter().all(|place| self.asymptote_of(reward, *place).degree.is_some())
    }

    /// What a value at the time with this position sums up.
    pub(super) fn span(&self, row: usize) -> f64 {
        self.scenario.times.get(row).map_or(1.0, |time| self.problem.request.span(time))
    }

    /// The error that a cut may leave in a value.
    pub(super) fn allowance(&self, row: usize, value: f64) -> f64 {
        let options = self.options();
        let epsilon = if options.is_plain() {
            options.epsilon
        } else {
            options.epsilon.min((-(options.bits() as f64)).exp2()).max(1e-300)
        };
        epsilon * self.span(row).max(value.abs())
    }

    /// The result, if the rewards have these values. Those that a cut has changed are estimates.
    pub(super) fn finish(&self, readings: &Readings, rewards: Vec<Vec<Real>>, notes: Vec<String>) -> Result<Solution> {
        let (net, options, scenario) = (self.net.clone(), self.options(), &self.scenario);
        let measures_at = |(row, rewards): (usize, &Vec<Real>)| {
            let elapsed = scenario
                .times
                .get(row)
                .filter(|_| scenario.is_cumulative)
                .map(|time: &Rational| Real::from(time.clone()));
            let values = measures::evaluate_over(&net, rewards, elapsed.as_ref(), &Reals { bits: options.bits() + 32 });
            measures::quantities(&net, values, &vec![Accuracy::Estimated; rewards.len()], options)
        };
        let mut values = rewards.iter().enumerate().map(measures_at).collect::<Result<Vec<_>>>()?;
        let Readings { method, statistics, .. } = *readings;
        let (notes, warnings) = (notes.into_iter().chain(readings.notes.iter().cloned()).collect(), Vec::new());
        Ok(if self.problem.query == Query::Steady {
            let (measures, markings) = (values.remove(0), MarkingProbabilities::listed(Vec::new()));
            Solution::Steady(SteadyState {
                net,
                method,
                measures,
                markings,
                inexact: Accuracy::Estimated,
                statistics,
                paths: f64::INFINITY,
                notes,
                warnings,
            })
        } else {
            let (times, is_cumulative) = (scenario.times.clone(), scenario.is_cumulative);
            Solution::Transient(Transient {
                net,
                method,
                times,
                is_cumulative,
                values,
                markings: Vec::new(),
                closed_forms: None,
                formulas: None,
                statistics,
                notes,
                warnings,
            })
        })
    }

    /// The caps, for a note.
    pub(super) fn describe(&self, caps: &[Cap]) -> String {
        caps.iter()
            .map(|(place, cap)| format!("`{}` at {cap} tokens", self.net.places[*place]))
            .collect::<Vec<_>>()
            .join(", ")
    }
}
