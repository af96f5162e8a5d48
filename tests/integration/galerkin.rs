//! The method `galerkin` against formulas, at kinks, for rare events, and where it must refuse.

use std::f64::consts::PI;

use regenet::{Accuracy, Expr, Method, Options, Refusal, Scenario};

use crate::common::{assert_covers, net, q, refusal, run_on, times};

fn galerkin(epsilon: f64) -> Options {
    Options::new().method(Method::Galerkin).epsilon(epsilon)
}

/// The first measure in the long run must cover the truth, with an error of at most `most`.
#[track_caller]
fn assert_long_run(model: &str, options: &Options, truth: f64, most: f64) {
    let steady = net(model).steady(options).unwrap_or_else(|error| panic!("{error}"));
    let value = steady.measures().next().unwrap().1.unwrap();
    assert_eq!((steady.method(), value.accuracy()), (Method::Galerkin, Accuracy::Estimated));
    assert_covers(value, truth, model);
    assert!(value.error() <= most, "{value}");
}

#[track_caller]
fn assert_over_time(model: &str, scenario: &Scenario, epsilon: f64, truths: &[f64]) {
    let transient = net(model).transient(scenario, &galerkin(epsilon)).unwrap_or_else(|error| panic!("{error}"));
    let values = transient.measures().next().unwrap().1;
    assert_eq!(values.len(), truths.len());
    values.into_iter().zip(truths).for_each(|(value, truth)| assert_covers(value.unwrap(), *truth, model));
}

const STANDBY: &str = "place good = 2, broken
    transition fail: good -> broken ~ weibull(2, 100)
    transition repair: broken -> good ~ lognormal(5/2, 3/4)
    measure down = P(good == 0)";

/// Two units with Rayleigh lives, each of which is as good as new after a fixed repair.
const PAIR: &str = "place a = 1, b = 1, alarm
    transition fail_a: a -> ~ weibull(2, 1)
    transition fail_b: b -> ~ weibull(2, 2)
    transition fix_a: -> a ~ det(1/2) if a == 0
    transition fix_b: -> b ~ det(1) if b == 0
    measure both = P(a + b == 2)";

#[test]
fn auto_solves_a_standby_unit() {
    // 1 - E[X] / E[max(X, Y)], by quadrature.
    assert_long_run(STANDBY, &Options::new(), 0.006844002380929528, 1e-10);
}

#[test]
fn two_fixed_servers_follow_crommelin() {
    let model = "place jobs
        transition arrive: -> jobs ~ exp(8/5) if jobs < 62
        transition serve: jobs -> ~ det(1) servers 2
        measure empty = P(jobs == 0)";
    for epsilon in [1e-3, 1e-6] {
        assert_long_run(model, &galerkin(epsilon), 0.1018983172, epsilon);
    }
}

#[test]
fn fixed_delays_tie_exactly() {
    // Both ways take 1 in all, so the weights decide.
    let model = "place start = 1, half, open = 1, left, right
        transition first: start -> half ~ det(1/3)
        transition second: half + open -> left ~ det(2/3) weight 3
        transition whole: open -> right ~ det(1)
        transition back_left: left -> start + open ~ weibull(2, 1)
        transition back_right: right + half -> start + open ~ weibull(2, 1)
        measure share = X(second) / (X(second) + X(whole))";
    assert_long_run(model, &galerkin(1e-9), 0.75, 1e-7);
}

#[test]
fn a_paused_delay_resumes() {
    // Each unit of work takes 1 + 1/2 * 3/4 with its outages, whatever their law.
    let model = "place up = 1, down
        transition work: -> ~ weibull(2, 1) if up policy prs
        transition fail: up -> down ~ exp(1/2)
        transition mend: down -> up ~ uniform(1/2, 1)
        measure done = X(work)";
    assert_long_run(model, &galerkin(1e-9), 2.0 / PI.sqrt() / 1.375, 1e-8);
}

#[test]
fn a_race_decides_between_two_ends() {
    let model = "place start = 1, left, right
        transition a: start -> left ~ weibull(3/2, 1)
        transition b: start -> right ~ weibull(3/2, 4)
        measure ends_right = P(right)";
    assert_long_run(model, &galerkin(1e-9), 1.0 / 9.0, 1e-9);
}

#[test]
fn a_rare_event_keeps_an_honest_error() {
    for timeout in [3.0f64, 4.0, 5.0, 6.0] {
        let model = format!(
            "place start = 1, late
            transition work: start -> ~ weibull(2, 1)
            transition give_up: start -> late ~ det({timeout})
            measure timed_out = P(late)"
        );
        assert_long_run(&model, &Options::new(), (-timeout * timeout).exp(), 1e-10);
    }
}

#[test]
fn a_near_tie_is_not_taken_for_an_even_chance() {
    for (jitter, timeout) in
        [("weibull(2, 1/100)", "101/100"), ("weibull(2, 1e-6)", "1 + 1e-6"), ("weibull(2, 1e-18)", "1 + 1e-18")]
    {
        let model = format!(
            "place p = 1, q, open = 1, won
            transition jitter: p -> q ~ {jitter}
            transition finish: q + open -> won ~ det(1)
            transition give_up: open -> ~ det({timeout})
            measure in_time = P(won)"
        );
        match net(&model).steady(&galerkin(1e-2).max_terms(50_000)) {
            Ok(steady) => assert_covers(steady.measure("in_time").unwrap(), 1.0 - (-1f64).exp(), &model),
            Err(error) => assert_eq!(error.kind(), regenet::ErrorKind::NotConverged),
        }
    }
}

