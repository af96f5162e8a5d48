//! Measures the time and the peak memory of whole runs of the binary on the cases in `cases.tsv`, and of Storm where
//! `python3` has stormpy. Words after `cargo bench --` select cases.

use std::error::Error;
use std::io::Read;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;
use wait4::Wait4;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches");
const MAX_RUNS: usize = 10;
/// A case is not repeated once it has taken this long in all.
const PATIENCE: Duration = Duration::from_secs(3);
/// Storm's results must be this close to ours for its time to count.
const TOLERANCE: f64 = 1e-9;

struct Measurement {
    seconds: f64,
    megabytes: u64,
    /// The last line of the output, or all of it, as JSON.
    result: Value,
}

fn main() -> Result<()> {
    let words: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with("--")).collect();
    let has_storm =
        Command::new("python3").args(["-c", "import stormpy"]).output().is_ok_and(|output| output.status.success());
    if !has_storm {
        eprintln!("python3 has no stormpy, so Storm is left out; `pip install 'stormpy==1.14.*'` adds it");
    }
    println!("| Command | Seconds | MB | Peer | Ratio |\n|---|---:|---:|---|---:|");
    let cases = include_str!("cases.tsv").lines().filter(|line| !line.starts_with('#'));
    for line in cases.filter(|line| words.iter().all(|word| line.contains(word))) {
        let [command, peer, figure] = line.split('\t').collect::<Vec<_>>()[..] else {
            return Err(format!("bad case: {line}").into());
        };
        let ours = measure(env!("CARGO_BIN_EXE_regenet"), &format!("{command} --format json"), "models")?;
        let (bound, number) = figure.split_at(usize::from(figure.starts_with('>')));
        let (peer, ratio) = match number.parse::<f64>() {
            Ok(theirs) => (format!("{peer} {figure} s, recorded"), format!("{bound}{:.0}", theirs / ours.seconds)),
            Err(_) if peer == "Storm" && has_storm => against_storm(&ours, figure)?,
            Err(_) => (peer.replace("Storm", "Storm is not installed"), String::new()),
        };
        let shown: Vec<&str> = command.split(' ').filter_map(|word| word.rsplit('/').next()).collect();
        println!("| `{}` | {:.3} | {} | {peer} | {ratio} |", shown.join(" "), ours.seconds, ours.megabytes);
    }
    Ok(())
}

fn against_storm(ours: &Measurement, arguments: &str) -> Result<(String, String)> {
    let theirs = measure("python3", &format!("solve.py {arguments}"), "storm")?;
    let gap = |(name, value): (&String, &Value)| {
        let own = &ours.result["measures"][name];
        own.get(0).unwrap_or(own)["value"].as_f64().zip(value.as_f64()).map_or(f64::INFINITY, |(a, b)| (a - b).abs())
    };
    let gap = theirs.result.as_object().into_iter().flatten().map(gap).reduce(f64::max).unwrap_or(f64::INFINITY);
    if gap > TOLERANCE {
        return Err(format!("Storm differs by {gap:.0e} on {arguments}").into());
    }
    let text = format!("Storm {:.1} s, {} MB, within {gap:.0e}, run here", theirs.seconds, theirs.megabytes);
    Ok((text, format!("{:.1}", theirs.seconds / ours.seconds)))
}

/// The fastest of some runs.
fn measure(program: &str, arguments: &str, folder: &str) -> Result<Measurement> {
    let (began, mut runs) = (Instant::now(), Vec::new());
    while runs.len() < MAX_RUNS && began.elapsed() < PATIENCE {
        let (start, mut output) = (Instant::now(), String::new());
        let mut command = Command::new(program);
        command.args(arguments.split(' ')).current_dir(format!("{FOLDER}/{folder}"));
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
        child.stdout.take().ok_or("no output")?.read_to_string(&mut output)?;
        let usage = child.wait4()?;
        let seconds = start.elapsed().as_secs_f64();
        if !usage.status.success() {
            return Err(format!("`{program} {arguments}` failed in {FOLDER}/{folder}").into());
        }
        let result = serde_json::from_str(&output)
            .or_else(|_| serde_json::from_str(output.lines().last().unwrap_or_default()))?;
        runs.push(Measurement { seconds, megabytes: usage.rusage.maxrss >> 20, result });
    }
    Ok(runs.into_iter().min_by(|a, b| a.seconds.total_cmp(&b.seconds)).ok_or("no run")?)
}
