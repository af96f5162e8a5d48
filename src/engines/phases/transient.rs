//! Chooses between squaring and uniformization for the transient of a CTMC in double precision.

use crate::Result;
use crate::engines::mrp::{MAX_SQUARED, Mrp, Nesting, STEP_ROUNDING};
use crate::engines::request::Request;
use crate::solution::Transient;

/// How many times faster a product is in a dense matrix of doubles than in a step of uniformization.
const DENSE_GAIN: f64 = 20.0;
/// Squaring keeps the digits of rare states, so it is preferred while it takes no more products than this.
const NEGLIGIBLE_WORK: f64 = 1e7;

impl Mrp {
    /// Squaring is taken if it is cheaper, or if uniformization would add up too much rounding.
    pub(super) fn transient_of_chain(&self, nesting: &Nesting, request: &Request<'_>) -> Result<Transient> {
        if self.space.len() <= MAX_SQUARED {
            let size = self.chain_size(request);
            let is_too_rounded = STEP_ROUNDING * size.steps > request.options.epsilon;
            if size.of_squaring(DENSE_GAIN) <= (size.steps * size.entries).max(NEGLIGIBLE_WORK) || is_too_rounded {
                return self.transient_by_squaring(nesting, request);
            }
        }
        self.transient_by_uniformization(request)
    }
}
