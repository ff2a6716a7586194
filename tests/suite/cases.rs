//! The conformance cases in `tests/cases`.

use std::path::PathBuf;

use kltsym::EngineChoice;
use serde_json::Value;

use crate::support::{Folder, files_in, project, read, report_with, verdicts};

/// Each file of a folder with its entry in `expected.json`.
pub fn cases(folder: &str, suffix: &str) -> Vec<(PathBuf, Value)> {
    let expected: Value = serde_json::from_str(&read(project(&format!("tests/cases/{folder}/expected.json")))).unwrap();
    let files = files_in(&format!("tests/cases/{folder}"), suffix);
    assert_eq!(files.len(), expected.as_object().unwrap().len());
    files
        .into_iter()
        .map(|path| (expected[path.file_name().unwrap().to_str().unwrap()].clone(), path))
        .map(|(entry, path)| (path, entry))
        .collect()
}

pub fn process_cases() -> Vec<(PathBuf, Value)> {
    [cases("rules", ".pa"), cases("random", ".pa"), cases("data", ".pa"), cases("linear", ".pa")].concat()
}

#[test]
fn every_engine_gives_the_recorded_verdicts() {
    for (path, expected) in process_cases() {
        for engine in [EngineChoice::Auto, EngineChoice::Lazy, EngineChoice::Global] {
            let is_plain = path.to_string_lossy().contains("plain_");
            let report = match report_with(&read(&path), engine) {
                Err(outside)
                    if engine == EngineChoice::Global && !is_plain && outside.message().contains("fragment") =>
                {
                    continue;
                }
                report => report.unwrap(),
            };
            let found: Value = report.checks.iter().map(|check| check.name.clone()).zip(verdicts(&report)).collect();
            assert_eq!(found, expected["verdicts"], "{} with {engine:?}", path.display());
        }
    }
}

#[test]
fn smcdel_files_get_the_answers_of_smcdel() {
    for (path, expected) in cases("smcdel", ".smcdel.txt") {
        let report = Folder::new().run_with(&["verify", path.to_str().unwrap(), "--json"]).exits(0).json();
        let answer =
            |check: &Value| check.get("states").cloned().unwrap_or_else(|| (check["verdict"] == "true").into());
        assert_eq!(
            report["checks"].as_array().unwrap().iter().map(answer).collect::<Value>(),
            expected,
            "{}",
            path.display()
        );
    }
}
