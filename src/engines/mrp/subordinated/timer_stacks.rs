//! Sorts the states by the general timers that have memory in them.
//!
//! German and Telek partition the states by the one general transition that is active. Here a timer with age memory
//! (`prs`) may be paused while another runs, so a state has a stack of timers. The activity cycle of each lies within a
//! pause of the one below, and the bottom one is the dominant transition of Bobbio and Telek (section 3.6).

use indexmap::IndexSet;

use super::timer_sets::{all_generals, iterate_to_fixed_point, overlap, retained_among};
use crate::Result;
use crate::net::TransitionId;
use crate::number::Rational;
use crate::statespace::{Edge, General, StateSpace};

/// A stack of general timers, each sampled while those below were paused, and the states in which its top timer runs.
#[derive(Default)]
pub(crate) struct TimerStack {
    /// The number of the stack without the top timer.
    parent: usize,
    /// The number of timers.
    pub(crate) depth: usize,
    /// The transition of the top timer.
    pub(crate) transition: TransitionId,
    /// The delay of the top timer, as an index into the laws of the state space.
    pub(crate) law: usize,
    /// The states in which the top timer runs. An index into them is called a position.
    pub(crate) running: Vec<usize>,
    /// The positions in which the top timer can be sampled, ascending.
    pub(crate) starts: Vec<usize>,
    /// Whether the top timer can be disabled and keep its age.
    pub(crate) has_pauses: bool,
}

/// A state together with the way in which it is entered, which tells a timer that runs on from one that is sampled
/// anew.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Entrance {
    pub(crate) state: usize,
    /// How many timers, from the bottom of the stack, keep their memory. With none, the process regenerates.
    pub(crate) retained: usize,
}

/// The timer stack of each state. Only the top timer ever runs, and timers end from the top down.
pub(crate) struct Nesting {
    /// Stack 0 is the empty one, and every other comes after its parent.
    pub(crate) stacks: Vec<TimerStack>,
    /// The number of each state's stack. Like the next two, this is empty if the net has no general timer.
    stack_of: Vec<u32>,
    /// The position of each state in its stack, if a timer runs there.
    positions: Vec<Option<u32>>,
    /// How many paused timers of each state can never run again. They are left out of its stack.
    forgotten: Vec<u8>,
    /// The number of states in which the net regenerates.
    pub(crate) embedded: usize,
}

