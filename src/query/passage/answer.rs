//! The answer to a passage: its moments from an engine, and its distribution from transients of the net that stops.

use std::cell::Cell;

use super::posing::Posed;
use super::quantiles::{Found, Guide, quantiles};
use crate::engines::measures::are_linear;
use crate::engines::passage::undefined;
use crate::net::{Law, Net};
use crate::number::{Accuracy, Quantity, Rational, Real};
use crate::query::unbounded::CutPassage;
use crate::solution::{
    Arithmetic, ClosedForm, MEAN, Method, Options, PROBABILITY, PassageQuery, PassageTime, Transient,
    TransientFormulas, VARIANCE,
};
use crate::{Error, ErrorKind, Refusal, Result};

/// The epsilon of the first look at the distribution.
const COARSE_EPSILON: f64 = 1e-5;
/// The most terms and states of a closed form that is sought only to decide a quantile.
const FEW_TERMS: usize = 20_000;
const FEW_STATES: usize = 500;
/// A cut is taken to change a probability by so many times its relative change of the mean.
const CUT_FACTOR: f64 = 4.0;

impl Net {
    /// The time until something happens: the probability that it does, the mean and the variance, and what else the query asks
    /// for. A net from [`Model::build_symbolic`](crate::Model::build_symbolic) also gives formulas.
    ///
    /// ```
    /// use regenet::{Expr, Net, Options, PassageQuery, Rational};
    ///
    /// let net = Net::parse("
    ///     place waiting = 1
    ///     transition reply:   waiting -> ~ exp(1)
    ///     transition timeout: waiting -> ~ det(2)
    /// ")?;
    /// let query = PassageQuery::to(Expr::from("waiting").equals(0)).quantile(Rational::new(9, 10)?);
    /// let passage = net.passage(&query, &Options::new())?;
    /// assert_eq!(passage.measure("mean")?.to_string(), "1 - exp(-2)");
    /// assert_eq!(passage.measure("quantile(0.9)")?.to_string(), "2");
    /// # Ok::<(), regenet::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`Net::steady`], if the query is invalid, and if nothing starts the passage in the long run.
    pub fn passage(&self, query: &PassageQuery, options: &Options) -> Result<PassageTime> {
        options.run(|options| {
            let posed = Posed::new(self, query)?;
            let mut found = if options.method != Method::Simulation {
                let cut = posed.moments_under_cuts(options)?;
                Distribution::new(&posed, cut, options).finish()?
            } else if query.has_closed_form {
                return Err(Error::not_applicable(Refusal::Query, "a simulation gives no closed form"));
            } else {
                posed.moments(&posed.net, options)?
            };
            found.levels = query.levels.iter().map(|level| level.1.clone()).collect();
            tidy(&mut found, &posed.net, options);
            Ok(found)
        })
    }
}

fn is_refusal(error: &Error) -> bool {
    error.kind() == ErrorKind::NotApplicable
}

/// Keeps of what is accumulated only what has a meaning, and adds the notes that do not depend on the method.
fn tidy(found: &mut PassageTime, net: &Net, options: &Options) {
    // An engine that could not be asked has accumulated nothing.
    let missing = || Err(Error::not_applicable(Refusal::TooCostly, "it could not be found"));
    found.accumulated.extend(net.measures().skip(found.accumulated.len()).map(|name| (name.to_owned(), missing())));
    let mut are_linear = are_linear(net).into_iter();
    found.accumulated.retain(|_| are_linear.next().unwrap_or(false));
    let names: Vec<String> = found.accumulated.iter().map(|own| PassageTime::accumulated_name(&own.0)).collect();
    found.formulas.retain(|own| names.contains(&own.0) || found.measures.iter().any(|measure| measure.0 == own.0));
    for (_, value) in found.accumulated.iter_mut().filter(|own| !found.is_certain && own.1.is_ok()) {
        *value = Err(undefined("the passage may never happen"));
    }
    let numbers = found.measures[..=VARIANCE].iter_mut().chain(&mut found.accumulated);
    for (_, value) in numbers
        .filter(|own| options.arithmetic == Arithmetic::Exact && own.1.as_ref().is_ok_and(|own| own.exact().is_none()))
    {
        *value = Err(Error::not_applicable(Refusal::NoClosedForm, "it has no closed form"));
    }
    let note = match (found.value(PROBABILITY), found.value(MEAN)) {
        (Some(0.0), _) if found.method == Method::Simulation => Some("no run has arrived"),
        (Some(0.0), _) => Some("the passage never happens"),
        _ if !found.is_certain => {
            Some("the passage may never happen; its mean and its variance are given that it does")
        }
        (_, Some(0.0)) => Some("the passage has ended at the start, so it takes the time 0"),
        _ => None,
    };
    found.notes.extend(note.map(String::from));
    found.warnings.splice(..0, net.warnings().map(String::from));
}

