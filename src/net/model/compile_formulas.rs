//! From declarations to a net that also knows its rates, weights, delays and measures as formulas.

use super::compile::{compile, measures};
use super::{Model, Net, NetFormulas};
use crate::Result;
use crate::net::delay::{Argument, DelayRule, changes_state_space};
use crate::net::expression::{Expr, ExprNode, NameScope, Position, Term, no_formula, unknown};
use crate::symbolic::Fraction;

impl Net {
    /// The net as one with formulas, which are numbers unless it was built with symbolic parameters. Their arithmetic has
    /// square roots.
    pub(crate) fn with_formulas(&self) -> Self {
        let constant = || NetFormulas {
            delays: vec![None; self.rules.len()],
            weights: self.rules.iter().map(|rule| rule.weight.0.clone()).collect(),
            rewards: self.rewards.to_vec(),
            measures: self.measures.clone(),
            ..NetFormulas::default()
        };
        Self { formulas: Some(self.formulas.clone().unwrap_or_else(|| constant().into())), ..self.clone() }
    }
}

impl Model {
    /// As [`Model::build`], for results as formulas in these parameters. A list stands for all its entries.
    ///
    /// # Errors
    /// Also if one is unknown, or changes the state space.
    pub fn build_symbolic(&self, parameters: &[&str]) -> Result<Net> {
        let (model, scope) = self.written_out()?;
        let net = compile(&model, scope)?;
        let parameters = net.parameter_names(parameters);
        model.with_formulas(net, &parameters)
    }

    /// The model must be written out.
    fn with_formulas(&self, mut net: Net, parameters: &[String]) -> Result<Net> {
        let mut scope = NameScope { measures: Default::default(), ..NameScope::clone(&net.scope) };
        let value = |name: &String| {
            let unknown = || unknown("parameter", name, scope.parameters.keys().map(String::as_str));
            Ok((net.symbol(name), net.parameter(name).ok_or_else(unknown)?))
        };
        let point = parameters.iter().map(value).collect::<Result<_>>()?;
        let renamed = parameters.iter().filter(|name| net.symbol(name) != **name);
        let notes = renamed
            .map(|name| format!("`{name}` is `{}` in formulas, since SymPy spells `lambda` so", net.symbol(name)));
        net.notes = net.notes.iter().cloned().chain(notes).collect();
        let mut formulas = NetFormulas { point, ..NetFormulas::default() };
        for (name, value) in &self.parameters {
            let formula = if parameters.contains(&name.text) {
                Fraction::parameter(&net.symbol(&name.text))
            } else {
                formulas.formula(&scope.resolve(value, Position::Constant)?, &[])?
            };
            if formula.to_rational().is_none() {
                scope.symbols.push(name.text.clone());
                formulas.symbols.push(formula);
            }
        }
        formulas.names.clone_from(&scope.symbols);
        self.require_numeric_structure(&mut scope)?;
        for (index, (transition, rule)) in self.transitions.iter().zip(net.rules.iter()).enumerate() {
            let delay = DelayRule::new(&transition.delay, &mut scope)
                .map_err(|_| changes_state_space("a number of stages or steps", &rule.delay.span))?;
            let is_symbolic = Argument::flattened(&delay.arguments).into_iter().any(Term::has_symbols);
            if is_symbolic {
                delay.require_formulas()?;
            }
            formulas.delays.push(is_symbolic.then_some(delay));
            // A delay that is 0 in the model is enabled in no tangible state, so its arguments are checked here.
            if rule.law.is_some() {
                formulas.arguments(index, &[])?;
            }
            let weight = transition.weight.clone().unwrap_or_else(|| 1.into());
            formulas.weights.push(scope.resolve(&weight, Position::Marking)?);
        }
        formulas.measures = measures(self, &mut scope)?.into();
        formulas.rewards = scope.rewards;
        if formulas.rewards.iter().any(|reward| reward.transition.is_some() && reward.value.has_symbols()) {
            return Err(no_formula());
        }
        Ok(Net { formulas: Some(formulas.into()), ..net })
    }

    /// Fails if a symbol stands where its value decides which markings there are.
    fn require_numeric_structure(&self, scope: &mut NameScope) -> Result<()> {
        if let Some((_, span)) = self.deciding.iter().find(|own| scope.symbols.contains(&own.0)) {
            return Err(changes_state_space("an index or a colour", span));
        }
        let mut forbid = |what: &str, exprs: &mut dyn Iterator<Item = &Expr>| {
            for expr in exprs {
                if scope.resolve(expr, Position::Marking)?.has_symbols() {
                    return Err(changes_state_space(what, &expr.span));
                }
            }
            Ok(())
        };
        forbid("the initial marking or the step", &mut self.places.iter().map(|place| &place.1).chain(&self.step))?;
        for transition in &self.transitions {
            let arcs = transition.inputs.iter().chain(&transition.outputs).chain(&transition.updates);
            forbid("an arc or an update", &mut arcs.map(|arc| &arc.1))?;
            // Formulas assume anyway that a positive weight stays so.
            let has_weight = transition.weight.clone().map(|weight| weight.differs_from(0));
            let mut conditions: Vec<Expr> = transition.guard.iter().flat_map(Expr::conjuncts).collect();
            conditions.retain(|condition| !has_weight.iter().any(|test| condition.is_written_like(test)));
            forbid("a guard or a priority", &mut conditions.iter().chain(&transition.priority))?;
            let servers = transition.servers.iter().filter(|count| !matches!(count.node, ExprNode::Infinity));
            forbid("a number of servers or a speed", &mut servers.chain(&transition.speed))?;
        }
        Ok(())
    }
}
