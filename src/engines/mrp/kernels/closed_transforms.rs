//! The Laplace transforms of the kernels as formulas in `s` (equations 24 and 25 of German and Telek). They are shown
//! where the kernels have no closed form in time, as when a timer pauses.
//!
//! If a timer that pauses runs in only one state, its subordinated generator is a number. Each unit of age then has the
//! discount `z = s + total rate - sum(rate * transform of a pause that returns)`, and the transform of the cycle is
//! that of the delay at `z`.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use num_complex::Complex64;

use super::exact::triangular_generator;
use super::numeric_transforms::TransformEvaluator;
use super::renewal_graph::RenewalGraph;
use crate::Result;
use crate::budget::Budget;
use crate::engines::mrp::process::Mrp;
use crate::engines::mrp::subordinated::activity_cycles::EmbeddedKind;
use crate::engines::mrp::subordinated::exact::closed_law;
use crate::engines::mrp::subordinated::timer_stacks::{Entrance, Nesting};
use crate::markov::inversion;
use crate::number::{Formula, Rational};
use crate::solution::{Transform, TransformValue, Transforms};
use crate::symbolic::{Curve, GeneralizedDensity};

/// The most steps in a row within a pause, which also bounds the recursion. A pause with a cycle exceeds it, and gets
/// no formula.
const MAX_DEPTH: usize = 12;

/// A row of the transformed kernels. Each entry is a list of terms to be added.
#[derive(Default)]
struct TransformRow {
    /// The global kernel, by entrance.
    exits: BTreeMap<Entrance, Vec<Formula>>,
    /// The local kernel, by state.
    sojourns: BTreeMap<usize, Vec<Formula>>,
}

fn times(a: &Formula, b: Formula) -> Formula {
    Formula::product(Rational::ONE, [a.clone(), b])
}

impl TransformRow {
    /// Adds `factor` times another row.
    fn add(&mut self, factor: &Formula, other: Self) {
        other.exits.into_iter().for_each(|(entrance, terms)| {
            self.exits.entry(entrance).or_default().push(times(factor, Formula::sum(terms)))
        });
        other.sojourns.into_iter().for_each(|(state, terms)| {
            self.sojourns.entry(state).or_default().push(times(factor, Formula::sum(terms)))
        });
    }
}

/// Derives the rows of a net.
struct TransformFormulas<'a>(RenewalGraph<'a, usize>);

impl TransformFormulas<'_> {
    /// The row of one sojourn or activity cycle that begins in a state. `None` if it has no formula.
    fn step(&self, state: usize, steps_left: usize) -> Option<TransformRow> {
        let RenewalGraph { space, nesting, .. } = &self.0;
        let (s, stack, mut row) = (Formula::Symbol("s".to_owned()), nesting.stack(state), TransformRow::default());
        let total = Formula::number(nesting.total_rate(space, state));
        let leave = |row: &mut TransformRow, state: usize, time: &Formula, at_expiry: Option<&Formula>| {
            row.sojourns.entry(state).or_default().push(time.clone());
            for edge in space.edges(state).iter().filter(|edge| space.label(edge).expiring != 0) {
                let chance =
                    at_expiry.map(|transform| Formula::product(space.label(edge).weight.clone(), [transform.clone()]));
                row.exits.entry(nesting.entrance(space, edge)).or_default().extend(chance);
            }
            let ending =
                self.0.rates(state).filter(|(entrance, _)| at_expiry.is_none() || entrance.retained < stack.depth);
            ending.for_each(|(entrance, rate)| {
                row.exits.entry(entrance).or_default().push(Formula::product(rate.clone(), [time.clone()]))
            });
        };
        let Some(position) = nesting.position(state) else {
            leave(
                &mut row,
                state,
                &Formula::quotient(Rational::ONE, Formula::number(Rational::ONE), vec![Formula::sum([s, total])]),
                None,
            );
            return Some(row);
        };
        let (expiry, survival) = closed_law(&space.laws[stack.law])?;
        if !stack.has_pauses {
            for (position, function) in
                triangular_generator(&self.0, nesting.stack_number(state))?.exponential(&vec![(position, 1.into())])
            {
                let function = Curve::from_zero(function);
                let time = GeneralizedDensity::from(survival.times(&function)).transform(&s);
                leave(&mut row, stack.running[position], &time, Some(&expiry.times(&function).transform(&s)));
            }
            return Some(row);
        }
        let mut pauses = TransformRow::default();
        for (entrance, rate) in self.0.rates(state).filter(|(entrance, _)| entrance.retained == stack.depth) {
            pauses.add(&Formula::number(rate.clone()), self.pause(entrance, stack.depth, steps_left)?);
        }
        let returns = pauses.exits.remove(&Entrance { state, retained: stack.depth }).unwrap_or_default();
        pauses.exits.keys().all(|entrance| entrance.retained < stack.depth).then_some(())?;
        let cost = Formula::sum(
            [s, total].into_iter().chain(returns.into_iter().map(|term| Formula::product((-1).into(), [term]))),
        );
        let time = GeneralizedDensity::from(survival).transform(&cost);
        leave(&mut row, state, &time, Some(&expiry.transform(&cost)));
        row.add(&time, pauses);
        Some(row)
    }

    /// The row from an entrance until the timer at this depth resumes or loses its memory.
    fn pause(&self, entrance: Entrance, depth: usize, steps_left: usize) -> Option<TransformRow> {
        if entrance.retained < depth || self.0.nesting.resumption(entrance).is_some() {
            return Some(TransformRow {
                exits: BTreeMap::from([(entrance, vec![Formula::number(Rational::ONE)])]),
                ..TransformRow::default()
            });
        }
        let TransformRow { exits, sojourns } = self.step(entrance.state, steps_left.checked_sub(1)?)?;
        let mut row = TransformRow { sojourns, ..TransformRow::default() };
        for (next, terms) in exits {
            row.add(&Formula::sum(terms), self.pause(next, depth, steps_left - 1)?);
        }
        Some(row)
    }
}

