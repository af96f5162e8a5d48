//! The long run and the kernels as formulas in symbolic parameters.

pub(super) mod algebra;
mod kernels;
mod steady;
