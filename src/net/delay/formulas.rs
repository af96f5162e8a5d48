//! Delays whose arguments are formulas in symbolic parameters: which families allow that, and the formula of each rate
//! and probability among their phases.
//!
//! The arguments of a delay come as one flat list. For `ph` and `dph` with `n` phases, that is the initial vector and
//! then the rows of the matrix: `n (n + 1)` values, so `n` is the integer square root of their number.

use super::{DelayRule, Family};
use crate::error::Span;
use crate::number::{Rational, Scalar};
use crate::symbolic::Fraction;
use crate::{Error, Refusal, Result};

/// A step of a phase-type timer. Continuous phases count from 0, and discrete ones from 1.
#[derive(Clone, Copy)]
pub(crate) enum PhaseStep {
    /// Into this first phase.
    Start(usize),
    /// From one phase to another, or to absorption.
    Move(usize, Option<usize>),
}

/// The refusal of a symbolic parameter that stands in `what`, where its value decides which states there are.
pub(crate) fn changes_state_space(what: &str, span: &Span) -> Error {
    let message = format!("a symbolic parameter stands in {what}, so it changes the state space");
    Error::not_applicable(Refusal::NoClosedForm, message).at(span).with_help("a `Sweep` varies such a parameter")
}

impl DelayRule {
    /// Fails unless the arguments of this delay can be formulas.
    pub(crate) fn require_formulas(&self) -> Result<()> {
        match self.family {
            Family::Const | Family::DUniform => Err(changes_state_space("a number of steps", &self.span)),
            Family::Det | Family::Uniform if self.places.is_empty() => Ok(()),
            family if family.definition().follows_marking => Ok(()),
            _ => {
                let message = "of the general delays, only a `det` or a `uniform` that does not depend on the marking \
                               can be symbolic";
                Err(Error::not_applicable(Refusal::NoClosedForm, message).at(&self.span))
            }
        }
    }

    /// The formulas that decide, by being 0 or not, which steps the timer can take.
    pub(crate) fn structural_formulas(&self, arguments: &[Fraction]) -> Vec<Fraction> {
        let derived = match self.family {
            // The lower bound may be 0 without changing anything.
            Family::Uniform => return vec![arguments[1].clone(), arguments[1].minus(&arguments[0])],
            Family::Geom => vec![Fraction::one().minus(&arguments[0])],
            Family::Ph | Family::Dph => (0..arguments.len().isqrt()).map(|row| self.exit(arguments, row)).collect(),
            _ => Vec::new(),
        };
        [arguments, &derived].concat()
    }

    /// The rate or the probability of a step of the timer.
    pub(crate) fn step_formula(&self, arguments: &[Fraction], step: PhaseStep) -> Result<Fraction> {
        use Family::{Det, Dph, Erlang, Exp, Geom, HyperExp, HypoExp, Ph, Uniform};
        use PhaseStep::{Move, Start};
        let (size, first) = (arguments.len().isqrt(), usize::from(self.family == Dph));
        Ok(match (self.family, self.erlang_stages.map(|stages| Fraction::from(Rational::from(stages))), step) {
            // The rate of an Erlang delay that stands in is its number of stages divided by the mean.
            (Det, Some(stages), _) => stages.over(&arguments[0]),
            (Uniform, Some(stages), _) => stages.plus(&stages).over(&arguments[0].plus(&arguments[1])),
            (Det | Uniform, ..) | (_, Some(_), _) => {
                return Err(changes_state_space("a delay that is counted in steps or stages", &self.span));
            }
            (HyperExp | Ph | Dph, _, Start(phase)) => arguments[phase - first].clone(),
            // The phase of a geometric delay counts down to its next trial, which takes place in phase 1.
            (_, _, Start(_)) | (Geom, _, Move(2.., _)) => Fraction::one(),
            (Geom, _, Move(_, Some(_))) => Fraction::one().minus(&arguments[0]),
            (Exp | Geom, ..) => arguments[0].clone(),
            (Erlang, ..) => arguments[1].clone(),
            (HypoExp, _, Move(phase, _)) => arguments[phase].clone(),
            (HyperExp, _, Move(phase, _)) => arguments[arguments.len() / 2 + phase].clone(),
            (_, _, Move(phase, Some(next))) => arguments[size * (phase - first + 1) + next - first].clone(),
            (_, _, Move(phase, None)) => self.exit(arguments, phase - first),
        })
    }

    /// The rate or the probability of absorption from a row of the matrix: what the row lacks of the sum 0 for `ph`,
    /// and of the sum 1 for `dph`.
    fn exit(&self, arguments: &[Fraction], row: usize) -> Fraction {
        let size = arguments.len().isqrt();
        Fraction::from(Rational::from(self.family == Family::Dph))
            .minus(&Fraction::total(arguments[size * (row + 1)..][..size].iter().cloned()))
    }
}
