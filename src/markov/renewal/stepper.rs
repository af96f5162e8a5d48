//! Solves `u = start + u * K` for the density of regenerations, cell by cell, by collocation at the Gauss-Lobatto
//! nodes.
//!
//! On a cell, the convolution with the earlier cells is known, and that with the cell itself makes a linear system,
//! which GMRES solves. The cell is accepted if the integral of the residual is within its share of the tolerance, and
//! else shortened.

use rayon::prelude::*;

use super::discontinuities::{Discontinuities, too_long};
use super::equation::{Impulse, Kernel, RenewalEquation};
use super::history::{History, LimitSide};
use super::legendre::{self, ORDER, RULES, Series, ZERO};
use super::table::Table;
use super::time::Time;
use crate::budget::Budget;
use crate::markov::linear::gmres::Gmres;
use crate::markov::linear::vectors::norm;
use crate::number::Rational;
use crate::{Error, ErrorKind, Result};

/// The residual is sampled between these nodes and the next.
const SAMPLED_GAPS: [usize; 6] = [0, 3, 6, 8, 11, 14];
/// The integral of the residual is taken to be this many times what its samples show.
const SAFETY: f64 = 4.0;
/// The rounding error that one regeneration adds, the kernels' own included.
const ROUNDING: f64 = 4e-16;
/// A residual below this share of the masses involved is noise of the check.
const NOISE: f64 = 6e-15;
/// The residual on a cell that is shorter than this share of the horizon does not count for later densities.
const BRIEF: f64 = 1e-9;
/// A cell that needs more steps of GMRES is cheaper to shorten than to solve.
const MAX_KRYLOV_STEPS: usize = 120;
/// The most cells that may be refused in a row. Beside an infinite density, a cell may have to be as short as 2^-600 of
/// the horizon.
const MAX_HALVINGS: usize = 600;
/// Fewer states than this are not worth a second thread.
const STATES_PER_TASK: usize = 4;

/// The history, and the errors of a probability and of the density up to each bound of its cells.
pub(super) fn solve(problem: &RenewalEquation<'_>) -> Result<(History, Vec<(f64, f64)>)> {
    let Discontinuities { impulses, stops, dropped } = Discontinuities::new(problem)?;
    // An impulse of mass exactly 1 has not been rounded.
    let impulse_mass: f64 = impulses.iter().flatten().filter(|impulse| impulse.1 != 1.0).map(|impulse| impulse.1).sum();
    let mut stepper =
        Stepper { rows: problem.kernels.iter().map(GlobalKernelRow::new).collect(), history: History::new(impulses) };
    let rounding = ROUNDING * problem.roughness;
    let mut errors = vec![(dropped + rounding * (impulse_mass + 16.0), 0.0f64)];
    let (horizon, mut density_error) = (problem.horizon.to_f64(), 0.0f64);
    let (mut now, mut step, mut spent, mut halvings, mut accepted_in_a_row) = (Rational::ZERO, horizon, 0.0, 0, 0);
    for stop in &stops {
        while now < *stop {
            let left = (stop - &now).to_f64();
            // A power of two keeps the bounds short fractions.
            let end = if left <= 1.3 * step {
                stop.clone()
            } else {
                &now + Rational::from_f64(step.log2().floor().exp2()).unwrap_or_default()
            };
            let cell = MeshCell { start: (&now).into(), end: (&end).into(), width: (&end - &now).to_f64() };
            // A cell may add its share of the tolerance by length, or a part of what the earlier cells have not used.
            let unspent = problem.tolerance * (0.3 + 0.3 * cell.end.to_f64() / horizon) - spent;
            let allowed = (0.3 * problem.tolerance * cell.width / horizon).max(unspent / 300.0);
            let trial = stepper.attempt(&cell, allowed, problem.budget)?;
            if trial.excess <= allowed {
                stepper.history.push(cell.end, &trial.densities);
                // Beside an infinite density, a residual is large but too brief to matter later.
                density_error = density_error.max(if cell.width > BRIEF * horizon { trial.residual } else { 0.0 });
                errors.push((
                    errors[errors.len() - 1].0 + trial.excess + rounding * trial.mass,
                    density_error.max(trial.residual),
                ));
                (now, spent, halvings, accepted_in_a_row) = (end, spent + trial.excess, 0, accepted_in_a_row + 1);
                if trial.excess <= allowed / 256.0 && trial.is_cheap && accepted_in_a_row >= 2 {
                    step = step.max(2.0 * cell.width);
                }
            } else {
                // A cell that the linear solver could hardly solve is far too long, and each such attempt is costly.
                (step, halvings, accepted_in_a_row) =
                    (cell.width / if trial.is_cheap { 2.0 } else { 8.0 }, halvings + 1, 0);
            }
            if errors[errors.len() - 1].0 > problem.max_error {
                return Err(too_rounded());
            }
            if errors.len() > problem.max_cells {
                return Err(too_long(problem));
            }
            if halvings > MAX_HALVINGS || step < 1e-24 * cell.start.to_f64() || step < 1e-290 {
                let message =
                    format!("the renewal equation cannot be solved to this accuracy near time {}", cell.start.to_f64());
                return Err(Error::new(ErrorKind::NotConverged, message).with_help("raise `Options::epsilon`"));
            }
            problem.budget.report("time steps", errors.len())?;
        }
    }
    Ok((stepper.history, errors))
}

