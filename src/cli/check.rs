//! `kltsym check`

use anyhow::Result;

use super::arguments::{Limits, ModelArguments};
use super::{Status, output};
use crate::language::syntax::print::Printer;
use crate::service::Options;
use crate::service::input::Content;
use crate::service::job::Job;
use crate::support::words::counted;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    /// Print the model as it was understood, in one spelling and without comments
    #[arg(long)]
    print: bool,
    #[command(flatten)]
    limits: Limits,
}

pub fn run(Arguments { model, print, limits }: Arguments) -> Result<Status> {
    let (text, warnings) = limits.monitor().run(move |budget| {
        let model = model.load(budget)?;
        let printed = print.then(|| model.clone().into_system("check --print")).transpose()?;
        let printed = printed.map(|processes| Printer::new(&processes.program.ast, None).model());
        let (agents, props, task) = match &model.content {
            Content::System(processes) => {
                (processes.program.agents.len(), processes.program.vocabulary.prop_count(), "check")
            }
            Content::Puzzle(puzzle) => (puzzle.observes.len(), puzzle.variables.len(), "job"),
        };
        let job = Job::new(model, Options::default())?;
        job.start(job.engines.0, budget)?;
        let sizes =
            [counted(agents, "agent"), counted(props, "proposition"), counted(job.tasks.len(), task)].join(", ");
        let remarks = if job.warnings.is_empty() {
            String::new()
        } else {
            format!(", {}", counted(job.warnings.len(), "warning"))
        };
        Ok((printed.unwrap_or_else(|| format!("{}: no errors{remarks} ({sizes})\n", job.name)), job.warnings))
    })?;
    warnings.iter().for_each(output::diagnose);
    output::print_raw(&text)?;
    Ok(Status::AsExpected)
}
