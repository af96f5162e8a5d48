//! The moments of a passage under a cut that recedes until they settle.
//!
//! A stable net comes back from any height, so it is held at the cut, as for a steady state. In any other, whatever passes the
//! cut is lost. The caps grow by a constant factor, so even an error that falls like a power of them falls geometrically.

use super::open_net::OpenNet;
use super::readings::widened;
use super::stability::Stability;
use crate::engines::passage::undefined;
use crate::net::{Cap, Net, Term};
use crate::number::{Accuracy, Quantity};
use crate::solution::{Arithmetic, MEAN, Method, Options, PROBABILITY, PassageTime};
use crate::{Error, ErrorKind, Refusal, Result};

/// The room beyond the last comparison at the first cut, for one place and for several, and the factor by which it grows.
const FIRST_ROOM: [f64; 2] = [12.0, 6.0];
const GROWTH: f64 = 1.5;
const MAX_CUTS: i32 = 24;
/// No cut is made after one with so many states, or so many beside a general timer.
const MAX_STATES: [usize; 2] = [150_000, 12_000];
/// Changes that fall more slowly than this have not begun to settle.
const SLOWEST_FALL: f64 = 0.85;
/// The error is this multiple of the geometric series of the changes to come, and at least this share of the last.
const SAFETY: f64 = 4.0;
const LEAST_SHARE: f64 = 0.02;
/// A value with a greater relative error is not given.
const USEFUL_ERROR: f64 = 1e-3;

/// The two kinds of cut may differ by so many times their errors, since they settle at different paces.
const AGREEMENT: f64 = 1000.0;

/// The result of the last cut.
pub(in crate::query) struct CutPassage {
    pub(in crate::query) found: PassageTime,
    pub(in crate::query) net: Net,
    /// The greatest relative error that the cut leaves in the probability and the mean.
    pub(in crate::query) error: f64,
}

/// The error that the cut leaves in the last of three values. `None` if they do not settle.
fn error_of_cut([oldest, old, new]: [&Quantity; 3]) -> Option<f64> {
    let (change, before) = ((new.value() - old.value()).abs(), (old.value() - oldest.value()).abs());
    if change <= 2.0 * (new.error() + old.error()) + 4.0 * f64::EPSILON * new.value().abs() {
        return Some(change);
    }
    let fall = change / before;
    (fall < SLOWEST_FALL).then(|| change * (SAFETY * fall / (1.0 - fall)).max(LEAST_SHARE))
}

/// That error for each result, or `Some(0.0)` for one that is undefined anyway.
fn errors(cuts: &[PassageTime]) -> Option<Vec<Option<f64>>> {
    let [oldest, old, new] = cuts.last_chunk::<3>()?.each_ref().map(|own| own.results().collect::<Vec<_>>());
    let error = |index: usize| match [&oldest[index], &old[index], &new[index]] {
        [Ok(oldest), Ok(old), Ok(new)] => error_of_cut([oldest, old, new]),
        [.., new] => new.is_err().then_some(0.0),
    };
    Some((0..new.len()).map(error).collect())
}

/// Whether the probability and the moments under another kind of cut are about the same.
fn agree(found: &PassageTime, other: &PassageTime) -> bool {
    let pairs =
        found.measures.iter().zip(&other.measures).filter_map(|(a, b)| a.1.as_ref().ok().zip(b.1.as_ref().ok()));
    pairs.into_iter().all(|(a, b)| (a.value() - b.value()).abs() <= AGREEMENT * (a.error() + b.error()))
}

