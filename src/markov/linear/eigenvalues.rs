//! The eigenvalues of a matrix of formulas: rational in the parameters, with a square root, or else rounded.

use super::row::Row;
use crate::budget::Budget;
use crate::number::{
    Accuracy, Approximate, BigComplex, BigFloat, Magnitude, Quantity, Rational, Real, Scalar, bits_for_digits,
};
use crate::symbolic::{Fraction, Region, outgrown, small_factors};
use crate::{Error, ErrorKind, Refusal, Result};

/// The largest cycle, since the characteristic polynomial costs the fourth power of its size.
const MAX_CYCLE: usize = 32;
const MAX_ITERATIONS: usize = 5_000;

/// The eigenvalues of an irreducible matrix, each as often as it is a root.
pub(super) fn eigenvalues(rows: &[Row<Fraction>], region: &Region, budget: &Budget) -> Result<Vec<Fraction>> {
    let no_formula =
        |reason: String| Error::not_applicable(Refusal::NoClosedForm, format!("there is no formula: {reason}"));
    match rows {
        [single] => return Ok(vec![Fraction::total(single.iter().map(|own| own.1.clone()))]),
        _ if rows.len() > MAX_CYCLE => {
            return Err(no_formula(format!("a cycle of exponential firings has more than {MAX_CYCLE} states")));
        }
        _ => {}
    }
    // With whole polynomials for entries, the factors of the characteristic polynomial have them too.
    let scale = rows.iter().flatten().fold(Fraction::one(), |scale, own| scale.times(&own.1.times(&scale).parts()[1]));
    let whole: Vec<Row<Fraction>> =
        rows.iter().map(|row| row.iter().map(|(to, rate)| (*to, rate.times(&scale))).collect()).collect();
    let (factors, rest) = small_factors(&characteristic(&whole, budget)?, 2);
    let mut roots = Vec::new();
    for factor in factors {
        match &factor[..] {
            [v, u, _] => {
                let root = u.pow(2).minus(&v.times(&Rational::from(4).into())).sqrt(|own| region.is_positive(own));
                roots.extend([root.negated(), root].map(|own| own.minus(u).over(&Rational::from(2).into())));
            }
            _ => roots.push(factor[0].negated()),
        }
    }
    if rest.len() > 1 {
        let symbolic = || {
            no_formula(format!(
                "a cycle of symbolic rates has eigenvalues that are roots of a polynomial of degree {}",
                rest.len() - 1
            ))
        };
        let (numbers, unit) = (rest.iter().map(Fraction::to_rational).collect::<Option<Vec<_>>>(), scale.to_rational());
        let (numbers, unit) = numbers.zip(unit).ok_or_else(symbolic)?;
        // Without the scale, a factor that two cycles share is rounded alike in both.
        let monic = numbers.iter().rev().zip(0..).map(|(own, power)| own / unit.pow(power)).collect();
        roots.extend(rounded_roots(monic, region.begin_rounding(), budget)?.iter().map(|own| own.times(&scale)));
    }
    Ok(roots.into_iter().map(|own| own.over(&scale)).collect())
}

/// By the recurrence of Faddeev and LeVerrier. Coefficients ascend.
fn characteristic(rows: &[Row<Fraction>], budget: &Budget) -> Result<Vec<Fraction>> {
    let (size, mut coefficients) = (rows.len(), vec![Fraction::one()]);
    let mut product = vec![vec![Fraction::zero(); size]; size];
    for step in 1..=size {
        (0..size).for_each(|index| product[index][index] = product[index][index].plus(&coefficients[step - 1]));
        let entry = |row: &Row<Fraction>, column: usize| {
            Fraction::total(row.iter().map(|(inner, value)| value.times(&product[*inner][column])))
        };
        let row = |row| budget.poll().map(|()| (0..size).map(|column| entry(row, column)).collect());
        product = rows.iter().map(row).collect::<Result<_>>()?;
        let trace = Fraction::total((0..size).map(|index| product[index][index].clone()));
        coefficients.push(
            Some(trace.over(&(-Rational::from(step)).into())).filter(|own| !own.is_outgrown()).ok_or_else(outgrown)?,
        );
    }
    coefficients.reverse();
    Ok(coefficients)
}

