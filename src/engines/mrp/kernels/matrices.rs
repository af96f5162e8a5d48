//! The answer to `kernels`: the matrices of both stationary methods of German and Telek, and a check of the identities
//! between them.
//!
//! These are Omega and Psi (equation 18), S, D and w of supplementary variables (19 to 21), and P, C, u and v of Markov
//! renewal theory (27 to 30). The identities are equations 31 to 33, and the equality of the transforms 15 and 26.

use num_complex::Complex64;

use super::numeric_transforms::TransformEvaluator;
use crate::engines::mrp::process::Mrp;
use crate::engines::mrp::steady::direct::{CycleQuery, Fallback};
use crate::engines::mrp::subordinated::activity_cycles::{ActivityCycles, CycleStarts, EmbeddedKind};
use crate::engines::mrp::subordinated::algebra::RealAlgebra;
use crate::engines::mrp::subordinated::timer_stacks::{Entrance, Nesting};
use crate::markov::inversion;
use crate::number::{Accuracy, Quantity, Rational, Real, Scalar};
use crate::solution::{Kernels, Matrix, MatrixState, Method, Options, Regeneration, TRANSFORMS_STAND_IN};
use crate::statespace::Edge;
use crate::symbolic::GeneralizedDensity;
use crate::{Error, ErrorKind, Result};

/// The most states whose matrices are written out, since they are dense.
const MAX_STATES: usize = 200;

type RealMatrix = Vec<Vec<Real>>;

/// The query for all the matrices, by their names in the paper. A vector is a matrix of one row.
struct MatricesQuery<'a>(&'a Mrp);

impl CycleQuery for MatricesQuery<'_> {
    type Output = Vec<(&'static str, RealMatrix)>;
    const STARTS: CycleStarts = CycleStarts::Everywhere;

    fn run<A: RealAlgebra>(&self, cycles: &mut ActivityCycles<'_, A>) -> Result<Option<Self::Output>> {
        let (space, nesting, to_real) = (cycles.space, cycles.nesting, cycles.algebra.to_real());
        let count = space.len();
        let real = |value: &A::Number| if value.is_zero() { Real::default() } else { to_real(value) };
        let dense = |entries: &mut dyn Iterator<Item = (usize, Real)>| {
            let mut row = vec![Real::default(); count];
            entries.for_each(|(column, value)| row[column] = row[column].plus(&value));
            row
        };
        let matrix = |row: &dyn Fn(usize) -> Vec<(usize, Real)>| {
            (0..count).map(|state| dense(&mut row(state).into_iter())).collect::<RealMatrix>()
        };
        let weight =
            |(entrance, edge): (Entrance, &Edge)| (entrance.state, Real::from(space.label(edge).weight.clone()));
        let keeps_memory = |state: usize, entrance: Entrance| entrance.retained >= nesting.stack(state).depth;
        let q = |state: usize| {
            let kept = cycles.exponential_edges(state).filter(|(entrance, _)| keeps_memory(state, *entrance));
            kept.map(weight).chain([(state, (-cycles.total_rate(state)).into())]).collect()
        };
        let q_bar = |state: usize| {
            cycles
                .exponential_edges(state)
                .filter(|(entrance, _)| !keeps_memory(state, *entrance))
                .map(weight)
                .collect()
        };
        let delta = |state: usize| cycles.expiry_edges(state).map(weight).collect();
        let mut found = vec![("Q", matrix(&q)), ("Qbar", matrix(&q_bar)), ("Delta", matrix(&delta))];
        for (name, at_expiry) in [("Omega", true), ("Psi", false)] {
            let row = |state: usize| {
                let entries = cycles
                    .by_start
                    .get(&state)
                    .into_iter()
                    .flat_map(|cycle| if at_expiry { &cycle.at_expiry } else { &cycle.sojourns });
                entries.map(|(position, value)| (nesting.stack(state).running[*position], real(value))).collect()
            };
            found.push((name, matrix(&row)));
        }
        let entrance = |state: usize| nesting.can_regenerate(state).then_some(Entrance { state, retained: 0 });
        let mut vectors = Vec::new();
        for (kind, [chain, conversion]) in [(EmbeddedKind::Ctmc, ["S", "D"]), (EmbeddedKind::Dtmc, ["P", "C"])] {
            let next = |state: usize| {
                let Some(entrance) = entrance(state) else { return Vec::new() };
                let exits = cycles.step(entrance, kind).exits;
                let diagonal = match (kind, nesting.position(state)) {
                    (EmbeddedKind::Ctmc, Some(_)) => Rational::from(-1),
                    (EmbeddedKind::Ctmc, None) => -cycles.total_rate(state),
                    (EmbeddedKind::Dtmc, _) => exits.is_empty().into(),
                };
                exits.iter().map(|(next, value)| (next.state, real(value))).chain([(state, diagonal.into())]).collect()
            };
            let times = |state: usize| {
                let flows = entrance(state).map(|entrance| (entrance, A::Number::one())).into_iter().collect();
                cycles.occupancy(flows, kind).0.times.iter().map(real).enumerate().collect()
            };
            found.extend([(chain, matrix(&next)), (conversion, matrix(&times))]);
        }
        for kind in [EmbeddedKind::Ctmc, EmbeddedKind::Dtmc] {
            let Some(solution) = cycles.solve_embedded(kind)? else { return Ok(None) };
            vectors.push((
                dense(&mut solution.flows.iter().map(|(entrance, flow)| (entrance.state, real(flow)))),
                solution.occupancy,
            ));
        }
        let total: Real = vectors[1].0.iter().cloned().sum();
        let occupancy = &vectors[usize::from(self.0.embedded_kind() == EmbeddedKind::Dtmc)].1;
        let rows = [
            ("w", vectors[0].0.clone()),
            ("v", vectors[1].0.clone()),
            ("u", vectors[1].0.iter().map(|flow| flow.checked_div(&total).unwrap_or_default()).collect()),
            ("pi", occupancy.times.iter().map(real).collect()),
            ("phi", occupancy.expiries.iter().map(real).collect()),
        ];
        found.extend(rows.map(|(name, row)| (name, vec![row])));
        Ok(Some(found))
    }
}

