//! What spares the lazy engine a search: persistent formulas, unread relations and symmetric starts.

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use super::Lazy;
use crate::bdd::Bdd;
use crate::engine::control_graph::ControlGraph;
use crate::engine::graph::NodeId;
use crate::engine::method::Method;
use crate::engine::monotone::{positive_part, without_knowledge};
use crate::engine::symmetry::Representatives;
use crate::language::model::flow::FlowAnalysis;
use crate::language::model::formula::{Formula, FormulaId};
use crate::language::model::process::Prefix;
use crate::language::model::{AgentId, Program};
use crate::resources::budget::Outcome;
use crate::semantics::Semantics;
use crate::support::intern::{Id, OrderedSet};

#[derive(Default)]
pub(super) struct Shortcuts {
    /// About how many local terms the processes have, or 0 if symmetries are not to be looked for.
    local_terms: usize,
    representatives: Option<Representatives>,
    /// For each goal, a propositional formula that it implies.
    upper_bounds: FxHashMap<FormulaId, FormulaId>,
    /// For each goal, a positive formula that implies its negation.
    refuters: FxHashMap<FormulaId, FormulaId>,
    /// For each until, the nodes where a search for it has started.
    pub roots: FxHashMap<FormulaId, OrderedSet<NodeId>>,
    /// How often best-first search has reached a goal.
    pub goals_found: u64,
    /// Some relation that is not kept would have been more than the identity.
    drops_relations: bool,
    /// The shortcuts that each until has taken.
    pub methods: OrderedSet<(FormulaId, Method)>,
}

impl Shortcuts {
    /// The initial valuations that decide `formula`, if they are fewer than all.
    pub fn representatives(&self, formula: FormulaId) -> Option<&Bdd> {
        self.representatives.as_ref()?.of(formula)
    }

    /// The shortcuts that had a part in the verdict on `formula`, whose subformulas are `parts`.
    pub fn taken(&self, formula: FormulaId, parts: &[FormulaId]) -> Vec<Method> {
        let is_taken = |method: &Method| parts.iter().any(|&part| self.methods.contains(&(part, *method)));
        let symmetry = self.representatives(formula).map(|_| Method::Symmetry);
        let cone = self.drops_relations.then_some(Method::ConeOfInfluence);
        [Method::BestFirst, Method::Persistence].into_iter().filter(is_taken).chain(cone).chain(symmetry).collect()
    }
}

impl Lazy {
    /// An engine for the program's checks, which are all that it can be asked. `flow` must be of that program.
    pub fn for_checks(mut semantics: Semantics, flow: &FlowAnalysis) -> Outcome<Self> {
        let unread = if flow.complete { Self::unread(&mut semantics.program, flow) } else { FixedBitSet::new() };
        let (mut start, initial) = (semantics.start, semantics.initial.clone());
        // An agent that tells all worlds apart never stands in the way of dropping some.
        let agents = unread.ones().map(AgentId::new);
        start.frame = semantics.knowledge.updated(start.frame, agents, |relations, _, _| relations.identity())?;
        semantics.knowledge.unread = unread;
        let drops_relations = start != semantics.start;
        let mut lazy = Self::starting_at(semantics, start, initial);
        lazy.shortcuts = Shortcuts { local_terms: flow.locals.len(), drops_relations, ..Shortcuts::default() };
        Ok(lazy)
    }

    /// The agents whose relations no guard, assignment or check reads: those outside the cone of influence.
    fn unread(program: &mut Program, flow: &FlowAnalysis) -> FixedBitSet {
        let mut roots: Vec<FormulaId> = flow.guards(program).into_iter().collect();
        roots.extend(program.checks.iter().map(|check| check.formula));
        flow.locals.iter().for_each(|&local| roots.extend(program.menu(local).faults.iter().map(|fault| fault.0)));
        roots.extend(flow.sets(program).iter().flat_map(|(_, writes)| writes.iter().map(|&(_, value)| value)));
        for &offer in &flow.fired {
            if let Prefix::Send { message, .. } = program[offer].prefix {
                roots.extend(program.refinements(message).iter());
            }
        }
        let mut unread = FixedBitSet::with_capacity(program.agents.len());
        unread.insert_range(..);
        for part in program.formulas.subformulas(&roots) {
            if let Formula::Know(group, _) | Formula::Common(group, _) = &program.formulas[part] {
                group.iter().for_each(|agent| unread.remove(agent.index()));
            }
        }
        unread
    }

    /// Looks for the symmetries of the program's checks, once.
    pub(super) fn find_symmetries(&mut self) -> Outcome<()> {
        if self.shortcuts.representatives.is_some()
            || self.shortcuts.local_terms == 0
            || !Representatives::may_help(&self.semantics)
        {
            return Ok(());
        }
        let formulas: Vec<_> = self.semantics.program.checks.iter().map(|check| check.formula).collect();
        self.shortcuts.representatives =
            Some(match ControlGraph::product(&mut self.semantics, self.shortcuts.local_terms)? {
                Some(control_graph) => Representatives::new(&mut self.semantics, &control_graph, &formulas)?,
                None => Representatives::default(),
            });
        Ok(())
    }

    /// Records that `until` fails on the states of `set` where its goal is false for good. If no `set` can
    /// follow, that is where a positive formula denies it. If one can, the goal must be false in every world.
    pub(super) fn refute_by_persistence(
        &mut self,
        until: FormulaId,
        goal: FormulaId,
        node: NodeId,
        set: &Bdd,
    ) -> Outcome<()> {
        let (situation, formulas) = (self.situations[node], &mut self.semantics.program.formulas);
        if formulas.is_temporal(goal) {
            return Ok(());
        }
        let failing = if self.semantics.control.may_set(situation.processes) {
            if self.is_impossible(goal)? { set.clone() } else { Bdd::False }
        } else {
            let refuter = *self.shortcuts.refuters.entry(goal).or_insert_with(|| {
                let negated = formulas.not(goal);
                positive_part(formulas, negated)
            });
            self.semantics.holds(refuter, situation, set)?
        };
        if !failing.is_empty() {
            self.shortcuts.methods.insert((until, Method::Persistence));
            self.ask(until, node, &failing)?;
            self.record(until, node, &Bdd::False, &failing)?;
        }
        Ok(())
    }

    /// Whether `goal` speaks of knowledge, and is false in every world because only truths are known.
    fn is_impossible(&mut self, goal: FormulaId) -> Outcome<bool> {
        let Semantics { program: Program { formulas, .. }, knowledge, .. } = &mut self.semantics;
        let bound = *self.shortcuts.upper_bounds.entry(goal).or_insert_with(|| without_knowledge(formulas, goal, true));
        // A goal without knowledge is seldom a contradiction, and its BDD may be large.
        if bound == goal {
            return Ok(false);
        }
        Ok(!knowledge.manager.intersects(&knowledge.worlds.set_of(formulas, bound)?, &knowledge.relations.domain)?)
    }
}
