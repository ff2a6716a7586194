//! Move ordering for the search on beliefs. It tries first the choice whose largest belief at the next real decision is
//! smallest, which is Knuth's rule for Mastermind. The order affects the search's time and the strategy that it finds,
//! never the verdict.

use std::rc::Rc;

use super::arena::{Arena, Belief, Effect, Position};
use crate::engine::runs::system::InterpretedSystem;
use crate::resources::budget::Outcome;
use crate::semantics::sight::ChoiceId;

/// A score looks ahead through at most this many steps in which no member has a choice.
const FORCED_STEPS: usize = 2;

/// The size of the largest belief that is left, and the sum of all sizes. Less is better.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Score(u64, u64);

const WORST: Score = Score(u64::MAX, u64::MAX);

/// The number of states in `belief`.
pub fn size(system: &InterpretedSystem, belief: &Belief) -> u64 {
    belief.states.iter().fold(0, |size, (_, _, set)| size.saturating_add(system.count(set)))
}

/// The score of `effect`, looking `depth` forced steps ahead. It stops once a belief is larger than `beyond`.
fn score(
    system: &mut InterpretedSystem,
    arena: &mut Arena,
    effect: &Effect,
    depth: usize,
    beyond: u64,
) -> Outcome<Score> {
    let mut total = if effect.fails { WORST } else { Score::default() };
    for successor in &effect.successors {
        if total.0 > beyond {
            break;
        }
        let mut scores = smallvec::SmallVec::<[Score; 2]>::new();
        if depth == 0 || arena.observer.must_choose(successor.belief.sight) {
            let size = size(system, &successor.belief);
            scores.push(Score(size, size));
        } else {
            let position = arena.position(system, successor.belief.clone())?;
            scores.push(score(system, arena, &position.others, depth - 1, beyond)?);
            for member in 0..arena.game.group.len() {
                let Some(choice) = arena.observer.menu(position.belief.sight, member).next() else { continue };
                let effect = arena.effect_of(system, &position, choice)?;
                scores.push(score(system, arena, &effect, depth - 1, beyond)?);
            }
        }
        total =
            scores.into_iter().fold(total, |total, more| Score(total.0.max(more.0), total.1.saturating_add(more.1)));
    }
    Ok(total)
}

/// The menu of the member at `member`, with the choices that look best first.
pub fn ranked(
    system: &mut InterpretedSystem,
    arena: &mut Arena,
    position: &Position,
    member: usize,
) -> Outcome<Rc<[ChoiceId]>> {
    let mut menu: Vec<_> = arena.observer.menu(position.belief.sight, member).map(|choice| (WORST, choice)).collect();
    let (has_rivals, mut best) = (menu.len() > 1 && arena.game.goal.is_some(), WORST);
    for (own, choice) in menu.iter_mut().filter(|_| has_rivals) {
        system.manager.check()?;
        let effect = arena.effect_of(system, position, *choice)?;
        if !effect.moving.is_empty() {
            *own = score(system, arena, &effect, FORCED_STEPS, best.0)?;
        }
        best = best.min(*own);
        if best == Score::default() {
            break;
        }
    }
    menu.sort_by_key(|&(score, _)| score);
    Ok(menu.into_iter().map(|(_, choice)| choice).collect())
}
