//! The fair cycles of a product, by the fixpoint of Emerson and Lei.
//!
//! Strong fairness follows Kesten, Pnueli and Raviv. Each acceptance or fairness condition is a Streett pair: if its
//! *request* comes infinitely often, so must its *grant*. A state is dropped if it makes a request but cannot reach a
//! grant, or has no successor, among the states that are left. The greatest fixpoint is the *fair hull*. It holds every
//! fair cycle, and from each of its states a fair run stays inside it.

use std::collections::BTreeSet;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::component::{Component, Interleaving, ProductEdge};
use super::normal_form::LtlId;
use crate::bdd::{Bdd, Manager};
use crate::engine::fixpoint::{BackwardReachability, Listener, Subgraph};
use crate::engine::graph::{Graph, NodeId};
use crate::language::model::check::Fairness;
use crate::resources::budget::Outcome;
use crate::support::intern::{OrderedSet, ids};

/// The steps of trimming that open a pass over the conditions.
const FIRST_TRIMS: usize = 3;
/// A component that still loses states after so many passes is being peeled, and is split into cases.
const PASSES_BEFORE_CASES: usize = 2;
/// It is split at once if its cases together have at most so many times its BDD nodes.
const CHEAP_CASES: usize = 4;

/// What a fair, accepted run must do infinitely often.
#[derive(Clone, Copy)]
pub enum Condition {
    /// Take a transition that does not postpone this until.
    Fulfil(LtlId),
    /// Satisfy the recurrence at this position.
    Recur(usize),
    /// Meet the fairness constraint at this position.
    Fair(usize),
}

/// The fairness constraints of a model, on the nodes of its graph.
#[derive(Default)]
pub struct Constraints {
    pub fairness: Vec<Fairness>,
    /// For each node that may be on a cycle, and each constraint, where a step of its pattern is possible.
    pub possible: FxHashMap<NodeId, Vec<Bdd>>,
}

impl Constraints {
    /// The conditions that bind the cycles of `component`.
    pub fn conditions(&self, component: &Component) -> Vec<Condition> {
        let untils: BTreeSet<_> = component.edges.iter().flat_map(|edge| edge.postponed.iter().copied()).collect();
        let recurrences = component.edges.first().map_or(0, |edge| edge.recurring.len());
        let own = untils.into_iter().map(Condition::Fulfil).chain((0..recurrences).map(Condition::Recur));
        // Strong constraints are apt to drop most, and the others then work on smaller sets.
        let (strong, weak): (Vec<_>, Vec<_>) = (0..self.fairness.len()).partition(|&index| self.fairness[index].strong);
        own.chain(strong.into_iter().chain(weak).map(Condition::Fair)).collect()
    }

    /// The states of `node` that request `condition`.
    pub fn requests(&self, condition: Condition, node: NodeId) -> Bdd {
        match condition {
            Condition::Fair(index) if self.fairness[index].strong => self.possible[&node][index].clone(),
            _ => Bdd::True,
        }
    }

    /// The states of `node` that grant `condition` whatever step they take: weak fairness asks nothing of a step
    /// that is not possible.
    pub fn grants_at(&self, manager: &Manager, condition: Condition, node: NodeId) -> Bdd {
        match condition {
            Condition::Fair(index) if !self.fairness[index].strong => manager.not(&self.possible[&node][index]),
            _ => Bdd::False,
        }
    }

    /// The states from which a step by `edge` grants `condition`.
    pub fn grants_by(&self, condition: Condition, edge: &ProductEdge) -> Bdd {
        match condition {
            Condition::Fulfil(until) => Bdd::constant(!edge.postponed.contains(&until)),
            Condition::Recur(index) => edge.recurring[index].clone(),
            Condition::Fair(index) => Bdd::constant(edge.does(self.fairness[index].pattern)),
        }
    }

