//! `kltsym bench`: times a suite of models beside other tools, and compares their verdicts.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;

use super::arguments::catch_interrupts;
use super::output;
use super::status::Status;
use crate::service::bench::{Benchmark, Progress, Results};
use crate::support::words::counted;
use crate::tools::bench::record::Record;
use crate::tools::bench::runner::Programs;
use crate::tools::bench::table;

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
    /// Also run this MCMAS on the models that name a file in its format
    #[arg(long, value_name = "BINARY", value_hint = clap::ValueHint::ExecutablePath)]
    mcmas: Option<PathBuf>,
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

pub fn run(Arguments { suite, nusmv, smcdel, mcmas, output, shard, fresh }: Arguments) -> Result<Status> {
    let folder =
        output.unwrap_or_else(|| format!("{}-results", suite.file_stem().unwrap_or_default().to_string_lossy()).into());
    let interrupted = Arc::default();
    catch_interrupts(&interrupted);
    let programs = Programs { kltsym: std::env::current_exe()?, nusmv, smcdel, mcmas };
    let benchmark = Benchmark { suite, programs, folder: folder.clone(), shard, fresh };
    let Results { rows, stem, stop } = benchmark.run(&interrupted, &mut |progress| match progress {
        Progress::Resumed(0) => {}
        Progress::Resumed(saved) => {
            output::remark(&format!("resuming with {} from {}", counted(saved, "saved run"), folder.display()));
        }
        Progress::Ran(record) => output::remark(&progress_line(record)),
    })?;
    output::print(&table::text(&rows))?;
    output::remark(&format!("wrote {}.csv, .json and .svg", stem.display()));
    if rows.iter().any(|row| row.disagreement.is_some()) {
        output::remark("the tools disagree, with each other or with an expected verdict");
        return Ok(Status::Unexpected);
    }
    stop.map_or(Ok(Status::AsExpected), |stop| Err(stop.into()))
}

fn progress_line(record: &Record) -> String {
    let point = format!("{} {}", record.model, table::parameters_text(&record.parameters));
    let tool = table::tool_text(record.tool, &record.flags);
    format!("{}: {tool}, run {}: {:.3} s, {}", point.trim(), record.repeat, record.seconds, record.status)
}
