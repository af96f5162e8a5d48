//! The measure of the regenerations found so far, and its convolution with a kernel.
//!
//! The density is kept on each cell, and also as projections on blocks of 2, 4, 8, ... cells. A piece of a kernel is a
//! polynomial, so its convolution with a long stretch of the past takes only a logarithmic number of blocks.

use super::legendre::{self, ORDER, Series, ZERO};
use super::table::Table;
use super::time::Time;

/// A tiny shift that decides on which side of a jump a time lies. Values are still taken at the time itself.
///
/// It is just above the rounding of a [`Time`]. A larger one would step over a delay that is tiny beside the horizon.
#[derive(Clone, Copy)]
pub(super) struct LimitSide(pub(super) f64);

impl LimitSide {
    pub(super) fn after(time: Time) -> Self {
        Self(time.to_f64() * 1e-28)
    }

    pub(super) fn before(time: Time) -> Self {
        Self(-Self::after(time).0)
    }
}

/// The regenerations into one state.
#[derive(Default)]
struct StateHistory {
    impulses: Vec<(Time, f64)>,
    /// `levels[0]` is the density on each cell, and `levels[l][b]` its projection on the cells from `b << l` up to
    /// `(b + 1) << l`. Against a polynomial, the projection integrates exactly like the density.
    levels: Vec<Vec<Series>>,
    /// Whether the density has been other than 0.
    has_density: bool,
}

/// The measure `u` of the regenerations into each state, up to the end of the last cell.
pub(super) struct History {
    /// The ends of the cells, from 0 on.
    bounds: Vec<Time>,
    states: Vec<StateHistory>,
}

impl History {
    /// From the impulses of each state, in the order of their times.
    pub(super) fn new(impulses: Vec<Vec<(Time, f64)>>) -> Self {
        let states = impulses.into_iter().map(|impulses| StateHistory {
            impulses,
            levels: vec![Vec::new()],
            has_density: false,
        });
        Self { bounds: vec![Time::default()], states: states.collect() }
    }

    /// Adds a cell with the density of each state.
    pub(super) fn push(&mut self, end: Time, densities: &[Series]) {
        debug_assert_eq!(densities.len(), self.states.len());
        debug_assert!(end.since(self.bounds[self.bounds.len() - 1]) >= 0.0);
        self.bounds.push(end);
        let cells = self.bounds.len() - 1;
        for (past, density) in self.states.iter_mut().zip(densities) {
            past.has_density |= *density != ZERO;
            past.levels[0].push(*density);
            for level in 1..=cells.trailing_zeros() as usize {
                let [from, middle] = [1 << level, 1 << (level - 1)].map(|span: usize| self.bounds[cells - span]);
                let widths = [middle.since(from), end.since(middle)];
                let split = 2.0 * widths[0] / (widths[0] + widths[1]) - 1.0;
                let halves = &past.levels[level - 1][(cells >> (level - 1)) - 2..];
                let mut moments = ZERO;
                for ((half, span), width) in
                    halves.iter().zip([[-1.0, split], [split, 1.0]]).zip(widths).filter(|((half, _), _)| **half != ZERO)
                {
                    legendre::add_moments(&mut moments, half, [-1.0, 1.0], span, width / (widths[0] + widths[1]));
                }
                past.levels.resize(past.levels.len().max(level + 1), Vec::new());
                past.levels[level].push(std::array::from_fn(|k| moments[k] * (2 * k + 1) as f64));
            }
        }
    }

    /// How many bounds lie at or before a time.
    pub(super) fn cells_begun(&self, time: Time, side: LimitSide) -> usize {
        self.bounds.partition_point(|bound| time.since(*bound) + side.0 >= 0.0)
    }

    /// The density of a state; 0 outside the cells.
    pub(super) fn density(&self, state: usize, time: Time, side: LimitSide) -> f64 {
        let past = &self.states[state];
        let cell =
            self.cells_begun(time, side).checked_sub(1).filter(|cell| past.has_density && *cell < past.levels[0].len());
        cell.map_or(0.0, |cell| {
            let (from, to) = (self.bounds[cell], self.bounds[cell + 1]);
            legendre::evaluate(&past.levels[0][cell], 2.0 * time.since(from) / to.since(from) - 1.0)
        })
    }

