//! The transitive closure that forgetting needs, and its way back into factors.
//!
//! The closure is computed by iterative squaring (Burch, Clarke, McMillan, Dill and Hwang), on only the variables
//! that forgetting can affect. Each class is then named by its least member, whose digits are the new factors.

use super::worlds::COPIES;
use crate::bdd::{Bdd, Manager, Var};
use crate::resources::budget::Outcome;

/// Factors for the least equivalence on the variables `tied` that holds agreement on `sets` and
/// ignores the variables `flipped`, among the valuations of `valid`. All other variables are
/// observed, so they act as parameters.
pub(super) fn merge_classes(
    manager: &Manager,
    sets: &[Bdd],
    valid: &Bdd,
    tied: &[Var],
    flipped: &Bdd,
) -> Outcome<Vec<Bdd>> {
    let is_tied = |var: Var| tied.binary_search(&(var - var % COPIES)).is_ok();
    let shifted = |f: &Bdd| manager.rename(f, |var| var + Var::from(is_tied(var)));
    let agreements = sets.iter().map(|set| manager.iff(set, &shifted(set)?)).collect::<Outcome<_>>()?;
    let (both_valid, both_flipped) = (manager.and(valid, &shifted(valid)?)?, manager.and(flipped, &shifted(flipped)?)?);
    let mut linked =
        manager.and(&both_valid, &manager.and_exists(&manager.all(agreements)?, &both_valid, &both_flipped)?)?;
    let twins = manager.variables(tied.iter().map(|var| var + 1))?;
    loop {
        let composed = manager.and_exists(&linked, &shifted(&linked)?, &twins)?;
        let squared = manager.rename(&composed, |var| var - Var::from(var % COPIES == 2))?;
        if squared == linked {
            break;
        }
        linked = squared;
    }
    // Digit by digit, keep for each world only the linked worlds with a 0 there, if it has any.
    let mut digits = Vec::new();
    for &var in tied {
        let zero = manager.literal(var + 1, false)?;
        let can_be_zero = manager.and_exists(&linked, &zero, &twins)?;
        linked = manager.and(&linked, &manager.iff(&zero, &can_be_zero)?)?;
        digits.push(manager.simplify(&can_be_zero, valid)?);
    }
    Ok(digits)
}
