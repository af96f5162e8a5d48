//! What a caller can choose about an analysis.

use std::fmt;
use std::sync::Arc;

use crate::number::bits_for_digits;

/// A method of analysis.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The best one that applies. A result says which that was.
    #[default]
    Auto,
    /// Stochastic state classes: any number of expolynomial and fixed timers at once.
    Classes,
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Auto => "auto",
            Self::Classes => "classes",
        })
    }
}

/// Whether results are closed forms.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Arithmetic {
    /// Closed forms while they are cheap, and numbers with an error beyond that.
    #[default]
    Auto,
    /// A closed form or an error.
    Exact,
    /// Numbers with an error.
    Numeric,
}

type Observer = dyn Fn(&str, usize) + Send + Sync;

/// The settings of an analysis. It runs on the current thread pool of `rayon`, and its result does not depend on the
/// number of threads.
#[derive(Clone)]
#[must_use]
pub struct Options {
    pub(crate) method: Method,
    pub(crate) arithmetic: Arithmetic,
    pub(crate) digits: usize,
    pub(crate) max_states: usize,
    pub(crate) max_classes: usize,
    observer: Option<Arc<Observer>>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            method: Method::Auto,
            arithmetic: Arithmetic::Auto,
            digits: 15,
            max_states: 1_000_000,
            max_classes: 50_000,
            observer: None,
        }
    }
}

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses the method.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Chooses between closed forms and numbers.
    pub fn arithmetic(self, arithmetic: Arithmetic) -> Self {
        Self { arithmetic, ..self }
    }

    /// Sets the significant digits to which a result without a closed form is computed. The default is 15.
    pub fn digits(self, digits: usize) -> Self {
        Self { digits: digits.max(1), ..self }
    }

    /// Sets the most markings, and the most merged state classes, that an analysis may build.
    pub fn max_states(self, max_states: usize) -> Self {
        Self { max_states, ..self }
    }

    /// Sets the most classes that [`ClassTrees`](crate::ClassTrees) may hold.
    pub fn max_classes(self, max_classes: usize) -> Self {
        Self { max_classes, ..self }
    }

    /// Has `observer` called now and then, from any thread, with what is being counted and the count so far.
    pub fn on_progress(self, observer: impl Fn(&str, usize) + Send + Sync + 'static) -> Self {
        Self { observer: Some(Arc::new(observer)), ..self }
    }

    pub(crate) fn report(&self, things: &str, count: usize) {
        if let Some(observer) = &self.observer {
            observer(things, count);
        }
    }

    /// The precision that serves both the digits asked for and an `f64`.
    pub(crate) fn bits(&self) -> usize {
        bits_for_digits(self.digits.max(17))
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Options");
        fields
            .field("method", &self.method)
            .field("arithmetic", &self.arithmetic)
            .field("digits", &self.digits)
            .finish_non_exhaustive()
    }
}
