//! `kltsym example`

use anyhow::Result;

use super::{Status, output};
use crate::support::diagnostic::Diagnostic;

macro_rules! bundle {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../../models/", $name, ".pa")))),*]
    };
}

/// By name, the easiest first. The first line of each says what it is.
const MODELS: &[(&str, &str)] = bundle![
    "relay",
    "muddy",
    "cheryl",
    "sum_and_product",
    "russian_cards",
    "dining",
    "gossip",
    "bit_transmission",
    "trains",
    "cluedo",
    "cluedo_family",
    "real_cluedo",
];

#[derive(clap::Args)]
pub struct Arguments {
    /// The model to print; without it, all are listed
    name: Option<String>,
}

pub fn run(Arguments { name }: Arguments) -> Result<Status> {
    let names = || MODELS.iter().map(|&(name, _)| name);
    let Some(name) = name else {
        let width = names().map(str::len).max().unwrap_or_default();
        let line = |(name, text): &(&str, &str)| {
            format!("{name:width$}  {}\n", text.lines().next().unwrap_or_default().trim_start_matches("// "))
        };
        output::print_raw(&MODELS.iter().map(line).collect::<String>())?;
        return Ok(Status::AsExpected);
    };
    let (_, text) = MODELS.iter().find(|(known, _)| *known == name.trim_end_matches(".pa")).ok_or_else(|| {
        let help = format!("the examples are {}", names().collect::<Vec<_>>().join(", "));
        Diagnostic::error(format!("there is no example `{name}`")).with_help(help).suggesting(&name, names())
    })?;
    output::print_raw(text)?;
    Ok(Status::AsExpected)
}
