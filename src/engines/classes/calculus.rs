//! The calculus of successors (Horváth, Paolieri and Vicario, section 2.3), for densities over instants.
//!
//! It gives the firing probabilities and mean sojourn times of their equations 3 and 4, and the functions `p_in` and
//! `p_reach` from which the kernels are summed. It knows laws and instants, but no markings and no transitions, so classes
//! that differ only in those share their work.

use std::sync::Arc;

use smallvec::SmallVec;

use super::exact_law::ExactLaw;
use crate::Result;
use crate::number::{Exact, Rational};
use crate::solution::WorkLimit;
use crate::symbolic::{Curve, Expolynomial, GeneralizedDensity, LinearForm, Piecewise, TimePoint, Variable};

/// The measured work, in products of machine words, of handling one polynomial and of integrating one word of it.
const POLYNOMIAL_WORK: usize = 80;
const INTEGRAL_WORK: usize = 60;

/// About the work of integrating over one variable.
pub(super) fn work_of_integral(function: &Piecewise) -> usize {
    let (polynomials, words) = function.size();
    POLYNOMIAL_WORK * polynomials + INTEGRAL_WORK * words
}

fn work_of_product(function: &Piecewise, curve: &Curve) -> usize {
    let (polynomials, words) = function.size();
    let terms: usize = curve.segments().iter().map(|segment| segment.function().len()).sum();
    (POLYNOMIAL_WORK * polynomials + words) * terms
}

/// A running timer without its transition: when it was sampled, and from which law.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Clock {
    pub(super) start: TimePoint,
    pub(super) law: Arc<ExactLaw>,
}

impl Clock {
    /// The instant by which the timer has run out.
    fn latest(&self) -> Option<TimePoint> {
        self.law.end.as_ref().map(|end| self.start.plus(end))
    }

    /// The instant at which a fixed timer runs out.
    pub(super) fn deadline(&self) -> Option<TimePoint> {
        self.latest().filter(|_| self.law.continuous.is_none())
    }

    /// Whether this timer runs out before the instant with probability 1, as a continuous one does by the end of its support.
    pub(super) fn ends_before(&self, instant: &TimePoint) -> bool {
        let lead = self.latest().and_then(|latest| instant.since(&latest));
        lead.is_some_and(|lead| lead.is_positive() || lead.is_zero() && self.law.continuous.is_some())
    }

    pub(super) fn renamed(&self, rename: impl Fn(Variable) -> Variable) -> Self {
        Self { start: self.start.renamed(rename), law: Arc::clone(&self.law) }
    }
}

/// The variables of the density of a class, numbered from the oldest instant, and what they mean.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct TimerPattern {
    /// Sorted, so that the order of the transitions does not matter.
    pub(super) clocks: Vec<Clock>,
    /// The instant of the last firing.
    pub(super) entry: TimePoint,
    /// The total rate of the exponential transitions.
    pub(super) rate: Rational,
    pub(super) takes_time: bool,
}

/// What ends the sojourn in a class.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Winner {
    /// Something at the present instant: an exponential transition of rate 1, or whatever ends a class without time.
    Now,
    /// The clock at this index, whose delay has a density.
    Continuous(usize),
    /// The fixed timers that run out at this instant.
    Deadline(TimePoint),
}

/// The instants that matter while a class lasts: its clocks, and the present.
#[derive(Clone, Debug)]
pub(super) struct Instants {
    pub(super) clocks: Vec<Clock>,
    pub(super) now: TimePoint,
}

/// What a firing does to a density.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct FiringMap {
    pub(super) winner: Winner,
    /// The indices of the other clocks that end here.
    pub(super) cancelled: SmallVec<[usize; 4]>,
    /// The variables that are still needed, in ascending order. The first becomes the origin.
    pub(super) kept: SmallVec<[Variable; 4]>,
}

