//! The family of the marking process, from the state classes or from their graph.

use super::memory::classify_memory;
use super::periods::Periods;
use super::recurrence::Recurrence;
use crate::Result;
use crate::net::{Net, Reachability};
use crate::number::Exact;
use crate::solution::{Options, Process};

/// The family of a net whose trees are complete.
pub(super) fn process_of_periods(periods: &Periods<Exact>) -> Process {
    let stays = periods.periods.iter().flat_map(|period| &period.stays);
    let mut patterns = stays.map(|(state, _)| periods.space.pattern_of(*state));
    if patterns.clone().all(|pattern| pattern.clocks.is_empty()) {
        Process::Markov
    } else if patterns.all(|pattern| pattern.clocks.iter().all(|clock| clock.start == pattern.entry)) {
        Process::SemiMarkov
    } else {
        Process::BoundedMemory
    }
}

/// The family of any net whose timers do not pause, and its number of markings in which time passes. Which firings can
/// follow each other depends only on the supports of the delays, so the state class graph tells this even where the
/// densities are out of reach.
pub(crate) fn process_of(net: &Net, options: &Options) -> Result<(Process, usize)> {
    let net = &net.with_simple_densities();
    let cycle = match classify_memory(net, options)? {
        Ok(found) => return Ok(found),
        Err(cycle) => cycle,
    };
    let recurrence = Recurrence::new(Reachability::new(net, options.max_states), options)?;
    let regenerates = recurrence.require_regenerations(&cycle).is_ok();
    Ok((if regenerates { Process::Regenerative } else { Process::General }, recurrence.tangible.len()))
}
