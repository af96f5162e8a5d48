//! The generator of random numbers.

/// Each run has a generator of its own, so results do not depend on how runs are spread over threads.
pub(super) type Random = rand_xoshiro::Xoshiro256PlusPlus;
