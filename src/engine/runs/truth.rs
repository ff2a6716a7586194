//! Model checking of time and knowledge on the reachable states of an interpreted system, one clause for each operator.
//!
//! `K φ` holds where no reachable state that the agent cannot tell from the present one refutes φ.

use std::collections::hash_map::Entry;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::recall::MemoryId;
use super::system::{InterpretedSystem, SpaceId, Tracker};
use crate::bdd::Bdd;
use crate::engine::graph::{NodeId, States};
use crate::engine::linear::automaton::Automaton;
use crate::engine::linear::product::{Product, Structure, everywhere};
use crate::language::model::check::Reading;
use crate::language::model::formula::{Formula, FormulaId, Formulas, Group};
use crate::resources::budget::Outcome;
use crate::semantics::knowledge::worlds::connect;
use crate::semantics::sight::{Locals, Scene};
use crate::support::intern::{Id, OrderedMap};

/// How a property fails.
#[derive(Clone, Copy)]
pub enum Refutation {
    /// This conjunct is false in some initial state.
    Initially(FormulaId),
    /// A conjunct says that this formula never holds, and it does in some reachable state.
    Reached(FormulaId),
}

/// Whether the truth of `formula` in a state needs no other state.
pub fn is_direct(formulas: &Formulas, formula: FormulaId, reading: Reading) -> bool {
    formulas.is_propositional(formula) || reading == Reading::Told && !formulas.is_temporal(formula)
}

impl InterpretedSystem {
    /// How `formula` fails, unless it holds in all initial states. Each conjunct gets a product of its own.
    pub fn refute(&mut self, formula: FormulaId, reading: Reading) -> Outcome<Option<Refutation>> {
        let formulas = &mut self.source.semantics().program.formulas;
        if let Formula::Not(body) = formulas[formula]
            && let Formula::Until { hold: FormulaId::TRUE, goal } = formulas[body]
        {
            let invariant = formulas.not(goal);
            for conjunct in conjuncts(formulas, invariant, reading) {
                let (space, truth) = self.truth(conjunct, reading)?;
                if !self[space].among(&truth, false)?.iter().all(Bdd::is_empty) {
                    return Ok(Some(Refutation::Reached(self.source.semantics().program.formulas.not(conjunct))));
                }
            }
            return Ok(None);
        }
        let parts = conjuncts(formulas, formula, reading);
        if parts.len() > 1 {
            return parts.into_iter().find_map(|part| self.refute(part, reading).transpose()).transpose();
        }
        let is_true = self.initially(formula, reading)? == self[SpaceId::MODEL].initial;
        Ok((!is_true).then_some(Refutation::Initially(formula)))
    }

    /// The initial states where `formula` holds.
    pub fn initially(&mut self, formula: FormulaId, reading: Reading) -> Outcome<Bdd> {
        let (space, initial) = (self.space_of(&[formula], reading)?, self[SpaceId::MODEL].initial.clone());
        self.holds(formula, reading, (space, NodeId::START), &initial)
    }

    /// Those of the reachable states `set` of a node where `formula` holds. The space must have its trackers.
    pub fn holds(&mut self, formula: FormulaId, reading: Reading, place: (SpaceId, NodeId), set: &Bdd) -> Outcome<Bdd> {
        let (space, node) = place;
        if is_direct(&self.source.program().formulas, formula, reading) {
            return self.source.scene(self.origin(space, node)).holds(formula, set);
        }
        self.manager.clone().and(set, &self.truth_on(formula, reading, space)?[node.index()])
    }

    /// The truth of `formula` on a space that has its trackers.
    pub fn truth_on(&mut self, formula: FormulaId, reading: Reading, space: SpaceId) -> Outcome<Rc<States>> {
        if let Some(known) = self.truths.get(&(formula, reading, space)) {
            return Ok(known.clone());
        }
        self.explore()?;
        let own = self.space_of(&[formula], reading)?;
        let truth = match own == space {
            true => Rc::new(self.evaluate(formula, reading, space)?),
            false => self.truth_on(formula, reading, own).map(|truth| self.lifted(truth, own, space))?,
        };
        Ok(self.truths.entry((formula, reading, space)).or_insert(truth).clone())
    }

    /// The truth of `formula` on its own space.
    pub fn truth(&mut self, formula: FormulaId, reading: Reading) -> Outcome<(SpaceId, Rc<States>)> {
        let space = self.space_of(&[formula], reading)?;
        Ok((space, self.truth_on(formula, reading, space)?))
    }

