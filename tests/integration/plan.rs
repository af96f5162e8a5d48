//! `auto`, `check` and the advice of errors read one plan, so they must agree with what the methods then do.

use regenet::{Accuracy, Arithmetic, Error, ErrorKind, Method, Net, Options, Process, Refusal, Scenario};

use crate::common::generator::RandomNet;
use crate::common::{exactly, net, refusal, run_on};

const METHODS: [Method; 8] = [
    Method::Classes,
    Method::Renewal,
    Method::Supplementary,
    Method::Laplace,
    Method::Phases,
    Method::Pdpn,
    Method::Galerkin,
    Method::Simulation,
];

/// A unit that fails after one delay and is mended after another.
fn unit(life: &str, repair: &str) -> String {
    format!(
        "place up = 1, down
        transition fail: up -> down ~ {life}
        transition mend: down -> up ~ {repair}
        measure available = P(up)"
    )
}

/// A queue with three places.
fn queue(arrival: &str, service: &str) -> String {
    format!(
        "place jobs
        transition arrive: -> jobs ~ {arrival} if jobs < 3
        transition serve: jobs -> ~ {service}
        measure length = E(jobs)"
    )
}

fn advised(error: &Error) -> Vec<Method> {
    let help = error.help().unwrap_or_default();
    METHODS.into_iter().filter(|method| help.contains(&format!("`Method::{method:?}`"))).collect()
}

fn brief(method: Method) -> Options {
    Options::new().method(method).firings(50_000).epsilon(1e-3)
}

/// Solves the query that a check asks this method about.
fn solve(net: &Net, options: &Options, method: Method) -> regenet::Result<()> {
    match method {
        Method::Laplace => net.transient(&Scenario::at([1]), options).map(drop),
        _ => net.steady(options).map(drop),
    }
}

#[test]
fn a_refusal_has_a_typed_reason() {
    let paused = "place work = 1, on = 1, off
        transition job: work -> work ~ uniform(1, 2) if on == 1 policy prs
        transition stop: on -> off ~ exp(1)
        transition go: off -> on ~ exp(1)";
    let cases = [
        (unit("weibull(2, 1)", "exp(1)"), Method::Classes, Refusal::Delay),
        (unit("uniform(0, 1)", "exp(1)"), Method::Phases, Refusal::Delay),
        (unit("exp(1)", "det(1)"), Method::Laplace, Refusal::Query),
        (paused.to_owned(), Method::Classes, Refusal::InterruptedTimer),
        (queue("exp(1)", "const(2)") + "\ntransition beat: -> ~ const(3)", Method::Pdpn, Refusal::Asynchronous),
        ("place n transition come: -> n ~ exp(1) measure m = E(n)".to_owned(), Method::Auto, Refusal::UnboundedPlace),
    ];
    for (text, method, reason) in cases {
        let error = refusal(&text, &Options::new().method(method));
        assert_eq!(error.refusal(), Some(reason), "{method}: {error}");
    }
    assert_eq!(refusal(&unit("weibull(2, 1)", "exp(1)"), &exactly()).refusal(), Some(Refusal::NoClosedForm));
    assert_eq!(refusal("transition t: -> ~ exp(-1)", &Options::new()).refusal(), None);
}

#[test]
fn a_refusal_names_the_methods_that_apply() {
    let weibull = unit("weibull(2, 1)", "exp(1)");
    let by_classes = refusal(&weibull, &Options::new().method(Method::Classes));
    assert_eq!(
        advised(&by_classes),
        [Method::Renewal, Method::Supplementary, Method::Galerkin, Method::Simulation],
        "{by_classes}"
    );

    let by_phases = refusal(&weibull, &Options::new().method(Method::Phases));
    assert!(by_phases.help().unwrap().contains("`Net::with_erlang_delays`"), "{by_phases}");

    let shown = run_on(&weibull, "steady --method classes").stderr;
    assert!(
        shown.contains("--method renewal, --method supplementary, --method galerkin and `simulate` apply"),
        "{shown}"
    );
}

#[test]
fn no_advice_is_given_that_cannot_help() {
    // No method and no approximation has a closed form for a Weibull delay.
    let inexact = refusal(&unit("weibull(2, 1)", "exp(1)"), &exactly());
    assert!(advised(&inexact).is_empty() && !inexact.to_string().contains("erlang"), "{inexact}");

    // Nothing gives an unstable net a steady state.
    let open = "place n transition come: -> n ~ uniform(0, 1) transition go: n -> ~ exp(1) measure m = E(n)";
    for method in [Method::Auto, Method::Renewal, Method::Phases] {
        let error = refusal(open, &Options::new().method(method));
        assert!(advised(&error).is_empty() && !error.to_string().contains("erlang"), "{error}");
    }

    // A simulation has no kernels.
    let kernels = net(&queue("weibull(2, 1)", "weibull(2, 1)")).kernels(&Options::new()).unwrap_err();
    assert!(advised(&kernels).is_empty(), "{kernels}");
}

