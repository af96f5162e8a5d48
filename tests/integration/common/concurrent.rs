//! Seeded nets with several general timers at once, each with an answer by formula.

use rand::{RngExt, SeedableRng};

use super::hard::{HardNet, Rng, pick};

struct Delay {
    text: String,
    mean: f64,
    survival: Box<dyn Fn(f64) -> f64>,
}

/// A delay on the scale `t`, which is a multiple of 1/8.
fn delay(rng: &mut Rng, t: f64) -> Delay {
    let (text, mean, survival): (&str, f64, fn(f64) -> f64) = match rng.random_range(0..9) {
        0 => ("det(T)", 1.0, |x| f64::from(x < 1.0)),
        1 => ("uniform(0, 2*T)", 1.0, |x| (1.0 - x / 2.0).max(0.0)),
        2 => ("uniform(T, 3*T/2)", 1.25, |x| (3.0 - 2.0 * x).clamp(0.0, 1.0)),
        3 => ("triangular(0, 0, 3*T)", 1.0, |x| (1.0 - x / 3.0).max(0.0).powi(2)),
        4 => ("weibull(2, T)", std::f64::consts::PI.sqrt() / 2.0, |x| (-x * x).exp()),
        5 => ("weibull(1/2, T)", 2.0, |x| (-x.sqrt()).exp()),
        6 => ("pareto(5/2, T/2)", 5.0 / 6.0, |x| (2.0 * x).max(1.0).powf(-2.5)),
        7 => ("truncexp(1/T, T/2, inf)", 1.5, |x| (0.5 - x).exp().min(1.0)),
        _ => ("erlang(2, 2/T)", 1.0, |x| (1.0 + 2.0 * x) * (-2.0 * x).exp()),
    };
    Delay { text: text.replace('T', &format!("({t})")), mean: mean * t, survival: Box::new(move |x| survival(x / t)) }
}

fn scaled(rng: &mut Rng, scales: &[f64]) -> Delay {
    let scale = pick(rng, scales);
    delay(rng, scale)
}

pub(crate) fn net(seed: u64) -> HardNet {
    let rng = &mut Rng::seed_from_u64(seed);
    let net = match seed % 4 {
        0 => race(rng),
        1 => renewals(rng),
        2 => first_of_two(rng),
        _ => shared_repair(rng),
    };
    HardNet { is_concurrent: true, ..net }
}

/// Two or three timers that start together. All of them last as long as the product of their survival functions says.
fn race(rng: &mut Rng) -> HardNet {
    let delays: Vec<Delay> = (0..rng.random_range(2..=3)).map(|_| scaled(rng, &[0.5, 1.0, 1.25, 4.0])).collect();
    let lines = delays.iter().enumerate().map(|(index, own)| format!("transition t{index}: up -> ~ {}\n", own.text));
    let times = [(); 2].map(|()| f64::from(rng.random_range(1..=20)) / 8.0);
    HardNet {
        family: "race",
        text: format!("place up = 1\n{}measure alive = P(up)\n", lines.collect::<String>()),
        times: times.iter().map(f64::to_string).collect(),
        transient: Some(times.iter().map(|time| delays.iter().map(|own| (own.survival)(*time)).product()).collect()),
        ..HardNet::default()
    }
}

/// Two units that alternate on their own, on scales that may lie far apart. One of them is not periodic.
fn renewals(rng: &mut Rng) -> HardNet {
    let [life, other] = [(); 2].map(|()| scaled(rng, &[1.0, 1.25, 64.0, 4096.0]));
    let (repair, rate) = (scaled(rng, &[0.125, 1.0]), pick(rng, &[0.5, 8.0]));
    let text = format!(
        "place a = 1, b = 1\ntransition fail_a: a -> ~ {}\ntransition fix_a: -> a ~ {} if a == 0\n\
transition fail_b: b -> ~ {}\ntransition fix_b: -> b ~ exp({rate}) if b == 0\nmeasure both_down = P(a + b == 0)\n",
        life.text, repair.text, other.text
    );
    let steady = Some(repair.mean / (life.mean + repair.mean) / (1.0 + rate * other.mean));
    HardNet { family: "renewals", text, steady, ..HardNet::default() }
}

/// A delay against a timeout, after which both start anew. The timeout wins with the probability `S(d)`.
fn first_of_two(rng: &mut Rng) -> HardNet {
    let (work, timeout) = (delay(rng, 1.0), f64::from(rng.random_range(1..=40)) / 8.0);
    let text = format!(
        "place busy = 1, late, done\ntransition work: busy -> done ~ {} priority 1\ntransition give_up: busy -> late ~ det({timeout})\n\
transition again: done -> busy ~ exp(1)\ntransition retry: late -> busy ~ exp(1)\nmeasure timed_out = P(late | busy == 0)\n",
        work.text
    );
    HardNet { family: "timeout", text, steady: Some((work.survival)(timeout)), ..HardNet::default() }
}

/// Machines whose repairs share one repairer equally. The long run depends only on the means (Baskett, Chandy, Muntz and
/// Palacios).
fn shared_repair(rng: &mut Rng) -> HardNet {
    let (life, repair) = (scaled(rng, &[1.0, 4.0, 1024.0]), scaled(rng, &[0.25, 1.0]));
    // Two fixed delays alone would be periodic.
    let ratio = repair.mean / life.mean;
    let life = if life.text.starts_with("det") { format!("exp(1/{})", life.mean) } else { life.text };
    let text = format!(
        "place up = 2, down\ntransition fail: up -> down ~ {life} servers inf\n\
transition fix: down -> up ~ {} servers inf speed 1/down\nmeasure both_down = P(down == 2)\n",
        repair.text
    );
    let steady = Some(2.0 * ratio * ratio / (1.0 + 2.0 * ratio + 2.0 * ratio * ratio));
    HardNet { family: "shared repair", text, steady, ..HardNet::default() }
}
