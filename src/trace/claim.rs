//! Which part of a formula explains its truth value in a state.
//!
//! A counterexample or a witness follows one such part at a time, from the outside in. That shows the
//! whole claim as long as each operator on the way speaks of some run.

use rustc_hash::FxHashSet;

use crate::language::model::formula::{Formula, FormulaId, Formulas};
use crate::resources::budget::Outcome;
use crate::semantics::{Semantics, State};

/// That a formula has a truth value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Claim {
    pub formula: FormulaId,
    pub truth: bool,
}

/// Whether `formula` is *local*: its truth depends only on one state and the labels of that state's steps.
pub fn is_local(formulas: &Formulas, formula: FormulaId) -> bool {
    !formulas.is_temporal(formula)
        || formulas.subformulas(&[formula]).into_iter().all(|part| match formulas[part] {
            Formula::Next(_, body) => body == FormulaId::TRUE,
            Formula::Until { .. } | Formula::Always { .. } | Formula::SomeRun { .. } => false,
            _ => true,
        })
}

/// The truth of a [local](is_local) formula.
pub fn holds_locally(semantics: &mut Semantics, formula: FormulaId, state: &State) -> Outcome<bool> {
    if !semantics.program.formulas.is_temporal(formula) {
        return semantics.is_true(formula, state);
    }
    let formula = semantics.program.formulas[formula].clone();
    if let Formula::Next(pattern, _) = formula {
        let moves = semantics.moves(state.situation, &state.world)?;
        return Ok(moves.iter().any(|made| made.matches(&semantics.program, pattern)));
    }
    let truths: Vec<bool> =
        formula.parts().map(|part| holds_locally(semantics, part, state)).collect::<Outcome<_>>()?;
    let holding = truths.iter().filter(|&&truth| truth).count();
    Ok(match formula {
        Formula::Not(_) => holding == 0,
        Formula::And(_) => holding == truths.len(),
        Formula::Or(_) => holding > 0,
        Formula::Count(_, comparison, bound) => comparison.holds(holding as i64, bound),
        _ => holding % 2 == 1,
    })
}

impl Claim {
    /// The *grounds* of this claim: the claims on temporal operators, and on formulas without time, that together prove
    /// it. `has` says whether a formula is known to have a truth value.
    pub fn grounds(
        self,
        formulas: &Formulas,
        mut has: impl FnMut(FormulaId, bool) -> Outcome<bool>,
    ) -> Outcome<Vec<Self>> {
        let (mut grounds, mut seen, mut pending) = (Vec::new(), FxHashSet::default(), vec![self]);
        while let Some(claim @ Self { formula, truth }) = pending.pop() {
            let first_part = pending.len();
            match &formulas[formula] {
                _ if !seen.insert(claim) => {}
                _ if !formulas.is_temporal(formula) => grounds.push(claim),
                Formula::Next(..) | Formula::Until { .. } | Formula::Always { .. } | Formula::SomeRun { .. } => {
                    grounds.push(claim)
                }
                Formula::Not(body) => pending.push(Self { formula: *body, truth: !truth }),
                Formula::And(parts) | Formula::Or(parts) if truth == matches!(formulas[formula], Formula::Or(_)) => {
                    // One operand suffices. Prefer one that needs no run, then one that a single run shows.
                    let mut parts = parts.to_vec();
                    parts.sort_by_key(|&part| (formulas.is_temporal(part), (formulas.unsigned(part) == part) != truth));
                    for formula in parts {
                        if has(formula, truth)? {
                            pending.push(Self { formula, truth });
                            break;
                        }
                    }
                }
                connective => {
                    for formula in connective.parts() {
                        for truth in [true, false] {
                            pending.extend(has(formula, truth)?.then_some(Self { formula, truth }));
                        }
                    }
                }
            }
            pending[first_part..].reverse();
        }
        Ok(grounds)
    }

    /// The one true temporal operator among the [grounds](Self::grounds), whose witness shows this claim. If the claim
    /// is that a whole property is true (`at_top`), no other ground may be temporal.
    pub fn run_to_show(
        self,
        formulas: &Formulas,
        at_top: bool,
        has: impl FnMut(FormulaId, bool) -> Outcome<bool>,
    ) -> Outcome<Option<FormulaId>> {
        let mut grounds = self.grounds(formulas, has)?;
        grounds.retain(|ground| formulas.is_temporal(ground.formula));
        let shown: Vec<_> = grounds.iter().filter(|ground| ground.truth).collect();
        let is_whole = grounds.len() == 1 || !(at_top && self.truth);
        Ok((shown.len() == 1 && is_whole).then(|| shown[0].formula))
    }
}