/// A class while it lasts: the joint density of its instants, up to the present one, without the survival functions of the
/// running timers.
#[derive(Clone, Debug)]
pub(super) struct Sojourn {
    pub(super) instants: Instants,
    pub(super) function: Piecewise,
    /// Whether nothing can ever fire.
    pub(super) is_absorbing: bool,
    /// Pays for the integrals of the firings from here.
    pub(super) work_limit: WorkLimit,
}

impl TimerPattern {
    /// Whether every timer has a known age.
    pub(super) fn is_regeneration(&self) -> bool {
        self.clocks.iter().all(|clock| clock.start.variable == self.entry.variable)
    }

    /// Whether some timer was sampled before the entry.
    pub(super) fn has_aged_timer(&self) -> bool {
        self.clocks.iter().any(|clock| clock.start != self.entry)
    }

    /// Whether a timer of unbounded support was sampled before the entry.
    pub(super) fn has_aged_unbounded_timer(&self) -> bool {
        self.clocks.iter().any(|clock| clock.law.end.is_none() && clock.start != self.entry)
    }

    /// Whether a timer with a density, sampled at the origin or before, has run for some time.
    pub(super) fn has_timer_from_origin(&self) -> bool {
        let is_original = |start: &TimePoint| start.variable == Variable::ORIGIN && !start.offset.is_positive();
        self.clocks
            .iter()
            .any(|clock| clock.law.continuous.is_some() && is_original(&clock.start) && clock.start != self.entry)
    }

    /// The density with which a regeneration begins: it is known that the timers have survived so far.
    pub(super) fn initial_density(&self) -> Piecewise {
        let survival =
            |clock: &Clock| Some(clock.law.continuous.as_ref()?.survival.evaluate(&self.entry.since(&clock.start)?));
        Piecewise::constant(
            self.clocks.iter().filter_map(survival).fold(1.into(), |density: Exact, chance| density / chance),
        )
    }

    /// The variable of the entry, if nothing needs it once time passes.
    fn unneeded_variable(&self) -> Option<Variable> {
        let entry = self.entry.variable;
        (self.takes_time && entry != Variable::ORIGIN && self.clocks.iter().all(|clock| clock.start.variable != entry))
            .then_some(entry)
    }

    /// The instants of the sojourn. Where time passes, the present is a new variable after all others.
    pub(super) fn instants(&self) -> Instants {
        if !self.takes_time {
            return Instants { clocks: self.clocks.clone(), now: self.entry.clone() };
        }
        let spent = self.unneeded_variable();
        let rename = |variable: Variable| spent.map_or(variable, |spent| variable.after_removing(spent));
        let clocks: Vec<Clock> = self.clocks.iter().map(|clock| clock.renamed(rename)).collect();
        let last = clocks.iter().map(|clock| clock.start.variable.slot()).max().unwrap_or(0);
        Instants { clocks, now: TimePoint::at(Variable::in_slot(last + 1)) }
    }

    /// The class at the instant of its entry.
    pub(super) fn at_entry(&self, density: Piecewise) -> Sojourn {
        Sojourn {
            instants: Instants { clocks: self.clocks.clone(), now: self.entry.clone() },
            function: density,
            is_absorbing: false,
            work_limit: WorkLimit::default(),
        }
    }

    /// Lets time pass from a density at the entry.
    pub(super) fn sojourn(&self, density: Piecewise) -> Result<Sojourn> {
        self.weighted_sojourn(density, |_| None)
    }

