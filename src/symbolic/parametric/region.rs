//! The region of the parameters in which a formula holds.

use std::cmp::Ordering;
use std::collections::BTreeSet;
use std::hash::{Hash, Hasher};
use std::sync::{Mutex, MutexGuard, PoisonError};

use indexmap::IndexSet;

use super::implication::is_in_cone;
use crate::number::{Notation, Rational, Scalar};
use crate::symbolic::expression::Expression;
use crate::symbolic::fraction::{Fraction, SPARE_DIGITS};

/// The point at which comparisons are made lies about this many bits from that of the model.
const NEARNESS: u32 = 64;

/// A time as a formula, with its value at a point so near that of the model, and so general, that two bounds have the
/// same value there only if they are the same formula.
#[derive(Clone, Debug)]
pub(crate) struct Bound {
    pub(crate) formula: Fraction,
    pub(crate) value: Rational,
}

impl Bound {
    pub(crate) fn zero() -> Self {
        Rational::ZERO.into()
    }

    pub(crate) fn plus(&self, other: &Self) -> Self {
        Self { formula: self.formula.plus(&other.formula), value: &self.value + &other.value }
    }

    pub(crate) fn negated(&self) -> Self {
        Self { formula: self.formula.negated(), value: -&self.value }
    }

    pub(crate) fn minus(&self, other: &Self) -> Self {
        self.plus(&other.negated())
    }
}

impl From<Rational> for Bound {
    fn from(value: Rational) -> Self {
        Self { formula: value.clone().into(), value }
    }
}

impl PartialEq for Bound {
    fn eq(&self, other: &Self) -> bool {
        self.value == other.value
    }
}

impl Eq for Bound {}

impl Hash for Bound {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.value.hash(state);
    }
}

/// The values of the parameters in the model, and what a derivation has taken for granted about them.
pub(crate) struct Region {
    point: Vec<(String, Rational)>,
    nearby: Vec<(String, Rational)>,
    /// The digits to which rounded coefficients are shown.
    digits: usize,
    record: Mutex<Record>,
}

#[derive(Default)]
struct Record {
    /// The values of the differences that have been looked at.
    compared: BTreeSet<Rational>,
    /// Polynomials that must be positive.
    positive: BTreeSet<Fraction>,
    statements: BTreeSet<String>,
    is_rounded: bool,
}

fn value_at(formula: &Fraction, point: &[(String, Rational)]) -> Option<Rational> {
    formula.substituted(&|name| point.iter().find(|own| own.0 == name).map(|own| own.1.clone().into()))?.to_rational()
}

/// `a < b` for `b - a`, with the relation given.
fn relation(polynomial: &Fraction, sign: &str) -> String {
    let side = |is_negative: bool| {
        let terms = polynomial.terms().filter(|own| own.1.is_negative() == is_negative);
        Fraction::total(terms.map(|(monomial, value)| monomial.times(&value.abs().into())))
    };
    let (left, right) = (side(true), side(false));
    // A lone parameter reads better without a factor.
    let unit = match [&left, &right].map(|own| own.to_rational().is_some()) {
        [true, _] if right.size() == 2 => right.terms().map(|own| own.1).sum(),
        [_, true] if left.size() == 2 => left.terms().map(|own| own.1).sum(),
        _ => Rational::ONE,
    };
    let [left, right] = [left, right].map(|own| own.over(&unit.clone().into()).readable(None).render(Notation::Plain));
    format!("{left} {sign} {right}")
}

impl Region {
    /// Each parameter moves by another irregular share of its value, and later ones by more.
    pub(crate) fn new(point: &[(String, Rational)], digits: usize) -> Self {
        let moved = |((name, value), number): (&(String, Rational), u64)| {
            let share =
                Rational::from(((number << 30) + (number.pow(3).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 35)) as usize);
            let size = if value.is_zero() { Rational::ONE } else { value.abs() };
            (name.clone(), value + size * share / Rational::from(2).pow(NEARNESS + 30))
        };
        Self {
            point: point.to_vec(),
            nearby: point.iter().zip(1..).map(moved).collect(),
            digits,
            record: Mutex::default(),
        }
    }

    fn record(&self) -> MutexGuard<'_, Record> {
        self.record.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A rational function of the parameters as a bound.
    pub(crate) fn bound(&self, formula: &Fraction) -> Bound {
        Bound { formula: formula.clone(), value: value_at(formula, &self.nearby).unwrap_or_default() }
    }

