//! Omega and Psi (equation 18 of German and Telek), or their transforms (9 and 12), as formulas in the parameters.
//!
//! An acyclic subordinated chain is solved state by state, each by one integration, so its rates may be symbolic.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

use indexmap::IndexMap;

use super::terms::{ParametricTerms, add, exponential, product, terms_of, value_at};
use crate::engines::mrp::process::Mrp;
use crate::engines::mrp::subordinated::activity_cycles::{ActivityCycles, CycleStarts};
use crate::engines::mrp::subordinated::algebra::Algebra;
use crate::engines::mrp::subordinated::chain::SubordinatedChain;
use crate::engines::mrp::subordinated::timer_stacks::Nesting;
use crate::markov::uniformization::Passage;
use crate::markov::{Operations, Triangular, components};
use crate::net::{Law, Marking, NetFormulas};
use crate::number::{Rational, Scalar};
use crate::solution::Options;
use crate::statespace::{Label, StateSpace};
use crate::symbolic::{Expression, Fraction, outgrown};
use crate::{Error, Refusal, Result};

/// The most states for which formulas are sought. Those of larger nets outgrow every limit on terms.
const MAX_STATES: usize = 2_000;

/// The start of a piece, its end unless it is endless, and the function on it.
type ParametricPiece = (Fraction, Option<Fraction>, ParametricTerms);

/// A fixed time, or else a density.
type ParametricDelay = Result<Fraction, Vec<ParametricPiece>>;

/// The arithmetic of fractions in the parameters.
pub(crate) struct FormulaAlgebra<'a> {
    space: &'a StateSpace,
    pub(crate) nesting: &'a Nesting,
    /// If the cycles are cut off at the time `t`, the index of the piece of each delay in which `t` lies.
    pub(crate) last_piece: Option<usize>,
    formulas: &'a NetFormulas,
    discount: Option<Fraction>,
    assumptions: Mutex<BTreeSet<String>>,
}

impl<'a> FormulaAlgebra<'a> {
    pub(crate) fn new(
        space: &'a StateSpace,
        nesting: &'a Nesting,
        formulas: &'a NetFormulas,
        discount: Option<Fraction>,
    ) -> Result<Self> {
        let algebra = Self { space, nesting, formulas, discount, last_piece: None, assumptions: Mutex::default() };
        (space.len() <= MAX_STATES).then_some(algebra).ok_or_else(outgrown)
    }

    /// The conditions on the parameters under which the formulas so far hold.
    pub(crate) fn assumptions(&self) -> Vec<String> {
        self.assumptions.lock().unwrap_or_else(PoisonError::into_inner).iter().cloned().collect()
    }

    fn assume(&self, statement: String) {
        self.assumptions.lock().unwrap_or_else(PoisonError::into_inner).insert(statement);
    }

