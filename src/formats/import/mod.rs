//! The files of other tools. Each reader fills a [`draft::Draft`], and refuses by name what it cannot keep.

mod definitions;
mod density;
mod draft;
mod expression;
mod greatspn_net;
mod oris;
mod pipe;
mod pnml;
mod pnpro;
mod process_mining;
mod timenet;
mod timing;
mod value;
mod xml;

use std::fmt::Display;

pub(super) use greatspn_net::read as greatspn_net;
pub(super) use oris::MEASURES_NOTE;

use super::ReadOptions;
use crate::net::Model;
use crate::{Error, Result};

/// Whose rules an expression follows.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Tool {
    Oris,
    GreatSpn,
    TimeNet,
    Pnml,
}

/// Reads an XML file, whose root tells the format.
pub(super) fn xml(origin: &str, text: &str, options: &ReadOptions) -> Result<Model> {
    xml::with_root(origin, text, |root| match root.tag() {
        "tpn-editor" => require_one_net(options).and_then(|()| oris::read(root, options)),
        "project" => pnpro::read(root, options),
        "net" => require_one_net(options).and_then(|()| timenet::read(root, options)),
        "pnml" => pnml::read(root, options),
        other => Err(Error::invalid(format!("XML that begins with `<{other}>` is no known model format"))
            .with_help("the formats are those of ORIS, GreatSPN, TimeNET, and PNML")
            .at(&root.span())),
    })
}

pub(super) fn require_one_net(options: &ReadOptions) -> Result<()> {
    let error = |name| {
        Error::invalid(format!("`ReadOptions::net` asks for `{name}`, but this format holds one net without a name"))
    };
    options.net.as_ref().map_or(Ok(()), |name| Err(error(name)))
}

/// The net that was asked for, or the only one.
fn chosen<T>(mut nets: Vec<(String, T)>, options: &ReadOptions) -> Result<T> {
    let names = || nets.iter().map(|net| format!("`{}`", net.0.escape_debug())).collect::<Vec<_>>().join(", ");
    let index = match (&options.net, nets.len()) {
        (_, 0) => Err(Error::invalid("the file holds no net")),
        (None, 1) => Ok(0),
        (None, _) => Err(Error::invalid(format!("the file holds several nets: {}", names()))
            .with_help("choose one with `ReadOptions::net`")),
        (Some(name), _) => nets.iter().position(|net| net.0 == *name).ok_or_else(|| {
            Error::invalid(format!("the file has no net `{name}`, but {}", names()))
                .suggesting(name, nets.iter().map(|net| net.0.as_str()))
        }),
    };
    Ok(nets.swap_remove(index?).1)
}

fn unsupported(what: impl Display) -> Error {
    Error::invalid(format!("{what} is not supported"))
}

fn coloured(what: impl Display) -> Error {
    Error::invalid(format!("the net is coloured: it has {what}"))
        .with_help("colours are not supported; unfold the net in its own tool first")
}
