//! A process that is given by the matrices `Q`, `Qbar` and `Delta` of German and Telek, section 2. It becomes a net
//! with one place that holds the number of the state.

use super::{Model, Policy, Transition};
use crate::net::{Delay, Expr};
use crate::number::Rational;
use crate::{Error, Result};

type SquareMatrix = Vec<Vec<Rational>>;

/// A Markov regenerative process given by the three matrices of German and Telek, without a net.
///
/// ```
/// use regenet::{Delay, Expr, MatrixModel, Options};
///
/// // A unit fails at rate 1, and its repair takes 2.
/// let model = MatrixModel::new([[-1, 1], [0, 0]], [[0, 0], [0, 0]], [[0, 0], [1, 0]])
///     .timer("repair", Delay::det(2), [1], [])
///     .to_model()?
///     .measure("up", Expr::call("P", [Expr::from("state").equals(0)]));
/// assert_eq!(model.build()?.steady(&Options::new())?.measure("up")?.to_string(), "1/3");
/// # Ok::<(), regenet::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct MatrixModel {
    q: SquareMatrix,
    q_bar: SquareMatrix,
    delta: SquareMatrix,
    timers: Vec<GeneralTimer>,
    start: usize,
}

#[derive(Clone, Debug)]
struct GeneralTimer {
    name: String,
    delay: Delay,
    running: Vec<usize>,
    paused: Vec<usize>,
}

fn square(rows: impl IntoIterator<Item = impl IntoIterator<Item = impl Into<Rational>>>) -> SquareMatrix {
    rows.into_iter().map(|row| row.into_iter().map(Into::into).collect()).collect()
}

fn require(holds: bool, message: impl FnOnce() -> String) -> Result<()> {
    holds.then_some(()).ok_or_else(|| Error::invalid(message()))
}

fn is_in(state: usize) -> Expr {
    Expr::from("state").equals(Rational::from(state))
}

impl MatrixModel {
    /// `q` has the exponential rates that keep the memory of the general timer, and `q_bar` those that take it away.
    /// The diagonal of `q` makes each row of their sum add up to 0. `delta` has the probabilities of where a general
    /// firing leads.
    pub fn new(
        q: impl IntoIterator<Item = impl IntoIterator<Item = impl Into<Rational>>>,
        q_bar: impl IntoIterator<Item = impl IntoIterator<Item = impl Into<Rational>>>,
        delta: impl IntoIterator<Item = impl IntoIterator<Item = impl Into<Rational>>>,
    ) -> Self {
        Self { q: square(q), q_bar: square(q_bar), delta: square(delta), timers: Vec::new(), start: 0 }
    }

    /// Adds a general timer, with the states in which it runs and those in which it is paused with its memory.
    pub fn timer(
        mut self,
        name: &str,
        delay: Delay,
        running: impl IntoIterator<Item = usize>,
        paused: impl IntoIterator<Item = usize>,
    ) -> Self {
        self.timers.push(GeneralTimer {
            name: name.to_owned(),
            delay,
            running: running.into_iter().collect(),
            paused: paused.into_iter().collect(),
        });
        self
    }

    /// Sets the state at time 0, which is state 0 otherwise.
    pub fn start(self, start: usize) -> Self {
        Self { start, ..self }
    }

