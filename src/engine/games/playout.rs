//! Plays a strategy out in the arena. It lists the decisions that a policy reaches, and finds single outcomes of them:
//! one that loses, or one with the most counted steps.

use super::arena::{Arena, Belief, Position, Successor};
use super::plan::{Decision, Tree};
use crate::bdd::Bdd;
use crate::engine::graph::{NodeId, States};
use crate::engine::runs::bounded::Most;
use crate::engine::runs::search::{Walk, lasso, lost, shortest_walk};
use crate::engine::runs::space::{Region, Unfolding};
use crate::engine::runs::system::InterpretedSystem;
use crate::resources::budget::Outcome;
use crate::semantics::sight::ChoiceId;
use crate::support::intern::{Id, OrderedMap};

/// The decision of `choices` at `position`, with no next ones yet, and all that may follow.
pub fn decide(
    system: &mut InterpretedSystem,
    arena: &mut Arena,
    position: Position,
    choices: &[ChoiceId],
) -> Outcome<Decided> {
    let mut effects =
        choices.iter().map(|&choice| arena.effect_of(system, &position, choice)).collect::<Outcome<Vec<_>>>()?;
    let stuck = effects.iter().try_fold(position.idle, |idle, effect| idle.minus(&system.manager, &effect.moving))?;
    effects.push(position.others);
    let (fails, cost) = (effects.iter().any(|effect| effect.fails), effects.iter().map(|effect| effect.cost).max());
    let reaches_goal = effects.iter().any(|effect| effect.finishes);
    let successors: Vec<Successor> = effects.into_iter().flat_map(|effect| effect.successors).collect();
    let next = successors.iter().map(|successor| ((successor.parts.clone(), successor.belief.sight), None)).collect();
    let decision = Decision { sight: position.belief.sight, choices: choices.to_vec(), reaches_goal, next };
    Ok(Decided { decision, successors, fails: fails || !stuck.is_empty(), cost: cost.unwrap_or_default() })
}

/// A decision, and what may follow it.
pub struct Decided {
    pub decision: Decision,
    /// In the order of the decision's entries.
    pub successors: Vec<Successor>,
    /// Some outcome loses before the next decision, whatever the bound.
    pub fails: bool,
    /// The most counted steps on any outcome until then.
    pub cost: u64,
}

/// The first `limit` decisions that `policy` comes to, from the first `starts_limit` sights of the states `starts`.
pub fn tree(
    system: &mut InterpretedSystem,
    arena: &mut Arena,
    mut starts: Bdd,
    [starts_limit, limit]: [usize; 2],
    mut policy: impl FnMut(&mut InterpretedSystem, &mut Arena, &Belief) -> Outcome<Vec<ChoiceId>>,
) -> Outcome<Tree> {
    let (mut tree, mut beliefs) = (Tree { is_complete: true, ..Tree::default() }, OrderedMap::<Belief, ()>::default());
    let number = |beliefs: &mut OrderedMap<Belief, ()>, belief: Belief| match beliefs.get_index_of(&belief) {
        None if beliefs.len() < limit => Some(beliefs.insert_full(belief, ()).0),
        known => known,
    };
    while !starts.is_empty() && tree.start.len() < starts_limit {
        for start in arena.next_starts(system, &mut starts)?.successors {
            tree.start.insert(start.belief.sight, number(&mut beliefs, start.belief));
        }
    }
    while let Some((belief, ())) = beliefs.get_index(tree.decisions.len()) {
        let (choices, position) = (policy(system, arena, belief)?, arena.position(system, belief.clone())?);
        let Decided { mut decision, successors, .. } = decide(system, arena, position, &choices)?;
        for (next, successor) in decision.next.values_mut().zip(successors) {
            *next = number(&mut beliefs, successor.belief);
        }
        tree.decisions.push(decision);
    }
    let mut all_next = tree.decisions.iter().flat_map(|decision| decision.next.values()).chain(tree.start.values());
    tree.is_complete = starts.is_empty() && all_next.all(Option::is_some);
    Ok(tree)
}

/// The product of the model's graph with some decisions. A key is a decision and a node; the decision is `None` once an
/// outcome has left the listed ones.
pub struct Playout {
    unfolding: Unfolding<(Option<usize>, NodeId)>,
    /// The states that are pending, satisfy `hold` and have the sight of their decision.
    playing: States,
    goals: States,
    /// The states that lose at once.
    failing: States,
}

