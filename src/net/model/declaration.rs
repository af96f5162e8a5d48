//! A net as it is declared: what a reader produces and what Rust code builds.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use crate::error::Span;
use crate::error::typography::with_greek_mu;
use crate::net::delay::Delay;
use crate::net::expression::{DigitLimit, Expr, ExprNode, Indices, Name};
use crate::{Error, Result};

/// What becomes of a timer when other transitions fire.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Policy {
    /// Preemptive repeat different, or enabling memory: it is lost when its transition is disabled.
    #[default]
    Prd,
    /// Preemptive resume, or age memory: it pauses while its transition is disabled.
    Prs,
    /// It is lost at every firing.
    Resample,
    /// Preemptive repeat identical: it loses its progress when its transition is disabled, and needs the same time again.
    Pri,
}

/// When a transition counts as staying enabled through the firing of another.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Semantics {
    /// It is enabled before, and after each stage: removing tokens, adding tokens, and updates.
    #[default]
    Intermediate,
    /// It is enabled before and after the whole firing.
    Atomic,
    /// It is enabled before, after removing tokens, and at the end, as in ORIS.
    Oris,
}

/// The declaration of a transition.
#[derive(Clone, Debug)]
#[must_use]
pub struct Transition {
    pub(crate) name: Name,
    pub(crate) delay: Delay,
    pub(crate) inputs: Vec<(Name, Expr)>,
    pub(crate) outputs: Vec<(Name, Expr)>,
    pub(crate) guard: Option<Expr>,
    pub(crate) policy: Policy,
    pub(crate) priority: Option<Expr>,
    pub(crate) weight: Option<Expr>,
    pub(crate) resets: Vec<Name>,
    pub(crate) updates: Vec<(Name, Expr)>,
    pub(crate) servers: Option<Expr>,
    pub(crate) speed: Option<Expr>,
}

impl Transition {
    /// A transition without arcs or clauses.
    pub fn new(name: &str, delay: Delay) -> Self {
        Self {
            name: name.into(),
            delay,
            inputs: Vec::new(),
            outputs: Vec::new(),
            guard: None,
            policy: Policy::default(),
            priority: None,
            weight: None,
            resets: Vec::new(),
            updates: Vec::new(),
            servers: None,
            speed: None,
        }
    }

    /// Adds an arc that needs and removes `multiplicity` tokens.
    pub fn input(mut self, place: &str, multiplicity: impl Into<Expr>) -> Self {
        self.inputs.push((place.into(), multiplicity.into()));
        self
    }

    /// Adds an arc that adds `multiplicity` tokens.
    pub fn output(mut self, place: &str, multiplicity: impl Into<Expr>) -> Self {
        self.outputs.push((place.into(), multiplicity.into()));
        self
    }

    /// Adds an input arc from each of these members of a family.
    pub fn input_at(mut self, family: &str, indices: Indices, multiplicity: impl Into<Expr>) -> Self {
        self.inputs.push((Name::from(family).indexed(indices), multiplicity.into()));
        self
    }

    /// Adds an output arc to each of these members of a family.
    pub fn output_at(mut self, family: &str, indices: Indices, multiplicity: impl Into<Expr>) -> Self {
        self.outputs.push((Name::from(family).indexed(indices), multiplicity.into()));
        self
    }

    /// Sets a condition for being enabled.
    pub fn guard(self, condition: impl Into<Expr>) -> Self {
        Self { guard: Some(condition.into()), ..self }
    }

    /// Sets the memory policy.
    pub fn policy(self, policy: Policy) -> Self {
        Self { policy, ..self }
    }

    /// Sets the priority in ties, a whole number. The highest wins, and the default is 0.
    pub fn priority(self, priority: impl Into<Expr>) -> Self {
        Self { priority: Some(priority.into()), ..self }
    }

    /// Sets the weight in ties of equal priority. The default is 1.
    pub fn weight(self, weight: impl Into<Expr>) -> Self {
        Self { weight: Some(weight.into()), ..self }
    }

    /// Lets it run up to this many timers, one for each time that its input arcs could be served. The default is 1.
    pub fn servers(self, count: impl Into<Expr>) -> Self {
        Self { servers: Some(count.into()), ..self }
    }

    /// Lets it run a timer for each time that its input arcs could be served, however many that are.
    pub fn infinite_servers(self) -> Self {
        self.servers(Expr::infinity())
    }

    /// Sets the rate at which its timers run down, which may depend on the marking. The default is 1, and 0 holds them.
    pub fn speed(self, speed: impl Into<Expr>) -> Self {
        Self { speed: Some(speed.into()), ..self }
    }

    /// Has the timer of another transition sampled anew when this one fires.
    pub fn resets(mut self, transition: &str) -> Self {
        self.resets.push(transition.into());
        self
    }

    /// Adds an assignment. All are simultaneous, and read the marking after the arcs have acted.
    pub fn update(mut self, place: &str, tokens: impl Into<Expr>) -> Self {
        self.updates.push((place.into(), tokens.into()));
        self
    }

