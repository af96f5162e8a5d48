//! `--sensitivity`: the derivative of each measure by some parameters.

use serde_json::{Map, Value, json};

use super::arguments::Analysis;
use super::commands;
use crate::report::{Plot, Report, Style, Table};
use crate::{Error, Model, Options, Quantity, Rational, Result, SymbolicSteady};

/// The first step of the differences, as a share of the parameter. It is halved twice.
const STEP: i64 = 256;

/// A report with the derivatives added.
struct Sensitivity {
    inner: Box<dyn Report>,
    /// By parameter and measure: a number, or one for each time.
    slopes: Value,
}

/// The derivative from the central differences at three steps, by Richardson's extrapolation.
fn extrapolated(numbers: [&Value; 6], step: f64, style: Style) -> Value {
    let Some(values) =
        numbers.iter().map(|number| number["value"].as_f64().zip(number["error"].as_f64())).collect::<Option<Vec<_>>>()
    else {
        return Value::Null;
    };
    let slope = |level: usize| (values[2 * level].0 - values[2 * level + 1].0) / (2.0 * step) * f64::from(1 << level);
    let [coarse, fine] = [0, 1].map(|level| (4.0 * slope(level + 1) - slope(level)) / 3.0);
    let noise = values.iter().map(|(value, error)| error + f64::EPSILON * value.abs()).fold(0.0, f64::max);
    // At a kink the two sides differ, and their second difference then falls by only a half with the step.
    let bend = |level: usize| values[2 * level].0 + values[2 * level + 1].0;
    let kink = ((bend(0) - bend(1)) - 4.0 * (bend(1) - bend(2))).abs() / step;
    style.json(&Quantity::estimated(fine, 2.0 * (fine - coarse).abs() + kink + 8.0 * noise / step))
}

pub(super) fn add(
    inner: Box<dyn Report>,
    symbolic: Option<&SymbolicSteady>,
    model: &Model,
    analysis: &Analysis,
    options: &Options,
    style: Style,
) -> Result<Box<dyn Report>> {
    if !matches!(analysis, Analysis::Steady { .. } | Analysis::Transient { .. }) {
        return Err(Error::invalid("--sensitivity belongs to `steady` and `transient`"));
    }

    let (net, mut slopes) = (model.build()?, Map::new());
    let value = |name: &str| net.parameter(name).ok_or_else(|| Error::invalid(format!("unknown parameter `{name}`")));
    for name in &analysis.input().sensitivity {
        let point = analysis
            .input()
            .symbolic
            .iter()
            .map(|name| Ok((name.as_str(), value(name)?)))
            .collect::<Result<Vec<_>>>()?;
        let by_formula = |measure: &str| {
            let formula = symbolic
                .filter(|_| point.iter().any(|entry| entry.0 == name))?
                .measure(measure)
                .ok()?
                .derivative(name)
                .ok()?;
            let mut number = style.json(&formula.evaluate(&point).ok()?.into());
            number["exact"] = json!(formula.to_sympy());
            Some(number)
        };
        let exact: Vec<Option<Value>> = net.measures().map(by_formula).collect();
        let (centre, mut documents) = (value(name)?, Vec::new());
        let step = if centre.is_zero() { Rational::ONE } else { centre.abs() } / Rational::from(STEP);
        for divisor in [1, -1, 2, -2, 4, -4].into_iter().filter(|_| exact.iter().any(Option::is_none)) {
            let (mut moved, place) = (model.clone(), &centre + &step / Rational::from(divisor));
            moved.set_parameter(name, place.clone())?;
            let net = commands::approximate(moved.build()?, analysis)?;
            let report = commands::measure(analysis, &net, options.clone())
                .map_err(|error| error.with_context(format_args!("at {name} = {place}")))?;
            documents.push(report.json(style));
        }
        let slope = |(measure, exact): (&str, Option<Value>)| {
            let at = |time: Option<usize>| {
                extrapolated(
                    std::array::from_fn(|index| {
                        time.map_or(&documents[index]["measures"][measure], |time| {
                            &documents[index]["measures"][measure][time]
                        })
                    }),
                    step.to_f64(),
                    style,
                )
            };
            let numeric = || {
                documents[0]["times"]
                    .as_array()
                    .map_or_else(|| at(None), |times| (0..times.len()).map(Some).map(at).collect())
            };
            (measure.to_owned(), exact.unwrap_or_else(numeric))
        };
        slopes.insert(name.clone(), net.measures().zip(exact).map(slope).collect::<Map<_, _>>().into());
    }
    Ok(Box::new(Sensitivity { inner, slopes: slopes.into() }))
}

impl Sensitivity {
    fn table(&self, style: Style) -> Table {
        let times = self.inner.json(style)["times"].take();
        let mut table = Table::new(["measure", "by", "t", "derivative", "error", "accuracy", "exact"]);
        for (parameter, measures) in self.slopes.as_object().into_iter().flatten() {
            for (measure, numbers) in measures.as_object().into_iter().flatten() {
                for (index, number) in
                    numbers.as_array().map_or(std::slice::from_ref(numbers), Vec::as_slice).iter().enumerate()
                {
                    let cells =
                        [&times[index], &number["decimal"], &number["error"], &number["accuracy"], &number["exact"]]
                            .map(Table::cell);
                    table.push([measure.clone(), parameter.clone()].into_iter().chain(cells));
                }
            }
        }
        table
    }
}

impl Report for Sensitivity {
    fn text(&self, style: Style) -> String {
        format!("{}\nSensitivity\n{}", self.inner.text(style), self.table(style))
    }

    fn json(&self, style: Style) -> Value {
        let mut document = self.inner.json(style);
        document["sensitivity"] = self.slopes.clone();
        document
    }

    fn csv(&self, style: Style) -> Option<String> {
        Some(self.table(style).to_csv())
    }

    fn plot(&self) -> Option<Plot> {
        self.inner.plot()
    }

    fn warnings(&self) -> Vec<String> {
        self.inner.warnings()
    }

    fn notes(&self) -> Vec<String> {
        self.inner.notes()
    }
}
