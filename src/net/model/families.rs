//! From a model with families, lists and definitions to one that has only plain names.

use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

use super::{Model, Transition};
use crate::error::IndexValues;
use crate::error::typography::with_greek_mu;
use crate::net::delay::{Argument, Delay};
use crate::net::expression::{Context, Expansion, Expr, ExprNode, Families, Name, NameScope, member_name, unknown};
use crate::{Error, Result};

/// A plain name, its expression as written, and the indices with which that is read.
type Member<'a> = (Name, &'a Expr, IndexValues);

impl Model {
    /// The model in plain names, and those names with the values of the parameters.
    pub(crate) fn written_out(&self) -> Result<(Self, NameScope)> {
        self.require_values()?;
        let model = self.unfolded()?;
        let (mut expansion, parameters) = model.parameter_values()?;
        for (name, value) in model.definitions.iter().filter(|own| own.0.members.is_some()) {
            let (members, value) = (expansion.members(name, &IndexValues::default())?, Arc::new(value.clone()));
            members.into_iter().try_for_each(|(name, indices)| expansion.define(&name, &value, indices))?;
        }
        let places = expansion.declare_places(&model)?;
        let mut transitions = Vec::new();
        for own in &model.transitions {
            let members = expansion.members(&own.name, &IndexValues::default())?;
            enrol(&mut expansion.families().transitions, &own.name, members.iter().map(|member| &member.0));
            transitions.extend(members.into_iter().map(|(name, indices)| (name, own, indices)));
        }
        expansion.scope.transitions = distinct("transition", transitions.iter().map(|member| &member.0))?;
        let transitions = transitions.into_iter().map(|(name, own, indices)| expansion.transition(name, own, &indices));
        let plain = Self {
            parameters,
            transitions: transitions.collect::<Result<_>>()?,
            places: places.into_iter().map(|member| expansion.entry(member, Context::Net)).collect::<Result<_>>()?,
            measures: expansion.measures(&model)?,
            step: expansion.optional(model.step.as_ref(), &IndexValues::default())?,
            semantics: model.semantics,
            notes: model.notes.iter().cloned().chain(two_spellings(&expansion.scope.families)).collect(),
            digit_limit: model.digit_limit,
            deciding: model.deciding.iter().cloned().chain(expansion.deciding.drain(..)).collect(),
            ..Self::new()
        };
        expansion.check_definitions(&model)?;
        expansion.scope.measures.clear();
        Ok((plain, expansion.scope))
    }

    /// Fails if a file has left parameters open.
    fn require_values(&self) -> Result<()> {
        let open: Vec<&Name> =
            self.parameters.iter().filter(|own| matches!(own.1.node, ExprNode::Unset)).map(|own| &own.0).collect();
        let names = || open.iter().map(|name| format!("`{}`", name.text)).collect::<Vec<_>>().join(", ");
        let (message, which) = match open[..] {
            [] => return Ok(()),
            [_] => (format!("the file gives parameter {} no value", names()), "it"),
            _ => (format!("the file gives the parameters {} no value", names()), "each"),
        };
        Err(Error::invalid(message)
            .with_help(format!("give {which} one with `Model::set_parameter`"))
            .at(&open[0].span))
    }

    /// An expansion that knows the values of the parameters, and the parameters in plain names.
    pub(crate) fn parameter_values(&self) -> Result<(Expansion, Vec<(Name, Expr)>)> {
        let transitions = || self.transitions.iter().map(|own| &own.name);
        let entries = [&self.parameters, &self.places, &self.definitions, &self.measures].into_iter().flatten();
        let names = entries.map(|own| &own.0).chain(transitions()).map(|name| &name.text);
        let names_with_mu = IndexSet::<_>::from_iter(names.filter(|name| name.contains(['µ', 'μ'])).cloned());
        // The names of the nodes and of later parameters serve only the messages at this stage.
        let mut expansion = Expansion::new(NameScope {
            parameters: self.parameters.iter().map(|own| (own.0.text.clone(), None)).collect(),
            places: self.places.iter().map(|own| own.0.text.clone()).collect(),
            transitions: transitions().map(|name| name.text.clone()).collect(),
            digit_limit: self.digit_limit,
            families: Arc::new(Families { names_with_mu: Vec::from_iter(names_with_mu), ..Families::default() }),
            ..NameScope::default()
        });
        for (name, value) in self.definitions.iter().filter(|own| own.0.members.is_none()) {
            expansion.define(name, &Arc::new(value.clone()), IndexValues::default())?;
        }
        let mut parameters = Vec::new();
        for (name, value) in &self.parameters {
            let mut members = expansion.declared(name, value)?;
            let changes =
                self.replacements.parameters.iter().filter(|own| family_of(&own.0.text) == family_of(&name.text));
            expansion.replace(&mut members, changes)?;
            if name.members.is_some() || matches!(value.node, ExprNode::List(_)) {
                expansion.scope.parameters.shift_remove(&name.text);
                let listed = members.iter().map(|member| member.0.text.clone());
                expansion.families().parameters.entry(name.text.clone()).or_default().extend(listed);
            }
            for member in members {
                let (name, value) = expansion.entry(member, Context::Net)?;
                let number = expansion.scope.constant(&value)?;
                expansion.scope.parameters.insert(name.text.clone(), Some(number));
                parameters.push((name, value));
            }
        }
        let known = distinct("parameter", parameters.iter().map(|own| &own.0))?;
        expansion.require_replaced("parameter", &self.replacements.parameters, &known)?;
        Ok((expansion, parameters))
    }
}

