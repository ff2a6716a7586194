//! Bounds and strategies.
//!
//! Where all runs are finite, every function from views to offers is tried against every outcome. Elsewhere a view is
//! replaced by the ends of the open outcomes that have it, and the game on those is solved by a fixpoint.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};

use super::checker::{Klts, Step, numbered};
use super::steps::Rules;
use super::syntax::{Expr, Pattern, System};
use super::views::{Perceived, own_part};

/// A game with more beliefs, or whose strategies take more steps to try, is skipped.
const MOST_BELIEFS: usize = 400;
const MOST_TRIALS: usize = 20_000;

/// `hold U goal`, or without a goal `G hold`, by the truth of each in every state.
pub struct Objective {
    pub hold: Vec<bool>,
    pub goal: Option<Vec<bool>>,
    pub bound: Option<(usize, Pattern)>,
}

/// A state, and the counted steps that have led to it.
type End = (usize, usize);

impl Objective {
    fn after(&self, (_, count): End, step: &Step) -> End {
        (step.target, count + usize::from(self.bound.is_some_and(|(_, pattern)| step.event.matches(pattern))))
    }

    /// Whether a run that has come to `end` has met the objective or missed it, if that is settled.
    fn settled(&self, (state, count): End) -> Option<bool> {
        if self.bound.is_some_and(|(most, _)| count > most) {
            return Some(false);
        }
        if self.goal.as_ref().is_some_and(|goal| goal[state]) {
            Some(true)
        } else {
            (!self.hold[state]).then_some(false)
        }
    }

    /// The ends of the runs from `start` that are not settled before their last state.
    fn ends(&self, klts: &Klts, start: usize) -> BTreeSet<End> {
        let (mut ends, mut pending) = (BTreeSet::new(), vec![(start, 0)]);
        while let Some(end) = pending.pop() {
            if ends.insert(end) && self.settled(end).is_none() {
                pending.extend(klts.steps[end.0].iter().map(|step| self.after(end, step)));
            }
        }
        ends
    }

    pub fn is_met_by_some_run(&self, klts: &Klts, start: usize) -> bool {
        self.ends(klts, start).into_iter().any(|end| self.settled(end) == Some(true))
    }

    /// Every finite run goes on fairly, so a miss on one of them is a miss on a fair run.
    pub fn is_missed_by_a_finite_run(&self, klts: &Klts, start: usize) -> bool {
        self.ends(klts, start).into_iter().any(|end| self.settled(end) == Some(false))
    }
}

/// One offer for each member whose menu is not empty. Offers are numbers.
type Pick = Vec<usize>;

pub struct Game<'a> {
    klts: &'a Klts,
    perceived: Perceived,
    /// For each state, all that a strategy can pick.
    picks: Vec<Vec<Pick>>,
    /// For each step of each state, its offer if a member makes it.
    offers: Vec<Vec<Option<usize>>>,
}

impl<'a> Game<'a> {
    pub fn new(system: &System, klts: &'a Klts, group: &[usize]) -> Self {
        let (rules, mut known) = (Rules { system, worlds: &klts.worlds }, Vec::new());
        let mut number = |state: usize, member: usize, prefix: &_, next| {
            let offer = (member, own_part(&rules, &klts.states[state], prefix), next);
            known.iter().position(|own| *own == offer).unwrap_or_else(|| {
                known.push(offer);
                known.len() - 1
            })
        };
        let (mut menus, mut offers) = (Vec::new(), Vec::new());
        for (state, steps) in klts.steps.iter().enumerate() {
            let menu = |&member: &usize| -> BTreeSet<usize> {
                let menu = rules.menu(&klts.states[state], member).into_iter();
                menu.map(|(prefix, next)| number(state, member, &prefix, next)).collect()
            };
            menus.push(group.iter().map(menu).collect::<Vec<_>>());
            let offer = |Step { event, target }: &Step| {
                let next = klts.states[*target].processes[event.agent].clone();
                group.contains(&event.agent).then(|| number(state, event.agent, &event.prefix, next))
            };
            offers.push(steps.iter().map(offer).collect());
        }
        let picks = |menus: &Vec<BTreeSet<usize>>| {
            menus.iter().filter(|menu| !menu.is_empty()).fold(vec![Pick::new()], |picks, menu| {
                picks.iter().flat_map(|pick| menu.iter().map(move |&offer| [pick, &[offer][..]].concat())).collect()
            })
        };
        let perceived = Perceived::new(system, klts, group, &numbered(menus.iter()));
        Self { klts, perceived, picks: menus.iter().map(picks).collect(), offers }
    }

