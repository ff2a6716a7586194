//! Three-valued CTL on the explored part of the graph, a partial Kripke structure (Bruns and Godefroid).
//!
//! States that are not explored count as false for a formula's lower bound and as true for its upper. Bounds only tighten.

use rustc_hash::FxHashSet;

use super::Lazy;
use crate::bdd::Bdd;
use crate::engine::bounds::possibly_counts;
use crate::engine::fixpoint::Subgraph;
use crate::engine::graph::NodeId;
use crate::language::model::formula::{Formula, FormulaId};
use crate::language::model::pattern::Pattern;
use crate::resources::budget::Outcome;
use crate::support::intern::{Id, OrderedMap, OrderedSet};

/// The states where a formula is asked and not decided, by node.
struct Open {
    nodes: OrderedSet<NodeId>,
    sets: Vec<Bdd>,
}

impl Open {
    fn map(&self, job: impl Fn(NodeId, &Bdd) -> Outcome<Bdd>) -> Outcome<Vec<Bdd>> {
        self.nodes.iter().zip(&self.sets).map(|(&node, set)| job(node, set)).collect()
    }
}

impl Lazy {
    pub(super) fn solve(&mut self, root: FormulaId) -> Outcome<()> {
        let formulas = &self.semantics.program.formulas;
        let (mut temporal, mut pending) = (FxHashSet::default(), vec![root]);
        while let Some(formula) = pending.pop() {
            if formulas.is_temporal(formula) && temporal.insert(formula) {
                pending.extend(formulas[formula].parts());
            }
        }
        let mut bottom_up: Vec<_> = temporal.into_iter().collect();
        bottom_up.sort_unstable();
        for formula in bottom_up {
            let open = self.open(formula)?;
            match self.semantics.program.formulas[formula] {
                _ if self.semantics.program.is_linear_time(formula) => {
                    self.solve_runs(formula, open.nodes.iter().copied().zip(&open.sets))?
                }
                Formula::Until { hold, goal } => self.solve_until(formula, hold, goal, &open)?,
                Formula::Always { hold, may_halt } => self.solve_always(formula, hold, may_halt, &open)?,
                _ => open.nodes.iter().try_for_each(|&node| self.combine(formula, node))?,
            }
        }
        Ok(())
    }

    /// The states of `node` where `formula` is asked and not decided.
    pub(super) fn open_at(&self, formula: FormulaId, node: NodeId) -> Outcome<Bdd> {
        let manager = &self.graph.manager;
        let Some((table, position)) =
            self.bounds.table(formula).and_then(|table| Some((table, table.nodes.get_index_of(&node)?)))
        else {
            return Ok(Bdd::False);
        };
        manager.and(&manager.minus(&table.asked[position], &table.lower[position])?, &table.upper[position])
    }

    fn open(&self, formula: FormulaId) -> Outcome<Open> {
        let mut open = Open { nodes: OrderedSet::default(), sets: Vec::new() };
        for &node in self.bounds.table(formula).into_iter().flat_map(|table| &table.nodes) {
            let set = self.open_at(formula, node)?;
            if !set.is_empty() {
                open.nodes.insert(node);
                open.sets.push(set);
            }
        }
        Ok(open)
    }

    pub(super) fn possibly(&self, formula: FormulaId, truth: bool, node: NodeId) -> Bdd {
        self.graph.manager.not(&self.surely(formula, !truth, node))
    }

    /// Records that an until or an always holds on `set`.
    pub(super) fn raise(&mut self, formula: FormulaId, node: NodeId, set: &Bdd) -> Outcome<()> {
        if set.is_empty() {
            return Ok(());
        }
        let table = self.bounds.table_mut(formula);
        let position = table.position(node);
        let raised = self.graph.manager.or(&table.lower[position], set)?;
        if raised != table.lower[position] {
            table.rings.record(position, &raised);
            table.lower[position] = raised;
        }
        Ok(())
    }

    /// Records that an always holds on all of `sets`, or on none if it is stopped: they rest on each other.
    pub(super) fn raise_together(
        &mut self,
        formula: FormulaId,
        sets: impl IntoIterator<Item = (NodeId, Bdd)>,
    ) -> Outcome<()> {
        let table = self.bounds.table_mut(formula);
        let mut raised: OrderedMap<usize, Bdd> = OrderedMap::default();
        for (node, set) in sets.into_iter().filter(|(_, set)| !set.is_empty()) {
            let position = table.position(node);
            let lower = raised.entry(position).or_insert_with(|| table.lower[position].clone());
            *lower = self.graph.manager.or(lower, &set)?;
        }
        raised.into_iter().for_each(|(position, lower)| table.lower[position] = lower);
        Ok(())
    }

    /// Derives the bounds of a connective or a next at `node` from those of its parts.
    pub(super) fn combine(&mut self, id: FormulaId, node: NodeId) -> Outcome<()> {
        let open = self.open_at(id, node)?;
        let (holding, failing) = (self.excluding(id, false, node, &open)?, self.excluding(id, true, node, &open)?);
        self.record(id, node, &holding, &failing)
    }

