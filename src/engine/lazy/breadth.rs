//! Breadth-first search. It is fair, so whatever a finite part of the model decides is found.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::Lazy;
use crate::bdd::Bdd;
use crate::engine::graph::NodeId;
use crate::engine::linear::automaton::StateId;
use crate::language::model::formula::{Formula, FormulaId};
use crate::language::model::pattern::Pattern;
use crate::resources::budget::Outcome;

/// A formula at a node. For linear time, the rest of the formula is a state of its automaton.
type Question = (FormulaId, NodeId, StateId);

struct BreadthFirst<'a> {
    lazy: &'a mut Lazy,
    queue: VecDeque<Question>,
    /// The states met so far, and those of them that wait in the queue.
    states: FxHashMap<Question, (Bdd, Bdd)>,
    fuel: u64,
}

impl Lazy {
    pub(super) fn search_breadth_first(&mut self, formula: FormulaId, starts: &Bdd, fuel: u64) -> Outcome<()> {
        let mut search = BreadthFirst { lazy: self, queue: VecDeque::new(), states: FxHashMap::default(), fuel };
        search.want(formula, NodeId::START, starts)?;
        while let Some(key) = search.queue.pop_front().filter(|_| search.fuel > 0) {
            let waiting = std::mem::take(&mut search.states.entry(key).or_default().1);
            search.visit(key, waiting)?;
        }
        Ok(())
    }
}

impl BreadthFirst<'_> {
    fn want(&mut self, formula: FormulaId, node: NodeId, set: &Bdd) -> Outcome<()> {
        let formulas = &self.lazy.semantics.program.formulas;
        if !formulas.is_temporal(formula) {
            return self.lazy.evaluate(formula, node, set);
        }
        self.enqueue((formulas.unsigned(formula), node, StateId::INITIAL), set)
    }

    fn enqueue(&mut self, key: Question, set: &Bdd) -> Outcome<()> {
        let manager = &self.lazy.graph.manager;
        let (met, waiting) = self.states.entry(key).or_default();
        let fresh = manager.minus(set, met)?;
        if waiting.is_empty() && !fresh.is_empty() {
            self.queue.push_back(key);
        }
        (*met, *waiting) = (manager.or(met, &fresh)?, manager.or(waiting, &fresh)?);
        Ok(())
    }

    /// Wants `part` on `set`, and returns where it is not yet known to be `decisive`.
    fn unless(&mut self, part: FormulaId, decisive: bool, node: NodeId, set: &Bdd) -> Outcome<Bdd> {
        self.want(part, node, set)?;
        self.lazy.graph.manager.minus(set, &self.lazy.surely(part, decisive, node))
    }

    fn visit(&mut self, (id, node, state): Question, set: Bdd) -> Outcome<()> {
        let mut open = if state == StateId::INITIAL { self.lazy.ask(id, node, &set)? } else { set };
        self.fuel -= 1;
        match self.lazy.semantics.program.formulas[id].clone() {
            _ if open.is_empty() => Ok(()),
            _ if self.lazy.semantics.program.is_linear_time(id) => {
                self.lazy.automaton(id)?[state].atoms.iter().try_for_each(|&atom| self.want(atom, node, &open))?;
                let successors = self.lazy.explore(id, (node, state), &open)?;
                successors.iter().try_for_each(|((node, state), set)| self.enqueue((id, *node, *state), set))
            }
            Formula::Next(pattern, body) => self.want_next(pattern, body, node, &open),
            Formula::Until { hold, goal } => {
                open = self.unless(goal, true, node, &open)?;
                open = self.unless(hold, false, node, &open)?;
                self.want_next(Pattern::Any, id, node, &open)
            }
            Formula::Always { hold, .. } => {
                open = self.unless(hold, false, node, &open)?;
                self.want_next(Pattern::Any, id, node, &open)
            }
            junction @ (Formula::And(_) | Formula::Or(_)) => {
                let decisive = matches!(junction, Formula::Or(_));
                junction.parts().try_fold(open, |open, part| self.unless(part, decisive, node, &open)).map(drop)
            }
            connective => connective.parts().try_for_each(|part| self.want(part, node, &open)),
        }
    }

    fn want_next(&mut self, pattern: Pattern, body: FormulaId, node: NodeId, set: &Bdd) -> Outcome<()> {
        if set.is_empty() {
            return Ok(());
        }
        self.lazy.expand(node, set)?;
        for index in 0..self.lazy.graph[node].edges.len() {
            let edge = &self.lazy.graph[node].edges[index];
            if pattern.matches(&edge.label) {
                self.want(body, edge.target, &self.lazy.graph.post(edge, set)?)?;
            }
        }
        Ok(())
    }
}