impl Nesting {
    /// Fails if two general timers run together, or if they do not end in the reverse order of their sampling.
    pub(crate) fn new(space: &StateSpace) -> Result<Self> {
        let count = space.len();
        if !space.has_generals() {
            return Ok(Self {
                stacks: vec![TimerStack::default()],
                stack_of: Vec::new(),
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
            iterate_to_fixed_point(&mut live, |state, sets| {
                space.edges(state).iter().fold(sets[state], |set, edge| {
                    set | retained_among(space, &generals, state, edge, sets[edge.target as usize])
                })
            });
        }
        let forgotten =
            generals.iter().zip(&live).map(|(timers, live)| timers.len() as u8 - live.count_ones() as u8).collect();
        let mut nesting = Self {
            stacks: vec![TimerStack::default()],
            stack_of: vec![u32::MAX; count],
            positions: vec![None; count],
            forgotten,
            embedded: 0,
        };
        let mut keys = IndexSet::from([(0, usize::MAX, 0)]);
        let mut is_start = vec![false; count];
        let from_start = space.initial.iter().map(|edge| (None, edge));
        for (source, edge) in from_start
            .chain((0..count).flat_map(|state| space.edges(state).iter().map(move |edge| (Some(state), edge))))
        {
            let Entrance { state, retained } = nesting.entrance(space, edge);
            let timers = || {
                generals[state].iter().zip(0..).filter(|(_, bit)| live[state] >> bit & 1 == 1).map(|(timer, _)| timer)
            };
            let mut base = source.map_or(0, |source| nesting.stack_of[source] as usize);
            while nesting.stacks[base].depth > retained {
                base = nesting.stacks[base].parent;
            }
            let is_below =
                |timer: &&General| nesting.stacks_below(base).any(|stack| stack.transition == timer.transition);
            let mut above = timers().filter(|timer| !is_below(timer));
            let (top, is_stacked) =
                (above.next(), above.next().is_none() && timers().filter(is_below).count() == retained);
            let is_kept = |source: usize| {
                retained == 0
                    || nesting.stacks_below(base).all(|stack| {
                        generals[source].iter().zip(0..).any(|(timer, bit)| {
                            timer.transition == stack.transition && space.label(edge).retained >> bit & 1 == 1
                        })
                    })
            };
            let is_stacked = is_stacked && source.is_none_or(is_kept);
            let stack = top.map_or(base, |top| keys.insert_full((base, top.transition, top.law)).0);
            if let Some(top) = top.filter(|_| stack == nesting.stacks.len()) {
                nesting.stacks.push(TimerStack {
                    parent: base,
                    depth: retained + 1,
                    transition: top.transition,
                    law: top.law,
                    ..TimerStack::default()
                });
            }
            let only_top_runs =
                timers().all(|timer| !timer.is_running || timer.transition == nesting.stacks[stack].transition);
            if !is_stacked || !only_top_runs || ![u32::MAX, stack as u32].contains(&nesting.stack_of[state]) {
                let shown = source.filter(|_| generals[state].len() < 2).unwrap_or(state);
                return Err(overlap(space, shown, &generals[shown]));
            }
            nesting.stack_of[state] = stack as u32;
            is_start[state] |= top.is_some();
        }
        for state in 0..count {
            let stack = &mut nesting.stacks[nesting.stack_of[state] as usize];
            nesting.embedded += usize::from(stack.depth == usize::from(is_start[state]));
            if generals[state].iter().any(|timer| timer.is_running) {
                nesting.positions[state] = Some(stack.running.len() as u32);
                stack.starts.extend(is_start[state].then_some(stack.running.len()));
                stack.running.push(state);
            } else {
                stack.has_pauses = stack.depth > 0;
            }
        }
        for parent in nesting.stacks.iter().map(|stack| stack.parent).filter(|parent| *parent > 0).collect::<Vec<_>>() {
            nesting.stacks[parent].has_pauses = true;
        }
        debug_assert!(nesting.stacks.iter().enumerate().skip(1).all(|(number, stack)| {
            stack.parent < number && stack.depth == nesting.stacks[stack.parent].depth + 1 && stack.starts.is_sorted()
        }));
        Ok(nesting)
    }

    /// The stack of this number and those below it, without the empty one.
    fn stacks_below(&self, stack: usize) -> impl Iterator<Item = &TimerStack> {
        std::iter::successors(Some(&self.stacks[stack]), |stack| Some(&self.stacks[stack.parent]))
            .take_while(|stack| stack.depth > 0)
    }

    #[inline]
    pub(crate) fn stack_number(&self, state: usize) -> usize {
        self.stack_of.get(state).map_or(0, |stack| *stack as usize)
    }

    #[inline]
    pub(crate) fn stack(&self, state: usize) -> &TimerStack {
        &self.stacks[self.stack_number(state)]
    }

    /// The position of a state among the running states of its stack, if a general timer runs in it.
    #[inline]
    pub(crate) fn position(&self, state: usize) -> Option<usize> {
        self.positions.get(state).copied().flatten().map(|position| position as usize)
    }

    /// The entrance that an edge leads to.
    #[inline]
    pub(crate) fn entrance(&self, space: &StateSpace, edge: &Edge) -> Entrance {
        let state = edge.target as usize;
        Entrance {
            state,
            retained: space.label(edge).retained.count_ones() as usize
                - self.forgotten.get(state).map_or(0, |count| *count as usize),
        }
    }

    /// The position in which a timer runs on or resumes by this entrance. `None` if none runs there, or if it is
    /// sampled anew.
    #[inline]
    pub(crate) fn resumption(&self, entrance: Entrance) -> Option<usize> {
        self.position(entrance.state).filter(|_| self.stack(entrance.state).depth == entrance.retained)
    }

    /// The exponential edges of a state, without loops that change nothing: its rows of the matrices Q and Q-bar.
    pub(crate) fn exponential_edges<'a>(
        &'a self,
        space: &'a StateSpace,
        state: usize,
    ) -> impl Iterator<Item = (Entrance, &'a Edge)> {
        let own = Entrance { state, retained: self.stack(state).depth };
        let edges = space.edges(state).iter().filter(|edge| space.label(edge).expiring == 0);
        edges
            .map(|edge| (self.entrance(space, edge), edge))
            .filter(move |(entrance, edge)| *entrance != own || space.label(edge).is_restart)
    }

    /// The edges on which the general timer of a state fires: its row of the branching matrix Delta.
    pub(crate) fn expiry_edges<'a>(
        &'a self,
        space: &'a StateSpace,
        state: usize,
    ) -> impl Iterator<Item = (Entrance, &'a Edge)> {
        let edges = space.edges(state).iter().filter(|edge| space.label(edge).expiring != 0);
        edges.map(|edge| (self.entrance(space, edge), edge))
    }

    /// The exponential edges of a state, with their rates.
    pub(crate) fn rates<'a>(
        &'a self,
        space: &'a StateSpace,
        state: usize,
    ) -> impl Iterator<Item = (Entrance, &'a Rational)> {
        self.exponential_edges(space, state).map(|(entrance, edge)| (entrance, &space.label(edge).weight))
    }

    /// The rates of marks are infinitesimal, and add nothing to it.
    pub(crate) fn total_rate(&self, space: &StateSpace, state: usize) -> Rational {
        let labels = self.exponential_edges(space, state).map(|(_, edge)| space.label(edge));
        labels.filter(|label| label.marks == 0).map(|label| &label.weight).sum()
    }

    /// Whether a regeneration period could begin in a state: no timer has memory there, other than one that runs.
    pub(crate) fn can_regenerate(&self, state: usize) -> bool {
        self.stack(state).depth == usize::from(self.position(state).is_some())
    }

    /// The states in which regeneration periods do begin, ascending.
    pub(crate) fn regenerations(&self, space: &StateSpace) -> Vec<usize> {
        let is_start = |state: &usize| {
            self.position(*state).is_none_or(|position| self.stack(*state).starts.binary_search(&position).is_ok())
        };
        (0..space.len()).filter(|state| self.can_regenerate(*state)).filter(is_start).collect()
    }

    /// Whether no timer is ever paused, not even one that never resumes.
    pub(crate) fn runs_one_at_a_time(&self) -> bool {
        !self.has_pauses() && self.forgotten.iter().all(|count| *count == 0)
    }

    pub(crate) fn has_pauses(&self) -> bool {
        self.stacks.iter().any(|stack| stack.has_pauses)
    }
}
