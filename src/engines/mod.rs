//! A folder for each method, and `mrp` for what they share. Engines do not know each other: all implement
//! [`engine::Engine`], and the plan in `query` chooses among them.

pub(crate) mod classes;
pub(crate) mod engine;
pub(crate) mod galerkin;
pub(crate) mod laplace;
pub(crate) mod measures;
pub(crate) mod mrp;
pub(crate) mod passage;
pub(crate) mod pdpn;
pub(crate) mod phases;
pub(crate) mod problem;
pub(crate) mod renewal;
pub(crate) mod request;
pub(crate) mod simulation;
pub(crate) mod stationary;
pub(crate) mod supplementary;
