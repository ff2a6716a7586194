//! The grammar beyond the paper's: what its words mean where a model uses them as names, how it is
//! printed, and its errors and warnings.

use kltsym::{EngineChoice, Model};

use crate::errors::refused;
use crate::support::{Folder, assert_as_expected, report_with, verdicts};

const WORDS: [&str; 21] = [
    "fair",
    "strong",
    "X",
    "A",
    "E",
    "U",
    "min",
    "max",
    "sum",
    "by",
    "does",
    "watches",
    "within",
    "least",
    "of",
    "knowledge",
    "told",
    "state",
    "recall",
    "set",
    "_",
];

#[test]
fn no_new_word_is_reserved() {
    let uses = [
        "prop @; init {@}; agent Z observes @; check a: @ & K[Z] @ & EF @ & AG @ expect true; check b: E[@ U @];
         check c: E[EF @ U !@ | @]; check d: count(@ for i in 1..2 where true) == 2 & (@ -> @) & (@ and @);",
        "const @ = 3; prop p[1..@]; var v in 0..@; init p[@] & v == 1;
         check a: @ - 1 == 2 & @ -1 < @ & @ < (4) & @ < v + 3 & @ <= 3 & @ != 2 & @() == 3 & p[@] & EF @ > 2;",
        "prop @[0..1], q[0..1]; const i = 1; init {@[1]}; check a: @[1] & @[i] & !@[i - 1] & !@[(0)] & EF @[i];",
        "var @[0..1] in 0..2; init @[0] == 1 & @[1] == 2; check a: @[0] < @[1] & @[1] - 1 == 1;",
        "prop p; formula @(f) = !f; check a: @(p) & @ (p | p) & EF @(p);",
        "formula @(a, b) = a - b; check a: @(5, 3) == 2;",
        "prop p; process @ = go . 0; agent @ = @ observes p; check a: <@.go> K[@] !p;",
        "check a: forall @ in 1..2: @ < 3 & exists j in 1..@ where j == @: true;",
    ];
    for word in WORDS {
        for text in uses {
            assert_as_expected(&text.replace('@', word));
        }
    }
    for word in WORDS {
        assert_as_expected(&"agent Z = @ . 0; agent Y = go . 0; check a: <Z.@> true & [Y.@] false;".replace('@', word));
    }
}

#[test]
fn a_name_and_the_operator_of_its_spelling_can_be_used_together() {
    for text in [
        "prop X, U, by; check a: A(X X U X U) by told; check b: E(F by) by state;",
        "const least = 2; prop within; check a: EF within within least of _;",
        "agent Z = strong . fair . 0; fair strong; fair strong strong, fair;",
        "prop watches; agent Z observes watches watches watches;",
        "prop A, E; check a: A(G A) & E(F E);",
    ] {
        Model::parse("model.pa", text, &[]).unwrap_or_else(|error| panic!("{error}"));
    }
}

fn printed(text: &str) -> String {
    Folder::with_model(text).run("check model.pa --print").exits(0).stdout
}

#[test]
fn what_is_printed_parses_to_the_same() {
    let text = "knowledge by state; prop p[1..2], q; var x in 0..2;
        process P = if q then a . 0 else b[1] . 0
          + m[1]!(all, q) . 0 + sum i in 1..2: m[i]?(_, _) . 0 + set(q, 1) . 0;
        agent j in 1..2 = P;
        fair j._ for j in 1..2 where j > 1, m[*]!; fair strong (1 + 1).m[1]?;
        check a: A(G (does[1.a] -> X (x) == 1 | (q U X <a> q))) & E(forall i in 1..2: p[i] U !X [b[*]] q);
        check b: <<j for j in 1..2>> (q U p[1] ) within 1 + 1 of m[*]! by recall expect false;
        check c: E[q & q U forall i in 1..2: p[i]] within least of tau;
        check d: x == if true then 1 else if false then 2 else 0;";
    let once = printed(text);
    assert_eq!(printed(&once), once);
    for part in [
        "(if q then (a . 0) else b[1] . 0) + m[1]!(all, q) . 0 + (sum i in 1..2: m[i]?(_, _) . 0) + set(q, 1) . 0;",
        "fair j._ for j in 1..2 where j > 1, m[*]!;",
        "A(G (does[1.a] -> X x == 1 | (q U X <a> q))) & E(forall i in 1..2: p[i] U !X [b[*]] q);",
        "<<j for j in 1..2>> (q U p[1]) within 1 + 1 of m[*]! by recall expect false;",
    ] {
        assert!(once.contains(part), "{once}");
    }
}

