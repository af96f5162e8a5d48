//! Every engine polls the caller's budget, so work that would take very long ends as an error.
//!
//! Nothing here measures time. An engine that did not poll would keep its test from ending.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use regenet::{Cancellation, ErrorKind, Method, Net, Options, Result, Scenario};

use crate::common::{exactly, net};

/// Two queues in a row with this much room in each, and this delay between arrivals.
fn tandem(room: u32, arrival: &str) -> Net {
    net(&format!(
        "place first, second
        transition arrive: -> first ~ {arrival} if first < {room}
        transition pass: first -> second ~ exp(1) if second < {room}
        transition leave: second -> ~ exp(1)
        measure jobs = E(first + second)"
    ))
}

/// So many tasks with unlike delays run at once, again and again.
fn fork(tasks: u32) -> Net {
    let task = |index| format!("place p{index} = 1 transition t{index}: p{index} -> done ~ uniform(0, {index} + 1)\n");
    let starts: Vec<String> = (0..tasks).map(|index| format!("p{index}")).collect();
    let tasks_text: String = (0..tasks).map(task).collect();
    net(&format!("place done\n{tasks_text}transition again: {tasks}*done -> {} ~ det(1)", starts.join(" + ")))
}

#[track_caller]
fn assert_times_out<T>(method: Method, analysis: impl Fn(&Options) -> Result<T>) {
    let options = Options::new().method(method).max_states(1 << 30).firings(u64::MAX >> 8);
    let error = analysis(&options.timeout(Duration::from_millis(300))).map(drop).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Interrupted, "{method}: {error}");
    assert!(error.message().contains("time limit") && error.refusal().is_none(), "{method}: {error}");
}

#[test]
fn a_timeout_ends_the_search_for_states() {
    let huge = tandem(20_000, "exp(1)");
    for method in [Method::Auto, Method::Phases, Method::Classes] {
        assert_times_out(method, |options| huge.steady(options));
    }
    assert_times_out(Method::Auto, |options| huge.check(options));
}

#[test]
fn a_timeout_ends_state_classes() {
    assert_times_out(Method::Classes, |options| fork(16).steady(options));
    assert_times_out(Method::Classes, |options| fork(22).class_graph(options));
}

#[test]
fn a_timeout_ends_the_solvers() {
    let far = Scenario::at([200_000]);
    assert_times_out(Method::Phases, |options| tandem(150, "exp(1)").transient(&far, options));
    assert_times_out(Method::Renewal, |options| tandem(30, "uniform(0, 2)").transient(&Scenario::at([500]), options));
    assert_times_out(Method::Renewal, |options| tandem(200, "det(40)").steady(options));
    assert_times_out(Method::Laplace, |options| tandem(25, "det(1)").transient(&Scenario::at([20]), options));
    assert_times_out(Method::Supplementary, |options| tandem(25, "det(1)").transient(&Scenario::at([200]), options));
    assert_times_out(Method::Pdpn, |options| tandem(150, "const(8)").steady(options));
}

#[test]
fn a_timeout_ends_a_simulation() {
    let small = tandem(2, "weibull(2, 1)");
    assert_times_out(Method::Simulation, |options| small.steady(options));
    assert_times_out(Method::Simulation, |options| small.transient(&Scenario::at([10]), options));
}

#[test]
fn an_observer_can_cancel_the_work() {
    let (cancellation, seen) = (Cancellation::new(), Arc::new(AtomicUsize::new(0)));
    let (switch, count) = (cancellation.clone(), Arc::clone(&seen));
    let options = Options::new().cancellation(&cancellation).on_progress(move |_, states| {
        count.fetch_max(states, Ordering::Relaxed);
        if states > 10_000 {
            switch.cancel();
        }
    });
    let error = tandem(2_000, "exp(1)").steady(&options).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Interrupted, "{error}");
    // The net has four million states.
    assert!((10_000..400_000).contains(&seen.load(Ordering::Relaxed)), "{seen:?}");
}

#[test]
fn a_limit_on_memory_is_an_error() {
    let error = tandem(2, "exp(1)").steady(&Options::new().max_memory(1 << 10)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Interrupted, "{error}");
    assert!(error.help().unwrap().contains("`Options::max_memory`"), "{error}");
}

#[test]
fn a_budget_that_suffices_changes_nothing_and_starts_anew_for_each_analysis() {
    let (net, limited) = (tandem(2, "det(1)"), exactly().timeout(Duration::from_secs(3_600)).max_memory(1 << 50));
    let jobs = |options: &Options| net.steady(options).unwrap().measure("jobs").unwrap().to_string();
    assert_eq!(jobs(&limited), jobs(&exactly()));

    let tight = Options::new().max_memory(1);
    assert!(net.steady(&tight).is_err());
    assert!(net.steady(&tight.max_memory(1 << 50)).is_ok());
}
