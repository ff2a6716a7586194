//! The work that lists a model's states one by one: counting them, minimising, and comparing two models.
//!
//! Each function stops once a model has more than `limit` states.

use serde::Serialize;

use super::input::{Input, Model};
use crate::language::model::constant_names;
use crate::resources::budget::{Budget, Outcome};
use crate::semantics::StateEquality;
use crate::semantics::lts::state_space::StateSpace;
use crate::tools::bisim::equivalence::{self, Equivalence};
use crate::tools::bisim::quotient::quotient;
use crate::tools::export::graph::GraphFormat;

/// The size of the reachable state space.
#[derive(Serialize)]
pub struct Counts {
    pub states: usize,
    pub transitions: usize,
    pub deadlocks: usize,
    pub initial_states: usize,
}

/// The size of the quotient by bisimilarity, and of the model.
#[derive(Serialize)]
pub struct QuotientSizes {
    pub states: usize,
    pub transitions: usize,
    pub reachable_states: usize,
    pub reachable_transitions: usize,
}

fn state_space(input: &Input, command: &str, limit: usize, budget: &Budget) -> Outcome<StateSpace> {
    StateSpace::complete(input.system(command, budget)?.semantics(StateEquality::Exact, budget)?, limit)
}

/// Counts the reachable states.
pub fn count(input: &Input, limit: usize, budget: &Budget) -> Outcome<Counts> {
    let space = state_space(input, "stats", limit, budget)?;
    Ok(Counts {
        states: space.len(),
        transitions: space.lts.transitions(),
        deadlocks: (0..space.len()).filter(|&state| space.lts.outgoing(state).is_empty()).count(),
        initial_states: space.initial,
    })
}

/// Measures the quotient by bisimilarity, and writes it if a `format` is given.
pub fn minimize(
    input: &Input,
    format: Option<GraphFormat>,
    limit: usize,
    budget: &Budget,
) -> Outcome<(QuotientSizes, Option<String>)> {
    let mut space = state_space(input, "minimize", limit, budget)?;
    let quotient = quotient(&mut space)?;
    let sizes = QuotientSizes {
        states: quotient.states.len(),
        transitions: quotient.lts.transitions(),
        reachable_states: space.len(),
        reachable_transitions: space.lts.transitions(),
    };
    Ok((sizes, format.map(|format| format.render(&mut space, &quotient)).transpose()?))
}

/// Decides whether two models are equivalent. A constant that only the other model has is ignored; one that neither
/// has is an error.
pub fn compare(inputs: &[Input; 2], limit: usize, budget: &Budget) -> Outcome<Equivalence> {
    let sources = [inputs[0].source()?, inputs[1].source()?];
    // An error in the text shows when the model is loaded.
    let declared = sources.each_ref().map(|source| constant_names(source).unwrap_or_default());
    let [first, second] = [0, 1].map(|side| -> Outcome<_> {
        let mut constants = inputs[side].constants.clone();
        constants.retain(|(name, _)| declared[side].contains(name) || !declared[1 - side].contains(name));
        Ok(Model::load(sources[side].clone(), &constants, budget, |_| {})?.into_system("equiv")?)
    });
    equivalence::compare([first?, second?], limit, budget)
}
