//! Expolynomials whose coefficients and rates are formulas in the parameters.

use std::collections::BTreeMap;

use super::region::Region;
use crate::number::{Rational, Scalar};
use crate::symbolic::fraction::Fraction;
use crate::symbolic::{Expolynomial, Variable};

/// The variable of a function of one variable. The others are numbered from 1, and 0 is the origin, whose value is 0.
pub(crate) const TIME: usize = usize::MAX;

/// For each variable `x`, the `(r, k)` of a factor `x^k exp(r x)` other than 1.
type Shape = BTreeMap<usize, (Fraction, u32)>;

/// The coefficient of each shape. None is 0.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct ParametricFunction(BTreeMap<Shape, Fraction>);

fn with_factor(mut shape: Shape, variable: usize, rate: &Fraction, power: u32) -> Shape {
    let (rate, power) =
        shape.remove(&variable).map_or_else(|| (rate.clone(), power), |own| (own.0.plus(rate), own.1 + power));
    shape.extend((variable != 0 && (power > 0 || !rate.is_zero())).then_some((variable, (rate, power))));
    shape
}

impl FromIterator<(Shape, Fraction)> for ParametricFunction {
    fn from_iter<I: IntoIterator<Item = (Shape, Fraction)>>(terms: I) -> Self {
        let mut groups = BTreeMap::<Shape, Vec<Fraction>>::new();
        terms.into_iter().for_each(|(shape, value)| groups.entry(shape).or_default().push(value));
        let total = |mut values: Vec<Fraction>| {
            if values.len() == 1 { values.remove(0) } else { Fraction::total(values.into_iter()) }
        };
        Self(groups.into_iter().map(|(shape, values)| (shape, total(values))).filter(|own| !own.1.is_zero()).collect())
    }
}

impl From<Fraction> for ParametricFunction {
    fn from(value: Fraction) -> Self {
        Self::from_iter([(Shape::new(), value)])
    }
}

/// For an expolynomial in one variable.
impl From<&Expolynomial> for ParametricFunction {
    fn from(function: &Expolynomial) -> Self {
        let terms = function.terms().map(|((exponent, powers), value)| {
            let rate = exponent.coefficient(Variable::FIRST).clone().into();
            (with_factor(Shape::new(), TIME, &rate, powers.get(1).copied().unwrap_or(0)), Fraction::from(&value))
        });
        terms.collect()
    }
}

impl ParametricFunction {
    /// `x^power exp(rate x)`, where `x` is the time.
    pub(crate) fn term(rate: &Fraction, power: u32) -> Self {
        Self::from_iter([(with_factor(Shape::new(), TIME, rate, power), Fraction::one())])
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    /// The terms in all coefficients, which is huge if one has outgrown its limit.
    pub(crate) fn size(&self) -> usize {
        self.0.values().map(Fraction::size).sum()
    }

    pub(crate) fn total(functions: impl IntoIterator<Item = Self>) -> Self {
        functions.into_iter().flat_map(|own| own.0).collect()
    }

    pub(crate) fn plus(&self, other: &Self) -> Self {
        Self::total([self.clone(), other.clone()])
    }

    pub(crate) fn map_coefficients(&self, map: impl Fn(&Fraction) -> Fraction) -> Self {
        Self(self.0.iter().map(|(shape, value)| (shape.clone(), map(value))).filter(|own| !own.1.is_zero()).collect())
    }

    pub(crate) fn scaled(&self, factor: &Fraction) -> Self {
        if *factor == Fraction::one() { self.clone() } else { self.map_coefficients(|value| value.times(factor)) }
    }

    pub(crate) fn times(&self, other: &Self) -> Self {
        let pairs = self.0.iter().flat_map(|term| other.0.iter().map(move |other| (term, other)));
        let term = |((shape, a), (factors, b)): ((&Shape, &Fraction), (&Shape, &Fraction))| {
            (
                factors.iter().fold(shape.clone(), |shape, (variable, (rate, power))| {
                    with_factor(shape, *variable, rate, *power)
                }),
                a.times(b),
            )
        };
        pairs.map(term).collect()
    }

    /// It divides by each rate, so the region must keep those from 0, unless there is none.
    pub(crate) fn antiderivative(&self, variable: usize, region: Option<&Region>) -> Self {
        let mut terms = Vec::new();
        for (shape, value) in &self.0 {
            let mut others = shape.clone();
            let (rate, power) = others.remove(&variable).unwrap_or((Fraction::zero(), 0));
            if rate.is_zero() {
                terms.push((
                    with_factor(others, variable, &rate, power + 1),
                    value.over(&Rational::from(power + 1).into()),
                ));
                continue;
            }
            region.inspect(|region| region.assume_nonzero(&rate));
            let (inverse, mut value) = (Fraction::one().over(&rate), value.clone());
            for power in (0..=power).rev() {
                value = value.times(&inverse);
                terms.push((with_factor(others.clone(), variable, &rate, power), value.clone()));
                value = value.times(&(-Rational::from(power)).into());
            }
        }
        terms.into_iter().collect()
    }

    /// With `later - earlier + offset` in place of the variable, which may itself be one of the two.
    pub(crate) fn substituted(&self, variable: usize, [later, earlier]: [usize; 2], offset: &Fraction) -> Self {
        let signs =
            [(later, Fraction::one()), (earlier, Fraction::one().negated())].into_iter().filter(|own| own.0 != 0);
        let linear = signs.clone().map(|(own, sign)| (with_factor(Shape::new(), own, &Fraction::zero(), 1), sign));
        let linear: Self = linear.chain([(Shape::new(), offset.clone())]).collect();
        let (mut powers, mut parts) = (vec![Self::from(Fraction::one())], Vec::new());
        for (shape, value) in &self.0 {
            let mut others = shape.clone();
            let (rate, power) = others.remove(&variable).unwrap_or((Fraction::zero(), 0));
            while powers.len() <= power as usize {
                powers.push(powers[powers.len() - 1].times(&linear));
            }
            let term = match rate.is_zero() {
                true => (others, value.clone()),
                false => (
                    signs.clone().fold(others, |shape, (own, sign)| with_factor(shape, own, &rate.times(&sign), 0)),
                    value.times(&rate.times(offset).exp()),
                ),
            };
            let term = Self([term].into());
            parts.push(if power == 0 { term } else { term.times(&powers[power as usize]) });
        }
        Self::total(parts)
    }

    /// The new numbers must be distinct.
    pub(crate) fn renamed(&self, rename: &impl Fn(usize) -> usize) -> Self {
        let shape = |shape: &Shape| shape.iter().map(|(variable, own)| (rename(*variable), own.clone())).collect();
        Self(self.0.iter().map(|(own, value)| (shape(own), value.clone())).collect())
    }

    /// The value, given that of each variable.
    pub(crate) fn at(&self, value: &impl Fn(usize) -> Fraction) -> Fraction {
        let factor = |product: Fraction, (variable, (rate, power)): (&usize, &(Fraction, u32))| {
            product.times(&value(*variable).pow(*power)).times(&rate.times(&value(*variable)).exp())
        };
        Fraction::total(self.0.iter().map(|(shape, own)| shape.iter().fold(own.clone(), factor)))
    }

    /// The value of a function of the time.
    pub(crate) fn at_time(&self, time: &Fraction) -> Fraction {
        self.at(&|_| time.clone())
    }
}
