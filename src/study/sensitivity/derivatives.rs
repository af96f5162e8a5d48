//! The derivatives of all measures, with what is doubtful about them.

use super::quotients::{Convergence, NumericDerivative};
use super::steps::FiniteDifferences;
use crate::study::Analysis;
use crate::symbolic::Expression;
use crate::{Error, Model, Options, PassageTime, Quantity, Rational, Result, SymbolicSteady};

/// The derivative of one measure by one parameter, at the values of the model.
#[derive(Clone, Debug)]
pub struct Derivative {
    value: Quantity,
    formula: Option<Expression>,
}

impl Derivative {
    /// It is exact if it comes from a formula, and else estimated.
    pub fn value(&self) -> &Quantity {
        &self.value
    }

    /// The derivative of the measure's formula, if that was used.
    pub fn formula(&self) -> Option<&Expression> {
        self.formula.as_ref()
    }
}

/// What [`Model::sensitivity`] found.
#[derive(Clone, Debug)]
pub struct Sensitivity {
    times: Option<Vec<Rational>>,
    /// Each parameter with each measure.
    derivatives: Vec<(String, String, Vec<Option<Derivative>>)>,
    notes: Vec<String>,
    warnings: Vec<String>,
}

impl Sensitivity {
    /// The times of a transient, and `None` for the long run.
    pub fn times(&self) -> Option<&[Rational]> {
        self.times.as_deref()
    }

    /// The derivative of a measure by a parameter at each time, or one for the long run. It is `None` where it does not
    /// exist.
    ///
    /// # Errors
    /// If there is no such measure, or the parameter was not asked for.
    pub fn derivative(&self, measure: &str, parameter: &str) -> Result<&[Option<Derivative>]> {
        let found = self.derivatives().find(|entry| (entry.0, entry.1) == (measure, parameter));
        let missing = || Error::invalid(format!("there is no derivative of `{measure}` by `{parameter}`"));
        found.map(|entry| entry.2).ok_or_else(missing)
    }

    /// Each `(measure, parameter, derivatives)`, with all the measures of one parameter in a row.
    pub fn derivatives(&self) -> impl ExactSizeIterator<Item = (&str, &str, &[Option<Derivative>])> {
        self.derivatives.iter().map(|(parameter, measure, values)| (measure.as_str(), parameter.as_str(), &values[..]))
    }

    /// What a reader of the result should know about how it was found.
    pub fn notes(&self) -> impl ExactSizeIterator<Item = &str> {
        self.notes.iter().map(String::as_str)
    }

    /// Where difference quotients did not settle, as at a kink or a jump.
    pub fn warnings(&self) -> impl ExactSizeIterator<Item = &str> {
        self.warnings.iter().map(String::as_str)
    }
}

impl Model {
    /// The derivative of each measure by each of these parameters, from difference quotients.
    ///
    /// ```
    /// use regenet::{Analysis, Model, Options};
    ///
    /// let model = Model::parse("
    ///     param d = 1
    ///     place up = 1, down
    ///     transition fail: up -> down ~ exp(1)
    ///     transition mend: down -> up ~ det(d)
    ///     measure available = P(up)
    /// ")?;
    /// let sensitivity = model.sensitivity(&["d"], &Analysis::steady(), &Options::new())?;
    /// let slope = sensitivity.derivative("available", "d")?[0].as_ref().unwrap().value();
    /// assert!((slope.value() + 0.25).abs() <= slope.error());
    /// # Ok::<(), regenet::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a parameter is unknown, or the analysis fails at its value or on both sides of it.
    pub fn sensitivity(&self, parameters: &[&str], analysis: &Analysis, options: &Options) -> Result<Sensitivity> {
        options.run(|options| differentiate(self, parameters, analysis, &|_, _| None, options))
    }

    /// As [`Model::sensitivity`] for a steady state whose formulas have been found from this model. A derivative is
    /// exact wherever a measure has a formula in the parameter, unless the model lies on the edge of its region.
    ///
    /// # Errors
    /// As [`Model::sensitivity`], and if the analysis is not of the long run.
    pub fn sensitivity_with_formulas(
        &self,
        formulas: &SymbolicSteady,
        parameters: &[&str],
        analysis: &Analysis,
        options: &Options,
    ) -> Result<Sensitivity> {
        if analysis.times().is_some() {
            return Err(Error::invalid("the formulas of a steady state say nothing of a transient"));
        }
        let point = &formulas.at_values().net.symbolic_parameters()?.point;
        let exact = |measure: &str, parameter: &str| {
            by_formula(formulas.measure(measure).ok().filter(|_| !formulas.is_on_edge)?, point, parameter, options)
        };
        options.run(|options| differentiate(self, parameters, analysis, &exact, options))
    }

