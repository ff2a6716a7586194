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
    /// For a goal, and whether a `set` may follow, the formula that tells if it is false for good.
    persistent: FxHashMap<(FormulaId, bool), FormulaId>,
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
        [Method::BestFirst, Method::Persistence].into_iter().filter(is_taken).chain(symmetry).collect()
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
        let mut lazy = Self::starting_at(semantics, start, initial);
        lazy.shortcuts.local_terms = flow.locals.len();
        Ok(lazy)
    }

    /// The agents whose relations no guard, assignment or check reads: those outside the cone of influence.
    fn unread(program: &mut Program, flow: &FlowAnalysis) -> FixedBitSet {
        let mut roots: Vec<FormulaId> = flow.guards(program).into_iter().collect();
        roots.extend(program.checks.iter().map(|check| check.formula));
        flow.locals.iter().for_each(|&local| roots.extend(program.menu(local).faults.iter().map(|fault| fault.0)));
        for &offer in &flow.fired {
            match program[offer].prefix {
                Prefix::Set(assignment) => roots.extend(program.writes(assignment).iter().map(|&(_, value)| value)),
                Prefix::Send { message, .. } => roots.extend(program.refinements(message).iter()),
                _ => {}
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
        if formulas.is_temporal(goal)
            || formulas.is_propositional(goal) && self.semantics.control.may_set(situation.processes)
        {
            return Ok(());
        }
        let failing = if self.semantics.control.may_set(situation.processes) {
            let possible = *self
                .shortcuts
                .persistent
                .entry((goal, true))
                .or_insert_with(|| without_knowledge(formulas, goal, true));
            let knowledge = &mut self.semantics.knowledge;
            // A bound that is not worth much must not cost the BDD of a large formula.
            let is_impossible = possible != goal && {
                let possible = knowledge.worlds.set_of(formulas, possible)?;
                !knowledge.manager.intersects(&possible, &knowledge.relations.domain)?
            };
            if is_impossible { set.clone() } else { Bdd::False }
        } else {
            let denial = *self.shortcuts.persistent.entry((goal, false)).or_insert_with(|| {
                let denied = formulas.not(goal);
                positive_part(formulas, denied)
            });
            self.semantics.holds(denial, situation, set)?
        };
        if !failing.is_empty() {
            self.shortcuts.methods.insert((until, Method::Persistence));
            self.ask(until, node, &failing)?;
            self.record(until, node, &Bdd::False, &failing)?;
        }
        Ok(())
    }
}
