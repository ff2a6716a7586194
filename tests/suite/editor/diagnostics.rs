//! Errors and warnings as one types, and their fixes.

use serde_json::{Value, json};

use super::client::{Editor, URI};
use super::reading::{each, edited, list};
use crate::support::{files_in, read};

/// Asserts that the problems of a text are at its `«…»`, and gives them.
#[track_caller]
fn assert_marks(editor: &mut Editor, marked: &str) -> Value {
    editor.set_text(&marked.replace(['«', '»'], ""));
    let problems = editor.problems();
    assert_eq!(editor.marked(list(&problems)), marked, "{problems:#}");
    problems
}

#[test]
fn several_errors_come_at_once_and_none_is_the_echo_of_another() {
    let mut editor = Editor::open("");
    for marked in [
        "prop p;\ncheck a: p & «;»\ncheck b: «q» | «r»[1] | «p»[2];\nagent A = go . «Missing»(«x»);\ncheck c: (p«;»",
        "prop p\n«prop» q;\nprocess P = a . «;»\nagent A = P;\ncheck c: p & q & «r»;",
        "«proces» P = 0; agent A = P; agent B = «Q»;",
        "prop p, q; prop «p»; check c: q & «nope»;",
        "prop p[1..2]; check a: p[«3»]; check b: p[1]; init p[«0»]; check c: «1 / 0» == 1;",
        "check c: «oops»; «/»* never closed; check d: true;",
        "agent A =\n  check . type . «Nothing»;\ncheck c: true«»",
        "prop p; init «p»; law !p; check c: p;",
    ] {
        let problems = assert_marks(&mut editor, marked);
        assert!(list(&problems).iter().all(|problem| problem["severity"] == 1), "{problems:#}");
    }
}

#[test]
fn a_warning_has_the_advice_of_the_command_line_and_goes_when_it_is_mended() {
    let mut editor = Editor::open("");
    let problems = assert_marks(&mut editor, "agent A = finish . 0; check c: <«finnish»> true;");
    assert_eq!(problems[0]["message"], "no agent performs `finnish`\nhelp: did you mean `finish`?");
    assert_eq!(problems[0]["severity"], 2);
    let extra = editor.cursor("fin¦nish");
    editor.replace(extra..extra + 1, "");
    assert_eq!(editor.diagnostics(), [] as [Value; 0]);
}

#[test]
fn an_error_in_a_check_hides_no_warning() {
    let problems = assert_marks(&mut Editor::open(""), "agent A = a . 0; check c: <«b»> true; check d: «1 / 0» == 1;");
    assert_eq!([&problems[0]["severity"], &problems[1]["severity"]], [2, 1]);
}

#[test]
fn a_quick_fix_replaces_just_the_misspelt_name() {
    let mut editor = Editor::open("");
    for (text, misspelt, meant) in [
        ("prop secret; check c: secert;", "secert", "secret"),
        ("process Relay = 0; agent A = Realy;", "Realy", "Relay"),
        ("proces P = 0;", "proces", "process"),
        ("agent A = tel!(B, true) . 0; agent B = tell?(_, _) . 0; check c: true;", "tel", "tell"),
    ] {
        editor.set_text(text);
        let range = editor.problems()[0]["range"].clone();
        let actions = editor.ask("codeAction", json!({"range": range, "context": {"only": ["quickfix"]}})).unwrap();
        assert_eq!(each(&actions, "/title"), [format!("Change to `{meant}`")]);
        assert_eq!(edited(text, &actions[0]["edit"]["changes"][URI]), text.replacen(misspelt, meant, 1));
    }
}

#[test]
fn places_are_those_of_the_editors_own_text() {
    let marked = "\u{feff}// 🙂\u{2028}prop q;\r\nprop cafe\u{301},\u{a0}p\u{ad}p;\r\n/* 🙂🙂 */ check c: café & \u{200b}«the\u{301}\u{301}»\u{200b} & «x\u{ad}y» & pp & q;\r\n";
    assert_marks(&mut Editor::open(""), marked);
}

#[test]
fn columns_count_what_the_editor_chooses() {
    for (offered, chosen, column) in [
        (json!(null), "utf-16", 18),
        (json!(["utf-8", "utf-16"]), "utf-8", 21),
        (json!(["ebcdic", "utf-32"]), "utf-32", 17),
    ] {
        let mut editor = Editor::spawn(&[]);
        let capabilities =
            editor.start(json!({"general": {"positionEncodings": offered}}), "prop p;\r/* 🙂 */ check é: q;");
        assert_eq!(capabilities["positionEncoding"], chosen);
        let range = json!({"start": {"line": 1, "character": column}, "end": {"line": 1, "character": column + 1}});
        assert_eq!(editor.problems()[0]["range"], range);
        editor.change(json!({"range": range, "text": "p"}));
        assert_eq!(editor.diagnostics(), [] as [Value; 0]);
    }
}

#[test]
fn the_bundled_models_have_no_problem_and_an_smcdel_file_gets_its_error() {
    let mut editor = Editor::open("");
    for model in files_in("models", ".pa") {
        editor.set_text(&read(&model));
        assert_eq!(editor.diagnostics(), [] as [Value; 0], "{}", model.display());
    }
    assert_marks(&mut editor, "VARS 1 LAW Top OBS a: 1 VALID? «2»");
    assert_eq!(editor.ask("formatting", json!({})).unwrap(), Value::Null);
}

#[test]
fn a_text_full_of_errors_or_too_large_gets_a_short_answer() {
    let mut editor = Editor::open("");
    let unknown: String = (0..5_000).map(|number| format!("check c{number}: x{number};\n")).collect();
    for text in [unknown, "check ;\n".repeat(5_000), format!("check c: {}", "(".repeat(100_000))] {
        editor.set_text(&text);
        assert!(list(&editor.problems()).len() < 110);
        assert!(editor.ask("documentSymbol", json!({})).is_ok());
    }
    editor.change(json!({"text": " ".repeat(17 << 20)}));
    assert_eq!(each(&editor.problems(), "/message"), ["`café [1].pa` is larger than the limit of 16 MiB"]);
}
