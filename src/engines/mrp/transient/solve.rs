//! Chooses how a transient is solved: by a method's own solver in doubles, at high precision, or in closed form.

use super::closed_form::solve_exactly;
use super::matrix_exponential::STEP_ROUNDING;
use super::renewal_equation::solve_numerically;
use crate::engines::mrp::process::{Mrp, components_among};
use crate::engines::mrp::subordinated::timer_stacks::Nesting;
use crate::engines::request::Request;
use crate::number::Rational;
use crate::solution::{Method, Options, Transient};
use crate::{ErrorKind, Result};

/// The products of long numbers for each of `Options::max_terms`, if high precision was asked for. By default that is
/// about a minute.
const ASKED_WORK: f64 = 20.0;
/// The same if high precision only stands in for doubles: a few seconds.
const UNASKED_WORK: f64 = 2.0;
/// A cycle that can be passed this often before the horizon makes time stepping slow, whatever its rounding.
const MANY_ROUNDS: f64 = 1e8;

impl Mrp {
    /// The transient by a method's own solver in doubles, or at high precision where doubles do not serve.
    pub(crate) fn transient(
        &self,
        nesting: &Nesting,
        request: &Request<'_>,
        in_doubles: impl Fn() -> Result<Transient>,
    ) -> Result<Transient> {
        let precisely = |share: f64| match (self.has_generals(), share * request.options.max_terms as f64) {
            (true, work) => self.transient_precisely(nesting, request, work),
            // A product of real numbers costs a quarter of one of complex numbers.
            (false, work) => self.transient_of_chain_precisely(nesting, request, 4.0 * work),
        };
        if request.options.needs_precision_over_time() {
            return precisely(ASKED_WORK).or_else(|error| {
                let mut transient = in_doubles().map_err(|_| error.clone())?;
                transient
                    .notes
                    .push(format!("the result has only the digits of double precision: {}", error.message()));
                Ok(transient)
            });
        }
        match self.method {
            Method::Laplace => in_doubles(),
            Method::Renewal | Method::Pdpn if self.is_stiff(request) => {
                precisely(UNASKED_WORK).or_else(|_| in_doubles())
            }
            _ => in_doubles().or_else(|error| match error.kind() {
                ErrorKind::NotConverged | ErrorKind::Limit => precisely(UNASKED_WORK).map_err(|_| error),
                _ => Err(error),
            }),
        }
    }

    /// Whether the states have a cycle that can be passed so often before the horizon that time stepping would be slow,
    /// or its rounding above epsilon.
    pub(crate) fn is_stiff(&self, request: &Request<'_>) -> bool {
        let (space, Ok(nesting)) = (&self.space, &self.nesting) else { return false };
        let least_rate =
            MANY_ROUNDS.min(request.options.epsilon / STEP_ROUNDING) / request.horizon().map_or(0.0, Rational::to_f64);
        let expiry_rates: Vec<f64> = space.laws.iter().map(|law| law.typical().recip()).collect();
        let is_brief = |state: usize| {
            let expiry = nesting.position(state).map_or(0.0, |_| expiry_rates[nesting.stack(state).law]);
            nesting.total_rate(space, state).to_f64() + expiry >= least_rate
        };
        components_among(space, is_brief).is_closed.len() < space.len()
    }

    /// The transient from the Markov renewal equation, in doubles.
    pub(crate) fn transient_by_renewal(&self, nesting: &Nesting, request: &Request<'_>) -> Result<Transient> {
        solve_numerically(request, |_| self.numeric_process(nesting, request))
    }

    /// The measures as exact functions of time.
    pub(crate) fn closed_form(&self, request: &Request<'_>, options: &Options) -> Result<Transient> {
        solve_exactly(request, options, |horizon| {
            let limit = request.scenario.marking_limit;
            if self.has_generals() {
                Ok(self.exact_process(horizon, limit, options)?.0)
            } else {
                self.closed_chain(limit)
            }
        })
    }
}
