//! The game on beliefs: the subset construction for games of imperfect information (Reif).
//!
//! An *outcome* is a run that follows the group's strategy. A *belief* holds the last states of the outcomes so far
//! that give the group one [view](crate::semantics::sight) and are *pending*: they have not reached the goal. A step is
//! *counted* if it matches the pattern of a bound, and each state comes with the most counted steps that lead to it.
//!
//! The group reaches its goal exactly if no sequence of non-empty beliefs is infinite: by König's lemma, such a
//! sequence contains an infinite outcome.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::bdd::{Bdd, Manager};
use crate::engine::graph::NodeId;
use crate::engine::runs::space::{Region, Step};
use crate::engine::runs::system::{InterpretedSystem, SpaceId};
use crate::language::model::check::Reading;
use crate::language::model::formula::{FormulaId, Group};
use crate::language::model::pattern::Pattern;
use crate::language::model::process::OfferId;
use crate::resources::budget::Outcome;
use crate::semantics::sight::{ChoiceId, Observer, Parts, SightId};

/// Who plays, and for what: `hold U goal`, or without a goal `G hold`.
#[derive(Clone)]
pub struct Game {
    pub group: Group,
    pub hold: FormulaId,
    pub goal: Option<FormulaId>,
    /// The steps that count against a bound, if there is one.
    pub counted: Option<Pattern>,
    pub reading: Reading,
}

impl Game {
    /// `hold`, and the goal if there is one.
    pub fn formulas(&self) -> Vec<FormulaId> {
        std::iter::once(self.hold).chain(self.goal).collect()
    }

    /// 1 if `step` counts against the bound, else 0.
    pub fn cost(&self, step: &Step) -> u64 {
        self.counted.is_some_and(|pattern| pattern.matches(&step.edge.label)).into()
    }
}

/// Sets of states, each with its node and a number of counted steps.
pub type CostedStates = SmallVec<[(NodeId, u64, Bdd); 1]>;

/// Pending states that have one sight, in a canonical form: they are sorted, none is listed twice, and the least number
/// of counted steps is 0.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Belief {
    pub sight: SightId,
    pub states: CostedStates,
}

/// One entry by which the group's view can grow, and the belief after it.
#[derive(Clone)]
pub struct Successor {
    pub parts: Parts,
    /// The counted steps that all its outcomes have taken.
    pub cost: u64,
    pub belief: Belief,
}

/// The result of taking some steps from the states of a belief.
#[derive(Default)]
pub struct Effect {
    pub successors: Vec<Successor>,
    /// The most counted steps on any outcome.
    pub cost: u64,
    /// Some outcome loses at once.
    pub fails: bool,
    /// Some outcome reaches the goal.
    pub finishes: bool,
    /// The states that can take one of the steps.
    pub moving: Region,
    /// Where the steps lead that the group does not notice.
    unnoticed: CostedStates,
}

/// A belief, closed under the steps that the group does not notice.
pub struct Position {
    pub belief: Belief,
    /// What the other agents can do.
    pub others: Effect,
    /// The states in which an outcome would stop short of the goal, unless a member moves.
    pub idle: Region,
}

/// The steps of one node, split into those of the other agents and those of each offer of a member.
struct StepsByPlayer {
    steps: Rc<[Step]>,
    others: Vec<usize>,
    by_offer: FxHashMap<OfferId, SmallVec<[usize; 1]>>,
}

/// Computes the successors of beliefs in one game.
pub struct Arena {
    pub game: Game,
    pub space: SpaceId,
    pub observer: Observer,
    steps_by_player: FxHashMap<NodeId, Rc<StepsByPlayer>>,
}

