//! Says what the steps of a run do, in the model's own words.
//!
//! An agent knows a value if it is the same in all worlds that the agent cannot tell from the actual one. What it
//! learns or forgets is the change in those values. A step's text also names it in saved traces, so it must depend on
//! the offer alone.

use rustc_hash::FxHashMap;

use super::run::Run;
use super::{Step, StepKind, Trace, TraceKind};
use crate::bdd::Bdd;
use crate::language::model::process::{OfferId, Prefix, Recipient};
use crate::language::model::{AgentId, Program};
use crate::resources::budget::Outcome;
use crate::semantics::control::Move;
use crate::semantics::facts::{self, Facts, KnownValues};
use crate::semantics::listing::Count;
use crate::semantics::{Semantics, State, SymbolicStep};
use crate::support::intern::OrderedMap;

/// A trace lists what each agent knows at the start if agents times propositions are at most this.
const KNOWLEDGE_CELLS: usize = 100_000;

/// The names of `agents`.
pub fn names(program: &Program, agents: &[AgentId]) -> Vec<String> {
    agents.iter().map(|&agent| program.agent_name(agent)).collect()
}

/// Who does what: `1 tells 0 on show: p[1,3]`.
pub fn offer_text(program: &mut Program, offer: OfferId) -> String {
    let agent = program.agent_name(program[offer].agent);
    match program[offer].prefix {
        Prefix::Tau => format!("{agent} takes a silent step"),
        Prefix::Act(action) => format!("{agent} does {}", program.action_text(action)),
        Prefix::Set(_) => {
            let assignments =
                program.assignment_texts(offer).into_iter().map(|(target, value)| format!("{target} to {value}"));
            match assignments.collect::<Vec<_>>().join(", ") {
                none if none.is_empty() => format!("{agent} sets nothing"),
                assignments => format!("{agent} sets {assignments}"),
            }
        }
        Prefix::Receive { channel } => format!("{agent} listens on {}", program.action_text(channel)),
        Prefix::Send { channel, to, .. } => {
            let to = match to {
                Recipient::Agent(receiver) => program.agent_name(receiver),
                Recipient::All => "all".to_owned(),
                Recipient::Nobody(identity) => identity.text(&program.ast),
            };
            format!("{agent} tells {to} on {}: {}", program.action_text(channel), program.message_text(offer))
        }
    }
}

/// `set(p, 1)`, or `set(x := x + 1, p := 0)`.
fn set_text(program: &mut Program, offer: OfferId) -> String {
    let assignments = program.assignment_texts(offer);
    let sign = if assignments.len() == 1 { "," } else { " :=" };
    let assignments = assignments.iter().map(|(target, value)| match value.parse::<bool>() {
        Ok(truth) => format!("{target}{sign} {}", u8::from(truth)),
        Err(_) => format!("{target}{sign} {value}"),
    });
    format!("set({})", assignments.collect::<Vec<_>>().join(", "))
}

/// The moves from `state` that have the same text as those of `offer`. A saved step names one by its position here.
pub fn moves_with_same_text(semantics: &mut Semantics, offer: OfferId, state: &State) -> Outcome<Vec<Move>> {
    let program = &mut semantics.program;
    let mut offers = program.menu(program[offer].local).active.clone();
    offers.retain(|&other| match (program[other].prefix, program[offer].prefix) {
        (Prefix::Send { channel, to, .. }, Prefix::Send { channel: same_channel, to: same_to, .. }) => {
            other == offer
                || (channel, to) == (same_channel, same_to)
                    && program.message_text(other) == program.message_text(offer)
        }
        (Prefix::Set(assignment), Prefix::Set(same)) => {
            let [targets, same_targets] = [assignment, same].map(|assignment| program.writes(assignment));
            targets.iter().map(|write| write.0).eq(same_targets.iter().map(|write| write.0))
                && program.assignment_texts(other) == program.assignment_texts(offer)
        }
        (prefix, same) => prefix == same,
    });
    semantics.moves_by(&offers, state.situation, &state.world)
}

/// Describes steps. It caches the known values of each set of worlds.
#[derive(Default)]
pub struct StepDescriber {
    known_values: FxHashMap<Bdd, KnownValues>,
}

