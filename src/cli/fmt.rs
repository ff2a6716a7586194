//! `kltsym fmt`: gives models the standard layout.

use std::path::{Path, PathBuf};

use anyhow::Result;

use super::output;
use super::status::{Status, complain};
use crate::resources::thread::with_deep_stack;
use crate::service::format::format;
use crate::service::input::Origin;

#[derive(clap::Args)]
pub struct Arguments {
    /// The files to rewrite, or `-` to go from standard input to standard output
    #[arg(value_name = "MODEL", required = true, value_hint = clap::ValueHint::FilePath)]
    paths: Vec<PathBuf>,
    /// Change nothing; list the files that would change, and exit with 1 if there are any
    #[arg(long)]
    check: bool,
}

/// A file with an error does not keep the others from being formatted.
pub fn run(Arguments { paths, check }: Arguments) -> Result<Status> {
    let statuses = paths.iter().map(|path| format_one(path, check).unwrap_or_else(|error| complain(&error)));
    Ok(statuses.max_by_key(|&status| status as u8).unwrap_or(Status::AsExpected))
}

fn format_one(path: &Path, check: bool) -> Result<Status> {
    let origin = Origin::from(path);
    let (name, text) = (origin.name(), origin.text()?);
    let formatted = with_deep_stack(|| format(&name, &text))?;
    let has_changed = !formatted.edits.is_empty();
    if check && has_changed {
        output::print_raw(&format!("{name}\n"))?;
        return Ok(Status::Unexpected);
    }
    if !check && (has_changed || matches!(origin, Origin::StandardInput)) {
        output::deliver(Some(path), &formatted.text)?;
    }
    Ok(Status::AsExpected)
}
