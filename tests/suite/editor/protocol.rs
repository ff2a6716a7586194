//! The server's life cycle, bad requests, and its memory.

use lsp_server::ErrorCode::{InvalidParams, InvalidRequest, MethodNotFound, ServerNotInitialized};
use serde_json::{Value, json};

use super::client::Editor;
use crate::support::{Folder, project, read};

#[test]
fn a_bad_request_gets_its_error_and_the_session_goes_on_to_a_clean_end() {
    let mut editor = Editor::spawn(&["--stdio"]);
    let code = |editor: &mut Editor, method, parameters| editor.call(method, parameters).unwrap_err().code;
    assert_eq!(code(&mut editor, "textDocument/hover", json!({})), ServerNotInitialized as i32);
    editor.start(json!({}), "prop p;");
    assert_eq!(code(&mut editor, "textDocument/inlayHint", json!({})), MethodNotFound as i32);
    assert_eq!(code(&mut editor, "textDocument/hover", json!({"position": 3})), InvalidParams as i32);
    assert_eq!(code(&mut editor, "workspace/executeCommand", json!({"command": "other"})), InvalidParams as i32);
    let unopened = editor.call("textDocument/codeLens", json!({"textDocument": {"uri": "untitled:1"}}));
    assert_eq!(unopened.unwrap(), Value::Null);

    let beyond = json!({"line": 7, "character": 99});
    editor.change(json!({"range": {"start": beyond, "end": beyond}, "text": " check c: p;"}));
    editor.notify("$/cancelRequest", json!({"id": 1}));
    assert_eq!(editor.diagnostics(), [] as [Value; 0]);

    assert_eq!(editor.call("shutdown", Value::Null).unwrap(), Value::Null);
    assert_eq!(code(&mut editor, "textDocument/hover", json!({})), InvalidRequest as i32);
    editor.notify("exit", Value::Null);
    assert_eq!(editor.server.wait().unwrap().code(), Some(0));
}

#[test]
fn the_server_ends_with_its_input() {
    assert_eq!(Folder::new().feed(&["lsp"], "").exits(1).stdout, "");
    Folder::new().feed(&["lsp"], "prop p;\n").exits(2).says(&["not the Language Server Protocol"]);
}

#[test]
fn memory_stays_flat_over_ten_thousand_edits() {
    let mut editor = Editor::open(&read(project("models/relay.pa")));
    let (end, mut warm) = (editor.text.len(), 0);
    for edit in 1..=10_000 {
        editor.replace(end..editor.text.len(), &format!("formula name_{edit} = secret;"));
        if edit % 100 == 0 {
            assert!(editor.ask_at("hover", end + 10).to_string().contains(&format!("name_{edit}")));
            assert_eq!(editor.diagnostics(), [] as [Value; 0]);
        }
        if edit == 1_000 {
            warm = editor.memory();
        }
    }
    assert!(editor.memory() < warm + (4 << 20), "from {warm} to {}", editor.memory());
}
