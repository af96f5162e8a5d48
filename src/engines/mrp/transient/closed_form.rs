//! Solves the Markov renewal equation (equation 22 of German and Telek) exactly, and gives each measure as a quotient
//! of piecewise expolynomials in time.
//!
//! The solution is a sum over the sequences of regenerations, so only finitely many may fit before the horizon.

use std::cmp::Ordering;

use crate::engines::measures;
use crate::engines::mrp::kernels::renewal_process::ExactProcess;
use crate::engines::request::Request;
use crate::markov::renewal::{closed_form, instant_cycle, is_acyclic};
use crate::net::{DigitLimit, NumberSystem, Reals};
use crate::number::{Accuracy, Exact, Rational, Real};
use crate::solution::{ClosedForm, Options, Transient};
use crate::symbolic::{Curve, Expolynomial, GeneralizedDensity, Horizon, Segment, Variable};
use crate::{Error, ErrorKind, Refusal, Result};

/// The highest power of a function that is multiplied out, since its terms multiply.
const MAX_POWER: i64 = 16;

/// `build` gives the process up to a horizon, or for all times. `options` decide whether every value must be exact.
pub(crate) fn solve_exactly(
    request: &Request<'_>,
    options: &Options,
    build: impl Fn(Option<Rational>) -> Result<ExactProcess>,
) -> Result<Transient> {
    let last = request.horizon().cloned();
    let (process, mut horizon) = match build(None) {
        Ok(process) if is_acyclic(&process.kernels) => (process, Horizon::default()),
        Ok(_) if last.is_none() => {
            return Err(Error::not_applicable(
                Refusal::NoClosedForm,
                "regenerations recur, so no closed form holds for all times",
            )
            .with_help("give a horizon with `Scenario::until`"));
        }
        Ok(process) => (process, Horizon::new(last)),
        Err(error) if error.kind() == ErrorKind::NotApplicable && last.is_some() => {
            let process = build(last).map_err(|error| {
                if error.help().is_none() {
                    error.with_help("a closed form needs a limit to the firings within the horizon")
                } else {
                    error
                }
            })?;
            let horizon = process.horizon.clone();
            (process, horizon)
        }
        Err(error) => return Err(error),
    };
    if let Some(cycle) = instant_cycle(&process.kernels, process.start.iter().map(|entry| entry.0), &horizon) {
        let names: Vec<&str> = cycle.iter().take(6).map(|state| process.names[*state].as_str()).collect();
        let message = format!(
            "there is no closed form: a cycle through the regenerations {} can be as short as one likes, so any number of them fit before the horizon",
            names.join(", ")
        );
        return Err(
            Error::not_applicable(Refusal::NoClosedForm, message).with_help("the numeric solution has no such limit")
        );
    }
    let exact = |(state, weight): &(usize, Real)| {
        if let Real::Exact(weight) = weight { Some((*state, weight.clone())) } else { None }
    };
    let start = process.start.iter().map(exact).collect::<Option<_>>().filter(|_| process.has_exact_rewards);
    let start = start.ok_or_else(|| {
        Error::not_applicable(
            Refusal::NoClosedForm,
            "there is no closed form: a measure takes a value that is no quotient of sums of q*exp(r)",
        )
    })?;
    let watch = |terms: usize| {
        options.report("terms", terms)?;
        options.require_terms(terms, "shorten the horizon, solve numerically")
    };
    let timelines =
        closed_form(&process.kernels, &start, process.structure.columns.count(), &mut horizon, &options.budget, watch)?;

    let is_cumulative = request.scenario.is_cumulative;
    let curves: Vec<Curve> = timelines
        .into_iter()
        .map(|timeline: GeneralizedDensity| if is_cumulative { timeline.cumulative() } else { timeline.density })
        .collect();
    let readings = request
        .scenario
        .times
        .iter()
        .map(|time| curves.iter().map(|curve| Real::Exact(curve.evaluate(time))).collect())
        .collect();
    let transient = process.structure.finish(request, readings, &vec![Accuracy::Bounded; curves.len()], options)?;

    let rewards: Vec<Quotient> =
        curves.into_iter().take(process.structure.columns.rewards).map(|curve| (curve, None)).collect();
    let elapsed = is_cumulative
        .then(|| (Curve::new([Segment::new(Rational::ZERO, None, Expolynomial::variable(Variable::FIRST))]), None));
    let end = horizon.valid_before;
    let clip = |curve: Curve| end.as_ref().map_or(curve.clone(), |end| curve.before(end));
    let form = |(numerator, denominator): Quotient| ClosedForm {
        numerator: clip(numerator),
        denominator: denominator.map(clip),
        end: end.clone(),
    };
    let forms = measures::evaluate_over(&request.net, &rewards, elapsed.as_ref(), &Quotients)
        .into_iter()
        .map(|value| value.map(form));
    Ok(Transient { closed_forms: Some(forms.collect()), ..transient })
}

