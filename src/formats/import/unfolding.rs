//! Unfolds a coloured net of GreatSPN: a place for each tuple of a domain, and a transition for each binding.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::colours::{ColourClass, ColourSyntax, Colours, Domain};
use super::expression::{Syntax, unknown};
use super::model::{ArcKind, ImportedModel, NodeLabel};
use super::multisets::{Multiset, MultisetReader};
use crate::error::{IndexValues, Span};
use crate::formats::cursor::Cursor;
use crate::formats::lexer::is_word_character;
use crate::formats::text::plain;
use crate::net::{Expr, ExprNode, MAX_MEMBERS, Model, Name, Unfolding};
use crate::{Error, Result};

/// The most bindings that are tried for all transitions together.
const MAX_BINDINGS: usize = 1_000_000;

/// A class or a product of classes, in the words of a `.PNPRO`.
pub(super) struct ClassDeclaration {
    pub(super) name: String,
    pub(super) definition: String,
    pub(super) span: Span,
}

pub(super) struct ColouredPlace {
    pub(super) label: NodeLabel,
    /// Names of classes or products, separated by commas. A plain place has none.
    pub(super) domain: Option<String>,
    pub(super) marking: Option<String>,
}

pub(super) struct ColouredArc {
    pub(super) place: usize,
    pub(super) is_input: bool,
    pub(super) kind: ArcKind,
    pub(super) text: String,
    pub(super) span: Span,
}

pub(super) struct ColouredTransition {
    pub(super) label: NodeLabel,
    pub(super) guard: Option<String>,
    pub(super) arcs: Vec<ColouredArc>,
}

pub(super) struct ColouredNet {
    pub(super) syntax: ColourSyntax,
    pub(super) classes: Vec<ClassDeclaration>,
    /// Each variable with the name of its class. A `.net` declares none.
    pub(super) variables: Vec<(NodeLabel, String)>,
    pub(super) multisets: FxHashMap<String, String>,
    pub(super) places: Vec<ColouredPlace>,
    pub(super) transitions: Vec<ColouredTransition>,
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c| !is_word_character(c)).filter(|word| !word.is_empty())
}

fn too_large(limit: usize, things: &str, span: &Span) -> Error {
    Error::limit(format!("unfolded, the net has more than {limit} {things}"))
        .with_help("make its colour classes smaller")
        .at(span)
}

