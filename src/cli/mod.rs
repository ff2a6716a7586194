//! The command line: one file for each subcommand.
//!
//! It parses arguments, calls [`crate::service`], prints, and chooses the exit status. No other layer does the last two.

mod arguments;
mod bench;
mod check;
mod completions;
mod equiv;
mod example;
mod export;
mod fmt;
mod lsp;
mod minimize;
mod order;
mod output;
mod query;
mod serve;
mod simulate;
mod stats;
mod status;
mod verify;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::service::{background, interactive};
use status::{Status, complain};

/// Verify multi-agent systems whose agents act, talk and learn
#[derive(Parser)]
#[command(name = "kltsym", version, after_help = AFTER_HELP)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Log progress to standard error; two or three times for more
    #[arg(short, long, global = true, action = clap::ArgAction::Count)]
    verbose: u8,
}

const AFTER_HELP: &str = "Start with:  kltsym example cluedo > cluedo.pa && kltsym verify cluedo.pa --trace

Exit status: 0 as expected, 1 not as expected, 2 bad input or usage, 3 undecided at a limit";

#[derive(Subcommand)]
enum Command {
    /// Decide the checks of a model, or answer the jobs of an SMCDEL file
    Verify(verify::Arguments),
    /// Report a model's errors and warnings without verifying it
    Check(check::Arguments),
    /// Count and list the initial valuations where a formula holds
    Query(query::Arguments),
    /// Step through a model, at a prompt or from a script on standard input
    Simulate(simulate::Arguments),
    /// Count the reachable states, transitions and deadlocks
    Stats(stats::Arguments),
    /// Reduce a model modulo bisimilarity
    Minimize(minimize::Arguments),
    /// Decide whether two models are equivalent, and if not give a formula that tells them apart
    Equiv(equiv::Arguments),
    /// Write a model for Graphviz, mCRL2, CADP or NuSMV, or as JSON
    Export(export::Arguments),
    /// Time a suite of models, beside NuSMV, SMCDEL or MCMAS
    Bench(bench::Arguments),
    /// Print the variable order that `verify` would use
    Order(order::Arguments),
    /// Give models the standard layout
    Fmt(fmt::Arguments),
    /// Serve an editor by the Language Server Protocol, on standard input and output
    Lsp(lsp::Arguments),
    /// Print the address of a playground in the browser, and serve it
    Serve(serve::Arguments),
    /// One job of the playground
    #[command(name = interactive::SUBCOMMAND, hide = true)]
    Interactive,
    /// One job of the language server
    #[command(name = background::SUBCOMMAND, hide = true)]
    Background,
    /// List the bundled models, or print one
    Example(example::Arguments),
    /// Print a completion script for a shell
    Completions(completions::Arguments),
}

/// Runs the `kltsym` command with the arguments of this process, and returns its exit status.
pub fn run_command_line() -> ExitCode {
    let Cli { command, verbose } = Cli::parse();
    if verbose > 0 {
        let level = match verbose {
            1 => tracing::Level::INFO,
            2 => tracing::Level::DEBUG,
            _ => tracing::Level::TRACE,
        };
        let logger =
            tracing_subscriber::fmt().with_max_level(level).with_timer(tracing_subscriber::fmt::time::uptime());
        _ = logger.with_writer(std::io::stderr).with_target(false).log_internal_errors(false).try_init();
    }
    output::survive_file_size_limit();
    let wants_json = match &command {
        Command::Verify(verify::Arguments { json, .. })
        | Command::Query(query::Arguments { json, .. })
        | Command::Stats(stats::Arguments { json, .. })
        | Command::Minimize(minimize::Arguments { json, .. })
        | Command::Equiv(equiv::Arguments { json, .. }) => *json,
        _ => false,
    };
    let result = match command {
        Command::Verify(arguments) => verify::run(arguments),
        Command::Check(arguments) => check::run(arguments),
        Command::Query(arguments) => query::run(arguments),
        Command::Stats(arguments) => stats::run(arguments),
        Command::Minimize(arguments) => minimize::run(arguments),
        Command::Equiv(arguments) => equiv::run(arguments),
        Command::Export(arguments) => export::run(arguments),
        Command::Simulate(arguments) => simulate::run(arguments),
        Command::Bench(arguments) => bench::run(arguments),
        Command::Order(arguments) => order::run(arguments),
        Command::Fmt(arguments) => fmt::run(arguments),
        Command::Lsp(arguments) => lsp::run(arguments),
        Command::Serve(arguments) => serve::run(arguments),
        Command::Interactive => interactive::serve().map(|()| Status::AsExpected).map_err(Into::into),
        Command::Background => background::serve().map(|()| Status::AsExpected).map_err(Into::into),
        Command::Example(arguments) => example::run(arguments),
        Command::Completions(arguments) => completions::run(arguments, Cli::command()),
    };
    let status = result.unwrap_or_else(|error| {
        let status = complain(&error);
        if wants_json && status == Status::Undecided {
            _ = output::print_json(&serde_json::json!({"stopped": error.to_string()}));
        }
        status
    });
    ExitCode::from(status as u8)
}
