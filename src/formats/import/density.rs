//! The general delays of GreatSPN and TimeNET: sums of impulses and of expolynomials on intervals.
//!
//! The model language has no delay with both, so helper transitions run such a delay.

use super::Tool;
use super::expression::{SHAPES, Syntax};
use super::model::ImportedModel;
use crate::error::Span;
use crate::net::{Argument, Delay, Expr, ExprNode, Family, Model, Name, Operator, Policy, Transition};
use crate::number::Rational;
use crate::{Error, Result};

const MAX_PARTS: usize = 500;
const MAX_STAGES: i64 = 200;
/// Above every priority of the file, so that a delay is drawn, dropped or ended before anything else happens.
const HELPER_PRIORITY: i32 = 1_000_000;

/// A term of a density: `factor` between `from` and `to`, or an impulse with the probability `factor` at the time `at`.
#[derive(Clone)]
struct DensityTerm {
    factor: Expr,
    from: Option<Expr>,
    to: Option<Expr>,
    at: Option<Expr>,
}

fn shape(node: &ExprNode) -> Option<(&str, &[Expr])> {
    let ExprNode::Call { function, arguments, .. } = node else { return None };
    SHAPES.iter().any(|entry| entry.1 == function.text).then_some((function.text.as_str(), arguments))
}

fn has_shape(expr: &Expr) -> bool {
    expr.any(&mut |node| shape(node).is_some())
}

fn has_variable(expr: &Expr) -> bool {
    expr.any(&mut |node| matches!(node, ExprNode::Name(name) if name == "x"))
}

impl DensityTerm {
    fn everywhere(factor: Expr) -> Self {
        Self { factor, from: None, to: None, at: None }
    }

    fn on(factor: Expr, from: &Expr, to: &Expr) -> Self {
        Self { from: Some(from.clone()), to: Some(to.clone()), ..Self::everywhere(factor) }
    }

    fn size(&self) -> usize {
        [&self.from, &self.to, &self.at].into_iter().flatten().chain([&self.factor]).map(Expr::size).sum()
    }

    fn times(&self, other: &Self) -> Result<Self> {
        let tighter = |function: &str, a: &Option<Expr>, b: &Option<Expr>| {
            a.iter().chain(b).cloned().reduce(|a, b| Expr::call(function, [a, b]))
        };
        let is_constant =
            |part: &Self| part.at.is_none() && part.from.is_none() && part.to.is_none() && !has_variable(&part.factor);
        if self.at.is_some() && !is_constant(other) || other.at.is_some() && !is_constant(self) {
            return Err(super::unsupported("an impulse times something other than a constant"));
        }
        Ok(Self {
            factor: self.factor.clone().times(other.factor.clone()),
            from: tighter("max", &self.from, &other.from),
            to: tighter("min", &self.to, &other.to),
            at: self.at.clone().or_else(|| other.at.clone()),
        })
    }
}

fn parts_of_shape(name: &str, arguments: &[Expr]) -> Result<Vec<DensityTerm>> {
    let x = || Expr::from("x");
    let decay = |rate: &Expr| Expr::call("exp", [-(rate.clone() * x())]);
    Ok(match (name, arguments) {
        ("I", [at]) => vec![DensityTerm { at: Some(at.clone()), ..DensityTerm::everywhere(1.into()) }],
        ("R", [from, to]) => vec![DensityTerm::on(1.into(), from, to)],
        ("Uniform", [from, to]) => vec![DensityTerm::on(Expr::from(1) / (to.clone() - from.clone()), from, to)],
        ("Triangular", [from, to]) => {
            let (middle, slope) = ((from.clone() + to.clone()) / 2, Expr::from(4) / (to.clone() - from.clone()).pow(2));
            vec![
                DensityTerm::on(slope.clone() * (x() - from.clone()), from, &middle),
                DensityTerm::on(slope * (to.clone() - x()), &middle, to),
            ]
        }
        ("Exponential", [mean]) => vec![DensityTerm::everywhere(decay(&(Expr::from(1) / mean.clone())) / mean.clone())],
        ("Erlang", [rate, stages]) => {
            let count = stages.number().and_then(Rational::to_i64).filter(|count| (1..=MAX_STAGES).contains(count));
            let count = count.ok_or_else(|| {
                super::unsupported("within a formula, `Erlang` with other than a small fixed number of stages")
            })? as i32;
            let factorial = (1..count).fold(Rational::ONE, |product, factor| product * Rational::from(factor));
            vec![DensityTerm::everywhere(rate.clone().pow(count) * x().pow(count - 1) * decay(rate) / factorial)]
        }
        _ => return Err(super::unsupported(format!("`{name}` within a formula"))),
    })
}

