//! The solvers of chains, against closed forms and against each other.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::ErrorKind;
use crate::budget::{Budget, Cancellation};
use crate::markov::linear::runs;
use crate::markov::uniformization::{self, SeriesLimits, Weights};
use crate::markov::{
    Dense, ExplicitChain, GaussSeidel, LongRun, LongRunProblem, Operations, Partition, Patience, Powers, Row, Squaring,
    expected_visits, long_run_by_aggregation, long_run_by_iteration, require_balance, vectors, visit_rates,
};
use crate::number::{Rational, WideFloat};

fn rational_rows(rows: &[&[(usize, i64, i64)]]) -> Vec<Row<Rational>> {
    rows.iter()
        .map(|row| row.iter().map(|&(target, top, bottom)| (target, Rational::ratio(top, bottom))).collect())
        .collect()
}

#[test]
fn visit_rates_balance_on_random_chains() {
    for seed in 0..100 {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let count = rng.random_range(1..12);
        let rows: Vec<Row<Rational>> = (0..count)
            .map(|state| {
                let targets = [(state + 1) % count, rng.random_range(0..count), rng.random_range(0..count)];
                targets.into_iter().zip([1, 2, 4]).map(|(target, share)| (target, Rational::ratio(share, 7))).collect()
            })
            .collect();
        let sojourns: Vec<Rational> = (1..=count).map(Rational::from).collect();
        let rates = visit_rates(&rows, &sojourns, &vec![(0, Rational::ONE)], &mut { Operations::UNLIMITED }).unwrap();

        let mut inflow = vec![Rational::ZERO; count];
        for (rate, row) in rates.iter().zip(&rows) {
            row.iter().for_each(|(target, probability)| inflow[*target] += &(rate * probability));
        }
        assert_eq!(inflow, rates, "seed {seed}");
        assert_eq!(rates.iter().zip(&sojourns).map(|(rate, time)| rate * time).sum::<Rational>(), Rational::ONE);
    }
}

#[test]
fn each_closed_class_gets_its_chance_and_its_own_clock() {
    // From 0: back with 1/2, to the cycle {1, 2} with 1/8, and to 3 with 3/8.
    let rows = rational_rows(&[&[(0, 1, 2), (1, 1, 8), (3, 3, 8)], &[(2, 1, 1)], &[(1, 1, 1)], &[(3, 1, 1)]]);
    let sojourns = [5, 1, 2, 10].map(Rational::from);
    let rates = visit_rates(&rows, &sojourns, &vec![(0, Rational::ONE)], &mut { Operations::UNLIMITED }).unwrap();
    assert_eq!(rates, [(0, 1), (1, 12), (1, 12), (3, 40)].map(|(top, bottom)| Rational::ratio(top, bottom)));
}

#[test]
fn a_loop_is_visited_geometrically_often() {
    let rows = rational_rows(&[&[(0, 2, 3), (1, 1, 3)], &[]]);
    let visits = expected_visits(rows.clone(), vec![(0, Rational::ONE)], &mut { Operations::UNLIMITED });
    assert_eq!(visits, Some(vec![3.into(), 1.into()]));
    assert_eq!(expected_visits(rows, vec![(0, Rational::ONE)], &mut Operations::new(1)), None);
}

#[test]
fn tiny_probabilities_keep_their_relative_accuracy() {
    let rows = vec![vec![(0, 1.0), (1, 1e-200)], vec![(0, 1.0)]];
    let rates = visit_rates(&rows, &[1.0, 1.0], &vec![(0, 1.0)], &mut { Operations::UNLIMITED }).unwrap();
    assert!((rates[1] / 1e-200 - 1.0f64).abs() < 1e-15);
}

/// Rows without a diagonal, with `kinds` different rates. Half of the targets are near, and some states have none.
fn random_rows(size: usize, kinds: u32, rng: &mut Xoshiro256PlusPlus) -> Vec<Row<f64>> {
    let mut row = |from: usize| {
        let count = rng.random_range(0..5);
        let entry = |_| {
            let reach = if rng.random() { 6 } else { size };
            ((from + rng.random_range(0..reach)) % size, f64::from(rng.random_range(1..=kinds)) / 7.0)
        };
        (0..count).map(entry).filter(|entry| entry.0 != from).collect()
    };
    (0..size).map(&mut row).collect()
}

