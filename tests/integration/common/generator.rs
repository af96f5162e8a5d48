//! Seeded random nets that between them use the whole language. Tokens are conserved, so each is bounded.
//!
//! Every time in a net is a multiple of the parameter `T`, and no measure depends on that unit.

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

// `@` stands for some place.
const EXPONENTIAL: &[&str] = &["exp(r/T)", "exp(2/T)", "exp((1/2 + @)/T)", "exp(@/T)", "exp(1/(3*T))"];
const PHASE_TYPE: &[&str] = &[
    "erlang(2, 2/T)",
    "erlang(K + 1, (1 + @)/T)",
    "hypoexp([1/T, 3/T])",
    "hyperexp([1/3, 2/3], [r/T, 2/T])",
    "ph([1/2, 1/2], [[-2/T, 1/T], [0, -3/T]])",
    "ph([1, 0], [[-2/T, 1/T], [1/T, -3/T]])",
];
const FIXED: &[&str] = &["det(T)", "det(T)", "det(T/2)", "det((1 + @)*T/2)", "det(min(@, 1)*T)", "uniform(T, T)"];
const EXPOLYNOMIAL: &[&str] = &[
    "uniform(0, 2*T)",
    "uniform(T/2, (1 + @)*T)",
    "triangular(0, T, 3*T/2)",
    "truncexp(1/T, T/2, 2*T)",
    "truncexp(2/T, T/2, inf)",
    "pdf(1/T on [0, T/2], 1/T on [T, 3*T/2])",
    "pdf(x/T^2 on [0, T], exp(2 - 2*x/T)/T on [T, inf])",
    "mixture(1/(4*T) on [0, 2*T], 1/(2*T) on [T/2, 3*T/2])",
];
const DISCRETE: &[&str] = &[
    "const(2)",
    "const(1 + @)",
    "geom(1/2)",
    "geom(1/(2 + @), 2)",
    "duniform(1, 3)",
    "duniform(0, 2)",
    "dph([1/2, 1/2], [[1/4, 1/2], [0, 1/3]])",
    "det(T)",
];
const NUMERIC: &[&str] = &[
    "weibull(2, T)",
    "weibull(3/2, T/2)",
    "pareto(7/2, T/2)",
    "lognormal(-1/2, 1/2)",
    "gamma(5/2, 2/T)",
    "gamma(2, 3/T)",
];
const IMMEDIATE: &[&str] = &["imm"];

/// The families of the first transition, and then those of the others. Each mix suits some engines.
const MIXES: &[[&[&[&str]]; 2]] = &[
    [&[PHASE_TYPE], &[EXPONENTIAL, EXPONENTIAL, PHASE_TYPE, IMMEDIATE]],
    [&[FIXED, EXPOLYNOMIAL], &[EXPONENTIAL, EXPONENTIAL, EXPONENTIAL, PHASE_TYPE, IMMEDIATE]],
    [&[FIXED, EXPOLYNOMIAL], &[FIXED, EXPOLYNOMIAL, EXPONENTIAL, IMMEDIATE]],
    [&[FIXED], &[FIXED, FIXED, EXPONENTIAL, IMMEDIATE]],
    [&[DISCRETE], &[DISCRETE, DISCRETE, EXPONENTIAL, IMMEDIATE]],
    [&[NUMERIC], &[EXPONENTIAL, EXPONENTIAL, EXPONENTIAL, IMMEDIATE]],
    [&[FIXED, EXPOLYNOMIAL, NUMERIC], &[EXPONENTIAL, PHASE_TYPE, FIXED, EXPOLYNOMIAL, DISCRETE, NUMERIC, IMMEDIATE]],
];

/// From `a` to `b`, with a third place `c`.
const ARCS: &[&str] =
    &["2*a -> 2*b", "K*a -> K*b", "(max(a, 1))*a -> (max(a, 1))*b", "a + c -> b + c", "a + c -> 2*b", "->"];
const GUARDS: &[&str] =
    &["flag == 0", "flag", "not (@ > 1)", "@ == 0 or flag != 0", "@ < 2 and flag <= 1", "(@ + flag) % 2 == 0"];
const UPDATES: &[&str] =
    &["flag = 1 - min(flag, 1)", "flag = (flag + 1) % 3", "flag = ceil(@ / 2)", "flag = 0", "p0 = p1, p1 = p0"];

