//! Expolynomials, zones and densities as formulas and as text.
//!
//! Terms are grouped by their exponential and ordered as a person would write them. The plain text of an expolynomial
//! is in the model language, so it can be read back.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt;

use super::{Curve, Density, Expolynomial, Fraction, LinearForm, Piecewise, Segment, Variable, Zone};
use crate::number::{Cases, Formula, Inequality, Notation, Rational, Scalar, exporters};

fn name(variable: Variable, names: &[&str]) -> String {
    let index = variable.slot() - 1;
    names.get(index).map_or_else(|| format!("x{index}"), |name| (*name).to_owned())
}

fn linear_formula(form: &LinearForm, names: &[&str]) -> Formula {
    let mut terms: Vec<(Variable, &Rational)> = form.terms().collect();
    // Positive terms come first, which gives `2 - x` and `x - 2` rather than `-x + 2` and `-2 + x`.
    terms.sort_by_key(|(variable, value)| (value.is_negative(), *variable == Variable::ORIGIN));
    Formula::sum(terms.into_iter().map(|(variable, value)| {
        Formula::product(value.clone(), (variable != Variable::ORIGIN).then(|| Formula::Symbol(name(variable, names))))
    }))
}

/// Writes a polynomial with whole coefficients over one denominator, the highest total degree first.
fn polynomial_formula(mut terms: Vec<(&[u32], Rational)>, names: &[&str]) -> Formula {
    terms.sort_by_key(|(powers, _)| Reverse((powers.iter().sum::<u32>(), *powers)));
    let unit = terms.iter().fold(Rational::ONE, |unit, (_, value)| unit.common_divisor(value));
    // A positive term leads, which gives `2 - x` rather than `-x + 2`.
    if let Some(positive) = terms.iter().position(|(_, value)| value.is_positive()) {
        terms[..=positive].rotate_right(1);
    }
    let sum = Formula::sum(terms.into_iter().map(|(powers, value)| {
        let factors = powers.iter().enumerate().filter(|(_, power)| **power > 0);
        let factors =
            factors.map(|(slot, power)| Formula::power(Formula::Symbol(name(Variable::in_slot(slot), names)), *power));
        Formula::product(value / &unit, factors)
    }));
    Formula::product(unit, [sum])
}

/// Polynomials with more terms are not factored.
const MAX_FACTORED: usize = 130;

/// As [`polynomial_formula`], or in factors if that is shorter.
fn short_polynomial(terms: Vec<(&[u32], Rational)>, names: &[&str]) -> Formula {
    let term = |(powers, value): &(&[u32], Rational)| {
        let factors = powers.iter().enumerate().filter(|own| *own.1 > 0);
        factors.fold(Fraction::from(value.clone()), |own, (slot, power)| {
            own.times(&Fraction::parameter(&name(Variable::in_slot(slot), names)).pow(*power))
        })
    };
    let factored =
        (2..=MAX_FACTORED).contains(&terms.len()).then(|| Fraction::total(terms.iter().map(term)).readable(None));
    polynomial_formula(terms, names).or_shorter(factored)
}

impl Expolynomial {
    pub(crate) fn formula(&self, names: &[&str]) -> Formula {
        self.formula_with(names, polynomial_formula)
    }

    /// The form for a report, with polynomials in factors where that is shorter.
    pub(crate) fn readable(&self, names: &[&str]) -> Formula {
        self.formula_with(names, short_polynomial)
    }

