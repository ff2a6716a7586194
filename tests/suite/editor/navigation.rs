//! Definitions, references, renaming, the outline, completion and hover.

use kltsym::EngineChoice;
use lsp_server::ErrorCode::RequestFailed;
use serde_json::json;

use super::client::{Editor, URI, offsets, position};
use super::format::random_models;
use super::reading::{each, edited, list};
use crate::support::{Folder, project, read, report_with, verdicts};

const MODEL: &str = "const M = 2;  // not about N
// The players.
// At least two.
const N = twice(M) + 1;  // odd
formula twice(n) = 2 * n;
type Colour = {red, green};
prop p[1..N], q;
var x in Colour;
process Ann(i) = sum j in 1..N: tell!(j, p[i]) . go . Ann(j) + tell?(_, f) . 0;
agent Ann = Ann(1) observes x;
agent j in 1..N;
init x == red;
check safe: AG (K[Ann] q -> <go> 1 < N);
";

fn rename(editor: &mut Editor, offset: usize, new_name: &str) -> Result<String, String> {
    let asked = json!({"position": position(&editor.text, offset), "newName": new_name});
    let edit = editor.ask("rename", asked).map_err(|error| error.message)?;
    Ok(edited(&editor.text, &edit["changes"][URI]))
}

#[test]
fn a_name_leads_to_its_declaration_and_to_its_uses() {
    let mut editor = Editor::open("");
    // The first mark is the declaration. Each text is tried as it is, and with its last declaration unfinished.
    for marked in [
        "agent «A» = A; process A = 0; type A = 1..2; check A: K[«A»] true;",
        "process «A» = a . «A»; type A = 1..2; agent A = if K[A] true then «A»;",
        "type «A» = 1..2; agent A; prop p[«A»]; check c: forall i in «A»: K[A] p[i];",
        "const «i» = 1; prop p[1..2]; check c: p[«i»] & (forall i in 1..2: p[i]) & p[«i»];",
        "const i = 1; prop p[1..2]; check c: p[i] & (forall «i» in 1..2: p[«i»] & (exists i in 1..2: p[i]));",
        "type T = {«red», green}; var x, y in {«red»}; check c: x == «red»;",
        "prop p[1..2]; formula f(«p») = p[«p»];",
        "prop f; process P = (m?(_, «f») . m!(all, «f») . 0) + m!(all, f) . 0;",
        "agent A = «go» . 0; fair A.«go»; check c: A(F does[«go»]) & EF <«go»> true;",
        "prop p[1..2]; agent «j» in 1..2 = set(p[k] := p[«j»] for k in 1..2) . 0 watches p[«j»];",
        "const «least» = 2; agent A = a . 0; check c: <<A>> F true within «least» of a;",
    ] {
        let exact = marked.replace(['«', '»'], "");
        let last = marked[..marked.rfind('«').unwrap()].replace(['«', '»'], "").len();
        for ending in [";", " & ("] {
            editor.set_text(&format!("{}{ending}", exact.trim_end_matches(';')));
            let asked = json!({"position": position(&editor.text, last), "context": {"includeDeclaration": true}});
            let references = editor.ask("references", asked).unwrap();
            assert_eq!(editor.marked(list(&references)), format!("{}{ending}", marked.trim_end_matches(';')));
            assert_eq!(list(&editor.ask_at("definition", last)), &list(&references)[..1], "{}", editor.text);
            assert_eq!(list(&editor.ask_at("documentHighlight", last)).len(), list(&references).len());
        }
    }
}

#[test]
fn a_rename_that_would_change_the_meaning_is_refused() {
    let mut editor = Editor::open(MODEL);
    for (context, new_name, cause) in [
        ("Ann(¦i)", "j", "already in use"),
        ("sum ¦j", "i", "already in use"),
        ("const ¦N", "M", "already in use"),
        ("const ¦N", "i", "already in use"),
        ("{¦red", "green", "already in use"),
        ("¦go .", "tell", "already in use"),
        ("¦go .", "tau", "meaning of its own"),
        ("(_, ¦f)", "_", "meaning of its own"),
        ("prop ¦p", "K", "meaning of its own"),
        ("prop ¦p", "then", "meaning of its own"),
        ("prop ¦p", "two words", "not a name"),
        ("prop ¦p", "", "not a name"),
        ("¦prop p", "r", "no name here"),
    ] {
        let offset = editor.cursor(context);
        let refusal = rename(&mut editor, offset, new_name).unwrap_err();
        assert!(refusal.contains(cause), "{context} to {new_name}: {refusal}");
    }
    let offset = editor.cursor("(_, ¦f)");
    assert_eq!(rename(&mut editor, offset, "q").unwrap(), MODEL.replace("(_, f)", "(_, q)"));
}

/// Gives each thing in the text a name of its own, which holds the old one.
fn rename_apart(editor: &mut Editor) {
    let (mut offset, mut count) = (0, 0);
    while let Some(distance) = editor.text[offset..].find(char::is_alphabetic) {
        offset += distance;
        let range = editor.ask_at("prepareRename", offset);
        if !range.is_null() && !editor.text[offset..].starts_with("new") {
            count += 1;
            let new_name = format!("new{count}_{}", &editor.text[offsets(&editor.text, &range)]);
            let renamed = rename(editor, offset, &new_name).unwrap();
            editor.set_text(&renamed);
        }
        offset += editor.text[offset..].find(|c: char| !c.is_alphanumeric() && c != '_').unwrap();
    }
}

