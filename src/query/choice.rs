//! Which engine serves a net.

use std::ops::ControlFlow::{self, Break, Continue};

use crate::engines::mrp::process::Mrp;
use crate::net::{Law, Net, Rule};
use crate::solution::{Embedding, Method, Options, WorkLimit};
use crate::statespace::TimerLimit;
use crate::{Error, ErrorKind, Refusal, Result};

/// Where state classes and a chain may both apply, they take turns, with limits that are these multiples of the first.
/// The work in all is then within a constant factor of that of the quicker.
pub(super) const ROUNDS: [usize; 3] = [1, 8, 64];
/// The first limits on the number of classes, on their work, and on the states of a chain. Each takes some tenths of a second.
pub(super) const FEW_CLASSES: usize = 20_000;
const LITTLE_WORK: u64 = 36_000_000;
pub(super) const FEW_STATES: usize = 320_000;
/// A chain that is solved exactly or at high precision is as costly with so many states.
const FEW_PRECISE_STATES: usize = 2_000;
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
    by_cycles: impl Fn(&Mrp) -> Result<T>,
) -> Result<T> {
    options.validate()?;
    let engine = |method: Method| Mrp::new(net, tolerance(method), method, options);
    match options.method {
        Method::Auto if options.embedding != Embedding::Auto => return by_cycles(&engine(Method::Pdpn)?),
        Method::Auto => {}
        Method::Classes => return by_classes(options),
        Method::Simulation => {
            return Err(Error::not_applicable(Refusal::Query, "a simulation does not give this result"));
        }
        method => return by_cycles(&engine(method)?),
    }
    let has_phases = net.rules.iter().any(|rule| matches!(rule.law, Some(Law::Erlang { .. } | Law::Phases(_))));
    let stages = net.rules.iter().map(|rule| if let Some(Law::Erlang { stages, .. }) = rule.law { stages } else { 1 });
    let mut turns = Turns { net, options, by_classes: &by_classes, next_round: Some(0) };
    // State classes go first, since they keep a closed form where phases multiply.
    if has_phases
        && stages.max() <= Some(FEW_STAGES)
        && let Some(result) = turns.classes(0, FEW_CLASSES)
    {
        return Ok(result);
    }
    let chain = if has_phases { turns.until_chain(Method::Auto) } else { Continue(engine(Method::Auto)) };
    // Classes follow only what timing allows, so they may still apply, and may not meet the same fault. Long Erlang
    // delays are left to the chain that has been built for them.
    turns.next_round = turns.next_round.filter(|round| *round > 0 || !has_phases || !matches!(chain, Continue(Ok(_))));
    let mut instead = |error: Error| turns.classes(ROUNDS.len(), FEW_CLASSES).ok_or(error);
    match chain {
        Break(result) => return Ok(result),
        Continue(Ok(engine)) => return by_cycles(&engine).or_else(instead),
        Continue(Err(error)) if error.kind() == ErrorKind::Limit && !has_phases => return instead(error),
        Continue(Err(_)) => {}
    }
    // Trees are cut only if the clock does not serve.
    let mut clock_error = None;
    if needs_clock(net) {
        let winner = turns.classes(0, FEW_CLASSES).map_or_else(|| turns.until_chain(Method::Pdpn), Break);
        match winner {
            Break(result) => return Ok(result),
            Continue(engine) => match engine.and_then(|engine| by_cycles(&engine)) {
                Ok(result) => return Ok(result),
                Err(error) => clock_error = Some(error),
            },
        }
    }
    // The lattice is the least accurate, so it comes last, unless it is small and the classes take long.
    let small = options.with_chains_up_to(FEW_PRECISE_STATES);
    if options.is_plain()
        && let Ok(lattice) = Mrp::new(net, tolerance(Method::Renewal), Method::Renewal, &small)
    {
        let limited = options.with_work_limit(WorkLimit::new(LITTLE_WORK * ROUNDS[1] as u64));
        match by_classes(&limited) {
            Err(error) if is_obstacle(&error) => match by_cycles(&lattice) {
                Err(_) if limited.work_limit.is_spent() => {}
                result => return result,
            },
            result => return result,
        }
    }
    // Classes know no `geom`, `duniform` or `dph`, so the clock has the better reason to give for those.
    let has_lattice_delays = net.rules.iter().any(|rule| rule.delay.is_discrete() && rule.delay.family != "const");
    let error = match by_classes(options).map_err(|error| clock_error.filter(|_| has_lattice_delays).unwrap_or(error)) {
        Err(error) if is_obstacle(&error) => error,
        result => return result,
    };
    match engine(Method::Renewal) {
        Ok(engine) => by_cycles(&engine),
        Err(_) => {
            let advice = "`Method::Simulation` applies to every net, and `Net::with_erlang_delays` approximates one";
            let help = error.help().map_or_else(|| advice.to_owned(), |help| format!("{help}; {advice}"));
            Err(error.with_help(help))
        }
    }
}

