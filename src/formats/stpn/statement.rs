//! The grammar of statements.

use crate::error::typography::{decimal_comma_note, may_be_decimal_comma};
use crate::formats::cursor::Cursor;
use crate::formats::lexer::TokenKind;
use crate::net::{Argument, Delay, Expr, ExprNode, Model, Name, Policy, Semantics, Transition};
use crate::{Error, Result};

const STATEMENTS: [&str; 7] = ["param", "place", "let", "transition", "measure", "step", "semantics"];
const CLAUSES: [&str; 8] = ["if", "policy", "priority", "weight", "resets", "update", "servers", "speed"];

pub(super) const POLICIES: [(&str, Policy); 6] = [
    ("prd", Policy::Prd),
    ("enabling", Policy::Prd),
    ("prs", Policy::Prs),
    ("age", Policy::Prs),
    ("resample", Policy::Resample),
    ("pri", Policy::Pri),
];
pub(super) const SEMANTICS: [(&str, Semantics); 3] =
    [("intermediate", Semantics::Intermediate), ("atomic", Semantics::Atomic), ("oris", Semantics::Oris)];

impl Cursor {
    pub(super) fn model(&mut self) -> Result<Model> {
        let mut model = Model::new();
        let mut settings = Vec::new();
        let mut after_transition = false;
        while *self.kind() != TokenKind::End {
            let Some(keyword) = STATEMENTS.into_iter().find(|keyword| *keyword == self.peek(0)) else {
                return Err(self.no_statement(after_transition));
            };
            if matches!(keyword, "step" | "semantics") {
                self.only_once(keyword, &mut settings)?;
            }
            let start = self.position;
            self.advance();
            match keyword {
                "param" => model.parameters.extend(self.separated(",", Self::assignment)?),
                "place" => model.places.extend(self.separated(",", Self::place)?),
                "let" => model.definitions.extend(self.separated(",", Self::assignment)?),
                "transition" => model.transitions.push(self.transition()?),
                "measure" => model.measures.push(self.assignment()?),
                "step" => model.step = Some(self.expression()?),
                _ => model.semantics = self.one_of("semantics", &SEMANTICS)?,
            }
            model.notes.extend(doubtful_comma(self.text_since(start)));
            after_transition = keyword == "transition";
        }
        Ok(model)
    }

    fn no_statement(&self, after_transition: bool) -> Error {
        let clauses = if after_transition { &CLAUSES[..] } else { &[] };
        let error = self.expected(if after_transition { "a clause or a statement" } else { "a statement" });
        if error.help().is_some() {
            return error;
        }
        let keywords = || clauses.iter().chain(&STATEMENTS).copied();
        let error = error.with_help(format!("here comes one of: {}", keywords().collect::<Vec<_>>().join(", ")));
        if *self.kind() == TokenKind::Word { error.suggesting(self.peek(0), keywords()) } else { error }
    }

    fn only_once(&self, keyword: &'static str, seen: &mut Vec<&'static str>) -> Result<()> {
        if seen.contains(&keyword) {
            return Err(Error::invalid(format!("`{keyword}` is given twice")).at(&self.span()));
        }
        seen.push(keyword);
        Ok(())
    }

    fn one_of<T: Copy>(&mut self, what: &str, choices: &[(&str, T)]) -> Result<T> {
        let name = self.name(&format!("the name of the {what}"))?;
        let words = || choices.iter().map(|choice| choice.0);
        choices.iter().find(|choice| choice.0 == name.text).map(|choice| choice.1).ok_or_else(|| {
            Error::invalid(format!("unknown {what} `{}`", name.text))
                .with_help(format!("it is one of: {}", words().collect::<Vec<_>>().join(", ")))
                .suggesting(&name.text, words())
                .at(&name.span)
        })
    }

    /// A name, with indices if it stands for members of a family.
    fn members(&mut self, what: &str) -> Result<Name> {
        let name = self.name(what)?;
        if !self.take("[") {
            return Ok(name);
        }
        let indices = self.indices()?;
        self.expect("]", "after the indices")?;
        Ok(Name { span: self.since(&name.span), ..name }.indexed(indices))
    }

    pub(super) fn assignment(&mut self) -> Result<(Name, Expr)> {
        let name = self.members("a name")?;
        self.expect("=", &format!("after `{}`", name.text))?;
        Ok((name, self.value()?))
    }

    fn place(&mut self) -> Result<(Name, Expr)> {
        let name = self.members("the name of a place")?;
        Ok((name, if self.take("=") { self.value()? } else { 0.into() }))
    }

