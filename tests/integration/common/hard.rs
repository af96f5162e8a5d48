//! Seeded nets that are hard on purpose. Where it can, each comes with an answer that needs no solver of hard nets:
//! a formula, or a small part that drives the rest and can be solved alone.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

pub(super) type Rng = Xoshiro256PlusPlus;
type Function = Box<dyn Fn(f64) -> f64>;

#[derive(Default)]
pub(crate) struct HardNet {
    pub(crate) family: &'static str,
    pub(crate) text: String,
    /// A small net with the same measures.
    pub(crate) driver: Option<String>,
    /// Whether several general timers run at once.
    pub(crate) is_concurrent: bool,
    pub(crate) times: Vec<String>,
    /// The first measure in the long run, and at each time.
    pub(crate) steady: Option<f64>,
    pub(crate) transient: Option<Vec<f64>>,
}

impl HardNet {
    pub(crate) fn new(seed: u64) -> Self {
        let rng = &mut Rng::seed_from_u64(seed);
        match seed % 8 {
            0 if seed.is_multiple_of(32) => driven(rng),
            0..=2 => stiff(rng, false),
            3 => stiff(rng, true),
            4 => rare_exits(rng),
            5 => heavy_tail(rng),
            6 => periodic(rng),
            _ => tiny_delay(rng),
        }
    }
}

pub(super) fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    *choices.choose(rng).unwrap()
}

/// A number of one digit, from `10^least` to below `10^(most + 1)`.
fn magnitude(rng: &mut Rng, least: i32, most: i32) -> String {
    format!("{}e{}", rng.random_range(1..=9), rng.random_range(least..=most))
}

fn number(text: &str) -> f64 {
    text.parse().unwrap()
}

/// A general delay of about this length.
fn general(rng: &mut Rng, scale: &str) -> String {
    let shapes = [
        "det(T)",
        "det(T)",
        "uniform(0, T)",
        "uniform(T, 2*T)",
        "gamma(5/2, 1/T)",
        "weibull(1/2, T)",
        "weibull(3, T)",
        "pareto(5/2, T)",
    ];
    pick(rng, &shapes).replace('T', scale)
}

/// A token that wanders at rates from 1e-9 to 1e9, and may be absorbed.
fn stiff(rng: &mut Rng, has_timer: bool) -> HardNet {
    let (size, is_ring) = (rng.random_range(2..=7), rng.random_bool(0.7));
    let places: Vec<String> = (1..size).map(|place| format!("p{place}")).collect();
    let mut text = format!("place p0 = 1, {}, lost, flag\n", places.join(", "));
    let mut arcs: Vec<(usize, String)> = (0..size).map(|place| (place, format!("p{}", (place + 1) % size))).collect();
    arcs.extend(
        (0..rng.random_range(0..=size)).map(|_| (rng.random_range(0..size), format!("p{}", rng.random_range(0..size)))),
    );
    if !is_ring {
        arcs.extend(["lost", "2*lost"].map(|end| (rng.random_range(0..size), end.to_owned())));
    }
    for (index, (from, to)) in arcs.iter().enumerate() {
        let scale = magnitude(rng, -9, 8);
        let delay = if has_timer && index == 0 { general(rng, &scale) } else { format!("exp({scale})") };
        text += &format!("transition t{index}: p{from} -> {to} ~ {delay}\n");
    }
    if rng.random_bool(0.3) {
        let [on, off] = [(); 2].map(|()| magnitude(rng, -9, if has_timer { 0 } else { 8 }));
        text += &format!("transition on: -> flag ~ exp({on}) if flag == 0\ntransition off: flag -> ~ exp({off})\n");
    }
    text += &format!(
        "measure first = P(p0)\nmeasure last = P(p{})\nmeasure mixed = E(lost - flag)\nmeasure rate = X(t0)\n",
        size - 1
    );
    let count = if has_timer { usize::from(rng.random_bool(0.4)) } else { 2 };
    let times = (0..count).map(|_| magnitude(rng, -9, 14)).collect();
    HardNet { family: if has_timer { "stiff with a timer" } else { "stiff" }, text, times, ..HardNet::default() }
}

