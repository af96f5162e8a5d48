//! The long run of a net of M/G/1 type without a cut: one place repeats, and each step down is a regeneration that lands
//! in the same phases. This is the argument of Pollaczek and Khinchine, for any such net. Where the landing varies, it
//! holds up to a term that falls geometrically with the level from which the net is folded.
//!
//! `moments` solves the folded spaces of `statespace` and finds the means of the rewards, and `solve` chooses the arithmetic.

mod moments;

mod solve;

pub(crate) use solve::{RepeatingPlace, solve_repeating};
