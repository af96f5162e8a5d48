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

    pub(super) fn node(&mut self, id: &str, text: &str, style: &str) {
        _ = writeln!(self.0, "  {id} [label={}{}{style}];", label(text), if style.is_empty() { "" } else { ", " });
    }

    pub(super) fn link(&mut self, from: &str, to: &str, text: &str, style: &str) {
        self.node(&format!("{from} -> {to}"), text, style);
    }

    /// Regenerations are shaded, as in the papers.
    pub(super) fn class(&mut self, id: usize, text: &str, is_regeneration: bool) {
        self.node(
            &format!("S{id}"),
            text,
            if is_regeneration { "style=\"rounded,filled\", fillcolor=\"#dddddd\"" } else { "" },
        );
    }

    pub(super) fn edge(&mut self, from: usize, to: usize, text: &str) {
        self.link(&format!("S{from}"), &format!("S{to}"), text, "");
    }

    pub(super) fn finish(self) -> String {
        self.0 + "}\n"
    }
}