    /// As [`Model::sensitivity`] for a passage that has been found from this model. A derivative is exact wherever that has a
    /// formula in the parameter.
    ///
    /// # Errors
    /// As [`Model::sensitivity`].
    pub fn sensitivity_of_passage(
        &self,
        passage: &PassageTime,
        parameters: &[&str],
        analysis: &Analysis,
        options: &Options,
    ) -> Result<Sensitivity> {
        let exact = |measure: &str, parameter: &str| {
            by_formula(
                passage.formula(measure).filter(|_| analysis.passage.is_some() && !passage.is_on_edge)?,
                &passage.point,
                parameter,
                options,
            )
        };
        options.run(|options| differentiate(self, parameters, analysis, &exact, options))
    }
}

fn differentiate(
    model: &Model,
    parameters: &[&str],
    analysis: &Analysis,
    exact: &dyn Fn(&str, &str) -> Option<Derivative>,
    options: &Options,
) -> Result<Sensitivity> {
    let (net, times) = (model.build()?, analysis.times());
    let measures = analysis.measures(&net);
    let (derivatives, notes, warnings) = Default::default();
    let mut found = Sensitivity { times: times.map(<[Rational]>::to_vec), derivatives, notes, warnings };
    let parameters = net.parameter_names(parameters);
    for (position, parameter) in parameters.iter().enumerate() {
        if parameters[..position].contains(parameter) {
            continue;
        }
        let centre =
            net.parameter(parameter).ok_or_else(|| Error::invalid(format!("unknown parameter `{parameter}`")))?;
        let exact: Vec<_> = measures.iter().map(|measure| exact(measure, &net.symbol(parameter))).collect();
        let mut numeric = Vec::new();
        if exact.iter().any(Option::is_none) {
            let quotients = FiniteDifferences { model, analysis, parameter, centre }.derivatives(options)?;
            numeric = quotients.values;
            found.warnings.extend(quotients.warnings);
        }
        if numeric.iter().flatten().any(|own| own.is_one_sided) {
            found.notes.push(format!("`{parameter}` is at the edge of its domain, so derivatives by it are one-sided"));
        }
        let count = times.map_or(1, <[Rational]>::len);
        for (index, (measure, exact)) in measures.iter().zip(exact).enumerate() {
            let values = if exact.is_some() {
                vec![exact]
            } else {
                let own = &numeric[index * count..][..count];
                found.warnings.extend(doubts(&format!("`{measure}` by `{parameter}`"), own, times));
                own.iter().map(estimated).collect()
            };
            found.derivatives.push((parameter.to_owned(), measure.to_owned(), values));
        }
    }
    Ok(found)
}

/// `None` unless the parameter is symbolic, and the derivative of the formula has a value.
fn by_formula(
    formula: &Expression,
    point: &[(String, Rational)],
    parameter: &str,
    options: &Options,
) -> Option<Derivative> {
    let point: Vec<(&str, Rational)> = point.iter().map(|(name, value)| (name.as_str(), value.clone())).collect();
    point.iter().find(|entry| entry.0 == parameter)?;
    let formula = formula.derivative(parameter).ok()?;
    Some(Derivative { value: formula.value(&point, options.digits).ok()?, formula: Some(formula) })
}

fn estimated(derivative: &Option<NumericDerivative>) -> Option<Derivative> {
    let own = derivative.filter(|own| own.convergence != Convergence::Divergent)?;
    Some(Derivative { value: Quantity::estimated(own.value, own.error), formula: None })
}

/// The warnings about the derivatives of one measure, which are one for each time if there are times.
fn doubts(subject: &str, derivatives: &[Option<NumericDerivative>], times: Option<&[Rational]>) -> Vec<String> {
    let findings = [
        (Convergence::Kinked, "does not settle", "as at a kink; its error covers the slopes on both sides"),
        (Convergence::Divergent, "is undefined", "since the difference quotients diverge, as at a jump"),
    ];
    let warning = |(convergence, finding, reason): (Convergence, &str, &str)| {
        let mut hit = (0..derivatives.len())
            .filter(|index| derivatives[*index].is_some_and(|own| own.convergence == convergence));
        let (first, others) = (hit.next()?, hit.count());
        let when = times.map_or_else(String::new, |times| match others {
            0 => format!(" at t = {}", times[first].to_f64()),
            _ => format!(" at t = {} and {others} more of the times", times[first].to_f64()),
        });
        Some(format!("the derivative of {subject} {finding}{when}, {reason}"))
    };
    findings.into_iter().filter_map(warning).collect()
}