const SPEEDS: &[&str] = &["2", "1/(1 + p0)", "1/2 + p1", "ite(p1 == 1, 0, 1)", "1 + flag"];

const ARRIVALS: &[&str] = &[
    "-> queue ~ exp(1/T)",
    "-> queue ~ exp(min(p0, 2)/T)",
    "-> 2*queue ~ exp(1/(2*T)) if p1 == 0",
    "-> queue ~ erlang(2, 2/T)",
];
const DEPARTURES: &[&str] = &[
    "queue -> ~ exp(4/T) update flag = min(queue, 1)",
    "queue -> ~ exp((3 + min(flag, 1))/T)",
    "queue -> ~ exp(2/T) servers inf update flag = 0",
    "queue -> ~ erlang(2, 12/T) resets t0",
];

/// In their order. Those that begin with `x` count firings, and `given` is conditional on `often`.
const MEASURES: [(&str, &str); 7] = [
    ("often", "P(p0 > 0 or flag == 1)"),
    ("tokens", "E(p1 + 2*abs(flag - 1) - floor(p0 / 2))"),
    ("given", "E(p1 | p0 > 0 or flag == 1)"),
    ("x_first", "T * X(t0)"),
    ("x_some", "T * X(t1 | flag == 0)"),
    ("weighted", "often / 2 - E(ite(p1 >= 1, exp(-p1), 2))"),
    ("ratio", "tokens^2 / (1 + often)"),
];

pub(crate) struct RandomNet {
    places: Vec<String>,
    /// The head of each, and its clauses.
    transitions: Vec<(String, Vec<String>)>,
    semantics: &'static str,
}

impl RandomNet {
    pub(crate) fn new(seed: u64) -> Self {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let (size, mix) = (rng.random_range(2..=4), MIXES.choose(rng).unwrap());
        let mut tokens = vec![0; size];
        for _ in 0..*[1, 1, 2, 2, 3].choose(rng).unwrap() {
            tokens[rng.random_range(0..size)] += 1;
        }
        let count = size + rng.random_range(0..=2);
        let transition = |index: usize| {
            let mut place = || format!("p{}", rng.random_range(0..size));
            // The first transitions make a ring.
            let (a, b) = if index < size {
                (format!("p{index}"), format!("p{}", (index + 1) % size))
            } else {
                (place(), place())
            };
            let (c, other) = (place(), place());
            let shape = if rng.random_bool(if index < size { 0.15 } else { 0.6 }) {
                ARCS.choose(rng).unwrap()
            } else {
                "a -> b"
            };
            let arcs = renamed(shape, |word| {
                [("a", &a), ("b", &b), ("c", &c)].iter().find(|pair| pair.0 == word).map(|pair| pair.1.clone())
            });
            let delay = mix[usize::from(index > 0)].choose(rng).unwrap().choose(rng).unwrap();
            let clauses = [
                (if index < size { 0.15 } else { 0.5 }, format!("if {}", GUARDS.choose(rng).unwrap())),
                (0.3, format!("policy {}", ["prd", "enabling", "prs", "age", "prs", "resample"].choose(rng).unwrap())),
                (0.25, format!("priority {}", rng.random_range(-1..=1))),
                (0.3, format!("weight {}", ["3", "1 + 2*@", "r"].choose(rng).unwrap())),
                (0.12, format!("resets t{}", rng.random_range(0..count))),
                (0.3, format!("update {}", UPDATES.choose(rng).unwrap())),
            ];
            let clauses = clauses
                .into_iter()
                .filter(|clause| rng.random_bool(clause.0))
                .map(|clause| clause.1.replace('@', &other));
            (format!("transition t{index}: {arcs} ~ {}", delay.replace('@', &other)), clauses.collect())
        };
        let transitions = (0..count).map(transition).collect();
        let places = tokens
            .iter()
            .enumerate()
            .map(|(index, count)| format!("p{index} = {count}"))
            .chain(["flag".to_owned()])
            .collect();
        Self { places, transitions, semantics: ["intermediate", "intermediate", "atomic", "oris"].choose(rng).unwrap() }
    }