/// In TimeNET, `R[a, b]` also confines the terms before it that have no shape of their own.
fn with_whole_sums_confined(expr: Expr) -> Expr {
    let ExprNode::Chain(first, rest) = &expr.node else { return expr };
    let is_additive = |link: &&(Operator, Expr)| matches!(link.0, Operator::Add | Operator::Subtract);
    let (head, tail) = rest.split_at(rest.len() - rest.iter().rev().take_while(is_additive).count());
    let head = head.iter().fold((**first).clone(), |head, (operator, operand)| head.then(*operator, operand.clone()));
    let mut terms: Vec<(Operator, Expr)> = [(Operator::Add, head)].into_iter().chain(tail.iter().cloned()).collect();
    let mut interval = None;
    for (_, term) in terms.iter_mut().rev() {
        if has_shape(term) {
            let last = match &term.node {
                ExprNode::Chain(_, factors) => {
                    factors.last().filter(|link| link.0 == Operator::Multiply).map(|link| &link.1)
                }
                _ => Some(&*term),
            };
            interval = last.filter(|last| matches!(shape(&last.node), Some(("R", _)))).cloned();
        } else if let Some(interval) = &interval {
            *term = term.clone() * interval.clone();
        }
    }
    let sum = terms.into_iter().reduce(|(first, sum), (operator, term)| (first, sum.then(operator, term)));
    Expr { span: expr.span.clone(), ..sum.map_or(expr, |sum| sum.1) }
}

fn named_delay(function: &str, delay: &[Expr]) -> Option<Delay> {
    let [first, last] = [delay.first()?.clone(), delay.last()?.clone()];
    Some(match function {
        "I" => Delay::det(first),
        "Uniform" => Delay::uniform(first, last),
        "Triangular" => Delay::triangular(first.clone(), (first + last.clone()) / 2, last),
        "Erlang" => Delay::erlang(last, first),
        "Pareto" => Delay::pareto(last, first),
        "Exponential" => Delay::exp(Expr::from(1) / first),
        "Weibull" => Delay::weibull(first, last),
        _ => return None,
    })
}

