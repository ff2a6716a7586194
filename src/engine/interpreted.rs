//! Decides the checks that need the protocol's runs: observational and perfect-recall knowledge, bounds and strategies.
//!
//! It works on an interpreted system, which gets its steps in the way of either engine. See [`runs`](super::runs) and
//! [`games`](super::games).

use std::collections::hash_map::Entry;
use std::time::Duration;

use rustc_hash::FxHashMap;

use super::Statistics;
use super::games::arena::Game;
use super::games::portfolio::{Allowance, GamePortfolio};
use super::global::exact::Exact;
use super::method::Method;
use super::runs::bounded::{CountedUntil, Fewest, Most};
use super::runs::explain::Topic;
use super::runs::search::{Walk, lost};
use super::runs::source::Source;
use super::runs::space::Space;
use super::runs::system::{InterpretedSystem, SpaceId};
use super::runs::truth::Refutation;
use crate::bdd::{Bdd, Policy};
use crate::language::model::check::{Bound, Objective, Quantifier, Reading};
use crate::language::model::formula::{Formula, FormulaId};
use crate::language::model::{AgentId, Check, Program, PropId};
use crate::resources::budget::{Budget, Outcome, Stop};
use crate::semantics::knowledge::worlds::Worlds;
use crate::semantics::listing::Listing;
use crate::semantics::system::System;
use crate::semantics::{Semantics, StateEquality};
use crate::support::intern::OrderedMap;
use crate::trace::claim::Claim;
use crate::trace::narrate::names;
use crate::trace::strategy::Strategy;
use crate::trace::{CountedSteps, Trace, TraceKind};

/// The time for the first round on a check. Each round doubles it.
const FIRST_SLICE: Duration = Duration::from_millis(60);

/// How an interpreted system gets its steps.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Steps {
    /// From the step rules, as the lazy engine does. That takes every model.
    OnDemand,
    /// From the global engine's encoding.
    Encoded,
}

/// What is known of a check once it is decided.
pub struct Answer {
    pub verdict: bool,
    /// The least bound, if that was asked and there is one.
    pub bound: Option<u64>,
    pub listing: Option<Listing>,
    pub methods: Vec<Method>,
}

/// What shows a verdict.
#[derive(Default)]
pub struct Evidence {
    pub trace: Option<Trace>,
    pub strategy: Option<Strategy>,
}

/// The work on one check.
enum Progress {
    Formula(Option<Refutation>),
    /// The initial states that reach the goal, by the counted steps that they need.
    Fewest(Vec<(u64, Bdd)>),
    Most(Most),
    Game(Box<GamePortfolio>),
}

/// An interpreted system, and the searches on it that several checks share.
struct Workspace {
    system: InterpretedSystem,
    fewest: FxHashMap<CountedUntil, Fewest>,
}

pub struct InterpretedChecker {
    /// With local states.
    model: System,
    order: Vec<PropId>,
    steps: Steps,
    /// When encoded steps may change their variable order.
    pub reordering: Option<Policy>,
    budget: Budget,
    /// Keyed by the subformulas whose knowledge is the paper's, which the system must have bits for.
    workspaces: OrderedMap<Vec<FormulaId>, Workspace>,
    /// Why the others could not be made.
    refusals: FxHashMap<Vec<FormulaId>, Stop>,
    progress: FxHashMap<usize, Progress>,
}

/// The game that `objective` asks about, if it names a group and its bound can be met at all.
fn portfolio(objective: &Objective, reading: Reading) -> Option<GamePortfolio> {
    let Quantifier::Coalition(group) = &objective.quantifier else { return None };
    let allowance = match objective.bound {
        None => Allowance::AtMost(0),
        Some(Bound { steps: None, .. }) => Allowance::Least,
        Some(Bound { steps: Some(steps), .. }) => Allowance::AtMost(steps.try_into().ok()?),
    };
    let (hold, goal, counted) = (objective.hold, objective.goal, objective.bound.map(|bound| bound.pattern));
    Some(GamePortfolio::new(Game { group: group.clone(), hold, goal, counted, reading }, allowance))
}

