//! Recognising early that an exploration can never end.
//!
//! Let some firings lead from a state to the same state with more tokens. If each place that grew stayed so full that
//! no arc, guard or delay can tell the difference, the same firings can follow again, and so for ever. This is the
//! argument of Karp and Miller's coverability tree, extended to guards and marking-dependent delays.

use crate::net::expression::{Function, Leaf, Link, Operator, Term};
use crate::net::{Argument, Multiplicity, Net};
use crate::{Error, Result};

/// The most states of a path that are looked at, and the most numbers in them.
const MAX_LOOKBACK: usize = 4096;
const MAX_NUMBERS: usize = 1 << 24;
/// The states of a path that are compared with those before them. Its last firings may be no part of a repetition.
const ENDS: usize = 16;
/// A place is looked at only if it holds this many tokens more than the whole net did at first.
const NOTABLE_EXCESS: u64 = 16;
/// The level of a place whose every token makes a difference.
const NEVER: u64 = u64::MAX;

impl Term {
    /// Raises the level of each place to where this term no longer depends on it.
    fn saturate(&self, levels: &mut [u64]) {
        use Operator::{AtLeast, AtMost, Equal, Greater, Less, NotEqual};
        match self {
            Self::Leaf(Leaf::Place(place)) => levels[*place] = NEVER,
            Self::Chain(first, rest) => {
                match (&**first, (rest[0].operator, &rest[0].operand)) {
                    (
                        Self::Leaf(Leaf::Place(place)),
                        (Equal | NotEqual | Less | AtMost | Greater | AtLeast, Self::Constant(bound)),
                    ) => {
                        levels[*place] = levels[*place].max((bound.to_f64() + 2.0) as u64);
                    }
                    _ => first.saturate(levels),
                }
                rest.iter().for_each(|link| link.operand.saturate(levels));
            }
            Self::Call(_, arguments, _) => arguments.iter().for_each(|argument| argument.saturate(levels)),
            _ => {}
        }
    }

    /// Whether it is never negative, and more tokens never lessen it.
    fn is_monotone(&self) -> bool {
        match self {
            Self::Constant(value) => !value.is_negative(),
            Self::Leaf(_) => true,
            Self::Chain(first, rest) => {
                let keeps = |Link { operator, operand, .. }: &Link| {
                    operand.is_monotone()
                        && (matches!(operator, Operator::Add | Operator::Multiply)
                            || *operator == Operator::Divide && operand.is_constant())
                };
                first.is_monotone() && rest.iter().all(keeps)
            }
            Self::Call(function, arguments, _) => {
                matches!(function, Function::Min | Function::Max | Function::Floor)
                    && arguments.iter().all(Self::is_monotone)
            }
        }
    }
}

impl Net {
    /// For each place, the tokens beyond which it makes no difference to the next `firings` firings.
    fn saturation(&self, firings: usize) -> Vec<u64> {
        let (mut levels, mut demands) = (vec![0; self.places.len()], vec![0; self.places.len()]);
        self.stop.iter().for_each(|condition| condition.saturate(&mut levels));
        for rule in self.rules.iter() {
            // A rate or a weight only has to stay positive.
            match &rule.delay.arguments[..] {
                [Argument::Value(rate)] if rule.delay.is_exponential() && rate.is_monotone() => {}
                _ => rule.delay.places.iter().for_each(|place| levels[*place] = NEVER),
            }
            if rule.has_several_timers() {
                rule.inputs.iter().for_each(|arc| levels[arc.0] = NEVER);
            }
            rule.guard
                .iter()
                .chain(rule.speed.iter().map(|speed| &speed.0))
                .chain(Some(&rule.weight.0).filter(|weight| !weight.is_monotone()))
                .for_each(|term| term.saturate(&mut levels));
            for (place, arc) in rule.inputs.iter().chain(&rule.outputs).chain(&rule.updates) {
                match arc {
                    Multiplicity::Fixed(count) => demands[*place] = u64::from(*count).max(demands[*place]),
                    Multiplicity::Varying(term, _) => term.saturate(&mut levels),
                }
            }
            let varying = rule.inputs.iter().filter(|arc| matches!(arc.1, Multiplicity::Varying(..)));
            varying.chain(&rule.updates).for_each(|arc| levels[arc.0] = NEVER);
        }
        levels
            .iter()
            .zip(demands)
            .map(|(level, demand)| level.saturating_add(demand.saturating_mul(firings as u64 + 1)))
            .collect()
    }

    /// Whether a marking is so full that it is worth tracing back.
    pub(crate) fn looks_unbounded(&self, tokens: &[u32]) -> bool {
        let total: u64 = self.initial.iter().copied().map(u64::from).sum();
        tokens[..self.places.len()].iter().any(|count| u64::from(*count) > total + NOTABLE_EXCESS)
    }

    /// Fails if this path shows a place that can grow for ever, and says `how`. The path runs backwards, with up to
    /// `firings` firings in a step. Each state has the tokens, and then whatever else must come back unchanged.
    pub(crate) fn require_no_repeatable_growth(
        &self,
        path: impl Iterator<Item = Vec<u32>>,
        firings: usize,
        how: &str,
    ) -> Result<()> {
        let levels = self.saturation(firings);
        let path: Vec<Vec<u32>> = path.take(MAX_LOOKBACK.min(MAX_NUMBERS / levels.len().max(1))).collect();
        let mut ends = (0..path.len()).step_by(path.len() / ENDS + 1);
        let Some(place) = ends.find_map(|end| growing_place(&path[end], &path[end + 1..], &levels)) else {
            return Ok(());
        };
        let name = &self.places[place];
        Err(Error::limit(format!("place `{name}` can grow for ever {how}, so the net may be unbounded"))
            .with_help(format!("this result needs finitely many markings; a guard such as `if {name} < 100` gives that, but changes the model"))
            .because(crate::Refusal::UnboundedPlace))
    }
}

/// A place that has grown from some earlier state to the last, where every place that changed has grown and never fell
/// below its level.
fn growing_place(last: &[u32], before: &[Vec<u32>], levels: &[u64]) -> Option<usize> {
    let mut least = last[..levels.len()].to_vec();
    before.iter().find_map(|earlier| {
        least.iter_mut().zip(earlier).for_each(|(least, count)| *least = (*least).min(*count));
        let mut changed = (0..levels.len()).filter(|place| earlier[*place] != last[*place]);
        let grows_freely = |place: usize| last[place] > earlier[place] && u64::from(least[place]) >= levels[place];
        (earlier[levels.len()..] == last[levels.len()..] && changed.clone().all(grows_freely))
            .then(|| changed.next())?
    })
}