impl ImportedModel<'_> {
    /// The model of a coloured net before it is unfolded, which has only the parameters. Those without a value are kept if
    /// one of the `texts` names them.
    pub(super) fn folded<'t>(
        self,
        texts: impl Iterator<Item = &'t str>,
        unfold: impl Fn(&Model) -> Result<Model> + Send + Sync + UnwindSafe + RefUnwindSafe + 'static,
    ) -> Model {
        let (named, mut model) = (IndexSet::<_>::from_iter(texts.flat_map(words)), self.model);
        model
            .parameters
            .retain(|(name, value)| !matches!(value.node, ExprNode::Unset) || named.contains(name.text.as_str()));
        Model { unfolding: Some(Unfolding(Arc::new(unfold))), ..model }
    }

    /// Adds the nodes and the arcs, for the parameters that `values` has. `set_timing` is given each new transition and the
    /// position of the coloured one, while the binding holds.
    pub(super) fn unfold(
        &mut self,
        net: ColouredNet,
        values: &Model,
        mut set_timing: impl FnMut(&mut Self, usize, usize) -> Result<()>,
    ) -> Result<()> {
        self.model.parameters.clone_from(&values.parameters);
        let mut colours = Colours {
            syntax: net.syntax,
            classes: Vec::new(),
            variables: FxHashMap::default(),
            multisets: net.multisets,
            places: FxHashMap::default(),
            binding: Vec::new(),
            element: RefCell::default(),
            has_left_class: Cell::new(false),
            constants: RefCell::new(values.parameter_values()?.0),
        };
        let domains = self.domains(&net.classes, &mut colours)?;
        let domain = |names: &str, span: &Span| {
            let one = |name: &str| {
                domains.get(name).cloned().ok_or_else(|| unknown("colour class", name, domains.keys()).at(span))
            };
            names.split(',').map(|name| one(name.trim())).collect::<Result<Vec<_>>>().map(|parts| parts.concat())
        };
        for (label, class) in &net.variables {
            let [class] = domain(class, &label.span)?[..] else {
                return Err(Error::invalid("a variable ranges over one class, not over a product").at(&label.span));
            };
            colours.variables.insert(plain(&label.name), class);
        }
        let mut places = Vec::new();
        for place in &net.places {
            let domain = place.domain.as_ref().map_or(Ok(Domain::new()), |names| domain(names, &place.label.span))?;
            places.push((self.model.places.len(), domain.clone()));
            self.add_members(place, domain, &mut colours)?;
        }
        self.symbols.colours = Some(colours);
        for (place, (first, domain)) in net.places.iter().zip(&places) {
            let Some(text) = &place.marking else { continue };
            for (number, count) in
                self.multiset(&format!("the marking of `{}`", place.label.name.escape_debug()), text, domain)?
            {
                self.model.places[first + number].1 = count;
            }
        }
        let mut tried = 0;
        for (position, transition) in net.transitions.iter().enumerate() {
            self.unfolding = Some(transition.label.name.escape_debug().to_string());
            let unfolded = self
                .unfold_transition(transition, &places, &mut tried, &mut |own, index| set_timing(own, index, position));
            unfolded.map_err(|error| error.at(&transition.label.span))?;
        }
        self.unfolding = None;
        self.colours().binding.clear();
        self.model.deciding = self.colours().constants.get_mut().deciding.drain(..).collect();
        Ok(())
    }

    fn colours(&mut self) -> &mut Colours {
        self.symbols.colours.as_mut().expect("the classes are declared before anything is unfolded")
    }

    /// Adds the simple classes, and gives the domain that each declaration names.
    fn domains(&self, declarations: &[ClassDeclaration], colours: &mut Colours) -> Result<FxHashMap<String, Domain>> {
        let mut domains = FxHashMap::default();
        let (simple, products): (Vec<_>, Vec<_>) = declarations.iter().partition(|own| own.definition.contains('{'));
        for ClassDeclaration { name, definition, span } in simple {
            let what = format!("the colour class `{}`", name.escape_debug());
            let class = self.read(&what, definition, Syntax::Marking, |grammar, cursor| {
                class(plain(name), cursor, |cursor| {
                    let bound = grammar.expression(cursor)?.into_whole();
                    let value = colours.constants.borrow_mut().constant(&bound, &IndexValues::default())?;
                    value.to_i64().ok_or_else(|| {
                        Error::invalid(format!("a bound must be whole, but this one is {value}")).at(&bound.span)
                    })
                })
            });
            colours.classes.push(class.map_err(|error| error.at(span))?);
            domains.insert(name.clone(), vec![colours.classes.len() - 1]);
        }
        for ClassDeclaration { name, definition, span } in products {
            let factor = |name: &str| {
                let found = colours.classes.iter().position(|class| class.name == plain(name.trim()));
                found.ok_or_else(|| {
                    unknown("simple colour class", name.trim(), colours.classes.iter().map(|own| &own.name)).at(span)
                })
            };
            domains.insert(name.clone(), definition.split('*').map(factor).collect::<Result<_>>()?);
        }
        Ok(domains)
    }

    fn add_members(&mut self, place: &ColouredPlace, domain: Domain, colours: &mut Colours) -> Result<()> {
        let (label, first) = (&place.label, self.model.places.len());
        if colours.tuples(&domain).saturating_add(first) > MAX_MEMBERS {
            return Err(too_large(MAX_MEMBERS, "places", &label.span));
        }
        for number in 0..colours.tuples(&domain) {
            let name = colours
                .tuple(&domain, number)
                .into_iter()
                .fold(label.name.clone(), |name, own| name + "_" + colours.name(own));
            self.add_place(&NodeLabel { id: format!("place {}", first + number), name, span: label.span.clone() })?;
        }
        if !domain.is_empty() {
            let members: Vec<Name> = self.model.places[first..].iter().map(|own| own.0.clone()).collect();
            colours.places.insert(plain(&label.name), (domain, members.iter().map(|own| own.text.clone()).collect()));
            let total = self.add_total(label, members);
            self.symbols.places.insert(plain(&label.name), total);
        }
        Ok(())
    }

    /// A plain place has a count instead.
    fn multiset(&mut self, what: &str, text: &str, domain: &[usize]) -> Result<Multiset> {
        let Some(colours) = self.symbols.colours.as_ref().filter(|_| !domain.is_empty()) else {
            return Ok(Multiset::from([(0, self.parse(what, text, Syntax::Marking)?.into_whole())]));
        };
        let (multiset, work) = self.read(what, text, Syntax::Marking, |grammar, cursor| {
            let mut reader = MultisetReader { grammar, colours, options: self.options, domain, depth: 0, work: 0 };
            Ok((reader.whole(cursor)?, reader.work))
        })?;
        self.spend(work).map(|()| multiset)
    }

    /// The variables on the arcs, in alphabetical order, with their classes. In a `.net`, the place in a tuple tells those.
    fn variables(&mut self, transition: &ColouredTransition, places: &[(usize, Domain)]) -> BTreeMap<String, usize> {
        let (colours, mut found) = (self.colours(), BTreeMap::new());
        for arc in &transition.arcs {
            let (text, domain) = (plain(&arc.text), &places[arc.place].1);
            found.extend(words(&text).filter_map(|word| Some((word.to_owned(), *colours.variables.get(word)?))));
            if colours.syntax != ColourSyntax::Net {
                continue;
            }
            let text = colours.multisets.get(&text).unwrap_or(&text);
            let outside_guards = text
                .split('[')
                .enumerate()
                .map(|(index, part)| if index == 0 { part } else { part.split_once(']').map_or("", |own| own.1) });
            let tuples =
                outside_guards.flat_map(|part| part.split('<').skip(1)).filter_map(|part| part.split('>').next());
            for (component, &class) in tuples.flat_map(|tuple| tuple.split(',').zip(domain)) {
                let names = words(component).map(|word| word.trim_start_matches(|c: char| c.is_ascii_digit()));
                let is_variable = |name: &&str| !name.is_empty() && colours.named_set(name, class).is_none();
                names.filter(is_variable).for_each(|name| _ = found.entry(name.to_owned()).or_insert(class));
            }
        }
        found
    }

    fn unfold_transition(
        &mut self,
        transition: &ColouredTransition,
        places: &[(usize, Domain)],
        tried: &mut usize,
        set_timing: &mut dyn FnMut(&mut Self, usize) -> Result<()>,
    ) -> Result<()> {
        let (label, variables, mut members) = (&transition.label, self.variables(transition, places), Vec::new());
        let (domain, shown): (Domain, _) =
            (variables.values().copied().collect(), label.name.escape_debug().to_string());
        *tried = tried.saturating_add(self.colours().tuples(&domain));
        if *tried > MAX_BINDINGS {
            return Err(too_large(MAX_BINDINGS, "bindings", &label.span));
        }
        for number in 0..self.colours().tuples(&domain) {
            let colours = self.colours();
            colours.binding = variables.keys().cloned().zip(colours.tuple(&domain, number)).collect();
            colours.has_left_class.set(false);
            let name = colours
                .binding
                .iter()
                .fold(label.name.clone(), |name, own| format!("{name}_{}_{}", own.0, colours.name(own.1)));
            let guard = self.parse(
                &format!("the guard of `{shown}`"),
                transition.guard.as_deref().unwrap_or("True"),
                Syntax::Marking,
            )?;
            let is_constant = !guard.properties.reads_marking;
            if is_constant
                && !variables.is_empty()
                && self.colours().constants.get_mut().decided(&guard.real) == Some(false)
            {
                continue;
            }
            let mut arcs = Vec::new();
            for arc in &transition.arcs {
                let what = format!("an arc of `{}`", name.escape_debug());
                arcs.push(self.multiset(&what, &arc.text, &places[arc.place].1).map_err(|error| error.at(&arc.span))?);
            }
            if self.colours().has_left_class.get() {
                self.note(format!(
                    "`{shown}` steps off the end of a class that is no ring, so those bindings are dropped"
                ));
                continue;
            }
            if self.model.transitions.len() == MAX_MEMBERS {
                return Err(too_large(MAX_MEMBERS, "transitions", &label.span));
            }
            let id = format!("transition {}", self.model.transitions.len());
            let index = self.add_transition(&NodeLabel { id, name, span: label.span.clone() })?;
            members.push(self.model.transitions[index].name.clone());
            if guard.known_truth().is_none() && (!is_constant || variables.is_empty()) {
                self.model.transitions[index].require(guard.real);
            }
            for (arc, multiset) in transition.arcs.iter().zip(arcs) {
                for (number, count) in multiset {
                    self.add_unfolded_arc(
                        (places[arc.place].0 + number, index, arc.is_input),
                        arc.kind,
                        count,
                        places[arc.place].1.is_empty(),
                    )?;
                }
            }
            set_timing(self, index)?;
        }
        if !variables.is_empty() {
            let total = self.add_total(label, members);
            self.symbols.transitions.insert(plain(&label.name), total);
        }
        Ok(())
    }

    /// A colour whose count is 0 does not inhibit, even if only the marking makes it so.
    fn add_unfolded_arc(
        &mut self,
        ends: (usize, usize, bool),
        kind: ArcKind,
        count: Expr,
        is_plain: bool,
    ) -> Result<()> {
        if kind == ArcKind::Normal || is_plain || !ends.2 || count.number().is_some() {
            return self.add_arc(ends, kind, count);
        }
        let place = Expr::from(self.model.places[ends.0].0.clone());
        self.model.transitions[ends.1].require(count.clone().equals(0).or(place.less_than(count)));
        Ok(())
    }
}