impl Mrp {
    /// The matrices that belong to the method, the identities, and the kernels over time.
    pub(crate) fn kernels(&self, options: &Options) -> Result<Kernels> {
        let (space, nesting) = (&self.space, self.nested("kernels")?);
        if space.len() > MAX_STATES {
            return Err(Error::limit(format!(
                "the matrices would have {} rows, and at most {MAX_STATES} are written out",
                space.len()
            )));
        }
        let (found, how) = self
            .solve_directly(nesting, &MatricesQuery(self), Fallback::None, options)?
            .ok_or_else(|| Error::limit("the matrices are too large"))?;
        let mut identities = self.stationary_identities(nesting, &found);
        identities.push(("(15) = (26)", self.transforms_agree(nesting, options)?));

        // The last place is the most significant, as the paper numbers its states.
        let mut order: Vec<usize> = (0..space.len()).collect();
        order.sort_by_cached_key(|state| {
            space.tokens(*state, &mut Vec::new()).iter().rev().copied().collect::<Vec<_>>()
        });
        let hidden: &[&str] =
            if self.method == Method::Supplementary { &["P", "C", "u", "v"] } else { &["S", "D", "w", "v"] };
        let shown = |(name, rows): (&'static str, RealMatrix)| {
            let row = |row: &Vec<Real>| {
                order.iter().map(|state| Quantity::new(row[*state].clone(), Accuracy::Estimated)).collect()
            };
            Matrix {
                name,
                rows: if rows.len() == order.len() {
                    order.iter().map(|state| row(&rows[*state])).collect()
                } else {
                    rows.iter().map(row).collect()
                },
            }
        };
        let timers = |state: &usize| {
            let generals = space.generals(*state, &mut Vec::new());
            MatrixState {
                marking: space.marking(*state),
                timers: generals
                    .iter()
                    .map(|timer| {
                        (
                            if self.method == Method::Pdpn { "clock" } else { space.net.name(timer.transition) }
                                .to_owned(),
                            timer.is_running,
                        )
                    })
                    .collect(),
            }
        };
        let mut kernels = Kernels {
            method: self.method,
            statistics: self.statistics(self.markings()),
            notes: space.notes.iter().cloned().chain(how).collect(),
            states: order.iter().map(timers).collect(),
            matrices: found.into_iter().filter(|(name, _)| !hidden.contains(name)).map(shown).collect(),
            identities,
            ..Kernels::default()
        };
        self.add_functions(nesting, &mut kernels, options)?;
        Ok(kernels)
    }

