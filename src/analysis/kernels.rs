//! The local and the global kernel of a Markov regenerative process.

use super::{Method, Options, Regeneration, Statistics, classes};
use crate::markov::Row;
use crate::net::{Marking, Net};
use crate::number::{Exact, Rational};
use crate::symbolic::{Curve, Timeline};
use crate::{Error, Result};

/// The kernels as exact functions of the time since a regeneration. Entries that are 0 throughout are left out.
#[derive(Clone, Debug)]
pub struct Kernels {
    pub(crate) method: Method,
    pub(crate) regenerations: Vec<Regeneration>,
    pub(crate) local: Vec<Vec<(Marking, Curve)>>,
    pub(crate) global: Vec<Row<Timeline>>,
    pub(crate) statistics: Statistics,
    pub(crate) notes: Vec<String>,
}

/// One entry of the global kernel: the probability that a given regeneration is the next, and has come by a time.
#[derive(Clone, Copy, Debug)]
pub struct GlobalKernel<'a>(&'a Timeline);

impl Net {
    /// The local and the global kernel.
    ///
    /// # Errors
    /// As [`Net::steady`], and if the number of firings between regenerations is unbounded.
    pub fn kernels(&self, options: &Options) -> Result<Kernels> {
        match options.method {
            Method::Auto | Method::Classes => classes::kernels(self, options),
            Method::Simulation => Err(Error::not_applicable("a simulation has no kernels")),
        }
    }
}

impl Kernels {
    /// The method that gave the result.
    pub fn method(&self) -> Method {
        self.method
    }

    /// The regenerations in which time passes. Their positions here are their numbers.
    pub fn regenerations(&self) -> &[Regeneration] {
        &self.regenerations
    }

    /// Each `(regeneration, marking, probability)` of being in the marking while no further regeneration has come.
    pub fn local(&self) -> impl Iterator<Item = (usize, &Marking, &Curve)> {
        self.local
            .iter()
            .enumerate()
            .flat_map(|(from, row)| row.iter().map(move |(marking, curve)| (from, marking, curve)))
    }

    /// Each `(regeneration, next regeneration, entry)`.
    pub fn global(&self) -> impl Iterator<Item = (usize, usize, GlobalKernel<'_>)> {
        self.global
            .iter()
            .enumerate()
            .flat_map(|(from, row)| row.iter().map(move |(to, timeline)| (from, *to, GlobalKernel(timeline))))
    }

    /// How much the analysis built.
    pub fn statistics(&self) -> Statistics {
        self.statistics
    }

    /// What a reader of the result should know about how it was found.
    pub fn notes(&self) -> impl ExactSizeIterator<Item = &str> {
        self.notes.iter().map(String::as_str)
    }
}

impl<'a> GlobalKernel<'a> {
    /// The entry itself, jumps included.
    pub fn distribution(self) -> Curve {
        self.0.cumulative()
    }

    /// Its derivative between the jumps.
    pub fn density(self) -> &'a Curve {
        &self.0.density
    }

    /// The time and the height of each jump.
    pub fn jumps(self) -> impl ExactSizeIterator<Item = (&'a Rational, &'a Exact)> {
        self.0.impulses.iter().map(|(time, mass)| (time, mass))
    }
}
