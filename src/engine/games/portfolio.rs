//! Decides one strategy check by a portfolio: the game of perfect information and the search on beliefs take turns, and
//! the first answer counts. Then it gives the evidence: a checked strategy, or an outcome that defeats the greedy one.

use std::rc::Rc;
use std::time::Duration;

use super::arena::{Arena, Belief, Game};
use super::describe::describe;
use super::move_order::size;
use super::perfect::Attractor;
use super::plan::{Decision, Plan, Table, Tree};
use super::playout::{Decided, Playout, decide, tree};
use super::referee;
use super::search::BeliefSearch;
use crate::bdd::Bdd;
use crate::engine::method::{Method, is_forced};
use crate::engine::runs::search::{Walk, lost};
use crate::engine::runs::system::InterpretedSystem;
use crate::resources::budget::{Outcome, Stop};
use crate::semantics::sight::{ChoiceId, Observer};
use crate::support::intern::{Id, OrderedMap, OrderedSet};
use crate::support::limits;
use crate::trace::strategy::Strategy;

/// A strategy without memory is also listed as a tree, from so many first sights and up to so many decisions.
const LISTED: [usize; 2] = [64, 1_000];
/// The method that is less likely to decide gets a time slice divided by this.
const SIDE_SHARE: u32 = 4;

/// How many counted steps a strategy may take.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Allowance {
    /// It is 0 if no step counts.
    AtMost(u64),
    Least,
}

/// The state of the game of perfect information.
enum Perfect {
    Unsolved(Option<Box<Attractor>>),
    Solved(Rc<Attractor>),
    /// It does not fit in memory.
    Abandoned,
}

/// The work on one strategy check. It can be stopped and resumed.
pub struct GamePortfolio {
    pub game: Game,
    allowance: Allowance,
    perfect: Perfect,
    search: Option<BeliefSearch>,
    /// For the least bound: the same game without a bound, until that is won. If it is lost, no bound is enough.
    uncounted: Option<Box<Self>>,
    /// The number of counted steps that is being tried.
    allowed: u64,
    /// The verdict, once there is one, and the methods that gave it.
    pub decided: Option<(bool, Vec<Method>)>,
}

impl GamePortfolio {
    pub fn new(game: Game, allowance: Allowance) -> Self {
        let (uncounted, allowed) = match allowance {
            Allowance::AtMost(allowed) => (None, allowed),
            Allowance::Least => {
                (Some(Self::new(Game { counted: None, ..game.clone() }, Allowance::AtMost(0)).into()), 0)
            }
        };
        Self { game, allowance, perfect: Perfect::Unsolved(None), search: None, uncounted, allowed, decided: None }
    }

    /// For a true verdict, a number of counted steps that is enough. It is the least one if that was asked.
    pub fn allowed(&self) -> u64 {
        self.allowed
    }

    /// The number of beliefs met so far.
    pub fn belief_count(&self) -> usize {
        self.search.as_ref().map_or(0, BeliefSearch::belief_count)
            + self.uncounted.as_ref().map_or(0, |game| game.belief_count())
    }

    fn search(&mut self, system: &mut InterpretedSystem) -> Outcome<&mut BeliefSearch> {
        let mut search = self.search.take().map_or_else(|| BeliefSearch::new(system, self.game.clone()), Ok)?;
        if let Perfect::Solved(perfect) = &self.perfect {
            search.perfect = Some(perfect.clone());
        }
        Ok(self.search.insert(search))
    }

    /// Works for about `slice`, and says whether the check is decided. A later `round` tries more.
    pub fn advance(&mut self, system: &mut InterpretedSystem, slice: Duration, round: u32) -> Outcome<bool> {
        let (manager, program) = (system.manager.clone(), system.source.program());
        let sees_all = self.game.group.iter().any(|member| program.agents[member.index()].watches.is_none());
        let [perfect_slice, search_slice] =
            if sees_all { [slice, slice / SIDE_SHARE] } else { [slice / SIDE_SHARE, slice] };
        if (sees_all || round > 0 || is_forced("attractor")) && !is_forced("belief-game") {
            match manager.for_at_most(perfect_slice, || self.solve_perfect(system)) {
                Err(Stop::Memory) if manager.budget.check().is_ok() => self.perfect = Perfect::Abandoned,
                result => drop(result?),
            }
        }
        if self.decided.is_none() {
            let search_slice = if matches!(self.perfect, Perfect::Unsolved(_)) { search_slice } else { slice };
            manager.for_at_most(search_slice, || self.solve_beliefs(system, round))?;
        }
        if let Some(uncounted) = self.uncounted.as_mut().filter(|_| self.decided.is_none())
            && uncounted.advance(system, slice / SIDE_SHARE, round)?
        {
            match &uncounted.decided {
                Some((false, _)) => *self = *self.uncounted.take().ok_or_else(lost)?,
                _ => self.uncounted = None,
            }
        }
        Ok(self.decided.is_some())
    }

