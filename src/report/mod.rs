//! Results as text, JSON, CSV, DOT, formulas and plots, exactly as the command line gives them.
//!
//! A [`Report`] is made from a result, and renders it in any [`Format`] that suits it.
//!
//! ```
//! use regenet::report::{Format, Report, Style};
//! use regenet::{Net, Options};
//!
//! let net = Net::parse("transition tick: -> ~ uniform(1, 2)")?;
//! let report = Report::from(net.steady(&Options::new())?);
//! let csv = report.render(Format::Csv, Style::new().digits(3))?;
//! assert_eq!(csv.lines().nth(1), Some("measure,X(tick),0.667,0e0,exact,2/3"));
//! # Ok::<(), regenet::Error>(())
//! ```

mod check;
mod density;
mod document;
mod dot;
mod drawing;
mod equilibrium;
mod export;
mod formulas;
mod graph;
mod kernels;
mod layout;
mod matrices;
mod passage;
mod plot;
mod presentation;
mod rendering;
mod sensitivity;
mod steady;
mod style;
#[cfg(feature = "plot")]
mod svg;
mod sweep;
mod symbolic_classes;
mod table;
mod transient;
mod trees;
mod words;

pub(crate) use document::envelope;
use document::{marking_json, statistics_json};
use export::NamedFormulas;
pub use plot::Plot;
pub(crate) use plot::PlotPoint;
pub(crate) use presentation::Presentation;
pub use rendering::{Format, Report};
pub(crate) use style::FEW_MARKINGS;
pub use style::Style;
pub(crate) use table::TextTable;
pub(crate) use words::counted;
use words::{indented, summary};
