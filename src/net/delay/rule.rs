//! A delay whose names are resolved, and the law that it has in each marking.

use super::definition::{DelayClass, LastNumber, Numbers, Signature};
use super::{Argument, Delay, Family, Law};
use crate::error::Span;
use crate::net::expression::{Expr, ExprNode, NameScope, Position, Term, expolynomial_of_term};
use crate::number::Rational;
use crate::symbolic::Segment;
use crate::{Error, Result};

/// The delay of a transition as a function of the marking. Its arguments fit the signature of its family.
#[derive(Clone, Debug)]
pub(crate) struct DelayRule {
    pub(crate) family: Family,
    pub(crate) arguments: Vec<Argument<Term>>,
    /// The places that the arguments read.
    pub(crate) places: Vec<usize>,
    pub(crate) span: Span,
    /// The number of stages, if an Erlang delay with the same mean stands in for this one.
    pub(crate) erlang_stages: Option<u32>,
    /// Whether the sampled time may be needed again, so that even a phase-type delay is a general one.
    pub(crate) is_repeated: bool,
}

impl DelayRule {
    /// Resolves the names, and checks all that does not need the values of the arguments.
    pub(crate) fn new(delay: &Delay, scope: &mut NameScope) -> Result<Self> {
        let family = delay.known_family().ok_or_else(|| {
            let (name, known) = (&delay.family.text, Family::all().map(Family::name).collect::<Vec<_>>());
            Error::invalid(format!("unknown delay `{name}`"))
                .with_help(format!("the delays are {}", known.join(", ")))
                .suggesting(name, known)
                .at(&delay.family.span)
        })?;
        let mut places = Vec::new();
        let arguments = delay.arguments.iter().map(|argument| resolve(argument, Position::Marking, scope, &mut places));
        let arguments = arguments.collect::<Result<_>>()?;
        let rule =
            Self { family, arguments, places, span: delay.span.clone(), erlang_stages: None, is_repeated: false };
        if !rule.fits_signature() {
            return Err(rule.misuse());
        }
        let definition = family.definition();
        let count = definition.constant_argument.and_then(|position| rule.arguments.get(position));
        if matches!(count, Some(Argument::Value(count)) if !count.is_constant()) {
            let message =
                format!("only the rate or the probability in `{}` can depend on the marking", definition.usage);
            return Err(Error::invalid(message).at(&rule.span));
        }
        Ok(rule)
    }

    fn misuse(&self) -> Error {
        let usage = self.family.definition().usage;
        Error::invalid(format!("this delay is written `{usage}`")).at(&self.span).noting_commas()
    }

    fn fits_signature(&self) -> bool {
        use Argument::{List, Piece, Unbounded, Value};
        let are_values = |arguments: &[Argument<Term>]| arguments.iter().all(|argument| matches!(argument, Value(_)));
        let is_vector = |argument: &Argument<Term>| matches!(argument, List(entries) if are_values(entries));
        let definition = self.family.definition();
        let is_complete = self.arguments.len() == definition.arity();
        match (definition.signature, &self.arguments[..]) {
            (Signature::Numbers(LastNumber::MayBeInfinite, _), [others @ .., Unbounded]) => {
                is_complete && are_values(others)
            }
            (Signature::Numbers(LastNumber::Optional, _), all) if !is_complete => {
                all.len() + 1 == definition.arity() && are_values(all)
            }
            (Signature::Numbers(..) | Signature::Analytic(_), all) => is_complete && are_values(all),
            (Signature::Lists(_), all) => is_complete && all.iter().all(is_vector),
            (Signature::Chain(_), [initial, List(rows)]) => is_vector(initial) && rows.iter().all(is_vector),
            (Signature::Pieces(_), pieces @ [_, ..]) => pieces.iter().all(
                |piece| matches!(piece, Piece(parts) if matches!(**parts, [Value(_), Value(_), Value(_) | Unbounded])),
            ),
            (Signature::Chain(_) | Signature::Pieces(_), _) => false,
        }
    }

    /// Whether the delay is counted in basic steps.
    #[inline]
    pub(crate) fn is_discrete(&self) -> bool {
        self.erlang_stages.is_none() && self.family.definition().class == DelayClass::Discrete
    }

    /// Whether it is written `exp(rate)`, and so is exponential in every marking.
    pub(crate) fn is_exponential(&self) -> bool {
        self.family == Family::Exp && !self.is_repeated
    }

    /// Whether it is continuous phase-type, and its first phase may be drawn at random.
    pub(crate) fn has_random_first_phase(&self) -> bool {
        self.family.definition().has_random_first_phase
    }

