//! Which kind of process a net defines, and which methods apply to it.

use std::fmt;

use super::method::Method;
use crate::number::Accuracy;
use crate::{Error, Result};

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

/// What [`Net::check`](crate::Net::check) found.
#[derive(Clone, Debug)]
pub struct Check {
    pub(crate) process: Process,
    pub(crate) parts: usize,
    pub(crate) unbounded: Vec<String>,
    pub(crate) counters: Vec<String>,
    pub(crate) is_stable: Option<bool>,
    pub(crate) markings: Option<usize>,
    pub(crate) methods: Vec<(Method, Result<Verdict>)>,
    pub(crate) synchrony: Option<Synchrony>,
    pub(crate) warnings: Vec<String>,
}

/// How a method applies.
#[derive(Clone, Debug)]
pub(crate) struct Verdict {
    pub(crate) accuracy: Accuracy,
    pub(crate) remark: Option<String>,
}

impl Check {
    /// The best accuracy that a method is likely to give without further options, if it applies.
    pub fn accuracy(&self, method: Method) -> Option<Accuracy> {
        self.methods.iter().find(|row| row.0 == method)?.1.as_ref().ok().map(|verdict| verdict.accuracy)
    }

    /// The places that can hold any number of tokens, apart from the [counters](Check::counters).
    pub fn unbounded_places(&self) -> impl ExactSizeIterator<Item = &str> {
        self.unbounded.iter().map(String::as_str)
    }

    /// The unbounded places that no transition and no measure reads. They do not make the net unbounded.
    pub fn counters(&self) -> impl ExactSizeIterator<Item = &str> {
        self.counters.iter().map(String::as_str)
    }

    /// Whether each unbounded place has a negative drift while it is very full, if that could be found. With one such
    /// place, the net is then stable. With several, that is necessary, and only the solution shows the rest.
    pub fn is_stable(&self) -> Option<bool> {
        self.is_stable
    }

    /// The number of independent parts. [`Method::Auto`] can solve them apart, even if no method applies to the whole net.
    pub fn parts(&self) -> usize {
        self.parts
    }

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

    /// Each method with the reason why it does not apply or is not likely to finish, or else with any remark on how.
    pub fn methods(&self) -> impl ExactSizeIterator<Item = (Method, Result<Option<&str>, &Error>)> {
        self.methods
            .iter()
            .map(|(method, verdict)| (*method, verdict.as_ref().map(|verdict| verdict.remark.as_deref())))
    }
}
