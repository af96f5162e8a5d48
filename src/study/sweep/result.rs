//! What a sweep found.

use super::{Optimum, SweepPoint};
use crate::Rational;

/// The results of [`Model::sweep`](crate::Model::sweep).
#[derive(Clone, Debug)]
pub struct SweepResult {
    pub(crate) parameters: Vec<String>,
    pub(crate) measures: Vec<String>,
    pub(super) points: Vec<SweepPoint>,
    pub(super) missing: Vec<(usize, Vec<Rational>)>,
    pub(super) optimum: Option<Optimum>,
    pub(super) notes: Vec<String>,
    pub(super) warnings: Vec<String>,
}

impl SweepResult {
    /// The points in the order of the grid, those that failed included.
    pub fn points(&self) -> &[SweepPoint] {
        &self.points
    }

    /// The points that [`Sweep::collect`](crate::Sweep::collect) did not find in the folder: the position of each in the
    /// grid, and its values.
    pub fn missing(&self) -> &[(usize, Vec<Rational>)] {
        &self.missing
    }

    /// The optimum, if one was sought and no point is missing.
    pub fn optimum(&self) -> Option<&Optimum> {
        self.optimum.as_ref()
    }

    /// False if a point is missing, or every point failed.
    pub fn is_complete(&self) -> bool {
        self.missing.is_empty() && (self.points.is_empty() || self.points.iter().any(|point| point.failure().is_none()))
    }

    /// What the author of the model should know, as in [`Net::notes`](crate::Net::notes).
    pub fn notes(&self) -> impl ExactSizeIterator<Item = &str> {
        self.notes.iter().map(String::as_str)
    }

    /// Doubts about the sweep as a whole. Each point has its own.
    pub fn warnings(&self) -> impl ExactSizeIterator<Item = &str> {
        self.warnings.iter().map(String::as_str)
    }
}
