//! The calculus of densities over instants. It knows laws and instants, but no markings and no transitions, so
//! classes that differ only in those share their work.

use std::sync::Arc;

use smallvec::SmallVec;

use super::profile::Profile;
use crate::Result;
use crate::number::{Exact, Rational};
use crate::solution::WorkLimit;
use crate::symbolic::{Curve, Expolynomial, Linear, Piecewise, Point, Timeline, Variable};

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

/// A timer without its transition.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Clock {
    pub(super) start: Point,
    pub(super) profile: Arc<Profile>,
}

impl Clock {
    /// The instant by which the timer has run out.
    fn latest(&self) -> Option<Point> {
        self.profile.end.as_ref().map(|end| self.start.plus(end))
    }

    /// The instant at which a fixed timer runs out.
    pub(super) fn deadline(&self) -> Option<Point> {
        self.latest().filter(|_| self.profile.spread.is_none())
    }

    /// Whether this timer runs out before the instant with probability 1, as one with a spread does by its last moment.
    pub(super) fn ends_before(&self, instant: &Point) -> bool {
        let lead = self.latest().and_then(|latest| instant.since(&latest));
        lead.is_some_and(|lead| lead.is_positive() || lead.is_zero() && self.profile.spread.is_some())
    }

    pub(super) fn renamed(&self, rename: impl Fn(Variable) -> Variable) -> Self {
        Self { start: self.start.renamed(rename), profile: Arc::clone(&self.profile) }
    }
}

/// What the density of a class is a density of. Variables are numbered from the oldest.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Pattern {
    /// Sorted.
    pub(super) clocks: Vec<Clock>,
    /// The instant of the last firing.
    pub(super) entry: Point,
    /// The total rate of the exponential transitions.
    pub(super) rate: Rational,
    pub(super) takes_time: bool,
}

/// What ends the stay in a class.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Winner {
    /// Something at the present instant: an exponential transition of rate 1, or whatever ends a class without time.
    Now,
    /// The clock at this index.
    Spread(usize),
    /// The fixed timers that run out at this instant.
    Deadline(Point),
}

/// The instants that matter while a class lasts: its clocks, and the present.
#[derive(Clone, Debug)]
pub(super) struct Layout {
    pub(super) clocks: Vec<Clock>,
    pub(super) now: Point,
}

/// What a firing does to a density.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Move {
    pub(super) winner: Winner,
    /// The indices of the other clocks that end here.
    pub(super) cancelled: SmallVec<[usize; 4]>,
    /// The variables that are still needed, in ascending order. The first becomes the origin.
    pub(super) kept: SmallVec<[Variable; 4]>,
}

/// The intensity of being in a class at the present instant.
#[derive(Clone, Debug)]
pub(super) struct Dwell {
    pub(super) layout: Layout,
    pub(super) function: Piecewise,
    /// Whether nothing can ever fire.
    pub(super) is_final: bool,
    /// What the firings from here draw on.
    pub(super) work_limit: WorkLimit,
}

impl Pattern {
    /// Whether every timer has a known age.
    pub(super) fn is_regeneration(&self) -> bool {
        self.clocks.iter().all(|clock| clock.start.variable == self.entry.variable)
    }

    pub(super) fn has_aged_timer(&self) -> bool {
        self.clocks.iter().any(|clock| clock.start != self.entry)
    }

    /// Whether a timer that may run for ever has begun to.
    pub(super) fn has_endless_timer(&self) -> bool {
        self.clocks.iter().any(|clock| clock.profile.end.is_none() && clock.start != self.entry)
    }

    /// Whether a timer that was sampled at the origin or before has run for some time and has a spread.
    pub(super) fn has_original_timer(&self) -> bool {
        let is_original = |start: &Point| start.variable == Variable::ORIGIN && !start.offset.is_positive();
        self.clocks
            .iter()
            .any(|clock| clock.profile.spread.is_some() && is_original(&clock.start) && clock.start != self.entry)
    }

    /// The density with which a regeneration begins: it is known that the timers have survived so far.
    pub(super) fn initial_density(&self) -> Piecewise {
        let survival =
            |clock: &Clock| Some(clock.profile.spread.as_ref()?.survival.evaluate(&self.entry.since(&clock.start)?));
        Piecewise::constant(
            self.clocks.iter().filter_map(survival).fold(1.into(), |density: Exact, chance| density / chance),
        )
    }

    /// The variable of the entry, if nothing needs it once time passes.
    fn spent_variable(&self) -> Option<Variable> {
        let entry = self.entry.variable;
        (self.takes_time && entry != Variable::ORIGIN && self.clocks.iter().all(|clock| clock.start.variable != entry))
            .then_some(entry)
    }

    pub(super) fn layout(&self) -> Layout {
        if !self.takes_time {
            return Layout { clocks: self.clocks.clone(), now: self.entry.clone() };
        }
        let spent = self.spent_variable();
        let rename = |variable: Variable| spent.map_or(variable, |spent| variable.after_removing(spent));
        let clocks: Vec<Clock> = self.clocks.iter().map(|clock| clock.renamed(rename)).collect();
        let last = clocks.iter().map(|clock| clock.start.variable.slot()).max().unwrap_or(0);
        Layout { clocks, now: Point::at(Variable::in_slot(last + 1)) }
    }

    /// The class at the instant of its entry.
    pub(super) fn at_entry(&self, density: Piecewise) -> Dwell {
        Dwell {
            layout: Layout { clocks: self.clocks.clone(), now: self.entry.clone() },
            function: density,
            is_final: false,
            work_limit: WorkLimit::default(),
        }
    }

    /// Lets time pass from a density at the entry.
    pub(super) fn dwell(&self, density: Piecewise) -> Result<Dwell> {
        self.dwell_weighted(density, |_| None)
    }

