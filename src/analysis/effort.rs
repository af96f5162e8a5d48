//! The embeddings of a phased delay net, and what each costs.

use std::fmt;

/// At which regenerations the embedded chain observes a net with discrete delays (Jones and Ciardo). The choice changes
/// the work, but not the result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Embedding {
    /// A closed form if that is cheap, and an iteration if the net is large. Else `E0` and `E3` take turns, with
    /// growing budgets, so the work is within a constant factor of that of the better.
    #[default]
    Auto,
    /// At every tick, and at every firing while no clock runs.
    E0,
    /// As `E0`, but a stretch without a clock is one period.
    E1,
    /// As `E0`, but not at the ticks at which nothing fires.
    E2,
    /// With the eliminations of both `E1` and `E2`.
    E3,
}

impl fmt::Display for Embedding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// The work of an embedding, as counted in the run. An operation is one multiplication, division or addition in an
/// elimination, or one product in uniformization.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Effort {
    /// The embedding that was built.
    pub embedding: Embedding,
    /// The entries of the embedded chain.
    pub nonzeros: u64,
    /// The operations that solved it. It is solved directly, without iterations.
    pub embedded_operations: u64,
    /// The periods that begin with a running clock and exponential activity.
    pub subordinate_solutions: u64,
    /// The operations in those.
    pub subordinate_operations: u64,
    /// The stretches without a clock that were solved as absorbing chains.
    pub absorbing_solutions: u64,
    /// The operations in those.
    pub absorbing_operations: u64,
}

impl Effort {
    /// The operations of all three kinds.
    pub fn operations(&self) -> u64 {
        self.embedded_operations + self.subordinate_operations + self.absorbing_operations
    }

    pub(crate) fn add(&mut self, period: &Self) {
        self.subordinate_solutions += period.subordinate_solutions;
        self.subordinate_operations += period.subordinate_operations;
        self.absorbing_solutions += period.absorbing_solutions;
        self.absorbing_operations += period.absorbing_operations;
    }
}
