//! The solvers over time on a Poisson process of rate 1, and their response to a cancellation.

use num_complex::Complex64;

use super::euler::{Inversion, Line, TermGroups};
use super::inversion::{self, Moment};
use super::renewal::legendre::Series;
use super::renewal::{Kernel, Measures, RenewalEquation, RenewalSolution, reach};
use super::{Delayed, Norm, Smooth, Table};
use crate::budget::{Budget, Cancellation};
use crate::number::{Approximate, BigComplex, Rational, Scalar};
use crate::{ErrorKind, Result};

/// The solver must find `expected` without limits, and fail under a budget that has been cancelled.
#[track_caller]
fn assert_solves_or_stops(expected: f64, solve: impl Fn(&Budget) -> Result<f64>) {
    let found = solve(&Budget::default()).unwrap();
    assert!((found - expected).abs() < 1e-9, "{found} is not {expected}");
    let (mut budget, switch) = (Budget::default(), Cancellation::new());
    switch.cancel();
    budget.cancellation = Some(switch);
    assert_eq!(solve(&budget.started()).unwrap_err().kind(), ErrorKind::Interrupted);
}

#[test]
fn the_renewal_solver_finds_the_probability_of_an_even_count() {
    let horizon = &Rational::ONE;
    let decay = |column: usize, norm: Norm| {
        let sample = move |times: &Series| vec![(column, times.map(|time| (-time).exp()))];
        let smooth = |_: &Rational| Smooth { time_scale: 1.0, roughness: 1.0, sample };
        let densities = Table::fit(vec![Rational::ZERO], &reach(horizon), norm, smooth).unwrap();
        Measures { densities, impulses: Vec::new() }
    };
    assert_solves_or_stops((1.0 + (-2.0f64).exp()) / 2.0, |budget| {
        let kernel = |state: usize| Kernel { next: decay(1 - state, Norm::Mass), rewards: decay(state, Norm::Height) };
        let equation = RenewalEquation {
            kernels: vec![kernel(0), kernel(1)],
            start: vec![(0, 1.0)],
            rewards: 2,
            horizon,
            is_cumulative: false,
            tolerance: 1e-11,
            max_error: 1e-10,
            max_cells: 1000,
            roughness: 1.0,
            budget,
        };
        Ok(RenewalSolution::new(equation)?.read(&[Rational::ONE], &Budget::default())?[0].values[0])
    });
}

#[test]
fn the_filtered_series_finds_the_probability_of_no_event() {
    assert_solves_or_stops((-1.0f64).exp(), |budget| {
        let times = [Moment { time: 1.0, may_jump: false, scale: 1.0 }];
        let transform = |s: Complex64| Ok(vec![(s + 1.0).inv()]);
        Ok(inversion::invert(transform, &times, &[1.0], 1e-10, 64..=4096, budget)?[0][0].0)
    });
}

#[test]
fn euler_summation_finds_the_probability_of_no_event() {
    assert_solves_or_stops((-1.0f64).exp(), |budget| {
        let terms = &TermGroups::new(&[Rational::ONE], &[0], &Rational::ONE);
        let inversion = Inversion { terms, bits: 50, growth: 0.0, fastest: 1.0, frequency: &|_| 0.0 };
        let at = |s: &BigComplex| vec![Delayed::from(BigComplex::one().over(&s.plus(&BigComplex::one())))];
        Ok(inversion.run(1, budget, |line: &Line| Ok(line.points.iter().map(at).collect()))?[0][0].0.to_f64())
    });
}
