//! Pieces of the product of a graph and an automaton, and their decomposition into strongly connected components.
//!
//! A cycle stays in one component, so the edges between components can be left out of the search for fair cycles.
//! That lets one fixpoint treat all the phases of a protocol at once, where it would peel them off one by one.

use std::rc::Rc;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::automaton::StateId;
use super::normal_form::LtlId;
use crate::bdd::{Bdd, Manager, Var};
use crate::engine::graph::{Edge, Graph, NodeId, Update};
use crate::language::model::pattern::{Pattern, StepLabel};
use crate::resources::budget::Outcome;
use crate::support::intern::{Id, OrderedMap, OrderedSet};

/// A component is split on at most so many variables.
const CASE_VARIABLES: usize = 6;

/// A node of the product: a node of the graph, and a state of the automaton.
pub type Pair = (NodeId, StateId);

/// What an engine with program counters knows about the edges of its one node, which are named by their positions.
pub trait Interleaving {
    fn edges(&self) -> Vec<&Edge>;

    /// For each of some edges with its guard, the part of the guard that cycles of them inside `within` can take.
    fn recurrent(&self, guards: Vec<(usize, Bdd)>, within: &Bdd) -> Outcome<Vec<Bdd>>;

    /// The same steps in fewer edges, without labels.
    fn joined(&self, edges: Vec<(usize, Edge)>) -> Outcome<Vec<Edge>>;
}

/// An edge of the graph, or the repetition of a deadlock, together with a transition of the automaton.
#[derive(Clone)]
pub struct ProductEdge {
    /// A position in the [`Component`] that holds the edge, as is the target of `edge`.
    pub source: usize,
    /// The position of the graph's edge among those of its node. The repetition of a deadlock has none.
    pub origin: Option<usize>,
    /// Its guard includes the transition's condition.
    pub edge: Edge,
    pub postponed: Rc<[LtlId]>,
    /// For each recurrence of the automaton's state, where this step satisfies it.
    pub recurring: SmallVec<[Bdd; 1]>,
}

/// Some states of the product, and some edges between them.
#[derive(Clone, Default)]
pub struct Component {
    pub pairs: Vec<Pair>,
    /// The states, by position in `pairs`.
    pub sets: Vec<Bdd>,
    /// In the order of their sources.
    pub edges: Vec<ProductEdge>,
    /// The passes over the conditions that it, and the components that it came from, have had.
    pub passes: usize,
    /// It came from a split into [cases](Self::cases).
    pub is_case: bool,
}

impl ProductEdge {
    pub fn target(&self) -> usize {
        self.edge.target.index()
    }

    /// Whether it is a step that matches `pattern`.
    pub fn does(&self, pattern: Pattern) -> bool {
        self.origin.is_some() && pattern.matches(&self.edge.label)
    }
}

/// The variables that `update` may give a new value in a state of `guard`.
fn changed_variables(manager: &Manager, update: &Update, guard: &Bdd) -> Vec<Var> {
    match update {
        Update::Keep => Vec::new(),
        Update::Assign(cube) => {
            let before: FxHashSet<(Var, bool)> = manager.forced(guard).into_iter().collect();
            manager.forced(cube).into_iter().filter(|literal| !before.contains(literal)).map(|(var, _)| var).collect()
        }
        Update::Relate(change) => change.changed.clone(),
        Update::Uncertain(uncertain) => {
            [changed_variables(manager, &uncertain.update, guard), uncertain.change.changed.clone()].concat()
        }
    }
}

/// For each of `count` nodes, the number of its strongly connected component.
fn component_numbers(count: usize, links: impl Iterator<Item = (usize, usize)>) -> Vec<usize> {
    let mut graph = DiGraph::<(), ()>::with_capacity(count, 0);
    let nodes: Vec<_> = (0..count).map(|_| graph.add_node(())).collect();
    links.for_each(|(from, to)| _ = graph.add_edge(nodes[from], nodes[to], ()));
    let mut numbers = vec![0; count];
    for (number, members) in kosaraju_scc(&graph).into_iter().enumerate() {
        members.into_iter().for_each(|member| numbers[member.index()] = number);
    }
    numbers
}

