//! Satisfiability of a small formula, without BDDs: backtracking search with Kleene's three values.
//!
//! Expansion asks this before it reports an index out of range, a division by zero and their like, since bounds alone
//! also admit values that no world gives. The answer errs only towards "satisfiable".

use rustc_hash::FxHashMap;

use super::PropId;
use super::formula::{Formula, FormulaId, Formulas};

/// The truth of each of `parts`, as far as the partial valuation `atom` decides it. `parts` must be in ascending order
/// and closed under subformulas.
pub fn partial_truths(
    formulas: &Formulas,
    parts: &[FormulaId],
    atom: impl Fn(PropId) -> Option<bool>,
) -> FxHashMap<FormulaId, Option<bool>> {
    let mut truths = FxHashMap::<FormulaId, Option<bool>>::with_capacity_and_hasher(parts.len(), Default::default());
    for &id in parts {
        let formula = &formulas[id];
        let (mut holding, mut failing, mut open) = (0, 0, 0);
        for part in formula.parts() {
            *truths[&part].map_or(&mut open, |truth| if truth { &mut holding } else { &mut failing }) += 1;
        }
        let truth = match *formula {
            Formula::Const(truth) => Some(truth),
            Formula::Atom(prop) => atom(prop),
            Formula::Not(_) => (open == 0).then_some(failing > 0),
            Formula::And(_) => (open == 0 || failing > 0).then_some(failing == 0),
            Formula::Or(_) => (open == 0 || holding > 0).then_some(holding > 0),
            Formula::Xor(_) => (open == 0).then_some(holding % 2 == 1),
            Formula::Count(_, comparison, bound) => {
                let truth = comparison.holds(holding, bound);
                (holding..=holding + open).all(|count| comparison.holds(count, bound) == truth).then_some(truth)
            }
            // Knowledge implies truth.
            Formula::Know(..) | Formula::Common(..) if failing > 0 => Some(false),
            _ => None,
        };
        truths.insert(id, truth);
    }
    truths
}

/// A search for a valuation that may satisfy a formula.
pub struct Backtracking<'a> {
    pub formulas: &'a Formulas,
    /// Evaluations of one operator that it may still make.
    pub effort: usize,
}

impl Backtracking<'_> {
    /// False only if no valuation of `atoms`, which it tries in this order, satisfies `root`.
    pub fn may_hold(&mut self, root: FormulaId, atoms: &[PropId]) -> bool {
        let mut parts = self.formulas.subformulas(&[root]);
        parts.sort_unstable();
        let positions: FxHashMap<PropId, usize> = atoms.iter().copied().zip(0..).collect();
        let mut chosen: Vec<bool> = Vec::new();
        while let Some(left) = self.effort.checked_sub(parts.len()) {
            self.effort = left;
            match partial_truths(self.formulas, &parts, |prop| chosen.get(positions[&prop]).copied())[&root] {
                None if chosen.len() < atoms.len() => chosen.push(false),
                None | Some(true) => return true,
                Some(false) => {
                    let Some(last_false) = chosen.iter().rposition(|&truth| !truth) else { return false };
                    chosen.truncate(last_false);
                    chosen.push(true);
                }
            }
        }
        true
    }
}
