//! Explains why the offers of the agents make no step.

use super::Simulator;
use super::inspect::agents_called;
use crate::language::model::formula::FormulaId;
use crate::language::model::process::{OfferId, Prefix, Recipient};
use crate::report::trace_text;
use crate::resources::budget::Outcome;
use crate::semantics::{Semantics, State};
use crate::support::intern::OrderedSet;
use crate::trace::claim::Claim;
use crate::trace::doubt::doubt;
use crate::trace::narrate::offer_text;

/// For each agent, so many blocked offers and channels are shown.
const MOST_SHOWN: usize = 40;

impl Simulator {
    /// The offers that make no step now, with the reasons: those of the agent `name`, or with no name of all.
    pub(super) fn why(&mut self, name: &str) -> Outcome<String> {
        let ((semantics, state), mut text) = (self.here(), String::new());
        for agent in agents_called(&semantics.program, name)? {
            let menu = semantics.program.menu(semantics.control.local(state.situation.processes, agent));
            let mut blocked = Vec::new();
            for &offer in &menu.active {
                // Of the offers for the values of one expression, only that for its actual value counts.
                if semantics.is_true(semantics.program[offer].case, &state)?
                    && semantics.moves_by(&[offer], state.situation, &state.world)?.is_empty()
                {
                    blocked.push(offer);
                }
            }
            for &offer in blocked.iter().take(MOST_SHOWN) {
                text += &format!("blocked: {}\n", offer_text(&mut semantics.program, offer));
                text.extend(obstacles(semantics, offer, &state)?.into_iter().map(|obstacle| format!("  {obstacle}\n")));
            }
            let program = &semantics.program;
            let name = program.agent_name(agent);
            if blocked.len() > MOST_SHOWN {
                text += &format!("… and {} more of {name}\n", blocked.len() - MOST_SHOWN);
            }
            if menu.active.is_empty() {
                let channels: OrderedSet<&str> = menu
                    .receives
                    .keys()
                    .map(|&channel| &program.ast[program.actions[channel].0])
                    .take(10_000)
                    .collect();
                let channels: Vec<&str> = channels.into_iter().take(MOST_SHOWN).collect();
                text += &if channels.is_empty() {
                    format!("{name} has halted\n")
                } else {
                    format!("{name} waits for a message on {}\n", channels.join(", "))
                };
            }
        }
        Ok(if text.is_empty() { "nothing is blocked\n".to_owned() } else { text })
    }
}

/// Why `formula` fails, as the end of a sentence.
fn cause(semantics: &mut Semantics, formula: FormulaId, state: &State) -> Outcome<String> {
    let doubt = doubt(semantics, Claim { formula, truth: false }, state, 0)?;
    Ok(doubt.map_or_else(
        || format!("`{}` is false", semantics.program.formula_text(formula)),
        |doubt| trace_text::doubt(&doubt),
    ))
}

fn obstacles(semantics: &mut Semantics, offer: OfferId, state: &State) -> Outcome<Vec<String>> {
    let (agent, condition, prefix) =
        (semantics.program[offer].agent, semantics.program[offer].condition, semantics.program[offer].prefix);
    let (sender, mut found) = (semantics.program.agent_name(agent), Vec::new());
    if !semantics.is_true(condition, state)? {
        found.push(format!("its `if` goes the other way: {}", cause(semantics, condition, state)?));
    }
    for (text, known) in semantics.program.needed_values(offer) {
        if !semantics.is_true(known, state)? {
            found.push(format!("{sender} does not know the value of `{text}`: {}", cause(semantics, known, state)?));
        }
    }
    let Prefix::Send { channel, to, message } = prefix else { return Ok(found) };
    let message = if message.value.is_plain() { FormulaId::TRUE } else { message.fact };
    let known = semantics.program.formulas.know(&[agent], message);
    if !semantics.is_true(message, state)? {
        found.push(format!("{sender} does not know it: the message is false"));
    } else if !semantics.is_true(known, state)? {
        found.push(format!("{sender} does not know it: {}", cause(semantics, known, state)?));
    }
    let program = &mut semantics.program;
    match to {
        Recipient::All => {}
        Recipient::Nobody(identity) if program.agent_with(identity).is_some() => {
            found.push(format!("nobody listens: {sender} sends to itself"))
        }
        Recipient::Nobody(identity) => {
            found.push(format!("nobody listens: `{}` is no agent", identity.text(&program.ast)))
        }
        Recipient::Agent(receiver) => {
            let receives = semantics.control.receives(program, state.situation.processes, receiver, channel);
            let guards: Vec<_> = receives.iter().map(|&receive| program[receive].guard).collect();
            let (listens, name, channel) =
                (program.formulas.or(guards), program.agent_name(receiver), program.action_text(channel));
            if receives.is_empty() {
                let process = program.local_text(semantics.control.local(state.situation.processes, receiver), 60);
                found.push(format!(
                    "nobody listens: {name} offers no receive on `{channel}`, its process is `{process}`"
                ));
            } else if !semantics.is_true(listens, state)? {
                found.push(format!(
                    "nobody listens: the receive of {name} on `{channel}` is under an `if`, and {}",
                    cause(semantics, listens, state)?
                ));
            }
        }
    }
    Ok(found)
}
