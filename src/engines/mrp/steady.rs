//! The steady state: exact where that is possible and cheap, then by elimination, and at last by iteration.

use super::algebra::{Algebra, Closed, Realistic};
use super::cycles::{Clocking, Cycles, Network};
use super::nesting::{Context, Nesting, Port};
use super::numeric::Numeric;
use super::process::Mrp;
use super::scales::closed_form_costs;
use crate::engines::measures;
use crate::markov::{Operations, Row, visit_rates};
use crate::net::Reals;
use crate::number::{Accuracy, Approximate, Rational, Real, Rounded, Scalar, Wide};
use crate::solution::{Arithmetic, MarkingProbabilities, Method, Options, SteadyState};
use crate::statespace::{Occupancy, RewardRange};
use crate::{Error, ErrorKind, Refusal, Result};

/// A closed form is tried unasked up to this many states, and entries of Omega.
pub(crate) const FEW_STATES: usize = 300;
const FEW_ENTRIES: usize = 250;
/// A greater reward can make a dropped Poisson term matter.
const STEEP: f64 = 1e12;
/// Where iteration can take over, the limits of building and eliminating the embedded chain.
const MAX_EXPLICIT_STATES: usize = 300_000;
const EXPONENTIAL_WORK: usize = 20_000_000;
const WORK_PER_STATE: u64 = 2_000;
/// The work that elimination may take when iteration has failed: about a minute.
const LAST_RESORT: u64 = 10_000_000_000;
/// Up to this many states are eliminated whatever it costs.
const ALWAYS_EXPLICIT: usize = 600;

/// Something to compute from the cycles, in whichever algebra serves.
pub(crate) trait Job {
    type Output;
    /// Whether it needs cycles from every running state.
    const EVERYWHERE: bool = false;

    /// `None` if the budget of the cycles runs out.
    fn run<A: Realistic>(&self, cycles: &mut Cycles<'_, A>) -> Result<Option<Self::Output>>;
}

/// The solution of the embedded chain.
pub(crate) struct Balance<S> {
    pub(crate) flows: Vec<(Port, S)>,
    pub(crate) occupancy: Occupancy<S>,
    pub(crate) sampled: Row<S>,
}

impl<A: Algebra> Cycles<'_, A> {
    pub(crate) fn balance(&mut self, embedding: Clocking) -> Result<Option<Balance<A::Number>>> {
        let initial = self.initial();
        let mut network = self.network(initial.iter().map(|entry| entry.0), 0, embedding);
        let start = initial.into_iter().map(|entry| entry.1).enumerate().collect();
        let mut spare = self.budget;
        let Some(rates) = visit_rates(&network.rows, &network.times, &start, &mut self.budget) else { return Ok(None) };
        let flows: Vec<_> = network.ports.iter().copied().zip(rates.iter().cloned()).collect();
        let (occupancy, sampled) = self.spread(flows.clone(), embedding);
        if self.algebra.negligible().is_some() {
            // What was dropped may lead to any regeneration, even to one that nothing else leads to.
            let all = self.nesting.regenerations(self.space).into_iter().map(|state| Port { state, retained: 0 });
            let missed: Vec<Port> = all.filter(|port| !network.ports.contains(port)).collect();
            if !missed.is_empty() {
                network = self.network(network.ports.into_iter().chain(missed), 0, embedding);
            }
            let (Network { rows, times, .. }, pace) = (network, sampled.iter().map(|entry| entry.1.clone()));
            spare.0 = spare.0.saturating_mul(2);
            let verdict = self.algebra.require_depth(rows, [&times, &rates], &A::Number::total(pace), &mut spare);
            let Some(()) = verdict.transpose()? else { return Ok(None) };
        }
        Ok(Some(Balance { flows, occupancy, sampled }))
    }
}

impl Mrp {
    pub(crate) fn embedding(&self) -> Clocking {
        if self.method == Method::Renewal { Clocking::Discrete } else { Clocking::Continuous }
    }

