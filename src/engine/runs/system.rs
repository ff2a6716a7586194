//! A model, and its products with the automata that knowledge by recall needs.
//!
//! The truth of a formula by recall depends on a state and on one memory for each of its outermost knowledge
//! operators. That operator's automaton runs on the space of its body. A formula is evaluated on its own product,
//! and lifted to the larger ones of the formulas around it.

use std::collections::BTreeSet;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::perception::Perception;
use super::recall::{MemoryId, Recall, Setting};
use super::source::Source;
use super::space::{Space, Step, Unfolding};
use crate::bdd::{Bdd, Manager};
use crate::engine::graph::{NodeId, States};
use crate::engine::linear::product::Product;
use crate::language::model::check::Reading;
use crate::language::model::formula::{Formula, FormulaId, Group, Knowers};
use crate::resources::budget::{Outcome, Stop};
use crate::support::intern::{Id, Interner, OrderedMap, id, ids};

id!(/// The model, or one of its products.
    SpaceId);

impl SpaceId {
    pub const MODEL: Self = Self(0);
}

/// Names one automaton.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Tracker {
    pub group: Group,
    pub over: SpaceId,
    /// It tells all views apart, as common knowledge needs.
    pub keeps_views: bool,
}

impl Tracker {
    /// The automaton whose memories are the views of `group`.
    pub fn of_views(group: Group) -> Self {
        Self { group, over: SpaceId::MODEL, keeps_views: true }
    }
}

/// A node of the model, with a memory for each tracker of a product.
type Key = (NodeId, SmallVec<[MemoryId; 2]>);
type Trackers = Rc<BTreeSet<Tracker>>;

/// An interpreted system, with all that has been worked out on it.
pub struct InterpretedSystem {
    pub source: Source,
    pub manager: Rc<Manager>,
    /// By [`SpaceId`]. The model itself has no tracker and no keys. Every product is explored.
    spaces: OrderedMap<Trackers, Unfolding<Key>>,
    origins: FxHashMap<SpaceId, Rc<[NodeId]>>,
    trackers: FxHashMap<FormulaId, Trackers>,
    pub(super) perceptions: FxHashMap<Group, Perception>,
    pub(super) recalls: FxHashMap<Tracker, Recall>,
    /// A truth may be anything on states that are not reachable.
    pub(super) truths: FxHashMap<(FormulaId, Reading, SpaceId), Rc<States>>,
    pub(super) fair_runs: FxHashMap<(FormulaId, Reading), Product>,
}

impl std::ops::Index<SpaceId> for InterpretedSystem {
    type Output = Space;

    fn index(&self, id: SpaceId) -> &Space {
        &self.spaces[id.index()].space
    }
}

impl InterpretedSystem {
    pub fn new((source, space): (Source, Space)) -> Self {
        let spaces = OrderedMap::from_iter([(Trackers::default(), Unfolding { space, keys: Interner::default() })]);
        let (manager, (origins, trackers, perceptions, recalls, truths, fair_runs)) =
            (source.manager.clone(), Default::default());
        Self { source, manager, spaces, origins, trackers, perceptions, recalls, truths, fair_runs }
    }

    /// The node of the model that `node` lies over.
    pub fn origin(&self, space: SpaceId, node: NodeId) -> NodeId {
        if space == SpaceId::MODEL { node } else { self.spaces[space.index()].keys[node].0 }
    }

    /// The memory of one of the trackers of `space` at `node`.
    pub(super) fn memory(&self, space: SpaceId, node: NodeId, tracker: &Tracker) -> MemoryId {
        let position = self.spaces.keys()[space.index()].range(..tracker).count();
        self.spaces[space.index()].keys[node].1[position]
    }

    /// The steps of `node`: at least those of the reachable states `set`.
    pub fn steps(&mut self, space: SpaceId, node: NodeId, set: &Bdd) -> Outcome<Rc<[Step]>> {
        if space == SpaceId::MODEL {
            self.source.expand(&mut self.spaces[0].space, node, set)?;
        }
        Ok(self[space].steps(node).clone())
    }

