//! Starts that are drawn from one long run for each group, so they need no other method.
//!
//! Successive starts of a group depend on each other, but the groups do not, and the intervals come from those.

use std::sync::Arc;

use rand::RngExt;

use super::random::Random;
use super::timer::SampledTimer;
use super::trajectory::Trajectory;
use crate::Result;
use crate::engines::request::Request;
use crate::net::{LawId, Net, Occasion, Reward, Shock, Term};

/// About so many events lie between two starts.
const SPACING: f64 = 12.0;
/// A long run that has had no occasion for so many warm-ups is taken to have no more.
const PATIENCE: u64 = 16;

/// How long a net takes to forget its initial marking.
#[derive(Default)]
pub(super) struct WarmUp {
    pub(super) firings: u64,
    /// The reasons to doubt that.
    pub(super) warnings: Vec<String>,
}

/// The long run of one group.
pub(super) struct WarmStart<'a> {
    run: Trajectory,
    occasion: Option<&'a Occasion>,
    /// The number of jobs, if their entries are the occasions.
    jobs: u32,
    /// The jobs that have just entered and are still to be offered, or 1 after a firing.
    candidates: u32,
    /// The probability of taking an occasion, or the mean time between starts from equilibrium.
    spacing: f64,
    /// The rate of the occasions in the second half of the warm-up. The ends of a reducible net count in proportion to it.
    weight: f64,
    patience: u64,
    /// The number that each law of the long run has in the runs that start from it.
    laws: Vec<Option<LawId>>,
    events: u64,
}

impl<'a> WarmStart<'a> {
    pub(super) fn new(request: &Request<'a>, warm_up: &WarmUp, random: Random) -> Result<Self> {
        let occasion = request.occasion;
        let counted = occasion
            .iter()
            .filter_map(|own| if let Occasion::Firing(transition) = own { Some(*transition) } else { None });
        let net = Net {
            stop: None,
            ..request.unstopped.measuring(counted.map(|own| Reward::new(Some(own), Term::count(1))).collect())
        };
        let mut run = Trajectory::new(&net, Arc::default(), random, &request.options.budget);
        let firing = run.cache.graph.apply(net.shock(&Shock::default(), &net.initial)?)?;
        let first = run.cache.edge(&[], &firing)?;
        run.enter(&first);
        let half = warm_up.firings / 2;
        let mut start = Self {
            run,
            occasion,
            jobs: 0,
            candidates: 0,
            spacing: 1.0,
            weight: 1.0,
            patience: 2 * PATIENCE * half,
            laws: Vec::new(),
            events: 0,
        };
        start.jobs = start.count()?;
        let (mut time, mut occasions) = (0.0, 0.0);
        for step in 0..2 * half {
            (time, occasions) = if step == half { (0.0, 0.0) } else { (time, occasions) };
            time += start.step(f64::INFINITY)?;
            occasions += f64::from(std::mem::take(&mut start.candidates));
            if time.is_infinite() {
                break;
            }
        }
        match occasion {
            Some(_) => (start.spacing, start.weight) = ((half as f64 / occasions / SPACING).min(1.0), occasions / time),
            None => {
                start.spacing = Some(SPACING * time / half as f64).filter(|spacing| spacing.is_normal()).unwrap_or(1.0)
            }
        }
        // A warm-up is no part of the cost of a run.
        start.events = 0;
        Ok(start)
    }

    fn count(&self) -> Result<u32> {
        let Some(Occasion::Entry(count)) = self.occasion else { return Ok(0) };
        count.tokens_in(self.run.cache.graph.tokens(self.run.marking))
    }

    /// Lets the next event happen, unless that takes longer than `most`. Returns the time that has passed.
    fn step(&mut self, most: f64) -> Result<f64> {
        let event = self.run.next()?;
        if event.delay > most {
            self.run.let_pass(most);
            return Ok(most);
        }
        if event.delay.is_finite() {
            self.run.commit(event, |edge| self.candidates = edge.counted.len() as u32)?;
            let jobs = self.count()?;
            self.candidates += jobs.saturating_sub(std::mem::replace(&mut self.jobs, jobs));
            self.events += 1;
        }
        Ok(event.delay)
    }

    /// Runs on to the next start.
    fn advance(&mut self) -> Result<()> {
        if self.occasion.is_none() {
            let mut left = 2.0 * self.spacing * self.run.random.random::<f64>();
            while left > 0.0 {
                left -= self.step(left)?;
            }
            return Ok(());
        }
        let last = self.events + self.patience;
        while self.weight > 0.0 {
            match self.candidates.checked_sub(1) {
                Some(others) => {
                    self.candidates = others;
                    if self.run.random.random::<f64>() < self.spacing {
                        break;
                    }
                }
                None if self.step(f64::INFINITY)?.is_infinite() || self.events > last => self.weight = 0.0,
                None => {}
            }
        }
        Ok(())
    }

    fn renumbered(&mut self, law: LawId, trajectory: &mut Trajectory) -> Result<LawId> {
        self.laws.resize(self.laws.len().max(law + 1), None);
        let number =
            *self.laws[law].get_or_insert_with(|| trajectory.cache.graph.number_of(self.run.cache.graph.law(law)));
        trajectory.cache.prepare(number).map(|()| number)
    }

    /// Puts a run into the next start, after a shock. Returns the events that this has taken.
    pub(super) fn begin(&mut self, trajectory: &mut Trajectory, shock: &Shock) -> Result<u64> {
        self.advance()?;
        let (mut running, tokens) = (
            self.run.cache.nodes[self.run.marking].timed.clone(),
            self.run.cache.graph.tokens(self.run.marking).clone(),
        );
        let (mut timers, mut servers) = (self.run.timers.clone(), self.run.servers.clone());
        let is_held = |(transition, timer): &(usize, &mut SampledTimer)| {
            timer.is_paused || running.iter().any(|own| own.0 == *transition)
        };
        let held = timers.iter_mut().enumerate().filter(is_held).map(|own| own.1);
        for timer in held.chain(servers.iter_mut().flat_map(|own| &mut own.others)) {
            timer.law = self.renumbered(timer.law, trajectory)?;
        }
        (trajectory.timers, trajectory.servers, trajectory.now) = (timers, servers, self.run.now.clone());
        (trajectory.origin.weight, trajectory.origin.jobs) = (self.weight, self.jobs - self.candidates.min(self.jobs));
        let key = trajectory.cache.graph.intern(&tokens)?;
        if !trajectory.first_steps.contains_key(&key) {
            for timer in &mut running {
                timer.1 = self.renumbered(timer.1, trajectory)?;
            }
            let firing = trajectory.cache.graph.apply(trajectory.cache.graph.net().shock(shock, &tokens)?)?;
            trajectory.first_steps.insert(key, Arc::new(trajectory.cache.edge(&running, &firing)?));
        }
        trajectory.enter(&Arc::clone(&trajectory.first_steps[&key]));
        Ok(std::mem::take(&mut self.events))
    }
}
