//! The game of perfect information: the attractor of the goal, or the greatest safe set, by the controllable
//! predecessor (Alur, Henzinger and Kupferman).
//!
//! A group that loses even when it sees the whole state loses the real game too. If its sight tells the reachable
//! states apart, the two games are one, and the strategy needs no memory.

use std::collections::BTreeSet;

use num_bigint::BigUint;

use super::arena::{Belief, Game};
use super::plan::Table;
use crate::bdd::Bdd;
use crate::engine::graph::{NodeId, States};
use crate::engine::runs::space::{Space, Step};
use crate::engine::runs::system::{InterpretedSystem, SpaceId};
use crate::language::model::process::OfferId;
use crate::resources::budget::Outcome;
use crate::semantics::sight::{Locals, Observer, Scene};
use crate::support::intern::{Id, OrderedMap};

/// Offers of one member that are allowed together.
struct Alternative {
    offer: OfferId,
    on_menu: Bdd,
    steps: Vec<Step>,
    /// The states where it makes a step.
    moving: Bdd,
    /// The winning states where the strategy picks it.
    picked: Bdd,
}

/// The moves at one node: the steps of the other agents, and the alternatives of each member.
#[derive(Default)]
struct NodeMoves {
    others: Vec<Step>,
    /// For each member, the states where its menu is empty, and its alternatives.
    members: Vec<(Bdd, Vec<Alternative>)>,
}

/// The fixpoint computation, with a worklist of nodes. It can be stopped and resumed.
pub struct Attractor {
    game: Game,
    space: SpaceId,
    /// The group's sight tells all reachable states apart.
    pub is_exact: bool,
    node_moves: Vec<NodeMoves>,
    /// The states where `hold` is true and the goal is not.
    playing: States,
    /// The winning states for each number of counted steps. The last level may be unfinished.
    levels: Vec<States>,
    worklist: BTreeSet<NodeId>,
}

fn moving(space: &Space, steps: &[Step]) -> Outcome<Bdd> {
    space.graph.manager.any(steps.iter().map(|step| step.edge.guard.clone()).collect())
}

impl Attractor {
    pub fn new(system: &mut InterpretedSystem, game: Game) -> Outcome<Self> {
        let (manager, space) = (system.manager.clone(), system.space_of(&game.formulas(), game.reading)?);
        let holding = system.states_where(game.hold, true, game.reading, space)?;
        let goals = game.goal.map(|goal| system.states_where(goal, true, game.reading, space)).transpose()?;
        let playing = match &goals {
            Some(goals) => {
                holding.iter().zip(goals).map(|(hold, goal)| manager.minus(hold, goal)).collect::<Outcome<_>>()?
            }
            None => holding.clone(),
        };
        let mut observer = Observer::with_menus(&mut system.source.semantics().program, game.group.clone());
        let moves =
            |(node, playing): (usize, &Bdd)| NodeMoves::new(system, &mut observer, (space, NodeId::new(node)), playing);
        let node_moves = playing.iter().enumerate().map(moves).collect::<Outcome<_>>()?;
        let is_exact = sees_the_state(system, &game, space)?;
        let (levels, worklist) = (vec![goals.unwrap_or(holding)], BTreeSet::new());
        let mut attractor = Self { game, space, is_exact, node_moves, playing, levels, worklist };
        attractor.enqueue_all();
        Ok(attractor)
    }

    fn enqueue_all(&mut self) {
        self.worklist =
            (0..self.playing.len()).filter(|&node| !self.playing[node].is_empty()).map(NodeId::new).collect();
    }

    fn winning(&self) -> &States {
        &self.levels[self.levels.len() - 1]
    }

