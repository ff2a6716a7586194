//! `kltsym export`

use std::path::PathBuf;

use anyhow::{Result, ensure};

use super::arguments::{Limits, ModelArguments, parse_count};
use super::{Status, output};
use crate::resources::budget::Outcome;
use crate::semantics::StateEquality;
use crate::semantics::lts::state_space::{Selection, StateSpace};
use crate::support::limits;
use crate::support::write;
use crate::tools::export::{graph, json, kripke, smv};

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// States and transitions, for Graphviz
    Dot,
    /// States and transitions in the Aldebaran format, for mCRL2 and CADP
    Aut,
    /// States with their relations, and transitions
    Json,
    /// The worlds and relations around one state, for Graphviz
    Kripke,
    /// A model and its checks, for NuSMV
    Smv,
}

impl Format {
    fn default_limit(self) -> usize {
        match self {
            Self::Dot => limits::DRAWN_STATES,
            Self::Aut | Self::Json => limits::STATES,
            Self::Kripke => limits::DRAWN_WORLDS,
            Self::Smv => limits::SMV_STATES,
        }
    }

    /// For the formats that hold states and transitions.
    pub fn render(self, state_space: &mut StateSpace, selection: &Selection) -> Outcome<String> {
        match self {
            Self::Dot => graph::dot(state_space, selection),
            Self::Aut => Ok(graph::aldebaran(selection)),
            _ => json::render(state_space, selection),
        }
    }
}

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// The format
    #[arg(long, value_enum, value_name = "FORMAT")]
    to: Format,
    /// Write to this file, not to standard output
    #[arg(short, long, value_name = "FILE", value_hint = clap::ValueHint::FilePath)]
    output: Option<PathBuf>,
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
    limits: Limits,
}

pub fn run(Arguments { model, to, output, state, depth, max_states, limits }: Arguments) -> Result<Status> {
    ensure!(to == Format::Kripke || state.or(depth).is_none(), "`--state` and `--depth` go with `--to kripke`");
    output.iter().try_for_each(|path| write::check_target(path, &[&model.path]))?;
    let limit = max_states.unwrap_or(to.default_limit());
    let text = limits.monitor().run(move |budget| {
        let model = model.processes("export", budget)?;
        match to {
            Format::Smv => smv::render(model, limit, budget),
            Format::Kripke => kripke::render(
                model.semantics(StateEquality::Exact, budget)?,
                state.unwrap_or(0),
                depth.unwrap_or(usize::MAX),
                limit,
            ),
            _ => {
                let mut state_space = StateSpace::complete(model.semantics(StateEquality::Exact, budget)?, limit)?;
                let selection = Selection::all(&mut state_space);
                to.render(&mut state_space, &selection)
            }
        }
    })?;
    output::deliver(output.as_deref(), &text)?;
    Ok(Status::AsExpected)
}