    /// Runs a job and says how. `None` only if it `can_iterate`, and the embedded chain would fill in.
    pub(crate) fn run<J: Job>(
        &self,
        nesting: &Nesting,
        job: &J,
        can_iterate: bool,
        options: &Options,
    ) -> Result<Option<(J::Output, Option<String>)>> {
        let states = self.space.len();
        // Without exponential activity, a cycle stays in its first state.
        let is_still =
            |context: &Context| context.running.iter().all(|state| nesting.rates(&self.space, *state).next().is_none());
        let width =
            |context: &Context| if states <= FEW_STATES && is_still(context) { 0 } else { context.running.len() };
        let entries = nesting.contexts.iter().map(|context| context.entries.len() * width(context));
        let entries: usize =
            entries.zip(closed_form_costs(&self.space, nesting)).map(|(count, cost)| count * cost).sum();
        let is_exact = options.arithmetic == Arithmetic::Exact;
        if is_exact || options.arithmetic == Arithmetic::Auto && states <= FEW_STATES && entries <= FEW_ENTRIES {
            options.report("states to solve exactly", states)?;
            match self.attempt(nesting, job, &Closed, if is_exact { Operations::ASKED } else { Operations::UNASKED }) {
                Ok(Some(output)) => return Ok(Some((output, None))),
                Ok(None) if is_exact => return Err(no_closed_form()),
                Err(error) if is_exact || error.kind() != ErrorKind::NotApplicable => return Err(error),
                _ => {}
            }
        }
        let how = |precision: &str| {
            let exponentials = if nesting.contexts.len() > 1 { "numeric matrix exponentials and " } else { "" };
            Some(format!("the result comes from {exponentials}direct elimination in {precision}"))
        };
        options.report("states to solve", states)?;
        if options.is_plain() {
            let can_iterate = can_iterate && states > ALWAYS_EXPLICIT;
            if can_iterate && nesting.embedded > MAX_EXPLICIT_STATES {
                return Ok(None);
            }
            let (work, budget) = if can_iterate {
                (EXPONENTIAL_WORK, explicit_budget(states, 1))
            } else {
                (usize::MAX, Operations::UNLIMITED)
            };
            let Some((output, error)) = self.deepening(nesting, job, Numeric::<Wide>::new(53, states, work), budget)?
            else {
                return Ok(None);
            };
            if error <= options.epsilon || !options.is_epsilon_chosen {
                return Ok(Some((output, how("double precision"))));
            }
        }
        let bits = options.precise_bits();
        let output =
            self.deepening(nesting, job, Numeric::<Rounded>::new(bits, states, usize::MAX), Operations::UNLIMITED)?;
        Ok(output.map(|(output, _)| (output, how(&format!("a precision of {bits} bits")))))
    }

    /// Runs a job with ever fewer terms dropped, until none that matters is. Also gives its relative error.
    pub(crate) fn deepening<J: Job, S: Approximate + 'static>(
        &self,
        nesting: &Nesting,
        job: &J,
        mut algebra: Numeric<S>,
        budget: Operations,
    ) -> Result<Option<(J::Output, f64)>> {
        loop {
            let outcome = self.attempt(nesting, job, &algebra, budget);
            let error = algebra.roundings() * (-(algebra.bits as f64)).exp2();
            match algebra.deeper() {
                Some(deeper) => algebra = deeper,
                None => return Ok(outcome?.map(|output| (output, error))),
            }
        }
    }

    fn attempt<J: Job, A: Realistic>(
        &self,
        nesting: &Nesting,
        job: &J,
        algebra: &A,
        budget: Operations,
    ) -> Result<Option<J::Output>> {
        Cycles::new(&self.space, nesting, algebra, J::EVERYWHERE, budget)?
            .map_or(Ok(None), |mut cycles| job.run(&mut cycles))
    }

    pub(crate) fn steady(&self, nesting: &Nesting, options: &Options) -> Result<SteadyState> {
        let (totals, states) = (Totals { engine: self, options }, self.space.len());
        if !self.has_generals()
            && options.is_plain()
            && states > ALWAYS_EXPLICIT
            && let Some(found) = totals.by_contraction()?
        {
            return self.steady_state(
                found,
                Some("the result comes from direct elimination in double precision".to_owned()),
                options,
            );
        }
        self.steady_by_cycles(nesting, options)
    }

    /// By elimination while that is cheap, then by iteration, and if that fails by elimination at a higher price.
    pub(crate) fn steady_by_cycles(&self, nesting: &Nesting, options: &Options) -> Result<SteadyState> {
        let totals = Totals { engine: self, options };
        if let Some((totals, how)) = self.run(nesting, &totals, !nesting.has_pauses(), options)? {
            return self.steady_state(totals, how, options);
        }
        self.steady_by_iteration(nesting, options).or_else(|error| {
            if !matches!(error.kind(), ErrorKind::NotConverged | ErrorKind::Limit) {
                return Err(error);
            }
            options.report("states to solve", self.space.len())?;
            let algebra = Numeric::<Wide>::new(53, self.space.len(), LAST_RESORT as usize);
            let (totals, _) = self.deepening(nesting, &totals, algebra, Operations(LAST_RESORT))?.ok_or(error)?;
            self.steady_state(
                totals,
                Some("the result comes from direct elimination in double precision".to_owned()),
                options,
            )
        })
    }

    pub(crate) fn steady_state(
        &self,
        (rewards, markings): (Vec<Real>, MarkingProbabilities),
        how: Option<String>,
        options: &Options,
    ) -> Result<SteadyState> {
        let net = &self.space.net;
        let values = measures::evaluate(net, &rewards, &Reals { bits: options.bits() + 32 });
        let inexact = if how.is_some() { Accuracy::Estimated } else { Accuracy::Bounded };
        Ok(SteadyState {
            net: net.clone(),
            method: self.method,
            measures: measures::quantities(net, values, &vec![inexact; rewards.len()], options)?,
            statistics: self.statistics(markings.len()),
            markings,
            inexact,
            paths: self.space.len().pow(2) as f64,
            notes: self.space.notes.iter().cloned().chain(how).collect(),
            warnings: Vec::new(),
        })
    }

    /// The time in each marking. Each becomes a result only when it is asked for.
    pub(crate) fn marking_times<S: Scalar + 'static>(
        &self,
        times: &[S],
        to_real: impl Fn(&S) -> Real + Send + Sync + 'static,
    ) -> MarkingProbabilities {
        let (numbers, firsts) = self.space.markings();
        let mut sums = vec![S::zero(); firsts.len()];
        numbers
            .into_iter()
            .zip(times)
            .for_each(|(marking, time)| sums[marking as usize] = sums[marking as usize].plus(time));
        let tokens = self.space.token_reader();
        MarkingProbabilities::lazy(firsts.len(), move |index| (tokens(firsts[index] as usize), to_real(&sums[index])))
    }
}