/// `states` in order, each only with its highest number of counted steps.
fn normalised(manager: &Manager, mut states: CostedStates) -> Outcome<CostedStates> {
    states.sort_by_key(|&(node, cost, _)| (node, std::cmp::Reverse(cost)));
    let (mut result, mut listed) = (CostedStates::new(), Bdd::False);
    for (node, cost, set) in states {
        if result.last().is_none_or(|last| last.0 != node) {
            listed = Bdd::False;
        }
        let fresh = manager.minus(&set, &listed)?;
        listed = manager.or(&listed, &set)?;
        match result.last_mut() {
            Some(last) if (last.0, last.1) == (node, cost) => last.2 = manager.or(&last.2, &fresh)?,
            _ => result.extend((!fresh.is_empty()).then_some((node, cost, fresh))),
        }
    }
    Ok(result)
}

fn region_of(manager: &Manager, states: &CostedStates) -> Outcome<Region> {
    let mut region = Region::default();
    states.iter().try_for_each(|(node, _, set)| region.add(manager, *node, set))?;
    Ok(region)
}

impl Effect {
    fn finish(mut self, manager: &Manager) -> Outcome<Self> {
        for Successor { cost, belief, .. } in &mut self.successors {
            if belief.states.len() > 1 {
                belief.states = normalised(manager, std::mem::take(&mut belief.states))?;
            }
            *cost = belief.states.iter().map(|state| state.1).min().unwrap_or_default();
            belief.states.iter_mut().for_each(|state| state.1 -= *cost);
        }
        Ok(self)
    }
}

impl Arena {
    pub fn new(system: &mut InterpretedSystem, game: Game) -> Outcome<Self> {
        let space = system.space_of(&game.formulas(), game.reading)?;
        let observer = Observer::with_menus(&mut system.source.semantics().program, game.group.clone());
        Ok(Self { game, space, observer, steps_by_player: FxHashMap::default() })
    }

    /// The states of `set` that have not reached the goal, and those of them that lose because `hold` is false.
    pub fn pending(&self, system: &mut InterpretedSystem, node: NodeId, set: &Bdd) -> Outcome<[Bdd; 2]> {
        let (manager, reading, place) = (system.manager.clone(), self.game.reading, (self.space, node));
        let pending = match self.game.goal {
            Some(goal) => manager.minus(set, &system.holds(goal, reading, place, set)?)?,
            None => set.clone(),
        };
        let failing = manager.minus(&pending, &system.holds(self.game.hold, reading, place, &pending)?)?;
        Ok([pending, failing])
    }

    /// The states of `starts` that agree, but for the menus, with the sight in one of the initial states `samples`.
    pub fn alike_starts(&self, system: &mut InterpretedSystem, starts: &Bdd, samples: &Bdd) -> Outcome<Bdd> {
        let (manager, sample, mut alike) = (system.manager.clone(), system.source.pick(samples)?, starts.clone());
        for &item in self.observer.observed.iter() {
            let holding = system.source.set_of(item)?;
            alike = manager.and(&alike, &manager.signed(&holding, manager.intersects(&holding, &sample)?))?;
        }
        Ok(alike)
    }

    /// The first beliefs for some of the pending initial states `rest`. It removes those states from `rest`.
    pub fn next_starts(&mut self, system: &mut InterpretedSystem, rest: &mut Bdd) -> Outcome<Effect> {
        let alike = self.alike_starts(system, rest, rest)?;
        let mut effect = Effect::default();
        self.arrive(system, None, &Parts::new(), (NodeId::START, 0, &alike), &mut effect)?;
        let effect = effect.finish(&system.manager)?;
        *rest = system.manager.minus(rest, &alike)?;
        Ok(effect)
    }

