//! The graph that both engines solve: each node stands for a BDD of states, and each edge for the
//! steps that some of them can take.

use std::ops::Index;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use crate::bdd::{Bdd, Manager, Var};
use crate::language::model::pattern::{Pattern, StepLabel};
use crate::language::model::process::OfferId;
use crate::resources::budget::Outcome;
use crate::support::intern::{Id, id};

id!(/// A node of a [`Graph`].
    NodeId);

impl NodeId {
    /// The node of the initial states.
    pub const START: Self = Self(0);
}

/// What a step does to the BDD variables.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Update {
    Keep,
    /// The variables of the cube take their values there.
    Assign(Bdd),
    Relate(Rc<Change>),
}

impl Update {
    /// The update of a step from `guard` that makes each of some variables true on a part of it.
    pub fn writing(manager: &Manager, guard: &Bdd, writes: &[(Var, Bdd)]) -> Outcome<Self> {
        if writes.is_empty() {
            return Ok(Self::Keep);
        }
        if writes.iter().all(|(_, truth)| truth.is_empty() || truth == guard) {
            return Ok(Self::Assign(manager.cube(writes.iter().map(|(var, truth)| (*var, !truth.is_empty())))?));
        }
        let mut changed: Vec<Var> = writes.iter().map(|&(var, _)| var).collect();
        changed.sort_unstable();
        let mut relation = guard.clone();
        for (var, truth) in writes {
            relation = manager.and(&relation, &manager.iff(&manager.literal(var + 1, true)?, truth)?)?;
        }
        let variables = manager.variables(changed.iter().copied())?;
        let twins = manager.variables(changed.iter().map(|var| var + 1))?;
        Ok(Self::Relate(Rc::new(Change { relation, changed, variables, twins })))
    }
}

/// New values for some variables, written in their twins.
#[derive(PartialEq, Eq, Hash)]
pub struct Change {
    pub relation: Bdd,
    /// In ascending order.
    pub changed: Vec<Var>,
    pub variables: Bdd,
    pub twins: Bdd,
}

#[derive(Clone)]
pub struct Edge {
    pub target: NodeId,
    pub label: StepLabel,
    pub update: Update,
    /// The states that can take the edge.
    pub guard: Bdd,
    /// The offers that make the edge, each with its part of the guard.
    pub offers: SmallVec<[(OfferId, Bdd); 1]>,
}

impl Edge {
    pub fn new(offer: OfferId, label: StepLabel, guard: Bdd, update: Update, target: NodeId) -> Self {
        Self { target, label, update, offers: smallvec![(offer, guard.clone())], guard }
    }
}

#[derive(Default)]
pub struct Node {
    pub edges: Vec<Edge>,
    /// The nodes that have an edge to this one.
    pub sources: SmallVec<[NodeId; 4]>,
}

pub struct Graph {
    pub manager: Rc<Manager>,
    nodes: Vec<Node>,
    edges: usize,
}

impl Index<NodeId> for Graph {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id.index()]
    }
}

impl Graph {
    pub fn new(manager: Rc<Manager>, nodes: usize) -> Self {
        let mut graph = Self { manager, nodes: Vec::new(), edges: 0 };
        graph.grow_to(nodes);
        graph
    }

    pub fn grow_to(&mut self, nodes: usize) {
        self.nodes.resize_with(nodes, Node::default);
    }

    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    pub fn edge_count(&self) -> usize {
        self.edges
    }

    /// Adds edges from `source`. Those that differ only in their guards become one.
    pub fn connect(&mut self, source: NodeId, edges: Vec<Edge>) -> Outcome<()> {
        let key = |edge: &Edge| (edge.target, edge.label.clone(), edge.update.clone());
        let mut positions: FxHashMap<_, usize> = self[source].edges.iter().map(key).zip(0..).collect();
        for edge in edges.into_iter().filter(|edge| !edge.guard.is_empty()) {
            let known = &mut self.nodes[source.index()].edges;
            let position = *positions.entry(key(&edge)).or_insert(known.len());
            if let Some(same) = known.get_mut(position) {
                let guard = self.manager.or(&same.guard, &edge.guard)?;
                if guard != same.guard {
                    same.guard = guard;
                    same.offers.extend(edge.offers);
                }
                continue;
            }
            let sources = &mut self.nodes[edge.target.index()].sources;
            if sources.last() != Some(&source) {
                sources.push(source);
            }
            self.nodes[source.index()].edges.push(edge);
            self.edges += 1;
        }
        self.nodes[source.index()].edges.shrink_to_fit();
        Ok(())
    }

    /// The states of `within` from which `edge` leads into `set`.
    pub fn pre(&self, edge: &Edge, within: &Bdd, set: &Bdd) -> Outcome<Bdd> {
        let manager = &self.manager;
        let able = if set.is_empty() { Bdd::False } else { manager.and(&edge.guard, within)? };
        if able.is_empty() {
            return Ok(able);
        }
        let before = match &edge.update {
            Update::Keep => set.clone(),
            Update::Assign(cube) => manager.restrict(set, cube)?,
            Update::Relate(change) => {
                let primed = manager.rename(set, |var| var + Var::from(change.changed.binary_search(&var).is_ok()))?;
                manager.and_exists(&change.relation, &primed, &change.twins)?
            }
        };
        manager.and(&able, &before)
    }

    /// The states of `within` from which a step that matches `pattern` leads into `set` at its target.
    pub fn pre_any(
        &self,
        node: NodeId,
        pattern: Pattern,
        within: &Bdd,
        mut set: impl FnMut(NodeId) -> Outcome<Bdd>,
    ) -> Outcome<Bdd> {
        // What is left soon gets small, and then most edges do not apply to it.
        let mut rest = within.clone();
        for edge in self[node].edges.iter().filter(|edge| pattern.matches(&edge.label)) {
            if rest.is_empty() {
                break;
            }
            rest = self.manager.minus(&rest, &self.pre(edge, &rest, &set(edge.target)?)?)?;
        }
        self.manager.minus(within, &rest)
    }

    /// The states of `within` that no edge of `node` leads out of.
    pub fn stuck(&self, node: NodeId, within: &Bdd) -> Outcome<Bdd> {
        self[node].edges.iter().try_fold(within.clone(), |stuck, edge| self.manager.minus(&stuck, &edge.guard))
    }

    /// The states that `edge` leads to from `set`.
    pub fn post(&self, edge: &Edge, set: &Bdd) -> Outcome<Bdd> {
        self.updated(&edge.update, &self.manager.and(set, &edge.guard)?)
    }

    /// `set` after `update`.
    pub fn updated(&self, update: &Update, set: &Bdd) -> Outcome<Bdd> {
        let manager = &self.manager;
        match update {
            _ if set.is_empty() => Ok(Bdd::False),
            Update::Keep => Ok(set.clone()),
            Update::Assign(cube) => {
                manager.and(&manager.exists(set, &manager.variables(manager.support(cube))?)?, cube)
            }
            Update::Relate(change) => {
                let is_twin = |var: Var| var > 0 && change.changed.binary_search(&(var - 1)).is_ok();
                let after = manager.and_exists(set, &change.relation, &change.variables)?;
                manager.rename(&after, |var| var - Var::from(is_twin(var)))
            }
        }
    }
}
