//! Puts two models into one BDD space, matching their propositions and agents by name.

use crate::bdd::Var;
use crate::language::model::{AgentId, Program};
use crate::resources::budget::{Budget, Outcome};
use crate::semantics::knowledge::worlds::Worlds;
use crate::semantics::system::System;
use crate::semantics::{Semantics, StateEquality};
use crate::support::diagnostic::Diagnostic;
use crate::support::intern::{OrderedMap, OrderedSet, ids};
use crate::support::limits;
use crate::support::words::shortened;

/// Each model's step rules, and its agents in the order of the first.
pub fn align([first, second]: [System; 2], budget: &Budget) -> Outcome<[(Semantics, Vec<AgentId>); 2]> {
    let programs = [&first.program, &second.program];
    let agents =
        programs.map(|program| program.agent_ids().map(|agent| program.agent_name(agent)).collect::<OrderedSet<_>>());
    require_same(programs, "propositions", &programs.map(variables))?;
    require_same(programs, "agents", &agents)?;
    let first = first.semantics(StateEquality::Exact, budget)?;
    let (worlds, count) = (&first.knowledge.worlds, first.program.vocabulary.prop_count());
    let var_by_name: OrderedMap<String, Var> =
        ids(count).map(|prop| (first.program.prop_name(prop), worlds.var(prop))).collect();
    let vars = ids(count).map(|prop| var_by_name[&second.program.prop_name(prop)]).collect();
    let second = Semantics::new(second.program, Worlds::new(worlds.manager.clone(), vars)?, StateEquality::Exact)?;
    let in_second: OrderedMap<&String, AgentId> = agents[1].iter().zip(second.program.agent_ids()).collect();
    let (own, matching) = (first.program.agent_ids().collect(), agents[0].iter().map(|name| in_second[name]).collect());
    Ok([(first, own), (second, matching)])
}

/// A variable comes with its values, because their order decides how it is stored.
fn variables(program: &Program) -> OrderedSet<String> {
    let described = program.vocabulary.variables().map(|variable| match &variable.family.values {
        None => variable.name(&program.ast),
        Some(values) if values.len() > limits::EXPANSION => {
            format!("{} in {}", variable.name(&program.ast), values.text(&program.ast))
        }
        Some(values) => format!(
            "{} in {{{}}}",
            variable.name(&program.ast),
            values.iter().map(|value| value.text(&program.ast)).collect::<Vec<_>>().join(", ")
        ),
    });
    described.collect()
}

fn require_same(programs: [&Program; 2], what: &str, names: &[OrderedSet<String>; 2]) -> Result<(), Diagnostic> {
    let differences = [0, 1].into_iter().filter_map(|side| {
        let only: Vec<_> =
            names[side].difference(&names[1 - side]).map(|name| format!("`{}`", shortened(name, 100))).collect();
        (!only.is_empty())
            .then(|| format!("only `{}` has {}", programs[side].ast.sources[0].name, shortened(&only.join(", "), 300)))
    });
    let differences: Vec<_> = differences.collect();
    if differences.is_empty() {
        return Ok(());
    }
    Err(Diagnostic::error(format!("the models have different {what}: {}", differences.join("; ")))
        .with_help("only models with the same propositions and agents can be compared"))
}
