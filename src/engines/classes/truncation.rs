//! The long run of a net with unbounded memory: cutting the trees, and bounding what that changes.
//!
//! Each closed class gets one target regeneration, and mass that is cut is sent there at once. In truth it takes a
//! mean time of at most `R` to get there. If mass is cut at the rate `l`, a share of at most `l R` of the time is missing.
//!
//! So the true process is the cut one with an excursion put in at each cut, and a probability differs by at most that
//! share. Mass that is cut before its closed class is decided may be sent to the wrong one, and counts in full. `R` is
//! proved in `recurrence`. The rate `l` is computed in `f64` without subtraction, so a margin of a thousandth covers it.

use super::explorer::Exploration;
use super::periods::{Period, Periods};
use super::recurrence::{Recurrence, RegenerationKey, ReturnBound};
use crate::budget::Budget;
use crate::engines::mrp::ScaledValue;
use crate::markov::{Operations, Row, expected_visits, visit_rates};
use crate::net::Net;
use crate::number::Exact;
use crate::solution::{Arithmetic, Options};
use crate::statespace::RewardRange;
use crate::{Error, ErrorKind, Result};

/// The first cut is shallow, as it only shows how deep the real one must be.
const FIRST_CUT: f64 = 1e-3;
const DEEPEST_CUT: f64 = 1e-250;

/// Bounds on what the cut of the trees can change.
pub(super) struct TruncationBound {
    /// The bound on the change of any probability.
    pub(super) probability: f64,
    /// The rate of the firings that are missing.
    firings: f64,
    /// The least probability of a closed class.
    least_class: f64,
    /// A bound on the probability of the closed classes that the cut trees do not reach.
    unreached: f64,
    ranges: Vec<RewardRange>,
    /// How many markings take time, those that only the cut mass reaches included.
    pub(super) markings: usize,
}

impl TruncationBound {
    /// The time that is missing may earn any reward in the range. It also adds the firings of the excursions to a
    /// throughput, and thins out the others.
    pub(super) fn of_reward(&self, reward: usize, value: f64) -> f64 {
        let RewardRange { low, high, is_impulse, top_rate, .. } = self.ranges[reward];
        // The throughput within one class is at most the whole over the class's probability. That tells nothing of a
        // class that was not reached, where only the rate of the transition is a bound.
        if is_impulse {
            (self.firings * high + self.probability * value.abs()) / self.least_class
                + self.unreached * top_rate.unwrap_or(0.0)
        } else {
            // The ends of the range are rounded.
            self.probability * (high - low + 2.0 * f64::EPSILON * high.abs().max(low.abs()))
        }
    }
}

/// The periods, cut deep enough for `Options::epsilon` if memory is unbounded.
pub(super) fn explore_long_run(
    net: &Net,
    exploration: &Exploration,
    options: &Options,
) -> Result<(Periods<Exact>, Option<TruncationBound>)> {
    let explore = |cut: f64| {
        let cut = (options.may_cut && options.arithmetic != Arithmetic::Exact).then_some(cut);
        Periods::<Exact>::explore(net, Exploration { cut, ..exploration.clone() }, options)
    };
    // Cutting everything ends the exploration as soon as the cycle is found.
    let probe = explore(f64::INFINITY)?;
    let Some(cycle) = &probe.unbounded else { return Ok((probe, None)) };
    let recurrence = Recurrence::new(probe.space.graph.clone(), options)?;
    recurrence.require_regenerations(cycle)?;

    let ranges = RewardRange::of_rewards(&recurrence.graph, 0..recurrence.graph.len(), &recurrence.tangible)?;
    let mut cut = FIRST_CUT;
    let mut proof: Option<(Vec<RegenerationKey>, ReturnBound)> = None;
    while cut > DEEPEST_CUT {
        let mut periods = explore(cut)?;
        let roots: Vec<RegenerationKey> = periods
            .periods
            .iter()
            .filter_map(|period| Some(RegenerationKey::of_root(&periods, period.root?)))
            .collect();
        let chain = RoundedChain::new(&periods, &options.budget);
        let (targets, bound) = match proof.take() {
            Some(proof) => proof,
            None => {
                let targets = chain.most_visited(&roots, &recurrence.classes)?;
                let bound = recurrence.bound(&targets.iter().collect::<Vec<_>>(), options)?;
                (targets, bound)
            }
        };
        let explored: Vec<usize> =
            targets.iter().filter_map(|target| roots.iter().position(|root| root == target)).collect();
        let mut shortfall = 1e6;
        let is_partial = explored.len() < targets.len();
        if !explored.is_empty() && (!is_partial || ranges.iter().all(|range| range.per_time().is_some())) {
            let (destinations, loss) = chain.loss(&explored, recurrence.classes.len())?;
            let probability = 1.001 * (loss.rate * bound.time + loss.undecided);
            if probability <= options.epsilon {
                for (Period { exits, lost, .. }, destination) in periods.periods.iter_mut().zip(destinations) {
                    exits.extend(lost.iter().map(|share| (destination, share.clone())));
                }
                return Ok((
                    periods,
                    Some(TruncationBound {
                        probability,
                        firings: 1.001 * loss.rate * bound.firings,
                        least_class: loss.least_class,
                        unreached: if is_partial { 1.001 * loss.undecided } else { 0.0 },
                        ranges,
                        markings: recurrence.tangible.len(),
                    }),
                ));
            }
            shortfall = probability / options.epsilon;
        }
        cut /= 3.0 * shortfall;
        proof = Some((targets, bound));
    }
    Err(Error::new(ErrorKind::NotConverged, "however deep the trees are cut, the bound stays above `Options::epsilon`"))
}