    /// A net with more tokens, in which some transitions have several servers or a speed.
    pub(crate) fn with_servers(seed: u64) -> Self {
        let (mut net, rng) = (Self::new(seed), &mut Xoshiro256PlusPlus::seed_from_u64(seed ^ 0x5e77));
        net.places[0] = "p0 = 2".to_owned();
        for (head, clauses) in net.transitions.iter_mut().filter(|own| !own.0.contains("imm")) {
            let is_discrete = ["const", "geom", "duniform", "dph"].iter().any(|family| head.contains(family));
            let may_pause = clauses.iter().any(|clause| ["policy prs", "policy age"].contains(&clause.as_str()));
            if !may_pause && !is_discrete && rng.random_bool(0.4) {
                clauses.push(
                    if head.contains(": ->") || rng.random_bool(0.5) { "servers K" } else { "servers inf" }.to_owned(),
                );
            }
            if !is_discrete && rng.random_bool(0.3) {
                clauses.push(format!("speed {}", SPEEDS.choose(rng).unwrap()));
            }
        }
        net
    }

    /// A net with a queue that has no bound. Its jobs come at a pace that the rest sets, and some leave through the flag.
    pub(crate) fn open(seed: u64) -> Self {
        let (mut net, rng) = (Self::new(seed), &mut Xoshiro256PlusPlus::seed_from_u64(seed ^ 0x09e2));
        let (come, go) = (ARRIVALS.choose(rng).unwrap(), DEPARTURES.choose(rng).unwrap());
        net.places.push("queue".to_owned());
        net.transitions.extend(
            [format!("transition come: {come}"), format!("transition go: {go}")].map(|head| (head, Vec::new())),
        );
        net
    }

    /// The same, with room for only two jobs.
    pub(crate) fn with_buffer(seed: u64) -> Self {
        let mut net = Self::open(seed);
        net.places.push("room = 2".to_owned());
        for (head, _) in &mut net.transitions {
            let arcs =
                [("-> queue", "room -> queue"), ("-> 2*queue", "2*room -> 2*queue"), ("queue ->", "queue -> room")];
            *head = arcs.into_iter().fold(head.clone(), |head, (open, closed)| head.replace(open, closed));
        }
        net
    }

    fn written(&self, unit: &str, mut order: impl FnMut(&mut [String])) -> String {
        let mut transition = |(head, clauses): &(String, Vec<String>)| {
            let mut clauses = clauses.clone();
            order(&mut clauses);
            format!("{head} {}", clauses.join(" "))
        };
        let mut lines: Vec<String> = self.transitions.iter().map(&mut transition).collect();
        lines.extend(self.places.iter().map(|place| format!("place {place}")));
        lines.extend([format!("semantics {}", self.semantics), "step T/2".to_owned()]);
        order(&mut lines);
        let measures = MEASURES.map(|(name, value)| format!("measure {name} = {value}"));
        let of_queue =
            if self.places.iter().any(|place| place == "queue") { "measure length = E(queue)\n" } else { "" };
        format!("param T = {unit}, K = 2, r = 3/2\n{}\n{}\n{of_queue}", lines.join("\n"), measures.join("\n"))
    }

    pub(crate) fn text(&self) -> String {
        self.written("1", |_| {})
    }

    /// The same net in other names and another order, and with its unit of time, which is another if the net allows.
    pub(crate) fn disguised(&self, seed: u64) -> (String, &'static str) {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(!seed);
        // The logarithm of a rational unit is not rational.
        let unit = if self.text().contains("lognormal") { "1" } else { ["3/7", "1000", "1/3600"].choose(rng).unwrap() };
        let text = self.written(unit, |lines| lines.shuffle(rng));
        let rename = |word: &str| {
            Some(format!("{}ζ", 9 - word.strip_prefix(['p', 't'])?.parse::<u32>().ok()?)).map(|tail| format!("n{tail}"))
        };
        (renamed(&text, rename), unit)
    }
}

fn renamed(text: &str, rename: impl Fn(&str) -> Option<String>) -> String {
    let is_break = |c: char| !c.is_alphanumeric() && c != '_';
    let piece = |piece: &str| {
        let word = piece.trim_end_matches(is_break);
        rename(word).map_or(piece.to_owned(), |name| name + &piece[word.len()..])
    };
    text.split_inclusive(is_break).map(piece).collect()
}
