//! Which kind of process a net defines, and which methods apply to it.

use super::choice::{FEW_CLASSES, FEW_STATES, ROUNDS, is_obstacle, needs_clock, tolerance};
use crate::engines::classes;
use crate::engines::mrp::process::Mrp;
use crate::net::Net;
use crate::solution::{Check, Method, Options, Process, Synchrony};
use crate::statespace::ASYNCHRONOUS;
use crate::{Error, ErrorKind, Result};

/// The first round allows this share of the states and classes that it does in an analysis, since a small net is solved
/// in far less than the time of that round.
const FIRST_SHARE: usize = 4;
/// Beside a chain, state classes are followed for about the time that solving it takes, and at most to this many.
const CLASSES_PER_MARKING: usize = 4;
const MAX_UNNEEDED_CLASSES: usize = 100_000;

impl Net {
    /// Classifies the net without solving it.
    ///
    /// Once one method is known to apply, the others are followed only about as far. One that is still undecided then
    /// has an error of the kind [`ErrorKind::Limit`]. After [`Options::max_states`], each is followed up to that limit.
    ///
    /// ```
    /// use regenet::{Net, Options, Process};
    ///
    /// let net = Net::parse("place up = 1 transition fail: up -> ~ exp(1)")?;
    /// assert_eq!(net.check(&Options::new())?.process(), Process::Markov);
    /// # Ok::<(), regenet::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a firing is invalid or time cannot pass, since no method applies then.
    pub fn check(&self, options: &Options) -> Result<Check> {
        self.recording_faults().classify(options)
    }

    fn classify(&self, options: &Options) -> Result<Check> {
        let Survey { cycles, clock, classes, chain_options } = Survey::new(self, options);
        let clock = clock.as_ref().unwrap_or(&cycles);
        let phases = match &cycles {
            Ok(engine) if !engine.has_generals() => Ok(()),
            Err(error) if !has_general_rules(self) => Err(error.clone()),
            _ => chain(self, Method::Phases, &chain_options, options).map(drop),
        };
        // With finitely many markings and only phases, nothing but its size can keep a chain from being built.
        let is_merely_large =
            classes.is_ok() && !has_general_rules(self) && chain_options.max_chain_states < options.max_chain_states;
        let known = cycles.as_ref().or(clock.as_ref()).ok();
        let (process, markings, verdict) = match classes {
            Ok((process, markings, remark)) => (process, Some(markings), Ok(remark)),
            Err(error) if is_obstacle(&error) => {
                (known.map_or(Process::General, Mrp::process), known.map(Mrp::markings), Err(error))
            }
            Err(error) => return Err(error),
        };
        let (synchrony, warnings) = match clock {
            Ok(engine) => engine.synchrony(),
            Err(error) => (error.message().starts_with(ASYNCHRONOUS).then_some(Synchrony::Asynchronous), Vec::new()),
        };
        let by_cycles =
            |method: Method| (method, cycles.as_ref().map_err(Clone::clone).and_then(|engine| engine.verdict(method)));
        let mut methods = vec![(Method::Classes, verdict)];
        methods.extend([Method::Renewal, Method::Supplementary, Method::Laplace].map(by_cycles));
        methods.extend([
            (Method::Phases, phases.map(|()| None)),
            (Method::Pdpn, clock.as_ref().map(|_| None).map_err(Clone::clone)),
            (Method::Simulation, Ok(None)),
        ]);
        if is_merely_large {
            let states = chain_options.max_chain_states;
            let remark =
                format!("if its chain, which has more than {states} states, stays within `Options::max_states`");
            methods
                .iter_mut()
                .filter(|(_, verdict)| is_open(verdict))
                .for_each(|(_, verdict)| *verdict = Ok(Some(remark.clone())));
        }
        Ok(Check { process, markings, methods, synchrony, warnings })
    }
}

/// How far each engine gets on a net.
struct Survey {
    cycles: Result<Mrp>,
    /// `None` if it would tell the same as `cycles`.
    clock: Option<Result<Mrp>>,
    classes: Result<(Process, usize, Option<String>)>,
    /// With the limit on chains of the last round.
    chain_options: Options,
}

