//! The activity cycles in formulas: one more algebra for the same solver.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Mutex, PoisonError};

use indexmap::IndexMap;

use super::algebra::{Algebra, Block};
use super::cycles::{Clocking, Cycles};
use super::formulas_over_time::by_regeneration;
use super::nesting::{Nesting, Port};
use super::process::Mrp;
use crate::markov::uniformization::Passage;
use crate::markov::{Operations, Triangular, components};
use crate::net::{Fractions, Law, Leaf, Marking, Parametric};
use crate::number::{Rational, Scalar};
use crate::solution::{Options, SymbolicKernels, SymbolicSteady};
use crate::statespace::{Label, StateSpace};
use crate::symbolic::{Expolynomial, Expression, Fraction, Variable, outgrown};
use crate::{Error, Refusal, Result};

/// The most states that formulas are sought for.
const MAX_STATES: usize = 2_000;

/// The coefficient of `x^k exp(r x)`, by `(r, k)`.
type Wave = BTreeMap<(Fraction, u32), Fraction>;

/// A function from one bound to another, or without end.
type Piece = (Fraction, Option<Fraction>, Wave);

/// A fixed time, or else a density.
type Expiry = Result<Fraction, Vec<Piece>>;

fn add(wave: &mut Wave, rate: Fraction, power: u32, value: Fraction) {
    let total = wave.remove(&(rate.clone(), power)).map_or(value.clone(), |known| known.plus(&value));
    wave.extend((!total.is_zero()).then_some(((rate, power), total)));
}

fn wave_of(function: &Expolynomial) -> Wave {
    let mut wave = Wave::new();
    for ((exponent, powers), value) in function.terms() {
        add(
            &mut wave,
            exponent.coefficient(Variable::FIRST).clone().into(),
            powers.get(1).copied().unwrap_or(0),
            Fraction::from(&value),
        );
    }
    wave
}

fn value_at(wave: &Wave, x: &Fraction) -> Fraction {
    Fraction::total(wave.iter().map(|((rate, power), value)| value.times(&x.pow(*power)).times(&rate.times(x).exp())))
}

fn product(a: &Wave, b: &Wave) -> Wave {
    let mut wave = Wave::new();
    for (((r, j), x), ((s, k), y)) in a.iter().flat_map(|term| b.iter().map(move |other| (term, other))) {
        add(&mut wave, r.plus(s), j + k, x.times(y));
    }
    wave
}

fn exponential(rate: Fraction) -> Wave {
    Wave::from([((rate, 0), Fraction::one())])
}

pub(crate) struct Formulas<'a> {
    space: &'a StateSpace,
    pub(crate) nesting: &'a Nesting,
    /// If cycles are cut off at the time `t`, the piece of each delay in which that lies.
    pub(crate) last_piece: Option<usize>,
    parametric: &'a Parametric,
    discount: Option<Fraction>,
    assumptions: Mutex<BTreeSet<String>>,
}

