//! A model under construction: its nodes under legal names, its arcs, and its measures.

use std::cell::RefCell;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Tool;
use super::expression::{Grammar, Syntax};
use super::foreign_expr::ForeignExpr;
use super::symbols::ForeignNames;
use crate::error::Span;
use crate::formats::ReadOptions;
use crate::formats::cursor::Cursor;
use crate::formats::lexer::{Language, is_word_character};
use crate::formats::names::{Alphabet, Namer};
use crate::formats::rewriting::below;
use crate::formats::text::plain;
use crate::net::{Delay, Expr, ExprNode, Model, Name, Operator, Semantics, Transition};
use crate::{Error, Result};

/// The most nodes in all expressions of a model together, with their definitions written out.
const MAX_TOTAL_SIZE: usize = 10_000_000;

/// GreatSPN's ways to call code, or to read data, from outside the file.
const EXTERNAL_FUNCTIONS: [&str; 5] = ["FN:", "Call[", "FromList[", "FromTable[", "FromTimeTable["];

/// A node as its file has it. Arcs refer to its `id`.
#[derive(Clone)]
pub(super) struct NodeLabel {
    pub(super) id: String,
    pub(super) name: String,
    pub(super) span: Span,
}

#[derive(Clone, Copy)]
pub(super) enum NetNode {
    Place(usize),
    Transition(usize),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ArcKind {
    Normal,
    Inhibitor,
}

pub(super) struct ImportedModel<'a> {
    /// Its first places and transitions are those of the file, in their order.
    pub(super) model: Model,
    pub(super) symbols: ForeignNames,
    pub(super) options: &'a ReadOptions,
    /// Gives names to parameters, places and measures.
    pub(super) values: Namer,
    pub(super) transitions: Namer,
    pub(super) ends: FxHashMap<String, NetNode>,
    pub(super) origin: &'a str,
    pub(super) tool: Tool,
    /// The coloured transition that is being unfolded, which notes name once for all its bindings.
    pub(super) unfolding: Option<String>,
    size: usize,
    /// Where the arc of a transition, a place and a direction stands in its list.
    arcs: FxHashMap<(usize, usize, bool), usize>,
}

/// The place and the transition of an arc, and whether it leads to the transition.
pub(super) fn joined(ends: &FxHashMap<String, NetNode>, from: &str, to: &str) -> Result<(usize, usize, bool)> {
    let end = |id: &str| {
        ends.get(id).copied().ok_or_else(|| {
            Error::invalid(format!("an arc ends at `{}`, which is no place or transition", id.escape_debug()))
        })
    };
    match (end(from)?, end(to)?) {
        (NetNode::Place(place), NetNode::Transition(transition)) => Ok((place, transition, true)),
        (NetNode::Transition(transition), NetNode::Place(place)) => Ok((place, transition, false)),
        _ => Err(Error::invalid("an arc must join a place and a transition")),
    }
}

impl<'a> ImportedModel<'a> {
    /// `others` are the names of the definitions that will follow.
    pub(super) fn new(
        origin: &'a str,
        tool: Tool,
        options: &'a ReadOptions,
        [places, transitions]: [Vec<NodeLabel>; 2],
        others: &[&str],
    ) -> Result<Self> {
        let names = |labels: &[NodeLabel], others: &[&str]| {
            Namer::new(Alphabet::STPN, labels.iter().map(|label| label.name.as_str()).chain(others.iter().copied()))
        };
        let mut imported = Self {
            model: Model::new().semantics(if tool == Tool::Oris { Semantics::Oris } else { Semantics::Atomic }),
            symbols: ForeignNames::default(),
            options,
            values: names(&places, others),
            transitions: names(&transitions, &[]),
            ends: FxHashMap::default(),
            origin,
            tool,
            unfolding: None,
            size: 0,
            arcs: FxHashMap::default(),
        };
        places.iter().try_for_each(|label| imported.add_place(label).map(drop))?;
        // PIPE's expressions have the ids of places.
        for (label, (name, _)) in places.iter().zip(&imported.model.places).filter(|_| tool == Tool::Pnml) {
            imported.symbols.places.insert(plain(&label.id), name.text.clone());
        }
        transitions.iter().try_for_each(|label| imported.add_transition(label).map(drop))?;
        Ok(imported)
    }

