//! The curves of a result, before they are drawn.

/// A value that is not finite breaks the line.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PlotPoint {
    pub(crate) x: f64,
    pub(crate) y: f64,
    pub(crate) error: f64,
}

/// Named curves with their errors.
#[derive(Clone, Debug)]
pub struct Plot {
    pub(crate) title: String,
    pub(crate) x_label: String,
    pub(crate) y_label: String,
    pub(crate) series: Vec<(String, Vec<PlotPoint>)>,
}

impl Plot {
    /// Each curve with its name, and its points as `[x, y, error]`. A value that is undefined is NaN.
    pub fn curves(&self) -> impl ExactSizeIterator<Item = (&str, Vec<[f64; 3]>)> {
        let coordinates = |point: &PlotPoint| [point.x, point.y, point.error];
        self.series.iter().map(move |(name, points)| (name.as_str(), points.iter().map(coordinates).collect()))
    }
}
