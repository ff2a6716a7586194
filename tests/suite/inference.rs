//! Knowledge by state and by recall, bounds and strategies: the recorded cases, and random models against the reference.

use std::fmt::Write;

use kltsym::EngineChoice::{self, Auto, Global, Lazy};
use kltsym::{Report, Verdict};
use serde_json::Value;

use crate::cases::cases;
use crate::comparison::PADDING;
use crate::reference::dialect::Dialect;
use crate::reference::dialect::Feature::{Data, Fairness, Parameters, Patterns, SharedMemory, Variables, Watches};
use crate::reference::formulas::Formulas;
use crate::reference::properties::{Answer, Property, model};
use crate::support::{Folder, read, report_with, verdicts};

/// The report, unless the global engine is chosen and does not take the model.
fn report_if_taken(text: &str, engine: EngineChoice) -> Option<Report> {
    match report_with(text, engine) {
        Err(outside) if engine == Global && outside.message().contains("fragment") => None,
        report => Some(report.unwrap_or_else(|error| panic!("{text}\n{error}"))),
    }
}

#[test]
fn every_engine_gives_the_recorded_verdicts_and_bounds() {
    for (path, expected) in [cases("runs", ".pa"), cases("games", ".pa")].concat() {
        for engine in [Auto, Lazy, Global] {
            let Some(report) = report_if_taken(&read(&path), engine) else { continue };
            let place = format!("{} with {engine:?}", path.display());
            assert!(report.checks.iter().all(|check| check.reason.is_none()), "{place}\n{report}");
            let found: Value = report.checks.iter().map(|check| check.name.clone()).zip(verdicts(&report)).collect();
            assert_eq!(found, expected["verdicts"], "{place}");
            for check in &report.checks {
                assert_eq!(check.bound, expected["bounds"][&check.name].as_u64(), "{} of {place}", check.name);
            }
        }
    }
}

/// The seeds of each dialect. `KLTSYM_SEEDS` multiplies them.
fn seeds() -> std::ops::Range<u64> {
    0..16 * std::env::var("KLTSYM_SEEDS").map_or(1, |factor| factor.parse().unwrap())
}

/// The answers of the binary, with `method` forced.
fn forced(text: &str, method: &str) -> Vec<Answer> {
    let folder = Folder::with_model(text);
    let output =
        folder.command(&["verify", "model.pa", "--json", "--engine", "lazy"]).env("KLTSYM_FORCE", method).output();
    let report: Value = serde_json::from_slice(&output.unwrap().stdout).unwrap();
    let answer = |check: &Value| {
        assert!(check["reason"].is_null(), "{text}\n{method}: {}", check["reason"]);
        (check["verdict"] == "true", check["bound"].as_u64().map(|bound| bound as usize))
    };
    report["checks"].as_array().unwrap().iter().map(answer).collect()
}

/// Compares both engines, and the forced `methods`, with the reference on the properties that `ask` makes. Every
/// trace is replayed and every strategy refereed on the way, and a failure of that is a `reason`.
fn compare(methods: &[&str], ask: impl Fn(&mut Formulas) -> Property) {
    let features: [&[_]; 3] =
        [&[Patterns, Fairness], &[Variables, Data, Watches, Parameters], &[Variables, Data, SharedMemory, Patterns]];
    let (mut counts, mut encoded) = ([0, 0], 0);
    for dialect in Dialect::CORES.into_iter().flat_map(|core| features.map(|features| core.with(features))) {
        for (seed, (mut random, system, klts)) in seeds().filter_map(|seed| Some((seed, model(dialect, seed)?))) {
            let (mut text, mut expected) = (format!("// {dialect:?}, seed {seed}\n{system}"), Vec::new());
            for number in 0..6 {
                let property = ask(&mut random);
                let Some(answer) = property.answer(&system, &klts) else { continue };
                writeln!(text, "check c{number}: {property};").unwrap();
                counts[usize::from(answer.0)] += 1;
                expected.push(answer);
            }
            for (engine, padding) in [(Lazy, ""), (Global, ""), (Global, PADDING)] {
                let Some(report) = report_if_taken(&format!("{text}{padding}"), engine) else { continue };
                let answer = |check: &kltsym::CheckResult| {
                    assert!(check.reason.is_none(), "{text}{padding}\n{engine:?}\n{report}");
                    (check.verdict == Verdict::True, check.bound.map(|bound| bound as usize))
                };
                assert_eq!(Vec::from_iter(report.checks.iter().map(answer)), expected, "{text}{padding}\n{engine:?}");
                encoded += usize::from(engine == Global);
            }
            for method in methods {
                assert_eq!(forced(&text, method), expected, "{text}\n{method}");
            }
        }
    }
    assert!(counts.iter().all(|&count| count > 40) && encoded > 20, "too little is tested: {counts:?}, {encoded}");
}

#[test]
fn knowledge_by_state_agrees_with_the_reference() {
    compare(&[], |random| random.knowledge_property("state"));
}

#[test]
fn knowledge_by_recall_agrees_with_the_reference() {
    compare(&[], |random| random.knowledge_property("recall"));
}

#[test]
fn bounds_agree_with_the_reference() {
    compare(&[], |random| random.objective_property(false));
}

#[test]
fn strategies_agree_with_the_reference() {
    compare(&["attractor", "belief-game"], |random| random.objective_property(true));
}
