//! Solves the game on beliefs on the fly, by a depth-first search of its and-or graph with iterative deepening.
//!
//! A belief that is met again, or at the depth limit, is assumed lost if there is a goal (a least fixpoint), and won if
//! not (a greatest one). A result that is the opposite of this assumption is final. The others are tentative, and
//! become final after a pass in which no assumption proved wrong and the depth was enough.
//!
//! The *bound* of a belief is the number of counted steps that are still allowed there.

use std::cmp::Reverse;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::arena::{Arena, Belief, Effect, Game, Position};
use super::capacity::Capacities;
use super::move_order::{ranked, size};
use super::perfect::Attractor;
use crate::bdd::Bdd;
use crate::engine::graph::NodeId;
use crate::engine::method::Method;
use crate::engine::runs::space::Region;
use crate::engine::runs::system::InterpretedSystem;
use crate::resources::budget::{Outcome, Stop};
use crate::semantics::sight::ChoiceId;
use crate::support::intern::{Id, Interner, OrderedSet, id};
use crate::support::limits;

id!(/// An interned [`Belief`].
    BeliefId);

/// The depth of the first pass. It doubles whenever it is not enough.
const FIRST_DEPTH: usize = 64;

/// One choice for each member whose menu is not empty.
pub type Choices = Rc<[ChoiceId]>;

/// What is known of one belief.
#[derive(Default)]
struct Record {
    /// The least bound that wins, and how.
    won: Option<(u64, Choices)>,
    /// The greatest bound that loses.
    lost: Option<u64>,
    /// For each member so far, its menu in the order to try.
    menus: Vec<Rc<[ChoiceId]>>,
}

/// One pass of the search: its assumptions, and the results that rest on them.
#[derive(Default)]
struct Pass {
    /// Each with its bound, and the choices if it is won.
    tentative: FxHashMap<BeliefId, (u64, Option<Choices>)>,
    assumed: FxHashSet<BeliefId>,
    assumptions: u64,
    /// An assumption was wrong.
    is_stale: bool,
    /// The depth limit was reached.
    is_cut: bool,
}

/// A search that keeps its final results, so it can be stopped and asked again.
pub struct BeliefSearch {
    pub arena: Arena,
    /// The solved game of perfect information, once there is one.
    pub perfect: Option<Rc<Attractor>>,
    pub methods: OrderedSet<Method>,
    beliefs: Interner<BeliefId, Belief>,
    records: Vec<Record>,
    capacities: Capacities,
    pass: Pass,
    depth: usize,
    /// For each bound, the initial states that are not yet known to win.
    open_starts: FxHashMap<u64, Bdd>,
}

/// One position that is being decided.
struct Attempt<'a> {
    id: BeliefId,
    position: &'a Position,
    allowed: u64,
    depth: usize,
    chosen: Vec<ChoiceId>,
    /// The calls of `choose` that failed, by member and idle states.
    failures: FxHashSet<(usize, Region)>,
}

impl BeliefSearch {
    pub fn new(system: &mut InterpretedSystem, game: Game) -> Outcome<Self> {
        let (beliefs, records, capacities, pass, open_starts) = Default::default();
        let (arena, methods) = (Arena::new(system, game)?, OrderedSet::from_iter([Method::BeliefGame]));
        Ok(Self { arena, perfect: None, methods, beliefs, records, capacities, pass, depth: FIRST_DEPTH, open_starts })
    }

    pub fn belief_count(&self) -> usize {
        self.beliefs.len()
    }

    /// The initial states that have not reached the goal, and those of them that lose at once.
    pub fn starts(&self, system: &mut InterpretedSystem) -> Outcome<[Bdd; 2]> {
        self.arena.pending(system, NodeId::START, &system[self.arena.space].initial.clone())
    }

