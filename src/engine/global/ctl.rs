//! Symbolic CTL model checking (Burch, Clarke, McMillan, Dill and Hwang) on an abstraction.
//!
//! The lower bound of a formula is computed on the must transitions and the upper bound on the may
//! transitions; a negation swaps the two. A formula is evaluated only on the states that its context
//! cares about, and a fixpoint only inside a set that those cannot leave: see [`FixpointDomain`].
//! All results so far are kept in [`Solved`], so work that is cut short goes on from there.

use std::collections::hash_map::Entry;
use std::time::Duration;

use super::abstraction::Abstraction;
use super::encoding::Encoding;
use super::fair;
use super::knowledge::{Interval, Side};
use super::solved::{FixpointDomain, Solved};
use crate::bdd::{Bdd, Manager};
use crate::engine::fixpoint::{BackwardReachability, Subgraph};
use crate::engine::graph::{NodeId, States};
use crate::engine::linear::automaton::Automaton;
use crate::engine::method::{Method, is_forced};
use crate::language::model::formula::{Formula, FormulaId, Formulas};
use crate::language::model::pattern::Pattern;
use crate::resources::budget::{Outcome, Stop};
use crate::support::intern::{Id, OrderedSet, ids};

/// An until gets this time in rings, which find a near goal at once, before saturation takes over.
const TIME_IN_RINGS: Duration = Duration::from_millis(4);

/// Evaluates formulas on one abstraction.
pub struct Checker<'a> {
    pub encoding: &'a mut Encoding,
    pub abstraction: &'a mut Abstraction,
    pub solved: &'a mut Solved,
}

/// Says of the set at the start node whether a fixpoint has gone far enough.
type Enough<'a> = &'a dyn Fn(&Bdd) -> Outcome<bool>;

/// Applies `operation` at each node.
pub fn zip(
    manager: &Manager,
    first: &[Bdd],
    second: &[Bdd],
    operation: fn(&Manager, &Bdd, &Bdd) -> Outcome<Bdd>,
) -> Outcome<States> {
    first.iter().zip(second).map(|(first, second)| operation(manager, first, second)).collect()
}

