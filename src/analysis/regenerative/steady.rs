//! The steady state: exact where that is possible and cheap, then by elimination, and at last by iteration.

use super::Regenerative;
use super::algebra::{Algebra, Closed, Numeric, Realistic};
use super::cycles::{Clocking, Cycles, Network};
use super::nesting::{Context, Nesting, Port};
use super::scales::closed_form_costs;
use crate::analysis::expansion::{Expansion, Occupancy};
use crate::analysis::ranges::Range;
use crate::analysis::steady::Markings;
use crate::analysis::{self, Arithmetic, Method, Options, SteadyState, measures};
use crate::markov::{Budget, Row, closed_classes, visit_rates};
use crate::net::Reals;
use crate::number::{Accuracy, Rational, Real, Rounded, Scalar, Wide};
use crate::{Error, ErrorKind, Result};

/// A closed form is tried unasked up to this many states, and entries of Omega.
const FEW_STATES: usize = 300;
const FEW_ENTRIES: usize = 250;
/// The digits that `f64` serves.
const PLAIN_DIGITS: usize = 15;
/// Where iteration can take over, the limits of building and eliminating the embedded chain.
const MAX_EXPLICIT_STATES: usize = 300_000;
const MAX_EMBEDDING_STATES: usize = 50_000;
const EXPONENTIAL_WORK: usize = 20_000_000;
const WORK_PER_STATE: u64 = 2_000;
/// Up to this many states are eliminated whatever it costs.
const ALWAYS_EXPLICIT: usize = 600;

/// Something to compute from the cycles, in whichever algebra serves.
pub(super) trait Job {
    type Output;
    /// Whether it needs cycles from every running state.
    const EVERYWHERE: bool = false;

    /// `None` if the budget of the cycles runs out.
    fn run<A: Realistic>(&self, cycles: &mut Cycles<'_, A>) -> Result<Option<Self::Output>>;
}

/// The solution of the embedded chain.
pub(super) struct Balance<S> {
    pub(super) flows: Vec<(Port, S)>,
    pub(super) occupancy: Occupancy<S>,
    pub(super) sampled: Row<S>,
}

/// Fails unless these states, one from each closed class of an embedded chain, stand for the closed classes of the net.
pub(super) fn require_same_classes(
    expansion: &Expansion,
    mut states: impl ExactSizeIterator<Item = usize>,
) -> Result<()> {
    let partition = expansion.partition();
    if states.len() != partition.closed_count() || states.any(|state| !partition.is_recurrent(state)) {
        let message = "where the net ends up depends on events that are too rare for this precision";
        return Err(Error::new(ErrorKind::NotConverged, message).with_help("ask for more --digits, or for --exact"));
    }
    Ok(())
}

impl<A: Algebra> Cycles<'_, A> {
    pub(super) fn balance(&mut self, embedding: Clocking) -> Result<Option<Balance<A::Number>>> {
        let initial = self.initial();
        let Network { ports, rows, times } = self.network(initial.iter().map(|entry| entry.0), 0, embedding);
        require_same_classes(self.expansion, closed_classes(&rows).iter().map(|class| ports[class[0]].state))?;
        let start = initial.into_iter().map(|entry| entry.1).enumerate().collect();
        let Some(rates) = visit_rates(&rows, &times, &start, &mut self.budget) else { return Ok(None) };
        let flows: Vec<_> = ports.into_iter().zip(rates).collect();
        let (occupancy, sampled) = self.spread(flows.clone(), embedding);
        Ok(Some(Balance { flows, occupancy, sampled }))
    }
}

impl Regenerative {
    pub(super) fn embedding(&self) -> Clocking {
        if self.method == Method::Renewal { Clocking::Discrete } else { Clocking::Continuous }
    }