/// The until of an objective with a bound and its limit, which is `None` for `least`. A negative bound has neither.
fn bounded(objective: &Objective, reading: Reading) -> Option<(CountedUntil, Option<u64>)> {
    let (Bound { steps, pattern: counted }, goal) = objective.bound.zip(objective.goal)?;
    Some((CountedUntil { hold: objective.hold, goal, counted, reading }, steps.map(u64::try_from).transpose().ok()?))
}

impl InterpretedChecker {
    /// Whether `check` is one of those that it decides.
    pub fn takes(program: &Program, check: &Check) -> bool {
        check.objective.is_some() || program.reading(check) != Reading::Told && program.speaks_of_knowledge(check)
    }

    /// A checker for `checks` of `model`. `order` is that of the propositions.
    pub fn new(model: &System, checks: Vec<Check>, order: &[PropId], steps: Steps, budget: &Budget) -> Outcome<Self> {
        let mut model = model.with_local_states(budget)?;
        model.program.checks = checks;
        let (workspaces, refusals, progress) = Default::default();
        Ok(Self {
            model,
            order: order.to_vec(),
            steps,
            reordering: None,
            budget: budget.clone(),
            workspaces,
            refusals,
            progress,
        })
    }

    /// The system for check number `position`, or with none for questions about the protocol alone.
    pub fn system(&mut self, position: Option<usize>) -> Outcome<&mut InterpretedSystem> {
        let workspace = self.workspace(position)?;
        Ok(&mut self.workspaces[workspace].system)
    }

    /// The key of the workspace of a check.
    fn told(&self, position: Option<usize>) -> Vec<FormulaId> {
        let program = &self.model.program;
        let check = position.map(|position| &program.checks[position]);
        let parts = check
            .filter(|check| self.steps == Steps::Encoded && program.reading(check) == Reading::Told)
            .map(Check::parts);
        let mut told = program.formulas.subformulas(&parts.unwrap_or_default());
        told.retain(|&part| matches!(program.formulas[part], Formula::Know(..) | Formula::Common(..)));
        told
    }

    fn workspace(&mut self, position: Option<usize>) -> Outcome<usize> {
        let told = self.told(position);
        if let Some(known) = self.workspaces.get_index_of(&told) {
            return Ok(known);
        }
        if let Some(refusal) = self.refusals.get(&told) {
            return Err(refusal.clone());
        }
        let system = InterpretedSystem::new(self.source(&told).inspect_err(|stop| {
            if matches!(stop, Stop::Outside(_) | Stop::Limit(_)) {
                self.refusals.insert(told.clone(), stop.clone());
            }
        })?);
        Ok(self.workspaces.insert_full(told, Workspace { system, fewest: FxHashMap::default() }).0)
    }

    /// The model's steps, with the knowledge by `told` that some operators need.
    fn source(&self, told: &[FormulaId]) -> Outcome<(Source, Space)> {
        let (program, worlds) = (&self.model.program, Worlds::ordered(&self.order, &self.budget)?);
        let semantics = Semantics::new(program.clone(), worlds, StateEquality::UpToBisimilarity)?;
        match self.steps {
            Steps::OnDemand => Ok(Source::of_situations(semantics)),
            Steps::Encoded => {
                let groups = program.checks.iter().filter_map(|check| match &check.objective.as_ref()?.quantifier {
                    Quantifier::Coalition(group) => Some(group.iter().copied()),
                    _ => None,
                });
                let players: Vec<AgentId> = groups.flatten().collect();
                Source::of_encoding(Exact::with_menus(
                    semantics,
                    self.model.flow.locals.len(),
                    told,
                    &players,
                    self.reordering,
                )?)
            }
        }
    }

