//! Chooses the arithmetic in which the activity cycles and the embedded chain are solved directly: exact where that is
//! possible and cheap, then doubles, and high precision if doubles fall short of epsilon or the digits.

use crate::engines::mrp::process::Mrp;
use crate::engines::mrp::subordinated::activity_cycles::{ActivityCycles, CycleStarts};
use crate::engines::mrp::subordinated::algebra::RealAlgebra;
use crate::engines::mrp::subordinated::exact::ExactAlgebra;
use crate::engines::mrp::subordinated::floating::FloatAlgebra;
use crate::engines::mrp::subordinated::scales::closed_form_costs;
use crate::engines::mrp::subordinated::timer_stacks::{Nesting, TimerStack};
use crate::markov::Operations;
use crate::number::{Approximate, BigFloat, WideFloat};
use crate::solution::{Arithmetic, Options};
use crate::{Error, ErrorKind, Refusal, Result};

/// Unless it was asked for, a closed form is tried only up to this many states. Larger ones are slow, and too long to
/// read.
pub(crate) const FEW_STATES: usize = 300;
/// The same limit on the entries of Omega.
const FEW_ENTRIES: usize = 250;
/// Where iteration can take over, the most states of an embedded chain that is built.
const MAX_EXPLICIT_STATES: usize = 300_000;
/// Where iteration can take over, the most products for Omega and Psi of one subordinated chain.
const EXPONENTIAL_WORK: usize = 20_000_000;
/// About the operations that an iteration takes for each state.
const WORK_PER_STATE: u64 = 2_000;
/// Up to this many states, even a dense elimination is quick, so it has no limit on work.
pub(super) const ALWAYS_EXPLICIT: usize = 600;

/// What the caller does if the embedded chain fills in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fallback {
    /// There is no other way, so the embedded chain is eliminated whatever that costs.
    None,
    /// An iteration can take over, so elimination gives up where it would be slower.
    Iteration,
}

/// Something to compute from the activity cycles, in whichever algebra is chosen.
pub(crate) trait CycleQuery {
    type Output;
    /// The states from which it needs cycles.
    const STARTS: CycleStarts = CycleStarts::Sampled;

    /// `None` if the operations of the cycles run out.
    fn run<A: RealAlgebra>(&self, cycles: &mut ActivityCycles<'_, A>) -> Result<Option<Self::Output>>;
}

impl Mrp {
    /// Whether a closed form is worth trying unasked, if its entries take so many times the usual work.
    pub(crate) fn is_cheap_exactly(&self, nesting: &Nesting, factor: usize) -> bool {
        let states = self.space.len();
        if states > FEW_STATES {
            return false;
        }
        // Without exponential activity a cycle stays in its first state, so its entries of Omega cost nothing.
        let is_idle =
            |stack: &TimerStack| stack.running.iter().all(|state| nesting.rates(&self.space, *state).next().is_none());
        let width = |stack: &TimerStack| if is_idle(stack) { 0 } else { stack.running.len() };
        let entries = nesting.stacks.iter().map(|stack| stack.starts.len() * width(stack));
        let entries: usize =
            entries.zip(closed_form_costs(&self.space, nesting)).map(|(count, cost)| count * cost).sum();
        factor * entries <= FEW_ENTRIES
    }

    /// Answers a query, with a note on how unless the answer is exact. `None` if it is left to the fallback.
    pub(crate) fn solve_directly<J: CycleQuery>(
        &self,
        nesting: &Nesting,
        query: &J,
        fallback: Fallback,
        options: &Options,
    ) -> Result<Option<(J::Output, Option<String>)>> {
        let states = self.space.len();
        let is_exact = options.arithmetic == Arithmetic::Exact;
        if is_exact || options.arithmetic == Arithmetic::Auto && self.is_cheap_exactly(nesting, 1) {
            options.report("states to solve exactly", states)?;
            match self.attempt(
                nesting,
                query,
                &ExactAlgebra,
                if is_exact { Operations::ASKED } else { Operations::UNASKED }.within(&options.budget),
            ) {
                Ok(Some(output)) => return Ok(Some((output, None))),
                Ok(None) if is_exact => return Err(no_closed_form()),
                Err(error) if is_exact || error.kind() != ErrorKind::NotApplicable => return Err(error),
                _ => {}
            }
        }
        let how = |precision: &str| {
            let exponentials = if nesting.stacks.len() > 1 { "numeric matrix exponentials and " } else { "" };
            Some(format!("the result comes from {exponentials}direct elimination in {precision}"))
        };
        options.report("states to solve", states)?;
        if options.is_plain() {
            let can_iterate = fallback == Fallback::Iteration && states > ALWAYS_EXPLICIT;
            if can_iterate && nesting.embedded > MAX_EXPLICIT_STATES {
                return Ok(None);
            }
            let (work, operations) = if can_iterate {
                (EXPONENTIAL_WORK, elimination_limit(states, 1))
            } else {
                (usize::MAX, Operations::UNLIMITED)
            };
            let Some((output, error)) = self.attempt_with_enough_terms(
                nesting,
                query,
                FloatAlgebra::<WideFloat>::new(53, states, work),
                operations.within(&options.budget),
            )?
            else {
                return Ok(None);
            };
            if error <= options.epsilon || !options.is_epsilon_chosen {
                return Ok(Some((output, how("double precision"))));
            }
        }
        let bits = options.precise_bits();
        let output = self.attempt_with_enough_terms(
            nesting,
            query,
            FloatAlgebra::<BigFloat>::new(bits, states, usize::MAX),
            Operations::UNLIMITED.within(&options.budget),
        )?;
        Ok(output.map(|(output, _)| (output, how(&format!("a precision of {bits} bits")))))
    }

    /// Answers a query with ever fewer terms dropped, until none that matters is. Also gives the relative error.
    pub(super) fn attempt_with_enough_terms<J: CycleQuery, S: Approximate + 'static>(
        &self,
        nesting: &Nesting,
        query: &J,
        mut algebra: FloatAlgebra<S>,
        operations: Operations,
    ) -> Result<Option<(J::Output, f64)>> {
        loop {
            let outcome = self.attempt(nesting, query, &algebra, operations.clone());
            let error = algebra.roundings() * (-(algebra.bits as f64)).exp2();
            match algebra.deeper() {
                Some(deeper) => algebra = deeper,
                None => return Ok(outcome?.map(|output| (output, error))),
            }
        }
    }

    /// Answers a query in one algebra. `None` if the algebra or the operations do not suffice.
    fn attempt<J: CycleQuery, A: RealAlgebra>(
        &self,
        nesting: &Nesting,
        query: &J,
        algebra: &A,
        operations: Operations,
    ) -> Result<Option<J::Output>> {
        ActivityCycles::new(&self.space, nesting, algebra, J::STARTS, operations)?
            .map_or(Ok(None), |mut cycles| query.run(&mut cycles))
    }
}

/// The operations on an embedded chain after which iteration is likely to be faster. `factor` scales the part that does
/// not depend on the number of states.
pub(crate) fn elimination_limit(states: usize, factor: u64) -> Operations {
    Operations::before_iteration(WORK_PER_STATE * states as u64 + factor * 10_000_000)
}

fn no_closed_form() -> Error {
    Error::not_applicable(Refusal::NoClosedForm, "there is no closed form: it needs fixed or expolynomial delays, subordinated chains whose eigenvalues are rational or square roots, and a net of moderate size")
        .with_help("without `Arithmetic::Exact`, the result has as many digits as `Options::digits` asks for")
}
