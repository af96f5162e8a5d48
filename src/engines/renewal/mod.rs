//! Markov renewal theory for one general timer at a time, or nested ones (German and Telek; Bobbio and Telek).

mod engine;

pub(crate) use engine::RenewalEngine;
