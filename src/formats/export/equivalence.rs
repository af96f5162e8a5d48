//! Rewrites firings for another tool's rules, and checks that the same timers survive them.

use indexmap::IndexMap;

use crate::formats::rewriting::NameRole;
use crate::net::{Expr, Net, Reachability, Term, Transition, TransitionId, TransitionRule};
use crate::{Error, Refusal, Result};

/// The most markings that are searched where the structure of the net leaves a doubt.
const MAX_MARKINGS: usize = 100_000;

/// The markings that the net might reach whatever its timing, unless there are too many.
fn markings(net: &Net) -> Option<Reachability> {
    let mut graph = Reachability::new(net, MAX_MARKINGS + 1);
    graph.intern(&net.initial).ok()?;
    graph.close_ignoring_time(MAX_MARKINGS).map(|_| graph)
}

/// The first pair of a transition and a timer that `is_suspect`, and is enabled together in a marking that passes
/// `test`. If the markings cannot be listed, any suspect pair counts.
pub(super) fn first_enabled_pair(
    net: &Net,
    is_suspect: impl Fn(TransitionId, TransitionId) -> bool,
    test: impl Fn(&[u32], TransitionId, TransitionId) -> bool,
) -> Option<(TransitionId, TransitionId)> {
    let timers = || (0..net.rules.len()).filter(|timer| net.rules[*timer].has_memory());
    let mut pairs = timers().flat_map(|timer| (0..net.rules.len()).map(move |other| (other, timer)));
    let suspect = pairs.find(|(other, timer)| other != timer && is_suspect(*other, *timer))?;
    let Some(graph) = markings(net) else { return Some(suspect) };
    (0..graph.len()).find_map(|marking| {
        let enabled = || graph.enabled(marking).iter().map(|entry| entry.0);
        let timers = enabled().filter(|timer| net.rules[*timer].has_memory());
        let mut pairs = timers.flat_map(|timer| enabled().map(move |other| (other, timer)));
        pairs.find(|(other, timer)| {
            other != timer && is_suspect(*other, *timer) && test(graph.tokens(marking), *other, *timer)
        })
    })
}

/// Fails if a timer could survive the firing of a transition that `is_changed` in one of the two nets, and not in the
/// other.
pub(super) fn require_same_timers(
    tool: &str,
    net: &Net,
    rewritten: &Net,
    is_changed: impl Fn(TransitionId) -> bool,
) -> Result<()> {
    // To be disabled only in between, a transition must be touched by two stages of the firing.
    let may_be_disabled_between = |firing: TransitionId, timer: TransitionId| {
        let (rule, places) = (&net.rules[firing], net.rules[timer].enabling_places());
        let stages = [&rule.inputs, &rule.outputs, &rule.updates].into_iter();
        is_changed(firing) && stages.filter(|stage| stage.iter().any(|arc| places.contains(&arc.0))).count() > 1
    };
    let differs = |tokens: &[u32], firing, timer: TransitionId| {
        let kept = |net: &Net| net.fire(firing, tokens).ok().map(|effect| effect.kept[timer]);
        kept(net) != kept(rewritten)
    };
    first_enabled_pair(net, may_be_disabled_between, differs).map_or(Ok(()), |(firing, timer)| {
        let message = format!(
            "{tool} has other rules for whether the timer of `{}` survives a firing of `{}`",
            net.name(timer),
            net.name(firing)
        );
        Err(Error::not_applicable(Refusal::Inexpressible, message)
            .with_help("a net with `semantics atomic` fits")
            .at(&net.rules[firing].span))
    })
}

/// In other tools, the weight 0 disables a transition that `has_weight`. Here it only loses a tie, so the two agree as long
/// as it is immediate and another immediate transition goes first.
pub(super) fn require_harmless_zero_weights(
    tool: &str,
    net: &Net,
    has_weight: impl Fn(&TransitionRule) -> bool,
    notes: &mut Vec<String>,
) -> Result<()> {
    let may_be_zero =
        |rule: &TransitionRule| has_weight(rule) && !matches!(&rule.weight.0, Term::Constant(own) if own.is_positive());
    if !net.rules.iter().any(may_be_zero) {
        return Ok(());
    }
    let Some(graph) = markings(net) else {
        notes.push(format!(
            "in {tool} the weight 0 disables a transition, and there are too many markings to rule that out"
        ));
        return Ok(());
    };
    for marking in 0..graph.len() {
        let enabled = || graph.enabled(marking).iter().map(|entry| &net.rules[entry.0]);
        let is_zero =
            |rule: &TransitionRule| rule.weight.0.in_marking(graph.tokens(marking)).is_ok_and(|own| own.is_zero());
        let highest = enabled().filter(|rule| rule.is_immediate() && !is_zero(rule)).map(|rule| rule.priority).max();
        let differs = |rule: &&TransitionRule| {
            may_be_zero(rule) && is_zero(rule) && !(rule.is_immediate() && highest >= Some(rule.priority))
        };
        if let Some(rule) = enabled().find(differs) {
            let message =
                format!("in {tool}, the weight 0 would disable `{}` in marking {}", rule.name, graph.marking(marking));
            return Err(Error::not_applicable(Refusal::Inexpressible, message).at(&rule.weight.1));
        }
    }
    Ok(())
}

impl Transition {
    /// For each place that the firing changes, its tokens afterwards in terms of the marking before.
    pub(super) fn net_effect(&self) -> IndexMap<&str, Expr> {
        let mut after = IndexMap::<&str, Expr>::new();
        for (arcs, combine) in
            [(&self.inputs, std::ops::Sub::sub as fn(Expr, Expr) -> Expr), (&self.outputs, std::ops::Add::add)]
        {
            for (place, count) in arcs {
                let tokens = after.entry(&place.text).or_insert_with(|| place.clone().into());
                *tokens = combine(std::mem::replace(tokens, 0.into()), count.clone());
            }
        }
        let read = |tokens: &Expr| tokens.substituted(NameRole::Marking, &|name, _| after.get(name).cloned());
        let updates: Vec<_> = self.updates.iter().map(|(place, tokens)| (place.text.as_str(), read(tokens))).collect();
        after.extend(updates);
        after
    }

    /// Puts the demand of an input arc into the guard: before it if the demand is fixed, as the firing rule does.
    pub(super) fn demand(&mut self, place: &str, count: Expr) {
        let is_fixed = count.number().is_some();
        let condition = Expr::from(place).at_least(count);
        let later = if is_fixed { self.guard.take() } else { None };
        [condition].into_iter().chain(later).for_each(|condition| self.require(condition));
    }
}

/// The refusal of something in a transition that the format of `tool` has no means for.
pub(super) fn inexpressible(tool: &str, what: impl std::fmt::Display, transition: &Transition) -> Error {
    Error::not_applicable(Refusal::Inexpressible, format!("{tool} cannot express {what} of `{}`", transition.name.text))
        .with_help("the format .stpn holds every model")
        .at(&transition.name.span)
}
