//! From a written delay to the law that it has in a marking, with every check of its arguments.

use super::pdf::{function_of_term, normalized};
use super::phase_type::Phases;
use super::scope::{Context, Scope};
use super::term::Term;
use super::{Argument, Delay, Expr, Law, Node};
use crate::error::Span;
use crate::number::Rational;
use crate::symbolic::{Curve, Segment};
use crate::{Error, Result};

/// The most stages of an Erlang delay, and the most steps of a discrete one.
const MAX_COUNT: u32 = 100_000_000;

/// Each family and how it is written.
const FAMILIES: [(&str, &str); 20] = [
    ("imm", "imm"),
    ("det", "det(duration)"),
    ("uniform", "uniform(a, b)"),
    ("triangular", "triangular(a, mode, b)"),
    ("truncexp", "truncexp(rate, a, b)"),
    ("pdf", "pdf(density on [a, b], ...)"),
    ("mixture", "mixture(density on [a, b], ...)"),
    ("exp", "exp(rate)"),
    ("erlang", "erlang(stages, rate)"),
    ("hypoexp", "hypoexp([rates])"),
    ("hyperexp", "hyperexp([probabilities], [rates])"),
    ("ph", "ph([initial], [[subgenerator]])"),
    ("const", "const(steps)"),
    ("geom", "geom(probability, steps)"),
    ("duniform", "duniform(low, high)"),
    ("dph", "dph([initial], [[substochastic]])"),
    ("weibull", "weibull(shape, scale)"),
    ("pareto", "pareto(shape, scale)"),
    ("lognormal", "lognormal(mu, sigma)"),
    ("gamma", "gamma(shape, rate)"),
];

#[derive(Clone, Debug)]
pub(crate) struct DelayRule {
    pub(crate) family: &'static str,
    usage: &'static str,
    pub(super) arguments: Vec<Argument<Term>>,
    /// The places that the arguments read.
    pub(crate) places: Vec<usize>,
    pub(crate) span: Span,
    /// If an Erlang delay with the same mean stands in.
    pub(super) erlang_stages: Option<u32>,
}

impl DelayRule {
    pub(super) fn new(delay: &Delay, scope: &mut Scope) -> Result<Self> {
        let name = delay.family.text.as_str();
        let Some(&(family, usage)) = FAMILIES.iter().find(|entry| entry.0 == name) else {
            let known = FAMILIES.map(|entry| entry.0);
            let error = Error::invalid(format!("unknown delay `{name}`"))
                .with_help(format!("the delays are {}", known.join(", ")));
            return Err(error.suggesting(name, known).at(&delay.family.span));
        };
        let mut places = Vec::new();
        let arguments = delay.arguments.iter().map(|argument| resolve(argument, Context::Marking, scope, &mut places));
        let rule = Self {
            family,
            usage,
            arguments: arguments.collect::<Result<_>>()?,
            places,
            span: delay.span.clone(),
            erlang_stages: None,
        };
        if !rule.is_well_formed() {
            return Err(rule.misuse());
        }
        let count = rule.arguments.get(usize::from(family == "geom")).filter(|_| ["erlang", "geom"].contains(&family));
        if matches!(count, Some(Argument::Value(count)) if !count.is_constant()) {
            return Err(Error::invalid(format!(
                "only the rate or the probability in `{usage}` can depend on the marking"
            ))
            .at(&rule.span));
        }
        Ok(rule)
    }

    fn misuse(&self) -> Error {
        Error::invalid(format!("this delay is written `{}`", self.usage)).at(&self.span).noting_commas()
    }

    fn is_well_formed(&self) -> bool {
        use Argument::{List, Piece, Unbounded, Value};
        let are_values = |arguments: &[Argument<Term>]| arguments.iter().all(|argument| matches!(argument, Value(_)));
        match (self.family, &self.arguments[..]) {
            ("imm", []) | ("geom", [Value(_)]) | ("truncexp", [Value(_), Value(_), Unbounded]) => true,
            ("pdf" | "mixture", pieces @ [_, ..]) => pieces.iter().all(
                |piece| matches!(piece, Piece(parts) if matches!(**parts, [Value(_), Value(_), Value(_) | Unbounded])),
            ),
            ("hypoexp", [List(rates)]) => are_values(rates),
            ("hyperexp", [List(probabilities), List(rates)]) => are_values(probabilities) && are_values(rates),
            ("ph" | "dph", [List(initial), List(rows)]) => {
                are_values(initial) && rows.iter().all(|row| matches!(row, List(entries) if are_values(entries)))
            }
            (_, arguments) => {
                self.usage.contains('(')
                    && !self.usage.contains('[')
                    && are_values(arguments)
                    && arguments.len() == self.usage.split(',').count()
            }
        }
    }

