//! The phases that stand for each delay at each level of refinement.
//!
//! A delay that is fixed, bounded or narrow is *sharp*: it gets one cell, or one between each two breakpoints, and the
//! degree rises. Any other gets cells that grow geometrically, towards 0 and into the tail, and both their number and
//! their degree rise. Where many timers run at once, those are reduced to a few phases.

use std::sync::OnceLock;

use nalgebra::DVector;
use num_complex::Complex64;
use rustc_hash::FxHashMap;

use super::cascade::Cascade;
use super::mesh::{Cell, CellRates, Mesh, gauss_rule, polynomials};
use super::multisets::Multisets;
use super::reduction::Reduction;
use crate::Result;
use crate::engines::mrp::Lifetime;
use crate::markov::{Table, legendre};
use crate::net::{Law, LawId, Reachability};
use crate::number::Rational;

/// The phases of a sharp delay at each level. They grow by the root of 2.
const SHARP_SIZES: [usize; LEVELS] = [6, 8, 11, 16, 23, 32, 45, 64, 90, 128, 181, 256, 362, 512];
/// The polynomials in the main cells of any other delay.
const CELL_SIZES: [usize; LEVELS] = [3, 4, 5, 7, 9, 12, 16, 22, 30, 42, 60, 84, 118, 128];
/// The phases of a reduced delay. Its error falls exponentially, so they grow more slowly.
const REDUCED_SIZES: [usize; 9] = [3, 4, 6, 8, 10, 13, 16, 20, 25];
pub(super) const LEVELS: usize = 14;
/// The level of the mesh that each level reduces. It must rise, or its own error would never show in the changes. Later
/// levels keep their cells, since larger meshes take too long to reduce.
const REDUCED_FROM: [usize; 9] = [3, 3, 4, 4, 5, 6, 6, 7, 8];
/// A mesh converges only slowly on a density with a breakpoint, so each level needs a finer one.
const WITH_BREAKS_FROM: [usize; 7] = [2, 3, 4, 5, 6, 7, 8];
/// The poles of a larger cell take too long to find, so it is divided.
const MAX_CELL_SIZE: usize = 128;
/// The ratios of the ends of a cell in the tail, and of one near 0.
const TAIL_RATIO: f64 = 3.0;
const START_RATIO: f64 = 5.0;
/// At level 0, a tail gets cells up to this power of 10 times the slowest delay, and each level adds half a power. Beyond
/// that, little but its mean can matter, and slower phases would only magnify the rounding.
const TAIL_REACH: f64 = 2.0;
/// No delay is followed beyond this multiple of its typical length, or below its reciprocal.
const FARTHEST: f64 = 1e40;

/// The probability that the cells of a level may leave unresolved, in the tail and near 0.
fn tolerance(level: usize) -> f64 {
    10f64.powf(-3.0 - 1.8 * level as f64).max(1e-17)
}

/// One delay as the equations use it.
pub(super) struct Basis {
    pub(super) cascade: Cascade,
    /// The coordinates of the density. They sum to 1.
    pub(super) start: Vec<Complex64>,
    /// The cells, unless the delay is reduced.
    pub(super) mesh: Option<Mesh>,
    /// For a delay with a breakpoint or a narrow peak, about the time over which that is blurred. Otherwise 0.
    pub(super) blur: f64,
    /// Whether it has a density that is narrower than that.
    pub(super) is_blurred: bool,
    /// The error in the probability of beating the fastest activity of the net, if no phase is as fast as that.
    pub(super) defect: f64,
    /// By the number of timers.
    multisets: Vec<OnceLock<Multisets>>,
}

impl Basis {
    pub(super) fn multisets(&self, timers: usize) -> &Multisets {
        self.multisets[timers].get_or_init(|| Multisets::new(self.cascade.len(), timers))
    }
}

/// The basis of each delay at one level.
pub(super) type Bases = FxHashMap<LawId, Basis>;

/// What the net asks of the bases.
pub(super) struct Demands {
    /// Each law, with the most timers that share an axis of it.
    pub(super) laws: FxHashMap<LawId, usize>,
    /// The shortest time that matters in the net.
    pub(super) shortest: f64,
    /// The longest mean or typical time of any delay.
    pub(super) slowest: f64,
    /// No time left beyond this needs to be resolved.
    pub(super) longest: f64,
    pub(super) may_reduce: bool,
    /// The laws whose densities of the time left are wanted. They keep their cells.
    pub(super) observed: Vec<LawId>,
}

