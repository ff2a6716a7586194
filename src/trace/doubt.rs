//! Finds the world that makes a claim of knowledge fail: one that the agents cannot rule out, and
//! where what they should know is false. It is chosen to be near the actual world.

use rustc_hash::FxHashSet;

use super::claim::{Claim, holds_locally, is_local};
use super::{RefutingWorld, narrate};
use crate::bdd::Bdd;
use crate::language::model::formula::{Formula, FormulaId, Group, Knowers};
use crate::resources::budget::Outcome;
use crate::semantics::facts::KnownValues;
use crate::semantics::{Semantics, State};
use crate::support::intern::Id;

/// A world that some agents cannot rule out, if `claim` rests on their ignorance in `state`.
pub fn doubt(
    semantics: &mut Semantics,
    claim: Claim,
    state: &State,
    after_step: usize,
) -> Outcome<Option<RefutingWorld>> {
    let Some(Ignorance { failed, shown }) = failed_knowledge(semantics, claim, state)? else { return Ok(None) };
    let (is_common, group, body) = parts(semantics, failed);
    let (frame, knowledge) = (state.situation.frame, &mut semantics.knowledge);
    let possible = if is_common {
        knowledge.reachable(frame, &group, &state.world)?
    } else {
        knowledge.class(frame, &group, &state.world)?
    };
    let holding = semantics.holds(body, state.situation, &possible)?;
    let world = nearest(semantics, &semantics.knowledge.manager.minus(&possible, &holding)?, &state.world)?;
    let (actual, imagined) = (KnownValues::of(semantics, &state.world), KnownValues::of(semantics, &world));
    let program = &semantics.program;
    Ok(Some(RefutingWorld {
        after_step,
        claim: program.formula_text(shown),
        common: is_common,
        agents: narrate::names(program, &group),
        world: imagined.valuation(program),
        differences: imagined.gained_since(&actual, program),
    }))
}

/// A claim of knowledge that fails, and the formula to show for it.
struct Ignorance {
    failed: FormulaId,
    shown: FormulaId,
}

fn parts(semantics: &Semantics, knowledge: FormulaId) -> (bool, Group, FormulaId) {
    match &semantics.program.formulas[knowledge] {
        Formula::Know(group, body) => (false, group.clone(), *body),
        Formula::Common(group, body) => (true, group.clone(), *body),
        _ => unreachable!("only knowledge can fail"),
    }
}

/// A false `K`, `DK` or `CK` that `claim` rests on. It prefers one whose operand is true, since that shows real
/// ignorance.
fn failed_knowledge(semantics: &mut Semantics, claim: Claim, state: &State) -> Outcome<Option<Ignorance>> {
    let (mut seen, mut pending, mut fallback) = (FxHashSet::default(), vec![(claim, None)], None);
    while let Some((claim @ Claim { formula: id, truth }, whole)) = pending.pop() {
        let whole = whole.or_else(|| semantics.program.speaks_of_digits(id).then_some(id));
        let formula = semantics.program.formulas[id].clone();
        match formula {
            _ if !seen.insert(claim) || semantics.program.formulas.attributes(id).knowers == Knowers::Nobody => {}
            Formula::Know(_, body) | Formula::Common(_, body) if !truth => {
                let ignorance = Ignorance { failed: id, shown: whole.unwrap_or(id) };
                if semantics.is_true(body, state)? {
                    return Ok(Some(ignorance));
                }
                fallback.get_or_insert(ignorance);
            }
            Formula::Not(body) => pending.push((Claim { formula: body, truth: !truth }, whole)),
            Formula::And(_) | Formula::Or(_) | Formula::Xor(_) | Formula::Count(..) => {
                let is_junction = matches!(formula, Formula::And(_) | Formula::Or(_));
                let first_part = pending.len();
                for part in formula.parts() {
                    if is_local(&semantics.program.formulas, part) {
                        let value = holds_locally(semantics, part, state)?;
                        pending.extend(
                            (value == truth || !is_junction).then_some((Claim { formula: part, truth: value }, whole)),
                        );
                    }
                }
                pending[first_part..].reverse();
            }
            _ => {}
        }
    }
    Ok(fallback)
}

/// A world of the non-empty `set` that agrees with `world` on many propositions, chosen greedily.
fn nearest(semantics: &Semantics, set: &Bdd, world: &Bdd) -> Outcome<Bdd> {
    let (manager, worlds) = (&semantics.knowledge.manager, &semantics.knowledge.worlds);
    let truths = worlds.truths(world);
    manager.cube(manager.pick(set, &worlds.vars, |var| truths[worlds.prop(var).index()]))
}
