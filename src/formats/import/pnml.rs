//! The structure of a PNML net. PNML has no standard for time, so each tool's reader adds that.

use indexmap::IndexSet;

use super::definitions::{self, Definition};
use super::model::{ArcKind, ImportedModel, NodeLabel, joined};
use super::xml::Element;
use super::{Tool, chosen, coloured, unsupported};
use crate::formats::text::plain;
use crate::formats::{Dialect, ReadOptions};
use crate::net::{Expr, MAX_MEMBERS, Name};
use crate::{Error, Result};

/// The elements of a net, with its pages merged.
pub(super) struct PnmlNet<'a> {
    pub(super) net: Element<'a>,
    elements: Vec<Element<'a>>,
    pub(super) options: &'a ReadOptions,
}

/// When an arc of the type `inhibitor` inhibits.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Inhibitors {
    /// Its weight is ignored, as in PIPE 5.
    AnyToken,
    /// From as many tokens as its weight.
    Weighted,
}

/// The text of a label, such as `<rate><value>2</value></rate>`.
pub(super) fn annotation<'a>(node: Element<'a>, tag: &'a str) -> Option<&'a str> {
    let label = node.child(tag)?;
    ["text", "value"].into_iter().find_map(|inner| label.child(inner)?.text()).or(label.get("value")).or(label.text())
}

pub(super) fn arc_type(arc: Element<'_>) -> &str {
    annotation(arc, "type").or(annotation(arc, "arctype")).or(arc.get("type")).unwrap_or("normal")
}

/// The net of a PNML file that the options choose.
pub(super) fn document<'a>(root: Element<'a>, options: &'a ReadOptions) -> Result<PnmlNet<'a>> {
    let name = |net: Element<'_>| {
        let names = [net.get("id"), annotation(net, "name")].into_iter().flatten();
        names.clone().find(|name| Some(*name) == options.net.as_deref()).or(names.last()).unwrap_or_default().to_owned()
    };
    let nets = root.flattened(&["module"]).into_iter().filter(|child| child.tag() == "net");
    let net = chosen(nets.map(|net| (name(net), net)).collect(), options)?;
    let document = PnmlNet { net, elements: net.flattened(&["page"]), options };
    let labels = document.elements.iter().flat_map(|element| element.children().chain([*element]));
    let colour =
        labels.into_iter().find(|label| ["hlinitialMarking", "hlinscription", "declaration"].contains(&label.tag()));
    colour.map_or(Ok(()), |label| label.locate(Err(coloured(format!("a `<{}>`", label.tag())))))?;
    Ok(document)
}

impl<'a> PnmlNet<'a> {
    pub(super) fn all(&self, tag: &'a str) -> impl Iterator<Item = Element<'a>> {
        self.elements.iter().copied().filter(move |element| element.tag() == tag)
    }

    /// The classes of tokens that a marking or an arc uses.
    fn token_classes(&self) -> IndexSet<&'a str> {
        let markings = self.all("place").map(|place| annotation(place, "initialMarking"));
        let texts = markings.chain(self.all("arc").map(|arc| annotation(arc, "inscription")));
        texts.flatten().flat_map(by_class).flatten().map(|entry| entry.0).collect()
    }