/// A small part with slow modes, whose state sets the rates of queues that are too large to eliminate.
fn driven(rng: &mut Rng) -> HardNet {
    let (depth, [up, down]) = (rng.random_range(3..=16), [(); 2].map(|()| rng.random_range(2..=9)));
    let wells = format!(
        "place w = {}\ntransition rise: -> w ~ exp(ite(w < {depth}, 1, {up})) if w < {}\n\
         transition fall: w -> ~ exp(ite(w <= {depth}, {down}, 1))\nmeasure high = P(w > {depth})\n",
        rng.random_range(0..=depth),
        2 * depth
    );
    let [on, off, other] = [(); 3].map(|()| magnitude(rng, -9, -2));
    let switch =
        format!("place w\ntransition on: -> w ~ exp({on}) if w == 0\ntransition off: w -> ~ exp({off}) if w == 1\n");
    let kind = rng.random_range(0..6);
    let (driver, states) = match kind {
        0 | 1 => (wells, 2 * depth + 1),
        2 => (switch + "measure high = P(w)\n", 2),
        // The mode is rare, but lasts long.
        3 => (switch.replace(&format!("exp({on})"), &format!("exp({on} * 1e-6)")) + "measure high = P(w)\n", 2),
        // Where the net ends is decided slowly.
        4 => {
            let ends = format!(
                "transition left: -> 2*w ~ exp({other}) if w == 0\ntransition right: -> 2*w ~ exp({on}) if w == 1\n"
            );
            (switch + &ends + "measure high = P(w == 3)\n", 4)
        }
        // The mode changes only when a timer outlasts its frequent resets.
        _ => {
            let resets = rng.random_range(8..=30);
            let text = format!(
                "place w, armed = 1\ntransition flip: armed -> armed ~ det(1) update w = 1 - w\n\
                 transition again: armed -> armed ~ exp({resets} + w)\nmeasure high = P(w)\n"
            );
            (text, 2)
        }
    };
    let side = (rng.random_range(2500.0..6000.0) / f64::from(states)).cbrt().ceil();
    let service = if kind < 5 && rng.random_bool(0.35) { pick(rng, &["det(1)", "uniform(0, 2)"]) } else { "exp(1.1)" };
    let text = format!(
        "{driver}place a, b, c\n\
         transition a1: -> a ~ exp({} + w/50) if a < {side}\ntransition a2: a -> ~ {service}\n\
         transition b1: -> b ~ exp({} + a/100) if b < {side}\ntransition b2: b -> ~ exp(2)\n\
         transition c1: -> c ~ exp({}) if c < {side}\ntransition c2: c -> ~ exp(1 + b/10)\n",
        pick(rng, &["0.1", "1", "3"]),
        pick(rng, &["1e-4", "1", "2"]),
        pick(rng, &["0.5", "1", "4"]),
    );
    // Only a chain without a general timer is solved over time at this size.
    let times = if kind < 5 && service.starts_with("exp") { vec![magnitude(rng, -1, 1)] } else { Vec::new() };
    HardNet { family: "driven", text, driver: Some(driver), times, ..HardNet::default() }
}

/// Two timers that seldom outlast their resets. If `L` is the transform of the delay at the rate `k` of the resets, a
/// stay lasts `(1/L - 1)/k`.
fn rare_exits(rng: &mut Rng) -> HardNet {
    let (rate, shape) = (f64::from(pick(rng, &[20, 50, 200, 1000, 5000])), f64::from(rng.random_range(3..120)) + 0.5);
    let other = rate + f64::from(pick(rng, &[1, 2, 5]));
    let (delay, log_transform): (String, Option<Function>) = match rng.random_range(0..6) {
        0 => ("det(1)".to_owned(), Some(Box::new(|k| -k))),
        1 => ("uniform(1, 2)".to_owned(), Some(Box::new(|k: f64| -k - k.ln() + (-(-k).exp()).ln_1p()))),
        2 => (format!("gamma({shape}, 1)"), Some(Box::new(move |k: f64| -shape * k.ln_1p()))),
        3 => (format!("pareto({}, 1/4)", pick(rng, &["1.1", "3"])), None),
        4 => (format!("weibull({}, 1)", pick(rng, &[8, 20, 60])), None),
        _ => (format!("lognormal(0, {})", pick(rng, &["0.05", "0.2"])), None),
    };
    let text = format!(
        "place a = 1, b\ntransition ab: a -> b ~ {delay}\ntransition ba: b -> a ~ {delay}\n\
         transition ka: a -> a ~ exp({rate})\ntransition kb: b -> b ~ exp({other})\nmeasure first = P(a)\nmeasure rate = X(ab)\n"
    );
    let steady = log_transform.map(|log| {
        let ratio = (log(rate) - log(other)).exp() * log(other).exp_m1() / log(rate).exp_m1() * rate / other;
        1.0 / (1.0 + ratio)
    });
    HardNet {
        family: "rare exits",
        text,
        times: vec![pick(rng, &["1/2", "3/2"]).to_owned()],
        steady,
        ..HardNet::default()
    }
}

