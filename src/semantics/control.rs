//! Which offers of the agents' processes combine into a step, knowledge aside.
//!
//! This is the parallel composition of the calculus: agents interleave, a send synchronises with one
//! receive, and a broadcast with all that are offered. A move's guard is left for the caller to evaluate.

use smallvec::{SmallVec, smallvec};

use crate::language::model::formula::FormulaId;
use crate::language::model::pattern::Pattern;
use crate::language::model::process::{LocalId, OfferId, Prefix, Recipient};
use crate::language::model::{ActionId, AgentId, Program};
use crate::resources::budget::{Outcome, Stop};
use crate::semantics::vector::{VectorId, Vectors};
use crate::support::diagnostic::Diagnostic;
use crate::support::limits;

const ACTIVE: u8 = 1;
const MAY_SET: u8 = 2;

/// One step of the processes.
#[derive(Clone, Debug)]
pub struct Move {
    /// The offer that starts the step.
    pub offer: OfferId,
    /// The receives that take its message.
    pub receives: SmallVec<[OfferId; 1]>,
    /// What must hold for the step to be possible.
    pub guard: FormulaId,
    /// The processes after it.
    pub processes: VectorId,
}

impl Move {
    /// The agents that take its message, in ascending order.
    pub fn receivers(&self, program: &Program) -> SmallVec<[AgentId; 2]> {
        self.receives.iter().map(|&receive| program[receive].agent).collect()
    }

    /// Whether its step matches `pattern`.
    pub fn matches(&self, program: &Program, pattern: Pattern) -> bool {
        program.matches(pattern, self.offer, &self.receivers(program))
    }
}

/// Says whether a guard can hold, so that steps which cannot happen are not built.
pub type Viable<'a> = &'a mut dyn FnMut(&Program, FormulaId) -> Outcome<bool>;

/// The table of process vectors.
#[derive(Clone, Debug, Default)]
pub struct Control {
    vectors: Vectors<LocalId>,
}

fn marks(program: &Program, local: LocalId) -> u8 {
    u8::from(!program.only_waits(local)) * ACTIVE + u8::from(program.may_set(local)) * MAY_SET
}

impl Control {
    /// The processes in which each agent has its entry of `locals`.
    pub fn vector(&mut self, program: &Program, locals: &[LocalId]) -> VectorId {
        self.vectors.build(locals, |local| marks(program, local))
    }

    /// The processes of the initial states.
    pub fn initial(&mut self, program: &Program) -> VectorId {
        self.vector(program, &program.agents.iter().map(|agent| agent.start).collect::<Vec<_>>())
    }

    /// The term of `agent` among `processes`.
    pub fn local(&self, processes: VectorId, agent: AgentId) -> LocalId {
        self.vectors.get(processes, agent)
    }

    /// The terms of `after` that differ from those of `before`.
    pub fn moved(&self, before: VectorId, after: VectorId) -> Vec<LocalId> {
        self.vectors.differences(before, after).into_iter().map(|agent| self.local(after, agent)).collect()
    }

    /// Whether some `set` may still happen.
    pub fn may_set(&self, processes: VectorId) -> bool {
        self.vectors.marks(processes) & MAY_SET != 0
    }

    /// The branches of `processes` that cannot be expanded, each with its condition.
    pub fn faults(&self, program: &mut Program, processes: VectorId) -> Vec<(FormulaId, Diagnostic)> {
        let locals = self.vectors.near_marked(processes, ACTIVE);
        locals.into_iter().flat_map(|local| program.menu(local).faults.clone()).collect()
    }

    /// The offers that may start a step from `processes`, by agent and then as they are written.
    pub fn offers(&self, program: &mut Program, processes: VectorId) -> Vec<OfferId> {
        let mut offers = Vec::new();
        for local in self.vectors.near_marked(processes, ACTIVE) {
            offers.extend_from_slice(&program.menu(local).active);
        }
        offers
    }