    /// The fewest counted steps, up to `limit`, with which the group wins from all initial states.
    pub fn solve(&mut self, system: &InterpretedSystem, limit: Option<u64>) -> Outcome<Option<u64>> {
        let (space, manager) = (&system[self.space], &system.manager);
        // If the game is exact, no search on beliefs needs the other winning states, so it can stop once the initial
        // ones win.
        let is_enough = |this: &Self| {
            Outcome::Ok(
                this.is_exact && this.game.goal.is_some() && manager.implies(&space.initial, &this.winning()[0])?,
            )
        };
        loop {
            let mut node = NodeId::new(self.playing.len());
            while let Some(&next) = self.worklist.range(..node).next_back().or(self.worklist.last())
                && !is_enough(self)?
            {
                node = next;
                let has_changed = self.visit(space, node)?;
                self.worklist.remove(&node);
                self.worklist.extend(space.graph[node].sources.iter().filter(|_| has_changed));
            }
            let is_stable = matches!(&self.levels[..], [.., before, last] if before == last);
            let is_last = self.game.counted.is_none() || limit == Some(self.levels.len() as u64 - 1);
            if is_stable || is_last || is_enough(self)? {
                break;
            }
            self.levels.push(self.winning().clone());
            self.enqueue_all();
        }
        for (steps, level) in self.levels.iter().enumerate() {
            if manager.implies(&space.initial, &level[0])? {
                return Ok(Some(steps as u64));
            }
        }
        Ok(None)
    }

    /// Brings the winning states of `node` up to date, and says whether they have changed.
    fn visit(&mut self, space: &Space, node: NodeId) -> Outcome<bool> {
        let (manager, has_goal, old) =
            (&space.graph.manager, self.game.goal.is_some(), self.winning()[node.index()].clone());
        manager.check()?;
        let (moves, level) = (&self.node_moves[node.index()], self.levels.len() - 1);
        let safe_from = |steps: &[Step], within: Bdd| {
            steps.iter().try_fold(within, |safe, step| {
                let winning = level
                    .checked_sub(self.game.cost(step) as usize)
                    .map(|level| &self.levels[level][step.edge.target.index()]);
                manager.minus(&safe, &space.graph.pre(&step.edge, &safe, &manager.not(winning.unwrap_or(&Bdd::False)))?)
            })
        };
        let open = if has_goal { manager.minus(&self.playing[node.index()], &old)? } else { old.clone() };
        let mut won = safe_from(&moves.others, open)?;
        let (mut live, mut good) = (if has_goal { moving(space, &moves.others)? } else { Bdd::True }, Vec::new());
        for (no_menu, alternatives) in &moves.members {
            let mut own = vec![Bdd::False; alternatives.len()];
            // Each state gets the first good alternative that makes a step, or else the first good one.
            let mut rest = manager.minus(&won, no_menu)?;
            for must_move in [true, false] {
                for (alternative, own) in alternatives.iter().zip(&mut own) {
                    let candidates = match must_move {
                        true => manager.and(&rest, &alternative.moving)?,
                        false => manager.and(&rest, &manager.minus(&alternative.on_menu, &alternative.moving)?)?,
                    };
                    let safe = safe_from(&alternative.steps, candidates)?;
                    (*own, rest) = (manager.or(own, &safe)?, manager.minus(&rest, &safe)?);
                }
                if must_move {
                    live = manager.or(&live, &manager.minus(&manager.minus(&won, no_menu)?, &rest)?)?;
                }
            }
            won = manager.minus(&won, &rest)?;
            good.extend(own);
        }
        won = manager.and(&won, &live)?;
        let alternatives = moves.members.iter().flat_map(|(_, alternatives)| alternatives);
        let picked = alternatives.zip(good).filter(|_| self.is_exact).map(|(alternative, good)| {
            manager.or(if has_goal { &alternative.picked } else { &Bdd::False }, &manager.and(&good, &won)?)
        });
        let (picked, new) =
            (picked.collect::<Outcome<Vec<_>>>()?, if has_goal { manager.or(&old, &won)? } else { won });
        let alternatives = self.node_moves[node.index()].members.iter_mut().flat_map(|(_, alternatives)| alternatives);
        alternatives.zip(picked).for_each(|(alternative, picked)| alternative.picked = picked);
        self.levels[level][node.index()] = new.clone();
        Ok(new != old)
    }