#[test]
fn a_heavy_tail_keeps_its_mean_beside_fast_cycles() {
    for (delay, mean) in [("pareto(3/2, 1)", 3.0), ("pareto(11/10, 1)", 11.0), ("lognormal(0, 3)", 4.5f64.exp())] {
        let model = format!(
            "place up = 2, down
            transition fail: up -> down ~ {delay} servers inf
            transition fix: down -> up ~ exp(1) servers inf
            measure both = P(up == 2)"
        );
        for epsilon in [1e-2, 1e-6] {
            assert_long_run(&model, &galerkin(epsilon), (mean / (mean + 1.0)).powi(2), epsilon);
        }
    }
}

#[test]
fn a_net_that_nearly_falls_apart_is_solved() {
    let model = format!(
        "place mode
        transition on: -> mode ~ exp(1e-13) if mode == 0
        transition off: mode -> ~ exp(3e-13)
        measure is_on = P(mode)\n{PAIR}"
    );
    for epsilon in [1e-3, 1e-8] {
        assert_long_run(&model, &galerkin(epsilon), 0.25, epsilon);
    }
}

#[test]
fn fast_activity_beside_slow_timers_is_solved() {
    let model = format!(
        "place jobs
        transition come: -> jobs ~ exp(1e6) if jobs < 3
        transition go: jobs -> ~ exp(2e6)
        measure is_idle = P(jobs == 0 and a == 1)\n{}",
        PAIR.replace("measure both = P(a + b == 2)", "")
    );
    assert_long_run(&model, &galerkin(1e-6), 8.0 / 15.0 * PI.sqrt() / (PI.sqrt() + 1.0), 1e-6);
    assert_over_time(&model, &times("1/4"), 1e-4, &[8.0 / 15.0 * (-1.0f64 / 16.0).exp()]);
}

#[test]
fn the_error_holds_at_kinks_and_jumps() {
    let model = "place up = 1
        transition a: up -> ~ uniform(1/2, 2)
        transition b: up -> ~ weibull(2, 2)
        transition c: up -> ~ det(3/2)
        measure alive = P(up)";
    let alive = |t: f64| ((2.0 - t) / 1.5).min(1.0) * (-t * t / 4.0).exp() * f64::from(t < 1.5);
    for epsilon in [1e-2, 3e-3] {
        assert_over_time(
            model,
            &times("0 0.49 0.5 0.51 1.499 1.5"),
            epsilon,
            &[0.0, 0.49, 0.5, 0.51, 1.499, 1.5].map(alive),
        );
    }
}

#[test]
fn stops_and_integrals_follow_the_survival_function() {
    let until_failure = times("1/2 1").stop_when(Expr::from("a").equals(0).or(Expr::from("b").equals(0)));
    assert_over_time(PAIR, &until_failure, 1e-7, &[(-1.25f64 / 4.0).exp(), (-1.25f64).exp()]);
    // The integral of exp(-5 t^2 / 4) up to 8 is that of the whole half line.
    let whole = times("8").stop_when(Expr::from("a").equals(0).or(Expr::from("b").equals(0))).cumulative();
    assert_over_time(PAIR, &whole, 1e-7, &[(PI / 5.0).sqrt()]);
}

#[test]
fn equilibrium_stays_and_a_shock_disturbs_it() {
    let [a, b] = [(0.5, 0.5), (1.0, 1.0)].map(|(life, repair)| life * PI.sqrt() / (life * PI.sqrt() + repair));
    assert_over_time(PAIR, &times("0 0.7").from_equilibrium().shock("alarm", 1), 1e-4, &[a * b; 2]);
    // With every `a` taken away, those under repair come back evenly over the time 1/2, and the others all at its end.
    let model = PAIR.replace("weibull(2, 1)", "weibull(2, 1) if alarm == 0");
    assert_over_time(
        &model,
        &times("1/4 3/4").from_equilibrium().shock("a", 0).shock("alarm", 1),
        1e-3,
        &[(1.0 - a) / 2.0 * b, b],
    );
}

#[test]
fn the_time_left_has_the_equilibrium_density() {
    let marginal = net(PAIR).equilibrium_marginal("fail_b", &galerkin(1e-5)).unwrap();
    for time in ["0", "1/2", "2", "5"] {
        let (found, x) = (marginal.density().evaluate(&q(time)).to_f64(), q(time).to_f64());
        assert!((found - (-x * x / 4.0).exp() / PI.sqrt()).abs() < 1e-5, "{found} at {time}");
    }
}

#[test]
fn an_event_that_timing_rules_out_never_happens() {
    let model = "place start = 1, done, trap
        transition quick: start -> done ~ uniform(0, 1)
        transition never: start -> trap ~ pareto(3, 1)
        transition again: done -> start ~ weibull(2, 1)
        measure resting = P(done)";
    assert_long_run(model, &galerkin(1e-7), PI.sqrt() / (PI.sqrt() + 1.0), 1e-7);
}

#[test]
fn clocks_that_keep_a_random_offset_are_refused() {
    let model = "place a = 1, wait = 1, b
        transition tick: a -> a ~ det(1)
        transition begin: wait -> b ~ weibull(2, 1)
        transition tock: b -> b ~ det(1)";
    assert_eq!(refusal(model, &galerkin(1e-3)).refusal(), Some(Refusal::NoRegeneration));
}

#[test]
fn a_net_out_of_reach_is_refused_with_its_size() {
    let unit = |index: usize| {
        format!(
            "place u{index} = 1
            transition fail{index}: u{index} -> down ~ weibull(2, {index})
            transition fix{index}: down -> u{index} ~ exp(1) if u{index} == 0\n"
        )
    };
    let output = run_on(&format!("place down\n{}", (1..=10).map(unit).collect::<String>()), "steady");
    assert_eq!(output.status, 3);
    assert!(
        ["up to 10 at once", "unknowns", "simulat"].iter().all(|word| output.stderr.contains(word)),
        "{}",
        output.stderr
    );
}
