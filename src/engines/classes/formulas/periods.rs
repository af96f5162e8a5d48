//! The kernels as formulas, and what follows from their moments: the steady state (equation 2 of Horváth, Paolieri and
//! Vicario) and a passage.

use indexmap::IndexMap;

use super::explorer::{Explorer, Period, Purpose, derive};
use super::states::general_timers;
use crate::Result;
use crate::engines::classes::passage::KernelMoments;
use crate::engines::classes::steady::steady;
use crate::markov::{Operations, Row, reaching, visit_rates};
use crate::net::{MarkingId, Net};
use crate::number::{Rational, Scalar};
use crate::solution::{KernelPiece, Method, Options, PassageTime, SymbolicKernels, SymbolicSteady};
use crate::symbolic::{Expression, Fraction, ParametricFunction, Timeline, outgrown};

/// The mean time in each marking, and the total of each reward.
pub(super) type Totals = (IndexMap<MarkingId, Fraction>, Vec<Fraction>);

impl Period {
    /// Nothing ever fires, so the period has one marking and no end.
    pub(super) fn is_absorbing(&self) -> bool {
        self.exits.is_empty()
    }
}

impl Explorer<'_> {
    fn operations(&self) -> Operations {
        Operations::new(self.states.options.max_terms as u64).within(&self.states.options.budget)
    }

    /// The mean time in each marking. An absorbing period counts as one of the length 1 that repeats.
    fn mean_stays(&self, period: &Period) -> Vec<(MarkingId, Fraction)> {
        let mean = |stay: &Timeline| if period.is_absorbing() { Fraction::one() } else { stay.mass(self.region) };
        period.stays.iter().map(|(marking, stay)| (*marking, mean(stay))).collect()
    }

    /// The totals over the periods, of which each occurs so many times.
    pub(super) fn totals(&self, periods: &[Period], counts: &[Fraction]) -> Result<Totals> {
        let (formulas, mut times) = (self.states.formulas, IndexMap::<_, Vec<_>>::new());
        let mut rewards = vec![Vec::new(); formulas.rewards.len()];
        for (period, count) in periods.iter().zip(counts).filter(|own| !own.1.is_zero()) {
            self.mean_stays(period)
                .into_iter()
                .for_each(|(marking, time)| times.entry(marking).or_default().push(time.times(count)));
            period.firings.iter().for_each(|(reward, own)| rewards[*reward].push(own.mass(self.region).times(count)));
            self.states.options.budget.poll()?;
        }
        let times: IndexMap<_, _> =
            times.into_iter().map(|(marking, own)| (marking, Fraction::total(own.into_iter()))).collect();
        for (index, terms) in rewards.iter_mut().enumerate().filter(|own| formulas.rewards[own.0].transition.is_none())
        {
            for (marking, time) in &times {
                terms.push(time.times(&formulas.reward(index, self.states.graph.tokens(*marking))?));
            }
        }
        Ok((times, rewards.into_iter().map(|terms| Fraction::total(terms.into_iter())).collect()))
    }

    /// The periods, and how often each begins per unit of time in the long run.
    pub(super) fn long_run(&mut self) -> Result<(Vec<Period>, Vec<Fraction>)> {
        let ([start, _], periods) = (self.start()?, self.periods()?);
        let row = |(index, period): (usize, &Period)| -> Row<Fraction> {
            let exits = period.exits.iter().map(|(next, own)| (*next, own.mass(self.region)));
            exits.chain(period.is_absorbing().then(|| (index, Fraction::one()))).collect()
        };
        let rows: Vec<_> = periods.iter().enumerate().map(row).collect();
        let lengths: Vec<_> =
            periods.iter().map(|own| Fraction::total(self.mean_stays(own).into_iter().map(|stay| stay.1))).collect();
        let rates = visit_rates(&rows, &lengths, &start, &mut self.operations());
        self.states.options.budget.poll()?;
        Ok((periods, rates.filter(|rates| !rates.iter().any(Fraction::is_outgrown)).ok_or_else(outgrown)?))
    }

    /// The formulas with these totals, and the numbers at the values of the model. Nothing may be derived after this.
    pub(super) fn steady(&self, net: &Net, (times, rewards): Totals) -> Result<SymbolicSteady> {
        let marking = |(marking, time)| Ok((self.states.graph.marking(marking), Expression::new(time)?));
        let markings = times.into_iter().map(marking).collect::<Result<_>>()?;
        let measures = self.states.formulas.evaluate_measures(&net.rewards, &rewards);
        Ok(SymbolicSteady::new(steady(net, &self.states.options.beside_formulas())?, measures, markings, self.region))
    }
}

pub(in crate::engines::classes) fn symbolic_steady(net: &Net, options: &Options) -> Result<SymbolicSteady> {
    derive(net, &Purpose::Periods, options, |explorer| {
        let (periods, rates) = explorer.long_run()?;
        explorer.steady(net, explorer.totals(&periods, &rates)?)
    })
}

