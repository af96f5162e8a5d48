//! Classifies a phased delay net as isochronous, synchronous or mixed, by how its discrete delays keep to one clock
//! (Jones and Ciardo).

use crate::engines::mrp::Mrp;
use crate::net::Law;
use crate::solution::Synchrony;
use crate::statespace::StateSpace;

/// The class of a net, from states whose only general timer is the clock, or runs just when the clock does. `None` if
/// it has no such timer.
pub(super) fn synchrony(space: &StateSpace) -> Option<Synchrony> {
    let states = 0..space.len();
    let labels = |state: usize| space.edges(state).iter().map(|edge| space.label(edge));
    let class = if !states.clone().all(|state| labels(state).any(|label| label.expiring != 0)) {
        Synchrony::Mixed
    } else if states.flat_map(labels).all(|label| label.expiring != 0 || label.retained != 0) {
        Synchrony::Isochronous
    } else {
        Synchrony::Synchronous
    };
    space.has_generals().then_some(class)
}

/// A bound on the states of the net once each tick is counted, from its states without ticks.
///
/// That needs general timers that are fixed at whole numbers of steps, run one at a time and never pause, since the
/// clock then runs and starts anew just when they do. `None` for any other net.
pub(super) fn states_with_ticks(mrp: &Mrp) -> Option<f64> {
    let nesting = mrp.nesting.as_ref().ok().filter(|nesting| nesting.runs_one_at_a_time())?;
    let mut states = mrp.space.len() as f64;
    for stack in &nesting.stacks[1..] {
        let Law::Fixed(duration) = &mrp.space.laws[stack.law] else { return None };
        let ticks = Some(duration / &mrp.space.net.step).filter(|ticks| ticks.is_integer())?;
        states += (ticks.to_f64() - 1.0) * stack.running.len() as f64;
    }
    Some(states)
}
