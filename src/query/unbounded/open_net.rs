//! A problem whose net has unbounded places, or so many markings that a horizon may spare most of them.

use crate::Result;
use crate::engines::engine::Solution;
use crate::engines::problem::{Problem, Query};
use crate::engines::request::Request;
use crate::net::{Asymptote, Cap, Growth, Net, Reward, Tokens};
use crate::solution::{Method, Options, Scenario};

/// A place that gains this many tokens within the first markings of a large net is worth a cut.
const NOTABLE_GAIN: u32 = 8;

/// Solves a problem on a finite net.
pub(in crate::query) type FiniteSolver<'a> = &'a (dyn Fn(&Problem<'_>) -> Result<Solution> + 'a);

pub(in crate::query) struct OpenNet<'a> {
    pub(super) problem: &'a Problem<'a>,
    /// Without the places that only count. It has the stop, unless that begins only after an equilibrium.
    pub(super) net: Net,
    /// Without the stop, if that is in the net.
    pub(super) scenario: Scenario,
    pub(super) growth: Growth,
    /// The places to cut, which are the unbounded ones if there are any.
    pub(super) places: Vec<usize>,
    pub(super) counters: Vec<usize>,
    pub(super) solver: FiniteSolver<'a>,
}

impl<'a> OpenNet<'a> {
    /// `None` if the net is to be solved as it is.
    pub(in crate::query) fn of(problem: &'a Problem<'a>, solver: FiniteSolver<'a>) -> Option<Self> {
        let (Request { unstopped, scenario, options, .. }, is_settled) =
            (&problem.request, problem.request.shock.is_some());
        let may_prune = problem.query == Query::Transient
            && options.method == Method::Auto
            && scenario.marking_limit < usize::MAX
            && !is_settled;
        let is_full = unstopped.initial.iter().any(|count| *count >= 2 * NOTABLE_GAIN);
        (options.method != Method::Simulation && (unstopped.may_gain_tokens() || may_prune && is_full)).then_some(())?;
        let mut net = Net { stop: problem.net().stop.clone().filter(|_| !is_settled), ..unstopped.recording_faults() };
        let scenario = Scenario { stop: scenario.stop.clone().filter(|_| is_settled), ..(*scenario).clone() };
        let mut growth = net.growth();
        let counts = |place: &usize| net.only_counts(*place) && problem.net().only_counts(*place) && !is_settled;
        let counters: Vec<usize> = growth.unbounded.iter().copied().filter(counts).collect();
        if !counters.is_empty() {
            net = net.without_counting(&counters);
            growth = net.growth();
        }
        let gains = |place: &usize| {
            growth.markings.iter().any(|tokens| tokens[*place] >= net.initial[*place].saturating_add(NOTABLE_GAIN))
        };
        let places = match growth.unbounded.is_empty() && may_prune && !growth.is_complete {
            true => (0..net.places.len()).filter(gains).collect(),
            false => growth.unbounded.clone(),
        };
        (!places.is_empty() || !counters.is_empty()).then_some(Self {
            problem,
            net,
            scenario,
            growth,
            places,
            counters,
            solver,
        })
    }

    pub(super) fn options(&self) -> &'a Options {
        self.problem.options()
    }

    pub(super) fn solve_finite(
        &self,
        query: Query,
        net: &Net,
        scenario: &Scenario,
        options: &Options,
    ) -> Result<Solution> {
        (self.solver)(&Problem::new(query, Request::new(net, scenario, options, self.problem.request.stationary)?))
    }

    /// How the firing rule depends on a place.
    pub(super) fn asymptote(&self, place: usize) -> Asymptote {
        let own = self.growth.asymptote(&self.net, place);
        Asymptote { from: own.from.max(self.net.initial[place]), ..own }
    }

    pub(super) fn asymptote_of(&self, reward: &Reward, place: usize) -> Asymptote {
        self.growth.over_markings(place, |tokens| reward.value.asymptote(place, tokens))
    }

    /// The greatest change of a place in one firing among the first markings. A firing that empties the place does not count.
    pub(super) fn greatest_jump(&self, place: usize) -> u32 {
        (0..self.net.rules.len())
            .flat_map(|transition| self.changes(transition, place))
            .filter(|change| *change > -(1 << 11))
            .map(|change| change.unsigned_abs() as u32)
            .max()
            .unwrap_or(1)
            .max(1)
    }

    /// The changes that a transition can make to a place that is very full.
    pub(super) fn changes(&self, transition: usize, place: usize) -> Vec<i64> {
        self.changes_at(transition, (place, self.asymptote(place).from.saturating_add(1 << 12)))
    }

    /// The same at one count.
    pub(super) fn changes_at(&self, transition: usize, (place, full): Cap) -> Vec<i64> {
        if let Some(change) = self.net.rules[transition].fixed_change(|own| own == place) {
            return vec![change];
        }
        let change = |tokens: &Tokens| {
            let before = [&tokens[..place], &[full], &tokens[place + 1..]].concat();
            self.net.is_enabled(transition, &before).ok()?.then_some(())?;
            Some(i64::from(self.net.fire(transition, &before).ok()?.tokens[place]) - i64::from(full))
        };
        self.growth.markings.iter().filter_map(change).collect::<std::collections::BTreeSet<_>>().into_iter().collect()
    }

    /// The names of the places to cut, for a message.
    pub(super) fn names(&self, places: &[usize]) -> String {
        places.iter().map(|place| format!("`{}`", self.net.places[*place])).collect::<Vec<_>>().join(", ")
    }
}
