//! Questions about the simulator's current state: the commands `state`, `knows` and `eval`.

use super::{GIVEN_BACK, Simulator};
use crate::engine::interpreted::InterpretedChecker;
use crate::engine::lazy::Lazy;
use crate::language::model::check::Reading;
use crate::language::model::{AgentId, Program};
use crate::report::{SOME_RUN, trace_text};
use crate::resources::budget::Outcome;
use crate::semantics::facts::{self, KnownValues};
use crate::support::diagnostic::Diagnostic;
use crate::support::words::counted;
use crate::trace::claim::Claim;
use crate::trace::doubt::doubt;

/// The agent called `name`, or with no name all agents.
pub(super) fn agents_called(program: &Program, name: &str) -> Outcome<Vec<AgentId>> {
    let called: Vec<_> =
        program.agent_ids().filter(|&agent| name.is_empty() || program.agent_name(agent) == name).collect();
    if called.is_empty() && !name.is_empty() {
        let names: Vec<_> = program.agent_ids().map(|agent| program.agent_name(agent)).collect();
        return Err(Diagnostic::error(format!("there is no agent `{name}`"))
            .suggesting(name, names.iter().map(String::as_str))
            .into());
    }
    Ok(called)
}

impl Simulator {
    pub(super) fn state(&mut self) -> String {
        let (taken, (semantics, state)) = (self.run.path.steps.len(), self.here());
        let valuation = trace_text::facts_text(&facts::valuation(semantics, &state.world));
        let mut text = format!("after {}: {{{valuation}}}\n", counted(taken, "step"));
        for agent in semantics.program.agent_ids() {
            let process = semantics.program.local_text(semantics.control.local(state.situation.processes, agent), 100);
            text += &format!("  {} = {process}\n", semantics.program.agent_name(agent));
        }
        text
    }

    pub(super) fn knows(&mut self, name: &str) -> Outcome<String> {
        let mut text = match self.reading() {
            Reading::Told => String::new(),
            reading => format!("by {}:\n", reading.name()),
        };
        for agent in agents_called(&self.here().0.program, name)? {
            let (class, semantics) = (self.possible_worlds(agent)?, self.here().0);
            let worlds = semantics.knowledge.worlds.count(&class);
            let facts = trace_text::facts_text(&KnownValues::of(semantics, &class).facts(&semantics.program));
            let facts = if facts.is_empty() { "the value of no proposition" } else { &facts };
            text += &format!(
                "{} thinks {} possible, and knows {facts}\n",
                semantics.program.agent_name(agent),
                counted(worlds, "world")
            );
        }
        Ok(text)
    }

    pub(super) fn evaluate(&mut self, text: &str) -> Outcome<String> {
        let (semantics, state) = self.here();
        let check = semantics.program.parse_check("eval", text)?;
        semantics.program.require_state_formula(&check, "`eval`")?;
        if InterpretedChecker::takes(&semantics.program, &check) {
            return self.evaluate_by_reading(check);
        }
        if !semantics.program.formulas.is_temporal(check.formula) {
            let truth = semantics.is_true(check.formula, &state)?;
            let doubt = doubt(semantics, Claim { formula: check.formula, truth }, &state, 0)?;
            return Ok(format!(
                "{truth}\n{}",
                doubt.map(|doubt| format!("  {}\n", trace_text::doubt(&doubt))).unwrap_or_default()
            ));
        }
        let mut lazy = Lazy::starting_at(self.semantics.take().expect(GIVEN_BACK), state.situation, state.world);
        let verdict = lazy.decide(check.formula);
        self.semantics = Some(lazy.into_semantics());
        Ok(format!("{}\n{}", verdict?, if check.uses_f_or_g { format!("  note: {SOME_RUN}\n") } else { String::new() }))
    }
}