#[track_caller]
fn assert_close(computed: &[f64], expected: &[f64]) {
    assert_eq!(computed.len(), expected.len());
    for (index, (a, b)) in computed.iter().zip(expected).enumerate() {
        assert!((a - b).abs() <= 1e-13 * b.abs(), "{a} and {b} at {index} of {}", expected.len());
    }
}

#[test]
fn a_sweep_passes_the_flows_on_state_by_state() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    for (size, kinds) in [(1, 1), (2, 3), (7, 3), (64, 3), (1001, 3), (1001, 10_000)] {
        let rows = random_rows(size, kinds, &mut rng);
        let mut flows: Vec<f64> = (0..size).map(|_| rng.random()).collect();
        let (mut expected, mut sojourns, mut times) = (flows.clone(), Vec::new(), vec![0.0; size]);
        for (from, row) in rows.iter().enumerate() {
            let total: f64 = row.iter().map(|entry| entry.1).sum();
            let time = if row.is_empty() { expected[from] } else { std::mem::take(&mut expected[from]) / total };
            row.iter().for_each(|(to, rate)| expected[*to] += time * rate);
            sojourns.push(time);
        }
        GaussSeidel::sequential(size, |state| rows[state].iter().copied()).apply(&mut flows, Some(&mut times));
        assert_close(&flows, &expected);
        assert_close(&times, &sojourns);
    }
}

#[test]
fn a_sweep_in_two_parts_balances_each_state() {
    let (size, mut rng) = (60_001, Xoshiro256PlusPlus::seed_from_u64(1));
    let rows = random_rows(size, 5, &mut rng);
    let (mut flows, mut times) = (vec![1.0; size], vec![0.0; size]);
    GaussSeidel::parallel(size, |state| rows[state].iter().copied()).apply(&mut flows, Some(&mut times));
    // What a state had and got is what it has and gave.
    let mut income = vec![1.0; size];
    for (from, row) in rows.iter().enumerate() {
        for (to, rate) in row {
            income[*to] += times[from] * rate;
            flows[from] += times[from] * rate;
        }
        assert!(row.is_empty() || times[from] * row.iter().map(|entry| entry.1).sum::<f64>() > 1.0 - 1e-13);
    }
    assert_close(&flows, &income);
}

#[test]
fn a_series_of_powers_is_the_same_in_both_forms() {
    let (size, mut rng) = (9001, Xoshiro256PlusPlus::seed_from_u64(2));
    let band = |from: usize| {
        let entries =
            [(from, 0.5), (from + 1, 0.25), (from + 1, 0.25), (from + 100, (from / 50) as f64), (from ^ 64, 2.0)];
        entries.into_iter().filter(|entry| entry.0 < size).collect()
    };
    let banded: Vec<Row<f64>> = (0..size).map(band).collect();
    for (rows, has_runs) in [(banded, true), (random_rows(size, 3, &mut rng), false)] {
        let row = |state: usize| rows[state].iter().copied();
        assert_eq!(runs::DiagonalRuns::new(size, row).is_some(), has_runs);
        let (vector, weights): (Vec<f64>, _) = ((0..size).map(|_| rng.random()).collect(), [0.5, 0.0, 2.0, 0.125]);
        let (mut power, mut expected) = (vector.clone(), vec![0.0; size]);
        for weight in weights {
            let mut next = vec![0.0; size];
            for (from, value) in power.iter().enumerate() {
                expected[from] += weight * value;
                row(from).for_each(|(to, entry)| next[to] += value * entry);
            }
            power = next;
        }
        assert_close(&Powers::new(size, row).series(&vector, &weights, &Budget::default()).unwrap(), &expected);
    }
}

/// A ring with chords whose rates span `orders` orders of magnitude.
fn stiff_ring(size: usize, orders: f64, rng: &mut Xoshiro256PlusPlus) -> Vec<Row<f64>> {
    let mut row = |from: usize| {
        let targets = [(from + 1) % size, (from + size - 1) % size, (from + rng.random_range(0..9)) % size];
        targets.map(|to| (to, 10f64.powf(orders * rng.random_range(-0.5..0.5)))).to_vec()
    };
    (0..size).map(&mut row).collect()
}

