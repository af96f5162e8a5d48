//! GreatSPN's measures, which are sums and differences of `c P{}`, `c E{}` and `c X{}`.

use indexmap::IndexMap;

use super::integers::Integers;
use crate::formats::notation::TargetLanguage;
use crate::net::{Expr, ExprNode, Model, Net, Operator};
use crate::number::Rational;

/// The term whose value is 1, which stands for a constant.
const ONE: &str = "P{True}";

/// The coefficient of each term.
type Combination = IndexMap<String, Rational>;

fn scaled(terms: Combination, factor: &Rational) -> Combination {
    terms.into_iter().map(|(term, coefficient)| (term, coefficient * factor)).collect()
}

fn as_constant(terms: &Combination) -> Option<Rational> {
    terms.get(ONE).filter(|_| terms.len() == 1).cloned()
}

pub(super) struct Measures<'a> {
    pub(super) net: &'a Net,
    pub(super) integers: &'a Integers<'a>,
    pub(super) notation: TargetLanguage<'a>,
}

impl Measures<'_> {
    /// Each measure with its text, if it has one. `decimal` writes a coefficient.
    pub(super) fn texts<'m>(
        &self,
        model: &'m Model,
        decimal: impl Fn(&Rational) -> String,
    ) -> Vec<(&'m str, Option<String>)> {
        let mut known = IndexMap::new();
        for (name, expr) in &model.measures {
            let terms = self.combination(expr, &known);
            known.insert(name.text.as_str(), terms);
        }
        let text = |mut terms: Combination| {
            // No sign may come first.
            terms.sort_by(|_, a, _, b| a.is_negative().cmp(&b.is_negative()));
            let mut text = if terms[0].is_negative() { format!("0 {ONE}") } else { String::new() };
            for (term, coefficient) in terms {
                let sign = if coefficient.is_negative() {
                    " - "
                } else if text.is_empty() {
                    ""
                } else {
                    " + "
                };
                let factor = if coefficient.abs().is_one() { String::new() } else { decimal(&coefficient.abs()) + " " };
                text.extend([sign, &factor, &term]);
            }
            text
        };
        known.into_iter().map(|(name, terms)| (name, terms.map(text))).collect()
    }

    fn combination(&self, expr: &Expr, earlier: &IndexMap<&str, Option<Combination>>) -> Option<Combination> {
        let single = |term: String, coefficient| Some(Combination::from([(term, coefficient)]));
        match &expr.node {
            ExprNode::Name(name) if earlier.contains_key(name.as_str()) => earlier[name.as_str()].clone(),
            ExprNode::Call { given: Some(_), .. } => None,
            ExprNode::Call { function, arguments, .. } if function.text == "X" => {
                single(format!("X{{{}}}", arguments[0]), Rational::ONE)
            }
            ExprNode::Call { function, arguments, .. } if ["P", "E"].contains(&&*function.text) => {
                let value = self.integers.quotient(&arguments[0]).ok()?;
                match function.text.as_str() {
                    "P" => single(format!("P{{{}}}", self.notation.condition(&value.top).ok()?.text), Rational::ONE),
                    _ => single(
                        format!("E{{{}}}", self.notation.number(&value.top).ok()?.text),
                        Rational::ONE.checked_div(value.bottom.number()?)?,
                    ),
                }
            }
            _ if !expr.any(&mut |node| self.is_result(node, earlier)) => {
                single(ONE.to_owned(), self.net.constant(expr).ok()?)
            }
            ExprNode::Chain(first, rest) => {
                rest.iter().try_fold(self.combination(first, earlier)?, |mut left, (operator, operand)| {
                    let right = self.combination(operand, earlier)?;
                    match (operator, as_constant(&left), as_constant(&right)) {
                        (Operator::Multiply, _, Some(factor)) => Some(scaled(left, &factor)),
                        (Operator::Multiply, Some(factor), _) => Some(scaled(right, &factor)),
                        (Operator::Divide, _, Some(divisor)) => {
                            Some(scaled(left, &Rational::ONE.checked_div(&divisor)?))
                        }
                        (Operator::Add | Operator::Subtract, ..) => {
                            let sign = Rational::from(if *operator == Operator::Add { 1 } else { -1 });
                            scaled(right, &sign)
                                .into_iter()
                                .for_each(|(term, own)| *left.entry(term).or_default() += &own);
                            Some(left)
                        }
                        _ => None,
                    }
                })
            }
            _ => None,
        }
    }

    fn is_result(&self, node: &ExprNode, earlier: &IndexMap<&str, Option<Combination>>) -> bool {
        match node {
            ExprNode::Name(name) => earlier.contains_key(name.as_str()),
            ExprNode::Call { function, .. } => ["P", "E", "X"].contains(&&*function.text),
            _ => false,
        }
    }
}
