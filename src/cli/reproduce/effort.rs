//! The effort that elimination saves, by the estimate in section 4.3 of Jones's report.

use crate::report::PlotPoint;

/// The share of the effort that is saved if the spectral radius of the embedded chain falls by the share `x`, and its
/// entries by `y`. The radii are those of the embedded and of the subordinate chain.
fn reduced_effort(x: f64, y: f64, [embedded, subordinate]: [f64; 2]) -> f64 {
    1.0 - embedded.ln() * ((1.0 - y) / ((1.0 - x).ln() + embedded.ln()) + y / subordinate.ln())
}

/// Cuts through the surface, along `y`.
pub(super) fn series(radii: [f64; 2]) -> Vec<(String, Vec<PlotPoint>)> {
    let cut = |x: f64| {
        (0..=50)
            .map(|step| f64::from(step) / 50.0)
            .map(|y| PlotPoint { x: y, y: reduced_effort(x, y, radii), error: 0.0 })
            .collect()
    };
    [0.0, 0.05, 0.1, 0.25, 0.5, 0.9].map(|x| (format!("x = {x}"), cut(x))).into()
}

#[cfg(test)]
mod tests {
    use super::reduced_effort;

    /// As the report says: with everything eliminated, equal radii save nothing, and 0.9 with 0.8 about half.
    #[test]
    fn the_saving_levels_off_as_stated() {
        assert!(reduced_effort(0.3, 1.0, [0.9, 0.9]).abs() < 1e-15);
        assert!((reduced_effort(0.3, 1.0, [0.9, 0.8]) - 0.5).abs() < 0.03);
        assert!((reduced_effort(0.1, 0.0, [0.9, 0.9]) - 0.5).abs() < 1e-15);
    }
}
