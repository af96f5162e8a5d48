//! What a release offered keeps working. `tests/compatibility/` has a folder for each release, with its programs, its
//! models, half-finished sweeps, and what it printed. `record.sh` there fills such a folder.

use std::path::{Path, PathBuf};

use serde_json::Value;
use tempfile::TempDir;

use crate::common::{copy_folder, run, run_in};

#[path = "../compatibility/918343b/programs/build_net.rs"]
mod build_net;
// It spells out every signature and every trait, even one that another implies.
#[allow(clippy::type_complexity, clippy::implied_bounds_in_impls)]
#[path = "../compatibility/918343b/programs/interface.rs"]
mod interface;
#[path = "../compatibility/918343b/programs/latex.rs"]
mod latex;
#[path = "../compatibility/918343b/programs/snapshot.rs"]
mod snapshot;
#[path = "../compatibility/918343b/programs/survivability.rs"]
mod survivability;
#[path = "../compatibility/918343b/programs/zones.rs"]
mod zones;

/// Fields and columns that hold sentences for a reader, or say how much work was done. Only their presence is promised.
const FREE: [&str; 8] = ["reason", "remark", "failure", "undefined", "warnings", "stats", "relative_error", "method"];

fn releases() -> Vec<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/compatibility");
    let releases: Vec<PathBuf> =
        folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).filter(|path| path.is_dir()).collect();
    assert!(!releases.is_empty());
    releases
}

fn lines(file: &Path) -> Vec<Vec<String>> {
    let text = std::fs::read_to_string(file).unwrap();
    let lines = text.lines().filter(|line| !line.is_empty() && !line.starts_with('#'));
    lines.map(|line| line.split(' ').map(String::from).collect()).collect()
}

fn scratch_with_models(release: &Path) -> TempDir {
    let scratch = tempfile::tempdir().unwrap();
    copy_folder(&release.join("models"), scratch.path());
    scratch
}

/// Two results for one true value differ by no more than their errors. An interval of a simulation holds only at 95%.
fn agree([old, new]: [f64; 2], errors: f64, is_statistical: bool) -> bool {
    (old - new).abs() <= errors * if is_statistical { 2.5 } else { 1.0 } + 1e-14 * old.abs()
}

/// A formula may be rearranged. Two are taken to be the same if they agree where each name has an arbitrary value.
fn have_one_value(old: &str, new: &str) -> bool {
    let value = |text: &str| {
        let is_inside = |letter: &char| letter.is_alphanumeric() || *letter == '_';
        let letters: Vec<char> = text.replace("**", "^").chars().collect();
        let word = |word: &[char]| match String::from_iter(word) {
            name if word[0].is_alphabetic() && name != "exp" => {
                format!("({}/97)", 40 + name.bytes().fold(0, |sum, byte| (7 * sum + u32::from(byte)) % 53))
            }
            other => other,
        };
        let text: String = letters.chunk_by(|a, b| is_inside(a) && is_inside(b)).map(word).collect();
        regenet::symbolic::Expolynomial::parse(&text, &[]).ok()?.to_constant()
    };
    old == new || value(old).zip(value(new)).is_some_and(|(a, b)| a == b)
}

/// Lists where `new` lacks something of `old`, or has changed it. Added fields are no change.
fn compare_json(old: &Value, new: &Value, place: &str, changes: &mut Vec<String>) {
    let is_free = place.split('/').skip(1).any(|key| FREE.contains(&key));
    let is_same = match (old, new) {
        (Value::Object(fields), Value::Object(own)) => {
            let is_inexact = fields.contains_key("decimal") && old["value"].is_number() && old["exact"].is_null();
            for (key, value) in fields {
                match own.get(key) {
                    None => changes.push(format!("{place}/{key} is missing")),
                    Some(_) if is_inexact => {}
                    Some(other) => compare_json(value, other, &format!("{place}/{key}"), changes),
                }
            }
            let [values, errors] =
                ["value", "error"].map(|key| [old, new].map(|own| own[key].as_f64().unwrap_or(f64::NAN)));
            !is_inexact || agree(values, errors[0] + errors[1], old["accuracy"] == "statistical")
        }
        (Value::Array(items), Value::Array(own)) => {
            for (index, (item, other)) in items.iter().zip(own).enumerate() {
                compare_json(item, other, &format!("{place}/{index}"), changes);
            }
            is_free || items.len() == own.len()
        }
        (Value::Null, _) if is_free => true,
        _ if is_free => std::mem::discriminant(old) == std::mem::discriminant(new),
        (Value::Number(a), Value::Number(b)) => agree([a, b].map(|own| own.as_f64().unwrap()), 1e-12, false),
        (Value::String(a), Value::String(b)) if place.ends_with("/exact") || place.ends_with("/expr") => {
            have_one_value(a, b)
        }
        _ => old == new,
    };
    changes.extend((!is_same).then(|| format!("{place} was {old}, and is {new}")));
}

/// Splits at the commas outside quotes.
fn cells(line: &str) -> Vec<&str> {
    let mut is_quoted = false;
    line.split(|letter| {
        is_quoted ^= letter == '"';
        letter == ',' && !is_quoted
    })
    .collect()
}

