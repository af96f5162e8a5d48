//! The long run, or a transient that starts from it, under a cut that recedes until the results settle.
//!
//! Each cut tells how fast the probabilities fall in each place, and so where the next must lie. Its error comes from how
//! the results have moved while the probability of being at the cut fell.

use super::geometric::{GeometricTail, in_window};
use super::open_net::OpenNet;
use super::readings::{Readings, error_of_cut, is_noise, widened};
use crate::engines::engine::Solution;
use crate::engines::problem::Query;
use crate::net::{Asymptote, Cap, Reward};
use crate::number::{Accuracy, Quantity, Real};
use crate::solution::{Arithmetic, Method, Options};
use crate::{Error, ErrorKind, Refusal, Result};

/// The first cut lies so many jumps beyond the last comparison.
const FIRST_ROOM: u32 = 12;
const MAX_CUTS: usize = 12;
/// No cut is made that is likely to have more states.
const MAX_STATES: f64 = 3e6;
/// Beyond this cap, a geometric tail is cheaper than a cut that leaves nothing.
const LONG_TAIL: f64 = 120.0;
/// The probability of the cut must have fallen to this share, or the tail may be too heavy for the changes to tell.
const CLEAR_FALL: f64 = 0.1;
/// The same for what a reward that is no polynomial earns at the cut.
const SLOWEST_FALL: f64 = 0.5;
/// Without an epsilon, a result is given with a note up to this error.
const USEFUL_ERROR: f64 = 1e-3;

/// The long run under one cut.
struct Cut {
    caps: Vec<Cap>,
    readings: Readings,
    /// The probability of being at the cut, at the time when it is greatest.
    mass: Quantity,
    /// For each place, the ratio of the probabilities of two periods of counts in the middle.
    ratios: Vec<Option<Real>>,
    /// The means with the geometric tail.
    continued: Option<Vec<Real>>,
}

/// The rewards at each time, and their greatest error from the cut over what is allowed.
struct Estimate {
    values: Vec<Vec<Real>>,
    excess: f64,
    /// The rewards that grow too fast to have an error yet.
    unsettled: Vec<usize>,
    is_geometric: bool,
}

/// What stays the same for all cuts.
struct Receding<'a> {
    open: &'a OpenNet<'a>,
    /// For each place, the count that a cut must pass, and the counts after which its phases repeat.
    floors: Vec<u32>,
    periods: Vec<u32>,
    /// The degrees of the rewards, if there is one place and it repeats.
    degrees: Option<Vec<usize>>,
}

impl OpenNet<'_> {
    /// The least common multiple of the jumps of a place, as long as that is small.
    fn period(&self, place: usize) -> u32 {
        let jumps: Vec<u32> = (0..self.net.rules.len())
            .flat_map(|transition| self.changes(transition, place))
            .map(|jump| jump.unsigned_abs() as u32)
            .collect();
        (1..=12).find(|period| jumps.iter().all(|jump| *jump == 0 || period % jump == 0)).unwrap_or(1)
    }

    /// The degree of each of these rewards, and the count from which they and the net keep their form, if the net repeats in its
    /// one unbounded place and they are polynomials in it.
    pub(super) fn repetition(&self, rewards: &[Reward]) -> Option<(Vec<usize>, u32)> {
        let &[place] = &self.places[..] else { return None };
        let rule = Some(self.asymptote(place)).filter(|own| own.degree == Some(0))?;
        let rewards: Vec<Asymptote> = rewards.iter().map(|reward| self.asymptote_of(reward, place)).collect();
        let from = rewards.iter().map(|own| own.from).fold(rule.from, u32::max);
        Some((rewards.iter().map(|own| own.degree).collect::<Option<_>>()?, from))
    }

    /// `is_draining` tells whether the drifts are known to be negative.
    pub(super) fn under_receding_cuts(&self, is_draining: bool) -> Result<Solution> {
        let repetition =
            self.repetition(&self.net.rewards).filter(|own| self.problem.query == Query::Steady && own.1 <= 10_000);
        let floors = self
            .places
            .iter()
            .map(|place| self.least_cut(*place).max(repetition.as_ref().map_or(0, |own| own.1)))
            .collect();
        let periods = self.places.iter().map(|place| self.period(*place)).collect();
        Receding { open: self, floors, periods, degrees: repetition.map(|own| own.0) }.solve(is_draining)
    }
}