    fn transition(&mut self) -> Result<Transition> {
        let name = self.members("the name of a transition")?;
        self.expect(":", "after the name of the transition")?;
        let inputs = self.arcs("->", "between the inputs and the outputs")?;
        let outputs = self.arcs("~", "and a delay")?;
        let mut transition = Transition { name, inputs, outputs, ..Transition::new("", self.delay()?) };
        let mut seen = Vec::new();
        while let Some(clause) = CLAUSES.into_iter().find(|clause| *clause == self.peek(0)) {
            if !matches!(clause, "resets" | "update") {
                self.only_once(clause, &mut seen)?;
            }
            self.advance();
            match clause {
                "if" => transition.guard = Some(self.expression()?),
                "policy" => transition.policy = self.one_of("policy", &POLICIES)?,
                "priority" => transition.priority = Some(self.expression()?),
                "weight" => transition.weight = Some(self.expression()?),
                "servers" => transition.servers = Some(self.expression()?),
                "speed" => transition.speed = Some(self.expression()?),
                "resets" => {
                    transition.resets.extend(self.separated(",", |cursor| cursor.members("the name of a transition"))?)
                }
                _ => transition.updates.extend(self.separated(",", Self::assignment)?),
            }
        }
        Ok(transition)
    }

    /// A sum of arcs, which may be empty, and the symbol that ends it.
    fn arcs(&mut self, end: &str, purpose: &str) -> Result<Vec<(Name, Expr)>> {
        let arcs = if self.peek(0) == end { Vec::new() } else { self.sum_of_arcs()? };
        if self.peek(0) == "," {
            return Err(self.expected(&format!("`+` or `{end}`")).with_help("arcs are joined by `+`"));
        }
        self.expect(end, purpose)?;
        Ok(arcs)
    }

    fn sum_of_arcs(&mut self) -> Result<Vec<(Name, Expr)>> {
        Ok(self.separated("+", Self::arc)?.concat())
    }

    /// A place or a `sum` of arcs, perhaps after a multiplicity.
    fn arc(&mut self) -> Result<Vec<(Name, Expr)>> {
        let is_sum = |cursor: &Self| cursor.peek(0) == "sum" && cursor.is_at_quantifier();
        let after_name = if self.peek(1) == "[" || is_sum(self) { self.after_bracket(1) } else { 1 };
        let has_multiplicity = matches!(self.kind(), TokenKind::Number(_))
            || self.peek(0) == "("
            || ["*", "("].contains(&self.peek(after_name));
        let multiplicity = if has_multiplicity { self.atom()? } else { 1.into() };
        if has_multiplicity {
            self.expect("*", "between the multiplicity and the place")?;
        }
        if !is_sum(self) {
            let misplaced = has_multiplicity && *self.kind() != TokenKind::Word;
            let advised = |error: Error| {
                if misplaced { error.with_help("the multiplicity comes first, as in `2*queue`") } else { error }
            };
            return Ok(vec![(self.members("the name of a place").map_err(advised)?, multiplicity)]);
        }
        self.advance();
        let (indices, arcs) = self.quantified(Self::sum_of_arcs)?;
        let within = |(mut place, count): (Name, Expr)| {
            place.members.get_or_insert_default().sums.insert(0, indices.clone());
            (place, multiplicity.clone().times(count))
        };
        Ok(arcs.into_iter().map(within).collect())
    }

    fn delay(&mut self) -> Result<Delay> {
        let family = self.name("a delay, such as `exp(1)`")?;
        let arguments = if self.take("(") { self.arguments(")")? } else { Vec::new() };
        Ok(Delay { span: self.since(&family.span), family, arguments })
    }

    fn arguments(&mut self, closing: &str) -> Result<Vec<Argument<Expr>>> {
        let arguments = if self.peek(0) == closing { Vec::new() } else { self.separated(",", Self::argument)? };
        self.expect(closing, "or `,`")?;
        Ok(arguments)
    }

    fn argument(&mut self) -> Result<Argument<Expr>> {
        if self.take("[") {
            return Ok(Argument::List(self.nested(|cursor| cursor.arguments("]"))?));
        }
        let value = self.expression()?;
        if !self.take("on") {
            return Ok(Argument::Value(value));
        }
        self.expect("[", "to open the interval")?;
        let from = self.expression()?;
        self.expect(",", "between the ends of the interval")?;
        let to = self.expression()?;
        if !(matches!(to.node, ExprNode::Infinity) && self.take(")")) {
            self.expect("]", "to close the interval")?;
        }
        Ok(Argument::Piece(Box::new([value, from, to].map(Argument::Value))))
    }
}

/// A note if a statement has a comma between digits, although its other commas are followed by a space, or it stands
/// in a list of two.
fn doubtful_comma(statement: &str) -> Option<String> {
    let code = statement.lines().map(|line| line.split('#').next().unwrap_or(line)).collect::<Vec<_>>().join("\n");
    let has_spaced_comma = code.contains(", ");
    code.match_indices(',').filter(|found| may_be_decimal_comma(&code, found.0)).find_map(|(position, _)| {
        let is_digit = |c: char| c.is_ascii_digit() || c == '.';
        let (before, after) =
            (code[..position].trim_end_matches(is_digit), code[position + 1..].trim_start_matches(is_digit));
        let (whole, fraction) = (&code[before.len()..position], &code[position + 1..code.len() - after.len()]);
        let is_lone_pair = before.ends_with("([") && after.starts_with("])");
        (has_spaced_comma || is_lone_pair).then(|| decimal_comma_note(whole, fraction))
    })
}