    /// The net with its markings and arcs. With several classes of tokens, each place becomes one for each class.
    pub(super) fn imported(&self, inhibitors: Inhibitors) -> Result<ImportedModel<'a>> {
        let labels = |tag| {
            self.all(tag)
                .map(|node| Ok(node.label(node.need("id")?, annotation(node, "name"))))
                .collect::<Result<Vec<_>>>()
        };
        let definition = |node: Element<'a>| {
            let name = node.get("name").map_or_else(|| node.need("id"), Ok)?;
            Ok(Definition { name, text: node.get("expression"), is_whole: false, span: node.span() })
        };
        let constants = self.all("definition").map(definition).collect::<Result<Vec<_>>>()?;
        let (classes, places) = (TokenClasses(self.token_classes()), labels("place")?);
        if classes.0.len() > 1 && classes.0.len() * places.len() > MAX_MEMBERS {
            return Err(Error::limit(format!(
                "with its classes of tokens, the net has more than {MAX_MEMBERS} places"
            )));
        }
        let nodes = [places.iter().flat_map(|place| classes.members(place)).collect(), labels("transition")?];
        let mut imported =
            ImportedModel::new(self.net.origin(), Tool::Pnml, self.options, nodes, &definitions::names(&constants))?;
        let totals: Vec<String> =
            places.iter().enumerate().map(|(index, place)| classes.add_total(&mut imported, index, place)).collect();
        self.resolve_references(&mut imported)?;
        for (place, name) in self.all("place").zip(&totals) {
            let text = annotation(place, "capacity")
                .map_or("0", |text| by_class(text).map_or(text, |own| own.first().map_or("0", |own| own.1)));
            let capacity = place.locate(self.options.literals.decimal(text))?;
            imported.symbols.capacities.extend(capacity.is_positive().then(|| (name.clone(), capacity)));
        }
        imported.define(&constants)?;
        for (index, place) in self.all("place").enumerate() {
            for (class, text) in place.locate(classes.counts(annotation(place, "initialMarking").unwrap_or("0")))? {
                imported.set_marking(index * classes.width() + class, Some(text))?;
            }
        }
        let (mut resets, blocks_when_empty) = (Vec::new(), self.is_pipes());
        for arc in self.all("arc") {
            let (from, to) = (arc.need("source")?, arc.need("target")?);
            let (first, transition, is_input) = arc.locate(joined(&imported.ends, from, to))?;
            let counts = arc.locate(classes.counts(annotation(arc, "inscription").unwrap_or("1")))?;
            let connect = |imported: &mut ImportedModel<'_>, kind| {
                counts.iter().try_for_each(|(class, text)| {
                    imported.add_written_arc((first + class, transition, is_input), kind, text)
                })
            };
            let weight =
                counts.iter().map(|count| count.1).find(|weight| *weight != "1").or(counts.is_empty().then_some("0"));
            let (is_pipes, name) =
                (inhibitors == Inhibitors::AnyToken, format!("`{}` to `{}`", from.escape_debug(), to.escape_debug()));
            arc.locate(match arc_type(arc) {
                "normal" => {
                    let takes_tokens = counts.iter().any(|count| count.1.parse::<u64>().is_ok_and(|count| count > 0));
                    if is_input && !takes_tokens && blocks_when_empty {
                        // In PIPE, an empty place blocks even an arc that would take nothing.
                        let total = Expr::from(totals[first / classes.width()].as_str());
                        imported.model.transitions[transition].require(total.greater_than(0));
                    }
                    connect(&mut imported, ArcKind::Normal)
                }
                "inhibitor" if is_pipes && self.options.dialect != Some(Dialect::Pipe4) => {
                    if weight.is_some() || classes.width() > 1 {
                        imported.note(format!(
                            "the arc from {name} inhibits on any token, as in PIPE 5; `Dialect::Pipe4` heeds its weight"
                        ));
                    }
                    let inhibit = |class| {
                        imported.add_written_arc((first + class, transition, is_input), ArcKind::Inhibitor, "1")
                    };
                    (0..classes.width()).try_for_each(inhibit)
                }
                kind @ ("inhibitor" | "inhibition") => {
                    if kind == "inhibitor" && is_pipes && (weight.is_some() || classes.width() > 1) {
                        imported.note(
                            "it is assumed that in PIPE 4 an arc inhibits from as many tokens as its weight".to_owned(),
                        );
                    }
                    connect(&mut imported, ArcKind::Inhibitor)
                }
                "reset" if arc.child("arctype").is_some() && classes.width() == 1 => {
                    resets.push((first, transition));
                    Ok(())
                }
                other => Err(unsupported(format!("the arc type `{}`", other.escape_debug()))),
            })?;
        }
        // A reset empties its place before the outputs arrive.
        for (place, transition) in resets {
            let tokens = imported.arc((place, transition, false)).cloned().unwrap_or(Expr::from(0));
            let place = imported.model.places[place].0.clone();
            imported.model.transitions[transition].updates.push((place, tokens));
        }
        Ok(imported)
    }

    /// Whether the file has an element that only PIPE writes.
    pub(super) fn is_pipes(&self) -> bool {
        let has = |tag: &'static str| self.all("transition").any(|node| node.child(tag).is_some());
        self.all("token").next().is_some() || has("orientation") || has("infiniteServer")
    }

    /// Gives each node that stands for one on another page its meaning.
    fn resolve_references(&self, imported: &mut ImportedModel<'_>) -> Result<()> {
        let nodes = self.all("referencePlace").chain(self.all("referenceTransition"));
        let targets = nodes
            .map(|node| Ok((node.need("id")?, node.need("ref")?)))
            .collect::<Result<indexmap::IndexMap<_, _>>>()?;
        for start in targets.keys() {
            let mut path = vec![*start];
            let end = loop {
                let last = path[path.len() - 1];
                match (imported.ends.get(last), targets.get(last)) {
                    (Some(end), _) => break *end,
                    (None, Some(next)) if path.len() <= targets.len() => path.push(next),
                    _ => {
                        return Err(Error::invalid(format!(
                            "the reference `{}` leads to no node",
                            start.escape_debug()
                        )));
                    }
                }
            };
            imported.ends.extend(path.into_iter().map(|id| (id.to_owned(), end)));
        }
        Ok(())
    }
}

