//! From what any engine finds of a passage to its result.

use super::measures;
use crate::net::{Net, Reals};
use crate::number::{Accuracy, Quantity, Rational, Real};
use crate::solution::{Method, Options, PassageTime};
use crate::{Error, Refusal, Result};

/// A passage in some kind of numbers.
pub(crate) struct PassageMoments<V> {
    pub(crate) probability: V,
    /// Whether no state that can be reached rules the passage out.
    pub(crate) is_certain: bool,
    /// The means of `T` and of `T^2 / 2`, given that the time `T` is finite.
    pub(crate) moments: [Result<V>; 2],
    /// What each reward earns while the passage is under way.
    pub(crate) totals: Result<Vec<V>>,
}

pub(crate) fn undefined(reason: &str) -> Error {
    Error::not_applicable(Refusal::Undefined, reason)
}

/// The error for a long run in which nothing starts the passage.
pub(crate) fn no_occasion() -> Error {
    undefined("nothing starts the passage in the long run: the transition no longer fires then, or no job enters")
}

/// The error for what is accumulated in a passage whose mean is infinite.
pub(crate) fn without_mean() -> Error {
    undefined("the passage has no finite mean")
}

impl PassageMoments<Real> {
    pub(crate) fn never() -> Self {
        let never = undefined("the passage never happens");
        Self {
            probability: Real::default(),
            is_certain: false,
            moments: [Err(never.clone()), Err(never.clone())],
            totals: Err(never),
        }
    }

    /// `accuracy` says what the width of an interval means.
    pub(crate) fn result(self, net: &Net, method: Method, accuracy: Accuracy, options: &Options) -> PassageTime {
        let Self { probability, is_certain, moments: [mean, half_square], totals } = self;
        let quantity = |value: Result<Real>| value.map(|value| Quantity::new(value, accuracy));
        let variance = mean.clone().and_then(|mean| Ok(half_square?.scaled(&2.into()).minus(&mean.times(&mean))));
        let accumulated = match totals.and_then(|totals| Ok((mean.clone().map_err(|_| without_mean())?, totals))) {
            Ok((mean, totals)) => {
                measures::evaluate_over(net, &totals, Some(&mean), &Reals { bits: options.bits() + 32 })
            }
            Err(error) => vec![Err(error); net.measures.len()],
        };
        // Only states that the long run has left behind may have ruled the passage out.
        let is_certain = is_certain || probability.to_rational().is_some_and(|own| own.is_one());
        let probability = if is_certain { Rational::ONE.into() } else { probability };
        PassageTime {
            accumulated: net.measures().map(String::from).zip(accumulated.into_iter().map(quantity)).collect(),
            ..PassageTime::new(method, [Ok(probability), mean, variance].map(quantity), is_certain)
        }
    }
}