fn family_of(name: &str) -> &str {
    name.split('[').next().unwrap_or(name)
}

/// Records the members of a declaration under the name of their family, which may have none.
fn enrol<'a>(families: &mut FxHashMap<String, Vec<String>>, declared: &Name, members: impl Iterator<Item = &'a Name>) {
    if declared.members.is_some() {
        families.entry(declared.text.clone()).or_default();
    }
    for member in members.filter(|member| member.text.ends_with(']')) {
        families.entry(family_of(&member.text).to_owned()).or_default().push(member.text.clone());
    }
}

pub(super) fn distinct<'a>(kind: &str, names: impl Iterator<Item = &'a Name>) -> Result<IndexSet<String>> {
    let mut seen = IndexSet::new();
    for name in names {
        if !seen.insert(name.text.clone()) {
            return Err(Error::invalid(format!("{kind} `{}` appears twice", name.text)).at(&name.span));
        }
    }
    Ok(seen)
}

/// A model that declares a name in both spellings means two things by them.
fn two_spellings(families: &Families) -> Option<String> {
    let names = &families.names_with_mu;
    let twin = names.iter().find(|name| name.contains('µ') && names.contains(&with_greek_mu(name)))?;
    Some(format!("`{twin}` is declared once with the micro sign and once with the Greek mu, so these are two names"))
}

/// Adds the entries of a list, with their positions counted from 1.
fn list_entries<'a>(value: &'a Expr, position: &[i64], entries: &mut Vec<(Vec<i64>, &'a Expr)>) {
    match &value.node {
        ExprNode::List(items) => {
            items.iter().zip(1..).for_each(|(item, index)| list_entries(item, &[position, &[index]].concat(), entries));
        }
        _ => entries.push((position.to_vec(), value)),
    }
}

impl Expansion {
    fn families(&mut self) -> &mut Families {
        Arc::make_mut(&mut self.scope.families)
    }

    fn define(&mut self, name: &Name, value: &Arc<Expr>, indices: IndexValues) -> Result<()> {
        let twice = || Error::invalid(format!("`{}` is defined twice", name.text)).at(&name.span);
        self.families()
            .definitions
            .insert(name.text.clone(), (Arc::clone(value), indices))
            .map_or(Ok(()), |_| Err(twice()))
    }