/// The entries of `Red,2,Blue,#(p)` other than 0, or `None` for a plain count.
fn by_class(text: &str) -> Option<Vec<(&str, &str)>> {
    let mut depth = 0;
    let separates = |c: char| {
        depth += isize::from(c == '(') - isize::from(c == ')');
        c == ',' && depth == 0
    };
    let fields: Vec<&str> = text.split(separates).map(str::trim).collect();
    let (pairs, []) = fields.as_chunks::<2>() else { return None };
    let entries = pairs.iter().filter(|[_, count]| *count != "0").map(|[class, count]| (*class, *count));
    pairs.iter().all(|[class, _]| class.parse::<f64>().is_err()).then(|| entries.collect())
}

/// The classes of tokens in a net of PIPE. With one or none, the net is plain.
struct TokenClasses<'a>(IndexSet<&'a str>);

impl TokenClasses<'_> {
    /// How many places stand for each of the file.
    fn width(&self) -> usize {
        self.0.len().max(1)
    }

    /// The id of the first is that of the place, so that an arc finds them.
    fn members(&self, place: &NodeLabel) -> Vec<NodeLabel> {
        let member = |(index, class): (usize, &&str)| NodeLabel {
            id: if index == 0 { place.id.clone() } else { format!("{},{class}", place.id) },
            name: format!("{}_{class}", place.name),
            span: place.span.clone(),
        };
        if self.width() == 1 { vec![place.clone()] } else { self.0.iter().enumerate().map(member).collect() }
    }

    /// Makes `#(place)` and `#(place, class)` readable, and gives the name of the former.
    fn add_total(&self, imported: &mut ImportedModel<'_>, index: usize, place: &NodeLabel) -> String {
        let members: Vec<Name> =
            imported.model.places[index * self.width()..][..self.width()].iter().map(|own| own.0.clone()).collect();
        let total =
            if self.width() == 1 { members[0].text.clone() } else { imported.add_total(place, members.clone()) };
        for key in [&place.name, &place.id].map(|key| plain(key)) {
            let classes =
                self.0.iter().zip(&members).map(|(class, member)| (format!("{key},{class}"), member.text.clone()));
            imported.symbols.places.extend(classes.chain((self.width() > 1).then(|| (key.clone(), total.clone()))));
        }
        total
    }

    /// The position of each class that a marking or an inscription has, with its count.
    fn counts<'t>(&self, text: &'t str) -> Result<Vec<(usize, &'t str)>> {
        let entries = match by_class(text) {
            Some(entries) => entries,
            None if text == "0" => Vec::new(),
            None => vec![("Default", text)],
        };
        let position = |class: &str| self.0.get_index_of(class).or((self.width() == 1).then_some(0));
        let unknown = || Error::invalid("the net has several classes of tokens, but this count names none");
        entries.into_iter().map(|(class, count)| Ok((position(class).ok_or_else(unknown)?, count))).collect()
    }
}
