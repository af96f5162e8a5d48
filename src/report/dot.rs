//! Writing Graphviz's DOT language.

use std::fmt::Write;

pub(super) struct Dot(String);

/// A quoted label whose lines are flush left. Nothing in it is markup.
fn label(text: &str) -> String {
    let escaped = text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;");
    if escaped.contains('\n') {
        format!("\"{}\\l\"", escaped.trim_end().replace('\n', "\\l"))
    } else {
        format!("\"{escaped}\"")
    }
}

impl Dot {
    pub(super) fn new(name: &str) -> Self {
        let fonts = "fontname=\"Helvetica\", fontsize=10";
        Self(format!(
            "digraph {name} {{\n  rankdir=LR;\n  node [shape=box, style=rounded, {fonts}];\n  edge [{fonts}];\n"
        ))
    }

    /// Regenerations are shaded, as in the papers.
    pub(super) fn class(&mut self, id: usize, text: &str, is_regeneration: bool) {
        let style = if is_regeneration { ", style=\"rounded,filled\", fillcolor=\"#dddddd\"" } else { "" };
        _ = writeln!(self.0, "  S{id} [label={}{style}];", label(text));
    }

    pub(super) fn edge(&mut self, from: usize, to: usize, text: &str) {
        _ = writeln!(self.0, "  S{from} -> S{to} [label={}];", label(text));
    }

    pub(super) fn finish(self) -> String {
        self.0 + "}\n"
    }
}
