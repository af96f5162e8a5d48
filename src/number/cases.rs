//! Piecewise formulas, and their text for LaTeX, SymPy and Mathematica.

use super::{Formula, Notation, Rational};

/// `low <= middle <= high`. A bound that is `None` is infinite.
#[derive(Clone)]
pub(crate) struct Inequality {
    pub(crate) low: Option<Formula>,
    pub(crate) middle: Formula,
    pub(crate) high: Option<Formula>,
    /// Whether the upper bound is strict.
    pub(crate) is_half_open: bool,
}

/// A function that is defined by cases.
#[derive(Clone)]
pub(crate) struct Cases {
    /// Each formula, with the inequalities under which it holds.
    pub(crate) cases: Vec<(Formula, Vec<Inequality>)>,
    /// Whether the function is 0 where no case holds. Otherwise it is unknown there.
    pub(crate) is_zero_elsewhere: bool,
}

impl Inequality {
    /// `from <= variable < to`.
    pub(crate) fn interval(variable: &str, from: &Rational, to: Option<&Rational>) -> Self {
        let number = |value: &Rational| Formula::number(value.clone());
        Self {
            low: Some(number(from)),
            middle: Formula::Symbol(variable.to_owned()),
            high: to.map(number),
            is_half_open: true,
        }
    }

    /// The closed range of the variable `of`, or of its difference from the variable `minus`.
    pub(crate) fn range(of: &str, minus: Option<&str>, (low, high): (Option<Rational>, Option<Rational>)) -> Self {
        let negated = minus.map(|other| Formula::product((-1).into(), [Formula::Symbol(other.to_owned())]));
        let middle = Formula::sum([Formula::Symbol(of.to_owned())].into_iter().chain(negated));
        Self { low: low.map(Formula::number), middle, high: high.map(Formula::number), is_half_open: false }
    }
}

/// The conjunction of the inequalities. SymPy reads no chains such as `a <= x <= b`, so it gets each half on its own.
pub(crate) fn condition(bounds: &[Inequality], notation: Notation) -> String {
    let (at_most, and) = match notation {
        Notation::Latex => ("\\le", ",\\; "),
        Notation::Mathematica => ("<=", " && "),
        Notation::Sympy => ("<=", " & "),
        Notation::Plain => ("<=", ", "),
    };
    let mut parts = Vec::new();
    for Inequality { low, middle, high, is_half_open } in bounds {
        let middle = middle.render(notation);
        let ends = [low, high].map(|end| end.as_ref().map(|end| end.render(notation)));
        match (notation, &ends) {
            (Notation::Plain, [Some(low), None]) => {
                parts.push(format!("{middle} >= {low}"));
                continue;
            }
            (Notation::Plain, [Some(low), Some(high)]) if low == high => {
                parts.push(format!("{middle} = {low}"));
                continue;
            }
            _ => {}
        }
        let low = low.as_ref().map(|low| format!("{} {at_most} ", low.render(notation)));
        let high = high
            .as_ref()
            .map(|high| format!(" {} {}", if *is_half_open { "<" } else { at_most }, high.render(notation)));
        match notation {
            _ if low.is_none() && high.is_none() => {}
            Notation::Sympy => parts.extend(
                low.map(|low| format!("({low}{middle})"))
                    .into_iter()
                    .chain(high.map(|high| format!("({middle}{high})"))),
            ),
            _ => parts.push(format!("{}{middle}{}", low.unwrap_or_default(), high.unwrap_or_default())),
        }
    }
    if parts.is_empty() && notation != Notation::Latex { "True".to_owned() } else { parts.join(and) }
}

impl From<Formula> for Cases {
    fn from(formula: Formula) -> Self {
        Self { cases: vec![(formula, Vec::new())], is_zero_elsewhere: false }
    }
}

impl Cases {
    pub(crate) fn render(&self, notation: Notation) -> String {
        let cases = |write: &dyn Fn(String, String) -> String, between: &str| {
            self.cases
                .iter()
                .map(|(value, bounds)| write(value.render(notation), condition(bounds, notation)))
                .collect::<Vec<_>>()
                .join(between)
        };
        match (&self.cases[..], notation) {
            ([], _) if self.is_zero_elsewhere => "0".to_owned(),
            ([(formula, bounds)], _) if bounds.is_empty() => formula.render(notation),
            (_, Notation::Plain) => cases(&|value, condition| format!("for {condition}:  {value}"), "\n"),
            (_, Notation::Latex) => format!(
                "\\begin{{cases}} {} \\end{{cases}}",
                cases(&|value, condition| format!("{value} & {condition}"), " \\\\ ")
            ),
            (_, Notation::Mathematica) => format!(
                "Piecewise[{{{}}}, {}]",
                cases(&|value, condition| format!("{{{value}, {condition}}}"), ", "),
                if self.is_zero_elsewhere { "0" } else { "Indeterminate" }
            ),
            _ => format!(
                "Piecewise({}{})",
                cases(&|value, condition| format!("({value}, {condition})"), ", "),
                if self.is_zero_elsewhere { ", (0, True)" } else { "" }
            ),
        }
    }
}
