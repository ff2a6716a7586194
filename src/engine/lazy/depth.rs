//! Depth-first search for witnesses: local model checking (Stirling and Walker), on sets of valuations.
//!
//! It stops at each state as soon as the formula is settled there, and records only what a path that it
//! has found proves. What needs all paths is left to `solve`.

use rustc_hash::FxHashMap;

use super::Lazy;
use crate::bdd::Bdd;
use crate::engine::graph::NodeId;
use crate::engine::linear::automaton::StateId;
use crate::engine::linear::product::Pair;
use crate::language::model::formula::{Formula, FormulaId};
use crate::resources::budget::Outcome;

struct DepthFirst<'a> {
    lazy: &'a mut Lazy,
    fuel: u64,
    visited: FxHashMap<(FormulaId, NodeId), Bdd>,
    /// The same for the products of formulas of linear time.
    explored: FxHashMap<(FormulaId, Pair), Bdd>,
    /// Without it, choices are taken as they are written.
    shuffle: Option<fastrand::Rng>,
}

/// An until, which is a least fixpoint, or with no goal an always, which is a greatest one.
#[derive(Clone, Copy)]
struct Fixpoint {
    formula: FormulaId,
    hold: FormulaId,
    goal: Option<FormulaId>,
    may_halt: bool,
}

/// States on the current path.
struct StackEntry {
    node: NodeId,
    set: Bdd,
    /// The edges still to try, the next one last.
    untried: Vec<u32>,
    /// The edge that the path goes on by.
    taken: usize,
    /// Where the same node stands earlier on the path.
    earlier: Option<usize>,
}

impl Lazy {
    pub(super) fn search_depth_first(
        &mut self,
        formula: FormulaId,
        starts: &Bdd,
        fuel: u64,
        seed: Option<u64>,
    ) -> Outcome<()> {
        let mut search = DepthFirst {
            lazy: self,
            fuel,
            visited: FxHashMap::default(),
            explored: FxHashMap::default(),
            shuffle: seed.map(fastrand::Rng::with_seed),
        };
        search.probe(formula, NodeId::START, starts)
    }
}

