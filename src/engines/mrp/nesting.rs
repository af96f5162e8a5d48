//! How the activity cycles of general timers lie within each other.

use indexmap::IndexSet;
use rayon::prelude::*;

use crate::net::TransitionId;
use crate::number::Rational;
use crate::statespace::{Edge, General, Generals, StateSpace};
use crate::{Error, Result};

/// A stack of timers, each sampled while those below were paused. Context 0 is the empty stack.
#[derive(Default)]
pub(crate) struct Context {
    parent: usize,
    pub(crate) depth: usize,
    /// Of the top timer.
    pub(crate) transition: TransitionId,
    pub(crate) law: usize,
    /// The states in which the top timer runs, and the positions among them of those in which it can be sampled.
    pub(crate) running: Vec<usize>,
    pub(crate) entries: Vec<usize>,
    pub(crate) has_pauses: bool,
}

/// A way into a state: with how many timers of the stack before it is entered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Port {
    pub(crate) state: usize,
    pub(crate) retained: usize,
}

/// Only the top timer ever runs, and timers end from the top down. A child context comes after its parent.
pub(crate) struct Nesting {
    pub(crate) contexts: Vec<Context>,
    context_of: Vec<u32>,
    /// The position of each state among the running ones of its context.
    positions: Vec<Option<u32>>,
    /// How many timers of each state can never run again. They are as good as lost.
    forgotten: Vec<u8>,
    /// The number of states in which the net regenerates.
    pub(crate) embedded: usize,
}

fn all_generals(space: &StateSpace) -> Vec<Generals> {
    (0..space.len()).into_par_iter().map_init(Vec::new, |buffer, state| space.generals(state, buffer)).collect()
}

/// The set of the source's timers that an edge retains and that lie in the set `marked` of the target's.
fn carried(space: &StateSpace, generals: &[Generals], source: usize, edge: &Edge, marked: u8) -> u8 {
    let is_marked = |timer: &General| {
        generals[edge.target as usize]
            .iter()
            .zip(0..)
            .any(|(other, bit)| other.transition == timer.transition && marked >> bit & 1 == 1)
    };
    generals[source].iter().zip(0..).fold(0, |set, (timer, bit)| set | u8::from(is_marked(timer)) << bit)
        & space.label(edge).retained
}

/// Applies `update` to the set of each state, back and forth, until none changes.
fn settle_sets(sets: &mut [u8], update: impl Fn(usize, &[u8]) -> u8) {
    let mut order: Vec<usize> = (0..sets.len()).collect();
    loop {
        order.reverse();
        let change = |state: &usize| {
            let set = update(*state, sets);
            std::mem::replace(&mut sets[*state], set) != set
        };
        if order.iter().map(change).filter(|changed| *changed).count() == 0 {
            return;
        }
    }
}

fn overlap(space: &StateSpace, state: usize, timers: &[General]) -> Error {
    crate::statespace::overlap(&space.net, space.tokens(state, &mut Vec::new()), timers)
}

/// Fails unless in each period one timer outlasts all the others.
pub(crate) fn require_dominant_timers(space: &StateSpace) -> Result<()> {
    let generals = all_generals(space);
    let mut dominant: Vec<u8> = generals.iter().map(|timers| (1 << timers.len()) - 1).collect();
    settle_sets(&mut dominant, |state, sets| {
        let continuing = space.edges(state).iter().filter(|edge| space.label(edge).retained != 0);
        continuing
            .fold(sets[state], |set, edge| set & carried(space, &generals, state, edge, sets[edge.target as usize]))
    });
    // A period without a dominant timer passes a state in which two compete for that part.
    match (0..space.len())
        .filter(|state| dominant[*state] == 0 && !generals[*state].is_empty())
        .max_by_key(|state| (generals[*state].len() > 1, std::cmp::Reverse(*state)))
    {
        None => Ok(()),
        Some(state) => {
            let is_shared = |other: &usize| generals[*other].len() > 1;
            let shown = Some(state)
                .filter(is_shared)
                .or_else(|| (state..space.len()).chain(0..state).find(is_shared))
                .unwrap_or(state);
            Err(overlap(space, shown, &generals[shown])
                .with_context("and the cycle of none contains those of the others"))
        }
    }
}

