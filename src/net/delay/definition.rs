//! The form in which a family of delays is defined: how it is written, what kind it is, and how its arguments are
//! checked and become a law.

use super::Law;
use super::analytic::{AnalyticFamily, GreatSpnForm};
use crate::number::Rational;
use crate::symbolic::Segment;
use crate::{Error, Result};

/// The most stages of an Erlang delay, and the most steps of a discrete one. The sum of two such counts fits a `u32`.
const MAX_COUNT: u32 = 100_000_000;

#[derive(Clone, Copy)]
pub(super) struct FamilyDefinition {
    /// How the family is written, such as `uniform(a, b)`. It begins with the name.
    pub(super) usage: &'static str,
    pub(super) signature: Signature,
    pub(super) class: DelayClass,
    /// The position of an argument that decides the number of phases, and so may not depend on the marking.
    pub(super) constant_argument: Option<usize>,
    /// Whether a running timer takes its rates or probabilities from the present marking. Otherwise all the arguments
    /// are fixed when the timer is sampled.
    pub(super) follows_marking: bool,
    /// Whether it is continuous phase-type, and may start in one of several phases.
    pub(super) has_random_first_phase: bool,
    /// Whether some arguments give a density that is no power series at 0.
    pub(super) may_be_rough_at_zero: bool,
    /// Its name in GreatSPN. A family without one is exported as a density, if that is an expolynomial.
    pub(super) greatspn: Option<GreatSpnForm>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum DelayClass {
    /// The time to absorption of a continuous-time Markov chain.
    PhaseType,
    /// A whole number of basic steps.
    Discrete,
    /// Any other, including the deterministic ones.
    General,
}

pub(super) type RationalMatrix = Vec<Vec<Rational>>;
type LawAndNote = (Law, Option<String>);

/// The arguments that a family takes, with the function that checks their values and makes the law.
#[derive(Clone, Copy)]
pub(super) enum Signature {
    /// As many numbers as the usage shows.
    Numbers(LastNumber, fn(&Numbers<'_>) -> Result<Law>),
    /// As `Numbers`, with the checks of an analytic family.
    Analytic(AnalyticFamily),
    /// As many lists of numbers as the usage shows.
    Lists(fn(&[Vec<Rational>]) -> Result<Law>),
    /// The initial vector and the matrix of an absorbing chain. The function also gets the basic step.
    Chain(fn(Vec<Rational>, RationalMatrix, &Rational) -> Result<Law>),
    /// One or more pieces of a density. The function also returns a note if it had to scale them to mass 1.
    Pieces(fn(Vec<Segment>) -> Result<LawAndNote>),
}

/// What the last number of a signature may be. If it is absent or infinite, [`Numbers::values`] lacks it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum LastNumber {
    Required,
    Optional,
    MayBeInfinite,
}

impl FamilyDefinition {
    /// A definition with the usual facts of its class.
    pub(super) const fn new(usage: &'static str, class: DelayClass, signature: Signature) -> Self {
        Self {
            usage,
            signature,
            class,
            constant_argument: None,
            follows_marking: matches!(class, DelayClass::PhaseType),
            has_random_first_phase: false,
            may_be_rough_at_zero: false,
            greatspn: None,
        }
    }

    pub(super) fn analytic(family: AnalyticFamily) -> Self {
        let facts = family.facts();
        Self {
            may_be_rough_at_zero: facts.may_be_rough_at_zero,
            greatspn: facts.greatspn,
            ..Self::new(facts.usage, DelayClass::General, Signature::Analytic(family))
        }
    }

    pub(super) fn name(&self) -> &'static str {
        self.usage.split_once('(').map_or(self.usage, |(name, _)| name)
    }

    /// The number of arguments that the usage shows.
    pub(super) fn arity(&self) -> usize {
        self.usage.matches(['(', ',']).count()
    }
}

/// The values of the arguments of a family that takes plain numbers.
pub(super) struct Numbers<'a> {
    pub(super) definition: &'a FamilyDefinition,
    pub(super) values: &'a [Rational],
    /// The basic step of the net.
    pub(super) step: &'a Rational,
}

impl Numbers<'_> {
    /// The error for values that do not meet a demand, such as `rate >= 0`.
    pub(super) fn unmet(&self, demand: &str) -> Error {
        let listed = self.values.iter().map(Rational::to_string).collect::<Vec<_>>().join(", ");
        let (usage, name) = (self.definition.usage, self.definition.name());
        Error::invalid(format!("`{usage}` needs {demand}, but has {name}({listed})"))
    }

    pub(super) fn require(&self, holds: bool, demand: &str) -> Result<()> {
        if holds { Ok(()) } else { Err(self.unmet(demand)) }
    }

    /// The argument at a position as a number of stages or steps, which must be at least `least`.
    pub(super) fn count(&self, position: usize, least: u32) -> Result<u32> {
        let count = self.values[position].to_i64().and_then(|count| u32::try_from(count).ok());
        count
            .filter(|count| (least..=MAX_COUNT).contains(count))
            .ok_or_else(|| self.unmet(&format!("a whole number from {least} to {MAX_COUNT}")))
    }
}