/// As [`compare_json`]. Columns may be added at the end.
fn compare_csv(old: &str, new: &str, place: &str, changes: &mut Vec<String>) {
    let [old, new] = [old, new].map(|text| text.lines().map(cells).collect::<Vec<_>>());
    if old.len() != new.len() || !new[0].starts_with(&old[0]) {
        return changes.push(format!("{place} has other rows or columns: {old:?} and {new:?}"));
    }
    let header = &old[0];
    for (row, own) in old.iter().zip(&new).skip(1) {
        let numbers = |column: usize| Some([row[column].parse::<f64>().ok()?, own[column].parse().ok()?]);
        for (column, name) in header.iter().enumerate().filter(|(_, name)| !FREE.contains(name)) {
            let own_error = format!("{} error", name.trim_matches('"'));
            let is_error = |other: &&str| other.trim_matches('"') == own_error || *other == "error";
            let errors = header.iter().position(is_error).and_then(numbers).map_or(0.0, |[a, b]| a + b);
            let is_same = match numbers(column) {
                Some(_) if name.trim_matches('"').ends_with("error") => true,
                Some(values) => agree(values, errors, row.contains(&"statistical")),
                None if *name == "exact" => {
                    have_one_value(row[column].trim_matches('"'), own[column].trim_matches('"'))
                }
                None => row[column] == own[column],
            };
            changes.extend((!is_same).then(|| format!("{place}: {name} was {}, and is {}", row[column], own[column])));
        }
    }
}

/// Runs one line of a release, which has a name, the exit status and the arguments, and lists what has changed.
fn replay(release: &Path, scratch: &Path, line: &[String]) -> Vec<String> {
    let (name, arguments): (_, Vec<&str>) = (&line[0], line[2..].iter().map(String::as_str).collect());
    let output = run_in(scratch, &arguments);
    if output.status.to_string() != line[1] {
        return vec![format!("{name} has the status {}: {}", output.status, output.stderr)];
    }
    let mut changes = Vec::new();
    let recorded = |extension| std::fs::read_to_string(release.join(format!("outputs/{name}.{extension}")));
    if arguments.contains(&"json") {
        let [old, new] = [recorded("json").unwrap(), output.stdout].map(|text| serde_json::from_str(&text).unwrap());
        compare_json(&old, &new, name, &mut changes);
    } else if arguments.contains(&"csv") {
        compare_csv(&recorded("csv").unwrap(), &output.stdout, name, &mut changes);
    }
    let corrections: Vec<String> =
        lines(&release.join("corrections.txt")).iter().map(|words| words.join(" ")).collect();
    changes.retain(|change| !corrections.contains(change));
    changes
}

#[test]
fn commands_keep_their_statuses_fields_and_columns() {
    for release in releases() {
        let (scratch, commands) = (scratch_with_models(&release), lines(&release.join("commands.txt")));
        let changes: Vec<String> = commands.iter().flat_map(|line| replay(&release, scratch.path(), line)).collect();
        assert!(commands.len() > 100 && changes.is_empty(), "{}", changes.join("\n"));
    }
}

#[test]
fn every_flag_is_still_offered() {
    for line in releases().iter().flat_map(|release| lines(&release.join("flags.txt"))) {
        let help = run(&format!("{} --help", line[0])).text();
        let words: Vec<&str> = help.split([' ', ',', '[', '\n']).collect();
        line[1..].iter().for_each(|flag| assert!(words.contains(&flag.as_str()), "{} {flag}", line[0]));
    }
}

#[test]
fn a_half_finished_sweep_goes_on_and_keeps_its_points() {
    for release in releases() {
        let scratch = scratch_with_models(&release);
        copy_folder(&release.join("sweeps"), scratch.path());
        for mut line in lines(&release.join("sweeps.txt")) {
            let (stored, folder) = (release.join("sweeps").join(&line[0]), scratch.path().join(&line[0]));
            // A point that is solved anew would lose this line break, which the reader of JSON ignores.
            let files: Vec<_> = stored.read_dir().unwrap().map(|entry| entry.unwrap().file_name()).collect();
            let marked = |file| std::fs::read_to_string(stored.join(file)).unwrap() + "\n";
            files.iter().for_each(|file| std::fs::write(folder.join(file), marked(file)).unwrap());
            line.extend(["--out".to_owned(), line[0].clone()]);
            assert_eq!(replay(&release, scratch.path(), &line), Vec::<String>::new());
            for file in files.iter().filter(|file| !marked(file).contains("\"failure\"")) {
                assert_eq!(std::fs::read_to_string(folder.join(file)).unwrap(), marked(file), "{}", line[0]);
            }
            assert!(folder.read_dir().unwrap().count() > files.len(), "{}", line[0]);
        }
    }
}

#[test]
fn the_comparison_notices_changes() {
    let number = |value: f64| serde_json::json!({ "value": value, "decimal": "", "exact": null, "error": 1e-3 });
    let mut changes = Vec::new();
    compare_json(&number(1.0), &number(1.001), "", &mut changes);
    compare_csv("t,a,a error\n1,2,0.1", "t,a,a error,b\n1,2.1,0.05,7", "", &mut changes);
    assert_eq!(changes, Vec::<String>::new());
    compare_json(&number(1.0), &number(1.01), "", &mut changes);
    compare_json(&serde_json::json!({ "stats": { "runs": 1 } }), &serde_json::json!({ "stats": {} }), "", &mut changes);
    compare_csv("t,a,a error\n1,2,0.1", "t,a,a error\n1,2.2,0.05", "", &mut changes);
    compare_csv("t,a\n1,2", "a,t\n2,1", "", &mut changes);
    assert_eq!(changes.len(), 4, "{changes:?}");
    assert!(have_one_value("1/(exp(d*t) + 1)", "exp(-d*t)/(1 + exp(-t*d))") && !have_one_value("d**2*t", "d*t**2"));
}
