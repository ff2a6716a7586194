//! Breadth-first search. It is fair, so whatever a finite part of the model decides is found.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::Lazy;
use crate::bdd::Bdd;
use crate::engine::graph::NodeId;
use crate::language::model::formula::{Formula, FormulaId};
use crate::language::model::pattern::Pattern;
use crate::resources::budget::Outcome;

struct Search<'a> {
    lazy: &'a mut Lazy,
    queue: VecDeque<(FormulaId, NodeId)>,
    /// The states met so far, and those of them that wait in the queue.
    states: FxHashMap<(FormulaId, NodeId), (Bdd, Bdd)>,
    fuel: u64,
}

impl Lazy {
    pub(super) fn search_breadth_first(&mut self, formula: FormulaId, fuel: u64) -> Outcome<()> {
        let initial = self.initial.clone();
        let mut search = Search { lazy: self, queue: VecDeque::new(), states: FxHashMap::default(), fuel };
        search.want(formula, NodeId::START, &initial)?;
        while let Some(key) = search.queue.pop_front().filter(|_| search.fuel > 0) {
            let waiting = std::mem::take(&mut search.states.entry(key).or_default().1);
            search.visit(key.0, key.1, waiting)?;
        }
        Ok(())
    }
}

impl Search<'_> {
    fn want(&mut self, formula: FormulaId, node: NodeId, set: &Bdd) -> Outcome<()> {
        let formulas = &self.lazy.semantics.program.formulas;
        if !formulas.is_temporal(formula) {
            return self.lazy.evaluate(formula, node, set);
        }
        let (manager, key) = (&self.lazy.graph.manager, (formulas.unsigned(formula), node));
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

    fn visit(&mut self, id: FormulaId, node: NodeId, set: Bdd) -> Outcome<()> {
        let mut open = self.lazy.ask(id, node, &set)?;
        self.fuel -= 1;
        match self.lazy.semantics.program.formulas[id].clone() {
            _ if open.is_empty() => Ok(()),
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
