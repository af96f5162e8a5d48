//! The moments of a passage in a net that may have unbounded places.
//!
//! They come from receding cuts. But the mean is also a quotient of two long-run measures, by Little's law or in a net that
//! starts anew after each passage. So it is exact, a formula or known to be infinite wherever a steady state would be.

use super::posing::Posed;
use crate::engines::problem::Query;
use crate::net::{Net, Occasion, Reward};
use crate::number::Scalar;
use crate::number::{Exact, Quantity};
use crate::query::solve::pose;
use crate::query::unbounded::{CutPassage, OpenNet};
use crate::query::walk::solve_finite;
use crate::solution::{Arithmetic, MEAN, Method, Options, PROBABILITY, PassageTime, Scenario, VARIANCE};
use crate::symbolic::{Expression, Fraction};
use crate::{Error, ErrorKind, Refusal, Result};

/// The result from the one measure of a steady state, which shows that the passage is certain.
fn mean_in_long_run(net: &Net, options: &Options) -> Result<PassageTime> {
    let options = &Options { marking_limit: 0, ..options.clone() };
    let formulas = net.formulas.is_some().then(|| net.symbolic_steady(options)).transpose()?;
    let steady = formulas.as_ref().map_or_else(|| net.steady(options), |own| Ok(own.steady.clone()))?;
    let no_variance = Error::not_applicable(Refusal::NoClosedForm, "it has no closed form with an unbounded place");
    let mut found = PassageTime::new(
        steady.method,
        [Ok(Exact::from(1).into()), steady.measures[0].clone(), Err(no_variance)],
        true,
    );
    found.statistics = steady.statistics;
    if let Some((own, parameters)) = formulas.zip(net.formulas.as_ref()) {
        let values = [Expression::new(Fraction::one()), own.measures[0].clone()];
        found.formulas = found
            .measures
            .iter()
            .zip(values)
            .filter_map(|(measure, formula)| Some((measure.0.clone(), formula.ok()?)))
            .collect();
        (found.assumptions, found.point) = (own.assumptions, parameters.point.clone());
    }
    Ok(found)
}

/// Takes the mean from the long run if that is the better.
fn merged(mut cut: PassageTime, steady: PassageTime) -> PassageTime {
    let error = |own: &PassageTime| own.measures[MEAN].1.as_ref().map_or(f64::INFINITY, Quantity::error);
    match &steady.measures[MEAN].1 {
        Err(infinite) if infinite.refusal() == Some(Refusal::Undefined) => {
            [MEAN, VARIANCE].into_iter().for_each(|index| cut.measures[index].1 = Err(infinite.clone()));
        }
        Err(_) => return cut,
        Ok(_) if error(&steady) <= error(&cut) => cut.measures[MEAN] = steady.measures[MEAN].clone(),
        Ok(_) => {}
    }
    cut.measures[PROBABILITY] = steady.measures[PROBABILITY].clone();
    PassageTime {
        is_certain: true,
        formulas: steady.formulas,
        point: steady.point,
        assumptions: steady.assumptions,
        ..cut
    }
}

impl Posed<'_> {
    /// The moments, with the finite net that gave them.
    pub(super) fn moments_under_cuts(&self, options: &Options) -> Result<CutPassage> {
        // In the long run the net does not stop, but its end still reads places.
        let (scenario, is_settled) = (Scenario::default(), self.starts_in_long_run());
        let read =
            self.query.scenario.shock.iter().map(|own| self.net.resolve_in_marking(&own.1)).chain([Ok(self.end())]);
        let probes: Vec<Reward> = read.map(|term| Ok(Reward::new(None, term?))).collect::<Result<_>>()?;
        let rewards = self.net.rewards.iter().cloned().chain(probes.iter().cloned()).collect();
        let net = Net { rewards, stop: self.net.stop.clone().filter(|_| !is_settled), ..self.net.clone() };
        let problem = pose(Query::Passage, &net, &scenario, options)?;
        let Some(open) = OpenNet::of(&problem, &solve_finite) else {
            return Ok(CutPassage { found: self.moments(&self.net, options)?, net: self.net.clone(), error: 0.0 });
        };
        let in_long_run = match &self.occasion {
            Some(Occasion::Entry(count)) => self.net.measuring_by_little(count),
            _ => (!is_settled).then(|| self.net.restarting()).transpose()?,
        };
        let may_be_better = open.repeats() && !matches!(options.method, Method::Galerkin | Method::Laplace);
        let steady = in_long_run.filter(|_| may_be_better).map(|net| mean_in_long_run(&net, options));
        let steady = steady
            .filter(|steady| steady.as_ref().err().is_none_or(|error| error.kind() == ErrorKind::Interrupted))
            .transpose()?;
        let whole = |cut: &Net| Net { rewards: self.net.rewards.clone(), stop: self.net.stop.clone(), ..cut.clone() };
        let reach = probes.into_iter().map(|probe| probe.value).collect::<Vec<_>>();
        let cut = open.passage(&reach, is_settled, |cut, options| self.moments(&whole(cut), options));
        let mut cut = match (cut, steady) {
            (Ok(cut), Some(steady)) => CutPassage { found: merged(cut.found, steady), ..cut },
            (Err(error), Some(mut found))
                if matches!(error.kind(), ErrorKind::Limit | ErrorKind::NotConverged)
                    && found.value(MEAN).is_some() =>
            {
                found.measures[VARIANCE].1 = Err(error);
                CutPassage { found, net: self.net.clone(), error: f64::INFINITY }
            }
            (cut, _) => cut?,
        };
        let is_exact = |index: usize| cut.found.measures[index].1.as_ref().is_ok_and(|own| own.exact().is_some());
        if options.arithmetic == Arithmetic::Exact && !is_exact(PROBABILITY)
            || self.net.formulas.is_some() && cut.found.point.is_empty()
        {
            let message = "with an unbounded place, a passage has a closed form only for its mean, and only where a steady state has one";
            return Err(Error::not_applicable(Refusal::NoClosedForm, message)
                .with_help("a result that need not be exact is still to be had"));
        }
        cut.net = if is_settled { whole(&cut.net) } else { self.net.clone() };
        cut.error = if is_settled { cut.error } else { 0.0 };
        Ok(cut)
    }
}
