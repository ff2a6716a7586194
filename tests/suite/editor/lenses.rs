//! Verifying from the editor, and that no job blocks the server or outlives its text.

use lsp_server::Message;
use serde_json::{Value, json};

use super::client::{Editor, URI};
use super::reading::{each, list};

const MODEL: &str = "process P(n) = a . P(n + 1); agent A = P(0);
check easy: <a> true;
check wrong: [a] deadlock;
check endless: AG !deadlock;
";

fn click(editor: &mut Editor, lens: usize) {
    let command = editor.ask("codeLens", json!({})).unwrap()[lens]["command"].clone();
    editor.call("workspace/executeCommand", command).unwrap();
}

fn titles(editor: &mut Editor) -> Vec<String> {
    let lenses = editor.ask("codeLens", json!({})).unwrap();
    each(&lenses, "/command/title").iter().map(|title| title.split(" (").next().unwrap().to_owned()).collect()
}

/// Looks at the lenses whenever the server says that they have changed.
fn await_titles(editor: &mut Editor, expected: [&str; 3]) {
    while !matches!(editor.next(), Message::Request(_)) || titles(editor) != expected {}
}

/// The server's child processes.
#[cfg(target_os = "linux")]
fn children(editor: &Editor) -> Vec<sysinfo::Pid> {
    let mut system = sysinfo::System::new().unwrap();
    system.refresh_processes_specifics(
        sysinfo::ProcessesToUpdate::All,
        true,
        sysinfo::ProcessRefreshKind::nothing().without_tasks(),
    );
    let parent = Some(sysinfo::Pid::from_u32(editor.server.id()));
    system.processes().values().filter(|process| process.parent() == parent).map(sysinfo::Process::pid).collect()
}

#[cfg(target_os = "linux")]
fn assert_all_end(processes: &[sysinfo::Pid]) {
    let is_running =
        |pid| std::fs::read_to_string(format!("/proc/{pid}/stat")).is_ok_and(|stat| !stat.contains(") Z "));
    let have_ended = |_| {
        std::thread::sleep(std::time::Duration::from_millis(10));
        !processes.iter().any(is_running)
    };
    assert!(!processes.is_empty() && (0..6_000).any(have_ended), "{processes:?}");
}

#[test]
fn a_lens_shows_the_verdict_while_a_hard_check_runs_and_an_edit_clears_it() {
    let mut editor = Editor::open(MODEL);
    assert_eq!(titles(&mut editor), ["Verify"; 3]);
    [2, 0, 1].into_iter().for_each(|lens| click(&mut editor, lens));
    await_titles(&mut editor, ["✓ true, as expected", "✗ false, which is unexpected", "Verifying…"]);
    let wrong = editor.cursor("check ¦wrong");
    while !editor.ask_at("hover", wrong).to_string().contains("1. A does a") {
        editor.next();
    }
    click(&mut editor, 2);
    assert_eq!(titles(&mut editor)[2], "Verify");
    editor.replace(0..0, " ");
    await_titles(&mut editor, ["Verify"; 3]);
    assert_eq!(editor.diagnostics(), [] as [Value; 0]);
}

#[test]
fn without_lenses_a_code_action_verifies_and_a_diagnostic_shows_the_verdict() {
    let mut editor = Editor::spawn(&["--timeout", "0.5"]);
    editor.start(json!({}), MODEL);
    let line = json!({"line": 3, "character": 0});
    let actions = editor.ask("codeAction", json!({"range": {"start": line, "end": line}})).unwrap();
    assert_eq!(each(&actions, "/title"), ["Verify `endless`"]);
    editor.call("workspace/executeCommand", actions[0].clone()).unwrap();
    let verdict =
        std::iter::repeat_with(|| editor.diagnostics()).flatten().find(|found| found["severity"] == 3).unwrap();
    assert_eq!(verdict["message"], "? unknown: the time limit was reached");
    assert!(editor.marked(&[verdict]).contains("check «endless»:"));
}

#[test]
fn a_check_of_a_model_with_an_error_gets_no_verdict() {
    let mut editor = Editor::open(&MODEL.replace("P(0)", "Q"));
    click(&mut editor, 0);
    await_titles(&mut editor, ["not verified: unknown process `Q`", "Verify", "Verify"]);
}

#[test]
fn only_so_many_checks_run_at_once() {
    let checks: String = (0..5).map(|number| format!("check c{number}: AG !deadlock;")).collect();
    let mut editor = Editor::open(&format!("{MODEL}{checks}"));
    (3..7).for_each(|lens| click(&mut editor, lens));
    let fifth = editor.call("workspace/executeCommand", json!({"command": "kltsym.verify", "arguments": [URI, "c4"]}));
    assert!(fifth.unwrap_err().message.contains("stop one first"));
}

#[test]
#[cfg(target_os = "linux")]
fn a_job_ends_with_its_text_its_file_or_the_server() {
    let endings: [fn(&mut Editor); 3] = [
        |editor| editor.replace(0..0, " "),
        |editor| editor.notify("textDocument/didClose", json!({"textDocument": {"uri": URI}})),
        |editor| editor.server.kill().unwrap(),
    ];
    for end in endings {
        let mut editor = Editor::open(MODEL);
        click(&mut editor, 2);
        let jobs = children(&editor);
        end(&mut editor);
        assert_all_end(&jobs);
    }
}

#[test]
fn a_model_that_takes_hours_to_expand_does_not_block_the_server() {
    let checks = (0..2_000).map(|number| format!("check c{number}: forall a in 1..2000, b in 1..2000: a + b > 0;\n"));
    let huge =
        format!("const N = 999; agent A = sum a in 1..N, b in 1..N: go[a, b] . 0;\n{}", checks.collect::<String>());
    let mut editor = Editor::open(&huge);
    assert!(editor.ask_at("hover", 6).to_string().contains("= 999"));
    assert_eq!(list(&editor.ask("codeLens", json!({})).unwrap()).len(), 2_000);
    editor.replace(0..0, "check typo: M == 1;");
    assert!(each(&editor.problems(), "/message")[0].starts_with("unknown name `M`"));
}
