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

/// Fixed and expolynomial delays that take time.
pub(crate) const CLOSED_DELAYS: &[&str] =
    &["det(1)", "det(1/2)", "uniform(0, 2)", "uniform(1/2, 1)", "triangular(0, 1, 3/2)", "truncexp(1, 1/2, 2)"];

/// A state machine in which each of two general timers owns some states. Unless `has_cycles`, no exponential step that
/// keeps a timer goes back, so memory is bounded. With `has_pauses`, the first timer is `prs` and pauses in a state.
pub(crate) fn one_at_a_time(seed: u64, delays: &[&str], has_cycles: bool, has_pauses: bool) -> String {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let (first, second) = (rng.random_range(2..=3), rng.random_range(1..=2));
    let count = 1 + first + second;
    let owner = |state: usize| usize::from(state > 0) + usize::from(state > first);
    let is_paused = |state: usize| has_pauses && state == first;
    let mut text = "place s, fired\n".to_owned();
    for timer in 1..=2 {
        let states: Vec<String> = (0..count)
            .filter(|state| owner(*state) == timer && !is_paused(*state))
            .map(|state| format!("s == {state}"))
            .collect();
        let policy =
            if has_pauses && timer == 1 { "prs" } else { ["prd", "prd", "resample"].choose(&mut rng).unwrap() };
        text += &format!(
            "transition g{timer}: -> fired ~ {} if fired == 0 and ({}) policy {policy}\n",
            delays.choose(&mut rng).unwrap(),
            states.join(" or ")
        );
    }
    for from in 0..count {
        for index in 0..2 {
            let to = if index == 0 { (from + 1) % count } else { rng.random_range(0..count) };
            let keeps = owner(to) == owner(from) && (to > from || has_cycles || is_paused(from));
            let to = if is_paused(to) && !keeps { 1 } else { to };
            let resets = if owner(from) == 0 || keeps { String::new() } else { format!("resets g{}", owner(from)) };
            let rate = ["1", "1/2", "2", "3/2"].choose(&mut rng).unwrap();
            text += &format!("transition e{from}_{index}: -> ~ exp({rate}) if s == {from} update s = {to} {resets}\n");
            let to = Some(rng.random_range(0..count)).filter(|to| !is_paused(*to)).unwrap_or(0);
            text += &format!(
                "transition i{from}_{index}: fired -> ~ imm if s == {from} weight {} update s = {to}\n",
                1 + index
            );
        }
    }
    text + "measure low = P(s <= 1)\nmeasure mean = E(s)\nmeasure general = X(g1)\nmeasure plain = X(e1_0)\nmeasure instant = X(i1_1)\n"
}

/// A queue with two slotted servers and a mode in which both rest. Only ticks and changes of mode enable discrete
/// transitions, so they keep to one clock.
pub(crate) fn slotted(seed: u64) -> String {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let delays = [
        "const(2)",
        "geom(1/2)",
        "geom(1/(2 + n), 2)",
        "duniform(1, 3)",
        "duniform(0, 2)",
        "const(1 + n)",
        "dph([1/2, 1/2], [[1/4, 1/2], [0, 1/3]])",
    ];
    let mut pick = |choices: &[&'static str]| *choices.choose(&mut rng).unwrap();
    format!(
        "place n, on = 1, busy
         step {}
         transition arrive: -> ~ {} if n < 3 update n = n + 1
         transition fetch: -> ~ {} if on == 1 policy {} {} update busy = min(n, 1)
         transition serve: -> ~ {} if on == 1 and busy == 1 policy {} update n = max(n - 1, 0), busy = 0
         transition rest: on -> ~ {}
         transition wake: -> on ~ {} if on == 0
         measure length = E(n)  measure resting = P(on == 0)  measure served = X(serve)  measure fetched = X(fetch | busy == 1)",
        pick(&["1", "1/2"]),
        pick(&["exp(1/3)", "erlang(2, 1)"]),
        pick(&delays),
        pick(&["prd", "prs"]),
        pick(&["", "priority 1", "weight 3"]),
        pick(&delays),
        pick(&["prd", "prs"]),
        pick(&["exp(1/5)", "exp(1/5)", "geom(1/4)"]),
        pick(&["exp(1)", "erlang(3, 2)"]),
    )
}
