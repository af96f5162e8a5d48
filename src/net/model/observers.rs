//! Nets with more places and transitions, which watch the model and leave its timers alone.
//!
//! A passage that starts in the long run becomes one in a net that is *tagged* at some occasion, with a tiny probability.
//! Until then it is the model in its long run, and the flow into the tagged markings is the Palm distribution.

use std::sync::Arc;

use super::jobs_behind::JobsBehind;
use super::net::Tagging;
use super::{Multiplicity, Net, Policy, Shock, TransitionRule};
use crate::Result;
use crate::error::Span;
use crate::net::delay::{Delay, DelayRule};
use crate::net::expression::{Function, Leaf, NameScope, Operator, Reward, Term, TransitionId};
use crate::number::Rational;

/// What starts a passage in the long run, if not just any moment does.
#[derive(Clone, Debug)]
pub(crate) enum Occasion {
    Firing(TransitionId),
    /// A job enters the part of the net whose jobs this term counts. The passage ends when it leaves, first in, first out.
    Entry(Term),
}

fn assignment(place: usize, count: Term) -> (usize, Multiplicity) {
    (place, Multiplicity::Varying(count, Span::default()))
}

fn is_empty(place: usize) -> Term {
    Term::place(place).with(Operator::Equal, Term::count(0))
}

/// `max(a - b, 0)`.
fn excess(a: Term, b: Term) -> Term {
    Term::call(Function::Max, [a.with(Operator::Subtract, b), Term::count(0)])
}

impl TransitionRule {
    /// What a term is once the updates of this transition are done, as a function of the marking that they read.
    fn after_updates(&self, term: &Term) -> Term {
        term.replaced(&|leaf| match &self.updates.iter().find(|update| leaf == Leaf::Place(update.0))?.1 {
            Multiplicity::Fixed(count) => Some(Term::count(*count)),
            Multiplicity::Varying(count, _) => Some(count.clone()),
        })
    }

    fn changes(&self, term: &Term) -> bool {
        self.inputs.iter().chain(&self.outputs).chain(&self.updates).any(|arc| term.reads(arc.0))
    }
}

impl Net {
    fn add_place(&mut self, name: &str, tokens: u32) -> usize {
        self.places = self.places.iter().cloned().chain([format!("({name})")]).collect();
        self.initial = self.initial.iter().copied().chain([tokens]).collect();
        self.places.len() - 1
    }

    /// Adds a transition without arcs, which goes before all those of the model.
    fn add_observer(
        &mut self,
        delay: &Delay,
        guard: Term,
        weight: Term,
        updates: Vec<(usize, Multiplicity)>,
    ) -> Result<TransitionId> {
        let delay = DelayRule::new(delay, &mut NameScope::default())?;
        let rule = TransitionRule {
            name: format!("(observer {})", self.rules.len()),
            span: Span::default(),
            inputs: Vec::new(),
            outputs: Vec::new(),
            guard: Some(guard),
            law: Some(delay.law(&[], &self.step)?.0),
            delay,
            policy: Policy::Prd,
            is_silent: true,
            priority: i64::MAX,
            weight: (weight.clone(), Span::default()),
            has_own_weight: true,
            resets: Vec::new(),
            updates,
            servers: 1,
            speed: None,
        };
        self.rules = self.rules.iter().cloned().chain([rule]).collect();
        if let Some(formulas) = self.formulas.as_mut().map(Arc::make_mut) {
            formulas.delays.push(None);
            formulas.weights.push(weight);
        }
        Ok(self.rules.len() - 1)
    }

    /// The net whose rewards are earned only where a condition holds.
    pub(crate) fn earning_only_if(mut self, condition: &Term) -> Self {
        let restricted = |reward: &Reward| {
            let mut reward = reward.clone();
            reward.value = reward.value.clone().only_if(condition.clone());
            reward
        };
        self.rewards = self.rewards.iter().map(restricted).collect();
        if let Some(formulas) = self.formulas.as_mut().map(Arc::make_mut) {
            formulas.rewards = formulas.rewards.iter().map(restricted).collect();
        }
        self
    }

    /// The stop and the rewards count only once the net is tagged.
    fn observed_from(self, tagging: Tagging) -> Self {
        let is_tagged = Term::place(tagging.place);
        let stop = self.stop.clone().map(|stop| is_tagged.clone().with(Operator::And, stop));
        Self { stop, tagging: Some(tagging), ..self }.earning_only_if(&is_tagged)
    }