    /// The process as a model, to which measures can be added. Its place `state` holds the number of the state, and
    /// each timer is a transition.
    ///
    /// # Errors
    /// If the matrices do not fit each other or the timers.
    pub fn to_model(&self) -> Result<Model> {
        let owners = self.owners()?;
        self.validate(&owners)?;
        let mut model = Model::new().place("state", Rational::from(self.start)).place("fired", 0);
        for timer in &self.timers {
            let runs = timer.running.iter().map(|state| is_in(*state)).fold(Expr::from(0), Expr::or);
            let transition = Transition::new(&timer.name, timer.delay.clone())
                .guard(runs.and(!Expr::from("fired")))
                .output("fired", 1);
            model =
                model.transition(transition.policy(if timer.paused.is_empty() { Policy::Prd } else { Policy::Prs }));
        }
        for (name, matrix) in self.named() {
            for (from, to, value) in entries(matrix).filter(|entry| entry.2.is_positive()) {
                let step = |delay: Delay| {
                    Transition::new(&format!("{name}_{from}_{to}"), delay)
                        .guard(is_in(from))
                        .update("state", Rational::from(to))
                };
                model = model.transition(match (name, owners[from]) {
                    ("Delta", _) => step(Delay::imm()).input("fired", 1).weight(value.clone()),
                    ("Qbar", Some((timer, _))) => step(Delay::exp(value.clone())).resets(&self.timers[timer].name),
                    _ => step(Delay::exp(value.clone())),
                });
            }
        }
        Ok(model)
    }

    fn named(&self) -> [(&'static str, &SquareMatrix); 3] {
        [("Q", &self.q), ("Qbar", &self.q_bar), ("Delta", &self.delta)]
    }

    /// For each state, the timer that has memory there and whether it runs.
    fn owners(&self) -> Result<Vec<Option<(usize, bool)>>> {
        let mut owners = vec![None; self.q.len()];
        for (index, timer) in self.timers.iter().enumerate() {
            for (state, is_running) in
                timer.running.iter().map(|state| (*state, true)).chain(timer.paused.iter().map(|state| (*state, false)))
            {
                require(state < owners.len(), || {
                    format!("`{}` names state {state}, which does not exist", timer.name)
                })?;
                require(owners[state].replace((index, is_running)).is_none(), || {
                    format!("state {state} is given to timers twice")
                })?;
            }
        }
        Ok(owners)
    }

    fn validate(&self, owners: &[Option<(usize, bool)>]) -> Result<()> {
        let (size, timer) = (owners.len(), |state: usize| owners[state].map(|owner| owner.0));
        let is_paused = |state: usize| owners[state].is_some_and(|owner| !owner.1);
        require(self.start < size && !is_paused(self.start), || {
            format!("the process cannot start in state {}", self.start)
        })?;
        for (name, matrix) in self.named() {
            require(matrix.len() == size && matrix.iter().all(|row| row.len() == size), || {
                format!("{name} must have {size} rows of {size} entries")
            })?;
            for (from, to, value) in
                entries(matrix).filter(|(from, to, value)| !value.is_zero() && (name != "Q" || from != to))
            {
                let keeps_memory = name == "Q" && timer(from).is_some();
                let fault = match () {
                    () if value.is_negative() => "is negative",
                    () if keeps_memory && timer(to) != timer(from) => {
                        "takes a timer's memory away, so it belongs in Qbar"
                    }
                    () if name == "Qbar" && timer(from).is_none() => {
                        "has no timer's memory to take away, so it belongs in Q"
                    }
                    () if !keeps_memory && is_paused(to) => "leads to a paused timer that has never run",
                    () => continue,
                };
                return Err(Error::invalid(format!("{name}[{from}, {to}] {fault}")));
            }
        }
        (0..size).try_for_each(|state| {
            let rates: Rational = self.q[state].iter().chain(&self.q_bar[state]).sum();
            require(rates.is_zero(), || format!("row {state} of Q + Qbar adds up to {rates}, not to 0"))?;
            let (chances, due): (Rational, _) =
                (self.delta[state].iter().sum(), Rational::from(timer(state).is_some() && !is_paused(state)));
            require(chances == due, || format!("row {state} of Delta adds up to {chances}, not to {due}"))
        })
    }
}

fn entries(matrix: &SquareMatrix) -> impl Iterator<Item = (usize, usize, &Rational)> {
    matrix.iter().enumerate().flat_map(|(from, row)| row.iter().enumerate().map(move |(to, value)| (from, to, value)))
}
