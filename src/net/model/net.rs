//! A checked net: the data that the firing rule works on.

use std::sync::Arc;

use super::{Marking, NetFormulas, Policy, Semantics};
use crate::error::Span;
use crate::net::delay::{DelayRule, Law};
use crate::net::expression::{NameScope, Operator, Reward, Term, Tokens, TransitionId};
use crate::number::Rational;
use crate::{Error, Refusal, Result};

/// The number of tokens that an arc moves.
#[derive(Clone, Debug)]
pub(crate) enum Multiplicity {
    Fixed(u32),
    Varying(Term, Span),
}

/// Simultaneous assignments to places.
#[derive(Debug, Default, Clone)]
pub(crate) struct Shock(pub(crate) Vec<(usize, Multiplicity)>);

/// The value as a number of tokens. The message of the error is to be followed by where the value arose.
pub(crate) fn token_count(value: &Rational) -> Result<u32> {
    match value.to_i64().map(u32::try_from) {
        Some(Ok(count)) => Ok(count),
        _ if value.is_negative() => Err(Error::invalid(format!("a negative token count, {value},"))),
        _ if value.is_integer() => Err(Error::limit(format!("a token count above {}, {value},", u32::MAX))),
        _ => Err(Error::invalid(format!("a fractional token count, {value},"))),
    }
}

impl Term {
    /// The value in a marking, as a number of jobs.
    pub(crate) fn tokens_in(&self, tokens: &[u32]) -> Result<u32> {
        token_count(&self.in_marking(tokens)?).map_err(|error| error.with_context("as the number of jobs"))
    }
}

/// All that a net knows of one transition. No place has two input arcs or two output arcs.
#[derive(Clone, Debug)]
pub(crate) struct TransitionRule {
    pub(crate) name: String,
    pub(crate) span: Span,
    pub(crate) inputs: Vec<(usize, Multiplicity)>,
    pub(crate) outputs: Vec<(usize, Multiplicity)>,
    pub(crate) guard: Option<Term>,
    pub(crate) delay: DelayRule,
    /// The law, if it does not depend on the marking.
    pub(crate) law: Option<Law>,
    pub(crate) policy: Policy,
    /// Whether it only observes the net, so that no timer notices its firing.
    pub(crate) is_silent: bool,
    pub(crate) priority: i64,
    pub(crate) weight: (Term, Span),
    pub(crate) has_own_weight: bool,
    pub(crate) resets: Vec<TransitionId>,
    pub(crate) updates: Vec<(usize, Multiplicity)>,
    /// The most timers that it runs at once. `u32::MAX` stands for infinitely many.
    pub(crate) servers: u32,
    /// `None` if its timers always run down at the rate 1.
    pub(crate) speed: Option<(Term, Span)>,
}

impl TransitionRule {
    pub(crate) fn is_immediate(&self) -> bool {
        self.law.as_ref().is_some_and(Law::is_immediate)
    }

    /// Whether its delay surely has a density, so that it ties with nothing.
    pub(crate) fn is_continuous(&self) -> bool {
        self.delay.is_exponential() || self.law.as_ref().is_some_and(Law::is_continuous)
    }

    /// Whether losing its timer makes a difference.
    pub(crate) fn has_memory(&self) -> bool {
        !self.delay.is_exponential() && !self.is_immediate() && !matches!(self.law, Some(Law::Exponential(_)))
    }

    /// Whether it has more than one server, or a speed.
    pub(crate) fn has_servers_or_speed(&self) -> bool {
        self.servers > 1 || self.speed.is_some()
    }

    /// Whether it can have several timers with memory. The servers of an exponential delay only multiply its rate.
    pub(crate) fn has_several_timers(&self) -> bool {
        self.servers > 1 && self.has_memory()
    }

    /// Whether it has a speed, and a delay that is not continuous phase-type.
    pub(crate) fn has_general_speed(&self) -> bool {
        self.speed.is_some() && !self.delay.has_continuous_phases()
    }

    /// The places that decide whether the transition is enabled, how many timers it has, and how fast they run.
    pub(crate) fn enabling_places(&self) -> Vec<usize> {
        let mut places: Vec<usize> = self.inputs.iter().map(|arc| arc.0).collect();
        let varying = self
            .inputs
            .iter()
            .filter_map(|(_, arc)| if let Multiplicity::Varying(term, _) = arc { Some(term) } else { None });
        varying
            .chain(&self.guard)
            .chain(self.speed.iter().map(|speed| &speed.0))
            .for_each(|term| term.collect_places(&mut places));
        places
    }
}

/// How a net is tagged. Results are those of the limit in which that is infinitely rare.
#[derive(Clone, Debug)]
pub(crate) struct Tagging {
    /// The place that holds a token from then on.
    pub(crate) place: usize,
    /// The probability that a firing or a job is tagged, or the rate if any moment may be.
    pub(crate) chance: Rational,
    /// The place of the candidates, and the transition that passes them over. The one that tags follows it.
    pub(super) choice: Option<(usize, TransitionId)>,
}

impl Tagging {
    pub(crate) fn is_tagged(&self, tokens: &[u32]) -> bool {
        tokens[self.place] > 0
    }
}

