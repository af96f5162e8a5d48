//! Converts a density over instants to the density of the age and the remaining times (Horváth, Paolieri and Vicario,
//! definition 1).

use super::calculus::Clock;
use crate::Result;
use crate::net::{Law, Net, TransitionId};
use crate::number::{Exact, Rational};
use crate::symbolic::{Density, Piecewise, TimePoint, Variable};

/// Whether a density has the paper's age variable.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Age {
    Included,
    Omitted,
}

/// The timers of a class, seen from one instant.
pub(super) struct TimersAtInstant<'a> {
    pub(super) net: &'a Net,
    pub(super) clocks: &'a [Clock],
    /// The transition of each clock.
    pub(super) transitions: &'a [TransitionId],
    pub(super) exponentials: &'a [(TransitionId, Rational)],
    pub(super) now: &'a TimePoint,
}

impl TimersAtInstant<'_> {
    /// The density of the remaining times under `function / mass`, after the age if it is wanted. As in the papers,
    /// the age is minus the time since the regeneration.
    pub(super) fn density(&self, function: Piecewise, mass: &Exact, age: Age) -> Result<Density> {
        let base = self.now.variable;
        let rename = |variable: Variable| variable.after_rebasing(base);
        let now = self.now.renamed(rename);
        let from_now = |point: TimePoint| point.plus(&-&now.offset);
        let mut function = function.rebased(base);
        let mut remaining: Vec<(TransitionId, TimePoint)> = Vec::new();
        // The stored density lacks the survival function of each timer. That is the integral of the timer's density over its
        // end, so a variable for the end is added here, with that density as a factor.
        let mut sample = |density, start: &TimePoint| {
            let (extended, end) = std::mem::replace(&mut function, Piecewise::from_terms(0, [])).extended();
            function = extended.ordered(&now, &TimePoint::at(end)).times_curve(density, start, &TimePoint::at(end));
            TimePoint::at(end)
        };
        let exponentials: Vec<_> = self
            .exponentials
            .iter()
            .filter_map(|(transition, rate)| {
                Some((*transition, Law::Exponential(rate.clone()).expolynomial_density()?))
            })
            .collect();
        for (clock, transition) in self.clocks.iter().zip(self.transitions) {
            let start = clock.start.renamed(rename);
            let end = match &clock.law.continuous {
                Some(continuous) => sample(&continuous.density, &start),
                None => start.plus(&clock.law.end.clone().unwrap_or_default()),
            };
            remaining.push((*transition, from_now(end)));
        }
        remaining
            .extend(exponentials.iter().map(|(transition, density)| (*transition, from_now(sample(density, &now)))));
        remaining.sort_by_key(|(transition, _)| *transition);

        let age =
            (age == Age::Included).then(|| (age_name(self.net), from_now(TimePoint::at(rename(Variable::ORIGIN)))));
        let names = self.net.timer_names(&Vec::from_iter(remaining.iter().map(|timer| timer.0)));
        let timers = names.into_iter().zip(remaining).map(|(name, (_, point))| (name, point));
        Density::of_points(age.into_iter().chain(timers).collect(), function, mass)
    }
}

fn age_name(net: &Net) -> String {
    let mut name = "age".to_owned();
    while net.transitions().any(|transition| transition == name) {
        name.push('_');
    }
    name
}
