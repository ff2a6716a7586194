//! `kltsym equiv`

use std::path::PathBuf;

use anyhow::{Result, ensure};
use serde::Serialize;

use super::arguments::{Constants, Exploration, read_source};
use super::{Status, output};
use crate::language::model::constant_names;
use crate::report::FORMAT;
use crate::resources::budget::{Budget, Outcome};
use crate::semantics::system::System;
use crate::service::input::Model;
use crate::tools::bisim::equivalence::{Comparison, compare};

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
struct Answer {
    format: u32,
    equivalent: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    formula: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    holds_in: Option<&'static str>,
    /// Why there is no formula.
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
}

/// A constant goes to each model that has it. One that neither has is an error.
fn load(paths: &[PathBuf; 2], constants: &[(String, i64)], budget: &Budget) -> Outcome<[System; 2]> {
    let sources = [read_source(&paths[0])?, read_source(&paths[1])?];
    // An error in the text shows when the model is loaded.
    let declared = sources.each_ref().map(|source| constant_names(source).unwrap_or_default());
    let [first, second] = [0, 1].map(|side| -> Outcome<_> {
        let own =
            constants.iter().filter(|(name, _)| declared[side].contains(name) || !declared[1 - side].contains(name));
        Ok(Model::load(sources[side].clone(), &own.cloned().collect::<Vec<_>>(), budget, |_| {})?
            .into_system("equiv")?)
    });
    Ok([first?, second?])
}

pub fn run(Arguments { first, second, constants, json, exploration }: Arguments) -> Result<Status> {
    ensure!(first.as_os_str() != "-" || second.as_os_str() != "-", "only one model can come from standard input");
    let paths = [first, second];
    let names = paths.each_ref().map(|path| path.display().to_string());
    let comparison = exploration
        .limits
        .monitor()
        .run(move |budget| compare(load(&paths, &constants.values, budget)?, exploration.max_states, budget))?;
    let different = Answer { format: FORMAT, ..Answer::default() };
    let (text, answer) = match comparison {
        Comparison::Equivalent => ("equivalent\n".to_owned(), Answer { equivalent: true, ..different }),
        Comparison::Different { formula, holds_in } => (
            format!(
                "not equivalent: this holds in {} and fails in {}\n  {formula}\n",
                names[holds_in],
                names[1 - holds_in]
            ),
            Answer { formula: Some(formula), holds_in: Some(["first", "second"][holds_in]), ..different },
        ),
        Comparison::Unexplained(reason) => (
            format!("not equivalent, but no formula is given: {reason}\n"),
            Answer { reason: Some(reason), ..different },
        ),
    };
    if json {
        output::print_json(&answer)?
    } else {
        output::print_raw(&text)?
    }
    Ok(if answer.equivalent { Status::AsExpected } else { Status::Unexpected })
}
