//! The graph of a sparse matrix: its strongly connected components (Tarjan), its closed classes, and shortest paths.

use super::row::Row;

const UNSEEN: u32 = u32::MAX;

/// The strongly connected components of a graph that is given only by its successors, so that a chain of millions of
/// states need not be copied.
pub(crate) struct Partition {
    /// The component of each state. No edge leads to a component with a greater number.
    pub(crate) component: Vec<u32>,
    /// Whether each component cannot be left.
    pub(crate) is_closed: Vec<bool>,
}

impl Partition {
    /// Tarjan's algorithm, without recursion. `successor(state, k)` is the target of edge `k`, if there is one.
    pub(crate) fn new(count: usize, successor: impl Fn(usize, usize) -> Option<usize>) -> Self {
        // While a state is on the stack, its mark is the least position there that it is known to reach.
        let mut marks = vec![UNSEEN; count];
        let mut is_done = fixedbitset::FixedBitSet::with_capacity(count);
        let (mut stack, mut is_closed): (Vec<u32>, _) = (Vec::new(), Vec::new());
        // The state, its position on the stack, its next edge, and whether its component has been seen to be left.
        let mut path: Vec<(u32, u32, u32, bool)> = Vec::new();
        for root in 0..count {
            let mut entering = (marks[root] == UNSEEN).then_some(root);
            loop {
                if let Some(state) = entering.take() {
                    marks[state] = stack.len() as u32;
                    path.push((state as u32, marks[state], 0, false));
                    stack.push(state as u32);
                }
                let Some((state, position, edge, leaves)) = path.last_mut() else { break };
                let state = *state as usize;
                match successor(state, *edge as usize) {
                    Some(next) if marks[next] == UNSEEN => entering = Some(next),
                    Some(next) => {
                        *edge += 1;
                        if is_done[next] { *leaves = true } else { marks[state] = marks[state].min(marks[next]) }
                    }
                    None => {
                        let (position, leaves) = (*position, *leaves);
                        path.pop();
                        if marks[state] == position {
                            for member in stack.drain(position as usize..) {
                                marks[member as usize] = is_closed.len() as u32;
                                is_done.insert(member as usize);
                            }
                            is_closed.push(!leaves);
                        }
                        path.last_mut().into_iter().for_each(|parent| parent.3 |= leaves);
                    }
                }
            }
        }
        debug_assert!((0..count).all(|state| {
            let mut targets = (0..).map_while(|edge| successor(state, edge)).map(|next| marks[next]);
            targets.all(|target| target == marks[state] || target < marks[state] && !is_closed[marks[state] as usize])
        }));
        Self { component: marks, is_closed }
    }

    pub(crate) fn of_rows<S>(rows: &[Row<S>]) -> Self {
        Self::new(rows.len(), |state, edge| rows[state].get(edge).map(|entry| entry.0))
    }

    pub(crate) fn closed_count(&self) -> usize {
        self.is_closed.iter().filter(|is_closed| **is_closed).count()
    }

    /// Whether a state lies in a closed component.
    pub(crate) fn is_recurrent(&self, state: usize) -> bool {
        self.is_closed[self.component[state] as usize]
    }

    /// The states of each component, ascending.
    pub(crate) fn members(&self) -> Vec<Vec<usize>> {
        let mut members = vec![Vec::new(); self.is_closed.len()];
        self.component.iter().enumerate().for_each(|(state, component)| members[*component as usize].push(state));
        members
    }
}

/// The strongly connected components, each sorted, and each before those that it leads to.
pub(crate) fn components<S>(rows: &[Row<S>]) -> Vec<Vec<usize>> {
    Partition::of_rows(rows).members().into_iter().rev().collect()
}

/// The components that cannot be left, in the order of their first states.
pub(crate) fn closed_classes<S>(rows: &[Row<S>]) -> Vec<Vec<usize>> {
    let partition = Partition::of_rows(rows);
    let mut classes = partition.members();
    classes.retain(|class| partition.is_recurrent(class[0]));
    classes.sort();
    classes
}

/// A shortest path from `last` back to a first state, where states are numbered breadth first. It asks for the
/// successors of states before `last` only.
pub(crate) fn path_back<I: Iterator<Item = usize>>(last: usize, successors: impl Fn(usize) -> I) -> Vec<usize> {
    let mut parents = vec![None; last + 1];
    for source in (0..last).rev() {
        successors(source)
            .filter(|target| (source + 1..=last).contains(target))
            .for_each(|target| parents[target] = Some(source as u32));
    }
    std::iter::successors(Some(last), |state| parents[*state].map(|parent| parent as usize)).collect()
}

/// Whether each state can reach one of the targets.
pub(crate) fn reaching<I: Iterator<Item = usize>>(
    mut are_targets: Vec<bool>,
    successors: impl Fn(usize) -> I,
) -> Vec<bool> {
    let mut predecessors: Vec<(u32, u32)> = (0..are_targets.len())
        .flat_map(|source| successors(source).map(move |target| (target as u32, source as u32)))
        .collect();
    predecessors.sort_unstable();
    let mut waiting: Vec<u32> = (0..).zip(&are_targets).filter(|own| *own.1).map(|own| own.0).collect();
    while let Some(state) = waiting.pop() {
        let edges = predecessors[predecessors.partition_point(|edge| edge.0 < state)..]
            .iter()
            .take_while(|edge| edge.0 == state);
        waiting.extend(
            edges.map(|edge| edge.1).filter(|source| !std::mem::replace(&mut are_targets[*source as usize], true)),
        );
    }
    are_targets
}
