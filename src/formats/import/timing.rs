//! Translates other tools' servers, priorities and weights into the model language.

use rustc_hash::{FxHashMap, FxHashSet};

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

    /// Whether its delay has a memory.
    fn has_timer(&self) -> bool {
        !matches!(self.delay.known_family(), Some(Family::Imm | Family::Exp))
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
            Servers::Infinite if self.options.has_single_server_sources => {
                self.model.notes.push(format!("`{}` has no input arc, and was given one server", transition.name.text));
                None
            }
            Servers::Infinite => {
                let name = &transition.name;
                let message =
                    format!("`{}` has infinitely many servers and no input arc, so its rate is infinite", name.text);
                return Err(Error::invalid(message)
                    .with_help("give it one server, in the file or with `ReadOptions::single_server_sources`")
                    .at(&name.span));
            }
        };
        Ok(())
    }

    /// GreatSPN counts servers only beside a rate that is a lone literal or REAL constant. It simplifies the rates of a
    /// coloured net first.
    pub(super) fn set_greatspn_rate(&mut self, index: usize, rate: ForeignExpr, servers: Servers) -> Result<()> {
        let is_unfolded = self.symbols.colours.is_some();
        let is_simple = match rate.real.node {
            ExprNode::Number(_) => is_unfolded || !rate.is_bracketed,
            ExprNode::Name(_) => {
                (is_unfolded || !rate.is_bracketed) && rate.whole.is_none() && !rate.properties.reads_marking
            }
            _ => is_unfolded && !rate.real.any(&mut |node| matches!(node, ExprNode::Name(_))),
        };
        if !is_simple && !matches!(&servers, Servers::Count(count) if count.is(1)) {
            let name = self.written_name(index);
            self.note(format!(
                "`{name}` has one server, as in GreatSPN, since its rate is more than a number or a REAL constant"
            ));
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

    /// In GreatSPN and ORIS, the weight 0 disables a transition.
    pub(super) fn disable_at_weight_zero(&mut self, index: usize) {
        let transition = &mut self.model.transitions[index];
        if let Some(weight) =
            transition.weight.clone().filter(|weight| !weight.number().is_some_and(Rational::is_positive))
        {
            transition.require(weight.differs_from(0));
        }
    }

    /// Says so if a timer's place is emptied and filled in one firing, where the rule of the tool is not known.
    pub(super) fn note_doubtful_timers(&mut self) {
        let mut refillers = FxHashMap::<&str, Vec<usize>>::default();
        for (index, own) in self.model.transitions.iter().enumerate() {
            let taken: FxHashSet<&str> = own.inputs.iter().map(|arc| arc.0.text.as_str()).collect();
            let given = own.outputs.iter().map(|arc| arc.0.text.as_str()).filter(|place| taken.contains(place));
            given.for_each(|place| refillers.entry(place).or_default().push(index));
        }
        let doubt =
            self.model.transitions.iter().enumerate().filter(|own| own.1.has_timer()).find_map(|(index, own)| {
                let mut other = None;
                own.enabling().visit_names(|place| {
                    other = other.or_else(|| refillers.get(place)?.iter().copied().find(|other| *other != index));
                });
                Some((index, other?))
            });
        if let Some((timer, other)) = doubt {
            let (timer, other) = (self.name(timer), self.name(other));
            self.note(format!(
                "it is assumed that the timer of `{timer}` runs on when `{other}` takes a token and puts it back"
            ));
        }
    }

    /// Lifts the immediate transitions above the timers that may run out at the same instant, if they are not.
    pub(super) fn put_immediates_first(&mut self) {
        let all = || self.model.transitions.iter();
        let lowest = all().filter(|own| own.is_immediate()).filter_map(Transition::literal_priority).min();
        let timers = all().filter(|own| own.has_timer());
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
