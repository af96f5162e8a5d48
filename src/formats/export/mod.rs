//! Writing a model for another tool, if it fits, with the same meaning.

mod equivalence;
mod oris;
mod pnpro;
mod servers;
mod xml;

use super::names::Alphabet;
use super::stpn;
use crate::Result;
use crate::net::Model;

/// A format in which a model can be written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ModelFormat {
    /// The model language, `.stpn`.
    Stpn,
    /// ORIS's `.xpn`.
    Xpn,
    /// GreatSPN's `.PNPRO`.
    Pnpro,
}

/// A model as the text of a file.
#[derive(Clone, Debug)]
pub struct Export {
    text: String,
    notes: Vec<String>,
}

impl Export {
    /// The content of the file.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// What was renamed, fixed at its present value, or rounded.
    pub fn notes(&self) -> impl ExactSizeIterator<Item = &str> {
        self.notes.iter().map(String::as_str)
    }
}

impl Model {
    /// Writes the model so that reading it back gives the same results.
    ///
    /// ```
    /// use regenet::{Delay, Model, ModelFormat, Transition};
    ///
    /// let model = Model::new().place("up", 1).transition(Transition::new("fail", Delay::exp(2)).input("up", 1));
    /// assert_eq!(model.export(ModelFormat::Stpn)?.text(), "place up = 1\n\ntransition fail: up -> ~ exp(2)\n");
    /// # Ok::<(), regenet::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`Model::build`], or if the format cannot express something in the model.
    pub fn export(&self, format: ModelFormat) -> Result<Export> {
        _ = self.build()?;
        let alphabet = match format {
            ModelFormat::Stpn => Alphabet::STPN,
            ModelFormat::Xpn => oris::ALPHABET,
            ModelFormat::Pnpro => pnpro::ALPHABET,
        };
        let (model, mut notes) = self.with_legal_names(alphabet);
        let text = match format {
            ModelFormat::Stpn => stpn::write(&model),
            ModelFormat::Xpn => oris::write(model, &mut notes)?,
            ModelFormat::Pnpro => pnpro::write(model, &mut notes)?,
        };
        Ok(Export { text, notes })
    }
}