/// The greatest time that divides the fixed delays and the ends of the supports, in the first markings.
fn common_step(net: &Net) -> Rational {
    let (markings, mut step) = (net.growth().markings, Rational::ZERO);
    for (transition, rule) in net.rules.iter().enumerate().filter(|(_, rule)| rule.has_memory()) {
        let enabling = markings.iter().filter(|tokens| net.is_enabled(transition, tokens).unwrap_or(false));
        let sampled = enabling.take(if rule.law.is_some() && rule.speed.is_none() { 1 } else { usize::MAX });
        for tokens in sampled.chain(rule.law.is_some().then_some(&net.initial)) {
            let ends = match net.law(transition, tokens).map(|law| law.0.into_owned()) {
                _ if rule.delay.is_discrete() => vec![net.step.clone()],
                Ok(Law::Fixed(duration)) => vec![duration],
                Ok(Law::Uniform { low, high }) => vec![low, high],
                Ok(Law::Density(density)) => {
                    density.0.support().into_iter().flat_map(|(low, high)| high.into_iter().chain([low])).collect()
                }
                _ => Vec::new(),
            };
            let speed = net.speed(transition, tokens).unwrap_or_default();
            step =
                ends.iter().filter_map(|end| end.checked_div(&speed)).fold(step, |step, end| step.common_divisor(&end));
        }
    }
    step
}

/// The distribution of a passage whose moments have been found.
struct Distribution<'a> {
    posed: &'a Posed<'a>,
    cut: CutPassage,
    options: &'a Options,
    /// The method that has solved the first transient, and so need not be sought again.
    method: Cell<Method>,
}

impl<'a> Distribution<'a> {
    fn new(posed: &'a Posed<'a>, cut: CutPassage, options: &'a Options) -> Self {
        Self { posed, cut, options, method: options.method.into() }
    }

    fn transient(&self, times: &[Rational], options: &Options) -> Result<Transient> {
        match self.cut.error {
            f64::INFINITY => Err(Error::new(
                ErrorKind::NotConverged,
                "the distribution of the passage needs a cut under which its mean settles",
            )),
            error if error > 0.0 && options.arithmetic == Arithmetic::Exact => Err(Error::not_applicable(
                Refusal::NoClosedForm,
                "with an unbounded place, there is no closed form from the long run",
            )),
            _ => self.posed.distribution(&self.cut.net, times, options),
        }
    }

    fn values(&self, transient: &Transient) -> Result<Vec<Quantity>> {
        let widened = |value: Quantity| match self.cut.error {
            0.0 => value,
            error => Quantity::new(value.into_real().plus(&Real::around(0.0, CUT_FACTOR * error)), Accuracy::Estimated),
        };
        transient.values.iter().map(|values| values[0].clone().map(widened)).collect()
    }

    /// The numbers for a search, which gives what it reaches whatever the epsilon.
    fn numbers(&self, times: &[Rational], is_coarse: bool) -> Result<Vec<Quantity>> {
        let mut options = self.options.clone().arithmetic(Arithmetic::Numeric).method(self.method.get());
        options.epsilon = if is_coarse { options.epsilon.max(COARSE_EPSILON) } else { options.epsilon };
        options.is_epsilon_chosen = false;
        let transient = self.transient(times, &options)?;
        self.method.set(if transient.method == Method::Galerkin { Method::Galerkin } else { self.method.get() });
        self.values(&transient)
    }

    fn guide(&self) -> Result<Guide> {
        let (found, net) = (&self.cut.found, &self.posed.net);
        Ok(Guide {
            probability: found.measures[PROBABILITY].1.clone()?,
            mean: found.value(MEAN),
            deviation: found.value(VARIANCE).map(|variance| variance.max(0.0).sqrt()),
            unit: net.time_unit().to_f64(),
            step: common_step(net),
            tolerance: self.options.epsilon / 16.0,
        })
    }