    /// Works on check number `position` for one `round`. With `listed`, it asks in which initial states the check holds,
    /// and lists at most so many.
    pub fn advance(&mut self, position: usize, round: u32, listed: Option<usize>) -> Outcome<Option<Answer>> {
        let (workspace, check) = (self.workspace(Some(position))?, self.model.program.checks[position].clone());
        let (workspace, reading) = (&mut self.workspaces[workspace], self.model.program.reading(&check));
        let (manager, slice) = (workspace.system.manager.clone(), FIRST_SLICE.saturating_mul(1 << round.min(24)));
        if let Some(portfolio) = check.objective.as_ref().and_then(|objective| portfolio(objective, reading)) {
            let Progress::Game(portfolio) = self.progress.entry(position).or_insert(Progress::Game(portfolio.into()))
            else {
                return Err(lost());
            };
            manager.reviewed(|| portfolio.advance(&mut workspace.system, slice, round))?;
            let answer = |(verdict, mut methods): (bool, Vec<Method>)| {
                methods.extend(workspace.system.source.is_reordered().then_some(Method::Reordering));
                let bound = (verdict && check.asks_least()).then(|| portfolio.allowed());
                Answer { verdict, bound, listing: None, methods: with_reading(methods, &self.model.program, &check) }
            };
            return Ok(portfolio.decided.clone().map(answer));
        }
        // Situations may be without end, so their search pauses to let the worker look at the memory.
        let slice = if self.steps == Steps::OnDemand { slice } else { Duration::MAX };
        let solve = || manager.reviewed(|| workspace.solve(&check, reading, listed.is_some()));
        let Some((holding, progress)) = manager.for_at_most(slice, solve)?.flatten() else { return Ok(None) };
        let until = check.objective.as_ref().and_then(|objective| bounded(objective, reading));
        let search = until.and_then(|(until, _)| workspace.fewest.get(&until));
        let is_bidirectional =
            matches!(progress, Some(Progress::Fewest(_))) && search.is_some_and(Fewest::is_bidirectional);
        let (system, mut methods) = (&mut workspace.system, Vec::new());
        let (verdict, least) = (holding == system[SpaceId::MODEL].initial, progress.as_ref().and_then(Progress::least));
        methods.extend(check.objective.as_ref().map(|_| Method::CountedSteps));
        methods.extend(system.source.is_reordered().then_some(Method::Reordering));
        methods.extend(is_bidirectional.then_some(Method::Bidirectional));
        self.progress.extend(progress.map(|progress| (position, progress)));
        let listing = listed.map(|limit| {
            let worlds = system.source.valuations(&holding)?;
            Listing::of_valuations(system.source.semantics(), &worlds, limit)
        });
        let (bound, methods) =
            (least.filter(|_| verdict && check.asks_least()), with_reading(methods, &self.model.program, &check));
        Ok(Some(Answer { verdict, bound, listing: listing.transpose()?, methods }))
    }

    /// Starts check number `position` and those that share its system again, if that has found a better variable order.
    /// Their earlier verdicts cannot be explained after it.
    pub fn repair_order(&mut self, position: usize) -> Outcome<()> {
        let told = self.told(Some(position));
        if let indexmap::map::Entry::Occupied(entry) = self.workspaces.entry(told.clone())
            && entry.get().system.manager.better_order().is_some()
        {
            let old = entry.swap_remove().system.source;
            for sharer in
                (0..self.model.program.checks.len()).filter(|&other| self.told(Some(other)) == told).collect::<Vec<_>>()
            {
                self.progress.remove(&sharer);
            }
            let system = InterpretedSystem::new(old.reordered()?);
            self.workspaces.insert(told, Workspace { system, fewest: FxHashMap::default() });
        }
        Ok(())
    }

    /// The solved game of check number `position`, with its system.
    pub fn game(&mut self, position: usize) -> Outcome<Option<(&mut GamePortfolio, &mut InterpretedSystem)>> {
        let workspace = self.workspace(Some(position))?;
        let Some(Progress::Game(portfolio)) = self.progress.get_mut(&position) else { return Ok(None) };
        Ok(Some((portfolio, &mut self.workspaces[workspace].system)))
    }

