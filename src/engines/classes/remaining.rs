//! From densities over instants to the papers' densities over remaining times.

use super::timing::Clock;
use crate::Result;
use crate::net::{Law, Net, TransitionId};
use crate::number::{Exact, Rational};
use crate::symbolic::{Density, Piecewise, Point, Variable};

/// The timers of a class, seen from one instant.
pub(super) struct View<'a> {
    pub(super) net: &'a Net,
    pub(super) clocks: &'a [Clock],
    /// The transition of each clock.
    pub(super) transitions: &'a [TransitionId],
    pub(super) exponentials: &'a [(TransitionId, Rational)],
    pub(super) now: &'a Point,
}

impl View<'_> {
    /// The density of the remaining times under `function / mass`, after the age if it is wanted. As in the papers,
    /// the age is minus the time since the regeneration.
    pub(super) fn density(&self, function: Piecewise, mass: &Exact, with_age: bool) -> Result<Density> {
        let base = self.now.variable;
        let rename = |variable: Variable| variable.after_rebasing(base);
        let now = self.now.renamed(rename);
        let from_now = |point: Point| point.plus(&-&now.offset);
        let mut function = function.rebased(base);
        let mut remaining: Vec<(TransitionId, Point)> = Vec::new();
        // The stored density lacks the survival of each timer, and this is its integrand.
        let mut sample = |density, start: &Point| {
            let (extended, end) = std::mem::replace(&mut function, Piecewise::from_terms(0, [])).extended();
            function = extended.ordered(&now, &Point::at(end)).times_curve(density, start, &Point::at(end));
            Point::at(end)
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
            let end = match &clock.profile.spread {
                Some(spread) => sample(&spread.density, &start),
                None => start.plus(&clock.profile.end.clone().unwrap_or_default()),
            };
            remaining.push((*transition, from_now(end)));
        }
        remaining
            .extend(exponentials.iter().map(|(transition, density)| (*transition, from_now(sample(density, &now)))));
        remaining.sort_by_key(|(transition, _)| *transition);

        let age = with_age.then(|| (age_name(self.net), from_now(Point::at(rename(Variable::ORIGIN)))));
        let timers = remaining.into_iter().map(|(transition, point)| (self.net.name(transition).to_owned(), point));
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
