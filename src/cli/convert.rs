//! `convert`: from any format that can be read to one that can be written.

use std::path::PathBuf;

use clap::Args;

use super::output::{note, print, write_file};
use super::source::SourceArguments;
use crate::{Error, ModelFormat, Result};

#[derive(Args)]
pub(super) struct ConvertArguments {
    #[command(flatten)]
    pub(super) source: SourceArguments,
    /// The file to write: .stpn, .xpn for ORIS, .PNPRO for GreatSPN, or .dot for a drawing; `-` prints .stpn
    out: PathBuf,
}

impl ConvertArguments {
    pub(super) fn run(&self) -> Result<()> {
        let (is_printed, shown) = (self.out.as_os_str() == "-", self.out.display());
        let format = match self.out.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
            _ if is_printed => Some(ModelFormat::Stpn),
            "stpn" => Some(ModelFormat::Stpn),
            "xpn" => Some(ModelFormat::Xpn),
            "pnpro" => Some(ModelFormat::Pnpro),
            "dot" | "gv" => None,
            _ => {
                return Err(Error::invalid(format!("the extension of {shown} is no format that can be written"))
                    .with_help("those are .stpn, .xpn, .PNPRO and .dot"));
            }
        };
        if self.out.canonicalize().is_ok_and(|out| self.source.model.canonicalize().is_ok_and(|model| model == out)) {
            return Err(Error::invalid(format!("{shown} is the model itself, whose comments or layout would be lost"))
                .with_help("write to another file"));
        }
        let model = self.source.adapt(self.source.read()?.1)?;
        model.build()?.notes().for_each(note);
        let text = match format {
            Some(format) => model.export(format).map(|export| {
                export.notes().for_each(note);
                export.text().to_owned()
            })?,
            None => model.to_dot()?,
        };
        if is_printed { print(&text) } else { write_file(&self.out, &text) }
    }
}
