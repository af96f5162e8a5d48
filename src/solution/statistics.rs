//! How much an analysis built, and the work that it counted.

use super::method::Embedding;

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

/// How much an analysis built.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Statistics {
    pub(crate) markings: usize,
    pub(crate) states: usize,
    pub(crate) embedded: usize,
    pub(crate) runs: u64,
    pub(crate) events: u64,
    pub(crate) effort: Option<Effort>,
}

impl Statistics {
    /// The number of markings in which time passes.
    pub fn markings(&self) -> usize {
        self.markings
    }

    /// The number of states or state classes that the method built.
    pub fn states(&self) -> usize {
        self.states
    }

    /// The number of states of the embedded chain.
    pub fn embedded(&self) -> usize {
        self.embedded
    }

    /// The work of an embedding, if one was built.
    pub fn effort(&self) -> Option<Effort> {
        self.effort
    }

    /// The number of runs of a simulation.
    pub fn runs(&self) -> u64 {
        self.runs
    }

    /// The number of firings and changes of phase in those runs.
    pub fn events(&self) -> u64 {
        self.events
    }
}
