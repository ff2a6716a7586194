//! The symbolic transition system that both engines solve, and its image and preimage.
//!
//! Part of a state is explicit, a *node*, and the rest is an assignment to BDD variables. So a set of
//! states is one BDD for each node, and the edges are a disjunctive partition of the transition relation.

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
    /// `update`, and then a change of other variables that stands for what an abstraction does not know.
    Uncertain(Rc<Uncertain>),
}

/// See [`Update::Uncertain`].
#[derive(PartialEq, Eq, Hash)]
pub struct Uncertain {
    pub update: Update,
    /// It reads nothing that `update` writes, and must leave every state some way to go on.
    pub change: Rc<Change>,
    /// A preimage holds only the states from which *every* outcome of `change` is in the set.
    pub is_adversarial: bool,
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
        let changed = writes.iter().map(|&(var, _)| var).collect();
        let mut relation = guard.clone();
        for (var, truth) in writes {
            relation = manager.and(&relation, &manager.iff(&manager.literal(var + 1, true)?, truth)?)?;
        }
        Ok(Self::Relate(Change::new(manager, relation, changed)?))
    }

    /// The variables that it may change.
    pub fn changed(&self, manager: &Manager) -> Vec<Var> {
        match self {
            Self::Keep => Vec::new(),
            Self::Assign(cube) => manager.support(cube),
            Self::Relate(change) => change.changed.clone(),
            Self::Uncertain(uncertain) => [&uncertain.update.changed(manager)[..], &uncertain.change.changed].concat(),
        }
    }

    /// The update as one relation over the twins of those variables. Every outcome of an uncertain update counts.
    pub fn relation(&self, manager: &Manager) -> Outcome<Bdd> {
        match self {
            Self::Keep => Ok(Bdd::True),
            Self::Assign(cube) => manager.rename(cube, |var| var + 1),
            Self::Relate(change) => Ok(change.relation.clone()),
            Self::Uncertain(uncertain) => manager.and(&uncertain.update.relation(manager)?, &uncertain.change.relation),
        }
    }
}

/// New values for some variables, written in their twins.
#[derive(PartialEq, Eq, Hash)]
pub struct Change {
    pub relation: Bdd,
    /// In ascending order.
    pub changed: Vec<Var>,
    /// `changed`, as a set.
    variables: Bdd,
}

impl Change {
    /// `relation` may mention any variable, but only the twins of the `changed` ones.
    pub fn new(manager: &Manager, relation: Bdd, mut changed: Vec<Var>) -> Outcome<Rc<Self>> {
        changed.sort_unstable();
        changed.dedup();
        Ok(Rc::new(Self { relation, variables: manager.variables(changed.iter().copied())?, changed }))
    }
}

/// One state: a node, and a value for every variable.
pub type GraphState = (NodeId, Bdd);

/// A set of states: one BDD for each node.
pub type States = Vec<Bdd>;

/// The steps from one node to another that have the same label and update.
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
    /// The edge of a single offer.
    pub fn new(offer: OfferId, label: StepLabel, guard: Bdd, update: Update, target: NodeId) -> Self {
        Self { target, label, update, offers: smallvec![(offer, guard.clone())], guard }
    }

    /// The edge with one outcome of an uncertain update enough for its preimage.
    pub fn hopeful(&self) -> Self {
        let Update::Uncertain(uncertain) = &self.update else { return self.clone() };
        let (update, change) = (uncertain.update.clone(), uncertain.change.clone());
        Self { update: Update::Uncertain(Rc::new(Uncertain { update, change, is_adversarial: false })), ..self.clone() }
    }

    /// An offer by which the single state `point` takes it.
    pub fn offer_from(&self, manager: &Manager, point: &Bdd) -> Outcome<Option<OfferId>> {
        for (offer, guard) in &self.offers {
            if manager.intersects(guard, point)? {
                return Ok(Some(*offer));
            }
        }
        Ok(None)
    }
}

/// The edges that leave and enter one node.
#[derive(Default)]
pub struct Node {
    pub edges: Vec<Edge>,
    /// The nodes that have an edge to this one.
    pub sources: SmallVec<[NodeId; 4]>,
}

/// A symbolic transition system.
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
    /// A graph of so many nodes, with no edge.
    pub fn new(manager: Rc<Manager>, nodes: usize) -> Self {
        let mut graph = Self { manager, nodes: Vec::new(), edges: 0 };
        graph.grow_to(nodes);
        graph
    }

    /// Adds nodes until there are so many.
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
        if set.is_empty() || !manager.intersects(&edge.guard, within)? {
            return Ok(Bdd::False);
        }
        manager.and(&manager.and(&edge.guard, &self.before(&edge.update, set)?)?, within)
    }

    /// Whether `edge` leads from some state of `sources` into `targets`.
    pub fn links(&self, edge: &Edge, sources: &Bdd, targets: &Bdd) -> Outcome<bool> {
        // One state mostly shows that it does, which spares the preimage of a large set.
        if let Some(sample) = self.manager.common_cube(sources, &edge.guard)?
            && self.manager.intersects(&self.updated(&edge.update, &sample)?, targets)?
            && !matches!(edge.update, Update::Uncertain(_))
        {
            return Ok(true);
        }
        Ok(!self.pre(edge, sources, targets)?.is_empty())
    }

    /// The states that `update` takes into `set`.
    fn before(&self, update: &Update, set: &Bdd) -> Outcome<Bdd> {
        let manager = &self.manager;
        match update {
            Update::Keep => Ok(set.clone()),
            Update::Assign(cube) => manager.restrict(set, cube),
            Update::Relate(change) => manager.preimage(set, &change.relation, &change.variables),
            Update::Uncertain(uncertain) => {
                // Every outcome is in a set when none is in its complement.
                let (change, is_some) = (&uncertain.change, !uncertain.is_adversarial);
                let some = manager.preimage(&manager.signed(set, is_some), &change.relation, &change.variables)?;
                self.before(&uncertain.update, &manager.signed(&some, is_some))
            }
        }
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

    /// Whether no edge of `node` leads out of the single state `point`.
    pub fn is_stuck(&self, node: NodeId, point: &Bdd) -> Outcome<bool> {
        self[node]
            .edges
            .iter()
            .try_fold(true, |is_stuck, edge| Ok(is_stuck && !self.manager.intersects(&edge.guard, point)?))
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
            Update::Assign(cube) => manager.overwrite(set, cube),
            Update::Relate(change) => manager.image(set, &change.relation, &change.variables),
            Update::Uncertain(uncertain) => {
                let change = &uncertain.change;
                manager.image(&self.updated(&uncertain.update, set)?, &change.relation, &change.variables)
            }
        }
    }

    /// The states that one step leads to from `states`.
    pub fn successors(&self, states: &[Bdd]) -> Outcome<States> {
        let mut successors = vec![Bdd::False; self.node_count()];
        for (node, set) in self.nodes.iter().zip(states).filter(|(_, set)| !set.is_empty()) {
            for edge in &node.edges {
                let there = &mut successors[edge.target.index()];
                *there = self.manager.or(there, &self.post(edge, set)?)?;
            }
        }
        Ok(successors)
    }
}