impl Mrp {
    /// The transformed kernels of these regenerations, which are ascending. A row without a formula is given by its
    /// values at three arguments around the fastest rate.
    pub(crate) fn transforms(&self, nesting: &Nesting, states: &[usize], budget: &Budget) -> Result<Transforms> {
        let (structure, _) = self.reward_structure(0)?;
        let formulas = TransformFormulas(self.renewal_graph(nesting, &structure, &[]));
        let number = |state: usize| states.partition_point(|other| *other < state);
        let scale = self.shortest_time().log2().round().exp2();
        let arguments = [0.25, 1.0, 4.0].map(|argument| argument / scale);
        let mut transforms = Transforms::default();
        for (from, state) in states.iter().enumerate() {
            let (mut local, mut global): (IndexMap<_, Vec<Formula>>, BTreeMap<usize, Vec<Formula>>) =
                Default::default();
            if let Some(TransformRow { exits, sojourns }) = formulas.step(*state, MAX_DEPTH) {
                sojourns
                    .into_iter()
                    .for_each(|(state, terms)| local.entry(self.space.marking(state)).or_default().extend(terms));
                exits
                    .into_iter()
                    .for_each(|(entrance, terms)| global.entry(number(entrance.state)).or_default().extend(terms));
                transforms.local.extend(
                    local.into_iter().map(|(marking, terms)| {
                        (from, marking, Transform(TransformValue::Formula(Formula::sum(terms))))
                    }),
                );
                transforms.global.extend(
                    global
                        .into_iter()
                        .map(|(to, terms)| (from, to, Transform(TransformValue::Formula(Formula::sum(terms))))),
                );
                continue;
            }
            let evaluator = TransformEvaluator::new(&self.space, nesting, 4.0 * inversion::reach(8.0 * scale), budget)?;
            let (mut local, mut global): (IndexMap<_, [f64; 3]>, BTreeMap<usize, [f64; 3]>) = Default::default();
            for (index, argument) in arguments.iter().enumerate() {
                let algebra = evaluator.at(Complex64::from(argument));
                let (cycles, entrance) = (evaluator.cycles(&algebra)?, Entrance { state: *state, retained: 0 });
                let exits = cycles
                    .step(entrance, EmbeddedKind::Dtmc)
                    .exits
                    .into_iter()
                    .filter(|(next, _)| next.state < self.space.len());
                exits.for_each(|(next, value)| global.entry(number(next.state)).or_default()[index] += value.re);
                let times = cycles
                    .occupancy(vec![(entrance, Complex64::ONE)], EmbeddedKind::Dtmc)
                    .0
                    .times
                    .into_iter()
                    .enumerate();
                times
                    .filter(|(_, value)| value.re != 0.0)
                    .for_each(|(state, value)| local.entry(self.space.marking(state)).or_default()[index] += value.re);
            }
            let sampled =
                |values: [f64; 3]| Transform(TransformValue::Samples(arguments.into_iter().zip(values).collect()));
            transforms.local.extend(local.into_iter().map(|(marking, values)| (from, marking, sampled(values))));
            transforms.global.extend(global.into_iter().map(|(to, values)| (from, to, sampled(values))));
        }
        Ok(transforms)
    }
}
