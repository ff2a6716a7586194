//! The lazy engine: a node for each situation that a verdict needs, with a BDD of its valuations.
//!
//! It works in rounds of growing length. A round searches from the initial states, then solves the
//! formula on what has been explored, counting everything beyond as unknown.

mod breadth;
mod depth;
mod follow;
mod guided;
mod linear;
mod shortcuts;
mod solve;

use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;

use super::bounds::Bounds;
use super::graph::{Edge, Graph, NodeId, Update};
use super::growth::Growth;
use super::method::{Method, is_forced};
use super::witness::Solution;
use super::{Engine, Statistics};
use crate::bdd::Bdd;
use crate::language::model::formula::{Formula, FormulaId};
use crate::resources::budget::{Outcome, Stop};
use crate::semantics::listing::Listing;
use crate::semantics::vector::VectorId;
use crate::semantics::{Semantics, Situation};
use crate::support::intern::{Id, Interner};
use crate::trace::{self, Trace, WitnessPlan};

/// The steps of the first depth-first search.
const FIRST_FUEL: u64 = 256;
/// Each round goes over the earlier ones again, so after these they quadruple.
const DOUBLING_ROUNDS: u32 = 4;
/// The searches that only make the first one fair get this fraction of its steps.
const SIDE_SHARE: u64 = 8;
/// Symmetry and best-first search cost more to start than the rounds before this one.
const FIRST_CLEVER_ROUND: u32 = 2;
/// Best-first search gets as much time as the other searches of its round, and this much more.
const BEST_FIRST_GRACE: Duration = Duration::from_millis(5);
/// While it keeps reaching goals, it gets that time up to so often.
const BEST_FIRST_TURNS: usize = 8;
/// A formula that takes longer on all initial valuations is first tried on so many single ones.
const TIME_BEFORE_SAMPLES: Duration = Duration::from_millis(60);
const SAMPLES: u64 = 2;

pub struct Lazy {
    semantics: Semantics,
    initial: Bdd,
    graph: Graph,
    situations: Interner<NodeId, Situation>,
    /// For each node, the valuations whose steps are all in the graph.
    expanded: Vec<Bdd>,
    bounds: Bounds,
    explorations: FxHashMap<FormulaId, linear::Exploration>,
    /// Some pattern of the program tells `tau` steps apart, so their edges must not be merged.
    sees_through_tau: bool,
    shortcuts: shortcuts::Shortcuts,
}

impl Lazy {
    pub fn new(semantics: Semantics) -> Self {
        let (start, initial) = (semantics.start, semantics.initial.clone());
        Self::starting_at(semantics, start, initial)
    }

    /// An engine that takes the valuations `initial` of `start` for the initial states.
    pub fn starting_at(semantics: Semantics, start: Situation, initial: Bdd) -> Self {
        let mut situations = Interner::default();
        situations.intern(start);
        let graph = Graph::new(semantics.knowledge.manager.clone(), 1);
        let sees_through_tau = semantics.program.pattern_through_tau().is_some();
        Self {
            semantics,
            initial,
            graph,
            situations,
            expanded: vec![Bdd::False],
            bounds: Bounds::default(),
            explorations: FxHashMap::default(),
            sees_through_tau,
            shortcuts: Default::default(),
        }
    }

    pub fn into_semantics(self) -> Semantics {
        self.semantics
    }

    /// Works on `formula` until it has a verdict or is stopped.
    pub fn decide(&mut self, formula: FormulaId) -> Outcome<bool> {
        (0..).find_map(|round| self.advance(formula, round).transpose()).unwrap_or(Err(Stop::Timeout))
    }

    /// Visits about `fuel` states, so that an error in a process that runs into one shows.
    pub fn look_for_faults(&mut self, fuel: u64) -> Outcome<()> {
        let never =
            self.semantics.program.formulas.add(Formula::Until { hold: FormulaId::TRUE, goal: FormulaId::FALSE });
        let initial = self.initial.clone();
        self.search_breadth_first(never, &initial, fuel)?;
        self.search_depth_first(never, &initial, fuel, None)
    }