/// A stochastic Petri net whose names and constants have been checked. A [`Model`](super::Model) builds it.
///
/// It is cheap to clone.
#[derive(Clone, Debug)]
pub struct Net {
    pub(crate) places: Arc<[String]>,
    pub(crate) initial: Tokens,
    pub(crate) rules: Arc<[TransitionRule]>,
    pub(crate) rewards: Arc<[Reward]>,
    pub(crate) measures: Arc<[(String, Term)]>,
    pub(crate) step: Rational,
    pub(crate) semantics: Semantics,
    pub(crate) notes: Arc<[String]>,
    pub(crate) warnings: Arc<[String]>,
    /// The markings that satisfy this condition are absorbing.
    pub(crate) stop: Option<Term>,
    /// Present if time 0 is a moment of the long run, at which the net is tagged.
    pub(crate) tagging: Option<Tagging>,
    pub(crate) scope: Arc<NameScope>,
    /// Present if the net was built with symbolic parameters.
    pub(crate) formulas: Option<Arc<NetFormulas>>,
}

impl Net {
    /// Fails unless the net was built with symbolic parameters.
    pub(crate) fn symbolic_parameters(&self) -> Result<&NetFormulas> {
        self.formulas.as_deref().ok_or_else(|| Error::invalid("the net was built without symbolic parameters"))
    }

    /// Whether a transition has the policy `pri`.
    pub(crate) fn has_repeats(&self) -> bool {
        self.rules.iter().any(|rule| rule.policy == Policy::Pri)
    }

    /// The reward that is 1 where the net has stopped, and else 0.
    pub(crate) fn stop_indicator(&self) -> Reward {
        Reward::new(None, self.stop.clone().unwrap_or(Term::count(0)).with(Operator::NotEqual, Term::count(0)))
    }

    /// Fails if a transition has the policy `pri`.
    pub(crate) fn require_no_repeats(&self) -> Result<()> {
        self.rules.iter().find(|rule| rule.policy == Policy::Pri).map_or(Ok(()), |rule| {
            let message = format!(
                "`{}` has the policy `pri`, for which there are only the steady state and the moments of a passage, as numbers and with one general timer at a time",
                rule.name
            );
            Err(Error::not_applicable(Refusal::InterruptedTimer, message).at(&rule.span))
        })
    }

    /// The position of a measure.
    pub(crate) fn measure_index(&self, name: &str) -> Result<usize> {
        let unknown = || Error::invalid(format!("the model has no measure `{name}`")).suggesting(name, self.measures());
        self.measures().position(|own| own == self.scope.families.spelling(name)).ok_or_else(unknown)
    }

    /// The value of a parameter.
    pub fn parameter(&self, name: &str) -> Option<Rational> {
        self.scope.parameters.get(self.scope.families.spelling(name)).cloned().flatten()
    }

    /// The parameters as they are declared, with the entries of a list in place of its name.
    pub(crate) fn parameter_names(&self, names: &[&str]) -> Vec<String> {
        let families = &self.scope.families;
        let declared = |name: &&str| {
            let start = name.find('[').filter(|_| !self.scope.parameters.contains_key(*name)).unwrap_or(name.len());
            let name = families.spelling(&name[..start]).to_owned() + &name[start..].replace(' ', "");
            families.parameters.get(&name).filter(|_| self.parameter(&name).is_none()).cloned().unwrap_or(vec![name])
        };
        names.iter().flat_map(declared).collect()
    }

    /// What a parameter or a transition is called in formulas. SymPy spells `lambda` as `lamda`, so a model that has both
    /// needs another name for the latter.
    pub(crate) fn symbol(&self, name: &str) -> String {
        let has = |name: &str| self.scope.parameters.contains_key(name) || self.scope.transitions.contains(name);
        let mut symbol = name.to_owned();
        while name == "lamda" && has("lambda") && has(&symbol) {
            symbol.push('_');
        }
        symbol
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
        let formulas = self
            .formulas
            .as_ref()
            .map(|own| NetFormulas { rewards: Vec::new(), measures: Arc::default(), ..NetFormulas::clone(own) }.into());
        Self { rewards: Arc::default(), measures: Arc::default(), formulas, ..self.clone() }
    }

    pub(crate) fn marking(&self, tokens: &[u32]) -> Marking {
        Marking { places: Arc::clone(&self.places), tokens: tokens.into() }
    }

    pub(crate) fn name(&self, transition: TransitionId) -> &str {
        &self.rules[transition].name
    }

    /// A name for each of some timers, which are sorted by their transitions. Where a transition has several, they are
    /// numbered, as `serve_1` and `serve_2`.
    pub(crate) fn timer_names(&self, transitions: &[TransitionId]) -> Vec<String> {
        let numbered = |transition: TransitionId, number: usize| {
            let mut name = format!("{}_{number}", self.name(transition));
            while self.transitions().any(|taken| taken == name) {
                name.push('_');
            }
            name
        };
        let names = |own: &[TransitionId]| match own {
            [alone] => vec![self.symbol(self.name(*alone))],
            _ => (1..=own.len()).map(|number| numbered(own[0], number)).collect(),
        };
        transitions.chunk_by(|a, b| a == b).flat_map(names).collect()
    }

    /// The names in backticks, for a message.
    pub(crate) fn names(&self, transitions: impl IntoIterator<Item = TransitionId>) -> String {
        transitions.into_iter().map(|transition| format!("`{}`", self.name(transition))).collect::<Vec<_>>().join(", ")
    }

    pub(crate) fn transition(&self, name: &str) -> Result<TransitionId> {
        let tight = name.replace(' ', "");
        let found = [self.scope.families.spelling(name), &tight]
            .into_iter()
            .find_map(|name| self.transitions().position(|own| own == name));
        found.ok_or_else(|| {
            Error::invalid(format!("the model has no transition `{name}`")).suggesting(name, self.transitions())
        })
    }
}
