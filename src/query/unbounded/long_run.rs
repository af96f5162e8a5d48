//! The long run of a net with unbounded places: without a cut where it is of M/G/1 type, and else under receding cuts.

use super::open_net::OpenNet;
use super::stability::Stability;
use crate::engines::engine::Solution;
use crate::engines::mrp::{RepeatingPlace, solve_repeating};
use crate::net::TransitionRule;
use crate::solution::Method;
use crate::{Error, Refusal, Result};

/// The levels between the last comparison and the top, and between that and the cap, in jumps. An instant may hold several
/// firings, so wider margins are tried if the first do not do.
const MARGINS: [u32; 2] = [1, 4];

impl OpenNet<'_> {
    fn without_a_cut(&self) -> Result<Option<Solution>> {
        let applies =
            matches!(self.options().method, Method::Auto | Method::Renewal | Method::Supplementary | Method::Phases);
        let Some((degrees, from)) = self.repetition().filter(|_| applies) else { return Ok(None) };
        let (place, jump) = (self.places[0], self.greatest_jump(self.places[0]));
        let takes = |rule: &TransitionRule| rule.is_immediate() && rule.inputs.iter().any(|arc| arc.0 == place);
        for margin in MARGINS.map(|margin| margin * jump) {
            let top = from.saturating_add(margin + self.net.rules.iter().filter(|rule| takes(rule)).count() as u32);
            let repeating =
                RepeatingPlace { place, top, cap: top.saturating_add(margin + 2), degrees: degrees.clone() };
            let found = solve_repeating(&self.net, &repeating, self.problem.is_symbolic(), self.options(), &|drift| {
                self.unstable(place, drift)
            })?;
            if found.is_some() {
                return Ok(found);
            }
        }
        Ok(None)
    }

    /// Also for a transient that starts from equilibrium.
    pub(super) fn long_run(&self) -> Result<Solution> {
        if !self.scenario.is_from_equilibrium
            && let Some(solution) = self.without_a_cut()?
        {
            return Ok(solution);
        }
        let is_draining = match self.stability() {
            Stability::Unstable(error) => return Err(error),
            verdict => matches!(verdict, Stability::Draining),
        };
        if self.problem.is_exact() {
            let message = format!(
                "there is no closed form with {} unbounded: it needs one place that repeats, whose steps down all land in the same phases",
                self.names(&self.places)
            );
            return Err(Error::not_applicable(Refusal::NoClosedForm, message)
                .with_help("a result that need not be exact is still to be had"));
        }
        self.under_receding_cuts(is_draining)
    }
}