impl Nesting {
    pub(crate) fn new(space: &StateSpace) -> Result<Self> {
        let count = space.len();
        if !space.has_generals() {
            return Ok(Self {
                contexts: vec![Context::default()],
                context_of: Vec::new(),
                positions: Vec::new(),
                forgotten: Vec::new(),
                embedded: count,
            });
        }
        let generals = all_generals(space);
        let mut live: Vec<u8> = generals
            .iter()
            .map(|timers| timers.iter().zip(0..).fold(0, |set, (timer, bit)| set | u8::from(timer.is_running) << bit))
            .collect();
        if generals.iter().flatten().any(|timer| !timer.is_running) {
            settle_sets(&mut live, |state, sets| {
                space.edges(state).iter().fold(sets[state], |set, edge| {
                    set | carried(space, &generals, state, edge, sets[edge.target as usize])
                })
            });
        }
        let forgotten =
            generals.iter().zip(&live).map(|(timers, live)| timers.len() as u8 - live.count_ones() as u8).collect();
        let mut nesting = Self {
            contexts: vec![Context::default()],
            context_of: vec![u32::MAX; count],
            positions: vec![None; count],
            forgotten,
            embedded: 0,
        };
        let mut keys = IndexSet::from([(0, usize::MAX, 0)]);
        let mut is_entry = vec![false; count];
        let from_start = space.initial.iter().map(|edge| (None, edge));
        for (source, edge) in from_start
            .chain((0..count).flat_map(|state| space.edges(state).iter().map(move |edge| (Some(state), edge))))
        {
            let Port { state, retained } = nesting.port(space, edge);
            let timers = || {
                generals[state].iter().zip(0..).filter(|(_, bit)| live[state] >> bit & 1 == 1).map(|(timer, _)| timer)
            };
            let mut base = source.map_or(0, |source| nesting.context_of[source] as usize);
            while nesting.contexts[base].depth > retained {
                base = nesting.contexts[base].parent;
            }
            let is_below = |timer: &&General| nesting.chain(base).any(|context| context.transition == timer.transition);
            let mut above = timers().filter(|timer| !is_below(timer));
            let (top, is_stacked) =
                (above.next(), above.next().is_none() && timers().filter(is_below).count() == retained);
            let is_kept = |source: usize| {
                retained == 0
                    || nesting.chain(base).all(|context| {
                        generals[source].iter().zip(0..).any(|(timer, bit)| {
                            timer.transition == context.transition && space.label(edge).retained >> bit & 1 == 1
                        })
                    })
            };
            let is_stacked = is_stacked && source.is_none_or(is_kept);
            let context = top.map_or(base, |top| keys.insert_full((base, top.transition, top.law)).0);
            if let Some(top) = top.filter(|_| context == nesting.contexts.len()) {
                nesting.contexts.push(Context {
                    parent: base,
                    depth: retained + 1,
                    transition: top.transition,
                    law: top.law,
                    ..Context::default()
                });
            }
            let only_top_runs =
                timers().all(|timer| !timer.is_running || timer.transition == nesting.contexts[context].transition);
            if !is_stacked || !only_top_runs || ![u32::MAX, context as u32].contains(&nesting.context_of[state]) {
                let shown = source.filter(|_| generals[state].len() < 2).unwrap_or(state);
                return Err(overlap(space, shown, &generals[shown]));
            }
            nesting.context_of[state] = context as u32;
            is_entry[state] |= top.is_some();
        }
        for state in 0..count {
            let context = &mut nesting.contexts[nesting.context_of[state] as usize];
            nesting.embedded += usize::from(context.depth == usize::from(is_entry[state]));
            if generals[state].iter().any(|timer| timer.is_running) {
                nesting.positions[state] = Some(context.running.len() as u32);
                context.entries.extend(is_entry[state].then_some(context.running.len()));
                context.running.push(state);
            } else {
                context.has_pauses = context.depth > 0;
            }
        }
        for parent in
            nesting.contexts.iter().map(|context| context.parent).filter(|parent| *parent > 0).collect::<Vec<_>>()
        {
            nesting.contexts[parent].has_pauses = true;
        }
        Ok(nesting)
    }

