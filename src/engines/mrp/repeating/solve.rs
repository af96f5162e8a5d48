//! Folds the states, chooses the arithmetic, and makes the result.

use super::moments::{FoldedSolution, Moments, Valuation};
use crate::engines::engine::Solution;
use crate::engines::measures;
use crate::engines::mrp::formulas::algebra::FormulaAlgebra;
use crate::engines::mrp::subordinated::algebra::RealAlgebra;
use crate::engines::mrp::subordinated::exact::ExactAlgebra;
use crate::engines::mrp::subordinated::floating::FloatAlgebra;
use crate::engines::mrp::subordinated::timer_stacks::Nesting;
use crate::markov::Operations;
use crate::net::{Fractions, Law, Net, NumberSystem, Reals};
use crate::number::{Accuracy, Approximate, BigFloat, Real, Scalar, WideFloat};
use crate::solution::{Arithmetic, MarkingProbabilities, Method, Options, Statistics, SteadyState, SymbolicSteady};
use crate::statespace::{FoldedSpace, Folding, Label, Levels, StateSpace, TimerLimit};
use crate::symbolic::{Expression, Fraction, Region, outgrown};
use crate::{Error, ErrorKind, Refusal, Result};

/// Unless it was asked for, a closed form is tried up to this many states, and this many beside one general timer.
const FEW_STATES: usize = 1200;
const FEW_POSITIONS: usize = 24;

/// With several landings, the top is raised by these levels until the means settle.
const RAISES: [u32; 6] = [10, 20, 40, 80, 160, 320];
const MAX_LANDINGS: usize = 24;

/// A place on which the net does not depend from the level `top - 1` on, and the rewards only as polynomials.
#[derive(Clone)]
pub(crate) struct RepeatingPlace {
    pub(crate) place: usize,
    pub(crate) top: u32,
    /// A level that no firing from `top + 1` reaches.
    pub(crate) cap: u32,
    /// That of each reward.
    pub(crate) degrees: Vec<usize>,
}

impl Valuation for Reals {
    fn reward(&self, net: &Net, reward: usize, tokens: &[u32]) -> Result<Real> {
        net.rewards[reward].value(net, tokens, self.bits)
    }

    fn label(&self, label: &Label) -> (Real, Vec<(usize, Real)>) {
        (
            label.weight.clone().into(),
            label.counts.iter().map(|(reward, count)| (*reward, count.clone().into())).collect(),
        )
    }

    fn is_zero(&self, value: &Real) -> bool {
        value.is_zero()
    }
}

impl Valuation for Fractions {
    fn reward(&self, net: &Net, reward: usize, tokens: &[u32]) -> Result<Fraction> {
        net.symbolic_parameters()?.reward(reward, tokens)
    }

    fn label(&self, label: &Label) -> (Fraction, Vec<(usize, Fraction)>) {
        label.form.as_ref().map_or_else(
            || (label.weight.clone().into(), Vec::new()),
            |form| (form.weight.clone(), form.counts.clone()),
        )
    }

    fn is_zero(&self, value: &Fraction) -> bool {
        value.is_zero()
    }
}

/// The boundary space and the saturated one.
struct Folded<'a> {
    spaces: [(FoldedSpace, Nesting); 2],
    landings: usize,
    repeating: &'a RepeatingPlace,
    options: &'a Options,
}

/// What one top gives.
struct Means {
    /// `None` for an infinite one.
    values: Vec<Option<Real>>,
    accuracy: Accuracy,
    landings: usize,
    method: Method,
    statistics: Statistics,
    notes: Vec<String>,
    /// The formulas and their assumptions, if they were asked for.
    formulas: Option<(Vec<Fraction>, Vec<String>)>,
}

/// Makes the error for a drift that is not negative.
type Unstable<'a> = &'a dyn Fn(&Real) -> Error;

