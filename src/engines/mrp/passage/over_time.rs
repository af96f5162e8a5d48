//! Transients that start in the long run: at a random moment, or at a firing.
//!
//! Where no timer outlasts that moment, the start is only another initial distribution, and any solver serves. Each timer that
//! does adds a first kernel to the renewal equation.

use std::collections::BTreeMap;

use indexmap::IndexMap;

use super::aged_start::{AgedStart, ROUGHNESS, Steps};
use super::occasions::Waiting;
use crate::engines::mrp::kernels::numeric::numeric_kernels;
use crate::engines::mrp::kernels::renewal_graph::RenewalNode;
use crate::engines::mrp::kernels::renewal_process::NumericProcess;
use crate::engines::mrp::process::Mrp;
use crate::engines::mrp::subordinated::timer_stacks::{Nesting, TimerStack};
use crate::engines::mrp::transient::renewal_equation::solve_numerically;
use crate::engines::request::Request;
use crate::markov::Row;
use crate::markov::renewal::Kernel;
use crate::number::{Accuracy, Quantity, Rational, Real};
use crate::solution::{Arithmetic, Scenario, Transient};
use crate::statespace::{Derived, Edge, Label, PassageStates};
use crate::{Error, Refusal, Result};

/// The tagged net, and how it is entered.
struct Entry<'a> {
    states: &'a PassageStates<'a>,
    waiting: &'a Waiting,
    /// Each edge of being tagged, with its waiting state and its share of the flow.
    taggings: Vec<(usize, &'a Edge, f64)>,
    /// The number of the target of each in the tagged space.
    numbers: IndexMap<usize, Rational>,
    tagged: Mrp,
}

impl Entry<'_> {
    fn is_aged(&self, edge: &Edge) -> bool {
        self.states.space.label(edge).retained != 0
    }

    fn target(&self, edge: &Edge) -> usize {
        self.numbers.get_index_of(&(edge.target as usize)).unwrap_or_default()
    }

    /// The start with the timer of this stack of the waiting net, and its share. `None` if it has none.
    fn aged_start(&self, nesting: &Nesting, stack: &TimerStack) -> Result<Option<(AgedStart<'_>, f64)>> {
        let (space, flows) = (&self.waiting.mrp.space, &self.waiting.flows);
        let position = |state: usize| nesting.position(state).filter(|_| std::ptr::eq(nesting.stack(state), stack));
        let own =
            || self.taggings.iter().filter(|own| self.is_aged(own.1)).filter_map(|own| Some((position(own.0)?, own)));
        let (share, mut rates): (f64, _) = (own().map(|own| own.1.2).sum(), vec![Vec::new(); stack.running.len()]);
        own().for_each(|(position, (state, edge, flow))| {
            rates[position].push((self.target(edge), flow / flows.occupancy.times[*state] / share))
        });
        let mut sampled = vec![0.0; stack.running.len()];
        flows
            .sampled
            .iter()
            .filter_map(|(state, flow)| Some((position(*state)?, flow)))
            .for_each(|(position, flow)| sampled[position] += flow);
        let moves = |state: &usize| {
            let within = nesting
                .rates(space, *state)
                .filter_map(|(entrance, rate)| Some((nesting.resumption(entrance)?, rate.to_f64())));
            (within.collect(), nesting.total_rate(space, *state).to_f64())
        };
        let steps = || Steps::new(stack.running.iter().map(moves).collect());
        (share > 0.0)
            .then(|| Ok((AgedStart::new(&space.laws[stack.law], &steps(), sampled, &rates)?, share)))
            .transpose()
    }

    fn process(&self, request: &Request<'_>) -> Result<NumericProcess> {
        let (before, after) =
            (self.waiting.mrp.nested("start in the long run")?, self.tagged.nested("start in the long run")?);
        if !before.runs_one_at_a_time() || !after.runs_one_at_a_time() {
            return Err(Error::not_applicable(
                Refusal::InterruptedTimer,
                "this method cannot start over time with a timer that is running and can pause",
            ));
        }
        let (horizon, (structure, markings)) =
            (&request.horizon().cloned().unwrap_or_default(), self.tagged.reward_structure(0)?);
        let (mut graph, mut firsts): (_, Vec<(Kernel, f64)>) =
            (self.tagged.renewal_graph(after, &structure, &markings), Vec::new());
        for stack in &before.stacks[1..] {
            if let Some((start, share)) = self.aged_start(before, stack)? {
                firsts.push((start.kernel(&mut graph, horizon)?, share));
            }
        }
        let mut start = BTreeMap::<usize, f64>::new();
        for (_, edge, share) in self.taggings.iter().filter(|own| !self.is_aged(own.1)) {
            *start.entry(graph.nodes.insert_full(RenewalNode::unpaused(self.target(edge))).0).or_default() += share;
        }
        let (mut kernels, roughness) = numeric_kernels(&mut graph, horizon, request.options)?;
        let mut start: Row<f64> = start.into_iter().collect();
        for (mut kernel, share) in firsts {
            // The firings of the first instant, for which the first kernel stands in.
            let counts = self.tagged.space.initial_counts().iter().filter(|_| kernels.len() == graph.nodes.len());
            kernel
                .rewards
                .impulses
                .extend(counts.map(|(reward, count)| (Rational::ZERO, *reward, count.to_f64() / share)));
            start.push((kernels.len(), share));
            kernels.push(kernel);
        }
        Ok(NumericProcess { structure, kernels, start, roughness: roughness + ROUGHNESS })
    }
}

