//! Finds several of a text's errors and warnings at once, but none that may only follow from another.
//!
//! Syntax and names come first, for every declaration. Only a text without such errors is expanded. There the search
//! goes on after an error only if no other declaration depends on the faulty one. All of it needs a deep stack.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

use super::check::check;
use super::input::Model;
use crate::language::model::Program;
use crate::language::puzzle::is_puzzle;
use crate::language::syntax::recover::recover;
use crate::language::syntax::{parse_model, scan};
use crate::resources::budget::{Budget, Stop};
use crate::support::diagnostic::{Diagnostic, abridged};
use crate::support::normal::OffsetMap;
use crate::support::read::source_of;
use crate::support::source::Source;
use crate::tools::editor::name::Kind;

const MOST_ERRORS: usize = 100;
/// The keywords of the declarations that no other depends on.
const LEAVES: [&str; 4] = ["check", "fair", "init", "law"];

/// An error or a warning. Its places are bytes in the text as it is written.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Problem {
    pub is_error: bool,
    pub message: String,
    pub help: Option<String>,
    /// Empty and at the start, if it is about the whole model.
    pub range: Range<usize>,
    /// A misspelt name, and the one that was likely meant.
    pub fix: Option<(Range<usize>, String)>,
}

impl Problem {
    /// A problem with no place.
    pub fn general(is_error: bool, message: String) -> Self {
        Self { is_error, message, help: None, range: 0..0, fix: None }
    }

    fn new(diagnostic: &Diagnostic, source: &Source, map: &OffsetMap) -> Self {
        let range = diagnostic.range().unwrap_or_default();
        let fix = diagnostic.suggestion().and_then(|(misspelt, meant)| {
            let word = scan::code(&source.text, range.clone()).find(|word| word.text == misspelt)?;
            Some((map.written(word.range()), meant.to_owned()))
        });
        let (message, help) = (diagnostic.message().to_owned(), diagnostic.help().map(str::to_owned));
        Self { is_error: diagnostic.is_error(), message, help, range: map.written(range), fix }
    }
}

/// The errors of syntax and of names. An error on a name that occurs in a declaration with a syntax error is left out.
fn errors_in_text(source: &Arc<Source>) -> Vec<Diagnostic> {
    let recovered = recover(source, |_| true, |source| Program::name_errors(&parse_model(source)?, MOST_ERRORS));
    let words =
        |range: &Range<usize>| scan::code(&source.text, range.clone()).map(|word| word.text).collect::<Vec<_>>();
    // A leaf declares nothing, unless a missing `;` has joined it to another declaration.
    let may_declare = |words: &Vec<&str>| match words.split_first() {
        Some((keyword, rest)) if LEAVES.contains(keyword) => rest.iter().any(|word| Kind::declared_by(word).is_some()),
        _ => true,
    };
    let excused: FxHashSet<&str> = recovered.skipped.iter().map(words).filter(may_declare).flatten().collect();
    let is_excused = |error: &Diagnostic| error.range().is_some_and(|range| excused.contains(&source.text[range]));
    let mut errors = recovered.errors;
    errors.extend(recovered.value.into_iter().flatten().filter(|error| !is_excused(error)));
    errors
}

fn into_diagnostic(stop: Stop) -> Diagnostic {
    match stop {
        Stop::Fault(fault) => fault,
        other => Diagnostic::error(format!("the search for errors stopped: {other}")).into_warning(),
    }
}

/// The problems that `kltsym check` finds, but several at once. Before each step that may take long, `so_far` gets
/// those that are known.
pub fn diagnose(name: &str, text: &str, budget: &Budget, so_far: &mut dyn FnMut(Vec<Problem>)) -> Vec<Problem> {
    let source = match source_of(name, text) {
        Ok(source) => source,
        Err(error) => return vec![Problem::general(true, error.message().to_owned())],
    };
    let map = OffsetMap::new(text);
    let problems = |errors: &[Diagnostic], warnings: &[Diagnostic]| {
        let warnings = abridged(warnings);
        let mut problems: Vec<_> =
            errors.iter().chain(&warnings).map(|found| Problem::new(found, &source, &map)).collect();
        problems.sort_by_key(|problem| problem.range.start);
        problems.dedup_by(|first, second| (&first.range, &first.message) == (&second.range, &second.message));
        problems
    };
    let is_puzzle = is_puzzle(&source);
    let errors = if is_puzzle { Vec::new() } else { errors_in_text(&source) };
    if !errors.is_empty() {
        return problems(&errors, &[]);
    }
    so_far(Vec::new());
    let is_leaf = |keyword: &str| !is_puzzle && LEAVES.contains(&keyword);
    let loaded = recover(&source, is_leaf, |source| Model::load(source, &[], budget, |_| {}).map_err(into_diagnostic));
    let warnings = loaded.value.as_ref().map_or_else(Vec::new, |model| model.warnings().to_vec());
    let Some(model) = loaded.value.filter(|_| loaded.errors.is_empty()) else {
        return problems(&loaded.errors, &warnings);
    };
    so_far(problems(&[], &warnings));
    match check(model, budget) {
        Ok(summary) => problems(&[], &summary.warnings),
        Err(stop) => problems(&[into_diagnostic(stop)], &warnings),
    }
}

/// The value of each constant that has one, whatever errors the rest of the text has.
pub fn constant_values(name: &str, text: &str) -> Vec<(String, i64)> {
    let Ok(source) = source_of(name, text) else { return Vec::new() };
    let source = recover(&source, |_| true, parse_model).source;
    let words = |range: &Range<usize>| scan::code(&source.text, range.clone()).map(|word| word.text);
    // Keeps the constants, and the types and macros that they mention.
    let (mut pending, mut unused, mut others) = (Vec::new(), FxHashMap::<&str, Vec<_>>::default(), Vec::new());
    for range in scan::declarations(&source.text) {
        match (scan::keyword(&source.text, range.clone()), words(&range).nth(1)) {
            ("const", _) => pending.push(range),
            ("type" | "formula", Some(name)) => unused.entry(name).or_default().push(range),
            _ => others.push(range),
        }
    }
    while let Some(range) = pending.pop() {
        pending.extend(words(&range).filter_map(|word| unused.remove(word)).flatten());
    }
    others.extend(unused.into_values().flatten());
    let loaded =
        recover(&Arc::new(source.blanked(&others)), |_| true, |source| Program::load(parse_model(source)?, &[]));
    loaded.value.map(|program| program.constants()).unwrap_or_default()
}
