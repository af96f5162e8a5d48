//! The probability and the moments of a passage, from the visits to the states of a marked space until it is absorbed.
//!
//! A passage that is certain needs one mark less, since the time with `k` marks is the probability of one more.

use super::occasions::Waiting;
use crate::engines::mrp::formulas::algebra::FormulaAlgebra;
use crate::engines::mrp::moments::leading::{Leading, LeadingAlgebra, MomentAlgebra};
use crate::engines::mrp::process::Mrp;
use crate::engines::mrp::steady::direct::{FEW_STATES, elimination_limit};
use crate::engines::mrp::subordinated::activity_cycles::{ActivityCycles, CycleStarts, EmbeddedKind};
use crate::engines::mrp::subordinated::algebra::{Algebra, RealAlgebra};
use crate::engines::mrp::subordinated::exact::ExactAlgebra;
use crate::engines::mrp::subordinated::floating::FloatAlgebra;
use crate::engines::mrp::subordinated::timer_stacks::Nesting;
use crate::engines::passage::{PassageMoments, no_occasion, undefined, without_mean};
use crate::markov::Operations;
use crate::net::NetFormulas;
use crate::number::{Accuracy, Approximate, BigFloat, Rational, Real, Scalar, WideFloat};
use crate::solution::{Arithmetic, Options, PassageTime};
use crate::statespace::{Derived, Occupancy, PassageStates, Stage};
use crate::symbolic::{Fraction, Region, outgrown};
use crate::{Error, ErrorKind, Refusal, Result};

/// What is dropped in all the visits must be so many bits below the precision of the probability of arriving.
const SPARE_BITS: f64 = 10.0;
/// So often is the solution repeated with fewer of them dropped.
const MOST_DEEPENINGS: usize = 4;
/// The order of the time in a waiting state of the long run, and that of the flow by which it is tagged.
const LONG_RUN_ORDER: i32 = -1;
const TAGGED_ORDER: i32 = 1;

/// A passage in the numbers of an algebra. A moment that is infinite is `None`.
struct Solved<S> {
    probability: S,
    /// As many of those in [`PassageMoments`] as were asked for.
    moments: Vec<Option<S>>,
    /// By the original states, for each passage. Waiting states earn only what the instant of being tagged does.
    occupancy: Option<Occupancy<S>>,
    /// The steps of the embedded chain for each passage.
    visits: S,
}

/// The marked space for some number of moments.
struct Marked<'a> {
    states: &'a PassageStates<'a>,
    derived: Derived<(Stage, usize, usize)>,
    nesting: Nesting,
    count: usize,
    is_certain: bool,
}

impl<'a> Marked<'a> {
    /// `None` if the passage never happens.
    fn new(states: &'a PassageStates<'a>, count: usize) -> Result<Option<Self>> {
        let is_certain = !states.stages.contains(&Stage::Lost);
        let Some(derived) = states.marked(count - usize::from(is_certain)) else { return Ok(None) };
        Ok(Some(Self { nesting: Nesting::new(&derived.space)?, states, derived, count, is_certain }))
    }