    /// Adds the kernels as functions of time or, if they have no closed form, their Laplace transforms.
    fn add_functions(&self, nesting: &Nesting, kernels: &mut Kernels, options: &Options) -> Result<()> {
        let states = nesting.regenerations(&self.space);
        kernels.regenerations = states.iter().map(|state| Regeneration::fresh(self.space.marking(*state))).collect();
        let number = |state: usize| states.partition_point(|other| *other < state);
        match self.exact_process(None, usize::MAX, options) {
            Ok((process, nodes)) => {
                (kernels.local, kernels.global) = (vec![Vec::new(); states.len()], vec![Vec::new(); states.len()]);
                let columns = &process.structure.columns;
                let in_marking = |(column, timeline): (usize, GeneralizedDensity)| {
                    Some((
                        self.space.net.marking(&columns.markings[column.checked_sub(columns.of_marking(0))?]),
                        timeline.density,
                    ))
                };
                for (state, kernel) in nodes.iter().zip(process.kernels) {
                    kernels.local[number(*state)] = kernel.rewards.into_iter().filter_map(in_marking).collect();
                    kernels.global[number(*state)] =
                        kernel.next.into_iter().map(|(node, timeline)| (number(nodes[node]), timeline)).collect();
                    kernels.global[number(*state)].sort_by_key(|entry| entry.0);
                }
            }
            Err(error) if error.kind() == ErrorKind::NotApplicable => {
                kernels.notes.push(format!("{}; {TRANSFORMS_STAND_IN}", error.message()));
                kernels.transforms = Some(self.transforms(nesting, &states, &options.budget)?);
            }
            Err(error) => return Err(error),
        }
        Ok(())
    }

    /// Whether each of the equations 31 to 33 holds, within the errors of the matrices.
    fn stationary_identities(
        &self,
        nesting: &Nesting,
        found: &[(&'static str, RealMatrix)],
    ) -> Vec<(&'static str, bool)> {
        let get = |name: &str| found.iter().find(|entry| entry.0 == name).map_or(&[][..], |entry| &entry.1);
        let agree = |a: Real, b: &Real| a.minus(b).sign().is_none_or(|sign| sign.is_eq());
        // The diagonal of `R - Rbar Q_D`. A state that is never left counts one unit of time in both methods.
        let diagonal = |state: usize| {
            Some(nesting.total_rate(&self.space, state))
                .filter(|rate| nesting.position(state).is_none() && rate.is_positive())
                .unwrap_or(Rational::ONE)
        };
        let states = || (0..self.space.len()).filter(|state| nesting.can_regenerate(*state));
        let cells = || {
            states().flat_map(|from| {
                (0..self.space.len()).map(move |to| (from, to, Real::from(Rational::from(from == to))))
            })
        };
        let [s, d, p, c] = ["S", "D", "P", "C"].map(get);
        let forth = cells().all(|(i, j, unit)| {
            agree(unit.plus(&s[i][j].scaled(&diagonal(i).reciprocal())), &p[i][j])
                && agree(d[i][j].scaled(&diagonal(i).reciprocal()), &c[i][j])
        });
        let back = cells().all(|(i, j, unit)| {
            agree(p[i][j].minus(&unit).scaled(&diagonal(i)), &s[i][j]) && agree(c[i][j].scaled(&diagonal(i)), &d[i][j])
        });
        let flows =
            states().all(|state| agree(get("v")[0][state].scaled(&diagonal(state).reciprocal()), &get("w")[0][state]));
        vec![("(31)", forth), ("(32)", back), ("(33)", flows)]
    }

    /// Whether equations 15 and 26 agree at three arguments around the fastest rate of the net.
    fn transforms_agree(&self, nesting: &Nesting, options: &Options) -> Result<bool> {
        let time = self.shortest_time();
        let evaluator =
            TransformEvaluator::new(&self.space, nesting, 4.0 * inversion::reach(8.0 * time), &options.budget)?;
        let mut agree = true;
        for s in [Complex64::new(0.25, 0.0), Complex64::new(0.5, 3.0), Complex64::new(2.0, -1.0)].map(|s| s / time) {
            let (a, b) = (evaluator.occupancy(s, EmbeddedKind::Ctmc)?, evaluator.occupancy(s, EmbeddedKind::Dtmc)?);
            agree &= a.times.iter().zip(&b.times).all(|(a, b)| ((a - b) * s).norm() < 1e-12);
        }
        Ok(agree)
    }
}
