//! A line on the terminal that shows what long work is doing. In a pipe there is none.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use indicatif::{HumanCount, ProgressBar, ProgressDrawTarget, ProgressStyle};

use crate::Options;
use crate::budget::Budget;

/// Work that ends sooner shows nothing.
const GRACE: Duration = Duration::from_millis(300);
const TICK: Duration = Duration::from_millis(100);

/// What clears the line of progress, for a message that cannot wait for that.
pub(super) fn line_start() -> &'static str {
    if io::stderr().is_terminal() { "\r\x1b[K" } else { "" }
}

/// Dropping it clears the line.
pub(super) struct Progress {
    budget: Budget,
    bar: ProgressBar,
    ticker: Option<(Sender<()>, JoinHandle<()>)>,
}

impl Progress {
    pub(super) fn start(budget: Budget) -> Self {
        let bar = ProgressBar::hidden();
        let ticker = io::stderr().is_terminal().then(|| {
            let (sender, receiver) = mpsc::channel();
            let bar = bar.clone();
            let tick = move || {
                let is_running = |wait| receiver.recv_timeout(wait) == Err(RecvTimeoutError::Timeout);
                if is_running(GRACE) {
                    bar.set_style(
                        ProgressStyle::with_template("{spinner} {elapsed} {wide_msg}")
                            .unwrap_or_else(|_| ProgressStyle::default_spinner()),
                    );
                    bar.set_draw_target(ProgressDrawTarget::stderr());
                    while is_running(TICK) {
                        bar.tick();
                    }
                    bar.finish_and_clear();
                }
            };
            (sender, thread::spawn(tick))
        });
        Self { budget, bar, ticker }
    }

    /// The options under the budget of the command, with their progress shown here.
    pub(super) fn watch(&self, options: Options) -> Options {
        let options = Options { budget: self.budget.clone(), ..options };
        let bar = self.bar.clone();
        let show = move |things: &str, count| bar.set_message(format!("{} {things}", HumanCount(count as u64)));
        if self.ticker.is_some() { options.on_progress(show) } else { options }
    }

    /// Takes the line away while something else is written.
    pub(super) fn aside(&self, write: impl FnOnce()) {
        self.bar.suspend(write);
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some((sender, ticker)) = self.ticker.take() {
            drop(sender);
            _ = ticker.join();
        }
    }
}
