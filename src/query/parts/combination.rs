//! Solves the parts of a net, and makes the result of the whole from theirs.

use std::sync::Arc;

use rayon::prelude::*;

use super::expectation::ProductDistribution;
use super::splitting::{Decomposition, Part, Summand};
use crate::ErrorKind;
use crate::engines::classes::process_of;
use crate::engines::engine::Solution;
use crate::engines::measures;
use crate::engines::problem::{Problem, Query};
use crate::engines::request::Request;
use crate::net::{Net, Reals, Tokens};
use crate::number::{Accuracy, Quantity, Rational, Real};
use crate::query::limits::Limits;
use crate::solution::{Arithmetic, MarkingProbabilities, Method, Options, Statistics, SteadyState, Transient};

/// The markings of the whole net are counted and can be listed up to this many.
const MAX_MARKINGS: usize = 1 << 40;

/// The state classes of a dropped part that are searched for a fault.
const FEW_ZONES: usize = 200;

/// The result of a part at one time, or in the long run.
struct Values {
    measures: Vec<Option<Quantity>>,
    markings: Vec<(Tokens, Quantity)>,
}

/// The result of a part, whichever the query.
struct PartResult {
    values: Vec<Values>,
    method: Method,
    statistics: Statistics,
    notes: Vec<String>,
}

impl PartResult {
    fn new(solution: Solution, with_markings: bool) -> Option<Self> {
        let defined = |measures: &[crate::Result<Quantity>]| measures.iter().map(|value| value.clone().ok()).collect();
        match solution {
            Solution::Steady(own) => {
                let markings = own.markings().take(if with_markings { usize::MAX } else { 0 });
                let values = Values {
                    measures: defined(&own.measures),
                    markings: markings.map(|(marking, chance)| (marking.tokens, chance)).collect(),
                };
                Some(Self { values: vec![values], method: own.method, statistics: own.statistics, notes: own.notes })
            }
            Solution::Transient(own) => {
                let at = |time: usize| Values {
                    measures: defined(&own.values[time]),
                    markings: own
                        .markings
                        .iter()
                        .map(|(tokens, chances)| (tokens.clone(), chances[time].clone()))
                        .collect(),
                };
                Some(Self {
                    values: (0..own.times.len()).map(at).collect(),
                    method: own.method,
                    statistics: own.statistics,
                    notes: own.notes.clone(),
                })
            }
            _ => None,
        }
    }
}

type Distribution = Vec<(Tokens, Real)>;

/// The markings of some parts with their probabilities, each with the places of its part.
struct Factors(Vec<(Vec<usize>, Distribution)>);

impl Factors {
    fn count(&self) -> usize {
        self.0.iter().fold(1, |count: usize, own| count.saturating_mul(own.1.len()))
    }

    /// The marking of the whole net with this number, and its probability.
    fn combination(&self, mut index: usize, initial: &[u32]) -> (Tokens, Real) {
        let (mut tokens, mut chance) = (initial.to_vec(), Real::from(Rational::ONE));
        for (places, markings) in self.0.iter().rev() {
            let own = &markings[index % markings.len()];
            index /= markings.len();
            places.iter().for_each(|place| tokens[*place] = own.0[*place]);
            chance = chance.times(&own.1);
        }
        (tokens.into(), chance)
    }
}

