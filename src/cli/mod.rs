//! The command line: arguments in, one call of the library, output out.

mod analysis;
mod arguments;
mod commands;
mod convert;
mod example;
mod flags;
mod general;
mod help;
mod input;
mod limits;
mod output;
mod passage;
mod progress;
mod reproduce;
mod run;
mod simulation;
mod source;
mod sweep;
mod times;
mod values;

pub use run::{main, main_with};
