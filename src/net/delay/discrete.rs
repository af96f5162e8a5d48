//! The discrete phase-type families: each delay is a whole number of basic steps, as in the phased delay Petri nets of
//! Jones and Ciardo, section 2.

use super::definition::DelayClass::Discrete;
use super::definition::{FamilyDefinition, LastNumber, Numbers, RationalMatrix, Signature};
use super::{Law, Phases};
use crate::Result;
use crate::number::Rational;

pub(super) const CONST: FamilyDefinition =
    FamilyDefinition::new("const(steps)", Discrete, Signature::Numbers(LastNumber::Required, constant));

fn constant(numbers: &Numbers<'_>) -> Result<Law> {
    Ok(Law::Fixed(numbers.step * Rational::from(numbers.count(0, 0)?)))
}

pub(super) const GEOM: FamilyDefinition = FamilyDefinition {
    constant_argument: Some(1),
    follows_marking: true,
    ..FamilyDefinition::new("geom(probability, steps)", Discrete, Signature::Numbers(LastNumber::Optional, geometric))
};

fn geometric(numbers: &Numbers<'_>) -> Result<Law> {
    let chance = numbers.values[0].clone();
    numbers.require(!chance.is_negative() && chance <= Rational::ONE, "a probability from 0 to 1")?;
    let steps = if numbers.values.len() == 1 { 1 } else { numbers.count(1, 1)? };
    Ok(Law::Geometric { chance, steps, step: numbers.step.clone() })
}

pub(super) const DUNIFORM: FamilyDefinition =
    FamilyDefinition::new("duniform(low, high)", Discrete, Signature::Numbers(LastNumber::Required, discrete_uniform));

fn discrete_uniform(numbers: &Numbers<'_>) -> Result<Law> {
    numbers.require(numbers.values.is_sorted(), "low <= high")?;
    let (low, high, step) = (numbers.count(0, 0)?, numbers.count(1, 0)?, numbers.step.clone());
    Ok(if low == high { Law::Fixed(step * Rational::from(low)) } else { Law::DiscreteUniform { low, high, step } })
}

pub(super) const DPH: FamilyDefinition = FamilyDefinition {
    follows_marking: true,
    ..FamilyDefinition::new("dph([initial], [[substochastic]])", Discrete, Signature::Chain(discrete_phases))
};

fn discrete_phases(initial: Vec<Rational>, matrix: RationalMatrix, step: &Rational) -> Result<Law> {
    Ok(Law::DiscretePhases { phases: Phases::from_substochastic(initial, matrix)?, step: step.clone() })
}
