//! The probability and the moments of a passage, from the moments of the global kernel.
//!
//! Let `G_k` be the integral of `t^k / k!` against the global kernel, and `u_k` the same for the times at which each
//! regeneration occurs. The binomial theorem gives `u_k = u_k G_0 + u_(k-1) G_1 + ... + u_0 G_k`, a linear system for each `k`.

use super::transient::RenewalSource;
use crate::engines::mrp::ExactProcess;
use crate::engines::passage::PassageMoments;
use crate::engines::request::Request;
use crate::markov::{Operations, Row, reaching, visits_from};
use crate::net::Net;
use crate::number::{Accuracy, Approximate, BigFloat, Exact, Rational, Real, Scalar};
use crate::solution::{Arithmetic, Method, Options, PassageTime, Scenario};
use crate::symbolic::{Curve, Expolynomial, GeneralizedDensity, Variable};
use crate::{Error, Refusal, Result};

/// The moments `G_0` to `G_2`, and the start. Two more states follow the regenerations: arrived, and then lost.
pub(super) struct KernelMoments<S> {
    pub(super) rows: [Vec<Row<S>>; 3],
    pub(super) start: Row<S>,
}

impl<S: Scalar> KernelMoments<S> {
    fn map<T>(&self, convert: impl Fn(&S) -> T) -> [Vec<Row<T>>; 3] {
        self.rows.each_ref().map(|rows| {
            rows.iter().map(|row| row.iter().map(|(next, value)| (*next, convert(value))).collect()).collect()
        })
    }

    /// The vectors `u_0` to `u_2`. `None` if the operations run out.
    pub(super) fn solve(&self, operations: &mut Operations) -> Option<Vec<Vec<S>>> {
        let mut solved: Vec<Vec<S>> = vec![visits_from(&self.rows[0], &self.start, operations)?];
        for power in 1..self.rows.len() {
            let mut inflows = vec![Vec::new(); solved[0].len()];
            for (visits, rows) in solved.iter().zip(self.rows[1..=power].iter().rev()) {
                for (count, (next, value)) in
                    visits.iter().zip(rows).flat_map(|(count, row)| row.iter().map(move |entry| (count, entry)))
                {
                    operations.spend(count, value)?;
                    inflows[*next].push(count.times(value));
                }
            }
            let start = inflows.into_iter().map(|terms| S::total(terms.into_iter())).enumerate().collect();
            solved.push(visits_from(&self.rows[0], &start, operations)?);
        }
        Some(solved)
    }
}

/// The vectors, exact while that is cheap. Beyond, nothing is subtracted, so their errors have the bound of an embedded chain.
fn visits(rows: [Vec<Row<Exact>>; 3], start: &Row<Real>, options: &Options) -> Result<Vec<Vec<Real>>> {
    let exact = |(state, share): &(usize, Real)| {
        if let Real::Exact(share) = share { Some((*state, share.clone())) } else { None }
    };
    let exact_start: Option<Row<Exact>> = start.iter().map(exact).collect();
    let moments = KernelMoments { rows, start: exact_start.clone().unwrap_or_default() };
    let operations = if options.arithmetic == Arithmetic::Exact { Operations::ASKED } else { Operations::UNASKED };
    if exact_start.is_some()
        && options.arithmetic != Arithmetic::Numeric
        && let Some(solved) = moments.solve(&mut operations.within(&options.budget))
    {
        return Ok(solved.into_iter().map(|visits| visits.into_iter().map(Real::Exact).collect()).collect());
    }
    let (states, entries) =
        (moments.rows[0].len() as u128 + 2, moments.rows[0].iter().map(Vec::len).sum::<usize>() as u128);
    let (roundings, bits) = (256 * states * states * (states + entries), options.bits() + 32);
    let precision = bits + roundings.ilog2() as usize + 8;
    let rounded = KernelMoments {
        rows: moments.map(|value| BigFloat::near(&value.enclose(precision), precision)),
        start: start
            .iter()
            .map(|(state, share)| (*state, BigFloat::near(&share.enclose(precision), precision)))
            .collect(),
    };
    let solved = rounded.solve(&mut Operations::UNLIMITED.within(&options.budget)).unwrap_or_default();
    options.budget.poll()?;
    // The shares of a start from equilibrium are enclosed to the working precision, and the vectors are linear in them.
    let of_start = Real::from(Rational::ONE).plus(&Real::within_bits(f64::from(exact_start.is_none()), bits - 4));
    let enclose = |count: BigFloat| {
        if count.is_zero() {
            Real::default()
        } else {
            Real::Within(count.enclose(roundings, precision)).times(&of_start)
        }
    };
    Ok(solved.into_iter().map(|visits| visits.into_iter().map(enclose).collect()).collect())
}

