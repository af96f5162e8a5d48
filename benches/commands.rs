//! Times whole runs of the binary on the cases in `cases.tsv`. Words after `cargo bench --` select cases.

use std::error::Error;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

const MAX_RUNS: usize = 10;
/// A case is not repeated once it has taken this long in all.
const PATIENCE: Duration = Duration::from_secs(3);

fn main() -> Result<(), Box<dyn Error>> {
    let words: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with("--")).collect();
    println!("| Command | Seconds | Peer, as recorded | Ratio |\n|---|---:|---|---:|");
    for line in include_str!("cases.tsv").lines().filter(|line| !line.starts_with('#')) {
        let [command, peer, recorded] = line.split('\t').collect::<Vec<_>>()[..] else {
            return Err(format!("bad case: {line}").into());
        };
        if words.iter().all(|word| command.contains(word)) {
            let seconds = best_time(command)?.as_secs_f64();
            let (bound, number) = recorded.split_at(usize::from(recorded.starts_with('>')));
            let (peer, ratio) = match number.parse::<f64>() {
                Ok(theirs) => (format!("{peer} {recorded} s"), format!("{bound}{:.0}", theirs / seconds)),
                Err(_) => (peer.to_owned(), String::new()),
            };
            let shown: Vec<&str> = command.split(' ').filter_map(|word| word.rsplit('/').next()).collect();
            let command = shown.join(" ");
            println!("| `{command}` | {seconds:.3} | {peer} | {ratio} |");
        }
    }
    Ok(())
}

fn best_time(arguments: &str) -> Result<Duration, Box<dyn Error>> {
    let mut times: Vec<Duration> = Vec::new();
    while times.len() < MAX_RUNS && times.iter().sum::<Duration>() < PATIENCE {
        let mut command = Command::new(env!("CARGO_BIN_EXE_regenet"));
        command.args(arguments.split(' ')).args(["--format", "json"]).stdout(Stdio::null());
        let began = Instant::now();
        let output = command.current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/benches/models")).output()?;
        times.push(began.elapsed());
        if !output.status.success() {
            return Err(format!("{arguments}: {}", String::from_utf8_lossy(&output.stderr)).into());
        }
    }
    Ok(times.into_iter().min().unwrap_or_default())
}