    pub(crate) fn is_discrete(&self) -> bool {
        self.erlang_stages.is_none() && ["const", "geom", "duniform", "dph"].contains(&self.family)
    }

    pub(crate) fn is_exponential(&self) -> bool {
        self.family == "exp"
    }

    /// Whether the first phase is drawn at random.
    pub(crate) fn has_random_first_phase(&self) -> bool {
        ["hyperexp", "ph"].contains(&self.family)
    }

    /// Whether the density may fail to be a power series at 0.
    pub(crate) fn may_be_rough_at_zero(&self) -> bool {
        ["lognormal", "weibull", "gamma"].contains(&self.family)
    }

    pub(crate) fn has_continuous_phases(&self) -> bool {
        self.erlang_stages.is_some() || ["exp", "erlang", "hypoexp", "hyperexp", "ph"].contains(&self.family)
    }

    /// Whether a running timer follows the marking, as rates and probabilities of phases do.
    pub(crate) fn follows_marking(&self) -> bool {
        !self.places.is_empty() && ["exp", "erlang", "hypoexp", "hyperexp", "ph", "geom", "dph"].contains(&self.family)
    }

    /// The law in a marking, and a note if a density had to be normalised.
    pub(super) fn law(&self, tokens: &[u32], step: &Rational) -> Result<(Law, Option<String>)> {
        let evaluate = || match self.family {
            "pdf" | "mixture" => {
                let pieces =
                    self.arguments.iter().map(|piece| self.segment(piece, tokens)).collect::<Result<Vec<_>>>()?;
                let (density, note) =
                    normalized(if self.family == "pdf" { pieces } else { Curve::new(pieces).segments().to_vec() })?;
                Ok((Law::density(density), note))
            }
            "hypoexp" | "hyperexp" | "ph" | "dph" => Ok((self.phase_law(tokens, step)?, None)),
            _ => Ok((self.scalar_law(&values(&self.arguments, tokens)?, step)?, None)),
        };
        let replace = |(law, note): (Law, _)| {
            Ok((self.erlang_stages.map_or(Ok(law.clone()), |stages| law.erlang(stages))?, note))
        };
        evaluate().and_then(replace).map_err(|error: Error| error.at(&self.span).noting_commas())
    }

    fn segment(&self, piece: &Argument<Term>, tokens: &[u32]) -> Result<Segment> {
        let Argument::Piece(parts) = piece else { return Err(self.misuse()) };
        let (Argument::Value(density), bounds) = (&parts[0], values(&parts[1..], tokens)?) else {
            return Err(self.misuse());
        };
        Ok(Segment::new(bounds[0].clone(), bounds.get(1).cloned(), function_of_term(density, tokens)?))
    }

    fn phase_law(&self, tokens: &[u32], step: &Rational) -> Result<Law> {
        let vector = |argument: &Argument<Term>| values(std::slice::from_ref(argument), tokens);
        let first = vector(&self.arguments[0])?;
        let matrix = |rows: &[Argument<Term>]| rows.iter().map(vector).collect::<Result<Vec<_>>>();
        match (self.family, self.arguments.get(1)) {
            ("hyperexp", Some(rates)) => Phases::in_parallel(first, vector(rates)?).map(Law::phases),
            ("ph", Some(Argument::List(rows))) => Phases::from_subgenerator(first, matrix(rows)?).map(Law::phases),
            ("dph", Some(Argument::List(rows))) => Ok(Law::DiscretePhases {
                phases: Phases::from_substochastic(first, matrix(rows)?)?,
                step: step.clone(),
            }),
            _ => Phases::in_series(first).map(Law::phases),
        }
    }

