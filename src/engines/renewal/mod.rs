//! The method `renewal`: Markov renewal theory (section 4 of German and Telek) for one general timer at a time, or for
//! nested ones (Bobbio and Telek). Other methods use its algorithms too, so they all lie in `mrp`.

mod engine;

pub(crate) use engine::RenewalEngine;
