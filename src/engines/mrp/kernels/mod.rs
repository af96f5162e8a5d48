//! The local kernel E and the global kernel K of the Markov regenerative process (section 4 of German and Telek): as
//! functions of time, as Laplace transforms, and as the matrices that are their limits.

mod closed_transforms;
mod exact;
mod matrices;
pub(super) mod numeric;
pub(super) mod numeric_transforms;
pub(super) mod renewal_graph;
pub(super) mod renewal_process;
