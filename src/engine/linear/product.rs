//! The product of a graph and a Büchi automaton, and its states from which an accepted fair run starts.
//!
//! The automaton is explicit, so the product needs no more BDD variables than the graph. An engine that knows only
//! bounds on its model builds two products: what it is sure of gives a lower bound, and what it holds possible an
//! upper one.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::automaton::{Automaton, StateId};
use super::component::{Component, ProductEdge};
pub use super::component::{Interleaving, Pair};
use super::cycles::{Constraints, FairHull};
use super::normal_form::{Literal, LtlId};
use crate::bdd::Bdd;
use crate::engine::fixpoint::Subgraph;
use crate::engine::graph::{Edge, Graph, NodeId, Update};
use crate::language::model::check::Fairness;
use crate::language::model::formula::FormulaId;
use crate::language::model::pattern::StepLabel;
use crate::resources::budget::Outcome;
use crate::support::intern::{Id, OrderedMap, OrderedSet, ids};

/// States of the product, by its nodes.
pub type Region = OrderedMap<Pair, Bdd>;

/// A model as one bound sees it.
pub struct Structure<'a> {
    /// The steps that a run may take.
    pub graph: &'a Graph,
    /// The steps that count as possible, for deadlock and fairness. If `graph` has too few steps this must have too
    /// many, and the other way round.
    pub possible: &'a Graph,
    /// The edges of `graph` once more, if it has program counters.
    pub interleaving: Option<Rc<dyn Interleaving>>,
    pub fairness: &'a [Fairness],
    /// The states of a node where a state formula may be taken to have a truth value.
    pub truth: &'a dyn Fn(FormulaId, bool, NodeId) -> Bdd,
}

/// A product, and what is known so far of its accepted fair runs.
pub struct Product {
    pub(super) whole: Component,
    /// The edges of `whole`, for fixpoints.
    pub(super) graph: Graph,
    positions: OrderedSet<Pair>,
    pub(super) constraints: Constraints,
    interleaving: Option<Rc<dyn Interleaving>>,
    pub(super) hull: FairHull,
    /// By position, states from which an accepted fair run starts. Once it is solved, all of them.
    pub(super) accepted: Vec<Bdd>,
    is_solved: bool,
}

impl Structure<'_> {
    /// Where `condition` holds at `node`, for a step with `label` or, with none, for the repetition of a deadlock.
    fn holds(&self, automaton: &Automaton, condition: LtlId, node: NodeId, label: Option<&StepLabel>) -> Outcome<Bdd> {
        let literal = |literal| match literal {
            Literal::State(formula, truth) => (self.truth)(formula, truth, node),
            Literal::Does(pattern, truth) => Bdd::constant(label.is_some_and(|label| pattern.matches(label)) == truth),
        };
        automaton.forms.evaluate(&self.graph.manager, condition, &literal, &mut FxHashMap::default())
    }

    /// Where some transition of `pair` may apply, whatever the step.
    pub fn readable(&self, automaton: &Automaton, (node, state): Pair) -> Outcome<Bdd> {
        let (manager, mut done) = (&self.graph.manager, FxHashMap::default());
        let literal = |literal| match literal {
            Literal::State(formula, truth) => (self.truth)(formula, truth, node),
            Literal::Does(..) => Bdd::True,
        };
        let conditions = automaton[state].transitions.iter().map(|transition| transition.condition);
        let sets = conditions.map(|condition| automaton.forms.evaluate(manager, condition, &literal, &mut done));
        manager.any(sets.collect::<Outcome<_>>()?)
    }

    /// The edges that leave the states `set` of `pair`, each with the pair that it leads to. `set` must be
    /// [readable](Self::readable). Their sources and targets are not yet positions.
    pub(crate) fn edges(
        &self,
        automaton: &Automaton,
        pair @ (node, state): Pair,
        set: &Bdd,
    ) -> Outcome<Vec<(ProductEdge, Pair)>> {
        let (manager, readable) = (&self.graph.manager, self.readable(automaton, pair)?);
        let stuck = self.possible.stuck(node, set)?;
        let repetition = (!stuck.is_empty()).then(|| Edge {
            target: node,
            label: StepLabel::Anonymous,
            update: Update::Keep,
            guard: stuck,
            offers: SmallVec::new(),
        });
        let own = self.interleaving.as_ref().map_or_else(|| self.graph[node].edges.iter().collect(), |own| own.edges());
        let mut edges = Vec::new();
        for transition in &automaton[state].transitions {
            manager.budget.check()?;
            for (index, edge) in own.iter().copied().chain(&repetition).enumerate() {
                let (origin, label) = (index < own.len()).then_some((index, &edge.label)).unzip();
                let condition = self.holds(automaton, transition.condition, node, label)?;
                // A guard that stays as it is stays local, which saturation needs.
                let guard =
                    if condition == readable { edge.guard.clone() } else { manager.and(&edge.guard, &condition)? };
                if manager.intersects(&guard, set)? {
                    let recurrences = automaton[state].recurrences.iter();
                    let recurring =
                        recurrences.map(|&goal| self.holds(automaton, goal, node, label)).collect::<Outcome<_>>()?;
                    let (target, edge) = ((edge.target, transition.target), Edge { guard, ..edge.clone() });
                    edges.push((
                        ProductEdge { source: 0, origin, edge, postponed: transition.postponed.clone(), recurring },
                        target,
                    ));
                }
            }
        }
        Ok(edges)
    }

    fn constraints(&self, components: &[Component]) -> Outcome<Constraints> {
        let mut constraints = Constraints { fairness: self.fairness.to_vec(), ..Constraints::default() };
        for &(node, _) in components.iter().flat_map(|component| &component.pairs) {
            if constraints.possible.contains_key(&node) {
                continue;
            }
            let possible = self.fairness.iter().map(|constraint| {
                let matching = self.possible[node].edges.iter().filter(|edge| constraint.pattern.matches(&edge.label));
                self.graph.manager.any(matching.map(|edge| edge.guard.clone()).collect())
            });
            constraints.possible.insert(node, possible.collect::<Outcome<_>>()?);
        }
        Ok(constraints)
    }
}

