//! Best-first search for the goal of an until: directed model checking (Edelkamp, Lluch Lafuente and Leue).
//!
//! States are taken in the order of an estimate of their distance to the goal. Knowledge is the nearer,
//! the fewer worlds still refute it. The estimate only chooses what to explore, so it cannot be unsound.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use super::Lazy;
use crate::bdd::Bdd;
use crate::engine::graph::{NodeId, Update};
use crate::engine::method::Method;
use crate::language::model::formula::{Formula, FormulaId};
use crate::resources::budget::Outcome;
use crate::semantics::State;
use crate::semantics::knowledge::Frame;

/// The estimate counts this much for a step taken, a fact or a level of knowledge that is missing,
/// a doubling of the worlds that refute some knowledge, and knowledge that has to be lost again.
const STEP: u64 = 1;
const MISSING: u64 = 256;
const DOUBLING: u64 = 16;
const UNLEARNING: u64 = 16 * MISSING;
/// Up to so many states with the best estimate take their steps together.
const FEW_TIES: usize = 4;

/// States that the search has reached.
struct Entry {
    node: NodeId,
    set: Bdd,
    steps: u64,
    /// The entry and the edge that lead here.
    parent: Option<(usize, usize)>,
    /// No step on the way here has changed the valuation.
    is_frozen: bool,
}

struct BestFirst<'a> {
    lazy: &'a mut Lazy,
    until: FormulaId,
    hold: FormulaId,
    goal: FormulaId,
    entries: Vec<Entry>,
    queue: BinaryHeap<(Reverse<u64>, usize)>,
    reached: FxHashMap<NodeId, Bdd>,
    distances: FxHashMap<(FormulaId, bool, Frame, Bdd), u64>,
}

impl Lazy {
    /// Searches for each until in `formula` whose parts are not temporal, from the first nodes where it is wanted
    /// and still open. It leaves an until as soon as one search for it fails.
    pub(super) fn search_best_first(&mut self, formula: FormulaId, fuel: u64) -> Outcome<()> {
        for until in self.semantics.program.formulas.subformulas(&[formula]) {
            let formulas = &self.semantics.program.formulas;
            let Formula::Until { hold, goal } = formulas[until] else { continue };
            if formulas.is_temporal(hold) || formulas.is_temporal(goal) {
                continue;
            }
            let first = self.bounds.table(until).and_then(|table| table.nodes.first());
            let roots = first.into_iter().chain(self.shortcuts.roots.get(&until).into_iter().flatten());
            for node in roots.copied().collect::<Vec<_>>() {
                let root = Entry { node, set: self.open_at(until, node)?, steps: 0, parent: None, is_frozen: true };
                let (entries, queue, reached, distances) = Default::default();
                BestFirst { lazy: self, until, hold, goal, entries, queue, reached, distances }.run(root, fuel)?;
                if !self.open_at(until, node)?.is_empty() {
                    break;
                }
            }
        }
        Ok(())
    }
}

