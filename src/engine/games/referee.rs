//! Checks that a plan wins, by playing it against all outcomes through the step rules.
//!
//! It shares nothing with the solvers but the definition of a view. It goes breadth first from all initial states at
//! once, on sets of valuations. With a goal, every outcome must reach it; without one, the search ends when it finds no
//! new state.

use std::hash::Hash;

use rustc_hash::FxHashSet;

use super::arena::Game;
use super::plan::Plan;
use crate::bdd::Bdd;
use crate::engine::graph::{Graph, NodeId, Update};
use crate::engine::runs::source::Source;
use crate::engine::runs::system::{InterpretedSystem, SpaceId};
use crate::engine::runs::truth::is_direct;
use crate::language::model::check::Reading;
use crate::language::model::formula::FormulaId;
use crate::language::model::process::OfferId;
use crate::resources::budget::{Outcome, Stop};
use crate::semantics::sight::{Observer, Parts};
use crate::semantics::{Semantics, Situation, SymbolicStep};
use crate::support::intern::OrderedMap;

/// Says where the formulas of a game hold. A *place* is a situation with whatever else their truth depends on.
trait Labelling {
    type Place: Copy + Hash + Eq;

    fn semantics(&mut self) -> &mut Semantics;

    fn start(&mut self) -> Self::Place;

    fn situation(&self, place: Self::Place) -> Situation;

    fn holds(&mut self, formula: FormulaId, place: Self::Place, set: &Bdd) -> Outcome<Bdd>;

    /// The places that `step` leads to, each with the states of its guard that go there.
    fn targets(&mut self, place: Self::Place, step: &SymbolicStep) -> Outcome<Vec<(Self::Place, Bdd)>>;
}

/// For formulas that speak of one state.
impl Labelling for &mut Semantics {
    type Place = Situation;

    fn semantics(&mut self) -> &mut Semantics {
        self
    }

    fn start(&mut self) -> Situation {
        self.start
    }

    fn situation(&self, place: Situation) -> Situation {
        place
    }

    fn holds(&mut self, formula: FormulaId, place: Situation, set: &Bdd) -> Outcome<Bdd> {
        Semantics::holds(self, formula, place, set)
    }

    fn targets(&mut self, _: Situation, step: &SymbolicStep) -> Outcome<Vec<(Situation, Bdd)>> {
        Ok(vec![(step.target, step.guard.clone())])
    }
}

/// For all other formulas: a system of situations, on which they are solved anew.
impl Labelling for (InterpretedSystem, SpaceId, Reading) {
    type Place = NodeId;

    fn semantics(&mut self) -> &mut Semantics {
        self.0.source.semantics()
    }

    fn start(&mut self) -> NodeId {
        NodeId::START
    }

    fn situation(&self, place: NodeId) -> Situation {
        self.0.source.situation(self.0.origin(self.1, place)).expect("its nodes are situations")
    }

    fn holds(&mut self, formula: FormulaId, place: NodeId, set: &Bdd) -> Outcome<Bdd> {
        self.0.holds(formula, self.2, (self.1, place), set)
    }

    fn targets(&mut self, place: NodeId, step: &SymbolicStep) -> Outcome<Vec<(NodeId, Bdd)>> {
        let steps = self.0.steps(self.1, place, &step.guard)?;
        let same = steps.iter().filter(|own| {
            own.offer == step.offer && self.situation(own.edge.target).processes == step.target.processes
        });
        same.map(|own| Ok((own.edge.target, self.0.manager.and(&own.edge.guard, &step.guard)?))).collect()
    }
}

/// The last states of the outcomes that have not reached the goal, by memory, place and counted steps.
type Level<P> = OrderedMap<(usize, P, u64), Bdd>;

struct Referee<'a, L: Labelling> {
    labelling: L,
    game: &'a Game,
    plan: &'a Plan,
    observer: &'a mut Observer,
    allowed: u64,
    next: Level<L::Place>,
}

fn require(condition: bool, what: &str) -> Outcome<()> {
    if condition { Ok(()) } else { Err(Stop::Bug(format!("a strategy does not win: {what}"))) }
}

/// Fails unless `plan` wins `game` with at most `allowed` counted steps.
pub fn check(
    semantics: &mut Semantics,
    game: &Game,
    allowed: u64,
    plan: &Plan,
    observer: &mut Observer,
) -> Outcome<()> {
    let hidden = observer.hidden_variables(semantics)?;
    for (_, worlds) in plan.table.iter().flat_map(|table| table.values().flatten()) {
        require(
            semantics.knowledge.manager.exists(worlds, &hidden)? == *worlds,
            "it looks at what the group cannot see",
        )?;
    }
    if game.formulas().iter().all(|&formula| is_direct(&semantics.program.formulas, formula, game.reading)) {
        return Referee { labelling: semantics, game, plan, observer, allowed, next: Level::default() }.run();
    }
    let mut system = InterpretedSystem::new(Source::of_situations(semantics.fork()?));
    let space = system.space_of(&game.formulas(), game.reading)?;
    // The forked program interns its own terms from here on, so it needs its own copy of the observer's tables.
    let (labelling, observer) = ((system, space, game.reading), &mut observer.clone());
    Referee { labelling, game, plan, observer, allowed, next: Level::default() }.run()
}

