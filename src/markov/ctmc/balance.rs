//! The invariants of a stationary solution: its mass is 1, and as much flows into each state as out of it.

use crate::{Error, ErrorKind, Result};

/// Fails if a solution over `count` states breaks either invariant by more than the `tolerance` that its error allows.
///
/// `flows` gives each `(from, to, flow)`. The imbalance is taken relative to the total flow or, if that is greater, to
/// `scale`: the flow that an error of 1 in a probability could cause.
pub(crate) fn require_balance(
    count: usize,
    mass: f64,
    flows: impl Iterator<Item = (usize, usize, f64)>,
    scale: f64,
    tolerance: f64,
) -> Result<()> {
    let (mut surplus, mut total) = (vec![0.0; count], 0.0);
    for (from, to, flow) in flows {
        total += flow.abs();
        if from != to {
            (surplus[from], surplus[to]) = (surplus[from] - flow, surplus[to] + flow);
        }
    }
    let imbalance = surplus.iter().map(|value| value.abs()).sum::<f64>() / scale.max(total).max(1e-250);
    // The sums of this check are rounded too.
    let allowed = 4.0 * (tolerance + f64::EPSILON * (16.0 + count as f64));
    if (mass - 1.0).abs() <= allowed && imbalance <= allowed {
        return Ok(());
    }
    let message = format!(
        "the solution fails its own check: its probabilities add up to {mass}, and {imbalance:.0e} of its flow is \
         not balanced"
    );
    Err(Error::new(ErrorKind::NotConverged, message)
        .with_help("ask for more `Options::digits`, or try another `Options::method`"))
}
