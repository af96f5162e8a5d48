//! What an engine must compute so that the measures can be evaluated.

use super::term::Term;
use super::{Leaf, Net, Reals, TransitionId};
use crate::Result;
use crate::number::{Rational, Real};

/// A value earned for each unit of time in a marking or, if there is a transition, for each firing from it.
#[derive(Clone, Debug)]
pub(crate) struct Reward {
    pub(crate) transition: Option<TransitionId>,
    pub(super) value: Term,
}

impl Reward {
    pub(super) fn new(transition: Option<TransitionId>, value: Term) -> Self {
        Self { transition, value }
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
        let value = self.value.evaluate(&Reals { bits }, &leaf);
        value.map_err(|error| error.with_context(format_args!("in marking {}", net.marking(tokens))))
    }
}

impl Net {
    /// The same net with one more reward, which is 1 in every marking. A solution must find its mean to be 1.
    pub(crate) fn with_total(self) -> Self {
        let total = Reward::new(None, Term::Constant(Rational::ONE));
        Self { rewards: self.rewards.iter().cloned().chain([total]).collect(), ..self }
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
