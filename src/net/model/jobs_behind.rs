//! How much the jobs that enter after a job can matter to its stay. Leaving out the rest saves a dimension of the states.

use super::{Cap, Multiplicity, Net, Policy, TransitionRule};
use crate::net::expression::{Operator, Term, TransitionId};
use crate::number::Rational;

#[derive(Clone, Debug, Default)]
pub(crate) enum JobsBehind {
    /// These transitions bring them, and do nothing else.
    NeverMatter { sources: Vec<TransitionId> },
    /// A place makes no difference beyond so many tokens more than there are jobs ahead.
    MatterUpTo(Cap),
    #[default]
    MayMatter,
}

impl TransitionRule {
    fn only_moves_tokens(&self) -> bool {
        self.updates.is_empty() && self.resets.is_empty()
    }
}

impl Net {
    /// `count` counts the jobs, which leave first in, first out.
    pub(crate) fn jobs_behind(&self, count: &Term) -> JobsBehind {
        let weights = count.linear_weights(self.places.len()).unwrap_or_default();
        let is_sum = weights.iter().all(|own| own.1.is_one())
            && count.tokens_in(&vec![0; self.places.len()]).is_ok_and(|jobs| jobs == 0);
        let places: Vec<usize> = weights.iter().map(|own| own.0).collect();
        let sources = places.iter().filter(|_| is_sum).find_map(|first| self.sources_of_line(&places, *first));
        let never = sources.map(|sources| JobsBehind::NeverMatter { sources });
        never.or_else(|| self.cap_behind(count, &weights).map(JobsBehind::MatterUpTo)).unwrap_or_default()
    }

    /// The transitions whose firings change nothing but this place. Under `resample`, every firing changes a timer.
    fn sources_of(&self, place: usize) -> Vec<TransitionId> {
        let only_brings = |rule: &TransitionRule| {
            rule.inputs.is_empty()
                && rule.outputs.iter().all(|arc| arc.0 == place)
                && rule.only_moves_tokens()
                && rule.is_continuous()
        };
        let is_noticed = self.rules.iter().any(|rule| rule.policy == Policy::Resample);
        (0..self.rules.len()).filter(|transition| !is_noticed && only_brings(&self.rules[*transition])).collect()
    }

    /// The sources of the first place, if the places are queues in tandem from there: each has one server, which passes its
    /// jobs on one by one, and nothing else depends on them. No job can then overtake or delay an earlier one.
    fn sources_of_line(&self, places: &[usize], first: usize) -> Option<Vec<TransitionId>> {
        let sources = self.sources_of(first);
        let is_read = |rule: &TransitionRule| rule.terms().any(|own| places.iter().any(|place| own.1.reads(*place)));
        let is_touched = |rule: &TransitionRule| {
            is_read(rule)
                || rule.inputs.iter().chain(&rule.outputs).chain(&rule.updates).any(|arc| places.contains(&arc.0))
        };
        let others = self.rules.iter().enumerate().filter(|own| !sources.contains(&own.0)).map(|own| own.1);
        let mut servers: Vec<&TransitionRule> = others.filter(|rule| is_touched(rule)).collect();
        let (mut next, mut passed) = (Some(first), Vec::new());
        while let Some(place) = next {
            let serves =
                |rule: &&TransitionRule| matches!(rule.inputs[..], [(own, Multiplicity::Fixed(1))] if own == place);
            let server = servers.swap_remove(servers.iter().position(serves)?);
            next = match server.outputs[..] {
                [(own, Multiplicity::Fixed(1))] if places.contains(&own) && server.only_moves_tokens() => Some(own),
                _ if server.outputs.iter().chain(&server.updates).any(|arc| places.contains(&arc.0)) => return None,
                _ => None,
            };
            (server.servers == 1 && !is_read(server) && !passed.contains(&place)).then(|| passed.push(place))?;
        }
        (servers.is_empty() && passed.len() == places.len()).then_some(sources)
    }

    /// If the count is one place plus something bounded: that place, and how far beyond the jobs ahead it can matter.
    ///
    /// The jobs behind a job only grow in number. So once they are enough for every comparison, it makes no difference whether
    /// more come, and a transition that does nothing but bring them may read the place in any way.
    fn cap_behind(&self, count: &Term, weights: &[(usize, Rational)]) -> Option<Cap> {
        let growth = self.growth();
        let greatest = |place: &usize| growth.markings.iter().map(|tokens| tokens[*place]).max();
        let place = match growth.unbounded[..] {
            [] => weights.iter().map(|own| own.0).max_by_key(greatest)?,
            [place] => place,
            _ => return None,
        };
        let is_plain = weights.contains(&(place, Rational::ONE)) && weights.iter().all(|own| own.1.is_positive());
        (is_plain && (growth.is_listed || self.places.len() == 1)).then_some(())?;
        let sources = self.sources_of(place);
        let others = self.rules.iter().enumerate().filter(|own| !sources.contains(&own.0)).map(|own| own.1.clone());
        let own = growth.asymptote(&Self { rules: others.collect(), ..self.clone() }, place);
        let rest = count.clone().with(Operator::Subtract, Term::place(place));
        let most = growth.markings.iter().try_fold(0, |most, tokens| Some(most.max(rest.tokens_in(tokens).ok()?)))?;
        // A firing first takes its inputs, which are at most as many again.
        (own.degree == Some(0)).then(|| (place, own.from.saturating_mul(2).saturating_add(most).saturating_add(1)))
    }
}
