//! The values that rewards can take, which turn an error in probability into an error of a reward.

use std::collections::BTreeSet;

use crate::Result;
use crate::net::{Law, MarkingId, Reachability, Reward};

/// Bounds on one reward. For a rate reward, `low` and `high` bound its value in a marking. For an impulse reward, they
/// bound what one event adds.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RewardRange {
    pub(crate) low: f64,
    pub(crate) high: f64,
    /// Whether the reward counts firings.
    pub(crate) is_impulse: bool,
    /// The greatest rate of the counted firings, if all of them come at exponential rates.
    pub(crate) top_rate: Option<f64>,
    /// The greatest rate of those counted firings that exponential events cause, or 0 if it is not known.
    pub(crate) top_exponential_rate: f64,
    /// The order of magnitude of the throughput: one over the shortest typical delay of the counted transition, or of
    /// any transition if that one can be immediate. It is 0 if it is not known.
    pub(crate) pace: f64,
}

impl RewardRange {
    /// The range of each reward of the net. Firings may start from `all` the markings, and time passes in the `tangible`
    /// ones.
    pub(crate) fn of_rewards(
        graph: &Reachability,
        all: impl Iterator<Item = MarkingId> + Clone,
        tangible: &[MarkingId],
    ) -> Result<Vec<Self>> {
        let typical_rates = |transitions: std::ops::Range<usize>| -> Vec<f64> {
            let of_transition = |transition| all.clone().filter_map(move |marking| graph.law_in(marking, transition));
            let laws: BTreeSet<_> = transitions.flat_map(of_transition).collect();
            laws.into_iter().map(|law| graph.law(law).typical().recip()).collect()
        };
        let fastest =
            |typical_rates: Vec<f64>| typical_rates.into_iter().filter(|pace| pace.is_finite()).fold(0.0, f64::max);
        let range = |reward: &Reward| {
            let Some(transition) = reward.transition else {
                let values = tangible.iter().map(|marking| reward.estimate(graph.net(), graph.tokens(*marking)));
                let values = values.collect::<Result<Vec<f64>>>()?;
                let [low, high] = [f64::min, f64::max].map(|pick| values.iter().copied().reduce(pick).unwrap_or(0.0));
                return Ok(Self { low, high, is_impulse: false, top_rate: None, top_exponential_rate: 0.0, pace: 0.0 });
            };
            let own = typical_rates(transition..transition + 1);
            let rate = |law| if let Law::Exponential(rate) = graph.law(law) { Some(rate.to_f64()) } else { None };
            let mut rates = all.clone().filter_map(|marking| graph.law_in(marking, transition)).map(rate);
            Ok(Self {
                low: 0.0,
                high: 1.0,
                is_impulse: true,
                top_exponential_rate: 0.0,
                pace: if own.contains(&f64::INFINITY) {
                    fastest(typical_rates(0..graph.net().rules.len()))
                } else {
                    fastest(own)
                },
                top_rate: rates.try_fold(0.0, |top: f64, rate| Some(top.max(rate?))),
            })
        };
        graph.net().rewards.iter().map(range).collect()
    }

    /// The least and greatest reward per unit of time, where they are known.
    pub(crate) fn per_time(&self) -> Option<(f64, f64)> {
        if self.is_impulse { self.top_rate.map(|top| (0.0, top)) } else { Some((self.low, self.high)) }
    }
}
