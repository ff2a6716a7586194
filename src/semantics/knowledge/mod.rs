//! Worlds, the agents' relations on them, and the truth of epistemic formulas.
//!
//! | Modules | Job |
//! | --- | --- |
//! | `worlds`, `truth_table` | propositional formulas as sets of worlds |
//! | `relation`, `closure` | an agent's relation, and how it learns and forgets |
//! | `eval`, `restriction`, `sweep` | the truth of `K`, `DK` and `CK` |
//! | `order`, `roles`, `interleave`, `reorder` | the order of the propositions' variables |

mod closure;
mod eval;
mod interleave;
pub mod order;
mod relation;
pub mod reorder;
mod restriction;
mod roles;
mod sweep;
mod truth_table;
pub mod worlds;

use std::rc::Rc;

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use crate::bdd::{Bdd, Manager};
use crate::language::model::AgentId;
use crate::language::model::formula::FormulaId;
use crate::resources::budget::Outcome;
use crate::semantics::vector::{VectorId, Vectors};
use crate::support::intern::{Id, Interner, id};
pub use relation::{RelationId, Relations, unchanged};
use worlds::Worlds;

id!(/// An interned set of worlds.
    UniverseId);

/// A Kripke model: one relation for each agent, on the worlds of a universe.
///
/// The universe starts as the valuations that keep each variable in its domain. It shrinks to one class of facts that all agents share,
/// when no agent can ever consider a world outside it again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Frame {
    universe: UniverseId,
    relations: VectorId,
}

/// Evaluates formulas in frames, and remembers what it has worked out.
pub struct Knowledge {
    pub manager: Rc<Manager>,
    pub worlds: Worlds,
    pub relations: Relations,
    /// The agents whose knowledge nothing will ask about. Steps leave their relations as they are.
    pub unread: FixedBitSet,
    agents: usize,
    universes: Interner<UniverseId, Bdd>,
    vectors: Vectors<RelationId>,
    truths: FxHashMap<(FormulaId, eval::Dependence, UniverseId, Bdd), Bdd>,
    restrictions: restriction::Restrictions,
    sweeps: sweep::Sweeps,
}

impl Knowledge {
    /// With `canonical`, equal relations get one identifier however they came about.
    pub fn new(worlds: Worlds, agents: usize, canonical: bool) -> Outcome<Self> {
        Self::with_domains(worlds, Vec::new(), agents, canonical)
    }

    /// The same where only the valuations inside `domain_laws`, which share no proposition, are worlds.
    pub fn with_domains(worlds: Worlds, domain_laws: Vec<Bdd>, agents: usize, canonical: bool) -> Outcome<Self> {
        Ok(Self {
            manager: worlds.manager.clone(),
            relations: Relations::new(&worlds, domain_laws, canonical)?,
            worlds,
            unread: FixedBitSet::new(),
            agents,
            universes: Interner::default(),
            vectors: Vectors::default(),
            truths: FxHashMap::default(),
            restrictions: Default::default(),
            sweeps: Default::default(),
        })
    }

    pub fn frame(&mut self, universe: Bdd, relations: &[RelationId]) -> Frame {
        Frame { universe: self.universes.intern(universe), relations: self.vectors.build(relations, |_| 0) }
    }

    pub fn universe(&self, frame: Frame) -> &Bdd {
        &self.universes[frame.universe]
    }

    pub fn relation(&self, frame: Frame, agent: AgentId) -> RelationId {
        self.vectors.get(frame.relations, agent)
    }

    /// The pairs of worlds of `set` that `agent` cannot tell apart, over unprimed and primed variables.
    pub fn pairs_within(&mut self, frame: Frame, agent: AgentId, set: &Bdd) -> Outcome<Bdd> {
        self.relations.pairs_within(self.vectors.get(frame.relations, agent), set)
    }

    /// The agents whose relations differ between two frames.
    pub fn differing(&self, first: Frame, second: Frame) -> Vec<AgentId> {
        self.vectors.differences(first.relations, second.relations)
    }

    /// `frame` with the relation of each of `agents` replaced by its `update`.
    pub fn updated(
        &mut self,
        frame: Frame,
        agents: impl IntoIterator<Item = AgentId>,
        mut update: impl FnMut(&mut Relations, AgentId, RelationId) -> Outcome<RelationId>,
    ) -> Outcome<Frame> {
        let mut changes = smallvec::SmallVec::<[_; 4]>::new();
        for agent in agents.into_iter().filter(|agent| !self.unread.contains(agent.index())) {
            let relation = self.relation(frame, agent);
            changes.push((agent, update(&mut self.relations, agent, relation)?));
        }
        Ok(Frame { relations: self.vectors.with(frame.relations, &changes, &|_| 0), ..frame })
    }

    /// `frame` with `hearers` refined by a message that is true on the part `truth` of the universe.
    pub fn refined(&mut self, frame: Frame, hearers: &[AgentId], truth: &Bdd) -> Outcome<Frame> {
        if truth == self.universe(frame) {
            return Ok(frame);
        }
        self.updated(frame, hearers.iter().copied(), |relations, _, relation| relations.refine(relation, truth))
    }

    /// `frame` after a public announcement that leaves only the worlds of `universe`.
    pub fn within(&mut self, frame: Frame, universe: Bdd) -> Frame {
        Frame { universe: self.universes.intern(universe), ..frame }
    }

    /// The number of remembered results, a measure of the memory that they take.
    pub fn remembered(&self) -> usize {
        self.truths.len() + self.restrictions.len() + self.relations.len()
    }
}
