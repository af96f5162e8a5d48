//! Trees, equilibrium densities and marginals: laws that hold on any net, and known closed forms.

use std::collections::HashMap;

use crate::common::random::{CLASS_DELAYS, fork_join};
use crate::common::{exact, exactly, net, q, read};
use regenet::symbolic::{Expolynomial, Zone};
use regenet::{Accuracy, Arithmetic, Equilibrium, ErrorKind, Exact, Net, Options, Process};

fn random_nets(seeds: std::ops::Range<u64>) -> impl Iterator<Item = (String, Net, Equilibrium)> {
    seeds.map(|seed| {
        let text = fork_join(seed, CLASS_DELAYS, &["resample"]);
        let net = net(&text);
        let equilibrium = net.equilibrium(&exactly()).unwrap_or_else(|error| panic!("{text}{error}"));
        (text, net, equilibrium)
    })
}

#[test]
fn firing_probabilities_sum_to_one_and_waits_to_the_sojourn() {
    for (text, _, equilibrium) in random_nets(0..60) {
        let classes = equilibrium.trees().classes();
        for class in classes.iter().filter(|class| class.mean_sojourn().is_some()) {
            let children =
                || classes.iter().filter(|child| child.parent().is_some_and(|(parent, _)| parent == class.id()));
            assert_eq!(
                children().map(|child| child.firing_probability().unwrap().clone()).sum::<Exact>(),
                1.into(),
                "{text}"
            );
            let waits =
                children().map(|child| child.firing_probability().unwrap() * child.mean_wait().unwrap().unwrap());
            assert_eq!(Some(&waits.sum()), class.mean_sojourn(), "{text}");
        }
    }
}

#[test]
fn merged_classes_give_the_probabilities_of_the_trees() {
    for (text, net, equilibrium) in random_nets(100..200) {
        let mut sums: HashMap<String, Exact> = HashMap::new();
        for (class, probability) in equilibrium.classes() {
            let sum = sums.entry(class.marking().to_string()).or_default();
            *sum = &*sum + probability.exact().unwrap();
        }
        assert_eq!(sums.values().cloned().sum::<Exact>(), 1.into(), "{text}");
        let steady = net.steady(&exactly()).unwrap();
        assert_eq!(
            steady
                .markings()
                .map(|(marking, value)| (marking.to_string(), value.exact().unwrap().clone()))
                .collect::<HashMap<_, _>>(),
            sums,
            "{text}"
        );
        assert_eq!(net.check(&exactly()).unwrap().markings(), Some(sums.len()), "{text}");
    }
}

#[test]
fn every_density_integrates_to_one() {
    for (text, _, equilibrium) in random_nets(200..225) {
        for class in equilibrium.trees().classes() {
            assert_eq!(class.density().unwrap().function().integral().unwrap(), 1.into(), "{text}");
        }
        for (class, _) in equilibrium.classes() {
            assert_eq!(class.equilibrium_density().unwrap().function().integral().unwrap(), 1.into(), "{text}");
        }
    }
}

#[test]
fn a_marginal_is_the_mixture_of_those_of_the_classes() {
    let mut compared = 0;
    for (text, net, equilibrium) in random_nets(300..325) {
        let Ok(marginal) = net.equilibrium_marginal("t0", &exactly()) else { continue };
        let (mut enabled, mut mixture) = (Exact::default(), Exact::default());
        for (class, probability) in equilibrium.classes() {
            if let Ok(curve) = class.equilibrium_density().unwrap().curve("t0") {
                enabled = enabled + probability.exact().unwrap();
                mixture = mixture + probability.exact().unwrap() * curve.evaluate(&q("2/7"));
            }
        }
        assert_eq!(marginal.density().evaluate(&q("2/7")), mixture / &enabled, "{text}");
        // The flow through time left 0 is the throughput.
        let with_rate = crate::common::net(&format!("{text} measure rate = X(t0)")).steady(&exactly()).unwrap();
        if !text.lines().any(|line| line.contains("t0:") && (line.contains("det") || line.contains("imm"))) {
            assert_eq!(
                Some(&(marginal.density().evaluate(&q("0")) * enabled)),
                with_rate.measure("rate").unwrap().exact(),
                "{text}"
            );
        }
        compared += 1;
    }
    assert!(compared >= 15);
}

