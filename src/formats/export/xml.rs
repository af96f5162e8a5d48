//! Writing indented XML, and placing the nodes of a net on a page.

use std::collections::VecDeque;

use crate::net::Net;

pub(super) type Attributes = Vec<(&'static str, String)>;

pub(super) struct Xml {
    text: String,
    open: Vec<&'static str>,
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

impl Xml {
    pub(super) fn new() -> Self {
        Self { text: "<?xml version=\"1.0\" encoding=\"UTF-8\" standalone=\"no\"?>\n".to_owned(), open: Vec::new() }
    }

    fn tag(&mut self, name: &str, attributes: &[(&str, &str)], end: &str) -> &mut Self {
        let attributes: String =
            attributes.iter().map(|(key, value)| format!(" {key}=\"{}\"", escaped(value))).collect();
        self.text += &format!("{}<{name}{attributes}{end}\n", "  ".repeat(self.open.len()));
        self
    }

    pub(super) fn empty(&mut self, name: &str, attributes: &[(&str, &str)]) -> &mut Self {
        self.tag(name, attributes, "/>")
    }

    pub(super) fn open(&mut self, name: &'static str, attributes: &[(&str, &str)]) -> &mut Self {
        self.tag(name, attributes, ">").open.push(name);
        self
    }

    pub(super) fn text(&mut self, text: &str) -> &mut Self {
        self.text += &escaped(text);
        self
    }

    pub(super) fn close(&mut self) -> &mut Self {
        let name = self.open.pop().unwrap_or_default();
        self.tag(&format!("/{name}"), &[], ">")
    }

    pub(super) fn finish(mut self) -> String {
        while !self.open.is_empty() {
            self.close();
        }
        self.text
    }
}

/// A column and a row for each place and then each transition. Tokens flow to the right from where they start.
pub(super) fn layout(net: &Net) -> Vec<(usize, usize)> {
    let places = net.places.len();
    let mut next = vec![Vec::new(); places + net.rules.len()];
    for (index, rule) in net.rules.iter().enumerate() {
        rule.enabling_places().into_iter().for_each(|place| next[place].push(places + index));
        next[places + index].extend(rule.outputs.iter().chain(&rule.updates).map(|arc| arc.0));
    }
    let (mut spots, mut heights) = (vec![None; next.len()], Vec::new());
    for root in (0..places).filter(|place| net.initial[*place] > 0).chain(0..next.len()) {
        let mut pending = VecDeque::from([(root, usize::from(root >= places))]);
        while let Some((node, column)) = pending.pop_front() {
            if spots[node].is_none() {
                heights.resize(heights.len().max(column + 1), 0);
                spots[node] = Some((column, heights[column]));
                heights[column] += 1;
                pending.extend(next[node].iter().map(|other| (*other, column + 1)));
            }
        }
    }
    spots.into_iter().flatten().collect()
}
