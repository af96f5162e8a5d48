//! The tail of one place that repeats, which is geometric unless a delay has a heavy tail.
//!
//! Far from both the bottom and a cut, the probabilities of the levels fall by a constant ratio, and the phases within a
//! level keep their shares (Neuts). No probability flows past the cut, so the ratio is that of the net without one. The
//! levels from the middle of the cut net on can therefore be replaced by their geometric continuation, at any load.

use crate::net::{Leaf, Operator, Reward, Term};
use crate::number::{Quantity, Rational, Real};

pub(super) struct GeometricTail {
    pub(super) place: usize,
    /// The first level that is replaced.
    pub(super) from: u32,
    /// The number of levels after which the phases repeat.
    pub(super) period: u32,
    /// The degree of each reward in the place.
    pub(super) degrees: Vec<usize>,
}

/// The condition that a place holds one of `period` counts from `from` on.
pub(super) fn in_window(place: usize, from: u32, period: u32) -> Term {
    let above = Term::place(place).with(Operator::AtLeast, Term::count(from));
    above.with(Operator::And, Term::place(place).with(Operator::Less, Term::count(from + period)))
}

impl GeometricTail {
    /// For 1 and then for each reward: its part below the tail, and its part in the first period as if that lay 0, 1, 2 and
    /// so on periods higher.
    pub(super) fn probes(&self, rewards: &[Reward]) -> Vec<Reward> {
        let (total, mut probes) = (Reward::new(None, Term::count(1)), Vec::new());
        for (reward, degree) in [(&total, &0)].into_iter().chain(rewards.iter().zip(&self.degrees)) {
            probes.push(Reward::new(
                reward.transition,
                reward.value.clone().only_if(in_window(self.place, 0, self.from)),
            ));
            for shift in 0..=*degree as u32 {
                let higher = |leaf: Leaf| {
                    (leaf == Leaf::Place(self.place))
                        .then(|| Term::place(self.place).with(Operator::Add, Term::count(shift * self.period)))
                };
                probes.push(Reward::new(
                    reward.transition,
                    reward.value.replaced(&higher).only_if(in_window(self.place, self.from, self.period)),
                ));
            }
        }
        probes
    }

    /// The means of the rewards, from the values of the probes and the ratio of one period to the one before. `None` unless
    /// that is surely below 1.
    pub(super) fn means(&self, probes: &[Quantity], ratio: &Real) -> Option<Vec<Real>> {
        let rest =
            Some(Real::from(Rational::ONE).minus(ratio)).filter(|rest| rest.sign().is_some_and(|sign| sign.is_gt()))?;
        let (odds, mut probes) = (ratio.checked_div(&rest)?, probes.iter().cloned().map(Quantity::into_real));
        // The sum of `C(y, k) ratio^y` is `odds^k / rest`, and Newton's formula gives a polynomial in those terms.
        let mut total = |degree: usize| {
            let (below, mut differences): (Real, Vec<Real>) =
                (probes.next()?, probes.by_ref().take(degree + 1).collect());
            let (mut tail, mut factor) = (Real::default(), Real::from(Rational::ONE));
            while let Some(first) = differences.first() {
                (tail, factor) = (tail.plus(&first.times(&factor)), factor.times(&odds));
                differences = differences.windows(2).map(|pair| pair[1].minus(&pair[0])).collect();
            }
            Some(below.plus(&tail.checked_div(&rest)?))
        };
        let time = total(0)?;
        self.degrees.iter().map(|degree| total(*degree)?.checked_div(&time)).collect()
    }
}
