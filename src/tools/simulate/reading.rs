//! Knowledge by state and by recall at the end of the simulator's run.
//!
//! These readings need an interpreted system, which has its own copy of the step rules since it tells more local states
//! apart. Both copies list the possible steps in one order, so a run carries over by the positions of its steps.

use super::{Simulator, refusal};
use crate::bdd::Bdd;
use crate::engine::interpreted::{InterpretedChecker, Steps};
use crate::engine::runs::explain::Topic;
use crate::engine::runs::system::InterpretedSystem;
use crate::language::model::check::Reading;
use crate::language::model::formula::FormulaId;
use crate::language::model::{AgentId, Check};
use crate::report::trace_text;
use crate::resources::budget::{Outcome, Stop};
use crate::semantics::system::System;
use crate::semantics::{Semantics, State};
use crate::trace::claim::Claim;
use crate::trace::run::Run;
use crate::trace::{Trace, TraceKind};

/// Copies `worlds` from the BDD manager of `from` to that of `to`. Both must have the same variable order.
fn imported(from: &Semantics, to: &Semantics, worlds: &Bdd) -> Outcome<Bdd> {
    to.knowledge.manager.import(&from.knowledge.manager, worlds, &|var| var, &mut Default::default())
}

impl Simulator {
    /// The reading of `knows`, of `trace`, and of the formulas that name none.
    pub fn reading(&mut self) -> Reading {
        self.here().0.program.default_reading.unwrap_or_default()
    }

    pub fn set_reading(&mut self, reading: Reading) {
        self.here().0.program.default_reading = Some(reading);
    }

    /// The command `knowledge`.
    pub(super) fn choose_reading(&mut self, name: &str) -> Outcome<String> {
        let name = name.strip_prefix("by ").unwrap_or(name).trim();
        if !name.is_empty() {
            let unknown = || refusal(format!("a reading is `told`, `state` or `recall`, not `{name}`"));
            self.set_reading(Reading::named(name).ok_or_else(unknown)?);
        }
        Ok(format!("knowledge is read by {}\n", self.reading().name()))
    }

    /// A checker for `check`, with its system set up. If encoded `steps` are not possible, it explores them on
    /// demand.
    pub(super) fn checker(&mut self, check: Option<Check>, steps: Steps) -> Outcome<InterpretedChecker> {
        let semantics = self.here().0;
        let (worlds, position) = (&semantics.knowledge.worlds, check.as_ref().map(|_| 0));
        let (order, budget): (Vec<_>, _) =
            (worlds.vars.iter().map(|&var| worlds.prop(var)).collect(), &worlds.manager.budget);
        let model = System { program: semantics.program.clone(), flow: Default::default() };
        let mut checker = InterpretedChecker::new(&model, check.iter().cloned().collect(), &order, steps, budget)?;
        match checker.system(position) {
            Err(Stop::Outside(_) | Stop::Limit(_)) if steps == Steps::Encoded => self.checker(check, Steps::OnDemand),
            result => result.map(drop).map(|()| checker),
        }
    }

    /// The run so far, replayed in `other`.
    pub(super) fn replayed_in(&mut self, other: &mut Semantics) -> Outcome<Run> {
        let own = self.semantics.as_mut().expect(super::GIVEN_BACK);
        let mut run = Run::at(State { situation: other.start, world: imported(own, other, &self.run.start.world)? });
        for (index, (step, _)) in self.run.path.steps.iter().enumerate() {
            let (before, state) = (self.run.state(index), run.end().clone());
            let (moves, theirs) =
                (own.moves(before.situation, &before.world)?, other.moves(state.situation, &state.world)?);
            let position =
                moves.iter().position(|made| (made.offer, made.processes) == (step.offer, step.target.processes));
            let made = position.filter(|_| moves.len() == theirs.len()).map(|position| &theirs[position]);
            run.path
                .steps
                .push(other.step(&state, made.ok_or_else(|| Stop::Bug("a run does not carry over".to_owned()))?)?);
        }
        Ok(run)
    }

    /// Runs `job` on the interpreted system for the present reading, and on the run so far there.
    fn with_system<T>(
        &mut self,
        job: impl FnOnce(&mut Self, &mut InterpretedSystem, &Run) -> Outcome<T>,
    ) -> Outcome<T> {
        // Recall needs only the runs that fit one view. Knowledge by state needs all reachable states.
        let steps = if self.reading() == Reading::Recall { Steps::OnDemand } else { Steps::Encoded };
        let kept = self.cached_interpreter.take().filter(|(kept, _)| *kept == steps).map(|(_, checker)| checker);
        let mut checker = kept.map_or_else(|| self.checker(None, steps), Ok)?;
        let result = checker.system(None).and_then(|system| {
            let run = self.replayed_in(system.source.semantics())?;
            job(self, system, &run)
        });
        self.cached_interpreter = Some((steps, checker));
        result
    }

    /// The worlds that `agent` considers possible now.
    pub(super) fn possible_worlds(&mut self, agent: AgentId) -> Outcome<Bdd> {
        let (reading, (semantics, state)) = (self.reading(), self.here());
        if reading == Reading::Told {
            return semantics.knowledge.class(state.situation.frame, &[agent], &state.world);
        }
        self.with_system(|this, system, run| {
            let worlds = system.possible_worlds(&[agent].into(), reading, run, run.path.steps.len())?;
            imported(system.source.semantics(), this.here().0, &worlds[0])
        })
    }

    /// The run so far, in which agents learn and forget as the reading has it.
    pub fn trace_by_reading(&mut self) -> Outcome<Trace> {
        let (reading, trace) = (self.reading(), self.trace()?);
        if reading == Reading::Told {
            return Ok(trace);
        }
        let topic = Topic { formula: FormulaId::TRUE, reading, kind: TraceKind::Simulation };
        let mut narrated = self.with_system(|_, system, run| system.narrate(topic, run))?;
        narrated.loop_from = trace.loop_from;
        Ok(narrated)
    }

    /// The command `eval` for a formula that is read by state or by recall.
    pub(super) fn evaluate_by_reading(&mut self, check: Check) -> Outcome<String> {
        let (formula, reading) = (check.formula, self.here().0.program.reading(&check));
        let mut checker = self.checker(Some(check), Steps::Encoded)?;
        let system = checker.system(Some(0))?;
        let run = self.replayed_in(system.source.semantics())?;
        system.explore()?;
        let (walk, topic) = (system.walk_of(&run)?, Topic { formula, reading, kind: TraceKind::Simulation });
        let (truth, mut trace) = (system.is_true(formula, reading, &walk)?, self.trace()?);
        system.justify(topic, &mut trace, (&walk, &run), Claim { formula, truth })?;
        trace.reading = reading.name();
        Ok(format!("{truth}\n{}", trace_text::knowledge(&trace)))
    }

    /// The initial worlds where a formula that is read by state or by recall holds.
    pub(super) fn initially_by_reading(&mut self, check: Check) -> Outcome<Bdd> {
        let (formula, reading) = (check.formula, self.here().0.program.reading(&check));
        let mut checker = self.checker(Some(check), Steps::Encoded)?;
        let system = checker.system(Some(0))?;
        let holding = system.initially(formula, reading)?;
        let worlds = system.source.valuations(&holding)?;
        imported(system.source.semantics(), self.here().0, &worlds)
    }
}
