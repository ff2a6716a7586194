//! The fairness constraints and the checks of a model as SMV: one specification for each check.

use super::ctl::ctl;
use super::expression::comment;
use super::ltl::ltl;
use super::translator::Translator;
use crate::language::model::Program;
use crate::language::model::check::{Check, Fairness};
use crate::resources::budget::Outcome;
use crate::support::diagnostic::Diagnostic;

/// The lines that end the module. NuSMV reports CTL before LTL, so the specifications stand in that order.
pub fn specs(translator: &mut impl Translator) -> Outcome<Vec<String>> {
    let (program, machine) = translator.parts();
    machine.has_compassion = program.fairness.iter().any(|constraint| constraint.strong);
    let constraints = program.fairness.iter().map(|&Fairness { pattern, strong }| {
        let (about, can) = (program.pattern_text(pattern), machine.can(program, pattern));
        let taken =
            if machine.has_compassion { machine.took(program, pattern) } else { machine.does(program, pattern) };
        match strong {
            true => format!("{}\nCOMPASSION ({can}, {taken});", comment(&format!("fair strong {about}"))),
            false => format!("{}\nJUSTICE !{can} | {taken};", comment(&format!("fair {about}"))),
        }
    });
    let (mut lines, mut linear): (Vec<_>, _) = (constraints.collect(), Vec::new());
    for (number, check) in (1..).zip(program.checks.clone()) {
        let about = comment(&format!("check {number}, {}: expected to be {}", check.name, check.expected));
        if let Some(text) = ctl(translator, check.formula)? {
            // NuSMV has a faster way for a specification that starts with AG.
            lines.push(match text.strip_prefix("(AG ").and_then(|body| body.strip_suffix(')')) {
                Some(body) => format!("{about}\nCTLSPEC AG (in_order & {body});"),
                None => format!("{about}\nCTLSPEC in_order & {text};"),
            });
        } else {
            linear.push(format!("{about}\nLTLSPEC in_order & {};", linear_spec(translator, &check)?));
        }
    }
    Ok([lines, linear].concat())
}

/// For each specification of an export, the position of its check among the exported ones.
pub fn check_positions(export: &str) -> impl Iterator<Item = usize> {
    let number = |line: &str| line.strip_prefix("-- check ")?.split_once(',')?.0.parse::<usize>().ok();
    export.lines().filter_map(move |line| number(line)?.checked_sub(1))
}

fn linear_spec(translator: &mut impl Translator, check: &Check) -> Outcome<String> {
    if let Some(text) = ltl(translator, check.formula, true)? {
        return Ok(text);
    }
    let program = translator.parts().0;
    let cause = match program.fairness.iter().any(|constraint| constraint.strong) {
        true => "it is no claim about all runs, and NuSMV heeds `fair strong` only in LTL",
        false => "it is neither a formula of CTL nor a claim of LTL about all runs",
    };
    Err(refusal(program, check, cause).into())
}

/// Refuses a check that SMV cannot express.
pub fn require_expressible(program: &Program, check: &Check) -> Result<(), Diagnostic> {
    program.require_readable(check)?;
    program.beyond_ctl(check).map_or(Ok(()), |feature| Err(refusal(program, check, &format!("it needs {feature}"))))
}

fn refusal(program: &Program, check: &Check, cause: &str) -> Diagnostic {
    let error = program.ast.error(check.span, format!("SMV cannot say the check `{}`: {cause}", check.name));
    error.with_help("`--check NAME` exports only the named checks")
}
