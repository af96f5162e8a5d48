//! Detects the states that coarse lattices all but miss, from how their probabilities grow as the step shrinks.
//!
//! Each firing on a lattice is late by a part of a step, and each long survival is too rare by a factor. Over many
//! firings, a state that is in truth likely can so be all but impossible on every coarse lattice. The results then
//! agree with each other, and are wrong. But nothing is subtracted, so even tiny probabilities have their digits, and
//! their logarithms can be extrapolated.

/// A state is missed if its extrapolated probability is more than this many times that on the finest lattice.
const NOTABLE_GROWTH: f64 = 2.0;

/// The last step, and the occupancy of each state at each stop on its lattice.
#[derive(Default)]
pub(super) struct MissedStates(Option<(f64, Vec<Vec<f64>>)>);

impl MissedStates {
    /// Records the next lattice. Returns for each stop the occupancy that the missed states have at the step 0, if
    /// their logarithms are linear in the step.
    pub(super) fn missed(&mut self, step: f64, occupancies: Vec<Vec<f64>>) -> Vec<f64> {
        let mut missed = vec![0.0; occupancies.len()];
        if let Some((earlier_step, earlier)) = &self.0 {
            let power = step / (earlier_step - step);
            for ((missed, coarse), fine) in missed.iter_mut().zip(earlier).zip(&occupancies) {
                let limit_of = |(coarse, fine): (&f64, &f64)| {
                    let limit = (fine.ln() + power * (fine / coarse).ln()).exp();
                    if *coarse > 0.0 && limit > NOTABLE_GROWTH * fine { limit } else { 0.0 }
                };
                *missed = coarse.iter().zip(fine).map(limit_of).sum::<f64>().min(fine.iter().sum());
            }
        }
        self.0 = Some((step, occupancies));
        missed
    }
}

#[cfg(test)]
mod tests {
    use super::MissedStates;

    /// What is missed between the steps 1/3 and 1/4, if a state has the probability `exp(-slope step) / 2`.
    fn missed(slope: f64) -> f64 {
        let mut missed_states = MissedStates::default();
        let mut at = |step: f64| {
            let chance = (-slope * step).exp() / 2.0;
            missed_states.missed(step, vec![vec![chance, 1.0 - chance]])[0]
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
