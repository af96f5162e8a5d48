//! Arithmetic with an infinitesimal, in which a number is only its leading term. Activity cycles and elimination never
//! subtract, so no later term can come to matter.

use std::cmp::Ordering;
use std::collections::VecDeque;

use crate::Result;
use crate::engines::mrp::formulas::algebra::FormulaAlgebra;
use crate::engines::mrp::subordinated::algebra::Algebra;
use crate::engines::mrp::subordinated::chain::SubordinatedChain;
use crate::engines::mrp::subordinated::exact::ExactAlgebra;

use crate::markov::uniformization::Passage;

use crate::number::{Rational, Scalar};
use crate::statespace::Label;

/// `coefficient` times the infinitesimal to the power `order`.
#[derive(Clone)]
pub(crate) struct Leading<S> {
    pub(crate) order: i32,
    /// `None` if it is infinite, as a moment of a heavy tail can be.
    pub(crate) coefficient: Option<S>,
}

impl<S: Scalar> Scalar for Leading<S> {
    fn zero() -> Self {
        Self { order: 0, coefficient: Some(S::zero()) }
    }

    fn one() -> Self {
        Self { order: 0, coefficient: Some(S::one()) }
    }

    fn is_zero(&self) -> bool {
        self.coefficient.as_ref().is_some_and(S::is_zero)
    }

    fn plus(&self, other: &Self) -> Self {
        match self.order.cmp(&other.order) {
            _ if self.is_zero() => other.clone(),
            _ if other.is_zero() => self.clone(),
            Ordering::Less => self.clone(),
            Ordering::Greater => other.clone(),
            Ordering::Equal => self.combined(other, self.order, S::plus),
        }
    }

    fn times(&self, other: &Self) -> Self {
        if self.is_zero() || other.is_zero() {
            Self::zero()
        } else {
            self.combined(other, self.order + other.order, S::times)
        }
    }

    fn over(&self, other: &Self) -> Self {
        self.combined(other, self.order - other.order, S::over)
    }

    fn size(&self) -> usize {
        self.coefficient.as_ref().map_or(0, S::size)
    }
}

impl<S> Leading<S> {
    fn combined(&self, other: &Self, order: i32, combine: impl Fn(&S, &S) -> S) -> Self {
        Self {
            order,
            coefficient: self.coefficient.as_ref().zip(other.coefficient.as_ref()).map(|(a, b)| combine(a, b)),
        }
    }
}

/// The rows of Omega and Psi for each start. An entry that is infinite is `None`.
pub(crate) type Passages<S> = Vec<Passage<Option<S>>>;

pub(super) fn all_finite<S>(passages: Vec<Passage<S>>) -> Passages<S> {
    let finite = |passage: Passage<S>| {
        passage.map(|row| row.into_iter().map(|(position, value)| (position, Some(value))).collect())
    };
    passages.into_iter().map(finite).collect()
}

/// An algebra that can give the leading coefficients of Omega and Psi. `orders` has the marks of each position.
pub(crate) trait MomentAlgebra: Algebra {
    /// In a closed form, the rates of marks can simply stand beside the diagonal without being part of it.
    fn moments(
        &self,
        chain: &SubordinatedChain<'_, Self::Number>,
        starts: &[usize],
        _orders: &[i32],
    ) -> Result<Option<Passages<Self::Number>>> {
        Ok(self.passages(chain, starts)?.map(all_finite))
    }
}

impl MomentAlgebra for ExactAlgebra {}

impl MomentAlgebra for FormulaAlgebra<'_> {}

/// The algebra of leading terms over another.
pub(crate) struct LeadingAlgebra<'a, A>(pub(crate) &'a A);

impl<A: MomentAlgebra> Algebra for LeadingAlgebra<'_, A> {
    type Number = Leading<A::Number>;

    fn of(&self, value: &Rational) -> Self::Number {
        Leading { order: 0, coefficient: Some(self.0.of(value)) }
    }

    fn weight(&self, label: &Label) -> Self::Number {
        Leading { order: label.marks.into(), coefficient: Some(self.0.weight(label)) }
    }

    fn logarithm(&self, value: &Self::Number) -> Option<f64> {
        value.coefficient.as_ref().map_or(Some(f64::INFINITY), |coefficient| self.0.logarithm(coefficient))
    }

    fn diverging(&self, value: &Self::Number) -> Option<Self::Number> {
        Some(Leading { order: value.order, coefficient: None })
    }

    /// `None` also if a pause has an infinite moment.
    fn passages(
        &self,
        chain: &SubordinatedChain<'_, Self::Number>,
        starts: &[usize],
    ) -> Result<Option<Vec<Passage<Self::Number>>>> {
        let row = |row: &Vec<(usize, Self::Number)>| {
            row.iter().map(|(target, rate)| Some((*target, rate.coefficient.clone()?))).collect()
        };
        let Some(moves) = chain.moves.iter().map(row).collect() else { return Ok(None) };
        let leak =
            |rate: &Self::Number| rate.coefficient.clone().filter(|_| rate.order == 0).unwrap_or_else(Scalar::zero);
        let (totals, leaks, budget) =
            (chain.totals.clone(), chain.leaks.iter().map(leak).collect(), chain.budget.clone());
        let (plain, orders) =
            (SubordinatedChain { stack: chain.stack, law: chain.law, totals, moves, leaks, budget }, orders(chain));
        let with_orders = |(start, passage): (&usize, Passage<Option<A::Number>>)| {
            let entry = |(position, coefficient): (usize, _)| {
                (position, Leading { order: orders[position] - orders[*start], coefficient })
            };
            passage.map(|row| row.into_iter().map(entry).collect())
        };
        Ok(self
            .0
            .moments(&plain, starts, &orders)?
            .map(|passages| starts.iter().zip(passages).map(with_orders).collect()))
    }
}

/// The marks of each position, up to a constant for each connected part of the chain.
fn orders<S>(chain: &SubordinatedChain<'_, Leading<S>>) -> Vec<i32> {
    let mut neighbours = vec![Vec::new(); chain.moves.len()];
    for (source, row) in chain.moves.iter().enumerate() {
        for (target, rate) in row {
            neighbours[source].push((*target, rate.order));
            neighbours[*target].push((source, -rate.order));
        }
    }
    let mut orders = vec![None; neighbours.len()];
    for root in 0..neighbours.len() {
        let mut waiting = VecDeque::from([(root, 0)]);
        while let Some((position, order)) = waiting.pop_front() {
            if orders[position].is_none() {
                orders[position] = Some(order);
                waiting.extend(neighbours[position].iter().map(|(next, step)| (*next, order + step)));
            }
        }
    }
    orders.into_iter().flatten().collect()
}
