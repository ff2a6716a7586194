//! The models that are bundled in the binary.

use crate::support::diagnostic::Diagnostic;

pub struct Example {
    pub name: &'static str,
    pub text: &'static str,
}

impl Example {
    /// What the model is about, from the comment on its first line.
    pub fn title(&self) -> &'static str {
        self.text.lines().next().unwrap_or_default().trim_start_matches("// ")
    }
}

macro_rules! bundle {
    ($($name:literal),* $(,)?) => {
        &[$(Example { name: $name, text: include_str!(concat!("../../models/", $name, ".pa")) }),*]
    };
}

/// The easiest first.
pub const EXAMPLES: &[Example] = bundle![
    "relay",
    "muddy",
    "cheryl",
    "sum_and_product",
    "russian_cards",
    "leak",
    "dining",
    "dining_by_state",
    "mix",
    "generals",
    "calls",
    "nim",
    "mastermind",
    "gossip",
    "bit_transmission",
    "filter_lock",
    "prisoners",
    "alternating_bit",
    "trains",
    "cluedo",
    "cluedo_family",
    "real_cluedo",
];

/// The example called `name`, with or without `.pa`.
pub fn find(name: &str) -> Result<&'static Example, Diagnostic> {
    EXAMPLES.iter().find(|example| example.name == name.trim_end_matches(".pa")).ok_or_else(|| {
        let names: Vec<_> = EXAMPLES.iter().map(|example| example.name).collect();
        Diagnostic::error(format!("there is no example `{name}`"))
            .with_help(format!("the examples are {}", names.join(", ")))
            .suggesting(name, names)
    })
}
