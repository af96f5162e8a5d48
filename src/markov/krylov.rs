//! Krylov methods for `x = x P`, where the operator `P` is only applied.
//!
//! Corrections lie in the range of `I - P`, so the mass that ends in each closed class is kept.

use super::gmres::Gmres;
use super::vectors::{combine, copy, dots, magnitude, norm};

/// The memory for the basis of GMRES, in numbers.
const BASIS_ROOM: usize = 45_000_000;
const MAX_BASIS: usize = 300;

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

/// How long an iteration is kept up.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Patience {
    /// While it is likely to be faster than aggregation.
    Little,
    /// Aggregation has failed.
    Full,
}

impl Patience {
    /// The most applications of the operator in one round.
    pub(super) fn steps(self) -> usize {
        if self == Self::Little { 300 } else { 3000 }
    }
}

/// An iteration under way. It begins with the method that suits the cost, and turns to GMRES if BiCGStab fails.
pub(super) struct Krylov<'a> {
    step: &'a dyn Fn(&mut [f64]),
    solver: Solver,
    /// The iterate, without the correction that GMRES holds in its basis.
    base: Vec<f64>,
    /// The iterate at the last target that was reached.
    pub(super) best: Vec<f64>,
    basis: usize,
    /// The applications of the operator so far.
    pub(super) steps: usize,
}

enum Solver {
    Gmres(Gmres),
    Stabilized(Stabilized),
}

/// Sets `image` to `vector (I - P)`.
fn apply(step: &dyn Fn(&mut [f64]), vector: &[f64], image: &mut [f64]) {
    copy(vector, image);
    step(image);
    combine(image, -1.0, &[1.0], &[vector]);
}

/// The residual `vector (P - I)`.
pub(super) fn defect(step: &dyn Fn(&mut [f64]), vector: &[f64]) -> Vec<f64> {
    let mut residual = vector.to_vec();
    step(&mut residual);
    combine(&mut residual, 1.0, &[-1.0], &[vector]);
    residual
}

impl<'a> Krylov<'a> {
    pub(super) fn new(step: &'a dyn Fn(&mut [f64]), cost: Cost, start: Vec<f64>) -> Self {
        let (basis, residual) = ((BASIS_ROOM / start.len()).clamp(8, MAX_BASIS), defect(step, &start));
        // GMRES needs the fewest steps, but only if it need not begin anew.
        let solver = match cost == Cost::High && basis == MAX_BASIS {
            true => Solver::Gmres(Gmres::new(residual)),
            false => Solver::Stabilized(Stabilized::new(residual)),
        };
        Self { step, solver, base: start.clone(), best: start, basis, steps: 0 }
    }

    /// The Euclidean length of the residual, as the recurrences have it.
    pub(super) fn residual(&self) -> f64 {
        match &self.solver {
            Solver::Gmres(gmres) => gmres.residual(),
            Solver::Stabilized(stabilized) => stabilized.length,
        }
    }

    /// The sum of the absolute values of the residual of [`Krylov::best`].
    pub(super) fn residual_sum(&self) -> f64 {
        match &self.solver {
            Solver::Gmres(_) => magnitude(&defect(self.step, &self.best)),
            Solver::Stabilized(stabilized) => magnitude(&stabilized.residual),
        }
    }

    /// Begins anew from [`Krylov::best`], with its true residual.
    pub(super) fn restart(&mut self) {
        self.base.clone_from(&self.best);
        self.begin(matches!(self.solver, Solver::Gmres(_)));
    }

    fn begin(&mut self, uses_gmres: bool) {
        // The old vectors are freed before the new ones are made.
        self.solver = Solver::Gmres(Gmres::new(Vec::new()));
        let residual = defect(self.step, &self.base);
        self.solver = if uses_gmres {
            Solver::Gmres(Gmres::new(residual))
        } else {
            Solver::Stabilized(Stabilized::new(residual))
        };
    }

    /// Brings the residual to `target`, or near the `floor` that rounding sets. Returns whether that succeeded.
    pub(super) fn reach(&mut self, target: f64, floor: f64, patience: Patience) -> bool {
        let (count, step) = (std::cell::Cell::new(0), self.step);
        let counted = |vector: &[f64], image: &mut [f64]| {
            count.set(count.get() + 1);
            apply(step, vector, image);
        };
        let is_near_floor = |residual: f64| residual <= 64.0 * floor;
        while self.residual() > target && self.residual().is_finite() && count.get() <= patience.steps() {
            let is_spent = match &mut self.solver {
                Solver::Stabilized(stabilized) => !stabilized.step(&counted, &mut self.base),
                Solver::Gmres(gmres) => {
                    let image = |vector: &[f64]| {
                        let mut image = vec![0.0; vector.len()];
                        counted(vector, &mut image);
                        image
                    };
                    gmres.advance(image, target, self.basis);
                    true
                }
            };
            if is_spent && is_near_floor(self.residual()) {
                break;
            }
            if is_spent && self.residual() > target && self.residual().is_finite() {
                if let Solver::Gmres(gmres) = &self.solver {
                    gmres.add_solution(&mut self.base);
                }
                count.set(count.get() + 1);
                self.begin(matches!(self.solver, Solver::Gmres(_)));
            }
        }
        self.steps += count.get();
        let has_reached = self.residual() <= target || is_near_floor(self.residual());
        match &self.solver {
            Solver::Stabilized(_) if has_reached => self.best.clone_from(&self.base),
            Solver::Gmres(gmres) if has_reached => {
                self.best.clone_from(&self.base);
                gmres.add_solution(&mut self.best);
            }
            Solver::Stabilized(own) if patience == Patience::Full || !own.length.is_finite() => {
                self.base.clone_from(&self.best);
                self.begin(true);
                return self.reach(target, floor, patience);
            }
            _ => {}
        }
        has_reached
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
