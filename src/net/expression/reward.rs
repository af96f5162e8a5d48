//! Rate and impulse rewards, whose expected values an engine must compute so that the measures can be evaluated.

use std::sync::{Arc, Mutex, PoisonError};

use super::{Function, Link, Operator, Term};
use crate::number::Rational;
use crate::{Error, Result};

/// The position of a transition in its net.
pub(crate) type TransitionId = usize;

/// The number of tokens in each place.
pub(crate) type Tokens = Arc<[u32]>;

/// The least marking in which a reward had no value, and why. The least does not depend on the order of the work.
type Fault = Mutex<Option<(Tokens, Error)>>;

/// A value earned for each unit of time in a marking or, if there is a transition, for each firing from it.
#[derive(Clone, Debug)]
pub(crate) struct Reward {
    pub(crate) transition: Option<TransitionId>,
    pub(crate) value: Term,
    /// Present during a query: see `Net::recording_faults`.
    fault: Option<Arc<Fault>>,
}

impl Reward {
    pub(crate) fn new(transition: Option<TransitionId>, value: Term) -> Self {
        Self { transition, value, fault: None }
    }

    /// The same reward, with an empty record of faults.
    pub(crate) fn recording_faults(&self) -> Self {
        Self { fault: Some(Arc::default()), ..self.clone() }
    }

    /// Records that the reward has no value in a marking. Without a record, the error is returned.
    pub(crate) fn record_fault(&self, tokens: &[u32], error: Error) -> Result<()> {
        let Some(fault) = &self.fault else { return Err(error) };
        let mut fault = fault.lock().unwrap_or_else(PoisonError::into_inner);
        if fault.as_ref().is_none_or(|(known, _)| tokens < &known[..]) {
            *fault = Some((tokens.into(), error));
        }
        Ok(())
    }

    /// Fails if a fault has been recorded, since the total of the reward then means nothing.
    pub(crate) fn require_defined(&self) -> Result<()> {
        let fault = self.fault.as_ref().and_then(|fault| fault.lock().unwrap_or_else(PoisonError::into_inner).clone());
        fault.map_or(Ok(()), |(_, error)| Err(error))
    }

    /// Whether its form shows that it is 0 or 1 in every marking, as that of `P` does.
    pub(crate) fn is_indicator(&self) -> bool {
        let is_test = |term: &Term| match term {
            Term::Constant(value) => value.is_zero() || value.is_one(),
            Term::Chain(_, rest) => matches!(rest.last(), Some(Link { operator: Operator::NotEqual, .. })),
            _ => false,
        };
        match &self.value {
            Term::Call(Function::Ite, arguments, _) => arguments[1..].iter().all(is_test),
            term => is_test(term),
        }
    }

    /// Whether it counts the firings from every marking.
    pub(crate) fn counts_all(&self) -> bool {
        matches!(&self.value, Term::Constant(value) if value.is_one())
    }

    /// The value in a marking, if it is rational.
    pub(crate) fn rational(&self, tokens: &[u32]) -> Option<Rational> {
        self.value.in_marking(tokens).ok()
    }
}
