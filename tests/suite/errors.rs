//! Bad input gets status 2 and a message that names the place and the cause. Odd but good input works.

use crate::support::{Folder, project, read};

#[track_caller]
pub fn refused(text: &str, parts: &[&str]) {
    for subcommand in ["verify", "check"] {
        let output = Folder::with_model(text).run_with(&[subcommand, "model.pa"]).exits(2).says(parts);
        assert!(output.stderr.len() < 2_000 && !output.stderr.contains("panicked"), "{}", output.stderr);
    }
}

#[test]
fn syntax_errors_are_in_the_users_words() {
    refused("prop p\ncheck c: p;", &["model.pa:2:1", "found `check`", "lacks its closing `;`"]);
    refused("prop p;\ncheck c: p & ;", &["model.pa:2:14", "expected a formula or a value", "check c: p & ;"]);
    refused("proces P = 0;", &["model.pa:1:1", "did you mean `process`?"]);
    refused("agent A = a . ;", &["expected a process"]);
    refused("const N = 1; check c: N = 1;", &["a comparison is written `==`"]);
    refused("prop mod;", &["`mod` is a reserved word"]);
    refused("prop p; /* never closed", &["model.pa:1:9", "never closed"]);
}

#[test]
fn unknown_and_duplicate_names_are_named() {
    refused("prop secret;\ncheck c: secert;", &["model.pa:2:10", "`secert`", "did you mean `secret`?"]);
    refused("process Relay = 0; agent A = Realy;", &["`Realy`", "did you mean `Relay`?"]);
    refused("prop p; agent Ann; check c: K[Anne] p;", &["`Anne`", "did you mean `Ann`?"]);
    refused("prop p; agent 1; check c: K[2] p;", &["model.pa:1:29", "2"]);
    refused("prop p, p;", &["model.pa:1:9", "`p`"]);
    refused("agent 1; agent i in 0..2;", &["`1` is declared twice"]);
    refused("check c: true; check c: false;", &["model.pa:1:22", "`c`"]);
    refused("process Unused = a . Missing;", &["`Missing`"]);
}

#[test]
fn wrong_arities_kinds_and_indices_are_refused() {
    refused("prop p[1..3]; check c: p[1, 2];", &["`p`", "1 index"]);
    refused("process P(x) = 0; agent A = P;", &["`P`", "1 argument"]);
    refused("prop p[1..3]; check c: p[4];", &["model.pa:1:26", "4", "1..3"]);
    refused("prop p; check c: p + 1 == 2;", &["an integer"]);
    refused("check c: 3;", &["a formula"]);
    refused("prop p; agent A; init K[A] p;", &["propositional"]);
    refused("const N = 1 / 0;", &["division by zero"]);
    refused("const N = 9223372036854775807 + 1;", &["overflows"]);
}

#[test]
fn time_is_refused_under_knowledge_in_a_message_and_in_an_if() {
    refused("prop p; agent A; check c: K[A] EF p;", &["model.pa:1:32", "under a knowledge operator"]);
    refused("prop p; formula f = AG p; agent A; check c: Kw[A] f;", &["under a knowledge operator"]);
    refused("agent A = m!(all, deadlock) . 0;", &["in a message"]);
    refused("prop p; agent A = if EX p then a . 0;", &["in an `if`"]);
}

#[test]
fn endless_definitions_are_refused() {
    refused("process P = a . 0 + Q; process Q = P; agent A = P;", &["no action"]);
    refused("process P(n) = P(n + 1); agent A = P(0); check c: true;", &["model.pa:1:"]);
    refused("formula f = g; formula g = f; check c: f;", &["model.pa:1:"]);
    refused("const A = B; const B = A;", &["model.pa:1:"]);
}

#[test]
fn a_model_needs_an_initial_valuation() {
    refused("prop p;\ninit p;\nlaw !p;", &["model.pa:2:", "no initial valuation"]);
}

#[test]
fn an_error_in_a_process_counts_once_a_run_reaches_it() {
    let counter = |last| {
        format!(
            "prop p[1..3]; process P(n) = if n <= {last} then set(p[n], 1) . P(n + 1); agent A = P(1); check c: EF p[1];"
        )
    };
    refused(&counter(4), &["model.pa:1:", "4", "1..3"]);
    for engine in ["lazy", "global"] {
        Folder::with_model(counter(4)).run(&format!("verify model.pa --engine {engine}")).exits(2).says(&["1..3"]);
        Folder::with_model(counter(3)).run(&format!("verify model.pa --engine {engine}")).exits(0);
        let unreachable = "prop p[1..3]; agent A = if p[1] then set(p[4], 1) . 0; check c: deadlock;";
        Folder::with_model(unreachable).run(&format!("verify model.pa --engine {engine}")).exits(0);
    }
}

