//! A net as it is declared: what a reader produces and what Rust code builds.

use crate::net::delay::Delay;
use crate::net::expression::{DigitLimit, Expr, Name};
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

    /// Sets the basic step of the discrete delays. The default is 1.
    pub fn step(self, step: impl Into<Expr>) -> Self {
        Self { step: Some(step.into()), ..self }
    }

    /// Sets when a timer survives a firing.
    pub fn semantics(self, semantics: Semantics) -> Self {
        Self { semantics, ..self }
    }

    /// Gives a parameter another value. Later parameters follow.
    ///
    /// # Errors
    /// If there is no such parameter.
    pub fn set_parameter(&mut self, name: &str, value: impl Into<Expr>) -> Result<()> {
        redefine("parameter", &mut self.parameters, &name.into(), value.into())
    }

    /// Gives a measure another definition, in its place among the others. If the model has none of that name, it is added.
    pub fn set_measure(&mut self, name: &str, value: impl Into<Expr>) {
        self.define_measure(name.into(), value.into());
    }

    pub(crate) fn define_measure(&mut self, name: Name, value: Expr) {
        match self.measures.iter_mut().find(|(own, _)| own.text == name.text) {
            Some(measure) => measure.1 = value,
            None => self.measures.push((name, value)),
        }
    }

    /// Gives a place another initial number of tokens.
    ///
    /// # Errors
    /// If there is no such place.
    pub fn set_initial(&mut self, place: &str, tokens: impl Into<Expr>) -> Result<()> {
        redefine("place", &mut self.places, &place.into(), tokens.into())
    }
}

fn redefine(kind: &str, definitions: &mut [(Name, Expr)], name: &Name, value: Expr) -> Result<()> {
    let Some(index) = definitions.iter().position(|(own, _)| own.text == name.text) else {
        let known = definitions.iter().map(|(own, _)| own.text.as_str());
        return Err(Error::invalid(format!("the model has no {kind} `{}`", name.text)).suggesting(&name.text, known));
    };
    definitions[index].1 = value;
    Ok(())
}