/// The quotient and the remainder, without leading zeros. Coefficients descend.
fn divided(mut rest: Vec<Rational>, divisor: &[Rational]) -> [Vec<Rational>; 2] {
    let mut quotient = Vec::new();
    while rest.len() >= divisor.len() {
        let factor = rest.remove(0) / &divisor[0];
        rest.iter_mut().zip(&divisor[1..]).for_each(|(own, value)| *own += &-(value * &factor));
        quotient.push(factor);
    }
    [quotient, rest.into_iter().skip_while(Rational::is_zero).collect()]
}

/// All roots of a monic polynomial to so many digits. Those of its gcd with its derivative are the repeated ones.
fn rounded_roots(mut monic: Vec<Rational>, digits: usize, budget: &Budget) -> Result<Vec<Fraction>> {
    let mut roots = Vec::new();
    while monic.len() > 1 {
        let slope = monic.iter().zip((1..monic.len()).rev()).map(|(own, power)| own * Rational::from(power)).collect();
        let (mut common, mut rest): (_, Vec<Rational>) = (monic.clone(), slope);
        while !rest.is_empty() {
            let divisor: Vec<Rational> = rest.iter().map(|own| own / &rest[0]).collect();
            [_, rest] = divided(common, &divisor);
            common = divisor;
        }
        roots.extend(simple_roots(&divided(monic, &common)[0], digits, budget)?);
        monic = common;
    }
    Ok(roots)
}

/// By the iteration of Weierstrass, Durand and Kerner, which converges quadratically at simple roots.
fn simple_roots(monic: &[Rational], digits: usize, budget: &Budget) -> Result<Vec<Fraction>> {
    let (degree, wanted) = (monic.len() - 1, bits_for_digits(digits + 10));
    let bits = 2 * wanted + 8 * degree;
    let number = |value: f64| BigFloat::of(&Rational::from_f64(value).unwrap_or_default(), bits);
    let coefficients: Vec<BigComplex> = monic.iter().map(|own| BigFloat::of(own, bits).into()).collect();
    // The roots of a generator lie in the left half plane, around their mean.
    let radius = coefficients[1].re.over(&number(degree as f64));
    let start = |index: usize| {
        let angle = (index as f64 + 0.3) * std::f64::consts::TAU / degree as f64;
        BigComplex { re: number(angle.cos() - 1.0), im: number(angle.sin()) }.scaled(&radius)
    };
    let mut roots: Vec<BigComplex> = (0..degree).map(start).collect();
    let failure =
        || Error::new(ErrorKind::NotConverged, "the eigenvalues of a cycle of exponential firings did not settle");
    for iteration in 0.. {
        budget.poll()?;
        let mut change = f64::NEG_INFINITY;
        for index in 0..degree {
            let own = roots[index].clone();
            let value = coefficients.iter().fold(BigComplex::zero(), |sum, next| sum.times(&own).plus(next));
            let others = roots.iter().enumerate().filter(|other| other.0 != index);
            let spread = others.fold(BigComplex::one(), |product, other| product.times(&own.minus(other.1)));
            let step = value
                .over(Some(&spread).filter(|own| !own.is_zero() && iteration < MAX_ITERATIONS).ok_or_else(failure)?);
            change = change.max(step.log2() - own.log2());
            roots[index] = own.minus(&step);
        }
        if change < -(wanted as f64) {
            break;
        }
    }
    let rounded = |value: &BigFloat| {
        Quantity::new(Real::Within(value.to_interval()), Accuracy::Estimated).to_decimal(digits).parse::<Rational>()
    };
    let mut found = Vec::new();
    for root in &roots {
        let re = Fraction::from(rounded(&root.re)?);
        if root.im.is_zero() || root.im.log2() < root.re.log2() - bits_for_digits(digits) as f64 {
            found.push(re);
        } else if let Some(im) = Some(rounded(&root.im)?).filter(Rational::is_positive) {
            let im = Fraction::sqrt_of(&(-1).into()).times(&im.into());
            found.extend([re.plus(&im), re.minus(&im)]);
        }
    }
    Some(found).filter(|found| found.len() == degree).ok_or_else(failure)
}
