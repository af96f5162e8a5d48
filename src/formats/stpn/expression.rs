//! The grammar of expressions.

use crate::formats::cursor::Cursor;
use crate::formats::lexer::TokenKind;
use crate::formats::notation::Precedence;
use crate::net::{Expr, ExprNode, Index, Indices, Operator, QUANTIFIERS};
use crate::{Error, Result};

/// An infix operator, its level, and the level of its right operand.
fn infix(text: &str) -> Option<(Operator, Precedence, Precedence)> {
    let comparison = |operator| (operator, Precedence::Comparison, Precedence::Sum);
    Some(match text {
        "or" | "||" => (Operator::Or, Precedence::Or, Precedence::And),
        "and" | "&&" => (Operator::And, Precedence::And, Precedence::Not),
        "==" => comparison(Operator::Equal),
        "!=" => comparison(Operator::NotEqual),
        "<" => comparison(Operator::Less),
        "<=" => comparison(Operator::AtMost),
        ">" => comparison(Operator::Greater),
        ">=" => comparison(Operator::AtLeast),
        "+" => (Operator::Add, Precedence::Sum, Precedence::Product),
        "-" => (Operator::Subtract, Precedence::Sum, Precedence::Product),
        "*" => (Operator::Multiply, Precedence::Product, Precedence::Sign),
        "/" => (Operator::Divide, Precedence::Product, Precedence::Sign),
        "%" => (Operator::Remainder, Precedence::Product, Precedence::Sign),
        "^" => (Operator::Power, Precedence::Power, Precedence::Sign),
        _ => return None,
    })
}

impl Cursor {
    pub(super) fn expression(&mut self) -> Result<Expr> {
        self.nested(|cursor| cursor.operation(Precedence::Or))
    }

    /// An expression whose operators bind at least as tightly as `weakest`.
    fn operation(&mut self, weakest: Precedence) -> Result<Expr> {
        let start = self.span();
        let mut left = self.prefixed(weakest)?;
        let mut previous = None;
        while let Some((operator, level, right)) = infix(self.peek(0)).filter(|entry| entry.1 >= weakest) {
            if level == Precedence::Comparison && previous == Some(level) {
                return Err(Error::invalid("comparisons cannot be chained")
                    .with_help("write `a < b and b < c`")
                    .at(&self.span()));
            }
            if self.peek(0) == "*" && self.peek(1) == "*" {
                return Err(Error::invalid("`**` is no operator")
                    .with_help("a power is written `a^b`")
                    .at(&self.span()));
            }
            self.advance();
            let operand = if level == Precedence::Power {
                self.nested(|cursor| cursor.operation(right))
            } else {
                self.operation(right)
            };
            left = left.then(operator, operand?);
            left.span = self.since(&start);
            previous = Some(level);
        }
        Ok(left)
    }

    fn prefixed(&mut self, weakest: Precedence) -> Result<Expr> {
        let start = self.span();
        let (level, apply): (Precedence, fn(Expr) -> Expr) = match self.peek(0) {
            "not" | "!" if weakest <= Precedence::Not => (Precedence::Not, |operand| !operand),
            "not" | "!" => {
                return Err(self
                    .expected("a value")
                    .with_help("`not` binds weakly, so here it needs brackets: `(not a)`"));
            }
            "-" => (Precedence::Sign, |operand| -operand),
            "+" => (Precedence::Sign, |operand| operand),
            _ => return self.atom(),
        };
        self.advance();
        let node = apply(self.nested(|cursor| cursor.operation(level))?).node;
        Ok(Expr::new(node, self.since(&start)))
    }

    /// Whether a quantifier starts here, which it does if its brackets open with a range.
    pub(super) fn is_at_quantifier(&self) -> bool {
        if !QUANTIFIERS.contains(&self.peek(0)) || self.peek(1) != "(" {
            return false;
        }
        let mut ahead = 2;
        while ![",", ")", ":", "..", ""].contains(&self.peek(ahead)) {
            ahead = self.after_bracket(ahead);
        }
        self.peek(3) == "in" || self.peek(ahead) == ".."
    }

    /// `(INDICES: BODY)`.
    pub(super) fn quantified<T>(&mut self, body: impl FnOnce(&mut Self) -> Result<T>) -> Result<(Indices, T)> {
        self.advance();
        let indices = self.indices()?;
        self.expect(":", "after the indices")?;
        let body = self.nested(body)?;
        self.expect(")", "to close the quantifier").map(|()| (indices, body))
    }

    pub(super) fn indices(&mut self) -> Result<Indices> {
        let entries = self.separated(",", Self::index)?;
        let mut variables: Vec<&String> = entries.iter().filter_map(|index| index.variable.as_ref()).collect();
        variables.sort();
        if let Some(twice) = variables.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(Error::invalid(format!("the index `{}` appears twice", twice[0])).at(&self.span()));
        }
        Ok(Indices { entries, condition: self.take("if").then(|| self.expression()).transpose()? })
    }

    fn index(&mut self) -> Result<Index> {
        let variable = (self.peek(1) == "in").then(|| self.name("the name of an index")).transpose()?;
        if variable.is_some() {
            self.advance();
        }
        let from = self.expression()?;
        if variable.is_some() && self.peek(0) != ".." {
            return Err(self.expected("`..`").with_help("a range is written `i in 1..N`, and includes both ends"));
        }
        let to = self.take("..").then(|| self.expression()).transpose()?;
        Ok(Index { variable: variable.map(|name| name.text), from, to })
    }

    /// An expression, or a list of such values.
    pub(super) fn value(&mut self) -> Result<Expr> {
        let start = self.span();
        if !self.take("[") {
            return self.expression();
        }
        let entries =
            if self.peek(0) == "]" { Vec::new() } else { self.nested(|cursor| cursor.separated(",", Self::value))? };
        self.expect("]", "or `,`")?;
        Ok(Expr::new(ExprNode::List(entries), self.since(&start)))
    }

    /// A number, a name, a member, a call, a quantifier or an expression in brackets.
    pub(super) fn atom(&mut self) -> Result<Expr> {
        let start = self.span();
        let node = if let TokenKind::Number(value) = self.kind().clone() {
            self.advance();
            ExprNode::Number(value)
        } else if self.take("inf") {
            ExprNode::Infinity
        } else if self.take("(") {
            let inner = self.expression()?;
            self.expect(")", "to close the bracket")?;
            inner.node
        } else {
            let is_quantifier = self.is_at_quantifier();
            let name = self.name("a number, a name or `(`")?;
            if self.take("[") {
                let subscripts = self.separated(",", Self::expression)?;
                self.expect("]", "after the subscripts")?;
                return Ok(Expr::new(ExprNode::Member(name.text, subscripts), self.since(&start)));
            }
            if is_quantifier {
                let (indices, body) = self.quantified(Self::expression)?;
                return Ok(Expr::new(ExprNode::Quantified(name.text, indices.into(), body.into()), self.since(&start)));
            }
            if !self.take("(") {
                return Ok(name.into());
            }
            let arguments = self.separated(",", Self::expression)?;
            let given = if self.take("|") { Some(Box::new(self.expression()?)) } else { None };
            self.expect(")", &format!("to close `{}(`", name.text))?;
            ExprNode::Call { function: name, arguments, given }
        };
        Ok(Expr::new(node, self.since(&start)))
    }
}
