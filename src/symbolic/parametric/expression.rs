//! The public forms of functions whose pieces are formulas.

use std::fmt;

use super::{ParametricFunction, ParametricZone, Pieces, Region};
use crate::number::{Cases, Formula, Inequality, Notation, Quantity, Rational, exporters};
use crate::symbolic::expression::Expression;
use crate::symbolic::fraction::Fraction;
use crate::{Error, Result};

/// A function of the time and of parameters, as a formula on each of some intervals. It displays piece by piece.
#[derive(Clone, Debug)]
pub struct PiecewiseExpression {
    pub(crate) variable: &'static str,
    pub(crate) pieces: Vec<(Expression, Option<Expression>, Option<Expression>)>,
}

impl PiecewiseExpression {
    /// Joins neighbours that have the same formula.
    pub(crate) fn new(
        variable: &'static str,
        pieces: impl IntoIterator<Item = (Expression, Option<Expression>, Option<Expression>)>,
    ) -> Self {
        let mut pieces = Vec::from_iter(pieces);
        pieces.dedup_by(|later, earlier| {
            let is_same = later.2 == earlier.2;
            if is_same {
                earlier.1 = later.1.take();
            }
            is_same
        });
        Self { variable, pieces }
    }

    /// Each piece: from when it holds, before when unless it is endless, and its formula unless that divides by 0.
    pub fn pieces(&self) -> impl ExactSizeIterator<Item = (&Expression, Option<&Expression>, Option<&Expression>)> {
        self.pieces.iter().map(|(from, to, formula)| (from, to.as_ref(), formula.as_ref()))
    }

    /// Whether the coefficients are decimals.
    pub fn is_rounded(&self) -> bool {
        self.pieces.iter().flat_map(|own| &own.2).any(Expression::is_rounded)
    }

    /// The value at a time, for these values of the parameters, to at least so many digits.
    ///
    /// # Errors
    /// If no piece holds then, and as [`Expression::value`].
    pub fn value(&self, time: &Rational, values: &[(&str, Rational)], digits: usize) -> Result<Quantity> {
        let has_passed = |point: &Expression| Ok::<_, Error>(point.evaluate(values)? <= time.clone().into());
        for (from, to, formula) in &self.pieces {
            if let (true, false, Some(formula)) =
                (has_passed(from)?, to.as_ref().map_or(Ok(false), has_passed)?, formula)
            {
                return formula.value(&[values, &[(self.variable, time.clone())]].concat(), digits);
            }
        }
        Err(Error::invalid(format!("no formula holds at {time}")))
    }

    pub(crate) fn cases(&self) -> Cases {
        let case = |(from, to, formula): (&Expression, Option<&Expression>, Option<&Expression>)| {
            let (low, high, middle) =
                (Some(from.formula()), to.map(Expression::formula), Formula::Symbol(self.variable.to_owned()));
            Some((formula?.formula(), vec![Inequality { low, middle, high, is_half_open: true }]))
        };
        Cases { cases: self.pieces().filter_map(case).collect(), is_zero_elsewhere: false }
    }
}

exporters!(PiecewiseExpression, cases);

impl fmt::Display for PiecewiseExpression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.cases().render(Notation::Plain))
    }
}

/// The bounds on a variable, or on its difference from another.
#[derive(Clone, Debug)]
pub(crate) struct Range {
    pub(crate) of: String,
    pub(crate) minus: Option<String>,
    pub(crate) ends: [Option<Expression>; 2],
}

/// The joint density of the times left on some timers, as formulas in those and in parameters. It displays piece by piece.
#[derive(Clone, Debug)]
pub struct SymbolicDensity {
    pub(crate) variables: Vec<String>,
    pub(crate) pieces: Vec<(Vec<Range>, Expression)>,
    /// Each fixed timer that runs out a known time after another: its name, that of the other, and the time.
    pub(crate) ties: Vec<(String, String, Expression)>,
}

impl SymbolicDensity {
    /// `names` has each variable of the pieces with its name.
    pub(crate) fn pieces_of(
        density: &Pieces,
        names: &[(usize, String)],
        region: &Region,
    ) -> Result<Vec<(Vec<Range>, Expression)>> {
        let name = |variable: usize| names.iter().find(|own| own.0 == variable).map(|own| own.1.clone());
        let piece = |(zone, function): (ParametricZone, ParametricFunction)| {
            let (faces, variables) = (zone.faces(), names.iter().map(|own| own.0));
            let pairs = variables
                .clone()
                .enumerate()
                .flat_map(|(index, i)| variables.clone().skip(index + 1).map(move |j| (i, j)));
            let face = |i, j| faces.iter().find(|own| (own.0, own.1) == (i, j)).map(|own| own.2.formula.clone());
            let range = |(i, j)| {
                let ends = [face(j, i).map(|own| own.negated()), face(i, j)].map(|end| end.map(Expression::of));
                ends.iter().any(Option::is_some).then(|| Range {
                    of: name(i).unwrap_or_default(),
                    minus: name(j),
                    ends,
                })
            };
            let formula = function.at(&|variable| Fraction::parameter(&name(variable).unwrap_or_default()));
            Ok((variables.clone().map(|i| (i, 0)).chain(pairs).filter_map(range).collect(), Expression::new(formula)?))
        };
        density.partition(region).into_iter().map(piece).collect()
    }

    /// The names of the timers.
    pub fn variables(&self) -> &[String] {
        &self.variables
    }

    pub(crate) fn cases(&self) -> Cases {
        let inequality = |Range { of, minus, ends }: &Range| {
            let [low, high] = ends.each_ref().map(|end| end.as_ref().map(Expression::formula));
            Inequality { low, high, ..Inequality::range(of, minus.as_deref(), (None, None)) }
        };
        let tie = |(own, base, offset): &(String, String, Expression)| {
            inequality(&Range {
                of: own.clone(),
                minus: Some(base.clone()),
                ends: [Some(offset.clone()), Some(offset.clone())],
            })
        };
        let case = |(ranges, formula): &(Vec<Range>, Expression)| {
            (formula.formula(), ranges.iter().map(inequality).chain(self.ties.iter().map(tie)).collect())
        };
        Cases { cases: self.pieces.iter().map(case).collect(), is_zero_elsewhere: true }
    }
}

exporters!(SymbolicDensity, cases);

impl fmt::Display for SymbolicDensity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.cases().render(Notation::Plain))
    }
}
