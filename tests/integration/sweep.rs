//! Parameter studies, and the folders that they keep.

use std::path::Path;
use std::process::{Command, Stdio};

use crate::common::{Output, q, run_in, run_on};

const MODEL: &str = "param rate = 1  param d = 1  place up = 1
    transition fail: up -> ~ exp(rate)
    transition mend: -> up ~ det(d) if up == 0
    measure a = P(up)  measure gain = a * (1 - a)";

fn workplace() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("model.stpn"), MODEL).unwrap();
    folder
}

fn sweep(folder: &Path, arguments: &str) -> Output {
    run_in(
        folder,
        &["sweep", "model.stpn", "--format", "csv"].into_iter().chain(arguments.split_whitespace()).collect::<Vec<_>>(),
    )
}

#[test]
fn each_point_is_a_row_even_if_it_fails() {
    let document = run_on(MODEL, "sweep --vary rate=1,2 --vary d=-1/2:1/2:1/2 --format json").json();
    let points = document["points"].as_array().unwrap();
    let values: Vec<_> = points.iter().map(|point| point["measures"]["a"]["exact"].as_str()).collect();
    assert_eq!(values, [None, Some("1"), Some("2/3"), None, Some("1"), Some("1/2")]);
    assert!(points[3]["failure"].as_str().unwrap().contains("duration >= 0"));
    let timed = run_on(MODEL, "sweep --vary rate=1,2 --at 0.25,0.5 --format json").json();
    assert!((timed["points"][1]["measures"]["a"][1]["value"].as_f64().unwrap() - (-1f64).exp()).abs() < 1e-12);
    for wrong in [
        "--vary mass=1,2",
        "--vary d=1:2:0",
        "--vary d=2:1:1",
        "--vary d",
        "--vary d=1 --vary d=2",
        "--vary d=1 --shard 2/2",
        "--vary d=1 --minimize b",
    ] {
        assert_eq!(run_on(MODEL, &format!("sweep {wrong}")).status, 2, "{wrong}");
    }
}

/// `a (1 - a)` is greatest where `a = 1/2`, at `d = 1/rate`.
#[test]
fn an_optimum_is_refined() {
    let optimum = &run_on(MODEL, "sweep -p rate=3 --vary d=0.1:2 --maximize gain --format json").json()["optimum"];
    let place: regenet::Rational = optimum["parameters"]["d"].as_str().unwrap().parse().unwrap();
    assert!((place.to_f64() - 1.0 / 3.0).abs() < 1e-6, "{optimum}");
}

