//! Which kind of process a net defines, and which methods apply to it.

use std::fmt;

use super::{Method, Options, classes};
use crate::net::Net;
use crate::{Error, ErrorKind, Result};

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
        let (process, markings, verdict) = match classes::verdict(self, options) {
            Ok((process, markings, remark)) => (process, Some(markings), Ok(remark)),
            Err(error) if matches!(error.kind(), ErrorKind::NotApplicable | ErrorKind::Limit) => {
                (Process::General, None, Err(error))
            }
            Err(error) => return Err(error),
        };
        Ok(Check { process, markings, methods: vec![(Method::Classes, verdict), (Method::Simulation, Ok(None))] })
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

    /// Each method with the reason why it does not give the steady state or, if it does, any remark on how.
    pub fn methods(&self) -> impl ExactSizeIterator<Item = (Method, Result<Option<&str>, &Error>)> {
        self.methods.iter().map(|(method, verdict)| (*method, verdict.as_ref().map(Option::as_deref)))
    }
}
