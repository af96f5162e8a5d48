//! Phase-type delays: the phases become part of the state, and the net a continuous-time Markov chain.

mod engine;

pub(crate) use engine::PhasesEngine;
