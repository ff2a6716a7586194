//! Guesses what the names in a half-typed declaration refer to, from the words and signs beside them.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::name::{Kind, Occurrence, Target};
use crate::language::syntax::scan::{self, Lexeme};

/// A declaration that need not parse.
pub struct Draft<'a> {
    pub code: Vec<Lexeme<'a>>,
    /// For each lexeme, the position of the bracket that is open there.
    openers: Vec<Option<usize>>,
    /// The position of the partner of each opening bracket that has one.
    closers: FxHashMap<usize, usize>,
}

/// A bound name.
pub struct Binding<'a> {
    pub name: Lexeme<'a>,
    pub kind: Kind,
    /// The positions of the lexemes that it reaches.
    pub scope: Range<usize>,
}

impl<'a> Draft<'a> {
    /// The declaration at `range` of the whole `text`.
    pub fn new(text: &'a str, range: Range<usize>) -> Self {
        let code: Vec<_> = scan::code(text, range).collect();
        let (mut open, mut openers, mut closers) = (Vec::new(), Vec::new(), FxHashMap::default());
        for (position, lexeme) in code.iter().enumerate() {
            openers.push(open.last().copied());
            match lexeme.text {
                "(" | "[" | "{" => open.push(position),
                ")" | "]" | "}" => closers.extend(open.pop().map(|opener| (opener, position))),
                _ => {}
            }
        }
        Self { code, openers, closers }
    }

    /// The text at `position`, which is empty outside the declaration.
    pub fn at(&self, position: usize) -> &'a str {
        self.code.get(position).map_or("", |lexeme| lexeme.text)
    }

    /// The positions of the words after the keyword.
    fn words(&self) -> impl Iterator<Item = usize> {
        (1..self.code.len()).filter(|&position| self.code[position].is_word() && self.at(position) != "_")
    }

    /// Whether a process term could start at `position`.
    pub fn may_start_process(&self, position: usize) -> bool {
        let before = self.code[..position].iter().rfind(|lexeme| lexeme.text != "(");
        matches!(self.at(0), "process" | "agent")
            && before.is_some_and(|before| matches!(before.text, "=" | ":=" | "." | "+" | ":" | "then" | "else"))
    }

    fn declared_at(&self, position: usize) -> Option<Kind> {
        let (keyword, opener) = (self.at(0), self.openers[position]);
        let starts_item = matches!(self.at(position - 1), "," | "{");
        let after_indices = self.closers.get(&(position + 1)).filter(|_| self.at(position + 1) == "[");
        let next = self.at(after_indices.unwrap_or(&position) + 1);
        match (keyword, opener.map(|opener| self.at(opener))) {
            ("agent", None) if position == 1 && next == "in" => None,
            (_, None) if position == 1 => Kind::declared_by(keyword),
            ("prop" | "var", None) if starts_item => Kind::declared_by(keyword),
            ("type" | "var", Some("{")) if starts_item && matches!(next, "," | "}" | ";" | "") => Some(Kind::Symbol),
            _ if !self.may_start_process(position) || matches!(self.at(position), "tau" | "τ" | "if") => None,
            _ if next == "." => Some(Kind::Action),
            _ => matches!(next, "!" | "?").then_some(Kind::Channel),
        }
    }

    /// The names that it declares for the whole model.
    pub fn declarations(&self) -> impl Iterator<Item = Occurrence> {
        self.words().filter_map(|position| {
            let name = self.code[position];
            Some(Occurrence::declaration(name.text, name.range(), self.declared_at(position)?))
        })
    }

    /// The bound names in order. A scope ends with its brackets, and that of a `for` is its item.
    pub fn bindings(&self) -> Vec<Binding<'a>> {
        let binding = |position: usize| {
            let opener = self.openers[position];
            let end_of = |opener: Option<usize>| {
                opener.and_then(|opener| self.closers.get(&opener)).map_or(usize::MAX, |&end| end + 1)
            };
            let (kind, scope) = if opener == Some(2) && self.at(2) == "(" && matches!(self.at(0), "formula" | "process")
            {
                (Kind::Parameter, position..usize::MAX)
            } else if let Some(opener) = opener.filter(|&opener| opener > 0 && self.at(opener - 1) == "?") {
                (Kind::Bound, position..end_of(self.openers[opener]))
            } else if !matches!(self.at(position + 1), "in" | "∈") || self.declared_at(position).is_some() {
                return None;
            } else if self.at(position - 1) == "for" {
                let is_comma = |other: &usize| self.at(*other) == "," && self.openers[*other] == opener;
                let (first, end) = (opener.unwrap_or(0), end_of(opener));
                let start = (first..position).rfind(is_comma).unwrap_or(first);
                (Kind::Bound, start..(position..end.min(self.code.len())).find(is_comma).unwrap_or(end))
            } else {
                (Kind::Bound, position..end_of(opener))
            };
            Some(Binding { name: self.code[position], kind, scope })
        };
        self.words().filter_map(binding).collect()
    }

    /// The bound names, and the words that name something which is `declared`.
    pub fn mentions(&self, declared: &FxHashSet<Target>) -> Vec<Occurrence> {
        let mut bindings: FxHashMap<&str, Vec<Binding<'_>>> = FxHashMap::default();
        self.bindings().into_iter().for_each(|binding| bindings.entry(binding.name.text).or_default().push(binding));
        let mention = |position: usize| {
            let word = self.code[position];
            let namesakes = bindings.get(word.text).map_or(&[][..], Vec::as_slice);
            if let Ok(own) = namesakes.binary_search_by_key(&word.start, |binding| binding.name.start) {
                return Some(Occurrence::declaration(word.text, word.range(), namesakes[own].kind));
            }
            let likely: Option<fn(String) -> Target> = match self.at(position - 1) {
                "in" | "∈" => Some(Target::Type),
                _ if self.may_start_process(position) => Some(Target::Process),
                "." => Some(Target::Action),
                _ => None,
            };
            let known =
                |target: fn(String) -> Target| Some(target(word.text.to_owned())).filter(|it| declared.contains(it));
            let bound = || {
                let binding = namesakes.iter().rfind(|binding| binding.scope.contains(&position))?;
                (self.at(position + 1) != "[").then_some(Target::Bound(binding.name.start))
            };
            let others = || [Target::Value, Target::Type, Target::Process, Target::Action].into_iter().find_map(known);
            let target = likely.and_then(known).or_else(bound).or_else(others)?;
            Some(Occurrence { range: word.range(), target, declares: None })
        };
        self.words().filter(|&position| self.declared_at(position).is_none()).filter_map(mention).collect()
    }
}
