//! Values over time by the finite state projection of Munsky and Khammash. The net stops where a place passes its cap.
//! Until then it is the true net, so only the probability of having stopped is in doubt. The caps rise until that is small.

use super::open_net::OpenNet;
use super::readings::{Readings, at_most, error_of_cut, is_noise, widened};
use crate::engines::engine::Solution;
use crate::net::{Cap, Net, Operator, Reward, Term};
use crate::number::{Quantity, Rational};
use crate::solution::Method;
use crate::{Error, ErrorKind, Refusal, Result};

/// The first caps leave room for so many tokens, if one place is cut and if several are.
const FIRST_ROOM: [u32; 2] = [8, 4];
const MAX_CAP: u32 = 1 << 24;
/// If rates grow faster than the count, a net whose cut keeps its probability over so many doublings is taken to explode.
const STALLED_CUTS: usize = 4;
/// A closed form is given up after so many doublings.
const MAX_EXACT_CUTS: usize = 7;

impl OpenNet<'_> {
    fn first_caps(&self) -> Vec<Cap> {
        let room = FIRST_ROOM[usize::from(self.places.len() > 1)];
        self.places.iter().map(|place| (*place, self.net.initial[*place].saturating_add(room))).collect()
    }

    fn doubled(&self, (place, cap): Cap) -> Cap {
        (place, cap.saturating_add(cap - self.net.initial[place]))
    }

    /// The net that stops beyond the caps, and for each cap the condition that it has. The last condition is any of them.
    fn projected(&self, caps: &[Cap]) -> (Net, Vec<Reward>) {
        let mut conditions: Vec<Term> =
            caps.iter().map(|(place, cap)| Term::place(*place).with(Operator::Greater, Term::count(*cap))).collect();
        let any = conditions.iter().cloned().fold(Term::count(0), |any, own| any.with(Operator::Or, own));
        let stop = self.net.stop.iter().cloned().fold(any.clone(), |any, stop| any.with(Operator::Or, stop));
        conditions.push(any);
        // Where the net would have stopped anyway, nothing is in doubt.
        let unless_stopped = |own: Term| {
            self.net
                .stop
                .iter()
                .fold(own, |own, stop| own.with(Operator::And, stop.clone().with(Operator::Equal, Term::count(0))))
        };
        (
            Net { stop: Some(stop), ..self.net.clone() },
            conditions.into_iter().map(|own| Reward::new(None, unless_stopped(own))).collect(),
        )
    }

    /// The error that the cut leaves in each reward at each time.
    fn errors(&self, caps: &[Cap], now: &Readings, earlier: Option<&Readings>) -> Vec<Vec<f64>> {
        let sizes = self.sizes(caps, |_| 2);
        let at = |(row, values): (usize, &Vec<Quantity>)| {
            let pair =
                |values: &'_ [Quantity], reward: usize| [values[reward].clone(), values[values.len() - 1].clone()];
            let error = |reward: usize| {
                let rate = if self.net.rewards[reward].transition.is_some() {
                    4.0 * (values[reward].value() / self.span(row)).max(1.0)
                } else {
                    0.0
                };
                let earlier = earlier
                    .filter(|_| !is_noise(&values[values.len() - 1]))
                    .map(|earlier| pair(&earlier.rows[row], reward));
                error_of_cut(
                    pair(values, reward).each_ref(),
                    earlier.as_ref().map(<[_; 2]>::each_ref),
                    sizes[reward].max(rate),
                )
            };
            (0..sizes.len()).map(error).collect()
        };
        now.rows.iter().enumerate().map(at).collect()
    }

    pub(super) fn over_time(&self) -> Result<Solution> {
        let (mut caps, mut earlier, mut stalled) = (self.first_caps(), None::<Readings>, 0);
        let (mut pilot, rewards) = (self.pilot_options(), self.net.rewards.len());
        let may_explode = self.places.iter().any(|place| self.asymptote(*place).degree.is_none_or(|degree| degree > 1));
        for place in self.places.iter().copied().filter(|place| may_explode && self.explodes(*place)) {
            let message = format!(
                "it is infinite, since {} can gain infinitely many tokens in a finite time",
                self.names(&[place])
            );
            let grows = |reward: &&Reward| {
                !reward.is_indicator() && self.asymptote_of(reward, place).degree.is_some_and(|degree| degree > 0)
            };
            for reward in self.net.rewards.iter().filter(grows) {
                reward.record_fault(&[], Error::not_applicable(Refusal::Undefined, message.clone()))?;
            }
        }
        let last = (0..self.scenario.times.len()).max_by_key(|row| &self.scenario.times[*row]).unwrap_or(0);
        let mass = |readings: &Readings, probe: usize| readings.rows[last][rewards + probe].clone();
        loop {
            let (net, probes) = self.projected(&caps);
            let now = match self.read(&net, probes, pilot.as_ref().unwrap_or(self.options())) {
                Err(error) if error.kind() != ErrorKind::Interrupted && pilot.take().is_some() => continue,
                read => read?,
            };
            let (errors, total) = (self.errors(&caps, &now, earlier.as_ref()), mass(&now, caps.len()));
            let is_within = |(row, (errors, values)): (usize, (&Vec<f64>, &Vec<Quantity>))| {
                errors.iter().zip(values).all(|(error, value)| *error <= self.allowance(row, value.value()))
            };
            if is_noise(&total) || earlier.is_some() && errors.iter().zip(&now.rows).enumerate().all(is_within) {
                if pilot.take().is_some() && (now.method == Method::Galerkin || self.options().is_epsilon_chosen) {
                    continue;
                }
                let values = now.rows.iter().zip(&errors).map(|(values, errors)| {
                    values.iter().zip(errors).map(|(value, error)| widened(value, *error)).collect()
                });
                let note = format!(
                    "the net was cut beyond {}; the error includes the probability of getting there",
                    self.describe(&caps)
                );
                return self.finish(&now, values.collect(), vec![note]);
            }
            let has_stalled =
                earlier.as_ref().is_some_and(|earlier| total.value() > 0.9 * mass(earlier, caps.len()).value());
            stalled = if has_stalled { stalled + 1 } else { 0 };
            if may_explode && stalled >= STALLED_CUTS && caps.iter().any(|cap| cap.1 > 200)
                || caps.iter().any(|cap| cap.1 > MAX_CAP)
            {
                let message = format!(
                    "the net may explode: it passes {} with the probability {:.2e}, which hardly falls as the cut recedes",
                    self.describe(&caps),
                    total.value() / self.span(last)
                );
                return Err(Error::limit(message).because(Refusal::UnboundedPlace));
            }
            let masses: Vec<f64> = (0..caps.len()).map(|probe| at_most(&mass(&now, probe))).collect();
            let notable =
                (masses.iter().fold(0.0, |most: f64, mass| most.max(*mass)) / 100.0).min(1e-3 * total.value());
            caps.iter_mut()
                .zip(masses)
                .filter(|(_, mass)| *mass >= notable)
                .for_each(|(cap, _)| *cap = self.doubled(*cap));
            earlier = Some(now);
        }
    }

    /// A closed form needs caps that the net cannot pass by the last of the times. It ends where the net first can.
    pub(super) fn in_closed_form(&self, horizon: &Rational) -> Result<Solution> {
        let (mut caps, query) = (self.first_caps(), self.problem.query);
        let solve = |net: &Net| match self.solve_finite(query, net, &self.scenario, self.options())? {
            Solution::Transient(transient) => Ok(transient),
            _ => Err(Error::invalid("a closed form is a transient")),
        };
        let mut earlier = None;
        for _ in 0..MAX_EXACT_CUTS {
            let (net, mut probes) = self.projected(&caps);
            let passing =
                solve(&net.measuring(probes.split_off(caps.len())))?.closed_forms.unwrap_or_default().remove(0)?;
            let first = passing
                .numerator
                .segments()
                .iter()
                .find(|segment| !segment.function().is_zero())
                .map(|segment| segment.start().clone());
            if first.as_ref().is_none_or(|first| first > horizon) {
                let mut transient = solve(&net)?;
                for form in transient.closed_forms.iter_mut().flatten().flatten() {
                    form.end = form.end.iter().chain(&first).chain(&passing.end).min().cloned();
                }
                transient.markings.clear();
                return Ok(Solution::Transient(transient));
            }
            if std::mem::replace(&mut earlier, first.clone()) == first {
                break;
            }
            caps.iter_mut().for_each(|cap| *cap = self.doubled(*cap));
        }
        let message = format!(
            "there is no closed form, since {} can hold any number of tokens within the horizon",
            self.names(&self.places)
        );
        Err(Error::not_applicable(Refusal::NoClosedForm, message).with_help("numbers over time are still to be had"))
    }
}
