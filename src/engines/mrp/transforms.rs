//! The Laplace transforms of kernels that have no closed form in time, as where a timer pauses.
//!
//! If a timer runs in only one state, each unit of its age brings pauses at their rates, and so costs
//! `z = s + rates - rates * transform of a pause`. The cycle is then the transform of the delay at `z`.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use num_complex::Complex64;

use super::algebra::closed_law;
use super::cycles::Clocking;
use super::laplace::Transformer;
use super::nesting::{Nesting, Port};
use super::process::Mrp;
use super::unrolled::Unrolling;
use super::unrolled_exact::plain_block;
use crate::Result;
use crate::markov::inversion;
use crate::number::{Formula, Rational};
use crate::solution::{Image, Transform, Transforms};
use crate::symbolic::{Curve, Timeline};

/// The deepest chain of steps within a pause. Only a cycle reaches it.
const MAX_DEPTH: usize = 12;

/// The transforms of where a stretch ends, and of the time in each state until then.
#[derive(Default)]
struct Stretch {
    exits: BTreeMap<Port, Vec<Formula>>,
    stays: BTreeMap<usize, Vec<Formula>>,
}

fn times(a: &Formula, b: Formula) -> Formula {
    Formula::product(Rational::ONE, [a.clone(), b])
}

impl Stretch {
    fn add(&mut self, factor: &Formula, other: Self) {
        other
            .exits
            .into_iter()
            .for_each(|(port, terms)| self.exits.entry(port).or_default().push(times(factor, Formula::sum(terms))));
        other
            .stays
            .into_iter()
            .for_each(|(state, terms)| self.stays.entry(state).or_default().push(times(factor, Formula::sum(terms))));
    }
}

struct Deriver<'a>(Unrolling<'a, usize>);

impl Deriver<'_> {
    /// One step from a port at which no timer runs on.
    fn step(&self, state: usize, budget: usize) -> Option<Stretch> {
        let Unrolling { space, nesting, .. } = &self.0;
        let (s, context, mut stretch) = (Formula::Symbol("s".to_owned()), nesting.context(state), Stretch::default());
        let total = Formula::number(nesting.total_rate(space, state));
        let leave = |stretch: &mut Stretch, state: usize, time: &Formula, at_expiry: Option<&Formula>| {
            stretch.stays.entry(state).or_default().push(time.clone());
            for edge in space.edges(state).iter().filter(|edge| space.label(edge).expiring != 0) {
                let chance =
                    at_expiry.map(|transform| Formula::product(space.label(edge).weight.clone(), [transform.clone()]));
                stretch.exits.entry(nesting.port(space, edge)).or_default().extend(chance);
            }
            let ending = self.0.rates(state).filter(|(port, _)| at_expiry.is_none() || port.retained < context.depth);
            ending.for_each(|(port, rate)| {
                stretch.exits.entry(port).or_default().push(Formula::product(rate.clone(), [time.clone()]))
            });
        };
        let Some(position) = nesting.position(state) else {
            leave(
                &mut stretch,
                state,
                &Formula::quotient(Rational::ONE, Formula::number(Rational::ONE), vec![Formula::sum([s, total])]),
                None,
            );
            return Some(stretch);
        };
        let (expiry, survival) = closed_law(&space.laws[context.law])?;
        if !context.has_pauses {
            for (position, function) in
                plain_block(&self.0, nesting.context_number(state))?.exponential(&vec![(position, 1.into())])
            {
                let function = Curve::from_zero(function);
                let time = Timeline::from(survival.times(&function)).transform(&s);
                leave(&mut stretch, context.running[position], &time, Some(&expiry.times(&function).transform(&s)));
            }
            return Some(stretch);
        }
        let mut pauses = Stretch::default();
        for (port, rate) in self.0.rates(state).filter(|(port, _)| port.retained == context.depth) {
            pauses.add(&Formula::number(rate.clone()), self.pause(port, context.depth, budget)?);
        }
        let returns = pauses.exits.remove(&Port { state, retained: context.depth }).unwrap_or_default();
        pauses.exits.keys().all(|port| port.retained < context.depth).then_some(())?;
        let cost = Formula::sum(
            [s, total].into_iter().chain(returns.into_iter().map(|term| Formula::product((-1).into(), [term]))),
        );
        let time = Timeline::from(survival).transform(&cost);
        leave(&mut stretch, state, &time, Some(&expiry.transform(&cost)));
        stretch.add(&time, pauses);
        Some(stretch)
    }

    /// From a port until the timer at this depth resumes or is lost.
    fn pause(&self, port: Port, depth: usize, budget: usize) -> Option<Stretch> {
        if port.retained < depth || self.0.nesting.resumption(port).is_some() {
            return Some(Stretch {
                exits: BTreeMap::from([(port, vec![Formula::number(Rational::ONE)])]),
                ..Stretch::default()
            });
        }
        let Stretch { exits, stays } = self.step(port.state, budget.checked_sub(1)?)?;
        let mut stretch = Stretch { stays, ..Stretch::default() };
        for (next, terms) in exits {
            stretch.add(&Formula::sum(terms), self.pause(next, depth, budget - 1)?);
        }
        Some(stretch)
    }
}

