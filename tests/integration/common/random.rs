//! Seeded random nets.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// Fixed, immediate, exponential and expolynomial delays. `P` stands for a place.
pub(crate) const CLASS_DELAYS: &[&str] = &[
    "imm",
    "det(1)",
    "det(1)",
    "det(1/2)",
    "det(1 + P)",
    "exp(1)",
    "exp(1/2 + P)",
    "uniform(0, 2)",
    "uniform(1/2, 1 + P)",
    "triangular(0, 1, 3/2)",
    "truncexp(1, 1/2, 2)",
    "erlang(2, 2)",
    "hyperexp([1/3, 2/3], [1, 2])",
    "pdf(1 on [0, 1/2], 1 on [1, 3/2])",
];

/// Two or three chains of activities that start together and are joined, with clauses that let them interfere.
/// Tokens only move forward, and the join is unguarded, so most such nets have bounded memory.
pub(crate) fn fork_join(seed: u64, delays: &[&str], policies: &[&str]) -> String {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let lengths: Vec<usize> = (0..rng.random_range(2..=3)).map(|_| rng.random_range(1..=2)).collect();
    let places: Vec<String> = lengths
        .iter()
        .enumerate()
        .flat_map(|(chain, length)| (0..=*length).map(move |stage| format!("p{chain}{stage}")))
        .collect();
    let mut steps: Vec<(usize, usize, usize)> = Vec::new();
    for (chain, length) in lengths.iter().enumerate() {
        steps.extend((0..*length).map(|stage| (chain, stage, stage + 1)));
        steps.extend(rng.random_bool(0.3).then_some((chain, 0, *length)));
    }

    let initial = |place: &String| if place.ends_with('0') { format!("{place} = 1") } else { place.clone() };
    let mut text = format!("place flag, {}\n", places.iter().map(initial).collect::<Vec<_>>().join(", "));
    if rng.random_bool(0.2) {
        text += "semantics atomic\n";
    }
    for (index, (chain, from, to)) in steps.iter().enumerate() {
        let other = if rng.random_bool(0.5) { "flag" } else { places.choose(&mut rng).unwrap() };
        let (delay, policy) =
            (delays.choose(&mut rng).unwrap().replace('P', other), policies.choose(&mut rng).unwrap());
        let clauses = [
            (0.25, format!("priority {}", rng.random_range(0..2))),
            (0.3, format!("weight 1 + 2*{other}")),
            (0.15, format!("resets t{}", rng.random_range(0..steps.len()))),
            (0.25, "update flag = 1 - flag".to_owned()),
            (0.15, format!("if flag == 0 or p{}0 == 0", (chain + 1) % lengths.len())),
            (0.2, format!("policy {policy}")),
        ];
        let clauses: Vec<String> =
            clauses.into_iter().filter(|(chance, _)| rng.random_bool(*chance)).map(|(_, clause)| clause).collect();
        text += &format!("transition t{index}: p{chain}{from} -> p{chain}{to} ~ {delay} {}\n", clauses.join(" "));
    }
    let ends: Vec<String> = lengths.iter().enumerate().map(|(chain, length)| format!("p{chain}{length}")).collect();
    let starts: Vec<String> = (0..lengths.len()).map(|chain| format!("p{chain}0")).collect();
    let pause = ["det(1)", "exp(2)", "uniform(0, 1)"].choose(&mut rng).unwrap();
    text += &format!("transition join: {} -> {} ~ {pause}\n", ends.join(" + "), starts.join(" + "));
    text + "measure first = P(p00 == 1)\nmeasure busy = E(p00 + p10 + flag)\nmeasure rounds = X(join)\nmeasure early = X(t0 | p10 == 1)\n"
}
