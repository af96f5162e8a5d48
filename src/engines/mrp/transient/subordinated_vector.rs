//! The transient of a subordinated chain at high precision, as a vector `y(x)` of the timer's age that solves
//! `y' = y A`, and the resolvent of `A`, which gives its Laplace transform.
//!
//! The vector has one of two forms. Counting the events of uniformization suits a large chain, and is the only way if
//! the timer pauses. A small or stiff chain is followed in its own states, at a cost that does not depend on its rates.

use rayon::prelude::*;

use crate::Result;
use crate::budget::Budget;
use crate::engines::mrp::subordinated::chain::uniformize;
use crate::markov::uniformization::poisson;
use crate::markov::{Dense, Row, Squaring};
use crate::number::{Approximate, BigComplex, BigFloat, Magnitude, Rational, Scalar};

pub(crate) enum SubordinatedVector {
    /// The probability of each number of Poisson events below `count`.
    Events { rate: Rational, count: usize },
    /// The probability of each position of the chain, from each of the starts in turn.
    States { totals: Vec<Rational>, moves: Vec<Row<Rational>>, starts: Vec<usize> },
}

/// The index of the first entry of a vector that is not negligible, and the entries from there on.
pub(crate) type VectorWindow = (usize, Vec<BigFloat>);

/// The matrix `(z - A)^-1` at one argument `z`.
pub(crate) enum Resolvent {
    /// The uniformization rate `q` and `1 / (z + q)`, which determine a triangular Toeplitz matrix.
    Events(BigFloat, BigComplex),
    /// The dense matrix of one chain.
    States(Vec<Vec<BigComplex>>),
}

impl SubordinatedVector {
    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Events { count, .. } => *count,
            Self::States { totals, starts, .. } => totals.len() * starts.len(),
        }
    }

    /// About the products in making a resolvent and applying it once.
    pub(crate) fn resolvent_cost(&self) -> usize {
        match self {
            Self::Events { count, .. } => 2 * count,
            Self::States { totals, starts, .. } => totals.len().pow(2) * (totals.len() + starts.len()),
        }
    }

    /// The vector at each of these ages.
    pub(crate) fn at(&self, ages: &[BigFloat], bits: usize, budget: &Budget) -> Result<Vec<VectorWindow>> {
        let of = |value: &Rational| BigFloat::of(value, bits);
        let (totals, moves, starts) = match self {
            Self::States { totals, moves, starts } => (totals, moves, starts),
            Self::Events { rate, count } => {
                let window = |age: &BigFloat| match age.times(&of(rate)) {
                    mean if mean.to_f64() > 2.0 * (count + bits) as f64 => (0, Vec::new()),
                    mean => poisson(&mean, -(bits as f64), bits),
                };
                return ages.par_iter().map(|age| budget.poll().map(|()| window(age))).collect();
            }
        };
        // One more state absorbs what leaks, so that the rows sum to 1.
        let size = totals.len();
        let row = |(moves, total): (&Row<Rational>, &Rational)| {
            let leak = total - moves.iter().map(|entry| &entry.1).sum::<Rational>();
            moves.iter().chain([&(size, leak)]).map(|(target, rate)| (*target, of(rate))).collect()
        };
        let moves: Vec<Row<BigFloat>> = moves.iter().zip(totals).map(row).chain([Vec::new()]).collect();
        let totals: Vec<Rational> = totals.iter().cloned().chain([Rational::ZERO]).collect();
        let rate = totals.iter().max().filter(|rate| rate.is_positive()).unwrap_or(&Rational::ONE);
        let squaring =
            Squaring { steps: &uniformize(&totals, &moves, rate, of), rate, cut: -(bits as f64), bits, budget };
        let start =
            Dense::from_rows(&starts.iter().map(|start| vec![(*start, BigFloat::one())]).collect::<Vec<_>>(), size + 1);
        let flat = |[rows, _]: [Dense<BigFloat>; 2]| {
            (0, (0..starts.len()).flat_map(|index| rows.row(index)[..size].to_vec()).collect())
        };
        Ok(squaring.solve(&start, &Dense::zero(size + 1, 0), ages)?.into_iter().map(flat).collect())
    }

    /// The vector at one age, with all its entries.
    pub(crate) fn whole_at(&self, age: &BigFloat, bits: usize, budget: &Budget) -> Result<Vec<BigComplex>> {
        let (first, entries) = self.at(std::slice::from_ref(age), bits, budget)?.remove(0);
        let entry = |index: usize| index.checked_sub(first).and_then(|index| entries.get(index)).cloned();
        Ok((0..self.len()).map(|index| entry(index).map_or_else(BigComplex::zero, BigComplex::from)).collect())
    }

    /// The resolvent at a `z` to the right of the imaginary axis. The matrix is then diagonally dominant, so
    /// Gauss-Jordan elimination needs no pivoting.
    pub(crate) fn resolvent(&self, z: &BigComplex, bits: usize) -> Resolvent {
        let of = |value: &Rational| BigComplex::from(BigFloat::of(value, bits));
        let (totals, moves) = match self {
            Self::Events { rate, .. } => {
                return Resolvent::Events(of(rate).re, BigComplex::one().over(&z.plus(&of(rate))));
            }
            Self::States { totals, moves, .. } => (totals, moves),
        };
        let mut matrix = vec![vec![BigComplex::zero(); totals.len()]; totals.len()];
        for (state, row) in matrix.iter_mut().enumerate() {
            row[state] = z.plus(&of(&totals[state]));
            moves[state].iter().for_each(|(target, rate)| row[*target] = row[*target].minus(&of(rate)));
        }
        for pivot in 0..matrix.len() {
            let scale = BigComplex::one().over(&std::mem::replace(&mut matrix[pivot][pivot], BigComplex::one()));
            let own: Vec<BigComplex> =
                std::mem::take(&mut matrix[pivot]).iter().map(|entry| entry.times(&scale)).collect();
            for row in matrix.iter_mut().filter(|row| row.get(pivot).is_some_and(|entry| !entry.is_zero())) {
                let factor = std::mem::replace(&mut row[pivot], BigComplex::zero());
                row.iter_mut().zip(&own).for_each(|(entry, other)| *entry = entry.minus(&factor.times(other)));
            }
            matrix[pivot] = own;
        }
        Resolvent::States(matrix)
    }
}

impl Resolvent {
    /// The product `vector (z - A)^-1`: the transform of the solution that begins with `vector`.
    pub(crate) fn apply(&self, vector: &[BigComplex]) -> Vec<BigComplex> {
        match self {
            Self::Events(rate, stay) => {
                let next = |previous: &mut BigComplex, own: &BigComplex| {
                    *previous = own.plus(&previous.scaled(rate)).times(stay);
                    Some(previous.clone())
                };
                vector.iter().scan(BigComplex::zero(), next).collect()
            }
            Self::States(matrix) => {
                let entry = |row: &[BigComplex], column: usize| {
                    BigComplex::total(row.iter().zip(matrix).map(|(own, other)| own.times(&other[column])))
                };
                vector
                    .chunks(matrix.len())
                    .flat_map(|row| (0..matrix.len()).map(move |column| entry(row, column)))
                    .collect()
            }
        }
    }
}
