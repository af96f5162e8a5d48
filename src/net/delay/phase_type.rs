//! The continuous phase-type families: each delay is the time to absorption of a continuous-time Markov chain. A net
//! with only these is the PHSPN of Bobbio and Telek, section 3.3.

use super::definition::DelayClass::PhaseType;
use super::definition::{FamilyDefinition, LastNumber, Numbers, Signature};
use super::{Law, Phases};
use crate::Result;

pub(super) const EXP: FamilyDefinition =
    FamilyDefinition::new("exp(rate)", PhaseType, Signature::Numbers(LastNumber::Required, exponential));

fn exponential(numbers: &Numbers<'_>) -> Result<Law> {
    let rate = &numbers.values[0];
    numbers.require(!rate.is_negative(), "rate >= 0")?;
    Ok(Law::Exponential(rate.clone()))
}

pub(super) const ERLANG: FamilyDefinition = FamilyDefinition {
    constant_argument: Some(0),
    greatspn: Some(("Erlang", &[1, 0])),
    ..FamilyDefinition::new("erlang(stages, rate)", PhaseType, Signature::Numbers(LastNumber::Required, erlang))
};

fn erlang(numbers: &Numbers<'_>) -> Result<Law> {
    let rate = numbers.values[1].clone();
    numbers.require(!rate.is_negative(), "rate >= 0")?;
    Ok(match numbers.count(0, 1)? {
        1 => Law::Exponential(rate),
        stages => Law::Erlang { stages, rate },
    })
}

pub(super) const HYPOEXP: FamilyDefinition = FamilyDefinition::new(
    "hypoexp([rates])",
    PhaseType,
    Signature::Lists(|lists| Phases::in_series(&lists[0]).map(simplest)),
);

pub(super) const HYPEREXP: FamilyDefinition = FamilyDefinition {
    has_random_first_phase: true,
    ..FamilyDefinition::new(
        "hyperexp([probabilities], [rates])",
        PhaseType,
        Signature::Lists(|lists| Phases::in_parallel(&lists[0], &lists[1]).map(simplest)),
    )
};

pub(super) const PH: FamilyDefinition = FamilyDefinition {
    has_random_first_phase: true,
    ..FamilyDefinition::new(
        "ph([initial], [[subgenerator]])",
        PhaseType,
        Signature::Chain(|initial, matrix, _| Phases::from_subgenerator(initial, matrix).map(simplest)),
    )
};

/// A single phase is an exponential delay.
fn simplest(phases: Phases) -> Law {
    match &phases.exits[..] {
        [rate] => Law::Exponential(rate.clone()),
        _ => Law::Phases(phases),
    }
}