/// The embedded chain in `f64`. Elimination keeps its relative accuracy, which is all that a bound needs. A value that
/// underflows is raised to the least `f64`. If such an exit were the only way on, no return time would have been proved.
struct RoundedChain {
    rows: Vec<Row<f64>>,
    sojourns: Vec<f64>,
    lost: Vec<f64>,
    start: Row<f64>,
    budget: Budget,
}

/// How much probability the cut removes.
struct CutMass {
    /// The mass cut per unit of time in the long run.
    rate: f64,
    /// The probability of being cut before the closed class is decided.
    undecided: f64,
    least_class: f64,
}

impl RoundedChain {
    fn new(periods: &Periods<Exact>, budget: &Budget) -> Self {
        let values: Vec<f64> = periods.values.iter().map(Exact::to_f64).collect();
        let value = |share: &ScaledValue| (values[share.value] * share.factor.to_f64()).max(f64::MIN_POSITIVE);
        Self {
            rows: periods
                .periods
                .iter()
                .map(|period| period.exits.iter().map(|(next, share)| (*next, value(share))).collect())
                .collect(),
            sojourns: periods
                .periods
                .iter()
                .map(|period| period.stays.iter().map(|stay| value(&stay.1)).sum())
                .collect(),
            lost: periods.periods.iter().map(|period| period.lost.iter().map(value).sum()).collect(),
            start: periods.start.iter().map(|(period, chance)| (*period, chance.to_f64())).collect(),
            budget: budget.clone(),
        }
    }

    fn rates(&self, rows: &[Row<f64>]) -> Result<Vec<f64>> {
        let rates = visit_rates(rows, &self.sojourns, &self.start, &mut Operations::UNLIMITED.within(&self.budget));
        self.budget.require_uninterrupted().map(|()| rates.unwrap_or_default())
    }

    /// One regeneration of each class. The more often it comes, the better the bound.
    fn most_visited(
        &self,
        roots: &[RegenerationKey],
        classes: &[Vec<RegenerationKey>],
    ) -> Result<Vec<RegenerationKey>> {
        let rates = self.rates(&self.rows)?;
        let rate = |regeneration: &RegenerationKey| {
            roots.iter().position(|root| root == regeneration).map_or(-1.0, |period| rates[period])
        };
        Ok(classes
            .iter()
            .filter_map(|class| class.iter().max_by(|a, b| rate(a).total_cmp(&rate(b))).cloned())
            .collect())
    }

    /// The target to which each period sends its cut mass, and how much that is.
    fn loss(&self, targets: &[usize], closed_classes: usize) -> Result<(Vec<usize>, CutMass)> {
        let mut destinations: Vec<Option<usize>> = vec![None; self.rows.len()];
        let mut waiting: Vec<(usize, usize)> = targets.iter().map(|target| (*target, *target)).collect();
        while let Some((period, destination)) = waiting.pop() {
            if destinations[period].replace(destination).is_none() {
                waiting.extend(self.rows[period].iter().map(|step| (step.0, destination)));
            }
        }
        let with_loss = |period: usize, to: usize| -> Row<f64> {
            self.rows[period]
                .iter()
                .copied()
                .chain((self.lost[period] > 0.0).then_some((to, self.lost[period])))
                .collect()
        };
        let periods = || 0..self.rows.len();
        let destination = |period: usize| destinations[period].unwrap_or(targets[0]);
        let rates = self.rates(&periods().map(|period| with_loss(period, destination(period))).collect::<Vec<_>>())?;
        let share = |target: &usize| {
            periods()
                .filter(|period| destinations[*period] == Some(*target))
                .map(|period| rates[period] * self.sojourns[period])
                .sum()
        };

        // Every period is a source too, so that the chain is connected; only the last state counts what is cut.
        let sink = self.rows.len();
        let passing = periods()
            .map(|period| if destinations[period].is_some() { Vec::new() } else { with_loss(period, sink) })
            .chain([Vec::new()]);
        let sources = self.start.iter().copied().chain((0..=sink).map(|state| (state, 1e-200))).collect();
        let undecided = || {
            expected_visits(passing.collect(), sources, &mut Operations::UNLIMITED.within(&self.budget))
                .map_or(1.0, |visits| visits[sink])
        };
        let loss = CutMass {
            rate: rates.iter().zip(&self.lost).map(|(rate, lost)| rate * lost).sum(),
            undecided: if closed_classes > 1 { undecided() } else { 0.0 },
            least_class: targets.iter().map(share).fold(1.0, f64::min).max(f64::MIN_POSITIVE),
        };
        Ok((periods().map(destination).collect(), loss))
    }
}
