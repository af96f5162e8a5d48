//! Runs the library on other threads, while the calling one waits without the GIL and looks out for Ctrl-C.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use regenet::{Cancellation, Options};

/// How often signals are handled and progress is shown.
const POLL: Duration = Duration::from_millis(50);
const STACK_SIZE: usize = 16 << 20;

/// Why a call has no result.
pub(crate) enum Failure {
    Library(regenet::Error),
    Usage(String),
    Timeout(Duration),
    Internal(String),
}

impl From<regenet::Error> for Failure {
    fn from(error: regenet::Error) -> Self {
        Self::Library(error)
    }
}

impl Failure {
    /// The exception, which the Python side makes.
    pub(crate) fn raised(self, py: Python<'_>) -> PyErr {
        let plain = |kind: &str, text: String| (kind.to_owned(), text, None, None);
        let arguments = match self {
            Self::Library(error) => {
                let refusal = error.refusal().map(|own| own.to_string());
                (format!("{:?}", error.kind()), error.to_string(), error.position(), refusal)
            }
            Self::Usage(text) => plain("Invalid", text),
            Self::Timeout(time) => plain("Interrupted", format!("the time limit of {time:?} has passed")),
            Self::Internal(text) => plain("Internal", text),
        };
        let made = py.import("regenet._errors").and_then(|module| module.call_method1("exception", arguments));
        made.map_or_else(|error| error, PyErr::from_value)
    }
}

/// Each call has a pool to itself, so that a short one never waits behind a long one.
struct Pool {
    threads: ThreadPool,
    /// The process that has the threads, since a fork does not, and how many were asked for.
    key: (u32, usize),
}

static IDLE_POOLS: Mutex<Vec<Pool>> = Mutex::new(Vec::new());

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Pool {
    /// The list is touched only under the GIL, so no fork finds it locked.
    fn take(count: usize) -> Result<Self, Failure> {
        let (key, mut idle) = ((std::process::id(), count), locked(&IDLE_POOLS));
        if let Some(index) = idle.iter().position(|pool| pool.key == key) {
            return Ok(idle.swap_remove(index));
        }
        let threads = ThreadPoolBuilder::new().num_threads(count).stack_size(STACK_SIZE).build();
        Ok(Self {
            threads: threads.map_err(|error| Failure::Usage(format!("cannot start the threads: {error}")))?,
            key,
        })
    }
}

/// What the calling thread does while it waits.
#[derive(Default)]
pub(crate) struct Watch {
    timeout: Option<Duration>,
    /// 0 stands for all cores.
    threads: usize,
    progress: Option<Py<PyAny>>,
    /// The last count that the work has reported, and of what.
    latest: Arc<Mutex<Option<(String, usize)>>>,
    cancellation: Cancellation,
}

impl Watch {
    pub(crate) fn new(
        seconds: Option<f64>,
        threads: Option<u16>,
        progress: Option<Py<PyAny>>,
    ) -> Result<Self, Failure> {
        let timeout = seconds.map(Duration::try_from_secs_f64).transpose();
        let timeout = timeout.map_err(|_| Failure::Usage("a timeout is a positive number of seconds".to_owned()))?;
        Ok(Self { timeout, threads: threads.map_or(0, usize::from), progress, ..Self::default() })
    }

    /// The options under which the work stops when this gives up, and reports its progress here.
    pub(crate) fn observed(&self, options: Options) -> Options {
        let (options, latest) = (options.cancellation(&self.cancellation), Arc::clone(&self.latest));
        let options = self.timeout.into_iter().fold(options, Options::timeout);
        if self.progress.is_none() {
            return options;
        }
        options.on_progress(move |what, count| *locked(&latest) = Some((what.to_owned(), count)))
    }

    /// An interruption returns at once. The work then ends by itself at its next look at the cancellation.
    pub(crate) fn run<T: Send + 'static>(
        self,
        py: Python<'_>,
        work: impl FnOnce() -> Result<T, Failure> + Send + 'static,
    ) -> PyResult<T> {
        let (pool, start) = (Pool::take(self.threads).map_err(|failure| failure.raised(py))?, Instant::now());
        let (sender, mut receiver) = mpsc::channel();
        pool.threads.spawn(move || _ = sender.send(catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(panicked)));
        loop {
            let waiting = &mut receiver;
            match py.detach(move || waiting.recv_timeout(POLL)) {
                Ok(outcome) => {
                    locked(&IDLE_POOLS).push(pool);
                    return outcome.map_err(|failure| failure.raised(py));
                }
                Err(RecvTimeoutError::Timeout) => self.look(py, start).inspect_err(|_| self.cancellation.cancel())?,
                Err(error) => return Err(Failure::Internal(error.to_string()).raised(py)),
            }
        }
    }

    fn look(&self, py: Python<'_>, start: Instant) -> PyResult<()> {
        py.check_signals()?;
        // A single step on huge numbers can overrun the library's own limit.
        if let Some(time) = self.timeout.filter(|time| start.elapsed().saturating_sub(POLL) > *time) {
            return Err(Failure::Timeout(time).raised(py));
        }
        let latest = locked(&self.latest).take();
        self.progress.iter().zip(latest).try_for_each(|(observer, count)| observer.call1(py, count).map(drop))
    }
}

fn panicked<T>(payload: Box<dyn std::any::Any + Send>) -> Result<T, Failure> {
    let text = payload.downcast_ref::<String>().map(String::as_str).or_else(|| payload.downcast_ref::<&str>().copied());
    Err(Failure::Internal(format!("this is a fault in regenet: {}", text.unwrap_or("it has panicked"))))
}