/// A delay with a density, prepared for all levels.
struct Density<'a> {
    law: &'a Law,
    lifetime: Lifetime<'a>,
    table: Table,
    /// The positive times at which the density is not smooth.
    breaks: Vec<f64>,
    median: f64,
}

impl<'a> Density<'a> {
    fn new(law: &'a Law) -> Result<Self> {
        let limit = Rational::from_f64((law.typical() * FARTHEST).min(1e300)).unwrap_or(Rational::ONE);
        let lifetime = Lifetime::new(law, &limit);
        let breaks = if let Law::Analytic(law) = law { vec![law.start()] } else { lifetime.breaks.clone() };
        let breaks = breaks.iter().map(Rational::to_f64).filter(|point| *point > 0.0).collect();
        let mut density = Self { law, table: lifetime.density_table()?, lifetime, breaks, median: law.typical() };
        density.median = density.quantile(0.5);
        Ok(density)
    }

    fn survival(&self, time: f64) -> f64 {
        let breaks = &self.lifetime.breaks;
        let start = &breaks[breaks.partition_point(|point| point.to_f64() <= time) - 1];
        self.lifetime.at(start, time - start.to_f64())[1]
    }

    /// The time that is exceeded with this probability, by bisection of its logarithm.
    fn quantile(&self, probability: f64) -> f64 {
        let (mut low, mut high) = (self.median / FARTHEST, self.lifetime.end.to_f64());
        for _ in 0..60 {
            let middle = low.sqrt() * high.sqrt();
            *(if self.survival(middle) > probability { &mut low } else { &mut high }) = middle;
        }
        high
    }

    fn is_bounded(&self) -> bool {
        self.law.support()[1].is_finite()
    }

    fn is_sharp(&self) -> bool {
        self.is_bounded() || self.quantile(1e-12) < TAIL_RATIO * self.median
    }

    /// The cells of a level. Unless the delay is bounded, the last is an exponential phase that holds the rest of the tail.
    fn mesh(&self, level: usize, demands: &Demands, follows_breaks: bool) -> Mesh {
        let allowed = tolerance(level);
        let top = if self.is_bounded() {
            self.law.support()[1]
        } else {
            let farthest = demands.slowest * 10f64.powf(TAIL_REACH + level as f64 / 2.0);
            self.quantile(allowed).min(demands.longest.min(farthest).max(self.median))
        };
        let (is_sharp, size) = (self.is_sharp(), CELL_SIZES[level]);
        let mut ends: Vec<f64> =
            self.breaks.iter().copied().filter(|point| *point < top && (follows_breaks || !is_sharp)).collect();
        if !is_sharp {
            let geometric = std::iter::successors(Some(self.median / 2.0), |end| Some(end * TAIL_RATIO));
            let is_apart = |end: &f64| self.breaks.iter().all(|point| (end / point).ln().abs() > 0.3);
            ends.extend(geometric.take_while(|end| *end < top / 1.3).filter(is_apart));
        }
        ends.push(top);
        ends.sort_by(f64::total_cmp);
        // A cell gets fewer polynomials as its share of the error falls towards the tolerance.
        let size_for = |importance: f64| {
            (size as f64 * (1.0 - importance.ln() / allowed.ln()).max(0.0).sqrt()).ceil().max(2.0) as usize
        };
        let mut cells = Vec::new();
        for (start, end) in [0.0].iter().chain(&ends).zip(&ends) {
            let sharp_size = (SHARP_SIZES[level] as f64 * ((end - start) / top).sqrt()).ceil().max(2.0) as usize;
            let size = if is_sharp { sharp_size } else { size_for(self.survival(*start).max(allowed)) };
            cells.extend(divided(*start, end - start, size));
        }
        // Near 0, cells follow a density that is no power series, and the races with much faster activities.
        while cells[0].width > self.median / FARTHEST {
            let Cell { width, size: own, .. } = cells[0];
            let mass = 1.0 - self.survival(width);
            let importance = mass * mass.max((width / demands.shortest).powi(2)).min(1.0);
            if importance < allowed || !self.law.is_rough_at_zero() && width < demands.shortest * own as f64 {
                break;
            }
            let first = Cell { start: 0.0, width: width / START_RATIO, size: size_for(importance / START_RATIO) };
            cells[0] = Cell { start: first.width, width: width - first.width, size: own };
            cells.insert(0, first);
        }
        cells.extend((!self.is_bounded()).then(|| Cell { start: top, width: self.mean_excess(top), size: 1 }));
        Mesh(cells)
    }