    /// Runs a job and says how. `None` only if it `can_iterate`, and the embedded chain would fill in.
    pub(super) fn run<J: Job>(
        &self,
        nesting: &Nesting,
        job: &J,
        can_iterate: bool,
        options: &Options,
    ) -> Result<Option<(J::Output, Option<String>)>> {
        let states = self.expansion.len();
        // Without exponential activity, a cycle stays in its first state.
        let is_still = |context: &Context| {
            context.running.iter().all(|state| nesting.rates(&self.expansion, *state).next().is_none())
        };
        let width =
            |context: &Context| if states <= FEW_STATES && is_still(context) { 0 } else { context.running.len() };
        let entries = nesting.contexts.iter().map(|context| context.entries.len() * width(context));
        let entries: usize =
            entries.zip(closed_form_costs(&self.expansion, nesting)).map(|(count, cost)| count * cost).sum();
        let is_exact = options.arithmetic == Arithmetic::Exact;
        if is_exact || options.arithmetic == Arithmetic::Auto && states <= FEW_STATES && entries <= FEW_ENTRIES {
            options.report("states to solve exactly", states);
            match self.attempt(nesting, job, &Closed, if is_exact { Budget::ASKED } else { Budget::UNASKED }) {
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
        options.report("states to solve", states);
        if is_plain(options) {
            let can_iterate = can_iterate && states > ALWAYS_EXPLICIT;
            if can_iterate && nesting.embedded > MAX_EXPLICIT_STATES {
                return Ok(None);
            }
            let (work, budget) = if can_iterate {
                (EXPONENTIAL_WORK, explicit_budget(states, 1))
            } else {
                (usize::MAX, Budget::UNLIMITED)
            };
            return Ok(self
                .attempt(nesting, job, &Numeric::<Wide>::new(53, states, work), budget)?
                .map(|output| (output, how("double precision"))));
        }
        let bits = options.bits().max(24 + -options.epsilon.log2() as usize) + 16;
        let output =
            self.attempt(nesting, job, &Numeric::<Rounded>::new(bits, states, usize::MAX), Budget::UNLIMITED)?;
        Ok(output.map(|output| (output, how(&format!("a precision of {bits} bits")))))
    }

    fn attempt<J: Job, A: Realistic>(
        &self,
        nesting: &Nesting,
        job: &J,
        algebra: &A,
        budget: Budget,
    ) -> Result<Option<J::Output>> {
        Cycles::new(&self.expansion, nesting, algebra, J::EVERYWHERE, budget)?
            .map_or(Ok(None), |mut cycles| job.run(&mut cycles))
    }

    pub(in crate::analysis) fn steady(&self, options: &Options) -> Result<SteadyState> {
        let Ok(nesting) = &self.nesting else { return self.steady_on_lattice(options) };
        let (totals, states) = (Totals { engine: self, options }, self.expansion.len());
        if self.method == Method::Pdpn && options.embedding != analysis::Embedding::Auto {
            let refusal = || {
                Error::not_applicable("a chosen embedding is solved in double precision")
                    .with_help("--embedding auto gives closed forms and more digits")
            };
            return is_plain(options)
                .then(|| self.steady_by_embedding(nesting, options.embedding, Budget::UNLIMITED, options))
                .transpose()?
                .flatten()
                .ok_or_else(refusal);
        }
        if self.method == Method::Pdpn && is_plain(options) && (FEW_STATES + 1..=MAX_EMBEDDING_STATES).contains(&states)
        {
            for (factor, embedding) in [2, 8, 32].into_iter().flat_map(|factor| {
                [analysis::Embedding::E0, analysis::Embedding::E3].map(|embedding| (factor, embedding))
            }) {
                match self.steady_by_embedding(nesting, embedding, explicit_budget(states, factor), options) {
                    Ok(Some(steady)) => return Ok(steady),
                    Err(error) if error.kind() != ErrorKind::Limit => return Err(error),
                    _ => {}
                }
            }
        }
        if !self.has_generals()
            && is_plain(options)
            && states > ALWAYS_EXPLICIT
            && let Some(found) = totals.by_contraction()?
        {
            return self.steady_state(
                found,
                Some("the result comes from direct elimination in double precision".to_owned()),
                options,
            );
        }
        match self.run(nesting, &totals, !nesting.has_pauses(), options)? {
            Some((totals, how)) => self.steady_state(totals, how, options),
            None => self.steady_by_iteration(nesting, options),
        }
    }

    pub(super) fn steady_state(
        &self,
        (rewards, markings): (Vec<Real>, Markings),
        how: Option<String>,
        options: &Options,
    ) -> Result<SteadyState> {
        let net = &self.expansion.net;
        let values = measures::evaluate(net, &rewards, &Reals { bits: options.bits() + 32 });
        let inexact = if how.is_some() { Accuracy::Estimated } else { Accuracy::Bounded };
        Ok(SteadyState {
            net: net.clone(),
            method: self.method,
            measures: measures::quantities(net, values, &vec![inexact; rewards.len()], options)?,
            statistics: self.statistics(markings.len()),
            markings,
            inexact,
            paths: self.expansion.len().pow(2) as f64,
            notes: self.expansion.notes.iter().cloned().chain(how).collect(),
            warnings: Vec::new(),
        })
    }

    /// The time in each marking. Each becomes a result only when it is asked for.
    pub(super) fn marking_times<S: Scalar + 'static>(
        &self,
        times: &[S],
        to_real: impl Fn(&S) -> Real + Send + Sync + 'static,
    ) -> Markings {
        let (numbers, firsts) = self.expansion.markings();
        let mut sums = vec![S::zero(); firsts.len()];
        numbers
            .into_iter()
            .zip(times)
            .for_each(|(marking, time)| sums[marking as usize] = sums[marking as usize].plus(time));
        let tokens = self.expansion.token_reader();
        Markings::lazy(firsts.len(), move |index| (tokens(firsts[index] as usize), to_real(&sums[index])))
    }
}

/// The work on an embedded chain after which iteration is likely to be faster, times a factor.
fn explicit_budget(states: usize, factor: u64) -> Budget {
    Budget(WORK_PER_STATE * states as u64 + factor * 10_000_000)
}

/// Whether double precision serves.
pub(in crate::analysis) fn is_plain(options: &Options) -> bool {
    options.arithmetic != Arithmetic::Exact && options.digits <= PLAIN_DIGITS && options.epsilon >= 1e-12
}

fn no_closed_form() -> Error {
    Error::not_applicable("there is no closed form: it needs fixed or expolynomial delays, subordinated chains with rational eigenvalues, and a net of moderate size")
        .with_help("without --exact, the result has as many digits as --digits asks for")
}

/// The rewards and the markings.
pub(super) struct Totals<'a> {
    pub(super) engine: &'a Regenerative,
    pub(super) options: &'a Options,
}

