//! State classes whose bounds, rates and weights are formulas in symbolic parameters.
//!
//! As in the rest of this method, a density is over instants, and lacks the survival functions of the running timers.
//! Firings of exponential and phase-type transitions that leave all general timers running do not end a class here. They
//! form a Markov chain, whose matrix exponential is a factor of the density. So such firings may form cycles, and a net
//! without general timers is one class.
//!
//! - `states` has the discrete part, and `explorer` the densities.
//! - `periods` gives the kernels, and from them the steady state and a passage.
//! - `transient` and `equilibrium` give functions of the time, and of the times left.

mod equilibrium;
mod explorer;
mod periods;
mod states;
mod transient;

pub(crate) use equilibrium::symbolic_equilibrium;
pub(super) use periods::{add_passage_formulas, symbolic_kernels, symbolic_steady};
pub(crate) use transient::transient_formulas;
