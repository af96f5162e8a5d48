//! GreatSPN's colour classes, and the terms and conditions on colours under one binding of the variables.

use std::cell::{Cell, RefCell};
use std::ops::Range;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::foreign_expr::{ForeignExpr, NumberKind, Properties};
use crate::formats::cursor::Cursor;
use crate::formats::lexer::TokenKind;
use crate::net::Expansion;
use crate::number::Rational;
use crate::{Error, Result};

pub(super) struct ColourClass {
    pub(super) name: String,
    pub(super) colours: IndexSet<String>,
    pub(super) is_ring: bool,
    /// Each static subclass, with the positions of its colours.
    pub(super) subclasses: Vec<(String, Range<usize>)>,
}

/// The class at each position of a tuple. That of a plain place is empty.
pub(super) type Domain = Vec<usize>;

#[derive(Clone, Copy)]
pub(super) struct Colour {
    pub(super) class: usize,
    pub(super) position: usize,
}

/// The two formats write colour expressions differently.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ColourSyntax {
    /// `All`, `x++`, `x in Sub`, and sets in a tuple.
    Pnpro,
    /// `S`, `!x`, `d(x) = Sub`, and sums with multiplicities in a tuple.
    Net,
}

pub(super) struct Colours {
    pub(super) syntax: ColourSyntax,
    pub(super) classes: Vec<ColourClass>,
    /// The class of each declared variable.
    pub(super) variables: FxHashMap<String, usize>,
    /// The text of each named multiset.
    pub(super) multisets: FxHashMap<String, String>,
    /// The legal names of the members of each coloured place, the last position running fastest.
    pub(super) places: FxHashMap<String, (Domain, Vec<String>)>,
    pub(super) binding: Vec<(String, Colour)>,
    /// The element that a filter is looking at.
    pub(super) element: RefCell<Vec<Colour>>,
    /// Set when a successor or a predecessor leaves a class that is no ring.
    pub(super) has_left_class: Cell<bool>,
    /// Computes constants, and records which parameters the net then depends on.
    pub(super) constants: RefCell<Expansion>,
}

impl Colours {
    pub(super) fn size(&self, class: usize) -> usize {
        self.classes[class].colours.len()
    }

    /// The number of tuples in a domain, at most `usize::MAX`.
    pub(super) fn tuples(&self, domain: &[usize]) -> usize {
        domain.iter().fold(1, |count, class| count.saturating_mul(self.size(*class)))
    }

    /// The tuple with this number, the last position running fastest.
    pub(super) fn tuple(&self, domain: &[usize], mut number: usize) -> Vec<Colour> {
        let mut tuple = Vec::new();
        for &class in domain.iter().rev() {
            tuple.push(Colour { class, position: number % self.size(class) });
            number /= self.size(class);
        }
        tuple.reverse();
        tuple
    }

    pub(super) fn name(&self, colour: Colour) -> &str {
        &self.classes[colour.class].colours[colour.position]
    }

    fn variable(&self, name: &str) -> Option<Colour> {
        self.binding.iter().find(|entry| entry.0 == name).map(|entry| entry.1)
    }

    fn literal(&self, name: &str, class: Option<usize>) -> Option<Colour> {
        let within = |class: usize| Some(Colour { class, position: self.classes[class].colours.get_index_of(name)? });
        class.map_or_else(|| (0..self.classes.len()).find_map(within), within)
    }

    /// The positions of the colours that `All`, the class or a subclass names.
    pub(super) fn named_set(&self, name: &str, class: usize) -> Option<Range<usize>> {
        let (own, all) = (&self.classes[class], if self.syntax == ColourSyntax::Net { "S" } else { "All" });
        let subclass = own.subclasses.iter().find(|subclass| subclass.0 == name).map(|subclass| subclass.1.clone());
        subclass.or((name == all || name == own.name).then_some(0..own.colours.len()))
    }

    fn subclass_of(&self, colour: Colour) -> Range<usize> {
        let subclasses = self.classes[colour.class].subclasses.iter().map(|subclass| subclass.1.clone());
        subclasses.into_iter().find(|range| range.contains(&colour.position)).unwrap_or(0..self.size(colour.class))
    }