    fn scalar_law(&self, values: &[Rational], step: &Rational) -> Result<Law> {
        let require = |holds: bool, demand: &str| {
            let listed = || values.iter().map(Rational::to_string).collect::<Vec<_>>().join(", ");
            holds.then_some(()).ok_or_else(|| {
                Error::invalid(format!("`{}` needs {demand}, but has {}({})", self.usage, self.family, listed()))
            })
        };
        let count = |value: &Rational, least: u32| {
            let count = value
                .to_i64()
                .and_then(|count| u32::try_from(count).ok())
                .filter(|count| (least..=MAX_COUNT).contains(count));
            require(count.is_some(), &format!("a whole number from {least} to {MAX_COUNT}"))
                .map(|()| count.unwrap_or(least))
        };
        let ascending = |bounds: &[Rational]| bounds.is_sorted() && !bounds[0].is_negative();
        let all_positive = || require(values.iter().all(Rational::is_positive), "positive arguments");
        Ok(match (self.family, values) {
            ("imm", []) => Law::Fixed(Rational::ZERO),
            ("det", [duration]) => {
                require(!duration.is_negative(), "duration >= 0").map(|()| Law::Fixed(duration.clone()))?
            }
            ("uniform", [low, high]) => require(ascending(values), "0 <= a <= b").map(|()| Law::uniform(low, high))?,
            ("triangular", [low, mode, high]) => {
                require(ascending(values), "0 <= a <= mode <= b").map(|()| Law::triangular(low, mode, high))?
            }
            ("truncexp", [rate, bounds @ ..]) => {
                require(ascending(bounds), "0 <= a <= b")?;
                require(bounds.len() == 2 || rate.is_positive(), "a positive rate if b is `inf`")?;
                Law::truncated_exponential(rate, &bounds[0], bounds.get(1))
            }
            ("exp", [rate]) => require(!rate.is_negative(), "rate >= 0").map(|()| Law::Exponential(rate.clone()))?,
            ("erlang", [stages, rate]) => {
                require(!rate.is_negative(), "rate >= 0")?;
                match count(stages, 1)? {
                    1 => Law::Exponential(rate.clone()),
                    stages => Law::Erlang { stages, rate: rate.clone() },
                }
            }
            ("const", [steps]) => Law::Fixed(step * Rational::from(count(steps, 0)?)),
            ("geom", [chance, steps @ ..]) => {
                require(!chance.is_negative() && *chance <= Rational::ONE, "a probability from 0 to 1")?;
                let steps = steps.first().map_or(Ok(1), |steps| count(steps, 1))?;
                Law::Geometric { chance: chance.clone(), steps, step: step.clone() }
            }
            ("duniform", [low, high]) => {
                require(low <= high, "low <= high")?;
                match (count(low, 0)?, count(high, 0)?) {
                    _ if low == high => Law::Fixed(step * low),
                    (low, high) => Law::DiscreteUniform { low, high, step: step.clone() },
                }
            }
            ("weibull", [shape, scale]) => {
                all_positive().map(|()| Law::Weibull { shape: shape.clone(), scale: scale.clone() })?
            }
            ("pareto", [shape, scale]) => {
                all_positive().map(|()| Law::Pareto { shape: shape.clone(), scale: scale.clone() })?
            }
            ("gamma", [shape, rate]) => {
                all_positive().map(|()| Law::Gamma { shape: shape.clone(), rate: rate.clone() })?
            }
            ("lognormal", [mu, sigma]) => require(sigma.is_positive(), "sigma > 0")
                .map(|()| Law::Lognormal { mu: mu.clone(), sigma: sigma.clone() })?,
            _ => return Err(self.misuse()),
        })
    }
}

fn resolve(
    argument: &Argument<Expr>,
    context: Context<'_>,
    scope: &mut Scope,
    places: &mut Vec<usize>,
) -> Result<Argument<Term>> {
    Ok(match argument {
        Argument::Unbounded | Argument::Value(Expr { node: Node::Infinity, .. }) => Argument::Unbounded,
        Argument::Value(expr) => {
            let term = scope.resolve(expr, context)?;
            term.collect_places(places);
            Argument::Value(term)
        }
        Argument::List(items) => {
            Argument::List(items.iter().map(|item| resolve(item, context, scope, places)).collect::<Result<_>>()?)
        }
        Argument::Piece(parts) => Argument::Piece(Box::new([
            resolve(&parts[0], Context::Density(&["x"]), scope, places)?,
            resolve(&parts[1], context, scope, places)?,
            resolve(&parts[2], context, scope, places)?,
        ])),
    })
}

/// The finite numbers among the arguments, with lists flattened.
fn values(arguments: &[Argument<Term>], tokens: &[u32]) -> Result<Vec<Rational>> {
    let mut found = Vec::new();
    for argument in arguments {
        match argument {
            Argument::Value(term) => found.push(term.in_marking(tokens)?),
            Argument::List(items) => found.extend(values(items, tokens)?),
            Argument::Piece(_) | Argument::Unbounded => {}
        }
    }
    Ok(found)
}
