//! The transitive closure that forgetting needs, and its way back into factors.

use super::worlds::COPIES;
use crate::bdd::{Bdd, Space, Var};
use crate::budget::Outcome;

/// Factors for the least equivalence on the variables `tied` that holds agreement on `sets` and
/// ignores `flipped`. All other variables are observed, so they act as parameters.
pub(super) fn merge_classes(space: &Space, sets: &[Bdd], tied: &[Var], flipped: Var) -> Outcome<Vec<Bdd>> {
    let is_tied = |var: Var| tied.binary_search(&(var - var % COPIES)).is_ok();
    let shifted = |f: &Bdd| space.rename(f, |var| var + Var::from(is_tied(var)));
    let agreements = sets.iter().map(|set| space.iff(set, &shifted(set)?)).collect::<Outcome<_>>()?;
    let mut linked = space.exists(&space.all(agreements)?, &space.variables([flipped, flipped + 1])?)?;
    let twins = space.variables(tied.iter().map(|var| var + 1))?;
    loop {
        let composed = space.and_exists(&linked, &shifted(&linked)?, &twins)?;
        let squared = space.rename(&composed, |var| var - Var::from(var % COPIES == 2))?;
        if squared == linked {
            break;
        }
        linked = squared;
    }
    // Two worlds are linked when their classes have the same least member. Each digit of that
    // member is a factor.
    let mut digits = Vec::new();
    for &var in tied {
        let zero = space.literal(var + 1, false)?;
        let can_be_zero = space.and_exists(&linked, &zero, &twins)?;
        linked = space.and(&linked, &space.iff(&zero, &can_be_zero)?)?;
        digits.push(can_be_zero);
    }
    Ok(digits)
}
