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

mod bdd;
mod bench;
mod bisim;
mod budget;
mod cli;
mod diagnostic;
mod engine;
mod export;
mod facts;
mod files;
mod intern;
mod klts;
mod knowledge;
mod limits;
mod listing;
mod lts;
mod model;
mod puzzle;
mod report;
mod simulate;
mod source;
mod step;
mod syntax;
mod trace;
mod vector;
mod verify;
mod watch;

pub use cli::run_command_line;
pub use diagnostic::Diagnostic;
pub use report::{CheckResult, Report, Verdict};
pub use trace::Trace;
pub use verify::input::Model;
pub use verify::{EngineChoice, Options, Traces, verify};
