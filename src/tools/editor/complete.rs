//! The words that may be typed at a place. The editor narrows them to those that fit what is typed so far.

use rustc_hash::FxHashSet;

use super::glossary::{GLOSSARY, Place};
use super::guess::Draft;
use super::index::Index;
use super::name::{Kind, Target};
use crate::language::syntax::scan;

/// A word to offer.
pub struct Completion {
    pub word: String,
    /// A keyword or an operator has none.
    pub kind: Option<Kind>,
    pub detail: &'static str,
}

fn keywords(places: &[Place]) -> impl Iterator<Item = Completion> {
    let entries = GLOSSARY.iter().filter(|entry| places.contains(&entry.place));
    let words = entries.filter(|entry| entry.spellings[0].starts_with(|c: char| c.is_ascii_alphabetic()));
    words.map(|entry| Completion { word: entry.spellings[0].to_owned(), kind: None, detail: entry.form })
}

fn is_in_comment(text: &str, offset: usize) -> bool {
    let last = scan::lexemes(text, 0..offset).last().filter(|last| last.is_comment());
    last.is_some_and(|comment| match comment.text.strip_prefix("/*") {
        Some(rest) => !rest.ends_with("*/"),
        None => !text[comment.end()..offset].contains('\n'),
    })
}

/// The likeliest come first: bound names, declared names, keywords.
pub fn completions(index: &Index, offset: usize) -> Vec<Completion> {
    let text = &index.source.text;
    if is_in_comment(text, offset) {
        return Vec::new();
    }
    let draft = Draft::new(text, index.declaration_at(offset).unwrap_or_default());
    // The position of the word that is being typed, or is about to be.
    let position =
        draft.code.partition_point(|lexeme| lexeme.end() < offset || lexeme.end() == offset && !lexeme.is_word());
    if position == 0 || draft.at(position - 1) == ";" {
        return keywords(&[Place::Declaration]).collect();
    }
    let (before, starts_process) = (draft.at(position - 1), draft.may_start_process(position));
    // After these a process is certain. After `+`, `:`, `then` and `else` a value may follow too.
    let is_process = starts_process && matches!(before, "." | "=");
    let is_domain = matches!(before, "in" | "∈") || matches!(draft.at(0), "prop" | "var" | "type");
    let is_pattern = draft.at(0) == "fair" || matches!(before, "<" | "⟨" | "[" | "." | "of");
    let fits = |target: &Target| match target {
        Target::Value(_) => !is_process,
        Target::Type(_) => is_domain,
        Target::Process(_) => starts_process,
        Target::Action(_) => starts_process || is_pattern,
        Target::Check(_) | Target::Bound(_) => false,
    };
    let bindings = draft.bindings().into_iter().filter(|binding| !is_process && binding.scope.contains(&position));
    let bound = bindings.rev().map(|binding| (binding.name.range(), binding.kind));
    let declared = index.occurrences.iter().filter(|occurrence| fits(&occurrence.target));
    let declared = declared.filter_map(|occurrence| Some((occurrence.range.clone(), occurrence.declares?)));
    let names = bound.chain(declared).filter(|(range, _)| !(range.start..=range.end).contains(&offset));
    let names = names.map(|(range, kind)| Completion {
        word: index.text(&range).to_owned(),
        kind: Some(kind),
        detail: kind.noun(),
    });
    let places: &[Place] = match draft.at(0) {
        _ if is_process => &[Place::Process],
        "process" => &[Place::Process, Place::Formula],
        "agent" => &[Place::Process, Place::Formula, Place::Agent],
        "check" | "knowledge" | "fair" => &[Place::Formula, Place::Time, Place::Check],
        _ => &[Place::Formula, Place::Time],
    };
    let mut seen = FxHashSet::default();
    names.chain(keywords(places)).filter(|completion| seen.insert(completion.word.clone())).collect()
}
