//! The long run of a net with unbounded places: without a cut where it is of M/G/1 type, and else under receding cuts.

use super::open_net::OpenNet;
use super::stability::Stability;
use crate::engines::engine::Solution;
use crate::engines::mrp::{RepeatingPlace, solve_repeating};
use crate::net::{Net, Reward, Term, TransitionRule};
use crate::solution::Method;
use crate::{Error, Refusal, Result};

/// The levels between the last comparison and the top, and between that and the cap, in jumps. An instant may hold several
/// firings, so wider margins are tried if the first do not do.
const MARGINS: [u32; 2] = [1, 4];
/// The most servers of a general delay at an unbounded place.
const MAX_SERVERS: u32 = 8;

impl OpenNet<'_> {
    /// No cut can follow a Pareto tail, so beside one the rewards that are no polynomials are given up for the sake of the others.
    fn with_polynomial_rewards(&self) -> Result<Net> {
        let is_heavy =
            self.net.rules.iter().any(|rule| rule.law.as_ref().is_some_and(|law| law.tail_index().is_some()));
        let kept = |reward: &Reward| {
            if !is_heavy || self.is_polynomial(reward) {
                return Ok(reward.clone());
            }
            let message = "beside a heavy tail, only a polynomial in an unbounded place has a mean to be found";
            let given_up = Reward::new(None, Term::count(0)).recording_faults();
            given_up.record_fault(&[], Error::not_applicable(Refusal::Undefined, message)).map(|()| given_up)
        };
        Ok(Net { rewards: self.net.rewards.iter().map(kept).collect::<Result<_>>()?, ..self.net.clone() })
    }

    /// Fails if a cut would leave a general delay more timers than any method can follow.
    pub(super) fn require_few_timers(&self) -> Result<()> {
        let is_fed = |rule: &&TransitionRule| {
            rule.servers > MAX_SERVERS && rule.inputs.iter().all(|arc| self.places.contains(&arc.0))
        };
        self.problem.general_rules().find(is_fed).map_or(Ok(()), |rule| {
            let message = format!(
                "`{}` has a general delay, and runs more timers at once than a numeric method can follow",
                rule.name
            );
            Err(Error::limit(message)
                .because(Refusal::TooCostly)
                .at(&rule.span)
                .with_help("`Method::Simulation` applies"))
        })
    }

    fn without_a_cut(&self) -> Result<Option<Solution>> {
        let applies =
            matches!(self.options().method, Method::Auto | Method::Renewal | Method::Supplementary | Method::Phases);
        if self.problem.is_exact() || self.options().method == Method::Phases {
            self.net.require_no_repeats()?;
        }
        let net = self.with_polynomial_rewards()?;
        let Some((degrees, from)) = self.repetition(&net.rewards).filter(|_| applies) else { return Ok(None) };
        let (place, jump) = (self.places[0], self.greatest_jump(self.places[0]));
        let takes = |rule: &TransitionRule| rule.is_immediate() && rule.inputs.iter().any(|arc| arc.0 == place);
        for margin in MARGINS.map(|margin| margin * jump) {
            let top = from.saturating_add(margin + self.net.rules.iter().filter(|rule| takes(rule)).count() as u32);
            let repeating =
                RepeatingPlace { place, top, cap: top.saturating_add(margin + 2), degrees: degrees.clone() };
            let found = solve_repeating(&net, &repeating, self.problem.is_symbolic(), self.options(), &|drift| {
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
        self.require_few_timers()?;
        self.under_receding_cuts(is_draining)
    }
}