    /// `None` if the algebra or the operations do not suffice.
    fn solve<A: MomentAlgebra>(&self, algebra: &A, operations: Operations) -> Result<Option<Solved<A::Number>>> {
        let (leading, Derived { space, keys }) = (LeadingAlgebra(algebra), &self.derived);
        let Some(mut cycles) = ActivityCycles::new(space, &self.nesting, &leading, CycleStarts::Sampled, operations)?
        else {
            return Ok(None);
        };
        let Some(visits) = cycles.visits(cycles.initial(), 0, EmbeddedKind::Ctmc) else { return Ok(None) };
        let is_timed = |state: usize| {
            keys[state].2 == 0 && keys[state].0 == Stage::UnderWay && self.nesting.position(state).is_some()
        };
        let steps = Leading::total(visits.iter().filter(|own| is_timed(own.0.state)).map(|own| own.1.clone()));
        let (Occupancy { times, expiries }, _) =
            cycles.occupancy(visits.into_iter().map(|own| (own.0, own.1)).collect(), EmbeddedKind::Ctmc);
        // What comes only from before the long run is of a higher order, and does not count.
        let order = if space.net.tagging.is_some() { TAGGED_ORDER } else { 0 };
        let of_order = |value: &Leading<A::Number>, order: i32| {
            if value.order == order { value.coefficient.clone() } else { Some(A::Number::zero()) }
        };
        let total = |stage: Stage, marks: usize| {
            let own = keys.iter().zip(&times).filter(|(key, _)| (key.0, key.2) == (stage, marks));
            of_order(&Leading::total(own.map(|own| own.1.clone())), order + marks as i32)
        };
        let Some((arrived, lost)) = total(Stage::Arrived, 0).zip(total(Stage::Lost, 0)) else {
            return Err(Error::not_applicable(Refusal::Delay, "a delay has no mean, which the long run needs"));
        };
        let begun = Some(arrived.plus(&lost)).filter(|begun| !begun.is_zero()).ok_or_else(no_occasion)?;
        let moment = |power: usize| match self.is_certain {
            true => Some(total(Stage::UnderWay, power - 1)?.over(&begun)),
            false => total(Stage::Arrived, power).filter(|_| !arrived.is_zero()).map(|sum| sum.over(&arrived)),
        };
        let scale =
            algebra.of(&space.net.tagging.as_ref().map_or(Rational::ONE, |tagging| tagging.chance.reciprocal()));
        let by_origin = |values: &[Leading<A::Number>]| {
            let mut found = vec![A::Number::zero(); self.states.space.len()];
            for ((stage, state, _), value) in
                keys.iter().zip(values).filter(|own| own.0.2 == 0 && !space.net.rewards.is_empty())
            {
                match stage {
                    Stage::Waiting => found[*state] = of_order(value, LONG_RUN_ORDER)?.times(&scale).over(&begun),
                    Stage::UnderWay => found[*state] = of_order(value, order)?.over(&begun),
                    _ => {}
                }
            }
            Some(found)
        };
        Ok(Some(Solved {
            probability: arrived.over(&begun),
            moments: (1..=self.count).map(moment).collect(),
            occupancy: by_origin(&times)
                .zip(by_origin(&expiries))
                .map(|(times, expiries)| Occupancy { times, expiries }),
            visits: of_order(&steps, order).unwrap_or_else(A::Number::zero).over(&begun),
        }))
    }

    /// The solution in real numbers, with their errors.
    fn moments<A: RealAlgebra>(
        &self,
        solved: Solved<A::Number>,
        algebra: &A,
        options: &Options,
    ) -> Result<PassageMoments<Real>> {
        if solved.probability.is_zero() {
            return Ok(PassageMoments::never());
        }
        let to_real = algebra.to_real();
        let real = |value: &A::Number| if value.is_zero() { Real::default() } else { to_real(value) };
        let convert =
            |value: Result<&_, &Real>| value.map_or_else(|real| algebra.of_real(real), |value| Ok(algebra.of(value)));
        let infinite = || match self.states.space.net.has_repeats() {
            false => undefined("it is infinite, since the tail of a delay is too heavy"),
            true => undefined("under the policy `pri`, it is infinite or too near to that to be computed"),
        };
        let moment = |index: usize| match solved.moments.get(index) {
            Some(moment) => moment.as_ref().map(real).ok_or_else(infinite),
            None => Err(Error::not_applicable(Refusal::NoClosedForm, "its closed form is too large")),
        };
        let totals = solved
            .occupancy
            .as_ref()
            .map(|occupancy| self.states.space.totals(occupancy, options.bits() + 32, convert))
            .transpose()?;
        let totals = totals.zip(moment(0).ok()).ok_or_else(without_mean);
        let rounding = to_real(&A::Number::one()).minus(&Rational::ONE.into());
        let totals = match totals {
            Ok((totals, mean)) => {
                Ok(with_cancellation(self.states, totals.iter().map(real).collect(), &rounding.times(&mean))?)
            }
            Err(error) => Err(error),
        };
        Ok(PassageMoments {
            probability: real(&solved.probability),
            is_certain: self.is_certain,
            moments: [0, 1].map(moment),
            totals,
        })
    }

