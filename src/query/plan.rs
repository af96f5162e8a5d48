//! The plan: which engines stand for each method, and in which order `auto` tries them.
//!
//! `walk` follows these tables to solve, `survey` to say which methods apply, and `advice` puts the survey into errors.

use super::limits::{FEW_CLASSES, LITTLE_WORK, Limits, ROUNDS};
use super::parts::Decomposition;
use crate::Result;
use crate::engines::classes::ClassesEngine;
use crate::engines::engine::{Assessment, Engine, Solution, unserved};
use crate::engines::galerkin::GalerkinEngine;
use crate::engines::laplace::LaplaceEngine;
use crate::engines::pdpn::PdpnEngine;
use crate::engines::phases::PhasesEngine;
use crate::engines::problem::{Problem, Query};
use crate::engines::renewal::RenewalEngine;
use crate::engines::simulation::SimulationEngine;
use crate::engines::supplementary::SupplementaryEngine;
use crate::net::Law;
use crate::solution::{Method, Options};
use crate::statespace::TimerLimit;

/// Engines of which the first that admits a net solves it.
pub(super) type Engines = &'static [&'static dyn Engine];

/// Each method that can be asked for, in the order in which a check lists them.
pub(super) const METHODS: &[(Method, Engines)] = &[
    (Method::Classes, &[&ClassesEngine]),
    // Timers that run together have no embedded chain to be had, so they are left to the lattice. Over time, a
    // timer with a speed has no kernels to be had.
    (Method::Renewal, &[&RenewalEngine, &SupplementaryEngine, &ForSpeeds]),
    (Method::Supplementary, &[&SupplementaryEngine]),
    (Method::Laplace, &[&LaplaceEngine]),
    (Method::Phases, &[&PhasesEngine]),
    (Method::Pdpn, &[&PdpnEngine]),
    (Method::Galerkin, &[&GalerkinEngine]),
    (Method::Simulation, &[&SimulationEngine]),
];

/// The Galerkin method, where it stands in for the kernels of a general timer with a speed.
struct ForSpeeds;

impl Engine for ForSpeeds {
    fn method(&self) -> Method {
        Method::Galerkin
    }

    fn serves(&self, problem: &Problem<'_>) -> Result<()> {
        let is_wanted = !matches!(problem.query, Query::Steady | Query::Passage)
            && problem.net().rules.iter().any(|rule| rule.has_general_speed());
        if is_wanted { GalerkinEngine.serves(problem) } else { Err(unserved(Method::Renewal, problem.query)) }
    }

    fn admit(&self, problem: &Problem<'_>, options: &Options) -> Result<()> {
        GalerkinEngine.admit(problem, options)
    }

    fn assess(&self, problem: &Problem<'_>, options: &Options) -> Result<Assessment> {
        GalerkinEngine.assess(problem, options)
    }

    fn solve(&self, problem: &Problem<'_>, options: &Options) -> Result<Solution> {
        GalerkinEngine.solve(problem, options)
    }
}

/// What can be tried.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Candidate {
    Asked(Method),
    /// State classes with trees that are not cut.
    ExactClasses,
    /// A state space in which at most one general timer runs at a time.
    Chain,
}

pub(super) const CLASSES: Candidate = Candidate::Asked(Method::Classes);
pub(super) const CLOCK: Candidate = Candidate::Asked(Method::Pdpn);
pub(super) const GALERKIN: Candidate = Candidate::Asked(Method::Galerkin);
/// Stands for all that was tried on the finite nets in place of an unbounded one.
pub(super) const OPEN: Candidate = Candidate::Asked(Method::Auto);
pub(super) const LATTICE: Candidate = Candidate::Asked(Method::Supplementary);

impl Candidate {
    pub(super) fn engines(self) -> Engines {
        match self {
            Self::Asked(method) => METHODS.iter().find(|row| row.0 == method).map_or(&[], |row| row.1),
            Self::ExactClasses => &[&ClassesEngine],
            Self::Chain => &[&PhasesEngine, &RenewalEngine],
        }
    }
}

/// One step of `auto`. A candidate that has failed is tried again only if the limit that it met has been raised.
#[derive(Clone, Copy)]
pub(super) enum Step {
    /// A failure is of no consequence, and is forgotten.
    Shortcut(Candidate, Limits),
    Try(Candidate, Limits),
    /// Exact classes and a state space take turns under growing limits, while both have met only those.
    Turns {
        rival: Candidate,
        first_round: usize,
        are_classes_growing: bool,
    },
    /// If the candidate has admitted the net, or found it too large, nothing more is tried but exact classes. They follow
    /// only what timing allows, so they may not meet the same fault.
    EndAfter(Candidate),
    /// If the net has independent parts, each is solved by this plan, and nothing more is tried.
    Parts,
}