    /// Adds an empty place, and gives its position.
    pub(super) fn add_place(&mut self, label: &NodeLabel) -> Result<usize> {
        let (index, text) = (self.model.places.len(), self.values.claim(&label.name));
        self.symbols.places.entry(plain(&label.name)).or_insert_with(|| text.clone());
        self.model.places.push((Name::new(text, label.span.clone()), 0.into()));
        self.register(label, NetNode::Place(index)).map(|()| index)
    }

    /// Adds an immediate transition without arcs, and gives its position.
    pub(super) fn add_transition(&mut self, label: &NodeLabel) -> Result<usize> {
        let (index, text) = (self.model.transitions.len(), self.transitions.claim(&label.name));
        self.symbols.transitions.entry(plain(&label.name)).or_insert_with(|| text.clone());
        let name = Name::new(text, label.span.clone());
        self.model.transitions.push(Transition { name, ..Transition::new("", Delay::imm()) });
        self.register(label, NetNode::Transition(index)).map(|()| index)
    }

    /// Defines the name of a coloured node as the sum of its members, and gives that name as it is in the model.
    pub(super) fn add_total(&mut self, label: &NodeLabel, members: impl IntoIterator<Item = Name>) -> String {
        let text = self.values.claim(&label.name);
        let total = members.into_iter().map(Expr::from).reduce(|left, right| left + right).unwrap_or(0.into());
        self.model.definitions.push((Name::new(text.clone(), label.span.clone()), total));
        text
    }

    fn register(&mut self, label: &NodeLabel, end: NetNode) -> Result<()> {
        let twice = || Error::invalid(format!("two nodes are called `{}`", label.id.escape_debug())).at(&label.span);
        self.ends.insert(label.id.clone(), end).map_or(Ok(()), |_| Err(twice()))
    }

    pub(super) fn name(&self, transition: usize) -> &str {
        &self.model.transitions[transition].name.text
    }

    /// The name of the transition in the file, which all its bindings share.
    pub(super) fn written_name(&self, transition: usize) -> &str {
        self.unfolding.as_deref().unwrap_or(self.name(transition))
    }

    /// Adds a note, unless it has been made.
    pub(super) fn note(&self, text: String) {
        self.symbols.note(text);
    }

    /// Counts nodes that are added to the expressions of the model, and fails if there are too many.
    pub(super) fn spend(&mut self, size: usize) -> Result<()> {
        self.size += size;
        let error =
            || Error::limit(format!("written out, the expressions of the net have more than {MAX_TOTAL_SIZE} parts"));
        if self.size <= MAX_TOTAL_SIZE { Ok(()) } else { Err(error().with_help("simplify them or their definitions")) }
    }

