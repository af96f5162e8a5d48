//! Reading models from text and files.

mod stpn;

use std::path::Path;
use std::str::FromStr;

use crate::net::{Expr, Model, Name, Net, function_of};
use crate::symbolic::Expolynomial;
use crate::{Error, ErrorKind, Result};

impl Model {
    /// Reads the model language.
    ///
    /// # Errors
    /// At the first mistake in the syntax. Names are checked by [`Model::build`].
    pub fn parse(text: &str) -> Result<Self> {
        Self::parse_named("model", text)
    }

    /// As [`Model::parse`]. Errors cite the text as `origin`.
    pub(crate) fn parse_named(origin: &str, text: &str) -> Result<Self> {
        stpn::model(origin, text)
    }

    /// Reads a model file.
    ///
    /// # Errors
    /// If the file cannot be read, or as [`Model::parse`].
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let name = path.as_ref().display().to_string();
        let bytes =
            std::fs::read(path).map_err(|error| Error::new(ErrorKind::Io, format!("cannot read {name}: {error}")))?;
        let text = String::from_utf8(bytes).map_err(|error| {
            let line =
                1 + error.as_bytes()[..error.utf8_error().valid_up_to()].iter().filter(|byte| **byte == b'\n').count();
            Error::invalid(format!("line {line} of {name} is not UTF-8 text"))
                .with_help("save the file with the encoding UTF-8")
        })?;
        Self::parse_named(&name, &text)
    }
}

impl Net {
    /// Reads the model language and builds the net.
    ///
    /// # Errors
    /// As [`Model::parse`] and [`Model::build`].
    pub fn parse(text: &str) -> Result<Self> {
        Model::parse(text)?.build()
    }
}

impl FromStr for Expr {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        stpn::expression("expression", text)
    }
}

impl Expolynomial {
    /// Reads an expression of the model language, in which `variables` name the variables 0, 1 and so on.
    ///
    /// # Errors
    /// If the text is no expression, or not an expolynomial in these variables.
    pub fn parse(text: &str, variables: &[&str]) -> Result<Self> {
        function_of(&text.parse()?, variables)
    }
}

/// Reads `NAME = EXPR, ...`. Errors cite the text as `origin`.
pub(crate) fn assignments(origin: &str, text: &str) -> Result<Vec<(Name, Expr)>> {
    stpn::assignments(origin, text)
}

/// Reads one expression. Errors cite the text as `origin`.
pub(crate) fn expression(origin: &str, text: &str) -> Result<Expr> {
    stpn::expression(origin, text)
}
