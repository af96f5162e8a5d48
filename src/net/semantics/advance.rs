//! One step of a net, as far as it concerns the marking and which timers there are.

use super::{InstantState, MarkingId, Reachability, Timer};
use crate::Result;
use crate::net::{Law, Shock, TransitionId};
use crate::number::Rational;

/// How far one step goes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum StepLength {
    /// Through all vanishing states, to one in which time passes.
    UntilTangible,
    /// One firing, as in the papers. If immediate firings then loop, the step goes on until time passes, so that trees of
    /// state classes stay finite.
    OneFiring,
}

pub(crate) struct Outcome {
    /// The first transition that fired, if the step is one firing.
    pub(crate) fired: Option<TransitionId>,
    pub(crate) instant_state: InstantState,
    pub(crate) chance: Rational,
}

#[derive(Default)]
pub(crate) struct Successors {
    pub(crate) outcomes: Vec<Outcome>,
    /// The expected number of firings of a transition from a marking, if the step goes to a tangible state.
    pub(crate) firings: Vec<(MarkingId, TransitionId, Rational)>,
}

impl Successors {
    /// The step in which nothing happens.
    pub(crate) fn without_firing(instant_state: InstantState) -> Self {
        Self { outcomes: vec![Outcome { fired: None, instant_state, chance: Rational::ONE }], firings: Vec::new() }
    }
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
    from: &InstantState,
    exponential: Option<TransitionId>,
    length: StepLength,
) -> Result<Successors> {
    let firsts = exponential.map_or_else(|| graph.choices(from), |transition| Ok(vec![(transition, Rational::ONE)]))?;
    let mut result = Successors::default();
    for (transition, chance) in firsts {
        let fired = (length == StepLength::OneFiring).then_some(transition);
        result.firings.push((from.marking, transition, chance.clone()));
        for (next, share) in graph.step(from, transition)? {
            arrive(graph, next, length, &mut result, fired, &(share * &chance))?;
        }
    }
    Ok(result)
}

/// Where the net is at time 0.
pub(crate) fn start(graph: &mut Reachability, length: StepLength) -> Result<Successors> {
    let initial = graph.initial()?;
    let mut result = Successors::default();
    arrive(graph, initial, length, &mut result, None, &Rational::ONE)?;
    Ok(result)
}

/// Where the net is at time 0, if it is found in a marking with these timers and then suffers a shock.
pub(crate) fn start_after(
    graph: &mut Reachability,
    shock: &Shock,
    tokens: &[u32],
    timers: &[Timer],
    length: StepLength,
) -> Result<Successors> {
    let (firing, mut result) = (graph.apply(graph.net().shock(shock, tokens)?)?, Successors::default());
    for (next, chance) in graph.after(timers, &firing)? {
        arrive(graph, next, length, &mut result, None, &chance)?;
    }
    Ok(result)
}

fn arrive(
    graph: &mut Reachability,
    at: InstantState,
    length: StepLength,
    result: &mut Successors,
    fired: Option<TransitionId>,
    chance: &Rational,
) -> Result<()> {
    let settled = if graph.is_at_rest(&at)? { None } else { Some(graph.settle(&at)?) };
    match settled.filter(|settled| length == StepLength::UntilTangible || settled.has_loop) {
        None => result.outcomes.push(Outcome { fired, instant_state: at, chance: chance.clone() }),
        Some(settled) => {
            let outcomes = settled.outcomes.iter().map(|(instant_state, share)| Outcome {
                fired,
                instant_state: instant_state.clone(),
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
