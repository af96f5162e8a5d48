//! Measures over time, by whichever of the three methods was asked for.

use indexmap::IndexSet;

use super::lifetime::is_singular;
use super::markovian::ROUNDING;
use super::nesting::Nesting;
use super::process::Mrp;
use super::renewal_process::{ExactProcess, KernelColumns, NumericProcess, RewardStructure};
use super::transient_exact::solve_exactly;
use super::transient_numeric::solve_numerically;
use super::unrolled::Unrolling;
use super::{unrolled_exact, unrolled_numeric};
use crate::engines::request::Request;
use crate::markov::renewal::{ExactKernel, Kernel};
use crate::markov::{Partition, Row};
use crate::number::{Rational, Real};
use crate::solution::{Method, Options, Transient};
use crate::symbolic::{Horizon, Timeline};
use crate::{ErrorKind, Result};

/// The products of long numbers that each allowed term pays for, if the precision was asked for and if it only stands
/// in for doubles. By default that is about a minute, and a few seconds.
const ASKED_WORK: f64 = 20.0;
const UNASKED_WORK: f64 = 2.0;
/// A cycle that can go round this often before the horizon makes steps in time slow, whatever their rounding.
const MANY_ROUNDS: f64 = 1e8;

impl Mrp {
    /// What all the methods share, and the number of each state's marking if markings have columns.
    pub(crate) fn structure(&self, marking_limit: usize) -> Result<(RewardStructure, Vec<u32>)> {
        let space = &self.space;
        let (numbers, firsts) = space.markings();
        let is_shown = firsts.len() <= marking_limit;
        let columns = KernelColumns {
            rewards: space.net.rewards.len(),
            markings: space.tokens_of(if is_shown { &firsts } else { &[] }),
        };
        let (statistics, notes) = (self.statistics(firsts.len()), space.notes.clone());
        Ok((
            RewardStructure { method: self.method, columns, ranges: space.ranges()?, cut: None, statistics, notes },
            if is_shown { numbers } else { Vec::new() },
        ))
    }