impl Checker<'_> {
    pub(super) fn formulas(&self) -> &Formulas {
        &self.encoding.semantics.program.formulas
    }

    pub(super) fn everywhere(&self, set: Bdd) -> States {
        vec![set; self.encoding.control_graph.node_count()]
    }

    /// The states of `set` at the start node.
    pub fn at_start(&self, set: &Bdd) -> States {
        let mut states = self.everywhere(Bdd::False);
        states[0] = set.clone();
        states
    }

    fn nodes(&self) -> OrderedSet<NodeId> {
        ids(self.encoding.control_graph.node_count()).collect()
    }

    /// The states where the `side` of `formula` is known to have the value `truth`.
    pub(super) fn known(&mut self, formula: FormulaId, side: Side, truth: bool) -> States {
        let (formulas, bounds) = (&self.encoding.semantics.program.formulas, self.solved.bounds(side));
        let nodes = ids(self.encoding.control_graph.node_count());
        nodes.map(|node| bounds.surely(&self.encoding.manager, formulas, formula, truth, node)).collect()
    }

    /// Records that on `care` the `side` of `formula` is `sets`.
    pub(super) fn record(&mut self, formula: FormulaId, side: Side, care: &[Bdd], sets: &[Bdd]) -> Outcome<()> {
        let (manager, table) = (&self.encoding.manager, self.solved.bounds(side).table_mut(formula));
        for (node, (care, set)) in ids(care.len()).zip(care.iter().zip(sets)) {
            let position = table.position(node);
            table.lower[position] = manager.or(&table.lower[position], &manager.and(care, set)?)?;
            table.upper[position] = manager.minus(&table.upper[position], &manager.minus(care, set)?)?;
        }
        Ok(())
    }

    pub(super) fn is_known(&mut self, formula: FormulaId, side: Side, care: &[Bdd]) -> Outcome<bool> {
        let (manager, holding, failing) =
            (self.encoding.manager.clone(), self.known(formula, side, true), self.known(formula, side, false));
        for (care, (holding, failing)) in care.iter().zip(holding.iter().zip(&failing)) {
            if !manager.implies(&manager.minus(care, holding)?, failing)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Sets that are the `side` of `formula` on the states `care`.
    pub fn solve(&mut self, formula: FormulaId, side: Side, care: &[Bdd]) -> Outcome<States> {
        let (manager, definition) = (self.encoding.manager.clone(), self.formulas()[formula].clone());
        if let Formula::Not(body) = definition {
            return Ok(self.solve(body, side.opposite(), care)?.iter().map(|set| manager.not(set)).collect());
        }
        if !self.formulas().is_temporal(formula) {
            let interval = self.abstraction.knowledge.interval(self.encoding, formula)?;
            let (sets, all) = (self.everywhere(interval.side(side).clone()), self.everywhere(Bdd::True));
            return self.record(formula, side, &all, &sets).map(|()| sets);
        }
        if self.is_known(formula, side, care)? {
            return Ok(self.known(formula, side, true));
        }
        let sets = match definition {
            _ if self.encoding.semantics.program.is_linear_time(formula) => return self.fair_runs(formula, side, care),
            Formula::Until { hold, goal } => {
                self.until(formula, side, (hold, goal), (care, false), &|_| Ok(false))?;
                return Ok(self.known(formula, side, true));
            }
            Formula::Always { hold, may_halt } => {
                self.always(formula, side, (hold, may_halt), care, &|_| Ok(false))?;
                return Ok(self.known(formula, side, true));
            }
            Formula::Next(pattern, body) => self.next(side, pattern, body, care)?,
            Formula::And(ref parts) | Formula::Or(ref parts) => {
                self.junction(side, matches!(definition, Formula::And(_)), parts, care)?
            }
            Formula::Xor(_) | Formula::Count(..) => self.counted(side, &definition, care)?,
            _ => return Err(Stop::Bug("the global engine met an operator that it does not know".to_owned())),
        };
        self.record(formula, side, care, &sets).map(|()| sets)
    }

    /// A conjunction if `all`, else a disjunction. Each part matters only where those before it leave the answer open.
    fn junction(&mut self, side: Side, all: bool, parts: &[FormulaId], care: &[Bdd]) -> Outcome<States> {
        let (manager, mut parts, mut open) = (self.encoding.manager.clone(), parts.to_vec(), care.to_vec());
        parts.sort_by_key(|&part| self.formulas().is_temporal(part));
        for part in parts {
            open =
                zip(&manager, &open, &self.solve(part, side, &open)?, if all { Manager::and } else { Manager::minus })?;
        }
        if all { Ok(open) } else { zip(&manager, care, &open, Manager::minus) }
    }

    /// A `^` or a `count`, which needs both sides of its parts.
    fn counted(&mut self, side: Side, formula: &Formula, care: &[Bdd]) -> Outcome<States> {
        let mut parts = Vec::new();
        for part in formula.parts() {
            parts.push([self.solve(part, Side::Lower, care)?, self.solve(part, Side::Upper, care)?]);
        }
        let at = |node: usize| {
            let parts: Vec<_> = parts
                .iter()
                .map(|[lower, upper]| Interval { lower: lower[node].clone(), upper: upper[node].clone() })
                .collect();
            Ok(Interval::connect(&self.encoding.manager, formula, &parts)?.side(side).clone())
        };
        (0..care.len()).map(at).collect()
    }

    /// `<pattern> body`: the preimage of the body.
    fn next(&mut self, side: Side, pattern: Pattern, body: FormulaId, care: &[Bdd]) -> Outcome<States> {
        let after = if self.formulas().is_temporal(body) { self.successors(care)? } else { care.to_vec() };
        let (sets, transitions) = (self.solve(body, side, &after)?, self.abstraction.transitions(self.encoding, side)?);
        let graph = if pattern == Pattern::Any { &transitions.clustered } else { &transitions.labelled };
        let at = |(node, care): (NodeId, &Bdd)| match body {
            FormulaId::TRUE => graph.manager.minus(care, &transitions.disabled(node, pattern, care)?),
            _ => graph.pre_any(node, pattern, care, |next| Ok(sets[next.index()].clone())),
        };
        ids(care.len()).zip(care).map(at).collect()
    }

    /// A superset of the successors of `states`.
    fn successors(&mut self, states: &[Bdd]) -> Outcome<States> {
        match &self.solved.domain {
            FixpointDomain::Closed(domain) => Ok(domain.to_vec()),
            FixpointDomain::Reachable => {
                self.abstraction.transitions(self.encoding, Side::Upper)?.clustered.successors(states)
            }
        }
    }

    /// A superset of the states that paths from `care` lead to while the formula `hold` is true. The second set
    /// also has the first state after each such path.
    pub fn region(&mut self, side: Side, hold: FormulaId, care: &[Bdd]) -> Outcome<[States; 2]> {
        if let FixpointDomain::Closed(domain) = &self.solved.domain {
            return Ok([domain.to_vec(), domain.to_vec()]);
        }
        let is_open = hold == FormulaId::TRUE || self.formulas().is_temporal(hold);
        let within = if is_open { self.everywhere(Bdd::True) } else { self.solve(hold, side, care)? };
        let inside = self.abstraction.reachable(self.encoding, care, within)?;
        if is_open {
            return Ok([inside.clone(), inside]);
        }
        let (manager, beyond) = (self.encoding.manager.clone(), self.successors(&inside)?);
        Ok([inside, zip(&manager, care, &beyond, Manager::or)?])
    }

    /// The search backward over the steps of `side`.
    fn backward(&mut self, side: Side) -> Outcome<&mut BackwardReachability> {
        let graph = self.abstraction.transitions(self.encoding, side)?.clustered.clone();
        Ok(match self.solved.backward.entry(if self.solved.is_exact { Side::Lower } else { side }) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => {
                entry.insert(BackwardReachability::new(&graph, self.encoding.control_graph.has_counters())?)
            }
        })
    }

    /// `E[hold U goal]` = μZ. goal ∨ (hold ∧ EX Z). While it works in rings, which it does to the end if it
    /// `needs_rings`, it stops once all of `care` is in, or it is `enough`.
    pub(super) fn until(
        &mut self,
        formula: FormulaId,
        side: Side,
        (hold, goal): (FormulaId, FormulaId),
        (care, needs_rings): (&[Bdd], bool),
        enough: Enough<'_>,
    ) -> Outcome<()> {
        let [inside, region] = self.region(side, hold, care)?;
        if self.grow_until(formula, side, (hold, goal), [&inside, &region], (care, needs_rings), enough)? {
            let sets = self.known(formula, side, true);
            self.record(formula, side, &region, &sets)?;
        }
        Ok(())
    }

    /// Raises the lower bound of an until by the paths `inside` some states to a goal in `region`. Returns whether it
    /// has found them all.
    pub(super) fn grow_until(
        &mut self,
        formula: FormulaId,
        side: Side,
        (hold, goal): (FormulaId, FormulaId),
        [inside, region]: [&States; 2],
        (care, needs_rings): (&[Bdd], bool),
        enough: Enough<'_>,
    ) -> Outcome<bool> {
        let (manager, nodes) = (self.encoding.manager.clone(), self.nodes());
        let goals = zip(&manager, region, &self.solve(goal, side, region)?, Manager::and)?;
        let holding = zip(&manager, inside, &self.solve(hold, side, inside)?, Manager::and)?;
        let table = self.solved.bounds(side).table_mut(formula);
        for (&node, goal) in nodes.iter().zip(&goals) {
            let position = table.position(node);
            let raised = manager.or(&table.lower[position], goal)?;
            if raised != table.lower[position] {
                table.rings.record(position, &raised);
                table.lower[position] = raised;
            }
        }
        let only_start = care[1..].iter().all(Bdd::is_empty);
        let is_done = |set: &Bdd| Ok::<_, Stop>(enough(set)? || only_start && manager.implies(&care[0], set)?);
        if is_done(&table.lower[0])? {
            return Ok(false);
        }
        if !table.lower.iter().all(Bdd::is_empty) {
            let graph = self.abstraction.transitions(self.encoding, side)?.clustered.clone();
            let is_forced = is_forced(Method::Saturation.name());
            let saturates = (is_forced || !needs_rings) && self.backward(side)?.saturates();
            let is_probed = is_forced || self.solved.probed.contains(&(formula, side));
            let table = self.solved.bounds(side).table_mut(formula);
            let in_rings = || {
                let mut listener = |position, set: &Bdd| {
                    table.rings.record(position, set);
                    Ok(position > 0 || !is_done(set)?)
                };
                Subgraph { graph: &graph, nodes: &nodes }.least_fixpoint(&mut table.lower, &holding, &mut listener)
            };
            let slice = if saturates { TIME_IN_RINGS } else { Duration::MAX };
            match if saturates && is_probed { None } else { manager.for_at_most(slice, in_rings)? } {
                Some(true) => {}
                Some(false) => return Ok(false),
                None => {
                    self.solved.probed.insert((formula, side));
                    let found = self.known(formula, side, true);
                    let within = zip(&manager, &holding, &found, Manager::or)?;
                    let sets = self.backward(side)?.reaching(&graph, found, &within)?;
                    let table = self.solved.bounds(side).table_mut(formula);
                    (table.lower, table.rings.has_gaps) = (sets, true);
                    self.solved.methods.insert((formula, Method::Saturation));
                }
            }
        }
        Ok(true)
    }

    /// `G hold` = νZ. hold ∧ EX Z, and with `may_halt`, `EG hold` = νZ. hold ∧ (deadlock ∨ EX Z).
    pub(super) fn always(
        &mut self,
        formula: FormulaId,
        side: Side,
        (hold, may_halt): (FormulaId, bool),
        care: &[Bdd],
        enough: Enough<'_>,
    ) -> Outcome<()> {
        let (manager, nodes) = (self.encoding.manager.clone(), self.nodes());
        let [inside, _] = self.region(side, hold, care)?;
        let holding = zip(&manager, &inside, &self.solve(hold, side, &inside)?, Manager::and)?;
        // A state surely halts if no step may leave it, and may halt if none must.
        let (transitions, opposite) = (
            self.abstraction.transitions(self.encoding, side)?,
            self.abstraction.transitions(self.encoding, side.opposite())?,
        );
        let halts = |(&node, set): (&NodeId, &Bdd)| {
            if may_halt && !set.is_empty() { opposite.disabled(node, Pattern::Any, set) } else { Ok(Bdd::False) }
        };
        let halted = nodes.iter().zip(&holding).map(halts).collect::<Outcome<States>>()?;
        let recurrent = transitions.recurrent(&holding)?;
        let progress = self.solved.shrinking.entry((formula, side)).or_default();
        if progress.0 != holding {
            *progress = (holding.clone(), holding.clone());
        }
        let (sets, region) = (&mut progress.1, zip(&manager, &inside, care, Manager::or)?);
        let whole = Subgraph { graph: &transitions.clustered, nodes: &nodes };
        let sets = if let Some(graph) = &recurrent {
            // An infinite run ends up in a cycle, so first find those, and then the paths to them.
            self.solved.methods.insert((formula, Method::CyclePruning));
            Subgraph { graph, nodes: &nodes }.greatest_fixpoint(
                sets,
                &vec![Bdd::False; nodes.len()],
                &mut |_, _| Ok(true),
            )?;
            let ends = zip(&manager, sets, &halted, Manager::or)?;
            self.backward(side)?.reaching(&transitions.clustered, ends, &holding)?
        } else if whole.greatest_fixpoint(sets, &halted, &mut |position, set| Ok(position > 0 || !enough(set)?))? {
            sets.clone()
        } else {
            let (lost, nothing) = (zip(&manager, &region, sets, Manager::minus)?, self.everywhere(Bdd::False));
            return self.record(formula, side, &lost, &nothing);
        };
        self.record(formula, side, &region, &sets)
    }

    /// `E(θ)`, or an always under fairness constraints.
    fn fair_runs(&mut self, formula: FormulaId, side: Side, care: &[Bdd]) -> Outcome<States> {
        let hold = if let Formula::Always { hold, .. } = self.formulas()[formula] { hold } else { FormulaId::TRUE };
        let (manager, [_, region]) = (self.encoding.manager.clone(), self.region(side, hold, care)?);
        if self.solved.products.get(&(formula, side)).is_none_or(|(own, _)| *own != region) {
            let (automaton, mut atoms) =
                (Automaton::new(self.formulas(), formula, &manager.budget)?, fair::Atoms::default());
            for (atom, side) in fair::needed_atoms(&automaton, side) {
                atoms.insert((atom, side), self.solve(atom, side, &region)?);
            }
            let product = fair::product((self.encoding, self.abstraction), side, &automaton, &atoms, &region)?;
            self.solved.products.insert((formula, side), (region.clone(), product));
        }
        self.solved.products.get_mut(&(formula, side)).map_or(Ok(()), |(_, product)| product.solve())?;
        let (_, product) = self.solved.products.remove(&(formula, side)).expect("it has just been solved");
        let sets: States = ids(care.len()).map(|node| product.satisfying(node)).collect();
        self.solved.bounds(side).table_mut(formula).products.push(product.into());
        self.solved.methods.insert((formula, Method::FairCycles));
        self.record(formula, side, &region, &sets).map(|()| sets)
    }

    /// Whether steps of one `side` lead from `starts` to `goals`.
    pub fn reaches(&mut self, side: Side, starts: &Bdd, goals: &[Bdd]) -> Outcome<bool> {
        let (manager, nodes) = (self.encoding.manager.clone(), self.nodes());
        let [region, _] = self.region(side, FormulaId::TRUE, &self.at_start(starts))?;
        let (mut sets, graph) = (
            zip(&manager, &region, goals, Manager::and)?,
            self.abstraction.transitions(self.encoding, side)?.clustered.clone(),
        );
        let mut goes_on = |position, set: &Bdd| Ok(position > 0 || !manager.intersects(set, starts)?);
        Ok(!goes_on(0, &sets[0])?
            || !Subgraph { graph: &graph, nodes: &nodes }.least_fixpoint(&mut sets, &region, &mut goes_on)?)
    }
}
