//! Expolynomials over zones, without a net: two people come at random times, and each waits for a quarter of an hour.

use regenet::symbolic::{Density, Expolynomial, Piecewise, Variable, Zone};
use regenet::{Rational, Result};

/// The joint density of two arrivals within one hour, and the event that they meet.
fn meeting(density: &str) -> Result<(Density, Zone)> {
    let (x, y, patience) = (Variable::new(0), Variable::new(1), Rational::new(1, 4)?);
    let hour = Zone::new(2).at_least(x, 0)?.at_most(x, 1)?.at_least(y, 0)?.at_most(y, 1)?;
    let function = Piecewise::new(hour, Expolynomial::parse(density, &["x", "y"])?)?;
    let close = Zone::new(2).difference_at_most(x, y, patience.clone())?.difference_at_most(y, x, patience)?;
    Ok((Density::new(&["x", "y"], function)?, close))
}

#[test]
fn main() -> Result<()> {
    // The first tends to be late, and the second early.
    let (arrivals, close) = meeting("2*x * exp(-y)/(1 - exp(-1))")?;
    let chance = arrivals.probability(&close)?;
    println!("they meet with probability {chance} = {}", chance.to_decimal(20));
    println!("if they do, the first has come at\n{}", arrivals.given(&close)?.marginal(&["x"])?);
    Ok(())
}

/// The square without two triangles with legs of 3/4.
#[test]
fn uniform_arrivals_meet_seven_times_in_sixteen() -> Result<()> {
    let (arrivals, close) = meeting("1")?;
    assert_eq!(arrivals.probability(&close)?.to_string(), "7/16");
    Ok(())
}
