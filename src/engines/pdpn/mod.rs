//! The method `pdpn`, for phased delay Petri nets (Jones and Ciardo): discrete phase-type delays that keep to one
//! clock, beside continuous phase-type ones.

mod embedding;
mod engine;
mod synchrony;

pub(crate) use engine::PdpnEngine;
