//! A measure as an exact function of time.

use std::fmt;

use crate::number::{Cases, Exact, Formula, Inequality, Notation, Rational, exporters};
use crate::symbolic::{Curve, Expolynomial, interval_text};
use crate::{Error, Result};

/// A measure as a function of the time `t`: a piecewise expolynomial, or a quotient of two. It displays piece by piece.
#[derive(Clone, Debug)]
pub struct ClosedForm {
    pub(crate) numerator: Curve,
    pub(crate) denominator: Option<Curve>,
    pub(crate) end: Option<Rational>,
}

impl ClosedForm {
    /// The function, or its numerator.
    pub fn numerator(&self) -> &Curve {
        &self.numerator
    }

    /// The denominator, for a measure such as a conditional probability.
    pub fn denominator(&self) -> Option<&Curve> {
        self.denominator.as_ref()
    }

    /// The time before which the function holds; `None` if it always does.
    pub fn end(&self) -> Option<&Rational> {
        self.end.as_ref()
    }

    /// The value at a time.
    ///
    /// # Errors
    /// If the function does not hold then, or its denominator is 0.
    pub fn evaluate(&self, time: &Rational) -> Result<Exact> {
        if time.is_negative() || self.end().is_some_and(|end| time >= end) {
            return Err(Error::invalid(format!("the closed form does not hold at time {time}")));
        }
        let divisor = self.denominator().map_or_else(|| 1.into(), |curve| curve.evaluate(time));
        self.numerator
            .evaluate(time)
            .checked_div(&divisor)
            .map(Exact::reduced)
            .ok_or_else(|| Error::invalid("division by zero"))
    }

    fn cases(&self) -> Cases {
        self.cases_with(Expolynomial::formula)
    }

    /// The pieces for a report.
    pub(crate) fn readable(&self) -> Cases {
        self.cases_with(Expolynomial::readable)
    }

    fn cases_with(&self, formula: fn(&Expolynomial, &[&str]) -> Formula) -> Cases {
        let case = |(from, to, formula): (Rational, Option<Rational>, Option<Formula>)| {
            Some((formula?, vec![Inequality::interval("t", &from, to.as_ref())]))
        };
        Cases { cases: self.pieces_with(formula).into_iter().filter_map(case).collect(), is_zero_elsewhere: false }
    }

    /// Each `(from, to, formula)` from time 0 on. There is no formula where the denominator is 0.
    pub(crate) fn pieces(&self) -> Vec<(Rational, Option<Rational>, Option<Formula>)> {
        self.pieces_with(Expolynomial::formula)
    }

    fn pieces_with(
        &self,
        formula: fn(&Expolynomial, &[&str]) -> Formula,
    ) -> Vec<(Rational, Option<Rational>, Option<Formula>)> {
        let segments = self.numerator.segments().iter().chain(self.denominator().into_iter().flat_map(Curve::segments));
        let mut starts: Vec<Rational> = segments
            .flat_map(|segment| [Some(segment.start()), segment.end()])
            .flatten()
            .cloned()
            .chain([Rational::ZERO])
            .collect();
        starts.sort_unstable();
        starts.dedup();
        starts.retain(|start| self.end().is_none_or(|end| start < end));
        let formula = |curve: &Curve, start: &Rational| Some(formula(curve.segment_at(start)?.function(), &["t"]));
        let piece = |(index, start): (usize, &Rational)| {
            let above = formula(&self.numerator, start).unwrap_or_else(|| Formula::number(Rational::ZERO));
            let whole = match self.denominator() {
                Some(below) => formula(below, start).map(|below| Formula::quotient(Rational::ONE, above, vec![below])),
                None => Some(above),
            };
            (start.clone(), starts.get(index + 1).or(self.end()).cloned(), whole)
        };
        starts.iter().enumerate().map(piece).collect()
    }
}

exporters!(ClosedForm, cases);

impl fmt::Display for ClosedForm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let line = |(from, to, formula): (Rational, Option<Rational>, Option<Formula>)| {
            let function = formula.map_or_else(|| "undefined".to_owned(), |formula| formula.render(Notation::Plain));
            format!("{function}  on  {}", interval_text("t", &from, to.as_ref()))
        };
        f.write_str(&self.pieces().into_iter().map(line).collect::<Vec<_>>().join("\n"))
    }
}
