//! `fmt`, and formatting in the editor.

use serde_json::json;

use super::client::Editor;
use super::reading::edited;
use crate::reference::dialect::{Dialect, Feature};
use crate::reference::generate::systems;
use crate::support::{Folder, files_in, read};

fn formatted(text: &str) -> String {
    Folder::new().feed(&["fmt", "-"], text).exits(0).stdout
}

/// Models that use all of the language between them.
pub fn random_models(count: u64) -> impl Iterator<Item = String> {
    use Feature::*;
    let dialect =
        Dialect::ANY.with(&[Variables, Parameters, Expressions, Data, Watches, Patterns, Fairness, LinearTime]);
    let dialects = [dialect, Dialect::ANY.with(&[Variables, Parameters])];
    dialects.into_iter().flat_map(move |dialect| systems(dialect, count / 2)).map(|(_, system, _)| system.to_string())
}

const STANDARD: &str = "// Every kind of line.
const N = 3;    // players
const MAX = 2;  -- aligned
type Id = 0..N-1 | {7, - -8};
knowledge by state;

prop p[Id, 1..N + 1], q;
law count(p[i, 1] for i in Id where i > 0) <= 1
  & (forall i in Id:
        !p[i, 2]
      | not q);
formula f(x) = if x == 0 then -1 else min(x, 2) % 2;

process P(i) =
    sum j in Id where j != i:
      tell[i]!(j, q) . /* and */ set(q := !q) .
      P(i)
  // Or listen.
  + tell[i]?(_, v) . (
        go . 0
      + tau . 0
      /* Nothing else. */
    );

process Q =
  if q then
    a . 0
  else if K[0] q then b . 0
  else 0;

process R =
  a .
  b . R;

agent j in Id = P(j)
  watches all;

fair strong j.tell[*]! for j in Id;
check a: <0.go> [tell[1]?] EF !K[0] q & 1 < N expect false;
check b: A(G (does[go] -> X(q U F q))) | E[q U ¬q];
check c: <<0, 1>> F q within least of (N - 1)._ by recall;
";

#[test]
fn blanks_are_made_standard_and_all_else_is_kept() {
    assert_eq!(formatted(STANDARD), STANDARD);
    let loose = STANDARD.replace('(', " (  ").replace(',', "\t,").replace(';', " ;").replace("\n\n", " \n\n\n\n");
    let unindented: Vec<_> = loose.lines().map(str::trim_start).collect();
    assert_eq!(formatted(&format!("\n\n{}", unindented.join("\n"))), STANDARD);
    assert_eq!(
        formatted("prop p;prop q\n;check c:p&&!q->⊤;//end"),
        "prop p;\nprop q;\ncheck c: p && !q -> ⊤;  //end\n"
    );
    assert_eq!([formatted(""), formatted(" \n/* only */ ")], ["", "/* only */\n"]);
}

#[test]
fn line_ends_names_and_comments_stay_as_they_are_written() {
    let text = "prop\u{a0}cafe\u{301}\u{200b} ;// 🙂\u{a0}\u{200f}!\r\ncheck c:\ncafé;";
    let expected = "prop cafe\u{301};  // 🙂\u{a0}\u{200f}!\r\ncheck c:\r\n  café;\r\n";
    assert_eq!(formatted(text), expected);
    assert_eq!(edited(text, &Editor::open(text).ask("formatting", json!({})).unwrap()), expected);
}

#[test]
fn files_are_rewritten_in_place_or_listed() {
    let folder = Folder::with_model("prop  p;");
    folder.write("good.pa", "prop p;\n");
    folder.write("bad.pa", "prop  p");
    assert_eq!(folder.run("fmt --check good.pa model.pa").exits(1).stdout, "model.pa\n");
    assert_eq!(folder.read("model.pa"), "prop  p;");
    folder.run("fmt bad.pa model.pa").exits(2).says(&["bad.pa:1:8"]);
    assert_eq!([folder.read("bad.pa"), folder.read("model.pa")], ["prop  p", "prop p;\n"]);
    assert_eq!(folder.run("fmt --check good.pa model.pa").exits(0).stdout, "");
    folder.feed(&["fmt", "-"], "VARS 1 LAW Top").exits(2).says(&["SMCDEL's format"]);
}

/// `text` with other blanks and new comments at its spaces and brackets.
fn scrambled(text: &str, seed: u64) -> String {
    let mut random = fastrand::Rng::with_seed(seed);
    let blanks = ["  ", "\t", "\n", "\n", "\n\n\n   ", " // ; (\n", "\n-- x\n", "/* a */", " /* b\n  c */ ", "\n/**/"];
    let mut result = String::new();
    for line in text.lines() {
        let (code, comment) = line.split_at(line.find("//").or(line.find("--")).unwrap_or(line.len()));
        for c in code.chars() {
            let is_free = matches!(c, ' ' | ')' | ']' | ',' | ';') && random.u8(..5) == 0;
            result.extend(is_free.then(|| random.choice(blanks).unwrap()));
            result.push(c);
        }
        result.extend([comment, if comment.is_empty() && random.bool() { " " } else { "\n" }]);
    }
    result
}

#[test]
fn formatting_is_idempotent_and_keeps_the_meaning_and_the_comments() {
    let written = [files_in("models", ".pa"), files_in("tests/cases/rules", ".pa")].concat();
    let written = written.iter().map(read).filter(|text| !text.contains("/*"));
    for (text, seed) in written.chain(random_models(60)).zip(0..) {
        let before = scrambled(&text, seed);
        let after = formatted(&before);
        assert_eq!(formatted(&after), after, "{before}");
        let visible = |text: &str| text.split_whitespace().collect::<String>();
        assert_eq!(visible(&before), visible(&after));
        let meaning = |text: &str| Folder::new().feed(&["check", "-", "--print"], text).exits(0).stdout;
        assert_eq!(meaning(&before), meaning(&after), "{before}");
    }
}
