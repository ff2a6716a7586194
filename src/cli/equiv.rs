//! `kltsym equiv`: decides whether two models are bisimilar, and if not prints a distinguishing formula.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use serde::Serialize;

use super::arguments::{Constants, Exploration};
use super::output;
use super::status::Status;
use crate::service::explore;
use crate::tools::bisim::equivalence::Equivalence;

#[derive(clap::Args)]
pub struct Arguments {
    /// The first model
    #[arg(value_name = "A", value_hint = clap::ValueHint::FilePath)]
    first: PathBuf,
    /// The second model
    #[arg(value_name = "B", value_hint = clap::ValueHint::FilePath)]
    second: PathBuf,
    #[command(flatten)]
    constants: Constants,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    exploration: Exploration,
}

#[derive(Default, Serialize)]
struct EquivJson {
    equivalent: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    formula: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    holds_in: Option<&'static str>,
    /// Why there is no formula.
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
}

pub fn run(Arguments { first, second, constants, json, exploration }: Arguments) -> Result<Status> {
    ensure!(first.as_os_str() != "-" || second.as_os_str() != "-", "only one model can come from standard input");
    let inputs = [&first, &second].map(|path| constants.input(path));
    let names = [first.display(), second.display()];
    let equivalence =
        exploration.limits.monitor().run(move |budget| explore::compare(&inputs, exploration.max_states, budget))?;
    let different = EquivJson::default();
    let (text, answer) = match equivalence {
        Equivalence::Equivalent => ("equivalent\n".to_owned(), EquivJson { equivalent: true, ..different }),
        Equivalence::Different { formula, holds_in } => (
            format!(
                "not equivalent: this holds in {} and fails in {}\n  {formula}\n",
                names[holds_in],
                names[1 - holds_in]
            ),
            EquivJson { formula: Some(formula), holds_in: Some(["first", "second"][holds_in]), ..different },
        ),
        Equivalence::Unexplained(reason) => (
            format!("not equivalent, but no formula is given: {reason}\n"),
            EquivJson { reason: Some(reason), ..different },
        ),
    };
    if json {
        output::print_json(&answer)?
    } else {
        output::print_raw(&text)?
    }
    Ok(if answer.equivalent { Status::AsExpected } else { Status::Unexpected })
}
