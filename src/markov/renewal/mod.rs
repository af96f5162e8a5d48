//! The Markov renewal equation, solved forward for one starting vector.
//!
//! With `G` the global kernel, the measure `u` of regenerations satisfies `u = start + u * G`, and a reward with the
//! local kernel `L` is `u * L`. Impulses of `u` are carried at exact times. Its density is a polynomial on each cell of
//! an adaptive mesh that passes through the times where it is not smooth.
//!
//! If the approximation leaves the residual `r`, a reward is off by `r` convolved with the true solution, which never
//! exceeds the greatest reward. So the integral of `|r|` bounds the error in a probability, and steers the mesh. The
//! residual is sampled, and a peak between the samples shows in the balance of the mass in each cell. The rounding of
//! the kernels is a residual too, in proportion to the number of regenerations.

mod exact;
mod history;
mod schedule;
mod stepper;

use rayon::prelude::*;

pub(crate) use exact::{ExactKernel, closed_form, instant_cycle, is_acyclic};
use history::{History, Side};
pub(crate) use stepper::too_rounded;

use super::table::Table;
use super::time::Time;
use crate::Result;
use crate::number::Rational;

/// Functions of the time since a regeneration, each a density and impulses.
#[derive(Default)]
pub(crate) struct Measures {
    pub(crate) densities: Table,
    /// `(time, column, mass)`. Each time is a break of the densities.
    pub(crate) impulses: Vec<(Rational, usize, f64)>,
}

/// One row of the kernels.
#[derive(Default)]
pub(crate) struct Kernel {
    /// When each regeneration comes next. An impulse at time 0 may not lead back here.
    pub(crate) next: Measures,
    /// What each reward is until then.
    pub(crate) rewards: Measures,
}

pub(crate) struct Problem<'a> {
    pub(crate) kernels: Vec<Kernel>,
    /// The regenerations at time 0, with their weights.
    pub(crate) start: Vec<(usize, f64)>,
    pub(crate) rewards: usize,
    pub(crate) horizon: &'a Rational,
    /// Whether the integrals of the rewards are wanted. Otherwise their impulses are left out.
    pub(crate) is_cumulative: bool,
    /// The error aimed at in a probability.
    pub(crate) tolerance: f64,
    /// The error at which the solver gives up.
    pub(crate) max_error: f64,
    pub(crate) max_cells: usize,
    /// How many times the rounding of an `f64` the kernels are off.
    pub(crate) roughness: f64,
}

/// The rewards at one time.
pub(crate) struct Reading {
    pub(crate) values: Vec<f64>,
    /// The estimated error of a probability. That of a reward is this times the size of the reward.
    pub(crate) error: f64,
    /// The estimated error of the density of regenerations, which rates of firings at fixed delays inherit.
    pub(crate) density_error: f64,
    /// If a density is infinite at 0, one over the time since the last impulse, and else 0. So soon after an impulse, a
    /// rate can be this large for each unit of mass, whatever the heights of the kernels are later.
    pub(crate) steepness: f64,
}

/// A time, a column and a mass.
type Impulse = (Time, usize, f64);

pub(crate) struct Solution {
    history: History,
    rewards: Vec<(Table, Vec<Impulse>)>,
    count: usize,
    is_singular: bool,
    pub(crate) is_cumulative: bool,
    /// The errors up to the end of each cell.
    errors: Vec<(f64, f64)>,
    /// A bound on the size of each reward's kernels, the regenerations that its impulses repeat included.
    pub(crate) heights: Vec<f64>,
}

/// How far kernels must reach: a little past the horizon, for the value at it.
pub(crate) fn reach(horizon: &Rational) -> Rational {
    if horizon.is_zero() { Rational::ratio(1, 1 << 40) } else { horizon * Rational::ratio(17, 16) }
}

impl Problem<'_> {
    pub(crate) fn solve(self, progress: impl Fn(usize)) -> Result<Solution> {
        let (history, errors) = stepper::solve(&self, progress)?;
        let mut heights = vec![0.0f64; self.rewards];
        let is_singular = self.kernels.iter().any(|kernel| !kernel.next.densities.singular.is_empty());
        let mut rewards = Vec::new();
        for (state, Kernel { rewards: Measures { densities, impulses }, .. }) in self.kernels.into_iter().enumerate() {
            let mut own = densities.heights(self.rewards);
            let peak = history.peak(state);
            impulses.iter().for_each(|(_, column, mass)| own[*column] += mass.abs() * peak);
            heights.iter_mut().zip(own).for_each(|(height, own)| *height = height.max(own));
            rewards.push(match self.is_cumulative {
                true => (densities.cumulative(self.rewards, &impulses, &reach(self.horizon)), Vec::new()),
                false => {
                    (densities, impulses.iter().map(|(time, column, mass)| (time.into(), *column, *mass)).collect())
                }
            });
        }
        Ok(Solution {
            history,
            rewards,
            count: self.rewards,
            is_singular,
            is_cumulative: self.is_cumulative,
            errors,
            heights,
        })
    }
}

impl Solution {
    pub(crate) fn cells(&self) -> usize {
        self.errors.len() - 1
    }

    /// The right-continuous values at times up to the horizon.
    pub(crate) fn read(&self, times: &[Rational]) -> Vec<Reading> {
        times.par_iter().map(|time| self.at(time.into())).collect()
    }

    fn at(&self, time: Time) -> Reading {
        let side = Side::after(time);
        let (mut values, age) = (vec![0.0; self.count], |state: usize| self.history.since_impulse(state, time, side));
        for (state, (table, impulses)) in self.rewards.iter().enumerate() {
            self.history.convolve(state, table, time, side, &mut |column, value| values[column] += value);
            if !table.singular.is_empty()
                && table.pieces.first().is_some_and(|first| age(state) < first.width.max(side.0))
            {
                table.singular.iter().for_each(|column| values[*column] = f64::INFINITY);
            }
            impulses.iter().for_each(|(delay, column, mass)| {
                values[*column] += mass * self.history.density(state, time.minus(*delay), side)
            });
        }
        let (error, density_error) = self.errors[self.history.cells_begun(time, side).min(self.cells())];
        let ages = (0..self.rewards.len()).filter(|_| self.is_singular).map(age).filter(|age| *age > side.0);
        Reading { values, error, density_error, steepness: ages.map(f64::recip).fold(0.0, f64::max) }
    }
}