/// The error for a horizon at which the accumulated rounding exceeds the error allowed.
pub(crate) fn too_rounded() -> Error {
    Error::new(ErrorKind::NotConverged, "the error at this horizon is above `Options::epsilon`")
        .with_help("rounding sets this limit: raise `Options::epsilon`, or try `Net::steady`")
        .because(crate::Refusal::Rounding)
}

/// One row of the global kernel.
struct GlobalKernelRow<'a> {
    densities: &'a Table,
    impulses: Vec<Impulse>,
    /// The mass of the densities beyond each time.
    tail: Table,
    /// The whole mass of the densities.
    mass: f64,
    /// The states that the row leads to, ascending.
    targets: Vec<usize>,
}

impl<'a> GlobalKernelRow<'a> {
    fn new(Kernel { next, .. }: &'a Kernel) -> Self {
        let columns = || {
            next.densities
                .pieces
                .iter()
                .rev()
                .flat_map(|piece| piece.columns.iter().map(move |column| (column.0, column.1[0] * piece.width)))
        };
        let mut targets: Vec<usize> =
            columns().map(|column| column.0).chain(next.impulses.iter().map(|impulse| impulse.1)).collect();
        targets.sort_unstable();
        targets.dedup();
        Self {
            densities: &next.densities,
            impulses: next.impulses.iter().map(|(time, target, mass)| (time.into(), *target, *mass)).collect(),
            tail: next.densities.tail(),
            mass: columns().map(|column| column.1).sum(),
            targets,
        }
    }
}

/// An interval of the mesh. Its width is rounded from the exact difference of its ends.
struct MeshCell {
    start: Time,
    end: Time,
    width: f64,
}

impl MeshCell {
    /// The distance from the start of a point of `[-1, 1]`, its time, and the side that lies within the cell.
    fn locate(&self, x: f64) -> (f64, Time, LimitSide) {
        let offset = 0.5 * (1.0 + x) * self.width;
        let time = if x == 1.0 { self.end } else { self.start.plus(offset) };
        (offset, time, if x > 0.0 { LimitSide::before(time) } else { LimitSide::after(time) })
    }

    /// Gives each column's part of the convolution of a table with the density on this cell alone.
    fn convolve(&self, density: &Series, table: &Table, offset: f64, add: &mut impl FnMut(usize, f64)) {
        for piece in
            table.pieces.iter().take_while(|piece| piece.start.to_f64() < offset).filter(|piece| piece.order > 0)
        {
            let room = Time::from(offset).since(piece.start);
            let length = room.min(piece.width);
            let mut moments = ZERO;
            let x = [room, room - length].map(|offset| 2.0 * offset / self.width - 1.0);
            legendre::add_moments(
                &mut moments[..piece.order],
                density,
                x,
                [-1.0, 2.0 * length / piece.width - 1.0],
                length,
            );
            piece.columns.iter().for_each(|(column, series)| add(*column, legendre::dot(series, &moments)));
        }
    }
}

