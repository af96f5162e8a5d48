//! The long run of nets with one general timer at a time, or nested ones.

use regenet::{Accuracy, Arithmetic, Delay, ErrorKind, Expr, MatrixModel, Method, Options, Rational};

use crate::common::random::{CLOSED_DELAYS, one_at_a_time};
use crate::common::{
    OCDR, assert_covers, assert_near, assert_steady, exact, exactly, net, q, read, refusal, run, run_on, simulation,
    snapshot,
};

const STATIONARY: [Method; 2] = [Method::Renewal, Method::Supplementary];

fn queue(capacity: u32, arrivals: &str, service: &str) -> String {
    format!(
        "place n
         transition arrive: -> n ~ exp({arrivals}) if n < {capacity}
         transition serve: n -> ~ {service}
         measure full = P(n == {capacity})  measure idle = P(n == 0)  measure length = E(n)  measure served = X(serve)\n"
    )
}

#[test]
fn state_classes_give_the_identical_closed_form() {
    for seed in 0..40 {
        let text = one_at_a_time(seed, CLOSED_DELAYS, false, false);
        let truth = net(&text).steady(&exactly().method(Method::Classes)).unwrap();
        for method in STATIONARY {
            let steady = net(&text).steady(&exactly().method(method)).unwrap();
            assert_eq!(steady.method(), method);
            for ((name, value), (_, truth)) in steady.measures().zip(truth.measures()) {
                assert_eq!(value.unwrap().exact().unwrap(), truth.unwrap().exact().unwrap(), "{name} of {text}");
            }
        }
    }
}

#[test]
fn the_identities_between_the_methods_hold() {
    for seed in 0..24 {
        let (has_cycles, has_pauses) = (seed % 3 == 1, seed % 3 == 2);
        let text = one_at_a_time(seed, CLOSED_DELAYS, has_cycles, has_pauses);
        let options = if seed % 3 == 0 { exactly() } else { Options::new() };
        let kernels = net(&text).kernels(&options.method(Method::Renewal)).unwrap();
        assert_eq!(
            kernels.identities().collect::<Vec<_>>(),
            ["(31)", "(32)", "(33)", "(15) = (26)"].map(|name| (name, true)),
            "{text}"
        );
    }
}

#[test]
fn numeric_errors_cover_the_closed_form() {
    for seed in 0..20 {
        let text = one_at_a_time(seed, CLOSED_DELAYS, false, false);
        let truth = net(&text).steady(&exactly()).unwrap();
        for digits in [15, 40] {
            let steady = net(&text).steady(&Options::new().arithmetic(Arithmetic::Numeric).digits(digits)).unwrap();
            for ((_, value), (_, truth)) in steady.measures().zip(truth.measures()) {
                let (value, truth) = (value.unwrap(), truth.unwrap());
                assert_covers(value, truth.value(), &text);
                assert!(
                    (q(&value.to_decimal(60)) - q(&truth.to_decimal(60))).to_f64().abs()
                        < 10f64.powi(2 - digits as i32),
                    "{text}"
                );
            }
        }
    }
}

#[test]
fn cycles_pauses_and_numeric_delays_agree_with_simulation() {
    let delays = [
        "det(1)",
        "uniform(0, 2)",
        "weibull(3/2, 1)",
        "weibull(1/2, 1/2)",
        "gamma(5/2, 2)",
        "lognormal(0, 1/2)",
        "pareto(7/2, 1/2)",
        "erlang(3, 2)",
    ];
    for seed in 0..24 {
        let text = one_at_a_time(seed, &delays, true, seed % 2 == 1);
        let (solved, simulated) =
            (net(&text).steady(&Options::new()).unwrap(), net(&text).steady(&simulation(seed, 200_000)).unwrap());
        for ((name, estimate), (_, truth)) in simulated.measures().zip(solved.measures()) {
            assert_near(estimate.unwrap(), truth.unwrap().value(), &format!("{name} of {text}"));
        }
    }
}

/// Pollaczek and Khinchine: the mean length is `rho + lambda^2 E[S^2] / (2 (1 - rho))`.
#[test]
fn long_queues_meet_the_formula_for_endless_ones() {
    let cases = [
        ("det(1)", 1.0, 1.0),
        ("gamma(1/2, 1/2)", 1.0, 3.0),
        ("weibull(2, 1)", 0.886_226_925_452_758, 1.0),
        ("lognormal(-1/32, 1/4)", 1.0, 1.064_494_458_917_859_4),
    ];
    for (service, mean, square) in cases {
        let steady = net(&queue(200, "1/2", service)).steady(&Options::new()).unwrap();
        let length = steady.measure("length").unwrap();
        assert_eq!(length.accuracy(), Accuracy::Estimated);
        assert_covers(length, mean / 2.0 + square / 8.0 / (1.0 - mean / 2.0), service);
        assert!(length.error() < 1e-11, "{length}");
    }
}