    /// The states of `open` where the parts of `id` rule out that it has the value `truth`.
    fn excluding(&self, id: FormulaId, truth: bool, node: NodeId, open: &Bdd) -> Outcome<Bdd> {
        let (manager, formula) = (&self.graph.manager, &self.semantics.program.formulas[id]);
        match *formula {
            Formula::Next(pattern, body) if truth => {
                let expanded = manager.and(open, &self.expanded[node.index()])?;
                manager.minus(
                    &expanded,
                    &self.graph.pre_any(node, pattern, &expanded, |next| Ok(self.possibly(body, true, next)))?,
                )
            }
            Formula::Next(pattern, body) => {
                self.graph.pre_any(node, pattern, open, |next| Ok(self.surely(body, true, next)))
            }
            Formula::And(_) | Formula::Or(_) => {
                let opposed = formula.parts().map(|part| self.surely(part, !truth, node)).collect();
                let one_suffices = matches!(formula, Formula::And(_)) == truth;
                manager.and(open, &if one_suffices { manager.any(opposed)? } else { manager.all(opposed)? })
            }
            _ => {
                let options: Vec<_> =
                    formula.parts().map(|part| [false, true].map(|truth| self.possibly(part, truth, node))).collect();
                manager.minus(open, &possibly_counts(manager, formula, truth, &options)?)
            }
        }
    }

    /// The states of `set` that are not expanded, or that step to where `formula` holds or is not asked.
    fn escaping(&self, formula: FormulaId, open: &Open, node: NodeId, set: &Bdd) -> Outcome<Bdd> {
        let manager = &self.graph.manager;
        let beyond = |next| {
            let possible = self.possibly(formula, true, next);
            open.nodes
                .get_index_of(&next)
                .map_or(Ok(possible.clone()), |there| manager.minus(&possible, &open.sets[there]))
        };
        manager.or(
            &manager.minus(set, &self.expanded[node.index()])?,
            &self.graph.pre_any(node, Pattern::Any, set, beyond)?,
        )
    }

    /// Records that `formula` fails on the open states outside `possible`.
    fn refute(&mut self, formula: FormulaId, open: &Open, possible: &[Bdd]) -> Outcome<()> {
        for ((&node, set), possible) in open.nodes.iter().zip(&open.sets).zip(possible) {
            self.record(formula, node, &Bdd::False, &self.graph.manager.minus(set, possible)?)?;
        }
        Ok(())
    }

    fn solve_until(&mut self, formula: FormulaId, hold: FormulaId, goal: FormulaId, open: &Open) -> Outcome<()> {
        let manager = self.graph.manager.clone();
        let holding = open.map(|node, set| manager.and(set, &self.surely(hold, true, node)))?;
        let mut sure = Vec::new();
        for ((&node, set), holding) in open.nodes.iter().zip(&open.sets).zip(&holding) {
            let stepping =
                self.graph.pre_any(node, Pattern::Any, holding, |next| Ok(self.surely(formula, true, next)))?;
            sure.push(manager.or(&stepping, &manager.and(set, &self.surely(goal, true, node))?)?);
            self.raise(formula, node, &sure[sure.len() - 1])?;
        }
        let mut growth = Vec::new();
        Subgraph { graph: &self.graph, nodes: &open.nodes }.least_fixpoint(
            &mut sure,
            &holding,
            &mut |position, set| {
                growth.push((open.nodes[position], set.clone()));
                Ok(true)
            },
        )?;
        growth.iter().try_for_each(|(node, set)| self.raise(formula, *node, set))?;

        let open = self.open(formula)?;
        let holding = open.map(|node, set| manager.and(set, &self.possibly(hold, true, node)))?;
        let mut possible = open.map(|node, set| {
            let escaping = self.escaping(formula, &open, node, &manager.and(set, &self.possibly(hold, true, node))?)?;
            manager.or(&escaping, &manager.and(set, &self.possibly(goal, true, node))?)
        })?;
        Subgraph { graph: &self.graph, nodes: &open.nodes }
            .least_fixpoint(&mut possible, &holding, &mut |_, _| Ok(true))?;
        self.refute(formula, &open, &possible)
    }

    fn solve_always(&mut self, formula: FormulaId, hold: FormulaId, may_halt: bool, open: &Open) -> Outcome<()> {
        let manager = self.graph.manager.clone();
        let halted = |node: NodeId, set: &Bdd| match may_halt {
            true => self.graph.stuck(node, &manager.and(set, &self.expanded[node.index()])?),
            false => Ok(Bdd::False),
        };
        let subgraph = Subgraph { graph: &self.graph, nodes: &open.nodes };
        let mut sure = open.map(|node, set| manager.and(set, &self.surely(hold, true, node)))?;
        let safe = open.map(|node, set| {
            manager.or(
                &halted(node, set)?,
                &self.graph.pre_any(node, Pattern::Any, set, |next| Ok(self.surely(formula, true, next)))?,
            )
        })?;
        subgraph.greatest_fixpoint(&mut sure, &safe, &mut |_, _| Ok(true))?;

        let mut possible = open.map(|node, set| manager.and(set, &self.possibly(hold, true, node)))?;
        let safe = open.map(|node, set| manager.or(&halted(node, set)?, &self.escaping(formula, open, node, set)?))?;
        subgraph.greatest_fixpoint(&mut possible, &safe, &mut |_, _| Ok(true))?;

        self.raise_together(formula, open.nodes.iter().copied().zip(sure))?;
        self.refute(formula, open, &possible)
    }
}
