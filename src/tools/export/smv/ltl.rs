//! Claims about all runs as LTL, on a machine whose deadlocks loop.
//!
//! That is `A(θ)`, and the formulas of CTL in which `A` can move outward over each operator.

use super::ctl::ctl;
use super::expression::{all, any};
use super::translator::{Translator, bounded, each};
use crate::language::model::formula::{Formula, FormulaId, Path, PathId};
use crate::resources::budget::Outcome;
use crate::trace::claim::is_local;

/// A formula of LTL that holds on all fair runs from exactly the states where `id` has the value `truth`, if this
/// finds one. The result needs no brackets after a prefix operator.
pub fn ltl(translator: &mut impl Translator, id: FormulaId, truth: bool) -> Outcome<Option<String>> {
    let formulas = &translator.parts().0.formulas;
    if is_local(formulas, id) {
        return Ok(ctl(translator, id)?.map(|text| if truth { text } else { format!("!{text}") }));
    }
    let formula = formulas[id].clone();
    let nonlocal: Vec<FormulaId> = formula.parts().filter(|&part| !is_local(formulas, part)).collect();
    let mut parts = |truth| each(formula.parts(), |part| ltl(translator, part, truth));
    let text = match formula {
        Formula::Not(body) => ltl(translator, body, !truth)?,
        Formula::And(_) | Formula::Or(_) if matches!(formula, Formula::And(_)) == truth => parts(truth)?.map(all),
        Formula::And(_) | Formula::Or(_) if nonlocal.len() == 1 => parts(truth)?.map(any),
        _ if truth => None,
        Formula::SomeRun { path, .. } if nonlocal.is_empty() => {
            path_text(translator, path)?.map(|path| format!("!{path}"))
        }
        Formula::Next(pattern, _) => parts(false)?.map(|parts| {
            let (program, machine) = translator.parts();
            format!("({} -> (X {}))", machine.does(program, pattern), parts[0])
        }),
        Formula::Until { hold: FormulaId::TRUE, .. } => parts(false)?.map(|parts| format!("(G {})", parts[1])),
        Formula::Until { hold, .. } if !nonlocal.contains(&hold) => {
            parts(false)?.map(|parts| format!("({} V {})", parts[0], parts[1]))
        }
        Formula::Always { may_halt, .. } if nonlocal.is_empty() => parts(false)?.map(|parts| {
            let halts = (!may_halt).then(|| "deadlock".to_owned());
            format!("(F {})", any(parts.into_iter().chain(halts)))
        }),
        _ => None,
    };
    text.map(bounded).transpose()
}

/// A path formula whose state formulas are local.
fn path_text(translator: &mut impl Translator, id: PathId) -> Outcome<Option<String>> {
    let path = translator.parts().0.formulas[id].clone();
    let Some(parts) = each(path.parts(), |part| path_text(translator, part))? else { return Ok(None) };
    let (program, machine) = translator.parts();
    let text = match path {
        Path::State(formula) => return ctl(translator, formula),
        Path::Does(pattern) => machine.does(program, pattern),
        Path::Not(_) => format!("!{}", parts[0]),
        Path::And(_) => all(parts),
        Path::Or(_) => any(parts),
        Path::Next(_) => format!("(X {})", parts[0]),
        Path::Until { .. } if parts[0] == "TRUE" => format!("(F {})", parts[1]),
        Path::Until { .. } => format!("({} U {})", parts[0], parts[1]),
    };
    bounded(text).map(Some)
}
