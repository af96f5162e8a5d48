//! Follows the classes one firing at a time, and adds up when each marking holds and each transition fires.

use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};

use super::states::{GeneralDelay, Outcomes, States, general_timers, no_formula};
use crate::engines::classes::memory::classify_memory;
use crate::markov::Row;
use crate::net::{InstantState, MarkingId, Net, NetFormulas, Reachability, Timer, TimerStatus, TransitionId};
use crate::number::{Rational, Scalar};
use crate::solution::Options;
use crate::symbolic::{
    Bound, Fraction, Instant, ParametricCurve, ParametricFunction, ParametricZone, Pieces, Region, Timeline, outgrown,
};
use crate::{Error, Refusal, Result};

const MAX_REGENERATIONS: usize = 300;
/// The work on one term of a formula, in products of machine words. A term counts as so many towards `Options::max_terms`.
const TERM_WORK: usize = 3_000;
const TERM_WEIGHT: usize = 4;

/// What the classes are followed for.
#[derive(Clone, PartialEq)]
pub(super) enum Purpose {
    /// From each regeneration to the next.
    Periods,
    /// The same with the classes of the paper: each firing ends one, and none are merged.
    Trees,
    /// From time 0 through all regenerations, up to a time or to the end.
    Transient(Option<Rational>),
}

/// A class without its density. Its instants are measured from the last regeneration, or from time 0.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Class {
    pub(super) state: InstantState,
    /// When each general timer was sampled, in the order of their tags.
    pub(super) starts: Vec<Instant>,
    entry: Instant,
    /// The timed firings so far, in a tree.
    pub(super) path: Vec<TransitionId>,
}

/// A general timer that runs: when it was sampled, and from what.
pub(super) type Clock = (Instant, Rc<GeneralDelay>);

/// A class of a tree while it lasts: the density of its instants up to the present one.
pub(super) struct Sojourn {
    pub(super) class: Class,
    pub(super) clocks: Vec<Clock>,
    pub(super) now: Instant,
    pub(super) density: Pieces,
}

/// What happens from one regeneration to the next, or from time 0 on.
#[derive(Default)]
pub(super) struct Period {
    /// The probability of each marking.
    pub(super) stays: IndexMap<MarkingId, Timeline>,
    /// The density of the firings that each reward counts.
    pub(super) firings: IndexMap<usize, Timeline>,
    /// The density of the time of each next regeneration.
    pub(super) exits: IndexMap<usize, Timeline>,
    /// Only in a tree.
    pub(super) sojourns: Vec<Sojourn>,
}

/// A way in which a sojourn ends.
struct Ending<'a> {
    from: &'a Class,
    clocks: &'a [Clock],
    /// The joint density of the instants and the firing.
    density: &'a Pieces,
    instant: &'a Instant,
    /// The clock whose density is a factor of that already.
    winner: Option<usize>,
    transition: TransitionId,
    /// What that density is to be multiplied by.
    rate: Fraction,
}

pub(super) struct Explorer<'a> {
    pub(super) states: States<'a>,
    pub(super) region: &'a Region,
    purpose: Purpose,
    pub(super) regenerations: IndexSet<Class>,
    /// The earliest entry into a class that lies beyond the horizon.
    pub(super) valid_before: Option<Bound>,
    /// The most firings in a period, and why there are that many, if the net has unbounded memory.
    unbounded: Option<(usize, Error)>,
    /// Two fixed timers run out together at the values of the model, because this is 0 there.
    tie: Option<Fraction>,
    period: Period,
    next: IndexMap<Class, Vec<Pieces>>,
    terms: usize,
}