    /// The viable moves that `offers` start from `processes`.
    pub fn moves(
        &mut self,
        program: &mut Program,
        processes: VectorId,
        offers: &[OfferId],
        viable: Viable<'_>,
    ) -> Outcome<Vec<Move>> {
        let mut moves = Vec::new();
        for &offer in offers {
            let alone = Move { offer, receives: SmallVec::new(), guard: program[offer].guard, processes };
            match program[offer].prefix {
                Prefix::Send { to: Recipient::Nobody(_), .. } => {}
                Prefix::Send { channel, to: Recipient::Agent(receiver), .. } => {
                    for receive in self.receives(program, processes, receiver, channel) {
                        let guard = program.formulas.and([alone.guard, program[receive].guard]);
                        if viable(program, guard)? {
                            moves.push(Move { receives: smallvec![receive], guard, ..alone });
                        }
                    }
                }
                _ if !viable(program, alone.guard)? => {}
                Prefix::Send { channel, .. } => moves.extend(self.broadcast(program, alone, channel, viable)?),
                _ => moves.push(alone),
            }
        }
        moves.iter_mut().for_each(|made| self.advance(program, made));
        Ok(moves)
    }

    /// The receives that `agent` offers on `channel`, whatever their guards.
    pub fn receives(
        &self,
        program: &mut Program,
        processes: VectorId,
        agent: AgentId,
        channel: ActionId,
    ) -> SmallVec<[OfferId; 1]> {
        program.menu(self.local(processes, agent)).receives.get(&channel).cloned().unwrap_or_default()
    }

    /// Every other agent takes one of the receives that it offers, or stays if it offers none.
    fn broadcast(
        &self,
        program: &mut Program,
        alone: Move,
        channel: ActionId,
        viable: Viable<'_>,
    ) -> Outcome<Vec<Move>> {
        let (sender, processes) = (program[alone.offer].agent, alone.processes);
        let mut combinations = vec![alone];
        for agent in program.agent_ids().filter(|&agent| agent != sender) {
            let receives = self.receives(program, processes, agent, channel);
            let guards: SmallVec<[FormulaId; 2]> = receives.iter().map(|&receive| program[receive].guard).collect();
            if guards[..] == [FormulaId::TRUE] || guards.is_empty() {
                combinations.iter_mut().for_each(|combination| combination.receives.extend_from_slice(&receives));
                continue;
            }
            let listens = program.formulas.or(guards.iter().copied());
            let deaf = (None, program.formulas.not(listens));
            let mut extended = Vec::new();
            for combination in &combinations {
                for (receive, condition) in receives.iter().copied().map(Some).zip(guards.iter().copied()).chain([deaf])
                {
                    let guard = program.formulas.and([combination.guard, condition]);
                    if guard != FormulaId::FALSE && viable(program, guard)? {
                        let receives = combination.receives.iter().copied().chain(receive).collect();
                        extended.push(Move { receives, guard, ..*combination });
                    }
                }
                if extended.len() > limits::EXPANSION {
                    let (channel, limit) = (program.action_text(channel), limits::EXPANSION);
                    return Err(Stop::Limit(format!(
                        "a broadcast on `{channel}` can be received in more than {limit} ways"
                    )));
                }
            }
            combinations = extended;
        }
        Ok(combinations)
    }

    fn advance(&mut self, program: &mut Program, made: &mut Move) {
        let actor = program[made.offer].agent;
        let mut changes: SmallVec<[_; 2]> = smallvec![(actor, program.after(made.offer))];
        if let Prefix::Send { message, .. } = program[made.offer].prefix {
            let received =
                |&receive: &OfferId| (program[receive].agent, program.after_receiving(receive, actor, message));
            changes.extend(made.receives.iter().map(received));
        }
        made.processes = self.vectors.with(made.processes, &changes, &|local| marks(program, local));
    }
}