/// Reads `circular p{1..N} is Few + {a, b}`. `bound` reads an end of a range.
fn class(name: String, cursor: &mut Cursor, bound: impl Fn(&mut Cursor) -> Result<i64>) -> Result<ColourClass> {
    let mut class = ColourClass { name, colours: IndexSet::new(), is_ring: false, subclasses: Vec::new() };
    while ["circular", "ordered", "enum", "unordered", "agent"].contains(&cursor.peek(0)) {
        class.is_ring |= ["circular", "ordered"].contains(&cursor.peek(0));
        cursor.advance();
    }
    cursor.separated("+", |cursor| {
        let (span, first) = (cursor.span(), class.colours.len());
        let prefix = if cursor.peek(0) == "{" { String::new() } else { cursor.name("a prefix or `{`")?.text };
        cursor.expect("{", "to open the colours")?;
        let names = if [",", "}"].contains(&cursor.peek(1)) {
            let word = |cursor: &mut Cursor| {
                let word =
                    Some(format!("{prefix}{}", cursor.peek(0))).filter(|word| word.chars().all(is_word_character));
                let word = word.ok_or_else(|| cursor.expected("the name of a colour"))?;
                cursor.advance();
                Ok(word)
            };
            cursor.separated(",", word)?
        } else {
            let from = bound(cursor)?;
            cursor.expect("..", "in the range")?;
            let to = bound(cursor)?;
            if to.saturating_sub(from).saturating_add(first as i64) >= MAX_MEMBERS as i64 {
                return Err(too_large(MAX_MEMBERS, "colours in a class", &span));
            }
            (from..=to).map(|number| format!("{prefix}{number}")).collect()
        };
        cursor.expect("}", "to close the colours")?;
        if let Some(twice) = names.into_iter().find_map(|name| class.colours.replace(name)) {
            return Err(Error::invalid(format!("the colour `{twice}` appears twice")).at(&cursor.since(&span)));
        }
        let subclass = if cursor.take("is") { cursor.name("the name of the subclass")?.text } else { " ".to_owned() };
        class.subclasses.push((subclass, first..class.colours.len()));
        Ok(())
    })?;
    Ok(class)
}
