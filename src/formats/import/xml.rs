//! XML elements that know where they stand in their file. Entities are refused, so nothing is fetched or multiplied.

use std::sync::Arc;

use roxmltree::{Document, Node, ParsingOptions};

use super::model::NodeLabel;
use crate::error::{Source, Span};
use crate::{Error, Result};

/// The parser compares the attributes of a tag in pairs, and copies the namespaces in scope.
const MAX_ATTRIBUTES: usize = 500;

#[derive(Clone, Copy)]
pub(super) struct Element<'a> {
    node: Node<'a, 'a>,
    source: &'a Arc<Source>,
}

pub(super) fn with_root<T>(origin: &str, text: &str, read: impl FnOnce(Element<'_>) -> Result<T>) -> Result<T> {
    let text = text.replace("\r\n", "\n").replace('\r', "\n").replace(['\u{a0}', '\u{202f}'], " ");
    let source = Arc::new(Source { name: origin.to_owned(), text: text.trim_end_matches('\u{1a}').to_owned() });
    if let Some(start) = source.text.find("<!ENTITY") {
        return Err(Error::invalid("the file declares an XML entity, and entities are not expanded")
            .with_help("write its text where it is used")
            .at(&Span::new(&source, start..start + "<!ENTITY".len())));
    }
    if source.text.matches("xmlns:").count() > MAX_ATTRIBUTES || source.text.split('<').any(has_too_many_attributes) {
        return Err(Error::limit(format!(
            "{origin} has more than {MAX_ATTRIBUTES} namespaces, or attributes in one tag"
        )));
    }
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    let document = Document::parse_with_options(&source.text, options).map_err(|error| {
        Error::invalid(
            format!("{origin} is not well-formed XML: {}", error.to_string().escape_debug()).replace("\\'", "'"),
        )
    })?;
    read(Element { node: document.root_element(), source: &source })
}

/// Whether the text between one `<` and the next begins with too many attributes.
fn has_too_many_attributes(tag: &str) -> bool {
    let (mut quote, mut count) = (None, 0);
    for byte in tag.bytes() {
        match (quote, byte) {
            (None, b'>') => break,
            (None, b'"' | b'\'') => (quote, count) = (Some(byte), count + 1),
            _ if quote == Some(byte) => quote = None,
            _ => {}
        }
    }
    count > MAX_ATTRIBUTES && !tag.starts_with('!')
}

impl<'a> Element<'a> {
    pub(super) fn tag(self) -> &'a str {
        self.node.tag_name().name()
    }

    pub(super) fn origin(self) -> &'a str {
        &self.source.name
    }

    /// The whole file.
    pub(super) fn source_text(self) -> &'a str {
        &self.source.text
    }

    /// The opening of the tag.
    pub(super) fn span(self) -> Span {
        let start = self.node.range().start;
        let length = self.source.text[start..].find([' ', '\n', '\t', '>', '/']).unwrap_or(0);
        Span::new(self.source, start..start + length)
    }

    /// An attribute that is not blank.
    pub(super) fn get(self, name: &str) -> Option<&'a str> {
        self.node.attribute(name).map(str::trim).filter(|text| !text.is_empty())
    }

    pub(super) fn need(self, name: &str) -> Result<&'a str> {
        self.get(name).ok_or_else(|| Error::invalid(format!("`<{}>` lacks its `{name}`", self.tag())).at(&self.span()))
    }

    /// The text inside, unless it is blank.
    pub(super) fn text(self) -> Option<&'a str> {
        self.node
            .children()
            .filter(Node::is_text)
            .filter_map(|part| part.text())
            .map(str::trim)
            .find(|text| !text.is_empty())
    }

    pub(super) fn children(self) -> impl Iterator<Item = Self> + Clone {
        self.node.children().filter(Node::is_element).map(move |node| Self { node, ..self })
    }

    pub(super) fn all(self, tag: &'a str) -> impl Iterator<Item = Self> + Clone {
        self.children().filter(move |child| child.tag() == tag)
    }

    pub(super) fn child(self, tag: &'a str) -> Option<Self> {
        self.all(tag).next()
    }

    /// The children of the children with this tag.
    pub(super) fn within(self, tag: &'a str) -> impl Iterator<Item = Self> + Clone {
        self.all(tag).flat_map(Self::children)
    }

    /// The elements inside, with any depth of `containers` opened, in the order of the file.
    pub(super) fn flattened(self, containers: &[&str]) -> Vec<Self> {
        let (mut found, mut pending) = (Vec::new(), vec![self.children()]);
        while let Some(level) = pending.last_mut() {
            match level.next() {
                Some(child) if containers.contains(&child.tag()) => pending.push(child.children()),
                Some(child) => found.push(child),
                None => _ = pending.pop(),
            }
        }
        found
    }

    pub(super) fn label(self, id: &str, name: Option<&str>) -> NodeLabel {
        NodeLabel { id: id.to_owned(), name: name.unwrap_or(id).to_owned(), span: self.span() }
    }

    /// Points an error at this element.
    pub(super) fn locate<T>(self, result: Result<T>) -> Result<T> {
        result.map_err(|error| error.at(&self.span()))
    }

    /// The refusal of an element that the reader does not know.
    pub(super) fn unsupported(self) -> Error {
        super::unsupported(format_args!("the element `<{}>`", self.tag())).at(&self.span())
    }
}