impl OpenNet<'_> {
    /// Whether there is one unbounded place, in which the net repeats.
    pub(in crate::query) fn repeats(&self) -> bool {
        self.repetition(&[]).is_some()
    }

    fn caps(&self, floors: &[u32], number: i32) -> Vec<Cap> {
        let room = FIRST_ROOM[usize::from(self.places.len() > 1)] * GROWTH.powi(number);
        let cap = |(place, floor): (&usize, &u32)| {
            (*place, floor.saturating_add(room as u32 * self.greatest_jump(*place).min(16)))
        };
        self.places.iter().zip(floors).map(cap).collect()
    }

    /// The cuts pass every comparison in `terms`, and their values at the start. `solve` gives the passage of a finite net.
    pub(in crate::query) fn passage(
        &self,
        terms: &[Term],
        is_from_long_run: bool,
        solve: impl Fn(&Net, &Options) -> Result<PassageTime>,
    ) -> Result<CutPassage> {
        if self.places.is_empty() {
            return Ok(CutPassage { found: solve(&self.net, self.options())?, net: self.net.clone(), error: 0.0 });
        }
        let stability = match self.stability() {
            Stability::Unstable(error) if is_from_long_run => return Err(error),
            stability => stability,
        };
        let is_held = is_from_long_run || matches!(stability, Stability::Draining);
        self.require_few_timers()?;
        let floor = |place: &usize| {
            let own = if is_held { self.least_cut(*place) } else { self.asymptote(*place).from };
            let of_term = |term: &Term| {
                let from = self.growth.over_markings(*place, |tokens| term.asymptote(*place, tokens)).from;
                from.max(term.tokens_in(&self.net.initial).unwrap_or(0))
            };
            let last = terms.iter().map(of_term).fold(own, u32::max);
            last.saturating_mul(if is_held { self.places.len() as u32 } else { 1 })
        };
        let (floors, plain): (Vec<u32>, _) =
            (self.places.iter().map(floor).collect(), Net { formulas: None, ..self.net.clone() });
        let (mut options, mut cuts, mut last) =
            (self.options().clone().arithmetic(Arithmetic::Numeric), Vec::new(), None);
        // If the cut cannot be reached, timing bounds the net.
        let first = self.caps(&floors, 0);
        if !is_from_long_run && !self.growth.is_certain && solve(&plain.dead_beyond(&first), &options)?.is_certain {
            let net = self.net.dead_beyond(&first);
            return Ok(CutPassage { found: solve(&net, self.options())?, net, error: 0.0 });
        }
        for number in 0..MAX_CUTS {
            let caps = self.caps(&floors, number);
            let net = if is_held { plain.cut_along(&caps).0 } else { plain.dead_beyond(&caps) };
            let found = match solve(&net, &options) {
                Err(error) if cuts.len() > 2 && matches!(error.kind(), ErrorKind::Limit | ErrorKind::NotConverged) => {
                    break;
                }
                found => found?,
            };
            let is_large = found.statistics.states > MAX_STATES[usize::from(found.method != Method::Phases)];
            options.method = if options.method == Method::Auto && found.method != Method::Classes {
                found.method
            } else {
                options.method
            };
            let is_met = |(error, value): (&Option<f64>, Result<Quantity>)| {
                error.is_some_and(|error| {
                    value.is_err()
                        || value.is_ok_and(|own| error <= (options.epsilon * own.value().abs()).max(4.0 * own.error()))
                })
            };
            cuts.push(found.clone());
            last = Some((net, caps));
            // Nothing is accumulated if the passage may never happen.
            let is_doubtful = found.value(PROBABILITY).is_some_and(|own| own < 1.0 - USEFUL_ERROR);
            let wanted = if is_doubtful { found.measures.len() } else { usize::MAX };
            if errors(&cuts).is_some_and(|errors| errors.iter().zip(found.results()).take(wanted).all(is_met))
                || is_large && cuts.len() > 2
            {
                break;
            }
        }
        let unsettled = || Error::new(ErrorKind::NotConverged, "the passage did not settle as the cut receded");
        let (errors, (net, caps), mut found) =
            (errors(&cuts).ok_or_else(unsettled)?, last.ok_or_else(unsettled)?, cuts.pop().ok_or_else(unsettled)?);
        let mut worst = f64::EPSILON;
        for (index, ((_, value), error)) in
            found.measures.iter_mut().chain(&mut found.accumulated).zip(errors).enumerate()
        {
            let Ok(own) = &*value else { continue };
            let size = if index == PROBABILITY { 1.0 } else { own.value().abs() };
            *value = match error.filter(|error| *error <= USEFUL_ERROR * size) {
                None if index == PROBABILITY => return Err(unsettled().because(Refusal::UnboundedPlace)),
                None => Err(undefined("it is infinite, or has too heavy a tail to settle as the cut recedes")),
                Some(error) => {
                    worst = if index <= MEAN && error > 0.0 { worst.max(error / size) } else { worst };
                    Ok(Quantity::new(widened(own, error), Accuracy::Estimated))
                }
            };
        }
        // A net may stay near the cut for very long, and then come back. And several places may be unstable although each drains.
        let is_in_doubt = match stability {
            _ if is_from_long_run => false,
            Stability::Unknown => !agree(&found, &solve(&plain.clamped(&caps), &options)?),
            Stability::Draining => {
                self.places.len() > 1 && found.value(MEAN).is_none() && found.value(PROBABILITY) != Some(0.0)
            }
            Stability::Unstable(_) => false,
        };
        if is_in_doubt {
            let message = "the passage depends on whether the net comes back from beyond the cut, which is not known";
            return Err(Error::new(ErrorKind::NotConverged, message).because(Refusal::UnboundedPlace));
        }
        let is_sure = |probability: &Quantity| 1.0 - probability.value() <= probability.error() + f64::EPSILON;
        found.is_certain = found.measures[PROBABILITY].1.as_ref().is_ok_and(is_sure);
        found.notes.insert(
            0,
            format!(
                "the net is unbounded, and was cut with {}; the errors include the effect of that",
                self.describe(&caps)
            ),
        );
        let has_mean = found.value(MEAN).is_some() || found.value(PROBABILITY) == Some(0.0);
        Ok(CutPassage { found, net, error: if has_mean { worst } else { f64::INFINITY } })
    }
}
