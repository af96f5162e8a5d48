//! The laws of the symbolic algebra on seeded random inputs, and some values that are known.

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;
use crate::number::{Exact, Rational};

const X: Variable = Variable::new(0);
const Y: Variable = Variable::new(1);

fn seeds(count: u64) -> impl Iterator<Item = (u64, Xoshiro256PlusPlus)> {
    (0..count).map(|seed| (seed, Xoshiro256PlusPlus::seed_from_u64(seed)))
}

fn small(rng: &mut Xoshiro256PlusPlus, reach: i64) -> Rational {
    Rational::ratio(rng.random_range(-reach..=reach), rng.random_range(1..=3))
}

fn random_function(rng: &mut Xoshiro256PlusPlus, dimension: u32) -> Expolynomial {
    let mut sum = Expolynomial::default();
    for _ in 0..rng.random_range(1..4) {
        let mut term = Expolynomial::from(small(rng, 5));
        for variable in (0..dimension).map(|index| Expolynomial::variable(Variable::new(index))) {
            term = term * variable.pow(rng.random_range(0..3));
            if rng.random_bool(0.3) {
                term = term * (variable * Expolynomial::from(small(rng, 2))).exp().unwrap();
            }
        }
        if rng.random_bool(0.2) {
            term = term * Expolynomial::from(Exact::from(1) / (Exact::from(2) + Exact::exp(small(rng, 1))));
        }
        sum = sum + term;
    }
    sum
}

fn random_constraints(rng: &mut Xoshiro256PlusPlus, dimension: u32) -> Vec<(Variable, Variable, Rational)> {
    let mut constraints = Vec::new();
    for variable in (0..dimension).map(Variable::new) {
        constraints.push((variable, Variable::ORIGIN, small(rng, 2).abs() + Rational::ONE));
        constraints.push((Variable::ORIGIN, variable, small(rng, 2).abs()));
    }
    for _ in 0..dimension {
        let [i, j] = [(); 2].map(|()| Variable::new(rng.random_range(0..dimension)));
        constraints.push((i, j, small(rng, 2) + Rational::ratio(1, 2)));
    }
    constraints
}

fn zone_of(dimension: u32, constraints: &[(Variable, Variable, Rational)]) -> Zone {
    let add = |zone: Zone, (i, j, bound): &(Variable, Variable, Rational)| {
        zone.difference_at_most(*i, *j, bound.clone()).unwrap()
    };
    constraints.iter().fold(Zone::new(dimension as usize), add)
}

fn random_zone(rng: &mut Xoshiro256PlusPlus, dimension: u32) -> Zone {
    zone_of(dimension, &random_constraints(rng, dimension))
}

fn random_piecewise(rng: &mut Xoshiro256PlusPlus, dimension: u32) -> Piecewise {
    let terms = [(); 3].map(|()| Piecewise::new(random_zone(rng, dimension), random_function(rng, dimension)).unwrap());
    terms.into_iter().reduce(|sum, term| sum.plus(&term).unwrap()).unwrap()
}

fn parse(text: &str) -> Expolynomial {
    Expolynomial::parse(text, &["x", "y"]).unwrap()
}

#[test]
fn an_antiderivative_differentiates_back() {
    for (seed, mut rng) in seeds(300) {
        let function = random_function(&mut rng, 3);
        let variable = Variable::new(rng.random_range(0..3));
        assert_eq!(function.antiderivative(variable).derivative(variable), function, "seed {seed}");
    }
}

#[test]
fn evaluation_respects_products_and_substitution() {
    for (seed, mut rng) in seeds(200) {
        let [f, g] = [(); 2].map(|()| random_function(&mut rng, 3));
        let [a, b, c] = [(); 3].map(|()| small(&mut rng, 4));
        let point = [a.clone(), b.clone(), c.clone()];
        let at = |function: &Expolynomial| function.evaluate(&point).unwrap();
        assert_eq!(at(&(&f * &g - &f)), at(&f) * at(&g) - at(&f), "seed {seed}");

        let moved = f.substitute(X, &parse("2/3 - x + y/2")).unwrap();
        let image = [Rational::ratio(2, 3) - a + &b / Rational::from(2), b, c];
        assert_eq!(at(&moved), f.evaluate(&image).unwrap(), "seed {seed}");
    }
}

#[test]
fn printed_functions_read_back() {
    for (seed, mut rng) in seeds(200) {
        let function = random_function(&mut rng, 2).substitute(Y, &parse("y - 1/2")).unwrap();
        assert_eq!(parse(&function.to_text(&["x", "y"])), function, "seed {seed}");
    }
}

#[test]
fn incremental_closure_equals_floyd_warshall() {
    for (seed, mut rng) in seeds(500) {
        let constraints = random_constraints(&mut rng, 4);
        let mut matrix = vec![vec![Rational::from(1000); 5]; 5];
        (0..5).for_each(|i| matrix[i][i] = Rational::ZERO);
        for (i, j, bound) in &constraints {
            matrix[i.slot()][j.slot()] = bound.min(&matrix[i.slot()][j.slot()]).clone();
        }
        for (via, i, j) in (0..125).map(|n| (n / 25, n / 5 % 5, n % 5)) {
            matrix[i][j] = (&matrix[i][via] + &matrix[via][j]).min(matrix[i][j].clone());
        }
        let zone = zone_of(4, &constraints);
        assert_eq!(zone.is_empty(), (0..5).any(|i| matrix[i][i].is_negative()), "seed {seed}");
        if !zone.is_empty() {
            assert!(zone.constraints().all(|(i, j, bound)| *bound == matrix[i.slot()][j.slot()]), "seed {seed}");
        }
    }
}

