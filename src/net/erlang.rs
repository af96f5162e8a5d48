//! Erlang delays in place of those that are not continuous phase-type.

use super::{Law, Net};
use crate::markov::{Operations, Row, closed_classes, expected_visits};
use crate::number::Rational;
use crate::{Error, Refusal, Result};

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
            if rule.delay.has_continuous_phases() || rule.is_immediate() {
                continue;
            }
            let law = rule
                .law
                .as_ref()
                .map(|law| law.erlang(stages).map_err(|error| error.at(&rule.delay.span)))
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
                    rule.law = Some(Law::truncated_exponential(&Rational::ONE, &law.least(), None));
                }
                None if rule.delay.may_be_rough_at_zero() => rule.delay.erlang_stages = Some(2),
                _ => {}
            }
        }
        Self { rules: rules.into(), ..self.clone() }
    }
}

impl Law {
    /// The Erlang law with the same mean. One that takes no time stays as it is.
    pub(super) fn erlang(&self, stages: u32) -> Result<Self> {
        let rate = match self {
            _ if self.is_immediate() => return Ok(self.clone()),
            Self::Geometric { chance, steps, step } => chance / (step * Rational::from(*steps)),
            _ => self
                .mean()
                .filter(Rational::is_positive)
                .ok_or_else(|| {
                    Error::not_applicable(Refusal::Delay, "this delay has no finite mean for an Erlang delay to match")
                })?
                .reciprocal(),
        };
        Ok(Self::Erlang { stages, rate: rate * Rational::from(stages) })
    }

    fn mean(&self) -> Option<Rational> {
        match self {
            Self::Fixed(duration) => Some(duration.clone()),
            Self::DiscreteUniform { low, high, step } => Some(step * Rational::from(low + high) / Rational::from(2)),
            Self::DiscretePhases { phases, step } => {
                let end = phases.exits.len();
                let row = |(moves, exit): (&Row<Rational>, &Rational)| {
                    moves.iter().cloned().chain(exit.is_positive().then(|| (end, exit.clone()))).collect()
                };
                let rows: Vec<Row<Rational>> =
                    phases.moves.iter().zip(&phases.exits).map(row).chain([Vec::new()]).collect();
                (closed_classes(&rows).len() == 1).then_some(())?;
                // The solver needs every phase to be reached, so it starts in all of them, with and without `initial`.
                let steps = |extra: &dyn Fn(usize) -> Rational| {
                    let start: Row<Rational> = (0..end).map(|phase| (phase, Rational::ONE + extra(phase))).collect();
                    Some(
                        expected_visits(rows.clone(), start, &mut { Operations::UNLIMITED })?[..end]
                            .iter()
                            .sum::<Rational>(),
                    )
                };
                Some(step * (steps(&|phase| phases.initial[phase].clone())? - steps(&|_| Rational::ZERO)?))
            }
            Self::Gamma { shape, rate } => Some(shape / rate),
            Self::Pareto { shape, scale } => (*shape > Rational::ONE).then(|| shape * scale / (shape - Rational::ONE)),
            Self::Weibull { shape, scale } if !shape.is_one() => {
                Rational::from_f64(scale.to_f64() * libm::tgamma(1.0 + 1.0 / shape.to_f64()))
            }
            Self::Lognormal { mu, sigma } => {
                Rational::from_f64((mu + sigma * sigma / Rational::from(2)).to_f64().exp())
            }
            other => {
                let mean = other.expolynomial_density()?.survival().integral().ok()?;
                mean.to_rational().or_else(|| Rational::from_f64(mean.to_f64()))
            }
        }
    }
}
