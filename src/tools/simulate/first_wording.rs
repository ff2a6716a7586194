//! Finds the steps of a trace that the first release saved, where some steps read differently.
//!
//! The run is taken in a second copy of the model that words its steps as that release did. A step
//! there is matched with one here by the places in the text that make it.

use crate::bdd::Bdd;
use crate::language::model::value::Value;
use crate::language::model::{AgentId, Program};
use crate::language::syntax::ast::ProcId;
use crate::resources::budget::Outcome;
use crate::semantics::control::Move;
use crate::semantics::knowledge::worlds::Worlds;
use crate::semantics::{Semantics, State, StateEquality};
use crate::support::intern::ids;
use crate::trace::narrate::offer_text;

/// The model in the first release's wording, and the state that the replay has reached in it.
pub struct FirstWording {
    semantics: Semantics,
    state: State,
}

/// The prefixes that make a move, with the integers and symbols that their variables have.
fn places(program: &Program, made: &Move) -> Vec<(AgentId, ProcId, Vec<Value>)> {
    let offers = std::iter::once(&made.offer).chain(&made.receives).map(|&offer| &program[offer]);
    let places = offers.map(|offer| {
        let values = offer.site.env.iter().map(|&(_, value)| value).filter(|value| value.is_plain());
        (offer.agent, offer.site.term, values.collect())
    });
    places.collect()
}

impl FirstWording {
    /// Starts in the initial `world` of `current`. It gives `None` if the model does not load in the old wording.
    pub fn new(current: &Semantics, world: Bdd) -> Option<Self> {
        let (program, worlds) = (current.program.in_first_wording().ok()?, &current.knowledge.worlds);
        let vars = ids(worlds.vars.len()).map(|prop| worlds.var(prop)).collect();
        let worlds = Worlds::new(worlds.manager.clone(), vars).ok()?;
        let semantics = Semantics::new(program, worlds, StateEquality::UpToBisimilarity).ok()?;
        Some(Self { state: State { situation: semantics.start, world }, semantics })
    }

    /// Takes step number `choice` of those that read `text`, and finds it among the `moves` of `current`.
    pub fn take<'m>(
        &mut self,
        text: &str,
        choice: usize,
        current: &Program,
        moves: &'m [Move],
    ) -> Outcome<Option<&'m Move>> {
        let Ok(own) = self.semantics.moves(self.state.situation, &self.state.world) else { return Ok(None) };
        let program = &mut self.semantics.program;
        let named = own.iter().enumerate().filter(|(_, made)| offer_text(program, made.offer) == text).nth(choice);
        let Some((position, made)) = named else { return Ok(None) };
        let wanted = places(program, made);
        let rank = own[..position].iter().filter(|earlier| places(program, earlier) == wanted).count();
        self.state = self.semantics.step(&self.state, made)?.1;
        Ok(moves.iter().filter(|made| places(current, made) == wanted).nth(rank))
    }
}