    /// As [`Transition::resets`], for members of a family.
    pub fn resets_at(mut self, family: &str, indices: Indices) -> Self {
        self.resets.push(Name::from(family).indexed(indices));
        self
    }

    /// As [`Transition::update`], for members of a family.
    pub fn update_at(mut self, family: &str, indices: Indices, tokens: impl Into<Expr>) -> Self {
        self.updates.push((Name::from(family).indexed(indices), tokens.into()));
        self
    }
}

/// Gives the plain net of a coloured one for any values of its parameters, on which its colour classes may depend.
#[derive(Clone)]
pub(crate) struct Unfolding(pub(crate) Arc<Unfold>);

type Unfold = dyn Fn(&Model) -> Result<Model> + Send + Sync + UnwindSafe + RefUnwindSafe;

impl fmt::Debug for Unfolding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Unfolding")
    }
}

/// New values for single members, which can be found only once the families are written out.
#[derive(Clone, Debug, Default)]
pub(crate) struct Replacements {
    pub(crate) parameters: Vec<(Name, Expr)>,
    pub(crate) places: Vec<(Name, Expr)>,
    pub(crate) measures: Vec<(Name, Expr)>,
}

impl Replacements {
    pub(crate) fn is_empty(&self) -> bool {
        self.parameters.is_empty() && self.places.is_empty() && self.measures.is_empty()
    }
}

/// The declarations of a net. [`Model::build`] checks them and gives the [`Net`](crate::Net) that analyses take.
///
/// ```
/// use regenet::{Delay, Expr, Model, Rational, Transition};
///
/// let net = Model::new()
///     .parameter("lambda", Rational::new(1, 2)?)
///     .place("thinking", 2)
///     .place("queue", 0)
///     .transition(Transition::new("submit", Delay::exp(Expr::from("lambda") * "thinking")).input("thinking", 1).output("queue", 1))
///     .transition(Transition::new("serve", Delay::det(1)).input("queue", 1).output("thinking", 1))
///     .measure("idle", Expr::call("P", [Expr::from("queue").equals(0)]))
///     .build()?;
/// assert_eq!(net.initial_marking().to_string(), "{thinking=2}");
/// # Ok::<(), regenet::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Model {
    pub(crate) parameters: Vec<(Name, Expr)>,
    pub(crate) places: Vec<(Name, Expr)>,
    pub(crate) transitions: Vec<Transition>,
    pub(crate) measures: Vec<(Name, Expr)>,
    /// What `let` declares.
    pub(crate) definitions: Vec<(Name, Expr)>,
    pub(crate) replacements: Replacements,
    /// Present for a coloured net, whose nodes and measures then come before those declared here.
    pub(crate) unfolding: Option<Unfolding>,
    /// The parameters whose present values have decided which nodes and arcs there are, and where they did.
    pub(crate) deciding: Vec<(String, Span)>,
    pub(crate) step: Option<Expr>,
    pub(crate) semantics: Semantics,
    /// What the reader has to say about its file.
    pub(crate) notes: Vec<String>,
    /// From the options with which the model was read.
    pub(crate) digit_limit: DigitLimit,
}

impl Model {
    /// A model with nothing in it.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a constant, which may use earlier ones.
    pub fn parameter(mut self, name: &str, value: impl Into<Expr>) -> Self {
        self.parameters.push((name.into(), value.into()));
        self
    }

    /// Adds a place with its initial number of tokens.
    pub fn place(mut self, name: &str, tokens: impl Into<Expr>) -> Self {
        self.places.push((name.into(), tokens.into()));
        self
    }

    /// Adds a transition.
    pub fn transition(mut self, transition: Transition) -> Self {
        self.transitions.push(transition);
        self
    }

    /// Adds a measure, which may use earlier ones.
    pub fn measure(mut self, name: &str, value: impl Into<Expr>) -> Self {
        self.measures.push((name.into(), value.into()));
        self
    }

    /// Names an expression, as `let` does. It may read the marking.
    pub fn definition(mut self, name: &str, value: impl Into<Expr>) -> Self {
        self.definitions.push((name.into(), value.into()));
        self
    }

    /// Adds a place for each combination of the indices. See [`Indices`] for an example.
    pub fn place_family(mut self, name: &str, indices: Indices, tokens: impl Into<Expr>) -> Self {
        self.places.push((Name::from(name).indexed(indices), tokens.into()));
        self
    }

    /// Adds a transition for each combination of the indices.
    pub fn transition_family(self, indices: Indices, transition: Transition) -> Self {
        self.transition(Transition { name: transition.name.indexed(indices), ..transition })
    }

    /// Adds a measure for each combination of the indices.
    pub fn measure_family(mut self, name: &str, indices: Indices, value: impl Into<Expr>) -> Self {
        self.measures.push((Name::from(name).indexed(indices), value.into()));
        self
    }

