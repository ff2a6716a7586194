//! Prunes the search on beliefs by a counting argument, like the lower bound for sorting: the states of a large belief
//! cannot all be told apart in the steps that are left.
//!
//! The *capacity* of a node is an upper bound on the number of states that a winning belief can have there. Each of
//! those states takes some step. A step that changes no variable is injective, and if it shows the group nothing that
//! depends on the state, all that take it stay in one belief, which must win too. For any other step the bound is the
//! number of states that can take it.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::arena::{Arena, Belief};
use crate::engine::graph::{NodeId, Update};
use crate::engine::runs::system::InterpretedSystem;
use crate::language::model::AgentId;
use crate::language::model::process::Prefix;
use crate::resources::budget::Outcome;
use crate::semantics::sight::ChoiceId;
use crate::support::intern::{Id, OrderedMap};

/// Capacities are worked out for budgets up to this one.
const FEW_STEPS: u64 = 16;

/// How many pending states can take one step.
struct StepCount {
    cost: u64,
    target: NodeId,
    /// The states that the target's capacity does not limit: they reach the goal, or the step may merge or split them.
    unbounded: u64,
    /// The states that stay together in one belief at `target`.
    staying: u64,
}

/// The steps of a node that are always allowed, and for each member those of each choice.
#[derive(Default)]
struct StepCounts {
    pending: u64,
    free: Vec<StepCount>,
    chosen: OrderedMap<AgentId, OrderedMap<ChoiceId, Vec<StepCount>>>,
}

/// The capacities that have been computed so far.
#[derive(Default)]
pub struct Capacities {
    step_counts: FxHashMap<NodeId, Rc<StepCounts>>,
    /// By node and bound. While one is being worked out, it is the trivial bound.
    known: FxHashMap<(NodeId, u64), u64>,
}

impl Capacities {
    /// Whether `belief` is larger than any that wins with `allowed` counted steps left.
    pub fn rule_out(
        &mut self,
        system: &mut InterpretedSystem,
        arena: &mut Arena,
        belief: &Belief,
        allowed: u64,
    ) -> Outcome<bool> {
        // Program counters are variables that the group sees change, so with them the counting argument does not apply.
        let applies = arena.game.counted.is_some() && allowed <= FEW_STEPS && system.source.counters().is_empty();
        for (node, cost, set) in belief.states.iter().filter(|_| applies) {
            if system[arena.space].is_explored()
                && system.count(set) > self.capacity(system, arena, *node, allowed.saturating_sub(*cost))?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn capacity(
        &mut self,
        system: &mut InterpretedSystem,
        arena: &mut Arena,
        node: NodeId,
        allowed: u64,
    ) -> Outcome<u64> {
        if let Some(&known) = self.known.get(&(node, allowed)) {
            return Ok(known);
        }
        let step_counts = self.step_counts(system, arena, node)?;
        self.known.insert((node, allowed), step_counts.pending);
        let capacity = self
            .through(system, arena, &step_counts, allowed)
            .inspect_err(|_| _ = self.known.remove(&(node, allowed)))?;
        self.known.insert((node, allowed), capacity.min(step_counts.pending));
        Ok(capacity.min(step_counts.pending))
    }

    fn through(
        &mut self,
        system: &mut InterpretedSystem,
        arena: &mut Arena,
        step_counts: &StepCounts,
        allowed: u64,
    ) -> Outcome<u64> {
        let mut carried = |step_counts: &[StepCount]| {
            step_counts.iter().filter(|step_count| step_count.cost <= allowed).try_fold(0u64, |total, step_count| {
                let at_target = if step_count.staying == 0 {
                    0
                } else {
                    self.capacity(system, arena, step_count.target, allowed - step_count.cost)?
                };
                Outcome::Ok(
                    total.saturating_add(step_count.unbounded).saturating_add(step_count.staying.min(at_target)),
                )
            })
        };
        let mut total = carried(&step_counts.free)?;
        for choices in step_counts.chosen.values() {
            let best =
                choices.values().try_fold(0, |best, step_counts| carried(step_counts).map(|own| own.max(best)))?;
            total = total.saturating_add(best);
        }
        Ok(total)
    }

    fn step_counts(
        &mut self,
        system: &mut InterpretedSystem,
        arena: &mut Arena,
        node: NodeId,
    ) -> Outcome<Rc<StepCounts>> {
        if let Some(known) = self.step_counts.get(&node) {
            return Ok(known.clone());
        }
        let (manager, space) = (system.manager.clone(), arena.space);
        let [pending, _] = arena.pending(system, node, &system[space].reached[node.index()].clone())?;
        let mut step_counts = StepCounts { pending: system.count(&pending), ..StepCounts::default() };
        for step in system[space].steps(node).clone().iter() {
            let (mut taking, target) = (manager.and(&pending, &step.edge.guard)?, step.edge.target);
            let mut step_count =
                StepCount { cost: arena.game.cost(step), target, unbounded: system.count(&taking), staying: 0 };
            if step.edge.update != Update::Keep || step_count.unbounded == u64::MAX {
                step_counts.free.push(step_count);
                continue;
            }
            let (origin, mut stays_together) = (system.origin(space, target), true);
            for local in system.source.locals_at(origin, &arena.game.group) {
                stays_together &= arena.observer.has_fixed_menu(&mut system.source.scene(origin), local)?;
            }
            if stays_together {
                let [staying, _] = arena.pending(system, target, &taking)?;
                step_count.staying = if staying == taking { step_count.unbounded } else { system.count(&staying) };
                step_count.unbounded -= step_count.staying;
            }
            let (agent, origin) = (system.source.program()[step.offer].agent, system.origin(space, node));
            let is_set = matches!(system.source.program()[step.offer].prefix, Prefix::Set(_));
            if arena.observer.includes(agent) && !is_set {
                let choice = arena.observer.some_choice(&mut system.source.scene(origin), step.offer, &mut taking)?;
                step_counts.chosen.entry(agent).or_default().entry(choice).or_default().push(step_count);
            } else {
                step_counts.free.push(step_count);
            }
        }
        Ok(self.step_counts.entry(node).or_insert(Rc::new(step_counts)).clone())
    }
}
