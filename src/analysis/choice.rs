//! Which engine serves a net.

use super::expansion::Tolerance;
use super::regenerative::Regenerative;
use super::{Method, Options};
use crate::net::{Law, Net};
use crate::{Error, ErrorKind, Result};

/// State classes are tried before phases up to this many, since they keep a closed form where phases multiply.
const FEW_CLASSES: usize = 20_000;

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
    match options.method {
        Method::Auto => {}
        Method::Classes => return by_classes(options),
        Method::Simulation => return Err(Error::not_applicable("a simulation does not give this result")),
        method => return by_cycles(&Regenerative::new(net, Tolerance::Several, method, options)?),
    }
    let has_phases = net.rules.iter().any(|rule| matches!(rule.law, Some(Law::Erlang { .. } | Law::Phases(_))));
    let briefly = || by_classes(&options.uncut(FEW_CLASSES));
    if has_phases && let Ok(result) = briefly() {
        return Ok(result);
    }
    match Regenerative::new(net, Tolerance::OneRunning, Method::Renewal, options) {
        // Classes follow only what timing allows, so they may still apply, and may not meet the same fault.
        Ok(engine) => {
            by_cycles(&engine).or_else(|error| if has_phases { Err(error) } else { briefly().map_err(|_| error) })
        }
        Err(error) if error.kind() == ErrorKind::Limit && !has_phases => briefly().map_err(|_| error),
        Err(_) => by_classes(options).or_else(|error| {
            let nested = || Regenerative::new(net, Tolerance::Several, Method::Renewal, options).ok();
            match is_obstacle(&error).then(nested).flatten() {
                Some(engine) => by_cycles(&engine),
                None if is_obstacle(&error) && error.help().is_none() => {
                    Err(error.with_help("`simulate` applies to every net"))
                }
                None => Err(error),
            }
        }),
    }
}
