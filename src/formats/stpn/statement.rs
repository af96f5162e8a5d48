//! The grammar of statements.

use crate::formats::cursor::Cursor;
use crate::formats::lexer::TokenKind;
use crate::net::{Argument, Delay, Expr, ExprNode, Model, Name, Policy, Semantics, Transition};
use crate::{Error, Result};

const STATEMENTS: [&str; 6] = ["param", "place", "transition", "measure", "step", "semantics"];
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

    pub(super) fn assignment(&mut self) -> Result<(Name, Expr)> {
        let name = self.name("a name")?;
        self.expect("=", &format!("after `{}`", name.text))?;
        Ok((name, self.expression()?))
    }

    fn place(&mut self) -> Result<(Name, Expr)> {
        let name = self.name("the name of a place")?;
        Ok((name, if self.take("=") { self.expression()? } else { 0.into() }))
    }

    fn transition(&mut self) -> Result<Transition> {
        let name = self.name("the name of a transition")?;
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
                    transition.resets.extend(self.separated(",", |cursor| cursor.name("the name of a transition"))?)
                }
                _ => transition.updates.extend(self.separated(",", Self::assignment)?),
            }
        }
        Ok(transition)
    }

    /// A sum of arcs, which may be empty, and the symbol that ends it.
    fn arcs(&mut self, end: &str, purpose: &str) -> Result<Vec<(Name, Expr)>> {
        let arcs = if self.peek(0) == end { Vec::new() } else { self.separated("+", Self::arc)? };
        if self.peek(0) == "," {
            return Err(self.expected(&format!("`+` or `{end}`")).with_help("arcs are joined by `+`"));
        }
        self.expect(end, purpose)?;
        Ok(arcs)
    }

    fn arc(&mut self) -> Result<(Name, Expr)> {
        if !matches!(self.kind(), TokenKind::Number(_)) && self.peek(0) != "(" && !["*", "("].contains(&self.peek(1)) {
            return Ok((self.name("the name of a place")?, 1.into()));
        }
        let multiplicity = self.atom()?;
        self.expect("*", "between the multiplicity and the place")?;
        let place = self
            .name("the name of a place")
            .map_err(|error| error.with_help("the multiplicity comes first, as in `2*queue`"))?;
        Ok((place, multiplicity))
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

/// A warning if a statement has a comma between digits, although its other commas are followed by a space.
fn doubtful_comma(statement: &str) -> Option<String> {
    let code: Vec<&str> = statement.lines().map(|line| line.split('#').next().unwrap_or(line)).collect();
    let is_tight = |pair: &(&str, &str)| {
        pair.0.ends_with(|c: char| c.is_ascii_digit()) && pair.1.starts_with(|c: char| c.is_ascii_digit())
    };
    let numbers = code.iter().flat_map(|line| line.split(|c: char| !c.is_ascii_digit() && c != ',' && c != '.'));
    let (whole, fraction) = numbers.filter_map(|text| text.trim_matches(',').split_once(',')).find(is_tight)?;
    code.iter().any(|line| line.contains(", ")).then(|| {
        format!(
            "`{whole},{fraction}` is read as separate numbers; if the comma is a decimal one, write a point instead"
        )
    })
}
