//! Measures over time, by whichever of the three methods was asked for.

use indexmap::IndexSet;

use super::lifetime::is_singular;
use super::markovian::ROUNDING;
use super::nesting::Nesting;
use super::unrolled::Unrolling;
use super::{Regenerative, unrolled_exact, unrolled_numeric};
use crate::analysis::transient::{self, Columns, Heading, Process, Request, Rounded, Transient};
use crate::analysis::{Method, Options};
use crate::markov::renewal::{ExactKernel, Kernel};
use crate::markov::vectors::in_pool;
use crate::markov::{Partition, Row};
use crate::number::{Rational, Real};
use crate::symbolic::{Horizon, Timeline};
use crate::{Error, ErrorKind, Result};

/// The products of long numbers that each allowed term pays for, if the precision was asked for and if it only stands
/// in for doubles. By default that is about a minute, and a few seconds.
const ASKED_WORK: f64 = 20.0;
const UNASKED_WORK: f64 = 2.0;
/// A cycle that can go round this often before the horizon makes steps in time slow, whatever their rounding.
const MANY_ROUNDS: f64 = 1e8;

impl Regenerative {
    /// What all the methods share, and the number of each state's marking if markings have columns.
    pub(super) fn heading(&self, marking_limit: usize) -> Result<(Heading, Vec<u32>)> {
        let expansion = &self.expansion;
        let (numbers, firsts) = expansion.markings();
        let is_shown = firsts.len() <= marking_limit;
        let columns = Columns {
            rewards: expansion.net.rewards.len(),
            markings: expansion.tokens_of(if is_shown { &firsts } else { &[] }),
        };
        let (statistics, notes) = (self.statistics(firsts.len()), expansion.notes.clone());
        Ok((
            Heading { method: self.method, columns, ranges: expansion.ranges()?, cut: None, statistics, notes },
            if is_shown { numbers } else { Vec::new() },
        ))
    }

