//! Replaces what a trace says that agents know, learn and forget, for knowledge by state or by recall. Narration gives
//! it by `told`.

use super::Trace;
use crate::bdd::Bdd;
use crate::language::model::AgentId;
use crate::language::model::check::Reading;
use crate::semantics::Semantics;
use crate::semantics::facts::KnownValues;

impl Trace {
    /// `possible` has, for some agents, the worlds that they consider possible in each state of the run. Nothing is
    /// said of the others.
    pub(crate) fn follow_reading(&mut self, semantics: &Semantics, reading: Reading, possible: &[(AgentId, Vec<Bdd>)]) {
        let program = &semantics.program;
        self.reading = reading.name();
        self.knows = self.knows.take().filter(|_| possible.len() == program.agents.len());
        for step in &mut self.steps {
            step.learned.clear();
            step.forgot.clear();
        }
        for (agent, worlds) in possible {
            let (name, mut known) = (program.agent_name(*agent), KnownValues::of(semantics, &worlds[0]));
            self.knows.iter_mut().for_each(|knows| _ = knows.insert(name.clone(), known.facts(program)));
            for (step, pair) in self.steps.iter_mut().zip(worlds.windows(2)).filter(|(_, pair)| pair[0] != pair[1]) {
                let before = std::mem::replace(&mut known, KnownValues::of(semantics, &pair[1]));
                let (gained, lost) = (known.gained_since(&before, program), known.lost_since(&before, program));
                step.learned.extend((!gained.is_empty()).then(|| (name.clone(), gained)));
                step.forgot.extend((!lost.is_empty()).then(|| (name.clone(), lost)));
            }
        }
    }
}
