//! The limits on time and memory, which a thread beside the work enforces by ending the process.

use std::io::{self, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use clap::Args;

use crate::Error;

pub(super) const MAX_NESTING: u64 = 10_000;
const POLL: Duration = Duration::from_millis(20);
/// Where the system does not tell how much it has.
const USUAL_MEMORY: u64 = 16 << 30;

/// What the work has counted last.
static PROGRESS: Mutex<(String, usize)> = Mutex::new((String::new(), 0));
/// Held while output is written, so that none is cut off.
static WRITING: Mutex<()> = Mutex::new(());

#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "Limits")]
pub(super) struct Limits {
    /// Give up after this long, such as 30, 2.5s, 10m or 1h
    #[arg(long, global = true, value_name = "TIME", value_parser = duration)]
    timeout: Option<Duration>,
    /// Give up beyond this much memory, such as 500M or 8G [default: three quarters of the machine's]
    #[arg(long, global = true, value_name = "SIZE", value_parser = size)]
    max_memory: Option<u64>,
}

/// A decimal number, with a message that names a decimal comma.
pub(super) fn decimal(text: &str) -> Result<f64, String> {
    let hint = if text.contains(',') { "; write a decimal point, not a comma" } else { "" };
    text.trim().replace('−', "-").parse().map_err(|_| format!("this is not a number{hint}"))
}

fn with_unit(text: &str, units: &[(&str, f64)]) -> Result<f64, String> {
    let lower = text.to_lowercase();
    let found = units.iter().find_map(|(unit, worth)| Some((lower.strip_suffix(unit)?, *worth)));
    let (number, worth) = found.unwrap_or((&lower, 1.0));
    Some(decimal(number)? * worth).filter(|value| *value > 0.0).ok_or_else(|| "it must be positive".to_owned())
}

fn duration(text: &str) -> Result<Duration, String> {
    let seconds = with_unit(text, &[("ms", 1e-3), ("s", 1.0), ("m", 60.0), ("h", 3600.0)])?;
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}

pub(super) fn size(text: &str) -> Result<u64, String> {
    let units = [("k", 1024.0), ("m", 1024f64.powi(2)), ("g", 1024f64.powi(3)), ("t", 1024f64.powi(4))];
    with_unit(text.trim_end_matches(['b', 'B', 'i']), &units).map(|bytes| bytes as u64)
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

pub(super) fn record(things: &str, count: usize) {
    if let Ok(mut last) = PROGRESS.try_lock() {
        things.clone_into(&mut last.0);
        last.1 = count;
    }
}

/// The process is not ended while this lives.
pub(super) fn writing() -> MutexGuard<'static, ()> {
    WRITING.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Limits {
    /// Returns only once the work is over.
    pub(super) fn enforce(self, is_over: impl Fn() -> bool) {
        let start = Instant::now();
        std::thread::sleep(POLL.min(self.timeout.unwrap_or(POLL)));
        let max_memory = self.max_memory.unwrap_or_else(|| memory().map_or(USUAL_MEMORY, |bytes| bytes / 4 * 3));
        while !is_over() {
            if let Some(timeout) = self.timeout.filter(|timeout| start.elapsed() >= *timeout) {
                stop(&format!("the time limit of {timeout:?} has passed"), "--timeout");
            }
            if memory_stats::memory_stats().is_some_and(|used| used.physical_mem as u64 > max_memory) {
                stop(&format!("the work needs more than {} MiB of memory", max_memory >> 20), "--max-memory");
            }
            std::thread::sleep(POLL);
        }
    }
}

fn stop(reason: &str, flag: &str) -> ! {
    let _quiet = writing();
    let (things, count) = PROGRESS.lock().unwrap_or_else(PoisonError::into_inner).clone();
    let reached = if things.is_empty() { String::new() } else { format!(", at {count} {things}") };
    let error = Error::limit(format!("{reason}{reached}"))
        .with_help(format!("raise {flag}, make the model smaller, or try --numeric, a larger --epsilon or `simulate`"));
    _ = writeln!(io::stderr(), "{}error: {error}", super::progress::line_start());
    std::process::exit(3)
}
