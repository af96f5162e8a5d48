//! The kernels as formulas in the parameters and the time `t`, for timers that never pause.
//!
//! Between two breakpoints of a delay, a cycle that is cut off at `t` gives the global kernel, and the derivative of its
//! times the local one.

use super::algebra::Algebra;
use super::cycles::{Clocking, Cycles};
use super::formulas::Formulas;
use super::nesting::Port;
use super::process::Mrp;
use crate::Result;
use crate::markov::Operations;
use crate::net::Parametric;
use crate::number::Scalar;
use crate::solution::KernelPiece;
use crate::symbolic::{Expression, Fraction, outgrown};

impl Mrp {
    /// The pieces of each of these regenerations.
    pub(crate) fn kernel_pieces(&self, parametric: &Parametric, states: &[usize]) -> Result<Vec<Vec<KernelPiece>>> {
        let mut pieces = vec![Vec::new(); states.len()];
        for index in 0.. {
            let mut algebra: Formulas<'_> = self.formulas(parametric, None)?;
            algebra.last_piece = Some(index);
            let nesting = algebra.nesting;
            let cycles =
                Cycles::new(&self.space, nesting, &algebra, false, Operations::UNLIMITED)?.ok_or_else(outgrown)?;
            for (state, pieces) in states.iter().zip(&mut pieces) {
                let rate = Fraction::total(
                    cycles.edges(*state, false).map(|(_, edge)| algebra.weight(self.space.label(edge))),
                );
                // The share of an exponential stay that is over by `t`. One that never ends counts a unit of time.
                let (breaks, share) = match nesting.position(*state) {
                    Some(_) => (algebra.breaks(&cycles.block(nesting.context_number(*state)))?, Fraction::one()),
                    None if rate.is_zero() => (vec![Fraction::zero()], Fraction::parameter("t")),
                    None => (
                        vec![Fraction::zero()],
                        Fraction::one().minus(&rate.times(&Fraction::parameter("t")).negated().exp()),
                    ),
                };
                let Some(from) = breaks.get(index) else { continue };
                let port = Port { state: *state, retained: 0 };
                let exits = cycles
                    .step(port, Clocking::Discrete)
                    .exits
                    .into_iter()
                    .map(|(exit, chance)| (exit, chance.times(&share)));
                let times = cycles.spread(vec![(port, share.clone())], Clocking::Discrete).0.times;
                let mut local = self.by_marking(times.iter().map(|time| time.derivative("t")).collect())?;
                local.retain(|entry| !entry.1.0.is_zero());
                let to = breaks.get(index + 1).cloned().map(Expression);
                pieces.push(KernelPiece {
                    from: Expression(from.clone()),
                    to,
                    local,
                    global: by_regeneration(exits, states)?,
                });
            }
            if pieces.iter().all(|pieces| pieces.last().is_some_and(|piece| piece.to.is_none())) {
                break;
            }
        }
        Ok(pieces)
    }
}

/// The sums that are not 0, by the position of their state among these.
pub(crate) fn by_regeneration(
    exits: impl IntoIterator<Item = (Port, Fraction)>,
    states: &[usize],
) -> Result<Vec<(usize, Expression)>> {
    let mut sums = vec![Fraction::zero(); states.len()];
    for (exit, chance) in exits {
        states.binary_search(&exit.state).into_iter().for_each(|to| sums[to] = sums[to].plus(&chance));
    }
    sums.into_iter()
        .enumerate()
        .filter(|entry| !entry.1.is_zero())
        .map(|(to, sum)| Ok((to, Expression::new(sum)?)))
        .collect()
}