    /// Compares two bounds, and confines the region to where that holds.
    pub(crate) fn compare(&self, a: &Bound, b: &Bound) -> Ordering {
        let (order, is_constant) = (a.value.cmp(&b.value), |own: &Bound| !own.formula.has_parameters());
        if order.is_ne()
            && !(is_constant(a) && is_constant(b))
            && self.record().compared.insert((&a.value - &b.value).abs())
        {
            a.formula.minus(&b.formula).parts().iter().for_each(|part| _ = self.is_positive(part));
        }
        order
    }

    /// Whether a polynomial is positive, which the region then keeps so, or negative.
    pub(crate) fn is_positive(&self, polynomial: &Fraction) -> bool {
        let is_positive = self.bound(polynomial).value.is_positive();
        if polynomial.has_parameters() {
            let content = polynomial.terms().fold(Rational::ZERO, |content, own| content.common_divisor(&own.1));
            self.record().positive.insert(polynomial.over(&if is_positive { content } else { -content }.into()));
        }
        is_positive
    }

    /// Whether a formula is 0 at the values of the model.
    pub(crate) fn vanishes(&self, formula: &Fraction) -> bool {
        value_at(formula, &self.point).is_some_and(|value| value.is_zero())
    }

    pub(crate) fn assume(&self, statement: String) {
        self.record().statements.insert(statement);
    }

    pub(crate) fn assume_zero(&self, formula: &Fraction) {
        self.assume(relation(&formula.parts()[0], "=="));
    }

    /// To be called for a divisor. One whose terms have the same sign is not 0 for any positive parameters.
    pub(crate) fn assume_nonzero(&self, divisor: &Fraction) {
        // With square roots, it is 0 only where its norm is.
        let divisor =
            if divisor.has_roots() { Fraction::one().over(divisor).parts()[1].clone() } else { divisor.clone() };
        if divisor.has_parameters()
            && !divisor.has_one_sign()
            && !self.record().positive.iter().any(|own| !own.over(&divisor).has_parameters())
        {
            let digits = self.rounding();
            let texts = [divisor.negated(), divisor].map(|own| Expression::of(own).with_digits(digits).to_string());
            self.assume(format!("{} != 0", texts.into_iter().min().unwrap_or_default()));
        }
    }

    /// Notes that from now on coefficients are rounded, and gives the digits that they are to keep.
    pub(crate) fn begin_rounding(&self) -> usize {
        self.record().is_rounded = true;
        2 * self.digits + SPARE_DIGITS
    }

    /// The digits to show, if coefficients have been rounded.
    pub(crate) fn rounding(&self) -> Option<usize> {
        self.record().is_rounded.then_some(self.digits)
    }

    /// Whether the values of the model lie on the edge of the region, so that a derivative there has two sides.
    pub(crate) fn is_on_edge(&self) -> bool {
        let record = self.record();
        record.positive.iter().any(|own| self.vanishes(own)) || record.statements.iter().any(|own| own.contains("=="))
    }

    /// The conditions, without the inequalities that follow from the others, or from parameters being positive.
    pub(crate) fn conditions(&self) -> Vec<String> {
        let record = self.record();
        let mut kept: Vec<&Fraction> = record.positive.iter().collect();
        kept.sort_by_key(|own| std::cmp::Reverse(own.size()));
        let monomials: IndexSet<Fraction> = kept.iter().flat_map(|own| own.terms()).map(|own| own.0).collect();
        let vector = |polynomial: &Fraction| {
            let coefficient = |monomial: &Fraction| polynomial.terms().find(|own| own.0 == *monomial).map(|own| own.1);
            monomials.iter().map(|own| coefficient(own).unwrap_or_default()).collect::<Vec<_>>()
        };
        let is_positive = |own: &&Fraction| value_at(own, &self.point).is_some_and(|value| value.is_positive());
        let granted: Vec<_> = monomials.iter().filter(is_positive).map(vector).collect();
        let mut vectors: Vec<_> = kept.iter().map(|own| Some(vector(own))).collect();
        for index in 0..kept.len() {
            let own = vectors[index].take();
            let others: Vec<_> = vectors.iter().flatten().chain(&granted).collect();
            vectors[index] = own.filter(|own| !is_in_cone(own, &others));
        }
        let needed = kept.into_iter().zip(vectors).rev().filter(|own| own.1.is_some());
        let inequalities = needed.map(|(own, _)| relation(own, if self.vanishes(own) { "<=" } else { "<" }));
        inequalities.chain(record.statements.iter().cloned()).collect()
    }
}
