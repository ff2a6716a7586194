//! Rewrites formulas without time into bounds that hold whatever the agents come to know.
//!
//! Two facts of S5 do the work. What is known is true, so `K φ` lies below φ. And refining a relation
//! keeps every *positive* formula true: one whose knowledge operators stand under no negation.

use rustc_hash::FxHashMap;

use crate::language::model::formula::{Formula, FormulaId, Formulas};

/// A propositional formula that `formula` implies if `is_upper`, or else one that implies it.
pub fn without_knowledge(formulas: &mut Formulas, formula: FormulaId, is_upper: bool) -> FormulaId {
    Bounder { formulas, keeps_positive: false, done: FxHashMap::default() }.bound(formula, is_upper)
}

/// A positive formula that implies `formula`. Once true, it stays so until the next `set`.
pub fn positive_part(formulas: &mut Formulas, formula: FormulaId) -> FormulaId {
    Bounder { formulas, keeps_positive: true, done: FxHashMap::default() }.bound(formula, false)
}

/// `formula` with some parts replaced, where only connectives lead to them. It adds to `replacements`.
pub fn substituted(
    formulas: &mut Formulas,
    formula: FormulaId,
    replacements: &mut FxHashMap<FormulaId, FormulaId>,
) -> FormulaId {
    if let Some(&replaced) = replacements.get(&formula) {
        return replaced;
    }
    let definition = formulas[formula].clone();
    if formulas.is_propositional(formula) || !is_connective(&definition) {
        return formula;
    }
    let parts: Vec<_> = definition.parts().map(|part| substituted(formulas, part, replacements)).collect();
    let replaced = match definition {
        Formula::Not(_) => formulas.not(parts[0]),
        Formula::Xor(_) => formulas.xor(&parts),
        Formula::Count(_, comparison, bound) => formulas.count(&parts, comparison, bound),
        junction => formulas.junction(matches!(junction, Formula::And(_)), parts),
    };
    *replacements.entry(formula).or_insert(replaced)
}

fn is_connective(formula: &Formula) -> bool {
    matches!(formula, Formula::Not(_) | Formula::And(_) | Formula::Or(_) | Formula::Xor(_) | Formula::Count(..))
}

struct Bounder<'a> {
    formulas: &'a mut Formulas,
    keeps_positive: bool,
    done: FxHashMap<(FormulaId, bool), FormulaId>,
}

impl Bounder<'_> {
    fn bound(&mut self, formula: FormulaId, is_upper: bool) -> FormulaId {
        if let Some(&bound) = self.done.get(&(formula, is_upper)) {
            return bound;
        }
        let bound = match self.formulas[formula].clone() {
            _ if self.formulas.is_propositional(formula) => formula,
            Formula::Not(body) => {
                let opposite = self.bound(body, !is_upper);
                self.formulas.not(opposite)
            }
            ref junction @ (Formula::And(ref parts) | Formula::Or(ref parts)) => {
                let parts: Vec<_> = parts.iter().map(|&part| self.bound(part, is_upper)).collect();
                self.formulas.junction(matches!(junction, Formula::And(_)), parts)
            }
            Formula::Know(_, body) | Formula::Common(_, body) if is_upper => self.bound(body, true),
            Formula::Know(group, body) if self.keeps_positive => {
                let body = self.bound(body, false);
                self.formulas.know(&group, body)
            }
            Formula::Common(group, body) if self.keeps_positive => {
                let body = self.bound(body, false);
                self.formulas.common(&group, body)
            }
            _ => FormulaId::constant(is_upper),
        };
        *self.done.entry((formula, is_upper)).or_insert(bound)
    }
}
