//! `kltsym export`: writes a model in another tool's format.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::ValueEnum;
use clap::builder::PossibleValue;

use super::arguments::{ModelArguments, ResourceLimits, parse_count};
use super::output;
use super::status::Status;
use crate::service::export::Export;
use crate::support::write;
use crate::tools::export::graph::GraphFormat;

#[derive(Clone, Copy, PartialEq, Eq)]
enum ExportFormat {
    Graph(GraphFormat),
    Kripke,
    Smv,
}

impl ValueEnum for ExportFormat {
    fn value_variants<'a>() -> &'a [Self] {
        use GraphFormat::{Aut, Cadp, Dot, Json, Mcrl2};
        &[
            Self::Graph(Dot),
            Self::Graph(Aut),
            Self::Graph(Mcrl2),
            Self::Graph(Cadp),
            Self::Graph(Json),
            Self::Kripke,
            Self::Smv,
        ]
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        match self {
            Self::Graph(format) => format.to_possible_value(),
            Self::Kripke => {
                Some(PossibleValue::new("kripke").help("The worlds and relations around one state, for Graphviz"))
            }
            Self::Smv => Some(PossibleValue::new("smv").help("A model and its checks, for NuSMV")),
        }
    }
}

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// The format
    #[arg(long, value_enum, value_name = "FORMAT")]
    to: ExportFormat,
    /// Write to this file, not to standard output
    #[arg(short, long, value_name = "FILE", value_hint = clap::ValueHint::FilePath)]
    output: Option<PathBuf>,
    /// For smv: export only this check
    #[arg(long = "check", value_name = "NAME")]
    checks: Vec<String>,
    /// For kripke: the state, by its number in the other formats [default: 0]
    #[arg(long, value_name = "NUMBER")]
    state: Option<usize>,
    /// For kripke: draw only the worlds within this many links
    #[arg(long, value_name = "LINKS")]
    depth: Option<usize>,
    /// Stop at this many states [default: 10000 for dot, 20000 listed for smv, 256 worlds for kripke, else 2000000]
    #[arg(long, value_name = "COUNT", value_parser = parse_count)]
    max_states: Option<usize>,
    #[command(flatten)]
    limits: ResourceLimits,
}

pub fn run(Arguments { model, to, output, checks, state, depth, max_states, limits }: Arguments) -> Result<Status> {
    ensure!(to == ExportFormat::Kripke || state.or(depth).is_none(), "`--state` and `--depth` go with `--to kripke`");
    ensure!(to == ExportFormat::Smv || checks.is_empty(), "`--check` goes with `--to smv`");
    output.iter().try_for_each(|path| write::check_target(path, &[&model.path]))?;
    let export = match to {
        ExportFormat::Graph(format) => Export::Graph(format),
        ExportFormat::Kripke => Export::Kripke { state: state.unwrap_or(0), depth: depth.unwrap_or(usize::MAX) },
        ExportFormat::Smv => Export::Smv { checks },
    };
    let text = limits.monitor().run(move |budget| export.render(&model.input(), max_states, budget))?;
    output::deliver(output.as_deref(), &text)?;
    Ok(Status::AsExpected)
}