    fn formula_with(
        &self,
        names: &[&str],
        polynomial_formula: impl Fn(Vec<(&[u32], Rational)>, &[&str]) -> Formula + Copy,
    ) -> Formula {
        let (shapes, mut numerators): (Vec<_>, Vec<_>) = self.numerators().into_iter().unzip();
        let mut denominator = self.denominator.clone();
        denominator.cancel(&mut numerators);
        // Terms without an exponential come first.
        let mut blocks: BTreeMap<(bool, LinearForm), Vec<_>> = BTreeMap::new();
        for ((rates, powers), numerator) in shapes.iter().zip(&numerators) {
            for (value, constant) in numerator.terms() {
                let exponent = rates.clone().with(Variable::ORIGIN, constant.clone());
                blocks.entry((exponent != LinearForm::default(), exponent)).or_default().push((&powers[..], value));
            }
        }
        let sum = Formula::sum(blocks.into_iter().map(|((is_exponential, exponent), mut terms)| {
            let negated = is_exponential && terms.iter().all(|(_, value)| value.is_negative());
            terms.iter_mut().filter(|_| negated).for_each(|(_, value)| *value = value.abs());
            let factors = [polynomial_formula(terms, names), Formula::exp(linear_formula(&exponent, names))];
            Formula::product(Rational::from(if negated { -1 } else { 1 }), factors)
        }));
        denominator.quotient_formula(Rational::ONE, sum)
    }

    /// The function in the syntax of the model language, with these names for its variables.
    pub fn to_text(&self, names: &[&str]) -> String {
        self.formula(names).render(Notation::Plain)
    }

    /// The function as text that SymPy's `sympify` reads, with these names for its variables.
    pub fn to_sympy(&self, names: &[&str]) -> String {
        self.formula(names).render(Notation::Sympy)
    }

    /// As text for LaTeX's math mode, with these names for the variables.
    pub fn to_latex(&self, names: &[&str]) -> String {
        self.formula(names).render(Notation::Latex)
    }

    /// As text for Mathematica, with these names for the variables.
    pub fn to_mathematica(&self, names: &[&str]) -> String {
        self.formula(names).render(Notation::Mathematica)
    }
}

fn range_text(subject: &str, (from, to): (Option<Rational>, Option<Rational>)) -> Option<String> {
    match (from, to) {
        (Some(from), Some(to)) if from == to => Some(format!("{subject} = {from}")),
        (Some(from), Some(to)) => Some(format!("{from} <= {subject} <= {to}")),
        (Some(from), None) => Some(format!("{subject} >= {from}")),
        (None, Some(to)) => Some(format!("{subject} <= {to}")),
        (None, None) => None,
    }
}

impl Zone {
    /// The differences whose ranges describe the zone: each variable against the origin, and then each pair whose range
    /// does not follow from those.
    pub(crate) fn telling_pairs(&self) -> Vec<(Variable, Variable)> {
        let variables = || self.slots().skip(1);
        let pairs = variables().flat_map(|i| variables().filter(move |j| *j > i).map(move |j| (i, j)));
        let telling = pairs
            .filter(|&(i, j)| !self.is_implied(i, j, Variable::ORIGIN) || !self.is_implied(j, i, Variable::ORIGIN));
        variables().map(|i| (i, Variable::ORIGIN)).chain(telling).collect()
    }

    /// The constraints, with these names for the variables.
    pub fn to_text(&self, names: &[&str]) -> String {
        if self.is_empty() {
            return "nowhere".to_owned();
        }
        let subject = |i, j| {
            if j == Variable::ORIGIN { name(i, names) } else { format!("{} - {}", name(i, names), name(j, names)) }
        };
        let ranges =
            self.telling_pairs().into_iter().filter_map(|(i, j)| range_text(&subject(i, j), self.extent(i, j)));
        Some(ranges.collect::<Vec<_>>().join(", "))
            .filter(|text| !text.is_empty())
            .unwrap_or_else(|| "everywhere".to_owned())
    }
}

impl Piecewise {
    /// One line for each piece, with these names for the variables.
    pub fn to_text(&self, names: &[&str]) -> String {
        self.lines(names, |zone| zone.to_text(names))
    }

    fn lines(&self, names: &[&str], support: impl Fn(&Zone) -> String) -> String {
        let lines = self
            .pieces()
            .into_iter()
            .map(|(zone, function)| format!("{}  on  {}", function.to_text(names), support(&zone)));
        Some(lines.collect::<Vec<_>>().join("\n")).filter(|text| !text.is_empty()).unwrap_or_else(|| "0".to_owned())
    }
}

/// Writes `from <= name < to`.
pub(crate) fn interval_text(name: &str, from: &Rational, to: Option<&Rational>) -> String {
    to.map_or_else(|| format!("{name} >= {from}"), |to| format!("{from} <= {name} < {to}"))
}