/// The tries of state classes, with trees that are not cut, in turn with those of a chain.
struct Turns<'a, T> {
    net: &'a Net,
    options: &'a Options,
    by_classes: &'a dyn Fn(&Options) -> Result<T>,
    /// The first round in which classes may get further than they have, if there is one.
    next_round: Option<usize>,
}

impl<T> Turns<'_, T> {
    /// After the last round there is no other method to turn to, so the work has no limit.
    fn classes(&mut self, round: usize, max_classes: usize) -> Option<T> {
        self.next_round.filter(|next| *next <= round)?;
        let work_limit = ROUNDS.get(round).map(|scale| WorkLimit::new(LITTLE_WORK * *scale as u64)).unwrap_or_default();
        let options = self.options.uncut(max_classes).with_work_limit(work_limit);
        let result = (self.by_classes)(&options);
        // Too many classes are no reason to go on beside phases, whose chain has a state for each marking as well. But a
        // clock also has one for each tick.
        let may_grow = |error: &Error| error.kind() == ErrorKind::Limit && needs_clock(self.net);
        let goes_on = options.work_limit.is_spent() || result.as_ref().is_err_and(may_grow);
        self.next_round = goes_on.then_some(round + 1);
        result.ok()
    }

    /// Takes turns until the classes have a result, or the chain of a method has been built or refused.
    fn until_chain(&mut self, method: Method) -> ControlFlow<T, Result<Mrp>> {
        let (net, options) = (self.net, self.options);
        let chain = |options: &Options| Mrp::new(net, tolerance(method), method, options);
        let few_states = if options.is_plain() { FEW_STATES } else { FEW_PRECISE_STATES };
        for (round, scale) in ROUNDS.into_iter().enumerate() {
            let max_classes = if method == Method::Pdpn { FEW_CLASSES * scale } else { FEW_CLASSES };
            if round > 0
                && let Some(result) = self.classes(round, max_classes)
            {
                return Break(result);
            }
            if self.next_round.is_none() || few_states * scale >= options.max_chain_states {
                break;
            }
            match chain(&options.with_chains_up_to(few_states * scale)) {
                Err(error) if error.kind() == ErrorKind::Limit => {}
                engine => return Continue(engine),
            }
        }
        Continue(chain(options))
    }
}

/// Whether there are general delays, and all are fixed or discrete.
pub(super) fn needs_clock(net: &Net) -> bool {
    let is_general = |rule: &&Rule| !rule.delay.has_continuous_phases() && rule.delay.family != "imm";
    let mut generals = net.rules.iter().filter(is_general).peekable();
    generals.peek().is_some() && generals.all(|rule| rule.delay.is_discrete() || rule.delay.family == "det")
}

/// What a method allows of general timers. Unasked, nested ones must not run together.
pub(super) fn tolerance(method: Method) -> TimerLimit {
    match method {
        Method::Auto => TimerLimit::OneRunning,
        Method::Phases => TimerLimit::None,
        Method::Pdpn => TimerLimit::Clock,
        _ => TimerLimit::Several,
    }
}