    /// The states of `component` that grant `condition`, or can by a step that stays in it. `graph` lends its preimage.
    pub fn granting(&self, graph: &Graph, component: &Component, condition: Condition) -> Outcome<Vec<Bdd>> {
        let (manager, sets) = (&graph.manager, &component.sets);
        let at_once = component.pairs.iter().zip(sets);
        let at_once = at_once.map(|(&(node, _), set)| manager.and(set, &self.grants_at(manager, condition, node)));
        let mut granting = at_once.collect::<Outcome<Vec<_>>>()?;
        for edge in &component.edges {
            let within = manager.and(&self.grants_by(condition, edge), &sets[edge.source])?;
            if !within.is_empty() && granting[edge.source] != sets[edge.source] {
                let stepping = graph.pre(&edge.edge, &within, &sets[edge.target()])?;
                granting[edge.source] = manager.or(&granting[edge.source], &stepping)?;
            }
        }
        Ok(granting)
    }
}

/// A search for the fair hull. It can be stopped, and goes on from there.
#[derive(Default)]
pub struct FairHull {
    /// Components that may still lose states.
    pub pending: Vec<Component>,
    /// Components that are their own fair hull.
    pub fair: Vec<Component>,
    /// The pass that is under way on the last pending component.
    pass: Option<Pass>,
}

/// One pass over the conditions of a component.
struct Pass {
    graph: Graph,
    backward: BackwardReachability,
    /// The steps of trimming that are still to come first. A step into a dead end would count as a grant.
    trims: usize,
    /// The conditions that are left, the next one last.
    conditions: Vec<Condition>,
    has_lost_states: bool,
}

impl FairHull {
    pub fn complete(
        &mut self,
        manager: &Rc<Manager>,
        constraints: &Constraints,
        interleaving: Option<&dyn Interleaving>,
    ) -> Outcome<()> {
        while let Some(component) = self.pending.last_mut() {
            if let Some(pass) = &mut self.pass {
                // In a case, the first loss of states often leaves edges that no cycle takes. The other conditions
                // are cheaper without them.
                if component.is_case
                    && component.passes == 0
                    && pass.run_to_first_loss(component, constraints)?
                    && let Some(pieces) = decomposed(&pass.graph, component, interleaving)?
                {
                    tracing::trace!(shortcut = "early-decomposition");
                    self.pending.pop();
                    self.pending
                        .extend(pieces.into_iter().map(|piece| Component { passes: piece.passes + 1, ..piece }));
                } else if pass.finish(component, constraints)? {
                    self.fair.extend(self.pending.pop());
                }
                self.pass = None;
            } else if let Some(pieces) = decomposed(&Graph::new(manager.clone(), 0), component, interleaving)? {
                self.pending.pop();
                self.pending.extend(pieces);
            } else if interleaving.is_some()
                && let Some(cases) = worthwhile_cases(manager, component)?
            {
                tracing::trace!(shortcut = "fair-cases");
                self.pending.pop();
                self.pending.extend(cases);
            } else {
                let graph = component.graph(manager, interleaving)?;
                self.pass = Some(Pass {
                    backward: BackwardReachability::new(&graph, interleaving.is_some())?,
                    graph,
                    trims: FIRST_TRIMS * component.pairs.len(),
                    conditions: constraints.conditions(component).into_iter().rev().collect(),
                    has_lost_states: false,
                });
            }
        }
        Ok(())
    }
}

impl Pass {
    /// Enforces conditions until one has lost states, and returns whether one has.
    fn run_to_first_loss(&mut self, component: &mut Component, constraints: &Constraints) -> Outcome<bool> {
        if self.trims > 0 {
            trim(&self.graph, &mut component.sets, &mut |_, _| {
                self.trims -= 1;
                Ok(self.trims > 0)
            })?;
            self.trims = 0;
        }
        while let Some(&condition) = self.conditions.last().filter(|_| !self.has_lost_states) {
            self.has_lost_states = enforce(&self.graph, &mut self.backward, component, constraints, condition)?;
            self.conditions.pop();
        }
        Ok(self.has_lost_states)
    }

