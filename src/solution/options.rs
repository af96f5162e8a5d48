//! What a caller can choose about an analysis.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use super::method::{Arithmetic, Embedding, Method};
use super::work_limit::WorkLimit;
use crate::budget::{Budget, Cancellation};
use crate::number::bits_for_digits;
use crate::{Error, Result};

/// The digits that `f64` serves.
const PLAIN_DIGITS: usize = 15;
const MAX_DIGITS: usize = 1_000_000;

/// The settings of an analysis. It runs on the current thread pool of `rayon`, and its result does not depend on the
/// number of threads.
///
/// ```
/// use regenet::{Accuracy, Method, Net, Options};
///
/// let net = Net::parse("transition tick: -> ~ weibull(2, 1)")?;
/// let options = Options::new().method(Method::Simulation).seed(7).firings(100_000);
/// assert_eq!(net.steady(&options)?.measure("X(tick)")?.accuracy(), Accuracy::Statistical);
/// # Ok::<(), regenet::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Options {
    pub(crate) method: Method,
    pub(crate) arithmetic: Arithmetic,
    pub(crate) digits: usize,
    pub(crate) max_states: usize,
    /// The limit for the states of a chain, which are far smaller than classes.
    pub(crate) max_chain_states: usize,
    pub(crate) is_max_states_chosen: bool,
    pub(crate) max_classes: usize,
    pub(crate) max_terms: usize,
    pub(crate) epsilon: f64,
    pub(crate) is_epsilon_chosen: bool,
    /// Whether trees of classes may be cut by probability.
    pub(crate) may_cut: bool,
    /// Whether a small steady state without a rational closed form is tried with square roots, though not asked to be exact.
    pub(crate) seeks_roots: bool,
    /// Whether the net is a finite one in the place of one with a long queue.
    pub(crate) stands_for_open_net: bool,
    /// The work that state classes may do.
    pub(crate) work_limit: WorkLimit,
    pub(crate) embedding: Embedding,
    /// An embedding keeps the time in each marking only up to this many.
    pub(crate) marking_limit: usize,
    /// Whether measures will be computed from the probabilities of the markings, which must then be as accurate.
    pub(crate) are_markings_measured: bool,
    pub(crate) seeks_confusion: bool,
    pub(crate) seed: u64,
    pub(crate) runs: Option<u64>,
    pub(crate) firings: u64,
    pub(crate) precision: Option<f64>,
    pub(crate) budget: Budget,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            method: Method::Auto,
            arithmetic: Arithmetic::Auto,
            digits: PLAIN_DIGITS,
            max_states: 1_000_000,
            max_chain_states: 10_000_000,
            is_max_states_chosen: false,
            is_epsilon_chosen: false,
            may_cut: true,
            seeks_roots: false,
            stands_for_open_net: false,
            work_limit: WorkLimit::default(),
            embedding: Embedding::Auto,
            marking_limit: usize::MAX,
            are_markings_measured: false,
            seeks_confusion: false,
            max_classes: 50_000,
            max_terms: 5_000_000,
            epsilon: 1e-10,
            seed: 0,
            runs: None,
            firings: 40_000_000,
            precision: None,
            budget: Budget::default(),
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

    /// Chooses the embedding of [`Method::Pdpn`]. Any but the default gives numbers in double precision, and implies that
    /// method unless another is chosen.
    pub fn embedding(self, embedding: Embedding) -> Self {
        Self { embedding, ..self }
    }

    /// Chooses between closed forms and numbers.
    pub fn arithmetic(self, arithmetic: Arithmetic) -> Self {
        Self { arithmetic, ..self }
    }

    /// Sets the significant digits to which a result without a closed form is computed. The default is 15.
    pub fn digits(self, digits: usize) -> Self {
        Self { digits: digits.max(1), ..self }
    }

    /// Sets the most markings, states and merged state classes that an analysis may build. The default is ten
    /// million for the states of a chain, and one million otherwise.
    pub fn max_states(self, max_states: usize) -> Self {
        Self { max_states, max_chain_states: max_states, is_max_states_chosen: true, ..self }
    }

    /// Sets the most classes that [`ClassTrees`](crate::ClassTrees) may hold.
    pub fn max_classes(self, max_classes: usize) -> Self {
        Self { max_classes, ..self }
    }

    /// Sets the most terms that the densities or closed forms of an analysis may have. The work of a transient at high
    /// precision, and that of [`Method::Galerkin`], is limited in proportion.
    pub fn max_terms(self, max_terms: usize) -> Self {
        Self { max_terms, ..self }
    }

    /// Sets the error allowed in a probability by numeric methods and by cutting trees. The default is `1e-10`.
    ///
    /// Inversion and lattices cannot always reach that. They then fail if it was set here, and else give what they
    /// reached, up to `1e-3`, with a note.
    pub fn epsilon(self, epsilon: f64) -> Self {
        Self { epsilon, is_epsilon_chosen: true, ..self }
    }

    /// Sets the seed of a simulation. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets the number of independent runs of a simulation, which otherwise follows from [`Options::firings`].
    pub fn runs(self, runs: u64) -> Self {
        Self { runs: Some(runs), ..self }
    }

    /// Sets about how many firings a simulation spends in all. The default is 40 million.
    pub fn firings(self, firings: u64) -> Self {
        Self { firings, ..self }
    }

    /// Has a simulation go on until the half-width of every interval is at most this.
    pub fn precision(self, half_width: f64) -> Self {
        Self { precision: Some(half_width), ..self }
    }

    pub(crate) fn validate(&self) -> Result<()> {
        let require = |holds: bool, message: &str| holds.then_some(()).ok_or_else(|| Error::invalid(message));
        require(self.epsilon > 0.0 && self.epsilon < 1.0, "epsilon must lie between 0 and 1")?;
        require(self.digits <= MAX_DIGITS, "there can be at most a million digits")?;
        require(self.precision.is_none_or(|precision| precision > 0.0), "the precision must be positive")?;
        require(self.runs.is_none_or(|runs| runs >= 2), "an interval needs at least 2 runs")
    }

    /// Fails once closed forms have too many terms.
    pub(crate) fn require_terms(&self, terms: usize, advice: &str) -> Result<()> {
        let error = || {
            Error::limit(format!("the closed forms have grown beyond {} terms", self.max_terms))
                .with_help(format!("{advice}, or raise `Options::max_terms`"))
        };
        (terms <= self.max_terms).then_some(()).ok_or_else(error)
    }

    /// Has `observer` called now and then, from any thread, with what is being counted and the count so far.
    pub fn on_progress(mut self, observer: impl Fn(&str, usize) + Send + Sync + 'static) -> Self {
        self.budget.observer = Some(Arc::new(observer));
        self
    }

    /// Limits the time of each analysis or study. One that takes longer fails as
    /// [`ErrorKind::Interrupted`](crate::ErrorKind::Interrupted).
    pub fn timeout(mut self, time: Duration) -> Self {
        self.budget.time = Some(time);
        self
    }

    /// Stops an analysis in the same way once the whole process holds more than this many bytes of memory.
    pub fn max_memory(mut self, bytes: u64) -> Self {
        self.budget.memory = Some(bytes);
        self
    }

    /// Stops an analysis in the same way once another thread throws this switch.
    pub fn cancellation(mut self, cancellation: &Cancellation) -> Self {
        self.budget.cancellation = Some(cancellation.clone());
        self
    }

    /// Checks the options, and runs an analysis under their budget. Each public analysis and study goes through here.
    pub(crate) fn run<T>(&self, analysis: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        self.validate()?;
        let started = Self { budget: self.budget.started(), ..self.clone() };
        started.budget.poll()?;
        let outcome = analysis(&started);
        started.budget.require_uninterrupted()?;
        outcome
    }

    /// Tells the observer how many `things` have been counted, and fails if the budget has run out.
    pub(crate) fn report(&self, things: &'static str, count: usize) -> Result<()> {
        self.budget.report(things, count)
    }

    /// Whether double precision serves the long run.
    pub(crate) fn is_plain(&self) -> bool {
        self.arithmetic != Arithmetic::Exact && self.digits <= PLAIN_DIGITS && self.epsilon >= 1e-12
    }

    /// The options for the numbers that go with a formula, which need no closed form of their own.
    pub(crate) fn beside_formulas(&self) -> Self {
        let arithmetic = if self.arithmetic == Arithmetic::Exact { Arithmetic::Auto } else { self.arithmetic };
        Self { arithmetic, may_cut: true, ..self.clone() }
    }

    /// The precision that serves both the digits asked for and an `f64`.
    pub(crate) fn bits(&self) -> usize {
        bits_for_digits(self.digits.max(17))
    }

    /// The working precision where doubles do not serve the digits or epsilon.
    pub(crate) fn precise_bits(&self) -> usize {
        self.bits().max(24 + -self.epsilon.log2() as usize) + 16
    }

    /// Whether the digits or epsilon are beyond any transient in doubles.
    pub(crate) fn needs_precision_over_time(&self) -> bool {
        self.digits > PLAIN_DIGITS || self.epsilon < 1e-14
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