/// A delay with a heavy tail or an infinite density alternates with a rest, beside a switch or a queue of its own.
fn heavy_tail(rng: &mut Rng) -> HardNet {
    let (shape, sigma) = (pick(rng, &[1.001, 1.01, 1.05, 1.2, 1.5, 2.5]), pick(rng, &[1.0, 2.0, 4.0f64]));
    let order = pick(rng, &[2, 4, 8]);
    let (delay, mean) = match rng.random_range(0..6) {
        0..=2 => (format!("pareto({shape}, 1)"), shape / (number(&format!("{:.3}", shape - 1.0)))),
        3 => (format!("lognormal(0, {sigma})"), (sigma * sigma / 2.0).exp()),
        // The mean of `weibull(1/k, 1)` is `k!`.
        4 => (format!("weibull(1/{order}, 1)"), (1..=order).map(f64::from).product()),
        _ => (format!("gamma(1/{order}, 1/100)"), 100.0 / f64::from(order)),
    };
    let (rest, [on, off]) = (magnitude(rng, -4, 1), [(); 2].map(|()| magnitude(rng, -6, 1)));
    let text = format!(
        "place a = 1, b, n\ntransition work: a -> b ~ {delay}\ntransition rest: b -> a ~ exp({rest})\n\
         transition on: -> n ~ exp({on}) if n < {}\ntransition off: n -> ~ exp({off}) if {}\n\
         measure resting = P(b)\nmeasure empty = P(n == 0)\nmeasure rate = X(work)\n",
        rng.random_range(0..=4),
        pick(rng, &["1", "b"])
    );
    let (times, steady) =
        (vec![magnitude(rng, -14, -1), magnitude(rng, 0, 1)], Some(1.0 / (1.0 + mean * number(&rest))));
    // A density that rises as steeply as these takes seconds over time.
    let times = if delay.contains("(1/") && order > 2 && rng.random_bool(0.9) { Vec::new() } else { times };
    HardNet { family: "heavy tail", text, times, steady, ..HardNet::default() }
}

/// A ring that keeps its phase for ever, or for many rounds.
fn periodic(rng: &mut Rng) -> HardNet {
    let (first, second) = (rng.random_range(1..=3), rng.random_range(1..=3));
    let shapes = ["det(T)", "det(T)", "uniform(0.99*T, 1.01*T)", "erlang(20, 20/T)", "gamma(400.5, 400.5/T)"];
    let shape = pick(rng, &shapes);
    let longest = pick(rng, if shape == "det(T)" { &[20, 200, 2000] } else { &[20, 60, 200] });
    let quarters = 2 * rng.random_range(0..longest) + 1;
    let text = format!(
        "place a = 1, b\ntransition ab: a -> b ~ {}\ntransition ba: b -> a ~ det({second})\nmeasure first = P(a)\n",
        shape.replace('T', &first.to_string())
    );
    let transient = (shape == "det(T)").then(|| vec![f64::from(quarters % (4 * (first + second)) < 4 * first)]);
    let steady = Some(f64::from(first) / f64::from(first + second));
    HardNet { family: "periodic", text, times: vec![format!("{quarters}/4")], steady, transient, ..HardNet::default() }
}

/// A unit that boots, or is mended, in next to no time beside the horizon.
fn tiny_delay(rng: &mut Rng) -> HardNet {
    let (fast, life) = (magnitude(rng, 6, 17), magnitude(rng, 0, 6));
    let quick = pick(rng, &["exp(F)", "exp(F)", "erlang(3, F)", "uniform(0, 1/F)", "det(1/F)"]).replace('F', &fast);
    let slow = if rng.random_bool(0.3) { format!("exp(1/{life})") } else { general(rng, &life) };
    let text = format!(
        "place off = 1, up, down\ntransition boot: off -> up ~ {quick}\ntransition fail: up -> down ~ {slow}\n\
         transition mend: down -> {} ~ exp({}/{life})\nmeasure working = P(up)\nmeasure booting = P(off)\nmeasure rate = X(fail)\n",
        pick(rng, &["off", "up"]),
        pick(rng, &[0, 1, 10])
    );
    let times = ["0.7", "3.3"].map(|share| format!("{}", (number(share) * number(&life) * 10.0).round() / 10.0)).into();
    HardNet { family: "tiny delay", text, times, ..HardNet::default() }
}
