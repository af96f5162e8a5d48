//! The library and the binary, as their users see them. One test binary keeps linking short.

#![cfg(feature = "cli")]

mod agreement;
mod agreement_hard;
mod agreement_passages;
mod budget;
mod classes;
mod cli;
mod colours;
mod common;
mod compatibility;
mod convert;
mod families;
mod formulas;
mod galerkin;
mod hostile;
mod import;
mod infinite;
mod language;
mod library;
mod library_studies;
mod manual;
mod normal;
mod parts;
mod passage;
mod phases;
mod plan;
mod precision;
mod regenerative;
mod regenerative_transient;
mod sensitivity;
mod servers;
mod simulation;
mod simulation_doubts;
mod stated_errors;
mod steady;
mod stiff;
mod sweep;
mod symbolic;
mod transient;
mod unbounded;
mod undefined;