impl Formulas<'_> {
    fn assume(&self, statement: String) {
        self.assumptions.lock().unwrap_or_else(PoisonError::into_inner).insert(statement);
    }

    fn primitive(&self, wave: &Wave) -> Wave {
        let mut primitive = Wave::new();
        for ((rate, power), value) in wave {
            if rate.is_zero() {
                add(&mut primitive, rate.clone(), power + 1, value.over(&Rational::from(power + 1).into()));
                continue;
            }
            if !rate.has_one_sign() && self.discount.is_none() {
                let text = Expression(rate.clone()).to_string();
                self.assume(format!(
                    "{} != 0",
                    [text, Expression(rate.negated()).to_string()].into_iter().min().unwrap_or_default()
                ));
            }
            (0..=*power).rev().fold(value.over(rate), |value, power| {
                add(&mut primitive, rate.clone(), power, value.clone());
                value.times(&(-Rational::from(power)).into()).over(rate)
            });
        }
        primitive
    }

    fn integral(&self, pieces: &[Piece], function: &Wave) -> Fraction {
        Fraction::total(pieces.iter().map(|(from, to, wave)| {
            let primitive = self.primitive(&product(wave, function));
            to.as_ref().map_or_else(Fraction::zero, |to| value_at(&primitive, to)).minus(&value_at(&primitive, from))
        }))
    }

    /// When a timer runs out, and its survival function.
    fn delay(&self, block: &Block<'_, Fraction>) -> Result<(Expiry, Vec<Piece>)> {
        let transition = self.nesting.contexts[block.context].transition;
        let is_clock = self.space.has_clock();
        let arguments = if is_clock { None } else { self.parametric.arguments(transition, &[])? };
        let flat = |to: &Fraction| (Fraction::zero(), Some(to.clone()), exponential(Fraction::zero()));
        Ok(match (arguments.as_deref(), block.law) {
            (Some([duration]), _) => (Ok(duration.clone()), vec![flat(duration)]),
            (Some([low, high]), _) => {
                self.assume(format!("0 <= {} < {}", Expression(low.clone()), Expression(high.clone())));
                let height = Fraction::one().over(&high.minus(low));
                let piece = |terms: Vec<Fraction>| {
                    (
                        low.clone(),
                        Some(high.clone()),
                        (0..).zip(terms).map(|(power, value)| ((Fraction::zero(), power), value)).collect(),
                    )
                };
                (
                    Err(vec![piece(vec![height.clone()])]),
                    vec![flat(low), piece(vec![high.times(&height), height.negated()])],
                )
            }
            (_, Law::Fixed(duration)) => (Ok(duration.clone().into()), vec![flat(&duration.clone().into())]),
            (_, law) => {
                let name = self.space.net.name(transition);
                let density = law.expolynomial_density().ok_or_else(|| {
                    Error::not_applicable(
                        Refusal::NoClosedForm,
                        format!("there is no formula: the delay of `{name}` is neither fixed nor expolynomial"),
                    )
                })?;
                let [density, survival] = [density.clone(), density.survival()].map(|curve| {
                    curve
                        .segments()
                        .iter()
                        .map(|segment| {
                            (
                                segment.start().clone().into(),
                                segment.end().cloned().map(Fraction::from),
                                wave_of(segment.function()),
                            )
                        })
                        .collect()
                });
                (Err(density), survival)
            }
        })
    }

    /// Where the pieces of a delay begin, from 0 on. The last has no end.
    pub(crate) fn breaks(&self, block: &Block<'_, Fraction>) -> Result<Vec<Fraction>> {
        let mut breaks: Vec<Fraction> =
            self.delay(block)?.1.into_iter().flat_map(|(from, to, _)| [Some(from), to]).flatten().collect();
        breaks.dedup();
        Ok(breaks)
    }

    /// As [`Formulas::delay`], but only up to `t` if cycles are cut off.
    fn delay_so_far(&self, block: &Block<'_, Fraction>) -> Result<(Expiry, Vec<Piece>)> {
        let ((expiry, survival), Some(last)) = (self.delay(block)?, self.last_piece) else { return self.delay(block) };
        let breaks = self.breaks(block)?;
        let has_passed = |point: &Fraction| breaks.iter().take(last + 1).any(|own| own == point);
        let cut = |pieces: Vec<Piece>| {
            let begun = pieces.into_iter().filter(|piece| has_passed(&piece.0));
            begun
                .map(|(from, to, wave)| (from, to.filter(has_passed).or_else(|| Some(Fraction::parameter("t"))), wave))
                .collect()
        };
        Ok((expiry.map_err(cut).and_then(|time| Some(time).filter(has_passed).ok_or_else(Vec::new)), cut(survival)))
    }

    /// The probability of each position as a function of the age.
    fn occupancy(&self, block: &Block<'_, Fraction>, start: usize) -> Result<Vec<Wave>> {
        let others = |state: usize| block.moves[state].iter().filter(move |entry| entry.0 != state);
        let diagonal = |position: usize| {
            let edges = self.nesting.edges(self.space, self.nesting.contexts[block.context].running[position], false);
            let returns = block.moves[position].iter().filter(|entry| entry.0 == position).map(|entry| entry.1.clone());
            Fraction::total(returns).minus(&Fraction::total(edges.map(|(_, edge)| self.weight(self.space.label(edge)))))
        };
        let (order, mut waves) = (components(&block.moves), vec![Wave::new(); block.moves.len()]);
        if order.len() < waves.len() {
            let row = |state: usize| {
                others(state)
                    .cloned()
                    .chain([(state, diagonal(state))])
                    .map(|(next, rate)| Some((next, rate.to_exact()?)))
                    .collect()
            };
            let cyclic = || {
                Error::not_applicable(
                    Refusal::NoClosedForm,
                    "there is no formula: a chain that runs beside a general timer has a cycle, and symbolic rates or eigenvalues that are not rational",
                )
            };
            let matrix =
                (0..waves.len()).map(row).collect::<Option<_>>().and_then(Triangular::new).ok_or_else(cyclic)?;
            matrix
                .exponential(&vec![(start, 1.into())])
                .iter()
                .for_each(|(state, function)| waves[*state] = wave_of(function));
            return Ok(waves);
        }
        // Until its turn, a state holds its inflow.
        for state in order.concat().into_iter().skip_while(|state| *state != start) {
            let mut wave = self.primitive(&product(&waves[state], &exponential(diagonal(state).negated())));
            let constant = Fraction::from(Rational::from(state == start)).minus(&value_at(&wave, &Fraction::zero()));
            add(&mut wave, Fraction::zero(), 0, constant);
            waves[state] = product(&wave, &exponential(diagonal(state)));
            for (next, rate) in others(state) {
                waves[state]
                    .clone()
                    .into_iter()
                    .for_each(|((own, power), value)| add(&mut waves[*next], own, power, value.times(rate)));
            }
        }
        Ok(waves)
    }
}

