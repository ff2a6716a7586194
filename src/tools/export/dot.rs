//! The states and transitions of a model in DOT, the language of Graphviz.

use crate::language::model::process::Prefix;
use crate::report::trace_text::facts_text;
use crate::resources::budget::Outcome;
use crate::semantics::facts::{self, FactValue, KnownValues};
use crate::semantics::lts::state_space::{Selection, StateSpace};
use crate::support::words::{printable, shortened};
use crate::trace::narrate::offer_text;

/// A drawing shows so much of what agents know, and of each line.
const MOST_AGENTS: usize = 8;
const LINE_LENGTH: usize = 70;
/// Graphviz refuses a string of over 16,384 bytes, and a node too wide for its coordinates. A character takes up to 5 bytes.
const LONGEST_STRING: usize = 3_000;
const LONGEST_LINE: usize = 200;

/// Each state shows its valuation, and what each agent knows of it.
pub fn render(state_space: &mut StateSpace, selection: &Selection) -> Outcome<String> {
    let mut text =
        "digraph klts {\n  node [shape=box, style=rounded, fontname=\"Helvetica\", fontsize=11];\n".to_owned();
    text += "  edge [fontname=\"Helvetica\", fontsize=10];\n";
    for (number, &original) in selection.states.iter().enumerate() {
        let (state, semantics) = (state_space.state(original), &mut state_space.semantics);
        let valuation = facts_text(&facts::valuation(semantics, &state.world));
        let mut lines = vec![format!("{number}: {{{}}}", shortened(&valuation, LINE_LENGTH))];
        for agent in semantics.program.agent_ids() {
            let class = semantics.knowledge.class(state.situation.frame, &[agent], &state.world)?;
            let mut known = KnownValues::of(semantics, &class).facts(&semantics.program);
            known.sort_by_key(|_, value| *value == FactValue::Truth(false));
            let known = facts_text(&known);
            lines.extend(
                (!known.is_empty()).then(|| {
                    format!("{} knows {}", semantics.program.agent_name(agent), shortened(&known, LINE_LENGTH))
                }),
            );
            if lines.len() > MOST_AGENTS + 1 {
                lines[MOST_AGENTS + 1] = "…".to_owned();
                break;
            }
        }
        let initial = if number < selection.initial { ", peripheries=2" } else { "" };
        let deadlock = if selection.lts.outgoing(number).is_empty() {
            ", style=\"rounded,filled\", fillcolor=lightgrey"
        } else {
            ""
        };
        text += &format!("  {number} [label={}{initial}{deadlock}];\n", dot_string(&lines.join("\n")));
    }
    let program = &mut state_space.semantics.program;
    for (source, transition) in selection.lts.iter() {
        let mut label = selection.lts.labels[transition.label].clone();
        if matches!(program[transition.offer].prefix, Prefix::Set(..) | Prefix::Send { .. }) {
            label += &format!("\n{}", shortened(&offer_text(program, transition.offer), LINE_LENGTH));
        }
        text += &format!("  {source} -> {} [label={}];\n", transition.target, dot_string(&label));
    }
    Ok(text + "}\n")
}

/// `text` as a string of Graphviz, cut if it is long. Its line breaks are kept, and nothing else in it means anything.
pub fn dot_string(text: &str) -> String {
    let lines: Vec<_> = text.lines().map(|line| shortened(line, LONGEST_LINE)).collect();
    let escape = |c| match c {
        '"' => "\\\"".to_owned(),
        '\\' => "\\\\".to_owned(),
        '&' => "&amp;".to_owned(),
        '\n' => "\\n".to_owned(),
        c => printable(c).to_string(),
    };
    format!("\"{}\"", shortened(&lines.join("\n"), LONGEST_STRING).chars().map(escape).collect::<String>())
}
