//! Names the conjunct that makes a conjunction false in a state, or the disjunct that makes a disjunction true.

use super::claim::{Claim, holds_locally, is_local};
use crate::language::model::formula::Formula;
use crate::resources::budget::Outcome;
use crate::semantics::{Semantics, State};

/// The first false conjunct or true disjunct behind `claim`, and so on inside it. It looks only at
/// the parts that `state` alone decides.
pub fn culprit(semantics: &mut Semantics, mut claim: Claim, state: &State) -> Outcome<Option<Claim>> {
    let mut is_narrowed = false;
    while !semantics.program.is_atomic(claim.formula) {
        let (formula, truth) = (semantics.program.formulas[claim.formula].clone(), claim.truth);
        match &formula {
            Formula::Not(body) => claim = Claim { formula: *body, truth: !truth },
            Formula::And(parts) | Formula::Or(parts) if truth == matches!(formula, Formula::Or(_)) => {
                let mut parts = parts.iter();
                claim.formula = loop {
                    let Some(&part) = parts.next() else { return Ok(is_narrowed.then_some(claim)) };
                    if is_local(&semantics.program.formulas, part) && holds_locally(semantics, part, state)? == truth {
                        break part;
                    }
                };
                is_narrowed = true;
            }
            // Every operand contributes, but the last may be the conclusion of an implication.
            Formula::And(parts) | Formula::Or(parts) => {
                let inner = culprit(semantics, Claim { formula: parts[parts.len() - 1], truth }, state)?;
                return Ok(inner.or(is_narrowed.then_some(claim)));
            }
            _ => break,
        }
    }
    Ok(is_narrowed.then_some(claim))
}