    /// A variable, a colour or a component of a filter's element, with any steps forwards or back. `None` if these leave
    /// a class that is no ring.
    pub(super) fn term(&self, cursor: &mut Cursor, class: Option<usize>) -> Result<(usize, Option<usize>)> {
        let (span, mut steps) = (cursor.span(), 0);
        while self.syntax == ColourSyntax::Net && ["!", "^"].contains(&cursor.peek(0)) {
            steps += if cursor.peek(0) == "!" { 1 } else { -1 };
            cursor.advance();
        }
        let colour = if cursor.take("@") {
            self.component_of_element(cursor).map_err(|error| error.at(&span))?
        } else {
            let name = cursor.peek(0);
            let unknown = || match self.variables.contains_key(name) {
                true => {
                    Error::invalid(format!("the variable `{name}` is on no arc of this transition")).at(&cursor.span())
                }
                false => cursor.expected("a colour or a variable"),
            };
            let colour = self.variable(name).or_else(|| self.literal(name, class)).ok_or_else(unknown)?;
            cursor.advance();
            colour
        };
        if let Some(wanted) = class.filter(|wanted| *wanted != colour.class) {
            let (own, wanted) = (&self.classes[colour.class].name, &self.classes[wanted].name);
            return Err(Error::invalid(format!("this colour is of class `{own}`, but must be of `{wanted}`")).at(&span));
        }
        while ["++", "--"].contains(&cursor.peek(0)) {
            steps += if cursor.peek(0) == "++" { 1 } else { -1 };
            cursor.advance();
        }
        let (position, size) = (colour.position as i64 + steps, self.size(colour.class) as i64);
        let is_inside = self.classes[colour.class].is_ring || (0..size).contains(&position);
        Ok((colour.class, is_inside.then(|| position.rem_euclid(size) as usize)))
    }

    /// What follows `@`: `C`, `C[1]` or `[0]`.
    fn component_of_element(&self, cursor: &mut Cursor) -> Result<Colour> {
        let class = self.classes.iter().position(|class| class.name == cursor.peek(0));
        class.inspect(|_| cursor.advance());
        let index = if cursor.take("[") {
            let index = cursor.peek(0).parse::<usize>().map_err(|_| cursor.expected("a position"))?;
            cursor.advance();
            cursor.expect("]", "after the position").map(|()| index)?
        } else {
            class.map(|_| 0).ok_or_else(|| Error::invalid("`@` needs a class or a position"))?
        };
        let element = self.element.borrow();
        let found = element.iter().filter(|colour| class.is_none_or(|class| class == colour.class)).nth(index);
        found.copied().ok_or_else(|| Error::invalid("no filtered tuple has this component"))
    }

    /// One component of a tuple: how many times it has each colour.
    pub(super) fn component(&self, cursor: &mut Cursor, class: usize) -> Result<Vec<(usize, i64)>> {
        let (mut counts, mut sign) = (indexmap::IndexMap::<usize, i64>::new(), 1);
        loop {
            let times = match cursor.kind() {
                TokenKind::Number(value) if self.syntax == ColourSyntax::Net => {
                    value.to_i64().filter(|own| *own < 1 << 20)
                }
                _ => None,
            };
            times.inspect(|_| cursor.advance());
            for position in self.simple_set(cursor, class)? {
                let count = counts.entry(position).or_default();
                *count =
                    if self.syntax == ColourSyntax::Net { *count + sign * times.unwrap_or(1) } else { sign.max(0) };
            }
            sign = match cursor.peek(0) {
                "+" => 1,
                "-" => -1,
                _ => return Ok(counts.into_iter().filter(|entry| entry.1 != 0).collect()),
            };
            cursor.advance();
        }
    }

