//! The absorbing Markov chain of a phase-type delay, in continuous or in discrete time.
//!
//! With the initial vector `a`, the subgenerator `T` and the exit rates `t`, the density is `a exp(Tx) t`.

use std::cmp::Ordering;

use crate::markov::{Operations, Row, Triangular, closed_classes, expected_visits};
use crate::number::{Exact, Rational};
use crate::symbolic::{Expolynomial, Variable};
use crate::{Error, Result};

/// An absorbing chain. Its entries are rates in continuous time, and probabilities in discrete time.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Phases {
    /// The probability of starting in each phase. They add up to 1.
    pub(crate) initial: Vec<Rational>,
    /// From each phase to the others, with positive entries only. In continuous time there is no move from a phase to
    /// itself.
    pub(crate) moves: Vec<Row<Rational>>,
    /// From each phase to absorption.
    pub(crate) exits: Vec<Rational>,
}

impl Phases {
    fn new(initial: Vec<Rational>, mut moves: Vec<Row<Rational>>, exits: Vec<Rational>) -> Result<Self> {
        if initial.len() != exits.len() || initial.is_empty() {
            return Err(Error::invalid(format!(
                "there are {} initial probabilities for {} phases",
                initial.len(),
                exits.len()
            )));
        }
        let mut entries = initial.iter().chain(&exits).chain(moves.iter().flatten().map(|entry| &entry.1));
        if let Some(negative) = entries.find(|entry| entry.is_negative()) {
            return Err(Error::invalid(format!("a rate or probability of the phases is negative: {negative}")));
        }
        let total: Rational = initial.iter().sum();
        if !total.is_one() {
            return Err(Error::invalid(format!("the initial probabilities of the phases add up to {total}, not 1")));
        }
        moves.iter_mut().for_each(|row| row.retain(|entry| !entry.1.is_zero()));
        Ok(Self { initial, moves, exits })
    }

    /// The chain of a hypoexponential delay.
    pub(super) fn in_series(rates: &[Rational]) -> Result<Self> {
        let Some((last, earlier)) = rates.split_last() else {
            return Err(Error::invalid("there must be at least one rate"));
        };
        let initial = (0..rates.len()).map(|phase| (phase == 0).into()).collect();
        let moves =
            earlier.iter().zip(1..).map(|(rate, next)| vec![(next, rate.clone())]).chain([Vec::new()]).collect();
        Self::new(initial, moves, earlier.iter().map(|_| Rational::ZERO).chain([last.clone()]).collect())
    }

    /// The chain of a hyperexponential delay.
    pub(super) fn in_parallel(probabilities: &[Rational], rates: &[Rational]) -> Result<Self> {
        Self::new(probabilities.to_vec(), vec![Vec::new(); rates.len()], rates.to_vec())
    }

    pub(super) fn from_subgenerator(initial: Vec<Rational>, matrix: Vec<Vec<Rational>>) -> Result<Self> {
        let (mut moves, exits) = Self::split(matrix, &Rational::ZERO)?;
        moves.iter_mut().enumerate().for_each(|(phase, row)| row.retain(|entry| entry.0 != phase));
        Self::new(initial, moves, exits)
    }

    pub(super) fn from_substochastic(initial: Vec<Rational>, matrix: Vec<Vec<Rational>>) -> Result<Self> {
        let (moves, exits) = Self::split(matrix, &Rational::ONE)?;
        let phases = Self::new(initial, moves, exits)?;
        debug_assert!((0..phases.exits.len()).all(|phase| phases.total_rate(phase).is_one()));
        Ok(phases)
    }

    /// The rows of a square matrix, and the exits: what each row lacks of the sum `full`.
    fn split(matrix: Vec<Vec<Rational>>, full: &Rational) -> Result<(Vec<Row<Rational>>, Vec<Rational>)> {
        if matrix.iter().any(|row| row.len() != matrix.len()) {
            return Err(Error::invalid("the matrix of the phases must be square"));
        }
        let exits: Vec<Rational> = matrix.iter().map(|row| full - row.iter().sum::<Rational>()).collect();
        if let Some(row) = exits.iter().position(Rational::is_negative) {
            return Err(Error::invalid(format!(
                "row {} of the matrix adds up to {}, which is above {full}",
                row + 1,
                full - &exits[row]
            )));
        }
        Ok((matrix.into_iter().map(|row| row.into_iter().enumerate().collect()).collect(), exits))
    }