    pub(super) fn unrolling<'a, C>(
        &'a self,
        nesting: &'a Nesting,
        heading: &'a Heading,
        markings: &'a [u32],
    ) -> Unrolling<'a, C> {
        Unrolling {
            expansion: &self.expansion,
            nesting,
            columns: &heading.columns,
            markings,
            nodes: IndexSet::default(),
        }
    }

    pub(in crate::analysis) fn transient(&self, request: &Request<'_>) -> Result<Transient> {
        require_initial_start(request)?;
        let nesting = match (self.method, &self.nesting) {
            (Method::Laplace, _) => self.nested("transform")?,
            (Method::Supplementary, _) | (_, Err(_)) => return self.transient_on_lattice(request),
            (_, Ok(nesting)) => nesting,
        };
        let in_doubles = || match self.method {
            Method::Phases => in_pool(|| self.transient_of_chain(nesting, request)),
            Method::Laplace => self.transient_by_inversion(nesting, request),
            _ => self.transient_by_renewal(nesting, request),
        };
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
    pub(in crate::analysis) fn is_stiff(&self, request: &Request<'_>) -> bool {
        let (expansion, Ok(nesting)) = (&self.expansion, &self.nesting) else { return false };
        let least_rate =
            MANY_ROUNDS.min(request.options.epsilon / ROUNDING) / request.horizon().map_or(0.0, Rational::to_f64);
        let expiry_rates: Vec<f64> = expansion.laws.iter().map(|law| law.typical().recip()).collect();
        let is_brief = |state: usize| {
            let expiry = nesting.position(state).map_or(0.0, |_| expiry_rates[nesting.context(state).law]);
            nesting.total_rate(expansion, state).to_f64() + expiry >= least_rate
        };
        let is_brief: Vec<bool> = (0..expansion.len()).map(is_brief).collect();
        let successor = |state: usize, index: usize| {
            expansion.edges(state).get(index).filter(|_| is_brief[state]).map(|edge| edge.target as usize)
        };
        Partition::new(expansion.len(), successor).is_closed.len() < expansion.len()
    }

    fn transient_by_renewal(&self, nesting: &Nesting, request: &Request<'_>) -> Result<Transient> {
        let horizon = &request.horizon().cloned().unwrap_or_default();
        transient::solve_numerically(request, |_| {
            let (heading, markings) = self.heading(request.scenario.marking_limit)?;
            let mut unrolling = self.unrolling(nesting, &heading, &markings);
            let initial = unrolling.initial();
            let (mut kernels, roughness): (Vec<Kernel>, f64) =
                unrolled_numeric::kernels(&mut unrolling, horizon, request.options)?;
            kernels.push(self.beginning(initial).rounded(horizon)?);
            Ok(Rounded { start: vec![(kernels.len() - 1, 1.0)], kernels, roughness, heading })
        })
    }

    /// The kernel of the instant 0, in which firings may be counted.
    pub(super) fn beginning(&self, initial: Vec<(usize, Rational)>) -> ExactKernel {
        let at_once = |(column, amount): (usize, Rational)| (column, Timeline::impulse(Rational::ZERO, amount.into()));
        ExactKernel {
            next: initial.into_iter().map(at_once).collect(),
            rewards: self.expansion.initial_counts().iter().cloned().map(at_once).collect(),
        }
    }

    /// The kernels in closed form, the state of each, and then the kernel of the instant 0.
    pub(super) fn exact_process(
        &self,
        horizon: Option<Rational>,
        marking_limit: usize,
        options: &Options,
    ) -> Result<(Process, Vec<usize>)> {
        let (heading, markings) = self.heading(marking_limit)?;
        let mut unrolling = self.unrolling(self.nested("closed form")?, &heading, &markings);
        let (initial, mut horizon) = (unrolling.initial(), Horizon::new(horizon));
        let mut kernels = unrolled_exact::kernels(&mut unrolling, &mut horizon, options)?;
        let states: Vec<usize> = unrolling.nodes.iter().map(|node| node.state).collect();
        let names =
            states.iter().map(|state| self.expansion.marking(*state).to_string()).chain([String::new()]).collect();
        kernels.push(self.beginning(initial));
        let start = vec![(kernels.len() - 1, Real::from(Rational::ONE))];
        Ok((Process { heading, kernels, names, start, has_exact_rewards: true, horizon }, states))
    }

    pub(in crate::analysis) fn closed_form(&self, request: &Request<'_>, options: &Options) -> Result<Transient> {
        require_initial_start(request)?;
        if matches!(self.method, Method::Supplementary | Method::Laplace) {
            return Err(Error::not_applicable(format!("the method `{}` gives no closed form over time", self.method))
                .with_help("--method renewal does, where there is one"));
        }
        transient::solve_exactly(request, options, |horizon| {
            let limit = request.scenario.marking_limit;
            if self.has_generals() {
                Ok(self.exact_process(horizon, limit, options)?.0)
            } else {
                self.closed_chain(limit)
            }
        })
    }
    /// For each state, what each column earns per unit of time there: by being there, and by exponential firings.
    pub(super) fn earning_rates(&self, heading: &Heading, markings: &[u32]) -> Result<Vec<Row<f64>>> {
        self.earning_rates_as(heading, markings, 64, |value| {
            value.map_or_else(|real| real.to_f64(), |value| value.to_f64())
        })
    }

    /// As [`Regenerative::earning_rates`], in any type. `convert` takes a rational, or else a real of `bits` bits.
    pub(super) fn earning_rates_as<S>(
        &self,
        heading: &Heading,
        markings: &[u32],
        bits: usize,
        convert: impl Fn(Result<Rational, Real>) -> S,
    ) -> Result<Vec<Row<S>>> {
        let (expansion, mut buffer) = (&self.expansion, Vec::new());
        let rates = |state: usize| {
            let presence = |marking: &u32| (heading.columns.of_marking(*marking as usize), convert(Ok(Rational::ONE)));
            let mut rates: Row<S> = markings.get(state).map(presence).into_iter().collect();
            expansion.earnings(state, &mut buffer, bits, |reward, value| rates.push((reward, convert(value))))?;
            for label in
                expansion.edges(state).iter().map(|edge| expansion.label(edge)).filter(|label| label.expiring == 0)
            {
                rates.extend(label.counts.iter().map(|(reward, count)| (*reward, convert(Ok(count * &label.weight)))));
            }
            Ok(rates)
        };
        (0..expansion.len()).map(rates).collect()
    }

    /// Whether a reward counts the firings of a timer whose density is infinite at 0.
    pub(super) fn counts_singular_expiries(&self, nesting: &Nesting) -> bool {
        let expansion = &self.expansion;
        let singular = nesting.contexts[1..].iter().filter(|context| is_singular(&expansion.laws[context.law]));
        let states = singular.flat_map(|context| &context.running);
        states
            .flat_map(|state| nesting.edges(expansion, *state, true))
            .any(|(_, edge)| !expansion.label(edge).counts.is_empty())
    }

    /// About the shortest time in which something happens.
    pub(super) fn shortest_time(&self) -> f64 {
        let rates =
            self.expansion.labels.iter().filter(|label| label.expiring == 0).map(|label| 1.0 / label.weight.to_f64());
        rates.chain(self.expansion.laws.iter().map(|law| law.typical())).reduce(f64::min).unwrap_or(1.0)
    }
}

fn require_initial_start(request: &Request<'_>) -> Result<()> {
    request
        .shock
        .is_none()
        .then_some(())
        .ok_or_else(|| Error::not_applicable("only state classes can start from equilibrium"))
}
