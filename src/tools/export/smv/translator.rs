//! What the translations to CTL and to LTL share.

use super::machine::Machine;
use crate::language::model::Program;
use crate::language::model::formula::FormulaId;
use crate::resources::budget::{Outcome, Stop};

/// A specification cannot name a part that it uses twice, so it may be far longer than its check.
const LONGEST: usize = 16 << 20;

/// Translates the formulas without time, which each kind of export does in its own way.
pub trait Translator {
    /// The model, and the module that is being built.
    fn parts(&mut self) -> (&Program, &mut Machine);

    /// The result needs no brackets after a prefix operator.
    fn state_formula(&mut self, formula: FormulaId) -> Outcome<String>;
}

/// `text`, unless it is too long for a specification.
pub fn bounded(text: String) -> Outcome<String> {
    if text.len() <= LONGEST {
        Ok(text)
    } else {
        Err(Stop::Limit(format!("a check is longer than {} MiB in SMV, which is the limit", LONGEST >> 20)))
    }
}

/// All of the translations, if each formula has one.
pub fn each<T>(
    formulas: impl IntoIterator<Item = T>,
    translate: impl FnMut(T) -> Outcome<Option<String>>,
) -> Outcome<Option<Vec<String>>> {
    formulas.into_iter().map(translate).collect()
}