impl Receding<'_> {
    fn cut(&self, caps: &[Cap], options: &Options) -> Result<Cut> {
        let (open, rewards) = (self.open, self.open.net.rewards.len());
        let (net, at_cut) = open.net.cut_along(caps);
        // Under a joint cut, a place is seldom far along its own axis.
        let middle =
            |index: usize| self.floors[index] + (caps[index].1 - self.floors[index]) / (1 + caps.len().min(2) as u32);
        let windows = (0..caps.len()).flat_map(|index| {
            [0, self.periods[index]].map(|offset| in_window(caps[index].0, middle(index) + offset, self.periods[index]))
        });
        let tail = self.degrees.clone().map(|degrees| GeometricTail {
            place: caps[0].0,
            from: middle(0),
            period: self.periods[0],
            degrees,
        });
        let probes = [at_cut].into_iter().chain(windows).map(|condition| Reward::new(None, condition));
        let probes = probes.chain(tail.iter().flat_map(|tail| tail.probes(&open.net.rewards))).collect();
        let options = Options { stands_for_open_net: true, ..options.clone().arithmetic(Arithmetic::Numeric) };
        let readings = open.read(&net, probes, &options)?;
        let share = |row: &usize| readings.rows[*row][rewards].value() / open.span(*row).max(f64::MIN_POSITIVE);
        let worst = (0..readings.rows.len()).max_by(|a, b| share(a).total_cmp(&share(b))).unwrap_or(0);
        let (mass, probes) = (&readings.rows[worst][rewards], &readings.rows[worst][rewards + 1..]);
        let span = open.span(worst).max(f64::MIN_POSITIVE);
        let mass =
            if span == 1.0 { mass.clone() } else { Quantity::estimated(mass.value() / span, mass.error() / span) };
        let ratio = |pair: &[Quantity]| {
            pair[1].clone().into_real().checked_div(&pair[0].clone().into_real()).filter(|_| !is_noise(&pair[1]))
        };
        let ratios: Vec<Option<Real>> = probes.chunks(2).take(caps.len()).map(ratio).collect();
        let continued = tail.zip(ratios[0].as_ref()).and_then(|(tail, ratio)| tail.means(&probes[2..], ratio));
        Ok(Cut { caps: caps.to_vec(), readings, mass, ratios, continued })
    }

    /// A reward that is no polynomial may grow about as fast as the probabilities fall, so its size is taken at the cut itself.
    fn sizes(&self, cut: &Cut) -> Vec<f64> {
        self.open.sizes(&cut.caps, |reward| if self.open.is_polynomial(reward) { 2 } else { 1 })
    }

    /// The better of the results with and without the geometric tail, if either can be judged.
    fn estimate(&self, now: &Cut, earlier: &Cut) -> Option<Estimate> {
        let (open, sizes, old_sizes) = (self.open, self.sizes(now), self.sizes(earlier));
        let mut plain = Estimate { values: Vec::new(), excess: 0.0, unsettled: Vec::new(), is_geometric: false };
        for (row, (values, old)) in now.readings.rows.iter().zip(&earlier.readings.rows).enumerate() {
            let reward = |reward: usize| {
                let size = sizes[reward].max(values[reward].value().abs() / open.span(row).max(f64::MIN_POSITIVE))
                    * open.span(row);
                let mut error = error_of_cut([&values[reward], &now.mass], Some([&old[reward], &earlier.mass]), size);
                if !open.is_polynomial(&open.net.rewards[reward]) && !is_noise(&now.mass) {
                    // What is earned at the cut falls by this ratio, and what lies beyond is a geometric series in it.
                    let ratio = now.mass.value() * sizes[reward]
                        / (earlier.mass.value() * old_sizes[reward]).max(f64::MIN_POSITIVE);
                    let change = (values[reward].value() - old[reward].value()).abs();
                    error = if ratio < SLOWEST_FALL { error.max(8.0 * ratio * change) } else { f64::INFINITY };
                }
                if !error.is_finite() {
                    plain.unsettled.push(reward);
                    return Real::default();
                }
                // No cut is better than the solution under it.
                let floor = 16.0 * (values[reward].error() + old[reward].error()) + 2.0 * now.mass.error() * size;
                let allowed = open.allowance(row, values[reward].value()).max(if is_noise(&now.mass) {
                    floor
                } else {
                    values[reward].error()
                });
                plain.excess = plain.excess.max(error / allowed);
                widened(&values[reward], error)
            };
            let values = (0..sizes.len()).map(reward).collect();
            plain.values.push(values);
        }
        let has_fallen = is_noise(&now.mass) || now.mass.value() <= CLEAR_FALL * earlier.mass.value();
        let geometric = now.continued.as_ref().zip(earlier.continued.as_ref()).map(|(values, old)| {
            let mut excess = 0.0f64;
            let mean = |(value, old): (&Real, &Real)| {
                let [value, old] = [value, old].map(|own| Quantity::new(own.clone(), Accuracy::Estimated));
                let error = 4.0 * (value.value() - old.value()).abs();
                // Only a good solution may have its own rounding count as settled.
                let rounding = Some(4.0 * (value.error() + old.error()))
                    .filter(|error| *error < 1e-6 * value.value().abs().max(1.0));
                excess = excess
                    .max(error.max(value.error()) / open.allowance(0, value.value()).max(rounding.unwrap_or(0.0)));
                widened(&value, error)
            };
            let values = vec![values.iter().zip(old).map(mean).collect()];
            Estimate { values, excess, unsettled: Vec::new(), is_geometric: true }
        });
        has_fallen.then_some(plain).into_iter().chain(geometric).min_by(|a, b| a.excess.total_cmp(&b.excess))
    }

    /// Where the probability of the cut should be small enough, within limits to the growth. A cut `is_hurried` if a reward is
    /// far too large for that to tell.
    fn next_caps(&self, now: &Cut, is_hurried: bool) -> Vec<Cap> {
        let greatest = self.sizes(now).into_iter().fold(1.0, f64::max).min(1e6);
        let depth = (10.0 * greatest / self.open.allowance(0, 0.0).max(1e-300) * self.open.span(0).max(1e-300)).ln()
            + 1.5 * (now.caps.len() - 1) as f64;
        let next = |(index, (place, cap)): (usize, &Cap)| {
            let decay = now.ratios[index].as_ref().map(|ratio| -ratio.to_f64().ln() / f64::from(self.periods[index]));
            let (room, needed) =
                (f64::from(cap - self.floors[index]), decay.map_or(0.0, |decay| depth / decay.max(1e-9)));
            let most = match now.caps.len() {
                1 if self.degrees.is_some() && needed > LONG_TAIL => 2.0,
                1 => 10.0,
                _ => 4.0,
            };
            let least = if (decay.is_none() || is_hurried) && !is_noise(&now.mass) { 2.0 } else { 1.3 };
            (*place, self.floors[index].saturating_add(needed.clamp(least * room, most * room).ceil() as u32))
        };
        now.caps.iter().enumerate().map(next).collect()
    }

    /// The refusal of a net whose probability keeps to the cut, if it does.
    fn doubt(&self, now: &Cut, earlier: &Cut) -> Option<Error> {
        let ratio = |cut: &Cut, index: usize| cut.ratios[index].as_ref().map_or(0.0, Real::to_f64);
        let keeps_rising = |index: &usize| ratio(now, *index) > 1.0 - 1e-7 && ratio(earlier, *index) > 1.0 - 1e-7;
        let rising: Vec<usize> = (0..now.caps.len()).filter(keeps_rising).map(|index| now.caps[index].0).collect();
        let stays = now.mass.value() > 0.8 * earlier.mass.value() && now.mass.value() > 1e-3 && !is_noise(&now.mass);
        let places = if rising.is_empty() { &self.open.places } else { &rising };
        let message = format!(
            "the net seems unstable: the probability of {} does not fall with the count, so the drift is not negative; {:.1e} of it lies at a cut of {}",
            self.open.names(places),
            now.mass.value(),
            self.open.describe(&now.caps)
        );
        (stays || now.caps.len() == 1 && !rising.is_empty() && now.mass.value() > 0.01 * earlier.mass.value())
            .then(|| Error::limit(message).because(Refusal::UnboundedPlace))
    }

    fn solve(&self, is_draining: bool) -> Result<Solution> {
        let (open, options, count) = (self.open, self.open.options(), self.open.places.len() as u32);
        let first = |(place, floor): (&usize, &u32)| {
            (*place, floor.saturating_mul(count).saturating_add(FIRST_ROOM * open.greatest_jump(*place).min(16)))
        };
        let caps: Vec<Cap> = open.places.iter().zip(&self.floors).map(first).collect();
        if caps.iter().any(|cap| f64::from(cap.1) > MAX_STATES) {
            let message =
                format!("the net is too close to being unstable: it would need a cut of {}", open.describe(&caps));
            return Err(Error::limit(message).because(Refusal::TooCostly));
        }
        let mut pilot = open.pilot_options();
        let mut earlier = pilot.as_ref().map_or_else(
            || self.cut(&caps, options),
            |pilot| self.cut(&caps, pilot).or_else(|_| self.cut(&caps, options)),
        )?;
        pilot.take_if(|_| earlier.readings.method != Method::Galerkin);
        let (mut best, mut failure, mut doubts) = (None::<(Estimate, Readings, Vec<Cap>)>, None, 0);
        let mut is_hurried = false;
        for _ in 0..MAX_CUTS {
            let caps = self.next_caps(&earlier, is_hurried);
            let growth: f64 =
                caps.iter().zip(&earlier.caps).map(|(new, old)| f64::from(new.1) / f64::from(old.1)).product();
            let is_hopeless = is_hurried && earlier.mass.value() < 1e-150;
            if growth * earlier.readings.statistics.states as f64 > MAX_STATES || is_hopeless {
                break;
            }
            // A net that may be unstable gets no more work than it takes to see that.
            let is_suspect = !is_draining && earlier.mass.value() > 0.05;
            let now = match self.cut(&caps, pilot.as_ref().filter(|_| is_suspect).unwrap_or(options)) {
                Err(error) if matches!(error.kind(), ErrorKind::Limit | ErrorKind::NotConverged) => {
                    failure = Some(error);
                    break;
                }
                cut => cut?,
            };
            if let Some(error) = self.doubt(&now, &earlier).filter(|_| !is_draining || count > 1) {
                doubts += 1;
                if doubts > 1 || count > 1 {
                    return Err(error);
                }
            }
            if let Some(estimate) = self.estimate(&now, &earlier) {
                let is_met = estimate.excess <= 1.0 && estimate.unsettled.is_empty();
                is_hurried = !estimate.unsettled.is_empty() || estimate.excess > 1e12;
                best = Some((estimate, now.readings.clone(), now.caps.clone()));
                if is_met {
                    break;
                }
            }
            earlier = now;
        }
        let is_useful = |estimate: &Estimate| {
            estimate.excess <= 1.0
                || !options.is_epsilon_chosen
                    && !estimate.is_geometric
                    && estimate.excess * options.epsilon <= USEFUL_ERROR
        };
        let Some((estimate, readings, caps)) = best.filter(|best| is_useful(&best.0)) else {
            let message = format!("the results did not settle as the cut receded to {}", open.describe(&earlier.caps));
            let help = "the net may be unstable or close to that, or a tail may be too heavy; a larger `Options::epsilon` may help";
            return Err(failure.unwrap_or_else(|| Error::new(ErrorKind::NotConverged, message).with_help(help)));
        };
        for reward in &estimate.unsettled {
            let message = "it is infinite, or grows so fast with the count that no cut finds its mean";
            open.net.rewards[*reward].record_fault(&[], Error::not_applicable(Refusal::Undefined, message))?;
        }
        let how = if estimate.is_geometric {
            "the upper half was replaced by a geometric tail"
        } else {
            "the error includes the effect of that"
        };
        let mut notes = vec![format!("the net is unbounded, and was cut with {}; {how}", open.describe(&caps))];
        notes.extend((estimate.excess > 1.0).then(|| {
            "the cut leaves an error above `Options::epsilon`, since a wider one would take too much work".to_owned()
        }));
        open.finish(&readings, estimate.values, notes)
    }
}