    /// An antiderivative. It divides by each rate, so it assumes that none of them vanishes.
    fn primitive(&self, terms: &ParametricTerms) -> ParametricTerms {
        let mut primitive = ParametricTerms::new();
        for ((rate, power), value) in terms {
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

    /// The integral of a piecewise function times another function.
    fn integral(&self, pieces: &[ParametricPiece], function: &ParametricTerms) -> Fraction {
        Fraction::total(pieces.iter().map(|(from, to, terms)| {
            let primitive = self.primitive(&product(terms, function));
            to.as_ref().map_or_else(Fraction::zero, |to| value_at(&primitive, to)).minus(&value_at(&primitive, from))
        }))
    }

    /// The distribution of a timer's delay, and its survival function.
    fn delay(&self, chain: &SubordinatedChain<'_, Fraction>) -> Result<(ParametricDelay, Vec<ParametricPiece>)> {
        let transition = self.nesting.stacks[chain.stack].transition;
        let is_clock = self.space.has_clock();
        let arguments = if is_clock { None } else { self.formulas.arguments(transition, &[])? };
        let flat = |to: &Fraction| (Fraction::zero(), Some(to.clone()), exponential(Fraction::zero()));
        Ok(match (arguments.as_deref(), chain.law) {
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
                                terms_of(segment.function()),
                            )
                        })
                        .collect()
                });
                (Err(density), survival)
            }
        })
    }

    /// The points at which the pieces of a delay begin, from 0 on. The last piece has no end.
    pub(crate) fn breaks(&self, chain: &SubordinatedChain<'_, Fraction>) -> Result<Vec<Fraction>> {
        let mut breaks: Vec<Fraction> =
            self.delay(chain)?.1.into_iter().flat_map(|(from, to, _)| [Some(from), to]).flatten().collect();
        breaks.dedup();
        Ok(breaks)
    }

    /// As [`FormulaAlgebra::delay`], but only up to `t` if cycles are cut off.
    fn delay_so_far(&self, chain: &SubordinatedChain<'_, Fraction>) -> Result<(ParametricDelay, Vec<ParametricPiece>)> {
        let ((expiry, survival), Some(last)) = (self.delay(chain)?, self.last_piece) else { return self.delay(chain) };
        let breaks = self.breaks(chain)?;
        let has_passed = |point: &Fraction| breaks.iter().take(last + 1).any(|own| own == point);
        let cut = |pieces: Vec<ParametricPiece>| {
            let begun = pieces.into_iter().filter(|piece| has_passed(&piece.0));
            begun
                .map(|(from, to, terms)| {
                    (from, to.filter(has_passed).or_else(|| Some(Fraction::parameter("t"))), terms)
                })
                .collect()
        };
        Ok((expiry.map_err(cut).and_then(|time| Some(time).filter(has_passed).ok_or_else(Vec::new)), cut(survival)))
    }

    /// The probability of each position as a function of the age: the row `start` of `exp(Qx)`.
    fn occupancy(&self, chain: &SubordinatedChain<'_, Fraction>, start: usize) -> Result<Vec<ParametricTerms>> {
        let others = |state: usize| chain.moves[state].iter().filter(move |entry| entry.0 != state);
        let diagonal = |position: usize| {
            let edges = self.nesting.exponential_edges(self.space, self.nesting.stacks[chain.stack].running[position]);
            let edges = edges.filter(|(_, edge)| self.space.label(edge).marks == 0);
            let returns = chain.moves[position].iter().filter(|entry| entry.0 == position).map(|entry| entry.1.clone());
            Fraction::total(returns).minus(&Fraction::total(edges.map(|(_, edge)| self.weight(self.space.label(edge)))))
        };
        let (order, mut functions) = (components(&chain.moves), vec![ParametricTerms::new(); chain.moves.len()]);
        if order.len() < functions.len() {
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
                (0..functions.len()).map(row).collect::<Option<_>>().and_then(Triangular::new).ok_or_else(cyclic)?;
            matrix
                .exponential(&vec![(start, 1.into())])
                .iter()
                .for_each(|(state, function)| functions[*state] = terms_of(function));
            return Ok(functions);
        }
        // In topological order, each state solves `y' = diagonal y + inflow`. Until its turn, its entry holds the
        // inflow.
        for state in order.concat().into_iter().skip_while(|state| *state != start) {
            let mut terms = self.primitive(&product(&functions[state], &exponential(diagonal(state).negated())));
            let constant = Fraction::from(Rational::from(state == start)).minus(&value_at(&terms, &Fraction::zero()));
            add(&mut terms, Fraction::zero(), 0, constant);
            functions[state] = product(&terms, &exponential(diagonal(state)));
            for (next, rate) in others(state) {
                functions[state]
                    .clone()
                    .into_iter()
                    .for_each(|((own, power), value)| add(&mut functions[*next], own, power, value.times(rate)));
            }
        }
        Ok(functions)
    }
}

impl FormulaAlgebra<'_> {
    /// The activity cycles as formulas, within the work that the options allow.
    pub(super) fn cycles(&self, options: &Options) -> Result<ActivityCycles<'_, Self>> {
        let operations = Operations::new(options.max_terms as u64).within(&options.budget);
        ActivityCycles::new(self.space, self.nesting, self, CycleStarts::Sampled, operations)?.ok_or_else(outgrown)
    }
}

impl Algebra for FormulaAlgebra<'_> {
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

    fn passages(
        &self,
        chain: &SubordinatedChain<'_, Fraction>,
        starts: &[usize],
    ) -> Result<Option<Vec<Passage<Fraction>>>> {
        let (expiry, survival) = self.delay_so_far(chain)?;
        let damping = exponential(self.discount.as_ref().map_or_else(Fraction::zero, Fraction::negated));
        let passage = |start: &usize| {
            let mut passage: Passage<Fraction> = Default::default();
            for (state, terms) in self.occupancy(chain, *start)?.iter().enumerate().filter(|entry| !entry.1.is_empty())
            {
                let terms = product(terms, &damping);
                passage[0].push((
                    state,
                    expiry
                        .as_ref()
                        .map_or_else(|density| self.integral(density, &terms), |time| value_at(&terms, time)),
                ));
                passage[1].push((state, self.integral(&survival, &terms)));
            }
            Ok(passage)
        };
        starts.iter().map(passage).collect::<Result<_>>().map(Some)
    }
}

impl Mrp {
    /// The algebra for this net. With a `discount`, it gives Laplace transforms.
    pub(crate) fn formula_algebra<'a>(
        &'a self,
        formulas: &'a NetFormulas,
        discount: Option<Fraction>,
    ) -> Result<FormulaAlgebra<'a>> {
        FormulaAlgebra::new(&self.space, self.nested("formula")?, formulas, discount)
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
}
