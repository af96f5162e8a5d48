//! The rules on small made-up crates, which shows that each kind of breach is caught and nothing else is.

use std::collections::BTreeSet;

use crate::imports::Imports;
use crate::modules::Sources;
use crate::rules::{circles, command_line_outside_cli, unknown_entries, uses_of_later_folders, uses_of_other_engines};

const NONE: [&str; 0] = [];

/// A crate of these files, with the `mod` declarations that lead to them.
fn sources(files: &[(&str, &str)]) -> Sources {
    let mut sources = Sources::from_iter(files.iter().map(|&(file, text)| (file.to_owned(), text.to_owned())));
    let mut declarations = BTreeSet::new();
    for (file, _) in files.iter().filter(|(file, _)| *file != "lib.rs") {
        let path = Vec::from_iter(file.trim_end_matches("/mod.rs").trim_end_matches(".rs").split('/'));
        for (depth, name) in path.iter().enumerate() {
            let parent = if depth == 0 { "lib.rs".into() } else { format!("{}/mod.rs", path[..depth].join("/")) };
            declarations.insert((parent, format!("mod {name};")));
        }
    }
    for (parent, declaration) in declarations {
        let text = sources.entry(parent).or_default();
        if !text.contains(&declaration) {
            text.push_str(&declaration);
        }
    }
    sources
}

fn imports(files: &[(&str, &str)]) -> Imports {
    Imports::of(&sources(files))
}

/// The circles of a crate in which `net/b.rs` imports `net/a.rs`, and `code` is the rest of `net/a.rs`.
fn circles_with(code: &str) -> Vec<String> {
    circles(&imports(&[
        ("lib.rs", "pub use net::B as Public;"),
        ("net/mod.rs", "pub use a::A; pub use b::B;"),
        ("net/a.rs", &format!("pub struct A; {code}")),
        ("net/b.rs", "use super::A; pub struct B;"),
    ]))
}

#[test]
fn an_import_is_seen_however_it_is_written() {
    for code in [
        "use super::b::B;",
        "use super::B;",
        "use crate::net::{b::{B as Other}};",
        "use crate::Public;",
        "use super::b; fn f(_: b::B) {}",
        "use super::b::{self as other}; fn f(_: Vec<other::B>) {}",
        "use super::*; fn f() { B::new(); }",
        "fn f() { use super::B; }",
        "fn f() { g::<crate::net::B>(); }",
        "impl From<u8> for super::B {}",
        "mod inner { use super::super::B; }",
        "fn f() { assert!(g([0..super::B::LENGTH])); }",
        "macro_rules! m { () => { $crate::net::B::new() }; }",
        "macro_rules! m { () => { use $crate::net::{A, b::{B}}; }; }",
        "#[cfg(not(test))] use super::B;",
        "#[cfg(any(test, feature = \"gmp\"))] use super::B;",
        "#[cfg(test)] fn f() {} use super::B;",
        "fn f() { #[cfg(test)] g(); super::B::new(); }",
        "struct S { #[cfg(test)] first: u8, second: super::B }",
    ] {
        assert_eq!(circles_with(code), ["net/a.rs -> net/b.rs (B) -> net/a.rs (A)"], "{code}");
    }
    assert_eq!(circles_with("use super::b::*;"), ["net/a.rs -> net/b.rs (*) -> net/a.rs (A)"]);
}

#[test]
fn tests_comments_and_namesakes_are_no_imports() {
    for code in [
        "#[cfg(test)] use super::B;",
        "#[cfg(all(test, unix))] use super::B;",
        "#[cfg(test)] mod tests { use crate::net::B; }",
        "#[cfg(test)] mod tests;",
        "impl A { #[cfg(test)] fn f(_: super::B) {} }",
        "fn f() { #[cfg(test)] super::B::new(); }",
        "/** See [`crate::net::B`]. */ fn f() { g!(\"super::B\"); }",
        "use super::*; struct B; fn f(_: B) {}",
        "use other::B; fn f(b: B) { b.g(); }",
        "pub(in crate::net) fn f() {}",
    ] {
        assert_eq!(circles_with(code), NONE, "{code}");
    }
}

