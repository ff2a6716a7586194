//! The checks as CTL, on a machine whose deadlocks loop.

use super::expression::{all, any, constant, joined};
use super::machine::Machine;
use crate::language::model::Program;
use crate::language::model::formula::{Formula, FormulaId};
use crate::language::model::pattern::Pattern;
use crate::resources::budget::{Outcome, Stop};

/// CTL cannot name a part that it uses twice, so a specification may be far longer than its check.
const LONGEST: usize = 16 << 20;

/// Knows how a machine says a formula without time.
pub trait Translator {
    fn parts(&mut self) -> (&Program, &mut Machine);

    /// The result needs no brackets after a prefix operator.
    fn state_formula(&mut self, formula: FormulaId) -> Outcome<String>;
}

/// Each check's description and specification.
pub fn specs(translator: &mut impl Translator) -> Outcome<Vec<(String, String)>> {
    let (checks, mut specs) = (translator.parts().0.checks.clone(), Vec::new());
    for check in checks {
        let text = ctl(translator, check.formula)?;
        // NuSMV has a faster way for a specification that starts with AG.
        let spec = match text.strip_prefix("(AG ").and_then(|body| body.strip_suffix(')')) {
            Some(body) => format!("AG (in_order & {body})"),
            None => format!("in_order & {text}"),
        };
        specs.push((format!("{}: expected to be {}", check.name, check.expected), spec));
    }
    Ok(specs)
}

/// The negation of a result of [`ctl`], with the dual operator where there is one.
fn negated(text: &str) -> String {
    let dual = [("(EF ", "AG"), ("(AG ", "EF"), ("(EG ", "AF"), ("(AF ", "EG")]
        .into_iter()
        .find_map(|(start, dual)| Some(format!("({dual} {})", negated(text.strip_prefix(start)?.strip_suffix(')')?))));
    dual.or_else(|| text.strip_prefix('!').map(str::to_owned)).unwrap_or_else(|| format!("!{text}"))
}

fn bounded(text: String) -> Outcome<String> {
    if text.len() <= LONGEST {
        Ok(text)
    } else {
        Err(Stop::Limit(format!("a check is longer than {} MiB in CTL, which is the limit", LONGEST >> 20)))
    }
}

fn ctl(translator: &mut impl Translator, id: FormulaId) -> Outcome<String> {
    let formulas = &translator.parts().0.formulas;
    if !formulas.is_temporal(id) {
        return id.as_constant().map_or_else(|| translator.state_formula(id), |truth| Ok(constant(truth)));
    }
    let formula = formulas[id].clone();
    let parts = formula.parts().map(|part| ctl(translator, part)).collect::<Outcome<Vec<_>>>()?;
    let (program, machine) = translator.parts();
    bounded(match formula {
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
        Formula::Until { hold: FormulaId::TRUE, .. } => format!("(EF {})", parts[1]),
        Formula::Until { .. } => format!("E [{} U {}]", parts[0], parts[1]),
        Formula::Always { may_halt: true, .. } => format!("(EG {})", parts[0]),
        Formula::Always { .. } => format!("(EG (!deadlock & {}))", parts[0]),
        _ => joined("xor", "FALSE", parts),
    })
}
