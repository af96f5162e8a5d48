//! The long run as formulas in the parameters, from the embedded CTMC (equations 20 and 21 of German and Telek).

use crate::Result;
use crate::engines::mrp::process::Mrp;
use crate::engines::mrp::subordinated::activity_cycles::EmbeddedKind;
use crate::net::NetFormulas;
use crate::number::Scalar;
use crate::solution::{Options, SymbolicSteady};
use crate::statespace::Occupancy;
use crate::symbolic::{Fraction, Region, outgrown};

impl Mrp {
    /// The total of each reward under an occupancy.
    pub(crate) fn formula_totals(
        &self,
        formulas: &NetFormulas,
        occupancy: &Occupancy<Fraction>,
    ) -> Result<Vec<Fraction>> {
        let space = &self.space;
        let (net, mut buffer) = (&space.net, Vec::new());
        let mut rewards = vec![Fraction::zero(); net.rewards.len()];
        for (state, time) in occupancy.times.iter().enumerate().filter(|entry| !entry.1.is_zero()) {
            for reward in (0..rewards.len()).filter(|reward| net.rewards[*reward].transition.is_none()) {
                rewards[reward] =
                    rewards[reward].plus(&time.times(&formulas.reward(reward, space.tokens(state, &mut buffer))?));
            }
            for (label, form) in space
                .edges(state)
                .iter()
                .map(|edge| space.label(edge))
                .filter_map(|label| Some((label, label.form.as_ref()?)))
            {
                let flow = if label.expiring == 0 { time } else { &occupancy.expiries[state] };
                form.counts.iter().for_each(|(reward, count)| {
                    rewards[*reward] = rewards[*reward].plus(&flow.times(&form.weight.times(count)))
                });
            }
        }
        if rewards.iter().any(Fraction::is_outgrown) {
            return Err(outgrown());
        }
        Ok(rewards)
    }

    /// The formulas of the measures and the markings, together with the steady state at the parameters' own values.
    pub(crate) fn symbolic_steady(&self, formulas: &NetFormulas, options: &Options) -> Result<SymbolicSteady> {
        let region = &Region::new(&formulas.point, options.digits);
        let (algebra, space) = (self.formula_algebra(formulas, None, region)?, &self.space);
        let mut cycles = algebra.cycles(options)?;
        let occupancy = cycles.solve_embedded(EmbeddedKind::Ctmc)?.ok_or_else(outgrown)?.occupancy;
        let (net, rewards) = (&space.net, self.formula_totals(formulas, &occupancy)?);
        let steady = self.steady(self.nested("formula")?, &options.beside_formulas())?;
        let measures = formulas.evaluate_measures(&net.rewards, &rewards);
        Ok(SymbolicSteady::new(steady, measures, self.by_marking(occupancy.times)?, region))
    }
}
