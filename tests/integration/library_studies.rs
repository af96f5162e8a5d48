//! The library does what the command line does, with the same output, and needs nothing of its process.

use std::path::Path;

use regenet::report::{Format, Report, Style};
use regenet::{
    Analysis, Axis, Cancellation, ErrorKind, Expr, Goal, Method, Model, Net, Options, Rational, ReadOptions, Scenario,
    Sweep,
};

use crate::common::{assert_covers, assert_near, net, q, run_on, simulation};

/// It is up for the share `1 / (1 + d)` of the time.
const UNIT: &str = "param d = 1
    place up = 1, down
    transition fail: up -> down ~ exp(1)
    transition mend: down -> up ~ det(d)
    measure available = P(up)
    measure cost = 9 * P(up) + d";

fn unit() -> Model {
    Model::parse(UNIT).unwrap()
}

#[test]
fn reports_are_what_the_command_line_prints() {
    let (model, options, scenario) = (unit(), Options::new(), Scenario::at([q("1/2"), q("2")]));
    let (net, steady) = (model.build().unwrap(), Analysis::steady());
    let (tables, formulas) = ([Format::Text, Format::Json, Format::Csv], [Format::Latex, Format::Sympy]);
    let sweep = Sweep::new(steady.clone()).vary(Axis::list("d", [1, 3]));
    let sensitivity = model.sensitivity(&["d"], &steady, &options).unwrap();
    let reports: [(&str, Report, &[Format]); 7] = [
        ("steady", net.steady(&options).unwrap().into(), &tables[2..]),
        ("transient --at 1/2,2", net.transient(&scenario, &options).unwrap().into(), &tables),
        ("simulate --seed 3 --firings 10000", net.steady(&simulation(3, 10_000)).unwrap().into(), &tables),
        ("check", net.check(&options).unwrap().into(), &tables[1..2]),
        ("kernels", net.kernels(&options).unwrap().into(), &formulas),
        ("sweep --vary d=1,3", model.sweep(&sweep, &options).unwrap().into(), &tables),
        (
            "steady --sensitivity d",
            Report::from(net.steady(&options).unwrap()).with_sensitivity(sensitivity),
            &tables[2..],
        ),
    ];
    for (command, report, formats) in reports {
        for format in formats {
            let printed = run_on(UNIT, &format!("{command} --format {format}")).text();
            assert_eq!(report.render(*format, Style::new()).unwrap(), printed, "{command}");
        }
        assert_eq!(report.render(Format::Dot, Style::new()).unwrap_err().kind(), ErrorKind::Invalid);
    }
}

#[test]
fn a_transient_is_plotted() {
    let transient = net(UNIT).transient(&Scenario::until(1, q("1/4")).unwrap(), &Options::new()).unwrap();
    let plot = Report::from(transient).plot(Style::new()).unwrap();
    let (name, points) = plot.curves().next().unwrap();
    assert_eq!((name, points.len()), ("available", 5));
    points.iter().for_each(|[time, value, error]| assert!((value - (-time).exp()).abs() <= error + 1e-15));
    assert!(plot.to_svg().unwrap().contains("available"));
}

/// The cost `9 / (1 + d) + d` is least at `d = 2`.
#[test]
fn a_sweep_locates_an_optimum() {
    let axis = Axis::range("d", q("1/2"), 5, 1).unwrap();
    let sweep = Sweep::new(Analysis::steady()).vary(axis).optimize(Goal::Minimum, "cost");
    let result = unit().sweep(&sweep, &Options::new()).unwrap();
    let optimum = result.optimum().unwrap();
    assert!(optimum.from < Some(2.into()) && optimum.to > Some(2.into()) && optimum.error().unwrap() < 1e-5);
}