    fn simple_set(&self, cursor: &mut Cursor, class: usize) -> Result<Range<usize>> {
        // `S Sub` is the subclass in a `.net`.
        if self.syntax == ColourSyntax::Net && cursor.peek(0) == "S" && self.named_set(cursor.peek(1), class).is_some()
        {
            cursor.advance();
        }
        if let Some(set) = self.named_set(cursor.peek(0), class).filter(|_| self.variable(cursor.peek(0)).is_none()) {
            cursor.advance();
            return Ok(set);
        }
        let is_subclass = cursor.peek(0) == "Subclass" && cursor.peek(1) == "[";
        cursor.position += 2 * usize::from(is_subclass);
        let position = self.term(cursor, Some(class))?.1;
        if is_subclass {
            cursor.expect("]", "after the colour")?;
        }
        self.has_left_class.set(self.has_left_class.get() || position.is_none());
        Ok(match position {
            Some(position) if is_subclass => self.subclass_of(Colour { class, position }),
            Some(position) => position..position + 1,
            None => 0..0,
        })
    }

    /// The value of `CN[x]` or of a comparison of colours, if one starts here.
    pub(super) fn value(&self, cursor: &mut Cursor) -> Result<Option<ForeignExpr>> {
        let (first, is_net) = (cursor.peek(0), self.syntax == ColourSyntax::Net);
        if first == "CN" && cursor.peek(1) == "[" {
            cursor.position += 2;
            let position = self.term(cursor, None)?.1;
            cursor.expect("]", "after the colour")?;
            self.has_left_class.set(self.has_left_class.get() || position.is_none());
            let number = Rational::from(position.unwrap_or(0) + 1);
            return Ok(Some(ForeignExpr::leaf(number.into(), NumberKind::Integer, Properties::default())));
        }
        if is_net && first == "d" && cursor.peek(1) == "(" {
            return self.subclass_test(cursor).map(|holds| Some(ForeignExpr::truth(holds)));
        }
        let is_colour = |name: &str| {
            self.variables.contains_key(name) || self.variable(name).is_some() || self.literal(name, None).is_some()
        };
        let is_compared =
            ["==", "=", "!=", "<>", "<", "<=", ">", ">=", "in", "!", "++", "--"].contains(&cursor.peek(1));
        if first != "@" && !(*cursor.kind() == TokenKind::Word && is_compared && is_colour(first)) {
            return Ok(None);
        }
        // Two classes may share the name of a colour, and then the other side tells which is meant.
        let hint = self.variable(cursor.peek(2)).filter(|_| self.variable(first).is_none() && first != "@");
        let (class, left) = self.term(cursor, hint.map(|colour| colour.class))?;
        if cursor.peek(0) == "in" || cursor.peek(0) == "!" && cursor.peek(1) == "in" {
            let is_negated = cursor.take("!");
            cursor.advance();
            let set = self.component(cursor, class)?;
            let holds = left.is_some_and(|left| set.iter().any(|entry| entry.0 == left) != is_negated);
            return Ok(Some(ForeignExpr::truth(holds)));
        }
        let test: fn(&usize, &usize) -> bool = match cursor.peek(0) {
            "==" | "=" => usize::eq,
            "!=" | "<>" => usize::ne,
            "<" => usize::lt,
            "<=" => usize::le,
            ">" => usize::gt,
            ">=" => usize::ge,
            _ => return Err(cursor.expected("a comparison of colours")),
        };
        cursor.advance();
        let right = self.term(cursor, Some(class))?.1;
        Ok(Some(ForeignExpr::truth(left.zip(right).is_some_and(|(left, right)| test(&left, &right)))))
    }

    /// `d(x) = Sub` or `d(x) <> d(y)`.
    fn subclass_test(&self, cursor: &mut Cursor) -> Result<bool> {
        let subclass = |cursor: &mut Cursor, class: Option<usize>| {
            cursor.position += 2;
            let (class, position) = self.term(cursor, class)?;
            cursor.expect(")", "after the variable")?;
            Ok::<_, Error>((class, position.map_or(0..0, |position| self.subclass_of(Colour { class, position }))))
        };
        let (class, left) = subclass(cursor, None)?;
        let is_negated = cursor.take("<>");
        if !is_negated {
            cursor.expect("=", "or `<>`")?;
        }
        let is_variable = cursor.peek(0) == "d" && cursor.peek(1) == "(";
        let right = if is_variable { subclass(cursor, Some(class))?.1 } else { self.simple_set(cursor, class)? };
        Ok((left == right) != is_negated)
    }
}