    /// The net that is tagged at a random moment, and suffers a shock then.
    pub(crate) fn tagged_in_equilibrium(&self, shock: &Shock) -> Result<Self> {
        let mut net = self.clone();
        let place = net.add_place("tagged", 0);
        let updates = shock.0.iter().cloned().chain([assignment(place, Term::count(1))]).collect();
        net.add_observer(&Delay::exp(1), is_empty(place), Term::count(1), updates)?;
        Ok(net.observed_from(Tagging { place, chance: Rational::ONE, choice: None }))
    }

    /// The net that is tagged at each of these occasions with a probability.
    pub(crate) fn tagged_at(&self, occasion: &Occasion, chance: Rational, behind: &JobsBehind) -> Result<Self> {
        let mut net = self.clone();
        let [place, candidates] = ["tagged", "candidates"].map(|name| net.add_place(name, 0));
        let (imm, are_waiting) = (Delay::imm(), Term::place(candidates).with(Operator::And, is_empty(place)));
        let one_less = Term::place(candidates).with(Operator::Subtract, Term::count(1));
        let mut on_tagging = vec![assignment(place, Term::count(1)), assignment(candidates, one_less.clone())];
        match occasion {
            Occasion::Firing(transition) => {
                let mut rules = net.rules.to_vec();
                rules[*transition].updates.push(assignment(candidates, is_empty(place)));
                net.rules = rules.into();
            }
            Occasion::Entry(count) => {
                let first = count.tokens_in(&self.initial)?;
                // The jobs ahead include the tagged one.
                let (jobs, ahead) = (net.add_place("jobs", first), net.add_place("ahead", 0));
                net = net.with_rules(|rule| {
                    if !rule.changes(count) {
                        return;
                    }
                    let after = rule.after_updates(count);
                    let left = excess(Term::place(ahead), excess(Term::place(jobs), after.clone()));
                    if let JobsBehind::MatterUpTo((own, margin)) = *behind
                        && rule.may_raise(own)
                    {
                        let most = left.clone().with(Operator::Add, Term::count(margin));
                        rule.update(own, |tokens| {
                            Term::call(
                                Function::Ite,
                                [Term::place(place), Term::call(Function::Min, [tokens.clone(), most]), tokens],
                            )
                        });
                    }
                    let entered = excess(after, Term::place(jobs)).only_if(is_empty(place));
                    rule.updates.extend([
                        assignment(jobs, rule.after_updates(count)),
                        assignment(ahead, left),
                        assignment(candidates, entered),
                    ]);
                });
                if let JobsBehind::NeverMatter { sources } = behind {
                    let mut rules = net.rules.to_vec();
                    sources.iter().for_each(|source| rules[*source].require(is_empty(place)));
                    net.rules = rules.into();
                }
                on_tagging.push(assignment(ahead, Term::place(jobs).with(Operator::Subtract, one_less.clone())));
                // Of the jobs that enter together, each is the tagged one with the same probability.
                let is_choosing = Term::place(candidates).with(Operator::And, Term::place(place));
                let next = vec![
                    assignment(candidates, one_less),
                    assignment(ahead, Term::place(ahead).with(Operator::Add, Term::count(1))),
                ];
                net.add_observer(&imm, is_choosing.clone(), Term::place(candidates), next)?;
                net.add_observer(&imm, is_choosing, Term::count(1), vec![assignment(candidates, Term::count(0))])?;
                net.stop = Some(is_empty(ahead));
            }
        }
        let passing =
            net.add_observer(&imm, are_waiting.clone(), Term::count(1), vec![assignment(candidates, Term::count(0))])?;
        net.add_observer(&imm, are_waiting, Term::count(1), on_tagging)?;
        let tagging = Tagging { place, chance: chance.clone(), choice: Some((candidates, passing)) };
        Ok(net.observed_from(tagging).with_chance(chance).unwrap_or_else(|| self.clone()))
    }

