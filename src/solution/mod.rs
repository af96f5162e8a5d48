//! What a caller can choose about an analysis, and the typed results. There is no algorithm here.

mod check;
mod closed_form;
mod formulas;
mod kernels;
mod marginal;
mod method;
mod options;
mod passage_query;
mod passage_time;
mod regeneration;
mod scenario;
mod statistics;
mod steady;
mod transient;
mod work_limit;

pub(crate) use check::Verdict;
pub use check::{Check, Process, Synchrony};
pub use closed_form::ClosedForm;
pub use formulas::{KernelPiece, SymbolicClass, SymbolicEquilibrium, SymbolicKernels, SymbolicSteady};
pub use kernels::{GlobalKernel, Kernels, Matrix, MatrixState, Transform};
pub(crate) use kernels::{TransformValue, Transforms};
pub use marginal::Marginal;
pub use method::{Arithmetic, Embedding, Method};
pub use options::Options;
pub(crate) use passage_query::PassageEnd;
pub use passage_query::PassageQuery;
pub use passage_time::PassageTime;
pub(crate) use passage_time::{MEAN, PROBABILITY, VARIANCE};
pub use regeneration::Regeneration;
pub use scenario::Scenario;
pub use statistics::{Effort, Statistics};
pub(crate) use steady::MarkingProbabilities;
pub use steady::SteadyState;
pub use transient::Transient;
pub(crate) use transient::TransientFormulas;
pub(crate) use work_limit::WorkLimit;
