//! Which places can grow for ever if timing is ignored, from the first markings of a net.
//!
//! As in the coverability tree of Karp and Miller, firings that lead to a marking with more tokens are candidates. Guards
//! may end such growth later, so the firings are tried again around the count from which no comparison changes, and far
//! beyond it.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::{MarkingId, Reachability};
use crate::net::{Asymptote, Net, Tokens, TransitionId};

/// The markings that are looked at, and the most numbers in them.
const MAX_MARKINGS: usize = 1000;
const MAX_NUMBERS: usize = 100_000;
/// The most firings of a cycle.
const MAX_CYCLE: usize = 64;
/// An unbounded place is followed this far beyond its last comparison.
const MARGIN: u32 = 3;
const FAR: u32 = 1 << 20;
/// If the net depends on the place in a way that is no polynomial, as by a remainder, so many rounds are tried one by one.
const IRREGULAR_ROUNDS: u32 = 1100;

/// What the first markings show.
pub(crate) struct Growth {
    /// Ascending.
    pub(crate) unbounded: Vec<usize>,
    /// Those of them that were seen to grow while no other did.
    pub(crate) alone: Vec<usize>,
    /// Whether no delay can prevent the growth of some place.
    pub(crate) is_certain: bool,
    /// Whether these are all markings.
    pub(crate) is_complete: bool,
    /// Whether they are all, apart from higher counts in the unbounded places.
    pub(crate) is_listed: bool,
    pub(crate) markings: Vec<Tokens>,
}

impl Growth {
    /// How the firing rule depends on a place, in all these markings. Other unbounded places are taken to be small.
    pub(crate) fn asymptote(&self, net: &Net, place: usize) -> Asymptote {
        self.over_markings(place, |tokens| net.asymptote(place, tokens))
    }

    /// What holds for a place, whatever the others hold in these markings.
    pub(crate) fn over_markings(&self, place: usize, asymptote: impl Fn(&[u32]) -> Asymptote) -> Asymptote {
        let others = |tokens: &Tokens| [&tokens[..place], &[0], &tokens[place + 1..]].concat();
        let distinct: FxHashSet<Vec<u32>> = self.markings.iter().map(others).collect();
        distinct.iter().map(|tokens| asymptote(tokens)).fold(Asymptote::CONSTANT, Asymptote::and)
    }
}

/// Fires a cycle from these tokens, if the places that have a gain then rise and no other falls. Tells whether timing
/// cannot prevent that: either every delay of the cycle can be as short as needed, or no other has to end.
fn repeat(graph: &mut Reachability, tokens: &[u32], cycle: &[TransitionId], gain: &[u32]) -> Option<bool> {
    let (mut marking, mut are_quick, mut have_time) = (graph.intern(tokens).ok()?, true, true);
    for transition in cycle {
        graph.contenders(marking).contains(transition).then_some(())?;
        for (own, law) in graph.enabled(marking).iter().filter(|_| graph.may_last(marking)) {
            let [least, greatest] = graph.law(*law).support();
            are_quick &= own != transition || least == 0.0;
            have_time &= own == transition || greatest.is_infinite();
        }
        marking = graph.fire(marking, *transition).ok()?.target;
    }
    let mut changes = graph.tokens(marking).iter().zip(tokens).zip(gain);
    changes.all(|((after, before), gain)| *after >= before + u32::from(*gain > 0)).then_some(are_quick || have_time)
}

/// As [`repeat`], however often the cycle has been fired before.
fn repeat_for_ever(graph: &mut Reachability, start: &[u32], cycle: &[TransitionId], gain: &[u32]) -> Option<bool> {
    let rounds_to = |place: usize| graph.net().asymptote(place, start).from.saturating_sub(start[place]) / gain[place];
    let last = (0..gain.len()).filter(|place| gain[*place] > 0).map(rounds_to).max()?;
    let is_regular =
        (0..gain.len()).all(|place| gain[place] == 0 || graph.net().asymptote(place, start).degree.is_some());
    let first = 1..if is_regular { 8 } else { IRREGULAR_ROUNDS };
    let rounds =
        [last.saturating_add(FAR)].into_iter().chain(last.saturating_sub(4)..last.saturating_add(2)).chain(first);
    rounds.into_iter().try_fold(true, |is_certain, round| {
        let tokens = start
            .iter()
            .zip(gain)
            .map(|(count, gain)| gain.checked_mul(round)?.checked_add(*count).filter(|sum| *sum < u32::MAX));
        Some(repeat(graph, &tokens.collect::<Option<Vec<u32>>>()?, cycle, gain)? && is_certain)
    })
}

