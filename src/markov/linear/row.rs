//! The rows of a sparse matrix, over any kind of number.

/// The successors of one state, with positive probabilities or rates. A successor may appear more than once.
pub(crate) type Row<S> = Vec<(usize, S)>;
