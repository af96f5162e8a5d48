//! Tells from the content of an XML file which tool wrote it.

use super::xml::{self, Element};
use super::{oris, pipe, pnml, pnpro, process_mining, require_one_net, timenet};
use crate::formats::ReadOptions;
use crate::net::Model;
use crate::{Error, Result};

/// Reads an XML file, whose root tells the format.
pub(in crate::formats) fn xml(origin: &str, text: &str, options: &ReadOptions) -> Result<Model> {
    xml::with_root(origin, text, |root| match root.tag() {
        "tpn-editor" => require_one_net(options).and_then(|()| oris::read(root, options)),
        "project" => pnpro::read(root, options),
        "net" => require_one_net(options).and_then(|()| timenet::read(root, options)),
        "pnml" => read_pnml(root, options),
        other => Err(Error::invalid(format!("XML that begins with `<{other}>` is no known model format"))
            .with_help("the formats are those of ORIS, GreatSPN, TimeNET, and PNML")
            .at(&root.span())),
    })
}

fn read_pnml(root: Element<'_>, options: &ReadOptions) -> Result<Model> {
    let document = pnml::document(root, options)?;
    let is_mined = document.all("transition").any(|node| process_mining::properties(node).next().is_some());
    if is_mined { process_mining::read(&document) } else { pipe::read(&document) }
}
