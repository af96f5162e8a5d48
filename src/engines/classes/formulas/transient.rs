//! The measures as formulas in the time: the sum over all classes that can be entered before the horizon.

use super::explorer::{Purpose, derive};
use crate::engines::measures::are_linear;
use crate::net::Net;
use crate::number::{Rational, Scalar};
use crate::solution::{Options, TransientFormulas};
use crate::symbolic::{Expression, Fraction, Instant, Pieces, PiecewiseExpression, Timeline};
use crate::{Error, ErrorKind, Result};

/// Without a horizon, the general timers must come to an end.
pub(crate) fn transient_formulas(
    net: &Net,
    horizon: Option<&Rational>,
    is_cumulative: bool,
    options: &Options,
) -> Result<TransientFormulas> {
    net.symbolic_parameters()?.require_free("t")?;
    derive(net, &Purpose::Transient(horizon.cloned()), options, |explorer| {
        let [start, first_counts] = explorer.start()?;
        let (period, region, formulas) = (explorer.period(&start)?, explorer.region, explorer.states.formulas);
        let mut rewards = vec![Timeline::default(); formulas.rewards.len()];
        let at_start = Timeline::of(&Pieces::constant(Fraction::one()), &Instant::at(0), region);
        first_counts.iter().for_each(|(reward, count)| rewards[*reward].add(&at_start, count));
        period.firings.iter().for_each(|(reward, own)| rewards[*reward].add(own, &Fraction::one()));
        for (index, reward) in rewards.iter_mut().enumerate().filter(|own| formulas.rewards[own.0].transition.is_none())
        {
            for (marking, stay) in &period.stays {
                reward.add(stay, &formulas.reward(index, explorer.states.graph.tokens(*marking))?);
            }
        }
        let rewards: Vec<Timeline> =
            rewards.into_iter().map(|own| if is_cumulative { own.cumulative(region) } else { own }).collect();
        let intervals = Timeline::intervals(&Vec::from_iter(&rewards), explorer.valid_before.as_ref(), "t", region);
        let evaluate = |totals: &[Fraction]| match is_cumulative {
            true => formulas.integrate_measures(&net.rewards, totals, &Fraction::parameter("t")),
            false => formulas.evaluate_measures(&net.rewards, totals),
        };
        let values: Vec<_> =
            intervals.iter().map(|own| options.budget.poll().map(|()| evaluate(&own.2))).collect::<Result<_>>()?;
        let measure = |(index, is_linear): (usize, bool)| {
            let own = || values.iter().map(|values| &values[index]);
            // A measure may divide by 0 for a while, but any other failure leaves it without a formula.
            let has_values = own().any(Result::is_ok);
            if let Some(error) = own()
                .filter_map(|own| own.as_ref().err())
                .find(|error| !has_values || error.kind() != ErrorKind::Invalid)
            {
                return Err(error.clone());
            }
            if is_cumulative && !is_linear {
                return Err(Error::invalid(
                    "it is not linear in `P`, `E` and `X`, so its integral does not follow from theirs",
                ));
            }
            let pieces = intervals.iter().zip(own()).map(|((from, to, _), value)| {
                let value = value.clone().ok().map(|own| own.with_digits(region.rounding()));
                (Expression::of(from.formula.clone()), to.clone().map(|to| Expression::of(to.formula)), value)
            });
            Ok(PiecewiseExpression::new("t", pieces))
        };
        Ok(TransientFormulas {
            measures: are_linear(net).into_iter().enumerate().map(measure).collect(),
            assumptions: region.conditions(),
        })
    })
}