exporters!(Curve, cases, variable);
exporters!(Density, cases);

impl Curve {
    fn cases(&self, name: &str) -> Cases {
        let case = |segment: &Segment| {
            (segment.function().formula(&[name]), vec![Inequality::interval(name, segment.start(), segment.end())])
        };
        Cases { cases: self.segments().iter().map(case).collect(), is_zero_elsewhere: true }
    }

    /// The pieces for a report.
    pub(crate) fn readable(&self, name: &str) -> Cases {
        let case = |own: &Segment| {
            (own.function().readable(&[name]), vec![Inequality::interval(name, own.start(), own.end())])
        };
        Cases { cases: self.segments().iter().map(case).collect(), is_zero_elsewhere: true }
    }

    /// One line for each piece, with this name for the variable.
    pub fn to_text(&self, name: &str) -> String {
        let line = |segment: &Segment| {
            format!(
                "{}  on  {}",
                segment.function().to_text(&[name]),
                interval_text(name, segment.start(), segment.end())
            )
        };
        if self.segments().is_empty() {
            "0".to_owned()
        } else {
            self.segments().iter().map(line).collect::<Vec<_>>().join("\n")
        }
    }
}

impl Density {
    fn cases(&self) -> Cases {
        self.cases_with(Zone::extent, Expolynomial::formula)
    }

    /// The pieces for a report, without the constraints that others imply.
    pub(crate) fn readable(&self) -> Cases {
        let faces = |zone: &Zone, i, j| {
            let (from, to) = zone.extent(i, j);
            (from.filter(|_| zone.is_face(j, i)), to.filter(|_| zone.is_face(i, j)))
        };
        self.cases_with(faces, Expolynomial::readable)
    }

    fn cases_with(
        &self,
        extent: impl Fn(&Zone, Variable, Variable) -> (Option<Rational>, Option<Rational>),
        formula: fn(&Expolynomial, &[&str]) -> Formula,
    ) -> Cases {
        let names = self.free_variables();
        let name = |variable: Variable| variable.slot().checked_sub(1).map(|index| names[index]);
        let case = |(zone, function): (Zone, Expolynomial)| {
            let ranges = zone
                .telling_pairs()
                .into_iter()
                .filter_map(|(i, j)| Some(Inequality::range(name(i)?, name(j), extent(&zone, i, j))));
            let ties = self
                .ties()
                .into_iter()
                .map(|(own, base, offset)| Inequality::range(own, base, (Some(offset.clone()), Some(offset.clone()))));
            (formula(&function, &names), ranges.chain(ties).collect())
        };
        Cases { cases: self.function().pieces().into_iter().map(case).collect(), is_zero_elsewhere: true }
    }

    /// The constraints of a zone over the free variables, and then the variables that are constant or tied.
    pub(crate) fn support_text(&self, zone: &Zone) -> String {
        let tie = |(name, base, offset): (&str, Option<&str>, &Rational)| {
            let terms =
                base.map(|base| Formula::Symbol(base.to_owned())).into_iter().chain([Formula::number(offset.clone())]);
            format!("{name} = {}", Formula::sum(terms).render(Notation::Plain))
        };
        let ties = self.ties();
        let free = (zone.dimension() > 0 || ties.is_empty()).then(|| zone.to_text(&self.free_variables()));
        free.into_iter().chain(ties.into_iter().map(tie)).collect::<Vec<_>>().join(", ")
    }
}

/// One line for each piece.
impl fmt::Display for Density {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.function().lines(&self.free_variables(), |zone| self.support_text(zone)))
    }
}

impl fmt::Debug for Density {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

macro_rules! display_with_default_names {
    ($($type:ty: $names:expr),+) => {$(
        impl fmt::Display for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(&self.to_text($names))
            }
        }
        impl fmt::Debug for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Display::fmt(self, f)
            }
        }
    )+};
}

display_with_default_names!(Expolynomial: &[], Zone: &[], Piecewise: &[], Curve: "x");
