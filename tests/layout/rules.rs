//! The rules of the layout. Each function lists the breaches of one.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use crate::imports::{Graph, Imports};
use crate::modules::Sources;

/// The entries of `src/`. Each uses only those before it.
const ORDER: [&str; 16] = [
    "error/",
    "budget.rs",
    "number/",
    "symbolic/",
    "markov/",
    "net/",
    "formats/",
    "solution/",
    "statespace/",
    "engines/",
    "query/",
    "study/",
    "report/",
    "cli/",
    "lib.rs",
    "main.rs",
];

/// The folder of `engines/` that holds what the engines share.
const SHARED: &str = "mrp";

/// The entry of `src/` that is or holds `file`.
fn entry(file: &str) -> &str {
    file.split_inclusive('/').next().unwrap_or(file)
}

fn rank(file: &str) -> Option<usize> {
    ORDER.iter().position(|known| *known == entry(file))
}

fn edges(graph: &Graph) -> impl Iterator<Item = (&str, &str)> {
    graph.keys().flat_map(|from| successors(graph, from).map(move |to| (from.as_str(), to)))
}

fn successors<'a>(graph: &'a Graph, file: &str) -> impl Iterator<Item = &'a str> + use<'a> {
    graph.get(file).into_iter().flat_map(|used| used.keys().map(String::as_str))
}

/// Writes a walk through the graph, with the names that each file takes from the next.
fn describe(graph: &Graph, walk: &[&str]) -> String {
    walk.windows(2).fold(walk[0].to_owned(), |text, step| {
        let names = Vec::from_iter(graph[step[0]][step[1]].iter().map(String::as_str));
        format!("{text} -> {} ({})", step[1], names.join(", "))
    })
}

/// A shortest walk from `start` to each file that it reaches, with only such files between as `may_pass` accepts.
fn shortest_walks<'a>(
    graph: &'a Graph,
    start: &'a str,
    may_pass: impl Fn(&str) -> bool,
) -> BTreeMap<&'a str, Vec<&'a str>> {
    let (mut walks, mut queue) = (BTreeMap::from([(start, vec![start])]), VecDeque::from([start]));
    while let Some(file) = queue.pop_front() {
        for next in successors(graph, file) {
            if !walks.contains_key(next) {
                walks.insert(next, [&walks[file][..], &[next]].concat());
                queue.extend(may_pass(next).then_some(next));
            }
        }
    }
    walks
}

pub(crate) fn unknown_entries(sources: &Sources) -> Vec<String> {
    let unknown = BTreeSet::from_iter(sources.keys().filter(|file| rank(file).is_none()).map(|file| entry(file)));
    unknown.into_iter().map(String::from).collect()
}

pub(crate) fn uses_of_later_folders(imports: &Imports) -> Vec<String> {
    let graph = &imports.mentions;
    let is_later = |&(from, to): &(&str, &str)| rank(from).zip(rank(to)).is_some_and(|(from, to)| from < to);
    edges(graph).filter(is_later).map(|(from, to)| describe(graph, &[from, to])).collect()
}

/// A shortest circle through each import that lies on one. Short circles come first.
pub(crate) fn circles(imports: &Imports) -> Vec<String> {
    let graph = &imports.definitions;
    let mut circles = BTreeSet::new();
    for start in graph.keys() {
        for (end, mut circle) in shortest_walks(graph, start, |_| true) {
            if graph.get(end).is_some_and(|used| used.contains_key(start)) {
                // Starting at its least file, a circle is the same from wherever it was found.
                let least = (0..circle.len()).min_by_key(|&index| circle[index]).unwrap();
                circle.rotate_left(least);
                circle.push(circle[0]);
                circles.insert((circle.len(), circle));
            }
        }
    }
    circles.iter().map(|(_, circle)| describe(graph, circle)).collect()
}

/// The folder of `engines/` that holds `file`.
fn engine_folder(file: &str) -> Option<&str> {
    Some(file.strip_prefix("engines/")?.split_once('/')?.0)
}

/// An engine may not reach another by way of a file that lies directly in `engines/` either.
pub(crate) fn uses_of_other_engines(imports: &Imports) -> Vec<String> {
    let is_breach = |from: &str, to: &str| {
        engine_folder(from).zip(engine_folder(to)).is_some_and(|(from, to)| from != to && to != SHARED)
    };
    let direct = edges(&imports.mentions).filter(|(from, to)| is_breach(from, to));
    let mut breaches = Vec::from_iter(direct.map(|(from, to)| describe(&imports.mentions, &[from, to])));
    let is_common = |file: &str| entry(file) == "engines/" && engine_folder(file).is_none();
    for start in imports.definitions.keys() {
        for (end, walk) in shortest_walks(&imports.definitions, start, is_common) {
            if walk.len() > 2 && is_breach(start, end) {
                breaches.push(describe(&imports.definitions, &walk));
            }
        }
    }
    breaches
}

pub(crate) fn command_line_outside_cli(imports: &Imports) -> Vec<String> {
    let belongs_to_cli = |path: &&String| {
        matches!(path.split("::").next(), Some("clap" | "clap_complete")) || path.ends_with("process::exit")
    };
    let outside = imports.external.iter().filter(|(file, _)| entry(file) != "cli/");
    outside
        .flat_map(|(file, paths)| paths.iter().filter(belongs_to_cli).map(move |path| format!("{file}: {path}")))
        .collect()
}
