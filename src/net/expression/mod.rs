//! The expressions of the model language.
//!
//! An [`Expr`] is what was written. An [`Expansion`] writes out its families, and a [`NameScope`] resolves its names,
//! which gives a [`Term`]. One evaluator computes a term in any [`NumberSystem`]: rationals for markings, reals for
//! measures, fractions for formulas in parameters, and expolynomials for densities.

mod asymptote;
mod expolynomials;
mod expr;
mod families;
mod fractions;
mod number_system;
mod reward;
mod scope;
mod term;

pub(crate) use asymptote::Asymptote;
pub(crate) use expolynomials::{expolynomial_of, expolynomial_of_term};
pub use expr::{Expr, Indices};
pub(crate) use expr::{ExprNode, Index, Name, Operator};
pub(crate) use families::{Context, Expansion, MAX_MEMBERS, QUANTIFIERS, member_name};
pub(crate) use fractions::{Fractions, no_formula};
pub(crate) use number_system::{DigitLimit, Floats, NumberSystem, Reals};
pub(crate) use reward::{Reward, Tokens, TransitionId};
pub(crate) use scope::{Families, NameScope, Position, unknown};
pub(crate) use term::{Function, Leaf, Link, Term};
