//! The results at one point of a sweep, and the JSON in which folders and reports hold them.

use serde_json::{Map, Value, json};

use crate::number::RoundedQuantity;
use crate::study::analysis::MeasureValues;
use crate::{Accuracy, Method, Quantity, Rational};

/// The value of a measure at a point of a sweep, rounded to [`Options::digits`](crate::Options::digits).
#[derive(Clone, Debug)]
pub struct SweepValue {
    pub(crate) rounded: RoundedQuantity,
    quantity: Option<Quantity>,
}

impl SweepValue {
    /// The nearest `f64`.
    pub fn value(&self) -> f64 {
        self.rounded.value
    }

    /// The value to all the digits that were asked for.
    pub fn decimal(&self) -> &str {
        &self.rounded.decimal
    }

    /// The absolute error, rounding included. It is 0 for an exact value.
    pub fn error(&self) -> f64 {
        self.rounded.error
    }

    /// What the error means.
    pub fn accuracy(&self) -> Accuracy {
        self.rounded.accuracy
    }

    /// The closed form for SymPy's `sympify`, if there is one.
    pub fn to_sympy(&self) -> Option<&str> {
        self.rounded.exact.as_deref()
    }

    /// The result before rounding. A folder does not keep it, so it is `None` for a point that was read from there.
    pub fn quantity(&self) -> Option<&Quantity> {
        self.quantity.as_ref()
    }
}

/// The value of a measure at each time, or the reason why it is undefined then. The long run has one entry.
type ValuesByTime = Vec<Result<SweepValue, String>>;

/// The results at one combination of the values of the parameters.
#[derive(Clone, Debug)]
pub struct SweepPoint {
    pub(crate) parameters: Vec<(String, Rational)>,
    /// The method that solved the point, or why none did.
    outcome: Result<Method, String>,
    times: Option<Vec<f64>>,
    measures: Vec<(String, ValuesByTime)>,
    warnings: Vec<String>,
}

impl SweepPoint {
    pub(super) fn solved(
        parameters: Vec<(String, Rational)>,
        times: Option<&[Rational]>,
        solution: MeasureValues,
        digits: usize,
    ) -> Self {
        let value = |result: crate::Result<Quantity>| match result {
            Ok(quantity) => Ok(SweepValue { rounded: quantity.rounded(digits), quantity: Some(quantity) }),
            Err(error) => Err(error.message().to_owned()),
        };
        let measures =
            solution.values.into_iter().map(|(name, values)| (name, values.into_iter().map(value).collect()));
        Self {
            parameters,
            outcome: Ok(solution.method),
            times: times.map(|times| times.iter().map(Rational::to_f64).collect()),
            measures: measures.collect(),
            warnings: solution.warnings,
        }
    }

    pub(super) fn failed(parameters: Vec<(String, Rational)>, reason: &str) -> Self {
        Self { parameters, outcome: Err(reason.to_owned()), times: None, measures: Vec::new(), warnings: Vec::new() }
    }

    /// Each parameter that the sweep varies, with its value here.
    pub fn parameters(&self) -> impl ExactSizeIterator<Item = (&str, &Rational)> {
        self.parameters.iter().map(|(name, value)| (name.as_str(), value))
    }

    /// The method that solved this point, unless it failed.
    pub fn method(&self) -> Option<Method> {
        self.outcome.as_ref().ok().copied()
    }

    /// The message of the error, if the analysis failed here.
    pub fn failure(&self) -> Option<&str> {
        self.outcome.as_ref().err().map(String::as_str)
    }

    /// The times of a transient. The long run and a point that failed have none.
    pub fn times(&self) -> Option<&[f64]> {
        self.times.as_deref()
    }

    /// The value of a measure at each time, or one for the long run. An `Err` says why it is undefined. There are none if
    /// the point failed, or there is no such measure.
    pub fn measure(&self, name: &str) -> &[Result<SweepValue, String>] {
        self.measures.iter().find(|entry| entry.0 == name).map_or(&[], |entry| &entry.1)
    }

    /// Reasons to doubt the results here, which their errors do not cover.
    pub fn warnings(&self) -> impl ExactSizeIterator<Item = &str> {
        self.warnings.iter().map(String::as_str)
    }

    pub(crate) fn to_json(&self) -> Value {
        let mut point = json!({ "parameters": parameters_json(&self.parameters) });
        match &self.outcome {
            Ok(method) => point["method"] = json!(method.to_string()),
            Err(reason) => {
                point["failure"] = json!(reason);
                return point;
            }
        }
        self.times.iter().for_each(|times| point["times"] = json!(times));
        let series = |(name, values): &(String, ValuesByTime)| {
            let mut numbers = values.iter().map(|value| match value {
                Ok(value) => value.rounded.to_json(),
                Err(reason) => RoundedQuantity::undefined_json(reason),
            });
            (name.clone(), if self.times.is_some() { numbers.collect() } else { numbers.next().unwrap_or_default() })
        };
        point["measures"] = self.measures.iter().map(series).collect::<Map<_, _>>().into();
        if !self.warnings.is_empty() {
            point["warnings"] = json!(self.warnings);
        }
        point
    }

    /// The inverse of [`SweepPoint::to_json`]. `None` if the document is damaged, or is of other parameters.
    pub(super) fn from_json(point: &Value, parameters: Vec<(String, Rational)>) -> Option<Self> {
        (point["parameters"] == parameters_json(&parameters)).then_some(())?;
        if let Some(reason) = point["failure"].as_str() {
            return Some(Self::failed(parameters, reason));
        }
        let value = |number: &Value| match number["undefined"].as_str() {
            Some(reason) => Some(Err(reason.to_owned())),
            None => Some(Ok(SweepValue { rounded: RoundedQuantity::from_json(number)?, quantity: None })),
        };
        let series = |(name, numbers): (&String, &Value)| {
            let numbers = numbers.as_array().map_or(std::slice::from_ref(numbers), Vec::as_slice);
            Some((name.clone(), numbers.iter().map(value).collect::<Option<_>>()?))
        };
        let times = match point["times"].as_array() {
            Some(times) => Some(times.iter().map(Value::as_f64).collect::<Option<_>>()?),
            None => None,
        };
        let warnings = point["warnings"].as_array().into_iter().flatten().filter_map(Value::as_str);
        let measures: Vec<(String, ValuesByTime)> =
            point["measures"].as_object()?.iter().map(series).collect::<Option<_>>()?;
        Some(Self {
            parameters,
            outcome: Ok(Method::named(point["method"].as_str()?)?),
            times,
            measures,
            warnings: warnings.map(String::from).collect(),
        })
    }
}

fn parameters_json(parameters: &[(String, Rational)]) -> Value {
    parameters.iter().map(|(name, value)| (name.clone(), json!(value.to_string()))).collect::<Map<_, _>>().into()
}