fn means(
    net: &Net,
    repeating: &RepeatingPlace,
    is_symbolic: bool,
    options: &Options,
    unstable: Unstable<'_>,
) -> Result<Option<Means>> {
    let timers = if options.method == Method::Phases { TimerLimit::None } else { TimerLimit::OneRunning };
    let space = match StateSpace::new(&net.clamped(&[(repeating.place, repeating.cap)]), timers, options) {
        Err(error) if matches!(error.kind(), ErrorKind::NotApplicable | ErrorKind::Limit) => return Ok(None),
        explored => explored?,
    };
    let Some(levels) = Levels::new(&space, repeating.place, repeating.top, repeating.cap) else { return Ok(None) };
    // Without a heavy tail, a geometric one serves several landings better.
    let may_vary = space.laws.iter().any(|law| matches!(law, Law::Analytic(_)))
        && !is_symbolic
        && options.arithmetic != Arithmetic::Exact;
    let landings = levels.landings();
    let fold = |folding: Folding| {
        (landings <= if may_vary { MAX_LANDINGS } else { 1 }).then_some(())?;
        let folded = levels.fold(folding, 1 + repeating.degrees.iter().copied().max().unwrap_or(0));
        // With several closed classes, the missing periods would belong to only one of them.
        let partition = folded.space.partition();
        let recurs = |landing: usize| {
            folded.descents.iter().any(|own| own.landing == landing && partition.is_recurrent(own.source))
        };
        (partition.closed_count() == 1 && (0..landings).all(recurs)).then_some(())?;
        Nesting::new(&folded.space).ok().map(|nesting| (folded, nesting))
    };
    let (Some(boundary), Some(saturated)) = (fold(Folding::Boundary), fold(Folding::Saturated)) else {
        return Ok(None);
    };
    let (folded, numbers) =
        (Folded { spaces: [boundary, saturated], landings, repeating, options }, Reals { bits: options.bits() + 32 });
    let Some((moments, accuracy)) = folded.moments(&numbers)? else { return Ok(None) };
    let [Some(coming), Some(going)] = moments.rates()? else { return Ok(None) };
    if !coming.minus(&going).sign().is_some_and(|sign| sign.is_lt()) {
        return Err(unstable(&coming.minus(&going)));
    }
    let method = match options.method {
        Method::Auto if space.has_generals() => Method::Renewal,
        Method::Auto => Method::Phases,
        asked => asked,
    };
    Ok(Some(Means {
        values: moments.means(&repeating.degrees)?,
        formulas: is_symbolic.then(|| folded.formulas(net)).transpose()?,
        statistics: Statistics { markings: space.markings().1.len(), states: space.len(), ..Statistics::default() },
        notes: space.notes.clone(),
        accuracy,
        landings,
        method,
    }))
}

/// With several landings, the error falls geometrically with the top. So the last change exceeds it.
fn settled_means(
    net: &Net,
    repeating: &RepeatingPlace,
    options: &Options,
    unstable: Unstable<'_>,
) -> Result<Option<Means>> {
    let mut earlier: Option<Vec<Option<Real>>> = None;
    for raise in RAISES {
        let raised = RepeatingPlace { top: repeating.top + raise, cap: repeating.cap + raise, ..repeating.clone() };
        let Some(mut found) = means(net, &raised, false, options, unstable)? else { break };
        let Some(old) = earlier.replace(found.values.clone()) else { continue };
        let mut has_settled = true;
        for (value, old) in
            found.values.iter_mut().zip(&old).filter_map(|(value, old)| value.as_mut().zip(old.as_ref()))
        {
            let (change, size) = (value.minus(old), value.to_f64().abs().max(1.0));
            has_settled &= change.sign().is_none() || change.to_f64().abs() <= options.epsilon * size / 4.0;
            *value = value.plus(&Real::around(0.0, 4.0 * change.to_f64().abs()));
        }
        if has_settled {
            return Ok(Some(found));
        }
    }
    Ok(None)
}

/// The long run, or its formulas. `None` if the net is not of this type after all, or has no closed form where one was
/// asked for.
pub(crate) fn solve_repeating(
    net: &Net,
    repeating: &RepeatingPlace,
    is_symbolic: bool,
    options: &Options,
    unstable: Unstable<'_>,
) -> Result<Option<Solution>> {
    let found = match means(net, repeating, is_symbolic, options, unstable)? {
        Some(first) if first.landings > 1 => settled_means(net, repeating, options, unstable)?,
        first => first,
    };
    let Some(Means { values, accuracy, method, statistics, mut notes, formulas, .. }) = found else { return Ok(None) };
    let name = &net.places[repeating.place];
    for (reward, _) in net.rewards.iter().zip(&values).filter(|(_, mean)| mean.is_none()) {
        let message = format!("it is infinite, since the tail of a delay makes that of `{name}` too heavy");
        reward.record_fault(&[], Error::not_applicable(Refusal::Undefined, message))?;
    }
    let means: Vec<Real> = values.into_iter().map(Option::unwrap_or_default).collect();
    let values = measures::evaluate(net, &means, &Reals { bits: options.bits() + 32 });
    notes.push(format!("place `{name}` is unbounded, and was solved without a cut, since the net repeats in it"));
    let steady = SteadyState {
        net: net.clone(),
        measures: measures::quantities(net, values, &vec![accuracy; means.len()], options)?,
        markings: MarkingProbabilities::listed(Vec::new()),
        inexact: accuracy,
        paths: f64::INFINITY,
        warnings: Vec::new(),
        method,
        statistics,
        notes,
    };
    let Some((means, assumptions)) = formulas else { return Ok(Some(Solution::Steady(steady))) };
    let measures = net.symbolic_parameters()?.evaluate_measures(&net.rewards, &means);
    Ok(Some(Solution::SteadyFormulas(SymbolicSteady {
        steady,
        measures,
        markings: Vec::new(),
        assumptions,
        is_on_edge: false,
    })))
}