    /// In floating point, with ever fewer terms dropped until none that matters is.
    fn in_floats<S: Approximate + 'static>(
        &self,
        bits: usize,
        operations: &Operations,
        options: &Options,
    ) -> Result<Option<PassageMoments<Real>>> {
        let mut algebra = FloatAlgebra::<S>::new(bits, 2 * self.derived.space.len(), usize::MAX);
        for round in 0..MOST_DEEPENINGS {
            // If the only way out was dropped, nothing arrives, or nothing ends at all.
            let outcome = self.solve(&algebra, operations.clone());
            let amplification = match &outcome {
                Ok(Some(own)) => own.visits.log2().max(0.0) - own.probability.log2(),
                Err(error) if error.message() == no_occasion().message() => f64::INFINITY,
                _ => 0.0,
            };
            // A net that is tagged may indeed be unable to start or to arrive in its long run.
            let is_hopeless = self.states.space.net.tagging.is_some() && amplification == f64::INFINITY && round > 0;
            if amplification <= -algebra.cut() / 2.0 - bits as f64 - SPARE_BITS
                || is_hopeless
                || !algebra.has_dropped_terms()
            {
                return outcome?.map(|solved| self.moments(solved, &algebra, options)).transpose();
            }
            algebra = algebra.deepened();
        }
        Err(Error::new(ErrorKind::NotConverged, "the passage depends on events that are too rare to be computed")
            .because(Refusal::Rounding))
    }
}

/// A reward that takes both signs can cancel, so its error follows its size and not its total. `error` is that for the size 1.
fn with_cancellation(states: &PassageStates<'_>, totals: Vec<Real>, error: &Real) -> Result<Vec<Real>> {
    let ranges = if totals.is_empty() || error.is_zero() { return Ok(totals) } else { states.space.ranges()? };
    let sizes = ranges
        .iter()
        .map(|range| if range.low < 0.0 { Real::around(range.high.max(-range.low), 0.0) } else { Real::default() });
    Ok(totals.iter().zip(sizes).map(|(total, size)| total.plus(&size.times(error))).collect())
}

impl Mrp {
    /// The probability and the moments, exact where that is possible and cheap.
    pub(crate) fn passage(&self, options: &Options) -> Result<PassageTime> {
        let (space, nesting) = (&self.space, self.nested("moments of a passage")?);
        let (net, is_asked) = (&space.net, options.arithmetic == Arithmetic::Exact);
        let tries_exactly = is_asked || options.arithmetic == Arithmetic::Auto && self.is_cheap_exactly(nesting, 2);
        let twin = if tries_exactly || net.formulas.is_some() { self.twin(options)? } else { None };
        let states = PassageStates::new(space, twin.as_ref())?.noting_losses();
        options.report("states to solve", space.len())?;
        let exact = if tries_exactly && states.is_exact { self.exact_moments(&states, options)? } else { None };
        let (mut moments, how) = match exact {
            None if is_asked => {
                let message = "there is no closed form: it needs fixed or expolynomial delays, subordinated chains with rational eigenvalues, and a net of moderate size";
                return Err(Error::not_applicable(Refusal::NoClosedForm, message));
            }
            Some(exact)
                if is_asked
                    || exact.moments[1]
                        .as_ref()
                        .err()
                        .is_none_or(|error| error.refusal() != Some(Refusal::NoClosedForm)) =>
            {
                (exact, None)
            }
            exact => {
                let (numeric, how) = self.numeric_moments(&states, options)?;
                let second = numeric.moments[1].clone();
                (
                    exact.map_or(numeric, |exact| PassageMoments {
                        moments: [exact.moments[0].clone(), second],
                        ..exact
                    }),
                    Some(how),
                )
            }
        };
        match (&net.tagging, &mut moments.totals) {
            (None, Ok(totals)) => {
                for (reward, count) in space.initial_counts() {
                    totals[*reward] = totals[*reward].plus(&count.clone().into());
                }
            }
            // A passage that never starts is not one that never ends.
            (Some(_), _) if moments.probability.is_zero() => {
                let waiting = Waiting::new(&states, self.method, &options.clone().arithmetic(Arithmetic::Numeric))?;
                waiting.taggings(&states, &waiting.flows.occupancy, Rational::to_f64)?;
            }
            _ => {}
        }
        let mut found = moments.result(
            net,
            self.method,
            if how.is_some() { Accuracy::Estimated } else { Accuracy::Bounded },
            options,
        );
        found.statistics = self.statistics(self.markings());
        found.notes =
            space.notes.iter().cloned().chain(how.map(|how| format!("the moments come from {how}"))).collect();
        net.formulas.as_deref().map_or(Ok(()), |formulas| self.add_formulas(&mut found, &states, formulas, options))?;
        Ok(found)
    }

