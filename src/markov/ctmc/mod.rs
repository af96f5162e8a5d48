//! Finite Markov chains, in continuous time or embedded in a Markov regenerative process.
//!
//! The long run comes from state elimination (`long_run`) or, where that would fill the matrix in, from a Krylov
//! iteration (`by_krylov`) or multilevel aggregation (`by_aggregation`). The transient comes from `uniformization` or,
//! for a small stiff chain, from `squaring`.

mod aggregation;
pub(super) mod balance;
pub(super) mod by_aggregation;
pub(super) mod by_krylov;
pub(super) mod chain;
mod elimination;
pub(super) mod gauss_seidel;
pub(super) mod long_run;
pub(super) mod operations;
pub(super) mod squaring;
pub(crate) mod uniformization;

#[cfg(test)]
mod tests;