#[test]
fn path_operators_stay_in_path_formulas() {
    let model = |check: &str| format!("prop p, q; agent B = go . 0; formula f = p;\ncheck c: {check};");
    refused(&model("A(p & q U p)"), &["model.pa:2:18", "needs brackets", "precedence"]);
    refused(&model("A(p U q -> p)"), &["model.pa:2:14", "needs brackets"]);
    refused(&model("A(p U q U p)"), &["model.pa:2:18", "beside another `U`"]);
    for stray in
        ["X p", "X (p)", "p U q", "does[go]", "AG X p", "A(G K[B] X p)", "A(<go> does[go])", "E(count(X p) > 0)"]
    {
        refused(&model(stray), &["model.pa:2:", "inside `A(…)` or `E(…)`"]);
    }
    refused("prop p; formula f = X p; check c: A(f);", &["model.pa:1:21", "a macro's body"]);
    refused(&model(&format!("A({}p)", "X ".repeat(201))), &["201 operators", "the limit is 200"]);
    refused("fair b[i] for i in 1..1000000;", &["model.pa:1:6", "more than 5000 fairness constraints"]);
}

#[test]
fn bounds_and_strategies_are_whole_checks() {
    let model = |check: &str| format!("prop p; agent B = go . 0;\ncheck c: {check};");
    refused(&model("AG p within 2 of go"), &["model.pa:2:10", "reaches a goal"]);
    refused(&model("<<B>> G p within 2 of go"), &["reaches a goal"]);
    refused(&model("<<B>> F p & p"), &["a strategy is for", "brackets"]);
    refused(&model("p & <<B>> F p"), &["a whole check"]);
    refused(&model("EF p within p of go"), &["expected an integer"]);
    refused(&model("EF p by stat"), &["`told`, `state` or `recall`"]);
    refused("knowledge by state; knowledge by told;", &["model.pa:1:21", "twice"]);
    refused("prop p; agent B; knowledge by state; check c: K[B] EF K[B] p by told;", &["1:52", "`by state`"]);
}

#[test]
fn conditions_nest_only_so_deep() {
    refused(&format!("check c: {}true;", "if ".repeat(100_000)), &["nested more than"]);
    refused(&format!("check c: {}true;", "if true then ".repeat(100_000)), &["nested more than"]);
    refused("check c: if true then true;", &["no `else`"]);
    refused("check c: true else true;", &["no `if`"]);
}

#[test]
fn likely_slips_in_processes_get_advice() {
    let warned = |text: &str, parts: &[&str]| Folder::with_model(text).run("check model.pa").exits(0).says(parts);
    warned("agent Server; agent C = m?(Server, _) . 0;", &["model.pa:1:28", "hides the agent `Server`"]);
    warned("const N = 1; agent C = m?(_, N) . 0;", &["hides the constant `N`"]);
    warned("process P(j) = m?(j, _) . 0; agent C = P(1);", &["hides the outer variable `j`"]);
    warned("process P = a . 0; agent A = P . P;", &["model.pa:1:30", "also a process", "in sequence"]);
    warned("agent A = if true then a . 0 else b . 0 + c . 0;", &["model.pa:1:41", "ends the `if`"]);
    warned("agent A = m!(all, true) . 0; check c: <m?> true | <n!> true;", &["matches `m?`", "matches `n!`"]);
    let clear = "process P(j) = m?(j, _) . P(j); agent C = P(1); agent A = (if true then a . 0) + if true then a . 0
        + c . 0; check c: true;";
    assert_eq!(warned(clear, &[]).stderr, "");

    refused("prop p; agent A = set(p, 1);", &["no continuation", "write `. 0`"]);
    refused("prop p; agent A = set(p := 1);", &["write `. 0`"]);
    let unknown = ["unknown name `i`", "a `+` has ended the `else` and the `sum`"];
    refused("agent A = sum i in 0..1: if i == 0 then a . 0 else b[i] . 0 + c[i] . 0;", &unknown);
    refused("agent A = m?(_, f) . a . 0 + n!(all, f) . 0;", &["a `+` has ended the receive"]);
}

#[test]
fn a_process_with_an_error_gives_no_warning_about_what_it_would_do() {
    for process in ["sum i in 0..1999999: go[i] . 0", "set(p[2], 1) . go[0] . m?(_, _) . 0"] {
        let text = format!(
            "prop p[0..1]; agent A = {process}; agent B = if false then m!(A, true) . 0; check c: <go[0]> true;"
        );
        let output = Folder::with_model(text).run("verify model.pa").exits(2);
        assert!(!output.stderr.contains("warning"), "{}", output.stderr);
    }
}

#[test]
fn anything_may_follow_a_verb_of_smcdel_with_no_blank() {
    let jobs = [
        "a knows whether2",
        "a knows thatTop",
        "a,b comknow thatOR(2,~2)",
        "a,b distknow whether1",
        "a knows thatb knows whether1",
    ];
    let text = format!("VARS 1,2 LAW Top OBS a: 2 b: 1 VALID? {}", jobs.join(" VALID? "));
    assert_eq!(verdicts(&report_with(&text, EngineChoice::Auto).unwrap()), [true; 5]);
}

#[test]
fn quotations_keep_their_brackets() {
    refused("const N = 2; const M = (N - 1) / (N - 2);", &["model.pa:1:24", "`(N - 1) / (N - 2)`"]);
    refused("const N = 2; check c: (N) + (1);", &["`(N) + (1)` is an integer"]);
    refused("const N = 2; check c: -(N + 1);", &["`-(N + 1)` is an integer"]);
}
