//! Omega and Psi (equation 18 of German and Telek), or their transforms (9 and 12), as formulas in the parameters.

use indexmap::IndexMap;

use crate::engines::mrp::process::Mrp;
use crate::engines::mrp::subordinated::activity_cycles::{ActivityCycles, CycleStarts};
use crate::engines::mrp::subordinated::algebra::Algebra;
use crate::engines::mrp::subordinated::chain::SubordinatedChain;
use crate::engines::mrp::subordinated::timer_stacks::Nesting;
use crate::markov::uniformization::Passage;
use crate::markov::{Operations, ParametricMatrix};
use crate::net::{Law, Marking, NetFormulas};
use crate::number::{Rational, Scalar};
use crate::solution::Options;
use crate::statespace::{Label, StateSpace};
use crate::symbolic::{Expression, Fraction, ParametricCurve, ParametricFunction, Region, TIME, outgrown};
use crate::{Error, Refusal, Result};

/// The most states for which formulas are sought. Those of larger nets outgrow every limit on terms.
const MAX_STATES: usize = 2_000;

/// The start of a piece, its end unless it is endless, and the function on it.
type ParametricPiece = (Fraction, Option<Fraction>, ParametricFunction);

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
    pub(crate) region: &'a Region,
}

impl<'a> FormulaAlgebra<'a> {
    pub(crate) fn new(
        space: &'a StateSpace,
        nesting: &'a Nesting,
        formulas: &'a NetFormulas,
        discount: Option<Fraction>,
        region: &'a Region,
    ) -> Result<Self> {
        let algebra = Self { space, nesting, formulas, discount, last_piece: None, region };
        (space.len() <= MAX_STATES).then_some(algebra).ok_or_else(outgrown)
    }

    /// The integral of a piecewise function times another function. The argument of a transform keeps each rate from 0.
    fn integral(&self, pieces: &[ParametricPiece], function: &ParametricFunction) -> Fraction {
        Fraction::total(pieces.iter().flat_map(|(from, to, own)| {
            let primitive = own.times(function).antiderivative(TIME, self.discount.is_none().then_some(self.region));
            [to.as_ref().map_or_else(Fraction::zero, |to| primitive.at_time(to)), primitive.at_time(from).negated()]
        }))
    }

    /// The distribution of a timer's delay, and its survival function.
    fn delay(&self, chain: &SubordinatedChain<'_, Fraction>) -> Result<(ParametricDelay, Vec<ParametricPiece>)> {
        let transition = self.nesting.stacks[chain.stack].transition;
        let is_clock = self.space.has_clock();
        let arguments = if is_clock { None } else { self.formulas.arguments(transition, &[])? };
        let flat = |to: &Fraction| (Fraction::zero(), Some(to.clone()), Fraction::one().into());
        let pieces = |curve: ParametricCurve| {
            curve.0.into_iter().map(|(from, to, function)| (from.formula, to.map(|to| to.formula), function)).collect()
        };
        Ok(match (arguments.as_deref(), chain.law) {
            (Some([duration]), _) => (Ok(duration.clone()), vec![flat(duration)]),
            (Some([low, high]), _) => {
                let sign = if low.has_parameters() { "0 <= " } else { "" };
                self.region.assume(format!("{sign}{} < {}", Expression::of(low.clone()), Expression::of(high.clone())));
                let [density, survival] =
                    ParametricCurve::uniform(self.region.bound(low), self.region.bound(high)).map(pieces);
                (Err(density), survival)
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
                (Err(pieces((&density).into())), pieces((&density.survival()).into()))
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

    /// The generator of the subordinated chain.
    fn generator(&self, chain: &SubordinatedChain<'_, Fraction>) -> Result<ParametricMatrix> {
        let others = |state: usize| chain.moves[state].iter().filter(move |entry| entry.0 != state);
        let diagonal = |position: usize| {
            let edges = self.nesting.exponential_edges(self.space, self.nesting.stacks[chain.stack].running[position]);
            let edges = edges.filter(|(_, edge)| self.space.label(edge).marks == 0);
            let returns = chain.moves[position].iter().filter(|entry| entry.0 == position).map(|entry| entry.1.clone());
            Fraction::total(returns).minus(&Fraction::total(edges.map(|(_, edge)| self.weight(self.space.label(edge)))))
        };
        let row = |state: usize| others(state).cloned().chain([(state, diagonal(state))]).collect();
        ParametricMatrix::new((0..chain.moves.len()).map(row).collect(), self.region, &chain.budget)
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
        let damping =
            ParametricFunction::term(&self.discount.as_ref().map_or_else(Fraction::zero, Fraction::negated), 0);
        let generator = self.generator(chain)?;
        let passage = |start: &usize| {
            let mut passage: Passage<Fraction> = Default::default();
            let occupancy = generator.exponential(*start, self.region, &chain.budget)?;
            for (state, function) in occupancy.iter().enumerate().filter(|entry| !entry.1.is_zero()) {
                let function = function.times(&damping);
                let at_expiry = expiry
                    .as_ref()
                    .map_or_else(|density| self.integral(density, &function), |time| function.at_time(time));
                passage[0].push((state, at_expiry));
                passage[1].push((state, self.integral(&survival, &function)));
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
        region: &'a Region,
    ) -> Result<FormulaAlgebra<'a>> {
        FormulaAlgebra::new(&self.space, self.nested("formula")?, formulas, discount, region)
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
