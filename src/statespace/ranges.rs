//! The values that rewards can take, which turn an error in probability into an error of a reward.

use std::collections::BTreeSet;

use crate::Result;
use crate::net::{Law, MarkingId, Reachability, Reward};

#[derive(Clone, Copy, Debug)]
pub(crate) struct RewardRange {
    pub(crate) low: f64,
    pub(crate) high: f64,
    /// Whether the reward is earned at firings.
    pub(crate) is_impulse: bool,
    /// For firings that come only at exponential rates, the greatest rate.
    pub(crate) top_rate: Option<f64>,
    /// The greatest rate of those firings that exponential events cause, if that is known, and else 0.
    pub(crate) top_exponential_rate: f64,
    /// One over the shortest usual delay of the transition, or of any if it can be immediate. It is 0 if not known.
    pub(crate) pace: f64,
}

impl RewardRange {
    /// Of each reward, over the markings that firings start from and over those in which time passes.
    pub(crate) fn of_rewards(
        graph: &Reachability,
        all: impl Iterator<Item = MarkingId> + Clone,
        lasting: &[MarkingId],
    ) -> Result<Vec<Self>> {
        let paces = |transitions: std::ops::Range<usize>| -> Vec<f64> {
            let of_transition = |transition| all.clone().filter_map(move |marking| graph.law_in(marking, transition));
            let laws: BTreeSet<_> = transitions.flat_map(of_transition).collect();
            laws.into_iter().map(|law| graph.law(law).typical().recip()).collect()
        };
        let fastest = |paces: Vec<f64>| paces.into_iter().filter(|pace| pace.is_finite()).fold(0.0, f64::max);
        let range = |reward: &Reward| {
            let Some(transition) = reward.transition else {
                let values = lasting.iter().map(|marking| reward.estimate(graph.net(), graph.tokens(*marking)));
                let values = values.collect::<Result<Vec<f64>>>()?;
                let [low, high] = [f64::min, f64::max].map(|pick| values.iter().copied().reduce(pick).unwrap_or(0.0));
                return Ok(Self { low, high, is_impulse: false, top_rate: None, top_exponential_rate: 0.0, pace: 0.0 });
            };
            let own = paces(transition..transition + 1);
            let rate = |law| if let Law::Exponential(rate) = graph.law(law) { Some(rate.to_f64()) } else { None };
            let mut rates = all.clone().filter_map(|marking| graph.law_in(marking, transition)).map(rate);
            Ok(Self {
                low: 0.0,
                high: 1.0,
                is_impulse: true,
                top_exponential_rate: 0.0,
                pace: if own.contains(&f64::INFINITY) {
                    fastest(paces(0..graph.net().rules.len()))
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
