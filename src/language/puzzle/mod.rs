//! The second front end: knowledge puzzles in SMCDEL's format. They have no processes.
//!
//! A puzzle is a knowledge structure: variables, a law and what each agent observes. Its questions are
//! formulas of public and group announcement logic, and become the same ground formulas as those of `.pa`.

mod form;
mod grammar;
mod parser;

use crate::language::model::PropId;
use crate::language::model::formula::{FormulaId, Formulas};
use crate::support::diagnostic::Diagnostic;
use crate::support::intern::{OrderedMap, OrderedSet};
use crate::support::source::Source;

/// A law, what each agent observes, and questions.
#[derive(Clone, Debug)]
pub struct Puzzle {
    pub formulas: Formulas,
    /// The number of each proposition, in ascending order.
    pub variables: OrderedSet<i64>,
    /// The number of propositions, with the auxiliary ones that follow the declared ones.
    pub prop_count: usize,
    pub law: FormulaId,
    pub observes: OrderedMap<String, Vec<PropId>>,
    pub jobs: Vec<Job>,
    pub warnings: Vec<Diagnostic>,
    /// Formulas that must be satisfiable together with the law, each with the error if it is not.
    pub requirements: Vec<(FormulaId, Diagnostic)>,
}

/// A `VALID?`, `WHERE?` or `TRUE?` question.
#[derive(Clone, Debug)]
pub struct Job {
    /// The start of its text.
    pub name: String,
    pub formula: FormulaId,
    /// It asks where the formula holds, not whether it holds everywhere.
    pub lists_states: bool,
}

/// Whether a file is in SMCDEL's format, going by its name or its first word.
pub fn is_puzzle(source: &Source) -> bool {
    let first_line = source.text.lines().map(str::trim).find(|line| !line.is_empty() && !line.starts_with("--"));
    source.name.ends_with(".smcdel.txt") || first_line.is_some_and(|line| line.starts_with("VARS"))
}
