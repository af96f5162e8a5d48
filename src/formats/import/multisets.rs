//! GreatSPN's multisets of tuples, which are the markings and the arcs of a coloured net.

use std::collections::BTreeMap;

use super::colours::Colours;
use super::expression::{Grammar, PRODUCT};
use super::foreign_expr::ForeignExpr;
use crate::error::IndexValues;
use crate::formats::ReadOptions;
use crate::formats::cursor::Cursor;
use crate::formats::lexer::{Language, TokenKind};
use crate::net::{Expr, Operator};
use crate::number::Rational;
use crate::{Error, Result};

/// The count of each tuple that occurs, by its number in the domain. A constant count is a number.
pub(super) type Multiset = BTreeMap<usize, Expr>;

/// The most tuples and parts of counts that the terms of one multiset may have together, and the deepest chain of named ones.
const MAX_WORK: usize = 2_000_000;
const MAX_NAMED_DEPTH: usize = 16;

/// Reads multisets of one domain, under the binding that the colours have.
pub(super) struct MultisetReader<'a> {
    pub(super) grammar: Grammar<'a>,
    pub(super) colours: &'a Colours,
    pub(super) options: &'a ReadOptions,
    pub(super) domain: &'a [usize],
    pub(super) depth: usize,
    pub(super) work: usize,
}

fn combined(left: &Expr, operator: Operator, right: &Expr) -> Expr {
    match (left.number(), operator, right.number()) {
        (Some(a), Operator::Add, Some(b)) => (a + b).into(),
        (Some(a), Operator::Subtract, Some(b)) => (a - b).into(),
        (Some(a), _, Some(b)) => (a * b).into(),
        (_, Operator::Multiply, _) => left.clone().times(right.clone()),
        (_, Operator::Add, _) if left.is(0) => right.clone(),
        _ => left.clone().then(operator, right.clone()),
    }
}

