//! Transitions in the Aldebaran format (`.aut`).
//!
//! The format has one initial state. For several, a new root leads to each of them by `init`.

use crate::semantics::lts::state_space::Selection;
use crate::support::intern::Id;

/// The variants of the format that tools expect.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    /// A new root comes last, so that the other states keep their numbers.
    Plain,
    /// The root is state 0.
    Mcrl2,
    /// The root is state 0, the silent label is `i`, and labels are ASCII.
    Cadp,
}

/// No label has a brace, so different labels stay different.
fn cadp_label(label: &str) -> String {
    let spelt = |c: char| if c.is_ascii() { c.to_string() } else { format!("{{U+{:04X}}}", u32::from(c)) };
    if label == "tau" { "i".to_owned() } else { label.chars().map(spelt).collect() }
}

pub fn render(selection: &Selection, dialect: Dialect) -> String {
    let (states, lts) = (selection.states.len(), &selection.lts);
    let entries = if selection.initial > 1 { selection.initial } else { 0 };
    let (root, shift, total) = match dialect {
        _ if entries == 0 => (0, 0, states),
        Dialect::Plain => (states, 0, states + 1),
        Dialect::Mcrl2 | Dialect::Cadp => (0, 1, states + 1),
    };
    let labels: Vec<_> = lts
        .labels
        .values()
        .map(|label| if dialect == Dialect::Cadp { cadp_label(label) } else { label.clone() })
        .collect();
    let mut text = format!("des ({root}, {}, {total})\n", lts.transitions() + entries);
    text.extend((0..entries).map(|state| format!("({root}, \"init\", {})\n", state + shift)));
    text.extend(lts.iter().map(|(source, transition)| {
        format!(
            "({}, \"{}\", {})\n",
            source + shift,
            labels[transition.label.index()],
            transition.target as usize + shift
        )
    }));
    text
}