    /// Whether some state of `belief` loses with `allowed` counted steps left. The game must be solved that far.
    pub fn is_losing(&self, system: &InterpretedSystem, belief: &Belief, allowed: u64) -> Outcome<bool> {
        for (node, cost, set) in &belief.states {
            let Some(left) = allowed.checked_sub(*cost) else { return Ok(true) };
            if !system.manager.implies(set, &self.levels[(left as usize).min(self.levels.len() - 1)][node.index()])? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The initial states that lose with `allowed` counted steps.
    pub fn losing_starts(&self, system: &InterpretedSystem, allowed: u64) -> Outcome<Bdd> {
        system
            .manager
            .minus(&system[self.space].initial, &self.levels[(allowed as usize).min(self.levels.len() - 1)][0])
    }

    /// The strategy, if the game is exact and won.
    pub fn table(&self, system: &mut InterpretedSystem, observer: &Observer) -> Outcome<Table> {
        let semantics = system.source.semantics();
        let (hidden, worlds, mut table) =
            (observer.hidden_variables(semantics)?, semantics.knowledge.manager.clone(), Table::default());
        for (node, moves) in self.node_moves.iter().enumerate() {
            let origin = system.origin(self.space, NodeId::new(node));
            for alternative in moves.members.iter().flat_map(|(_, alternatives)| alternatives) {
                let mut rest = alternative.picked.clone();
                while !rest.is_empty() {
                    let (locals, set) = system.source.scene(origin).locals(&self.game.group, &rest)?;
                    rest = system.manager.minus(&rest, &set)?;
                    let seen = worlds.exists(&system.source.valuations(&set)?, &hidden)?;
                    table.entry(locals).or_default().push((alternative.offer, seen));
                }
            }
        }
        Ok(table)
    }
}

impl NodeMoves {
    fn new(
        system: &mut InterpretedSystem,
        observer: &mut Observer,
        (space, node): (SpaceId, NodeId),
        playing: &Bdd,
    ) -> Outcome<Self> {
        let (manager, origin, mut moves) = (system.manager.clone(), system.origin(space, node), Self::default());
        let mut by_offer: OrderedMap<OfferId, Vec<Step>> = OrderedMap::default();
        for step in system[space].steps(node).iter().filter(|_| !playing.is_empty()) {
            match observer.includes(system.source.program()[step.offer].agent) {
                true => by_offer.entry(step.offer).or_default().push(step.clone()),
                false => moves.others.push(step.clone()),
            }
        }
        for &member in observer.members.clone().iter() {
            let (mut alternatives, mut no_menu, mut rest) = (Vec::new(), playing.clone(), playing.clone());
            while !rest.is_empty() {
                let (locals, set) = system.source.scene(origin).locals(&[member], &rest)?;
                rest = manager.minus(&rest, &set)?;
                for offers in observer.alternatives(&mut system.source.scene(origin), locals[0])? {
                    let (mut on_menu, mut steps) = (Bdd::False, Vec::new());
                    for &offer in &offers {
                        let guard = system.source.program()[offer].guard;
                        on_menu = manager.or(&on_menu, &system.source.scene(origin).holds(guard, &set)?)?;
                        steps.extend(by_offer.swap_remove(&offer).into_iter().flatten());
                    }
                    no_menu = manager.minus(&no_menu, &on_menu)?;
                    let moving = moving(&system[space], &steps)?;
                    alternatives.push(Alternative { offer: offers[0], on_menu, steps, moving, picked: Bdd::False });
                }
            }
            moves.members.push((no_menu, alternatives));
        }
        Ok(moves)
    }
}

/// Whether no two reachable states agree on the members' local states and on the propositions that they observe.
fn sees_the_state(system: &mut InterpretedSystem, game: &Game, space: SpaceId) -> Outcome<bool> {
    let (manager, variables) = (system.manager.clone(), system.source.variables.clone());
    let mut alike: OrderedMap<Locals, Vec<Bdd>> = OrderedMap::default();
    for (node, set) in system[space].reached() {
        alike.entry(system.source.locals_at(system.origin(space, node), &game.group)).or_default().push(set.clone());
    }
    let perception = system.perception(&game.group)?;
    for sets in alike.into_values() {
        let states: BigUint = sets.iter().map(|set| manager.count(set, &variables)).sum();
        let sights = manager.count(&perception.seen_part(&manager, &manager.any(sets)?)?, &variables);
        if sights != states << perception.hidden_count() {
            return Ok(false);
        }
    }
    Ok(true)
}