    /// Puts the steps of `set` into the graph.
    fn expand(&mut self, node: NodeId, set: &Bdd) -> Outcome<()> {
        let manager = self.graph.manager.clone();
        let fresh = manager.minus(set, &self.expanded[node.index()])?;
        if fresh.is_empty() {
            return Ok(());
        }
        let mut edges = Vec::new();
        for step in self.semantics.transitions(self.situations[node], &fresh)? {
            let label = self.semantics.program.step_label(step.offer, &step.receivers);
            let label = if self.sees_through_tau { label } else { label.anonymous() };
            let update = Update::writing(&manager, &step.guard, &step.writes)?;
            edges.push(Edge::new(step.offer, label, step.guard, update, self.situations.intern(step.target)));
        }
        self.make_room();
        self.graph.connect(node, edges)?;
        self.expanded[node.index()] = manager.or(&self.expanded[node.index()], &fresh)?;
        Ok(())
    }

    /// Gives each new situation its node.
    fn make_room(&mut self) {
        self.graph.grow_to(self.situations.len());
        self.expanded.resize(self.situations.len(), Bdd::False);
    }

    /// One of the valuations `starts` that has the `verdict`, and the plan for a run that shows it.
    fn plan(&self, formula: FormulaId, verdict: bool, starts: &Bdd) -> Outcome<(Bdd, WitnessPlan<VectorId>)> {
        let (formulas, variables) = (&self.semantics.program.formulas, &self.semantics.knowledge.worlds.vars);
        let (world, plan) = Solution { graph: &self.graph, bounds: &self.bounds, formulas, variables }
            .plan(formula, verdict, starts)?;
        Ok((world, plan.map(|(node, _)| self.situations[node].processes)))
    }

    fn surely(&self, formula: FormulaId, truth: bool, node: NodeId) -> Bdd {
        self.bounds.surely(&self.graph.manager, &self.semantics.program.formulas, formula, truth, node)
    }

    /// Notes that the truth of `formula` is wanted on `set`, and returns where it is still open.
    fn ask(&mut self, formula: FormulaId, node: NodeId, set: &Bdd) -> Outcome<Bdd> {
        let manager = &self.graph.manager;
        manager.budget.check()?;
        if formula.as_constant().is_some() {
            return Ok(Bdd::False);
        }
        let table = self.bounds.table_mut(formula);
        let position = table.position(node);
        let open = manager.and(&manager.minus(set, &table.lower[position])?, &table.upper[position])?;
        table.asked[position] = manager.or(&table.asked[position], &open)?;
        Ok(open)
    }

    /// Records that `formula` holds on `holding` and fails on `failing`.
    fn record(&mut self, formula: FormulaId, node: NodeId, holding: &Bdd, failing: &Bdd) -> Outcome<()> {
        let (manager, table) = (&self.graph.manager, self.bounds.table_mut(formula));
        let position = table.position(node);
        table.upper[position] = manager.minus(&table.upper[position], failing)?;
        table.lower[position] = manager.or(&table.lower[position], holding)?;
        Ok(())
    }

    /// Decides a formula that is not temporal on `set`.
    fn evaluate(&mut self, formula: FormulaId, node: NodeId, set: &Bdd) -> Outcome<()> {
        let formula = self.semantics.program.formulas.unsigned(formula);
        let open = self.ask(formula, node, set)?;
        if open.is_empty() {
            return Ok(());
        }
        let holding = self.semantics.holds(formula, self.situations[node], &open)?;
        self.record(formula, node, &holding, &self.graph.manager.minus(&open, &holding)?)
    }