impl Component {
    /// The edges that leave `position`.
    pub fn leaving(&self, position: usize) -> &[ProductEdge] {
        let [first, end] = [position, position + 1].map(|bound| self.edges.partition_point(|edge| edge.source < bound));
        &self.edges[first..end]
    }

    /// Its edges without their labels, for fixpoints. A node is a position.
    pub fn graph(&self, manager: &Rc<Manager>, interleaving: Option<&dyn Interleaving>) -> Outcome<Graph> {
        let mut graph = Graph::new(manager.clone(), self.pairs.len());
        for edges in self.edges.chunk_by(|first, second| first.source == second.source) {
            manager.budget.check()?;
            let (mut plain, mut joinable) = (Vec::new(), OrderedMap::<_, Vec<_>>::default());
            for own in edges {
                match own.origin.filter(|_| interleaving.is_some()) {
                    Some(origin) => joinable.entry(own.edge.target).or_default().push((origin, own.edge.clone())),
                    None => plain.push(Edge { label: StepLabel::Anonymous, ..own.edge.clone() }),
                }
            }
            for (interleaving, (target, parallel)) in interleaving.into_iter().cycle().zip(joinable) {
                plain.extend(interleaving.joined(parallel)?.into_iter().map(|edge| Edge { target, ..edge }));
            }
            graph.connect(NodeId::new(edges[0].source), plain)?;
        }
        Ok(graph)
    }

    /// One copy for each value of some variables that no edge changes, such as the counter of an agent that waits for
    /// ever. A cycle stays in one case, and each case has fewer edges that cycles can take.
    pub fn cases(&self, manager: &Manager) -> Outcome<Vec<Component>> {
        let all = manager.any(self.sets.clone())?;
        let changed: FxHashSet<Var> =
            self.edges.iter().flat_map(|own| changed_variables(manager, &own.edge.update, &own.edge.guard)).collect();
        let frozen = manager.support(&all).into_iter().filter(|var| !changed.contains(var));
        let mut cases = vec![Bdd::True];
        for var in frozen.take(CASE_VARIABLES) {
            for case in std::mem::take(&mut cases) {
                for truth in [false, true] {
                    let half = manager.and(&case, &manager.literal(var, truth)?)?;
                    cases.extend(manager.intersects(&half, &all)?.then_some(half));
                }
            }
        }
        let restricted = |case: &Bdd| {
            let sets = self.sets.iter().map(|set| manager.and(set, case)).collect::<Outcome<_>>()?;
            Ok(Component { sets, is_case: true, ..self.clone() })
        };
        cases.iter().map(restricted).collect()
    }

    /// The strongly connected components that `edges`, which are some of its own, make of its explicit nodes.
    /// Those without an edge are left out.
    pub fn split(&self, edges: &[&ProductEdge]) -> Vec<Component> {
        let numbers = component_numbers(self.pairs.len(), edges.iter().map(|edge| (edge.source, edge.target())));
        let inner = || edges.iter().filter(|edge| numbers[edge.source] == numbers[edge.target()]);
        let cyclic: OrderedSet<usize> = inner().map(|edge| numbers[edge.source]).collect();
        let (mut components, mut positions) = (
            vec![Component { passes: self.passes, is_case: self.is_case, ..Component::default() }; cyclic.len()],
            vec![0; self.pairs.len()],
        );
        for (old, number) in numbers.iter().enumerate() {
            if let Some(component) = cyclic.get_index_of(number).map(|index| &mut components[index]) {
                positions[old] = component.pairs.len();
                component.pairs.push(self.pairs[old]);
                component.sets.push(self.sets[old].clone());
            }
        }
        for &old in inner() {
            let mut edge = old.clone();
            (edge.source, edge.edge.target) = (positions[old.source], NodeId::new(positions[old.target()]));
            components[cyclic.get_index_of(&numbers[old.source]).unwrap_or_default()].edges.push(edge);
        }
        components
    }
}