    fn solve_perfect(&mut self, system: &mut InterpretedSystem) -> Outcome<()> {
        let Perfect::Unsolved(unsolved) = &mut self.perfect else { return Ok(()) };
        let attractor = match unsolved {
            Some(attractor) => attractor,
            None => unsolved.insert(Attractor::new(system, self.game.clone())?.into()),
        };
        let least = attractor.solve(system, (self.allowance != Allowance::Least).then_some(self.allowed))?;
        match least {
            None if self.allowance == Allowance::Least => {
                self.perfect = Perfect::Abandoned;
                return Ok(());
            }
            None => self.decided = Some((false, vec![Method::Attractor])),
            Some(_) if attractor.is_exact => self.decided = Some((true, vec![Method::Attractor])),
            Some(_) => {}
        }
        self.allowed = self.allowed.max(least.unwrap_or_default());
        self.perfect = Perfect::Solved(unsolved.take().ok_or_else(lost)?.into());
        Ok(())
    }

    fn solve_beliefs(&mut self, system: &mut InterpretedSystem, round: u32) -> Outcome<()> {
        // While no bound is known to be enough, stop early, so that the game without a bound gets its turn.
        while self.uncounted.is_none() || self.allowed <= 8 << round.min(32) {
            let (allowed, is_last, search) = (self.allowed, self.allowance != Allowance::Least, self.search(system)?);
            let [_, failing] = search.starts(system)?;
            let is_won = failing.is_empty() && search.losing_start(system, allowed)?.is_none();
            if is_won || is_last {
                self.decided = Some((is_won, search.methods.iter().copied().collect()));
                break;
            }
            self.allowed += 1;
        }
        Ok(())
    }

    /// The strategy behind a true verdict, once the referee has passed it.
    pub fn plan(&mut self, system: &mut InterpretedSystem) -> Outcome<Plan> {
        let (allowed, perfect) =
            (self.allowed, self.search(system)?.perfect.clone().filter(|perfect| perfect.is_exact));
        let search = self.search(system)?;
        let (table, [starts, _]) =
            (perfect.map(|perfect| perfect.table(system, &search.arena.observer)).transpose()?, search.starts(system)?);
        let mut plan = Plan { tree: Tree::default(), table };
        let limits = if plan.table.is_some() { LISTED } else { [usize::MAX, limits::STRATEGY_DECISIONS] };
        let (arena, winning) = search.solution();
        plan.tree = tree(system, arena, starts, limits, |system, arena, belief| match &plan.table {
            Some(table) => picked(system, arena, table, belief),
            None => Ok(winning(belief).ok_or_else(lost)?.to_vec()),
        })?;
        if plan.table.is_none() && !plan.tree.is_complete {
            return Err(Stop::Limit(format!("the strategy has more than {} decisions", limits::STRATEGY_DECISIONS)));
        }
        referee::check(system.source.semantics(), &arena.game, allowed, &plan, &mut arena.observer)?;
        Ok(plan)
    }

    /// The observer whose sights and choices a [`plan`](Self::plan) speaks of.
    pub fn observer(&mut self, system: &mut InterpretedSystem) -> Outcome<&mut Observer> {
        Ok(&mut self.search(system)?.arena.observer)
    }

    /// `plan` in the model's own words.
    pub fn describe(&mut self, system: &mut InterpretedSystem, plan: &Plan) -> Outcome<Strategy> {
        let (has_goal, observer) = (self.game.goal.is_some(), self.observer(system)?);
        describe(system.source.semantics(), observer, plan, has_goal)
    }

    /// An outcome of `plan` that needs all of the least bound.
    pub fn longest_outcome(&mut self, system: &mut InterpretedSystem, plan: &Plan) -> Outcome<Walk> {
        let (allowed, search) = (self.allowed, self.search(system)?);
        let start = allowed.checked_sub(1).map(|fewer| search.losing_start(system, fewer)).transpose()?.flatten();
        let [mut pending, _] = search.starts(system)?;
        let start = match start {
            Some(start) => start,
            None if pending.is_empty() => return system.start_in(&system[search.arena.space].initial),
            None => search.arena.next_starts(system, &mut pending)?.successors.pop().ok_or_else(lost)?.belief,
        };
        let starts = start.states[0].2.clone();
        let playout = match &plan.table {
            Some(table) => {
                let policy = |system: &mut InterpretedSystem, search: &mut BeliefSearch, belief: &Belief| {
                    picked(system, &mut search.arena, table, belief)
                };
                let line = hardest_line(system, search, (start, allowed.checked_sub(1)), true, policy)?;
                Playout::new(system, &mut search.arena, &line, 0, &starts)?
            }
            None => Playout::new(
                system,
                &mut search.arena,
                &plan.tree.decisions,
                plan.first(start.sight).ok_or_else(lost)?,
                &starts,
            )?,
        };
        playout.longest(system, &search.arena)
    }

