pub(crate) mod comparison;
pub(crate) mod concurrent;
pub(crate) mod generator;
pub(crate) mod hard;
pub(crate) mod random;

use std::path::Path;
use std::process::Command;

use regenet::symbolic::Expolynomial;
use regenet::{Accuracy, Arithmetic, Error, Exact, Method, Model, Net, Options, Quantity, Rational, Scenario};

pub(crate) const PRODUCER_CONSUMER: &str = "papers/horvath-paolieri-vicario/producer-consumer.stpn";

pub(crate) const OCDR: &str = "papers/german-telek/ocdr.stpn";

pub(crate) fn net(text: &str) -> Net {
    Net::parse(text).unwrap_or_else(|error| panic!("{error}"))
}

pub(crate) fn read(path: &str) -> Net {
    Model::read(Path::new(env!("CARGO_MANIFEST_DIR")).join(path)).unwrap().build().unwrap()
}

pub(crate) fn exactly() -> Options {
    Options::new().arithmetic(Arithmetic::Exact)
}

pub(crate) fn q(text: &str) -> Rational {
    text.parse().unwrap()
}

/// A closed form, written as in the model language.
pub(crate) fn exact(text: &str) -> Exact {
    Expolynomial::parse(text, &[]).unwrap().to_constant().unwrap()
}

/// Checks the exact long-run value of each expression.
#[track_caller]
pub(crate) fn assert_steady(model: &str, expected: &[(&str, &str)]) {
    assert_model(Model::parse(model).unwrap_or_else(|error| panic!("{error}")), expected);
}

#[track_caller]
pub(crate) fn assert_model(mut model: Model, expected: &[(&str, &str)]) {
    for (index, (measure, _)) in expected.iter().enumerate() {
        model = model.measure(&format!("m{index}"), measure.parse::<regenet::Expr>().unwrap());
    }
    let steady = model.build().and_then(|net| net.steady(&exactly())).unwrap_or_else(|error| panic!("{error}"));
    for (index, (measure, value)) in expected.iter().enumerate() {
        assert_eq!(steady.measure(&format!("m{index}")).unwrap().exact().unwrap(), &exact(value), "{measure}");
    }
}

/// The error that reading or solving a model gives.
#[track_caller]
pub(crate) fn refusal(model: &str, options: &Options) -> Error {
    Net::parse(model).and_then(|net| net.steady(options)).map(drop).expect_err(model)
}

pub(crate) struct Output {
    pub(crate) status: i32,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

/// Runs the binary in `folder`.
pub(crate) fn run_in(folder: &Path, arguments: &[&str]) -> Output {
    let output = Command::new(env!("CARGO_BIN_EXE_regenet"))
        .args(arguments)
        .env_remove("COLUMNS")
        .current_dir(folder)
        .output()
        .unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Output { status: output.status.code().unwrap(), stdout: text(output.stdout), stderr: text(output.stderr) }
}

/// Runs the binary in the root of the project. The arguments hold no spaces.
pub(crate) fn run(arguments: &str) -> Output {
    run_in(Path::new(env!("CARGO_MANIFEST_DIR")), &arguments.split_whitespace().collect::<Vec<_>>())
}

/// Runs a command on a model given as text.
pub(crate) fn run_on(model: &str, arguments: &str) -> Output {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("model.stpn"), model).unwrap();
    run_in(folder.path(), &arguments.split_whitespace().chain(["model.stpn"]).collect::<Vec<_>>())
}

impl Output {
    #[track_caller]
    pub(crate) fn text(self) -> String {
        assert_eq!(self.status, 0, "{}", self.stderr);
        self.stdout
    }

    #[track_caller]
    pub(crate) fn json(self) -> serde_json::Value {
        serde_json::from_str(&self.text()).unwrap()
    }
}

#[track_caller]
pub(crate) fn snapshot(name: &str, text: &str) {
    insta::with_settings!({ snapshot_path => "../../../snapshots", prepend_module_to_snapshot => false, omit_expression => true }, {
        insta::assert_snapshot!(name, text);
    });
}

/// The error must cover the distance to the truth, which may itself be rounded.
#[track_caller]
pub(crate) fn assert_covers(quantity: &Quantity, truth: f64, context: &str) {
    let distance = (quantity.value() - truth).abs();
    assert!(distance <= quantity.error() + 2e-16 * truth.abs(), "{quantity} is {distance:e} from {truth}: {context}");
}

pub(crate) fn times(texts: &str) -> Scenario {
    Scenario::at(texts.split(' ').map(q))
}

pub(crate) fn simulation(seed: u64, firings: u64) -> Options {
    Options::new().method(Method::Simulation).seed(seed).firings(firings)
}

/// Two and a half half-widths are five standard errors.
#[track_caller]
pub(crate) fn assert_near(estimate: &Quantity, truth: f64, context: &str) {
    assert_eq!(estimate.accuracy(), Accuracy::Statistical);
    assert!((estimate.value() - truth).abs() <= 2.5 * estimate.error(), "{estimate} and {truth}: {context}");
}

pub(crate) fn copy_folder(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for entry in std::fs::read_dir(from).unwrap().map(Result::unwrap) {
        let target = to.join(entry.file_name());
        if entry.path().is_dir() {
            copy_folder(&entry.path(), &target)
        } else {
            _ = std::fs::copy(entry.path(), target).unwrap()
        }
    }
}