#[test]
fn the_order_of_integration_does_not_matter() {
    for (seed, mut rng) in seeds(60) {
        let function = random_piecewise(&mut rng, 3);
        let mut order = [X, Y, Variable::new(2)];
        order.shuffle(&mut rng);
        let expected = function.integral().unwrap();
        assert_eq!(function.marginal(&order).unwrap().integral().unwrap(), expected, "seed {seed}");
        assert_eq!(function.clone().rebased(order[0]).integral().unwrap(), expected, "seed {seed}");
        assert_eq!(function.shifted(order[0], &small(&mut rng, 3)).integral().unwrap(), expected, "seed {seed}");
    }
}

#[test]
fn the_pieces_of_a_zone_add_up() {
    for (seed, mut rng) in seeds(300) {
        let zone = random_zone(&mut rng, 4);
        let bound = small(&mut rng, 1);
        let below = zone.clone().difference_at_most(X, Y, bound.clone()).unwrap();
        let above = zone.clone().difference_at_most(Y, X, -bound).unwrap();
        assert_eq!(below.volume().unwrap() + above.volume().unwrap(), zone.volume().unwrap(), "seed {seed}");
    }
}

#[test]
fn disjoint_pieces_are_the_same_function() {
    for (seed, mut rng) in seeds(90) {
        let dimension = 1 + seed as u32 % 3;
        let function = random_piecewise(&mut rng, dimension);
        let pieces = function.pieces();
        for (index, (zone, _)) in pieces.iter().enumerate() {
            assert!(pieces[..index].iter().all(|(other, _)| zone.overlap(other).is_none()), "seed {seed}");
        }
        let disjoint = Piecewise::from_terms(dimension as usize, pieces);
        assert_eq!(disjoint.integral().unwrap(), function.integral().unwrap(), "seed {seed}");
        let point: Vec<Rational> = (0..dimension).map(|_| small(&mut rng, 1)).collect();
        assert_eq!(disjoint.evaluate(&point).unwrap(), function.evaluate(&point).unwrap(), "seed {seed}");
    }
}

#[test]
fn an_ordered_cube_has_the_volume_of_a_simplex() {
    let mut zone = Zone::new(6).at_least(X, 0).unwrap().at_most(Variable::new(5), 1).unwrap();
    for index in 0..5 {
        zone = zone.difference_at_most(Variable::new(index), Variable::new(index + 1), 0).unwrap();
    }
    assert_eq!(zone.volume().unwrap(), Rational::ratio(1, 720));
}

#[test]
fn unbounded_integrals_converge_or_say_so() {
    let from = |start: i32, text: &str| Piecewise::new(Zone::new(1).at_least(X, start).unwrap(), parse(text)).unwrap();
    assert_eq!(from(0, "x^3*exp(-2*x)").integral().unwrap().to_string(), "3/8");
    assert!(from(0, "x").integral().unwrap_err().message().contains("diverges"));
    assert_eq!(from(0, "x").plus(&from(2, "-x")).unwrap().integral().unwrap(), 2.into());
}

#[test]
fn ties_follow_marginals_and_conditions() {
    let uniform = Piecewise::new(Zone::interval(Some(&0.into()), Some(&2.into())), 1.into()).unwrap();
    let points = [
        ("a", TimePoint::at(X).plus(&1.into())),
        ("b", TimePoint::at(X).plus(&3.into())),
        ("c", TimePoint::ORIGIN.plus(&2.into())),
    ];
    let density =
        Density::of_points(points.map(|(name, point)| (name.to_owned(), point)).into(), uniform, &2.into()).unwrap();
    assert_eq!(density.to_string(), "1/2  on  1 <= a <= 3, b = a + 2, c = 2");
    assert_eq!(density.curve("b").unwrap().to_string(), "1/2  on  3 <= x < 5");
    let early = Zone::new(3).difference_at_most(X, Variable::new(2), 0).unwrap();
    assert_eq!(density.given(&early).unwrap().mean("b").unwrap().to_string(), "7/2");
}

#[test]
fn negative_values_are_found_and_touching_zero_is_not_one() {
    let cases = [
        ("4*x - 1", Some(1), true),
        ("(x - 1/3)^2", Some(1), false),
        ("(x^2 - 2)^2 - 1e-30", Some(2), true),
        ("(exp(-x) - 1/2)^2*exp(-x)", None, false),
        ("((exp(-x) - 1/2)^2 - 1e-20)*exp(-x)", None, true),
        ("exp(-x) - 1e-40*exp(-x/2)", None, true),
        ("(1 - exp(-x))^3*exp(-x)", None, false),
    ];
    for (text, end, negative) in cases {
        let segment = Segment::new(Rational::ZERO, end.map(Rational::from), parse(text));
        assert_eq!(segment.negative_point().is_some(), negative, "{text}");
    }
}
