//! Reads any bytes as a model. The content picks the reader, so the seeds decide which one is fuzzed.

#![no_main]

use regenet::{Dialect, Model, ModelFormat, ReadOptions};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let options = match bytes.len() % 3 {
        0 => ReadOptions::new(),
        1 => ReadOptions::new().dialect(Dialect::Prom),
        _ => ReadOptions::new().dialect(Dialect::Pm4py),
    };
    let (model, export) = match Model::from_bytes(bytes, &options)
        .and_then(|model| Ok((model.clone(), model.export(ModelFormat::Stpn)?)))
    {
        Ok(both) => both,
        Err(error) => return drop((error.to_string(), error.position())),
    };
    // What was written must be read again.
    let deep = ReadOptions::new().max_nesting(1000);
    let again = Model::from_bytes(export.text().as_bytes(), &deep).and_then(|model| model.export(ModelFormat::Stpn));
    again.unwrap_or_else(|error| panic!("{error}\n{}", export.text()));
    for export in [ModelFormat::Xpn, ModelFormat::Pnpro].into_iter().filter_map(|format| model.export(format).ok()) {
        let again = Model::from_bytes(export.text().as_bytes(), &deep).and_then(|model| model.build());
        again.unwrap_or_else(|error| panic!("{error}\n{}", export.text()));
    }
});