#[test]
fn check_names_the_narrowest_process() {
    let race = "place a = 1, b = 1, done
        transition left: a -> done ~ weibull(2, 1)
        transition right: b -> done ~ lognormal(0, 1)
        transition again: 2*done -> a + b ~ exp(1)";
    let cases = [
        (unit("exp(1)", "exp(2)"), Process::Markov),
        (unit("uniform(0, 1)", "det(1)"), Process::SemiMarkov),
        (unit("weibull(2, 1)", "lognormal(0, 1)"), Process::SemiMarkov),
        (unit("geom(1/2)", "const(2)"), Process::SemiMarkov),
        (race.to_owned(), Process::BoundedMemory),
        (queue("exp(1)", "weibull(2, 1)"), Process::BoundedMemory),
        (queue("weibull(2, 1)", "exp(1)"), Process::BoundedMemory),
        (unit("exp(1)", "exp(2)") + "\ntransition inspect: -> ~ weibull(2, 1)", Process::Regenerative),
        ("transition left: -> ~ weibull(2, 1) transition right: -> ~ weibull(3, 1)".to_owned(), Process::General),
    ];
    for (text, process) in cases {
        assert_eq!(net(&text).check(&Options::new()).unwrap().process(), process, "{text}");
    }
}

#[test]
fn check_speaks_of_discrete_delays_only_if_there_are_some() {
    let says = |text: String| run_on(&text, "check").text().contains("Discrete delays");
    assert!(says(queue("exp(1)", "const(1)")));
    assert!(!says(queue("exp(1)", "det(1)")) && !says(queue("exp(1)", "exp(2)")));
}

#[test]
fn check_tells_the_best_accuracy() {
    let check = net(&queue("exp(1)", "uniform(0, 1)")).check(&Options::new()).unwrap();
    let expected = [
        (Method::Classes, Some(Accuracy::Exact)),
        (Method::Renewal, Some(Accuracy::Exact)),
        (Method::Laplace, Some(Accuracy::Estimated)),
        (Method::Phases, None),
        (Method::Simulation, Some(Accuracy::Statistical)),
    ];
    assert_eq!(expected.map(|(method, _)| (method, check.accuracy(method))), expected);

    let document = run_on(&queue("exp(1)", "weibull(2, 1)"), "check --format json").json();
    assert_eq!(document["methods"]["renewal"]["accuracy"], "estimated");
    assert_eq!(document["methods"]["classes"]["refusal"], "delay");
}

/// Ten Weibull timers at once would need a density in ten dimensions.
#[test]
fn check_says_no_to_a_method_that_would_not_finish() {
    let timers = (0..10).map(|index| {
        format!(
            "place up{index} = 1
            transition fail{index}: up{index} -> down ~ weibull(2, {index} + 1)
            transition mend{index}: down -> up{index} ~ exp(1) if up{index} == 0\n"
        )
    });
    let net = net(&(timers.collect::<String>() + "place down"));
    let check = net.check(&Options::new()).unwrap();
    assert!(check.methods().all(|(method, verdict)| verdict.is_ok() == (method == Method::Simulation)), "{check:?}");
    assert_eq!(advised(&net.steady(&Options::new()).unwrap_err()), [Method::Simulation]);
}

/// A method that a check accepts or an error advises is not refused as inapplicable, and one that a check rules out
/// gives no answer.
#[test]
fn verdicts_and_advice_hold_on_random_nets() {
    let (mut accepted, mut ruled_out, mut followed) = (0, 0, 0);
    for seed in 0..60 {
        let text = RandomNet::new(seed).text();
        let options = |method| brief(method).max_states(400).max_terms(20_000).arithmetic(Arithmetic::Numeric);
        let Ok((check, net)) = Net::parse(&text).and_then(|net| Ok((net.check(&options(Method::Auto))?, net))) else {
            continue;
        };
        for (method, verdict) in check.methods() {
            let outcome = solve(&net, &options(method), method);
            let is_refused = outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::NotApplicable);
            match verdict {
                Ok(_) => {
                    assert!(!is_refused, "seed {seed}: {method} was accepted, but {outcome:?}\n{text}");
                    accepted += 1;
                }
                Err(reason) if reason.kind() == ErrorKind::NotApplicable => {
                    assert!(outcome.is_err(), "seed {seed}: {method} answers, although {reason}\n{text}");
                    ruled_out += 1;
                }
                Err(_) => {}
            }
            for other in outcome.err().filter(|_| method != Method::Laplace).iter().flat_map(advised) {
                let verdict = check.methods().find(|row| row.0 == other).unwrap().1;
                assert!(verdict.is_ok(), "seed {seed}: {method} advises {other}, but {verdict:?}\n{text}");
                followed += 1;
            }
        }
    }
    assert!(accepted > 100 && ruled_out > 50 && followed > 100, "{accepted}, {ruled_out}, {followed}");
}
