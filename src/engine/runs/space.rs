//! A transition system that keeps each step apart, and the search for its reachable states.
//!
//! A [`Graph`] merges the steps that formulas cannot tell apart. Agents can, by their parts in them.

use std::collections::BTreeMap;
use std::hash::Hash;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::bdd::{Bdd, Manager};
use crate::engine::fixpoint::Subgraph;
use crate::engine::graph::{Edge, Graph, NodeId, States};
use crate::language::model::AgentId;
use crate::language::model::process::OfferId;
use crate::resources::budget::Outcome;
use crate::support::intern::{Id, Interner, OrderedSet, ids};

/// A set of states that lies at few nodes. No entry is empty.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Region(BTreeMap<NodeId, Bdd>);

impl Region {
    pub fn at(node: NodeId, set: Bdd) -> Self {
        Self::from_iter([(node, set)])
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn get(&self, node: NodeId) -> &Bdd {
        self.0.get(&node).unwrap_or(&Bdd::False)
    }

    pub fn iter(&self) -> impl Iterator<Item = (NodeId, &Bdd)> {
        self.0.iter().map(|(&node, set)| (node, set))
    }

    pub fn pop(&mut self) -> Option<(NodeId, Bdd)> {
        self.0.pop_first()
    }

    pub fn add(&mut self, manager: &Manager, node: NodeId, set: &Bdd) -> Outcome<()> {
        if !set.is_empty() {
            self.0.insert(node, manager.or(self.get(node), set)?);
        }
        Ok(())
    }

    /// Applies `change` to the set at each node.
    pub fn map(&self, mut change: impl FnMut(NodeId, &Bdd) -> Outcome<Bdd>) -> Outcome<Self> {
        self.iter().map(|(node, set)| Ok((node, change(node, set)?))).collect()
    }

    pub fn minus(&self, manager: &Manager, other: &Self) -> Outcome<Self> {
        self.map(|node, set| manager.minus(set, other.get(node)))
    }

    /// The least set that holds this one and the `successors` of its states.
    pub fn closure(
        mut self,
        manager: &Manager,
        mut successors: impl FnMut(NodeId, &Bdd) -> Outcome<Self>,
    ) -> Outcome<Self> {
        let mut waiting = self.clone();
        while let Some((node, set)) = waiting.pop() {
            manager.check()?;
            for (target, fresh) in successors(node, &set)?.minus(manager, &self)?.iter() {
                self.add(manager, target, fresh)?;
                waiting.add(manager, target, fresh)?;
            }
        }
        Ok(self)
    }
}

impl FromIterator<(NodeId, Bdd)> for Region {
    /// The nodes must be distinct.
    fn from_iter<I: IntoIterator<Item = (NodeId, Bdd)>>(sets: I) -> Self {
        Self(sets.into_iter().filter(|(_, set)| !set.is_empty()).collect())
    }
}

/// What one offer does from some states.
#[derive(Clone)]
pub struct Step {
    pub offer: OfferId,
    /// The agents that may take its message, in ascending order, each with the states where it does.
    pub takers: SmallVec<[(AgentId, Bdd); 1]>,
    pub edge: Edge,
}

impl Step {
    /// The same step from the states `guard` only.
    pub fn restricted(&self, guard: Bdd) -> Self {
        let edge = Edge::new(self.offer, self.edge.label.clone(), guard, self.edge.update.clone(), self.edge.target);
        Self { offer: self.offer, takers: self.takers.clone(), edge }
    }
}

/// A transition system, as far as it is known.
pub struct Space {
    pub graph: Graph,
    /// The same relation in fewer edges, if there is one.
    pub clustered: Option<Rc<Graph>>,
    /// The initial states, which are at the start node.
    pub initial: Bdd,
    /// The states that [`explore`](Self::explore) has found.
    pub reached: States,
    steps: Vec<Rc<[Step]>>,
    /// The states whose steps are all known.
    expanded: States,
    /// The reached states that have not taken their steps.
    waiting: Region,
}

impl Space {
    /// A space of one node, with no step.
    pub fn new(manager: Rc<Manager>, initial: Bdd) -> Self {
        Self {
            graph: Graph::new(manager, 1),
            clustered: None,
            reached: vec![initial.clone()],
            steps: vec![Rc::default()],
            expanded: vec![Bdd::False],
            waiting: Region::at(NodeId::START, initial.clone()),
            initial,
        }
    }

    /// Adds nodes until there are so many.
    pub fn grow_to(&mut self, nodes: usize) {
        self.graph.grow_to(nodes);
        self.reached.resize(nodes, Bdd::False);
        self.steps.resize(nodes, Rc::default());
        self.expanded.resize(nodes, Bdd::False);
    }

    pub fn steps(&self, node: NodeId) -> &Rc<[Step]> {
        &self.steps[node.index()]
    }

    pub fn expanded(&self, node: NodeId) -> &Bdd {
        &self.expanded[node.index()]
    }