#[test]
fn renaming_everything_apart_keeps_the_verdicts() {
    let mut editor = Editor::open("");
    let bundled =
        ["relay", "muddy", "cheryl", "dining", "trains"].map(|name| read(project(&format!("models/{name}.pa"))));
    for text in bundled.into_iter().chain(random_models(6)) {
        editor.set_text(&text);
        rename_apart(&mut editor);
        let [before, after] = [&text, &editor.text].map(|text| report_with(text, EngineChoice::Auto).ok());
        assert_eq!(before.as_ref().map(verdicts), after.as_ref().map(verdicts), "{text}\n{}", editor.text);
        assert!(editor.text.contains("new3_") && kltsym::Model::parse("renamed.pa", &editor.text, &[]).is_ok());
    }
}

#[test]
fn the_outline_lists_every_declaration() {
    let symbols = Editor::open(&format!("{MODEL}process Half(")).ask("documentSymbol", json!({})).unwrap();
    let names =
        ["M", "N", "twice", "Colour", "p", "q", "x", "Ann", "Ann", "agent j in 1..N", "init x == red", "safe", "Half"];
    assert_eq!(each(&symbols, "/name"), names);
    let mut editor = Editor::spawn(&[]);
    editor.start(json!({"textDocument": {"documentSymbol": {"hierarchicalDocumentSymbolSupport": true}}}), MODEL);
    let symbol = &editor.ask("documentSymbol", json!({})).unwrap()[5];
    let [whole, name] = ["range", "selectionRange"].map(|key| &MODEL[offsets(MODEL, &symbol[key])]);
    assert_eq!((whole, name, &symbol["detail"]), ("prop p[1..N], q;", "q", &json!("proposition")));
}

#[test]
fn completion_offers_what_fits_the_place() {
    let mut editor = Editor::open("");
    for (typed, offered, withheld) in [
        ("pro", "process prop fair", "p EF"),
        ("process B(k) = go . ", "Ann B tell set sum", "k p EF"),
        ("process B(k) = m?(y, _) . m!(", "y k p red all", "i j B EF check"),
        ("check c: (exists a in Colour: true) & forall b in ", "Colour N", "a safe"),
        ("check c: forall b in Colour: tw", "b twice K AG within", "Colour go observes"),
        ("check c: <", "go tell Ann", "Colour"),
        ("check c: // ", "", "p check"),
    ] {
        // The cursor is in the middle of the file, before declarations that it may use.
        editor.set_text(&format!("{typed}\n{MODEL}"));
        let items = editor.ask_at("completion", typed.len());
        let words = each(&items, "/label");
        assert!(offered.split_whitespace().all(|word| words.contains(&word)), "{typed}: {words:?}");
        assert!(!withheld.split_whitespace().any(|word| words.contains(&word)), "{typed}: {words:?}");
    }
}

#[test]
fn hover_shows_the_declaration_its_comment_its_value_or_the_operators_meaning() {
    let mut editor = Editor::open("");
    for unfinished in ["", "const Bad = 1 / 0; check half: K[Ann] ("] {
        editor.set_text(&format!("{MODEL}{unfinished}"));
        let mut hover = |context| {
            let offset = editor.cursor(context);
            editor.ask_at("hover", offset)["contents"]["value"].as_str().unwrap_or_default().to_owned()
        };
        let constant =
            "```pa\n// The players.\n// At least two.\nconst N = twice(M) + 1;  // odd\n```\n\nconstant `N` = 5";
        assert_eq!(hover("p[1..¦N]"), constant);
        for (context, part) in [
            ("K[¦Ann]", "agent Ann = Ann(1) observes x;"),
            ("p[¦i]", "parameter `i`"),
            ("<¦go>", "action `go`"),
            ("¦AG", "every reachable state"),
            ("¦K[Ann]", "i knows ψ"),
            ("¦<go>", "Some step"),
            ("tell¦!", "Sends"),
            ("Ann(j) ¦+", "Choice"),
            ("-¦> <go", "Implies"),
        ] {
            assert!(hover(context).contains(part), "{context}: {}", hover(context));
        }
        assert_eq!([hover("1 ¦< N"), hover("(M) ¦+ 1"), hover("about ¦N")], ["", "", ""]);
    }
}

#[test]
fn every_request_is_answered_however_the_text_is_cut_up() {
    let (mut editor, mut random) = (Editor::open(""), fastrand::Rng::with_seed(1));
    let scraps = [
        "",
        "",
        ";",
        "(",
        "]",
        "/*",
        "--",
        "\n",
        "é",
        "🙂",
        " in ",
        "\ncheck ",
        " for i in ",
        "?(",
        "\u{301}",
        "\u{ad}",
    ];
    for round in 0..400 {
        if round % 20 == 0 {
            editor.set_text(MODEL);
        }
        let start = editor.text.floor_char_boundary(random.usize(..=editor.text.len()));
        editor.replace(
            start..editor.text.floor_char_boundary(start + random.usize(..12)),
            random.choice(scraps).unwrap(),
        );
        let here = position(&editor.text, start);
        for method in ["definition", "completion", "hover", "documentSymbol", "codeLens", "formatting", "rename"] {
            let answer = editor.ask(method, json!({"position": here, "newName": "fresh"}));
            assert!(answer.err().is_none_or(|error| error.code == RequestFailed as i32), "{method}: {}", editor.text);
        }
        if round % 10 == 0 {
            let is_refused = Folder::with_model(&editor.text).run("check model.pa").status == 2;
            let problems = if is_refused { editor.problems() } else { editor.diagnostics().into() };
            assert_eq!(list(&problems).iter().any(|problem| problem["severity"] == 1), is_refused, "{}", editor.text);
        }
    }
}