    /// Finds all reachable states of the model.
    pub fn explore(&mut self) -> Outcome<()> {
        self.source.explore(&mut self.spaces[0].space)
    }

    pub fn perception(&mut self, group: &Group) -> Outcome<&mut Perception> {
        if !self.perceptions.contains_key(group) {
            self.perceptions.insert(group.clone(), Perception::new(&mut self.source, group.clone())?);
        }
        Ok(self.perceptions.get_mut(group).expect("it has just been added"))
    }

    /// The space on which all of `formulas` have a truth value. Unless it is the model itself, it is explored.
    pub fn space_of(&mut self, formulas: &[FormulaId], reading: Reading) -> Outcome<SpaceId> {
        let mut trackers = BTreeSet::new();
        for &formula in formulas.iter().filter(|_| reading == Reading::Recall) {
            trackers.extend(self.trackers_of(formula)?.iter().cloned());
        }
        if let Some(position) = self.spaces.get_index_of(&trackers) {
            return Ok(SpaceId::new(position));
        }
        let product = self.product(&trackers)?;
        Ok(SpaceId::new(self.spaces.insert_full(Rc::new(trackers), product).0))
    }

    fn trackers_of(&mut self, id: FormulaId) -> Outcome<Trackers> {
        let formulas = &self.source.program().formulas;
        if formulas.attributes(id).knowers == Knowers::Nobody {
            return Ok(Trackers::default());
        }
        if let Some(known) = self.trackers.get(&id) {
            return Ok(known.clone());
        }
        let (formula, mut trackers) = (formulas[id].clone(), BTreeSet::new());
        if let Formula::Know(group, body) = formula {
            trackers.insert(Tracker { group, over: self.space_of(&[body], Reading::Recall)?, keeps_views: false });
        } else {
            for part in formula.parts() {
                trackers.extend(self.trackers_of(part)?.iter().cloned());
            }
            if let Formula::Common(group, _) = formula {
                for &member in group.iter() {
                    self.require_finite_views([member].into())?;
                    trackers.insert(Tracker::of_views([member].into()));
                }
            }
        }
        Ok(self.trackers.entry(id).or_insert(Rc::new(trackers)).clone())
    }

    fn require_finite_views(&mut self, group: Group) -> Outcome<()> {
        let name = self.source.program().agent_name(group[0]);
        if self.with_recall(&Tracker { group, over: SpaceId::MODEL, keeps_views: false }, Recall::is_endless)? {
            return Err(Stop::Limit(format!(
                "common knowledge by recall is undecidable in general, and here the views of {name} grow without end"
            )));
        }
        Ok(())
    }

