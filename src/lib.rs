//! A BDD-based verifier for multi-agent systems whose agents act, talk and learn.
//!
//! Agents are processes, and properties mix time and knowledge. The calculus and its logic are those
//! of Aldini, arXiv:2407.17537. [`verify`] does what the command `kltsym verify` does:
//!
//! ```
//! use kltsym::{Model, Options, Traces, Verdict};
//!
//! let model = Model::parse(
//!     "secret.pa",
//!     "prop secret;
//!      init {secret};
//!      agent Ann = tell!(Bob, secret) . 0 observes secret;
//!      agent Bob = tell?(_, _) . 0;
//!      check bob_can_learn: EF K[Bob] secret;",
//!     &[],
//! )?;
//! let mut options = Options::default();
//! options.traces = Traces::All;
//! let report = kltsym::verify(&model, &options)?;
//!
//! let check = &report.checks[0];
//! assert_eq!(check.verdict, Verdict::True);
//! let steps: Vec<&str> = check.trace.iter().flat_map(|trace| trace.steps()).collect();
//! assert_eq!(steps, ["Ann tells Bob on tell: secret"]);
//! # Ok::<(), kltsym::Diagnostic>(())
//! ```

// The layers, from the bottom. Each uses only those before it.
mod support;

mod resources;

mod language;

mod bdd;

mod semantics;

mod trace;

mod engine;

mod report;

mod tools;

mod service;

mod lsp;

mod playground;

mod cli;

pub use cli::run_command_line;
pub use report::{CheckResult, Report, Verdict};
pub use service::input::Model;
pub use service::verification::verify;
pub use service::{EngineChoice, Options, Traces};
pub use support::diagnostic::Diagnostic;
pub use trace::Trace;
