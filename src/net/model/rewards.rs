//! The rewards of a net during a query: their values in a marking, and the record of those that have none.

use super::Net;
use crate::Result;
use crate::net::expression::{Leaf, Reals, Reward, Term};
use crate::number::{Rational, Real};

impl Reward {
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

    /// The same net, whose measures are just these rewards.
    pub(crate) fn measuring(&self, rewards: Vec<Reward>) -> Self {
        let measures =
            (0..rewards.len()).map(|index| (format!("reward {index}"), Term::Leaf(Leaf::Reward(index)))).collect();
        Self { rewards: rewards.into(), measures, formulas: None, ..self.clone() }
    }

    /// The same net for one query. A reward that has no value in some marking counts as 0 there, so that the engine goes
    /// on, and the fault is recorded, so that the measures which read that reward come out undefined.
    pub(crate) fn recording_faults(&self) -> Self {
        Self {
            rewards: self.rewards.iter().map(Reward::recording_faults).collect(),
            formulas: self.formulas.as_ref().map(|formulas| formulas.recording_faults().into()),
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
