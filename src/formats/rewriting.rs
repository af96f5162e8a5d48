//! Taking expressions and models apart, and putting other things in the place of their names.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::names::{Alphabet, Namer};
use crate::net::{Argument, Expr, ExprNode, Model, Name, Operator, Transition};
use crate::number::Rational;

/// What a name may stand for, given where it stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum NameRole {
    /// A parameter or a place.
    Marking,
    /// A parameter or a measure.
    Measure,
    Transition,
}

impl Expr {
    pub(super) fn number(&self) -> Option<&Rational> {
        if let ExprNode::Number(value) = &self.node { Some(value) } else { None }
    }

    pub(super) fn is(&self, value: i32) -> bool {
        self.number() == Some(&value.into())
    }

    /// The product, without a factor of 1.
    pub(super) fn times(self, factor: Self) -> Self {
        match (self.is(1), factor.is(1)) {
            (true, _) => factor,
            (_, true) => self,
            _ => self * factor,
        }
    }

    /// With the names replaced for which `value` has something. `role` is that of names outside any `P`, `E` and `X`.
    pub(super) fn substituted(&self, role: NameRole, value: &impl Fn(&str, NameRole) -> Option<Self>) -> Self {
        let node = match &self.node {
            ExprNode::Name(name) => return value(name, role).unwrap_or_else(|| self.clone()),
            ExprNode::Chain(first, rest) => {
                let links = rest.iter().map(|(operator, operand)| (*operator, operand.substituted(role, value)));
                ExprNode::Chain(Box::new(first.substituted(role, value)), links.collect())
            }
            ExprNode::Call { function, arguments, given } => {
                let inner = match function.text.as_str() {
                    "X" => NameRole::Transition,
                    "P" | "E" => NameRole::Marking,
                    _ => role,
                };
                ExprNode::Call {
                    function: function.clone(),
                    arguments: arguments.iter().map(|argument| argument.substituted(inner, value)).collect(),
                    given: given.as_ref().map(|given| Box::new(given.substituted(NameRole::Marking, value))),
                }
            }
            other => other.clone(),
        };
        Self::new(node, self.span.clone())
    }
}

impl Transition {
    /// The least of `servers` and how many times over the inputs suffice. `None` stands for infinitely many.
    pub(super) fn busy_servers(&self, servers: Option<Expr>) -> Option<Expr> {
        let arcs = Self::totals(&self.inputs);
        let has_other_bound =
            servers.is_some() || arcs.values().any(|count| count.number().is_some_and(Rational::is_positive));
        let times = |(place, count): (&&str, &Expr)| {
            let quotient = Expr::call("floor", [Expr::from(*place) / count.clone()]);
            match count.number() {
                _ if count.is(1) => Expr::from(*place),
                // A multiplicity of 0 sets no bound, so any that the other bound undercuts will do.
                None if has_other_bound => {
                    Expr::call("ite", [count.clone().greater_than(0), quotient, Rational::from(u32::MAX).into()])
                }
                _ => quotient,
            }
        };
        let mut bounds: Vec<Expr> =
            servers.into_iter().chain(arcs.iter().filter(|arc| !arc.1.is(0)).map(times)).collect();
        if bounds.len() > 1 { Some(Expr::call("min", bounds)) } else { bounds.pop() }
    }

    /// The total multiplicity of each place among these arcs.
    pub(super) fn totals(arcs: &[(Name, Expr)]) -> IndexMap<&str, Expr> {
        let mut totals = IndexMap::<&str, Expr>::new();
        for (place, count) in arcs {
            let total =
                totals.swap_remove(place.text.as_str()).map_or(count.clone(), |earlier| earlier + count.clone());
            totals.insert(&place.text, total);
        }
        totals
    }

    /// Adds a condition to the guard.
    pub(super) fn require(&mut self, condition: Expr) {
        self.guard = Some(match self.guard.take() {
            Some(guard) => guard.and(condition),
            None => condition,
        });
    }
}

/// The condition of an inhibitor arc.
pub(super) fn below(place: &str, bound: Expr) -> Expr {
    if bound.is(1) { Expr::from(place).equals(0) } else { Expr::from(place).less_than(bound) }
}

/// The inhibitor arcs that a guard amounts to, at most one a place and only for bounds that `fits` accepts, and what is
/// left of the guard.
pub(crate) fn split_guard(
    guard: Option<&Expr>,
    fits: impl Fn(&str, i64) -> bool,
) -> (Vec<(String, i64)>, Option<Expr>) {
    let arc = |condition: &Expr| {
        let ExprNode::Chain(first, rest) = &condition.node else { return None };
        let (ExprNode::Name(place), [(operator, bound)]) = (&first.node, &rest[..]) else { return None };
        let bound = match (operator, bound.number()?.to_i64()?) {
            (Operator::Equal, 0) => 1,
            (Operator::Less, bound @ 1..) => bound,
            _ => return None,
        };
        fits(place, bound).then(|| (place.clone(), bound))
    };
    let (mut arcs, mut rest) = (indexmap::IndexMap::new(), Vec::new());
    for condition in guard.into_iter().flat_map(Expr::conjuncts) {
        match arc(&condition).filter(|(place, _)| !arcs.contains_key(place)) {
            Some((place, bound)) => _ = arcs.insert(place, bound),
            None => rest.push(condition),
        }
    }
    (arcs.into_iter().collect(), rest.into_iter().reduce(Expr::and))
}