impl<L: Labelling> Referee<'_, L> {
    fn run(mut self) -> Outcome<()> {
        let (start, semantics) = (self.labelling.start(), self.labelling.semantics());
        let (initial, manager) = (semantics.initial.clone(), semantics.knowledge.manager.clone());
        self.arrive(None, (start, 0), &initial)?;
        let (mut levels, mut seen) = (FxHashSet::default(), Level::default());
        while !self.next.is_empty() {
            let level = Vec::from_iter(std::mem::take(&mut self.next));
            for (key, set) in &level {
                manager.check()?;
                if self.game.goal.is_some() {
                    self.play(*key, set)?;
                } else {
                    let seen = seen.entry(*key).or_default();
                    let fresh = manager.minus(set, seen)?;
                    *seen = manager.or(seen, set)?;
                    self.play(*key, &fresh)?;
                }
            }
            require(self.game.goal.is_none() || levels.insert(level), "an outcome goes on for ever")?;
        }
        Ok(())
    }

    /// Takes all steps that the plan allows from the states `set`.
    fn play(&mut self, (memory, place, cost): (usize, L::Place, u64), set: &Bdd) -> Outcome<()> {
        if set.is_empty() {
            return Ok(());
        }
        let (situation, semantics) = (self.labelling.situation(place), self.labelling.semantics());
        let graph = Graph::new(semantics.knowledge.manager.clone(), 0);
        let (manager, mut stuck) = (&graph.manager, set.clone());
        for (offer, allowed) in self.allowed(memory, situation, set)? {
            for made in self.labelling.semantics().moves_by(&[offer], situation, &allowed)? {
                let semantics = self.labelling.semantics();
                let step = semantics.transition(situation, &allowed, &made)?;
                let is_counted = self.game.counted.is_some_and(|pattern| made.matches(&semantics.program, pattern));
                let (cost, update) =
                    (cost + u64::from(is_counted), Update::writing(manager, &step.guard, &step.writes)?);
                require(cost <= self.allowed, "an outcome exceeds the bound")?;
                stuck = manager.minus(&stuck, &step.guard)?;
                for (target, taking) in self.labelling.targets(place, &step)? {
                    let scene = &mut (self.labelling.semantics(), situation);
                    for (parts, piece) in self.observer.parts(scene, offer, &step.receivers, &taking)? {
                        self.arrive(Some((memory, parts)), (target, cost), &graph.updated(&update, &piece)?)?;
                    }
                }
            }
        }
        require(self.game.goal.is_none() || stuck.is_empty(), "an outcome stops short of the goal")
    }

    /// The offers of the others, and those that the plan picks, each with the states in which it is allowed.
    fn allowed(&mut self, memory: usize, situation: Situation, set: &Bdd) -> Outcome<Vec<(OfferId, Bdd)>> {
        let semantics = self.labelling.semantics();
        let manager = semantics.knowledge.manager.clone();
        let mut allowed = self.plan.allowed(self.observer, &mut (&mut *semantics, situation), memory, set)?;
        let mut unpicked: OrderedMap<_, _> = self.game.group.iter().map(|&member| (member, set.clone())).collect();
        for (offer, picked) in &allowed {
            let (offer, rest) = (semantics.program[*offer].clone(), &mut unpicked);
            let on_menu = semantics.holds(offer.guard, situation, picked)?;
            rest[&offer.agent] = manager.minus(&rest[&offer.agent], &on_menu)?;
        }
        for offer in semantics.control.offers(&mut semantics.program, situation.processes) {
            match unpicked.get(&semantics.program[offer].agent) {
                Some(Bdd::False) => {}
                Some(rest) => {
                    let guard = semantics.program[offer].guard;
                    require(
                        semantics.holds(guard, situation, rest)?.is_empty(),
                        "a member picks nothing from its menu",
                    )?;
                }
                None => allowed.push((offer, set.clone())),
            }
        }
        Ok(allowed)
    }

    /// Adds the states `set` to the next level. `from` has the memory before the step that led to them and the members'
    /// parts in it, or is `None` for initial states.
    fn arrive(&mut self, from: Option<(usize, Parts)>, (place, cost): (L::Place, u64), set: &Bdd) -> Outcome<()> {
        let (manager, situation) =
            (self.labelling.semantics().knowledge.manager.clone(), self.labelling.situation(place));
        let reached = self.game.goal.map_or(Ok(Bdd::False), |goal| self.labelling.holds(goal, place, set))?;
        let pending = manager.minus(set, &reached)?;
        require(self.labelling.holds(self.game.hold, place, &pending)? == pending, "an outcome drops what must hold")?;
        let mut pieces = Vec::new();
        if self.plan.table.is_some() {
            pieces.extend((!pending.is_empty()).then_some((Some(0), pending)));
        } else {
            for (sight, piece) in self.observer.sights(&mut (self.labelling.semantics(), situation), &pending)? {
                let memory = match &from {
                    None => self.plan.first(sight),
                    Some((memory, parts)) if parts.is_empty() && self.plan.tree.decisions[*memory].sight == sight => {
                        Some(*memory)
                    }
                    Some((memory, parts)) => self.plan.after(*memory, &(parts.clone(), sight)),
                };
                pieces.push((memory.filter(|&memory| self.plan.tree.decisions[memory].sight == sight), piece));
            }
        }
        for (memory, piece) in pieces {
            require(memory.is_some(), "it does not provide for some view")?;
            let known = self.next.entry((memory.unwrap_or_default(), place, cost)).or_default();
            *known = manager.or(known, &piece)?;
        }
        Ok(())
    }
}