    /// For a false verdict, an outcome that defeats the strategy which always makes the choice that looks best.
    pub fn defeat(&mut self, system: &mut InterpretedSystem) -> Outcome<Walk> {
        let (allowed, search) = (self.allowed, self.search(system)?);
        let [_, failing] = search.starts(system)?;
        if !failing.is_empty() {
            return system.start_in(&failing);
        }
        let start = search.losing_start(system, allowed)?.ok_or_else(lost)?;
        let starts = start.states[0].2.clone();
        let line = match search.arena.game.goal {
            Some(_) => hardest_line(system, search, (start, Some(allowed)), false, BeliefSearch::greedy_choices)?,
            None => until_failure(system, search, start)?,
        };
        Playout::new(system, &mut search.arena, &line, 0, &starts)?.defeat(system, &search.arena, allowed)
    }
}

/// The choices of `table` on `belief`, which is one state.
fn picked(system: &mut InterpretedSystem, arena: &mut Arena, table: &Table, belief: &Belief) -> Outcome<Vec<ChoiceId>> {
    let ((node, _, state), mut choices) = (&belief.states[0], Vec::<ChoiceId>::new());
    let (world, origin) = (system.source.valuations(state)?, system.origin(arena.space, *node));
    for (offer, worlds) in table.get(&arena.observer[belief.sight].locals).into_iter().flatten() {
        let semantics = system.source.semantics();
        let is_new = choices.iter().all(|&choice| arena.observer[choice].agent != semantics.program[*offer].agent);
        if is_new && semantics.knowledge.manager.intersects(worlds, &world)? {
            choices.push(arena.observer.some_choice(
                &mut system.source.scene(origin),
                *offer,
                &mut Bdd::clone(state),
            )?);
        }
    }
    Ok(choices)
}

/// The greedy decisions from `start`, breadth first, until an outcome violates `hold`. Following one sequence of lost
/// beliefs would not do, since it may cycle and never reach the violation.
fn until_failure(system: &mut InterpretedSystem, search: &mut BeliefSearch, start: Belief) -> Outcome<Vec<Decision>> {
    let (mut decisions, mut beliefs) = (Vec::new(), OrderedSet::from_iter([start]));
    while decisions.len() < limits::STRATEGY_DECISIONS {
        let belief = beliefs.get_index(decisions.len()).ok_or_else(lost)?;
        let choices = BeliefSearch::greedy_choices(system, search, belief)?;
        let position = search.arena.position(system, belief.clone())?;
        let Decided { mut decision, successors, fails, .. } = decide(system, &mut search.arena, position, &choices)?;
        for (next, successor) in decision.next.values_mut().zip(successors) {
            *next = Some(beliefs.insert_full(successor.belief).0);
        }
        decisions.push(decision);
        if fails {
            let made = decisions.len();
            for next in decisions.iter_mut().flat_map(|decision| decision.next.values_mut()) {
                *next = next.filter(|&number| number < made);
            }
            return Ok(decisions);
        }
    }
    Err(Stop::Limit(format!("the attempt has more than {} decisions", limits::STRATEGY_DECISIONS)))
}

/// The decisions of `policy` along one sequence of beliefs, each of which loses with what is left of the bound. The
/// sequence ends in a loop or where an outcome loses. With `to_the_goal` it goes on from there without a bound.
fn hardest_line(
    system: &mut InterpretedSystem,
    search: &mut BeliefSearch,
    start: (Belief, Option<u64>),
    to_the_goal: bool,
    mut policy: impl FnMut(&mut InterpretedSystem, &mut BeliefSearch, &Belief) -> Outcome<Vec<ChoiceId>>,
) -> Outcome<Vec<Decision>> {
    let (mut line, mut beliefs) = (Vec::new(), OrderedMap::from_iter([(start, ())]));
    while let Some(((belief, allowed), ())) = beliefs.get_index(line.len()) {
        if line.len() >= limits::STRATEGY_DEPTH {
            return Err(Stop::Limit(format!("the run has more than {} decisions", limits::STRATEGY_DEPTH)));
        }
        let (choices, position) = (policy(system, search, belief)?, search.arena.position(system, belief.clone())?);
        let Decided { mut decision, successors, fails, cost } = decide(system, &mut search.arena, position, &choices)?;
        let left = |position: usize| allowed.and_then(|allowed| allowed.checked_sub(successors[position].cost));
        let mut order: Vec<usize> = (0..successors.len()).collect();
        order.sort_by_cached_key(|&position| {
            (left(position), std::cmp::Reverse(size(system, &successors[position].belief)))
        });
        let mut hardest = order.first().copied().filter(|_| to_the_goal);
        if !fails && Some(cost) <= *allowed {
            // A belief that is known to lose spares the search.
            for (must_search, &position) in
                [false, true].into_iter().flat_map(|flag| order.iter().map(move |at| (flag, at)))
            {
                let (belief, left) = (&successors[position].belief, left(position).unwrap_or_default());
                if if must_search {
                    !search.is_won(system, belief, left)?
                } else {
                    search.is_known_lost(system, belief, left)?
                } {
                    hardest = Some(position);
                    break;
                }
            }
        }
        if let Some(position) = hardest {
            decision.next[position] =
                Some(beliefs.insert_full((successors[position].belief.clone(), left(position)), ()).0);
        }
        line.push(decision);
    }
    Ok(line)
}