impl MultisetReader<'_> {
    /// A whole marking or arc, without the tuples whose count is 0.
    pub(super) fn whole(&mut self, cursor: &mut Cursor) -> Result<Multiset> {
        let start = cursor.span();
        let mut multiset = self.sum(cursor)?;
        multiset.retain(|_, count| !count.is(0));
        let negative = multiset.iter().find(|entry| entry.1.number().is_some_and(Rational::is_negative));
        match negative.filter(|_| !self.colours.has_left_class.get()) {
            Some((number, count)) => {
                let tuple: Vec<&str> =
                    self.colours.tuple(self.domain, *number).into_iter().map(|own| self.colours.name(own)).collect();
                Err(Error::invalid(format!("this has <{}> a negative number of times, {count}", tuple.join(", ")))
                    .at(&cursor.since(&start)))
            }
            None => Ok(multiset),
        }
    }

    fn spend(&mut self, work: usize) -> Result<()> {
        self.work = self.work.saturating_add(work);
        if self.work <= MAX_WORK {
            Ok(())
        } else {
            Err(Error::limit(format!("this multiset has more than {MAX_WORK} parts")))
        }
    }

    fn sum(&mut self, cursor: &mut Cursor) -> Result<Multiset> {
        let (mut total, mut operator) = (Multiset::new(), Operator::Add);
        loop {
            for (number, count) in cursor.nested(|cursor| self.term(cursor))? {
                let own = total.entry(number).or_insert(0.into());
                *own = combined(own, operator, &count);
                self.spend(own.size())?;
            }
            operator = match cursor.peek(0) {
                "+" => Operator::Add,
                "-" => Operator::Subtract,
                _ => return Ok(total),
            };
            cursor.advance();
        }
    }

    /// A number where the value does not read the marking.
    fn count(&self, value: ForeignExpr) -> Result<Expr> {
        let (varies, expr) = (value.properties.reads_marking, value.into_whole());
        if varies {
            Ok(expr)
        } else {
            Ok(self.colours.constants.borrow_mut().constant(&expr, &IndexValues::default())?.into())
        }
    }

    /// `[condition]`, as a factor.
    fn condition(&self, cursor: &mut Cursor) -> Result<Expr> {
        cursor.advance();
        let condition = self.grammar.expression(cursor)?;
        cursor.expect("]", "after the condition")?;
        self.count(if condition.is_condition { condition } else { condition.negation().negation() })
    }

    /// `coefficient [guard] <tuple> [filter]`. A group, a named multiset or a place may stand for the tuple.
    fn term(&mut self, cursor: &mut Cursor) -> Result<Multiset> {
        let (start, mut factor) = (cursor.position, Expr::from(1));
        // A bracket may open a coefficient or a group, so the former is tried.
        let is_place = cursor.peek(0) == "#" && self.colours.places.contains_key(cursor.peek(1));
        match (!is_place).then(|| self.grammar.operation(cursor, PRODUCT)) {
            Some(Ok(coefficient)) => factor = self.count(coefficient)?,
            _ => cursor.position = start,
        }
        if cursor.peek(0) == "[" {
            factor = combined(&factor, Operator::Multiply, &self.condition(cursor)?);
        }
        let had_left = self.colours.has_left_class.get();
        let mut multiset = self.tuples(cursor)?;
        if factor.is(0) {
            self.colours.has_left_class.set(had_left);
        }
        if cursor.peek(0) == "[" {
            let filter = cursor.position;
            let end = filter + cursor.after_bracket(0);
            for (number, count) in &mut multiset {
                (cursor.position, *self.colours.element.borrow_mut()) =
                    (filter, self.colours.tuple(self.domain, *number));
                *count = combined(count, Operator::Multiply, &self.condition(cursor)?);
            }
            self.colours.element.borrow_mut().clear();
            cursor.position = end;
        }
        self.spend(multiset.len() * factor.size())?;
        Ok(multiset
            .into_iter()
            .map(|(number, count)| (number, combined(&factor, Operator::Multiply, &count)))
            .collect())
    }

    fn tuples(&mut self, cursor: &mut Cursor) -> Result<Multiset> {
        if cursor.take("(") {
            let group = self.sum(cursor)?;
            return cursor.expect(")", "to close the bracket").map(|()| group);
        }
        if cursor.take("#") {
            let place = self.colours.places.get(cursor.peek(0)).filter(|place| place.0 == self.domain);
            let (_, members) = place.ok_or_else(|| cursor.expected("a place of the same domain"))?;
            cursor.advance();
            return Ok(members.iter().map(|member| member.as_str().into()).enumerate().collect());
        }
        if let Some(text) = self.colours.multisets.get(cursor.peek(0)).filter(|_| *cursor.kind() == TokenKind::Word) {
            let name = format!("the constant `{}`", cursor.peek(0));
            if self.depth == MAX_NAMED_DEPTH {
                return Err(Error::invalid(format!("{name} is defined by itself, or by too long a chain of others"))
                    .at(&cursor.span()));
            }
            cursor.advance();
            self.depth += 1;
            let named = Cursor::read(&name, text, Language::Coloured, self.options, |cursor| self.sum(cursor));
            self.depth -= 1;
            return named;
        }
        cursor.expect("<", "to open a tuple")?;
        let mut product = vec![(0, Rational::ONE)];
        for (index, &class) in self.domain.iter().enumerate() {
            if index > 0 {
                cursor.expect(",", &format!("since the domain has {} classes", self.domain.len()))?;
            }
            let (component, size) = (self.colours.component(cursor, class)?, self.colours.size(class));
            self.spend(product.len() * component.len())?;
            let extend = |(number, count): &(usize, Rational)| {
                component
                    .iter()
                    .map(|(position, own)| (number * size + position, count * Rational::from(*own)))
                    .collect::<Vec<_>>()
            };
            product = product.iter().flat_map(extend).collect();
        }
        cursor.expect(">", "to close the tuple")?;
        Ok(product.into_iter().map(|(number, count)| (number, count.into())).collect())
    }
}