#[test]
fn a_long_circle_is_found_through_globs_and_macros() {
    let imports = imports(&[
        ("net/mod.rs", "pub use a::*; pub use b::*; pub use c::c; pub use d::D;"),
        ("net/a.rs", "use super::B; pub struct A;"),
        ("net/b.rs", "use super::c; pub struct B;"),
        ("net/c.rs", "pub fn c() -> super::D {}"),
        ("net/d.rs", "use super::A; define!(D);"),
        ("net/e.rs", "use super::{A, B};"),
    ]);
    assert_eq!(circles(&imports), ["net/a.rs -> net/b.rs (B) -> net/c.rs (c) -> net/d.rs (D) -> net/a.rs (A)"]);
}

#[test]
fn each_circle_is_listed_once() {
    let imports = imports(&[
        ("net/mod.rs", "pub use a::A; pub struct Shared;"),
        ("net/a.rs", "use super::{Shared, b::{B, f}}; pub struct A;"),
        ("net/b.rs", "use super::A; pub struct B; pub fn f() {}"),
    ]);
    let expected = ["net/a.rs -> net/b.rs (B, f) -> net/a.rs (A)", "net/a.rs -> net/mod.rs (Shared) -> net/a.rs (A)"];
    assert_eq!(circles(&imports), expected);
}

#[test]
fn a_later_folder_is_caught_behind_the_root_and_as_a_detour() {
    let imports = imports(&[
        ("lib.rs", "pub use {error::Error, net::Net}; pub struct Top;"),
        ("error/mod.rs", "pub struct Error(crate::Top);"),
        ("number/real.rs", "use crate::{Error, Net};"),
        ("markov/chain.rs", "use crate::net::Error;"),
        ("net/mod.rs", "pub use crate::Error; pub use rule::Net;"),
        ("net/rule.rs", "pub struct Net(crate::Error);"),
        ("query/steady.rs", "use crate::Net;"),
    ]);
    let expected = [
        "error/mod.rs -> lib.rs (Top)",
        "markov/chain.rs -> net/mod.rs (Error)",
        "number/real.rs -> net/rule.rs (Net)",
    ];
    assert_eq!(uses_of_later_folders(&imports), expected);
}

#[test]
fn an_entry_outside_the_order_is_caught() {
    let sources = sources(&[("analysis/steady.rs", ""), ("net/rule.rs", ""), ("network.rs", "")]);
    assert_eq!(unknown_entries(&sources), ["analysis/", "network.rs"]);
}

#[test]
fn engines_may_share_only_mrp_and_the_common_files() {
    let imports = imports(&[
        ("engines/request.rs", "pub struct Request;"),
        ("engines/table.rs", "pub struct Table(super::pdpn::solve::Pdpn);"),
        ("engines/mrp/kernels.rs", "pub struct Kernels(crate::engines::request::Request);"),
        ("engines/mrp/steady.rs", "use crate::engines::pdpn::solve::Pdpn;"),
        ("engines/pdpn/solve.rs", "use crate::engines::{mrp::kernels::Kernels, request::Request}; pub struct Pdpn;"),
        ("engines/laplace/solve.rs", "use super::super::pdpn::solve::Pdpn;"),
        ("engines/classes/solve.rs", "use crate::engines::table::Table;"),
        ("query/plan.rs", "use crate::engines::{pdpn::solve::Pdpn, table::Table};"),
    ]);
    let expected = [
        "engines/laplace/solve.rs -> engines/pdpn/solve.rs (Pdpn)",
        "engines/mrp/steady.rs -> engines/pdpn/solve.rs (Pdpn)",
        "engines/classes/solve.rs -> engines/table.rs (Table) -> engines/pdpn/solve.rs (Pdpn)",
    ];
    assert_eq!(uses_of_other_engines(&imports), expected);
}

#[test]
fn arguments_and_exits_are_caught_outside_cli() {
    let imports = imports(&[
        ("budget.rs", "use std::process as system; fn f() { system::exit(3) }"),
        ("cli/run.rs", "use clap::Parser; fn f() { std::process::exit(0) }"),
        ("net/rule.rs", "fn exit() -> u32 { exit(); std::process::id() }"),
        ("report/style.rs", "#[cfg_attr(feature = \"cli\", derive(clap::ValueEnum))] enum Style {}"),
        ("study/sweep.rs", "use std::process::{Command, exit};"),
    ]);
    let expected =
        ["budget.rs: std::process::exit", "report/style.rs: clap::ValueEnum", "study/sweep.rs: std::process::exit"];
    assert_eq!(command_line_outside_cli(&imports), expected);
}