impl BestFirst<'_> {
    fn run(&mut self, root: Entry, fuel: u64) -> Outcome<()> {
        let (manager, start, wanted) = (self.lazy.graph.manager.clone(), root.node, root.set.clone());
        self.add(root)?;
        while !self.queue.is_empty() && (self.entries.len() as u64) < fuel {
            let open = manager.minus(&wanted, &self.lazy.surely(self.until, true, start))?;
            if open.is_empty() {
                break;
            }
            self.take_best().into_iter().try_for_each(|index| self.expand(index, &open))?;
        }
        Ok(())
    }

    /// The entry with the best estimate, and those that tie with it if they are few. The estimate cannot choose among
    /// them, and the first one's small gains would otherwise hide a large gain just behind another.
    fn take_best(&mut self) -> Vec<usize> {
        let (best, mut ties) = (self.queue.peek().map(|&(estimate, _)| estimate), Vec::new());
        while ties.len() <= FEW_TIES && self.queue.peek().map(|&(estimate, _)| estimate) == best {
            ties.extend(self.queue.pop());
        }
        if ties.len() > FEW_TIES {
            self.queue.extend(ties.split_off(1));
        }
        ties.into_iter().map(|(_, index)| index).collect()
    }

    /// Adds the successors of entry number `index`. The goal is still wanted from the `open` states of the root.
    fn expand(&mut self, index: usize, open: &Bdd) -> Outcome<()> {
        let manager = self.lazy.graph.manager.clone();
        let Entry { node, steps, is_frozen, .. } = self.entries[index];
        let set = manager.and(&self.entries[index].set, if is_frozen { open } else { &Bdd::True })?;
        self.lazy.evaluate(self.hold, node, &set)?;
        let set = manager.and(&set, &self.lazy.surely(self.hold, true, node))?;
        self.lazy.expand(node, &set)?;
        for number in (0..self.lazy.graph[node].edges.len()).rev() {
            let edge = &self.lazy.graph[node].edges[number];
            let (is_frozen, set) = (is_frozen && edge.update == Update::Keep, self.lazy.graph.post(edge, &set)?);
            self.add(Entry { node: edge.target, set, steps: steps + 1, parent: Some((index, number)), is_frozen })?;
        }
        Ok(())
    }

    /// Queues the new states of `entry`. Those at the goal settle the path to them instead.
    fn add(&mut self, mut entry: Entry) -> Outcome<()> {
        let (manager, node) = (self.lazy.graph.manager.clone(), entry.node);
        if entry.set.is_empty() {
            return Ok(());
        }
        let reached = self.reached.entry(node).or_default();
        let fresh = manager.minus(&entry.set, reached)?;
        *reached = manager.or(reached, &fresh)?;
        self.lazy.ask(self.until, node, &fresh)?;
        self.lazy.evaluate(self.goal, node, &fresh)?;
        self.lazy.raise(self.until, node, &manager.and(&fresh, &self.lazy.surely(self.goal, true, node))?)?;
        let settled = self.lazy.surely(self.until, true, node);
        if manager.intersects(&entry.set, &settled)? {
            self.lazy.shortcuts.methods.insert((self.until, Method::BestFirst));
            self.pull(entry.parent)?;
            self.lazy.shortcuts.goals_found += 1;
        }
        entry.set = manager.minus(&fresh, &settled)?;
        if !entry.set.is_empty() {
            let state = State {
                situation: self.lazy.situations[node],
                world: self.lazy.semantics.knowledge.worlds.pick(&entry.set)?,
            };
            let estimate = self.distance(self.goal, true, &state)? + STEP * entry.steps;
            self.queue.push((Reverse(estimate), self.entries.len()));
            self.entries.push(entry);
        }
        Ok(())
    }

    /// Carries what is settled at the end of a path back to its start.
    fn pull(&mut self, mut last: Option<(usize, usize)>) -> Outcome<()> {
        while let Some((index, number)) = last {
            let (Entry { node, set, parent, .. }, lazy) = (&self.entries[index], &mut *self.lazy);
            let (edge, holding) =
                (&lazy.graph[*node].edges[number], lazy.graph.manager.and(set, &lazy.surely(self.hold, true, *node))?);
            let settled = lazy.graph.pre(edge, &holding, &lazy.surely(self.until, true, edge.target))?;
            lazy.raise(self.until, *node, &settled)?;
            last = *parent;
        }
        Ok(())
    }

    /// How far `formula` seems from having the value `truth`.
    fn distance(&mut self, formula: FormulaId, truth: bool, state: &State) -> Outcome<u64> {
        let key = (formula, truth, state.situation.frame, state.world.clone());
        if let Some(&known) = self.distances.get(&key) {
            return Ok(known);
        }
        let definition = self.lazy.semantics.program.formulas[formula].clone();
        let distance = match definition {
            _ if self.lazy.semantics.is_true(formula, state)? == truth => 0,
            Formula::Not(body) => self.distance(body, !truth, state)?,
            Formula::And(ref parts) | Formula::Or(ref parts) => {
                let distances =
                    parts.iter().map(|&part| self.distance(part, truth, state)).collect::<Outcome<Vec<_>>>()?;
                let needs_all = truth == matches!(definition, Formula::And(_));
                if needs_all { distances.iter().sum() } else { distances.into_iter().min().unwrap_or_default() }
            }
            Formula::Know(..) | Formula::Common(..) if !truth => UNLEARNING,
            Formula::Know(group, body) => match self.distance(body, true, state)? {
                // What is false is far from known, however few worlds are left.
                false_body if false_body > 0 && self.lazy.semantics.program.formulas.is_propositional(body) => {
                    false_body + UNLEARNING
                }
                inner => {
                    let semantics = &mut self.lazy.semantics;
                    let class = semantics.knowledge.class(state.situation.frame, &group, &state.world)?;
                    let holding = semantics.holds(body, state.situation, &class)?;
                    let refuting =
                        semantics.knowledge.worlds.count(&semantics.knowledge.manager.minus(&class, &holding)?);
                    MISSING + inner + DOUBLING * refuting.bits()
                }
            },
            Formula::Common(_, body) => MISSING + self.distance(body, true, state)?,
            _ => MISSING,
        };
        Ok(*self.distances.entry(key).or_insert(distance))
    }
}