    /// An initial belief that loses with `allowed` counted steps, if any does. The caller must have checked that no
    /// initial state loses at once.
    pub fn losing_start(&mut self, system: &mut InterpretedSystem, allowed: u64) -> Outcome<Option<Belief>> {
        let [pending, _] = self.starts(system)?;
        let mut rest = self.open_starts.get(&allowed).unwrap_or(&pending).clone();
        if let Some(perfect) = &self.perfect
            && let losing @ (Bdd::True | Bdd::Node(_)) = perfect.losing_starts(system, allowed)?
        {
            rest = self.arena.alike_starts(system, &pending, &losing)?;
        }
        while !rest.is_empty() {
            for start in self.arena.next_starts(system, &mut rest)?.successors {
                if !self.is_won(system, &start.belief, allowed)? {
                    return Ok(Some(start.belief));
                }
            }
            self.open_starts.insert(allowed, rest.clone());
        }
        Ok(None)
    }

    /// Whether the group wins from `belief` with `allowed` counted steps left.
    pub fn is_won(&mut self, system: &mut InterpretedSystem, belief: &Belief, allowed: u64) -> Outcome<bool> {
        loop {
            self.pass = Pass::default();
            let (is_won, pass) = (self.wins(system, belief, allowed, self.depth)?, std::mem::take(&mut self.pass));
            if !pass.is_stale && !pass.is_cut {
                pass.tentative.into_iter().for_each(|(id, (allowed, choices))| self.record(id, allowed, choices));
                return Ok(is_won);
            }
            if is_won == self.arena.game.goal.is_some() {
                return Ok(is_won);
            }
            if pass.is_cut && self.depth >= limits::STRATEGY_DEPTH {
                return Err(Stop::Limit(format!("the game has plays of more than {} moves", limits::STRATEGY_DEPTH)));
            }
            self.depth = (self.depth << usize::from(pass.is_cut)).min(limits::STRATEGY_DEPTH);
        }
    }

    /// The arena, and for each belief that is won, the choices that win with the least bound known.
    pub fn solution(&mut self) -> (&mut Arena, impl Fn(&Belief) -> Option<Choices>) {
        let Self { arena, beliefs, records, .. } = self;
        (arena, |belief: &Belief| Some(records[beliefs.find(belief)?.index()].won.as_ref()?.1.clone()))
    }

    /// For each member, the choice that looks best on `belief`.
    pub fn greedy_choices(system: &mut InterpretedSystem, this: &mut Self, belief: &Belief) -> Outcome<Vec<ChoiceId>> {
        let (id, position) = (this.intern(belief), this.arena.position(system, belief.clone())?);
        let menus = (0..this.arena.game.group.len()).map(|member| this.menu(system, id, &position, member));
        Ok(menus.collect::<Outcome<Vec<_>>>()?.iter().filter_map(|menu| menu.first().copied()).collect())
    }

    fn intern(&mut self, belief: &Belief) -> BeliefId {
        self.beliefs.find(belief).unwrap_or_else(|| {
            self.records.push(Record::default());
            self.beliefs.intern(belief.clone())
        })
    }

    fn record(&mut self, id: BeliefId, allowed: u64, choices: Option<Choices>) {
        let record = &mut self.records[id.index()];
        match choices {
            Some(choices) if record.won.as_ref().is_none_or(|won| allowed < won.0) => {
                record.won = Some((allowed, choices))
            }
            Some(_) => {}
            None => record.lost = record.lost.max(Some(allowed)),
        }
    }

    /// Whether `belief` is known to lose without a search.
    pub fn is_known_lost(&mut self, system: &mut InterpretedSystem, belief: &Belief, allowed: u64) -> Outcome<bool> {
        if self.beliefs.find(belief).is_some_and(|id| self.records[id.index()].lost >= Some(allowed)) {
            return Ok(true);
        }
        if self.perfect.as_ref().map_or(Ok(false), |perfect| perfect.is_losing(system, belief, allowed))? {
            self.methods.insert(Method::Attractor);
            return Ok(true);
        }
        let is_too_large = self.capacities.rule_out(system, &mut self.arena, belief, allowed)?;
        self.methods.extend(is_too_large.then_some(Method::CountingBound));
        Ok(is_too_large)
    }