impl StepDescriber {
    fn remember(&mut self, semantics: &Semantics, set: &Bdd) {
        if !self.known_values.contains_key(set) {
            self.known_values.insert(set.clone(), KnownValues::of(semantics, set));
        }
    }

    /// The facts that are new in `after`, and the state variables that are no longer settled.
    fn compare(&mut self, semantics: &Semantics, before: &Bdd, after: &Bdd) -> (Facts, Vec<String>) {
        if before == after {
            return Default::default();
        }
        self.remember(semantics, before);
        self.remember(semantics, after);
        let (before, after) = (&self.known_values[before], &self.known_values[after]);
        (after.gained_since(before, &semantics.program), after.lost_since(before, &semantics.program))
    }

    /// What `step` does between the states `before` and `after`.
    pub fn step(
        &mut self,
        semantics: &mut Semantics,
        before: &State,
        step: &SymbolicStep,
        after: &State,
    ) -> Outcome<Step> {
        let (mut learned, mut forgot) = (OrderedMap::default(), OrderedMap::default());
        let affected = match before.world == after.world {
            true => semantics.knowledge.differing(before.situation.frame, after.situation.frame),
            false => semantics.program.agent_ids().collect(),
        };
        let mut concerned = [&affected[..], &step.receivers[..]].concat();
        concerned.sort_unstable();
        concerned.dedup();
        for agent in concerned {
            let [old, new] =
                [before, after].map(|state| semantics.knowledge.class(state.situation.frame, &[agent], &state.world));
            let (gained, lost) = self.compare(semantics, &old?, &new?);
            let name = semantics.program.agent_name(agent);
            learned.extend((!gained.is_empty()).then(|| (name.clone(), gained)));
            forgot.extend((!lost.is_empty()).then_some((name, lost)));
        }
        let is_this = |made: &Move| made.offer == step.offer && made.processes == step.target.processes;
        let choice = moves_with_same_text(semantics, step.offer, before)?.iter().position(is_this).unwrap_or_default();
        let changed = self.compare(semantics, &before.world, &after.world).0;
        let program = &mut semantics.program;
        let (kind, action, message) = match program[step.offer].prefix {
            Prefix::Act(action) => (StepKind::Action, Some(program.action_text(action)), None),
            Prefix::Set(_) => (StepKind::Set, Some(set_text(program, step.offer)), None),
            Prefix::Send { channel, to, .. } => {
                let kind = if to == Recipient::All { StepKind::Broadcast } else { StepKind::Send };
                (kind, Some(program.action_text(channel)), Some(program.message_text(step.offer)))
            }
            Prefix::Tau | Prefix::Receive { .. } => (StepKind::Tau, None, None),
        };
        Ok(Step {
            text: offer_text(program, step.offer),
            choice,
            kind,
            agent: program.agent_name(program[step.offer].agent),
            label: program.label_text(program[step.offer].label()),
            action,
            message,
            receivers: names(program, &step.receivers),
            changed,
            learned,
            forgot,
        })
    }

    /// All steps of `run`, with what holds and is known at its start.
    pub fn trace(&mut self, semantics: &mut Semantics, kind: TraceKind, run: &Run) -> Outcome<Trace> {
        let steps = run
            .path
            .steps
            .iter()
            .enumerate()
            .map(|(index, (step, after))| self.step(semantics, run.state(index), step, after));
        let steps = steps.collect::<Outcome<_>>()?;
        let mut knows = None;
        if semantics.program.agents.len() * semantics.knowledge.worlds.vars.len() <= KNOWLEDGE_CELLS {
            let known = knows.insert(OrderedMap::default());
            for agent in semantics.program.agent_ids() {
                let class = semantics.knowledge.class(run.start.situation.frame, &[agent], &run.start.world)?;
                known.insert(
                    semantics.program.agent_name(agent),
                    KnownValues::of(semantics, &class).facts(&semantics.program),
                );
            }
        }
        let initial = facts::valuation(semantics, &run.start.world);
        let start = Trace::at(kind, initial, Count(semantics.knowledge.worlds.count(&semantics.initial)));
        let deadlock = run.path.loop_from.is_none() && semantics.is_stuck(run.end())?;
        Ok(Trace { knows, steps, loop_from: run.path.loop_from, deadlock, ..start })
    }
}