impl Folded<'_> {
    fn solve<'a, N: Valuation>(
        &'a self,
        numbers: &'a N,
        mut solve: impl FnMut(&'a FoldedSpace, &'a Nesting) -> Result<Option<FoldedSolution<'a, N::Value>>>,
    ) -> Result<Option<Moments<'a, N>>> {
        let [boundary, saturated] = &self.spaces;
        let Some(saturated) = solve(&saturated.0, &saturated.1)? else { return Ok(None) };
        Ok(solve(&boundary.0, &boundary.1)?.map(|boundary| Moments {
            numbers,
            place: self.repeating.place,
            landings: self.landings,
            boundary,
            saturated,
        }))
    }

    /// In closed form where that is possible and cheap, and else in floating point.
    fn moments<'a>(&'a self, numbers: &'a Reals) -> Result<Option<(Moments<'a, Reals>, Accuracy)>> {
        let (options, (boundary, nesting)) = (self.options, &self.spaces[0]);
        let is_small = boundary.space.len() <= FEW_STATES
            && nesting.stacks.iter().all(|stack| stack.running.len() <= FEW_POSITIONS);
        let is_exact = options.arithmetic == Arithmetic::Exact;
        if is_exact || options.arithmetic == Arithmetic::Auto && is_small && self.landings == 1 {
            let operations = if is_exact { Operations::ASKED } else { Operations::UNASKED }.within(&options.budget);
            let exact = self.solve(numbers, |folded, nesting| {
                FoldedSolution::new(folded, nesting, &ExactAlgebra, operations.clone(), || ExactAlgebra.to_real())
            })?;
            if exact.is_some() || is_exact {
                return Ok(exact.map(|moments| (moments, Accuracy::Bounded)));
            }
        }
        let found = if options.is_plain() {
            self.in_floats::<WideFloat>(numbers, 53)
        } else {
            self.in_floats::<BigFloat>(numbers, options.precise_bits())
        };
        Ok(found?.map(|moments| (moments, Accuracy::Estimated)))
    }

    fn in_floats<'a, S: Approximate + 'static>(
        &'a self,
        numbers: &'a Reals,
        bits: usize,
    ) -> Result<Option<Moments<'a, Reals>>> {
        self.solve(numbers, |folded, nesting| {
            let algebra = FloatAlgebra::<S>::new(bits, folded.space.len(), usize::MAX);
            let convert = || {
                let to_real = algebra.to_real();
                // The error that stands for the dropped terms must not make an impossible state count as a possible one.
                move |value: &S| if value.is_zero() { Real::default() } else { to_real(value) }
            };
            FoldedSolution::new(folded, nesting, &algebra, Operations::UNLIMITED.within(&self.options.budget), convert)
        })
    }

    /// The formulas of the means, with the condition for stability among their assumptions.
    fn formulas(&self, net: &Net) -> Result<(Vec<Fraction>, Vec<String>)> {
        let formulas = net.symbolic_parameters()?;
        let region = Region::new(&formulas.point, self.options.digits);
        let moments = self
            .solve(&Fractions, |folded, nesting| {
                let algebra = FormulaAlgebra::new(&folded.space, nesting, formulas, None, &region)?;
                let operations = Operations::new(self.options.max_terms as u64).within(&self.options.budget);
                FoldedSolution::new(folded, nesting, &algebra, operations, || Fraction::clone)
            })?
            .ok_or_else(outgrown)?;
        let [Some(coming), Some(going)] = moments.rates()? else { return Err(outgrown()) };
        let mut assumptions = region.conditions();
        assumptions.push(format!("{} < 1", Expression::new(Fractions.divide(&coming, &going)?)?));
        assumptions.sort();
        assumptions.dedup();
        let means: Vec<Fraction> =
            moments.means(&self.repeating.degrees)?.into_iter().collect::<Option<_>>().ok_or_else(outgrown)?;
        Ok((means, assumptions))
    }
}
