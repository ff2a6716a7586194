//! An editor's slow work, each piece in a child process: the search for errors, and the verification of one check.
//!
//! So no model can block the editor's server or fill its memory, and stale work ends at once. [`start`] is the parent's
//! side, and [`serve`] the child's.

use std::path::Path;
use std::process::Command;
use std::sync::mpsc::channel;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::diagnose::{Problem, constant_values, diagnose};
use super::input::{Input, Origin};
use super::verification::Verification;
use super::{Options, Traces};
use crate::report::{CheckResult, Verdict, text};
use crate::resources::budget::{Outcome, Stop};
use crate::resources::monitor::Monitor;
use crate::resources::subprocess::{self, Subprocess};
use crate::resources::thread;

/// The hidden subcommand that calls [`serve`].
pub const SUBCOMMAND: &str = "background";
/// For this long only a complete list of problems is sent, so that marks in the editor do not flicker.
const QUIET_TIME: Duration = Duration::from_millis(60);

/// One job for a child process.
#[derive(Serialize, Deserialize)]
pub struct Request {
    pub name: String,
    pub text: String,
    /// The check to verify. Without one, the text is diagnosed.
    pub check: Option<String>,
    pub timeout: Duration,
    pub max_memory: u64,
}

/// A message from the child.
#[derive(Serialize, Deserialize)]
pub enum Reply {
    Constants(Vec<(String, i64)>),
    /// It replaces the problems that were sent before.
    Problems(Vec<Problem>),
    /// It is sent as soon as there is a verdict, and again with the trace.
    Verified(Finding),
}

/// The result of one check, for a person.
#[derive(Serialize, Deserialize)]
pub struct Finding {
    pub is_unexpected: bool,
    /// One short line.
    pub title: String,
    /// The trace, if there is one.
    pub details: String,
}

impl Finding {
    /// A verification that gave no verdict.
    pub fn failure(cause: &str) -> Self {
        Self { is_unexpected: false, title: format!("not verified: {cause}"), details: String::new() }
    }

    fn of(check: &CheckResult) -> Self {
        let (verdict, time) = (check.verdict, text::duration_text(check.time));
        let qualifiers: String = text::qualifiers(check).map(|qualifier| format!(", {qualifier}")).collect();
        let title = match verdict {
            Verdict::Unknown => format!("? unknown: {}", check.reason.as_deref().unwrap_or_default()),
            _ if check.is_unexpected() => format!("✗ {verdict}, which is unexpected{qualifiers} ({time})"),
            _ => format!("✓ {verdict}, as expected{qualifiers} ({time})"),
        };
        let shown = anstream::adapter::strip_str(&text::check(check, 0, true)).to_string();
        let details = shown.split_once('\n').map_or("", |(_, under_its_line)| under_its_line.trim_end());
        Self { is_unexpected: check.is_unexpected(), title, details: details.to_owned() }
    }
}

/// Starts `program`, which is this one, on `request`. `receive` gets each reply, and then `None`.
pub fn start(
    program: &Path,
    request: &Request,
    receive: impl FnMut(Option<Reply>) + Send + 'static,
) -> std::io::Result<Subprocess> {
    Subprocess::start(Command::new(program).arg(SUBCOMMAND), request, receive)
}

/// Answers the request on standard input.
pub fn serve() -> std::io::Result<()> {
    let Request { name, text, check, timeout, max_memory } = subprocess::request()?;
    let mut monitor = Monitor::new(Some(timeout), Some(max_memory));
    match check {
        Some(check) => {
            let input = Input { origin: Origin::Text { name, text }, constants: Vec::new() };
            let finding = verify(input, check, &mut monitor).unwrap_or_else(|stop| match stop {
                Stop::Fault(fault) => Finding::failure(fault.message()),
                other => Finding::failure(&other.to_string()),
            });
            subprocess::reply(&Reply::Verified(finding));
        }
        None => {
            // Constants and problems are found on separate threads: either may take long, and a hover waits for the
            // constants.
            let ((sender, sent), (own_name, own_text)) = (channel(), (name.clone(), text.clone()));
            let send_constants = move || {
                subprocess::reply(&Reply::Constants(constant_values(&own_name, &own_text)));
                Ok(())
            };
            _ = thread::spawn(send_constants, move |_| _ = sender.send(()));
            subprocess::reply(&Reply::Problems(find_problems(name, text, &mut monitor)));
            while matches!(monitor.receive(&sent), Ok(None)) {}
        }
    }
    Ok(())
}

fn verify(input: Input, check: String, monitor: &mut Monitor) -> Outcome<Finding> {
    let options = Options { checks: vec![check], traces: Traces::All, ..Options::default() };
    let mut is_announced = false;
    let report = Verification::prepare(input, options, monitor)?.run(monitor, &mut |report, _| {
        if report.unknown() == 0 && !std::mem::replace(&mut is_announced, true) {
            report.checks.iter().for_each(|check| subprocess::reply(&Reply::Verified(Finding::of(check))));
        }
    })?;
    Ok(Finding::of(&report.checks[0]))
}

/// The final list. If the work takes long, it sends the problems so far.
fn find_problems(name: String, text: String, monitor: &mut Monitor) -> Vec<Problem> {
    let ((sender, lists), budget) = (channel(), monitor.budget.sibling());
    let final_sender = sender.clone();
    let work = move || Ok(diagnose(&name, &text, &budget, &mut |so_far| _ = sender.send((Ok(so_far), false))));
    let (mut known, mut is_sent) = (Vec::new(), true);
    let wait = || -> Outcome<Vec<Problem>> {
        thread::spawn(work, move |result| _ = final_sender.send((result, true)))?;
        loop {
            match monitor.receive(&lists)? {
                Some((result, true)) => return result,
                Some((so_far, false)) => (known, is_sent) = (so_far?, false),
                None => {}
            }
            if monitor.started.elapsed() > QUIET_TIME && !std::mem::replace(&mut is_sent, true) {
                subprocess::reply(&Reply::Problems(known.clone()));
            }
        }
    };
    wait().unwrap_or_else(|stop| {
        known.push(Problem::general(false, format!("the search for errors stopped: {stop}")));
        known
    })
}
