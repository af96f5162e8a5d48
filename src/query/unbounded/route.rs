//! Which way each query takes on a net with unbounded places.

use super::open_net::OpenNet;
use crate::engines::engine::Solution;
use crate::engines::problem::Query;
use crate::net::{Cap, Net};
use crate::{ErrorKind, Result};

/// A check looks at the net with so many tokens beyond the last comparison.
const CHECKED_ROOM: u32 = 6;

impl OpenNet<'_> {
    /// Whether timing may keep the net bounded after all, which only state classes can tell.
    pub(in crate::query) fn may_be_bounded(&self) -> bool {
        !self.growth.unbounded.is_empty() && !self.growth.is_certain && self.counters.is_empty()
    }

    /// The names of the unbounded places, and of those that only count.
    pub(in crate::query) fn place_names(&self) -> [Vec<String>; 2] {
        [&self.growth.unbounded, &self.counters]
            .map(|places| places.iter().map(|place| self.net.places[*place].clone()).collect())
    }

    /// A finite net to which the same methods apply.
    pub(in crate::query) fn sample(&self) -> Net {
        let caps: Vec<Cap> = self
            .places
            .iter()
            .map(|place| (*place, self.asymptote(*place).from.saturating_add(CHECKED_ROOM)))
            .collect();
        if caps.is_empty() { self.net.clone() } else { self.net.cut_along(&caps).0 }
    }

    /// `None` if the net is to be solved as it is.
    pub(in crate::query) fn solve(&self) -> Option<Result<Solution>> {
        let (query, request) = (self.problem.query, &self.problem.request);
        let solved = match query {
            _ if self.places.is_empty() => self.solve_finite(query, &self.net, &self.scenario, self.options()),
            Query::Steady | Query::SteadyFormulas => self.long_run(),
            Query::Transient if request.shock.is_some() => self.long_run(),
            Query::Transient => self.over_time(),
            Query::ClosedForm { .. } if request.shock.is_none() => self.in_closed_form(request.horizon()?),
            _ => return None,
        };
        // A finite net was only pruned to save work.
        let is_optional = self.growth.unbounded.is_empty() && self.counters.is_empty();
        if is_optional && solved.as_ref().is_err_and(|error| error.kind() != ErrorKind::Interrupted) {
            return None;
        }
        Some(solved.map(|solution| self.noting_counters(solution)))
    }

    fn noting_counters(&self, mut solution: Solution) -> Solution {
        let notes = match &mut solution {
            Solution::Steady(own) => &mut own.notes,
            Solution::Transient(own) => &mut own.notes,
            Solution::SteadyFormulas(own) => &mut own.steady.notes,
            _ => return solution,
        };
        let note = || {
            format!("nothing reads the count in {}, so markings show it as at the start", self.names(&self.counters))
        };
        notes.extend((!self.counters.is_empty()).then(note));
        solution
    }
}
