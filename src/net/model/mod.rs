//! A [`Model`] holds the declarations of a net as they were written. Compiling it resolves the names, checks all that
//! does not depend on the marking, and gives a [`Net`].

mod compile;
mod compile_formulas;
mod cuts;
mod declaration;
mod families;
mod formulas;
mod jobs_behind;
mod marking;
mod matrices;
mod net;
mod observers;
mod rewards;
mod stand_ins;

pub(crate) use cuts::Cap;
pub(crate) use declaration::Unfolding;
pub use declaration::{Model, Policy, Semantics, Transition};
pub(crate) use formulas::NetFormulas;
pub(crate) use jobs_behind::JobsBehind;
pub use marking::Marking;
pub use matrices::MatrixModel;
pub use net::Net;
pub(crate) use net::Tagging;
pub(crate) use net::{Multiplicity, Shock, TransitionRule, token_count};
pub(crate) use observers::Occasion;