    /// Whether the density may fail to be a power series at 0.
    pub(crate) fn may_be_rough_at_zero(&self) -> bool {
        self.family.definition().may_be_rough_at_zero
    }

    /// Whether it is continuous phase-type, or an Erlang delay stands in for it.
    pub(crate) fn has_continuous_phases(&self) -> bool {
        self.erlang_stages.is_some() || self.family.definition().class == DelayClass::PhaseType && !self.is_repeated
    }

    /// Whether the law of a running timer changes with the marking, as the rates and probabilities of phases do.
    pub(crate) fn follows_marking(&self) -> bool {
        !self.places.is_empty() && self.family.definition().follows_marking && !self.is_repeated
    }

    /// The law in a marking, and a note if a density had to be scaled to mass 1. `step` is the basic step of the net.
    pub(crate) fn law(&self, tokens: &[u32], step: &Rational) -> Result<(Law, Option<String>)> {
        let replace = |(law, note): (Law, _)| match self.erlang_stages {
            Some(stages) => Ok((law.erlang_with_same_mean(stages)?, note)),
            None if self.is_repeated && matches!(law, Law::Exponential(_) | Law::Erlang { .. } | Law::Phases(_)) => {
                let unfit =
                    || Error::invalid("under the policy `pri`, a phase-type delay needs an expolynomial density");
                Ok((Law::density(law.expolynomial_density().ok_or_else(unfit)?), note))
            }
            None => Ok((law, note)),
        };
        self.written_law(tokens, step).and_then(replace).map_err(|error| error.at(&self.span).noting_commas())
    }

    fn written_law(&self, tokens: &[u32], step: &Rational) -> Result<(Law, Option<String>)> {
        let definition = &self.family.definition();
        let vector = |argument: &Argument<Term>| values(std::slice::from_ref(argument), tokens);
        let vectors = |arguments: &[Argument<Term>]| arguments.iter().map(vector).collect::<Result<Vec<_>>>();
        let law = match (definition.signature, &self.arguments[..]) {
            (Signature::Numbers(_, law), all) => law(&Numbers { definition, values: &values(all, tokens)?, step })?,
            (Signature::Analytic(family), all) => {
                let values = &values(all, tokens)?;
                let unmet = |demand| Numbers { definition, values, step }.unmet(demand);
                match family.degenerate(values) {
                    Some(duration) => Law::Fixed(duration),
                    None => Law::Analytic(family.law(values).map_err(unmet)?),
                }
            }
            (Signature::Lists(law), all) => law(&vectors(all)?)?,
            (Signature::Chain(law), [initial, Argument::List(rows)]) => law(vector(initial)?, vectors(rows)?, step)?,
            (Signature::Chain(_), _) => return Err(self.misuse()),
            (Signature::Pieces(law), pieces) => {
                return law(pieces.iter().map(|piece| self.segment(piece, tokens)).collect::<Result<_>>()?);
            }
        };
        Ok((law, None))
    }

    fn segment(&self, piece: &Argument<Term>, tokens: &[u32]) -> Result<Segment> {
        let Argument::Piece(parts) = piece else { return Err(self.misuse()) };
        let (Argument::Value(density), bounds) = (&parts[0], values(&parts[1..], tokens)?) else {
            return Err(self.misuse());
        };
        Ok(Segment::new(bounds[0].clone(), bounds.get(1).cloned(), expolynomial_of_term(density, tokens)?))
    }
}

/// Resolves the names in an argument, and adds the places that it reads to `places`.
fn resolve(
    argument: &Argument<Expr>,
    position: Position<'_>,
    scope: &mut NameScope,
    places: &mut Vec<usize>,
) -> Result<Argument<Term>> {
    Ok(match argument {
        Argument::Unbounded | Argument::Value(Expr { node: ExprNode::Infinity, .. }) => Argument::Unbounded,
        Argument::Value(expr) => {
            let term = scope.resolve(expr, position)?;
            term.collect_places(places);
            Argument::Value(term)
        }
        Argument::List(items) => {
            Argument::List(items.iter().map(|item| resolve(item, position, scope, places)).collect::<Result<_>>()?)
        }
        Argument::Piece(parts) => Argument::Piece(Box::new([
            resolve(&parts[0], Position::Density(&["x"]), scope, places)?,
            resolve(&parts[1], position, scope, places)?,
            resolve(&parts[2], position, scope, places)?,
        ])),
    })
}

/// The values in a marking of arguments that are numbers or lists of them. `inf` is left out.
fn values(arguments: &[Argument<Term>], tokens: &[u32]) -> Result<Vec<Rational>> {
    Argument::flattened(arguments).into_iter().map(|term| term.in_marking(tokens)).collect()
}