    /// The time since the last impulse of a state, which is infinite if there was none.
    pub(super) fn since_impulse(&self, state: usize, time: Time, side: LimitSide) -> f64 {
        let impulses = &self.states[state].impulses;
        let arrived = impulses.partition_point(|impulse| time.since(impulse.0) + side.0 >= 0.0);
        impulses[..arrived].last().map_or(f64::INFINITY, |impulse| time.since(impulse.0))
    }

    /// An estimate of the greatest density of a state, from the first three coefficients on each cell.
    pub(super) fn peak(&self, state: usize) -> f64 {
        self.states[state].levels[0]
            .iter()
            .map(|series| series[0].abs() + series[1].abs() + series[2].abs())
            .fold(0.0, f64::max)
    }

    /// Gives each column's part of `integral of table(x) u(time - dx)`, piece by piece.
    pub(super) fn convolve(
        &self,
        state: usize,
        table: &Table,
        time: Time,
        side: LimitSide,
        add: &mut impl FnMut(usize, f64),
    ) {
        let past = &self.states[state];
        if !past.has_density && past.impulses.is_empty() {
            return;
        }
        let pieces = table.pieces.iter().take_while(|piece| time.since(piece.start) + side.0 >= 0.0);
        for (index, piece) in pieces.enumerate().filter(|(_, piece)| piece.order > 0) {
            let latest = time.minus(piece.start);
            let mut moments = ZERO;
            // The start of the next piece is exact, whereas the start of this one plus its width is rounded.
            let end = table.pieces.get(index + 1).map_or_else(|| table.end(), |next| next.start);
            self.add_density(state, [time.minus(end), latest], piece.width, &mut moments[..piece.order]);
            let arrived = |by: Time| past.impulses.partition_point(|impulse| by.since(impulse.0) + side.0 >= 0.0);
            for (at, mass) in &past.impulses[arrived(time.minus(end))..arrived(latest)] {
                let basis = legendre::basis(2.0 * latest.since(*at) / piece.width - 1.0);
                (0..ORDER).for_each(|k| moments[k] += mass * basis[k]);
            }
            if moments != ZERO {
                piece.columns.iter().for_each(|(column, series)| add(*column, legendre::dot(series, &moments)));
            }
        }
    }

    /// Adds the integrals of `P[k](2y/width - 1) u(latest - y)` for `y` from 0 to `width`, which leads to `earliest`.
    ///
    /// Cells are compared with those two times themselves. As distances in doubles, the ends of a cell that is short
    /// beside its age would coincide, and its mass would be lost.
    pub(super) fn add_density(&self, state: usize, [earliest, latest]: [Time; 2], width: f64, moments: &mut [f64]) {
        let StateHistory { levels, has_density: true, .. } = &self.states[state] else { return };
        let mut end = self.cells_begun(latest, LimitSide(0.0)).min(levels[0].len());
        while end > 0 {
            let (age, inside) = (latest.since(self.bounds[end]), self.bounds[end].since(earliest));
            if age > 0.0 && inside <= 0.0 {
                break;
            }
            let is_inside = |level: &usize| age >= 0.0 && self.bounds[end - (1 << level)].since(earliest) >= 0.0;
            let level = (1..=end.trailing_zeros() as usize).take_while(is_inside).last().unwrap_or(0);
            let (series, first) = (&levels[level][(end >> level) - 1], end - (1 << level));
            let (span, too_early) = (self.bounds[end].since(self.bounds[first]), earliest.since(self.bounds[first]));
            let length = match (too_early > 0.0, age > 0.0) {
                (true, true) => inside,
                (true, false) => width,
                (false, true) => span,
                (false, false) => latest.since(self.bounds[first]),
            };
            if length > 0.0 && *series != ZERO {
                let x = [1.0 + 2.0 * age.min(0.0) / span, 2.0 * too_early.max(0.0) / span - 1.0];
                let y = [age.max(0.0), age.max(0.0) + length].map(|age| 2.0 * age / width - 1.0);
                legendre::add_moments(moments, series, x, y, length);
            }
            end = first;
        }
    }
}