/// Derives a result. If fixed timers tie only at the values of the model, it starts again with a parameter less, since
/// the order of their firings differs on either side.
pub(super) fn derive<T>(
    net: &Net,
    purpose: &Purpose,
    options: &Options,
    result: impl Fn(&mut Explorer<'_>) -> Result<T>,
) -> Result<T> {
    net.require_no_repeats()?;
    let cycle = match purpose {
        Purpose::Transient(_) => None,
        _ => classify_memory(&net.without_measures(), options).ok().and_then(Result::err),
    };
    // Only cycles within a class can still make the periods finite.
    let unbounded = cycle.map(|cycle| (if *purpose == Purpose::Trees { 0 } else { net.rules.len() + 2 }, cycle));
    let (mut formulas, mut ties): (NetFormulas, Vec<Fraction>) = (net.symbolic_parameters()?.clone(), Vec::new());
    loop {
        let region = &Region::new(&formulas.point, options.digits);
        ties.iter().for_each(|tie| region.assume_zero(tie));
        let graph = Reachability::new(net, options.max_states);
        let (regenerations, valid_before, tie, period, next) = Default::default();
        let states = States::new(graph, &formulas, region, options, *purpose != Purpose::Trees);
        let (purpose, unbounded) = (purpose.clone(), unbounded.clone());
        let mut explorer =
            Explorer { states, region, purpose, regenerations, valid_before, unbounded, tie, period, next, terms: 0 };
        let outcome = result(&mut explorer);
        let Some((tied, tie)) = explorer.tie.and_then(|tie| Some((formulas.where_zero(&tie)?, tie))) else {
            return outcome;
        };
        formulas = tied;
        ties.push(tie);
    }
}

/// The earliest time of an instant in a piece.
fn earliest(zone: &ParametricZone, instant: &Instant) -> Bound {
    zone.bound(0, instant.variable).map_or_else(|| instant.offset.clone(), |bound| instant.offset.minus(bound))
}

impl Explorer<'_> {
    /// The regenerations at time 0 with their probabilities, and the firings on the way to them.
    pub(super) fn start(&mut self) -> Result<[Row<Fraction>; 2]> {
        let Outcomes { states, counts } = self.states.start()?;
        let root = |(state, chance): (InstantState, Fraction)| {
            (self.regenerations.insert_full(successor(state, &[], &Instant::at(0)).0).0, chance)
        };
        Ok([states.into_iter().map(root).collect(), counts])
    }

    /// The period of each regeneration that can be reached.
    pub(super) fn periods(&mut self) -> Result<Vec<Period>> {
        let mut periods = Vec::new();
        while periods.len() < self.regenerations.len() {
            if self.regenerations.len() > MAX_REGENERATIONS {
                return Err(no_formula(
                    Refusal::TooCostly,
                    format_args!("there are more than {MAX_REGENERATIONS} regenerations"),
                ));
            }
            periods.push(self.period(&[(periods.len(), Fraction::one())])?);
        }
        Ok(periods)
    }

    fn clocks(&mut self, class: &Class) -> Result<Vec<Clock>> {
        general_timers(&class.state)
            .map(|timer| Ok((class.starts[timer.tag as usize - 1].clone(), self.states.delay(timer)?)))
            .collect()
    }

    /// All that follows from these regenerations.
    pub(super) fn period(&mut self, roots: &[(usize, Fraction)]) -> Result<Period> {
        for (root, chance) in roots {
            let class = self.regenerations[*root].clone();
            // It is known that the timers have survived so far.
            let (one, clocks) = (Pieces::constant(Fraction::one()), self.clocks(&class)?);
            let survived =
                Timeline::of(&self.surviving(&one, &clocks, &class.entry, |_| true), &class.entry, self.region)
                    .mass(self.region);
            self.next.entry(class).or_default().push(Pieces::constant(chance.over(&survived)));
        }
        let (mut level, mut stalled, mut reached) = (0, 0, Rational::ZERO);
        let mut earliest_states = IndexSet::new();
        while !self.next.is_empty() {
            let classes: Vec<_> = std::mem::take(&mut self.next)
                .into_iter()
                .map(|(class, parts)| (class, Pieces::total(parts)))
                .collect();
            let entries = Vec::from_iter(classes.iter().flat_map(|(class, density)| {
                density.iter().map(|own| (earliest(own.0, &class.entry).value, &class.state))
            }));
            let first = entries.iter().map(|own| &own.0).min().cloned();
            let first = first.filter(|first| *first > reached && matches!(self.purpose, Purpose::Transient(Some(_))));
            if let Some(first) = first {
                (stalled, reached) = (0, first);
                earliest_states.clear();
            } else {
                stalled += 1;
            }
            earliest_states.extend(entries.iter().filter(|own| own.0 <= reached).map(|own| own.1.clone()));
            level += 1;
            self.require_progress(level, stalled, earliest_states.len())?;
            classes.into_iter().try_for_each(|(class, density)| self.expand(class, density))?;
        }
        Ok(std::mem::take(&mut self.period))
    }

    /// `stalled` firings in a row have brought the end no nearer. Before a horizon, they have passed only so many `states`, and
    /// form a cycle if they are more. Without one, it is taken for a cycle if they pass each marking more than twice.
    fn require_progress(&self, level: usize, stalled: usize, states: usize) -> Result<()> {
        let is_endless = match self.purpose {
            Purpose::Transient(Some(_)) => stalled > states,
            _ => stalled > 2 * self.states.graph.len() + self.states.graph.net().rules.len() + 2,
        };
        match (&self.unbounded, &self.purpose) {
            (Some((most, cycle)), _) if level > *most => Err(cycle.clone()),
            (_, Purpose::Transient(None)) if is_endless => {
                Err(no_formula(Refusal::NoClosedForm, "general timers fire again and again, so none holds for all times")
                    .with_help("give a horizon with `Scenario::until`"))
            }
            (_, Purpose::Transient(_)) if is_endless => {
                Err(no_formula(Refusal::NoClosedForm, "a cycle through a general timer can be as short as one likes, so any number of them fit before the horizon")
                    .with_help("the numeric solution has no such limit"))
            }
            _ => Ok(()),
        }
    }

    fn pay(&mut self, density: &Pieces) -> Result<()> {
        let (size, options) = (density.size(), self.states.options);
        self.terms = self.terms.saturating_add(size);
        options.work_limit.within(&options.budget).spend(|| size.saturating_mul(TERM_WORK))?;
        options.report("terms", self.terms)?;
        if self.terms.saturating_mul(TERM_WEIGHT) <= options.max_terms {
            return Ok(());
        }
        Err(outgrown().with_more_help("or shorten a horizon, or raise `Options::max_terms`"))
    }

    /// Times the survival functions, up to an instant, of the clocks that pass the test.
    pub(super) fn surviving(
        &self,
        density: &Pieces,
        clocks: &[Clock],
        instant: &Instant,
        is_chosen: impl Fn(usize) -> bool,
    ) -> Pieces {
        clocks.iter().enumerate().filter(|own| is_chosen(own.0)).fold(
            density.clone(),
            |density, (_, (start, delay))| match &**delay {
                GeneralDelay::Continuous { survival, .. } => density.times_curve(survival, start, instant, self.region),
                GeneralDelay::Fixed(_) => density,
            },
        )
    }

    /// Leaves out the pieces that begin after the horizon. The margin is far more than the nearby point moves a bound.
    fn within_horizon(&mut self, class: &Class, density: &mut Pieces) {
        let Purpose::Transient(Some(horizon)) = &self.purpose else { return };
        let last = horizon + horizon / Rational::from(2).pow(40);
        density.retain(|zone| {
            let entry = earliest(zone, &class.entry);
            let is_within = entry.value <= last;
            if !is_within && self.valid_before.as_ref().is_none_or(|known| self.region.compare(&entry, known).is_lt()) {
                self.valid_before = Some(entry);
            }
            is_within
        });
    }

    /// Lets time pass in a class, and follows each firing that can end it.
    fn expand(&mut self, class: Class, mut density: Pieces) -> Result<()> {
        self.within_horizon(&class, &mut density);
        if density.is_empty() {
            return Ok(());
        }
        let (region, clocks) = (self.region, self.clocks(&class)?);
        let now = Instant::at(class.starts.iter().chain([&class.entry]).map(|own| own.variable).max().unwrap_or(0) + 1);
        let ends = clocks.iter().filter_map(|(start, delay)| Some(start.plus(delay.end()?)));
        let lasting =
            ends.fold(density.ordered(&class.entry, &now, region), |own, end| own.ordered(&now, &end, region));
        // Without general timers each firing is a regeneration, so a period needs no eigenvalues there.
        let has_chain =
            matches!(self.purpose, Purpose::Transient(_)) || self.purpose == Purpose::Periods && !clocks.is_empty();
        let occupancy = if has_chain {
            self.states.occupancy(&class.state)?
        } else {
            let rate = Fraction::total(self.states.events(&class.state)?.iter().map(|event| event.rate.negated()));
            [(class.state.clone(), ParametricFunction::term(&rate, 0))].into()
        };
        for (state, chance) in occupancy.iter().filter(|own| !own.1.is_zero()) {
            let mut density =
                lasting.times_curve(&ParametricCurve::from_zero(chance.clone()), &class.entry, &now, region);
            if class.entry.variable != 0 && class.starts.iter().all(|start| start.variable != class.entry.variable) {
                density = density.integrated(class.entry.variable, region);
            }
            self.pay(&density)?;
            let stay = Timeline::of(&self.surviving(&density, &clocks, &now, |_| true), &now, region);
            self.period.stays.entry(state.marking).or_default().add(&stay, &Fraction::one());
            for event in self.states.events(state)?.iter() {
                let rate = event.rate.clone();
                let ending = Ending {
                    from: &class,
                    clocks: &clocks,
                    density: &density,
                    instant: &now,
                    winner: None,
                    transition: event.transition,
                    rate,
                };
                self.follow(&ending, &event.outcomes, Some(&stay), |next| {
                    has_chain && general_timers(next).eq(general_timers(state))
                });
            }
            (0..clocks.len()).try_for_each(|index| self.run_out(&class, state, &clocks, &density, &now, index))?;
            if self.purpose == Purpose::Trees {
                self.period.sojourns.push(Sojourn {
                    class: class.clone(),
                    clocks: clocks.clone(),
                    now: now.clone(),
                    density,
                });
            }
        }
        Ok(())
    }

    /// Follows the firing of one general timer, and of the fixed ones that run out with it.
    fn run_out(
        &mut self,
        from: &Class,
        state: &InstantState,
        clocks: &[Clock],
        density: &Pieces,
        now: &Instant,
        index: usize,
    ) -> Result<()> {
        let deadline = |(start, delay): &Clock| {
            if let GeneralDelay::Fixed(duration) = &**delay { Some(start.plus(duration)) } else { None }
        };
        let (instant, deadlines) =
            (deadline(&clocks[index]).unwrap_or(now.clone()), Vec::from_iter(clocks.iter().map(deadline)));
        let is_due = |own: usize| own == index || deadlines[own].as_ref() == Some(&instant);
        let density = match &*clocks[index].1 {
            GeneralDelay::Continuous { density: own, .. } => {
                density.times_curve(own, &clocks[index].0, now, self.region)
            }
            GeneralDelay::Fixed(_) if (0..index).any(is_due) => return Ok(()),
            GeneralDelay::Fixed(_) => density.at_deadline(now.variable, &instant, self.region),
        };
        if density.is_empty() {
            return Ok(());
        }
        let rivals = deadlines.iter().flatten().filter(|own| own.variable == instant.variable && **own != instant);
        self.tie = rivals.map(|own| own.offset.minus(&instant.offset).formula).find(|lead| self.region.vanishes(lead));
        if self.tie.is_some() {
            return Err(no_formula(
                Refusal::NoClosedForm,
                "two fixed delays run out together at the values of the model, and only there",
            )
            .with_help("give other values with `Model::set_parameter`"));
        }
        let timers: Vec<_> = general_timers(state).copied().collect();
        let outcomes =
            self.states.expire(state, |timer| timers.iter().position(|own| own == timer).is_some_and(is_due))?;
        let (winner, transition, rate) = (Some(index), timers[index].transition, Fraction::one());
        self.follow(
            &Ending { from, clocks, density: &density, instant: &instant, winner, transition, rate },
            &outcomes,
            None,
            |_| false,
        );
        Ok(())
    }

    /// Records the firings of an ending, and the regenerations or the classes that it leads to. `known` is the density of
    /// its time, if that has been found already.
    fn follow(
        &mut self,
        ending: &Ending<'_>,
        outcomes: &Outcomes,
        known: Option<&Timeline>,
        is_within_class: impl Fn(&InstantState) -> bool,
    ) {
        let Ending { from, clocks, density, instant, winner, transition, rate } = ending;
        let (region, mut timeline) = (self.region, known.cloned());
        let mut time = |own: &Self| {
            let all = || {
                Timeline::of(&own.surviving(density, clocks, instant, |index| Some(index) != *winner), instant, region)
            };
            timeline.get_or_insert_with(all).clone()
        };
        for (reward, count) in &outcomes.counts {
            let time = time(self);
            self.period.firings.entry(*reward).or_default().add(&time, &count.times(rate));
        }
        for (state, chance) in outcomes.states.iter().filter(|own| !is_within_class(&own.0)) {
            let (mut class, kept) = successor(state.clone(), &from.starts, instant);
            if !matches!(self.purpose, Purpose::Transient(_))
                && class.starts.iter().all(|start| start.variable == instant.variable)
            {
                class
                    .starts
                    .iter_mut()
                    .for_each(|start| *start = Instant::at(0).plus(&start.offset.minus(&instant.offset)));
                // A fixed timer cannot fire if another has surely run out just before.
                let time = time(self);
                if !time.is_empty() {
                    let next = self.regenerations.insert_full(Class { entry: Instant::at(0), ..class }).0;
                    self.period.exits.entry(next).or_default().add(&time, &chance.times(rate));
                }
                continue;
            }
            let tags: Vec<u32> = general_timers(&from.state).map(|timer| timer.tag).collect();
            let cancelled = self
                .surviving(density, clocks, instant, |index| Some(index) != *winner && !kept.contains(&tags[index]));
            class.path =
                if self.purpose == Purpose::Trees { [&from.path[..], &[*transition]].concat() } else { Vec::new() };
            let density = normalised(&mut class, &cancelled, region).scaled(&chance.times(rate));
            self.next.entry(class).or_default().push(density);
        }
    }
}