    /// The mean time left at an age. A heavy tail has a part of the mean beyond every cell, which this keeps.
    fn mean_excess(&self, age: f64) -> f64 {
        let (survival, rule) = (self.survival(age), gauss_rule(legendre::ORDER));
        let Some(mean) = self.law.mean().map(|mean| mean.to_f64()) else { return age };
        let mut before = age * survival;
        self.integrate(0.0, age, &rule, |time, weight| before += time * weight);
        if mean - before > 1e-14 * mean && survival > 0.0 { (mean - before) / survival } else { age / 32.0 }
    }

    /// Gives the nodes and the probabilities of a quadrature for the density between two times.
    fn integrate(&self, from: f64, to: f64, rule: &[(f64, f64)], mut visit: impl FnMut(f64, f64)) {
        for piece in &self.table.pieces {
            let start = piece.start.to_f64();
            let (low, high) = ((from - start).max(0.0), (to - start).min(piece.width));
            for (_, series) in piece.columns.iter().filter(|_| low < high) {
                for (node, weight) in rule {
                    let offset = low + node * (high - low);
                    visit(
                        start + offset,
                        weight * (high - low) * legendre::evaluate(series, 2.0 * offset / piece.width - 1.0),
                    );
                }
            }
        }
    }

    fn moments(&self, mesh: &Mesh) -> Vec<f64> {
        let (mut moments, mut rule) = (Vec::new(), Vec::new());
        for (index, &Cell { start, width, size }) in mesh.0.iter().enumerate() {
            let mut own = vec![0.0; size];
            if rule.len() < (size + legendre::ORDER).div_ceil(2) {
                rule = gauss_rule((size + legendre::ORDER).div_ceil(2));
            }
            if index + 1 == mesh.0.len() && !self.is_bounded() {
                own[0] = self.survival(start);
            } else {
                self.integrate(start, start + width, &rule, |time, weight| {
                    own.iter_mut()
                        .zip(polynomials((time - start) / width, size))
                        .for_each(|(sum, value)| *sum += weight * value);
                });
            }
            moments.extend(own);
        }
        moments
    }
}

/// Equal cells with about `size` polynomials in all.
fn divided(start: f64, width: f64, size: usize) -> impl Iterator<Item = Cell> {
    let count = size.div_ceil(MAX_CELL_SIZE);
    let width = width / count as f64;
    (0..count).map(move |index| Cell { start: start + width * index as f64, width, size: size.div_ceil(count) })
}

/// Makes the bases of a net, and keeps what the levels share.
pub(super) struct BasisBuilder<'a> {
    graph: &'a Reachability,
    demands: Demands,
    densities: FxHashMap<LawId, Density<'a>>,
    reductions: FxHashMap<(LawId, usize), Option<Reduction>>,
    rates: CellRates,
}

impl<'a> BasisBuilder<'a> {
    pub(super) fn new(graph: &'a Reachability, demands: Demands) -> Result<Self> {
        let continuous = demands.laws.keys().filter(|law| graph.law(**law).is_continuous());
        let densities = continuous.map(|law| Ok((*law, Density::new(graph.law(*law))?))).collect::<Result<_>>()?;
        Ok(Self { graph, demands, densities, reductions: FxHashMap::default(), rates: CellRates::default() })
    }

    /// The number of phases of a law at a level, which a reduction may still lessen.
    pub(super) fn size(&self, law: LawId, level: usize) -> usize {
        let cells = self.mesh(law, level).len();
        if self.source_level(law, level).is_some() { cells.min(REDUCED_SIZES[level]) } else { cells }
    }

