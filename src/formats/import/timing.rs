//! Translates other tools' servers, priorities and weights into the model language, where a transition has one timer.

use super::foreign_expr::ForeignExpr;
use super::model::ImportedModel;
use crate::net::{Delay, Expr, ExprNode, Family, Name, Transition};
use crate::number::Rational;
use crate::{Error, Result};

pub(super) enum Servers {
    Infinite,
    Count(Expr),
}

impl Transition {
    pub(super) fn is_immediate(&self) -> bool {
        self.delay.known_family() == Some(Family::Imm)
    }

    pub(super) fn literal_priority(&self) -> Option<Rational> {
        self.priority.as_ref().map_or(Some(Rational::ZERO), |priority| priority.number().cloned())
    }

    /// The condition for being enabled.
    pub(super) fn enabling(&self) -> Expr {
        let arcs = self.inputs.iter().map(|(place, count)| Expr::from(place.clone()).at_least(count.clone()));
        self.guard.iter().cloned().chain(arcs).reduce(Expr::and).unwrap_or(1.into())
    }

    /// How many times over the inputs suffice, unless they never run out.
    pub(super) fn enabling_degree(&self) -> Option<Expr> {
        let has_fixed = self.inputs.iter().any(|arc| arc.1.number().is_some_and(Rational::is_positive));
        let times = |(place, count): &(Name, Expr)| {
            let quotient = Expr::call("floor", [Expr::from(place.clone()) / count.clone()]);
            match count.number() {
                _ if count.is(1) => place.clone().into(),
                // A multiplicity of 0 sets no bound, so any that a fixed arc undercuts will do.
                None if has_fixed => {
                    Expr::call("ite", [count.clone().greater_than(0), quotient, Rational::from(u32::MAX).into()])
                }
                _ => quotient,
            }
        };
        let mut bounds: Vec<Expr> = self.inputs.iter().filter(|arc| !arc.1.is(0)).map(times).collect();
        if bounds.len() > 1 { Some(Expr::call("min", bounds)) } else { bounds.pop() }
    }
}

impl ImportedModel<'_> {
    /// An exponential delay whose rate counts for each busy server. The arcs must be in place.
    pub(super) fn set_rate(&mut self, index: usize, rate: Expr, servers: Servers) -> Result<()> {
        let transition = &mut self.model.transitions[index];
        let busy = match (servers, transition.enabling_degree()) {
            (Servers::Count(count), Some(degree)) if !count.is(1) => Expr::call("min", [count, degree]),
            (Servers::Count(count), _) => count,
            (Servers::Infinite, Some(degree)) => degree,
            (Servers::Infinite, None) => {
                let name = &transition.name;
                let error = Error::invalid(format!(
                    "`{}` has infinitely many servers and no input arc, so its rate is infinite",
                    name.text
                ));
                return Err(error.with_help("give it one server").at(&name.span));
            }
        };
        transition.delay = Delay { span: rate.span.clone(), ..Delay::exp(rate.times(busy)) };
        Ok(())
    }

    /// GreatSPN counts servers only beside a rate that is a number or the name of a constant.
    pub(super) fn set_greatspn_rate(&mut self, index: usize, rate: ForeignExpr, servers: Servers) -> Result<()> {
        let is_simple =
            matches!(rate.real.node, ExprNode::Number(_) | ExprNode::Name(_)) && !rate.properties.reads_marking;
        if !is_simple && !matches!(&servers, Servers::Count(count) if count.is(1)) {
            self.note(format!("`{}` has one server, as in GreatSPN, since its rate is a formula", self.name(index)));
        }
        self.set_rate(index, rate.real, if is_simple { servers } else { Servers::Count(1.into()) })
    }

    /// Sets what decides ties. An absent priority or weight is 1.
    pub(super) fn set_tie(&mut self, index: usize, priority: Option<&str>, weight: Option<&str>) -> Result<()> {
        let priority = self.property(index, "priority", priority.unwrap_or("1"))?.into_whole();
        let weight = self.property(index, "weight", weight.unwrap_or("1"))?.real;
        let transition = &mut self.model.transitions[index];
        (transition.priority, transition.weight) = (Some(priority), Some(weight).filter(|weight| !weight.is(1)));
        Ok(())
    }

    /// Lifts the immediate transitions above the timers that may run out at the same instant, if they are not.
    pub(super) fn put_immediates_first(&mut self) {
        let all = || self.model.transitions.iter();
        let lowest = all().filter(|own| own.is_immediate()).filter_map(Transition::literal_priority).min();
        let timers = all().filter(|own| !own.is_immediate() && own.delay.known_family() != Some(Family::Exp));
        let highest = timers.filter_map(Transition::literal_priority).max();
        let Some(lift) =
            highest.zip(lowest).map(|(high, low)| high - low + Rational::ONE).filter(Rational::is_positive)
        else {
            return;
        };
        for transition in self.model.transitions.iter_mut().filter(|own| own.is_immediate()) {
            let lifted = transition.literal_priority().map(|priority| (priority + &lift).into());
            transition.priority = lifted.or_else(|| Some(transition.priority.take()? + lift.clone()));
        }
    }
}