fn moments(process: &ExactProcess, net: &Net, options: &Options) -> Result<PassageMoments<Real>> {
    let (kernels, stopped) = (&process.kernels, net.rewards.len());
    // No timer outlasts the stop, so the net regenerates there.
    let have_arrived: Vec<bool> =
        kernels.iter().map(|kernel| kernel.rewards.iter().any(|own| own.0 == stopped)).collect();
    let can_arrive = reaching(have_arrived.clone(), |state| kernels[state].next.iter().map(|own| own.0));
    let (arrived, lost) = (kernels.len(), kernels.len() + 1);
    let number = |state: usize| match () {
        () if have_arrived[state] => arrived,
        () if can_arrive[state] => state,
        () => lost,
    };
    let time = Curve::from_zero(Expolynomial::variable(Variable::FIRST));
    let factors =
        [Curve::constant(1.into()), time.clone(), time.times(&time).times_constant(&Rational::ratio(1, 2).into())];
    let mut rows = [(); 3].map(|()| vec![Vec::new(); lost + 1]);
    for state in (0..kernels.len()).filter(|state| number(*state) == *state) {
        for (rows, factor) in rows.iter_mut().zip(&factors) {
            let entry = |(next, entry): &(usize, GeneralizedDensity)| Ok((number(*next), entry.times(factor).mass()?));
            rows[state] = kernels[state].next.iter().map(entry).collect::<Result<_>>()?;
        }
        // A period that never ends loses the passage too. The shares of a start from equilibrium have other masses.
        let is_start = process.start.iter().any(|own| own.0 == state);
        let endless = Exact::from(1) - rows[0][state].iter().map(|own| own.1.clone()).sum::<Exact>();
        rows[0][state].extend((!is_start && !endless.is_zero()).then_some((lost, endless)));
        options.budget.poll()?;
    }
    // The periods of the start occur once each, so they are solved by themselves and then weighted.
    let masses: Vec<Exact> =
        process.start.iter().map(|own| rows[0][own.0].iter().map(|entry| entry.1.clone()).sum()).collect();
    let start = process.start.iter().zip(&masses).map(|((state, share), mass)| {
        if number(*state) == *state {
            (*state, share.times(&Real::Exact(mass.clone())))
        } else {
            (number(*state), share.clone())
        }
    });
    let start: Row<Real> = start.collect();
    let mut scales = vec![Exact::from(1); kernels.len()];
    for ((state, _), mass) in process.start.iter().zip(masses).filter(|own| number(own.0.0) == own.0.0) {
        rows.iter_mut().flat_map(|rows| &mut rows[*state]).for_each(|entry| entry.1 = entry.1.over(&mass));
        scales[*state] = Exact::from(1).over(&mass);
    }
    let solved = visits(rows, &start, options)?;
    let probability = solved[0][arrived].clone();
    let Some(moments) =
        (1..3).map(|power| solved[power][arrived].checked_div(&probability)).collect::<Option<Vec<Real>>>()
    else {
        return Ok(PassageMoments::never());
    };
    let mut totals = vec![Vec::new(); stopped];
    for (state, count) in solved[0][..arrived].iter().enumerate().filter(|own| !own.1.is_zero()) {
        for (column, entry) in kernels[state].rewards.iter().filter(|own| own.0 < stopped) {
            totals[*column].push(entry.mass().map(|mass| count.times(&Real::Exact(mass.times(&scales[state])))));
        }
    }
    let rounding = Real::from(Rational::ONE).plus(&if process.has_exact_rewards {
        Real::default()
    } else {
        Real::within_bits(1.0, options.bits())
    });
    let totals =
        totals.into_iter().map(|terms| Ok(terms.into_iter().sum::<Result<Real>>()?.times(&rounding))).collect();
    Ok(PassageMoments {
        probability,
        is_certain: solved[0][lost].is_zero(),
        moments: [0, 1].map(|index| Ok(moments[index].clone())),
        totals,
    })
}

pub(super) fn passage(request: &Request<'_>) -> Result<PassageTime> {
    let (net, options) = (&request.net, request.options);
    let observed = Net { rewards: net.rewards.iter().cloned().chain([net.stop_indicator()]).collect(), ..net.clone() };
    let scenario = &Scenario { marking_limit: 0, ..request.scenario.clone() };
    let options = &Options { may_cut: false, ..options.clone() };
    let process =
        RenewalSource::new(&Request { net: observed, scenario, options, ..request.clone() })?.process(None, None)?;
    if process.structure.cut.is_some() {
        return Err(Error::not_applicable(
            Refusal::UnboundedMemory,
            "the moments of a passage need trees that are not cut",
        ));
    }
    let found = moments(&process, net, options)?.result(net, Method::Classes, Accuracy::Bounded, options);
    Ok(PassageTime { statistics: process.structure.statistics, notes: process.structure.notes, ..found })
}
