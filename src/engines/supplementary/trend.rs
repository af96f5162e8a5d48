//! Telling from the trend of the lattices that they miss a state.
//!
//! Each firing on a lattice is late by a part of a step, and each long survival is too rare by a factor. Over many
//! firings, a state that is in truth likely can so be all but impossible on every coarse lattice. The results then agree
//! with each other, and are wrong. But nothing is subtracted, so even tiny probabilities have their digits, and their
//! logarithms show where they are structure.

/// A state is missed if it is structure for more than this many times what it has.
const NOTABLE_GROWTH: f64 = 2.0;

/// The last step, and the occupancy of each state at each stop on its lattice.
#[derive(Default)]
pub(crate) struct Trend(Option<(f64, Vec<Vec<f64>>)>);

impl Trend {
    /// For each stop, the occupancy that the missed states have at the step 0, if their logarithms are linear in the step.
    pub(crate) fn missed(&mut self, step: f64, occupancies: Vec<Vec<f64>>) -> Vec<f64> {
        let mut missed = vec![0.0; occupancies.len()];
        if let Some((earlier_step, earlier)) = &self.0 {
            let power = step / (earlier_step - step);
            for ((missed, coarse), fine) in missed.iter_mut().zip(earlier).zip(&occupancies) {
                let structure = |(coarse, fine): (&f64, &f64)| {
                    let limit = (fine.ln() + power * (fine / coarse).ln()).exp();
                    if *coarse > 0.0 && limit > NOTABLE_GROWTH * fine { limit } else { 0.0 }
                };
                *missed = coarse.iter().zip(fine).map(structure).sum::<f64>().min(fine.iter().sum());
            }
        }
        self.0 = Some((step, occupancies));
        missed
    }
}

#[cfg(test)]
mod tests {
    use super::Trend;

    /// What is missed between the steps 1/3 and 1/4, if a state has the probability `exp(-slope step) / 2`.
    fn missed(slope: f64) -> f64 {
        let mut trend = Trend::default();
        let mut at = |step: f64| {
            let chance = (-slope * step).exp() / 2.0;
            trend.missed(step, vec![vec![chance, 1.0 - chance]])[0]
        };
        at(1.0 / 3.0);
        at(1.0 / 4.0)
    }

    #[test]
    fn a_state_is_missed_only_while_it_grows_by_large_factors() {
        assert!((missed(200.0) - 0.5).abs() < 1e-9);
        assert_eq!(missed(1.0), 0.0);
    }
}
