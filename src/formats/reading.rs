//! Reading a model from text or from a file, whose content tells its format.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use super::{ReadOptions, import, stpn, text};
use crate::net::{DigitLimit, Expr, Model, Net, expolynomial_of};
use crate::symbolic::Expolynomial;
use crate::{Error, ErrorKind, Result};

/// The text of a model, and for GreatSPN's `.net` that of the `.def` beside it.
pub(crate) struct ModelFiles {
    origin: String,
    pub(crate) text: String,
    pub(crate) definitions: Option<String>,
    notes: Vec<String>,
}

fn content(text: &str) -> &str {
    text.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}')
}

/// The file with the same stem and this extension, in either letter case.
fn sibling(path: &Path, extension: &str) -> Option<PathBuf> {
    let candidates = [extension.to_owned(), extension.to_uppercase()].map(|extension| path.with_extension(extension));
    candidates.into_iter().find(|other| other != path && other.is_file())
}

impl ModelFiles {
    fn decode(origin: String, bytes: &[u8], options: &ReadOptions) -> Result<Self> {
        if bytes.len() as u64 > options.max_file_size {
            return Err(Error::limit(format!("{origin} has more than {} bytes", options.max_file_size))
                .with_help("if it is a model, raise `ReadOptions::max_file_size`"));
        }
        let (text, note) = text::decode(&origin, bytes, options.encoding.as_deref())?;
        Ok(Self { origin, text, definitions: None, notes: note.into_iter().collect() })
    }

    fn one(path: &Path, options: &ReadOptions) -> Result<Self> {
        let (origin, mut bytes) = (path.display().to_string(), Vec::new());
        let read = File::open(path)
            .and_then(|file| file.take(options.max_file_size.saturating_add(1)).read_to_end(&mut bytes));
        read.map_err(|error| Error::new(ErrorKind::Io, format!("cannot read {origin}: {error}")))?;
        Self::decode(origin, &bytes, options)
    }

    pub(crate) fn read(path: &Path, options: &ReadOptions) -> Result<Self> {
        let given = Self::one(path, options)?;
        let other = |extension| sibling(path, extension).map(|other| Self::one(&other, options)).transpose();
        let (net, definitions) = match content(&given.text) {
            start if start.starts_with("|0|") => (given, other("def")?),
            start if start.starts_with('|') => {
                let missing =
                    || Error::invalid(format!("{} is GreatSPN's .def, but no .net lies beside it", given.origin));
                (other("net")?.ok_or_else(missing)?, Some(given))
            }
            _ => (given, None),
        };
        Ok(Self { definitions: definitions.map(|file| file.text), ..net })
    }

    pub(crate) fn model(&self, options: &ReadOptions) -> Result<Model> {
        let mut model = match content(&self.text) {
            "" => Err(Error::invalid(format!("{} is empty", self.origin))),
            start if start.starts_with('<') => import::xml(&self.origin, start, options),
            start if start.starts_with("|0|") => {
                import::greatspn_net(&self.origin, start, self.definitions.as_deref().map(content), options)
            }
            _ => import::require_one_net(options).and_then(|()| stpn::model(&self.origin, &self.text, options)),
        }
        .map_err(|error| match &self.notes[..] {
            [note] if error.help().is_none() => error.with_help(note),
            _ => error,
        })?;
        model.notes.splice(..0, self.notes.iter().cloned());
        Ok(Model { digit_limit: DigitLimit(options.literals.digits), ..model })
    }
}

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
        stpn::model(origin, text, &ReadOptions::new())
    }

    /// Reads a `.stpn` file, or a file of ORIS, GreatSPN, TimeNET, PIPE, Storm, ProM or pm4py, in any usual encoding.
    /// [`Net::notes`] tells what was renamed or assumed.
    ///
    /// # Errors
    /// If the file cannot be read, has a mistake, or holds something whose meaning cannot be kept.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::read_with(path, &ReadOptions::new())
    }

    /// As [`Model::read`], with other settings.
    ///
    /// # Errors
    /// As [`Model::read`].
    pub fn read_with(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self> {
        ModelFiles::read(path.as_ref(), options)?.model(options)
    }

    /// As [`Model::read_with`], for the content of a file. GreatSPN's `.net` may be followed by its `.def`.
    ///
    /// ```
    /// use regenet::{Model, ReadOptions};
    ///
    /// let file = r#"<project><gspn name="lamp"><nodes>
    ///     <place name="lit" marking="1"/> <transition name="burn" type="GEN" delay="Uniform[1, 3]"/>
    ///     </nodes><edges><arc tail="lit" head="burn" kind="INPUT"/></edges></gspn></project>"#;
    /// let net = Model::from_bytes(file.as_bytes(), &ReadOptions::new())?.build()?;
    /// assert_eq!(net.initial_marking().to_string(), "{lit}");
    /// # Ok::<(), regenet::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`Model::read`].
    pub fn from_bytes(bytes: &[u8], options: &ReadOptions) -> Result<Self> {
        ModelFiles::decode("model".to_owned(), bytes, options)?.model(options)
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
        expolynomial_of(&text.parse()?, variables)
    }
}
