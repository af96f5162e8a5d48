//! Finite nets that stand in for one with unbounded places.

use super::{Multiplicity, Net, TransitionRule};
use crate::error::Span;
use crate::net::delay::Argument;
use crate::net::expression::{Asymptote, Function, Operator, Term};

/// A place, and the most tokens that it may hold.
pub(crate) type Cap = (usize, u32);

/// The weight of a full place in the sum that bounds several places together.
const FULL: u32 = 1 << 20;

impl TransitionRule {
    /// Every term of the transition. A term of an update comes with its place.
    pub(super) fn terms(&self) -> impl Iterator<Item = (Option<usize>, &Term)> {
        fn varying(arc: &Multiplicity) -> Option<&Term> {
            if let Multiplicity::Varying(term, _) = arc { Some(term) } else { None }
        }
        let arcs = self.inputs.iter().chain(&self.outputs).filter_map(|arc| varying(&arc.1));
        let others =
            self.guard.iter().chain(arcs).chain([&self.weight.0]).chain(self.speed.iter().map(|speed| &speed.0));
        let updates = self.updates.iter().filter_map(|(place, arc)| Some((Some(*place), varying(arc)?)));
        others.chain(Argument::flattened(&self.delay.arguments)).map(|term| (None, term)).chain(updates)
    }

    pub(super) fn may_raise(&self, place: usize) -> bool {
        self.outputs.iter().chain(&self.updates).any(|arc| arc.0 == place)
    }

    /// The change in the sum of these places, if fixed arcs decide it.
    pub(crate) fn fixed_change(&self, is_counted: impl Fn(usize) -> bool) -> Option<i64> {
        let sum = |arcs: &[(usize, Multiplicity)]| -> Option<i64> {
            let count =
                |arc: &Multiplicity| if let Multiplicity::Fixed(count) = arc { Some(i64::from(*count)) } else { None };
            arcs.iter().filter(|arc| is_counted(arc.0)).map(|arc| count(&arc.1)).sum()
        };
        self.updates.iter().all(|arc| !is_counted(arc.0)).then_some(sum(&self.outputs)? - sum(&self.inputs)?)
    }

    /// Adds a condition, which is evaluated before the guard.
    pub(super) fn require(&mut self, condition: Term) {
        self.guard =
            Some(self.guard.take().into_iter().fold(condition, |first, guard| first.with(Operator::And, guard)));
    }

    /// Lets `change` rewrite the count that a firing leaves in a place.
    pub(super) fn update(&mut self, place: usize, change: impl FnOnce(Term) -> Term) {
        let own = self.updates.iter().position(|arc| arc.0 == place).map(|position| self.updates.remove(position).1);
        let (count, span) = match own {
            Some(Multiplicity::Varying(term, span)) => (term, span),
            Some(Multiplicity::Fixed(count)) => (Term::count(count), Span::default()),
            None => (Term::place(place), Span::default()),
        };
        self.updates.push((place, Multiplicity::Varying(change(count), span)));
    }
}

/// The sum of these places, in which each weighs [`FULL`] at its cap.
fn weighted_sum(caps: impl Iterator<Item = Cap>) -> Term {
    let weighted = |(place, cap): Cap| Term::place(place).with(Operator::Multiply, Term::count((FULL / cap).max(1)));
    caps.map(weighted).fold(Term::count(0), |sum, term| sum.with(Operator::Add, term))
}

impl Net {
    pub(super) fn with_rules(&self, mut change: impl FnMut(&mut TransitionRule)) -> Self {
        let mut rules = self.rules.to_vec();
        rules.iter_mut().for_each(&mut change);
        Self { rules: rules.into(), ..self.clone() }
    }