    /// As [`Pattern::dwell`], times a function of the time since the entry.
    pub(super) fn dwell_weighted(
        &self,
        density: Piecewise,
        weight: impl Fn(&Linear) -> Option<Expolynomial>,
    ) -> Result<Dwell> {
        if !self.takes_time {
            return Ok(self.at_entry(density));
        }
        let (function, now) = density.extended();
        let now = Point::at(now);
        let mut function = function.ordered(&self.entry, &now);
        for latest in self.clocks.iter().filter_map(Clock::latest) {
            function = function.ordered(&now, &latest);
        }
        let elapsed = Linear::between(&self.entry, &now);
        let no_exponential_fired =
            self.rate.is_positive().then(|| Expolynomial::exponential(elapsed.scaled(&-&self.rate)));
        for factor in no_exponential_fired.iter().chain(&weight(&elapsed)) {
            function = function.times_function(factor);
        }
        if let Some(spent) = self.spent_variable() {
            function = function.integrated(spent)?;
        }
        let is_final = self.clocks.is_empty() && self.rate.is_zero();
        Ok(Dwell { layout: self.layout(), function, is_final, work_limit: WorkLimit::default() })
    }
}

impl Layout {
    /// The instant at which a winner fires.
    pub(super) fn instant<'a>(&'a self, winner: &'a Winner) -> &'a Point {
        if let Winner::Deadline(deadline) = winner { deadline } else { &self.now }
    }

    /// The first of the clocks that equal this one. Equal clocks can stand in for each other.
    pub(super) fn first_like(&self, index: usize) -> usize {
        self.clocks.partition_point(|clock| *clock < self.clocks[index])
    }

    /// The indices of all the clocks but the winner's.
    pub(super) fn others(&self, winner: &Winner) -> impl Iterator<Item = usize> {
        (0..self.clocks.len()).filter(move |index| *winner != Winner::Spread(*index))
    }
}

impl Dwell {
    /// Whether the winner has a positive probability.
    pub(super) fn allows(&self, winner: &Winner) -> bool {
        match winner {
            Winner::Now => !self.function.is_empty(),
            Winner::Deadline(deadline) => self.function.reaches(self.layout.now.variable, deadline),
            Winner::Spread(index) => {
                let Clock { start, profile } = &self.layout.clocks[*index];
                profile
                    .spread
                    .as_ref()
                    .is_some_and(|spread| self.function.meets_curve(&spread.density, start, &self.layout.now))
            }
        }
    }

    /// The density at the entry of the next class.
    pub(super) fn after(&self, step: &Move) -> Result<Piecewise> {
        match step.kept[..] {
            [Variable::ORIGIN, ..] => self.fire(&step.winner, &step.cancelled, &step.kept),
            // With one instant left, only the mass is.
            [_] => self.fire(&step.winner, &step.cancelled, &[]),
            _ => self
                .fire(&step.winner, &step.cancelled, &step.kept)?
                .rebased(Variable::FIRST)
                .integrated(Variable::FIRST),
        }
    }

    /// The probability of the winner. For [`Winner::Now`] in a class that takes time, it is the time spent there.
    pub(super) fn mass(&self, winner: &Winner) -> Result<Exact> {
        self.fire(winner, &self.layout.others(winner).collect::<Vec<_>>(), &[])?.evaluate(&[])
    }

    /// When the winner fires, measured from the origin. For [`Winner::Now`], the probability of being in the class.
    pub(super) fn timeline(&self, winner: &Winner) -> Result<Timeline> {
        let Point { variable, offset } = self.layout.instant(winner);
        let function = self.fire(winner, &self.layout.others(winner).collect::<Vec<_>>(), &[*variable])?;
        Ok(match *variable {
            Variable::ORIGIN => Timeline::impulse(offset.clone(), function.evaluate(&[])?),
            _ => Curve::from_piecewise(function.shifted(Variable::FIRST, offset)).into(),
        })
    }

    /// The long-run intensity of the timers' starts, measured from the present, with the clocks in their old order.
    pub(super) fn seen_from_now(&self) -> Result<(Vec<Clock>, Piecewise)> {
        if self.layout.clocks.is_empty() {
            return Ok((
                Vec::new(),
                Piecewise::constant(if self.is_final { 1.into() } else { self.mass(&Winner::Now)? }),
            ));
        }
        let now = self.layout.now.variable;
        let clocks = self.layout.clocks.iter().map(|clock| clock.renamed(|variable| variable.after_rebasing(now)));
        Ok((clocks.collect(), self.function.clone().rebased(now)))
    }

    /// Multiplies by the density of the winner and the survival of the cancelled clocks, and integrates out each
    /// variable that is not kept as soon as its factors are in.
    pub(super) fn fire(&self, winner: &Winner, cancelled: &[usize], kept: &[Variable]) -> Result<Piecewise> {
        let Layout { clocks, now } = &self.layout;
        let mut instant = self.layout.instant(winner).clone();
        let product = |function: &Piecewise, curve: &Curve, start: &Point, instant: &Point| {
            let paid = self.work_limit.spend(|| work_of_product(function, curve));
            paid.map(|()| function.times_curve(curve, start, instant))
        };
        let mut function = match winner {
            Winner::Deadline(deadline) => self.function.limit_from_below(now.variable, deadline),
            Winner::Spread(index) => match &clocks[*index].profile.spread {
                Some(spread) => product(&self.function, &spread.density, &clocks[*index].start, now)?,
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
                if let Some(spread) = &clock.profile.spread {
                    function = product(&function, &spread.survival, &clock.start.renamed(|_| slot), &instant)?;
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
