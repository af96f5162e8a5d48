//! What the solver of activity cycles needs of an arithmetic: its numbers, and the matrices Omega and Psi of a
//! subordinated chain (equation 18 of German and Telek), or their transforms (equations 9 and 12).

use super::chain::SubordinatedChain;
use crate::Result;
use crate::markov::uniformization::Passage;
use crate::markov::{Operations, Row};
use crate::number::{Rational, Real, Scalar};
use crate::statespace::Label;
use crate::symbolic::Expolynomial;

/// An arithmetic in which activity cycles are solved: exact, floating, symbolic, or that of a Laplace transform.
pub(crate) trait Algebra: Sync {
    type Number: Scalar + 'static;

    fn of(&self, value: &Rational) -> Self::Number;

    /// The rate or the probability of an edge.
    fn weight(&self, label: &Label) -> Self::Number {
        self.of(&label.weight)
    }

    /// The argument `s` of the Laplace transform, if a transform is computed. It acts as a rate of leaving every state.
    fn discount(&self) -> Option<Self::Number> {
        None
    }

    /// A number as a double, for debug assertions. `None` if that is not cheap, or if the number is not real.
    fn as_double(&self, _value: &Self::Number) -> Option<f64> {
        None
    }

    /// The binary logarithm of a number, if the algebra is that of doubles. No other integrates over a repeated delay.
    fn logarithm(&self, _value: &Self::Number) -> Option<f64> {
        None
    }

    /// What stands for a sum like this one that does not converge, if anything can.
    fn diverging(&self, _value: &Self::Number) -> Option<Self::Number> {
        None
    }

    /// Whether [`Algebra::passages`] has truncated a series.
    fn has_dropped_terms(&self) -> bool {
        false
    }

    /// The size below which it has dropped terms, if it has.
    fn negligible(&self) -> Option<Self::Number> {
        None
    }

    /// Fails unless the dropped terms are too small to change the long run of the embedded chain. The arguments are
    /// those of [`amplification`](crate::markov::amplification), and `None` means that the operations ran out.
    fn require_depth(
        &self,
        _rows: Vec<Row<Self::Number>>,
        [_sojourns, _rates]: [&[Self::Number]; 2],
        _cycle_rate: &Self::Number,
        _operations: &mut Operations,
    ) -> Option<Result<()>> {
        Some(Ok(()))
    }

    /// The rows of Omega and Psi for these starting positions: the probability of each position when the timer fires,
    /// and the mean time in each until then. `None` if this algebra cannot give them, or not within its limit on work.
    fn passages(
        &self,
        chain: &SubordinatedChain<'_, Self::Number>,
        starts: &[usize],
    ) -> Result<Option<Vec<Passage<Self::Number>>>>;
}

/// Turns a number into a result with its error.
pub(crate) type ToReal<S> = Box<dyn Fn(&S) -> Real + Send + Sync>;

/// An algebra whose numbers are real, and so can become results.
pub(crate) trait RealAlgebra: Algebra {
    fn of_real(&self, value: &Real) -> Result<Self::Number>;
    /// The conversion that gives a number the error of the computation so far.
    fn to_real(&self) -> ToReal<Self::Number>;

    /// Notes that probabilities are multiplied by a reward of this size, which magnifies the dropped terms as well.
    fn allow_for(&self, _size: &Self::Number) {}

    /// The values as doubles, and their relative error. `None` if they are exact.
    fn rounded(&self, _: &[Self::Number]) -> Option<(Vec<f64>, f64)> {
        None
    }

    /// The probability that the timer is not preempted before an age, from a distribution over the starting positions.
    /// That is the sum of the age intensities of German and Telek, up to a factor. `None` without a closed form.
    fn age_intensity(&self, _: &SubordinatedChain<'_, Self::Number>, _: &Row<Self::Number>) -> Option<Expolynomial> {
        None
    }
}