    /// Sets the basic step of the discrete delays. The default is 1.
    pub fn step(self, step: impl Into<Expr>) -> Self {
        Self { step: Some(step.into()), ..self }
    }

    /// Sets when a timer survives a firing.
    pub fn semantics(self, semantics: Semantics) -> Self {
        Self { semantics, ..self }
    }

    /// Gives a parameter, or one entry of a list such as `scale[2]`, another value. Later parameters follow.
    ///
    /// # Errors
    /// If there is no such parameter. Whether a list has the entry is checked by [`Model::build`].
    pub fn set_parameter(&mut self, name: &str, value: impl Into<Expr>) -> Result<()> {
        self.define_parameter(name.into(), value.into())
    }

    pub(crate) fn define_parameter(&mut self, name: Name, value: Expr) -> Result<()> {
        redefine(&mut self.parameters, &mut self.replacements.parameters, name, value)
            .map_err(|(name, _)| missing("parameter", &name, &self.parameters))
    }

    /// Gives a measure another definition, in its place among the others. If the model has none of that name, it is added.
    pub fn set_measure(&mut self, name: &str, value: impl Into<Expr>) {
        self.define_measure(name.into(), value.into());
    }

    pub(crate) fn define_measure(&mut self, name: Name, value: Expr) {
        let added = redefine(&mut self.measures, &mut self.replacements.measures, name, value).err();
        self.measures.extend(added.map(|(name, value)| (name, *value)));
    }

    /// Gives a place, a member such as `up[2]`, or each member of a family another initial number of tokens.
    ///
    /// # Errors
    /// If there is no such place. Whether a family has the member is checked by [`Model::build`].
    pub fn set_initial(&mut self, place: &str, tokens: impl Into<Expr>) -> Result<()> {
        self.define_initial(place.into(), tokens.into())
    }

    pub(crate) fn define_initial(&mut self, place: Name, tokens: Expr) -> Result<()> {
        match redefine(&mut self.places, &mut self.replacements.places, place, tokens) {
            Err((place, _)) if self.unfolding.is_none() => return Err(missing("place", &place, &self.places)),
            outcome => self.replacements.places.extend(outcome.err().map(|(place, tokens)| (place, *tokens))),
        }
        Ok(())
    }

    /// The model with the nodes that its colours stand for at the present values of the parameters.
    pub(crate) fn unfolded(&self) -> Result<Self> {
        let Some(Unfolding(unfold)) = &self.unfolding else { return Ok(self.clone()) };
        let mut own = Self { unfolding: None, ..self.clone() };
        let mut net = unfold(&own)?;
        own.places.splice(..0, net.places.drain(..));
        own.transitions.splice(..0, net.transitions.drain(..));
        own.definitions.splice(..0, net.definitions.drain(..));
        own.notes.append(&mut net.notes);
        own.deciding.append(&mut net.deciding);
        std::mem::replace(&mut own.measures, net.measures)
            .into_iter()
            .for_each(|(name, value)| own.define_measure(name, value));
        Ok(own)
    }
}

fn missing(kind: &str, name: &Name, declared: &[(Name, Expr)]) -> Error {
    let known = declared.iter().map(|(own, _)| own.text.as_str());
    Error::invalid(format!("the model has no {kind} `{}`", name.text)).suggesting(&name.text, known).at(&name.span)
}

/// Changes a declaration, or records the new value of some of its members. Gives the two back if the name is unknown.
fn redefine(
    declared: &mut [(Name, Expr)],
    replacements: &mut Vec<(Name, Expr)>,
    mut name: Name,
    value: Expr,
) -> Result<(), (Name, Box<Expr>)> {
    let family = |name: &Name| with_greek_mu(name.text.split('[').next().unwrap_or_default());
    let is_same = |own: &Name| name.members.is_none() && with_greek_mu(&own.text) == with_greek_mu(&name.text);
    if declared.iter().any(|own| is_same(&own.0)) {
        let is_exact = declared.iter().any(|own| own.0.text == name.text);
        let targets =
            declared.iter_mut().filter(|own| if is_exact { own.0.text == name.text } else { is_same(&own.0) });
        targets.for_each(|own| own.1 = value.clone());
        replacements.retain(|own| name.text.contains('[') || family(&own.0) != family(&name));
        return Ok(());
    }
    let is_family = |own: &&(Name, Expr)| {
        own.0.members.is_some() || own.0.text.contains('[') || matches!(own.1.node, ExprNode::List(_))
    };
    let Some(own) = declared.iter().filter(is_family).find(|own| family(&own.0) == family(&name)) else {
        return Err((name, value.into()));
    };
    let subscripts = name.text.find('[').map_or("", |start| &name.text[start..]).replace(' ', "");
    name.text = own.0.text.split('[').next().unwrap_or_default().to_owned() + &subscripts;
    replacements.push((name, value));
    Ok(())
}
