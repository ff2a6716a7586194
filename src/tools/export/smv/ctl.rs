//! State formulas as CTL, on a machine whose deadlocks loop.
//!
//! NuSMV's path quantifiers range over fair runs. Every state has one, so only `EG` and its duals change.

use super::expression::{all, any, constant, joined};
use super::translator::{Translator, bounded, each};
use crate::language::model::formula::{Formula, FormulaId, Path, PathId};
use crate::language::model::pattern::Pattern;
use crate::resources::budget::Outcome;

/// The negation of a result of [`ctl`], with the dual operator where there is one.
fn negated(text: &str) -> String {
    let dual = [("(EF ", "AG"), ("(AG ", "EF"), ("(EG ", "AF"), ("(AF ", "EG")]
        .into_iter()
        .find_map(|(start, dual)| Some(format!("({dual} {})", negated(text.strip_prefix(start)?.strip_suffix(')')?))));
    dual.or_else(|| text.strip_prefix('!').map(str::to_owned)).unwrap_or_else(|| format!("!{text}"))
}

/// `id` in CTL, if CTL can say it. The result needs no brackets after a prefix operator.
pub fn ctl(translator: &mut impl Translator, id: FormulaId) -> Outcome<Option<String>> {
    let formulas = &translator.parts().0.formulas;
    if !formulas.is_temporal(id) {
        return id.as_constant().map_or_else(|| translator.state_formula(id), |truth| Ok(constant(truth))).map(Some);
    }
    let formula = formulas[id].clone();
    if let Formula::SomeRun { path, .. } = formula {
        return some_run(translator, path, true);
    }
    let Some(parts) = each(formula.parts(), |part| ctl(translator, part))? else { return Ok(None) };
    let (program, machine) = translator.parts();
    let text = match formula {
        Formula::Not(_) => negated(&parts[0]),
        Formula::And(_) => all(parts),
        Formula::Or(_) => any(parts),
        Formula::Count(_, comparison, bound) => {
            // `rest[n]` is the answer when n of the parts before the current one hold.
            let mut rest: Vec<_> =
                (0..=parts.len()).map(|count| constant(comparison.holds(count as i64, bound))).collect();
            for (before, part) in parts.iter().enumerate().rev() {
                for n in 0..=before {
                    if rest[n] != rest[n + 1] {
                        rest[n] = bounded(any([
                            all([part.clone(), rest[n + 1].clone()]),
                            all([format!("!{part}"), rest[n].clone()]),
                        ]))?;
                    }
                }
            }
            rest.swap_remove(0)
        }
        Formula::Next(Pattern::Any, FormulaId::TRUE) => "!deadlock".to_owned(),
        Formula::Next(pattern, FormulaId::TRUE) => machine.can(program, pattern),
        Formula::Next(Pattern::Any, _) => format!("(!deadlock & EX {})", parts[0]),
        Formula::Next(pattern, _) => format!("(EX ({} & {}))", machine.took(program, pattern), parts[0]),
        Formula::Until { .. } => until(&parts[0], &parts[1]),
        Formula::Always { may_halt: true, .. } => return Ok(always(translator, &parts[0])),
        Formula::Always { .. } => return Ok(always(translator, &format!("(!deadlock & {})", parts[0]))),
        _ => joined("xor", "FALSE", parts),
    };
    bounded(text).map(Some)
}

fn until(hold: &str, goal: &str) -> String {
    if hold == "TRUE" { format!("(EF {goal})") } else { format!("E [{hold} U {goal}]") }
}

/// NuSMV heeds `COMPASSION` only in LTL.
fn always(translator: &mut impl Translator, hold: &str) -> Option<String> {
    (!translator.parts().0.fairness.iter().any(|constraint| constraint.strong)).then(|| format!("(EG {hold})"))
}

/// `E(path)` if `truth`, else `E(!path)`, where `E` can move inward until it stands before each operator of time.
fn some_run(translator: &mut impl Translator, path: PathId, truth: bool) -> Outcome<Option<String>> {
    let (program, machine) = translator.parts();
    let (formulas, signed) = (&program.formulas, |text: String| if truth { text } else { negated(&text) });
    let is_state = |part: PathId| formulas.as_state(part).is_some();
    let text = match formulas[path].clone() {
        Path::State(formula) => ctl(translator, formula)?.map(signed),
        Path::Does(pattern) if truth => Some(machine.can(program, pattern)),
        Path::Not(body) => some_run(translator, body, !truth)?,
        Path::Next(body) => some_run(translator, body, truth)?.map(|body| format!("(EX {body})")),
        ref junction @ (Path::And(ref parts) | Path::Or(ref parts)) => {
            let is_conjunction = matches!(junction, Path::And(_)) == truth;
            if is_conjunction && parts.iter().filter(|&&part| !is_state(part)).count() > 1 {
                return Ok(None);
            }
            let parts = each(parts.iter(), |&part| some_run(translator, part, truth))?;
            parts.map(if is_conjunction { all } else { any })
        }
        Path::Until { hold, goal } if is_state(if truth { hold } else { goal }) => {
            let Some(parts) = each([hold, goal], |part| some_run(translator, part, truth))? else { return Ok(None) };
            match &parts[..] {
                [hold, goal] if truth => Some(until(hold, goal)),
                // !(a U b) = G !b | (!b U (!a & !b))
                [ends, lasts] if ends == "FALSE" => always(translator, lasts),
                [ends, lasts] => always(translator, lasts)
                    .map(|always| any([always, until(lasts, &all([ends.clone(), lasts.clone()]))])),
                _ => None,
            }
        }
        _ => None,
    };
    text.map(bounded).transpose()
}
