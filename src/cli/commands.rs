//! What each command computes.

use super::arguments::Analysis;
use crate::report::{
    EquilibriumReport, FormulaReport, KernelFormulas, KernelsReport, Report, SteadyReport, Style, TransientReport,
    TreesReport,
};
use crate::{Equilibrium, Error, Method, Model, Net, Options, Result, SteadyState};

/// Up to this many markings are shown without being asked for.
const FEW_MARKINGS: usize = 50;
/// Up to this many classes in which time passes, and leaves, are shown without being asked for.
const FEW_CLASSES: f64 = 40.0;
/// Immediate firings may still make the trees of so few classes large.
const MAX_UNASKED_CLASSES: usize = 400;

/// Applies the changes that the command line makes to the model.
pub(super) fn adapt(mut model: Model, analysis: &Analysis) -> Result<Model> {
    analysis.timing().map(|timing| timing.apply_initial(&mut model)).transpose()?;
    analysis.input().source.adapt(model)
}

pub(super) fn approximate(net: Net, analysis: &Analysis) -> Result<Net> {
    analysis.input().erlang.map_or(Ok(net.clone()), |stages| net.with_erlang_delays(stages))
}

pub(super) fn build(model: &Model, analysis: &Analysis) -> Result<Net> {
    let symbols = Vec::from_iter(analysis.input().symbolic.iter().map(String::as_str));
    approximate(if symbols.is_empty() { model.build()? } else { model.build_symbolic(&symbols)? }, analysis)
}

/// The report, with any formulas and derivatives. `net` was built from `model`.
pub(super) fn analyse(
    analysis: &Analysis,
    model: &Model,
    net: &Net,
    options: Options,
    style: Style,
) -> Result<Box<dyn Report>> {
    let (input, mut symbolic) = (analysis.input(), None);
    let report: Box<dyn Report> = match analysis {
        _ if input.symbolic.is_empty() => solve(analysis, net, options.clone())?,
        Analysis::Steady { .. } => {
            let symbolic = symbolic.insert(net.symbolic_steady(&options)?).clone();
            let shows_markings = input.markings || symbolic.markings().len() <= FEW_MARKINGS;
            Box::new(FormulaReport {
                values: SteadyReport { steady: symbolic.at_values().clone(), shows_markings, classes: None },
                symbolic,
            })
        }
        Analysis::Kernels { laplace, .. } => {
            Box::new(KernelFormulas { kernels: net.symbolic_kernels(*laplace, &options)?, is_transformed: *laplace })
        }
        _ => return Err(Error::invalid("--symbolic belongs to `steady` and `kernels`")),
    };
    if input.sensitivity.is_empty() {
        Ok(report)
    } else {
        super::sensitivity::add(report, symbolic.as_ref(), model, analysis, &options, style)
    }
}

/// The options of a steady state whose markings are not shown.
pub(super) fn for_measures(mut options: Options) -> Options {
    options.marking_limit = FEW_MARKINGS;
    options
}

/// A report that is read only for its measures.
pub(super) fn measure(analysis: &Analysis, net: &Net, options: Options) -> Result<Box<dyn Report>> {
    if !matches!(analysis, Analysis::Steady { .. }) {
        return solve(analysis, net, options);
    }
    Ok(Box::new(SteadyReport { steady: net.steady(&for_measures(options))?, shows_markings: false, classes: None }))
}

/// The report at the values that the parameters have.
pub(super) fn solve(analysis: &Analysis, net: &Net, mut options: Options) -> Result<Box<dyn Report>> {
    options.marking_limit = if analysis.input().markings { usize::MAX } else { FEW_MARKINGS };
    Ok(match analysis {
        Analysis::Check { .. } => Box::new(net.check(&options)?),
        Analysis::Steady { classes, input } => {
            let steady = net.steady(&options)?;
            let classes = if *classes { Some(net.equilibrium(&options)?) } else { few_classes(&steady, options) };
            Box::new(SteadyReport {
                shows_markings: input.markings || steady.statistics().markings() <= FEW_MARKINGS,
                steady,
                classes,
            })
        }
        Analysis::Simulate { input, timing, .. } if !timing.has_times() => {
            if timing.cumulative || timing.plot.is_some() {
                return Err(Error::invalid("--cumulative and --plot need times").with_help("give --at or --until"));
            }
            let mut scenario = timing.scenario()?;
            scenario.marking_limit = if input.markings { usize::MAX } else { FEW_MARKINGS };
            let steady = net.steady_under(&scenario, &options)?;
            Box::new(SteadyReport { shows_markings: steady.statistics().markings() > 0, steady, classes: None })
        }
        Analysis::Simulate { input, timing, .. } | Analysis::Transient { input, timing, .. } => {
            let scenario = if input.markings { timing.scenario()?.with_markings() } else { timing.scenario()? };
            let is_closed = matches!(analysis, Analysis::Transient { closed_form: true, .. });
            let transient =
                if is_closed { net.closed_form(&scenario, &options)? } else { net.transient(&scenario, &options)? };
            let shows_values = !is_closed || timing.has_chosen_times();
            Box::new(TransientReport {
                transient,
                is_cumulative: timing.cumulative,
                shows_markings: input.markings,
                shows_values,
            })
        }
        Analysis::Kernels { laplace, .. } => {
            Box::new(KernelsReport { kernels: net.kernels(&options)?, shows_transforms: *laplace })
        }
        Analysis::Classes { graph: true, .. } => Box::new(net.class_graph(&options)?),
        Analysis::Classes { .. } => Box::new(TreesReport::new(net.class_trees(&options)?)?),
        Analysis::Equilibrium { marginal: None, input, .. } => {
            let classes = Some(net.equilibrium(&options)?);
            Box::new(EquilibriumReport::new(
                SteadyReport {
                    steady: net.steady(&options.method(Method::Classes))?,
                    shows_markings: input.markings,
                    classes,
                },
                None,
            )?)
        }
        Analysis::Equilibrium { marginal: Some(transition), input, .. } => {
            let marginal = net.equilibrium_marginal(transition, &options)?;
            let steady = marginal.steady().clone();
            let steady =
                SteadyReport { classes: few_classes(&steady, options), steady, shows_markings: input.markings };
            Box::new(EquilibriumReport::new(steady, Some((transition.clone(), marginal)))?)
        }
    })
}

/// The classes, if there are few enough to show them unasked. Their failure costs no result that was asked for.
fn few_classes(steady: &SteadyState, options: Options) -> Option<Equilibrium> {
    (steady.paths <= FEW_CLASSES)
        .then(|| steady.net.equilibrium(&options.max_classes(MAX_UNASKED_CLASSES)).ok())
        .flatten()
}