#[test]
fn unknown_constants_checks_and_files_are_usage_errors() {
    let folder = Folder::with_example("muddy");
    folder.run("verify model.pa -D n=4").exits(2).says(&["no constant `n`", "did you mean `N`?"]);
    folder.run("verify model.pa -D N=many").exits(2).says(&["integer"]);
    folder.run("verify model.pa --check the_mudy_know").exits(2).says(&["did you mean `the_muddy_know`?"]);
    folder.run("verify model.pa --formula mudy[1]").exits(2).says(&["--formula:1:1", "did you mean `muddy`?"]);
    folder.run("verify model.pa --max-memory lots").exits(2).says(&["such as 500M"]);
    folder.run("verify missing.pa").exits(2).says(&["cannot read `missing.pa`"]);
    folder.run("verify .").exits(2).says(&["cannot read `.`"]);
    folder.run("example cludo").exits(2).says(&["did you mean `cluedo`?"]);
}

#[test]
fn input_past_a_limit_is_refused() {
    refused(&format!("check c: {}true{};", "(".repeat(200_000), ")".repeat(200_000)), &["nested more than"]);
    refused(&format!("check c: {}true;", "!".repeat(200_000)), &["nested more than"]);
    refused("prop p[1..100000, 1..100000];", &["propositions", "limit"]);
    refused("prop p; check c: forall a in 1..100000, b in 1..100000: p;", &["limit"]);
    refused("agent A = sum a in 1..100000, b in 1..100000: go[a, b] . 0;", &["limit"]);
    refused(&" ".repeat(17 << 20), &["larger than the limit"]);
    Folder::with_model([0u8, 1, 2, 0, 0, 159, 146, 150]).run("verify model.pa").exits(2);
}

#[test]
fn long_flat_formulas_and_long_runs_need_no_deep_stack() {
    for operator in ["&", "|", "->", "<->"] {
        let formula = vec!["p"; 50_001].join(operator);
        Folder::with_model(format!("prop p; init {{p}}; check c: {formula};")).run("verify model.pa").exits(0);
    }
    let run = format!("agent A = {}0; check c: EF deadlock;", "a . ".repeat(30_000));
    let report = Folder::with_model(run).run("verify model.pa --json").exits(0).json();
    assert_eq!(report["checks"][0]["trace"]["steps"].as_array().unwrap().len(), 30_000);
}

#[test]
fn files_as_people_save_them_read_like_clean_ones() {
    let clean = read(project("models/relay.pa")).replace("secret", "geheimß");
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    let variants = [
        format!("\u{feff}{clean}").into_bytes(),
        clean.replace('\n', "\r\n").into_bytes(),
        clean.replace('\n', "\r").into_bytes(),
        clean.replace(' ', "\u{a0}").into_bytes(),
        clean.replace(' ', "\u{a0}").chars().map(|c| c as u8).collect(),
        utf16(&format!("\u{feff}{clean}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{clean}"), u16::to_be_bytes),
        utf16(&clean, u16::to_le_bytes),
    ];
    let expected = Folder::with_model(&clean).run("check model.pa --print").exits(0).stdout;
    for variant in variants {
        assert_eq!(Folder::with_model(variant).run("check model.pa --print").exits(0).stdout, expected);
    }
}

#[test]
fn warnings_are_given_only_where_they_are_true() {
    let check = |text: &str| Folder::with_model(text).run("check model.pa").exits(0);
    check("agent A = tell!(B, true) . 0; agent B = tel?(_, _) . 0; check c: true;")
        .says(&["nothing can receive", "did you mean `tel`?"]);
    check("agent A = m!(B, true) . 0; agent B; agent C = m?(_, _) . 0; check c: true;")
        .says(&["B never receives on `m`"]);
    check("agent A = m!(A, true) . 0 + m?(_, _) . 0; check c: true;").says(&["sends to itself"]);
    check("agent 1 = m!(7, true) . 0; check c: true;").says(&["`7`, which is no agent"]);
    check("agent A = finish . 0; check c: <finnish> true;")
        .says(&["no agent performs `finnish`", "did you mean `finish`?"]);
    check("agent A = go . 0; agent B; check c: <B.go> true;").says(&["no agent performs `B.go`"]);
    check("prop p; formula F(x) = !x; check c: F(p);").says(&["`F` is the operator"]);
    check("agent A = go . 0;").says(&["has no check"]);
    for model in crate::support::files_in("models", ".pa") {
        assert_eq!(check(&read(model)).stderr, "");
    }
}
