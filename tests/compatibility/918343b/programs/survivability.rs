//! A survivability study: a plant has run for long, and then a shock breaks whichever pump is running.
//! A repair that was under way goes on, with the time that it has left in equilibrium.

use regenet::{Expr, Net, Options, Rational, Result, Scenario, Transient};

/// From the shock to the first delivery after it.
fn recovery(plant: &Net, times: Scenario) -> Result<Transient> {
    let shocked = times.from_equilibrium().shock("running", 0).shock("broken", Expr::from("broken") + "running");
    plant.transient(&shocked.stop_when("running"), &Options::new())
}

#[test]
fn main() -> Result<()> {
    let plant = Net::parse(include_str!("models/plant.stpn"))?;
    println!("before the shock: {}", plant.steady(&Options::new())?.measure("delivering")?.to_decimal(10));
    let study = recovery(&plant, Scenario::until(8, Rational::new(1, 2)?)?)?;
    println!("hours  recovered");
    for (time, chance) in study.times().iter().zip(study.measure("delivering")?) {
        println!("{:5}  {:.8} ± {:.0e}", time.to_f64(), chance.value(), chance.error());
    }
    Ok(())
}

/// Nothing takes longer than one repair and one switch-over.
#[test]
fn recovery_is_certain_after_seven_and_a_half_hours() -> Result<()> {
    let study = recovery(&Net::parse(include_str!("models/plant.stpn"))?, Scenario::at([0, 8]))?;
    let values: Vec<f64> = study.measure("delivering")?.iter().map(|chance| chance.value()).collect();
    assert!(values[0].abs() < 1e-9 && (values[1] - 1.0).abs() < 1e-9, "{values:?}");
    Ok(())
}
