//! Conversions between expolynomials and the univariate polynomials of the crate `polynomial`.

use num_rational::BigRational;
use num_traits::Zero;
use polynomial::Polynomial;

use super::rational_polynomial::RationalPolynomial;
use super::{Curve, Expolynomial, LinearForm, Segment, Variable};
use crate::number::{Denominator, Rational};
use crate::{Error, Result};

/// The polynomial as a function of variable 0.
impl From<&Polynomial<BigRational>> for Expolynomial {
    fn from(polynomial: &Polynomial<BigRational>) -> Self {
        let coefficients: Vec<Rational> = polynomial.data().iter().map(Rational::from).collect();
        let block = (LinearForm::default(), RationalPolynomial::from_coefficients(Variable::FIRST, &coefficients));
        Self::from_blocks([block], Denominator::default())
    }
}

/// Fails unless the function is a polynomial in variable 0 with rational coefficients.
impl TryFrom<&Expolynomial> for Polynomial<BigRational> {
    type Error = Error;

    fn try_from(function: &Expolynomial) -> Result<Self> {
        let refusal =
            |reason: &str| Error::invalid(format!("this is no rational polynomial in one variable: {reason}"));
        if function.last_variable() > Variable::FIRST {
            return Err(refusal("it depends on a variable other than the first"));
        }
        let mut coefficients = Vec::new();
        for ((rates, powers), value) in function.terms() {
            if rates != LinearForm::default() {
                return Err(refusal("it has an exponential term"));
            }
            let value = value.to_rational().ok_or_else(|| refusal("it has an irrational coefficient"))?;
            // The terms come by ascending degree.
            let degree = powers.get(Variable::FIRST.slot()).map_or(0, |power| *power as usize);
            coefficients.resize(degree, BigRational::zero());
            coefficients.push(BigRational::from(&value));
        }
        Ok(Polynomial::new(coefficients))
    }
}

impl Segment {
    /// The piece that is `polynomial` from `start` up to `end`, or for ever if `end` is `None`.
    ///
    /// # Errors
    /// Unless `end` lies after `start`.
    pub fn from_polynomial(
        start: Rational,
        end: Option<Rational>,
        polynomial: &Polynomial<BigRational>,
    ) -> Result<Self> {
        match &end {
            Some(end) if *end <= start => {
                Err(Error::invalid(format!("a piece that starts at {start} cannot end at {end}")))
            }
            _ => Ok(Self::new(start, end, polynomial.into())),
        }
    }

    /// The function on this piece as a [`polynomial::Polynomial`]. Its variable is that of the curve, not the distance
    /// from the start of the piece.
    ///
    /// ```
    /// use num_rational::BigRational;
    /// use polynomial::Polynomial;
    /// use regenet::symbolic::{Curve, Segment};
    ///
    /// // The density 2x - 2 on [1, 2).
    /// let whole = |value: i32| BigRational::from_integer(value.into());
    /// let line = Polynomial::new(vec![whole(-2), whole(2)]);
    /// let curve = Curve::from_iter([Segment::from_polynomial(1.into(), Some(2.into()), &line)?]);
    /// assert_eq!(curve.to_string(), "2*x - 2  on  1 <= x < 2");
    /// assert_eq!(curve.integral()?, 1.into());
    /// assert_eq!(curve.segments()[0].to_polynomial()?, line);
    /// # Ok::<(), regenet::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the function has an exponential term or an irrational coefficient.
    pub fn to_polynomial(&self) -> Result<Polynomial<BigRational>> {
        self.function().try_into()
    }
}

/// The sum of the pieces, which may overlap and come in any order.
impl FromIterator<Segment> for Curve {
    fn from_iter<I: IntoIterator<Item = Segment>>(segments: I) -> Self {
        Self::new(segments)
    }
}
