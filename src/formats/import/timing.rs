//! Translates other tools' servers, priorities and weights into the model language.

use super::foreign_expr::ForeignExpr;
use super::model::ImportedModel;
use crate::net::{Delay, Expr, ExprNode, Family, Transition};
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
}

impl ImportedModel<'_> {
    /// An exponential delay whose rate counts for each busy server. The arcs must be in place.
    pub(super) fn set_rate(&mut self, index: usize, rate: Expr, servers: Servers) -> Result<()> {
        let span = rate.span.clone();
        let rate = match servers {
            // The clause `servers` takes no formula that may read the marking, or be 0.
            Servers::Count(count) if !count.number().is_some_and(Rational::is_positive) => {
                rate.times(self.model.transitions[index].busy_servers(Some(count)).unwrap_or(1.into()))
            }
            servers => self.set_servers(index, servers).map(|()| rate)?,
        };
        self.model.transitions[index].delay = Delay { span, ..Delay::exp(rate) };
        Ok(())
    }

    /// The arcs must be in place.
    pub(super) fn set_servers(&mut self, index: usize, servers: Servers) -> Result<()> {
        let transition = &mut self.model.transitions[index];
        transition.servers = match servers {
            Servers::Count(count) => Some(count).filter(|count| !count.is(1)),
            Servers::Infinite if transition.busy_servers(None).is_some() => Some(Expr::infinity()),
            Servers::Infinite => {
                let name = &transition.name;
                let message =
                    format!("`{}` has infinitely many servers and no input arc, so its rate is infinite", name.text);
                return Err(Error::invalid(message).with_help("give it one server").at(&name.span));
            }
        };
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