    /// What shows the `verdict` that [`advance`](Self::advance) has given.
    pub fn explain(&mut self, position: usize, verdict: bool) -> Outcome<Evidence> {
        let (workspace, check) = (self.workspace(Some(position))?, self.model.program.checks[position].clone());
        let (Workspace { system, fewest }, reading) =
            (&mut self.workspaces[workspace], self.model.program.reading(&check));
        let kind = if verdict { TraceKind::Witness } else { TraceKind::Counterexample };
        let (topic, initial) =
            (Topic { formula: check.formula, reading, kind }, system[SpaceId::MODEL].initial.clone());
        let (mut evidence, until) =
            (Evidence::default(), check.objective.as_ref().and_then(|objective| bounded(objective, reading)));
        let walk: Option<Walk> = match (self.progress.get_mut(&position), until) {
            (Some(&mut Progress::Formula(refutation)), _) => {
                return Ok(Evidence { trace: system.explain(check.formula, reading, refutation)?, strategy: None });
            }
            (Some(Progress::Game(portfolio)), _) if verdict => {
                let plan = portfolio.plan(system)?;
                evidence.strategy = Some(portfolio.describe(system, &plan)?);
                check.asks_least().then(|| portfolio.longest_outcome(system, &plan)).transpose()?
            }
            (Some(Progress::Game(portfolio)), _) => Some(portfolio.defeat(system)?),
            (Some(Progress::Fewest(winners)), Some((until, _))) => Some(match winners.last().filter(|_| verdict) {
                Some((_, hardest)) => fewest.get_mut(&until).ok_or_else(lost)?.walk_from(system, hardest)?,
                None => system
                    .start_in(&winners.iter().try_fold(initial, |rest, (_, won)| system.manager.minus(&rest, won))?)?,
            }),
            (Some(Progress::Most(most)), Some((until, limit))) => {
                let id = system.space_of(&[until.hold, until.goal], reading)?;
                let (goals, space, variables) =
                    (system.truth_on(until.goal, reading, id)?, &system[id], &system.source.variables);
                let steps = if verdict { most.count() } else { limit.unwrap_or(most.count()) + 1 };
                let mut walk = most.walk(space, variables, steps)?;
                if verdict {
                    most.go_to(space, variables, &mut walk, &goals)?;
                }
                Some(system.lowered(walk, id))
            }
            _ => Some(system.start_in(&initial)?),
        };
        evidence.trace = walk.map(|walk| trace_of_objective(system, &check, topic, walk)).transpose()?;
        Ok(evidence)
    }

    /// An estimate of the memory in use.
    pub fn bytes(&self) -> u64 {
        let Statistics { nodes, edges, .. } = self.statistics();
        self.workspaces.values().map(|workspace| workspace.system.source.bytes()).sum::<u64>()
            + (nodes * 400 + edges * 300) as u64
    }

    /// Beliefs count as nodes.
    pub fn statistics(&self) -> Statistics {
        let beliefs = self
            .progress
            .values()
            .map(|progress| if let Progress::Game(game) = progress { game.belief_count() } else { 0 });
        let mut total = Statistics { nodes: beliefs.sum(), ..Statistics::default() };
        for Workspace { system, .. } in self.workspaces.values() {
            let (nodes, edges) = system.size();
            (total.nodes, total.edges) = (total.nodes + nodes, total.edges + edges);
            total.bdd_variables = total.bdd_variables.max(system.source.variables.len());
            total.peak_bdd_nodes += system.manager.peak_nodes();
            total.largest_bdd = total.largest_bdd.max(system.manager.size(&system[SpaceId::MODEL].reached[0]));
        }
        total
    }
}

impl Progress {
    fn least(&self) -> Option<u64> {
        match self {
            Self::Fewest(winners) => winners.last().map(|&(steps, _)| steps),
            Self::Most(most) => Some(most.count()),
            _ => None,
        }
    }
}

