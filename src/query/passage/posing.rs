//! A passage as problems for the engines.

use crate::engines::engine::Solution;
use crate::engines::measures::are_linear;
use crate::engines::problem::{Problem, Query};
use crate::engines::request::Request;
use crate::net::{JobsBehind, Net, Occasion, Operator, Term};
use crate::number::Rational;
use crate::query::solve::{explained, pose, solve, solved};
use crate::query::walk::walk_finite;
use crate::solution::{Arithmetic, Method, Options, PassageEnd, PassageQuery, PassageTime, Scenario, Transient};
use crate::{Error, Result};

/// The chance of being tagged lies so many bits below the precision, since an instant may have very many occasions.
const SPARE_BITS: usize = 40;
/// The chance must be a normal double.
const MOST_BITS: usize = 800;

/// A query whose names have been resolved.
pub(super) struct Posed<'a> {
    pub(super) query: &'a PassageQuery,
    /// With the stop, if the passage ends at a condition. Its measures are those that are accumulated.
    pub(super) net: Net,
    pub(super) occasion: Option<Occasion>,
    behind: JobsBehind,
}

impl Net {
    /// The names of the results of a passage, as a study has them.
    pub(crate) fn passage_results(&self, query: &PassageQuery) -> Vec<String> {
        let linear =
            self.measures().zip(are_linear(self)).filter(|own| own.1 && matches!(query.end, PassageEnd::Condition(_)));
        PassageTime::result_names(query, linear.map(|own| own.0))
    }
}

fn validate(query: &PassageQuery) -> Result<()> {
    let (scenario, is_through) = (&query.scenario, matches!(query.end, PassageEnd::Departure(_)));
    let has_start = scenario.is_from_equilibrium || !scenario.shock.is_empty();
    let misuses = [
        (
            scenario.stop.is_some() || scenario.is_cumulative,
            "a passage takes neither `Scenario::stop_when` nor `Scenario::cumulative`",
        ),
        (
            is_through && (has_start || query.after.is_some()),
            "`PassageQuery::through` starts when a job enters, and takes no other start",
        ),
        (query.after.is_some() && has_start, "`PassageQuery::after` starts at a firing, and takes no other start"),
        (
            query.levels.iter().any(|own| own.1.is_negative() || own.1 > Rational::ONE),
            "the level of a quantile must lie between 0 and 1",
        ),
    ];
    misuses.into_iter().find(|misuse| misuse.0).map_or(Ok(()), |misuse| Err(Error::invalid(misuse.1)))
}

impl<'a> Posed<'a> {
    pub(super) fn new(net: &Net, query: &'a PassageQuery) -> Result<Self> {
        validate(query)?;
        let after = query.after.as_ref().map(|name| net.transition(name)).transpose()?.map(Occasion::Firing);
        let (net, occasion) = match &query.end {
            PassageEnd::Condition(condition) => {
                let stopped = net.stopped_at(condition)?;
                // A measure need have no value where the passage has ended.
                let is_under_way = net.resolve_in_marking(condition)?.with(Operator::Equal, Term::count(0));
                (stopped.earning_only_if(&is_under_way), after)
            }
            PassageEnd::Departure(count) => {
                (net.without_measures(), Some(Occasion::Entry(net.resolve_in_marking(count)?)))
            }
        };
        let behind =
            if let Some(Occasion::Entry(count)) = &occasion { net.jobs_behind(count) } else { JobsBehind::default() };
        Ok(Self { query, net, occasion, behind })
    }

    pub(super) fn starts_in_long_run(&self) -> bool {
        self.occasion.is_some() || self.query.scenario.is_from_equilibrium
    }

    /// The term that decides the end.
    pub(super) fn end(&self) -> Term {
        match &self.occasion {
            Some(Occasion::Entry(count)) => count.clone(),
            _ => self.net.stop.clone().unwrap_or(Term::count(0)),
        }
    }

    /// Solves a query on the net, or on a finite one in its place. `prepare` has the last word on the net that stops.
    fn solve(
        &self,
        query: Query,
        net: &Net,
        times: &[Rational],
        options: &Options,
        prepare: impl Fn(Net) -> Net,
    ) -> Result<Solution> {
        let mut scenario = Scenario { times: times.to_vec(), marking_limit: 0, ..self.query.scenario.clone() };
        let is_simulated = options.method == Method::Simulation;
        scenario.is_from_equilibrium |= is_simulated && self.occasion.is_some();
        let chance = Rational::from(2).pow((options.precise_bits() + SPARE_BITS).min(MOST_BITS) as u32).reciprocal();
        let tagged = self
            .occasion
            .as_ref()
            .filter(|_| !is_simulated)
            .map(|occasion| net.tagged_at(occasion, chance, &self.behind));
        let net = prepare(tagged.transpose()?.unwrap_or_else(|| net.clone()));
        if query != Query::Passage && !self.starts_in_long_run() {
            return solve(query, &net, &scenario, options);
        }
        // The long run is that of the net without its stop.
        let unstopped = &Net { stop: None, ..net.clone() };
        let request = pose(Query::Passage, &net, &scenario, options)?.request;
        let unstopped = if request.shock.is_some() { unstopped } else { &net };
        let request = Request { unstopped, passage: Some(self.query), occasion: self.occasion.as_ref(), ..request };
        explained(&Problem::new(query, request), walk_finite)
    }

    pub(super) fn moments(&self, net: &Net, options: &Options) -> Result<PassageTime> {
        solved!(Passage, self.solve(Query::Passage, net, &[], options, |net| net))
    }

    /// As [`Posed::distribution`], as a formula. That needs a passage from the initial marking.
    pub(super) fn distribution_formula(&self, times: &[Rational], options: &Options) -> Option<Result<Transient>> {
        let mut net = self.net.measuring(vec![self.net.stop_indicator()]);
        net.formulas =
            self.net.formulas.as_ref().map(|own| own.measuring(net.stop_indicator(), net.measures.clone()).into());
        let scenario = Scenario { times: times.to_vec(), marking_limit: 0, ..Scenario::default() };
        (!self.starts_in_long_run()).then(|| net.symbolic_transient(&scenario, options))
    }

    /// The distribution function as the one measure of a transient, which is in closed form under [`Arithmetic::Exact`].
    pub(super) fn distribution(&self, net: &Net, times: &[Rational], options: &Options) -> Result<Transient> {
        let query = if options.arithmetic == Arithmetic::Exact {
            Query::ClosedForm { values: Arithmetic::Auto }
        } else {
            Query::Transient
        };
        let measuring = |net: Net| net.measuring(vec![net.stop_indicator()]);
        solved!(Transient, self.solve(query, &net.measuring(Vec::new()), times, options, measuring))
    }
}