impl Totals<'_> {
    pub(super) fn of<A: Realistic>(
        &self,
        algebra: &A,
        occupancy: &Occupancy<A::Number>,
    ) -> Result<(Vec<Real>, Markings)> {
        let convert =
            |value: Result<&_, &Real>| value.map_or_else(|real| algebra.of_real(real), |value| Ok(algebra.of(value)));
        let expansion = &self.engine.expansion;
        let totals = expansion.totals(occupancy, self.options.bits() + 32, convert)?;
        let to_real = algebra.to_real();
        // A reward that takes both signs can cancel, so its error follows its size and not its total.
        let signed = |(total, range): (&A::Number, Range)| match to_real(total) {
            Real::Within(_) if range.low < 0.0 => to_real(total).plus(
                &to_real(&A::Number::one())
                    .minus(&Rational::ONE.into())
                    .times(&Real::around(0.0, range.high - range.low)),
            ),
            value => value,
        };
        Ok((
            totals.iter().zip(expansion.ranges()?).map(signed).collect(),
            self.engine.marking_times(&occupancy.times, algebra.to_real()),
        ))
    }
}

impl Job for Totals<'_> {
    type Output = (Vec<Real>, Markings);

    fn run<A: Realistic>(&self, cycles: &mut Cycles<'_, A>) -> Result<Option<Self::Output>> {
        cycles.balance(self.engine.embedding())?.map(|balance| self.of(cycles.algebra, &balance.occupancy)).transpose()
    }
}