    /// The context and those below it, without the empty one.
    fn chain(&self, context: usize) -> impl Iterator<Item = &Context> {
        std::iter::successors(Some(&self.contexts[context]), |context| Some(&self.contexts[context.parent]))
            .take_while(|context| context.depth > 0)
    }

    #[inline]
    pub(crate) fn context_number(&self, state: usize) -> usize {
        self.context_of.get(state).map_or(0, |context| *context as usize)
    }

    #[inline]
    pub(crate) fn context(&self, state: usize) -> &Context {
        &self.contexts[self.context_number(state)]
    }

    /// The position of a state in its context, if a general timer runs in it.
    #[inline]
    pub(crate) fn position(&self, state: usize) -> Option<usize> {
        self.positions.get(state).copied().flatten().map(|position| position as usize)
    }

    #[inline]
    pub(crate) fn port(&self, space: &StateSpace, edge: &Edge) -> Port {
        let state = edge.target as usize;
        Port {
            state,
            retained: space.label(edge).retained.count_ones() as usize
                - self.forgotten.get(state).map_or(0, |count| *count as usize),
        }
    }

    /// The position in which a timer runs on or resumes by this port, if it does.
    #[inline]
    pub(crate) fn resumption(&self, port: Port) -> Option<usize> {
        self.position(port.state).filter(|_| self.context(port.state).depth == port.retained)
    }

    /// The edges on which the timer runs out, or else the exponential ones that change something.
    pub(crate) fn edges<'a>(
        &'a self,
        space: &'a StateSpace,
        state: usize,
        expires: bool,
    ) -> impl Iterator<Item = (Port, &'a Edge)> {
        let own = Port { state, retained: self.context(state).depth };
        let edges = space.edges(state).iter().filter(move |edge| (space.label(edge).expiring != 0) == expires);
        edges.map(move |edge| (self.port(space, edge), edge)).filter(move |(port, _)| expires || *port != own)
    }

    pub(crate) fn rates<'a>(
        &'a self,
        space: &'a StateSpace,
        state: usize,
    ) -> impl Iterator<Item = (Port, &'a Rational)> {
        self.edges(space, state, false).map(|(port, edge)| (port, &space.label(edge).weight))
    }

    pub(crate) fn total_rate(&self, space: &StateSpace, state: usize) -> Rational {
        self.rates(space, state).map(|(_, rate)| rate).sum()
    }

    /// Whether a period could begin in a state: no timer has memory there but one that runs.
    pub(crate) fn can_regenerate(&self, state: usize) -> bool {
        self.context(state).depth == usize::from(self.position(state).is_some())
    }

    /// The states in which periods do begin.
    pub(crate) fn regenerations(&self, space: &StateSpace) -> Vec<usize> {
        let is_entry = |state: &usize| {
            self.position(*state).is_none_or(|position| self.context(*state).entries.binary_search(&position).is_ok())
        };
        (0..space.len()).filter(|state| self.can_regenerate(*state)).filter(is_entry).collect()
    }

    /// Whether no timer is ever paused, not even one that never resumes.
    pub(crate) fn runs_one_at_a_time(&self) -> bool {
        !self.has_pauses() && self.forgotten.iter().all(|count| *count == 0)
    }

    pub(crate) fn has_pauses(&self) -> bool {
        self.contexts.iter().any(|context| context.has_pauses)
    }
}
