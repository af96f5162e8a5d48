//! A formula in the parameters, and a snapshot test of it. Run the test with `cargo test --example snapshot`.

use regenet::symbolic::Expression;
use regenet::{Model, Options, Result};

const MODEL: &str = "
    param lambda = 1/100
    param d = 8
    place up = 1
    transition fail: up -> ~ exp(lambda)
    transition repair: -> up ~ uniform(d / 2, d) if up == 0
    measure availability = P(up)
";

fn availability() -> Result<Expression> {
    let net = Model::parse(MODEL)?.build_symbolic(&["lambda", "d"])?;
    net.symbolic_steady(&Options::new())?.measure("availability").cloned()
}

#[test]
fn main() -> Result<()> {
    let formula = availability()?;
    println!("{formula}\n{}", formula.to_latex());
    println!("{}", formula.evaluate(&[("lambda", "1/1000".parse()?), ("d", 2.into())])?.to_decimal(40));
    Ok(())
}

#[test]
fn the_formula_is_unchanged() {
    insta::assert_snapshot!(availability().unwrap(), @"4/(3*d*lambda + 4)");
}
