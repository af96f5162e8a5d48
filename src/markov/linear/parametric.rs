//! The rows of `exp(Qx)` where the rates are formulas, or the eigenvalues are not rational.
//!
//! This is Putzer's algorithm on each strongly connected component, as in `putzer`. That one keeps to rational numbers, in
//! which it is many times faster.

use super::eigenvalues::eigenvalues;
use super::graph::components;
use super::row::Row;
use crate::Result;
use crate::budget::Budget;
use crate::number::Scalar;
use crate::symbolic::{Fraction, ParametricFunction, Region, TIME, outgrown};

/// The most terms in one entry.
const MAX_TERMS: usize = 100_000;

/// A matrix in block triangular form, with the eigenvalues of each block.
pub(crate) struct ParametricMatrix {
    rows: Vec<Row<Fraction>>,
    blocks: Vec<(Vec<usize>, Vec<Fraction>)>,
}

impl ParametricMatrix {
    /// Entries at one position add up.
    pub(crate) fn new(rows: Vec<Row<Fraction>>, region: &Region, budget: &Budget) -> Result<Self> {
        let block = |states: Vec<usize>| {
            let within = |state: &usize| {
                rows[*state]
                    .iter()
                    .filter_map(|(to, rate)| Some((states.binary_search(to).ok()?, rate.clone())))
                    .collect()
            };
            let eigenvalues = eigenvalues(&states.iter().map(within).collect::<Vec<_>>(), region, budget)?;
            Ok((states, eigenvalues))
        };
        Ok(Self { blocks: components(&rows).into_iter().map(block).collect::<Result<_>>()?, rows })
    }

    /// Row `start` of `exp(Qx)`.
    pub(crate) fn exponential(
        &self,
        start: usize,
        region: &Region,
        budget: &Budget,
    ) -> Result<Vec<ParametricFunction>> {
        let digits = region.rounding().map(|_| region.begin_rounding());
        let (mut solution, mut inflows) =
            (vec![ParametricFunction::default(); self.rows.len()], vec![Vec::new(); self.rows.len()]);
        let mut initial = Some(start);
        for (states, eigenvalues) in &self.blocks {
            for eigenvalue in eigenvalues {
                let mut parts = Vec::new();
                for state in states {
                    budget.poll()?;
                    let inflow = ParametricFunction::total(std::mem::take(&mut inflows[*state]));
                    let part = relax(
                        initial.take_if(|own| own == state).map_or_else(Fraction::zero, |_| Fraction::one()),
                        &inflow,
                        eigenvalue,
                        region,
                    );
                    parts.push(digits.map(|digits| part.map_coefficients(|own| own.rounded(digits))).unwrap_or(part));
                }
                for (state, part) in states.iter().zip(parts).filter(|own| !own.1.is_zero()) {
                    (part.size() <= MAX_TERMS).then_some(()).ok_or_else(outgrown)?;
                    for (target, rate) in self.rows[*state].iter().chain([&(*state, eigenvalue.negated())]) {
                        inflows[*target].push(part.scaled(rate));
                    }
                    solution[*state] = solution[*state].plus(&part);
                }
            }
        }
        Ok(solution)
    }
}

/// The solution of `z' = rate * z + inflow` with `z(0) = initial`, by variation of constants.
fn relax(initial: Fraction, inflow: &ParametricFunction, rate: &Fraction, region: &Region) -> ParametricFunction {
    let primitive = inflow.times(&ParametricFunction::term(&rate.negated(), 0)).antiderivative(TIME, Some(region));
    primitive
        .plus(&initial.minus(&primitive.at_time(&Fraction::zero())).into())
        .times(&ParametricFunction::term(rate, 0))
}
