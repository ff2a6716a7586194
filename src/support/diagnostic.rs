//! Errors and warnings about input: a message, its place in the source, and advice.

use std::fmt;
use std::sync::Arc;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::support::source::{Source, Span};
use crate::support::words::counted;

/// A person is shown at most this many warnings.
const MOST_WARNINGS: usize = 100;

/// An error or a warning about input, with its place where it has one.
///
/// `Display` gives the whole message, with the source line.
#[derive(Clone, Debug)]
pub struct Diagnostic(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    is_error: bool,
    message: String,
    help: Option<String>,
    /// A misspelt name, and the one that the help suggests.
    suggestion: Option<(String, String)>,
    place: Option<(Arc<Source>, Span)>,
}

impl Diagnostic {
    /// The cause, in one line.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The file name, line and column. Lines and columns count from 1.
    pub fn location(&self) -> Option<(&str, usize, usize)> {
        let (source, span) = self.0.place.as_ref()?;
        let (line, column) = source.line_and_column(span.start as usize);
        Some((&source.name, line, column))
    }

    pub(crate) fn is_error(&self) -> bool {
        self.0.is_error
    }

    pub(crate) fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// A misspelt name, and the one that was likely meant.
    pub(crate) fn suggestion(&self) -> Option<(&str, &str)> {
        self.0.suggestion.as_ref().map(|(misspelt, meant)| (misspelt.as_str(), meant.as_str()))
    }

    /// The bytes that it is about, in the normal form of its source.
    pub(crate) fn range(&self) -> Option<std::ops::Range<usize>> {
        self.0.place.as_ref().map(|(_, span)| span.range())
    }

    /// An error with no place yet.
    pub(crate) fn error(message: impl Into<String>) -> Self {
        Self(Box::new(Details { is_error: true, message: message.into(), help: None, suggestion: None, place: None }))
    }

    pub(crate) fn into_warning(mut self) -> Self {
        self.0.is_error = false;
        self
    }

    pub(crate) fn at(mut self, source: &Arc<Source>, span: Span) -> Self {
        self.0.place = Some((source.clone(), span));
        self
    }

    /// Replaces the advice.
    pub(crate) fn with_help(mut self, help: impl Into<String>) -> Self {
        (self.0.help, self.0.suggestion) = (Some(help.into()), None);
        self
    }

    /// Suggests the candidate nearest to the misspelt `name`, if one is near.
    pub(crate) fn suggesting<'a>(self, name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Self {
        let length = name.chars().count();
        let lowercase = name.to_lowercase();
        let nearest = candidates
            .into_iter()
            .filter(|candidate| length <= 64 && candidate.len() <= 256 && *candidate != name)
            .map(|candidate| (strsim::osa_distance(&lowercase, &candidate.to_lowercase()), candidate))
            .filter(|&(distance, _)| distance <= (length + 1) / 3)
            .min();
        let Some((_, candidate)) = nearest else { return self };
        let mut helped = self.with_help(format!("did you mean `{candidate}`?"));
        helped.0.suggestion = Some((name.to_owned(), candidate.to_owned()));
        helped
    }

    /// The whole message with terminal colours.
    pub(crate) fn styled(&self) -> String {
        self.render(&Renderer::styled())
    }

    fn render(&self, renderer: &Renderer) -> String {
        let level = if self.0.is_error { Level::ERROR } else { Level::WARNING };
        let mut group = Group::with_title(level.primary_title(self.message()));
        if let (Some((source, span)), Some((name, line, _))) = (&self.0.place, self.location()) {
            let (text, start) = (&source.text, span.start as usize);
            let line_start = text[..start].rfind('\n').map_or(0, |newline| newline + 1);
            let line_end = text[start..].find('\n').map_or(text.len(), |newline| start + newline);
            let end = text.floor_char_boundary((span.end as usize).min(line_end).min(start + 100));
            let shown_end = text.floor_char_boundary(line_end.min(end + 200));
            let snippet = Snippet::source(&text[line_start..shown_end])
                .line_start(line)
                .path(name)
                .annotation(AnnotationKind::Primary.span(start - line_start..end - line_start));
            group = group.element(snippet);
        }
        if let Some(help) = &self.0.help {
            group = group.element(Level::HELP.message(help));
        }
        renderer.render(&[group])
    }
}

/// The first of `warnings`, and then one that counts the others.
pub fn abridged(warnings: &[Diagnostic]) -> Vec<Diagnostic> {
    let (shown, rest) = warnings.split_at(warnings.len().min(MOST_WARNINGS));
    let remark = format!("and {}, which `kltsym verify --json` lists", counted(rest.len(), "more warning"));
    shown.iter().cloned().chain((!rest.is_empty()).then(|| Diagnostic::error(remark).into_warning())).collect()
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(&Renderer::plain()))
    }
}

impl std::error::Error for Diagnostic {}
