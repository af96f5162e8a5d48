//! Linear algebra for large or stiff chains: long vectors, sparse and dense matrices, the strongly connected components
//! of a matrix, its exponential in closed form, Krylov methods, and the acceleration of sequences.
//!
//! Dense matrices of doubles are multiplied and factored by `nalgebra`. What is written here is either generic in the
//! scalar, or parallel with results that do not depend on the number of threads.

pub(super) mod anderson;
pub(super) mod dense;
mod eigenvalues;
pub(super) mod ellpack;
pub(super) mod extrapolation;
pub(super) mod fixed_point;
pub(super) mod gmres;
pub(super) mod graph;
pub(super) mod krylov;
pub(super) mod parametric;
pub(super) mod putzer;
mod row;
pub(super) mod runs;
pub(super) mod sparse;
pub(crate) mod vectors;

pub(crate) use row::Row;
