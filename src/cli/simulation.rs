//! The arguments of a simulation.

use clap::Args;

use super::values::decimal;
use crate::Options;

#[derive(Args)]
pub(super) struct SimulationArguments {
    /// The seed of the random numbers
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// The number of independent runs [default: from --firings]
    #[arg(long, value_name = "N")]
    runs: Option<u64>,
    /// About how many firings to spend in all
    #[arg(long, value_name = "N", default_value_t = Options::new().firings)]
    firings: u64,
    /// Go on until every interval has at most this half-width
    #[arg(long, value_name = "E", value_parser = decimal)]
    precision: Option<f64>,
}

impl SimulationArguments {
    pub(super) fn apply(&self, options: Options) -> Options {
        let options = self.runs.into_iter().fold(options, Options::runs);
        self.precision.into_iter().fold(options, Options::precision).seed(self.seed).firings(self.firings)
    }
}
