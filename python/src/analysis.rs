//! The calls of the library that a request stands for.

use regenet::report::Report;
use regenet::{Analysis, Axis, Goal, Method, Model, Net, Options, Sweep};

use crate::request::{Command, Request, Values, rationals};
use crate::worker::Failure;

fn names(list: &[String]) -> Vec<&str> {
    list.iter().map(String::as_str).collect()
}

/// `net` was built from `model`, without symbols.
pub(crate) fn report(model: &Model, mut net: Net, request: &Request, options: &Options) -> Result<Report, Failure> {
    let (is_symbolic, scenario, by) = (!request.symbolic.is_empty(), request.scenario()?, names(&request.sensitivity));
    if is_symbolic {
        net = model.build_symbolic(&names(&request.symbolic))?;
    }
    if let Some(stages) = request.erlang.filter(|_| request.command != Command::Sweep) {
        net = net.with_erlang_delays(stages)?;
    }
    let mut sensitivity = None;
    let report: Report = match (request.command, request.passage()?, request.marginal.as_deref()) {
        (Command::Sweep, ..) => model.sweep(&sweep(request)?, options)?.into(),
        (_, Some(query), _) => {
            let found = net.passage(&query, options)?;
            if !by.is_empty() {
                sensitivity = Some(model.sensitivity_of_passage(&found, &by, &analysis(request)?, options)?);
            }
            found.into()
        }
        (Command::Steady, ..) if is_symbolic => {
            let found = net.symbolic_steady_under(&scenario, options)?;
            if !by.is_empty() {
                sensitivity = Some(model.sensitivity_with_formulas(&found, &by, &analysis(request)?, options)?);
            }
            found.into()
        }
        (Command::Steady, ..) => net.steady_under(&scenario, options)?.into(),
        (Command::Transient, ..) if is_symbolic => net.symbolic_transient(&scenario, options)?.into(),
        (Command::Transient, ..) if request.closed_form => net.closed_form(&scenario, options)?.into(),
        (Command::Transient, ..) => net.transient(&scenario, options)?.into(),
        (Command::Kernels, ..) if is_symbolic => net.symbolic_kernels(request.laplace, options)?.into(),
        (Command::Kernels, ..) => net.kernels(options)?.into(),
        (Command::Classes, ..) if request.graph => net.class_graph(options)?.into(),
        (Command::Classes, ..) => Report::class_trees(net.class_trees(options)?, options)?,
        (Command::Equilibrium, _, marginal) if is_symbolic => net.symbolic_equilibrium(marginal, options)?.into(),
        (Command::Equilibrium, _, Some(name)) => {
            Report::marginal(net.equilibrium_marginal(name, options)?, None, options)?
        }
        (Command::Equilibrium, ..) => {
            let classes = net.equilibrium(options)?;
            Report::equilibrium(net.steady(&options.clone().method(Method::Classes))?, classes, options)?
        }
        (Command::Check | Command::Passage, ..) => net.check(options)?.into(),
    };
    if sensitivity.is_none() && !by.is_empty() {
        sensitivity = Some(model.sensitivity(&by, &analysis(request)?, options)?);
    }
    Ok(sensitivity.into_iter().fold(report, Report::with_sensitivity))
}

/// What a sweep or a sensitivity repeats at other values of the parameters.
fn analysis(request: &Request) -> Result<Analysis, Failure> {
    let analysis = match request.passage()? {
        Some(query) => Analysis::passage(query),
        None if request.closed_form => Analysis::closed_form(request.scenario()?),
        None if request.times.is_empty() => Analysis::steady_under(request.scenario()?),
        None => Analysis::transient(request.scenario()?),
    };
    Ok(request.erlang.into_iter().fold(analysis, Analysis::with_erlang_delays))
}

fn sweep(request: &Request) -> Result<Sweep, Failure> {
    let mut sweep = request.folder.iter().fold(Sweep::new(analysis(request)?), Sweep::keep_in);
    for (name, values) in &request.vary {
        sweep = sweep.vary(match values {
            Values::List(values) => Axis::list(name, rationals(values)?),
            Values::Range(range) => {
                let [from, to, step] = range.each_ref().map(|text| text.parse::<regenet::Rational>());
                Axis::range(name, from?, to?, step?)?
            }
        });
    }
    Ok(match (&request.minimize, &request.maximize) {
        (Some(measure), None) => sweep.optimize(Goal::Minimum, measure),
        (None, Some(measure)) => sweep.optimize(Goal::Maximum, measure),
        (None, None) => sweep,
        _ => return Err(Failure::Usage("a sweep takes `minimize` or `maximize`, and not both".to_owned())),
    })
}
