//! The graph of a chain.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::Row;

/// The strongly connected components, each sorted, and each before those that it leads to.
pub(crate) fn components<S>(rows: &[Row<S>]) -> Vec<Vec<usize>> {
    let mut graph = DiGraph::<(), ()>::with_capacity(rows.len(), rows.iter().map(Vec::len).sum());
    for _ in rows {
        graph.add_node(());
    }
    for (state, row) in rows.iter().enumerate() {
        for (target, _) in row {
            graph.add_edge(NodeIndex::new(state), NodeIndex::new(*target), ());
        }
    }
    let sorted = |component: Vec<NodeIndex>| {
        let mut states: Vec<usize> = component.into_iter().map(NodeIndex::index).collect();
        states.sort_unstable();
        states
    };
    kosaraju_scc(&graph).into_iter().rev().map(sorted).collect()
}

/// The components that cannot be left, in the order of their first states.
pub(crate) fn closed_classes<S>(rows: &[Row<S>]) -> Vec<Vec<usize>> {
    let mut classes = components(rows);
    classes.retain(|class| {
        class.iter().flat_map(|state| &rows[*state]).all(|(target, _)| class.binary_search(target).is_ok())
    });
    classes.sort();
    classes
}