impl Mrp {
    /// The transforms from each of these ascending states: formulas where they are closed, and else values at a few
    /// arguments.
    pub(crate) fn transforms(&self, nesting: &Nesting, states: &[usize]) -> Result<Transforms> {
        let (structure, _) = self.structure(0)?;
        let deriver = Deriver(self.unrolling(nesting, &structure, &[]));
        let number = |state: usize| states.partition_point(|other| *other < state);
        let scale = self.shortest_time().log2().round().exp2();
        let arguments = [0.25, 1.0, 4.0].map(|argument| argument / scale);
        let mut transforms = Transforms::default();
        for (from, state) in states.iter().enumerate() {
            let (mut local, mut global): (IndexMap<_, Vec<Formula>>, BTreeMap<usize, Vec<Formula>>) =
                Default::default();
            if let Some(Stretch { exits, stays }) = deriver.step(*state, MAX_DEPTH) {
                stays
                    .into_iter()
                    .for_each(|(state, terms)| local.entry(self.space.marking(state)).or_default().extend(terms));
                exits.into_iter().for_each(|(port, terms)| global.entry(number(port.state)).or_default().extend(terms));
                transforms.local.extend(
                    local
                        .into_iter()
                        .map(|(marking, terms)| (from, marking, Transform(Image::Formula(Formula::sum(terms))))),
                );
                transforms.global.extend(
                    global.into_iter().map(|(to, terms)| (from, to, Transform(Image::Formula(Formula::sum(terms))))),
                );
                continue;
            }
            let transformer = Transformer::new(&self.space, nesting, 4.0 * inversion::reach(8.0 * scale))?;
            let (mut local, mut global): (IndexMap<_, [f64; 3]>, BTreeMap<usize, [f64; 3]>) = Default::default();
            for (index, argument) in arguments.iter().enumerate() {
                let algebra = transformer.at(Complex64::from(argument));
                let (cycles, port) = (transformer.cycles(&algebra)?, Port { state: *state, retained: 0 });
                let exits = cycles
                    .step(port, Clocking::Discrete)
                    .exits
                    .into_iter()
                    .filter(|(next, _)| next.state < self.space.len());
                exits.for_each(|(next, value)| global.entry(number(next.state)).or_default()[index] += value.re);
                let times =
                    cycles.spread(vec![(port, Complex64::ONE)], Clocking::Discrete).0.times.into_iter().enumerate();
                times
                    .filter(|(_, value)| value.re != 0.0)
                    .for_each(|(state, value)| local.entry(self.space.marking(state)).or_default()[index] += value.re);
            }
            let sampled = |values: [f64; 3]| Transform(Image::Samples(arguments.into_iter().zip(values).collect()));
            transforms.local.extend(local.into_iter().map(|(marking, values)| (from, marking, sampled(values))));
            transforms.global.extend(global.into_iter().map(|(to, values)| (from, to, sampled(values))));
        }
        Ok(transforms)
    }
}