impl Survey {
    /// The engines take turns with growing limits, as they do in an analysis, until one applies or all have refused.
    fn new(net: &Net, options: &Options) -> Self {
        let mut watchful = options.clone();
        watchful.seeks_confusion = net.rules.iter().any(|rule| !rule.delay.has_continuous_phases());
        // A chain without phases or general timers has only the markings, so nothing is smaller.
        let is_exponential = net.rules.iter().all(|rule| rule.delay.is_exponential() || rule.is_immediate());
        let has_rounds = !is_exponential && !options.is_max_states_chosen;
        let open = || Error::limit("");
        let mut survey = Self {
            cycles: Err(open()),
            clock: Some(Err(open())),
            classes: Err(open()),
            chain_options: options.clone(),
        };
        for scale in ROUNDS.into_iter().filter(|_| has_rounds).map(Some).chain([None]) {
            let limit = |first: usize| scale.map_or(usize::MAX, |scale| first / FIRST_SHARE * scale);
            survey.chain_options = watchful.with_chains_up_to(limit(FEW_STATES));
            if is_open(&survey.cycles) {
                let mut limited = survey.chain_options.clone();
                limited.seeks_confusion &= needs_clock(net) || !has_general_rules(net);
                survey.cycles = chain(net, Method::Renewal, &limited, options);
            }
            if !has_general_rules(net) || needs_clock(net) && survey.cycles.as_ref().is_ok_and(Mrp::keeps_to_clock) {
                survey.clock = None;
            } else if survey.clock.as_ref().is_some_and(is_open) {
                survey.clock = Some(chain(net, Method::Pdpn, &survey.chain_options, options));
            }
            let built = survey.cycles.as_ref().ok().or(survey.clock.as_ref().and_then(|clock| clock.as_ref().ok()));
            let has_chain = built.is_some();
            let max_classes = built.filter(|_| has_rounds).map_or(limit(FEW_CLASSES), |engine| {
                (CLASSES_PER_MARKING * engine.markings()).clamp(FEW_CLASSES / FIRST_SHARE, MAX_UNNEEDED_CLASSES)
            });
            match &survey.cycles {
                // Every marking is a regeneration, and a class of its own.
                Ok(engine) if is_exponential && engine.markings() < options.max_states => {
                    survey.classes = Ok((Process::Markov, engine.markings(), None));
                }
                Ok(_) if is_exponential => survey.classes = verdict(net, FEW_CLASSES, options),
                _ if is_open(&survey.classes) => survey.classes = verdict(net, max_classes, options),
                _ => {}
            }
            if has_chain || survey.classes.as_ref().map_or_else(|error| !is_obstacle(error), |_| true) {
                break;
            }
        }
        survey
    }
}

fn has_general_rules(net: &Net) -> bool {
    net.rules.iter().any(|rule| !rule.delay.has_continuous_phases() && !rule.is_immediate())
}

/// Whether a higher limit might change the outcome.
fn is_open<T>(outcome: &Result<T>) -> bool {
    outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::Limit)
}

fn chain(net: &Net, method: Method, limited: &Options, options: &Options) -> Result<Mrp> {
    let engine = Mrp::new(net, tolerance(method), method, limited);
    undecided(engine, limited.max_chain_states < options.max_chain_states)
}

fn verdict(net: &Net, limit: usize, options: &Options) -> Result<(Process, usize, Option<String>)> {
    let limited = options.clone().max_states(limit.min(options.max_states));
    undecided(classes::verdict(net, &limited), limit < options.max_states)
}

/// Tells a limit that only the check has set from one that an analysis would meet too.
fn undecided<T>(outcome: Result<T>, is_lowered: bool) -> Result<T> {
    let advice = "the method may apply all the same; with `Options::max_states`, `Net::check` looks that far";
    outcome
        .map_err(|error| if is_lowered && error.kind() == ErrorKind::Limit { error.with_help(advice) } else { error })
}
