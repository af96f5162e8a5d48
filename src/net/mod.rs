//! The model, its expressions and delays, the one firing rule, and the markings that it reaches.

mod arithmetic;
mod compile;
mod delay;
mod delay_rule;
mod expr;
mod firing;
mod law;
mod marking;
mod model;
mod pdf;
mod phase_type;
mod reachability;
mod reward;
mod rule;
mod scope;
mod settle;
mod term;

pub(crate) use arithmetic::{Arithmetic, Floats, Reals};
pub(crate) use delay::Argument;
pub use delay::Delay;
pub use expr::Expr;
pub(crate) use expr::{Name, Node, Operator};
pub(crate) use firing::Shock;
pub(crate) use law::Law;
pub use marking::Marking;
pub(crate) use marking::Tokens;
pub use model::{Model, Policy, Semantics, Transition};
pub(crate) use pdf::function_of;
pub(crate) use phase_type::Phases;
pub(crate) use reachability::{Firing, LawId, MarkingId, Reachability};
pub(crate) use reward::Reward;
pub use rule::Net;
pub(crate) use rule::TransitionId;
pub(crate) use settle::{Settled, Situation, Stage, Timer};
pub(crate) use term::Leaf;
