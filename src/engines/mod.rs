//! A folder for each method, and `mrp` for what they share. Engines do not know each other.

pub(crate) mod classes;
pub(crate) mod laplace;
pub(crate) mod measures;
pub(crate) mod mrp;
pub(crate) mod pdpn;
pub(crate) mod request;
pub(crate) mod simulation;
pub(crate) mod supplementary;