impl Net {
    /// Whether some firing may add to the total of tokens.
    pub(crate) fn may_gain_tokens(&self) -> bool {
        self.rules.iter().any(|rule| rule.fixed_change(|_| true).is_none_or(|change| change > 0))
    }

    /// A fault of the model is left for the analysis to find.
    pub(crate) fn growth(&self) -> Growth {
        let (mut graph, limit) =
            (Reachability::new(self, usize::MAX), MAX_MARKINGS.min(MAX_NUMBERS / self.places.len().max(1)));
        // Each marking, with the position of the one before it and the firing in between.
        let mut tree = IndexMap::<MarkingId, (usize, TransitionId), FxBuildHasher>::default();
        tree.extend(graph.intern(&self.initial).map(|marking| (marking, (0, 0))));
        let (mut reach, mut tried) = (vec![u32::MAX; self.places.len()], FxHashSet::default());
        let (mut is_certain, mut alone, mut position) = (false, Vec::new(), 0);
        while position < tree.len().min(limit) {
            let (marking, mut cycle, mut ancestor) = (tree.keys()[position], Vec::new(), position);
            let tokens = graph.tokens(marking).clone();
            while ancestor > 0 && cycle.len() < MAX_CYCLE {
                cycle.insert(0, tree[ancestor].1);
                ancestor = tree[ancestor].0;
                let start = graph.tokens(tree.keys()[ancestor]).clone();
                let Some(gain) = tokens
                    .iter()
                    .zip(&*start)
                    .map(|(now, before)| now.checked_sub(*before))
                    .collect::<Option<Vec<u32>>>()
                else {
                    continue;
                };
                let is_new = gain.iter().zip(&reach).any(|(gain, reach)| *gain > 0 && *reach == u32::MAX);
                let takes_time = cycle.iter().any(|transition| !self.rules[*transition].is_immediate());
                let mut kinds = cycle.clone();
                kinds.sort_unstable();
                kinds.dedup();
                let others: Vec<u32> =
                    start.iter().zip(&gain).map(|(count, gain)| if *gain > 0 { 0 } else { (*count).min(2) }).collect();
                if is_new
                    && takes_time
                    && tried.insert((kinds, others))
                    && let Some(is_sure) = repeat_for_ever(&mut graph, &start, &cycle, &gain)
                {
                    is_certain |= is_sure;
                    let gaining: Vec<usize> = (0..gain.len()).filter(|place| gain[*place] > 0).collect();
                    alone.extend(gaining.first().filter(|_| gaining.len() == 1));
                    for place in gaining {
                        reach[place] = reach[place].min(
                            self.asymptote(place, &start)
                                .from
                                .max(tokens[place])
                                .saturating_add(MARGIN)
                                .min(u32::MAX - 1),
                        );
                    }
                }
                if is_new {
                    break;
                }
            }
            if tokens.iter().zip(&reach).all(|(count, reach)| count <= reach) {
                for transition in graph.contenders(marking) {
                    graph
                        .fire(marking, transition)
                        .into_iter()
                        .for_each(|firing| _ = tree.entry(firing.target).or_insert((position, transition)));
                }
            }
            position += 1;
        }
        let unbounded: Vec<usize> = (0..reach.len()).filter(|place| reach[*place] < u32::MAX).collect();
        let markings = tree.keys().map(|marking| graph.tokens(*marking).clone()).collect();
        Growth {
            is_complete: unbounded.is_empty() && position == tree.len(),
            is_listed: position == tree.len(),
            unbounded,
            alone,
            is_certain,
            markings,
        }
    }
}
