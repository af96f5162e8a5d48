//! The long run of a net that is never tagged, and the flow along which it would be.

use super::large_chain::{Times, by_iteration};
use crate::engines::mrp::process::Mrp;
use crate::engines::mrp::steady::direct::{CycleQuery, Fallback};
use crate::engines::mrp::subordinated::activity_cycles::{ActivityCycles, EmbeddedKind};
use crate::engines::mrp::subordinated::algebra::RealAlgebra;
use crate::engines::passage::no_occasion;
use crate::markov::Row;
use crate::number::{Rational, Scalar};
use crate::solution::{Arithmetic, Method, Options};
use crate::statespace::{Derived, Edge, Label, Occupancy, PassageStates, StateSpace, TimerLimit};
use crate::{Error, Refusal, Result};

/// The long run of the waiting states, by their numbers in the space of those.
pub(super) struct Waiting {
    pub(super) mrp: Mrp,
    /// The original state of each.
    pub(super) origins: Vec<usize>,
    pub(super) flows: Flows,
}

pub(super) struct Flows {
    pub(super) occupancy: Occupancy<f64>,
    /// The rate at which a timer is sampled in each state.
    pub(super) sampled: Row<f64>,
    /// The relative error of the flows.
    pub(super) error: f64,
    /// The occupancy, if it is rational.
    pub(super) exact: Option<Occupancy<Rational>>,
}

struct FlowQuery;

impl CycleQuery for FlowQuery {
    type Output = Flows;

    fn run<A: RealAlgebra>(&self, cycles: &mut ActivityCycles<'_, A>) -> Result<Option<Flows>> {
        let Some(solution) = cycles.solve_embedded(EmbeddedKind::Ctmc)? else { return Ok(None) };
        let (algebra, to_real, Occupancy { times, expiries }) =
            (cycles.algebra, cycles.algebra.to_real(), &solution.occupancy);
        let rounded = |values: &[A::Number]| {
            algebra
                .rounded(values)
                .unwrap_or_else(|| (values.iter().map(|value| to_real(value).to_f64()).collect(), 0.0))
        };
        let rational =
            |values: &[A::Number]| values.iter().map(|value| to_real(value).to_rational()).collect::<Option<Vec<_>>>();
        let (states, rates): (Vec<usize>, Vec<A::Number>) = solution.sampled.iter().cloned().unzip();
        let (rates, error) = rounded(&rates);
        Ok(Some(Flows {
            occupancy: Occupancy { times: rounded(times).0, expiries: rounded(expiries).0 },
            sampled: states.into_iter().zip(rates).collect(),
            error: error + 64.0 * f64::EPSILON,
            exact: rational(times).zip(rational(expiries)).map(|(times, expiries)| Occupancy { times, expiries }),
        }))
    }
}

/// How often an edge with this label is taken from a state, for each unit of its weight.
pub(super) fn flow<'a, S>(occupancy: &'a Occupancy<S>, state: usize, label: &Label) -> &'a S {
    if label.expiring == 0 { &occupancy.times[state] } else { &occupancy.expiries[state] }
}

impl Waiting {
    pub(super) fn new(states: &PassageStates<'_>, method: Method, options: &Options) -> Result<Self> {
        let Derived { space, keys: origins } = states.waiting();
        let mrp = Mrp::derived(space, method);
        let (space, nesting) = (&mrp.space, mrp.nested("long run")?);
        let fallback = if nesting.has_pauses() || space.has_speeds() { Fallback::None } else { Fallback::Iteration };
        let flows = match mrp.solve_directly(nesting, &FlowQuery, fallback, options)? {
            Some((flows, _)) => flows,
            None if mrp.has_generals() => {
                return Err(Error::limit("the embedded chain is too large to be solved for a start in the long run")
                    .because(Refusal::TooCostly));
            }
            None => {
                let entry = |edge: &Edge| (edge.target as usize, space.weights[edge.label as usize]);
                let rows: Vec<Row<f64>> =
                    (0..space.len()).map(|state| space.edges(state).iter().map(entry).collect()).collect();
                let rates: Vec<f64> = origins
                    .iter()
                    .map(|state| states.taggings(*state).map(|own| own.1.weight.to_f64()).sum())
                    .collect();
                let Times { times, error } =
                    by_iteration(&rows, &space.initial.iter().map(entry).collect(), &[&rates], options)?;
                Flows {
                    occupancy: Occupancy { times, expiries: Vec::new() },
                    sampled: Vec::new(),
                    error: 2.0 * error,
                    exact: None,
                }
            }
        };
        Ok(Self { mrp, origins, flows })
    }

    /// Each edge of being tagged that the long run takes, with its waiting state and its share of the flow, and that flow.
    #[allow(clippy::type_complexity)]
    pub(super) fn taggings<'a, S: Scalar>(
        &self,
        states: &'a PassageStates<'_>,
        occupancy: &Occupancy<S>,
        of: impl Fn(&Rational) -> S,
    ) -> Result<(Vec<(usize, &'a Edge, S)>, S)> {
        let mut flows = Vec::new();
        for (state, origin) in self.origins.iter().enumerate() {
            let own = states
                .taggings(*origin)
                .map(|(edge, label)| (state, edge, flow(occupancy, state, label).times(&of(&label.weight))));
            flows.extend(own.filter(|own| !own.2.is_zero()));
        }
        let total = Some(S::total(flows.iter().map(|own| own.2.clone())))
            .filter(|total| !total.is_zero())
            .ok_or_else(no_occasion)?;
        Ok((flows.into_iter().map(|(state, edge, flow)| (state, edge, flow.over(&total))).collect(), total))
    }
}

impl Mrp {
    /// The states with twice the chance of being tagged, by which [`PassageStates`] finds exact limits.
    pub(super) fn twin(&self, options: &Options) -> Result<Option<StateSpace>> {
        let (net, timers) =
            (&self.space.net, if self.space.has_clock() { TimerLimit::Clock } else { TimerLimit::Several });
        let doubled = net.tagging.as_ref().and_then(|tagging| net.with_chance(&tagging.chance * Rational::from(2)));
        doubled.map(|net| StateSpace::new(&net, timers, &options.clone().arithmetic(Arithmetic::Exact))).transpose()
    }
}