    /// The reachable states of `space` where `formula` has the value `truth`.
    pub fn states_where(
        &mut self,
        formula: FormulaId,
        truth: bool,
        reading: Reading,
        space: SpaceId,
    ) -> Outcome<States> {
        let sets = self.truth_on(formula, reading, space)?;
        self[space].among(&sets, truth)
    }

    fn evaluate(&mut self, id: FormulaId, reading: Reading, space: SpaceId) -> Outcome<States> {
        let (manager, program) = (self.manager.clone(), self.source.program());
        if program.formulas.is_propositional(id) {
            return Ok(vec![self.source.set_of(id)?; self[space].reached.len()]);
        }
        if is_direct(&program.formulas, id, reading) {
            let reached = self[space].reached.clone().into_iter().enumerate();
            return reached.map(|(node, set)| self.holds(id, reading, (space, NodeId::new(node)), &set)).collect();
        }
        match program.formulas[id].clone() {
            _ if program.is_linear_time(id) => {
                self.solve_fair_runs(id, reading, space)?;
                self[space].map(|node, _| Ok(self.fair_runs[&(id, reading)].satisfying(node)))
            }
            Formula::Not(body) => Ok(self.truth_on(body, reading, space)?.iter().map(|set| manager.not(set)).collect()),
            Formula::Know(group, body) if reading == Reading::Recall => self.knows_by_recall(group, body, space),
            Formula::Know(group, body) => {
                let failing = self.states_where(body, false, reading, space)?;
                Ok(self.confused_with(&group, reading, space, &failing)?.iter().map(|set| manager.not(set)).collect())
            }
            Formula::Common(group, body) => {
                let doubted = self.chains(&group, body, reading, space, |_, _| Ok(true))?;
                Ok(doubted.iter().map(|set| manager.not(set)).collect())
            }
            Formula::Next(pattern, body) => {
                let (body, space) = (self.truth_on(body, reading, space)?, &self[space]);
                space.map(|node, set| space.graph.pre_any(node, pattern, set, |next| Ok(body[next.index()].clone())))
            }
            Formula::Until { hold, goal } => {
                let [hold, goal] = [hold, goal].map(|part| self.states_where(part, true, reading, space));
                self[space].until(&hold?, goal?)
            }
            Formula::Always { hold, may_halt } => {
                let (hold, space) = (self.states_where(hold, true, reading, space)?, &self[space]);
                let halted =
                    space.map(|node, set| if may_halt { space.graph.stuck(node, set) } else { Ok(Bdd::False) })?;
                space.always(hold, &halted)
            }
            junction @ (Formula::And(_) | Formula::Or(_)) => {
                // `open` is where the parts so far leave the answer open.
                let (all, mut open) = (matches!(junction, Formula::And(_)), self[space].reached.clone());
                for part in junction.parts() {
                    if open.iter().all(Bdd::is_empty) {
                        break;
                    }
                    for (open, truth) in open.iter_mut().zip(self.truth_on(part, reading, space)?.iter()) {
                        *open = if all { manager.and(open, truth)? } else { manager.minus(open, truth)? };
                    }
                }
                Ok(open.iter().map(|set| manager.signed(set, all)).collect())
            }
            connective => {
                let truths = self.truths_of_parts(id, reading, space)?;
                let at = |node: NodeId, set| {
                    connect(&manager, &connective, |part| manager.and(set, &truths[&part][node.index()]))
                };
                self[space].reached.iter().enumerate().map(|(node, set)| at(NodeId::new(node), set)).collect()
            }
        }
    }

    fn truths_of_parts(
        &mut self,
        id: FormulaId,
        reading: Reading,
        space: SpaceId,
    ) -> Outcome<FxHashMap<FormulaId, Rc<States>>> {
        let formula = self.source.program().formulas[id].clone();
        formula.parts().map(|part| Ok((part, self.truth_on(part, reading, space)?))).collect()
    }