    /// As [`TimerPattern::sojourn`], times a function of the time since the entry.
    pub(super) fn weighted_sojourn(
        &self,
        density: Piecewise,
        weight: impl Fn(&LinearForm) -> Option<Expolynomial>,
    ) -> Result<Sojourn> {
        if !self.takes_time {
            return Ok(self.at_entry(density));
        }
        debug_assert!(self.clocks.is_sorted(), "equal patterns must have equal lists of clocks");
        let (function, now) = density.extended();
        let now = TimePoint::at(now);
        let mut function = function.ordered(&self.entry, &now);
        for latest in self.clocks.iter().filter_map(Clock::latest) {
            function = function.ordered(&now, &latest);
        }
        let elapsed = LinearForm::between(&self.entry, &now);
        let no_exponential_fired =
            self.rate.is_positive().then(|| Expolynomial::exponential(elapsed.scaled(&-&self.rate)));
        for factor in no_exponential_fired.iter().chain(&weight(&elapsed)) {
            function = function.times_function(factor);
        }
        if let Some(spent) = self.unneeded_variable() {
            function = function.integrated(spent)?;
        }
        let is_absorbing = self.clocks.is_empty() && self.rate.is_zero();
        Ok(Sojourn { instants: self.instants(), function, is_absorbing, work_limit: WorkLimit::default() })
    }
}

impl Instants {
    /// The instant at which a winner fires.
    pub(super) fn instant<'a>(&'a self, winner: &'a Winner) -> &'a TimePoint {
        if let Winner::Deadline(deadline) = winner { deadline } else { &self.now }
    }

    /// The first of the clocks that equal this one. Equal clocks can stand in for each other.
    pub(super) fn first_like(&self, index: usize) -> usize {
        self.clocks.partition_point(|clock| *clock < self.clocks[index])
    }

    /// The indices of all the clocks but the winner's.
    pub(super) fn others(&self, winner: &Winner) -> impl Iterator<Item = usize> {
        (0..self.clocks.len()).filter(move |index| *winner != Winner::Continuous(*index))
    }
}

impl Sojourn {
    /// Whether the winner has a positive probability.
    pub(super) fn allows(&self, winner: &Winner) -> bool {
        match winner {
            Winner::Now => !self.function.is_empty(),
            Winner::Deadline(deadline) => self.function.reaches(self.instants.now.variable, deadline),
            Winner::Continuous(index) => {
                let Clock { start, law } = &self.instants.clocks[*index];
                law.continuous
                    .as_ref()
                    .is_some_and(|continuous| self.function.meets_curve(&continuous.density, start, &self.instants.now))
            }
        }
    }

    /// The density at the entry of the next class.
    pub(super) fn after(&self, map: &FiringMap) -> Result<Piecewise> {
        debug_assert!(map.kept.is_sorted());
        match map.kept[..] {
            [Variable::ORIGIN, ..] => self.fire(&map.winner, &map.cancelled, &map.kept),
            // A single instant becomes the origin, so only the mass remains.
            [_] => self.fire(&map.winner, &map.cancelled, &[]),
            _ => {
                self.fire(&map.winner, &map.cancelled, &map.kept)?.rebased(Variable::FIRST).integrated(Variable::FIRST)
            }
        }
    }

    /// The probability of the winner. For [`Winner::Now`] in a class that takes time, it is the time spent there.
    pub(super) fn mass(&self, winner: &Winner) -> Result<Exact> {
        self.fire(winner, &self.instants.others(winner).collect::<Vec<_>>(), &[])?.evaluate(&[])
    }

    /// The density of the time at which the winner fires, measured from the origin: the derivative of the paper's `p_reach`.
    /// For [`Winner::Now`] it is the probability `p_in` of being in the class.
    pub(super) fn timeline(&self, winner: &Winner) -> Result<GeneralizedDensity> {
        let TimePoint { variable, offset } = self.instants.instant(winner);
        let function = self.fire(winner, &self.instants.others(winner).collect::<Vec<_>>(), &[*variable])?;
        Ok(match *variable {
            Variable::ORIGIN => GeneralizedDensity::impulse(offset.clone(), function.evaluate(&[])?),
            _ => Curve::from_piecewise(function.shifted(Variable::FIRST, offset)).into(),
        })
    }