    /// Whether a formula without time, which is slow to evaluate on all initial valuations, is false in one of a few.
    fn is_refuted_by_a_sample(&mut self, formula: FormulaId) -> Outcome<bool> {
        let (manager, starts) = (self.graph.manager.clone(), self.starts(formula).clone());
        let variables = self.semantics.knowledge.worlds.vars.clone();
        if self.semantics.program.formulas.is_temporal(formula)
            || manager.is_point(&starts, variables.len())
            || !is_forced("samples")
                && manager
                    .for_at_most(TIME_BEFORE_SAMPLES, || self.evaluate(formula, NodeId::START, &starts))?
                    .is_some()
        {
            return Ok(false);
        }
        for sample in 0..SAMPLES {
            let preferred = |var| fastrand::Rng::with_seed(u64::from(var) * SAMPLES + sample).bool();
            self.evaluate(formula, NodeId::START, &manager.cube(manager.pick(&starts, &variables, preferred))?)?;
            if self.verdict(formula)? == Some(false) {
                tracing::trace!(shortcut = "sample");
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The initial valuations that a verdict on `formula` needs.
    fn starts(&self, formula: FormulaId) -> &Bdd {
        self.shortcuts.representatives(formula).unwrap_or(&self.initial)
    }

    fn verdict(&self, formula: FormulaId) -> Outcome<Option<bool>> {
        self.bounds.verdict(&self.graph.manager, &self.semantics.program.formulas, formula, self.starts(formula))
    }

    /// The initial valuations where `formula` holds, if it is settled on all of them.
    fn holding(&self, formula: FormulaId) -> Outcome<Option<Bdd>> {
        let (manager, initial) = (&self.graph.manager, &self.initial);
        let [holding, failing] = [true, false].map(|truth| self.surely(formula, truth, NodeId::START));
        manager.implies(initial, &manager.or(&holding, &failing)?)?.then(|| manager.and(initial, &holding)).transpose()
    }

    /// Works on `formula` from the valuations `starts` for one round, or until there is an `answer`.
    fn run_round<T>(
        &mut self,
        formula: FormulaId,
        starts: &Bdd,
        round: u32,
        answer: fn(&Self, FormulaId) -> Outcome<Option<T>>,
    ) -> Outcome<Option<T>> {
        let fuel = FIRST_FUEL << (round + round.saturating_sub(DOUBLING_ROUNDS)).min(48);
        let (began, manager) = (Instant::now(), self.graph.manager.clone());
        if is_forced(Method::BestFirst.name()) {
            self.search_breadth_first(formula, starts, 1)?;
            self.search_best_first(formula, fuel)?;
        }
        self.search_depth_first(formula, starts, fuel, None)?;
        if answer(self, formula)?.is_none() && round > 0 {
            self.search_breadth_first(formula, starts, fuel / SIDE_SHARE)?;
            self.search_depth_first(formula, starts, fuel / SIDE_SHARE, Some(u64::from(round)))?;
        }
        if answer(self, formula)?.is_none() && round >= FIRST_CLEVER_ROUND {
            let slice = began.elapsed() + BEST_FIRST_GRACE;
            for _ in 0..BEST_FIRST_TURNS {
                let found = self.shortcuts.goals_found;
                manager.for_at_most(slice, || self.search_best_first(formula, 8 * fuel))?;
                if self.shortcuts.goals_found == found {
                    break;
                }
            }
        }
        if answer(self, formula)?.is_none() {
            self.solve(formula)?;
        }
        answer(self, formula)
    }
}

impl Engine for Lazy {
    fn advance(&mut self, formula: FormulaId, round: u32) -> Outcome<Option<bool>> {
        if round >= FIRST_CLEVER_ROUND || is_forced(Method::Symmetry.name()) {
            self.find_symmetries()?;
        }
        if round == 0 && self.is_refuted_by_a_sample(formula)? {
            return Ok(Some(false));
        }
        self.run_round(formula, &self.starts(formula).clone(), round, Self::verdict)
    }

    fn locate(&mut self, formula: FormulaId, round: u32, limit: usize) -> Outcome<Option<Listing>> {
        let holding = self.run_round(formula, &self.initial.clone(), round, Self::holding)?;
        holding.map(|set| Listing::of_valuations(&self.semantics, &set, limit)).transpose()
    }

    fn explain(&mut self, formula: FormulaId, verdict: bool) -> Outcome<Option<Trace>> {
        let (world, plan) = self.plan(formula, verdict, self.starts(formula))?;
        // A trace shows what every agent knows.
        let unread = std::mem::take(&mut self.semantics.knowledge.unread);
        let trace = trace::follow(&mut self.semantics, world, plan);
        self.semantics.knowledge.unread = unread;
        trace
    }

    fn methods(&self, formula: FormulaId) -> Vec<Method> {
        let parts = self.semantics.program.formulas.subformulas(&[formula]);
        [vec![Method::OnTheFly], self.shortcuts.taken(formula, &parts)].concat()
    }

    fn bytes(&self) -> u64 {
        let tables = self.bounds.entries() + self.semantics.knowledge.remembered();
        self.graph.manager.bytes()
            + (self.graph.node_count() * 400 + self.graph.edge_count() * 120 + tables * 150) as u64
    }

    fn growth(&self, _open: &[FormulaId]) -> Growth {
        Growth::of_situations(&self.semantics, &self.situations)
    }

    fn statistics(&self) -> Statistics {
        Statistics::of(&self.graph, &self.bounds, self.semantics.knowledge.worlds.vars.len())
    }
}
