//! A Markov renewal process as an engine hands it to the solvers of the renewal equation (equation 22 of German and
//! Telek), and those that a state space gives.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::exact::exact_kernels;
use super::numeric::numeric_kernels;
use crate::engines::mrp::process::Mrp;
use crate::engines::mrp::rewards::columns::RewardStructure;
use crate::engines::mrp::subordinated::timer_stacks::Nesting;
use crate::engines::request::Request;
use crate::markov::renewal::{ExactKernel, Kernel};
use crate::markov::{Row, Triangular};
use crate::number::{Exact, Rational, Real};
use crate::solution::Options;
use crate::symbolic::{Curve, Expolynomial, GeneralizedDensity, Horizon};
use crate::{Error, Refusal, Result};

/// The most states of a CTMC whose transient is sought in closed form.
const MAX_CLOSED: usize = 2_000;

/// A Markov renewal process whose kernels are in closed form.
pub(crate) struct ExactProcess {
    pub(crate) structure: RewardStructure,
    pub(crate) kernels: Vec<ExactKernel>,
    /// The name of each regeneration, for messages.
    pub(crate) names: Vec<String>,
    pub(crate) start: Row<Real>,
    pub(crate) has_exact_rewards: bool,
    /// The time up to which the kernels are complete.
    pub(crate) horizon: Horizon,
}

/// A Markov renewal process whose kernels are in doubles.
pub(crate) struct NumericProcess {
    pub(crate) structure: RewardStructure,
    pub(crate) kernels: Vec<Kernel>,
    pub(crate) start: Row<f64>,
    /// The error of the kernels, in units of the rounding of a double.
    pub(crate) roughness: f64,
}

impl ExactProcess {
    pub(crate) fn rounded(self, horizon: &Rational) -> Result<NumericProcess> {
        Ok(NumericProcess {
            kernels: self.kernels.par_iter().map(|kernel| kernel.rounded(horizon)).collect::<Result<_>>()?,
            start: self.start.iter().map(|(state, weight)| (*state, weight.to_f64())).collect(),
            structure: self.structure,
            roughness: 1.0,
        })
    }
}

impl Mrp {
    /// The process in closed form, and the state of each of its kernels but the last, which is that of the instant 0.
    pub(crate) fn exact_process(
        &self,
        horizon: Option<Rational>,
        marking_limit: usize,
        options: &Options,
    ) -> Result<(ExactProcess, Vec<usize>)> {
        let (structure, markings) = self.reward_structure(marking_limit)?;
        let mut graph = self.renewal_graph(self.nested("closed form")?, &structure, &markings);
        let (initial, mut horizon) = (graph.initial(), Horizon::new(horizon));
        let mut kernels = exact_kernels(&mut graph, &mut horizon, options)?;
        let states: Vec<usize> = graph.nodes.iter().map(|node| node.state).collect();
        let names = states.iter().map(|state| self.space.marking(*state).to_string()).chain([String::new()]).collect();
        kernels.push(self.initial_kernel(initial));
        let start = vec![(kernels.len() - 1, Real::from(Rational::ONE))];
        Ok((ExactProcess { structure, kernels, names, start, has_exact_rewards: true, horizon }, states))
    }

    /// The process of a CTMC with rational eigenvalues. Its whole transient is the local kernel of one endless period.
    pub(crate) fn closed_chain(&self, marking_limit: usize) -> Result<ExactProcess> {
        let (space, (structure, markings)) = (&self.space, self.reward_structure(marking_limit)?);
        let row = |state: usize| {
            let entries = space.edges(state).iter().map(|edge| (edge.target as usize, &space.label(edge).weight));
            entries.flat_map(|(target, rate)| [(target, rate.clone().into()), (state, (-rate).into())]).collect()
        };
        let matrix = (space.len() <= MAX_CLOSED)
            .then(|| Triangular::new((0..space.len()).map(row).collect()))
            .flatten()
            .ok_or_else(|| {
                Error::not_applicable(
                    Refusal::NoClosedForm,
                    "there is no closed form: the chain is large, or has eigenvalues that are not rational",
                )
                .with_help("the numeric solution has no such limit")
            })?;
        let start =
            space.initial.iter().map(|edge| (edge.target as usize, space.label(edge).weight.clone().into())).collect();
        let (mut sums, mut has_exact_rewards) = (BTreeMap::<usize, Expolynomial>::new(), true);
        for (state, function) in matrix.exponential(&start) {
            let mut earn =
                |column: usize, rate: Exact| sums.entry(column).or_default().accumulate(&function.times(&rate.into()));
            markings
                .get(state)
                .into_iter()
                .for_each(|marking| earn(structure.columns.of_marking(*marking as usize), 1.into()));
            space.earnings(state, &mut Vec::new(), 64, |reward, value| {
                match value.map_or_else(|real| real, Real::from) {
                    Real::Exact(value) => earn(reward, value),
                    Real::Within(_) => has_exact_rewards = false,
                }
            })?;
            for label in space.edges(state).iter().map(|edge| space.label(edge)) {
                label.counts.iter().for_each(|(reward, count)| earn(*reward, (count * &label.weight).into()));
            }
        }
        let rewards = sums
            .into_iter()
            .map(|(column, function)| (column, GeneralizedDensity::from(Curve::from_zero(function))))
            .collect();
        let kernels = vec![ExactKernel { next: Vec::new(), rewards }, self.initial_kernel(vec![(0, Rational::ONE)])];
        Ok(ExactProcess {
            structure,
            kernels,
            names: vec![String::new(); 2],
            start: vec![(1, Rational::ONE.into())],
            has_exact_rewards,
            horizon: Horizon::default(),
        })
    }

    /// The process in doubles, up to the horizon of the request.
    pub(crate) fn numeric_process(&self, nesting: &Nesting, request: &Request<'_>) -> Result<NumericProcess> {
        let horizon = &request.horizon().cloned().unwrap_or_default();
        let (structure, markings) = self.reward_structure(request.scenario.marking_limit)?;
        let mut graph = self.renewal_graph(nesting, &structure, &markings);
        let initial = graph.initial();
        let (mut kernels, roughness): (Vec<Kernel>, f64) = numeric_kernels(&mut graph, horizon, request.options)?;
        kernels.push(self.initial_kernel(initial).rounded(horizon)?);
        Ok(NumericProcess { start: vec![(kernels.len() - 1, 1.0)], kernels, roughness, structure })
    }

    /// The kernel of the instant 0. It leads to the initial distribution at once, and counts the firings on the way.
    fn initial_kernel(&self, initial: Vec<(usize, Rational)>) -> ExactKernel {
        let at_once =
            |(column, amount): (usize, Rational)| (column, GeneralizedDensity::impulse(Rational::ZERO, amount.into()));
        ExactKernel {
            next: initial.into_iter().map(at_once).collect(),
            rewards: self.space.initial_counts().iter().cloned().map(at_once).collect(),
        }
    }
}
