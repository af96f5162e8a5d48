//! Krylov methods for `x = x P`, where the operator `P` is only applied.
//!
//! BiCGStab (van der Vorst) or GMRES (Saad and Schultz) solves `d (I - P) = x (P - I)` for a correction `d` of the iterate
//! `x`. Corrections lie in the range of `I - P`, so the mass that ends in each closed class is kept.

use super::gmres::Gmres;
use super::vectors::{combine, copy, dots, norm, sum_norm};
use crate::Result;

/// Multiplies a vector by `P` in place. It fails only if the work is interrupted.
pub(crate) type StepOperator<'a> = &'a dyn Fn(&mut [f64]) -> Result<()>;

/// The most numbers in the basis of GMRES: 360 MB.
const BASIS_ROOM: usize = 45_000_000;
/// With more vectors than this, keeping the basis orthogonal costs more than a restart does.
const MAX_BASIS: usize = 300;
/// A residual within this factor of the one that rounding leaves counts as converged, since the last steps towards that
/// floor are slow and erratic.
pub(super) const NEAR_FLOOR: f64 = 64.0;

/// What an application of the operator costs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum OperatorCost {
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
    /// For as long as it may still converge, because aggregation has failed.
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
    step: StepOperator<'a>,
    method: KrylovMethod,
    /// The iterate, without the correction that GMRES holds in its basis.
    base: Vec<f64>,
    /// The iterate at the last target that was reached.
    pub(super) best: Vec<f64>,
    /// The number of steps after which GMRES restarts.
    basis: usize,
    /// The applications of the operator so far.
    pub(super) steps: usize,
}

enum KrylovMethod {
    Gmres(Gmres),
    BiCgStab(BiCgStab),
}

/// Sets `image` to `vector (I - P)`.
fn apply(step: StepOperator<'_>, vector: &[f64], image: &mut [f64]) -> Result<()> {
    copy(vector, image);
    step(image)?;
    combine(image, -1.0, &[1.0], &[vector]);
    Ok(())
}

/// The residual `vector (P - I)`.
pub(super) fn true_residual(step: StepOperator<'_>, vector: &[f64]) -> Result<Vec<f64>> {
    let mut residual = vector.to_vec();
    step(&mut residual)?;
    combine(&mut residual, 1.0, &[-1.0], &[vector]);
    Ok(residual)
}

impl<'a> Krylov<'a> {
    pub(super) fn new(step: StepOperator<'a>, cost: OperatorCost, start: Vec<f64>) -> Result<Self> {
        let (basis, residual) = ((BASIS_ROOM / start.len()).clamp(8, MAX_BASIS), true_residual(step, &start)?);
        // GMRES needs the fewest steps, but only if it need not begin anew.
        let method = match cost == OperatorCost::High && basis == MAX_BASIS {
            true => KrylovMethod::Gmres(Gmres::new(residual)),
            false => KrylovMethod::BiCgStab(BiCgStab::new(residual)),
        };
        Ok(Self { step, method, base: start.clone(), best: start, basis, steps: 0 })
    }

    /// The Euclidean length of the residual, as the recurrences have it.
    pub(super) fn residual(&self) -> f64 {
        match &self.method {
            KrylovMethod::Gmres(gmres) => gmres.residual(),
            KrylovMethod::BiCgStab(bicgstab) => bicgstab.length,
        }
    }

    /// The sum of the absolute values of the residual of [`Krylov::best`].
    pub(super) fn residual_sum(&self) -> Result<f64> {
        Ok(match &self.method {
            KrylovMethod::Gmres(_) => sum_norm(&true_residual(self.step, &self.best)?),
            KrylovMethod::BiCgStab(bicgstab) => sum_norm(&bicgstab.residual),
        })
    }

    /// Begins anew from [`Krylov::best`], with its true residual.
    pub(super) fn restart(&mut self) -> Result<()> {
        self.base.clone_from(&self.best);
        self.restart_from_base()
    }

