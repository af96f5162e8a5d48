//! Laying out long formulas: naming the parts that repeat, and breaking lines in text and in LaTeX.

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::number::{Cases, Formula, Notation, condition};

/// A sum is worth a name if it is this long and occurs again.
const LEAST_NAMED: usize = 28;
/// About as many characters of the model language as fit a line of LaTeX.
const LATEX_LINE: usize = 80;

/// The parts that have been given a name, each before those that use it.
pub(super) type Definitions = Vec<(String, Formula)>;

fn visit(formula: &mut Formula, look: &mut impl FnMut(&mut Formula) -> bool) {
    if look(formula) {
        formula.parts_mut().into_iter().for_each(|part| visit(part, look));
    }
}

/// Replaces each sum that occurs several times by a name. LaTeX cannot break a line inside brackets or a fraction, so for it
/// every inner sum that fills a line gets one too.
pub(super) fn name_parts<'a>(functions: impl Iterator<Item = &'a mut Cases>, notation: Notation) -> Definitions {
    let mut formulas: Vec<&mut Formula> = functions.flat_map(|own| &mut own.cases).map(|case| &mut case.0).collect();
    let key = |formula: &Formula| {
        matches!(formula, Formula::Sum(_))
            .then(|| formula.render(Notation::Plain))
            .filter(|text| text.len() >= LEAST_NAMED)
    };
    let (mut counts, mut taken) = (FxHashMap::<String, usize>::default(), FxHashSet::default());
    for formula in &mut formulas {
        // The parts of a sum that has been seen are not counted again, since it is written only once.
        visit(formula, &mut |part| {
            if let Formula::Symbol(name) = part {
                taken.insert(name.clone());
            }
            key(part).is_none_or(|key| *counts.entry(key).and_modify(|count| *count += 1).or_insert(1) == 1)
        });
    }
    let mut namer = Namer { counts, taken, notation, parts: IndexMap::new(), number: 0 };
    formulas.into_iter().for_each(|formula| namer.replace(formula, &key, true));
    namer.parts.into_values().collect()
}

struct Namer {
    counts: FxHashMap<String, usize>,
    taken: FxHashSet<String>,
    notation: Notation,
    /// By the text of the part.
    parts: IndexMap<String, (String, Formula)>,
    number: usize,
}

impl Namer {
    fn replace(&mut self, formula: &mut Formula, key: &impl Fn(&Formula) -> Option<String>, is_whole: bool) {
        let key_here = key(formula);
        if let Some((name, _)) = key_here.as_ref().and_then(|key| self.parts.get(key)) {
            *formula = Formula::Symbol(name.clone());
            return;
        }
        formula.parts_mut().into_iter().for_each(|part| self.replace(part, key, false));
        let is_too_long = || self.notation == Notation::Latex && !is_whole && formula.length() > LATEX_LINE * 3 / 4;
        if let Some(key) = key_here.filter(|key| self.counts.get(key) > Some(&1) || is_too_long()) {
            let name = loop {
                self.number += 1;
                let name = format!("A_{}", self.number);
                if !self.taken.contains(&name) {
                    break name;
                }
            };
            let part = std::mem::replace(formula, Formula::Symbol(name.clone()));
            self.parts.insert(key, (name, part));
        }
    }
}

/// `name = formula`, or the name and then a line for each piece.
pub(super) fn equation(name: &str, function: &Cases) -> String {
    match (&function.cases[..], function.render(Notation::Plain)) {
        ([(_, bounds)], text) if bounds.is_empty() => format!("{name} = {text}\n"),
        (_, text) => format!("{name} =\n{}", super::words::indented(&text, "  ")),
    }
}

pub(super) fn where_text(definitions: &Definitions) -> String {
    let lines = definitions.iter().map(|(name, part)| format!("  {name} = {}\n", part.render(Notation::Plain)));
    if definitions.is_empty() { String::new() } else { format!("where\n{}", lines.collect::<String>()) }
}

/// A display equation, or several lines of `align*` if it is too long for one. `left` is LaTeX already.
pub(super) fn latex_equation(left: &str, left_length: usize, function: &Cases) -> String {
    let lengths =
        function.cases.iter().map(|(formula, bounds)| formula.length() + condition(bounds, Notation::Plain).len());
    if left_length + lengths.max().unwrap_or(0) <= LATEX_LINE {
        return format!("\\[ {left} = {} \\]\n", function.render(Notation::Latex));
    }
    let mut rows = vec![format!("&{left} =")];
    for (formula, bounds) in &function.cases {
        let supports = bounds.chunks(3).map(|own| condition(own, Notation::Latex)).filter(|own| !own.is_empty());
        rows.extend(
            supports.enumerate().map(|(index, own)| {
                format!("&\\quad {} {own}", if index == 0 { "\\text{for }" } else { "\\text{and }" })
            }),
        );
        let terms = if let Formula::Sum(terms) = formula { &terms[..] } else { std::slice::from_ref(formula) };
        let mut length = LATEX_LINE;
        for (index, term) in terms.iter().enumerate() {
            length += term.length() + 3;
            if length > LATEX_LINE {
                rows.push("&\\qquad {}".to_owned());
                length = term.length();
            }
            let sign = if index == 0 || term.is_negative() { " " } else { " + " };
            rows.last_mut().into_iter().for_each(|row| row.extend([sign, &term.render(Notation::Latex)]));
        }
    }
    format!("{{\\allowdisplaybreaks\\begin{{align*}}\n{}\n\\end{{align*}}}}\n", rows.join(" \\\\\n"))
}

/// Breaks each line that is wider than this at a space, if possible before a `+` or a `-`, and indents the rest.
pub(super) fn wrapped(text: &str, width: usize) -> String {
    let mut result = String::with_capacity(text.len());
    for line in text.lines() {
        let indent = (line.len() - line.trim_start().len() + 4).min(width / 2);
        let (mut rest, mut room) = (line, width);
        while let Some((end, _)) = rest.char_indices().nth(room) {
            let start = rest.len() - rest.trim_start().len();
            let before_sign =
                [" + ", " - "].iter().filter_map(|sign| rest[..end].rfind(sign)).max().filter(|at| *at > end / 3);
            let at_space =
                || rest[..end].rfind(' ').filter(|at| *at > start).or_else(|| Some(end + rest[end..].find(' ')?));
            let Some(at) = before_sign.or_else(at_space) else { break };
            result.extend([rest[..at].trim_end(), "\n", &" ".repeat(indent)]);
            (rest, room) = (rest[at..].trim_start(), width - indent);
        }
        result.extend([rest, "\n"]);
    }
    result
}
