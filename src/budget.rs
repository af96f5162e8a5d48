//! The caller's limits on time and memory, cancellation, and reports of progress.
//!
//! Long computations poll a [`Budget`] between their steps. Unlike limits on states, terms or operations, it never
//! changes a result: the work either ends as it would without one, or fails as [`ErrorKind::Interrupted`].

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use crate::{Error, ErrorKind, Result};

/// Asking the system for the memory in use takes some microseconds, so it is asked only this often.
const MEMORY_INTERVAL: Duration = Duration::from_millis(10);

type Observer = dyn Fn(&str, usize) + Send + Sync;

/// A switch with which another thread stops an analysis. Clones are the same switch.
///
/// ```
/// use regenet::{Cancellation, ErrorKind, Net, Options};
///
/// let net = Net::parse("transition tick: -> ~ exp(1)")?;
/// let cancellation = Cancellation::new();
/// let options = Options::new().cancellation(&cancellation);
/// cancellation.cancel();
/// assert_eq!(net.steady(&options).unwrap_err().kind(), ErrorKind::Interrupted);
/// # Ok::<(), regenet::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Cancellation(Arc<AtomicBool>);

impl Cancellation {
    /// A switch that has not been thrown.
    pub fn new() -> Self {
        Self::default()
    }

    /// Stops every analysis whose options have this switch, now and later.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether [`Cancellation::cancel`] has been called.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// The limits of one analysis. The default has none, and polling it costs next to nothing.
#[derive(Clone, Default)]
pub(crate) struct Budget {
    pub(crate) time: Option<Duration>,
    /// The resident memory of the whole process, in bytes.
    pub(crate) memory: Option<u64>,
    pub(crate) cancellation: Option<Cancellation>,
    pub(crate) observer: Option<Arc<Observer>>,
    /// Shared by all the threads of an analysis, once it has started under some limit.
    run: Option<Arc<Run>>,
}

struct Run {
    start: Instant,
    /// When the memory is next looked at, in milliseconds from the start.
    next_memory_check: AtomicU64,
    /// What was counted last, for the message.
    progress: Mutex<Option<(&'static str, usize)>>,
    interruption: OnceLock<Error>,
}

impl Budget {
    /// This budget with its clock running. One that already runs keeps its start, so all the analyses of a study
    /// share one time limit.
    pub(crate) fn started(&self) -> Self {
        let is_limited = self.time.is_some() || self.memory.is_some() || self.cancellation.is_some();
        let start = || {
            let (next_memory_check, progress, interruption) = Default::default();
            Arc::new(Run { start: Instant::now(), next_memory_check, progress, interruption })
        };
        Self { run: self.run.clone().or_else(|| is_limited.then(start)), ..self.clone() }
    }

    /// Fails if the work must stop, and from then on always. It reads the clock, so it belongs in loops whose steps
    /// take a microsecond or more.
    pub(crate) fn poll(&self) -> Result<()> {
        let Some(run) = &self.run else { return Ok(()) };
        if run.interruption.get().is_none()
            && let Some(error) = self.exceeded(run)
        {
            let progress = run.progress.lock().map_or(None, |progress| *progress);
            let reached = |(things, count)| format!("{}, at {count} {things}", error.message());
            let message = progress.map_or_else(|| error.message().to_owned(), reached);
            _ = run.interruption.set(error.with_message(message));
        }
        self.require_uninterrupted()
    }

    /// Tells the observer how many `things` have been counted, and polls.
    pub(crate) fn report(&self, things: &'static str, count: usize) -> Result<()> {
        self.observer.iter().for_each(|observer| observer(things, count));
        if let Some(Ok(mut progress)) = self.run.as_ref().map(|run| run.progress.try_lock()) {
            *progress = Some((things, count));
        }
        self.poll()
    }

    /// Fails if a poll has failed. A solver that can only say that it gave up may hide why, and its caller may turn to
    /// another, so each analysis ends with this test.
    pub(crate) fn require_uninterrupted(&self) -> Result<()> {
        self.run.as_ref().and_then(|run| run.interruption.get()).cloned().map_or(Ok(()), Err)
    }

    fn exceeded(&self, run: &Run) -> Option<Error> {
        let interrupted = |message: String| Error::new(ErrorKind::Interrupted, message);
        if self.cancellation.as_ref().is_some_and(Cancellation::is_cancelled) {
            return Some(interrupted("the work was cancelled".to_owned()));
        }
        let elapsed = run.start.elapsed();
        if let Some(time) = self.time.filter(|time| elapsed >= *time) {
            let error = interrupted(format!("the time limit of {time:?} has passed"));
            return Some(error.with_help("raise `Options::timeout`, or make the model smaller"));
        }
        let is_due = elapsed.as_millis() as u64 >= run.next_memory_check.load(Ordering::Relaxed);
        let allowed = self.memory.filter(|_| is_due)?;
        run.next_memory_check.store((elapsed + MEMORY_INTERVAL).as_millis() as u64, Ordering::Relaxed);
        (memory_stats::memory_stats()?.physical_mem as u64 > allowed).then(|| {
            interrupted(format!("the work needs more than {} MiB of memory", allowed >> 20))
                .with_help("raise `Options::max_memory`, or make the model smaller")
        })
    }
}
