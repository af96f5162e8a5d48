//! What a caller can choose about reading a model.

use crate::number::LiteralLimits;

/// The tool that wrote a PNML file, where the file does not tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// ProM: an exponential delay has its mean, and a uniform one its two ends.
    Prom,
    /// pm4py: an exponential delay has its rate, and a uniform one its start and its width. Transitions do not
    /// race: one is drawn by weight, and then its delay passes.
    Pm4py,
    /// PIPE 4 or older: an inhibitor arc has a weight, which PIPE 5 ignores.
    Pipe4,
}

/// The settings of [`Model::read_with`](crate::Model::read_with).
#[derive(Clone, Debug)]
#[must_use]
pub struct ReadOptions {
    pub(crate) net: Option<String>,
    pub(crate) dialect: Option<Dialect>,
    pub(crate) encoding: Option<String>,
    pub(crate) has_single_server_sources: bool,
    pub(crate) max_file_size: u64,
    pub(crate) max_nesting: usize,
    pub(crate) literals: LiteralLimits,
}

impl Default for ReadOptions {
    fn default() -> Self {
        Self {
            net: None,
            dialect: None,
            encoding: None,
            has_single_server_sources: false,
            max_file_size: 64 << 20,
            max_nesting: 100,
            literals: LiteralLimits::USUAL,
        }
    }
}

impl ReadOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses one net of a file that holds several.
    pub fn net(self, name: &str) -> Self {
        Self { net: Some(name.to_owned()), ..self }
    }

    /// Says which tool wrote a PNML file.
    pub fn dialect(self, dialect: Dialect) -> Self {
        Self { dialect: Some(dialect), ..self }
    }

    /// Names the code page, such as `windows-1253`, of a file that is not Unicode. Otherwise it is guessed, with a note.
    pub fn encoding(self, label: &str) -> Self {
        Self { encoding: Some(label.to_owned()), ..self }
    }

    /// Gives one server to each transition that a file gives infinitely many and no input arc. Otherwise that is an error.
    pub fn single_server_sources(self) -> Self {
        Self { has_single_server_sources: true, ..self }
    }

    /// Sets the most bytes of a file. The default is 64 MiB.
    pub fn max_file_size(self, bytes: u64) -> Self {
        Self { max_file_size: bytes, ..self }
    }

    /// Sets the most digits of a number, whether it is written out or computed. The default is 80,000.
    pub fn max_digits(self, digits: usize) -> Self {
        Self { literals: LiteralLimits { digits, ..self.literals }, ..self }
    }

    /// Sets the greatest size of a decimal exponent. The default is 10,000.
    pub fn max_exponent(self, exponent: usize) -> Self {
        Self { literals: LiteralLimits { exponent, ..self.literals }, ..self }
    }

    /// Sets the deepest nesting of an expression. The default of 100 is safe on a stack of 2 MiB; allow 16 KiB for each
    /// further level.
    pub fn max_nesting(self, levels: usize) -> Self {
        Self { max_nesting: levels, ..self }
    }
}