impl DepthFirst<'_> {
    fn spend(&mut self, steps: usize) -> bool {
        self.fuel = self.fuel.saturating_sub(steps as u64);
        self.fuel > 0
    }

    fn in_order<T>(&mut self, mut choices: Vec<T>) -> Vec<T> {
        if let Some(shuffle) = &mut self.shuffle {
            shuffle.shuffle(&mut choices);
        }
        choices
    }

    /// The states of `set` where `formula` is open and that this search has not met yet.
    fn first_visit(&mut self, formula: FormulaId, node: NodeId, set: &Bdd) -> Outcome<Bdd> {
        let open = self.lazy.ask(formula, node, set)?;
        if open.is_empty() {
            return Ok(open);
        }
        let (manager, visited) = (&self.lazy.graph.manager, self.visited.entry((formula, node)).or_default());
        let fresh = manager.minus(&open, visited)?;
        *visited = manager.or(visited, &fresh)?;
        Ok(fresh)
    }

    /// Tries to settle `formula` on `set`. It recurses on the formula only, not along runs.
    fn probe(&mut self, formula: FormulaId, node: NodeId, set: &Bdd) -> Outcome<()> {
        let formulas = &self.lazy.semantics.program.formulas;
        let formula = formulas.unsigned(formula);
        match formulas[formula] {
            _ if set.is_empty() => Ok(()),
            _ if !formulas.is_temporal(formula) => self.lazy.evaluate(formula, node, set),
            _ if self.lazy.semantics.program.is_linear_time(formula) => self.explore_product(formula, node, set),
            Formula::Until { hold, goal } => {
                self.search_fixpoint(Fixpoint { formula, hold, goal: Some(goal), may_halt: false }, node, set)
            }
            Formula::Always { hold, may_halt } => {
                self.search_fixpoint(Fixpoint { formula, hold, goal: None, may_halt }, node, set)
            }
            _ => {
                let open = self.first_visit(formula, node, set)?;
                if !open.is_empty() {
                    self.probe_parts(formula, node, open)?;
                    self.lazy.combine(formula, node)?;
                }
                Ok(())
            }
        }
    }

    /// Explores the product with the automaton of `formula`. Its fair cycles are found when the round is solved.
    fn explore_product(&mut self, formula: FormulaId, node: NodeId, set: &Bdd) -> Outcome<()> {
        let (manager, automaton) = (self.lazy.graph.manager.clone(), self.lazy.automaton(formula)?);
        let mut stack = vec![((node, StateId::INITIAL), self.lazy.ask(formula, node, set)?)];
        while let Some((pair @ (node, state), set)) = stack.pop() {
            let explored = self.explored.entry((formula, pair)).or_default();
            let fresh = manager.minus(&set, explored)?;
            if fresh.is_empty() {
                continue;
            }
            *explored = manager.or(explored, &fresh)?;
            automaton[state].atoms.iter().try_for_each(|&atom| self.probe(atom, node, &fresh))?;
            if !self.spend(1) {
                break;
            }
            let successors = self.lazy.explore(formula, pair, &fresh)?;
            self.spend(successors.len());
            stack.extend(self.in_order(successors).into_iter().rev());
        }
        Ok(())
    }

    fn probe_parts(&mut self, id: FormulaId, node: NodeId, mut open: Bdd) -> Outcome<()> {
        let manager = self.lazy.graph.manager.clone();
        let formula = self.lazy.semantics.program.formulas[id].clone();
        if let Formula::Next(pattern, body) = formula {
            if !self.spend(1) {
                return Ok(());
            }
            self.lazy.expand(node, &open)?;
            for index in self.in_order((0..self.lazy.graph[node].edges.len()).collect()) {
                let edge = self.lazy.graph[node].edges[index].clone();
                if pattern.matches(&edge.label) && !open.is_empty() {
                    self.probe(body, edge.target, &self.lazy.graph.post(&edge, &open)?)?;
                    open = manager.minus(
                        &open,
                        &self.lazy.graph.pre(&edge, &open, &self.lazy.surely(body, true, edge.target))?,
                    )?;
                }
            }
            return Ok(());
        }
        let mut parts = self.in_order(formula.parts().collect());
        parts.sort_by_key(|&part| self.lazy.semantics.program.formulas.is_temporal(part));
        for part in parts {
            self.probe(part, node, &open)?;
            if let Formula::And(_) | Formula::Or(_) = formula {
                open = manager.minus(&open, &self.lazy.surely(part, matches!(formula, Formula::Or(_)), node))?;
            }
        }
        Ok(())
    }

    /// Searches from `set` for a path to the goal, or without one for a lasso or a deadlock.
    fn search_fixpoint(&mut self, fixpoint: Fixpoint, node: NodeId, set: &Bdd) -> Outcome<()> {
        let manager = self.lazy.graph.manager.clone();
        if let Some(goal) = fixpoint.goal {
            self.lazy.refute_by_persistence(fixpoint.formula, goal, node, set)?;
            self.lazy.shortcuts.roots.entry(fixpoint.formula).or_default().insert(node);
        }
        let mut path: Vec<StackEntry> = self.enter(fixpoint, node, set)?.into_iter().collect();
        let mut latest: FxHashMap<NodeId, usize> = FxHashMap::from_iter([(node, 0)]);
        while let Some(entry) = path.last_mut() {
            let open = manager.minus(&entry.set, &self.lazy.surely(fixpoint.formula, true, entry.node))?;
            let Some(index) = entry.untried.pop().filter(|_| !open.is_empty() && self.spend(1)) else {
                match entry.earlier {
                    Some(earlier) => latest.insert(entry.node, earlier),
                    None => latest.remove(&entry.node),
                };
                path.pop();
                path.last().map_or(Ok(()), |parent| self.pull(fixpoint, parent))?;
                continue;
            };
            entry.taken = index as usize;
            let edge = &self.lazy.graph[entry.node].edges[entry.taken];
            let (target, image) = (edge.target, self.lazy.graph.post(edge, &open)?);
            if image.is_empty() {
                continue;
            }
            if let (None, Some(&first)) = (fixpoint.goal, latest.get(&target)) {
                self.close_loop(fixpoint, &path, first, &image)?;
            }
            match self.enter(fixpoint, target, &image)? {
                Some(entry) => path.push(StackEntry { earlier: latest.insert(target, path.len()), ..entry }),
                None => self.pull(fixpoint, &path[path.len() - 1])?,
            }
        }
        Ok(())
    }

    /// Settles what can be settled at `node` itself. The entry holds the states that need a step.
    fn enter(&mut self, fixpoint: Fixpoint, node: NodeId, set: &Bdd) -> Outcome<Option<StackEntry>> {
        let manager = self.lazy.graph.manager.clone();
        let mut set = self.first_visit(fixpoint.formula, node, set)?;
        if let Some(goal) = fixpoint.goal.filter(|_| !set.is_empty()) {
            self.probe(goal, node, &set)?;
            let reached = manager.and(&set, &self.lazy.surely(goal, true, node))?;
            self.lazy.raise(fixpoint.formula, node, &reached)?;
            set = manager.minus(&set, &reached)?;
        }
        self.probe(fixpoint.hold, node, &set)?;
        set = manager.minus(&set, &self.lazy.surely(fixpoint.hold, false, node))?;
        if set.is_empty() || !self.spend(1) {
            return Ok(None);
        }
        self.lazy.expand(node, &set)?;
        if fixpoint.may_halt {
            let halted = self.lazy.graph.stuck(node, &self.holding(fixpoint, node, &set)?)?;
            self.lazy.raise(fixpoint.formula, node, &halted)?;
        }
        let untried = self.in_order((0..self.lazy.graph[node].edges.len() as u32).rev().collect());
        Ok(Some(StackEntry { node, set, untried, taken: 0, earlier: None }))
    }

    fn holding(&self, fixpoint: Fixpoint, node: NodeId, set: &Bdd) -> Outcome<Bdd> {
        self.lazy.graph.manager.and(set, &self.lazy.surely(fixpoint.hold, true, node))
    }

    /// The states of `entry` that hold on and whose taken edge leads into `set`.
    fn back(&self, fixpoint: Fixpoint, entry: &StackEntry, set: &Bdd) -> Outcome<Bdd> {
        let edge = &self.lazy.graph[entry.node].edges[entry.taken];
        self.lazy.graph.pre(edge, &self.holding(fixpoint, entry.node, &entry.set)?, set)
    }

    /// Carries what is settled at the end of the taken edge back to `entry`.
    fn pull(&mut self, fixpoint: Fixpoint, entry: &StackEntry) -> Outcome<()> {
        let settled = self.lazy.surely(fixpoint.formula, true, self.lazy.graph[entry.node].edges[entry.taken].target);
        if settled.is_empty() {
            return Ok(());
        }
        self.lazy.raise(fixpoint.formula, entry.node, &self.back(fixpoint, entry, &settled)?)
    }

    /// Settles the states that can go round for ever, from where `image` meets the path to its end.
    fn close_loop(&mut self, fixpoint: Fixpoint, path: &[StackEntry], mut first: usize, image: &Bdd) -> Outcome<()> {
        let manager = self.lazy.graph.manager.clone();
        while !manager.intersects(&path[first].set, image)? {
            let Some(earlier) = path[first].earlier.filter(|_| self.spend(1)) else { return Ok(()) };
            first = earlier;
        }
        let mut looping = self.holding(fixpoint, path[first].node, &path[first].set)?;
        while !looping.is_empty() {
            let (mut set, mut sets) = (looping.clone(), Vec::new());
            for entry in path[first..].iter().rev() {
                set = self.back(fixpoint, entry, &set)?;
                sets.push((entry.node, set.clone()));
            }
            if set == looping {
                return self.lazy.raise_together(fixpoint.formula, sets);
            }
            looping = if self.spend(sets.len()) { set } else { Bdd::False };
        }
        Ok(())
    }
}
