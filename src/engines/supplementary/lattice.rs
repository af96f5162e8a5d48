//! The DTMC on one lattice of ages, and the columns that follow from its distribution.

use crate::markov::{Columns, Row};

/// The chain of one step. Its points are numbered breadth first.
pub(super) struct Lattice {
    /// The state of each point.
    pub(super) states: Vec<u32>,
    /// The transition probabilities.
    pub(super) rows: Vec<Row<f64>>,
    /// Entries `(point, reward, firings)`: the mean number of firings that general timers cause in the next step.
    pub(super) counts: Vec<(usize, usize, f64)>,
    pub(super) initial: Row<f64>,
    /// Entries `(point, index in its row)` where several timers fire together, in states where one can also fire alone.
    /// Such a tie may be an artefact of the lattice.
    pub(super) ties: Vec<(usize, usize)>,
}

/// What one lattice gives at some stops, which are times or the long run.
#[derive(Default)]
pub(super) struct LatticeSolution {
    /// The columns of one stop after another.
    pub(super) columns: Vec<f64>,
    /// For each stop, the probability of each state, or the time spent in it.
    pub(super) occupancies: Vec<Vec<f64>>,
    /// The error of the columns from rounding and iteration, without that of the step.
    pub(super) noise: f64,
}

impl Lattice {
    /// The columns per unit of time under a distribution over the points, as a solution with one stop.
    pub(super) fn read(&self, vector: &[f64], rates: &[Vec<(usize, f64)>], step: f64, count: usize) -> LatticeSolution {
        let mut by_state = vec![0.0; rates.len()];
        self.states.iter().zip(vector).for_each(|(state, chance)| by_state[*state as usize] += chance);
        let mut columns = vec![0.0; count];
        rates
            .iter()
            .zip(&by_state)
            .for_each(|(rates, chance)| rates.iter().for_each(|(column, rate)| columns[*column] += chance * rate));
        self.counts.iter().for_each(|(point, column, firings)| columns[*column] += vector[*point] * firings / step);
        LatticeSolution { columns, occupancies: vec![by_state], noise: 0.0 }
    }

    /// The columns after each of these ascending numbers of steps or, from given values at time 0, their integrals.
    ///
    /// Nothing is subtracted, so rounding errors add up like a random walk, but for the bias of rows that do not sum to
    /// exactly 1. The total mass shows that.
    pub(super) fn run(
        self,
        stops: impl Iterator<Item = usize>,
        rates: &[Vec<(usize, f64)>],
        step: f64,
        at_zero: Option<Vec<f64>>,
        count: usize,
    ) -> LatticeSolution {
        let size = self.rows.len();
        let matrix = Columns::new(size, |point| self.rows[point].iter().copied());
        let (mut vector, mut next, mut passed) =
            (vec![0.0; size], vec![0.0; size], vec![0.0; if at_zero.is_some() { size } else { 0 }]);
        self.initial.iter().for_each(|(point, chance)| vector[*point] += chance);
        let (mut done, mut solution) = (0, LatticeSolution::default());
        for stop in stops {
            for _ in std::mem::replace(&mut done, stop)..stop {
                passed.iter_mut().zip(&vector).for_each(|(sum, chance)| *sum += chance);
                matrix.multiply(&vector, &mut next, 0.0, &vector);
                // Subnormal numbers are slow.
                next.iter_mut().for_each(|chance| *chance = if *chance < 1e-250 { 0.0 } else { *chance });
                std::mem::swap(&mut vector, &mut next);
            }
            let mut reading = self.read(if at_zero.is_some() { &passed } else { &vector }, rates, step, count);
            if let Some(initial) = &at_zero {
                reading.columns.iter_mut().zip(initial).for_each(|(sum, initial)| *sum = initial + *sum * step);
                reading.occupancies.iter_mut().flatten().for_each(|sum| *sum *= step);
            }
            solution.columns.append(&mut reading.columns);
            solution.occupancies.append(&mut reading.occupancies);
        }
        solution.noise = 1e-15 * (done as f64 + 16.0).sqrt() + (vector.iter().sum::<f64>() - 1.0).abs();
        solution
    }
}