    fn steps_by_player(
        &mut self,
        system: &mut InterpretedSystem,
        node: NodeId,
        set: &Bdd,
    ) -> Outcome<Rc<StepsByPlayer>> {
        let steps = system.steps(self.space, node, set)?;
        if let Some(known) = self.steps_by_player.get(&node).filter(|known| Rc::ptr_eq(&known.steps, &steps)) {
            return Ok(known.clone());
        }
        let (mut others, mut by_offer) = (Vec::new(), FxHashMap::<_, SmallVec<_>>::default());
        for (position, step) in steps.iter().enumerate() {
            match self.observer.includes(system.source.program()[step.offer].agent) {
                true => by_offer.entry(step.offer).or_default().push(position),
                false => others.push(position),
            }
        }
        let steps_by_player = Rc::new(StepsByPlayer { steps, others, by_offer });
        self.steps_by_player.insert(node, steps_by_player.clone());
        Ok(steps_by_player)
    }

    /// The steps of the other agents from the states `set` of `node`, each with the states that may take it.
    pub fn steps_of_others(
        &mut self,
        system: &mut InterpretedSystem,
        node: NodeId,
        set: &Bdd,
    ) -> Outcome<Vec<(Step, Bdd)>> {
        let steps_by_player = self.steps_by_player(system, node, set)?;
        Ok(steps_by_player
            .others
            .iter()
            .map(|&position| (steps_by_player.steps[position].clone(), set.clone()))
            .collect())
    }

    /// Calls `visit` on the steps that `choice` allows from the states `set` of `node`, which have `sight`.
    pub fn each_step_of(
        &mut self,
        system: &mut InterpretedSystem,
        (sight, choice): (SightId, ChoiceId),
        (node, set): (NodeId, &Bdd),
        mut visit: impl FnMut(&mut Self, &mut InterpretedSystem, &Step, &Bdd) -> Outcome<()>,
    ) -> Outcome<()> {
        let member = self.game.group.binary_search(&self.observer[choice].agent).unwrap_or_default();
        let (local, steps_by_player) = (self.observer[sight].locals[member], self.steps_by_player(system, node, set)?);
        let origin = system.origin(self.space, node);
        for (offer, set) in self.observer.offers_for(&mut system.source.scene(origin), local, choice, set)? {
            for &position in steps_by_player.by_offer.get(&offer).into_iter().flatten() {
                visit(self, system, &steps_by_player.steps[position], &set)?;
            }
        }
        Ok(())
    }

    /// Adds to `effect` the result of `step` from some states with `sight`.
    fn take(
        &mut self,
        system: &mut InterpretedSystem,
        sight: SightId,
        (node, cost, set): (NodeId, u64, &Bdd),
        step: &Step,
        effect: &mut Effect,
    ) -> Outcome<()> {
        let (manager, cost) = (system.manager.clone(), cost + self.game.cost(step));
        let taking = manager.and(set, &step.edge.guard)?;
        if taking.is_empty() {
            return Ok(());
        }
        effect.moving.add(&manager, node, &taking)?;
        for (parts, piece) in system.source.parts(&self.observer, system.origin(self.space, node), step, &taking)? {
            let image = system[self.space].graph.updated(&step.edge.update, &piece)?;
            let pending = self.arrive(system, Some(sight), &parts, (step.edge.target, cost, &image), effect)?;
            effect.finishes |= pending != image;
        }
        Ok(())
    }

    /// Adds states that a step with `parts` has led to from the sight `before`, and returns those that are pending.
    fn arrive(
        &mut self,
        system: &mut InterpretedSystem,
        before: Option<SightId>,
        parts: &Parts,
        (node, cost, set): (NodeId, u64, &Bdd),
        effect: &mut Effect,
    ) -> Outcome<Bdd> {
        let ([pending, failing], origin) = (self.pending(system, node, set)?, system.origin(self.space, node));
        (effect.cost, effect.fails) = (effect.cost.max(cost), effect.fails || !failing.is_empty());
        let playing = system.manager.minus(&pending, &failing)?;
        for (sight, set) in self.observer.sights(&mut system.source.scene(origin), &playing)? {
            let is_same = |known: &&mut Successor| known.belief.sight == sight && known.parts == *parts;
            if parts.is_empty() && before == Some(sight) {
                effect.unnoticed.push((node, cost, set));
            } else if let Some(known) = effect.successors.iter_mut().find(is_same) {
                known.belief.states.push((node, cost, set));
            } else {
                let belief = Belief { sight, states: [(node, cost, set)].into() };
                effect.successors.push(Successor { parts: parts.clone(), cost: 0, belief });
            }
        }
        Ok(pending)
    }