    /// Reads a text by a rule of the tool's grammar. Errors cite it as `what`.
    pub(super) fn read<T>(
        &self,
        what: &str,
        text: &str,
        syntax: Syntax,
        rule: impl FnOnce(Grammar<'_>, &mut Cursor) -> Result<T>,
    ) -> Result<T> {
        let grammar = Grammar { tool: self.tool, syntax, symbols: &self.symbols, stop: None };
        let is_called =
            |function: &&str| text.match_indices(function).any(|(at, _)| !text[..at].ends_with(is_word_character));
        if self.tool == Tool::GreatSpn && EXTERNAL_FUNCTIONS.iter().any(is_called) {
            return Err(Error::invalid(format!(
                "{what} is the external function `{}`, whose code is not in the file",
                text.escape_debug()
            ))
            .with_help("write its formula in its place"));
        }
        let language = if self.symbols.colours.is_some() { Language::Coloured } else { Language::Foreign };
        Cursor::read(&format!("{}, {what}", self.origin), text, language, self.options, |cursor| rule(grammar, cursor))
    }

    pub(super) fn parse(&mut self, what: &str, text: &str, syntax: Syntax) -> Result<ForeignExpr> {
        let value = self.read(what, text, syntax, |grammar, cursor| grammar.statement(cursor))?;
        self.spend(value.properties.size)?;
        Ok(value)
    }

    /// A property of a transition, such as its rate.
    pub(super) fn property(&mut self, transition: usize, what: &str, text: &str) -> Result<ForeignExpr> {
        self.parse(&format!("the {what} of `{}`", self.name(transition)), text, Syntax::Marking)
    }

    pub(super) fn set_marking(&mut self, place: usize, text: Option<&str>) -> Result<()> {
        let what = format!("the marking of `{}`", self.model.places[place].0.text);
        self.model.places[place].1 = self.parse(&what, text.unwrap_or("0"), Syntax::Marking)?.into_whole();
        Ok(())
    }

    pub(super) fn set_guard(&mut self, transition: usize, text: Option<&str>) -> Result<()> {
        let guard = self.property(transition, "guard", text.unwrap_or("1"))?.real;
        if !guard.is(1) {
            self.model.transitions[transition].require(guard);
        }
        Ok(())
    }

    /// Adds an arc whose multiplicity is 1 unless it has a text.
    pub(super) fn connect(&mut self, from: &str, to: &str, kind: ArcKind, multiplicity: Option<&str>) -> Result<()> {
        self.add_written_arc(joined(&self.ends, from, to)?, kind, multiplicity.unwrap_or("1"))
    }

    pub(super) fn add_written_arc(
        &mut self,
        ends: (usize, usize, bool),
        kind: ArcKind,
        multiplicity: &str,
    ) -> Result<()> {
        let what = format!("arc at `{}`", self.model.places[ends.0].0.text);
        let count = self.property(ends.1, &what, multiplicity)?;
        self.add_arc(ends, kind, self.truncated(count))
    }

    /// TimeNET and PIPE drop the fraction of a multiplicity.
    fn truncated(&self, count: ForeignExpr) -> Expr {
        let may_be_fractional = count.real.any(&mut |node| match node {
            ExprNode::Number(value) => !value.is_integer(),
            ExprNode::Name(name) => self.model.parameters.iter().any(|own| own.0.text == *name),
            ExprNode::Chain(_, rest) => rest.iter().any(|link| matches!(link.0, Operator::Divide | Operator::Power)),
            _ => false,
        });
        let is_rounded =
            matches!(&count.real.node, ExprNode::Call { function, .. } if ["floor", "ceil"].contains(&&*function.text));
        match self.tool {
            Tool::TimeNet | Tool::Pnml if may_be_fractional && !is_rounded => {
                Expr { span: count.real.span.clone(), ..Expr::call("floor", [count.real]) }
            }
            _ => count.into_whole(),
        }
    }

    pub(super) fn add_arc(&mut self, ends: (usize, usize, bool), kind: ArcKind, count: Expr) -> Result<()> {
        let (place, transition) = (&self.model.places[ends.0].0, &mut self.model.transitions[ends.1]);
        let list = match (kind, ends.2) {
            (ArcKind::Inhibitor, true) => {
                transition.require(below(&place.text, count));
                return Ok(());
            }
            (ArcKind::Inhibitor, false) => {
                return Err(Error::invalid("an inhibitor arc must lead from a place to a transition"));
            }
            (_, true) => &mut transition.inputs,
            (_, false) => &mut transition.outputs,
        };
        let position = *self.arcs.entry(ends).or_insert(list.len());
        match list.get_mut(position) {
            Some(_) if self.tool == Tool::Oris => {
                return Err(super::unsupported("a second arc between the same two nodes"));
            }
            Some((_, earlier)) => *earlier = std::mem::replace(earlier, 0.into()) + count,
            None => list.push((place.clone(), count)),
        }
        Ok(())
    }

    /// The multiplicity of an arc, if there is one.
    pub(super) fn arc(&self, ends: (usize, usize, bool)) -> Option<&Expr> {
        let transition = &self.model.transitions[ends.1];
        Some(&(if ends.2 { &transition.inputs } else { &transition.outputs })[*self.arcs.get(&ends)?].1)
    }

    pub(super) fn finish(mut self) -> Model {
        // An open parameter that nothing uses, such as the time of a transient study, needs no value.
        let used = RefCell::new(FxHashSet::default());
        self.model.substitute(&|name, _| {
            used.borrow_mut().insert(name.to_owned());
            None
        });
        self.model
            .parameters
            .retain(|(name, value)| !matches!(value.node, ExprNode::Unset) || used.borrow().contains(&name.text));
        if matches!(self.tool, Tool::TimeNet | Tool::Pnml) {
            self.note_doubtful_timers();
        }
        self.model.notes.extend(self.symbols.notes.take());
        self.model.notes.extend([&self.values, &self.transitions].into_iter().filter_map(Namer::note));
        self.model
    }
}