    /// From exact values of the function, whose closed form is found anew only if the last one has ended.
    fn exact_quantiles(&self, levels: &[Rational], guide: &Guide, options: &Options) -> Result<Vec<Found>> {
        let known = Cell::new(None::<ClosedForm>);
        quantiles(levels, guide, &|times, _| {
            let last = &times[times.len() - 1..];
            let form = match known.take().filter(|form| form.end().is_none_or(|end| last[0] < *end)) {
                Some(form) => form,
                None => self.transient(last, options)?.closed_forms.unwrap_or_default().remove(0)?,
            };
            let values = times.iter().map(|time| form.evaluate(time).map(Quantity::from)).collect();
            known.set(Some(form));
            values
        })
    }

    fn quantiles(&self) -> Result<Vec<Found>> {
        let (guide, levels) =
            (self.guide()?, Vec::from_iter(self.posed.query.levels.iter().map(|level| level.1.clone())));
        let exactly = self.options.clone().arithmetic(Arithmetic::Exact);
        if self.posed.query.has_closed_form || self.options.arithmetic == Arithmetic::Exact {
            // A closed form with square roots has no exact quantiles, so those are found as numbers.
            match self.exact_quantiles(&levels, &guide, &exactly) {
                Err(error) if is_refusal(&error) && self.options.arithmetic != Arithmetic::Exact => {}
                found => return found,
            }
        }
        let mut found = quantiles(&levels, &guide, &|times, is_coarse| self.numbers(times, is_coarse))?;
        for (level, found) in levels
            .chunks(1)
            .zip(&mut found)
            .filter(|own| own.1.is_ambiguous && self.options.arithmetic == Arithmetic::Auto)
        {
            let cheaply = exactly
                .clone()
                .max_terms(FEW_TERMS.min(exactly.max_terms))
                .max_states(FEW_STATES.min(exactly.max_states));
            let exact = self.exact_quantiles(level, &guide, &cheaply).into_iter().flatten();
            exact.filter(|own| own.value.is_ok()).for_each(|own| *found = own);
        }
        Ok(found)
    }

    fn finish(mut self) -> Result<PassageTime> {
        let query = self.posed.query;
        if !query.levels.is_empty() {
            // The moments are worth having even if the distribution is out of reach.
            let values = match self.quantiles() {
                Err(error) if matches!(error.kind(), ErrorKind::Limit | ErrorKind::NotConverged) => {
                    let message = format!("the distribution is out of reach: {}", error.message());
                    vec![Err(Error::new(error.kind(), message)); query.levels.len()]
                }
                found => found?.into_iter().map(|found| found.value).collect(),
            };
            self.cut.found.measures.extend(query.quantile_names().zip(values));
        }
        let times = self.cut.found.wanted_times(query, &self.posed.net);
        if times.is_empty() && !query.has_closed_form {
            return Ok(self.cut.found);
        }
        let arithmetic = if query.has_closed_form { Arithmetic::Exact } else { self.options.arithmetic };
        let plain = self.transient(&times, &self.options.clone().arithmetic(arithmetic));
        let is_formula_wanted =
            query.has_closed_form && (self.posed.net.formulas.is_some() || plain.as_ref().is_err_and(is_refusal));
        let transient =
            match (is_formula_wanted.then(|| self.posed.distribution_formula(&times, self.options)).flatten(), plain) {
                (Some(Ok(own)), plain) => {
                    Transient { closed_forms: plain.ok().and_then(|plain| plain.closed_forms), ..own }
                }
                (_, plain) => plain?,
            };
        let (cdf, mut found) = (self.values(&transient)?, self.cut.found);
        if let Some(TransientFormulas { mut measures, mut assumptions }) = transient.formulas {
            assumptions.retain(|own| !found.assumptions.contains(own));
            found.assumptions.extend(assumptions);
            found.cdf_formula = measures.pop().transpose()?;
        }
        found.closed_form =
            transient.closed_forms.into_iter().flatten().next().filter(|_| query.has_closed_form).transpose()?;
        let other = (transient.method != found.method)
            .then(|| format!("the distribution comes from the method `{}`", transient.method));
        let notes: Vec<String> =
            other.into_iter().chain(transient.notes).filter(|note| !found.notes.contains(note)).collect();
        found.notes.extend(notes);
        Ok(PassageTime { times, cdf, ..found })
    }
}
