//! The measures of other tools' files.

use super::Tool;
use super::expression::Syntax;
use super::foreign_expr::{ForeignExpr, NumberKind, Properties};
use super::model::ImportedModel;
use crate::Result;
use crate::formats::text::plain;
use crate::net::{Expr, ExprNode, Operator};

impl ImportedModel<'_> {
    /// TimeNET takes the mean of each count and each condition first, and then does the arithmetic.
    fn averaged(&self, expr: &Expr) -> Expr {
        use Operator::{Add, Divide, Multiply, Power, Remainder, Subtract};
        let is_place = |name: &String| self.model.places.iter().any(|own| own.0.text == *name);
        let reads_marking = |expr: &Expr| expr.any(&mut |node| matches!(node, ExprNode::Name(name) if is_place(name)));
        let mean = |function: &str, expr: Expr| Expr { span: expr.span.clone(), ..Expr::call(function, [expr]) };
        match &expr.node {
            ExprNode::Name(name) if is_place(name) => mean("E", expr.clone()),
            ExprNode::Chain(first, rest) => {
                let is_arithmetic =
                    |link: &&(Operator, Expr)| matches!(link.0, Add | Subtract | Multiply | Divide | Remainder | Power);
                let (head, tail) = rest.split_at(rest.len() - rest.iter().rev().take_while(is_arithmetic).count());
                let condition = Expr::new(ExprNode::Chain(first.clone(), head.to_vec()), expr.span.clone());
                let has_query = |node: &ExprNode| matches!(node, ExprNode::Call { function, .. } if ["P", "E", "X"].contains(&&*function.text));
                let head = match head {
                    [] => self.averaged(first),
                    _ if reads_marking(&condition) && !condition.any(&mut |node| has_query(node)) => {
                        mean("P", condition)
                    }
                    _ => condition,
                };
                tail.iter().fold(head, |left, (operator, operand)| left.then(*operator, self.averaged(operand)))
            }
            ExprNode::Call { function, .. } if !["P", "E", "X"].contains(&&*function.text) && reads_marking(expr) => {
                self.note(format!("in a measure, `{expr}` is assumed to stand for its mean"));
                mean("E", expr.clone())
            }
            _ => expr.clone(),
        }
    }

    /// An expression of the marking alone stands for its mean.
    pub(super) fn add_measure(&mut self, name: &str, text: &str) -> Result<()> {
        let value = self.parse(&format!("the measure `{}`", name.escape_debug()), text, Syntax::Measure)?;
        let expr = match value.properties {
            Properties { reads_marking: true, .. } if self.tool == Tool::TimeNet => self.averaged(&value.real),
            Properties { reads_marking: true, has_query: true, .. } => {
                return Err(
                    super::unsupported("a measure that mixes token counts with other measures").at(&value.real.span)
                );
            }
            Properties { reads_marking: true, .. } => {
                Expr::call(if value.is_condition { "P" } else { "E" }, [value.real])
            }
            _ => value.real,
        };
        let legal = self.values.claim(name);
        let properties = Properties { has_query: true, ..Properties::default() };
        self.symbols
            .definitions
            .entry(plain(name))
            .or_insert_with(|| ForeignExpr::leaf(legal.as_str().into(), NumberKind::Real, properties));
        self.model.measures.push((legal.as_str().into(), expr));
        Ok(())
    }
}
