//! The call of the library that each analysis command stands for.

use super::analysis::AnalysisCommand;
use super::values::names;
use crate::formats::expression;
use crate::report::{FEW_MARKINGS, Report};
use crate::{Analysis, Equilibrium, Error, Method, Model, Net, Options, PassageQuery, Result, Scenario, SteadyState};

/// Up to this many classes in which time passes, and leaves, are shown without being asked for.
const FEW_CLASSES: f64 = 40.0;
/// Immediate firings may still make the trees of so few classes large.
const MAX_UNASKED_CLASSES: usize = 400;

/// Applies the changes that the command line makes to the model.
pub(super) fn adapt(mut model: Model, command: &AnalysisCommand) -> Result<Model> {
    command.timing().map(|timing| timing.apply_initial(&mut model)).transpose()?;
    command.input().source.adapt(model)
}

/// The report, with any formulas and derivatives. `net` was built from `model`.
pub(super) fn analyse(command: &AnalysisCommand, model: &Model, net: &Net, options: Options) -> Result<Report> {
    if let AnalysisCommand::Passage { .. } = command {
        return passage(command, model, net, &options);
    }
    let (input, mut formulas) = (command.input(), None);
    let report = match command {
        _ if input.symbolic.is_empty() => solve(command, net, options.clone())?,
        AnalysisCommand::Steady { stop, .. } => {
            formulas.insert(net.symbolic_steady_under(&stopping(stop.as_deref())?, &options)?).clone().into()
        }
        AnalysisCommand::Kernels { laplace, .. } => net.symbolic_kernels(*laplace, &options)?.into(),
        AnalysisCommand::Transient { closed_form: true, timing, .. } => {
            net.symbolic_transient(&timing.scenario()?, &options)?.into()
        }
        AnalysisCommand::Equilibrium { marginal, plot: None, .. } => {
            net.symbolic_equilibrium(marginal.as_deref(), &options)?.into()
        }
        _ => {
            return Err(Error::invalid(
                "--symbolic belongs to `steady`, `passage`, `kernels`, `transient --closed-form`, and `equilibrium` without a plot",
            ));
        }
    };
    let report = report.with_warnings_of(net);
    if input.sensitivity.is_empty() {
        return Ok(report);
    }
    let analysis = input.approximated(match command {
        AnalysisCommand::Steady { stop, .. } => Analysis::steady_under(stopping(stop.as_deref())?),
        AnalysisCommand::Transient { closed_form: true, timing, .. } => Analysis::closed_form(timing.scenario()?),
        AnalysisCommand::Transient { timing, .. } => Analysis::transient(timing.scenario()?),
        _ => return Err(Error::invalid("--sensitivity belongs to `steady`, `transient` and `passage`")),
    });
    let parameters = names(&input.sensitivity);
    let parameters = Vec::from_iter(parameters.iter().map(String::as_str));
    Ok(report.with_sensitivity(match &formulas {
        Some(formulas) => model.sensitivity_with_formulas(formulas, &parameters, &analysis, &options)?,
        None => model.sensitivity(&parameters, &analysis, &options)?,
    }))
}

fn stopping(condition: Option<&str>) -> Result<Scenario> {
    condition.map_or(Ok(Scenario::default()), |text| Ok(Scenario::default().stop_when(expression("--stop", text)?)))
}

fn passage_query(command: &AnalysisCommand) -> Result<PassageQuery> {
    let missing = || Error::invalid("a passage needs --to or --through");
    let AnalysisCommand::Passage { closed_form, passage, timing, .. } = command else { return Err(missing()) };
    let query = passage.query(&timing.scenario()?)?.ok_or_else(missing)?;
    Ok(PassageQuery { has_closed_form: *closed_form, has_curve: timing.plot.is_some(), ..query })
}

/// A passage has its formulas in the same result.
fn passage(command: &AnalysisCommand, model: &Model, net: &Net, options: &Options) -> Result<Report> {
    let (input, query) = (command.input(), passage_query(command)?);
    // The command `simulate` knows no passages.
    let advised =
        |error: Error| match error.help().map(|help| help.replace("`Method::Simulation`", "--method simulation")) {
            Some(help) => error.with_help(help),
            None => error,
        };
    let found = net.passage(&query, options).map_err(advised)?;
    let parameters = names(&input.sensitivity);
    let parameters = Vec::from_iter(parameters.iter().map(String::as_str));
    if parameters.is_empty() {
        return Ok(found.into());
    }
    let sensitivity =
        model.sensitivity_of_passage(&found, &parameters, &input.approximated(Analysis::passage(query)), options)?;
    Ok(Report::from(found).with_sensitivity(sensitivity))
}

/// The report at the values that the parameters have.
pub(super) fn solve(command: &AnalysisCommand, net: &Net, mut options: Options) -> Result<Report> {
    // An engine need not keep the probabilities of markings that are not shown.
    options.marking_limit = if command.input().markings { usize::MAX } else { FEW_MARKINGS };
    options.seeks_roots = true;
    Ok(match command {
        AnalysisCommand::Check { .. } => net.check(&options)?.into(),
        AnalysisCommand::Passage { .. } => net.passage(&passage_query(command)?, &options)?.into(),
        AnalysisCommand::Steady { classes, stop, .. } => {
            let scenario = Scenario { marking_limit: options.marking_limit, ..stopping(stop.as_deref())? };
            let steady = net.steady_under(&scenario, &options)?;
            let stopped = scenario.stop.as_ref().map_or(Ok(net.clone()), |stop| net.stopped_at(stop))?;
            let classes = if *classes { Some(stopped.equilibrium(&options)?) } else { few_classes(&steady, &options) };
            Report::steady(steady, classes)
        }
        AnalysisCommand::Simulate { timing, .. } if !timing.has_times() => {
            timing.require_long_run()?;
            let mut scenario = timing.scenario()?;
            scenario.marking_limit = options.marking_limit;
            net.steady_under(&scenario, &options)?.into()
        }
        AnalysisCommand::Simulate { input, timing, .. } | AnalysisCommand::Transient { input, timing, .. } => {
            let scenario = if input.markings { timing.scenario()?.with_markings() } else { timing.scenario()? };
            let is_closed = matches!(command, AnalysisCommand::Transient { closed_form: true, .. });
            if is_closed { net.closed_form(&scenario, &options)? } else { net.transient(&scenario, &options)? }.into()
        }
        AnalysisCommand::Kernels { .. } => net.kernels(&options)?.into(),
        AnalysisCommand::Classes { graph: true, .. } => net.class_graph(&options)?.into(),
        AnalysisCommand::Classes { .. } => Report::class_trees(net.class_trees(&options)?, &options)?,
        AnalysisCommand::Equilibrium { marginal: None, .. } => {
            let classes = net.equilibrium(&options)?;
            Report::equilibrium(net.steady(&options.clone().method(Method::Classes))?, classes, &options)?
        }
        AnalysisCommand::Equilibrium { marginal: Some(transition), .. } => {
            let marginal = net.equilibrium_marginal(transition, &options)?;
            let classes = few_classes(marginal.steady(), &options);
            Report::marginal(marginal, classes, &options)?
        }
    })
}

/// The classes, if there are few enough to show them unasked. Their failure costs no result that was asked for.
fn few_classes(steady: &SteadyState, options: &Options) -> Option<Equilibrium> {
    let options = options.clone().max_classes(MAX_UNASKED_CLASSES);
    (steady.paths <= FEW_CLASSES).then(|| steady.net.equilibrium(&options).ok()).flatten()
}
