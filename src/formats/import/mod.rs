//! The files of other tools. Each reader fills an [`model::ImportedModel`], and refuses by name what it cannot keep.

mod colours;
mod definitions;
mod density;
mod dispatch;
mod expression;
mod foreign_expr;
mod greatspn_net;
mod measures;
mod model;
mod multisets;
mod oris;
mod pipe;
mod pnml;
mod pnpro;
mod process_mining;
mod symbols;
mod timenet;
mod timing;
mod tool;
mod unfolding;
mod xml;

pub(super) use dispatch::xml;
pub(super) use greatspn_net::read as greatspn_net;
pub(super) use oris::MEASURES_NOTE;

pub(super) use tool::require_one_net;
use tool::{Tool, chosen, coloured, unsupported};
