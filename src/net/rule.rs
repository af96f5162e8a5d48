//! A checked net: the data that the firing rule works on.

use std::sync::Arc;

use super::delay_rule::DelayRule;
use super::scope::Scope;
use super::term::Term;
use super::{Law, Marking, Parametric, Policy, Reward, Semantics, Tokens};
use crate::error::Span;
use crate::number::Rational;
use crate::{Error, Result};

/// The position of a transition in its net.
pub(crate) type TransitionId = usize;

/// The number of tokens that an arc moves.
#[derive(Clone, Debug)]
pub(crate) enum Multiplicity {
    Fixed(u32),
    Varying(Term, Span),
}

/// All that a net knows of one transition. No place has two input arcs or two output arcs.
#[derive(Clone, Debug)]
pub(crate) struct Rule {
    pub(crate) name: String,
    pub(crate) span: Span,
    pub(crate) inputs: Vec<(usize, Multiplicity)>,
    pub(crate) outputs: Vec<(usize, Multiplicity)>,
    pub(crate) guard: Option<Term>,
    pub(crate) delay: DelayRule,
    /// The law, if it does not depend on the marking.
    pub(crate) law: Option<Law>,
    pub(crate) policy: Policy,
    pub(crate) priority: i64,
    pub(crate) weight: (Term, Span),
    pub(crate) has_own_weight: bool,
    pub(crate) resets: Vec<TransitionId>,
    pub(crate) updates: Vec<(usize, Multiplicity)>,
}

/// A stochastic Petri net whose names and constants have been checked. A [`Model`](super::Model) builds it.
///
/// It is cheap to clone.
#[derive(Clone, Debug)]
pub struct Net {
    pub(crate) places: Arc<[String]>,
    pub(crate) initial: Tokens,
    pub(crate) rules: Arc<[Rule]>,
    pub(crate) rewards: Arc<[Reward]>,
    pub(crate) measures: Arc<[(String, Term)]>,
    pub(crate) step: Rational,
    pub(crate) semantics: Semantics,
    pub(super) notes: Arc<[String]>,
    pub(super) warnings: Arc<[String]>,
    /// Where it holds, nothing fires any more.
    pub(super) stop: Option<Term>,
    pub(super) scope: Arc<Scope>,
    pub(crate) parametric: Option<Arc<super::Parametric>>,
}

impl Net {
    pub(crate) fn symbolic_parameters(&self) -> Result<&Parametric> {
        self.parametric.as_deref().ok_or_else(|| Error::invalid("the net was built without symbolic parameters"))
    }

    /// The position of a measure.
    pub(crate) fn measure_index(&self, name: &str) -> Result<usize> {
        let unknown = || Error::invalid(format!("the model has no measure `{name}`")).suggesting(name, self.measures());
        self.measures().position(|own| own == name).ok_or_else(unknown)
    }

    /// The value of a parameter.
    pub fn parameter(&self, name: &str) -> Option<Rational> {
        self.scope.parameters.get(name).cloned().flatten()
    }

    /// The names of the places, in the order of their declaration.
    pub fn places(&self) -> impl ExactSizeIterator<Item = &str> {
        self.places.iter().map(String::as_str)
    }

    /// The names of the transitions, in the order of their declaration.
    pub fn transitions(&self) -> impl ExactSizeIterator<Item = &str> {
        self.rules.iter().map(|rule| rule.name.as_str())
    }

    /// The names of the measures, in the order of their declaration.
    pub fn measures(&self) -> impl ExactSizeIterator<Item = &str> {
        self.measures.iter().map(|(name, _)| name.as_str())
    }

    /// The marking at time 0.
    pub fn initial_marking(&self) -> Marking {
        self.marking(&self.initial)
    }

    /// What the author of the model should know, such as that a density was scaled to mass 1.
    pub fn notes(&self) -> impl ExactSizeIterator<Item = &str> {
        self.notes.iter().map(String::as_str)
    }

    /// Doubts about every result of this net, as when it only approximates the model. Results repeat them.
    pub fn warnings(&self) -> impl ExactSizeIterator<Item = &str> {
        self.warnings.iter().map(String::as_str)
    }

    /// The same net, for work that needs no rewards.
    pub(crate) fn without_measures(&self) -> Self {
        Self { rewards: Arc::default(), measures: Arc::default(), ..self.clone() }
    }

    pub(crate) fn marking(&self, tokens: &[u32]) -> Marking {
        Marking { places: Arc::clone(&self.places), tokens: tokens.into() }
    }

    pub(crate) fn name(&self, transition: TransitionId) -> &str {
        &self.rules[transition].name
    }

    /// The names in backticks, for a message.
    pub(crate) fn names(&self, transitions: impl IntoIterator<Item = TransitionId>) -> String {
        transitions.into_iter().map(|transition| format!("`{}`", self.name(transition))).collect::<Vec<_>>().join(", ")
    }

    pub(crate) fn transition(&self, name: &str) -> Result<TransitionId> {
        let found = self.transitions().position(|own| own == name);
        found.ok_or_else(|| {
            Error::invalid(format!("the model has no transition `{name}`")).suggesting(name, self.transitions())
        })
    }
}