    /// The sum of the moves and the exit of a phase. In continuous time, that is the rate at which it is left.
    pub(crate) fn total_rate(&self, phase: usize) -> Rational {
        self.moves[phase].iter().map(|entry| &entry.1).sum::<Rational>() + &self.exits[phase]
    }

    /// The density in continuous time from these initial probabilities, if the eigenvalues are rational and absorption
    /// is certain.
    pub(super) fn density_from(&self, start: &Row<Exact>) -> Option<Expolynomial> {
        let row = |(phase, moves): (usize, &Row<Rational>)| {
            moves
                .iter()
                .cloned()
                .chain([(phase, -self.total_rate(phase))])
                .map(|(to, rate)| (to, rate.into()))
                .collect()
        };
        let occupancy = Triangular::new(self.moves.iter().enumerate().map(row).collect())?.exponential(start);
        occupancy
            .iter()
            .all(|(_, function)| function.vanishes_towards(Variable::FIRST, Ordering::Greater))
            .then_some(())?;
        Some(occupancy.into_iter().fold(Expolynomial::default(), |sum, (phase, function)| {
            sum + function * Expolynomial::from(self.exits[phase].clone())
        }))
    }

    pub(super) fn density(&self) -> Option<Expolynomial> {
        self.density_from(&self.initial.iter().cloned().map(Exact::from).enumerate().collect())
    }

    /// The mean number of steps to absorption in discrete time, if absorption is certain from every phase.
    pub(super) fn mean_steps(&self) -> Option<Rational> {
        let absorbing = self.exits.len();
        let row = |(moves, exit): (&Row<Rational>, &Rational)| {
            moves.iter().cloned().chain(exit.is_positive().then(|| (absorbing, exit.clone()))).collect()
        };
        let rows: Vec<Row<Rational>> = self.moves.iter().zip(&self.exits).map(row).chain([Vec::new()]).collect();
        (closed_classes(&rows).len() == 1).then_some(())?;
        // The solver needs every phase to be reached. Visits are linear in the start, so it starts with one unit in
        // every phase, once with and once without the initial vector added, and the difference is the answer.
        let steps = |extra: &dyn Fn(usize) -> Rational| {
            let start: Row<Rational> = (0..absorbing).map(|phase| (phase, Rational::ONE + extra(phase))).collect();
            let visits = expected_visits(rows.clone(), start, &mut { Operations::UNLIMITED })?;
            Some(visits[..absorbing].iter().sum::<Rational>())
        };
        Some(steps(&|phase| self.initial[phase].clone())? - steps(&|_| Rational::ZERO)?)
    }

    /// The rate at which a phase is left or, in discrete time, the probability of leaving it in one step.
    pub(crate) fn leaving_rate(&self, phase: usize) -> f64 {
        let others = self.moves[phase].iter().filter(|entry| entry.0 != phase);
        self.exits[phase].to_f64() + others.map(|entry| entry.1.to_f64()).sum::<f64>()
    }

    /// The greatest finite mean sojourn in one phase, as a time or as a number of steps.
    pub(super) fn longest_sojourn(&self) -> f64 {
        let sojourns = (0..self.exits.len()).map(|phase| 1.0 / self.leaving_rate(phase));
        sojourns.filter(|sojourn| sojourn.is_finite()).fold(0.0, f64::max)
    }

    /// The least and the greatest number of steps to absorption in discrete time. A path with more steps than there are
    /// phases has a cycle, so the greatest is then infinite.
    pub(super) fn step_range(&self) -> [f64; 2] {
        let mut reached: Vec<usize> =
            (0..self.exits.len()).filter(|phase| self.initial[*phase].is_positive()).collect();
        let mut least = f64::INFINITY;
        for steps in (1..=self.exits.len()).map(|steps| steps as f64) {
            if reached.iter().any(|phase| self.exits[*phase].is_positive()) {
                least = least.min(steps);
            }
            reached = reached.iter().flat_map(|phase| &self.moves[*phase]).map(|entry| entry.0).collect();
            reached.sort_unstable();
            reached.dedup();
            if reached.is_empty() {
                return [least, steps];
            }
        }
        [least, f64::INFINITY]
    }
}
