//! What all importers share: whose file it is, which of its nets is meant, and the errors for what cannot be kept.

use std::fmt::Display;

use crate::formats::ReadOptions;
use crate::{Error, Result};

/// Whose rules an expression follows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Tool {
    Oris,
    GreatSpn,
    TimeNet,
    Pnml,
}

/// Fails if a net was asked for by name, in a format that has no such names.
pub(in crate::formats) fn require_one_net(options: &ReadOptions) -> Result<()> {
    let error = |name| {
        Error::invalid(format!("`ReadOptions::net` asks for `{name}`, but this format holds one net without a name"))
    };
    options.net.as_ref().map_or(Ok(()), |name| Err(error(name)))
}

/// The net that was asked for, or the only one.
pub(super) fn chosen<T>(mut nets: Vec<(String, T)>, options: &ReadOptions) -> Result<T> {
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

pub(super) fn unsupported(what: impl Display) -> Error {
    Error::invalid(format!("{what} is not supported"))
}

pub(super) fn coloured(what: impl Display) -> Error {
    Error::invalid(format!("the net is coloured: it has {what}"))
        .with_help("only the colours of GreatSPN and PIPE are read; unfold the net in its own tool first")
}