    pub(crate) fn unrolling<'a, C>(
        &'a self,
        nesting: &'a Nesting,
        structure: &'a RewardStructure,
        markings: &'a [u32],
    ) -> Unrolling<'a, C> {
        Unrolling { space: &self.space, nesting, columns: &structure.columns, markings, nodes: IndexSet::default() }
    }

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

    /// Whether the states have a cycle that can go round so often before the horizon that steps in time would be slow,
    /// or their rounding above epsilon.
    pub(crate) fn is_stiff(&self, request: &Request<'_>) -> bool {
        let (space, Ok(nesting)) = (&self.space, &self.nesting) else { return false };
        let least_rate =
            MANY_ROUNDS.min(request.options.epsilon / ROUNDING) / request.horizon().map_or(0.0, Rational::to_f64);
        let expiry_rates: Vec<f64> = space.laws.iter().map(|law| law.typical().recip()).collect();
        let is_brief = |state: usize| {
            let expiry = nesting.position(state).map_or(0.0, |_| expiry_rates[nesting.context(state).law]);
            nesting.total_rate(space, state).to_f64() + expiry >= least_rate
        };
        let is_brief: Vec<bool> = (0..space.len()).map(is_brief).collect();
        let successor = |state: usize, index: usize| {
            space.edges(state).get(index).filter(|_| is_brief[state]).map(|edge| edge.target as usize)
        };
        Partition::new(space.len(), successor).is_closed.len() < space.len()
    }

    pub(crate) fn transient_by_renewal(&self, nesting: &Nesting, request: &Request<'_>) -> Result<Transient> {
        let horizon = &request.horizon().cloned().unwrap_or_default();
        solve_numerically(request, |_| {
            let (structure, markings) = self.structure(request.scenario.marking_limit)?;
            let mut unrolling = self.unrolling(nesting, &structure, &markings);
            let initial = unrolling.initial();
            let (mut kernels, roughness): (Vec<Kernel>, f64) =
                unrolled_numeric::kernels(&mut unrolling, horizon, request.options)?;
            kernels.push(self.beginning(initial).rounded(horizon)?);
            Ok(NumericProcess { start: vec![(kernels.len() - 1, 1.0)], kernels, roughness, structure })
        })
    }

    /// The kernel of the instant 0, in which firings may be counted.
    pub(crate) fn beginning(&self, initial: Vec<(usize, Rational)>) -> ExactKernel {
        let at_once = |(column, amount): (usize, Rational)| (column, Timeline::impulse(Rational::ZERO, amount.into()));
        ExactKernel {
            next: initial.into_iter().map(at_once).collect(),
            rewards: self.space.initial_counts().iter().cloned().map(at_once).collect(),
        }
    }

    /// The kernels in closed form, the state of each, and then the kernel of the instant 0.
    pub(crate) fn exact_process(
        &self,
        horizon: Option<Rational>,
        marking_limit: usize,
        options: &Options,
    ) -> Result<(ExactProcess, Vec<usize>)> {
        let (structure, markings) = self.structure(marking_limit)?;
        let mut unrolling = self.unrolling(self.nested("closed form")?, &structure, &markings);
        let (initial, mut horizon) = (unrolling.initial(), Horizon::new(horizon));
        let mut kernels = unrolled_exact::kernels(&mut unrolling, &mut horizon, options)?;
        let states: Vec<usize> = unrolling.nodes.iter().map(|node| node.state).collect();
        let names = states.iter().map(|state| self.space.marking(*state).to_string()).chain([String::new()]).collect();
        kernels.push(self.beginning(initial));
        let start = vec![(kernels.len() - 1, Real::from(Rational::ONE))];
        Ok((ExactProcess { structure, kernels, names, start, has_exact_rewards: true, horizon }, states))
    }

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
    /// For each state, what each column earns per unit of time there: by being there, and by exponential firings.
    pub(crate) fn earning_rates(&self, structure: &RewardStructure, markings: &[u32]) -> Result<Vec<Row<f64>>> {
        self.earning_rates_as(structure, markings, 64, |value| {
            value.map_or_else(|real| real.to_f64(), |value| value.to_f64())
        })
    }

    /// As [`Mrp::earning_rates`], in any type. `convert` takes a rational, or else a real of `bits` bits.
    pub(crate) fn earning_rates_as<S>(
        &self,
        structure: &RewardStructure,
        markings: &[u32],
        bits: usize,
        convert: impl Fn(Result<Rational, Real>) -> S,
    ) -> Result<Vec<Row<S>>> {
        let (space, mut buffer) = (&self.space, Vec::new());
        let rates = |state: usize| {
            let presence =
                |marking: &u32| (structure.columns.of_marking(*marking as usize), convert(Ok(Rational::ONE)));
            let mut rates: Row<S> = markings.get(state).map(presence).into_iter().collect();
            space.earnings(state, &mut buffer, bits, |reward, value| rates.push((reward, convert(value))))?;
            for label in space.edges(state).iter().map(|edge| space.label(edge)).filter(|label| label.expiring == 0) {
                rates.extend(label.counts.iter().map(|(reward, count)| (*reward, convert(Ok(count * &label.weight)))));
            }
            Ok(rates)
        };
        (0..space.len()).map(rates).collect()
    }

    /// Whether a reward counts the firings of a timer whose density is infinite at 0.
    pub(crate) fn counts_singular_expiries(&self, nesting: &Nesting) -> bool {
        let space = &self.space;
        let singular = nesting.contexts[1..].iter().filter(|context| is_singular(&space.laws[context.law]));
        let states = singular.flat_map(|context| &context.running);
        states
            .flat_map(|state| nesting.edges(space, *state, true))
            .any(|(_, edge)| !space.label(edge).counts.is_empty())
    }

    /// About the shortest time in which something happens.
    pub(crate) fn shortest_time(&self) -> f64 {
        let rates =
            self.space.labels.iter().filter(|label| label.expiring == 0).map(|label| 1.0 / label.weight.to_f64());
        rates.chain(self.space.laws.iter().map(|law| law.typical())).reduce(f64::min).unwrap_or(1.0)
    }
}
