//! The clauses `servers` and `speed` for tools that have them only for exponential delays, if at all.

use super::equivalence::inexpressible;
use crate::Result;
use crate::net::{Argument, Delay, Expr, ExprNode, Law, Model, Net, Transition, TransitionRule};

/// The rate of one timer, if it is exponential.
pub(super) fn exponential_rate(transition: &Transition, rule: &TransitionRule) -> Option<Expr> {
    match (&transition.delay.arguments[..], &rule.law) {
        ([Argument::Value(rate)], _) if rule.delay.is_exponential() => Some(rate.clone()),
        (_, Some(Law::Exponential(rate))) => Some(rate.clone().into()),
        _ => None,
    }
}

/// Multiplies each exponential rate by its speed and, unless the tool `counts_servers` of that transition, by the busy
/// servers. Any other delay with one of these clauses is refused.
pub(super) fn fold_into_rates(
    tool: &str,
    model: &mut Model,
    net: &Net,
    counts_servers: impl Fn(&Transition) -> bool,
) -> Result<()> {
    for (transition, rule) in model.transitions.iter_mut().zip(net.rules.iter()) {
        transition.servers.take_if(|_| rule.servers == 1);
        let speed = transition.speed.take().filter(|_| rule.speed.is_some());
        if !rule.has_servers_or_speed() {
            continue;
        }
        let clause = if rule.servers > 1 { "the clause `servers`" } else { "the clause `speed`" };
        let rate = exponential_rate(transition, rule).ok_or_else(|| inexpressible(tool, clause, transition))?;
        let rate = rate.times(speed.unwrap_or(1.into()));
        transition.delay = Delay::exp(rate.clone());
        if !counts_servers(transition)
            && let Some(servers) = transition.servers.take()
        {
            let busy = transition.busy_servers(Some(servers).filter(|count| !matches!(count.node, ExprNode::Infinity)));
            transition.delay = Delay::exp(rate.times(busy.unwrap_or(1.into())));
        }
    }
    Ok(())
}