pub(in crate::engines::classes) fn symbolic_kernels(
    net: &Net,
    is_transformed: bool,
    options: &Options,
) -> Result<SymbolicKernels> {
    derive(&net.without_measures(), &Purpose::Periods, options, |explorer| {
        explorer.start()?;
        let (periods, region, graph) = (explorer.periods()?, explorer.region, &explorer.states.graph);
        let damping = ParametricFunction::term(&Fraction::parameter("s").negated(), 0);
        let (mut local, mut global, mut pieces) = (Vec::new(), Vec::new(), Vec::new());
        for (from, period) in periods.iter().enumerate() {
            let total = |own: &Timeline| if is_transformed { own.integral(&damping, None) } else { own.mass(region) };
            let stays = if is_transformed {
                period.stays.iter().map(|own| (*own.0, total(own.1))).collect()
            } else {
                explorer.mean_stays(period)
            };
            for (marking, time) in stays {
                local.push((from, graph.marking(marking), Expression::new(time)?));
            }
            for (to, exit) in &period.exits {
                global.push((from, *to, Expression::new(total(exit))?));
            }
            if !is_transformed {
                pieces.push(kernel_pieces(explorer, period)?);
            }
        }
        let ages = explorer.regenerations.iter().map(|class| {
            let aged = general_timers(&class.state).zip(&class.starts).filter(|own| !own.1.offset.formula.is_zero());
            aged.map(|(timer, start)| {
                (net.name(timer.transition).to_owned(), Expression::of(start.offset.formula.negated()))
            })
            .collect()
        });
        let regenerations = explorer.regenerations.iter().map(|class| graph.marking(class.state.marking)).collect();
        let (ages, pieces, assumptions) = (ages.collect(), (!is_transformed).then_some(pieces), Vec::new());
        Ok(SymbolicKernels {
            method: Method::Classes,
            is_transformed,
            regenerations,
            ages,
            local,
            global,
            pieces,
            assumptions,
        }
        .within(region))
    })
}

fn kernel_pieces(explorer: &Explorer<'_>, period: &Period) -> Result<Vec<KernelPiece>> {
    let arrived: Vec<Timeline> = period.exits.values().map(|own| own.cumulative(explorer.region)).collect();
    let timelines: Vec<&Timeline> = period.stays.values().chain(&arrived).collect();
    let mut pieces = Vec::new();
    for (from, to, values) in Timeline::intervals(&timelines, None, "t", explorer.region) {
        let mut values = values.into_iter().map(Expression::new).collect::<Result<Vec<_>>>()?;
        let global =
            period.exits.keys().copied().zip(values.split_off(period.stays.len())).filter(|own| !own.1.0.is_zero());
        let markings = period.stays.keys().map(|marking| explorer.states.graph.marking(*marking));
        let local = markings.zip(values).filter(|own| !own.1.0.is_zero()).collect();
        pieces.push(KernelPiece {
            from: Expression::of(from.formula),
            to: to.map(|to| Expression::of(to.formula)),
            local,
            global: global.collect(),
        });
    }
    Ok(pieces)
}

/// Adds the formulas to the numbers of a passage from the initial marking to the stop of the net.
pub(in crate::engines::classes) fn add_passage_formulas(
    net: &Net,
    found: &PassageTime,
    options: &Options,
) -> Result<PassageTime> {
    derive(net, &Purpose::Periods, options, |explorer| {
        let ([start, first_counts], periods) = (explorer.start()?, explorer.periods()?);
        let (graph, region, formulas) = (&explorer.states.graph, explorer.region, explorer.states.formulas);
        let stopped = explorer.regenerations.iter().map(|class| net.is_stopped(graph.tokens(class.state.marking)));
        let have_arrived = stopped.collect::<Result<Vec<_>>>()?;
        let can_arrive = reaching(have_arrived.clone(), |state| periods[state].exits.keys().copied());
        let (arrived, lost) = (periods.len(), periods.len() + 1);
        let number = |state: usize| {
            if have_arrived[state] {
                arrived
            } else if can_arrive[state] {
                state
            } else {
                lost
            }
        };
        let rows = [(0, 1), (1, 1), (2, 2)].map(|(power, factorial)| {
            let weight =
                ParametricFunction::term(&Fraction::zero(), power).scaled(&Rational::ratio(1, factorial).into());
            let row = |state: usize| match periods.get(state).filter(|_| number(state) == state) {
                Some(period) => period
                    .exits
                    .iter()
                    .map(|(next, own)| (number(*next), own.integral(&weight, Some(region))))
                    .collect(),
                None => Vec::new(),
            };
            (0..=lost).map(row).collect()
        });
        let start = start.into_iter().map(|(state, chance)| (number(state), chance)).collect();
        let solved = KernelMoments { rows, start }.solve(&mut explorer.operations()).ok_or_else(outgrown)?;
        let (mut found, probability) =
            (PassageTime { point: formulas.point.clone(), ..found.clone() }, &solved[0][arrived]);
        let [mean, half_square] =
            [1, 2].map(|power| (!probability.is_zero()).then(|| solved[power][arrived].over(probability)));
        let variance = half_square.zip(mean.as_ref()).map(|(half, mean)| half.plus(&half).minus(&mean.pow(2)));
        let mut accumulated = Vec::new();
        if let Some(mean) = mean.as_ref().filter(|_| solved[0][lost].is_zero()) {
            let mut totals = explorer.totals(&periods, &solved[0])?.1;
            first_counts.iter().for_each(|(reward, count)| totals[*reward] = totals[*reward].plus(count));
            accumulated = formulas.integrate_measures(&net.rewards, &totals, mean);
        }
        found.add_formulas([Some(probability.clone()), mean, variance], region);
        found.add_accumulated_formulas(accumulated, region);
        Ok(found)
    })
}
