//! The expressions of ORIS, GreatSPN, TimeNET and PIPE. They differ so little that one grammar reads them all.

use super::Tool;
use super::foreign_expr::{ForeignExpr, NumberKind, Properties};
use super::symbols::ForeignNames;
use crate::formats::cursor::Cursor;
use crate::formats::lexer::TokenKind;
use crate::formats::text::plain;
use crate::net::Operator;
use crate::number::Rational;
use crate::{Error, Result};

/// The most nodes of an expression once the definitions in it are written out.
const MAX_SIZE: usize = 200_000;

/// Each function in lower case, its name here, and its number of arguments if that is fixed.
const FUNCTIONS: [(&str, &str, Option<usize>); 15] = [
    ("min", "min", None),
    ("max", "max", None),
    ("abs", "abs", Some(1)),
    ("floor", "floor", Some(1)),
    ("ceil", "ceil", Some(1)),
    ("round", "round", Some(1)),
    ("if", "ite", Some(3)),
    ("cond", "ite", Some(3)),
    ("exp", "exp", Some(1)),
    ("sqrt", "sqrt", Some(1)),
    ("mod", "mod", Some(2)),
    ("pow", "pow", Some(2)),
    ("fract", "fract", Some(2)),
    ("factorial", "factorial", Some(1)),
    ("binomial", "binomial", Some(2)),
];

/// As [`FUNCTIONS`], for the named distributions from which densities are built.
pub(super) const SHAPES: [(&str, &str, Option<usize>); 13] = [
    ("i", "I", Some(1)),
    ("det", "I", Some(1)),
    ("deterministic", "I", Some(1)),
    ("r", "R", Some(2)),
    ("uni", "Uniform", Some(2)),
    ("uniform", "Uniform", Some(2)),
    ("tri", "Triangular", Some(2)),
    ("triangular", "Triangular", Some(2)),
    ("erlang", "Erlang", Some(2)),
    ("pareto", "Pareto", Some(2)),
    ("truncatedexp", "TruncatedExp", Some(2)),
    ("exponential", "Exponential", Some(1)),
    ("weibull", "Weibull", Some(2)),
];

const KEYWORDS: [&str; 8] = ["and", "or", "o", "not", "if", "else", "when", "ever"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Syntax {
    Marking,
    /// Also `x`, shapes, and products without a sign.
    Density,
    /// Also `P{}`, `E{}` and `X{}`, and products without a sign.
    Measure,
}

#[derive(Clone, Copy)]
pub(super) struct Grammar<'a> {
    pub(super) tool: Tool,
    pub(super) syntax: Syntax,
    pub(super) symbols: &'a ForeignNames,
    /// The position of a `/` that ends the expression.
    pub(super) stop: Option<usize>,
}

/// How tightly operators bind.
const OR: u8 = 0;
const EQUALITY: u8 = 2;
pub(super) const PRODUCT: u8 = 5;
const SIGN: u8 = 6;

fn infix(text: &str) -> Option<(Operator, u8)> {
    Some(match text {
        "||" | "|" | "or" | "OR" | "o" => (Operator::Or, OR),
        "&&" | "&" | "and" | "AND" => (Operator::And, 1),
        "==" | "=" => (Operator::Equal, EQUALITY),
        "!=" | "<>" | "/=" => (Operator::NotEqual, EQUALITY),
        "<" => (Operator::Less, 3),
        "<=" => (Operator::AtMost, 3),
        ">" => (Operator::Greater, 3),
        ">=" => (Operator::AtLeast, 3),
        "+" => (Operator::Add, 4),
        "-" => (Operator::Subtract, 4),
        "*" => (Operator::Multiply, PRODUCT),
        "/" => (Operator::Divide, PRODUCT),
        "%" => (Operator::Remainder, PRODUCT),
        "^" => (Operator::Power, 7),
        _ => return None,
    })
}

fn checked(cursor: &Cursor, value: ForeignExpr) -> Result<ForeignExpr> {
    cursor.require_depth(value.properties.depth)?;
    let error =
        || Error::limit(format!("written out, this expression has more than {MAX_SIZE} parts")).at(&cursor.span());
    if value.properties.size <= MAX_SIZE { Ok(value) } else { Err(error().with_help("simplify it or its definitions")) }
}