impl Decomposition {
    /// `solve` answers the query for one part. The result is `None` if the measures do not follow from the parts after all.
    pub(in crate::query) fn solve<E: Send>(
        &self,
        problem: &Problem<'_>,
        solve: impl Fn(&Problem<'_>) -> Result<Solution, E> + Sync,
    ) -> Result<Option<Solution>, E> {
        let (query, request, options) = (problem.query, &problem.request, problem.options());
        let limit = if query == Query::Steady { options.marking_limit } else { request.scenario.marking_limit };
        let shows_markings = self.markings() <= limit && !request.scenario.is_cumulative;
        if request.scenario.is_cumulative && self.markings() <= limit {
            return Ok(None);
        }
        let is_needed = |part: &Part| part.is_joint || !part.net.rewards.is_empty();
        // A fault, such as time that cannot pass, ends the whole net. So no part with one is dropped.
        let glance = Limits { classes: FEW_ZONES, ..Limits::share(1, 8) };
        let has_fault = |part: &Part| {
            process_of(&part.net, &glance.apply(options))
                .is_err_and(|error| matches!(error.kind(), ErrorKind::Invalid | ErrorKind::Timeless))
        };
        if self.parts.iter().any(|part| !is_needed(part) && has_fault(part)) {
            return Ok(None);
        }
        // The errors of the parts add up.
        let epsilon = (options.epsilon / self.parts.iter().filter(|part| is_needed(part)).count().max(1) as f64)
            .max(options.epsilon.min(1e-12));
        let solve_part = |part: &Part| {
            let with_markings = part.is_joint || shows_markings;
            let (mut scenario, marking_limit) = (request.scenario.clone(), if with_markings { usize::MAX } else { 0 });
            scenario.marking_limit = marking_limit;
            let options = Options { epsilon, marking_limit, are_markings_measured: part.is_joint, ..options.clone() };
            let Ok(request) = Request::new(&part.net, &scenario, &options, request.stationary) else { return Ok(None) };
            let solved = (is_needed(part) || shows_markings).then(|| solve(&Problem::new(query, request)));
            match solved {
                Some(Err(failure)) if is_needed(part) => Err(failure),
                solved => Ok(solved.and_then(Result::ok).and_then(|solution| PartResult::new(solution, with_markings))),
            }
        };
        let results: Vec<Option<PartResult>> =
            self.parts.par_iter().map(solve_part).collect::<Vec<_>>().into_iter().collect::<Result<_, E>>()?;
        // A part with infinitely many markings lists none.
        let lacks_markings = |(part, result): (&Part, &Option<PartResult>)| {
            part.is_joint && result.as_ref().is_none_or(|own| own.values[0].markings.is_empty())
        };
        if self.parts.iter().zip(&results).any(lacks_markings) {
            return Ok(None);
        }
        Ok(self.combine(problem, &results, shows_markings && results.iter().all(Option::is_some)))
    }

    /// The rewards of the whole net at the time with this position, each with its accuracy.
    fn rewards_at(
        &self,
        net: &Net,
        results: &[Option<PartResult>],
        time: usize,
        options: &Options,
    ) -> Option<(Vec<Real>, Vec<Accuracy>)> {
        let values = |part: usize| results[part].as_ref().map(|own| &own.values[time]);
        let joint = || {
            (0..results.len())
                .filter(|part| self.parts[*part].is_joint)
                .filter_map(values)
                .flat_map(|own| &own.markings)
        };
        let reals = |own: &Values| {
            own.markings.iter().map(|(tokens, chance)| (tokens.clone(), chance.clone().into_real())).collect()
        };
        let distribution = ProductDistribution {
            part_of_place: &self.part_of_place,
            initial: &net.initial,
            markings: (0..results.len())
                .map(|part| values(part).filter(|_| self.parts[part].is_joint).map_or_else(Vec::new, reals))
                .collect(),
            bits: (options.arithmetic != Arithmetic::Exact).then(|| options.bits() + 64),
        };
        let of_joint = joint().map(|own| own.1.accuracy()).fold(Accuracy::Bounded, Ord::max);
        let reward = |summands: &Vec<(Summand, bool)>| {
            summands.iter().try_fold((Real::default(), Accuracy::Bounded), |(sum, worst), (summand, is_subtracted)| {
                let (term, accuracy) = match summand {
                    Summand::Own(part, measure) => values(*part)?.measures[*measure]
                        .clone()
                        .map(|own| (own.clone().into_real(), own.accuracy()))?,
                    Summand::Joint(term) => (distribution.mean(term)?, of_joint),
                    Summand::Firings { part, first, markings, weight } => {
                        let rates: Vec<Quantity> = values(*part)?.measures[*first..][..markings.len()]
                            .iter()
                            .cloned()
                            .collect::<Option<_>>()?;
                        let accuracy = rates.iter().map(Quantity::accuracy).fold(of_joint, Ord::max);
                        (
                            distribution.mean_with(
                                weight,
                                *part,
                                markings.iter().cloned().zip(rates.into_iter().map(Quantity::into_real)).collect(),
                            )?,
                            accuracy,
                        )
                    }
                };
                Some((
                    distribution.rounded(if *is_subtracted { sum.minus(&term) } else { sum.plus(&term) }),
                    worst.max(accuracy),
                ))
            })
        };
        self.rewards.iter().map(reward).collect()
    }

    fn combine(&self, problem: &Problem<'_>, results: &[Option<PartResult>], shows_markings: bool) -> Option<Solution> {
        let (net, scenario, options) = (problem.request.unstopped, problem.request.scenario, problem.options());
        let solved = || results.iter().flatten();
        let measures_at = |time: usize| {
            let (rewards, accuracies) = self.rewards_at(net, results, time, options)?;
            let elapsed = scenario.is_cumulative.then(|| Real::from(scenario.times[time].clone()));
            let values = measures::evaluate_over(net, &rewards, elapsed.as_ref(), &Reals { bits: options.bits() + 32 });
            measures::quantities(net, values, &accuracies, options).ok()
        };
        let factors_at = |time: usize| {
            let reals = |own: &PartResult| {
                own.values[time]
                    .markings
                    .iter()
                    .map(|(tokens, chance)| (tokens.clone(), chance.clone().into_real()))
                    .collect()
            };
            Factors(
                self.parts
                    .iter()
                    .zip(solved())
                    .filter(|_| shows_markings)
                    .map(|(part, own)| (part.places.clone(), reals(own)))
                    .collect(),
            )
        };
        let listed = if shows_markings {
            Some(factors_at(0).count()).filter(|count| *count <= MAX_MARKINGS).unwrap_or(0)
        } else {
            0
        };
        let inexact = solved()
            .flat_map(|own| &own.values)
            .flat_map(|own| &own.markings)
            .map(|own| own.1.accuracy())
            .fold(Accuracy::Bounded, Ord::max);
        let product = solved().fold(1, |count: usize, own| count.saturating_mul(own.statistics.markings));
        let statistics = Statistics {
            markings: if product <= MAX_MARKINGS { product } else { solved().map(|own| own.statistics.markings).sum() },
            states: solved().map(|own| own.statistics.states).sum(),
            embedded: solved().map(|own| own.statistics.embedded).sum(),
            ..Statistics::default()
        };
        let method = solved().max_by_key(|own| own.statistics.states).map_or(Method::Phases, |own| own.method);
        let dropped = match results.len() - solved().count() {
            0 => String::new(),
            count => format!(", apart from {count} on which no measure depends"),
        };
        let first =
            format!("the net has {} independent parts, each of which was solved by itself{dropped}", results.len());
        let notes: indexmap::IndexSet<String> =
            [first].into_iter().chain(solved().flat_map(|own| own.notes.clone())).collect();
        let (net, notes, warnings) = (net.clone(), notes.into_iter().collect(), Vec::new());
        if problem.query == Query::Steady {
            let (factors, initial) = (Arc::new(factors_at(0)), net.initial.clone());
            let markings = MarkingProbabilities::lazy(listed, move |index| factors.combination(index, &initial));
            let (measures, paths) = (measures_at(0)?, f64::INFINITY);
            return Some(Solution::Steady(SteadyState {
                net,
                method,
                measures,
                markings,
                inexact,
                statistics,
                paths,
                notes,
                warnings,
            }));
        }
        let factors: Vec<Factors> = (0..scenario.times.len()).map(factors_at).collect();
        let series = |index: usize| {
            let chances = factors.iter().map(|own| Quantity::new(own.combination(index, &net.initial).1, inexact));
            (factors[0].combination(index, &net.initial).0, chances.collect())
        };
        Some(Solution::Transient(Transient {
            values: (0..scenario.times.len()).map(measures_at).collect::<Option<_>>()?,
            markings: (0..listed).map(series).collect(),
            times: scenario.times.clone(),
            is_cumulative: scenario.is_cumulative,
            closed_forms: None,
            formulas: None,
            net,
            method,
            statistics,
            notes,
            warnings,
        }))
    }
}
