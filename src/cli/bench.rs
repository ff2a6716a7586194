//! `kltsym bench`

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, ensure};

use super::arguments::catch_interrupts;
use super::{Status, output};
use crate::resources::budget::Outcome;
use crate::resources::memory::MemoryMeter;
use crate::support::words::counted;
use crate::support::write::write_atomically;
use crate::tools::bench::runner::{Cell, Runner, Tools};
use crate::tools::bench::suite::Suite;
use crate::tools::bench::{plot, table};

#[derive(clap::Args)]
pub struct Arguments {
    /// The suite, a TOML file
    #[arg(value_hint = clap::ValueHint::FilePath)]
    suite: PathBuf,
    /// Also run this NuSMV on the `.pa` models
    #[arg(long, value_name = "BINARY", value_hint = clap::ValueHint::ExecutablePath)]
    nusmv: Option<PathBuf>,
    /// Also run this SMCDEL on the files in its format
    #[arg(long, value_name = "BINARY", value_hint = clap::ValueHint::ExecutablePath)]
    smcdel: Option<PathBuf>,
    /// The folder for the results [default: the suite's name with `-results`, here]
    #[arg(short, long, value_name = "FOLDER", value_hint = clap::ValueHint::DirPath)]
    output: Option<PathBuf>,
    /// Run only part i of n, counting from 1; a later call without it sums all parts up
    #[arg(long, value_name = "i/n", value_parser = parse_shard)]
    shard: Option<(usize, usize)>,
    /// Make all runs again, also those that are saved
    #[arg(long)]
    fresh: bool,
}

fn parse_shard(text: &str) -> Result<(usize, usize), String> {
    let numbers = text.split_once('/').and_then(|(part, parts)| part.parse().ok().zip(parts.parse().ok()));
    numbers
        .filter(|&(part, parts)| (1..=parts).contains(&part))
        .ok_or_else(|| "write it as i/n with i from 1 to n, such as 2/8".to_owned())
}

fn is_program(path: &Path) -> bool {
    let on_path = || {
        std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()).any(|folder| folder.join(path).is_file())
    };
    if path.components().count() > 1 { path.is_file() } else { on_path() }
}

pub fn run(Arguments { suite: path, nusmv, smcdel, output, shard, fresh }: Arguments) -> Result<Status> {
    for peer in nusmv.iter().chain(&smcdel) {
        ensure!(is_program(peer), "there is no program `{}`", peer.display());
    }
    let suite = Suite::read(&path, MemoryMeter::default().default_limit())?;
    let folder =
        output.unwrap_or_else(|| format!("{}-results", path.file_stem().unwrap_or_default().to_string_lossy()).into());
    std::fs::create_dir_all(folder.join("runs"))
        .with_context(|| format!("cannot make the folder `{}`", folder.display()))?;
    let interrupted = Arc::default();
    catch_interrupts(&interrupted);
    let runner = Runner {
        tools: Tools { kltsym: std::env::current_exe()?, nusmv, smcdel },
        folder: folder.join("runs"),
        interrupted: &interrupted,
    };
    // All tools of a point go to one part, so that its ratios come from one machine.
    let own = suite
        .points
        .iter()
        .enumerate()
        .filter(|(index, _)| shard.is_none_or(|(part, parts)| index % parts == part - 1));
    let mut points = own.map(|(_, point)| runner.cells(point, fresh)).collect::<Outcome<Vec<_>>>()?;
    let saved: usize = points.iter().flatten().map(|cell| cell.records.len()).sum();
    if saved > 0 {
        output::remark(&format!("resuming with {} from {}", counted(saved, "saved run"), folder.display()));
    }
    let ended = points.iter_mut().try_for_each(|cells| run_point(&runner, cells));

    let rows = table::rows(&points, suite.yardstick.as_deref());
    let stem = shard.map_or("results".to_owned(), |(part, parts)| format!("results-{part}-of-{parts}"));
    for (extension, bytes) in
        [("csv", table::csv(&rows)?), ("json", table::json(&rows, &points)?), ("svg", plot::render(&rows).into_bytes())]
    {
        write_atomically(&folder.join(format!("{stem}.{extension}")), &bytes)?;
    }
    output::print(&table::text(&rows))?;
    output::remark(&format!("wrote {}.csv, .json and .svg", folder.join(stem).display()));
    if rows.iter().any(|row| row.disagreement.is_some()) {
        output::remark("the tools disagree");
        return Ok(Status::Unexpected);
    }
    Ok(ended.map(|()| Status::AsExpected)?)
}

/// The tools take turns, so that a change in the machine's load touches them alike.
fn run_point(runner: &Runner<'_>, cells: &mut [Cell<'_>]) -> Outcome<()> {
    while let Some(cell) = cells.iter_mut().filter(|cell| !cell.is_done()).min_by_key(|cell| cell.records.len()) {
        runner.run(cell)?;
        if let Some(record) = cell.records.last() {
            let (parameters, tool) =
                (table::parameters_text(&record.parameters), table::tool_text(record.tool, &record.flags));
            output::remark(&format!(
                "{}: {tool}, run {}: {:.3} s, {}",
                format!("{} {parameters}", record.model).trim(),
                record.repeat,
                record.seconds,
                record.status
            ));
        }
    }
    Ok(())
}
