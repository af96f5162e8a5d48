//! The native part of the Python package. Requests come in as JSON, and results go out as the library's reports.

mod analysis;
mod request;
mod worker;

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use pyo3::prelude::*;
use regenet::report::{Format, Style};
use regenet::{Dialect, Expr, ModelFormat, ReadOptions};

use request::{Request, chosen};
use worker::{Failure, Watch};

/// Names with the values that they are set to.
type Assignments = Vec<(String, Value)>;

/// Text in the model language, or a list of values.
#[derive(FromPyObject)]
enum Value {
    Text(String),
    List(Vec<Value>),
}

impl Value {
    fn parse(&self) -> regenet::Result<Expr> {
        match self {
            Self::Text(text) => text.parse(),
            Self::List(entries) => {
                Ok(Expr::list(entries.iter().map(Self::parse).collect::<regenet::Result<Vec<_>>>()?))
            }
        }
    }
}

/// A model that has been built without an error.
#[pyclass(frozen)]
struct Model {
    model: Arc<regenet::Model>,
    net: regenet::Net,
}

/// Where a model comes from.
#[derive(FromPyObject)]
enum Source {
    Text(String),
    /// The path, the net within the file, the dialect, the encoding, and whether sources have a single server.
    File(PathBuf, Option<String>, Option<String>, Option<String>, bool),
}

impl Source {
    fn read(self) -> Result<regenet::Model, Failure> {
        let (path, net, dialect, encoding, has_single_server_sources) = match self {
            Self::Text(text) => return Ok(regenet::Model::parse(&text)?),
            Self::File(path, net, dialect, encoding, flag) => (path, net, dialect, encoding, flag),
        };
        let dialects = [("prom", Dialect::Prom), ("pm4py", Dialect::Pm4py), ("pipe4", Dialect::Pipe4)];
        let dialect = dialect.map(|name| chosen("dialect", &name, dialects)).transpose()?;
        let mut options = dialect.into_iter().fold(ReadOptions::new(), ReadOptions::dialect);
        options = net.as_deref().into_iter().fold(options, ReadOptions::net);
        options = encoding.as_deref().into_iter().fold(options, ReadOptions::encoding);
        if has_single_server_sources {
            options = options.single_server_sources();
        }
        Ok(regenet::Model::read_with(path, &options)?)
    }
}

fn built(mut model: regenet::Model, [parameters, measures, initial]: [Assignments; 3]) -> Result<Model, Failure> {
    for (name, value) in parameters {
        model.set_parameter(&name, value.parse()?)?;
    }
    for (name, value) in measures {
        model.set_measure(&name, value.parse()?);
    }
    for (name, value) in initial {
        model.set_initial(&name, value.parse()?)?;
    }
    Ok(Model { net: model.build()?, model: model.into() })
}

#[pymethods]
impl Model {
    #[new]
    fn new(py: Python<'_>, source: Source, changes: [Assignments; 3]) -> PyResult<Self> {
        Watch::default().run(py, move || built(source.read()?, changes))
    }

    fn changed(&self, py: Python<'_>, changes: [Assignments; 3]) -> PyResult<Self> {
        let model = Arc::clone(&self.model);
        Watch::default().run(py, move || built((*model).clone(), changes))
    }

    /// The places, the transitions, the measures, the notes and the warnings.
    fn lists(&self) -> [Vec<&str>; 5] {
        let net = &self.net;
        let [places, transitions] = [net.places().collect(), net.transitions().collect()];
        [places, transitions, net.measures().collect(), net.notes().collect(), net.warnings().collect()]
    }

    /// The text in a format, and notes on what it loses.
    fn export(&self, py: Python<'_>, format: String) -> PyResult<(String, Vec<String>)> {
        let model = Arc::clone(&self.model);
        Watch::default().run(py, move || {
            let formats = [ModelFormat::Stpn, ModelFormat::Xpn, ModelFormat::Pnpro].map(Some);
            let names = ["stpn", "xpn", "pnpro", "dot"];
            let Some(format) = chosen("format", &format, names.into_iter().zip(formats.into_iter().chain([None])))?
            else {
                return Ok((model.to_dot()?, Vec::new()));
            };
            let export = model.export(format)?;
            Ok((export.text().to_owned(), export.notes().map(String::from).collect()))
        })
    }

    /// The report, its JSON document and its warnings.
    fn analyse(
        &self,
        py: Python<'_>,
        request: &str,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<(Report, String, Vec<String>)> {
        let request = Request::parse(request).map_err(|failure| failure.raised(py))?;
        let watch = Watch::new(request.timeout, request.threads, progress).map_err(|failure| failure.raised(py))?;
        let options = watch.observed(request.options().map_err(|failure| failure.raised(py))?);
        let (model, net) = (Arc::clone(&self.model), self.net.clone());
        watch.run(py, move || {
            let (report, style) = (analysis::report(&model, net, &request, &options)?, request.style());
            let (document, warnings) = (report.render(Format::Json, style)?, report.warnings());
            Ok((Report { report: report.into(), style }, document, warnings))
        })
    }
}

/// A result, which is rendered when that is asked for.
#[pyclass(frozen)]
struct Report {
    report: Arc<regenet::report::Report>,
    style: Style,
}

#[pymethods]
impl Report {
    /// The text and the notes.
    fn text(&self, py: Python<'_>) -> PyResult<(String, Vec<String>)> {
        let (report, style) = (Arc::clone(&self.report), self.style);
        Watch::default().run(py, move || Ok((report.render(Format::Text, style)?, report.notes())))
    }
}

/// Lays out a drawing where Graphviz is not installed.
#[pyfunction]
fn draw(py: Python<'_>, dot: String) -> PyResult<String> {
    Watch::default().run(py, move || {
        let (mut builder, mut writer) = (layout::gv::GraphBuilder::new(), layout::backends::svg::SVGWriter::new());
        builder.visit_graph(&layout::gv::DotParser::new(&dot).process().map_err(Failure::Internal)?);
        builder.get().do_it(false, false, false, &mut writer);
        Ok(writer.finalize())
    })
}

/// Runs the command line, which ends the process unless it panics.
#[pyfunction]
fn command(py: Python<'_>, arguments: Vec<OsString>) -> bool {
    py.detach(|| regenet::__main_with(arguments) == ExitCode::SUCCESS)
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{Model, Report, command, draw};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
