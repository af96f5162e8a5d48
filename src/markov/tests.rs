use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;
use crate::number::Rational;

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
        let rates = visit_rates(&rows, &sojourns, &vec![(0, Rational::ONE)], &mut { Budget::UNLIMITED }).unwrap();

        let mut inflow = vec![Rational::ZERO; count];
        for (rate, row) in rates.iter().zip(&rows) {
            row.iter().for_each(|(target, chance)| inflow[*target] += &(rate * chance));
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
    let rates = visit_rates(&rows, &sojourns, &vec![(0, Rational::ONE)], &mut { Budget::UNLIMITED }).unwrap();
    assert_eq!(rates, [(0, 1), (1, 12), (1, 12), (3, 40)].map(|(top, bottom)| Rational::ratio(top, bottom)));
}

#[test]
fn a_loop_is_visited_geometrically_often() {
    let rows = rational_rows(&[&[(0, 2, 3), (1, 1, 3)], &[]]);
    let visits = expected_visits(rows.clone(), vec![(0, Rational::ONE)], &mut { Budget::UNLIMITED });
    assert_eq!(visits, Some(vec![3.into(), 1.into()]));
    assert_eq!(expected_visits(rows, vec![(0, Rational::ONE)], &mut Budget(1)), None);
}

#[test]
fn tiny_probabilities_keep_their_relative_accuracy() {
    let rows = vec![vec![(0, 1.0), (1, 1e-200)], vec![(0, 1.0)]];
    let rates = visit_rates(&rows, &[1.0, 1.0], &vec![(0, 1.0)], &mut { Budget::UNLIMITED }).unwrap();
    assert!((rates[1] / 1e-200 - 1.0f64).abs() < 1e-15);
}