impl ImportedModel<'_> {
    /// Multiplies a density out into a sum of terms.
    fn parts(&mut self, expr: &Expr) -> Result<Vec<DensityTerm>> {
        let misplaced = || super::unsupported("a delay inside a function, a power or a divisor").at(&expr.span);
        let (first, rest) = match (&expr.node, shape(&expr.node)) {
            _ if !has_shape(expr) => return Ok(vec![DensityTerm::everywhere(expr.clone())]),
            (_, Some((name, arguments))) if !arguments.iter().any(has_shape) => return parts_of_shape(name, arguments),
            (ExprNode::Chain(first, rest), _) => (first, rest),
            _ => return Err(misplaced()),
        };
        // Up to the first shape, the chain is one factor.
        let start = if has_shape(first) { 0 } else { rest.iter().take_while(|link| !has_shape(&link.1)).count() };
        let head = rest[..start]
            .iter()
            .fold((**first).clone(), |head, (operator, operand)| head.then(*operator, operand.clone()));
        let mut parts = self.parts(&head)?;
        for (operator, operand) in &rest[start..] {
            match operator {
                Operator::Add => parts.extend(self.parts(operand)?),
                Operator::Subtract => parts
                    .extend(self.parts(operand)?.into_iter().map(|part| DensityTerm { factor: -part.factor, ..part })),
                Operator::Multiply => parts = self.parts(operand).and_then(|others| self.products(&parts, &others))?,
                Operator::Divide if !has_shape(operand) => {
                    parts = self.products(&parts, &[DensityTerm::everywhere(Expr::from(1) / operand.clone())])?;
                }
                _ => return Err(misplaced()),
            }
            if parts.len() > MAX_PARTS {
                return Err(Error::limit(format!("multiplied out, this delay has more than {MAX_PARTS} parts")));
            }
        }
        Ok(parts)
    }

    fn products(&mut self, left: &[DensityTerm], right: &[DensityTerm]) -> Result<Vec<DensityTerm>> {
        let total = |parts: &[DensityTerm]| parts.iter().map(DensityTerm::size).sum::<usize>();
        self.spend(total(left) * right.len() + total(right) * left.len())?;
        let depth = |part: &DensityTerm| part.from.iter().chain(&part.to).map(Expr::size).max().unwrap_or(0);
        if left.iter().map(depth).any(|depth| depth > self.options.max_nesting) {
            return Err(Error::limit("this delay is a product of too many intervals")
                .with_help("raise `ReadOptions::max_nesting`"));
        }
        left.iter().flat_map(|one| right.iter().map(|other| one.times(other))).collect()
    }

    /// Sets a general delay. The arcs, the guard and the policy must be in place.
    pub(super) fn set_density(&mut self, index: usize, text: &str) -> Result<()> {
        let expr = self.parse(&format!("the delay of `{}`", self.name(index)), text, Syntax::Density)?.real;
        let expr = if self.tool == Tool::TimeNet { with_whole_sums_confined(expr) } else { expr };
        let (span, name) = (expr.span.clone(), self.written_name(index).to_owned());
        if matches!(shape(&expr.node), Some(("Weibull", _))) {
            self.note(format!("the arguments of `WEIBULL` at `{name}` are assumed to be the shape and then the scale"));
        }
        let delay = match shape(&expr.node)
            .filter(|(_, arguments)| !arguments.iter().any(|part| has_shape(part) || has_variable(part)))
        {
            None if !has_shape(&expr) && !has_variable(&expr) => {
                self.note(format!(
                    "the general delay of `{name}` is a bare number, which is no density; it is read as a fixed delay"
                ));
                Some(Delay::det(expr.clone()))
            }
            Some(("TruncatedExp", [rate, end])) => return self.race(index, rate, end),
            Some((name, arguments)) => named_delay(name, arguments),
            None => None,
        };
        let Some(delay) = delay else {
            return self.parts(&expr).and_then(|parts| self.mix(index, parts, &span)).map_err(|error| error.at(&span));
        };
        self.model.transitions[index].delay = Delay { span, ..delay };
        Ok(())
    }

    /// Sets the delay that is the sum of these terms.
    fn mix(&mut self, index: usize, parts: Vec<DensityTerm>, span: &Span) -> Result<()> {
        let (impulses, mut pieces): (Vec<DensityTerm>, Vec<DensityTerm>) =
            parts.into_iter().partition(|part| part.at.is_some());
        pieces.retain(|part| !part.factor.is(0));
        let mass = impulses.iter().map(|part| part.factor.clone()).reduce(|a, b| a + b);
        let mut choices: Vec<(Expr, Delay)> =
            impulses.into_iter().filter_map(|part| Some((part.factor, Delay::det(part.at?)))).collect();
        if pieces.is_empty() {
            self.require_unit_mass(mass.unwrap_or(0.into()))?;
        } else {
            let rest = mass.map(|mass| Expr::from(1) - mass);
            let piece = |DensityTerm { factor, from, to, .. }| {
                let density = rest.iter().fold(factor, |factor, rest| factor / rest.clone());
                Argument::Piece(Box::new(
                    [density, from.unwrap_or(0.into()), to.unwrap_or(Expr::infinity())].map(Argument::Value),
                ))
            };
            let family = if pieces.len() == 1 { Family::Pdf } else { Family::Mixture };
            let delay = Delay { span: span.clone(), ..Delay::of(family, pieces.into_iter().map(piece).collect()) };
            choices.push((rest.unwrap_or(1.into()), delay));
        }
        match &choices[..] {
            [(_, delay)] => self.model.transitions[index].delay = delay.clone(),
            _ => self.draw_among(index, choices)?,
        }
        Ok(())
    }

    /// The check that a density gets when it is built. Weights that are not constant are left to their ties.
    fn require_unit_mass(&mut self, mass: Expr) -> Result<()> {
        self.spend(self.model.parameters.len())?;
        let constants = Model { parameters: self.model.parameters.clone(), ..Model::new() }.parameter("", mass);
        match constants.build().ok().and_then(|net| net.parameter("")) {
            Some(mass) if (&mass - Rational::ONE).abs() > Rational::ratio(1, 100) => {
                Err(Error::invalid(format!("the delay has mass {mass}, which is not within 1% of 1")))
            }
            _ => Ok(()),
        }
    }

    /// Makes a transition immediate, to fire when a new place holds `done`, and gives a builder of helpers that set that
    /// place. The transition keeps its arcs, so its firings are counted as before.
    fn delegate_to_helpers(&mut self, index: usize, done: i32, helpers: usize) -> Result<Helpers> {
        let original = self.model.transitions[index].clone();
        let (name, enabling) = (&original.name.text, original.enabling());
        self.spend(helpers * enabling.size())?;
        let place = self.values.fresh(&format!("{name}_case"));
        self.model.places.push((Name::from(place.as_str()), 0.into()));
        self.note(format!(
            "the delay of `{name}` has impulses, so further transitions run it and record that in `{place}`"
        ));
        let own = Transition { delay: Delay::imm(), policy: Policy::Prd, weight: None, ..original.clone() };
        let mut own = own.priority(HELPER_PRIORITY).update(&place, 0);
        own.require(Expr::from(place.as_str()).equals(done));
        self.model.transitions[index] = own;
        Ok(Helpers { original, enabling, place })
    }

    fn add_helper(&mut self, suffix: &str, mut helper: Transition) {
        helper.name.text = self.transitions.fresh(&format!("{}_{suffix}", helper.name.text));
        self.model.transitions.push(helper);
    }

    /// The lesser of an exponential and a fixed time.
    fn race(&mut self, index: usize, rate: &Expr, end: &Expr) -> Result<()> {
        let shared = self.delegate_to_helpers(index, 1, 2)?;
        self.add_helper("random", shared.step(Delay::exp(rate.clone()), 0, 1));
        self.add_helper("limit", shared.step(Delay::det(end.clone()), 0, 1));
        Ok(())
    }

    /// The place holds the number of the delay that was drawn on enabling, or 0.
    fn draw_among(&mut self, index: usize, choices: Vec<(Expr, Delay)>) -> Result<()> {
        let done = choices.len() as i32 + 1;
        let shared = self.delegate_to_helpers(index, done, 2 * choices.len() + 1)?;
        for ((weight, delay), number) in choices.into_iter().zip(1..) {
            let draw =
                shared.step(Delay::imm(), 0, number).policy(Policy::Prd).priority(HELPER_PRIORITY).weight(weight);
            self.add_helper(&format!("draw_{number}"), draw);
            self.add_helper(&number.to_string(), shared.step(delay, number, done));
        }
        if shared.original.policy != Policy::Prs {
            let is_stale = Expr::from(shared.place.as_str()).greater_than(0).and(!shared.enabling.clone());
            self.add_helper("drop", shared.step(Delay::imm(), 0, 0).guard(is_stale).priority(HELPER_PRIORITY));
        }
        Ok(())
    }
}

/// What the helpers of one transition have in common.
struct Helpers {
    original: Transition,
    enabling: Expr,
    place: String,
}

impl Helpers {
    /// A helper without arcs that moves the place from one count to another while the transition is enabled.
    fn step(&self, delay: Delay, from: i32, to: i32) -> Transition {
        let Transition { name, policy, priority, weight, .. } = self.original.clone();
        let condition = Expr::from(self.place.as_str()).equals(from).and(self.enabling.clone());
        Transition { name, policy, priority, weight, ..Transition::new("", delay) }
            .guard(condition)
            .update(&self.place, to)
    }
}