#[test]
fn shards_join_and_foreign_folders_are_refused() {
    let (place, grid) = (workplace(), "--vary d=1:5:1 --out study");
    let whole = sweep(place.path(), "--vary d=1:5:1").text();
    sweep(place.path(), &format!("{grid} --shard 0/2")).text();
    let partial = sweep(place.path(), &format!("{grid} --collect"));
    assert!(partial.status == 3 && partial.stderr.contains(r#"point 3 is missing: {"d":"4"}"#), "{}", partial.stderr);
    sweep(place.path(), &format!("{grid} --shard 1/2")).text();
    assert_eq!(sweep(place.path(), &format!("{grid} --collect")).text(), whole);

    for (other, key) in [
        ("--vary d=1:6:1 --out study", "`grid`"),
        ("--vary d=1:5:1 --out study -p rate=2", "`parameters`"),
        ("--vary d=1:5:1 --out .", "other files"),
    ] {
        let refused = sweep(place.path(), other);
        assert!(refused.status == 2 && refused.stderr.contains(key), "{}", refused.stderr);
    }
    std::fs::write(place.path().join("model.stpn"), MODEL.replace("det(d)", "det(2*d)")).unwrap();
    assert!(sweep(place.path(), grid).stderr.contains("`model`"));
}

#[test]
fn a_killed_sweep_goes_on_where_it_was() {
    let (place, grid) = (workplace(), "--vary d=0.01:3:0.01 --at 5");
    let arguments = format!("sweep model.stpn {grid} --out study");
    let mut command = Command::new(env!("CARGO_BIN_EXE_regenet"));
    let mut child = command.args(arguments.split(' ')).current_dir(place.path()).stdout(Stdio::null()).spawn().unwrap();
    while !place.path().join("study/point-000003.json").exists() && child.try_wait().unwrap().is_none() {
        std::thread::yield_now();
    }
    _ = child.kill();
    child.wait().unwrap();
    std::fs::write(place.path().join("study/point-000001.json"), "{\"param").unwrap();
    assert_eq!(sweep(place.path(), &format!("{grid} --out study")).text(), sweep(place.path(), grid).text());
}

/// A folder of format 1 must stay readable. Its point is one that no computation gives, so it is seen to be kept.
#[test]
fn a_stored_folder_is_read_and_not_computed_again() {
    let place = workplace();
    let study = place.path().join("study");
    std::fs::create_dir(&study).unwrap();
    let manifest = serde_json::json!({ "format": 1, "study": { "model": MODEL, "grid": [{ "name": "d", "values": ["1/2"] }], "digits": 15 } });
    std::fs::write(study.join("sweep.json"), manifest.to_string()).unwrap();
    let point = r#"{"parameters":{"d":"1/2"},"method":"renewal","measures":{"a":{"value":7,"decimal":"7","exact":"7","error":0,"accuracy":"exact"}}}"#;
    std::fs::write(study.join("point-000000.json"), point).unwrap();
    assert_eq!(sweep(place.path(), "--vary d=0.5 --out study").text().lines().nth(1), Some("0.5,7,,0,,exact,renewal,"));
}

/// The ends of the location of an optimum, and the warnings of the sweep.
fn locate(model: &str, arguments: &str) -> ([Option<f64>; 2], usize) {
    let document = run_on(model, &format!("sweep {arguments} --format json")).json();
    let end = |name: &str| document["optimum"]["location"][name].as_str().map(|text| q(text).to_f64());
    (["from", "to"].map(end), document["warnings"].as_array().unwrap().len())
}

#[test]
fn an_optimum_lies_within_its_location() {
    for (arguments, widest) in [
        ("--vary d=0.1:2 --maximize gain", 1e-6),
        ("--vary d=2:0.1 --maximize gain --numeric", 1e-5),
        ("--vary d=1,0.1,0.3,0.5,0.2 --maximize gain", 0.31),
        // Doubles cannot tell these values apart near the top.
        ("--vary d=0.1:2 --measure flat=1-(a-1/2)^8 --maximize flat", 0.1),
    ] {
        let ([Some(from), Some(to)], 0) = locate(MODEL, &format!("-p rate=3 {arguments}")) else {
            panic!("{arguments}")
        };
        assert!(from < 1.0 / 3.0 && 1.0 / 3.0 < to && to - from < widest, "{arguments}: {from} to {to}");
    }
    let header = run_on(MODEL, "sweep --vary d=0.1:2 --maximize gain --format csv").text();
    assert!(header.lines().next().unwrap().ends_with("accuracy,method,failure,d from,d to"), "{header}");
}

#[test]
fn an_optimum_at_an_end_or_on_a_plain_is_not_located() {
    assert!(matches!(locate(MODEL, "--vary d=2:3 --maximize gain"), ([None, Some(_)], 1)));
    assert_eq!(locate(MODEL, "--vary d=2:3:1/2 --measure one=P(up<2) --maximize one"), ([None, None], 1));
    // The best point of the grid is its end, but a better one lies just inside.
    assert!(matches!(locate(MODEL, "--vary d=0.9:4.9:2 --maximize gain"), ([Some(_), Some(_)], 0)));
}

/// The mean of `up` is n/2, so the cost is least at n = 14, which is not on the grid.
#[test]
fn a_whole_parameter_has_a_whole_optimum() {
    let model = "param n = 1 place up = n, down transition fail: up -> down ~ exp(up)
        transition mend: down -> up ~ exp(down) measure cost = (E(up) - 7.1)^2";
    assert_eq!(locate(model, "--vary n=1:31:10 --minimize cost"), ([Some(14.0); 2], 0));
}

#[test]
fn warnings_reach_the_sweep_through_its_folder() {
    let place = workplace();
    for step in ["", "--collect"] {
        let arguments = format!("sweep model.stpn --vary d=1,2 --erlang 2 --out study --format json {step}");
        let output = run_in(place.path(), &arguments.split_whitespace().collect::<Vec<_>>());
        assert_eq!(output.stderr.matches("warning: the results are those of another net").count(), 1);
        let document = output.json();
        assert_eq!(document["warnings"].as_array().unwrap().len(), 1);
        assert_eq!(document["warnings"], document["points"][1]["warnings"]);
    }
    let stored = place.path().join("study/point-000001.json");
    std::fs::write(&stored, std::fs::read_to_string(&stored).unwrap().replace("the results are", "doubt")).unwrap();
    let collected = sweep(place.path(), "--vary d=1,2 --erlang 2 --out study --collect");
    assert!(collected.stderr.contains("warning: at d = 2: doubt"), "{}", collected.stderr);
}

#[cfg(unix)]
#[test]
fn a_retry_under_slurm_keeps_the_number_of_shards() {
    let folder = tempfile::tempdir().unwrap();
    let task = |out: &str, [id, count, last]: [&str; 3]| {
        let mut script = std::process::Command::new("sh");
        script.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/sweep.sbatch")).args(["m.stpn", "--out", out]);
        let variables =
            [("SLURM_ARRAY_TASK_ID", id), ("SLURM_ARRAY_TASK_COUNT", count), ("SLURM_ARRAY_TASK_MAX", last)];
        let output = script
            .env("REGENET", "echo")
            .env_remove("SHARDS")
            .envs(variables)
            .current_dir(folder.path())
            .output()
            .unwrap();
        output.status.success().then(|| String::from_utf8(output.stdout).unwrap())
    };
    assert!(task("study", ["0", "16", "15"]).unwrap().contains("--shard 0/16"));
    assert!(task("study", ["7", "2", "7"]).unwrap().contains("--shard 7/16"));
    assert_eq!(task("other", ["1", "2", "7"]), None);
}
