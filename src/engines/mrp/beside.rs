//! What happens beside a general timer, as a vector `y(x)` of its age that solves `y' = y A`, at high precision.
//!
//! Counting the events of uniformization suits a large chain, and is the only way if the timer pauses. A small or stiff
//! chain is followed in its own states, at a cost that does not depend on its rates.

use rayon::prelude::*;

use super::algebra::Block;
use crate::markov::uniformization::poisson;
use crate::markov::{Dense, Row, Squaring};
use crate::net::Law;
use crate::number::{Approximate, Complex, Magnitude, Rational, Rounded, Scalar};

pub(crate) enum Beside {
    /// The probability of each number of Poisson events below `count`.
    Events { rate: Rational, count: usize },
    /// The probability of each position of the chain, from each of the starts in turn.
    States { totals: Vec<Rational>, moves: Vec<Row<Rational>>, starts: Vec<usize> },
}

/// The first entry of a vector that is not negligible, and those from there on.
pub(crate) type Window = (usize, Vec<Rounded>);

/// The matrix `(z - A)^-1` at one argument `z`.
pub(crate) enum Resolvent {
    /// With the rate `q`, and `1 / (z + q)`.
    Events(Rounded, Complex),
    States(Vec<Vec<Complex>>),
}

impl Beside {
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
    pub(crate) fn at(&self, ages: &[Rounded], bits: usize) -> Vec<Window> {
        let of = |value: &Rational| Rounded::of(value, bits);
        let (totals, moves, starts) = match self {
            Self::States { totals, moves, starts } => (totals, moves, starts),
            Self::Events { rate, count } => {
                let window = |age: &Rounded| match age.times(&of(rate)) {
                    mean if mean.to_f64() > 2.0 * (count + bits) as f64 => (0, Vec::new()),
                    mean => poisson(&mean, -(bits as f64), bits),
                };
                return ages.par_iter().map(window).collect();
            }
        };
        // One more state takes what leaks.
        let (size, law) = (totals.len(), &Law::Exponential(Rational::ZERO));
        let row = |(moves, total): (&Row<Rational>, &Rational)| {
            let leak = total - moves.iter().map(|entry| &entry.1).sum::<Rational>();
            moves.iter().chain([&(size, leak)]).map(|(target, rate)| (*target, of(rate))).collect()
        };
        let moves = moves.iter().zip(totals).map(row).chain([Vec::new()]).collect();
        let totals = totals.iter().cloned().chain([Rational::ZERO]).collect();
        let block = Block { context: 0, law, totals, moves, leaks: Vec::new() };
        let rate = block.totals.iter().max().filter(|rate| rate.is_positive()).unwrap_or(&Rational::ONE);
        let squaring = Squaring { steps: &block.steps(rate, of), rate, cut: -(bits as f64), bits };
        let start =
            Dense::from_rows(&starts.iter().map(|start| vec![(*start, Rounded::one())]).collect::<Vec<_>>(), size + 1);
        let flat = |[rows, _]: [Dense<Rounded>; 2]| {
            (0, (0..starts.len()).flat_map(|index| rows.row(index)[..size].to_vec()).collect())
        };
        squaring.solve(&start, &Dense::zero(size + 1, 0), ages).into_iter().map(flat).collect()
    }

    /// The whole vector at one age.
    pub(crate) fn whole_at(&self, age: &Rounded, bits: usize) -> Vec<Complex> {
        let (first, entries) = self.at(std::slice::from_ref(age), bits).remove(0);
        let entry = |index: usize| index.checked_sub(first).and_then(|index| entries.get(index)).cloned();
        (0..self.len()).map(|index| entry(index).map_or_else(Complex::zero, Complex::from)).collect()
    }

    /// For a `z` to the right of the imaginary axis. The matrix is then diagonally dominant, so Gauss-Jordan elimination
    /// needs no pivoting.
    pub(crate) fn resolvent(&self, z: &Complex, bits: usize) -> Resolvent {
        let of = |value: &Rational| Complex::from(Rounded::of(value, bits));
        let (totals, moves) = match self {
            Self::Events { rate, .. } => {
                return Resolvent::Events(of(rate).re, Complex::one().over(&z.plus(&of(rate))));
            }
            Self::States { totals, moves, .. } => (totals, moves),
        };
        let mut matrix = vec![vec![Complex::zero(); totals.len()]; totals.len()];
        for (state, row) in matrix.iter_mut().enumerate() {
            row[state] = z.plus(&of(&totals[state]));
            moves[state].iter().for_each(|(target, rate)| row[*target] = row[*target].minus(&of(rate)));
        }
        for pivot in 0..matrix.len() {
            let scale = Complex::one().over(&std::mem::replace(&mut matrix[pivot][pivot], Complex::one()));
            let own: Vec<Complex> =
                std::mem::take(&mut matrix[pivot]).iter().map(|entry| entry.times(&scale)).collect();
            for row in matrix.iter_mut().filter(|row| row.get(pivot).is_some_and(|entry| !entry.is_zero())) {
                let factor = std::mem::replace(&mut row[pivot], Complex::zero());
                row.iter_mut().zip(&own).for_each(|(entry, other)| *entry = entry.minus(&factor.times(other)));
            }
            matrix[pivot] = own;
        }
        Resolvent::States(matrix)
    }
}

impl Resolvent {
    /// The transform of the solution that begins with `vector`.
    pub(crate) fn apply(&self, vector: &[Complex]) -> Vec<Complex> {
        match self {
            Self::Events(rate, stay) => {
                let next = |previous: &mut Complex, own: &Complex| {
                    *previous = own.plus(&previous.scaled(rate)).times(stay);
                    Some(previous.clone())
                };
                vector.iter().scan(Complex::zero(), next).collect()
            }
            Self::States(matrix) => {
                let entry = |row: &[Complex], column: usize| {
                    Complex::total(row.iter().zip(matrix).map(|(own, other)| own.times(&other[column])))
                };
                vector
                    .chunks(matrix.len())
                    .flat_map(|row| (0..matrix.len()).map(move |column| entry(row, column)))
                    .collect()
            }
        }
    }
}
