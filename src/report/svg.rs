//! Line plots as SVG.

use plotters::prelude::*;

use super::Plot;
use crate::{Error, Result};

/// Okabe and Ito's colours, which stay apart for colour-blind readers.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];
const FONT: &str = "sans-serif";
const SIZE: (u32, u32) = (720, 480);
/// A series of at most this many points has each marked.
const FEW_POINTS: usize = 25;

/// The range of the values, widened if they are all equal.
fn span(values: impl Iterator<Item = f64> + Clone) -> (f64, f64) {
    let [low, high] =
        [f64::min, f64::max].map(|pick| values.clone().filter(|value| value.is_finite()).reduce(pick).unwrap_or(0.0));
    if high - low > 1e-9 * high.abs() { (low, high) } else { (low, low + low.abs().max(1.0)) }
}

/// Without the noise of binary fractions.
fn tick(value: &f64) -> String {
    let rounded: f64 = format!("{value:.9e}").parse().unwrap_or(*value);
    if rounded == 0.0 || (1e-4..1e6).contains(&rounded.abs()) {
        format!("{}", rounded + 0.0)
    } else {
        format!("{rounded:e}")
    }
}

impl Plot {
    /// The plot as the text of an SVG file. It needs the feature `plot`, which is on by default.
    ///
    /// # Errors
    /// If its ranges cannot be drawn.
    pub fn to_svg(&self) -> Result<String> {
        let mut svg = String::new();
        self.draw(&mut svg).map_err(|error| Error::invalid(format!("the plot cannot be drawn: {error}")))?;
        Ok(svg)
    }

    fn draw(&self, svg: &mut String) -> Result<(), Box<dyn std::error::Error>> {
        let longest = self.series.iter().map(|series| series.0.chars().count()).max().unwrap_or(0) as u32;
        let root =
            SVGBackend::with_string(svg, (SIZE.0 + 56 + 8 * longest, SIZE.1.max(80 + 22 * self.series.len() as u32)))
                .into_drawing_area();
        root.fill(&WHITE)?;
        let (area, legend) = root.split_horizontally(SIZE.0);
        let samples = || self.series.iter().flat_map(|series| &series.1);
        let (left, right) = span(samples().map(|sample| sample.x));
        let (bottom, top) = span(samples().map(|sample| sample.y).chain([0.0]));
        let top = top + 0.05 * (top - bottom);
        let mut builder = ChartBuilder::on(&area);
        builder.caption(&self.title, (FONT, 20)).margin(16).x_label_area_size(48).y_label_area_size(76);
        let mut chart = builder.build_cartesian_2d(left..right, bottom..top)?;
        let mut mesh = chart.configure_mesh();
        mesh.x_desc(&self.x_label).y_desc(&self.y_label).x_label_formatter(&tick).y_label_formatter(&tick);
        mesh.label_style((FONT, 15))
            .axis_desc_style((FONT, 17))
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.1))
            .draw()?;

        for (index, (name, points)) in self.series.iter().enumerate() {
            let colour = COLOURS[index % COLOURS.len()];
            let style = colour.stroke_width(2 - (index / COLOURS.len() % 2) as u32);
            for stretch in points.split(|sample| !sample.y.is_finite()) {
                if stretch.iter().any(|sample| sample.error > 2e-3 * (top - bottom)) {
                    let edge = |sign: f64| {
                        stretch
                            .iter()
                            .map(move |sample| (sample.x, (sample.y + sign * sample.error).clamp(bottom, top)))
                    };
                    chart.draw_series([Polygon::new(
                        edge(1.0).chain(edge(-1.0).rev()).collect::<Vec<_>>(),
                        colour.mix(0.2),
                    )])?;
                }
                chart.draw_series(LineSeries::new(stretch.iter().map(|sample| (sample.x, sample.y)), style))?;
                let marked = stretch.iter().filter(|_| points.len() <= FEW_POINTS);
                chart.draw_series(marked.map(|sample| Circle::new((sample.x, sample.y), 3, colour.filled())))?;
            }
            let height = 60 + 22 * index as i32;
            legend.draw(&PathElement::new([(4, height), (28, height)], style))?;
            legend.draw(&Text::new(name.as_str(), (36, height - 6), (FONT, 15)))?;
        }
        Ok(root.present()?)
    }
}
