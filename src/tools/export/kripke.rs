//! The worlds around one state and the agents' relations on them, for Graphviz.

use super::dot::dot_string;
use crate::bdd::Bdd;
use crate::resources::budget::{Outcome, Stop};
use crate::semantics::facts::{self, fact_text};
use crate::semantics::lts::state_space::StateSpace;
use crate::semantics::neighbourhood::Neighbourhood;
use crate::semantics::{Semantics, State};
use crate::support::diagnostic::Diagnostic;
use crate::support::intern::{OrderedMap, OrderedSet};
use crate::support::limits;
use crate::support::words::counted;

const COLOURS: [&str; 6] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#8a6d00", "#5b3fa8"];
const FACTS_PER_LINE: usize = 4;
const AGENTS_PER_LINK: usize = 8;

/// The state with this number in the other exports.
fn numbered(semantics: Semantics, number: usize) -> Outcome<(Semantics, State)> {
    let mut state_space = StateSpace::start(semantics, number.min(limits::STATES) + 1)?;
    while state_space.len() <= number {
        if state_space.is_complete() {
            return Err(Diagnostic::error(format!(
                "there is no state {number}: the model has {}, numbered from 0",
                counted(state_space.len(), "state")
            ))
            .into());
        }
        state_space.expand_next(limits::STATES)?;
    }
    let state = state_space.state(number);
    Ok((state_space.semantics, state))
}

/// Draws the worlds that at most `depth` links lead to from state `number`, if they are at most `limit`.
pub fn render(semantics: Semantics, number: usize, depth: usize, limit: usize) -> Outcome<String> {
    let (mut semantics, state) = numbered(semantics, number)?;
    let too_many = || {
        Stop::Limit(format!(
            "more than {limit} worlds surround state {number}, which is the limit; `--depth` draws fewer, and `--max-states` raises it"
        ))
    };
    let Neighbourhood { worlds, classes } =
        Neighbourhood::of(&mut semantics, &state, depth, limit)?.ok_or_else(too_many)?;
    let mut links: OrderedMap<(usize, usize), Vec<String>> = OrderedMap::default();
    for (agent, members) in &classes {
        let pairs = members
            .iter()
            .enumerate()
            .flat_map(|(position, &first)| members[position + 1..].iter().map(move |&second| (first, second)));
        pairs.for_each(|pair| links.entry(pair).or_default().push(semantics.program.agent_name(*agent)));
    }
    Ok(drawing(&semantics, &worlds, links))
}

fn drawing(semantics: &Semantics, worlds: &OrderedSet<Bdd>, links: OrderedMap<(usize, usize), Vec<String>>) -> String {
    let mut text = "graph kripke {\n  layout=neato; overlap=scale; outputorder=edgesfirst;\n  node [shape=box, style=\"rounded,filled\", fillcolor=\"#ffffffdd\", fontname=\"Helvetica\", fontsize=11];\n".to_owned();
    text += "  edge [fontname=\"Helvetica\", fontsize=10, len=2];\n";
    for (number, world) in worlds.iter().enumerate() {
        let facts: Vec<_> = facts::valuation(semantics, world).iter().map(fact_text).collect();
        let lines: Vec<_> = facts.chunks(FACTS_PER_LINE).map(|line| line.join(", ")).collect();
        let actual = if number == 0 { ", peripheries=2" } else { "" };
        text += &format!("  {number} [label={}{actual}];\n", dot_string(&format!("{{{}}}", lines.join(",\n"))));
    }
    let mut groups = OrderedSet::default();
    for ((first, second), mut agents) in links {
        agents.sort_unstable();
        let colour = COLOURS[groups.insert_full(agents.clone()).0 % COLOURS.len()];
        if agents.len() > AGENTS_PER_LINK {
            agents[AGENTS_PER_LINK] = format!("… ({} in all)", agents.len());
            agents.truncate(AGENTS_PER_LINK + 1);
        }
        text += &format!(
            "  {first} -- {second} [label={}, color=\"{colour}\", fontcolor=\"{colour}\"];\n",
            dot_string(&agents.join(", "))
        );
    }
    text + "}\n"
}
