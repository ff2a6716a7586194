//! Playing against a strategy: the user moves for everybody else, and decides who moves first.

use serde::Serialize;

use super::{Simulator, refusal};
use crate::engine::games::plan::Plan;
use crate::engine::interpreted::{InterpretedChecker, Steps};
use crate::resources::budget::{Outcome, Stop};
use crate::semantics::control::Move;
use crate::support::diagnostic::Diagnostic;
use crate::trace::narrate::names;
use crate::trace::view::View;

/// The strategy takes at most so many steps in a row by itself.
const STEPS_ALONE: usize = 100;

/// A strategy that the run follows.
pub struct Opponent {
    check: String,
    checker: InterpretedChecker,
    plan: Plan,
}

/// Where a game stands.
#[derive(Clone, Debug, Serialize)]
pub struct GameStatus {
    pub check: String,
    pub group: Vec<String>,
    pub phase: Phase,
    /// For each step that the model allows, who may take it.
    #[serde(skip)]
    movers: Vec<Mover>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Phase {
    Playing,
    /// The group has reached its goal, and the strategy no longer restricts its moves.
    Won,
    /// A loaded run has left the strategy.
    Left,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Mover {
    User,
    Strategy,
    Nobody,
}

impl Simulator {
    /// The names of the checks that ask for a strategy.
    pub fn strategy_checks(&mut self) -> Vec<String> {
        self.here()
            .0
            .program
            .checks
            .iter()
            .filter(|check| check.asks_for_strategy())
            .map(|check| check.name.clone())
            .collect()
    }

    /// The command `play`: starts the run anew against the strategy of a check, which is named or written out.
    pub fn play(&mut self, wanted: &str) -> Outcome<String> {
        let (known, program) = (self.strategy_checks(), &mut self.here().0.program);
        let name = if wanted.is_empty() { known.first().map_or("", String::as_str) } else { wanted };
        let check = match program.checks.iter().find(|check| check.name == name && check.asks_for_strategy()) {
            Some(check) => check.clone(),
            None if wanted == "off" => return Ok(self.opponent.take().map_or("", |_| "the game is over\n").to_owned()),
            None if wanted.starts_with(['<', '⟨', '⟪']) => program.parse_check("play", wanted)?,
            None => {
                let help = match &known[..] {
                    [] => "write one out, such as `play <<Ann>> F done`".to_owned(),
                    known => format!("the checks that ask for one are {}", known.join(", ")),
                };
                let subject = if wanted.is_empty() {
                    "the model has no check".to_owned()
                } else {
                    format!("`{wanted}` is no check")
                };
                return Err(Diagnostic::error(format!("{subject} that asks for a strategy")).with_help(help).into());
            }
        };
        program.require_readable(&check)?;
        if !check.asks_for_strategy() {
            return Err(refusal(format!("`{wanted}` asks for no strategy")));
        }
        let (name, mut checker) = (check.name.clone(), self.checker(Some(check), Steps::Encoded)?);
        let answer =
            (0..).find_map(|round| checker.advance(0, round, None).transpose()).unwrap_or(Err(Stop::Timeout))?;
        let Some((portfolio, system)) = checker.game(0)?.filter(|_| answer.verdict) else {
            return Err(refusal(format!("`{name}` is false: there is no strategy to play against")));
        };
        let plan = portfolio.plan(system)?;
        let group = names(system.source.program(), &portfolio.game.group).join(", ");
        self.undo(self.run.path.steps.len())?;
        self.opponent = Some(Opponent { check: name.clone(), checker, plan });
        Ok(format!(
            "the strategy of `{name}` moves for {group}; you move for the others\n{}{}",
            self.introduction(),
            self.respond()?
        ))
    }

    /// Where the game stands, if one is being played.
    pub fn game_status(&mut self) -> Outcome<Option<GameStatus>> {
        let Some(mut opponent) = self.opponent.take() else { return Ok(None) };
        let game_status = self.status_against(&mut opponent);
        self.opponent = Some(opponent);
        game_status.map(Some)
    }

    fn status_against(&mut self, Opponent { check, checker, plan }: &mut Opponent) -> Outcome<GameStatus> {
        let (portfolio, system) = checker.game(0)?.ok_or_else(|| Stop::Bug("the game is gone".to_owned()))?;
        let (run, game) = (self.replayed_in(system.source.semantics())?, portfolio.game.clone());
        let (mut walk, mut is_won) = (system.walk_of(&run)?, false);
        while let Some(goal) = game.goal.filter(|_| !is_won) {
            is_won = system.is_true(goal, game.reading, &walk)?;
            if walk.path.steps.pop().is_none() {
                break;
            }
        }
        let (observer, state) = (portfolio.observer(system)?, run.end());
        let semantics = system.source.semantics();
        let view = View::of(semantics, observer, &run, run.path.steps.len())?;
        let memory = plan
            .first(view.first)
            .and_then(|first| view.entries.iter().try_fold(first, |memory, (_, entry)| plan.after(memory, entry)));
        let (phase, allowed) = match memory {
            _ if is_won => (Phase::Won, Vec::new()),
            Some(memory) => {
                (Phase::Playing, plan.allowed(observer, &mut (&mut *semantics, state.situation), memory, &state.world)?)
            }
            None => (Phase::Left, Vec::new()),
        };
        let moves = semantics.moves(state.situation, &state.world)?;
        let mover =
            |made: &Move| match phase == Phase::Playing && observer.includes(semantics.program[made.offer].agent) {
                false => Mover::User,
                true if allowed.iter().any(|(offer, _)| *offer == made.offer) => Mover::Strategy,
                true => Mover::Nobody,
            };
        let (group, movers) = (names(&semantics.program, &game.group), moves.iter().map(mover).collect());
        Ok(GameStatus { check: check.clone(), group, phase, movers })
    }

    /// Those of the model's `moves` that the user or the strategy may take.
    pub(super) fn permitted(&mut self, moves: Vec<Move>) -> Outcome<Vec<Move>> {
        let Some(game_status) = self.game_status()? else { return Ok(moves) };
        Ok(moves
            .into_iter()
            .zip(game_status.movers)
            .filter(|(_, mover)| *mover != Mover::Nobody)
            .map(|(made, _)| made)
            .collect())
    }

    /// Lets the strategy move for as long as the user has nothing to choose, and says how the game stands.
    pub(super) fn respond(&mut self) -> Outcome<String> {
        let mut text = String::new();
        for _ in 0..STEPS_ALONE {
            let Some(GameStatus { phase, mut movers, group, .. }) = self.game_status()? else { break };
            movers.retain(|&mover| mover != Mover::Nobody);
            match phase {
                Phase::Playing if movers == [Mover::Strategy] => {
                    let moves = self.moves()?;
                    text += &self.make(&moves[0])?;
                }
                Phase::Playing => break,
                Phase::Won => {
                    return Ok(
                        text + &format!("the goal of {} is reached; `play off` ends the game\n", group.join(", "))
                    );
                }
                Phase::Left => {
                    return Ok(text + "this run does not follow the strategy; `reset` starts one that does\n");
                }
            }
        }
        Ok(text)
    }
}