    pub(super) fn at(&mut self, level: usize) -> Result<Bases> {
        let laws: Vec<(LawId, usize)> = self.demands.laws.iter().map(|(law, timers)| (*law, *timers)).collect();
        let basis = |(law, timers): (LawId, usize)| {
            let mut basis = match self.reduced(law, level)? {
                Some(reduced) => reduced,
                None => self.on_mesh(law, level)?,
            };
            basis.is_blurred = self.graph.law(law).width().is_some_and(|width| width < basis.blur);
            basis.multisets.resize_with(timers + 1, OnceLock::new);
            Ok((law, basis))
        };
        laws.into_iter().map(basis).collect()
    }

    /// The level of the mesh from which a law is reduced, unless it keeps its cells.
    fn source_level(&self, law: LawId, level: usize) -> Option<usize> {
        let density = self.densities.get(&law).filter(|density| !density.is_bounded() && density.law.has_mean())?;
        let sources: &[usize] = if density.breaks.is_empty() { &REDUCED_FROM } else { &WITH_BREAKS_FROM };
        sources.get(level).copied().filter(|_| self.demands.may_reduce && !self.demands.observed.contains(&law))
    }

    fn mesh(&self, law: LawId, level: usize) -> Mesh {
        match self.densities.get(&law) {
            Some(density) => density.mesh(level, &self.demands, self.demands.observed.contains(&law)),
            None => Mesh(divided(0.0, self.graph.law(law).typical(), SHARP_SIZES[level]).collect()),
        }
    }

    fn blur(&self, law: LawId, size: usize) -> f64 {
        let length = |density: &Density<'_>| {
            if density.is_sharp() { density.quantile(1e-12) } else { density.breaks.last().copied().unwrap_or(0.0) }
        };
        self.densities.get(&law).map_or(self.graph.law(law).typical(), length) / size as f64
    }

    fn on_mesh(&mut self, law: LawId, level: usize) -> Result<Basis> {
        let mesh = self.mesh(law, level);
        let cascade = mesh.cascade(&mut self.rates)?;
        // A fixed delay has all its mass at the end of the last cell.
        let last = mesh.0[mesh.0.len() - 1].size;
        let at_end = || std::iter::repeat_n(0.0, mesh.len() - last).chain(polynomials(1.0, last)).collect();
        let moments = self.densities.get(&law).map_or_else(at_end, |density| density.moments(&mesh));
        let start = mesh.conversion(&cascade)? * DVector::from_vec(moments).map(Complex64::from);
        let (mass, blur) = (start.sum(), self.blur(law, mesh.0.iter().map(|cell| cell.size).max().unwrap_or(1)));
        let mut start: Vec<Complex64> = start.iter().map(|coordinate| coordinate / mass).collect();
        if let Some(mean) = self.graph.law(law).mean().filter(|_| self.demands.longest.is_infinite()) {
            cascade.restore_mean(&mut start, mean.to_f64());
        }
        Ok(Basis { cascade, start, mesh: Some(mesh), blur, is_blurred: false, defect: 0.0, multisets: Vec::new() })
    }

    /// `None` if the delay keeps its cells.
    fn reduced(&mut self, law: LawId, level: usize) -> Result<Option<Basis>> {
        let Some(source) = self.source_level(law, level) else { return Ok(None) };
        if !self.reductions.contains_key(&(law, source)) {
            let Basis { cascade, start, .. } = self.on_mesh(law, source)?;
            self.reductions.insert((law, source), Reduction::new(cascade, &start));
        }
        let Some(reduction) = &self.reductions[&(law, source)] else { return Ok(None) };
        let size = REDUCED_SIZES[level].min(reduction.rank());
        let Some((cascade, start)) = reduction.to_size(size) else { return Ok(None) };
        let fastest = self.demands.shortest.recip();
        let error = (cascade.end_rate(&cascade.resolve(&start, fastest.into())) - reduction.transform(fastest)).norm();
        let defect = if cascade.rates[size - 1].norm() < fastest { error } else { 0.0 };
        Ok(Some(Basis {
            cascade,
            start,
            mesh: None,
            blur: self.blur(law, size),
            is_blurred: false,
            defect,
            multisets: Vec::new(),
        }))
    }
}
