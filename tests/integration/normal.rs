//! The delay `normal` in every engine. With `Z = Phi(mu/sigma)`, its mean is `mu + sigma phi(mu/sigma) / Z`, and its
//! Laplace transform at 1 is `exp(sigma^2/2 - mu) Phi(mu/sigma - sigma) / Z`. The values are those of mpmath.

use regenet::{ErrorKind, Method, Net, Options, Quantity, Scenario};

use crate::common::{assert_covers, assert_near, net, q, refusal, simulation};

/// The arguments, the mean, the transform at 1, and the probability of exceeding the mean.
const CASES: [(&str, &str, f64, f64); 5] = [
    ("2, 1", "2.055247862678989959102300972555523934036", 0.192_099_681_020_738_96, 0.489_097_532_516_410_1),
    ("0, 1", "0.7978845608028653558798921198687637369517", 0.523_156_583_730_246_8, 0.424_937_483_683_362),
    ("-3, 1/2", "0.07924130227229945863875137364601057510745", 0.926_463_578_212_384_9, 0.372_218_577_312_766_24),
    ("-100, 1", "0.009998000999260705184902394575458474903329", 0.990_100_959_823_981_5, 0.367_897_822_738_938_3),
    ("1000, 1/10", "1000", 0.0, 0.5),
];

/// One timer runs undisturbed, or until an exponential transition of rate 1 restarts it.
fn repeated(arguments: &str) -> Net {
    net(&format!("transition tick: -> ~ normal({arguments}) measure mean = 1 / X(tick)"))
}

fn raced(arguments: &str) -> Net {
    net(&format!(
        "transition tick: -> ~ normal({arguments}) transition restart: -> ~ exp(1) resets tick
        measure wins = X(tick) / (X(tick) + X(restart))"
    ))
}

fn once(arguments: &str) -> Net {
    net(&format!(
        "place waiting = 1 transition tick: waiting -> ~ normal({arguments})
        measure survival = P(waiting) measure density = X(tick)"
    ))
}

fn steady(net: &Net, measure: &str, options: &Options) -> Quantity {
    net.steady(options).unwrap().measure(measure).unwrap().clone()
}

fn at(net: &Net, measure: &str, time: &str, options: &Options) -> Quantity {
    net.transient(&Scenario::at([q(time)]), options).unwrap().measure(measure).unwrap()[0].clone()
}

#[test]
fn the_long_run_has_the_mean_and_the_transform() {
    for (arguments, mean, transform, _) in CASES {
        let wins = steady(&raced(arguments), "wins", &Options::new());
        assert_covers(&wins, transform, arguments);
        assert!(wins.error() < 1e-10, "{wins}");
        assert_covers(&steady(&repeated(arguments), "mean", &Options::new()), q(mean).to_f64(), arguments);
        let precise = steady(&repeated(arguments), "mean", &Options::new().digits(35));
        assert_eq!(precise.to_decimal(30), regenet::Exact::from(q(mean)).to_decimal(30));
    }
}

#[test]
fn every_method_over_time_has_the_survival_function() {
    for (arguments, mean, _, survival) in &CASES[..4] {
        for method in [Method::Renewal, Method::Laplace, Method::Supplementary] {
            let options = Options::new().method(method).epsilon(1e-7);
            let value = at(&once(arguments), "survival", &mean[..18], &options);
            assert!((value.value() - survival).abs() <= value.error() + 1e-13, "{method}, {arguments}: {value}");
        }
    }
}

#[test]
fn the_density_at_zero_has_many_digits() {
    for (arguments, density) in [("2, 1", "0.055247862678989959102"), ("-100, 1", "100.00999800099926071")] {
        assert_eq!(at(&once(arguments), "density", "0", &Options::new().digits(25)).to_decimal(20), density);
    }
}

#[test]
fn simulated_delays_have_the_mean_and_the_survival_function() {
    for (seed, (arguments, mean, _, survival)) in (1..).zip(CASES) {
        assert_near(&steady(&repeated(arguments), "mean", &simulation(seed, 400_000)), q(mean).to_f64(), arguments);
        assert_near(&at(&once(arguments), "survival", mean, &simulation(seed, 400_000)), survival, arguments);
    }
}

#[test]
fn the_deviation_must_be_positive() {
    let error = refusal("transition tick: -> ~ normal(1, 0)", &Options::new());
    assert!(error.kind() == ErrorKind::Invalid && error.message().contains("sigma > 0"), "{error}");
}