    /// Both moments, or else the first alone.
    fn exact_moments(&self, states: &PassageStates<'_>, options: &Options) -> Result<Option<PassageMoments<Real>>> {
        let operations = if options.arithmetic == Arithmetic::Exact { Operations::ASKED } else { Operations::UNASKED };
        for count in [2, 1] {
            let Some(marked) = Marked::new(states, count)? else { return Ok(Some(PassageMoments::never())) };
            let solved = marked.solve(&ExactAlgebra, operations.clone().within(&options.budget));
            match solved
                .and_then(|solved| solved.map(|solved| marked.moments(solved, &ExactAlgebra, options)).transpose())
            {
                Ok(None) => {}
                Err(error) if error.refusal() == Some(Refusal::NoClosedForm) => break,
                found => return found,
            }
        }
        options.budget.poll().map(|()| None)
    }

    /// With the way in which they were found.
    fn numeric_moments(&self, states: &PassageStates<'_>, options: &Options) -> Result<(PassageMoments<Real>, String)> {
        let (count, is_plain) = (self.space.len(), options.is_plain());
        if !states.stages.contains(&Stage::Arrived) {
            return Ok((PassageMoments::never(), "the graph of the states".to_owned()));
        }
        if is_plain && !self.has_generals() && count > FEW_STATES {
            return Ok((
                self.moments_of_large_chain(states, options)?,
                "linear systems in double precision".to_owned(),
            ));
        }
        let too_large = || {
            let error = Error::limit("the activity cycles of the passage are too large or too stiff to be solved")
                .because(Refusal::TooCostly);
            self.space
                .net
                .require_no_repeats()
                .map_or_else(|error| error.with_context("and in double precision"), |()| error)
        };
        let marked = Marked::new(states, 2)?.ok_or_else(too_large)?;
        let operations = elimination_limit(count, 100).within(&options.budget);
        let (found, precision) = match is_plain {
            true => (marked.in_floats::<WideFloat>(53, &operations, options)?, "double precision".to_owned()),
            false => (
                marked.in_floats::<BigFloat>(
                    options.precise_bits(),
                    &Operations::UNLIMITED.within(&options.budget),
                    options,
                )?,
                format!("a precision of {} bits", options.precise_bits()),
            ),
        };
        Ok((found.ok_or_else(too_large)?, format!("direct elimination in {precision}")))
    }

    /// Adds the formulas of both moments, or else of the first alone.
    fn add_formulas(
        &self,
        found: &mut PassageTime,
        states: &PassageStates<'_>,
        formulas: &NetFormulas,
        options: &Options,
    ) -> Result<()> {
        if !states.is_exact {
            return Err(Error::not_applicable(
                Refusal::NoClosedForm,
                "there is no formula, since the passage can start several times in one instant",
            ));
        }
        found.point.clone_from(&formulas.point);
        for count in [2, 1] {
            let Some(marked) = Marked::new(states, count)? else { return Ok(()) };
            let region = &Region::new(&formulas.point, options.digits);
            let algebra = FormulaAlgebra::new(&marked.derived.space, &marked.nesting, formulas, None, region)?;
            let Some(solved) =
                marked.solve(&algebra, Operations::new(options.max_terms as u64).within(&options.budget))?
            else {
                continue;
            };
            let mean = solved.moments[0].clone();
            let variance = solved
                .moments
                .get(1)
                .cloned()
                .flatten()
                .zip(mean.as_ref())
                .map(|(half, mean)| half.plus(&half).minus(&mean.pow(2)));
            let probability = if marked.is_certain { Fraction::one() } else { solved.probability };
            if probability.is_outgrown() || mean.as_ref().is_some_and(Fraction::is_outgrown) {
                continue;
            }
            found.add_formulas([Some(probability), mean.clone(), variance], region);
            if let Some((mean, occupancy)) = mean.zip(solved.occupancy).filter(|_| marked.is_certain) {
                let (rewards, mut totals) = (&self.space.net.rewards, self.formula_totals(formulas, &occupancy)?);
                let first = self.space.initial.first().filter(|_| self.space.net.tagging.is_none());
                for (reward, count) in
                    first.iter().flat_map(|edge| &self.space.label(edge).form).flat_map(|form| &form.counts)
                {
                    totals[*reward] = totals[*reward].plus(count);
                }
                found.add_accumulated_formulas(formulas.integrate_measures(rewards, &totals, &mean), region);
            }
            return Ok(());
        }
        options.budget.poll().and(Err(outgrown()))
    }
}
