//! Reads each tool's answers from its output, in one form: `true`, `false` or a digest of states.

use serde::{Deserialize, Serialize};

use super::digest::digest;
use crate::support::words::counted;
use crate::tools::export::smv::check_positions;

/// One tool's verdict on one check.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Answer {
    /// The name of the check, where the tool knows it.
    pub check: Option<String>,
    pub verdict: String,
}

fn states_digest(mut states: Vec<Vec<i64>>) -> String {
    states.iter_mut().for_each(|state| state.sort_unstable());
    states.sort_unstable();
    format!("{} #{:08x}", counted(states.len(), "state"), digest(format!("{states:?}").as_bytes()) as u32)
}

fn unnamed(verdict: impl Into<String>) -> Answer {
    Answer { check: None, verdict: verdict.into() }
}

/// The answers, and the reason for the first unknown one.
pub fn of_kltsym(output: &str) -> Option<(Vec<Answer>, Option<String>)> {
    #[derive(Deserialize)]
    struct PrintedReport {
        checks: Vec<PrintedCheck>,
    }
    #[derive(Deserialize)]
    struct PrintedCheck {
        name: String,
        verdict: String,
        reason: Option<String>,
        states: Option<Vec<Vec<i64>>>,
    }
    let checks = serde_json::from_str::<PrintedReport>(output).ok()?.checks;
    let reason =
        checks.iter().find(|check| check.verdict == "unknown").map(|check| check.reason.clone().unwrap_or_default());
    let answer = |check: PrintedCheck| Answer {
        check: Some(check.name),
        verdict: check.states.map_or(check.verdict, states_digest),
    };
    Some((checks.into_iter().map(answer).collect(), reason))
}

/// NuSMV's verdicts. A line that a killed run left unfinished gives none.
pub fn of_nusmv(output: &str) -> Vec<Answer> {
    let results =
        output.lines().filter(|line| line.starts_with("-- specification") || line.starts_with("-- invariant"));
    results
        .filter_map(|line| {
            ["true", "false"].into_iter().find(|verdict| line.trim_end().ends_with(&format!(" is {verdict}")))
        })
        .map(unnamed)
        .collect()
}

/// NuSMV's `answers` on `export`, which has CTL before LTL, in the order of the model's checks.
pub fn in_order_of_checks(answers: Vec<Answer>, export: &str) -> Vec<Answer> {
    let mut ordered = Vec::new();
    for (position, answer) in check_positions(export).zip(answers) {
        ordered.resize(ordered.len().max(position + 1), unnamed("unknown"));
        ordered[position] = answer;
    }
    ordered
}

/// MCMAS prints a line for each formula, in the order of the file.
pub fn of_mcmas(output: &str) -> Vec<Answer> {
    let verdict = |line: &str| {
        let says = |verdict: &&str| line.ends_with(&format!(", is {} in the model", verdict.to_uppercase()));
        ["true", "false"].into_iter().find(says).filter(|_| line.starts_with("Formula number "))
    };
    output.lines().map(str::trim).filter_map(verdict).map(unnamed).collect()
}

/// SMCDEL's answers. A list of states counts only if the blank line after it is there, since a killed run may cut it.
pub fn of_smcdel(output: &str) -> Vec<Answer> {
    let plain = anstream::adapter::strip_str(output).to_string();
    let (mut answers, mut states) = (Vec::new(), None);
    for line in plain.lines().map(str::trim) {
        match line {
            "True" | "False" => answers.push(unnamed(line.to_lowercase())),
            "" => answers.extend(states.take().map(states_digest).map(unnamed)),
            _ if line.starts_with("At which states") => states = Some(Vec::new()),
            _ => states.iter_mut().for_each(|states| states.extend(serde_json::from_str::<Vec<i64>>(line))),
        }
    }
    answers
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_nusmv_line_without_a_verdict_is_no_answer() {
        let output = "*** banner\n-- specification AG b  is false\n-- as demonstrated by\n-- specification EF c  is true\n-- specification AF d ";
        assert_eq!(of_nusmv(output), [unnamed("false"), unnamed("true")]);
    }

    #[test]
    fn answers_on_an_export_go_to_their_checks_even_if_some_are_missing() {
        let export = "-- check 2, b: expected to be true\nCTLSPEC b;\n-- check 1, a: expected to be true\nLTLSPEC a;";
        let (yes, no) = (unnamed("true"), unnamed("false"));
        assert_eq!(in_order_of_checks(vec![yes.clone(), no.clone()], export), [no, yes.clone()]);
        assert_eq!(in_order_of_checks(vec![yes.clone()], export), [unnamed("unknown"), yes]);
    }

    #[test]
    fn mcmas_answers_each_formula_on_a_line() {
        let output =
            "done\n  Formula number 1: (AF p), is TRUE in the model\n  Formula number 2: q, is FALSE in the model\n";
        assert_eq!(of_mcmas(output), [unnamed("true"), unnamed("false")]);
    }

    #[test]
    fn smcdel_and_kltsym_states_compare_in_any_order() {
        let theirs =
            of_smcdel("Is 1 valid on F?\n\u{1b}[92mTrue\n\u{1b}[m\nAt which states is 1 true?\n[3,1]\n[]\n\nDoei!\n");
        let ours = r#"{"checks": [{"name": "a", "verdict": "true"}, {"name": "b", "verdict": "true", "states": [[], [1, 3]]}]}"#;
        let verdicts = |answers: Vec<Answer>| answers.into_iter().map(|answer| answer.verdict).collect::<Vec<_>>();
        assert_eq!(verdicts(theirs), verdicts(of_kltsym(ours).unwrap().0));
    }
}
