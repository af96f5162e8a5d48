//! Which engine serves a net.

use super::expansion::Tolerance;
use super::regenerative::Regenerative;
use super::{Embedding, Method, Options};
use crate::net::{Law, Net, Rule};
use crate::{Error, ErrorKind, Result};

/// State classes are tried before phases up to this many, since they keep a closed form where phases multiply.
const FEW_CLASSES: usize = 20_000;
/// Erlang densities of a higher degree make classes slow.
const FEW_STAGES: u32 = 16;

/// Whether another method might succeed where one has failed like this.
pub(super) fn is_obstacle(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::NotApplicable | ErrorKind::Limit)
}

/// Runs an analysis by the method that was asked for, or else by the best one that applies.
pub(super) fn choose<T>(
    net: &Net,
    options: &Options,
    by_classes: impl Fn(&Options) -> Result<T>,
    by_cycles: impl Fn(&Regenerative) -> Result<T>,
) -> Result<T> {
    options.validate()?;
    let engine = |method: Method| Regenerative::new(net, tolerance(method), method, options);
    match options.method {
        Method::Auto if options.embedding != Embedding::Auto => return by_cycles(&engine(Method::Pdpn)?),
        Method::Auto => {}
        Method::Classes => return by_classes(options),
        Method::Simulation => return Err(Error::not_applicable("a simulation does not give this result")),
        method => return by_cycles(&engine(method)?),
    }
    let has_phases = net.rules.iter().any(|rule| matches!(rule.law, Some(Law::Erlang { .. } | Law::Phases(_))));
    let briefly = || by_classes(&options.uncut(FEW_CLASSES));
    let stages = net.rules.iter().map(|rule| if let Some(Law::Erlang { stages, .. }) = rule.law { stages } else { 1 });
    let tries_first = has_phases && stages.max() <= Some(FEW_STAGES);
    if tries_first && let Ok(result) = briefly() {
        return Ok(result);
    }
    match engine(Method::Auto) {
        // Classes follow only what timing allows, so they may still apply, and may not meet the same fault.
        Ok(engine) => {
            return by_cycles(&engine)
                .or_else(|error| if has_phases { Err(error) } else { briefly().map_err(|_| error) });
        }
        Err(error) if error.kind() == ErrorKind::Limit && !has_phases => return briefly().map_err(|_| error),
        Err(_) => {}
    }
    // Trees are cut only if the clock does not serve, and the lattice comes last.
    let on_clock = || by_cycles(&engine(Method::Pdpn)?);
    let is_discrete = |rule: &Rule| {
        rule.delay.is_discrete() || rule.delay.has_continuous_phases() || ["det", "imm"].contains(&rule.delay.family)
    };
    let is_clocked = net.rules.iter().all(is_discrete);
    let clock_error = match is_clocked.then(|| if tries_first { on_clock() } else { briefly().or_else(|_| on_clock()) })
    {
        Some(Ok(result)) => return Ok(result),
        Some(Err(error)) => Some(error),
        None => None,
    };
    // Classes know no `geom`, `duniform` or `dph`, so the clock has the better reason to give for those.
    let has_lattice_delays = net.rules.iter().any(|rule| rule.delay.is_discrete() && rule.delay.family != "const");
    let error = match by_classes(options).map_err(|error| clock_error.filter(|_| has_lattice_delays).unwrap_or(error)) {
        Err(error) if is_obstacle(&error) => error,
        result => return result,
    };
    match engine(Method::Renewal) {
        Ok(engine) => by_cycles(&engine),
        Err(_) => {
            let advice = "`simulate` applies to every net, and --erlang N approximates one";
            let help = error.help().map_or_else(|| advice.to_owned(), |help| format!("{help}; {advice}"));
            Err(error.with_help(help))
        }
    }
}

/// What a method allows of general timers. Unasked, nested ones must not run together.
pub(super) fn tolerance(method: Method) -> Tolerance {
    match method {
        Method::Auto => Tolerance::OneRunning,
        Method::Phases => Tolerance::None,
        Method::Pdpn => Tolerance::Clock,
        _ => Tolerance::Several,
    }
}