/// The flows out of each state under these densities, from those under each basis polynomial.
fn combined(of_basis: &[Vec<Vec<Series>>], densities: &[Series]) -> Vec<Vec<Series>> {
    let of_state = |(state, density): (usize, &Series)| {
        let mut sums = vec![ZERO; of_basis[0][state].len()];
        for (flows, coefficient) in of_basis.iter().zip(density) {
            let pairs = sums.as_flattened_mut().iter_mut().zip(flows[state].as_flattened());
            pairs.for_each(|(sum, flow)| *sum += coefficient * flow);
        }
        sums
    };
    densities.iter().enumerate().map(of_state).collect()
}

/// The density of each state on a cell that may yet be refused.
struct CellSolution {
    densities: Vec<Series>,
    /// The integral of the residual, less what rounding explains.
    excess: f64,
    /// The greatest sample of the residual.
    residual: f64,
    /// The expected number of regenerations.
    mass: f64,
    /// Whether GMRES converged in few steps.
    is_cheap: bool,
}

/// Whether a convolution covers the earlier cells.
#[derive(Clone, Copy, PartialEq, Eq)]
enum EarlierCells {
    Included,
    Excluded,
}

struct Stepper<'a> {
    rows: Vec<GlobalKernelRow<'a>>,
    history: History,
}

