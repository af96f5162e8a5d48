//! Phased delay nets (Jones and Ciardo): discrete delays that keep to one clock, beside continuous phase-type ones.

mod elimination;
mod engine;
mod synchrony;

pub(crate) use engine::PdpnEngine;