    /// The members of a declaration. A list gives one value to each, and the indices too if the name has none.
    fn declared<'a>(&mut self, name: &Name, value: &'a Expr) -> Result<Vec<Member<'a>>> {
        let members = self.members(name, &IndexValues::default())?.into_iter();
        if !matches!(value.node, ExprNode::List(_)) {
            return Ok(members.map(|(name, indices)| (name, value, indices)).collect());
        }
        let mut entries = Vec::new();
        list_entries(value, &[], &mut entries);
        if name.members.is_none() {
            let member = |position: &[i64]| Name::new(member_name(&name.text, position), name.span.clone());
            return Ok(entries
                .into_iter()
                .map(|(position, own)| (member(&position), own, IndexValues::default()))
                .collect());
        }
        if members.len() != entries.len() {
            let message =
                format!("`{}` has {} members, but this list has {} values", name.text, members.len(), entries.len());
            return Err(Error::invalid(message).at(&value.span).noting_commas());
        }
        Ok(members.zip(entries).map(|((name, indices), (_, own))| (name, own, indices)).collect())
    }

    /// Gives some members new values, and returns the changes that are for none of them. A family stands for all its members.
    fn replace<'a>(
        &mut self,
        members: &mut [Member<'a>],
        changes: impl Iterator<Item = &'a (Name, Expr)>,
    ) -> Result<Vec<Member<'a>>> {
        let mut changed = IndexMap::new();
        for (name, value) in changes {
            for member in self.declared(name, value)? {
                changed.shift_remove(&member.0.text);
                changed.insert(member.0.text.clone(), (member, false));
            }
        }
        for own in members.iter_mut().filter(|_| !changed.is_empty()).collect::<Vec<_>>() {
            let latest = [own.0.text.as_str(), family_of(&own.0.text)].map(|name| changed.get_index_of(name));
            if let Some(index) = latest.into_iter().flatten().max() {
                (own.1, own.2) = (changed[index].0.1, changed[index].0.2.clone());
                latest.into_iter().flatten().for_each(|index| changed[index].1 = true);
            }
        }
        Ok(changed.into_values().filter(|change| !change.1).map(|change| change.0).collect())
    }

    /// Fails if a change names a member that does not exist.
    fn require_replaced(&mut self, kind: &str, changes: &[(Name, Expr)], known: &IndexSet<String>) -> Result<()> {
        for (name, value) in changes {
            for (name, ..) in self.declared(name, value)? {
                if !known.contains(&name.text) && !known.iter().any(|own| family_of(own) == name.text) {
                    return Err(unknown(kind, &name.text, known.iter().map(String::as_str)).at(&name.span));
                }
            }
        }
        Ok(())
    }

    fn declare_places<'a>(&mut self, model: &'a Model) -> Result<Vec<Member<'a>>> {
        let mut places = Vec::new();
        for (name, tokens) in &model.places {
            let members = self.declared(name, tokens)?;
            enrol(&mut self.families().places, name, members.iter().map(|member| &member.0));
            places.extend(members);
        }
        if let Some((place, ..)) = places.iter().find(|place| self.scope.parameters.contains_key(&place.0.text)) {
            return Err(Error::invalid(format!("`{}` is both a parameter and a place", place.text)).at(&place.span));
        }
        let known = distinct("place", places.iter().map(|member| &member.0))?;
        self.replace(&mut places, model.replacements.places.iter())?;
        self.require_replaced("place", &model.replacements.places, &known)?;
        self.scope.places = known;
        Ok(places)
    }

    fn measures(&mut self, model: &Model) -> Result<Vec<(Name, Expr)>> {
        let mut members = Vec::new();
        for (name, value) in &model.measures {
            members.extend(self.declared(name, value)?);
        }
        let added = self.replace(&mut members, model.replacements.measures.iter())?;
        let measure = |member: Member<'_>| {
            let measure = self.entry(member, Context::Measure)?;
            self.scope.measures.insert(measure.0.text.clone());
            Ok(measure)
        };
        members.into_iter().chain(added).map(measure).collect()
    }

    /// A definition may share its name only with a transition or a measure. One that nothing uses is checked here.
    fn check_definitions(&mut self, model: &Model) -> Result<()> {
        for (name, value) in &model.definitions {
            let members = self.members(name, &IndexValues::default())?;
            let is_taken =
                |name: &&Name| self.scope.parameters.contains_key(&name.text) || self.scope.places.contains(&name.text);
            if let Some(name) = members.iter().map(|member| &member.0).find(is_taken) {
                return Err(Error::invalid(format!("`{}` is already a parameter or a place", name.text)).at(&name.span));
            }
            if members.iter().any(|member| self.used_definitions.contains(&member.0.text)) {
                continue;
            }
            let Some((_, indices)) = members.first() else { continue };
            let (plain, mut stray) = (self.expression(value, indices, Context::Observation)?, None);
            let NameScope { parameters, places, transitions, measures, families, .. } = &self.scope;
            plain.visit_names(|name| {
                let is_node = [places, transitions, measures].iter().any(|known| known.contains(name));
                let is_known = is_node || parameters.contains_key(name) || families.transitions.contains_key(name);
                stray = stray.take().or_else(|| (!is_known).then(|| name.to_owned()));
            });
            if let Some(stray) = stray {
                return Err(
                    unknown("name", &stray, parameters.keys().chain(places).map(String::as_str)).at(&plain.span)
                );
            }
        }
        Ok(())
    }

    fn entry(&mut self, (name, value, indices): Member<'_>, context: Context) -> Result<(Name, Expr)> {
        Ok((name, self.expression(value, &indices, context)?))
    }

    fn optional(&mut self, expr: Option<&Expr>, indices: &IndexValues) -> Result<Option<Expr>> {
        expr.map(|expr| self.expression(expr, indices, Context::Net)).transpose()
    }

    /// Arcs or assignments, one for each member that they name.
    pub(super) fn per_place(&mut self, written: &[(Name, Expr)], outer: &IndexValues) -> Result<Vec<(Name, Expr)>> {
        let mut plain = Vec::new();
        for (place, count) in written {
            for (place, indices) in self.members(place, outer)? {
                plain.push(self.entry((place, count, indices), Context::Net)?);
            }
        }
        Ok(plain)
    }

    /// An arc of the constant multiplicity 0 may name a member that does not exist, as at the end of a row.
    fn arcs(&mut self, written: &[(Name, Expr)], indices: &IndexValues) -> Result<Vec<(Name, Expr)>> {
        let mut arcs = self.per_place(written, indices)?;
        arcs.retain(|(place, count)| {
            let is_outside = !self.scope.places.contains(&place.text) && place.text.ends_with(']');
            !(is_outside
                && self.scope.families.places.contains_key(family_of(&place.text))
                && self.decided(count) == Some(false))
        });
        Ok(arcs)
    }

    fn transition(&mut self, name: Name, own: &Transition, indices: &IndexValues) -> Result<Transition> {
        let mut resets = Vec::new();
        for other in &own.resets {
            for (other, _) in self.members(other, indices)? {
                match self
                    .scope
                    .families
                    .transitions
                    .get(&other.text)
                    .filter(|_| !self.scope.transitions.contains(&other.text))
                {
                    Some(family) => {
                        resets.extend(family.iter().map(|member| Name::new(member.clone(), other.span.clone())))
                    }
                    None => resets.push(other),
                }
            }
        }
        let arguments = own.delay.arguments.iter().map(|argument| self.argument(argument, indices, Context::Net));
        let (arguments, span) = (arguments.collect::<Result<_>>()?, own.delay.span.in_member(indices));
        Ok(Transition {
            name,
            delay: Delay { family: own.delay.family.clone(), arguments, span },
            inputs: self.arcs(&own.inputs, indices)?,
            outputs: self.arcs(&own.outputs, indices)?,
            guard: self.optional(own.guard.as_ref(), indices)?,
            policy: own.policy,
            priority: self.optional(own.priority.as_ref(), indices)?,
            weight: self.optional(own.weight.as_ref(), indices)?,
            resets,
            updates: self.per_place(&own.updates, indices)?,
            servers: self.optional(own.servers.as_ref(), indices)?,
            speed: self.optional(own.speed.as_ref(), indices)?,
        })
    }

    fn argument(
        &mut self,
        argument: &Argument<Expr>,
        indices: &IndexValues,
        context: Context,
    ) -> Result<Argument<Expr>> {
        Ok(match argument {
            Argument::Value(expr) => {
                let plain = self.expression(expr, indices, context)?;
                self.listed(&plain).unwrap_or(Argument::Value(plain))
            }
            Argument::List(items) => {
                Argument::List(items.iter().map(|item| self.argument(item, indices, context)).collect::<Result<_>>()?)
            }
            Argument::Piece(parts) => Argument::Piece(Box::new([
                self.argument(&parts[0], indices, Context::Density)?,
                self.argument(&parts[1], indices, context)?,
                self.argument(&parts[2], indices, context)?,
            ])),
            Argument::Unbounded => Argument::Unbounded,
        })
    }

    /// The vector or the matrix that the name of a list stands for in a delay.
    fn listed(&self, expr: &Expr) -> Option<Argument<Expr>> {
        let ExprNode::Name(name) = &expr.node else { return None };
        let members = self.scope.families.parameters.get(name).filter(|_| !self.scope.parameters.contains_key(name))?;
        let vector = |members: &[String]| {
            let entry = |member: &String| Argument::Value(Name::new(member.clone(), expr.span.clone()).into());
            Argument::List(members.iter().map(entry).collect())
        };
        let rows = members.chunk_by(|a, b| a.split(',').next() == b.split(',').next());
        Some(if members.iter().any(|member| member.contains(',')) {
            Argument::List(rows.map(vector).collect())
        } else {
            vector(members)
        })
    }
}