impl Algebra for Formulas<'_> {
    type Number = Fraction;

    fn of(&self, value: &Rational) -> Fraction {
        value.clone().into()
    }

    fn weight(&self, label: &Label) -> Fraction {
        label.form.as_ref().map_or_else(|| self.of(&label.weight), |form| form.weight.clone())
    }

    fn discount(&self) -> Option<Fraction> {
        self.discount.clone()
    }

    fn passages(&self, block: &Block<'_, Fraction>, starts: &[usize]) -> Result<Option<Vec<Passage<Fraction>>>> {
        let (expiry, survival) = self.delay_so_far(block)?;
        let damping = exponential(self.discount.as_ref().map_or_else(Fraction::zero, Fraction::negated));
        let passage = |start: &usize| {
            let mut passage: Passage<Fraction> = Default::default();
            for (state, wave) in self.occupancy(block, *start)?.iter().enumerate().filter(|entry| !entry.1.is_empty()) {
                let wave = product(wave, &damping);
                passage[0].push((
                    state,
                    expiry.as_ref().map_or_else(|density| self.integral(density, &wave), |time| value_at(&wave, time)),
                ));
                passage[1].push((state, self.integral(&survival, &wave)));
            }
            Ok(passage)
        };
        starts.iter().map(passage).collect::<Result<_>>().map(Some)
    }
}

