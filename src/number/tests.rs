//! The laws of the numbers on seeded random inputs, and some values that are known.

use num_rational::BigRational;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;

fn q(text: &str) -> Rational {
    text.parse().unwrap()
}

fn exp(text: &str) -> Exact {
    Exact::exp(q(text))
}

fn random_rational(rng: &mut Xoshiro256PlusPlus) -> Rational {
    let mut whole = || match rng.random_range(0..4) {
        0 => Rational::from(rng.random_range(-9..=9)),
        1 => Rational::from(rng.random::<i32>()),
        2 => Rational::from(i64::MIN + rng.random_range(0..3)),
        _ => Rational::from(rng.random::<i64>()) * Rational::from(rng.random_range(-3..=3)),
    };
    whole().checked_div(&whole()).unwrap_or_default()
}

fn random_exact(rng: &mut Xoshiro256PlusPlus) -> Exact {
    let mut sum = || -> Exact {
        (0..rng.random_range(1..4))
            .map(|_| Exact::from(rng.random_range(-5..=5)) * Exact::exp(Rational::ratio(rng.random_range(-4..=4), 2)))
            .sum()
    };
    sum().checked_div(&sum()).unwrap_or_default()
}

#[test]
fn rationals_agree_with_num_rational_across_the_word_boundary() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for _ in 0..5000 {
        let (a, b) = (random_rational(&mut rng), random_rational(&mut rng));
        let (x, y) = (BigRational::from(&a), BigRational::from(&b));
        assert_eq!(&a + &b, Rational::from(&(&x + &y)));
        assert_eq!(&a - &b, Rational::from(&(&x - &y)));
        assert_eq!(&a * &b, Rational::from(&(&x * &y)));
        assert_eq!(a.cmp(&b), x.cmp(&y));
        assert_eq!(a.floor(), Rational::from(&x.floor()));
        if !b.is_zero() {
            assert_eq!(&a / &b, Rational::from(&(&x / &y)));
        }
    }
}

#[test]
fn literals_are_exact() {
    assert_eq!(q("8e-5"), Rational::ratio(1, 12500));
    assert_eq!(q("-.5"), Rational::ratio(-1, 2));
    assert_eq!(q("1.5E+2/4."), Rational::ratio(75, 2));
    for bad in ["", ".", "1/0", "1e", "1_0", "--1", "1.2.3", "1e99999999999999999999"] {
        assert!(bad.parse::<Rational>().is_err(), "{bad}");
    }
}

#[test]
fn exact_numbers_form_an_ordered_field() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
    for _ in 0..300 {
        let [a, b, c] = [(); 3].map(|()| random_exact(&mut rng));
        assert_eq!((&a + &b) * &c, &a * &c + &b * &c);
        assert_eq!((&a * &b).reduced(), &a * &b);
        assert!((&a - &a).is_zero());
        if !b.is_zero() {
            assert_eq!(&a / &b * &b, a);
        }
        if a != b {
            assert_eq!(a < b, a.to_f64() < b.to_f64(), "{a} and {b}");
        }
    }
}

// The expected digits are mpmath's.
#[test]
fn digits_are_correct_however_badly_terms_cancel() {
    assert_eq!(exp("1").to_decimal(50), "2.7182818284590452353602874713526624977572470937000");
    let cancelling = exp("1e-30") - Exact::from(1) - Exact::from(q("1e-30"));
    assert_eq!(cancelling.to_decimal(35), "5.0000000000000000000000000000016667e-61");
    assert_eq!(exp("-1000").to_decimal(12), "5.07595889755e-435");
    assert_eq!(exp("-1e25").to_decimal(10), "6.468952306e-4342944819032518276511290");
    assert_eq!(exp("-1000").to_f64(), 0.0);
    assert_eq!(exp("1").to_f64(), std::f64::consts::E);
}

#[test]
fn decimals_round_to_nearest() {
    let cases = [
        ("77/293", 15, "0.262798634812287"),
        ("0.15", 1, "0.2"),
        ("-0.9996", 3, "-1.00"),
        ("12345", 5, "12345"),
        ("12345", 3, "1.23e4"),
        ("0.0001", 2, "0.00010"),
        ("0.00001", 1, "1e-5"),
        ("0", 9, "0"),
    ];
    for (value, digits, expected) in cases {
        assert_eq!(Exact::from(q(value)).to_decimal(digits), expected);
    }
    assert_eq!((Exact::from(q("0.15")) - exp("-1e9")).to_decimal(1), "0.1");
    assert_eq!((Exact::from(q("0.15")) + exp("-1e9")).to_decimal(1), "0.2");
}

#[test]
fn the_logarithm_inverts_the_exponential() {
    for text in ["1/3", "-700", "1e6", "1e-20"] {
        let value = Interval::from_rational(&q(text), 300);
        let back = value.exp().ln().unwrap();
        assert!(back.is_accurate_to(200), "{text}");
        assert_eq!((back - value).sign(), None, "{text}");
    }
}

#[test]
fn closed_forms_print_in_lowest_terms() {
    let one = || Exact::from(1);
    let shared_factor = (exp("1") - one()) / ((exp("1/2") - one()) * (exp("2") + one()));
    assert_eq!(shared_factor.reduced().to_string(), "(1 + exp(1/2))/(1 + exp(2))");
    assert_eq!((one() - exp("-3")).to_string(), "1 - exp(-3)");
    assert_eq!(((Exact::from(2) - exp("1/2")) / (one() + exp("1/2"))).to_string(), "(2 - exp(1/2))/(1 + exp(1/2))");
    assert_eq!((Exact::from(q("-2/3")) / (exp("1") - one()).pow(2)).to_sympy(), "-2/(3*(1 + exp(2) - 2*exp(1)))");
}

#[test]
fn sympy_gets_no_name_that_it_would_misread() {
    let render = |name: &str| Formula::Symbol(name.to_owned()).render(Notation::Sympy);
    assert_eq!(
        ["prod2", "lambda", "ring", "E", "if"].map(render),
        ["prod2", "lamda", "Symbol('ring')", "Symbol('E')", "Symbol('if')"]
    );
}