    /// The long-run intensity of the timers' starts, measured from the present, with the clocks in their old order.
    pub(super) fn seen_from_now(&self) -> Result<(Vec<Clock>, Piecewise)> {
        if self.instants.clocks.is_empty() {
            return Ok((
                Vec::new(),
                Piecewise::constant(if self.is_absorbing { 1.into() } else { self.mass(&Winner::Now)? }),
            ));
        }
        let now = self.instants.now.variable;
        let clocks = self.instants.clocks.iter().map(|clock| clock.renamed(|variable| variable.after_rebasing(now)));
        Ok((clocks.collect(), self.function.clone().rebased(now)))
    }

    /// As [`Sojourn::seen_from_now`], at the moment when the fixed timers with this deadline run out.
    pub(super) fn seen_from_deadline(&self, deadline: &TimePoint) -> (Vec<Clock>, Piecewise) {
        let moved = |clock: &Clock| {
            let Clock { start, law } = clock.renamed(|variable| variable.after_rebasing(deadline.variable));
            Clock {
                start: if start.variable == Variable::ORIGIN { start.plus(&-&deadline.offset) } else { start },
                law,
            }
        };
        let function = self.function.limit_from_below(self.instants.now.variable, deadline).rebased(deadline.variable);
        (self.instants.clocks.iter().map(moved).collect(), function.shifted(Variable::ORIGIN, &deadline.offset))
    }

    /// The class at time 0 with these clocks, which it sorts, and the former position of each.
    pub(super) fn at_origin((clocks, function): (Vec<Clock>, Piecewise)) -> (Arc<Self>, Vec<usize>) {
        let mut sorted: Vec<(Clock, usize)> = clocks.into_iter().zip(0..).collect();
        sorted.sort();
        let (clocks, positions) = sorted.into_iter().unzip();
        let instants = Instants { clocks, now: TimePoint::ORIGIN };
        (Arc::new(Self { instants, function, is_absorbing: false, work_limit: WorkLimit::default() }), positions)
    }

    /// Multiplies by the density of the winner and the survival of the cancelled clocks, and integrates out each
    /// variable that is not kept as soon as its factors are in.
    pub(super) fn fire(&self, winner: &Winner, cancelled: &[usize], kept: &[Variable]) -> Result<Piecewise> {
        let Instants { clocks, now } = &self.instants;
        let mut instant = self.instants.instant(winner).clone();
        let product = |function: &Piecewise, curve: &Curve, start: &TimePoint, instant: &TimePoint| {
            let paid = self.work_limit.spend(|| work_of_product(function, curve));
            paid.map(|()| function.times_curve(curve, start, instant))
        };
        let mut function = match winner {
            Winner::Deadline(deadline) => self.function.limit_from_below(now.variable, deadline),
            Winner::Continuous(index) => match &clocks[*index].law.continuous {
                Some(continuous) => product(&self.function, &continuous.density, &clocks[*index].start, now)?,
                None => self.function.clone(),
            },
            Winner::Now => self.function.clone(),
        };
        let firing = instant.variable;
        let mut spent: Vec<Variable> = Vec::new();
        let current = |spent: &[Variable], variable: Variable| {
            spent.iter().fold(variable, |variable, gone| variable.after_removing(*gone))
        };
        // Every factor involves the firing's variable, so that comes last.
        let slots = (0..=function.dimension()).rev().map(Variable::in_slot).filter(|variable| *variable != firing);
        for variable in slots.chain([firing]) {
            let slot = current(&spent, variable);
            for clock in cancelled.iter().map(|index| &clocks[*index]).filter(|clock| clock.start.variable == variable)
            {
                if let Some(continuous) = &clock.law.continuous {
                    function = product(&function, &continuous.survival, &clock.start.renamed(|_| slot), &instant)?;
                }
            }
            if variable != Variable::ORIGIN && !kept.contains(&variable) {
                self.work_limit.spend(|| work_of_integral(&function))?;
                function = function.integrated(slot)?;
                instant = instant.renamed(|own| own.after_removing(slot));
                spent.push(slot);
            }
        }
        Ok(function)
    }
}