    fn wins(&mut self, system: &mut InterpretedSystem, belief: &Belief, allowed: u64, depth: usize) -> Outcome<bool> {
        system.manager.check()?;
        let (id, assumption) = (self.intern(belief), self.arena.game.goal.is_none());
        if self.records[id.index()].won.as_ref().is_some_and(|won| won.0 <= allowed) {
            return Ok(true);
        }
        if self.is_known_lost(system, belief, allowed)? {
            return Ok(false);
        }
        let is_met_again = self.pass.tentative.get(&id).is_some_and(|earlier| earlier.0 >= allowed);
        if is_met_again || depth == 0 {
            self.pass.assumed.insert(id);
            self.pass.assumptions += 1;
            self.pass.is_cut |= !is_met_again;
            return Ok(assumption);
        }
        let assumptions = self.pass.assumptions;
        self.pass.tentative.insert(id, (allowed, None));
        let position = self.arena.position(system, belief.clone())?;
        let (chosen, failures) = Default::default();
        let mut attempt = Attempt { id, position: &position, allowed, depth: depth - 1, chosen, failures };
        let is_won = self.survives(system, &position.others, &attempt)?
            && self.choose(system, &mut attempt, 0, &position.idle)?;
        let choices = is_won.then(|| attempt.chosen.into());
        if is_won == assumption && self.pass.assumptions > assumptions {
            self.pass.tentative.insert(id, (allowed, choices));
        } else {
            self.pass.tentative.remove(&id);
            self.pass.is_stale |= is_won != assumption && self.pass.assumed.contains(&id);
            self.record(id, allowed, choices);
        }
        Ok(is_won)
    }

    /// Whether the group wins after every outcome of `effect`. The largest beliefs are the likeliest to lose.
    fn survives(&mut self, system: &mut InterpretedSystem, effect: &Effect, attempt: &Attempt<'_>) -> Outcome<bool> {
        if effect.fails || effect.cost > attempt.allowed {
            return Ok(false);
        }
        let mut successors: Vec<_> = effect.successors.iter().collect();
        successors.sort_by_cached_key(|successor| Reverse(size(system, &successor.belief)));
        for successor in successors {
            if !self.wins(system, &successor.belief, attempt.allowed - successor.cost, attempt.depth)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn menu(
        &mut self,
        system: &mut InterpretedSystem,
        id: BeliefId,
        position: &Position,
        member: usize,
    ) -> Outcome<Rc<[ChoiceId]>> {
        while let ranked_so_far = self.records[id.index()].menus.len()
            && ranked_so_far <= member
        {
            let menu = ranked(system, &mut self.arena, position, ranked_so_far)?;
            self.records[id.index()].menus.push(menu);
        }
        Ok(self.records[id.index()].menus[member].clone())
    }

    /// Finds winning choices for the members from `member` on, such that each state of `idle` gets a step. The group
    /// sees who moves, so the outcomes of one member's choice do not depend on those of the others.
    fn choose(
        &mut self,
        system: &mut InterpretedSystem,
        attempt: &mut Attempt<'_>,
        member: usize,
        idle: &Region,
    ) -> Outcome<bool> {
        let members = self.arena.game.group.len();
        if member == members || attempt.failures.contains(&(member, idle.clone())) {
            return Ok(member == members && idle.is_empty());
        }
        let menu = self.menu(system, attempt.id, attempt.position, member)?;
        if menu.is_empty() {
            return self.choose(system, attempt, member + 1, idle);
        }
        for &choice in menu.iter() {
            let effect = self.arena.effect_of(system, attempt.position, choice)?;
            let still_idle = idle.minus(&system.manager, &effect.moving)?;
            if (member + 1 < members || still_idle.is_empty()) && self.survives(system, &effect, attempt)? {
                attempt.chosen.push(choice);
                if self.choose(system, attempt, member + 1, &still_idle)? {
                    return Ok(true);
                }
                attempt.chosen.pop();
                if still_idle.is_empty() {
                    break;
                }
            }
        }
        attempt.failures.insert((member, idle.clone()));
        Ok(false)
    }
}