// Direct integration of theorem 2.
#[test]
fn the_producer_consumer_has_the_known_equilibrium_densities() {
    let net = read(crate::common::PRODUCER_CONSUMER);
    let equilibrium = net.equilibrium(&Options::new()).unwrap();
    let expected = [(1, "3*x^5 - 15*x^4/2 + 15*x^2 - 15*x + 9/2"), (2, "(3*x^5 - 15*x^4 + 60*x^2 - 75*x + 27)/7")];
    for (id, text) in expected {
        let curve = equilibrium.trees().classes()[id].equilibrium_density().unwrap().curve("prod2").unwrap();
        assert_eq!(curve.segments().len(), 1);
        assert_eq!(curve.segments()[0].function(), &Expolynomial::parse(text, &["x"]).unwrap());
    }
    let marginal = net.equilibrium_marginal("prod11", &Options::new()).unwrap();
    assert_eq!(["1/2", "3/2"].map(|at| marginal.density().evaluate(&q(at))), ["19/34", "9/17"].map(exact));
}

#[test]
fn fixed_timers_have_densities_and_say_where_they_are_tied() {
    let net = net("place a = 1, b = 1, done
        transition short: a -> done ~ det(1)  transition long: b -> done ~ det(3)  transition join: 2*done -> a + b ~ exp(2)");
    let equilibrium = net.equilibrium(&Options::new()).unwrap();
    let densities: Vec<String> =
        equilibrium.classes().map(|(class, _)| class.equilibrium_density().unwrap().to_string()).collect();
    assert_eq!(
        densities,
        ["1  on  0 <= short <= 1, long = short + 2", "1/2  on  0 <= long <= 2", "2*exp(-2*join)  on  join >= 0"]
    );
    assert_eq!(net.equilibrium_marginal("long", &Options::new()).unwrap().density().to_string(), "1/3  on  0 <= x < 3");
    let first = equilibrium.trees().classes()[0].equilibrium_density().unwrap();
    let late = Zone::new(2).at_least(regenet::symbolic::Variable::new(1), q("11/4")).unwrap();
    assert_eq!(first.probability(&late).unwrap(), exact("1/4"));
}

#[test]
fn a_marginal_with_rounded_weights_says_so() {
    let net = read("benches/models/fischer.stpn");
    let closed = net.equilibrium_marginal("write[1]", &exactly()).unwrap();
    let rounded = net.equilibrium_marginal("write[1]", &Options::new().arithmetic(Arithmetic::Numeric)).unwrap();
    assert_eq!((closed.accuracy(), rounded.accuracy()), (Accuracy::Exact, Accuracy::Bounded));
    let ratio = rounded.density().evaluate(&q("1/3")) / closed.density().evaluate(&q("1/3"));
    assert!((ratio - Exact::from(1)).to_f64().abs() <= rounded.relative_error());
    assert_eq!(net.equilibrium_marginal("start[1]", &exactly()).unwrap_err().kind(), ErrorKind::NotApplicable);
}

#[test]
fn check_names_the_narrowest_process() {
    let cases = [
        ("place a = 1, b transition ab: a -> b ~ exp(1) transition ba: b -> a ~ imm", Process::Markov),
        ("place a = 1 transition s: a -> a ~ exp(1) transition t: a -> a ~ det(1)", Process::SemiMarkov),
        ("place a = 1 transition s: a -> ~ exp(1) transition t: -> ~ det(1) update a = 1", Process::BoundedMemory),
        ("transition left: -> ~ uniform(1, 2) transition right: -> ~ uniform(1, 3)", Process::General),
    ];
    for (model, process) in cases {
        assert_eq!(net(model).check(&Options::new()).unwrap().process(), process, "{model}");
    }
}

#[test]
fn the_graph_is_finite_where_the_trees_are_not() {
    let net = net("transition poll: -> ~ exp(1) transition job: -> ~ uniform(1, 2)");
    let graph = net.class_graph(&Options::new()).unwrap();
    let zones: Vec<String> = graph.classes().iter().map(|class| class.zone().to_text(&class.timers())).collect();
    assert_eq!(zones, ["poll >= 0, 1 <= job <= 2", "poll >= 0, 0 <= job <= 2"]);
    assert_eq!(
        read("benches/models/forkjoin.stpn").class_trees(&Options::new().max_classes(50)).unwrap_err().kind(),
        ErrorKind::Limit
    );
}
