//! Writing a model for another tool, if it fits, with the same meaning.

mod equivalence;
mod integers;
mod measures;
mod oris;
mod pnpro;
mod servers;
mod xml;

use indexmap::IndexSet;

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

    /// What was renamed, fixed at its present value, rounded or left out.
    pub fn notes(&self) -> impl ExactSizeIterator<Item = &str> {
        self.notes.iter().map(String::as_str)
    }
}

impl Model {
    /// Writes the model so that reading it back gives the same results, apart from what [`Export::notes`] says.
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
        let (unfolded, mut notes) = (self.unfolded()?, Vec::new());
        let keeps_families =
            format == ModelFormat::Stpn && unfolded.replacements.is_empty() && unfolded.has_legal_names();
        let mut model = if keeps_families { unfolded } else { unfolded.written_out()?.0 };
        let deciding = IndexSet::<_>::from_iter(model.deciding.iter().map(|own| format!("`{}`", own.0)));
        notes.extend((!deciding.is_empty()).then(|| {
            format!("the nodes are written out for the present value of {}", Vec::from_iter(deciding).join(", "))
        }));
        if !keeps_families {
            let (legal, renamed) = model.with_legal_names(match format {
                ModelFormat::Stpn => Alphabet { has_members: true, ..Alphabet::STPN },
                ModelFormat::Xpn => oris::ALPHABET,
                ModelFormat::Pnpro => pnpro::ALPHABET,
            });
            model = legal;
            notes.extend(renamed);
        }
        let text = match format {
            // A file without any text would not be read again.
            ModelFormat::Stpn => Some(stpn::write(&model))
                .filter(|text| !text.trim().is_empty())
                .unwrap_or_else(|| "# The model is empty.\n".to_owned()),
            ModelFormat::Xpn => oris::write(model, &mut notes)?,
            ModelFormat::Pnpro => pnpro::write(model, &mut notes)?,
        };
        Ok(Export { text, notes })
    }
}