impl Grammar<'_> {
    fn constant(self, value: i32) -> ForeignExpr {
        ForeignExpr::leaf(value.into(), NumberKind::integer_if(self.tool == Tool::GreatSpn), Properties::default())
    }

    /// An expression, which old files end with `;`.
    pub(super) fn statement(self, cursor: &mut Cursor) -> Result<ForeignExpr> {
        let value = self.expression(cursor)?;
        cursor.take(";");
        Ok(value)
    }

    pub(super) fn expression(self, cursor: &mut Cursor) -> Result<ForeignExpr> {
        cursor.nested(|cursor| {
            let (opening, otherwise) = if self.tool == Tool::TimeNet { ("IF", "ELSE") } else { ("when", "ever") };
            let parts = if cursor.take(opening) {
                if self.tool == Tool::TimeNet {
                    self.symbols
                        .note("`IF c: a; ELSE b;` is assumed to give the value of the first condition that holds");
                }
                let condition = self.operation(cursor, OR)?;
                cursor.expect(":", "after the condition")?;
                let then = self.statement(cursor)?;
                if cursor.peek(0) != opening {
                    cursor.expect(otherwise, "and the value for all other markings")?;
                }
                vec![condition, then, self.expression(cursor)?]
            } else {
                let value = self.implication(cursor).and_then(|value| self.conditioned(cursor, value))?;
                if !cursor.take("?") {
                    return Ok(value);
                }
                let then = self.expression(cursor)?;
                cursor.expect(":", "between the two values")?;
                vec![value, then, self.expression(cursor)?]
            };
            checked(cursor, ForeignExpr::call("ite", parts))
        })
    }

    /// GreatSPN's `->` binds more weakly than `||`, and `<->` more weakly still.
    fn implication(self, cursor: &mut Cursor) -> Result<ForeignExpr> {
        let implied = |cursor: &mut Cursor| {
            let mut value = self.operation(cursor, OR)?;
            for arrows in 1.. {
                if self.tool != Tool::GreatSpn || !cursor.take("->") {
                    break;
                }
                if arrows == 2 {
                    self.symbols.note("`a -> b -> c` is assumed to mean `(a -> b) -> c`");
                }
                let conclusion = self.operation(cursor, OR)?;
                value = checked(cursor, value.negation().apply(Operator::Or, conclusion))?;
            }
            Ok::<_, Error>(value)
        };
        let mut value = implied(cursor)?;
        while self.tool == Tool::GreatSpn && cursor.take("<->") {
            let other = implied(cursor)?;
            value = checked(cursor, value.negation().apply(Operator::Equal, other.negation()))?;
        }
        Ok(value)
    }

    /// In a bare measure of TimeNET, `c IF g` is the mean of `c` given `g`.
    fn conditioned(self, cursor: &mut Cursor, value: ForeignExpr) -> Result<ForeignExpr> {
        if self.tool != Tool::TimeNet || self.syntax != Syntax::Measure || !cursor.take("IF") {
            return Ok(value);
        }
        let inner = Self { syntax: Syntax::Marking, ..self };
        let given = if cursor.peek(0) == "(" { inner.atom(cursor)? } else { inner.expression(cursor)? };
        Ok(ForeignExpr::query(if value.is_condition { "P" } else { "E" }, value, Some(given)))
    }

    pub(super) fn operation(self, cursor: &mut Cursor, weakest: u8) -> Result<ForeignExpr> {
        let start = cursor.span();
        let mut left = self.prefixed(cursor, weakest)?;
        loop {
            let written = infix(cursor.peek(0)).filter(|_| self.stop != Some(cursor.position));
            let is_factor = cursor.peek(0) == "("
                || *cursor.kind() == TokenKind::Word
                    && !KEYWORDS.iter().any(|word| word.eq_ignore_ascii_case(cursor.peek(0)));
            let implied = (is_factor && self.syntax != Syntax::Marking).then_some((Operator::Multiply, PRODUCT));
            let Some((operator, level)) = written.or(implied).filter(|entry| entry.1 >= weakest) else {
                left.real.span = cursor.since(&start);
                return Ok(left);
            };
            if written.is_some() {
                cursor.advance();
            }
            let right = match operator {
                Operator::Power if self.tool != Tool::Oris => cursor.nested(|cursor| self.operation(cursor, SIGN)),
                _ => self.operation(cursor, level + 1),
            };
            left = checked(cursor, left.apply(operator, right?))?;
        }
    }

    fn prefixed(self, cursor: &mut Cursor, weakest: u8) -> Result<ForeignExpr> {
        let (operator, level) = match cursor.peek(0) {
            "!" | "~" | "not" | "NOT" => (Operator::Equal, weakest.max(EQUALITY)),
            "-" => (Operator::Subtract, SIGN),
            "+" => (Operator::Add, SIGN),
            _ => return self.atom(cursor),
        };
        cursor.advance();
        let operand = cursor.nested(|cursor| self.operation(cursor, level))?;
        Ok(match operator {
            Operator::Equal => operand.negation(),
            Operator::Subtract => self.constant(0).apply(operator, operand),
            _ => ForeignExpr { is_bracketed: true, ..operand },
        })
    }

    pub(super) fn atom(self, cursor: &mut Cursor) -> Result<ForeignExpr> {
        if let Some(value) = self.symbols.colours.as_ref().and_then(|colours| colours.value(cursor).transpose()) {
            return value;
        }
        let (kind, word, span) = (cursor.kind().clone(), cursor.peek(0).to_owned(), cursor.span());
        if !matches!(kind, TokenKind::Number(_) | TokenKind::Word) && !["(", "#"].contains(&word.as_str()) {
            return Err(cursor.expected("a value"));
        }
        cursor.advance();
        match (kind, word.as_str(), cursor.peek(0)) {
            (TokenKind::Number(value), ..) => {
                let is_whole = self.tool == Tool::GreatSpn && word.bytes().all(|byte| byte.is_ascii_digit());
                Ok(ForeignExpr::leaf(value.into(), NumberKind::integer_if(is_whole), Properties::default()))
            }
            (_, "(", _) => {
                let inner = self.expression(cursor)?;
                cursor.expect(")", "to close the bracket")?;
                self.conditioned(cursor, ForeignExpr { is_bracketed: true, ..inner })
            }
            (_, "#", _) => {
                let name = self.reference(cursor)?;
                let counts_firings = self.tool == Tool::TimeNet && self.syntax == Syntax::Measure;
                if counts_firings
                    && !self.symbols.places.contains_key(&name)
                    && self.symbols.transitions.contains_key(&name)
                {
                    return self.firings(&name, None);
                }
                self.place(&name)
            }
            (_, "Card", "[") if self.symbols.colours.is_some() => {
                cursor.advance();
                let total = self.atom(cursor)?;
                cursor.expect("]", "after the place").map(|()| total)
            }
            (_, "cap", _) if *cursor.kind() == TokenKind::Bracketed => {
                let place = self.place(&self.reference(cursor)?)?.real.to_string();
                let capacity = self.symbols.capacities.get(&place).cloned().unwrap_or_default();
                Ok(ForeignExpr::leaf(capacity.into(), NumberKind::Real, Properties::default()))
            }
            (_, _, "{") if self.syntax == Syntax::Measure => self.query(cursor, &word.to_uppercase()),
            (_, "e", "^") if self.syntax == Syntax::Density && !self.symbols.definitions.contains_key("e") => {
                cursor.advance();
                Ok(ForeignExpr::call("exp", vec![cursor.nested(|cursor| self.operation(cursor, SIGN))?]))
            }
            _ => self.named(cursor, &word),
        }
        .map_err(|error| error.at(&cursor.since(&span)))
    }

    /// The name after `#`.
    fn reference(self, cursor: &mut Cursor) -> Result<String> {
        let text = cursor.peek(0);
        let name = match cursor.kind() {
            TokenKind::Word => text.to_owned(),
            TokenKind::Bracketed => text[1..text.len() - 1].trim().to_owned(),
            _ => return Err(cursor.expected("the name of a place")),
        };
        cursor.advance();
        if cursor.peek(0) == "[" {
            return Err(super::unsupported("a count of the tokens of one colour"));
        }
        // PIPE's `#(place, class)`.
        Ok(if self.symbols.places.contains_key(&name) {
            name
        } else {
            name.split(',').map(str::trim).collect::<Vec<_>>().join(",")
        })
    }

    pub(super) fn place(self, name: &str) -> Result<ForeignExpr> {
        let place =
            self.symbols.places.get(&plain(name)).ok_or_else(|| unknown("place", name, self.symbols.places.keys()))?;
        let properties = Properties { reads_marking: true, ..Properties::default() };
        Ok(ForeignExpr::leaf(place.as_str().into(), NumberKind::integer_if(self.tool == Tool::GreatSpn), properties))
    }

    fn named(self, cursor: &mut Cursor, name: &str) -> Result<ForeignExpr> {
        let lower =
            if name == "EXP" && self.tool == Tool::TimeNet { "exponential".to_owned() } else { name.to_lowercase() };
        let is_shape = self.syntax == Syntax::Density && (lower != "weibull" || self.tool == Tool::TimeNet);
        let shapes: &[_] = if is_shape { &SHAPES } else { &[] };
        let closing = [("(", ")"), ("[", "]")].into_iter().find(|pair| pair.0 == cursor.peek(0)).map(|pair| pair.1);
        if let Some((closing, &(_, function, count))) =
            closing.zip(FUNCTIONS.iter().chain(shapes).find(|entry| entry.0 == lower))
        {
            cursor.advance();
            let arguments = cursor.separated(",", |cursor| self.expression(cursor))?;
            if count.is_some_and(|count| count != arguments.len()) {
                return Err(Error::invalid(format!("`{name}` cannot have {} arguments", arguments.len())));
            }
            cursor.expect(closing, "after the arguments")?;
            return checked(cursor, self.function(function, arguments));
        }
        let own = (name == "x" && self.syntax == Syntax::Density)
            .then(|| ForeignExpr::leaf("x".into(), NumberKind::Real, Properties::default()));
        let known = own.or_else(|| self.symbols.definitions.get(name).cloned());
        match (known.or_else(|| self.place(name).ok().filter(|_| self.tool == Tool::Oris)), lower.as_str()) {
            (Some(value), _) => Ok(value),
            (None, "true" | "false") => Ok(ForeignExpr::truth(lower == "true")),
            _ if closing.is_some() => Err(super::unsupported(format!("the function `{name}`"))),
            _ if self.tool == Tool::Oris => Err(unknown("place", name, self.symbols.places.keys())),
            _ => Err(unknown("name", name, self.symbols.definitions.keys())),
        }
    }

    fn function(self, function: &str, mut arguments: Vec<ForeignExpr>) -> ForeignExpr {
        let half = || ForeignExpr::leaf(Rational::ratio(1, 2).into(), NumberKind::Real, Properties::default());
        let mut next = || ForeignExpr { whole: None, ..arguments.remove(0) };
        match function {
            "round" => ForeignExpr::call("floor", vec![next().apply(Operator::Add, half())]),
            "sqrt" => next().apply(Operator::Power, half()),
            "pow" => next().apply(Operator::Power, next()),
            "fract" => arguments.remove(0).apply(Operator::Divide, arguments.remove(0)),
            "mod" => arguments.remove(0).apply(Operator::Remainder, arguments.remove(0)),
            _ => ForeignExpr::call(function, arguments),
        }
    }

    fn firings(self, name: &str, given: Option<ForeignExpr>) -> Result<ForeignExpr> {
        let known = &self.symbols.transitions;
        let transition = known.get(name).ok_or_else(|| unknown("transition", name, known.keys()))?;
        Ok(ForeignExpr::query(
            "X",
            ForeignExpr::leaf(transition.as_str().into(), NumberKind::Real, Properties::default()),
            given,
        ))
    }

    /// `P{c}`, `E{e}` and `X{t}`; GreatSPN's `E{e / c}`, which is `E{e*c}`; and TimeNET's conditional `P{c IF g}`.
    fn query(self, cursor: &mut Cursor, function: &str) -> Result<ForeignExpr> {
        let inner = Self { syntax: Syntax::Marking, ..self };
        cursor.advance();
        let value = match function {
            "X" => {
                let name = self.reference(cursor)?;
                let given = cursor.take("/").then(|| inner.expression(cursor)).transpose()?;
                self.firings(&name, given)?
            }
            "P" | "E" => {
                let stop = (function == "E").then(|| inner.divider(cursor)).flatten();
                let mut argument = Self { stop, ..inner }.expression(cursor)?;
                if cursor.take("/") {
                    argument = ForeignExpr::call("ite", vec![inner.expression(cursor)?, argument, self.constant(0)]);
                }
                let given = cursor.take("IF").then(|| inner.expression(cursor)).transpose()?;
                ForeignExpr::query(function, argument, given)
            }
            _ => return Err(super::unsupported(format!("the measure `{function}{{}}`"))),
        };
        cursor.expect("}", "to close the measure")?;
        checked(cursor, value)
    }

    /// The position of the `/` that a condition follows: the last outside brackets before any comparison.
    fn divider(self, cursor: &mut Cursor) -> Option<usize> {
        let (start, mut depth, mut last) = (cursor.position, 0, None);
        for ahead in 0.. {
            match cursor.peek(ahead) {
                "" | "}" => break,
                "(" | "[" => depth += 1,
                ")" | "]" => depth -= 1,
                "/" if depth == 0 => last = Some(start + ahead),
                text if depth == 0 && infix(text).is_some_and(|entry| entry.1 < 4) => break,
                _ => {}
            }
        }
        cursor.position = last.filter(|_| self.tool == Tool::GreatSpn)? + 1;
        let is_condition = self.expression(cursor).is_ok_and(|value| value.is_condition);
        cursor.position = start;
        last.filter(|_| is_condition)
    }
}

pub(super) fn unknown<'a>(kind: &str, name: &str, known: impl Iterator<Item = &'a String>) -> Error {
    Error::invalid(format!("unknown {kind} `{}`", name.escape_debug())).suggesting(name, known.map(String::as_str))
}