impl Stepper<'_> {
    /// The density of regenerations that flows from each state to each of its targets, at the points of a cell. It
    /// comes from the `densities` on the cell, which may be empty, and from the `past` if that is included.
    fn outflows<const N: usize>(
        &self,
        cell: &MeshCell,
        points: &[f64; N],
        past: EarlierCells,
        densities: &[Series],
    ) -> Vec<Vec<[f64; N]>> {
        let with_history = past == EarlierCells::Included;
        let outflow = |(state, row): (usize, &GlobalKernelRow<'_>)| {
            let on_cell = densities.get(state).filter(|density| **density != ZERO);
            let mut flows = vec![[0.0; N]; if with_history || on_cell.is_some() { row.targets.len() } else { 0 }];
            for (index, (offset, time, side)) in points.iter().map(|x| cell.locate(*x)).enumerate() {
                let mut add = |target: usize, value: f64| {
                    flows[row.targets.partition_point(|other| *other < target)][index] += value
                };
                if with_history {
                    self.history.convolve(state, row.densities, time, side, &mut add);
                    row.impulses.iter().for_each(|(delay, target, mass)| {
                        add(*target, mass * self.history.density(state, time.minus(*delay), side))
                    });
                }
                let Some(on_cell) = on_cell else { continue };
                cell.convolve(on_cell, row.densities, offset, &mut add);
                for (delay, target, mass) in &row.impulses {
                    let within = time.minus(*delay).since(cell.start);
                    if within + side.0 >= 0.0 {
                        add(*target, mass * legendre::evaluate(on_cell, 2.0 * within / cell.width - 1.0));
                    }
                }
            }
            flows
        };
        self.rows.par_iter().with_min_len(STATES_PER_TASK).enumerate().map(outflow).collect()
    }

    /// The sum of these flows into each state.
    fn inflow<const N: usize>(&self, outflows: Vec<Vec<[f64; N]>>) -> Vec<[f64; N]> {
        let mut inflows = vec![[0.0; N]; self.rows.len()];
        for (target, flow) in self.rows.iter().zip(outflows).flat_map(|(row, flows)| row.targets.iter().zip(flows)) {
            inflows[*target].iter_mut().zip(flow).for_each(|(sum, value)| *sum += value);
        }
        inflows
    }

    /// Solves the collocation equations on a cell, and measures their residual. `allowed` is the error that the cell
    /// may add.
    fn attempt(&self, cell: &MeshCell, allowed: f64, budget: &Budget) -> Result<CellSolution> {
        let nodes = &RULES.nodes;
        let as_series = |values: &[f64]| -> Vec<Series> {
            values.as_chunks::<ORDER>().0.iter().map(legendre::interpolate).collect()
        };
        let known = self.inflow(self.outflows(cell, nodes, EarlierCells::Included, &[])).concat();
        // After as many steps as a density has coefficients, it pays to have the flows of each basis polynomial.
        let (mut steps, mut of_basis) = (0, Vec::new());
        let collocation_operator = |values: &[f64]| {
            budget.poll()?;
            let densities = as_series(values);
            steps += 1;
            if steps == ORDER {
                let basis = |k: usize| vec![std::array::from_fn(|degree| f64::from(degree == k)); self.rows.len()];
                of_basis = (0..ORDER).map(|k| self.outflows(cell, nodes, EarlierCells::Excluded, &basis(k))).collect();
            }
            let outflows = if steps < ORDER {
                self.outflows(cell, nodes, EarlierCells::Excluded, &densities)
            } else {
                combined(&of_basis, &densities)
            };
            Ok(values.iter().zip(self.inflow(outflows).concat()).map(|(value, inflow)| value - inflow).collect())
        };
        let tolerance = (1e-3 * allowed / cell.width / (self.rows.len() as f64).sqrt())
            .min(1e-12 * norm(&known))
            .max(2e-16 * norm(&known));
        let (mut values, mut gmres) = (vec![0.0; known.len()], Gmres::new(known));
        gmres.advance(collocation_operator, tolerance, MAX_KRYLOV_STEPS)?;
        gmres.add_solution(&mut values);
        let densities = as_series(&values);

        let checks = SAMPLED_GAPS.map(|node| nodes[node].midpoint(nodes[node + 1]));
        let mut residuals = [0.0; SAMPLED_GAPS.len()];
        for (inflow, density) in
            self.inflow(self.outflows(cell, &checks, EarlierCells::Included, &densities)).iter().zip(&densities)
        {
            (0..SAMPLED_GAPS.len()).for_each(|index| {
                residuals[index] += (inflow[index] - legendre::evaluate(density, checks[index])).abs()
            });
        }
        let mass: f64 = densities.iter().map(|density| density[0].abs() * cell.width).sum();
        let sampled = SAFETY * cell.width * residuals.iter().sum::<f64>() / SAMPLED_GAPS.len() as f64;
        let (imbalance, in_flight) = self.imbalance(cell, &densities);
        let excesses = [sampled - NOISE * mass, imbalance.abs() - NOISE * (mass + in_flight)];
        let excess = if excesses.iter().any(|excess| excess.is_nan()) {
            f64::INFINITY
        } else {
            excesses[0].max(excesses[1]).max(0.0)
        };
        Ok(CellSolution {
            densities,
            excess,
            residual: SAFETY * residuals.into_iter().fold(0.0, f64::max),
            mass,
            is_cheap: gmres.steps() < MAX_KRYLOV_STEPS / 2,
        })
    }

    /// The mass that arrives in the cell less what its densities hold, and the mass that is under way. Samples can miss
    /// a narrow peak, but this cannot.
    fn imbalance(&self, cell: &MeshCell, densities: &[Series]) -> (f64, f64) {
        let balance = |(state, (row, density)): (usize, (&GlobalKernelRow<'_>, &Series))| {
            let [before, mut after] = [-1.0, 1.0].map(|x| {
                let ((_, time, side), mut sum) = (cell.locate(x), 0.0);
                self.history.convolve(state, &row.tail, time, side, &mut |_, value| sum += value);
                sum
            });
            cell.convolve(density, &row.tail, cell.width, &mut |_, value| after += value);
            let mut arrived = before - after + (row.mass - 1.0) * density[0] * cell.width;
            for (delay, _, mass) in &row.impulses {
                let (mut moved, within) = ([0.0], cell.end.minus(*delay).since(cell.start).max(0.0));
                self.history.add_density(
                    state,
                    [cell.start, cell.end].map(|time| time.minus(*delay)),
                    cell.width,
                    &mut moved,
                );
                legendre::add_moments(&mut moved, density, [-1.0, 2.0 * within / cell.width - 1.0], [0.0; 2], within);
                arrived += mass * moved[0];
            }
            (arrived, before.abs())
        };
        let balances: Vec<_> =
            self.rows.par_iter().zip(densities).with_min_len(STATES_PER_TASK).enumerate().map(balance).collect();
        balances.into_iter().fold((0.0, 0.0), |sum, part| (sum.0 + part.0, sum.1 + part.1))
    }
}
