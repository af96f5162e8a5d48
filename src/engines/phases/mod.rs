//! The method `phases`. The phases of phase-type delays become part of the state, which makes the net a continuous-time
//! Markov chain: the expanded chain of Bobbio and Telek (definition 2).

mod engine;
mod transient;
mod uniformization;

pub(crate) use engine::PhasesEngine;
