//! `v exp(Qx)` in closed form by Putzer's algorithm, for matrices whose eigenvalues are rational.
//!
//! The strongly connected components make `Q` block triangular, and the blocks are solved in order. By the theorem of
//! Cayley and Hamilton, the solution on a block `A` with the eigenvalues `l_k` is the sum of the `z_k` that solve
//! `z_k' = l_k z_k + z_(k-1) (A - l_(k-1))`. The first of them takes the initial vector and the inflow from earlier
//! blocks.

use super::graph::components;
use super::row::Row;
use crate::Result;
use crate::budget::Budget;
use crate::number::{Exact, Integer, IntegerExt, Rational};
use crate::symbolic::{Expolynomial, LinearForm, Variable};

/// The eigenvalues of a block are sought only up to this size, since the cost grows with its fourth power.
const MAX_CYCLE: usize = 64;

/// A matrix in block triangular form, with the eigenvalues of each block.
pub(crate) struct Triangular {
    rows: Vec<Row<Exact>>,
    blocks: Vec<(Vec<usize>, Vec<Rational>)>,
}

impl Triangular {
    /// `None` unless all eigenvalues are found to be rational. Entries at one position add up.
    pub(crate) fn new(rows: Vec<Row<Exact>>) -> Option<Self> {
        let block = |states: Vec<usize>| {
            let entry = |from: usize, to: &usize| {
                rows[from]
                    .iter()
                    .filter(|entry| entry.0 == *to)
                    .map(|entry| entry.1.clone())
                    .sum::<Exact>()
                    .to_rational()
            };
            (states.len() <= MAX_CYCLE).then_some(())?;
            let matrix: Vec<Vec<Rational>> =
                states.iter().map(|from| states.iter().map(|to| entry(*from, to)).collect()).collect::<Option<_>>()?;
            let eigenvalues = eigenvalues(&matrix)?;
            debug_assert_eq!(eigenvalues.len(), states.len());
            Some((states, eigenvalues))
        };
        let blocks = components(&rows).into_iter().map(block).collect::<Option<_>>()?;
        Some(Self { rows, blocks })
    }

    /// The entries of `start * exp(Qx)` that are not 0.
    pub(crate) fn exponential(&self, start: &Row<Exact>) -> Row<Expolynomial> {
        self.exponential_within(start, &Budget::default()).expect("a budget without limits never interrupts")
    }

    /// As [`Triangular::exponential`], for a matrix that may be large.
    pub(crate) fn exponential_within(&self, start: &Row<Exact>, budget: &Budget) -> Result<Row<Expolynomial>> {
        let mut initial = vec![Exact::default(); self.rows.len()];
        start.iter().for_each(|(state, weight)| initial[*state] = &initial[*state] + weight);
        let mut inflow = vec![Expolynomial::default(); self.rows.len()];
        let mut solution = Vec::new();
        for (states, eigenvalues) in &self.blocks {
            if states.iter().all(|state| initial[*state].is_zero() && inflow[*state].is_zero()) {
                continue;
            }
            let mut sums = vec![Expolynomial::default(); states.len()];
            for eigenvalue in eigenvalues {
                budget.poll()?;
                let take = |state: &usize| {
                    relax(std::mem::take(&mut initial[*state]), &std::mem::take(&mut inflow[*state]), eigenvalue)
                };
                let parts: Vec<Expolynomial> = states.iter().map(take).collect();
                for ((state, part), sum) in states.iter().zip(parts).zip(&mut sums) {
                    for (target, rate) in self.rows[*state].iter().chain([&(*state, Exact::from(-eigenvalue))]) {
                        inflow[*target].accumulate(&part.times(&rate.clone().into()));
                    }
                    sum.accumulate(&part);
                }
            }
            solution.extend(
                states.iter().zip(sums).filter(|(_, sum)| !sum.is_zero()).map(|(state, sum)| (*state, sum.reduced())),
            );
        }
        Ok(solution)
    }
}

/// The solution of the scalar equation `z' = rate * z + inflow` with `z(0) = initial`, by variation of constants.
pub(crate) fn relax(initial: Exact, inflow: &Expolynomial, rate: &Rational) -> Expolynomial {
    let growth = |rate: Rational| Expolynomial::exponential(LinearForm::default().with(Variable::FIRST, rate));
    let primitive = inflow.times(&growth(-rate)).antiderivative(Variable::FIRST);
    (Expolynomial::from(initial - primitive.value_at(&Rational::ZERO)) + primitive) * growth(rate.clone())
}

/// The eigenvalues of a subgenerator, if all are rational. Scaled to whole entries, it then has whole eigenvalues.
fn eigenvalues(matrix: &[Vec<Rational>]) -> Option<Vec<Rational>> {
    if let [single] = matrix {
        return Some(single.clone());
    }
    let unit = matrix.iter().flatten().fold(Rational::ZERO, |unit, entry| unit.common_divisor(entry));
    let sparse = |row: &Vec<Rational>| {
        row.iter()
            .enumerate()
            .filter(|entry| !entry.1.is_zero())
            .map(|(column, entry)| (column, (entry / &unit).numerator()))
            .collect()
    };
    let mut polynomial = characteristic(&matrix.iter().map(sparse).collect::<Vec<_>>());
    let (mut roots, mut x) = (Vec::new(), Integer::ZERO);
    // If all roots are real, Newton's method descends to the greatest without passing it.
    while polynomial.len() > 1 {
        let (quotient, value) = divided(&polynomial, &x);
        let slope = divided(&quotient, &x).1;
        if value.is_zero() {
            roots.push(Rational::from_integer(x.clone()) * &unit);
            polynomial = quotient;
        } else if value.is_negative() || slope.is_negative() || slope.is_zero() {
            return None;
        } else {
            x -= (value / slope).max(Integer::ONE);
        }
    }
    Some(roots)
}

/// The quotient and the remainder of a polynomial in `t` by `t - x`, by Horner's rule. Coefficients descend.
fn divided(polynomial: &[Integer], x: &Integer) -> (Vec<Integer>, Integer) {
    let horner = |sum: &mut Integer, coefficient: &Integer| {
        *sum = &*sum * x + coefficient;
        Some(sum.clone())
    };
    let mut quotient: Vec<Integer> = polynomial.iter().scan(Integer::ZERO, horner).collect();
    let remainder = quotient.pop().unwrap_or_default();
    (quotient, remainder)
}

/// The characteristic polynomial by the recurrence of Faddeev and LeVerrier. Coefficients descend.
fn characteristic(rows: &[Row<Integer>]) -> Vec<Integer> {
    let size = rows.len();
    let mut coefficients = vec![Integer::ONE];
    let mut product = vec![vec![Integer::ZERO; size]; size];
    for step in 1..=size {
        (0..size).for_each(|index| product[index][index] += &coefficients[step - 1]);
        let entry =
            |row: &Row<Integer>, column: usize| row.iter().map(|(inner, value)| value * &product[*inner][column]).sum();
        product = rows.iter().map(|row| (0..size).map(|column| entry(row, column)).collect()).collect();
        coefficients.push(-(0..size).map(|index| &product[index][index]).sum::<Integer>() / step);
    }
    coefficients
}