impl Playout {
    /// The outcomes from the initial states `starts`, where decision number `first` is made.
    pub fn new(
        system: &mut InterpretedSystem,
        arena: &mut Arena,
        decisions: &[Decision],
        first: usize,
        starts: &Bdd,
    ) -> Outcome<Self> {
        let (manager, mut playing) = (system.manager.clone(), OrderedMap::<_, Bdd>::default());
        let unfolding = Unfolding::new(&manager, ((Some(first), NodeId::START), starts.clone()), |&key, fresh| {
            let (Some(number), node) = key else { return Ok((Vec::new(), Bdd::True)) };
            let (decision, origin) = (&decisions[number], system.origin(arena.space, node));
            let [pending, failing] = arena.pending(system, node, fresh)?;
            let sights =
                arena.observer.sights(&mut system.source.scene(origin), &manager.minus(&pending, &failing)?)?;
            let set = manager
                .any(sights.into_iter().filter(|piece| piece.0 == decision.sight).map(|piece| piece.1).collect())?;
            let (known, mut steps) = (playing.entry(key).or_default(), Vec::new());
            *known = manager.or(known, &set)?;
            let mut allowed = arena.steps_of_others(system, node, &set)?;
            for &choice in decision.choices.iter().filter(|_| !set.is_empty()) {
                arena.each_step_of(system, (decision.sight, choice), (node, &set), |_, _, step, set| {
                    allowed.push((step.clone(), set.clone()));
                    Ok(())
                })?;
            }
            // A step leads to every decision that its parts fit. Only the states with the right sight go on there.
            for (step, set) in allowed {
                for (parts, piece) in
                    system.source.parts(&arena.observer, origin, &step, &manager.and(&set, &step.edge.guard)?)?
                {
                    let fitting =
                        decision.next.iter().filter(|(entry, _)| entry.0 == parts).filter_map(|(_, next)| *next);
                    let mut targets: Vec<_> = fitting.chain(parts.is_empty().then_some(number)).map(Some).collect();
                    targets.extend(targets.is_empty().then_some(None));
                    steps.extend(
                        targets.into_iter().map(|next| (step.restricted(piece.clone()), (next, step.edge.target))),
                    );
                }
            }
            Ok((steps, fresh.clone()))
        })?;
        let (mut goals, mut failing) = (Vec::new(), Vec::new());
        for (&(_, node), set) in unfolding.keys.values().zip(&unfolding.space.reached) {
            let [pending, lost] = arena.pending(system, node, set)?;
            goals.push(manager.minus(set, &pending)?);
            failing.push(lost);
        }
        let playing = unfolding.keys.values().map(|key| playing.get(key).cloned().unwrap_or_default()).collect();
        Ok(Self { unfolding, playing, goals, failing })
    }

    fn lowered(&self, system: &InterpretedSystem, arena: &Arena, walk: Walk) -> Walk {
        system.lowered(walk.projected(|node| self.unfolding.keys[node].1), arena.space)
    }

    /// An outcome that loses: it drops what must hold, stops short, exceeds `allowed`, or goes on for ever.
    pub fn defeat(&self, system: &InterpretedSystem, arena: &Arena, allowed: u64) -> Outcome<Walk> {
        let (space, manager, variables) = (&self.unfolding.space, &system.manager, &system.source.variables);
        let (starts, nowhere) =
            (Region::at(NodeId::START, space.initial.clone()), vec![Bdd::False; self.playing.len()]);
        let ends = space.map(|node, _| {
            let playing = if arena.game.goal.is_some() { &self.playing[node.index()] } else { &Bdd::False };
            manager.or(&self.failing[node.index()], &space.graph.stuck(node, playing)?)
        })?;
        if let Some(walk) = shortest_walk(space, variables, starts, [&self.playing, &ends])? {
            return Ok(self.lowered(system, arena, walk));
        }
        arena.game.goal.ok_or_else(lost)?;
        let endless = space.always(self.playing.clone(), &nowhere)?;
        let walk = match (manager.and(&space.initial, &endless[0])?, arena.game.counted) {
            (Bdd::False, Some(counted)) => {
                let most = Most::new(space, self.playing.clone(), counted, Some(allowed))?;
                if most.count() <= allowed { return Err(lost()) } else { most.walk(space, variables, allowed + 1)? }
            }
            (Bdd::False, None) => return Err(lost()),
            (starts, _) => lasso(space, variables, (NodeId::START, system.source.pick(&starts)?), &endless)?,
        };
        Ok(self.lowered(system, arena, walk))
    }

    /// An outcome that reaches the goal with as many counted steps as any. The decisions must win.
    pub fn longest(&self, system: &InterpretedSystem, arena: &Arena) -> Outcome<Walk> {
        let (space, variables) = (&self.unfolding.space, &system.source.variables);
        let finishing = space.until(&self.playing, self.goals.clone())?;
        let ending: States =
            finishing.iter().zip(&self.playing).map(|(a, b)| system.manager.and(a, b)).collect::<Outcome<_>>()?;
        let most = Most::ending_in(space, [ending, finishing], arena.game.counted.ok_or_else(lost)?, None)?;
        let mut walk = most.walk(space, variables, most.count())?;
        most.go_to(space, variables, &mut walk, &self.goals)?;
        Ok(self.lowered(system, arena, walk))
    }
}