    /// Returns whether `component` is its own fair hull.
    fn finish(&mut self, component: &mut Component, constraints: &Constraints) -> Outcome<bool> {
        self.run_to_first_loss(component, constraints)?;
        while let Some(&condition) = self.conditions.last() {
            enforce(&self.graph, &mut self.backward, component, constraints, condition)?;
            self.conditions.pop();
        }
        // Trimming takes a step at a time, so the rest of it waits until the conditions have done what they can.
        let mut is_hull = false;
        if !self.has_lost_states {
            let mut trimmed = component.sets.clone();
            trim(&self.graph, &mut trimmed, &mut |_, _| Ok(true))?;
            is_hull = trimmed == component.sets;
            component.sets = trimmed;
        }
        component.passes += 1;
        Ok(is_hull)
    }
}

/// Drops the states of `sets` that have no successor there, for as long as `listener` says.
fn trim(graph: &Graph, sets: &mut [Bdd], listener: Listener<'_>) -> Outcome<()> {
    let nodes: OrderedSet<NodeId> = ids(sets.len()).collect();
    Subgraph { graph, nodes: &nodes }.greatest_fixpoint(sets, &vec![Bdd::False; nodes.len()], listener).map(drop)
}

/// The [cases](Component::cases) of `component`, if it is time to split it into them.
fn worthwhile_cases(manager: &Manager, component: &Component) -> Outcome<Option<Vec<Component>>> {
    if component.is_case || (1..PASSES_BEFORE_CASES).contains(&component.passes) {
        return Ok(None);
    }
    let size = |component: &Component| component.sets.iter().map(|set| manager.size(set)).sum::<usize>();
    let cases = component.cases(manager)?;
    let is_cheap = || cases.len() > 1 && cases.iter().map(size).sum::<usize>() <= CHEAP_CASES * size(component);
    Ok((component.passes > 0 || is_cheap()).then_some(cases))
}

/// The pieces that `component` falls into without the edges that no cycle takes, unless it has no such edge.
fn decomposed(
    graph: &Graph,
    component: &mut Component,
    interleaving: Option<&dyn Interleaving>,
) -> Outcome<Option<Vec<Component>>> {
    if let Some(interleaving) = interleaving {
        let guards = component.edges.iter().filter_map(|edge| Some((edge.origin?, edge.edge.guard.clone())));
        let tighter = interleaving.recurrent(guards.collect(), &graph.manager.any(component.sets.clone())?)?;
        for (edge, guard) in component.edges.iter_mut().filter(|edge| edge.origin.is_some()).zip(tighter) {
            edge.edge.guard = guard;
        }
    }
    let mut live = Vec::new();
    for edge in &component.edges {
        graph.manager.budget.check()?;
        if graph.links(&edge.edge, &component.sets[edge.source], &component.sets[edge.target()])? {
            live.push(edge);
        }
    }
    Ok((live.len() < component.edges.len()).then(|| component.split(&live)))
}

/// Drops the states that request `condition` but cannot reach a grant. Returns whether there were any.
fn enforce(
    graph: &Graph,
    backward: &mut BackwardReachability,
    component: &mut Component,
    constraints: &Constraints,
    condition: Condition,
) -> Outcome<bool> {
    let manager = &graph.manager;
    let granting = constraints.granting(graph, component, condition)?;
    let unserved = |position: usize, served: &Bdd| {
        let requests = constraints.requests(condition, component.pairs[position].0);
        manager.and(&manager.minus(&component.sets[position], served)?, &requests)
    };
    let all_unserved = |served: &[Bdd]| {
        served.iter().enumerate().map(|(position, set)| unserved(position, set)).collect::<Outcome<Vec<_>>>()
    };
    if all_unserved(&granting)?.iter().all(Bdd::is_empty) {
        return Ok(false);
    }
    let dropped = all_unserved(&backward.reaching(graph, granting, &component.sets)?)?;
    component.sets = component
        .sets
        .iter()
        .zip(&dropped)
        .map(|(set, dropped)| manager.minus(set, dropped))
        .collect::<Outcome<_>>()?;
    Ok(!dropped.iter().all(Bdd::is_empty))
}
