//! One move of a net, as far as the marking and the set of timers go.

use super::{Law, MarkingId, Reachability, Situation, TransitionId};
use crate::Result;
use crate::number::Rational;

/// How far one move goes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stride {
    /// On until time passes.
    Instant,
    /// One firing, as in the papers. If immediate firings then loop, on until time passes, so trees stay finite.
    Firing,
}

pub(crate) struct Outcome {
    /// The first transition that fired, if the stride tells.
    pub(crate) fired: Option<TransitionId>,
    pub(crate) situation: Situation,
    pub(crate) chance: Rational,
}

#[derive(Default)]
pub(crate) struct Advance {
    pub(crate) outcomes: Vec<Outcome>,
    /// The expected number of firings of a transition from a marking, in a stride of an instant.
    pub(crate) firings: Vec<(MarkingId, TransitionId, Rational)>,
}

/// The enabled exponential transitions that can fire, with their rates.
pub(crate) fn exponentials(graph: &Reachability, marking: MarkingId) -> Vec<(TransitionId, Rational)> {
    let rate = |&(transition, law): &(TransitionId, _)| match graph.law(law) {
        Law::Exponential(rate) if rate.is_positive() => Some((transition, rate.clone())),
        _ => None,
    };
    graph.enabled(marking).iter().filter_map(rate).collect()
}

/// Fires the exponential transition if there is one, and else the timers that are due.
pub(crate) fn advance(
    graph: &mut Reachability,
    from: &Situation,
    exponential: Option<TransitionId>,
    stride: Stride,
) -> Result<Advance> {
    let firsts = exponential.map_or_else(|| graph.choices(from), |transition| Ok(vec![(transition, Rational::ONE)]))?;
    let mut result = Advance::default();
    for (transition, chance) in firsts {
        let next = graph.step(from, transition)?;
        let fired = (stride == Stride::Firing).then_some(transition);
        result.firings.push((from.marking, transition, chance.clone()));
        arrive(graph, next, stride, &mut result, fired, &chance)?;
    }
    Ok(result)
}

/// Where the net is at time 0.
pub(crate) fn start(graph: &mut Reachability, stride: Stride) -> Result<Advance> {
    let initial = graph.initial()?;
    start_from(graph, initial, stride)
}

pub(crate) fn start_from(graph: &mut Reachability, initial: Situation, stride: Stride) -> Result<Advance> {
    let mut result = Advance::default();
    arrive(graph, initial, stride, &mut result, None, &Rational::ONE)?;
    Ok(result)
}

fn arrive(
    graph: &mut Reachability,
    at: Situation,
    stride: Stride,
    result: &mut Advance,
    fired: Option<TransitionId>,
    chance: &Rational,
) -> Result<()> {
    let settled = if graph.is_at_rest(&at)? { None } else { Some(graph.settle(&at)?) };
    match settled.filter(|settled| stride == Stride::Instant || settled.has_loop) {
        None => result.outcomes.push(Outcome { fired, situation: at, chance: chance.clone() }),
        Some(settled) => {
            let outcomes = settled.outcomes.iter().map(|(situation, share)| Outcome {
                fired,
                situation: situation.clone(),
                chance: chance * share,
            });
            result.outcomes.extend(outcomes);
            result.firings.extend(
                settled.firings.iter().map(|(marking, transition, count)| (*marking, *transition, chance * count)),
            );
        }
    }
    Ok(())
}