/// Each of `states`, which are given by node, with each state of `automaton`.
pub fn everywhere(automaton: &Automaton, states: &[Bdd]) -> Region {
    let nodes = || ids(states.len()).zip(states).filter(|(_, set)| !set.is_empty());
    let unsatisfied = ids(automaton.state_count()).filter(|&state| state != StateId::SATISFIED);
    unsatisfied.flat_map(|state| nodes().map(move |(node, set)| ((node, state), set.clone()))).collect()
}

impl Product {
    /// The product on `region`, all of whose steps must be in the graph. A run that leaves the region counts as
    /// accepted if `may_leave`, and otherwise as rejected.
    pub fn new(structure: &Structure<'_>, automaton: &Automaton, region: &Region, may_leave: bool) -> Outcome<Self> {
        let manager = &structure.graph.manager;
        let (mut positions, mut whole): (OrderedSet<Pair>, _) =
            (region.keys().copied().collect(), Component::default());
        let mut accepted = vec![Bdd::False; region.len()];
        for (source, (&pair, set)) in region.iter().enumerate() {
            let set = manager.and(set, &structure.readable(automaton, pair)?)?;
            for (mut edge, target) in structure.edges(automaton, pair, &set)? {
                let inside = region.get(&target);
                if may_leave {
                    let outside = inside.map_or(Bdd::True, |inside| manager.not(inside));
                    accepted[source] =
                        manager.or(&accepted[source], &structure.graph.pre(&edge.edge, &set, &outside)?)?;
                }
                if inside.is_some() || target.1 == StateId::SATISFIED {
                    (edge.source, edge.edge.target) = (source, NodeId::new(positions.insert_full(target).0));
                    whole.edges.push(edge);
                }
            }
            whole.sets.push(set);
        }
        // The pairs that were added have nothing left to satisfy.
        whole.sets.resize(positions.len(), Bdd::True);
        accepted.resize(positions.len(), Bdd::True);
        whole.pairs = positions.iter().copied().collect();
        let mut hull = FairHull::default();
        hull.pending = whole.split(&whole.edges.iter().collect::<Vec<_>>());
        let interleaving = structure.interleaving.clone();
        let (graph, constraints) =
            (whole.graph(manager, interleaving.as_deref())?, structure.constraints(&hull.pending)?);
        Ok(Self { whole, graph, positions, constraints, interleaving, hull, accepted, is_solved: false })
    }

    /// Finds all states from which an accepted fair run starts. It can be stopped, and goes on from there.
    pub fn solve(&mut self) -> Outcome<()> {
        if self.is_solved {
            return Ok(());
        }
        let manager = Rc::clone(&self.graph.manager);
        self.hull.complete(&manager, &self.constraints, self.interleaving.as_deref())?;
        for component in &self.hull.fair {
            for (pair, set) in component.pairs.iter().zip(&component.sets) {
                let accepted = &mut self.accepted[self.positions.get_index_of(pair).unwrap_or_default()];
                *accepted = manager.or(accepted, set)?;
            }
        }
        let nodes = ids(self.positions.len()).collect();
        let subgraph = Subgraph { graph: &self.graph, nodes: &nodes };
        subgraph.least_fixpoint(&mut self.accepted, &self.whole.sets, &mut |_, _| Ok(true))?;
        self.is_solved = true;
        Ok(())
    }

    pub(super) fn position(&self, pair: Pair) -> Option<usize> {
        self.positions.get_index_of(&pair)
    }

    /// The states of `node`, within the region, from which a fair run satisfies the path formula.
    pub fn satisfying(&self, node: NodeId) -> Bdd {
        self.position((node, StateId::INITIAL)).map_or(Bdd::False, |position| self.accepted[position].clone())
    }
}
