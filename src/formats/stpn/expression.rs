//! The grammar of expressions.

use crate::formats::cursor::Cursor;
use crate::formats::lexer::TokenKind;
use crate::formats::notation::Precedence;
use crate::net::{Expr, ExprNode, Operator};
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

    /// A number, a name, a call or an expression in brackets.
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
            let name = self.name("a number, a name or `(`")?;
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