impl Workspace {
    /// Initial states where `check` holds: all of them if `is_listing`, and else all only if that is all there are.
    fn solve(&mut self, check: &Check, reading: Reading, is_listing: bool) -> Outcome<(Bdd, Option<Progress>)> {
        let (manager, initial, system) =
            (self.system.manager.clone(), self.system[SpaceId::MODEL].initial.clone(), &mut self.system);
        let until = check.objective.as_ref().map(|objective| (bounded(objective, reading), &objective.quantifier));
        if let Some((Some((until, limit)), Quantifier::SomeRun)) = until {
            if let Entry::Vacant(entry) = self.fewest.entry(until) {
                entry.insert(Fewest::new(system, until, initial)?);
            }
            let winners = self.fewest.get_mut(&until).ok_or_else(lost)?.solve(system, limit)?;
            return Ok((
                manager.any(winners.iter().map(|(_, set)| set.clone()).collect())?,
                Some(Progress::Fewest(winners)),
            ));
        }
        let holding = match until {
            Some((None, _)) => return Ok((Bdd::False, None)),
            _ if is_listing => system.initially(check.formula, reading)?,
            _ => match system.refute(check.formula, reading)? {
                None => initial,
                refutation => return Ok((Bdd::False, Some(Progress::Formula(refutation)))),
            },
        };
        let Some((Some((until, limit)), _)) = until else { return Ok((holding, Some(Progress::Formula(None)))) };
        let space = system.space_of(&[until.hold, until.goal], reading)?;
        let pending = system.states_where(until.goal, false, reading, space)?;
        let most = Most::new(&system[space], pending, until.counted, limit)?;
        Ok((manager.minus(&holding, &most.exceeding(&system[space], limit)?)?, Some(Progress::Most(most))))
    }
}

/// `methods`, and the one by which the knowledge of `check` is evaluated.
fn with_reading(mut methods: Vec<Method>, program: &Program, check: &Check) -> Vec<Method> {
    match program.reading(check) {
        _ if !program.speaks_of_knowledge(check) => {}
        Reading::Told => {}
        Reading::State => methods.push(Method::ReachableStates),
        Reading::Recall => methods.push(Method::SubsetConstruction),
    }
    methods
}

/// The trace of `walk`, which reaches the goal of the objective of `check` if it is a witness, and else misses it.
fn trace_of_objective(system: &mut InterpretedSystem, check: &Check, topic: Topic, mut walk: Walk) -> Outcome<Trace> {
    let objective = check.objective.as_ref().ok_or_else(lost)?;
    let run = system.replay(&walk, false)?;
    let claim = match objective.goal {
        Some(goal) if topic.kind == TraceKind::Witness => Claim { formula: goal, truth: true },
        _ if !system.is_true(objective.hold, topic.reading, &walk)? => Claim { formula: objective.hold, truth: false },
        goal => Claim { formula: goal.ok_or_else(lost)?, truth: false },
    };
    let mut trace = system.narrate(topic, &run)?;
    walk.path.loop_from = None;
    if system.is_true(claim.formula, topic.reading, &walk)? == claim.truth {
        system.justify(topic, &mut trace, (&walk, &run), claim)?;
    } else if claim.truth {
        return Err(lost());
    }
    let program = system.source.program();
    trace.counted = objective.bound.filter(|_| !run.path.steps.is_empty()).map(|Bound { pattern, .. }| {
        let steps = run.path.steps.iter().filter(|(step, _)| program.matches(pattern, step.offer, &step.receivers));
        CountedSteps { pattern: program.pattern_text(pattern), steps: steps.count() }
    });
    let is_lost_at_once = run.path.steps.is_empty() && claim.formula == objective.hold;
    if let (Quantifier::Coalition(group), TraceKind::Counterexample, false) =
        (&objective.quantifier, topic.kind, is_lost_at_once)
    {
        trace.defeats = Some(names(program, group));
    }
    Ok(trace)
}