    /// Adds all steps of the states `covered` of `node`.
    pub fn add_steps(&mut self, node: NodeId, mut more: Vec<Step>, covered: &Bdd) -> Outcome<()> {
        let manager = self.graph.manager.clone();
        self.graph.connect(node, more.iter().map(|step| step.edge.clone()).collect())?;
        if !self.steps(node).is_empty() {
            // The steps of one broadcast can differ in their label alone, which says who takes it.
            let key = |Step { offer, takers, edge }: &Step| {
                (*offer, takers.clone(), edge.target, edge.label.clone(), edge.update.clone())
            };
            let mut merged = self.steps(node).to_vec();
            let positions: FxHashMap<_, usize> = merged.iter().map(key).zip(0..).collect();
            for step in more {
                match positions.get(&key(&step)) {
                    Some(&same) => {
                        merged[same] = step.restricted(manager.or(&merged[same].edge.guard, &step.edge.guard)?)
                    }
                    None => merged.push(step),
                }
            }
            more = merged;
        }
        self.expanded[node.index()] = manager.or(self.expanded(node), covered)?;
        self.steps[node.index()] = more.into();
        Ok(())
    }

    /// Whether `reached` holds all reachable states.
    pub fn is_explored(&self) -> bool {
        self.waiting.is_empty()
    }

    /// Takes the reachable states from a search of another kind.
    pub fn set_reachable(&mut self, reachable: States) {
        (self.reached, self.waiting) = (reachable, Region::default());
    }

    /// Finds the reachable states. `expand` adds the steps of states that have none yet. It can be stopped, and goes
    /// on from there.
    pub fn explore(&mut self, mut expand: impl FnMut(&mut Self, NodeId, &Bdd) -> Outcome<()>) -> Outcome<()> {
        let (manager, mut node) = (self.graph.manager.clone(), NodeId::START);
        while let Some((&next, set)) = self.waiting.0.range(node..).next().or(self.waiting.0.first_key_value()) {
            manager.check()?;
            let set = set.clone();
            node = next;
            let unexpanded = manager.minus(&set, self.expanded(node))?;
            if !unexpanded.is_empty() {
                expand(self, node, &unexpanded)?;
            }
            for edge in &self.graph[node].edges {
                let reached = &mut self.reached[edge.target.index()];
                let fresh = manager.minus(&self.graph.post(edge, &set)?, reached)?;
                self.waiting.add(&manager, edge.target, &fresh)?;
                *reached = manager.or(reached, &fresh)?;
            }
            match manager.minus(self.waiting.get(node), &set)? {
                Bdd::False => self.waiting.0.remove(&node),
                rest => self.waiting.0.insert(node, rest),
            };
            node = NodeId::new(node.index() + 1);
        }
        Ok(())
    }

    /// The nodes that have a reached state, each with those states.
    pub fn reached(&self) -> impl Iterator<Item = (NodeId, &Bdd)> {
        ids(self.reached.len()).zip(&self.reached).filter(|(_, set)| !set.is_empty())
    }

    /// What `job` makes of the reached states at each node that has some.
    pub fn map(&self, mut job: impl FnMut(NodeId, &Bdd) -> Outcome<Bdd>) -> Outcome<States> {
        let at = |(node, set): (NodeId, &Bdd)| if set.is_empty() { Ok(Bdd::False) } else { job(node, set) };
        ids(self.reached.len()).zip(&self.reached).map(at).collect()
    }

    /// The reached states that are in `sets` if `truth`, and else those that are not.
    pub fn among(&self, sets: &[Bdd], truth: bool) -> Outcome<States> {
        let manager = &self.graph.manager;
        self.map(|node, set| manager.and(set, &manager.signed(&sets[node.index()], truth)))
    }

    fn with_subgraph<T>(&self, job: impl FnOnce(Subgraph<'_>) -> T) -> T {
        let nodes: OrderedSet<NodeId> = ids(self.reached.len()).collect();
        job(Subgraph { graph: self.clustered.as_deref().unwrap_or(&self.graph), nodes: &nodes })
    }

    /// μZ. `goal` ∨ (`hold` ∧ EX Z)
    pub fn until(&self, hold: &[Bdd], mut goal: States) -> Outcome<States> {
        self.with_subgraph(|subgraph| subgraph.least_fixpoint(&mut goal, hold, &mut |_, _| Ok(true)))?;
        Ok(goal)
    }

    /// νZ. `hold` ∧ (`safe` ∨ EX Z)
    pub fn always(&self, mut hold: States, safe: &[Bdd]) -> Outcome<States> {
        self.with_subgraph(|subgraph| subgraph.greatest_fixpoint(&mut hold, safe, &mut |_, _| Ok(true)))?;
        Ok(hold)
    }
}

/// The reachable part of a product of a space with some memory. A key says what each node stands for.
pub struct Unfolding<K> {
    pub space: Space,
    pub keys: Interner<NodeId, K>,
}

impl<K: Hash + Eq + Clone> Unfolding<K> {
    /// `expand` gives the steps of some states, each with the key of its target, and says which states they cover.
    pub fn new(
        manager: &Rc<Manager>,
        (start, initial): (K, Bdd),
        mut expand: impl FnMut(&K, &Bdd) -> Outcome<(Vec<(Step, K)>, Bdd)>,
    ) -> Outcome<Self> {
        let (mut space, mut keys) = (Space::new(manager.clone(), initial), Interner::default());
        keys.intern(start);
        space.explore(|space, node, set| {
            let (steps, covered) = expand(&keys[node], set)?;
            let renumbered = |(mut step, key): (Step, K)| {
                step.edge.target = keys.intern(key);
                step
            };
            let steps = steps.into_iter().map(renumbered).collect();
            space.grow_to(keys.len());
            space.add_steps(node, steps, &covered)
        })?;
        Ok(Self { space, keys })
    }
}
