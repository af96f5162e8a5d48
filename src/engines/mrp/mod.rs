//! What the engines share: the theory of Markov regenerative processes (German and Telek; Bobbio and Telek).
//!
//! General timers run one at a time, or nested in each other's pauses, beside any amount of exponential activity. A
//! phase-type net is the case of no general timer, and a phased delay net that of one clock. State classes find their
//! own kernels, and use only the solvers.
//!
//! Each folder uses only those before it:
//! - `subordinated`: the subordinated chains and their activity cycles.
//! - `rewards`: the columns of a local kernel, and the results that they make.
//! - `steady`: the embedded chain and the long run.
//! - `kernels`: the local and the global kernel.
//! - `formulas`: the long run and the kernels in symbolic parameters.
//! - `moments`: arithmetic with an infinitesimal.
//! - `repeating`: the long run with an unbounded place.
//! - `transient`: the solvers over time.
//! - `passage`: the moments of a passage, and transients that start in the long run.

mod formulas;
mod kernels;
mod moments;
mod passage;
mod process;
pub(crate) mod queries;
mod repeating;
mod rewards;
mod steady;
mod subordinated;
mod transient;

pub(crate) use kernels::numeric_transforms::TransformEvaluator;
pub(crate) use kernels::renewal_process::ExactProcess;
pub(crate) use process::Mrp;
pub(crate) use repeating::{RepeatingPlace, solve_repeating};
pub(crate) use rewards::columns::{KernelColumns, RewardStructure};
pub(crate) use rewards::rates::expiry_counts;
pub(crate) use steady::direct::{FEW_STATES, elimination_limit};
pub(crate) use steady::embedded_chain::{EmbeddedChain, RegenerationRates, ScaledValue};
pub(crate) use steady::time_left::{FittedIntensity, WeightedIntensities, time_left};
pub(crate) use subordinated::activity_cycles::{ASSERTED_ERROR, EmbeddedKind};
pub(crate) use subordinated::chain::uniform_rate;
pub(crate) use subordinated::floating::{FloatAlgebra, is_deep_enough};
pub(crate) use subordinated::lifetime::{Lifetime, common_break, is_singular, is_smooth, poisson_at};
pub(crate) use subordinated::mixture::double_weights;
pub(crate) use subordinated::timer_stacks::{Nesting, TimerStack};
pub(crate) use transient::closed_form::solve_exactly;
pub(crate) use transient::matrix_exponential::{MAX_SQUARED, STEP_ROUNDING};
pub(crate) use transient::renewal_equation::solve_numerically;