impl Mrp {
    /// The transient from the moment of being tagged. `solve` gives that of a space from its initial distribution, in closed
    /// form if `is_exact`.
    pub(crate) fn transient_from_long_run(
        &self,
        request: &Request<'_>,
        is_exact: bool,
        solve: impl Fn(&Mrp, &Request<'_>) -> Result<Transient>,
    ) -> Result<Transient> {
        let options =
            &request.options.clone().arithmetic(if is_exact { Arithmetic::Auto } else { Arithmetic::Numeric });
        let twin = if is_exact { self.twin(options)? } else { None };
        let states = &PassageStates::new(&self.space, twin.as_ref())?;
        let waiting = &Waiting::new(states, self.method, options)?;
        let (taggings, _) = waiting.taggings(states, &waiting.flows.occupancy, Rational::to_f64)?;
        let has_ages = taggings.iter().any(|own| self.space.label(own.1).retained != 0);
        let exact = waiting.flows.exact.as_ref().filter(|_| is_exact && states.is_exact && !has_ages);
        let shares: Vec<(&Edge, Rational)> = match exact {
            Some(exact) => {
                waiting.taggings(states, exact, Rational::clone)?.0.into_iter().map(|own| (own.1, own.2)).collect()
            }
            None if is_exact => {
                let message =
                    "this method has a closed form from the long run only if that is rational, and no timer runs on";
                return Err(Error::not_applicable(Refusal::NoClosedForm, message));
            }
            None => taggings.iter().map(|own| (own.1, Rational::from_f64(own.2).unwrap_or_default())).collect(),
        };
        let (mut numbers, mut counts) = (IndexMap::<usize, Rational>::new(), BTreeMap::<usize, Rational>::new());
        for (edge, share) in shares {
            self.space
                .label(edge)
                .counts
                .iter()
                .for_each(|(reward, count)| *counts.entry(*reward).or_default() += &(count * &share));
            *numbers.entry(edge.target as usize).or_default() += &share;
        }
        let label = |weight: &Rational| Label {
            weight: weight.clone(),
            counts: counts.clone().into_iter().collect(),
            ..Label::default()
        };
        let Derived { space, .. } =
            states.tagged(&Vec::from_iter(numbers.keys().copied()), &Vec::from_iter(numbers.values().map(label)));
        let entry = Entry { states, waiting, taggings, numbers, tagged: Mrp::derived(space, self.method) };
        let scenario = &Scenario { marking_limit: 0, ..request.scenario.clone() };
        let request = &Request { scenario, shock: None, ..request.clone() };
        let mut transient = if has_ages {
            solve_numerically(request, |_| entry.process(request))
        } else {
            solve(&entry.tagged, request)
        }?;
        for (values, time) in transient.values.iter_mut().zip(&scenario.times).filter(|_| !is_exact) {
            for value in values.iter_mut().flatten() {
                let error = 2.0 * waiting.flows.error * value.value().abs().max(request.span(time));
                *value = Quantity::new(value.clone().into_real().plus(&Real::around(0.0, error)), Accuracy::Estimated);
            }
        }
        Ok(transient)
    }
}