fn substitute_in(argument: &mut Argument<Expr>, value: &impl Fn(&str, NameRole) -> Option<Expr>) {
    match argument {
        Argument::Value(expr) => *expr = expr.substituted(NameRole::Marking, value),
        Argument::List(items) => items.iter_mut().for_each(|item| substitute_in(item, value)),
        Argument::Piece(parts) => {
            let [density, bounds @ ..] = &mut **parts;
            if let Argument::Value(expr) = density {
                *expr = expr.substituted(NameRole::Marking, &|name, role| value(name, role).filter(|_| name != "x"));
            }
            bounds.iter_mut().for_each(|bound| substitute_in(bound, value));
        }
        Argument::Unbounded => {}
    }
}

impl Model {
    /// Replaces names in every expression, but not where they are declared or name the end of an arc.
    pub(super) fn substitute(&mut self, value: &impl Fn(&str, NameRole) -> Option<Expr>) {
        let replace = |expr: &mut Expr| *expr = expr.substituted(NameRole::Marking, value);
        self.parameters
            .iter_mut()
            .chain(&mut self.places)
            .map(|entry| &mut entry.1)
            .chain(&mut self.step)
            .for_each(replace);
        self.measures.iter_mut().for_each(|(_, expr)| *expr = expr.substituted(NameRole::Measure, value));
        for Transition { delay, inputs, outputs, guard, priority, weight, updates, servers, speed, .. } in
            &mut self.transitions
        {
            let arcs = inputs.iter_mut().chain(outputs).chain(updates).map(|entry| &mut entry.1);
            arcs.chain(guard).chain(priority).chain(weight).chain(servers).chain(speed).for_each(replace);
            delay.arguments.iter_mut().for_each(|argument| substitute_in(argument, value));
        }
    }

    /// Whether the model language can declare all its names as they are.
    pub(super) fn has_legal_names(&self) -> bool {
        let entries = [&self.parameters, &self.places, &self.definitions, &self.measures].into_iter().flatten();
        let mut names = entries.map(|entry| &entry.0).chain(self.transitions.iter().map(|own| &own.name));
        names.all(|name| Alphabet::STPN.legal(&name.text) == name.text)
    }

    /// The same model in legal names, and notes on those that changed. Measures take the names of the model language.
    pub(super) fn with_legal_names(&self, alphabet: Alphabet) -> (Self, Vec<String>) {
        let texts = |entries: &[(Name, Expr)]| entries.iter().map(|entry| entry.0.text.clone()).collect::<Vec<_>>();
        let values = [texts(&self.parameters), texts(&self.places)].concat();
        let transitions: Vec<String> = self.transitions.iter().map(|transition| transition.name.text.clone()).collect();
        let measures = texts(&self.measures);
        let all = || values.iter().chain(&transitions).chain(&measures).map(String::as_str);
        let mut namers = [alphabet, alphabet, Alphabet { has_members: alphabet.has_members, ..Alphabet::STPN }]
            .map(|alphabet| Namer::new(alphabet, all()));
        let mut table = |names: &[String], space: usize| -> FxHashMap<String, String> {
            names.iter().map(|name| (name.clone(), namers[space].claim(name))).collect()
        };
        let (values, transitions, measures) =
            (table(&values, 0), table(&transitions, usize::from(!alphabet.has_one_namespace)), table(&measures, 2));

        let mut model = self.clone();
        let is_parameter = |name: &str| self.parameters.iter().any(|entry| entry.0.text == name);
        model.substitute(&|name, role| {
            let table = match role {
                NameRole::Transition => &transitions,
                NameRole::Measure if measures.contains_key(name) && !is_parameter(name) => &measures,
                _ => &values,
            };
            table.get(name).map(|name| name.as_str().into())
        });
        let rename = |table: &FxHashMap<String, String>, name: &mut Name| {
            table.get(&name.text).into_iter().for_each(|new| name.text.clone_from(new));
        };
        model.parameters.iter_mut().chain(&mut model.places).for_each(|entry| rename(&values, &mut entry.0));
        model.measures.iter_mut().for_each(|entry| rename(&measures, &mut entry.0));
        for Transition { name, inputs, outputs, resets, updates, .. } in &mut model.transitions {
            resets.iter_mut().chain([name]).for_each(|name| rename(&transitions, name));
            inputs.iter_mut().chain(outputs).chain(updates).for_each(|entry| rename(&values, &mut entry.0));
        }
        (model, namers.iter().filter_map(Namer::note).collect())
    }
}
