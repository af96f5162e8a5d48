//! The phases of a phase-type delay, continuous or discrete.

use std::cmp::Ordering;

use crate::markov::{Row, Triangular};
use crate::number::{Exact, Rational};
use crate::symbolic::{Expolynomial, Variable};
use crate::{Error, Result};

/// An absorbing chain. Its entries are rates in continuous time, and probabilities in discrete time.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Phases {
    pub(crate) initial: Vec<Rational>,
    /// Positive entries only. In continuous time there is none from a phase to itself.
    pub(crate) moves: Vec<Row<Rational>>,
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

    pub(crate) fn in_series(rates: Vec<Rational>) -> Result<Self> {
        let Some((last, earlier)) = rates.split_last() else {
            return Err(Error::invalid("there must be at least one rate"));
        };
        let initial = (0..rates.len()).map(|phase| (phase == 0).into()).collect();
        let moves =
            earlier.iter().zip(1..).map(|(rate, next)| vec![(next, rate.clone())]).chain([Vec::new()]).collect();
        Self::new(initial, moves, earlier.iter().map(|_| Rational::ZERO).chain([last.clone()]).collect())
    }

    pub(super) fn in_parallel(probabilities: Vec<Rational>, rates: Vec<Rational>) -> Result<Self> {
        Self::new(probabilities, vec![Vec::new(); rates.len()], rates)
    }

    pub(super) fn from_subgenerator(initial: Vec<Rational>, matrix: Vec<Vec<Rational>>) -> Result<Self> {
        let (mut moves, exits) = Self::split(matrix, &Rational::ZERO)?;
        moves.iter_mut().enumerate().for_each(|(phase, row)| row.retain(|entry| entry.0 != phase));
        Self::new(initial, moves, exits)
    }

    pub(super) fn from_substochastic(initial: Vec<Rational>, matrix: Vec<Vec<Rational>>) -> Result<Self> {
        let (moves, exits) = Self::split(matrix, &Rational::ONE)?;
        Self::new(initial, moves, exits)
    }

    /// The rows, and what each lacks of `full`.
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

    /// The rate at which a continuous phase is left.
    pub(crate) fn total_rate(&self, phase: usize) -> Rational {
        self.moves[phase].iter().map(|entry| &entry.1).sum::<Rational>() + &self.exits[phase]
    }

    /// The density in continuous time from these initial phases, if the eigenvalues are rational and the delay surely ends.
    pub(crate) fn density_from(&self, start: &Row<Exact>) -> Option<Expolynomial> {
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
}
