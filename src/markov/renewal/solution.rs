//! The solution of a Markov renewal equation, and its rewards at given times: the convolution of the regenerations with
//! the local kernel.

use rayon::prelude::*;

use super::equation::{Impulse, Kernel, Measures, RenewalEquation, reach};
use super::history::{History, LimitSide};
use super::stepper;
use super::table::Table;
use super::time::Time;
use crate::Result;
use crate::budget::Budget;
use crate::number::Rational;

/// The rewards at one time.
pub(crate) struct RewardsAtTime {
    pub(crate) values: Vec<f64>,
    /// The estimated error of a probability. That of a reward is this times the size of the reward.
    pub(crate) error: f64,
    /// The estimated error of the density of regenerations, which rates of firings at fixed delays inherit.
    pub(crate) density_error: f64,
    /// If a density is infinite at 0, one over the time since the last impulse, and else 0. So soon after an impulse, a
    /// rate can be this large for each unit of mass, whatever the heights of the kernels are later.
    pub(crate) steepness: f64,
}

/// The regenerations up to the horizon, from which the rewards at any time can be computed.
pub(crate) struct RenewalSolution {
    history: History,
    /// The local kernel of each state: its densities and impulses or, if the rewards are cumulative, its integrals.
    rewards: Vec<(Table, Vec<Impulse>)>,
    /// The number of rewards.
    count: usize,
    /// Whether a density of the global kernel is infinite at 0.
    is_singular: bool,
    pub(crate) is_cumulative: bool,
    /// The errors of a probability and of the density of regenerations, up to each bound of the cells.
    errors: Vec<(f64, f64)>,
    /// A bound on the size of each reward's kernels, the regenerations that its impulses repeat included.
    pub(crate) heights: Vec<f64>,
}

impl RenewalSolution {
    pub(crate) fn new(problem: RenewalEquation<'_>) -> Result<Self> {
        let (history, errors) = stepper::solve(&problem)?;
        let mut heights = vec![0.0f64; problem.rewards];
        let is_singular = problem.kernels.iter().any(|kernel| !kernel.next.densities.singular.is_empty());
        let mut rewards = Vec::new();
        for (state, Kernel { rewards: Measures { densities, impulses }, .. }) in problem.kernels.into_iter().enumerate()
        {
            let mut of_state = densities.heights(problem.rewards);
            let peak = history.peak(state);
            impulses.iter().for_each(|(_, column, mass)| of_state[*column] += mass.abs() * peak);
            heights.iter_mut().zip(of_state).for_each(|(height, other)| *height = height.max(other));
            rewards.push(match problem.is_cumulative {
                true => (densities.cumulative(problem.rewards, &impulses, &reach(problem.horizon)), Vec::new()),
                false => {
                    (densities, impulses.iter().map(|(time, column, mass)| (time.into(), *column, *mass)).collect())
                }
            });
        }
        let (count, is_cumulative) = (problem.rewards, problem.is_cumulative);
        Ok(Self { history, rewards, count, is_singular, is_cumulative, errors, heights })
    }

    /// The number of cells of the mesh.
    pub(crate) fn cells(&self) -> usize {
        self.errors.len() - 1
    }

    /// The right-continuous values at times up to the horizon.
    pub(crate) fn read(&self, times: &[Rational], budget: &Budget) -> Result<Vec<RewardsAtTime>> {
        times.par_iter().map(|time| budget.poll().map(|()| self.at(time.into()))).collect()
    }

    fn at(&self, time: Time) -> RewardsAtTime {
        let side = LimitSide::after(time);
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
        RewardsAtTime { values, error, density_error, steepness: ages.map(f64::recip).fold(0.0, f64::max) }
    }
}
