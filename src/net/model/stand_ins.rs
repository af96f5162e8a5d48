//! Nets in which simpler delays stand in for those of the model.

use super::Net;
use crate::net::delay::Law;
use crate::number::Rational;
use crate::{Error, Result};

const MAX_STAGES: u32 = 1_000_000;

impl Net {
    /// The net in which each timed delay that is not continuous phase-type is an Erlang delay of so many stages, with
    /// the same mean. A mean that is not rational is rounded to an `f64`. The net [warns](Net::warnings) of the change.
    ///
    /// # Errors
    /// If the stages are not from 1 to a million, or a delay has no mean.
    pub fn with_erlang_delays(&self, stages: u32) -> Result<Self> {
        if !(1..=MAX_STAGES).contains(&stages) {
            return Err(Error::invalid(format!("an Erlang delay needs from 1 to {MAX_STAGES} stages")));
        }
        let (mut rules, mut replaced) = (self.rules.to_vec(), Vec::new());
        for (transition, rule) in rules.iter_mut().enumerate() {
            if rule.delay.has_continuous_phases() || rule.is_immediate() || rule.delay.is_repeated {
                continue;
            }
            let law = rule
                .law
                .as_ref()
                .map(|law| law.erlang_with_same_mean(stages).map_err(|error| error.at(&rule.delay.span)))
                .transpose()?;
            rule.law =
                law.map(|law| if let Law::Erlang { stages: 1, rate } = law { Law::Exponential(rate) } else { law });
            rule.delay.erlang_stages = Some(stages);
            replaced.push(transition);
        }
        let warning = format!(
            "the results are those of another net, in which Erlang({stages}) delays stand in for {}; their errors do \
             not cover the difference, which can be orders of magnitude in the probability of a rare event",
            self.names(replaced.clone())
        );
        let warnings = self.warnings.iter().cloned().chain((!replaced.is_empty()).then_some(warning)).collect();
        Ok(Self { rules: rules.into(), warnings, ..self.clone() })
    }

    /// The net in which each delay without a short expolynomial density has one with the same least value and no
    /// greatest. For continuous delays, the same sequences of firings are then possible.
    pub(crate) fn with_simple_densities(&self) -> Self {
        let mut rules = self.rules.to_vec();
        for rule in &mut rules {
            match &rule.law {
                Some(law) if law.is_stalled() || matches!(law, Law::Fixed(_) | Law::Exponential(_)) => {}
                Some(law) if matches!(law, Law::Erlang { .. }) || law.expolynomial_density().is_none() => {
                    rule.law = Some(Law::truncated_exponential(&Rational::ONE, &law.analytic_start(), None));
                }
                None if rule.delay.may_be_rough_at_zero() => rule.delay.erlang_stages = Some(2),
                _ => {}
            }
        }
        Self { rules: rules.into(), ..self.clone() }
    }
}