    /// The same net with another probability of being tagged. `None` if it is tagged at no occasion.
    pub(crate) fn with_chance(&self, chance: Rational) -> Option<Self> {
        let (mut net, tagging) = (self.clone(), self.tagging.clone()?);
        let ((candidates, passing), mut rules) = (tagging.choice?, self.rules.to_vec());
        let weight = Term::place(candidates).with(Operator::Multiply, Term::Constant(chance.clone()));
        for (transition, weight) in (passing..).zip([Term::count(1).with(Operator::Subtract, weight.clone()), weight]) {
            net.formulas.iter_mut().for_each(|formulas| Arc::make_mut(formulas).weights[transition] = weight.clone());
            rules[transition].weight.0 = weight;
        }
        Some(Self { rules: rules.into(), tagging: Some(Tagging { chance, ..tagging }), ..net })
    }

    /// The net that is never tagged, and whose one reward counts the occasions.
    pub(crate) fn never_tagged(&self) -> Option<Self> {
        let (candidates, passing) = self.tagging.as_ref()?.choice?;
        Some(self.with_chance(Rational::ZERO)?.measuring(vec![Reward::new(Some(passing), Term::place(candidates))]))
    }

    /// The net whose one measure is the mean of a count, over the rate at which these transitions add so much to it.
    fn measuring_stay(&self, count: Term, gains: &[(TransitionId, Rational)]) -> Self {
        let rates = gains.iter().map(|(transition, _)| Reward::new(Some(*transition), Term::count(1)));
        let rewards: Vec<Reward> = [Reward::new(None, count)].into_iter().chain(rates).collect();
        let add = |sum: Term, (index, (_, gain)): (usize, &(_, Rational))| {
            sum.with(
                Operator::Add,
                Term::Leaf(Leaf::Reward(index + 1)).with(Operator::Multiply, Term::Constant(gain.clone())),
            )
        };
        let stay =
            Term::Leaf(Leaf::Reward(0)).with(Operator::Divide, gains.iter().enumerate().fold(Term::count(0), add));
        let mut net =
            Self { rewards: rewards.clone().into(), measures: [("mean".to_owned(), stay)].into(), ..self.clone() };
        if let Some(formulas) = net.formulas.as_mut().map(Arc::make_mut) {
            (formulas.rewards, formulas.measures) = (rewards, net.measures.clone());
        }
        net
    }

    /// The net whose one measure is the mean stay of a job by Little's law. `None` unless the count is a weighted sum of
    /// places, which each transition changes by a fixed amount.
    pub(crate) fn measuring_by_little(&self, count: &Term) -> Option<Self> {
        let (weights, mut gains) = (count.linear_weights(self.places.len())?, Vec::new());
        for (transition, rule) in self.rules.iter().enumerate() {
            let change = |(place, weight): &(usize, Rational)| {
                Some(weight * Rational::from(rule.fixed_change(|own| own == *place)?))
            };
            let gain: Rational = weights.iter().map(change).sum::<Option<Rational>>()?;
            gains.extend(gain.is_positive().then_some((transition, gain)));
        }
        Some(self.measuring_stay(count.clone(), &gains))
    }

    /// The net that rests and starts anew where this one stops. Its one measure is the mean time until then.
    pub(crate) fn restarting(&self) -> Result<Self> {
        let mut net = Self { stop: None, ..self.clone() };
        let (resting, stop) = (net.add_place("resting", 0), self.stop.clone().unwrap_or(Term::count(0)));
        net = net.with_rules(|rule| rule.require(is_empty(resting)));
        // The condition is repeated in each update, which shows that a very full place is left alone.
        let reset = |(place, count): (usize, &u32)| {
            assignment(place, Term::call(Function::Ite, [stop.clone(), Term::count(*count), Term::place(place)]))
        };
        let updates = self.initial.iter().enumerate().map(reset).chain([assignment(resting, Term::count(1))]).collect();
        let ending = net.add_observer(
            &Delay::imm(),
            is_empty(resting).with(Operator::And, stop.clone()),
            Term::count(1),
            updates,
        )?;
        let beginning = net.add_observer(
            &Delay::exp(1),
            Term::place(resting),
            Term::count(1),
            vec![assignment(resting, Term::count(0))],
        )?;
        let mut rules = net.rules.to_vec();
        rules[ending].resets = (0..self.rules.len()).collect();
        Ok(Self { rules: rules.into(), ..net }.measuring_stay(is_empty(resting), &[(beginning, Rational::ONE)]))
    }
}