    /// The steps from `end` that `pick` leaves, each with its entry.
    fn moves(&self, objective: &Objective, end: End, pick: &Pick) -> Vec<(Option<usize>, End)> {
        let steps = self.klts.steps[end.0].iter().zip(&self.offers[end.0]).zip(&self.perceived.entries[end.0]);
        let allowed = steps.filter(|((_, offer), _)| offer.is_none_or(|offer| pick.contains(&offer)));
        allowed.map(|((step, _), &entry)| (entry, objective.after(end, step))).collect()
    }

    /// Whether some strategy wins. All runs must be finite.
    pub fn has_winner_among_all_strategies(&self, objective: &Objective) -> Option<bool> {
        let (mut strategies, mut trials) = (vec![BTreeMap::<Vec<usize>, Pick>::new()], 0);
        // A strategy is defined on a view only once some outcome has that view.
        'strategies: while let Some(strategy) = strategies.pop() {
            let mut runs: Vec<_> =
                (0..self.klts.initial).map(|state| ((state, 0), vec![self.perceived.sights[state]])).collect();
            let mut undefined = None;
            while let Some((end, view)) = runs.pop() {
                trials += 1;
                match (objective.settled(end), strategy.get(&view)) {
                    _ if trials > MOST_TRIALS => return None,
                    (Some(true), _) => {}
                    (Some(false), _) => continue 'strategies,
                    (None, None) => undefined = Some((end, view)),
                    (None, Some(pick)) => {
                        let moves = self.moves(objective, end, pick);
                        if moves.is_empty() && objective.goal.is_some() {
                            continue 'strategies;
                        }
                        runs.extend(moves.into_iter().map(|(entry, next)| (next, [&view, entry.as_slice()].concat())));
                    }
                }
            }
            let Some((end, view)) = undefined else { return Some(true) };
            for pick in &self.picks[end.0] {
                strategies.push(strategy.clone().into_iter().chain([(view.clone(), pick.clone())]).collect());
            }
        }
        Some(false)
    }

    /// The beliefs that follow `belief` under `pick`, unless some outcome loses before them.
    fn successors(&self, objective: &Objective, belief: &BTreeSet<End>, pick: &Pick) -> Option<Vec<BTreeSet<End>>> {
        let (mut next, mut layer, mut seen) =
            (BTreeMap::<usize, BTreeSet<End>>::new(), belief.clone(), BTreeSet::new());
        // An unnoticed run that is longer than the number of states holds a cycle.
        for _ in 0..=self.klts.states.len() {
            for end in std::mem::take(&mut layer) {
                match objective.settled(end) {
                    Some(false) => return None,
                    None if objective.goal.is_some() || seen.insert(end) => {}
                    _ => continue,
                }
                let moves = self.moves(objective, end, pick);
                if moves.is_empty() && objective.goal.is_some() {
                    return None;
                }
                for (entry, end) in moves {
                    entry.map_or(&mut layer, |entry| next.entry(entry).or_default()).insert(end);
                }
            }
        }
        layer.is_empty().then(|| next.into_values().collect())
    }

    /// The same question for any model.
    pub fn is_won_on_beliefs(&self, objective: &Objective) -> Option<bool> {
        let mut first = BTreeMap::<usize, BTreeSet<End>>::new();
        (0..self.klts.initial)
            .for_each(|state| _ = first.entry(self.perceived.sights[state]).or_default().insert((state, 0)));
        let (mut options, mut pending) = (BTreeMap::new(), Vec::from_iter(first.values().cloned()));
        while let Some(belief) = pending.pop() {
            if let Entry::Vacant(entry) = options.entry(belief.clone()) {
                let picks = &self.picks[belief.first().unwrap().0];
                let own: Vec<_> = picks.iter().filter_map(|pick| self.successors(objective, &belief, pick)).collect();
                pending.extend(own.iter().flatten().cloned());
                entry.insert(own);
            }
            if options.len() > MOST_BELIEFS {
                return None;
            }
        }
        let mut won: BTreeSet<_> = options.keys().filter(|_| objective.goal.is_none()).collect();
        loop {
            let wins =
                |options: &Vec<Vec<_>>| options.iter().any(|next| next.iter().all(|belief| won.contains(belief)));
            let next: BTreeSet<_> = options.iter().filter(|(_, own)| wins(own)).map(|(belief, _)| belief).collect();
            if next == won {
                return Some(first.values().all(|belief| won.contains(belief)));
            }
            won = next;
        }
    }
}

/// The truth of `A[hold U goal]` on fair runs.
pub fn on_all_fair_runs(klts: &Klts, hold: &Expr, goal: &Expr) -> Vec<bool> {
    klts.truth(&Expr::CtlUntil("A", hold.clone().into(), goal.clone().into()))
}
