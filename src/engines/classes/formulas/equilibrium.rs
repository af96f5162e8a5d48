//! The equilibrium densities as formulas (Horváth, Paolieri and Vicario, section 4): the times left on the timers of a
//! class, with the time since the regeneration integrated out.

use super::explorer::{Explorer, Purpose, Sojourn, derive};
use super::states::{GeneralDelay, general_timers, no_formula};
use crate::net::{Net, TransitionId};
use crate::number::{Rational, Scalar};
use crate::solution::{Options, SymbolicClass, SymbolicEquilibrium};
use crate::symbolic::{
    Bound, Expression, Fraction, Instant, ParametricCurve, ParametricFunction, Pieces, PiecewiseExpression,
    SymbolicDensity, Timeline,
};
use crate::{Refusal, Result};

impl Explorer<'_> {
    /// The joint density of the times left, whose mass is the mean time in the class, and each timer's time left.
    fn times_left(
        &mut self,
        Sojourn { class, clocks, now, density }: &Sojourn,
    ) -> Result<(Pieces, Vec<(TransitionId, Instant)>)> {
        let (region, mut density, mut ends) = (self.region, density.clone(), Vec::new());
        // The survival function that the density lacks is the integral of the timer's density over its end.
        let mut sample = |own: &ParametricCurve, start: &Instant, count: usize| {
            let end = Instant::at(now.variable + 1 + count);
            density = density.ordered(now, &end, region).times_curve(own, start, &end, region);
            end
        };
        for (timer, (start, delay)) in general_timers(&class.state).zip(clocks) {
            let end = match &**delay {
                GeneralDelay::Fixed(duration) => start.plus(duration),
                GeneralDelay::Continuous { density, .. } => sample(density, start, ends.len()),
            };
            ends.push((timer.transition, end));
        }
        for event in self.states.events(&class.state)?.iter() {
            let own =
                ParametricCurve::from_zero(ParametricFunction::term(&event.rate.negated(), 0).scaled(&event.rate));
            ends.push((event.transition, sample(&own, now, ends.len())));
        }
        ends.sort_by_key(|own| own.0);
        ends.iter_mut().filter(|own| own.1.variable == 0).for_each(|own| own.1.variable = now.variable);
        let kept: Vec<usize> = ends.iter().map(|own| own.1.variable).collect();
        Ok((density.rebased(now.variable).marginal(&kept, region), ends))
    }

    /// `density` has the mass 1. Of the fixed timers that share a variable, the first is free and the others are tied to it.
    fn public_density(
        &self,
        net: &Net,
        mut density: Pieces,
        ends: &[(TransitionId, Instant)],
    ) -> Result<SymbolicDensity> {
        let variables = net.timer_names(&Vec::from_iter(ends.iter().map(|own| own.0)));
        let (mut free, mut ties) = (Vec::new(), Vec::new());
        for (index, (name, (_, end))) in variables.iter().zip(ends).enumerate() {
            self.states.formulas.require_free(name)?;
            match ends[..index].iter().position(|own| own.1.variable == end.variable) {
                Some(base) => ties.push((
                    name.clone(),
                    variables[base].clone(),
                    Expression::of(end.offset.minus(&ends[base].1.offset).formula),
                )),
                None => {
                    density = density.shifted(end.variable, &end.offset);
                    free.push((end.variable, name.clone()));
                }
            }
        }
        Ok(SymbolicDensity { pieces: SymbolicDensity::pieces_of(&density, &free, self.region)?, variables, ties })
    }
}

/// With the density of the time left on the transition `marginal`, if one is given.
pub(crate) fn symbolic_equilibrium(
    net: &Net,
    marginal: Option<TransitionId>,
    options: &Options,
) -> Result<SymbolicEquilibrium> {
    marginal.map(|_| net.symbolic_parameters()?.require_free("x")).transpose()?;
    derive(net, &Purpose::Trees, options, |explorer| {
        let ((periods, rates), region) = (explorer.long_run()?, explorer.region);
        let (mut classes, mut left) = (Vec::new(), Timeline::default());
        for (tree, (period, rate)) in periods.iter().zip(&rates).enumerate() {
            for sojourn in &period.sojourns {
                options.budget.poll()?;
                let (density, ends) = if period.is_absorbing() {
                    (Pieces::constant(Fraction::one()), Vec::new())
                } else {
                    explorer.times_left(sojourn)?
                };
                let stay = Timeline::of(
                    &explorer.surviving(&sojourn.density, &sojourn.clocks, &sojourn.now, |_| true),
                    &sojourn.now,
                    region,
                );
                let time = if period.is_absorbing() { Fraction::one() } else { stay.mass(region) };
                let timers: Vec<&Instant> =
                    ends.iter().filter(|own| Some(own.0) == marginal).map(|own| &own.1).collect();
                let share = |count: usize| rate.over(&Rational::from(count).into());
                timers.iter().for_each(|end| left.add(&Timeline::of(&density, end, region), &share(timers.len())));
                classes.push(SymbolicClass {
                    tree,
                    path: sojourn.class.path.iter().map(|own| net.name(*own).to_owned()).collect(),
                    marking: explorer.states.graph.marking(sojourn.class.state.marking),
                    probability: Expression::new(time.times(rate))?,
                    density: explorer.public_density(net, density.scaled(&Fraction::one().over(&time)), &ends)?,
                });
            }
        }
        let curve = |transition: TransitionId| {
            let (name, mass) = (net.name(transition), left.mass(region));
            if mass.is_zero() {
                return Err(no_formula(Refusal::Undefined, format_args!("`{name}` has no timer in the long run")));
            }
            let piece = |(from, to, values): (Bound, Option<Bound>, Vec<Fraction>)| {
                Ok((
                    Expression::of(from.formula),
                    to.map(|to| Expression::of(to.formula)),
                    Some(Expression::new(values[0].over(&mass))?),
                ))
            };
            let pieces =
                Timeline::intervals(&[&left], None, "x", region).into_iter().map(piece).collect::<Result<Vec<_>>>()?;
            Ok((name.to_owned(), PiecewiseExpression::new("x", pieces)))
        };
        let marginal = marginal.map(curve).transpose()?;
        Ok(SymbolicEquilibrium { steady: explorer.steady(net, explorer.totals(&periods, &rates)?)?, classes, marginal })
    })
}
