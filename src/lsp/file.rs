//! One version of an open file, with all that is known about it. An edit starts afresh, which also ends its jobs.

use std::cell::OnceCell;

use lsp_server::{Notification, RequestId};
use lsp_types::DiagnosticSeverity;
use serde_json::json;

use super::buffer::Buffer;
use super::client::{Client, send};
use crate::resources::subprocess::Subprocess;
use crate::service::background::Finding;
use crate::service::diagnose::Problem;
use crate::service::document::Document;
use crate::support::intern::OrderedMap;
use crate::support::words::shortened;
use crate::tools::editor::name::Kind;
use crate::tools::editor::outline::OutlineEntry;

/// Characters of a trace in a diagnostic.
const TRACE_LENGTH: usize = 2_000;

/// A child process at work. Its number tells its replies from those of stale jobs.
pub struct ChildJob {
    pub number: u64,
    /// The check that it verifies. Without one it looks for problems.
    pub check: Option<String>,
    pub _process: Subprocess,
}

/// A file's text, its running jobs and their results so far.
pub struct OpenFile {
    pub uri: String,
    pub version: Option<i32>,
    pub buffer: Buffer,
    document: OnceCell<Option<Document>>,
    pub needs_diagnosis: bool,
    pub jobs: Vec<ChildJob>,
    pub problems: Option<Vec<Problem>>,
    pub constants: Option<Vec<(String, i64)>>,
    /// The hovers that wait for the constants, each with its offset.
    pub waiting: Vec<(RequestId, usize)>,
    pub findings: OrderedMap<String, Finding>,
}

impl OpenFile {
    pub fn new(uri: String, version: Option<i32>, buffer: Buffer) -> Self {
        let (document, jobs, problems, constants, waiting, findings) = Default::default();
        Self { uri, version, buffer, document, needs_diagnosis: true, jobs, problems, constants, waiting, findings }
    }

    /// The name that messages use.
    pub fn name(&self) -> String {
        let last = self.uri.rsplit('/').next().unwrap_or_default();
        percent_encoding::percent_decode_str(last).decode_utf8_lossy().into_owned()
    }

    /// The index of the text, built when it is first needed. A file that is too large, or in SMCDEL's format, has none.
    pub fn document(&self) -> Option<&Document> {
        self.document.get_or_init(|| Document::new(&self.name(), self.buffer.text()).ok()).as_ref()
    }

    /// The checks that have a name.
    pub fn checks(&self) -> Vec<OutlineEntry> {
        let mut entries = self.document().map(Document::outline).unwrap_or_default();
        entries.retain(|entry| entry.kind == Some(Kind::Check) && entry.name.start > entry.declaration.start);
        entries
    }

    /// Whether `check` is being verified, and has no verdict yet.
    pub fn is_verifying(&self, check: &str) -> bool {
        !self.findings.contains_key(check) && self.jobs.iter().any(|job| job.check.as_deref() == Some(check))
    }

    /// Whether a lens shows more than its offer to verify.
    pub fn has_active_lens(&self) -> bool {
        !self.findings.is_empty() || self.jobs.iter().any(|job| job.check.is_some())
    }

    fn mark(
        &self,
        range: std::ops::Range<usize>,
        severity: DiagnosticSeverity,
        message: String,
    ) -> lsp_types::Diagnostic {
        lsp_types::Diagnostic::new(
            self.buffer.range(range),
            Some(severity),
            None,
            Some("kltsym".to_owned()),
            message,
            None,
            None,
        )
    }

    pub fn diagnostic(&self, problem: &Problem) -> lsp_types::Diagnostic {
        let severity = if problem.is_error { DiagnosticSeverity::ERROR } else { DiagnosticSeverity::WARNING };
        let help = problem.help.as_ref().map(|help| format!("\nhelp: {help}")).unwrap_or_default();
        self.mark(problem.range.clone(), severity, format!("{}{help}", problem.message))
    }

    /// Sends the problems and the unexpected verdicts. Where lenses cannot show the other verdicts, it sends those too.
    pub fn publish(&self, client: Client) {
        let mut diagnostics: Vec<_> = self.problems.iter().flatten().map(|problem| self.diagnostic(problem)).collect();
        for check in if self.findings.is_empty() { Vec::new() } else { self.checks() } {
            match self.findings.get(&check.title) {
                Some(Finding { is_unexpected: true, title, details }) => {
                    let message = format!("{title}\n{}", shortened(details, TRACE_LENGTH));
                    diagnostics.push(self.mark(check.name, DiagnosticSeverity::WARNING, message));
                }
                Some(Finding { title, .. }) if !client.refreshes_lenses => {
                    diagnostics.push(self.mark(check.name, DiagnosticSeverity::INFORMATION, title.clone()));
                }
                _ => {}
            }
        }
        publish(&self.uri, self.version, &diagnostics);
    }
}

/// Replaces the diagnostics that the editor shows for `uri`.
pub fn publish(uri: &str, version: Option<i32>, diagnostics: &[lsp_types::Diagnostic]) {
    let mut parameters = json!({"uri": uri, "diagnostics": diagnostics});
    if let Some(version) = version {
        parameters["version"] = version.into();
    }
    send(Notification::new("textDocument/publishDiagnostics".to_owned(), parameters));
}