/// A numerator, and a denominator unless that is 1.
type Quotient = (Curve, Option<Curve>);

/// The arithmetic of measures over functions of time. It fails on any operation whose result is no [`Quotient`].
struct Quotients;

/// The product of two denominators, where `None` stands for 1.
fn product(a: Option<&Curve>, b: Option<&Curve>) -> Option<Curve> {
    a.zip(b).map(|(a, b)| a.times(b)).or_else(|| a.or(b).cloned())
}

fn times(curve: &Curve, factor: Option<&Curve>) -> Curve {
    factor.map_or_else(|| curve.clone(), |factor| curve.times(factor))
}

/// The value of a function that does not depend on time.
fn constant_of(value: &Quotient) -> Result<Real> {
    let constant = match (value.0.segments(), &value.1) {
        ([], None) => Some(Exact::default()),
        ([only], None) if only.start().is_zero() && only.end().is_none() => only.function().to_constant(),
        _ => None,
    };
    constant.map(Real::Exact).ok_or_else(no_closed_form)
}

fn no_closed_form() -> Error {
    Error::not_applicable(Refusal::NoClosedForm, "it is no quotient of piecewise expolynomials")
}

fn of_constant(value: Real) -> Result<Quotient> {
    if let Real::Exact(value) = value { Ok((Curve::constant(value), None)) } else { Err(no_closed_form()) }
}

/// The arithmetic of constants. Only its exact results are used, so its precision does not matter.
const CONSTANTS: Reals = Reals { bits: 64 };

impl NumberSystem for Quotients {
    type Value = Quotient;

    fn constant(&self, value: &Rational) -> Quotient {
        (Curve::constant(value.clone().into()), None)
    }

    fn add(&self, a: &Quotient, b: &Quotient) -> Quotient {
        if a.1 == b.1 {
            return (a.0.plus(&b.0), a.1.clone());
        }
        (times(&a.0, b.1.as_ref()).plus(&times(&b.0, a.1.as_ref())), product(a.1.as_ref(), b.1.as_ref()))
    }

    fn subtract(&self, a: &Quotient, b: &Quotient) -> Quotient {
        self.add(a, &(b.0.times_constant(&(-1).into()), b.1.clone()))
    }

    fn multiply(&self, a: &Quotient, b: &Quotient) -> Result<Quotient> {
        Ok((a.0.times(&b.0), product(a.1.as_ref(), b.1.as_ref())))
    }

    fn divide(&self, a: &Quotient, b: &Quotient) -> Result<Quotient> {
        match constant_of(b) {
            Ok(divisor) => self.multiply(a, &of_constant(CONSTANTS.divide(&Rational::ONE.into(), &divisor)?)?),
            Err(_) => Ok((times(&a.0, b.1.as_ref()), product(a.1.as_ref(), Some(&b.0)))),
        }
    }

    fn power(&self, base: &Quotient, exponent: &Quotient, limit: DigitLimit) -> Result<Quotient> {
        let exponent = constant_of(exponent)?;
        if let Ok(base) = constant_of(base) {
            return of_constant(CONSTANTS.power(&base, &exponent, limit)?);
        }
        let count = exponent
            .to_rational()
            .and_then(|count| count.to_i64())
            .filter(|count| count.abs() <= MAX_POWER)
            .ok_or_else(no_closed_form)?;
        let step = if count < 0 { Self::divide } else { Self::multiply };
        (0..count.abs()).try_fold(self.constant(&Rational::ONE), |power, _| step(self, &power, base))
    }

    fn exp(&self, exponent: &Quotient) -> Result<Quotient> {
        of_constant(CONSTANTS.exp(&constant_of(exponent)?)?)
    }

    fn floor(&self, value: &Quotient) -> Result<Quotient> {
        of_constant(CONSTANTS.floor(&constant_of(value)?)?)
    }

    fn compare(&self, a: &Quotient, b: &Quotient) -> Result<Ordering> {
        CONSTANTS.compare(&constant_of(a)?, &constant_of(b)?)
    }
}