#[test]
fn a_cancelled_sweep_keeps_its_points_and_goes_on() {
    let (folder, cancellation) = (tempfile::tempdir().unwrap(), Cancellation::new());
    let sweep = Sweep::new(Analysis::steady()).vary(Axis::list("d", 1..=200)).keep_in(folder.path());
    let switch = cancellation.clone();
    let options = Options::new().cancellation(&cancellation).on_progress(move |_, _| switch.cancel());
    assert_eq!(unit().sweep(&sweep, &options).unwrap_err().kind(), ErrorKind::Interrupted);
    let partial = unit().sweep(&sweep.clone().collect(), &Options::new()).unwrap();
    assert!(!partial.points().is_empty() && !partial.missing().is_empty());
    let whole = unit().sweep(&sweep, &Options::new()).unwrap();
    assert_eq!(whole.points().len(), 200);
    for (point, d) in whole.points().iter().zip(1..) {
        assert_eq!(point.measure("available")[0].as_ref().unwrap().to_sympy().unwrap(), format!("1/{}", 1 + d));
    }
}

#[test]
fn a_derivative_is_exact_if_there_is_a_formula() {
    let formulas = unit().build_symbolic(&["d"]).unwrap().symbolic_steady(&Options::new()).unwrap();
    let found = unit().sensitivity_with_formulas(&formulas, &["d"], &Analysis::steady(), &Options::new()).unwrap();
    assert_eq!(found.derivative("cost", "d").unwrap()[0].as_ref().unwrap().value().to_string(), "-5/4");
}

#[test]
fn a_measure_is_replaced_and_a_scenario_is_simulated() {
    let mut model = unit();
    model.set_measure("available", "P(down)".parse::<Expr>().unwrap());
    let net = model.build().unwrap();
    assert_eq!(net.measures().collect::<Vec<_>>(), ["available", "cost"]);
    // In equilibrium the unit is down half of the time, and has then stopped.
    let scenario = Scenario::at([1]).from_equilibrium().stop_when("down".parse::<Expr>().unwrap());
    let truth = 1.0 - (-1f64).exp() / 2.0;
    let at = |options| net.transient(&scenario, &options).unwrap().measure("available").unwrap()[0].clone();
    assert_near(&at(simulation(1, 400_000)), truth, "simulated");
    assert_covers(&at(Options::new()), truth, "solved");
}

#[test]
fn a_limit_on_digits_belongs_to_one_model() {
    let read = |options| Model::from_bytes(b"transition tick: -> ~ exp(10^50)", &options)?.build();
    assert_eq!(read(ReadOptions::new().max_digits(10)).unwrap_err().kind(), ErrorKind::Limit);
    assert!(read(ReadOptions::new()).is_ok());
}

#[test]
fn the_matrices_of_the_kernels_convert_to_nalgebra() {
    let kernels = net(UNIT).kernels(&Options::new().method(Method::Renewal)).unwrap();
    let chain = kernels.matrices().iter().find(|matrix| matrix.name() == "P").unwrap().to_nalgebra();
    assert_eq!(chain, nalgebra::DMatrix::from_row_slice(2, 2, &[0.0, 1.0, 1.0, 0.0]));
}

/// Long sums, long chains of states and many regenerations must not become deep recursion.
#[test]
fn a_small_stack_suffices() {
    let work = || {
        let sum = vec!["queue"; 20_000].join(" + ");
        let text = format!(
            "place queue
            transition arrive: -> queue ~ exp(1) if queue < 20000
            transition serve: queue -> ~ exp(2)
            measure jobs = E({sum}) / 20000"
        );
        let steady = Net::parse(&text).unwrap().steady(&Options::new()).unwrap();
        assert_covers(steady.measure("jobs").unwrap(), 1.0, "M/M/1");
        let nested = format!("param p = {}1{}", "(".repeat(99), ")".repeat(99));
        assert_eq!(Net::parse(&nested).unwrap().parameter("p"), Some(Rational::from(1)));
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(crate::common::PRODUCER_CONSUMER);
        assert!(Model::read(path).unwrap().build().unwrap().equilibrium(&Options::new()).is_ok());
    };
    std::thread::Builder::new().stack_size(512 << 10).spawn(work).unwrap().join().unwrap();
}