    fn restart_from_base(&mut self) -> Result<()> {
        let uses_gmres = matches!(self.method, KrylovMethod::Gmres(_));
        // The old vectors are freed before the new ones are made.
        self.method = KrylovMethod::Gmres(Gmres::new(Vec::new()));
        let residual = true_residual(self.step, &self.base)?;
        self.method = if uses_gmres {
            KrylovMethod::Gmres(Gmres::new(residual))
        } else {
            KrylovMethod::BiCgStab(BiCgStab::new(residual))
        };
        Ok(())
    }

    /// Brings the residual to `target`, or near the `floor` that rounding sets. Returns whether that succeeded.
    pub(super) fn reach(&mut self, target: f64, floor: f64, patience: Patience) -> Result<bool> {
        let (count, step) = (std::cell::Cell::new(0), self.step);
        let counted = |vector: &[f64], image: &mut [f64]| {
            count.set(count.get() + 1);
            apply(step, vector, image)
        };
        let is_near_floor = |residual: f64| residual <= NEAR_FLOOR * floor;
        while self.residual() > target && self.residual().is_finite() && count.get() <= patience.steps() {
            let needs_restart = match &mut self.method {
                KrylovMethod::BiCgStab(bicgstab) => !bicgstab.step(&counted, &mut self.base)?,
                KrylovMethod::Gmres(gmres) => {
                    let image = |vector: &[f64]| {
                        let mut image = vec![0.0; vector.len()];
                        counted(vector, &mut image).map(|()| image)
                    };
                    gmres.advance(image, target, self.basis)?;
                    true
                }
            };
            if needs_restart && is_near_floor(self.residual()) {
                break;
            }
            if needs_restart && self.residual() > target && self.residual().is_finite() {
                if let KrylovMethod::Gmres(gmres) = &self.method {
                    gmres.add_solution(&mut self.base);
                }
                count.set(count.get() + 1);
                self.restart_from_base()?;
            }
        }
        self.steps += count.get();
        let has_reached = self.residual() <= target || is_near_floor(self.residual());
        match &self.method {
            KrylovMethod::BiCgStab(_) if has_reached => self.best.clone_from(&self.base),
            KrylovMethod::Gmres(gmres) if has_reached => {
                self.best.clone_from(&self.base);
                gmres.add_solution(&mut self.best);
            }
            KrylovMethod::BiCgStab(bicgstab) if patience == Patience::Full || !bicgstab.length.is_finite() => {
                self.method = KrylovMethod::Gmres(Gmres::new(Vec::new()));
                self.restart()?;
                return self.reach(target, floor, patience);
            }
            _ => {}
        }
        Ok(has_reached)
    }
}

/// Van der Vorst's BiCGStab.
struct BiCgStab {
    residual: Vec<f64>,
    length: f64,
    /// The shadow residual, which is the first residual.
    shadow: Vec<f64>,
    direction: Vec<f64>,
    /// The product of the residual with the shadow residual, usually called rho.
    overlap: f64,
    /// Room for the images of the direction and of the residual.
    images: [Vec<f64>; 2],
}

impl BiCgStab {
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

    /// Improves the solution. Returns `false` if the recurrence has broken down.
    fn step(&mut self, apply: &impl Fn(&[f64], &mut [f64]) -> Result<()>, solution: &mut [f64]) -> Result<bool> {
        let [image, smoothed] = &mut self.images;
        apply(&self.direction, image)?;
        let alpha = self.overlap / dots(image, &[&self.shadow])[0];
        if !alpha.is_finite() || alpha == 0.0 {
            self.length = f64::INFINITY;
            return Ok(false);
        }
        combine(&mut self.residual, 1.0, &[-alpha], &[&*image]);
        apply(&self.residual, smoothed)?;
        let products = dots(smoothed, &[&self.residual, &*smoothed]);
        let omega = if products[1] > 0.0 { products[0] / products[1] } else { 0.0 };
        combine(solution, 1.0, &[alpha, omega], &[&self.direction, &self.residual]);
        combine(&mut self.residual, 1.0, &[-omega], &[&*smoothed]);
        let products = dots(&self.residual, &[&self.shadow, &self.residual]);
        let beta = products[0] / self.overlap * alpha / omega;
        (self.overlap, self.length) = (products[0], products[1].sqrt());
        combine(&mut self.direction, beta, &[1.0, -beta * omega], &[&self.residual, &*image]);
        Ok(beta.is_finite() && beta != 0.0)
    }
}
