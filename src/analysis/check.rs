//! Which kind of process a net defines, and which methods apply to it.

use std::fmt;

use super::choice::{is_obstacle, tolerance};
use super::expansion::ASYNCHRONOUS;
use super::regenerative::Regenerative;
use super::{Method, Options, classes};
use crate::net::Net;
use crate::{Error, Result};

/// Where another method applies, state classes are given up beyond this many.
const MAX_UNNEEDED_CLASSES: usize = 100_000;

/// The narrowest family that the marking process of a net is known to belong to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Process {
    /// A continuous-time Markov chain: every delay that takes time is exponential.
    Markov,
    /// A semi-Markov process: no timer that is not exponential outlasts a firing.
    SemiMarkov,
    /// A Markov regenerative process that regenerates within a bounded number of firings.
    BoundedMemory,
    /// A Markov regenerative process in which any number of firings may lie between regenerations.
    Regenerative,
    /// A generalised semi-Markov process, the family of every net. It may still regenerate.
    General,
}

impl fmt::Display for Process {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Markov => "continuous-time Markov chain",
            Self::SemiMarkov => "semi-Markov process",
            Self::BoundedMemory => "Markov regenerative process with bounded memory",
            Self::Regenerative => "Markov regenerative process with unbounded memory",
            Self::General => "generalised semi-Markov process",
        })
    }
}

/// How the discrete delays of a net keep to one clock (Jones and Ciardo).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Synchrony {
    /// The clock always runs, and never starts anew between two ticks.
    Isochronous,
    /// The clock always runs, but a continuous firing can make it start anew.
    Synchronous,
    /// At times no discrete transition is enabled, and the clock rests.
    Mixed,
    /// Discrete timers can be out of step with each other.
    Asynchronous,
}

impl fmt::Display for Synchrony {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// What [`Net::check`] found.
#[derive(Clone, Debug)]
pub struct Check {
    process: Process,
    markings: Option<usize>,
    methods: Vec<(Method, Result<Option<String>>)>,
    synchrony: Option<Synchrony>,
    warnings: Vec<String>,
}

impl Net {
    /// Classifies the net without solving it.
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
        let cycles = Regenerative::new(self, tolerance(Method::Renewal), Method::Renewal, options);
        let is_markovian = cycles.as_ref().is_ok_and(|engine| !engine.has_generals());
        let mut watchful = options.clone();
        watchful.seeks_confusion = true;
        // Without a general timer, the three expansions are the same, and only immediate transitions can tie.
        let has_ties = self.rules.iter().any(|rule| !rule.delay.has_continuous_phases());
        let clock = has_ties.then(|| Regenerative::new(self, tolerance(Method::Pdpn), Method::Pdpn, &watchful));
        let clock = clock.as_ref().unwrap_or(&cycles);
        let phases = if is_markovian || !has_ties {
            cycles.as_ref().map(drop).map_err(Clone::clone)
        } else {
            Regenerative::new(self, tolerance(Method::Phases), Method::Phases, options).map(drop)
        };

        let known = cycles.as_ref().or(clock.as_ref()).ok();
        let limit = if known.is_some() { MAX_UNNEEDED_CLASSES } else { usize::MAX };
        let (process, markings, verdict) =
            match classes::verdict(self, &options.clone().max_states(limit.min(options.max_states))) {
                Ok((process, markings, remark)) => (process, Some(markings), Ok(remark)),
                Err(error) if is_obstacle(&error) => (
                    known.map_or(Process::General, Regenerative::process),
                    known.map(Regenerative::markings),
                    Err(error),
                ),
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
        Ok(Check { process, markings, methods, synchrony, warnings })
    }
}

impl Check {
    /// The family of the marking process.
    pub fn process(&self) -> Process {
        self.process
    }

    /// The class of a net that has discrete delays, and no others but phase-type ones.
    pub fn synchrony(&self) -> Option<Synchrony> {
        self.synchrony
    }

    /// Ties that are left to default weights although their order matters. They are sought where [`Method::Pdpn`] applies.
    pub fn warnings(&self) -> impl ExactSizeIterator<Item = &str> {
        self.warnings.iter().map(String::as_str)
    }

    /// The number of reachable markings in which time passes, if they were all found.
    pub fn markings(&self) -> Option<usize> {
        self.markings
    }

    /// Each method with the reason why it does not apply or, if it does, any remark on how.
    pub fn methods(&self) -> impl ExactSizeIterator<Item = (Method, Result<Option<&str>, &Error>)> {
        self.methods.iter().map(|(method, verdict)| (*method, verdict.as_ref().map(Option::as_deref)))
    }
}
