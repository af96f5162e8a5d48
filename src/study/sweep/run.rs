//! Solves the points of a sweep in parallel, and keeps them in its folder.

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::folder::SweepFolder;
use super::grid::Grid;
use super::optimum::OptimumSearch;
use super::{Goal, Optimum, Sweep, SweepPoint, SweepResult};
use crate::{Error, Model, Net, Options, Rational, Result};

impl Model {
    /// Runs a sweep. A point at which the analysis fails is reported as such, and the others go on. The limits of the
    /// options on time and memory hold for the sweep as a whole, and its progress is counted in `points`.
    ///
    /// ```
    /// use regenet::{Analysis, Axis, Goal, Model, Options, Sweep};
    ///
    /// let model = Model::parse("
    ///     param d = 1
    ///     transition inspect: -> ~ det(d)
    ///     measure cost = 4 * X(inspect) + d
    /// ")?;
    /// let sweep = Sweep::new(Analysis::steady()).vary(Axis::range("d", 1, 5, 1)?).optimize(Goal::Minimum, "cost");
    /// let result = model.sweep(&sweep, &Options::new())?;
    /// assert_eq!(result.points()[0].measure("cost")[0].as_ref().unwrap().value(), 5.0);
    /// assert_eq!(result.optimum().unwrap().point.measure("cost")[0].as_ref().unwrap().value(), 4.0);
    /// # Ok::<(), regenet::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the sweep is invalid, the model builds at none of its points, the folder cannot be used, or the work is
    /// interrupted. The points that are in the folder by then stay there.
    pub fn sweep(&self, sweep: &Sweep, options: &Options) -> Result<SweepResult> {
        options.run(|options| {
            let mut quiet = options.clone();
            quiet.budget.observer = None;
            SweepRun { model: self, sweep, grid: Grid::new(&sweep.axes)?, options, point_options: quiet }.run()
        })
    }
}

struct SweepRun<'a> {
    model: &'a Model,
    sweep: &'a Sweep,
    grid: Grid<'a>,
    options: &'a Options,
    /// Without the observer, which would hear of many points at once.
    point_options: Options,
}

impl SweepRun<'_> {
    fn run(&self) -> Result<SweepResult> {
        let (Sweep { shard: (own, shards), .. }, count) = (self.sweep, self.grid.len());
        // What is wrong at every point is said once.
        let built = (0..count).find_map(|index| self.model_at(&self.grid.point(index)).ok()?.build().ok());
        let net = built.map_or_else(|| self.model_at(&self.grid.point(0))?.build(), Ok)?;
        self.validate(&net)?;
        let (folder, done) = (self.folder()?, AtomicUsize::new(0));
        let point = |index: usize| self.point(index, folder.as_ref(), &done).map(|point| point.ok_or(index));
        let found = (*own..count).into_par_iter().step_by(*shards).map(point).collect::<Result<Vec<_>>>()?;
        let absent = found.iter().filter_map(|point| point.as_ref().err());
        let missing: Vec<_> = absent.map(|index| (*index, self.grid.point(*index))).collect();
        let points: Vec<SweepPoint> = found.into_iter().flatten().collect();
        let goal = self.sweep.goal.as_ref().filter(|_| missing.is_empty());
        let optimum = goal.map(|(goal, measure)| self.optimum(&points, (*goal, measure))).transpose()?;
        // Stored points need not carry the warnings of the net.
        let solved = self.sweep.analysis.erlang_stages.and_then(|stages| net.with_erlang_delays(stages).ok());
        let warnings = solved.iter().flat_map(Net::warnings).map(String::from);
        Ok(SweepResult {
            parameters: self.grid.0.iter().map(|axis| axis.name.clone()).collect(),
            measures: self.sweep.analysis.measures(&net),
            notes: net.notes().map(String::from).collect(),
            warnings: warnings.chain(optimum.as_ref().and_then(Optimum::doubt)).collect(),
            points,
            missing,
            optimum,
        })
    }

    fn validate(&self, net: &Net) -> Result<()> {
        let Sweep { goal, shard: (own, shards), folder, only_collects, .. } = self.sweep;
        if own >= shards {
            return Err(Error::invalid(format!("there is no share {own} of {shards}, since they count from 0")));
        }
        if *only_collects && folder.is_none() {
            return Err(Error::invalid("`Sweep::collect` needs `Sweep::keep_in`"));
        }
        let measures = self.sweep.analysis.measures(net);
        match goal {
            Some(_) if *shards > 1 => {
                Err(Error::invalid("an optimum needs all the points, and not one `Sweep::shard`"))
            }
            Some((_, measure)) if self.grid.0.len() > 1 || !measures.contains(measure) => {
                let message = format!("an optimum needs one `Sweep::vary`, and a measure `{measure}` in the model");
                Err(Error::invalid(message).suggesting(measure, measures.iter().map(String::as_str)))
            }
            _ => Ok(()),
        }
    }

    fn folder(&self) -> Result<Option<SweepFolder>> {
        let open = if self.sweep.only_collects { SweepFolder::open } else { SweepFolder::open_or_create };
        self.sweep.folder.as_ref().map(|path| open(path, &self.sweep.identity(self.model, self.options))).transpose()
    }

    /// The point from the folder, or else solved now. `None` if it is missing where points are only collected.
    fn point(&self, index: usize, folder: Option<&SweepFolder>, done: &AtomicUsize) -> Result<Option<SweepPoint>> {
        let values = self.grid.point(index);
        let stored = folder.and_then(|folder| folder.load(index, self.grid.named(&values)));
        // A failure is tried again, since a limit may have been raised.
        if self.sweep.only_collects || stored.as_ref().is_some_and(|point| point.failure().is_none()) {
            return Ok(stored);
        }
        let point = self.solve(&values).or_else(|error| {
            // An interruption is no failure of this point.
            self.options.budget.require_uninterrupted()?;
            Ok::<_, Error>(SweepPoint::failed(self.grid.named(&values), error.message()))
        })?;
        folder.map(|folder| folder.store(index, &point)).transpose()?;
        self.options.report("points", 1 + done.fetch_add(1, Ordering::Relaxed))?;
        Ok(Some(point))
    }

    fn model_at(&self, values: &[Rational]) -> Result<Model> {
        let mut model = self.model.clone();
        self.grid.0.iter().zip(values).try_for_each(|(axis, value)| model.set_parameter(&axis.name, value.clone()))?;
        Ok(model)
    }

    fn solve(&self, values: &[Rational]) -> Result<SweepPoint> {
        let analysis = &self.sweep.analysis;
        let net = analysis.net(&self.model_at(values)?)?;
        let mut solution = analysis.solve(&net, &self.point_options)?;
        solution.warnings.splice(..0, net.warnings().map(String::from));
        Ok(SweepPoint::solved(self.grid.named(values), analysis.times(), solution, self.options.digits))
    }

    /// The best point of the grid, refined between its neighbours if the grid is a range.
    fn optimum(&self, points: &[SweepPoint], goal: (Goal, &str)) -> Result<Optimum> {
        let solve = |value: &Rational| self.solve(std::slice::from_ref(value));
        let mut search = OptimumSearch::new(goal, points, &solve)?;
        if self.grid.0[0].is_range {
            search.refine();
        }
        Ok(search.finish())
    }
}