    fn with_recall<T>(
        &mut self,
        tracker: &Tracker,
        job: impl FnOnce(&mut Recall, &mut Setting<'_>) -> Outcome<T>,
    ) -> Outcome<T> {
        self.explore()?;
        self.perception(&tracker.group)?;
        if !self.origins.contains_key(&tracker.over) {
            let nodes = ids(self[tracker.over].reached.len());
            self.origins.insert(tracker.over, nodes.map(|node| self.origin(tracker.over, node)).collect());
        }
        let mut setting = Setting {
            source: &mut self.source,
            perception: self.perceptions.get_mut(&tracker.group).expect("it has just been added"),
            space: &self.spaces[tracker.over.index()].space,
            origins: &self.origins[&tracker.over],
        };
        if !self.recalls.contains_key(tracker) {
            self.recalls.insert(tracker.clone(), Recall::new(&mut setting, tracker.keeps_views)?);
        }
        job(self.recalls.get_mut(tracker).expect("it has just been added"), &mut setting)
    }

    fn product(&mut self, trackers: &BTreeSet<Tracker>) -> Outcome<Unfolding<Key>> {
        self.explore()?;
        let (manager, first) = (self.manager.clone(), SmallVec::from_elem(MemoryId::FIRST, trackers.len()));
        let start = ((NodeId::START, first), self[SpaceId::MODEL].initial.clone());
        let product = Unfolding::new(&manager, start, |(node, memories): &Key, _| {
            let mut steps = Vec::new();
            for step in self[SpaceId::MODEL].steps(*node).clone().iter() {
                let mut pieces = vec![(step.edge.guard.clone(), SmallVec::new())];
                for (tracker, &memory) in trackers.iter().zip(memories) {
                    let ways = self.ways_on(tracker, memory, *node, step)?;
                    for (guard, earlier) in std::mem::take(&mut pieces) {
                        for (from, next) in &ways {
                            let memories = earlier.iter().copied().chain([*next]).collect();
                            pieces.push((manager.and(&guard, from)?, memories));
                        }
                    }
                    pieces.retain(|(guard, _)| !guard.is_empty());
                }
                let keyed = |(guard, memories)| (step.restricted(guard), (step.edge.target, memories));
                steps.extend(pieces.into_iter().map(keyed));
            }
            Ok((steps, Bdd::True))
        })?;
        tracing::debug!(trackers = trackers.len(), nodes = product.keys.len(), "built a product for recall");
        Ok(product)
    }

    /// The memories that follow `memory` when `step` of the model is taken at `node`, each with the states from which.
    fn ways_on(
        &mut self,
        tracker: &Tracker,
        memory: MemoryId,
        node: NodeId,
        step: &Step,
    ) -> Outcome<Vec<(Bdd, MemoryId)>> {
        let manager = self.manager.clone();
        // Outside the reachable states, the values of a `set` might split the guard into very many pieces.
        let taking = manager.and(&step.edge.guard, &self[SpaceId::MODEL].reached[node.index()])?;
        self.with_recall(tracker, |recall, setting| {
            let (transitions, mut ways) = (recall.transitions(setting, memory)?, Vec::new());
            let model = (&mut *setting.source, &setting.space.graph);
            for (notice, piece) in setting.perception.notices(model, [node, step.edge.target], step, &taking)? {
                let piece = if piece == taking { Bdd::True } else { piece };
                let Some(notice) = notice else {
                    ways.push((piece, memory));
                    continue;
                };
                for (values, next) in transitions.get(&notice).into_iter().flatten() {
                    ways.push((manager.and(&piece, values)?, *next));
                }
            }
            Ok(ways)
        })
    }

    /// The sets `sets` of the space `from`, on a space that has all its trackers.
    pub(super) fn lifted(&self, sets: Rc<States>, from: SpaceId, to: SpaceId) -> Rc<States> {
        if from == to {
            return sets;
        }
        let (wanted, own) = (&self.spaces.keys()[from.index()], &self.spaces.keys()[to.index()]);
        let kept: Vec<usize> =
            own.iter().enumerate().filter(|(_, one)| wanted.contains(one)).map(|(at, _)| at).collect();
        let at = |(node, memories): &Key| {
            let key = (*node, kept.iter().map(|&position| memories[position]).collect());
            let below = if from == SpaceId::MODEL { Some(*node) } else { self.spaces[from.index()].keys.find(&key) };
            below.map_or(Bdd::False, |below| sets[below.index()].clone())
        };
        Rc::new(self.spaces[to.index()].keys.values().map(at).collect())
    }

    /// The number of states in `set`, or `u64::MAX` if there are more.
    pub fn count(&self, set: &Bdd) -> u64 {
        self.manager.saturating_count(set, &self.source.variables)
    }

    /// The numbers of nodes and of edges in all spaces.
    pub fn size(&self) -> (usize, usize) {
        let graphs = || self.spaces.values().map(|unfolding| &unfolding.space.graph);
        (graphs().map(|graph| graph.node_count()).sum(), graphs().map(|graph| graph.edge_count()).sum())
    }
}
