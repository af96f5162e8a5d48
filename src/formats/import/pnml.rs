//! The structure of a PNML net. PNML has no standard for time, so each tool's reader adds that.

use super::definitions::{self, Definition};
use super::model::{ArcKind, ImportedModel};
use super::xml::Element;
use super::{Tool, chosen, coloured, unsupported};
use crate::formats::{Dialect, ReadOptions};
use crate::net::Expr;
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

    /// The net with its markings and arcs.
    pub(super) fn imported(&self, inhibitors: Inhibitors) -> Result<ImportedModel<'a>> {
        let labels = |tag| {
            self.all(tag).map(|node| Ok(node.label(node.need("id")?, annotation(node, "name")))).collect::<Result<_>>()
        };
        let definition = |node: Element<'a>| {
            let name = node.get("name").map_or_else(|| node.need("id"), Ok)?;
            Ok(Definition { name, text: node.get("expression"), is_whole: false, span: node.span() })
        };
        let constants = self.all("definition").map(definition).collect::<Result<Vec<_>>>()?;
        let nodes = [labels("place")?, labels("transition")?];
        let mut imported =
            ImportedModel::new(self.net.origin(), Tool::Pnml, self.options, nodes, &definitions::names(&constants))?;
        self.resolve_references(&mut imported)?;
        let mut counts = TokenClasses::default();
        for (index, place) in self.all("place").enumerate() {
            let text = place.locate(TokenClasses::default().of(annotation(place, "capacity")))?.unwrap_or("0");
            let capacity = place.locate(self.options.literals.decimal(text))?;
            let name = imported.model.places[index].0.text.clone();
            imported.symbols.capacities.extend(capacity.is_positive().then_some((name, capacity)));
        }
        imported.define(&constants)?;
        for (index, place) in self.all("place").enumerate() {
            imported.set_marking(index, place.locate(counts.of(annotation(place, "initialMarking")))?)?;
        }
        let mut resets = Vec::new();
        for arc in self.all("arc") {
            let (from, to) = (arc.need("source")?, arc.need("target")?);
            let count = arc.locate(counts.of(annotation(arc, "inscription")))?;
            arc.locate(match arc_type(arc) {
                "normal" => imported.connect(from, to, ArcKind::Normal, count),
                "inhibitor" if inhibitors == Inhibitors::AnyToken && self.options.dialect != Some(Dialect::Pipe4) => {
                    if let Some(weight) = count.filter(|weight| *weight != "1") {
                        let (arc, weight) = (format!("`{from}` to `{to}`"), weight.escape_debug());
                        imported.note(format!("the arc from {} inhibits on any token, as in PIPE 5; `Dialect::Pipe4` heeds its weight {weight}", arc.escape_debug()));
                    }
                    imported.connect(from, to, ArcKind::Inhibitor, None)
                }
                "inhibitor" | "inhibition" => imported.connect(from, to, ArcKind::Inhibitor, count),
                "reset" if arc.child("arctype").is_some() => imported.joined(from, to).map(|ends| resets.push(ends)),
                other => Err(unsupported(format!("the arc type `{}`", other.escape_debug()))),
            })?;
        }
        // A reset empties its place before the outputs arrive.
        for (place, transition, _) in resets {
            let tokens = imported.arc((place, transition, false)).cloned().unwrap_or(Expr::from(0));
            let place = imported.model.places[place].0.clone();
            imported.model.transitions[transition].updates.push((place, tokens));
        }
        Ok(imported)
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

/// Reads `3` and `Default,3`, and remembers the one class of tokens that a net without colours may use.
#[derive(Default)]
struct TokenClasses<'a>(Option<&'a str>);

impl<'a> TokenClasses<'a> {
    fn of(&mut self, text: Option<&'a str>) -> Result<Option<&'a str>> {
        let Some(text) = text else { return Ok(None) };
        let mut depth = 0;
        let separates = |c: char| {
            depth += isize::from(c == '(') - isize::from(c == ')');
            c == ',' && depth == 0
        };
        let fields: Vec<&str> = text.split(separates).map(str::trim).collect();
        let (pairs, []) = fields.as_chunks::<2>() else { return Ok(Some(text)) };
        if pairs.iter().any(|[class, _]| class.parse::<f64>().is_ok()) {
            return Ok(Some(text));
        }
        let mut count = "0";
        for [class, own] in pairs.iter().filter(|[_, own]| *own != "0") {
            let first = *self.0.get_or_insert(class);
            if first != *class {
                return Err(coloured(format!(
                    "the token classes `{}` and `{}`",
                    first.escape_debug(),
                    class.escape_debug()
                )));
            }
            count = own;
        }
        Ok(Some(count))
    }
}
