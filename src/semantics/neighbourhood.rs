//! The part of a state's Kripke model around its actual world, listed world by world: the generated submodel.

use super::{Semantics, State};
use crate::bdd::Bdd;
use crate::language::model::AgentId;
use crate::resources::budget::Outcome;
use crate::support::intern::{OrderedMap, OrderedSet};

/// Listed worlds, and the agents' equivalence classes on them.
pub struct Neighbourhood {
    /// The actual world comes first.
    pub worlds: OrderedSet<Bdd>,
    /// Each class of each agent, by the positions of its members.
    pub classes: Vec<(AgentId, Vec<usize>)>,
}

impl Neighbourhood {
    /// The worlds that at most `depth` links lead to, unless they are more than `limit`.
    pub fn of(semantics: &mut Semantics, state: &State, depth: usize, limit: usize) -> Outcome<Option<Self>> {
        let (mut worlds, mut distances) = (OrderedSet::from_iter([state.world.clone()]), vec![0]);
        let mut classes: OrderedMap<_, Vec<usize>> = OrderedMap::default();
        let mut next = 0;
        while let Some(world) = worlds.get_index(next).cloned() {
            for agent in semantics.program.agent_ids() {
                let class = semantics.knowledge.class(state.situation.frame, &[agent], &world)?;
                let (all, members) = (&semantics.knowledge.worlds, classes.entry((agent, class.clone())).or_default());
                members.push(next);
                if members.len() == 1 && distances[next] < depth {
                    for near in all.each(&class, limit.saturating_add(1))? {
                        worlds.insert(near?);
                    }
                    distances.resize(worlds.len(), distances[next] + 1);
                }
                if worlds.len() > limit {
                    return Ok(None);
                }
            }
            next += 1;
        }
        Ok(Some(Self { worlds, classes: classes.into_iter().map(|((agent, _), members)| (agent, members)).collect() }))
    }
}
