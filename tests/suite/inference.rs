//! Knowledge by state and by recall, bounds and strategies: the recorded cases, and random models against the reference.

use std::fmt::Write;

use kltsym::EngineChoice::{self, Auto, Global, Lazy};
use kltsym::{Report, Verdict};
use serde_json::Value;

use crate::cases::cases;
use crate::comparison::PADDING;
use crate::reference::checker::Klts;
use crate::reference::dialect::Dialect;
use crate::reference::dialect::Feature::{Data, Fairness, Parameters, Patterns, SharedMemory, Variables, Watches};
use crate::reference::families::quiz;
use crate::reference::formulas::Formulas;
use crate::reference::properties::{Answer, Property, model};
use crate::support::{Folder, Output, read, report_with, verdicts};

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

/// Asserts that the binary gives the `expected` answers with `method` forced, unless its `engine` does not take the
/// model. Returns the methods that it names.
fn assert_forced_answers(text: &str, (engine, method): (&str, &str), expected: &[Answer]) -> Vec<String> {
    let folder = Folder::with_model(text);
    let mut command = folder.command(&["verify", "model.pa", "--json", "--engine", engine]);
    let output = Output::of(command.env("KLTSYM_FORCE", method).output().unwrap());
    if output.stderr.contains("fragment") {
        return Vec::new();
    }
    let report = output.json();
    let (checks, answer) = (report["checks"].as_array().unwrap(), |check: &Value| {
        assert!(check["reason"].is_null(), "{text}\n{method}: {}", check["reason"]);
        (check["verdict"] == "true", check["bound"].as_u64().map(|bound| bound as usize))
    });
    assert_eq!(Vec::from_iter(checks.iter().map(answer)), expected, "{text}\n{method}");
    let methods = checks.iter().flat_map(|check| check["methods"].as_array().unwrap());
    methods.map(|method| method.as_str().unwrap().to_owned()).collect()
}

const RESTARTS: (&str, &str) = ("global", "reordering");

fn assert_used(used: &[String], method: &str) {
    let uses = used.iter().filter(|name| *name == method).count();
    assert!(uses >= 10, "{method} had a part in only {uses} verdicts");
}

/// Compares both engines, and the forced `methods`, with the reference on the properties that `ask` makes. Every
/// trace is replayed and every strategy refereed on the way, and a failure of that is a `reason`.
fn compare(methods: &[(&str, &str)], ask: impl Fn(&mut Formulas) -> Property) {
    let features: [&[_]; 3] =
        [&[Patterns, Fairness], &[Variables, Data, Watches, Parameters], &[Variables, Data, SharedMemory, Patterns]];
    let (mut counts, mut encoded, mut used) = ([0, 0], 0, Vec::new());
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
            used.extend(methods.iter().flat_map(|&method| assert_forced_answers(&text, method, &expected)));
        }
    }
    assert!(counts.iter().all(|&count| count > 40) && encoded > 20, "too little is tested: {counts:?}, {encoded}");
    methods.iter().for_each(|(_, method)| assert_used(&used, method));
}

#[test]
fn knowledge_by_state_agrees_with_the_reference() {
    compare(&[RESTARTS], |random| random.knowledge_property("state"));
}

#[test]
fn knowledge_by_recall_agrees_with_the_reference() {
    compare(&[RESTARTS], |random| random.knowledge_property("recall"));
}

#[test]
fn bounds_agree_with_the_reference() {
    compare(&[("global", "bidirectional"), RESTARTS], |random| random.objective_property(false));
}

#[test]
fn strategies_agree_with_the_reference() {
    compare(&[("lazy", "attractor"), ("lazy", "belief-game"), RESTARTS], |random| random.objective_property(true));
}

#[test]
fn the_counting_bound_keeps_the_answers_to_quizzes() {
    let mut used = Vec::new();
    for (seed, (system, properties)) in seeds().map(|seed| (seed, quiz(seed))) {
        let Some(klts) = Klts::of(&system) else { continue };
        let (mut text, mut expected) = (format!("// seed {seed}\n{system}"), Vec::new());
        for (number, property) in properties.iter().enumerate() {
            let Some(answer) = property.answer(&system, &klts) else { continue };
            writeln!(text, "check c{number}: {property};").unwrap();
            expected.push(answer);
        }
        used.extend(assert_forced_answers(&text, ("lazy", "belief-game"), &expected));
    }
    assert_used(&used, "counting-bound");
}
