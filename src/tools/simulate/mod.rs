//! Steps through a model one state at a time. Nothing is explored beyond the current state.

mod blocked;
pub mod command;
mod first_wording;
pub mod game;
mod inspect;
mod reading;
mod saved;
pub mod snapshot;

use rustc_hash::FxHashMap;

use crate::engine::interpreted::{InterpretedChecker, Steps};
use crate::language::model::check::Reading;
use crate::report::trace_text;
use crate::resources::budget::{Outcome, Stop};
use crate::semantics::control::Move;
use crate::semantics::facts;
use crate::semantics::{Semantics, State};
use crate::support::diagnostic::Diagnostic;
use crate::support::limits;
use crate::support::words::counted;
use crate::trace::narrate::{StepDescriber, offer_text};
use crate::trace::run::Run;
use crate::trace::{Trace, TraceKind};

/// A run that the user extends, takes back and asks about.
pub struct Simulator {
    /// It is `None` only while the lazy engine owns it, to evaluate a temporal formula.
    semantics: Option<Semantics>,
    run: Run,
    random: fastrand::Rng,
    describer: StepDescriber,
    /// The interpreted system for knowledge by state or by recall, once it has been needed.
    cached_interpreter: Option<(Steps, InterpretedChecker)>,
    opponent: Option<game::Opponent>,
}

const GIVEN_BACK: &str = "an evaluation gives the step rules back";

fn refusal(message: impl Into<String>) -> Stop {
    Diagnostic::error(message).into()
}

impl Simulator {
    /// Starts in some initial state. `seed` fixes the random choices.
    pub fn new(semantics: Semantics, seed: u64) -> Outcome<Self> {
        let run =
            Run::at(State { situation: semantics.start, world: semantics.knowledge.worlds.pick(&semantics.initial)? });
        Ok(Self {
            semantics: Some(semantics),
            run,
            random: fastrand::Rng::with_seed(seed),
            describer: StepDescriber::default(),
            cached_interpreter: None,
            opponent: None,
        })
    }

    /// The step rules, and the current state.
    fn here(&mut self) -> (&mut Semantics, State) {
        (self.semantics.as_mut().expect(GIVEN_BACK), self.run.end().clone())
    }

    fn moves(&mut self) -> Outcome<Vec<Move>> {
        let (semantics, state) = self.here();
        let moves = semantics.moves(state.situation, &state.world)?;
        self.permitted(moves)
    }

    /// The possible steps, numbered from 1.
    fn list(&mut self) -> Outcome<String> {
        let titles = self.step_titles()?;
        if titles.is_empty() {
            return Ok("deadlock: no step is possible; `why` says what blocks each agent\n".to_owned());
        }
        Ok(titles.iter().enumerate().map(|(index, title)| format!("{:>5}) {title}\n", index + 1)).collect())
    }

    /// The possible steps in words.
    fn step_titles(&mut self) -> Outcome<Vec<String>> {
        let (moves, (semantics, state), mut distinct) = (self.moves()?, self.here(), Vec::new());
        let titles: Vec<String> = moves.iter().map(|made| offer_text(&mut semantics.program, made.offer)).collect();
        let mut namesakes = FxHashMap::<&str, usize>::default();
        titles.iter().for_each(|title| *namesakes.entry(title).or_default() += 1);
        for (made, title) in moves.iter().zip(&titles) {
            // Steps that read the same differ in where they lead.
            let moved = semantics
                .control
                .moved(state.situation.processes, made.processes)
                .into_iter()
                .filter(|_| namesakes[title.as_str()] > 1);
            let program = &mut semantics.program;
            let outcomes: String = moved
                .map(|local| {
                    format!(
                        "; then {} is `{}`",
                        program.agent_name(program[local].agent),
                        program.local_text(local, 40)
                    )
                })
                .collect();
            distinct.push(format!("{title}{outcomes}"));
        }
        Ok(distinct)
    }

    fn make(&mut self, made: &Move) -> Outcome<String> {
        let (state, semantics) = (self.run.end().clone(), self.semantics.as_mut().expect(GIVEN_BACK));
        let (step, next) = semantics.step(&state, made)?;
        let mut told = self.describer.step(semantics, &state, &step, &next)?;
        if self.reading() != Reading::Told {
            // What agents infer may take long to find, so it waits for `knows` and `trace`.
            (told.learned, told.forgot) = Default::default();
        }
        self.run.path.steps.push((step, next));
        self.run.path.loop_from = None;
        Ok(trace_text::step(self.run.path.steps.len(), &told))
    }

    fn take(&mut self, number: usize) -> Outcome<String> {
        let moves = self.moves()?;
        let made = number.checked_sub(1).and_then(|index| moves.get(index));
        self.make(made.ok_or_else(|| {
            refusal(format!("there is no step {number}: {} possible here", counted(moves.len(), "step")))
        })?)
    }

    /// Takes `count` random steps. It writes to `output` as it goes, because a limit does not undo the steps so far.
    fn take_random(&mut self, count: usize, output: &mut String) -> Outcome<()> {
        if count > limits::TRACE_STEPS {
            return Err(refusal(format!("a run has at most {} steps, which is the limit", limits::TRACE_STEPS)));
        }
        for _ in 0..count {
            let moves = self.moves()?;
            if moves.is_empty() {
                *output += "deadlock: no step is possible\n";
                break;
            }
            let chosen = self.random.u64(..moves.len() as u64) as usize;
            *output += &self.make(&moves[chosen])?;
        }
        Ok(())
    }

    fn undo(&mut self, count: usize) -> Outcome<String> {
        let taken = self.run.path.steps.len();
        let kept = taken
            .checked_sub(count)
            .ok_or_else(|| refusal(format!("cannot undo {}: the run has {taken}", counted(count, "step"))))?;
        self.run.path.steps.truncate(kept);
        self.run.path.loop_from = None;
        Ok(if kept == 0 { "back at the start\n".to_owned() } else { format!("back after step {kept}\n") })
    }

    /// Starts anew in an initial state where `condition` holds.
    fn start(&mut self, condition: &str) -> Outcome<String> {
        let semantics = self.here().0;
        let check = semantics.program.parse_check("start", condition)?;
        semantics.program.require_state_formula(&check, "`start`")?;
        let formula = check.formula;
        if semantics.program.formulas.is_temporal(formula) {
            return Err(refusal("`start` takes a formula without time"));
        }
        let candidates = match InterpretedChecker::takes(&semantics.program, &check) {
            true => self.initially_by_reading(check)?,
            false => semantics.holds(formula, semantics.start, &semantics.initial.clone())?,
        };
        let semantics = self.here().0;
        if candidates.is_empty() {
            return Err(refusal(format!("no initial state satisfies `{condition}`")));
        }
        self.run = Run::at(State { situation: semantics.start, world: semantics.knowledge.worlds.pick(&candidates)? });
        Ok(self.introduction())
    }

    /// Says where the run starts.
    pub fn introduction(&mut self) -> String {
        let (start, semantics) = (self.run.start.world.clone(), self.here().0);
        let count = semantics.knowledge.worlds.count(&semantics.initial);
        let others = if count > 1u8.into() {
            format!(", one of {count} initial states; `start FORMULA` picks another")
        } else {
            String::new()
        };
        format!("start: {{{}}}{others}\n", trace_text::facts_text(&facts::valuation(semantics, &start)))
    }

    fn trace(&mut self) -> Outcome<Trace> {
        self.describer.trace(self.semantics.as_mut().expect(GIVEN_BACK), TraceKind::Simulation, &self.run)
    }
}