/// The work on an embedded chain after which iteration is likely to be faster, times a factor.
pub(crate) fn explicit_budget(states: usize, factor: u64) -> Operations {
    Operations(WORK_PER_STATE * states as u64 + factor * 10_000_000)
}

fn no_closed_form() -> Error {
    Error::not_applicable(Refusal::NoClosedForm, "there is no closed form: it needs fixed or expolynomial delays, subordinated chains with rational eigenvalues, and a net of moderate size")
        .with_help("without `Arithmetic::Exact`, the result has as many digits as `Options::digits` asks for")
}

/// The rewards and the markings.
pub(crate) struct Totals<'a> {
    pub(crate) engine: &'a Mrp,
    pub(crate) options: &'a Options,
}

impl Totals<'_> {
    pub(crate) fn of<A: Realistic>(
        &self,
        algebra: &A,
        occupancy: &Occupancy<A::Number>,
    ) -> Result<(Vec<Real>, MarkingProbabilities)> {
        let convert =
            |value: Result<&_, &Real>| value.map_or_else(|real| algebra.of_real(real), |value| Ok(algebra.of(value)));
        let space = &self.engine.space;
        let totals = space.totals(occupancy, self.options.bits() + 32, convert)?;
        if let Some(((times, error), (expiries, _))) =
            algebra.rounded(&occupancy.times).zip(algebra.rounded(&occupancy.expiries))
        {
            space.require_balance(&Occupancy { times, expiries }, 0.0, error)?;
        }
        let to_real = algebra.to_real();
        let ranges = space.ranges()?;
        let size = |range: &RewardRange| range.low.abs().max(range.high.abs()).max(range.top_exponential_rate);
        let mut sizes: Vec<Real> = ranges.iter().map(|range| Real::around(size(range), 0.0)).collect();
        if algebra.negligible().is_some() && ranges.iter().any(|range| size(range) > STEEP) {
            // The sum over the states bounds a reward even beyond the range of doubles.
            let ones = || vec![A::Number::one(); space.len()];
            let absolute = |value: Result<&Rational, &Real>| match value {
                Ok(value) => Ok(algebra.of(&value.abs())),
                Err(real) => algebra.of_real(&real.scaled(&if real.to_f64() < 0.0 { -1 } else { 1 }.into())),
            };
            let sums = space.totals(&Occupancy { times: ones(), expiries: ones() }, 64, absolute)?;
            sums.iter().for_each(|sum| algebra.allow_for(sum));
            sizes = sums.iter().map(&to_real).collect();
        }
        let (dropped, unit) = (to_real(&A::Number::zero()), to_real(&A::Number::one()).minus(&Rational::ONE.into()));
        // The probability that was dropped may have any reward. A reward that takes both signs can cancel, so its
        // rounding error follows its size too, and not its total.
        let enclose = |((total, range), size): ((&A::Number, RewardRange), Real)| match to_real(total) {
            value @ Real::Within(_) => value.plus(&size.times(if range.low < 0.0 { &unit } else { &dropped })),
            value => value,
        };
        let rewards = totals.iter().zip(ranges).zip(sizes).map(enclose).collect();
        Ok((rewards, self.engine.marking_times(&occupancy.times, algebra.to_real())))
    }
}

impl Job for Totals<'_> {
    type Output = (Vec<Real>, MarkingProbabilities);

    fn run<A: Realistic>(&self, cycles: &mut Cycles<'_, A>) -> Result<Option<Self::Output>> {
        cycles.balance(self.engine.embedding())?.map(|balance| self.of(cycles.algebra, &balance.occupancy)).transpose()
    }
}
