//! The time until something happens.
//!
//! - `posing` checks the query, and gives the engines finite nets that stop at its end.
//! - `open_nets` finds the moments where a place is unbounded.
//! - `quantiles` inverts the distribution function, and `answer` puts everything together.

mod answer;
mod open_nets;
mod posing;
mod quantiles;
