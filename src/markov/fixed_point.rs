//! The limit of a vector under a stochastic operator that is only applied, by Krylov methods.
//!
//! Corrections lie in the range of `I - P`, so the mass that ends in each closed class is kept. A small residual alone
//! proves little. So the residual is cut in rounds, and what a round changes shows how large an error belongs to it.

use super::gmres::Gmres;
use super::vectors::{combine, copy, distance, dots, norm};
use crate::{Error, ErrorKind, Result};

/// The factor by which each round cuts the residual.
const ROUND: f64 = 1.0 / 20.0;
const SHORTEST_ROUND: f64 = 1.0 / 3.0;
const SAFETY: f64 = 3.0;
/// The memory for the basis of GMRES, in numbers.
const BASIS_ROOM: usize = 45_000_000;
const MAX_BASIS: usize = 300;
/// A round that takes more applications than this has failed.
const MAX_ROUND: usize = 3000;
/// The residual that rounding leaves, relative to the vector.
const NOISE: f64 = 4e-16;

/// What an application of the operator costs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Cost {
    /// About as much as a few sums of vectors.
    Low,
    /// Much more, but less than keeping the basis of GMRES orthogonal.
    Middling,
    /// So much that GMRES, which needs the fewest, is tried first.
    High,
}

pub(crate) struct FixedPoint<'a> {
    pub(crate) step: &'a dyn Fn(&mut [f64]),
    /// What is wanted of the limit, a vector of mass 1. The error is that of this.
    pub(crate) observe: &'a dyn Fn(&[f64]) -> Vec<f64>,
    pub(crate) cost: Cost,
    /// The error aimed at, as a share of the total mass.
    pub(crate) tolerance: f64,
    /// The least probability of a transition. A residual above it could hide that the chain nearly falls apart.
    pub(crate) weakest_link: f64,
    pub(crate) progress: &'a dyn Fn(usize),
}

enum Solver {
    Gmres(Gmres),
    Stabilized(Stabilized),
}

impl FixedPoint<'_> {
    /// The limit of a start of mass 1, and an estimate of the sum of its errors.
    pub(crate) fn solve(&self, start: Vec<f64>) -> Result<(Vec<f64>, f64)> {
        let count = std::cell::Cell::new(0);
        let apply = |vector: &[f64], image: &mut [f64]| {
            count.set(count.get() + 1);
            (self.progress)(count.get());
            copy(vector, image);
            (self.step)(image);
            combine(image, -1.0, &[1.0], &[vector]);
        };
        let defect = |vector: &[f64]| {
            let mut residual = vec![0.0; vector.len()];
            apply(vector, &mut residual);
            combine::<&[f64]>(&mut residual, -1.0, &[], &[]);
            residual
        };
        let basis = (BASIS_ROOM / start.len()).clamp(8, MAX_BASIS);
        // GMRES needs the fewest steps, but only if it need not begin anew.
        let mut uses_gmres = self.cost == Cost::High && basis == MAX_BASIS;
        let begin = |vector: &[f64], uses_gmres| {
            if uses_gmres {
                Solver::Gmres(Gmres::new(defect(vector)))
            } else {
                Solver::Stabilized(Stabilized::new(defect(vector)))
            }
        };
        let (mut solver, mut base, mut best) = (begin(&start, uses_gmres), start.clone(), start);
        let (mut gains, mut seen): (Vec<f64>, _) = (Vec::new(), (self.observe)(&best));
        loop {
            let (before, began, floor) = (solver.residual(), count.get(), NOISE * norm(&best));
            // Far from the end, rounds are longer, since each costs an observation.
            let is_far = gains.last().is_none_or(|gain| gain * before * ROUND.powi(5) > self.tolerance)
                && self.cost == Cost::Low;
            let usual = before * ROUND * if is_far { ROUND } else { 1.0 };
            // The last round goes only as far as it must.
            let enough = self.tolerance / (1.5 * SAFETY * recent_gain(&gains, &best));
            let target =
                if gains.len() < 3 { usual } else { usual.max(enough.min(before * SHORTEST_ROUND)) }.max(floor);
            let mut current = Vec::new();
            while current.is_empty() {
                let is_spent = solver.advance(&apply, target, basis, &mut base);
                if solver.residual() <= target
                    || !solver.residual().is_finite()
                    || count.get() > began + MAX_ROUND
                    || is_spent && solver.residual() < 64.0 * floor
                {
                    current.clone_from(&base);
                    solver.add_pending(&mut current);
                } else if is_spent {
                    solver.add_pending(&mut base);
                    drop(solver);
                    solver = begin(&base, uses_gmres);
                }
            }
            let after = solver.residual();
            let has_failed = after.is_nan() || after > target.max(64.0 * floor);
            if has_failed && !uses_gmres {
                (uses_gmres, base) = (true, best.clone());
                solver = begin(&base, true);
                continue;
            }
            if !has_failed {
                let earlier = std::mem::replace(&mut seen, (self.observe)(&current));
                gains.push(distance(&seen, &earlier) / before.max(floor));
                best = current;
            }
            let gain = recent_gain(&gains, &best);
            let error = SAFETY * gain * after.max(floor);
            let is_at_rest = has_failed || after <= 64.0 * floor && after > before / 2.0 || after <= floor;
            let is_telling = after <= 1e-3 * self.weakest_link * norm(&best);
            if !has_failed && is_telling && error <= self.tolerance && (gains.len() >= 3 || is_at_rest) {
                // The recurrences can drift from the true residual.
                let actual = defect(&best);
                let error = SAFETY * gain * norm(&actual).max(floor);
                if error <= self.tolerance {
                    return Ok((best, error));
                }
                base.clone_from(&best);
                solver = begin(&base, uses_gmres);
            }
            if is_at_rest || gains.len() > 200 {
                let cause = if is_telling || has_failed {
                    format!("its error is about {:.0e}", error.min(1.0))
                } else {
                    "the chain is too stiff for its error to be known".to_owned()
                };
                return Err(Error::new(
                    ErrorKind::NotConverged,
                    format!("the iterative solver stopped after {} steps: {cause}", count.get()),
                )
                .with_help("raise --epsilon"));
            }
        }
    }
}

