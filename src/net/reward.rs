//! What an engine must compute so that the measures can be evaluated.

use std::sync::{Arc, Mutex, PoisonError};

use super::term::{Function, Term};
use super::{Leaf, Net, Operator, Reals, Tokens, TransitionId};
use crate::number::{Rational, Real};
use crate::{Error, Result};

/// The least marking in which a reward had no value, and why. The least does not depend on the order of the work.
type Fault = Mutex<Option<(Tokens, Error)>>;

/// A value earned for each unit of time in a marking or, if there is a transition, for each firing from it.
#[derive(Clone, Debug)]
pub(crate) struct Reward {
    pub(crate) transition: Option<TransitionId>,
    pub(super) value: Term,
    /// Present during a query: see [`Net::recording_faults`].
    fault: Option<Arc<Fault>>,
}

impl Reward {
    pub(super) fn new(transition: Option<TransitionId>, value: Term) -> Self {
        Self { transition, value, fault: None }
    }

    /// The same reward, with an empty record of faults.
    pub(super) fn recording_faults(&self) -> Self {
        Self { fault: Some(Arc::default()), ..self.clone() }
    }

    /// Records that the reward has no value in a marking. Without a record, the error is returned.
    pub(super) fn record_fault(&self, tokens: &[u32], error: Error) -> Result<()> {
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
            Term::Chain(_, rest) => matches!(rest.last(), Some((Operator::NotEqual, ..))),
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

    /// The value in a marking, rounded.
    pub(crate) fn estimate(&self, net: &Net, tokens: &[u32]) -> Result<f64> {
        self.value.in_marking(tokens).map(|value| value.to_f64()).or_else(|_| Ok(self.value(net, tokens, 64)?.to_f64()))
    }

    /// The value in a marking, to `bits` bits if it has no closed form.
    pub(crate) fn value(&self, net: &Net, tokens: &[u32], bits: usize) -> Result<Real> {
        if let Ok(value) = self.value.in_marking(tokens) {
            return Ok(value.into());
        }
        let leaf = |leaf: Leaf| Term::Leaf(leaf).in_marking(tokens).map(Real::from);
        self.value.evaluate(&Reals { bits }, &leaf).or_else(|error| {
            let error = error.with_context(format_args!("in marking {}", net.marking(tokens)));
            self.record_fault(tokens, error).map(|()| Real::default())
        })
    }
}

impl Net {
    /// The same net with one more reward, which is 1 in every marking. A solution must find its mean to be 1.
    pub(crate) fn with_total(self) -> Self {
        let total = Reward::new(None, Term::Constant(Rational::ONE));
        Self { rewards: self.rewards.iter().cloned().chain([total]).collect(), ..self }
    }

    /// The same net for one query. A reward that has no value in some marking counts as 0 there, so that the engine goes
    /// on, and the fault is recorded, so that the measures which read that reward come out undefined.
    pub(crate) fn recording_faults(&self) -> Self {
        Self {
            rewards: self.rewards.iter().map(Reward::recording_faults).collect(),
            parametric: self.parametric.as_ref().map(|parametric| parametric.recording_faults().into()),
            ..self.clone()
        }
    }

    /// For each transition, the rewards that count its firings.
    pub(crate) fn rewards_by_transition(&self) -> Vec<Vec<usize>> {
        let mut lists = vec![Vec::new(); self.rules.len()];
        for (index, reward) in self.rewards.iter().enumerate() {
            reward.transition.into_iter().for_each(|transition| lists[transition].push(index));
        }
        lists
    }
}
