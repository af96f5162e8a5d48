//! Finds a point at which an expolynomial in one variable is negative, to reject a density that is not one.
//!
//! The roots are isolated with Rolle's theorem. Between two sign changes of `(f exp(-r x))'`, the function `f` changes
//! its sign at most once. If `r` is a rate of `f`, that derivative has a lower degree at this rate, so repeating the
//! step ends at a function of one sign. All signs are decided exactly.

use std::cmp::Ordering;

use super::{Expolynomial, Segment, Variable};
use crate::number::Rational;

/// Turning points are located to `2^-BISECTIONS` of their bracket. A dip narrower than that is missed.
const BISECTIONS: usize = 80;

impl Segment {
    /// A point of the closed interval at which the function is negative, if one is found. Such a point is a proof.
    pub(crate) fn negative_point(&self) -> Option<Rational> {
        let function = self.function();
        separating_points(function, self.start(), self.end())
            .into_iter()
            .find(|point| function.value_at(point).sign().is_lt())
    }
}

/// Ascending points, the ends among them, such that the sign changes at most once between two, and never after the
/// last.
fn separating_points(function: &Expolynomial, start: &Rational, end: Option<&Rational>) -> Vec<Rational> {
    let mut chain = vec![function.clone()];
    while let Some(last) = chain.last().filter(|last| !has_one_sign(last, start)) {
        let rates = last.terms().next().map(|((rates, _), _)| rates).unwrap_or_default();
        chain.push(last.times(&Expolynomial::exponential(rates.scaled(&(-1).into()))).derivative(Variable::FIRST));
    }
    let mut turning_points = Vec::new();
    let mut points = Vec::new();
    for (depth, derivative) in chain.iter().enumerate().rev() {
        points = std::iter::once(start.clone()).chain(turning_points).collect();
        let last = points.last().unwrap_or(start);
        points.push(end.cloned().unwrap_or_else(|| beyond_last_change(derivative, last)));
        let changes =
            points.windows(2).filter(|_| depth > 0).filter_map(|pair| sign_change(derivative, &pair[0], &pair[1]));
        turning_points = changes.collect();
    }
    points
}

/// A sufficient test that the sign does not change from `start` on: the function is constant, or `x >= 0` and all
/// coefficients have one sign.
fn has_one_sign(function: &Expolynomial, start: &Rational) -> bool {
    let signs: Vec<Ordering> = function.terms().map(|(_, value)| value.sign()).collect();
    function.last_variable() == Variable::ORIGIN
        || !start.is_negative() && signs.windows(2).all(|pair| pair[0] == pair[1])
}

/// A point after `from` at which the function already has the sign of its dominant term.
fn beyond_last_change(function: &Expolynomial, from: &Rational) -> Rational {
    let dominant = function
        .terms()
        .max_by_key(|((rates, powers), _)| (rates.coefficient(Variable::FIRST).clone(), powers.clone()));
    let final_sign = dominant.map_or(Ordering::Equal, |(_, value)| value.sign());
    let mut step = Rational::ONE;
    while function.value_at(&(from + &step)).sign() != final_sign {
        step = step * Rational::from(2);
    }
    from + step
}

/// Locates by bisection the one point in `(left, right]` at which the sign changes, if there is one. A root at `right`
/// counts as a change.
fn sign_change(function: &Expolynomial, left: &Rational, right: &Rational) -> Option<Rational> {
    let sign = |point: &Rational| function.value_at(point).sign();
    let (before, after) = (sign(left), sign(right));
    if after.is_eq() {
        return Some(right.clone());
    }
    if before != after.reverse() {
        return None;
    }
    let (mut left, mut right) = (left.clone(), right.clone());
    for _ in 0..BISECTIONS {
        let middle = (&left + &right) / Rational::from(2);
        match sign(&middle) {
            Ordering::Equal => return Some(middle),
            found if found == before => left = middle,
            _ => right = middle,
        }
    }
    Some(left)
}