/// The error that belongs to a unit of residual.
fn recent_gain(gains: &[f64], vector: &[f64]) -> f64 {
    gains.iter().rev().take(3).fold(1.0 / norm(vector), |gain, other| other.max(gain))
}

impl Solver {
    fn residual(&self) -> f64 {
        match self {
            Self::Gmres(gmres) => gmres.residual(),
            Self::Stabilized(stabilized) => stabilized.length,
        }
    }

    /// Takes some steps towards the target, and says whether it must then begin anew.
    fn advance(&mut self, apply: &impl Fn(&[f64], &mut [f64]), target: f64, basis: usize, base: &mut [f64]) -> bool {
        match self {
            Self::Gmres(gmres) => {
                let image = |vector: &[f64]| {
                    let mut image = vec![0.0; vector.len()];
                    apply(vector, &mut image);
                    image
                };
                gmres.advance(image, target, basis);
                gmres.residual() > target
            }
            Self::Stabilized(stabilized) => stabilized.length > target && !stabilized.step(apply, base),
        }
    }

    /// Adds the part of the correction that [`Solver::advance`] has not.
    fn add_pending(&self, vector: &mut [f64]) {
        if let Self::Gmres(gmres) = self {
            gmres.add_solution(vector);
        }
    }
}

/// Van der Vorst's BiCGStab.
struct Stabilized {
    residual: Vec<f64>,
    length: f64,
    shadow: Vec<f64>,
    direction: Vec<f64>,
    overlap: f64,
    /// Room for the images of the direction and of the residual.
    images: [Vec<f64>; 2],
}

impl Stabilized {
    fn new(residual: Vec<f64>) -> Self {
        let length = norm(&residual);
        Self {
            images: [(); 2].map(|()| vec![0.0; residual.len()]),
            shadow: residual.clone(),
            direction: residual.clone(),
            residual,
            length,
            overlap: length * length,
        }
    }

    /// Improves the solution, unless the recurrence has broken down.
    fn step(&mut self, apply: &impl Fn(&[f64], &mut [f64]), solution: &mut [f64]) -> bool {
        let [image, smoothed] = &mut self.images;
        apply(&self.direction, image);
        let alpha = self.overlap / dots(image, &[&self.shadow])[0];
        if !alpha.is_finite() || alpha == 0.0 {
            self.length = f64::INFINITY;
            return false;
        }
        combine(&mut self.residual, 1.0, &[-alpha], &[&*image]);
        apply(&self.residual, smoothed);
        let products = dots(smoothed, &[&self.residual, &*smoothed]);
        let omega = if products[1] > 0.0 { products[0] / products[1] } else { 0.0 };
        combine(solution, 1.0, &[alpha, omega], &[&self.direction, &self.residual]);
        combine(&mut self.residual, 1.0, &[-omega], &[&*smoothed]);
        let products = dots(&self.residual, &[&self.shadow, &self.residual]);
        let beta = products[0] / self.overlap * alpha / omega;
        (self.overlap, self.length) = (products[0], products[1].sqrt());
        combine(&mut self.direction, beta, &[1.0, -beta * omega], &[&self.residual, &*image]);
        beta.is_finite() && beta != 0.0
    }
}