    fn effect_of_others(
        &mut self,
        system: &mut InterpretedSystem,
        sight: SightId,
        states: &CostedStates,
    ) -> Outcome<Effect> {
        let mut effect = Effect::default();
        for (node, cost, set) in states {
            system.manager.check()?;
            let steps_by_player = self.steps_by_player(system, *node, set)?;
            for &position in &steps_by_player.others {
                self.take(system, sight, (*node, *cost, set), &steps_by_player.steps[position], &mut effect)?;
            }
        }
        effect.finish(&system.manager)
    }

    /// The result of one member's `choice` at `position`.
    pub fn effect_of(
        &mut self,
        system: &mut InterpretedSystem,
        position: &Position,
        choice: ChoiceId,
    ) -> Outcome<Effect> {
        let (sight, mut effect) = (position.belief.sight, Effect::default());
        for (node, cost, set) in &position.belief.states {
            self.each_step_of(system, (sight, choice), (*node, set), |arena, system, step, set| {
                arena.take(system, sight, (*node, *cost, set), step, &mut effect)
            })?;
        }
        effect.finish(&system.manager)
    }

    /// Lets the other agents take all the steps from `belief` that the group does not notice.
    pub fn position(&mut self, system: &mut InterpretedSystem, mut belief: Belief) -> Outcome<Position> {
        let (manager, sight) = (system.manager.clone(), belief.sight);
        let mut others = self.effect_of_others(system, sight, &belief.states)?;
        if !others.unnoticed.is_empty() {
            let is_endless;
            (belief.states, is_endless) = self.closure(system, &belief)?;
            others = self.effect_of_others(system, sight, &belief.states)?;
            others.fails |= is_endless;
        }
        let idle = match self.game.goal {
            Some(_) => region_of(&manager, &belief.states)?.minus(&manager, &others.moving)?,
            None => Region::default(),
        };
        Ok(Position { belief, others, idle })
    }

    /// `belief` with all that unnoticed steps lead to, and whether they can put off the goal for ever.
    fn closure(&mut self, system: &mut InterpretedSystem, belief: &Belief) -> Outcome<(CostedStates, bool)> {
        let (manager, has_goal, is_counted) =
            (system.manager.clone(), self.game.goal.is_some(), self.game.counted.is_some());
        let mut unnoticed = |states: &CostedStates| {
            normalised(&manager, self.effect_of_others(system, belief.sight, states)?.unnoticed)
        };
        let uncounted =
            |region: &Region| -> CostedStates { region.iter().map(|(node, set)| (node, 0, set.clone())).collect() };
        let successors = |node, set: &Bdd| region_of(&manager, &unnoticed(&[(node, 0, set.clone())].into())?);
        let closure = region_of(&manager, &belief.states)?.closure(&manager, successors)?;
        // The states at the end of ever longer unnoticed runs. The set becomes empty unless there is a cycle.
        let mut late = closure.clone();
        while has_goal && !late.is_empty() {
            let later = region_of(&manager, &unnoticed(&uncounted(&late))?)?;
            if later == late {
                return Ok((uncounted(&closure), true));
            }
            late = later;
        }
        if !is_counted {
            return Ok((uncounted(&closure), false));
        }
        let (mut all, mut latest) = (belief.states.clone(), belief.states.clone());
        while !latest.is_empty() {
            latest = unnoticed(&latest)?;
            all = normalised(&manager, all.into_iter().chain(latest.iter().cloned()).collect())?;
        }
        Ok((all, false))
    }
}
