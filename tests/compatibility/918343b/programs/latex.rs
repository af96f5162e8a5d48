//! Prints a LaTeX document with closed forms: one in the parameters, and one over time.

use regenet::{Model, Options, Result, Scenario};

fn document() -> Result<String> {
    let model = Model::parse(include_str!("models/queue.stpn"))?;
    let long_run = model.build_symbolic(&["lambda", "d"])?.symbolic_steady(&Options::new())?;
    let early = model.build()?.closed_form(&Scenario::at([2]), &Options::new())?;
    Ok(format!(
        "\\documentclass{{article}}\n\\usepackage{{amsmath}}\n\\begin{{document}}\n\
         In the long run, the server is idle with probability\n\\[ {} \\]\n\
         and at first, with $\\lambda = 1/2$ and $d = 1$, with probability\n\\[ {} \\]\n\\end{{document}}",
        long_run.measure("idle")?.to_latex(),
        early.closed_form("idle")?.to_latex(),
    ))
}

#[test]
fn main() -> Result<()> {
    document().map(|text| println!("{text}"))
}

#[test]
fn the_long_run_is_that_of_bobbio_and_telek() -> Result<()> {
    assert!(document()?.contains(r"\frac{1}{2 \, d \, \lambda \, e^{d \, \lambda} + 1}"), "{}", document()?);
    Ok(())
}
