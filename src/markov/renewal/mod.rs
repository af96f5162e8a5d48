//! The Markov renewal equation `V = E + K * V`, eq. (22) of German and Telek, solved forward in time for one initial
//! vector.
//!
//! With `K` the global kernel, the measure `u` of regenerations satisfies `u = start + u * K`, and a reward with the
//! local kernel `E` is `u * E`. Impulses of `u` are carried at exact times. Its density is a polynomial on each cell of
//! an adaptive mesh that passes through the times where it is not smooth.
//!
//! If the approximation leaves the residual `r`, a reward is off by `r` convolved with the true solution, which never
//! exceeds the greatest reward. So the integral of `|r|` bounds the error in a probability, and steers the mesh. The
//! residual is sampled, and a peak between the samples shows in the balance of the mass in each cell. The rounding of
//! the kernels is a residual too, in proportion to the number of regenerations.

mod discontinuities;
mod equation;
mod exact;
mod history;
pub(crate) mod legendre;
mod solution;
mod stepper;
pub(super) mod table;
pub(super) mod time;

pub(crate) use equation::{Kernel, Measures, RenewalEquation, reach};
pub(crate) use exact::{ExactKernel, closed_form, instant_cycle, is_acyclic};
pub(crate) use solution::{RenewalSolution, RewardsAtTime};
pub(crate) use stepper::too_rounded;
