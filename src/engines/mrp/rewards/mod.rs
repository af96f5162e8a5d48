//! The columns of a local kernel, which are rewards and markings, and the way from their values to a result with
//! errors.

pub(super) mod columns;
mod estimates;
pub(super) mod rates;