impl Mrp {
    pub(crate) fn formulas<'a>(
        &'a self,
        parametric: &'a Parametric,
        discount: Option<Fraction>,
    ) -> Result<Formulas<'a>> {
        let (space, nesting) = (&self.space, self.nested("formula")?);
        (space.len() <= MAX_STATES)
            .then(|| Formulas { space, nesting, parametric, discount, last_piece: None, assumptions: Mutex::default() })
            .ok_or_else(outgrown)
    }

    /// The sums of a value of each state, by marking.
    pub(crate) fn by_marking(&self, values: Vec<Fraction>) -> Result<Vec<(Marking, Expression)>> {
        let mut sums: IndexMap<Marking, Vec<Fraction>> = IndexMap::new();
        values
            .into_iter()
            .enumerate()
            .for_each(|(state, value)| sums.entry(self.space.marking(state)).or_default().push(value));
        sums.into_iter()
            .map(|(marking, terms)| Ok((marking, Expression::new(Fraction::total(terms.into_iter()))?)))
            .collect()
    }

    pub(crate) fn symbolic_steady(&self, parametric: &Parametric, options: &Options) -> Result<SymbolicSteady> {
        let (algebra, space) = (self.formulas(parametric, None)?, &self.space);
        let mut cycles = Cycles::new(space, algebra.nesting, &algebra, false, Operations(options.max_terms as u64))?
            .ok_or_else(outgrown)?;
        let occupancy = cycles.balance(Clocking::Continuous)?.ok_or_else(outgrown)?.occupancy;
        let (net, mut buffer) = (&space.net, Vec::new());
        let mut rewards = vec![Fraction::zero(); net.rewards.len()];
        for (state, time) in occupancy.times.iter().enumerate().filter(|entry| !entry.1.is_zero()) {
            for reward in (0..rewards.len()).filter(|reward| net.rewards[*reward].transition.is_none()) {
                rewards[reward] =
                    rewards[reward].plus(&time.times(&parametric.reward(reward, space.tokens(state, &mut buffer))?));
            }
            for (label, form) in space
                .edges(state)
                .iter()
                .map(|edge| space.label(edge))
                .filter_map(|label| Some((label, label.form.as_ref()?)))
            {
                let flow = if label.expiring == 0 { time } else { &occupancy.expiries[state] };
                form.counts.iter().for_each(|(reward, count)| {
                    rewards[*reward] = rewards[*reward].plus(&flow.times(&form.weight.times(count)))
                });
            }
        }
        if rewards.iter().any(Fraction::is_outgrown) {
            return Err(outgrown());
        }
        let steady = self.steady(self.nested("formula")?, options)?;
        let mut measures: Vec<Result<Expression>> = Vec::new();
        for (_, term) in parametric.measures.iter() {
            let leaf = |leaf: Leaf| match leaf {
                Leaf::Reward(index) => parametric.require_defined(net, index).map(|()| rewards[index].clone()),
                Leaf::Measure(index) => measures[index].clone().map(|measure| measure.0),
                other => parametric.symbol(other),
            };
            measures.push(term.evaluate(&Fractions, &leaf).and_then(Expression::new));
        }
        let assumptions = algebra.assumptions.lock().unwrap_or_else(PoisonError::into_inner).iter().cloned().collect();
        Ok(SymbolicSteady { steady, measures, markings: self.by_marking(occupancy.times)?, assumptions })
    }

    pub(crate) fn symbolic_kernels(
        &self,
        parametric: &Parametric,
        is_transformed: bool,
        options: &Options,
    ) -> Result<SymbolicKernels> {
        let argument = if is_transformed { "s" } else { "t" };
        if parametric.point.iter().any(|entry| entry.0 == argument) {
            return Err(Error::invalid(format!(
                "`{argument}` is the argument of the kernels, so no symbolic parameter can have that name"
            )));
        }
        let (algebra, space) =
            (self.formulas(parametric, is_transformed.then(|| Fraction::parameter("s")))?, &self.space);
        let cycles = Cycles::new(space, algebra.nesting, &algebra, false, Operations(options.max_terms as u64))?
            .ok_or_else(outgrown)?;
        let states = algebra.nesting.regenerations(space);
        let regenerations = states.iter().map(|state| space.marking(*state)).collect();
        let mut kernels = SymbolicKernels {
            method: self.method,
            regenerations,
            local: Vec::new(),
            global: Vec::new(),
            assumptions: Vec::new(),
            pieces: (!is_transformed && !algebra.nesting.has_pauses())
                .then(|| self.kernel_pieces(parametric, &states))
                .transpose()?,
        };
        for (from, port) in states.iter().map(|state| Port { state: *state, retained: 0 }).enumerate() {
            let next = by_regeneration(cycles.step(port, Clocking::Discrete).exits, &states)?;
            kernels.global.extend(next.into_iter().map(|(to, chance)| (from, to, chance)));
            let times =
                self.by_marking(cycles.spread(vec![(port, Fraction::one())], Clocking::Discrete).0.times)?.into_iter();
            kernels
                .local
                .extend(times.filter(|entry| !entry.1.0.is_zero()).map(|(marking, time)| (from, marking, time)));
        }
        kernels.assumptions =
            algebra.assumptions.lock().unwrap_or_else(PoisonError::into_inner).iter().cloned().collect();
        Ok(kernels)
    }
}
