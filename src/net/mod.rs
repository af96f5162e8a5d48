//! Stochastic Petri nets: how they are declared, and how they behave. Each folder uses only those before it:
//!
//! - `expression`: the expressions of the model language, and their values.
//! - `delay`: the families of delays, and their distributions.
//! - `model`: the declarations, and the checked [`Net`] that is compiled from them.
//! - `semantics`: the one firing rule, and the markings that it reaches.

mod delay;
mod expression;
mod model;
mod semantics;

pub use delay::Delay;
pub(crate) use delay::{AnalyticSampler, Argument, Family, Law, PhaseStep, Phases, TrapezoidalRule};
pub(crate) use expression::{
    Asymptote, DigitLimit, Expansion, ExprNode, Floats, Fractions, Index, Leaf, Link, MAX_MEMBERS, Name, NumberSystem,
    Operator, QUANTIFIERS, Reals, Reward, Term, Tokens, TransitionId, expolynomial_of,
};
pub use expression::{Expr, Indices};
pub(crate) use model::{
    Cap, JobsBehind, Multiplicity, NetFormulas, Occasion, Shock, Tagging, TransitionRule, Unfolding,
};
pub use model::{Marking, MatrixModel, Model, Net, Policy, Semantics, Transition};
pub(crate) use semantics::{
    CachedFiring, Growth, InstantState, LawId, MarkingChange, MarkingId, Reachability, Timer, TimerFate, TimerStatus,
    advance,
};