#[test]
fn iterations_keep_their_errors_or_refuse() {
    let mut answers = [0; 2];
    for seed in 0..48 {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let rows = stiff_ring(rng.random_range(30..400), [1.0, 4.0, 12.0][seed as usize % 3], &mut rng);
        let (ones, initial) = (vec![1.0; rows.len()], vec![(0, 1.0)]);
        let truth = visit_rates(&rows, &ones, &initial, &mut { Operations::UNLIMITED }).unwrap();
        let (chain, partition) = (ExplicitChain::new(&rows), Partition::of_rows(&rows));
        let (budget, iterations) = (&Budget::default(), None);
        let tolerance = [1e-10, 1e-3][seed as usize % 2];
        let problem =
            LongRunProblem { partition: &partition, initial: &initial, tolerance, aim: tolerance, budget, iterations };
        let found =
            [long_run_by_iteration(&chain, problem, Patience::Little), long_run_by_aggregation(&chain, problem)];
        for (count, LongRun { occupancy: [times, _], error, relative_error }) in
            answers.iter_mut().zip(found).filter_map(|(count, own)| Some((count, own.unwrap()?)))
        {
            assert!(vectors::distance(&times, &truth) / 2.0 <= error + 1e-14, "seed {seed}");
            assert!(
                times.iter().zip(&truth).all(|(a, b)| (a - b).abs() <= (relative_error + 1e-13) * b + LongRun::LEAST),
                "seed {seed}"
            );
            *count += 1;
        }
    }
    assert!(answers[0] >= 20 && answers[1] >= 46, "{answers:?}");
}

#[test]
fn a_solution_that_breaks_its_invariants_is_refused() {
    let check = |mass: f64, back: f64| require_balance(2, mass, [(0, 1, 0.5), (1, 0, back)].into_iter(), 0.0, 1e-12);
    assert!(check(1.0, 0.5).is_ok());
    assert!(check(1.0 - 1e-9, 0.5).is_err() && check(1.0, 0.5 + 1e-9).is_err() && check(f64::NAN, 0.5).is_err());
}

/// A running budget that is cancelled as soon as three iterations have been reported, and its switch.
fn cancellable_budget() -> (Budget, Cancellation) {
    let (mut budget, switch) = (Budget::default(), Cancellation::new());
    let observed = switch.clone();
    budget.cancellation = Some(switch.clone());
    budget.observer = Some(Arc::new(move |_, count| {
        if count >= 3 {
            observed.cancel()
        }
    }));
    (budget.started(), switch)
}

#[test]
fn iterations_stop_at_the_step_in_which_they_are_cancelled() {
    let rows = stiff_ring(400, 4.0, &mut Xoshiro256PlusPlus::seed_from_u64(0));
    let (chain, partition, initial) = (ExplicitChain::new(&rows), &Partition::of_rows(&rows), &vec![(0, 1.0)]);
    for by_aggregation in [false, true] {
        let (budget, iterations) = (&cancellable_budget().0, AtomicUsize::new(0));
        let problem =
            LongRunProblem { partition, initial, tolerance: 1e-10, aim: 1e-10, budget, iterations: Some(&iterations) };
        let found = if by_aggregation {
            long_run_by_aggregation(&chain, problem)
        } else {
            long_run_by_iteration(&chain, problem, Patience::Full)
        };
        assert_eq!(found.err().map(|error| error.kind()), Some(ErrorKind::Interrupted));
        // Aggregation has two iterations, and each learns of the cancellation at its next cycle.
        assert!(iterations.into_inner() <= 3 + usize::from(by_aggregation));
    }
}

#[test]
fn direct_solvers_stop_once_they_are_cancelled() {
    let (budget, switch) = &cancellable_budget();
    let (size, half, rate) = (40, WideFloat::from(0.5), &Rational::ONE);
    let steps: &Vec<Row<WideFloat>> = &(0..size).map(|state| vec![(state, half), ((state + 1) % size, half)]).collect();
    let (one, start) = (WideFloat::from(1.0), vec![(0, WideFloat::from(1.0))]);
    let weights = Weights::of_mixture(&[(one, WideFloat::from(100.0))], &one, usize::MAX, -100.0, 53);
    let limits = SeriesLimits { cut: -100.0, bits: 53.0, work: usize::MAX, budget };
    let have_stopped = || {
        let squaring = Squaring { steps, rate, cut: -100.0, bits: 53, budget };
        [
            visit_rates(steps, &vec![one; size], &start, &mut Operations::UNLIMITED.within(budget)).is_none(),
            squaring.solve(&Dense::identity(size), &Dense::zero(size, 0), &[one]).is_err(),
            uniformization::passages(steps, &[0], &weights, limits, |_, _| false).is_err(),
        ]
    };
    assert_eq!(have_stopped(), [false; 3]);
    switch.cancel();
    assert_eq!(have_stopped(), [true; 3]);
}
