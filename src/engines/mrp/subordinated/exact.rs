//! Omega and Psi (equation 18 of German and Telek) in closed form.
//!
//! If the eigenvalues of the subordinated chain are rational, the entries of `exp(Qx)` are expolynomials. Their
//! integrals against a fixed or expolynomial delay are then exact numbers.

use rayon::prelude::*;

use super::algebra::{Algebra, RealAlgebra, ToReal};
use super::chain::SubordinatedChain;
use crate::markov::Row;
use crate::markov::uniformization::Passage;
use crate::net::Law;
use crate::number::{Exact, Rational, Real};
use crate::symbolic::{Curve, Expolynomial, GeneralizedDensity};
use crate::{Error, Refusal, Result};

/// The distribution of a fixed or expolynomial delay, and its survival function. `None` for any other delay.
pub(crate) fn closed_law(law: &Law) -> Option<(GeneralizedDensity, Curve)> {
    if let Law::Fixed(duration) = law {
        return Some((
            GeneralizedDensity::impulse(duration.clone(), 1.into()),
            Curve::constant(1.into()).before(duration),
        ));
    }
    law.expolynomial_density().map(|density| (density.clone().into(), density.survival()))
}

/// Exact arithmetic, for fixed and expolynomial delays and subordinated chains with rational eigenvalues.
pub(crate) struct ExactAlgebra;

impl Algebra for ExactAlgebra {
    type Number = Exact;

    fn of(&self, value: &Rational) -> Exact {
        value.clone().into()
    }

    fn as_double(&self, value: &Exact) -> Option<f64> {
        value.to_rational().map(|value| value.to_f64())
    }

    fn passages(&self, chain: &SubordinatedChain<'_, Exact>, starts: &[usize]) -> Result<Option<Vec<Passage<Exact>>>> {
        let Some(((expiry, survival), matrix)) = closed_law(chain.law).zip(chain.triangular()) else { return Ok(None) };
        let passage = |start: &usize| {
            let mut passage: Passage<Exact> = Default::default();
            for (state, function) in matrix.exponential_within(&vec![(*start, 1.into())], &chain.budget)? {
                let function = Curve::from_zero(function);
                passage[0].push((state, expiry.times(&function).mass()?));
                passage[1].push((state, survival.times(&function).integral()?));
            }
            Ok(passage)
        };
        starts.par_iter().map(passage).collect::<Result<_>>().map(Some)
    }
}

impl RealAlgebra for ExactAlgebra {
    fn of_real(&self, value: &Real) -> Result<Exact> {
        if let Real::Exact(value) = value {
            Ok(value.clone())
        } else {
            Err(Error::not_applicable(Refusal::NoClosedForm, "a measure has no closed form in some marking"))
        }
    }

    fn to_real(&self) -> ToReal<Exact> {
        Box::new(|value| Real::Exact(value.clone()))
    }

    fn age_intensity(&self, chain: &SubordinatedChain<'_, Exact>, start: &Row<Exact>) -> Option<Expolynomial> {
        Some(
            chain
                .triangular()?
                .exponential(start)
                .into_iter()
                .fold(Expolynomial::default(), |sum, (_, function)| sum + function),
        )
    }
}