#[test]
fn a_rare_state_keeps_its_relative_accuracy() {
    let net = net(&queue(5, "1/100", "det(1)"));
    let truth = net.steady(&exactly()).unwrap().measure("full").unwrap().value();
    let steady = net.steady(&Options::new().arithmetic(Arithmetic::Numeric)).unwrap();
    let full = steady.measure("full").unwrap();
    assert!((1e-13..1e-11).contains(&truth) && full.error() < 1e-12 * truth, "{full}");
    assert_covers(full, truth, "full");
}

/// With a fast switch beside it, the timer sees half a million events.
#[test]
fn a_stiff_subordinated_chain_is_solved() {
    let steady = net("place on, busy
         transition flip: -> ~ exp(ite(on, 1000000, 333333)) update on = 1 - on
         transition start: -> busy ~ exp(1) if busy == 0
         transition work: busy -> ~ det(1)
         measure both = P(on and busy)")
    .steady(&Options::new())
    .unwrap();
    assert_covers(steady.measure("both").unwrap(), 333_333.0 / 1_333_333.0 / 2.0, "stiff");
}

/// Processor sharing by preemption is insensitive: the queue is that of M/M/1/3 with the same mean.
#[test]
fn timers_nested_three_deep_are_exact() {
    let levels: String = (1..=3)
        .map(|level| format!("transition s{level}: n -> ~ uniform(0, 2) if n == {level} policy prs\n"))
        .collect();
    assert_steady(
        &format!("place n\n transition arrive: -> n ~ exp(1/2) if n < 3\n{levels}"),
        &[("P(n == 0)", "8/15"), ("P(n == 3)", "1/15"), ("X(s2)", "2/15")],
    );
}

/// Types B and D: `inner` runs beside the dominant timer and ends with it.
pub(crate) fn beside(policy: &str, delay: &str) -> String {
    format!(
        "place job, count, held
         transition begin: -> job ~ exp(1) if job == 0
         transition outer: job -> ~ det(2) if held == 0 policy {policy} update count = 0
         transition inner: -> ~ {delay} if job == 1 and held == 0 update count = 1 - count
         transition hold: -> held ~ exp(1/2) if job == 1 and held == 0 and {}
         transition drop: -> ~ exp(1) if count == 1 update count = 0
         transition free: held -> ~ exp(2)
         measure odd = P(count == 1)  measure jobs = X(outer)  measure ticks = X(inner)",
        u8::from(policy == "prs")
    )
}

#[test]
fn timers_beside_a_dominant_one_agree_with_simulation() {
    for (seed, (policy, delay)) in
        (0..).zip([("prd", "uniform(0, 1)"), ("prs", "det(1/2)"), ("prs", "uniform(1/2, 1)")])
    {
        let text = beside(policy, delay);
        let solved = net(&text).steady(&Options::new().method(Method::Supplementary).epsilon(1e-5)).unwrap();
        for ((name, estimate), (_, value)) in
            net(&text).steady(&simulation(seed, 1_000_000)).unwrap().measures().zip(solved.measures())
        {
            assert_eq!(value.clone().unwrap().accuracy(), Accuracy::Estimated);
            assert_near(estimate.unwrap(), value.unwrap().value(), &format!("{name} of {text}"));
        }
    }
}

#[test]
fn iteration_agrees_with_elimination() {
    // The two queues beside the timer are independent of it and of each other.
    let others = "place a, b
        transition a_in: -> a ~ exp(1) if a < 24      transition a_out: a -> ~ exp(2)
        transition b_in: -> b ~ exp(1) if b < 24      transition b_out: b -> ~ exp(1)
        measure joint = P(n == 0 and a == 0 and b == 0)";
    let alone = queue(12, "4/5", "det(1)");
    let idle = net(&alone).steady(&Options::new()).unwrap().measure("idle").unwrap().value();
    let steady = net(&format!("{alone}{others}")).steady(&Options::new().method(Method::Renewal)).unwrap();
    assert!(steady.notes().any(|note| note.contains("Krylov")));
    assert_covers(steady.measure("idle").unwrap(), idle, "idle");
    assert_covers(steady.measure("joint").unwrap(), idle * 0.5 / (1.0 - 0.5f64.powi(25)) / 25.0, "joint");

    // A walk that is drawn to both its ends crosses the middle once in 1e20 steps.
    let wells = others.replace("exp(1) if b < 24", "exp(ite(b < 12, 1/60, 60)) if b < 24");
    let steady = net(&format!("{alone}{wells}")).steady(&Options::new()).unwrap();
    let empty = 1.0 / (0..=24).map(|level: i32| 60f64.powi(-level.min(24 - level))).sum::<f64>();
    assert_covers(steady.measure("joint").unwrap(), idle * 0.5 / (1.0 - 0.5f64.powi(25)) * empty, "joint");
}

#[test]
fn a_self_looping_arrival_has_a_time_left() {
    let text =
        "place n\n transition arrive: -> ~ exp(1/2) update n = min(n + 1, 3)\n transition serve: n -> ~ uniform(0, 2)";
    let marginal = net(text).equilibrium_marginal("serve", &Options::new()).unwrap();
    assert_eq!((marginal.accuracy(), marginal.density().evaluate(&q("1/2"))), (Accuracy::Exact, exact("3/4")));

    // A timer that is lost at rate 1 has the age `x` with a density proportional to exp(-x).
    let lost = "place n = 1\n transition reset: -> ~ exp(1) resets tick\n transition tick: -> ~ det(1)";
    for arithmetic in [Arithmetic::Exact, Arithmetic::Numeric] {
        let marginal = net(lost)
            .equilibrium_marginal("tick", &Options::new().method(Method::Renewal).arithmetic(arithmetic))
            .unwrap();
        assert!(
            (marginal.density().evaluate(&q("1/4")).to_f64() - 0.25f64.exp() / (1f64.exp() - 1.0)).abs()
                <= 2.0 * marginal.relative_error() + 1e-15
        );
    }
}

#[test]
fn matrices_serve_without_a_net() {
    let sparse = |entries: &[(usize, usize, i32)]| {
        let mut matrix = vec![vec![Rational::from(0); 6]; 6];
        entries.iter().for_each(|(from, to, value)| matrix[*from][*to] = (*value).into());
        matrix
    };
    let rates =
        sparse(&[(0, 0, -100), (0, 1, 100), (1, 1, -100), (1, 2, 100), (3, 3, -100), (4, 4, -100), (4, 5, 100)]);
    let delta = sparse(&[(1, 4, 1), (2, 5, 1), (3, 0, 1), (4, 3, 1), (5, 4, 1)]);
    let build = |rates: &Vec<Vec<Rational>>, preempting: i32| {
        MatrixModel::new(rates.clone(), sparse(&[(3, 4, preempting)]), delta.clone())
            .timer("connect", Delay::det(q("0.01")), [1, 2], [])
            .timer("release", Delay::det(q("0.02")), [3], [])
            .timer("service", Delay::uniform(q("0.00008"), q("0.0016")), [4, 5], [])
            .to_model()
    };
    let model = build(&rates, 100).unwrap().measure("idle", Expr::call("P", [(Expr::from("state") % 3).equals(0)]));
    let (direct, from_net) =
        (model.build().unwrap().steady(&exactly()).unwrap(), read(OCDR).steady(&exactly()).unwrap());
    assert_eq!(direct.measure("idle").unwrap().exact(), from_net.measure("idle").unwrap().exact());

    assert_eq!(build(&rates, 99).unwrap_err().message(), "row 3 of Q + Qbar adds up to -1, not to 0");
    let mut misplaced = rates.clone();
    misplaced[3][4] = 100.into();
    assert!(build(&misplaced, 0).unwrap_err().message().contains("belongs in Qbar"));
}

#[test]
fn overlapping_timers_are_named() {
    let text = "place up = 1\n transition left: -> ~ weibull(2, 1)\n transition right: -> ~ uniform(0, 1)";
    let check = run_on(text, "check").text();
    assert!(check.contains("`left` and `right` have memory together in marking {up}"), "{check}");
    assert!(check.contains("Independent parts: 2"), "{check}");
    let refused = run_on(text, "steady --method phases");
    assert!(refused.status == 3 && refused.stderr.contains("--method galerkin"), "{}", refused.stderr);
    let irrational = queue(2, "1", "weibull(2, 1)");
    assert_eq!(refusal(&irrational, &exactly()).kind(), ErrorKind::NotApplicable);
    assert_eq!(refusal(&irrational, &Options::new().method(Method::Laplace)).kind(), ErrorKind::NotApplicable);
}

#[test]
fn closed_forms_print_as_recorded() {
    let cases: String = (1..=5)
        .map(|case| run(&format!("steady papers/bobbio-telek/case-{case}.stpn --exact")).text() + "\n")
        .collect();
    snapshot("md122-steady", &cases);
    snapshot("md122-transforms", &run("kernels papers/bobbio-telek/case-5.stpn --laplace --digits 6").text());
    snapshot("ocdr-steady", &run(&format!("steady {OCDR} --exact")).text());
    snapshot("ocdr-kernels", &run(&format!("kernels {OCDR} --method supplementary --digits 6")).text());
}

#[test]
fn many_digits_equal_the_closed_form_for_every_shape_of_density() {
    for delay in [
        "uniform(1, 3)",
        "triangular(0, 1, 3)",
        "truncexp(2, 1, inf)",
        "pdf(x on [0, 1], exp(2 - 2*x) on [1, inf])",
        "truncexp(-9, 0, 1)",
    ] {
        let queue = net(&format!(
            "place n transition come: -> n ~ exp(3/2) if n < 4 transition go: n -> ~ {delay} measure empty = P(n == 0)"
        ));
        let options = Options::new().method(Method::Renewal).digits(120);
        let [closed, numeric] = [regenet::Arithmetic::Exact, regenet::Arithmetic::Numeric].map(|arithmetic| {
            queue.steady(&options.clone().arithmetic(arithmetic)).unwrap().measure("empty").unwrap().to_decimal(120)
        });
        assert_eq!(numeric, closed, "{delay}");
    }
}