    /// Solves the product with the Büchi automaton of `id`, which is `E(…)` or an always, on its own `space`.
    pub(super) fn solve_fair_runs(&mut self, id: FormulaId, reading: Reading, space: SpaceId) -> Outcome<()> {
        if !self.fair_runs.contains_key(&(id, reading)) {
            let automaton = Automaton::new(&self.source.program().formulas, id, &self.manager.budget)?;
            let mut truths = FxHashMap::default();
            for (atom, _) in automaton.literals() {
                truths.insert(atom, self.truth_on(atom, reading, space)?);
            }
            let interleaving = self.source.interleaving()?.filter(|_| space == SpaceId::MODEL);
            let truth = |atom, value, node: NodeId| self.manager.signed(&truths[&atom][node.index()], value);
            let (graph, fairness) = (&self[space].graph, &self.source.program().fairness);
            let structure = Structure { graph, possible: graph, interleaving, fairness, truth: &truth };
            let product = Product::new(&structure, &automaton, &everywhere(&automaton, &self[space].reached), false)?;
            self.fair_runs.insert((id, reading), product);
        }
        self.fair_runs.get_mut(&(id, reading)).map_or(Ok(()), Product::solve)
    }

    /// The assignments at each node that `group` cannot tell from some of the reachable `states`. By recall, the space
    /// must track the group's views.
    pub(super) fn confused_with(
        &mut self,
        group: &Group,
        reading: Reading,
        space: SpaceId,
        states: &[Bdd],
    ) -> Outcome<States> {
        let tracker = (reading == Reading::Recall).then(|| Tracker::of_views(group.clone()));
        let mut alike: OrderedMap<(Locals, Option<MemoryId>), Vec<NodeId>> = OrderedMap::default();
        for (node, _) in self[space].reached() {
            let memory = tracker.as_ref().map(|tracker| self.memory(space, node, tracker));
            alike.entry((self.source.locals_at(self.origin(space, node), group), memory)).or_default().push(node);
        }
        let (manager, perception) = (self.manager.clone(), self.perception(group)?);
        let mut confused = vec![Bdd::False; states.len()];
        for nodes in alike.values() {
            let union = manager.any(nodes.iter().map(|node| states[node.index()].clone()).collect())?;
            let possible = perception.possible(&manager, &union)?;
            nodes.iter().for_each(|node| confused[node.index()] = possible.clone());
        }
        Ok(confused)
    }

    fn knows_by_recall(&mut self, group: Group, body: FormulaId, space: SpaceId) -> Outcome<States> {
        let (manager, (over, truth)) = (self.manager.clone(), self.truth(body, Reading::Recall)?);
        let (tracker, mut known) = (Tracker { group, over, keeps_views: false }, FxHashMap::default());
        let mut knows = vec![Bdd::False; self[space].reached.len()];
        for node in self[space].reached().map(|(node, _)| node).collect::<Vec<_>>() {
            let memory = self.memory(space, node, &tracker);
            if let Entry::Vacant(entry) = known.entry(memory) {
                let states = self.recalls[&tracker].states(memory).iter();
                let failing =
                    states.map(|(node, set)| manager.minus(set, &truth[node.index()])).collect::<Outcome<_>>()?;
                let doubting = self.perception(&tracker.group)?.possible(&manager, &manager.any(failing)?)?;
                entry.insert(manager.not(&doubting));
            }
            knows[node.index()] = known[&memory].clone();
        }
        Ok(knows)
    }

    /// The states from which a chain of the members' doubts leads out of `body`. `listener` hears each member by whom
    /// the set grows, with the set before, and says whether to go on.
    pub(super) fn chains(
        &mut self,
        group: &Group,
        body: FormulaId,
        reading: Reading,
        space: SpaceId,
        mut listener: impl FnMut(&Group, [&States; 2]) -> Outcome<bool>,
    ) -> Outcome<States> {
        let (mut doubted, mut idle) = (self.states_where(body, false, reading, space)?, 0);
        for member in group.iter().map(|&member| Group::from([member])).cycle() {
            if idle == group.len() {
                break;
            }
            let confused = self.confused_with(&member, reading, space, &doubted)?;
            let grown = self[space].among(&confused, true)?;
            idle = if grown == doubted { idle + 1 } else { 1 };
            if grown != doubted && !listener(&member, [&doubted, &grown])? {
                break;
            }
            doubted = grown;
        }
        Ok(doubted)
    }
}

/// Formulas whose conjunction is `formula`. Those without knowledge and time stay whole.
fn conjuncts(formulas: &mut Formulas, formula: FormulaId, reading: Reading) -> Vec<FormulaId> {
    match (formulas[formula].clone(), formulas[formulas.unsigned(formula)].clone()) {
        _ if is_direct(formulas, formula, reading) => vec![formula],
        (Formula::And(parts), _) => parts.to_vec(),
        (Formula::Not(_), Formula::Or(parts)) => parts.iter().map(|&part| formulas.not(part)).collect(),
        _ => vec![formula],
    }
}