type Condition = fn(&Problem<'_>) -> bool;

/// The steps of `auto`, each with its condition. It never simulates.
pub(super) const AUTO: &[(Condition, Step)] = &[
    // A small net is first tried whole, since only then does it have state classes to show.
    (has_large_parts, Step::Parts),
    (is_small_and_stiff, Step::Shortcut(Candidate::Chain, Limits::states(SMALL_CHAIN))),
    // State classes go first beside phases, since they keep a closed form where phases multiply. Too many classes are no
    // reason to go on with them, since the chain has a state for each marking as well.
    (has_short_phases, Step::Turns { rival: Candidate::Chain, first_round: 0, are_classes_growing: false }),
    (has_long_phases, Step::Turns { rival: Candidate::Chain, first_round: 1, are_classes_growing: false }),
    (always, Step::Try(Candidate::Chain, Limits::NONE)),
    (is_no_passage, Step::EndAfter(Candidate::Chain)),
    // Trees are cut only if the clock does not serve. It has a state for each tick, so classes may be far fewer.
    (suits_clock, Step::Turns { rival: CLOCK, first_round: 0, are_classes_growing: true }),
    (suits_clock, Step::Try(CLOCK, Limits::NONE)),
    (is_estimated_anyway, Step::Try(Candidate::ExactClasses, Limits { work: 2 * LITTLE_WORK, ..Limits::NONE })),
    (may_be_exact, Step::Try(Candidate::ExactClasses, SOME_WORK)),
    (always, Step::Parts),
    // Cut trees have a proved bound, so they get a turn if the Galerkin method does not reach epsilon quickly. They also
    // go before it where doubles do not serve. The lattice is the least accurate.
    (is_plain_by_default, Step::Shortcut(GALERKIN, Limits { work: LITTLE_WORK, ..Limits::NONE })),
    (is_plain_by_choice, Step::Shortcut(GALERKIN, Limits { work: LITTLE_WORK * ROUNDS[2] as u64 / 2, ..Limits::NONE })),
    (may_suit_cut_trees, Step::Try(CLASSES, SOME_WORK)),
    (is_plain, Step::Try(GALERKIN, Limits::NONE)),
    (always, Step::Try(CLASSES, Limits::NONE)),
    (always, Step::Try(GALERKIN, Limits::NONE)),
    (always, Step::Try(LATTICE, Limits::NONE)),
];

/// The limits of exact classes after a chain has failed. There is no other method to turn to, so their work has none.
pub(super) const LAST_CLASSES: Limits = Limits { classes: FEW_CLASSES, ..Limits::NONE };

/// The limits of exact classes on a net that only its timing can keep bounded.
pub(super) const BOUNDED_BY_TIMING: Limits = Limits { classes: 3_000, work: LITTLE_WORK, states: usize::MAX };
/// The same once cuts have failed.
pub(super) const BOUNDED_LATE: Limits = Limits::share(4, 1);
/// About a second of work.
const SOME_WORK: Limits = Limits { work: LITTLE_WORK * ROUNDS[1] as u64, ..Limits::NONE };
/// The most states of a chain that can be squared, or followed at high precision.
const SMALL_CHAIN: usize = 4_000;
/// Erlang densities of a higher degree make classes slow.
const FEW_STAGES: u32 = 16;

fn always(_: &Problem<'_>) -> bool {
    true
}

/// The chain of a passage may be too costly, or its start too hard, where the Galerkin method has no trouble.
fn is_no_passage(problem: &Problem<'_>) -> bool {
    problem.request.passage.is_none()
}

pub(super) fn has_phases(problem: &Problem<'_>) -> bool {
    problem.net().rules.iter().any(|rule| matches!(rule.law, Some(Law::Erlang { .. } | Law::Phases(_))))
}

pub(super) fn has_long_phases(problem: &Problem<'_>) -> bool {
    problem.net().rules.iter().any(|rule| matches!(rule.law, Some(Law::Erlang { stages, .. }) if stages > FEW_STAGES))
}

fn has_short_phases(problem: &Problem<'_>) -> bool {
    has_phases(problem) && !has_long_phases(problem)
}

/// Formulas have no numeric method to turn to, so for them the clock is tried on any net.
fn suits_clock(problem: &Problem<'_>) -> bool {
    problem.may_keep_to_clock() || problem.is_symbolic()
}

/// Over time, state classes are solved in doubles and by steps. So a small chain goes before them if more digits are
/// asked for, or if it is stiff.
fn is_small_and_stiff(problem: &Problem<'_>) -> bool {
    let (request, options) = (&problem.request, Limits::states(SMALL_CHAIN).apply(problem.options()));
    problem.query == Query::Transient
        && !problem.starts_in_long_run()
        && has_phases(problem)
        && problem
            .explore(TimerLimit::OneRunning, Method::Auto, &options)
            .is_ok_and(|mrp| options.needs_precision_over_time() || mrp.is_stiff(request))
}

fn is_plain(problem: &Problem<'_>) -> bool {
    problem.options().is_plain()
}

/// Values over time come from a numeric solver, so there is no closed form to be kept.
fn is_estimated_anyway(problem: &Problem<'_>) -> bool {
    problem.query == Query::Transient && is_plain(problem)
}

/// The busy periods of a queue are too long for cut trees.
fn may_suit_cut_trees(problem: &Problem<'_>) -> bool {
    problem.query != Query::Steady || !problem.options().stands_for_open_net
}

fn may_be_exact(problem: &Problem<'_>) -> bool {
    !is_estimated_anyway(problem)
}

fn is_plain_by_default(problem: &Problem<'_>) -> bool {
    is_plain(problem) && !problem.options().is_epsilon_chosen
}

/// An epsilon that was chosen is far more often within reach than the default.
fn is_plain_by_choice(problem: &Problem<'_>) -> bool {
    is_plain(problem) && problem.options().is_epsilon_chosen
}

fn has_large_parts(problem: &Problem<'_>) -> bool {
    Decomposition::of(problem).is_some_and(|parts| parts.is_large())
}
