//! The commands that the manual shows must run, and print what it shows.

use std::path::Path;

use crate::common::{copy_folder, run, run_in};

/// Splits at spaces outside single quotes.
fn words(line: &str) -> Vec<&str> {
    line.split('\'')
        .enumerate()
        .flat_map(|(index, part)| if index % 2 == 0 { part.split_whitespace().collect() } else { vec![part] })
        .collect()
}

/// A line `...` stands for any lines.
fn matches(shown: &[&str], printed: &[&str]) -> bool {
    match shown {
        [] => printed.is_empty(),
        ["...", rest @ ..] => (0..=printed.len()).any(|skipped| matches(rest, &printed[skipped..])),
        [first, rest @ ..] => printed.first() == Some(first) && matches(rest, &printed[1..]),
    }
}

/// Runs the commands of a page in one fresh folder, and counts them. Output is compared where the page shows any.
fn run_commands(text: &str, page: &str) -> usize {
    let (root, folder) = (Path::new(env!("CARGO_MANIFEST_DIR")), tempfile::tempdir().unwrap());
    ["papers", "examples"].into_iter().for_each(|name| copy_folder(&root.join(name), &folder.path().join(name)));
    let blocks = text.split("```console").skip(1).filter_map(|rest| rest.split("```").next());
    let mut count = 0;
    for lines in blocks.flat_map(|block| block.split("\n$ ")).map(|command| command.lines().collect::<Vec<_>>()) {
        let program =
            |line: &&'_ str| ["regenet ", "cargo run --release -- "].into_iter().find(|start| line.starts_with(start));
        let Some(start) = lines.first().and_then(program) else { continue };
        let line = &lines[0][start.len()..];
        let (command, target) =
            line.split_once(" > ").map_or((line, None), |(command, target)| (command, Some(target)));
        let output = run_in(folder.path(), &words(command));
        assert_eq!(output.status, 0, "{page}: {line}\n{}", output.stderr);
        target.into_iter().for_each(|name| std::fs::write(folder.path().join(name), &output.stdout).unwrap());
        let printed: Vec<&str> = output.stderr.lines().chain(output.stdout.lines()).collect();
        assert!(lines.len() == 1 || matches(&lines[1..], &printed), "{page}: {line}\n{}", printed.join("\n"));
        count += 1;
    }
    count
}

#[test]
fn the_manual_shows_what_the_commands_print() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let pages = std::fs::read_dir(root.join("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .chain([root.join("README.md")]);
    let pages = pages.filter(|path| path.extension().is_some_and(|extension| extension == "md"));
    let count: usize =
        pages.map(|path| run_commands(&std::fs::read_to_string(&path).unwrap(), &path.display().to_string())).sum();
    assert!(count >= 12, "{count}");
}

#[test]
fn the_examples_in_the_help_run() {
    let commands = [
        "",
        "check",
        "steady",
        "transient",
        "passage",
        "simulate",
        "kernels",
        "classes",
        "equilibrium",
        "sweep",
        "convert",
        "example",
    ];
    for command in commands {
        let help = run(&format!("{command} --help")).text();
        let shown = help.lines().filter_map(|line| line.strip_prefix("  regenet "));
        let lines: String = ["example queue > queue.stpn", "example plant > plant.stpn"]
            .into_iter()
            .chain(shown)
            .map(|line| format!("\n$ regenet {line}"))
            .collect();
        assert!(run_commands(&format!("```console{lines}\n```"), command) > 2, "{help}");
    }
}

#[test]
fn every_listed_example_is_a_model_and_completions_know_the_commands() {
    let list = run("example").text();
    for name in list.lines().skip(1).filter_map(|line| line.split(' ').next()) {
        regenet::Net::parse(&run(&format!("example {name}")).text()).unwrap();
    }
    assert!(list.lines().count() > 10 && run("example queu").stderr.contains("`queue`"));
    for shell in ["bash", "zsh", "fish"] {
        assert!(run(&format!("completions {shell}")).text().contains("equilibrium"));
    }
}
