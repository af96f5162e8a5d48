//! The kernels as formulas in the parameters: their limits C and P (equations 28 and 29 of German and Telek), their
//! Laplace transforms (24 and 25), and, if no timer pauses, the kernels over time.
//!
//! Between two breakpoints of a delay, the exits of a cycle that is cut off at `t` are the global kernel `K(t)`, and
//! the derivatives of its sojourn times are the local kernel `E(t)`.

use super::algebra::FormulaAlgebra;
use crate::Result;
use crate::engines::mrp::process::Mrp;
use crate::engines::mrp::subordinated::activity_cycles::{ActivityCycles, CycleStarts, EmbeddedKind};
use crate::engines::mrp::subordinated::algebra::Algebra;
use crate::engines::mrp::subordinated::timer_stacks::Entrance;
use crate::markov::Operations;
use crate::net::NetFormulas;
use crate::number::Scalar;
use crate::solution::{KernelPiece, Options, SymbolicKernels};
use crate::symbolic::{Expression, Fraction, Region, outgrown};

impl Mrp {
    /// For each of these regenerations, the kernels over time, piece by piece.
    fn kernel_pieces(
        &self,
        formulas: &NetFormulas,
        states: &[usize],
        region: &Region,
        options: &Options,
    ) -> Result<Vec<Vec<KernelPiece>>> {
        let mut pieces = vec![Vec::new(); states.len()];
        for index in 0.. {
            let mut algebra: FormulaAlgebra<'_> = self.formula_algebra(formulas, None, region)?;
            algebra.last_piece = Some(index);
            let nesting = algebra.nesting;
            let cycles = ActivityCycles::new(
                &self.space,
                nesting,
                &algebra,
                CycleStarts::Sampled,
                Operations::UNLIMITED.within(&options.budget),
            )?
            .ok_or_else(outgrown)?;
            for (state, pieces) in states.iter().zip(&mut pieces) {
                let rate = Fraction::total(
                    cycles.exponential_edges(*state).map(|(_, edge)| algebra.weight(self.space.label(edge))),
                );
                // `share` is the probability that an exponential sojourn is over by `t`. An absorbing state has the
                // sojourn time 1 in the embedded chain, so its share is `t`.
                let (breaks, share) = match nesting.position(*state) {
                    Some(_) => {
                        (algebra.breaks(&cycles.subordinated_chain(nesting.stack_number(*state)))?, Fraction::one())
                    }
                    None if rate.is_zero() => (vec![Fraction::zero()], Fraction::parameter("t")),
                    None => (
                        vec![Fraction::zero()],
                        Fraction::one().minus(&rate.times(&Fraction::parameter("t")).negated().exp()),
                    ),
                };
                let Some(from) = breaks.get(index) else { continue };
                let entrance = Entrance { state: *state, retained: 0 };
                let exits = cycles
                    .step(entrance, EmbeddedKind::Dtmc)
                    .exits
                    .into_iter()
                    .map(|(exit, chance)| (exit, chance.times(&share)));
                let times = cycles.occupancy(vec![(entrance, share.clone())], EmbeddedKind::Dtmc).0.times;
                let mut local = self.by_marking(times.iter().map(|time| time.derivative("t")).collect())?;
                local.retain(|entry| !entry.1.0.is_zero());
                let to = breaks.get(index + 1).cloned().map(Expression::of);
                pieces.push(KernelPiece {
                    from: Expression::of(from.clone()),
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

    /// The transforms of the kernels in `s`, or else their limits and their pieces in `t`.
    pub(crate) fn symbolic_kernels(
        &self,
        formulas: &NetFormulas,
        is_transformed: bool,
        options: &Options,
    ) -> Result<SymbolicKernels> {
        let region = &Region::new(&formulas.point, options.digits);
        let (algebra, space) =
            (self.formula_algebra(formulas, is_transformed.then(|| Fraction::parameter("s")), region)?, &self.space);
        let cycles = algebra.cycles(options)?;
        let states = algebra.nesting.regenerations(space);
        let regenerations = states.iter().map(|state| space.marking(*state)).collect();
        let mut kernels = SymbolicKernels {
            is_transformed,
            method: self.method,
            regenerations,
            local: Vec::new(),
            global: Vec::new(),
            assumptions: Vec::new(),
            ages: Vec::new(),
            pieces: (!is_transformed && !algebra.nesting.has_pauses())
                .then(|| self.kernel_pieces(formulas, &states, region, options))
                .transpose()?,
        };
        for (from, entrance) in states.iter().map(|state| Entrance { state: *state, retained: 0 }).enumerate() {
            let next = by_regeneration(cycles.step(entrance, EmbeddedKind::Dtmc).exits, &states)?;
            kernels.global.extend(next.into_iter().map(|(to, chance)| (from, to, chance)));
            let times = self
                .by_marking(cycles.occupancy(vec![(entrance, Fraction::one())], EmbeddedKind::Dtmc).0.times)?
                .into_iter();
            kernels
                .local
                .extend(times.filter(|entry| !entry.1.0.is_zero()).map(|(marking, time)| (from, marking, time)));
        }
        Ok(kernels.within(region))
    }
}

/// Adds up the exits by the index of their state among `states`, which are ascending, and leaves out sums of 0.
fn by_regeneration(
    exits: impl IntoIterator<Item = (Entrance, Fraction)>,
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