/// The class that begins at an instant, and the former tags of the general timers that run on.
fn successor(mut state: InstantState, starts: &[Instant], entry: &Instant) -> (Class, Vec<u32>) {
    let general: Vec<_> = general_timers(&state).copied().collect();
    state.timers.retain(|timer| !general.contains(timer));
    let mut class = Class { state, starts: Vec::new(), entry: entry.clone(), path: Vec::new() };
    for (timer, tag) in general.iter().zip(1..) {
        let is_fresh = timer.stage == TimerStatus::Fresh;
        class.starts.push(if is_fresh { entry } else { &starts[timer.tag as usize - 1] }.clone());
        class.state.timers.push(Timer { stage: TimerStatus::Running, tag, ..*timer });
    }
    class.state.timers.sort_unstable();
    (class, general.iter().filter(|timer| timer.stage != TimerStatus::Fresh).map(|timer| timer.tag).collect())
}

/// Integrates out the instants that a class no longer needs. The others are numbered from 1, and shifted so that the first
/// use of each has no offset. Classes that differ only in that are then merged.
fn normalised(class: &mut Class, density: &Pieces, region: &Region) -> Pieces {
    let mut firsts: Vec<Instant> =
        class.starts.iter().chain([&class.entry]).filter(|own| own.variable != 0).cloned().collect();
    firsts.sort_by_key(|own| own.variable);
    firsts.dedup_by_key(|own| own.variable);
    let kept: Vec<usize> = firsts.iter().map(|own| own.variable).collect();
    let rename = |variable: usize| kept.iter().position(|own| *own == variable).map_or(0, |index| index + 1);
    for own in class.starts.iter_mut().chain([&mut class.entry]).filter(|own| own.variable != 0) {
        *own = Instant {
            variable: rename(own.variable),
            offset: own.offset.minus(&firsts[rename(own.variable) - 1].offset),
        };
    }
    firsts
        .iter()
        .fold(density.marginal(&kept, region), |density, own| density.shifted(own.variable, &own.offset))
        .renamed(&rename)
}
