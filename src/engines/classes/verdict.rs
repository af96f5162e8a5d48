//! What state classes can do for a net.

use super::memory::survey;
use super::recurrence::Recurrence;
use crate::Result;
use crate::net::{Net, Reachability};
use crate::solution::{Options, Process};

/// The family of the process, its number of markings in which time passes, and a remark if the trees must be cut.
pub(crate) fn verdict(net: &Net, options: &Options) -> Result<(Process, usize, Option<String>)> {
    let cycle = match survey(net, options)? {
        Ok((process, markings)) => return Ok((process, markings, None)),
        Err(cycle) => cycle,
    };
    let recurrence = Recurrence::new(Reachability::new(net, options.max_states), options)?;
    recurrence.require_regenerations(&cycle)?;
    Ok((
        Process::Regenerative,
        recurrence.lasting.len(),
        Some(format!("with trees cut at a proved bound, since {}", cycle.message())),
    ))
}
