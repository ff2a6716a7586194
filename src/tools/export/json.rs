//! The whole Kripke LTS as JSON, the agents' relations included.

use rustc_hash::FxHashMap;
use serde::Serialize;

use super::bdd_table::BddTable;
use crate::bdd::Bdd;
use crate::report::FORMAT;
use crate::resources::budget::{Outcome, Stop};
use crate::semantics::facts::{self, Facts};
use crate::semantics::lts::state_space::{Selection, StateSpace};
use crate::support::intern::{OrderedSet, ids};
use crate::trace::narrate::{names, offer_text};

/// Characters of a process term.
const PROCESS_LENGTH: usize = 120;

#[derive(Serialize)]
struct Document<'a> {
    format: u32,
    agents: Vec<String>,
    propositions: Vec<String>,
    initial: Vec<usize>,
    states: Vec<StateEntry<'a>>,
    transitions: Vec<TransitionEntry<'a>>,
    relations: Vec<RelationEntry>,
    /// Entry 0 is false, entry 1 is true, and entry n + 2 is item n: a proposition, the entry if it holds, and the entry if not.
    sets: Vec<(String, usize, usize)>,
}

#[derive(Serialize)]
struct StateEntry<'a> {
    id: usize,
    valuation: &'a Facts,
    processes: Vec<&'a str>,
    relations: Vec<usize>,
}

#[derive(Serialize)]
struct TransitionEntry<'a> {
    from: usize,
    label: &'a str,
    to: u32,
    text: &'a str,
}

/// It links the worlds that agree on these propositions and on these entries of `sets`.
#[derive(Serialize)]
struct RelationEntry {
    observes: Vec<String>,
    sets: Vec<usize>,
}

pub fn render(state_space: &mut StateSpace, selection: &Selection) -> Outcome<String> {
    let states: Vec<_> = selection.states.iter().map(|&number| state_space.state(number)).collect();
    let semantics = &mut state_space.semantics;
    let agents: Vec<_> = semantics.program.agent_ids().collect();
    let (mut valuations, mut processes, mut texts, mut relations) =
        (FxHashMap::default(), FxHashMap::default(), FxHashMap::default(), OrderedSet::default());
    for state in &states {
        semantics.knowledge.manager.budget.check()?;
        valuations.entry(state.world.clone()).or_insert_with(|| facts::valuation(semantics, &state.world));
        for &agent in &agents {
            let local = semantics.control.local(state.situation.processes, agent);
            processes.entry(local).or_insert_with(|| semantics.program.local_text(local, PROCESS_LENGTH));
            relations.insert(semantics.knowledge.relation(state.situation.frame, agent));
        }
    }
    for (_, transition) in selection.lts.iter() {
        texts.entry(transition.offer).or_insert_with(|| offer_text(&mut semantics.program, transition.offer));
    }
    let (program, knowledge, mut sets) = (&semantics.program, &semantics.knowledge, BddTable::default());
    let name = |var| program.prop_name(knowledge.worlds.prop(var));
    let relation_entries = relations.iter().map(|&relation| {
        let relation = &knowledge.relations[relation];
        let observed = knowledge.manager.support(&knowledge.manager.exists(&knowledge.worlds.all, &relation.hidden)?);
        // No world is linked to a valuation whose digits spell a value outside a domain.
        let domain =
            Some(&knowledge.relations.domain).filter(|&domain| *domain != Bdd::True && relation.hidden != Bdd::True);
        let factors = relation.factors.iter().map(|&factor| &knowledge.relations[factor]).chain(domain);
        let factors = factors.map(|factor| sets.entry(&knowledge.manager, factor));
        Ok(RelationEntry { observes: observed.into_iter().map(name).collect(), sets: factors.collect() })
    });
    let state_entries = states.iter().enumerate().map(|(id, state)| StateEntry {
        id,
        valuation: &valuations[&state.world],
        processes: agents
            .iter()
            .map(|&agent| processes[&semantics.control.local(state.situation.processes, agent)].as_str())
            .collect(),
        relations: agents
            .iter()
            .filter_map(|&agent| relations.get_index_of(&knowledge.relation(state.situation.frame, agent)))
            .collect(),
    });
    let transitions = selection.lts.iter().map(|(from, transition)| TransitionEntry {
        from,
        label: &selection.lts.labels[transition.label],
        to: transition.target,
        text: &texts[&transition.offer],
    });
    let document = Document {
        format: FORMAT,
        agents: names(program, &agents),
        propositions: ids(program.vocabulary.prop_count()).map(|prop| program.prop_name(prop)).collect(),
        initial: (0..selection.initial).collect(),
        states: state_entries.collect(),
        transitions: transitions.collect(),
        relations: relation_entries.collect::<Outcome<_>>()?,
        sets: sets.decisions.iter().map(|decision| (name(decision.var), decision.high, decision.low)).collect(),
    };
    serde_json::to_string(&document).map(|text| text + "\n").map_err(|cause| Stop::Bug(cause.to_string()))
}
