//! Which kind of process a net defines, and which methods apply to it.

use std::fmt;

use super::choice::is_obstacle;
use super::expansion::Tolerance;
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

/// What [`Net::check`] found.
#[derive(Clone, Debug)]
pub struct Check {
    process: Process,
    markings: Option<usize>,
    methods: Vec<(Method, Result<Option<String>>)>,
}

impl Net {
    /// Classifies the net without solving it.
    ///
    /// # Errors
    /// If a firing is invalid or time cannot pass, since no method applies then.
    pub fn check(&self, options: &Options) -> Result<Check> {
        let cycles = Regenerative::new(self, Tolerance::Several, Method::Renewal, options);
        let limit = if cycles.is_ok() { MAX_UNNEEDED_CLASSES } else { usize::MAX };
        let (process, markings, verdict) =
            match classes::verdict(self, &options.clone().max_states(limit.min(options.max_states))) {
                Ok((process, markings, remark)) => (process, Some(markings), Ok(remark)),
                Err(error) if is_obstacle(&error) => (
                    cycles.as_ref().map_or(Process::General, Regenerative::process),
                    cycles.as_ref().ok().map(Regenerative::markings),
                    Err(error),
                ),
                Err(error) => return Err(error),
            };
        let by_cycles =
            |method: Method| (method, cycles.as_ref().map_err(Clone::clone).and_then(|engine| engine.verdict(method)));
        let methods = [(Method::Classes, verdict)]
            .into_iter()
            .chain([Method::Renewal, Method::Supplementary, Method::Laplace].map(by_cycles));
        Ok(Check { process, markings, methods: methods.chain([(Method::Simulation, Ok(None))]).collect() })
    }
}

impl Check {
    /// The family of the marking process.
    pub fn process(&self) -> Process {
        self.process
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
