//! A strategy as a finite-state machine that reads a view and picks offers. It refers only to the step rules, and not
//! to an engine's encoding, so that the referee and the simulator can run it.

use crate::bdd::Bdd;
use crate::language::model::process::OfferId;
use crate::resources::budget::Outcome;
use crate::semantics::sight::{ChoiceId, Entry, Locals, Observer, Scene, SightId};
use crate::support::intern::OrderedMap;

/// What the group does on one view.
pub struct Decision {
    pub sight: SightId,
    pub choices: Vec<ChoiceId>,
    pub reaches_goal: bool,
    /// The position of the decision after each entry, unless that is left out.
    pub next: OrderedMap<Entry, Option<usize>>,
}

/// Decisions, and how views lead to them. Views with the same future share one, so it is really a graph.
#[derive(Default)]
pub struct Tree {
    pub start: OrderedMap<SightId, Option<usize>>,
    pub decisions: Vec<Decision>,
    /// Nothing is left out.
    pub is_complete: bool,
}

/// For each list of the members' local states, offers with the worlds in which they are picked. Of one member's
/// offers, the first that applies counts.
pub type Table = OrderedMap<Locals, Vec<(OfferId, Bdd)>>;

/// A whole strategy. Its *memory* is the position of a decision.
pub struct Plan {
    pub tree: Tree,
    /// A memoryless strategy. If there is one it counts, and `tree` only shows its first decisions.
    pub table: Option<Table>,
}

impl Plan {
    /// The memory after the first sight, if the plan provides for it.
    pub fn first(&self, sight: SightId) -> Option<usize> {
        if self.table.is_some() { Some(0) } else { *self.tree.start.get(&sight)? }
    }

    /// The memory after one more entry.
    pub fn after(&self, memory: usize, entry: &Entry) -> Option<usize> {
        if self.table.is_some() { Some(0) } else { *self.tree.decisions[memory].next.get(entry)? }
    }

    /// The members' offers that the plan allows in the worlds `set` of a situation, each with the worlds where it does.
    pub fn allowed(
        &self,
        observer: &mut Observer,
        scene: &mut impl Scene,
        memory: usize,
        set: &Bdd,
    ) -> Outcome<Vec<(OfferId, Bdd)>> {
        let ((locals, _), mut allowed) = (scene.locals(&observer.members, set)?, Vec::new());
        for (&member, &local) in observer.members.clone().iter().zip(&locals) {
            let Some(table) = &self.table else {
                if let Some(&choice) =
                    self.tree.decisions[memory].choices.iter().find(|&&choice| observer[choice].agent == member)
                {
                    allowed.extend(observer.offers_for(scene, local, choice, set)?);
                }
                continue;
            };
            let (alternatives, mut rest) = (observer.alternatives(scene, local)?, set.clone());
            for (offer, worlds) in table.get(&locals).into_iter().flatten() {
                let Some(offers) = alternatives.iter().find(|offers| offers.contains(offer)) else { continue };
                let picked = scene.manager().and(&rest, worlds)?;
                rest = scene.manager().minus(&rest, &picked)?;
                allowed.extend(offers.iter().filter(|_| !picked.is_empty()).map(|&offer| (offer, picked.clone())));
            }
        }
        Ok(allowed)
    }
}