    /// How the firing rule depends on a place as it grows, while the others hold these tokens. With the degree 0, the net
    /// repeats from that count on.
    pub(crate) fn asymptote(&self, place: usize, tokens: &[u32]) -> Asymptote {
        let of_rule = |rule: &TransitionRule| {
            let of_term = |(updated, term): (Option<usize>, &Term)| match updated {
                Some(own) if own == place => {
                    term.clone().with(Operator::Subtract, Term::place(place)).asymptote(place, tokens)
                }
                _ => term.asymptote(place, tokens),
            };
            // An input arc makes a difference until all servers are busy.
            let of_input = |(_, arc): &(usize, Multiplicity)| {
                let count = match arc {
                    Multiplicity::Fixed(count) => *count,
                    Multiplicity::Varying(term, _) => term.in_marking(tokens).map_or(0, |count| count.to_f64() as u32),
                };
                match rule.servers {
                    u32::MAX => Asymptote { from: count, degree: Some(1) },
                    servers => Asymptote { from: count.saturating_mul(servers), degree: Some(0) },
                }
            };
            let inputs = rule.inputs.iter().filter(|arc| arc.0 == place).map(of_input);
            rule.terms().map(of_term).chain(inputs).fold(Asymptote::CONSTANT, Asymptote::and)
        };
        let of_stop = self.stop.iter().map(|condition| condition.asymptote(place, tokens));
        self.rules.iter().map(of_rule).chain(of_stop).fold(Asymptote::CONSTANT, Asymptote::and)
    }

    /// Whether a place only counts: neither a firing nor a reward depends on it.
    pub(crate) fn only_counts(&self, place: usize) -> bool {
        let is_needed = |rule: &TransitionRule| {
            rule.inputs.iter().any(|arc| arc.0 == place)
                || rule.terms().any(|(updated, term)| updated != Some(place) && term.reads(place))
        };
        let mut others = self.rewards.iter().map(|reward| &reward.value).chain(&self.stop);
        !self.rules.iter().any(is_needed) && !others.any(|term| term.reads(place))
    }

    /// The net in which no firing adds to these places.
    pub(crate) fn without_counting(&self, places: &[usize]) -> Self {
        self.with_rules(|rule| {
            rule.outputs.retain(|arc| !places.contains(&arc.0));
            rule.updates.retain(|arc| !places.contains(&arc.0));
        })
    }

    /// The net that loses the tokens beyond these caps. No timer notices that.
    pub(crate) fn clamped(&self, caps: &[Cap]) -> Self {
        self.with_rules(|rule| {
            for (place, cap) in caps {
                if rule.may_raise(*place) {
                    rule.update(*place, |count| Term::call(Function::Min, [count, Term::count(*cap)]));
                }
            }
        })
    }

    /// The net that is dead once a place has passed its cap.
    pub(crate) fn dead_beyond(&self, caps: &[Cap]) -> Self {
        self.with_rules(|rule| {
            caps.iter()
                .for_each(|(place, cap)| rule.require(Term::place(*place).with(Operator::AtMost, Term::count(*cap))))
        })
    }

    /// The net in which a place always holds so many tokens.
    pub(crate) fn pinned(&self, (place, count): Cap) -> Self {
        let mut initial = self.initial.to_vec();
        initial[place] = count;
        let pin = |rule: &mut TransitionRule| {
            if rule.may_raise(place) || rule.inputs.iter().any(|arc| arc.0 == place) {
                rule.update(place, |_| Term::count(count));
            }
        };
        Self { initial: initial.into(), ..self.with_rules(pin) }
    }

    /// The net that lets no more tokens in once the shares of the caps that the places hold add up to 1, and the condition
    /// that they do. Probabilities fall about geometrically in each place, so this cut follows their shape.
    ///
    /// A timed source is disabled there, which keeps the invariants of the net. Any other loses its tokens.
    pub(crate) fn cut_along(&self, caps: &[Cap]) -> (Self, Term) {
        if let [(place, cap)] = caps {
            return (self.clamped(caps), Term::place(*place).with(Operator::AtLeast, Term::count(*cap)));
        }
        let sum = weighted_sum(caps.iter().copied());
        let block = |rule: &mut TransitionRule| match rule.fixed_change(|place| caps.iter().any(|cap| cap.0 == place)) {
            Some(..=0) => {}
            Some(_) if !rule.is_immediate() => {
                rule.require(sum.clone().with(Operator::Less, Term::count(FULL)));
            }
            _ => {
                for (place, cap) in caps.iter().filter(|cap| rule.may_raise(cap.0)).collect::<Vec<_>>() {
                    let others = weighted_sum(caps.iter().copied().filter(|other| other.0 != *place));
                    let left = Term::count(FULL)
                        .with(Operator::Subtract, others)
                        .with(Operator::Divide, Term::count((FULL / cap).max(1)));
                    let most = Term::call(Function::Max, [Term::call(Function::Ceil, [left]), Term::count(1)]);
                    rule.update(*place, |count| Term::call(Function::Min, [count, most]));
                }
            }
        };
        (self.with_rules(block), sum.with(Operator::AtLeast, Term::count(FULL)))
    }
}
