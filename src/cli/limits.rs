//! The limits on time and memory.
//!
//! The library polls them and returns an error. Some steps cannot poll, such as one product of huge numbers or the
//! reading of a model, so the main thread watches the same budget and ends the process if the work does not end soon.

use std::time::Duration;

use clap::Args;

use super::values::{duration, size};
use crate::Error;
use crate::budget::Budget;

const POLL: Duration = Duration::from_millis(20);
/// The time that the work has to notice by itself that a limit is met.
const GRACE: Duration = Duration::from_millis(30);
/// Where the system does not tell how much it has.
const USUAL_MEMORY: u64 = 16 << 30;

#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "Limits")]
pub(super) struct LimitArguments {
    /// Give up after this long, such as 30, 2.5s, 10m or 1h
    #[arg(long, global = true, value_name = "TIME", value_parser = duration)]
    timeout: Option<Duration>,
    /// Give up beyond this much memory, such as 500M or 8G [default: three quarters of the machine's]
    #[arg(long, global = true, value_name = "SIZE", value_parser = size)]
    max_memory: Option<u64>,
}

/// The memory of the machine, of the container, or half of what the process may map, whichever is least.
fn memory() -> Option<u64> {
    let number = |path: &str, label: &str| {
        std::fs::read_to_string(path).ok()?.split_once(label)?.1.split_whitespace().next()?.parse::<u64>().ok()
    };
    let limits = [
        number("/proc/meminfo", "MemTotal:").map(|kibibytes| kibibytes << 10),
        number("/sys/fs/cgroup/memory.max", ""),
        number("/sys/fs/cgroup/memory/memory.limit_in_bytes", ""),
        number("/proc/self/limits", "Max address space").map(|bytes| bytes / 2),
    ];
    limits.into_iter().flatten().min()
}

impl LimitArguments {
    /// The budget of the whole command, with its clock running.
    pub(super) fn budget(self) -> Budget {
        let mut budget = Budget::default();
        budget.time = self.timeout;
        budget.memory = self.max_memory.or_else(|| Some(memory().map_or(USUAL_MEMORY, |bytes| bytes / 4 * 3)));
        budget.started()
    }
}

/// Waits until the work is over, or else returns the limit that it has met and not noticed.
pub(super) fn watch(budget: &Budget, is_over: impl Fn() -> bool) -> Option<Error> {
    while !is_over() {
        std::thread::sleep(POLL);
        if let Err(error) = budget.poll() {
            std::thread::sleep(GRACE);
            return Some(error);
        }
    }
    None
}
