//! The subset construction for perfect recall: an automaton that reads what a group notices.
//!
//! Its state, a *memory*, is a set of states. Of those, the ones that have the present sight are exactly the ends of
//! the runs with the present view. So one memory serves all values of the things observed, and only values that a
//! step overwrites make the automaton branch.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::perception::{Notice, Perception, classes};
use super::source::Source;
use super::space::{Region, Space, Step};
use crate::bdd::Bdd;
use crate::engine::graph::NodeId;
use crate::resources::budget::Outcome;
use crate::support::intern::{Id, Interner, OrderedMap, OrderedSet, id};

id!(/// A state of a [`Recall`].
    MemoryId);

impl MemoryId {
    /// The memory of the first sight.
    pub const FIRST: Self = Self(0);
}

/// For each notice, the next memory, by the values that the things which change had before.
pub type Transitions = OrderedMap<Notice, Vec<(Bdd, MemoryId)>>;

/// An explored space, as one group sees it.
pub struct Setting<'a> {
    pub source: &'a mut Source,
    pub perception: &'a mut Perception,
    pub space: &'a Space,
    /// The node of the model that each node of the space lies over.
    pub origins: &'a [NodeId],
}

impl Setting<'_> {
    fn notices(&mut self, node: NodeId, step: &Step, set: &Bdd) -> Outcome<Vec<(Option<Notice>, Bdd)>> {
        let (graph, ends) = (&self.space.graph, [node, step.edge.target].map(|end| self.origins[end.index()]));
        match graph.manager.and(set, &step.edge.guard)? {
            Bdd::False => Ok(Vec::new()),
            taking => self.perception.notices((self.source, graph), ends, step, &taking),
        }
    }

    /// `states`, and all that steps which the group does not notice lead to.
    fn closure(&mut self, states: Region) -> Outcome<Region> {
        let (space, manager) = (self.space, &self.space.graph.manager);
        states.closure(manager, |node, set| {
            let mut successors = Region::default();
            for step in space.steps(node).iter() {
                for (_, piece) in self.notices(node, step, set)?.iter().filter(|(notice, _)| notice.is_none()) {
                    successors.add(manager, step.edge.target, &space.graph.post(&step.edge, piece)?)?;
                }
            }
            Ok(successors)
        })
    }
}

/// The automaton of one group on one space, built on demand.
#[derive(Default)]
pub struct Recall {
    /// Views that leave the same states possible are kept apart all the same.
    keeps_views: bool,
    /// Each with a number that keeps it apart.
    memories: Interner<MemoryId, (Rc<Region>, usize)>,
    transitions: FxHashMap<MemoryId, Rc<Transitions>>,
}

impl Recall {
    pub fn new(setting: &mut Setting<'_>, keeps_views: bool) -> Outcome<Self> {
        let mut recall = Self { keeps_views, ..Self::default() };
        recall.remember(setting.closure(Region::at(NodeId::START, setting.space.initial.clone()))?);
        Ok(recall)
    }

    fn remember(&mut self, states: Region) -> MemoryId {
        self.memories.intern((Rc::new(states), if self.keeps_views { self.memories.len() } else { 0 }))
    }

    pub fn states(&self, memory: MemoryId) -> &Region {
        &self.memories[memory].0
    }

    pub fn transitions(&mut self, setting: &mut Setting<'_>, memory: MemoryId) -> Outcome<Rc<Transitions>> {
        if let Some(known) = self.transitions.get(&memory) {
            return Ok(known.clone());
        }
        let (graph, manager) = (&setting.space.graph, &setting.space.graph.manager);
        let mut noticed: OrderedMap<Notice, Vec<(&Step, Bdd)>> = OrderedMap::default();
        for (node, set) in self.states(memory).iter() {
            for step in setting.space.steps(node).iter() {
                for (notice, piece) in setting.notices(node, step, set)? {
                    notice
                        .into_iter()
                        .for_each(|notice| noticed.entry(notice).or_default().push((step, piece.clone())));
                }
            }
        }
        let mut transitions = Transitions::default();
        for (notice, steps) in noticed {
            let mut overwritten = OrderedSet::default();
            for (step, piece) in &steps {
                for (item, changing) in setting.perception.changes(graph, step)?.iter() {
                    overwritten.extend(manager.intersects(changing, piece)?.then_some(*item));
                }
            }
            let items: Vec<Bdd> = overwritten.iter().map(|&item| setting.perception.items[item].clone()).collect();
            let mut images: OrderedMap<Bdd, Region> = OrderedMap::default();
            for (step, piece) in &steps {
                for (values, members) in classes(manager, &items, piece)? {
                    images.entry(values).or_default().add(
                        manager,
                        step.edge.target,
                        &graph.post(&step.edge, &members)?,
                    )?;
                }
            }
            let next = images.into_iter().map(|(values, image)| Ok((values, self.remember(setting.closure(image)?))));
            transitions.insert(notice, next.collect::<Outcome<_>>()?);
        }
        Ok(self.transitions.entry(memory).or_insert(Rc::new(transitions)).clone())
    }

    /// Whether the group has views of every length.
    pub fn is_endless(&mut self, setting: &mut Setting<'_>) -> Outcome<bool> {
        // A depth-first search. Each memory on its path comes with the successors that are still to visit.
        let (mut path, mut finished) = (OrderedMap::<MemoryId, Vec<MemoryId>>::default(), OrderedSet::default());
        let mut next = Some(MemoryId::FIRST);
        loop {
            match next {
                Some(memory) if path.contains_key(&memory) => return Ok(true),
                Some(memory) if finished.contains(&memory) => {}
                Some(memory) => {
                    let transitions = self.transitions(setting, memory)?;
                    path.insert(memory, transitions.values().flatten().map(|(_, next)| *next).collect());
                }
                None => finished.extend(path.pop().map(|(memory, _)| memory)),
            }
            let Some((_, untried)) = path.last_mut() else { return Ok(false) };
            next = untried.pop();
        }
    }
}
