//! Builds a queue in Rust, without the model language, and solves it for several sizes of its buffer.

use regenet::{Delay, Expr, Model, Options, Rational, Result, Transition};

fn queue(room: i32) -> Result<Model> {
    let arrive =
        Transition::new("arrive", Delay::exp("load")).output("jobs", 1).guard(Expr::from("jobs").less_than(room));
    let serve = Transition::new("serve", Delay::uniform(0, 2)).input("jobs", 1);
    Ok(Model::new()
        .parameter("load", Rational::new(4, 5)?)
        .place("jobs", 0)
        .transition(arrive)
        .transition(serve)
        .measure("loss", Expr::call("P", [Expr::from("jobs").equals(room)])))
}

#[test]
fn main() -> Result<()> {
    for room in [1, 2, 50] {
        let steady = queue(room)?.build()?.steady(&Options::new())?;
        let loss = steady.measure("loss")?;
        println!("room for {room}: the loss is {loss}, which is {}", loss.accuracy());
    }
    Ok(())
}

/// Erlang's loss formula holds for any service time of mean 1.
#[test]
fn one_place_loses_what_erlang_says() -> Result<()> {
    assert_eq!(queue(1)?.build()?.steady(&Options::new())?.measure("loss")?.to_string(), "4/9");
    Ok(())
}
