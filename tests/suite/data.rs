//! Expressions, assignments, `watches`, values as messages, and patterns.

use kltsym::EngineChoice::{Auto, Global, Lazy};
use kltsym::Model;

use crate::comparison::{Coverage, PADDING, assert_agrees};
use crate::errors::refused;
use crate::reference::checker::{Klts, Unlisted};
use crate::reference::dialect::Dialect;
use crate::reference::dialect::Feature::{
    Data, Expressions, Parameters, Patterns, RunTimeErrors, SharedMemory, Variables, Watches,
};
use crate::reference::formulas::Formulas;
use crate::reference::generate::{system, systems};
use crate::support::{Folder, assert_as_expected, project, read, report_with};

#[test]
fn the_engines_agree_with_the_reference() {
    let features: [&[_]; 4] = [
        &[Variables, Expressions, Patterns],
        &[Variables, Data, Watches],
        &[Variables, Data, SharedMemory, Patterns],
        &[Variables, Parameters, Expressions, Data, Watches, Patterns],
    ];
    for dialect in Dialect::CORES.into_iter().flat_map(|core| features.map(|features| core.with(features))) {
        let mut coverage = Coverage::default();
        for (seed, system, klts) in systems(dialect, 15) {
            for (engine, padding) in [(Lazy, ""), (Lazy, PADDING), (Global, "")] {
                let suffix = format!("{padding}\n// {dialect:?}, seed {seed}");
                assert_agrees((&system, &klts), &suffix, engine, engine == Global, &mut coverage);
            }
        }
        assert!(coverage.verdicts.iter().all(|&count| count > 20), "{dialect:?}: {coverage:?}");
    }
}

#[test]
fn what_is_the_same_in_all_worlds_is_a_constant() {
    assert_as_expected(
        "const N = count(true, false); const M = sum(i for i in 1..4) + min(3, 1) + max(2 where N == 1, 9 where N == 2);
         prop p[0..1]; var x in 0..9; var one in 7..7; var c in {red, green};
         agent A = go[x - x, one, if c == red then c else red] . 0;
         check counted: !p[count(N > 0)] & M == 13 & forall i in 1..count(true for j in 1..3): i <= 3;
         check semantic: <go[0, 7, red]> true & count(true where x < 10) == 1;
         check unseen: x * x == 2 -> p[5];",
    );
}

#[test]
fn only_the_chosen_branch_of_a_constant_condition_is_expanded() {
    assert_as_expected(
        "formula fact(n) = if n == 0 then 1 else n * fact(n - 1);
         formula even(n) = n == 0 | odd(n - 1); formula odd(n) = n != 0 & even(n - 1);
         check a: fact(20) == 2432902008176640000 & even(1000) & (if true then 1 else 1 / 0) == 1;
         check b: (if false then 1 else 2 + 3) == 5;",
    );
    refused("formula f(n) = f(n + 1); check c: f(0);", &["model.pa:1:", "50000 levels", "if `f` is recursive"]);
    refused("prop p; formula f(n) = if p then n else f(n + 1); check c: f(0) == 1;", &["mentions no proposition"]);
}

#[test]
fn a_call_of_a_macro_is_no_level_of_its_own() {
    let chain = |depth: usize| {
        let macros: String = (0..depth).map(|i| format!("formula f{} = K[{}] f{i};\n", i + 1, i % 2)).collect();
        format!("prop p; agent 0; agent 1; formula f0 = p; {macros} check c: f{depth};")
    };
    assert!(Model::parse("model.pa", &chain(49_990), &[]).is_ok());
    assert!(Model::parse("model.pa", &chain(50_010), &[]).unwrap_err().message().contains("50000 levels"));
}

#[test]
fn arithmetic_on_a_million_values_is_exact() {
    assert_as_expected(
        "var x, y in 0..1000000; var z in -500000..499999; var a, b in 1..1000;
         agent A observes x + y, x - y; agent B observes x / 1000; agent C observes x % 1000;
         check sum: x + y - z == 2500000 <-> x == 1000000 & y == 1000000 & z == -500000;
         check division: x == x / 7 * 7 + x % 7 & (z == -1 -> z / 1000 == -1 & z % -1000 == 999);
         check scaled: 3 * x == 2 * y -> x % 2 == 0;
         check extremes: min(x, y) + max(x, y) == sum(x, y) & (if x < y then y - x else x - y) >= 0;
         check product: a * b == 997 * 991 -> a + b == 1988;
         check quotient: a / b == 500 -> b <= 2;
         check known: Kw[A] x & !Kw[B] (x % 2) <-> x < 1000000;
         check pooled: x == 123456 -> DK[B, C] x == 123456;",
    );
}

#[test]
fn knowledge_of_a_product_is_that_of_its_factorisations() {
    // B cannot tell a and b exactly if their product has another factorisation within the domains.
    let ambiguous = "exists d in 1..60: a != d & a * b % d == 0 & a * b / d <= 60";
    assert_as_expected(&format!(
        "var a, b in 1..60; var other in 0..999999; prop flag; init !flag;
         agent B observes a * b, flag; check c: !Kw[B] a <-> {ambiguous};"
    ));
}

#[test]
fn a_run_that_reaches_a_bad_assignment_is_refused_as_by_the_reference() {
    let (dialect, mut refusals) = (Dialect::ANY.with(&[Variables, Data, Watches, RunTimeErrors]), 0);
    for seed in 0..150 {
        let system = system(&mut Formulas::new(dialect, seed));
        let text = system.to_string();
        match Klts::explore(&system) {
            Err(Unlisted::RunTimeError) => {
                let error = report_with(&text, Lazy).err().unwrap_or_else(|| panic!("{text}"));
                assert!(["outside its domain", "twice", "0, 1 or"].iter().any(|cause| error.message().contains(cause)));
                refusals += 1;
            }
            Err(_) => {}
            Ok(klts) => assert_agrees((&system, &klts), "", Lazy, false, &mut Coverage::default()),
        }
    }
    assert!(refusals > 5, "{refusals}");
}

#[test]
fn errors_count_only_if_some_world_has_them() {
    assert_as_expected(
        "var x in 0..99; var y in -3..3; prop p[0..99];
         check a: x / (2 * y + 1) <= 99 & x / (if y == 0 then 1 else y) <= 99;
         check b: !p[if x < 99 then x + 1 else 0] & !p[max(x - 1, 0)];",
    );
    refused("var x in 0..99; check c: x == 0 | 5 / x > 0;", &["model.pa:1:35", "division by zero"]);
    refused("var x in 0..99; check c: x * 100000000000000000 > 0;", &["overflows"]);
    refused("var x in 0..9; prop p[0..9]; check c: p[x + 1];", &["model.pa:1:41", "index 10", "every world"]);
    refused("var c in {red, green}; check c: c < 2;", &["may be a symbol"]);
    refused("prop p; check c: if p then 1 else p;", &["one branch is a formula"]);
    refused("check c: min(i for i in 1..0) == 0;", &["no items"]);
}

#[test]
fn a_bad_assignment_is_an_error_when_a_run_reaches_it() {
    let model = |process: &str| {
        format!(
            "var x, y in 0..2; prop s[0..2]; init x == 0 & y == 2;\nprocess P = {process};\nagent A = P observes x; check c: AG true;"
        )
    };
    refused(&model("set(x, x + 1) . P"), &["model.pa:2:20", "sets `x` to 3", "0..2", "guard the step"]);
    refused(&model("set(x := 1, x := 1) . 0"), &["model.pa:2:25", "assigns `x` twice"]);
    refused(&model("set(x, 1) . set(s[x] := 1, s[1] := 0) . 0"), &["assigns `s[1]` twice"]);
    refused(&model("set(s[0], 2) . 0"), &["0, 1 or a formula"]);
    refused(&model("set(x, s[0]) . 0"), &["is a formula"]);
    refused(&model("set(x + 1, 1) . 0"), &["a single proposition or variable"]);
    refused(&model("set(s[0], EF s[1]) . 0"), &["in a `set`"]);
    for harmless in ["if x < 2 then set(x, x + 1) . P", "set(s[x] := 1, s[1] := 0) . 0", "set(x, y + 1) . 0"] {
        assert_as_expected(&model(harmless));
    }
}

#[test]
fn forgetting_passes_through_no_value_outside_a_domain() {
    // The digits of x can spell 3, which would link x == 0 to the others once p is forgotten.
    assert_as_expected(
        "var x in 0..2; prop p; init x == 0;
         agent A = set(p, 1) . 0; agent B observes if p then x == 0 else x != 1 & x != 2;
         check still: AG K[B] x == 0;",
    );
}

#[test]
fn who_sets_a_proposition_comes_to_know_what_was_tied_to_it() {
    assert_as_expected(
        "prop p, q; init !p & !q; agent A = set(p, 1) . 0 observes p <-> q;
         check before: !Kw[A] q; check after: AX Kw[A] q;",
    );
}

#[test]
fn a_target_may_be_a_parameter_or_a_macro() {
    assert_as_expected(
        "var x, v[0..1] in 0..1; init x == 0 & v[0] == 0 & v[1] == 0; formula current = v[x];
         process Raise(target) = set(target, 1) . set(current, 1) . 0; agent A = Raise(x);
         check c: AF (v[1] == 1 & v[0] == 0);",
    );
}

#[test]
fn traces_show_values_and_never_digits() {
    let text = "var x in 0..3; var y in 0..99; prop p, q; init x == 2 & y == 40;
        formula both(i) = p & q;
        agent A = m!(B, x == 2) . m!(B, x < y) . v!(C, y + 2) . set(x := x + 1, p := y > 3, q := 1) . 0 observes x, y;
        agent B = m?(_, f) . n!(C, f) . m?(_, g) . n!(C, g) . 0;
        agent C = n?(_, _) . n?(_, _) . v?(_, n) . got[n] . 0;
        check run: AG !(x == 3 & <got[42]> true);
        check claim: K[B] (x == 2); check value: Kw[B] (x + y); check macro: K[B] !both(1);";
    let report = report_with(text, Lazy).unwrap().to_string();
    for part in [
        "B tells C on n: x == 2",
        "B tells C on n: x < y",
        "A tells C on v: y + 2 = 42",
        "C learns y = 40",
        "A sets x to x + 1, p to y > 3, q to true",
        "x = 3",
        "`K[B] (x == 2)` fails",
        "`Kw[B] (x + y)` fails",
        "`K[B] !both(1)` fails",
    ] {
        assert!(report.contains(part) && !report.contains('#'), "no `{part}` in\n{report}");
    }
}

#[test]
fn a_counterexample_names_the_conjunct_that_fails() {
    let start = "prop p[0..2]; var x in 0..9; init {p[0], p[2]}; init x == 3; agent A = a . 0;";
    for (check, part) in [
        ("forall i in 0..2: p[i]", "`p[1]` is false"),
        ("AG (p[0] & p[1])", "`p[1]` is false"),
        ("AG (deadlock -> p[0] & !p[2])", "after step 1, `p[2]` is true"),
        ("!exists i in 1..2: p[i]", "`p[2]` is true"),
        ("EF p[0] & p[1]", "`p[1]` is false"),
        ("forall i in 0..2: EF p[i]", "`EF p[1]` is false"),
        ("p[0] & x >= 6", "`x >= 6` is false"),
    ] {
        let report = report_with(&format!("{start} check c: {check};"), Auto).unwrap().to_string();
        assert!(report.contains(part), "{report}");
    }
}

#[test]
fn the_simulator_says_which_value_is_not_known() {
    let text = "var x, y in 0..2; prop s[0..2]; init x == 1 & y == 0;
        agent A = set(y, x) . 0 + set(s[x], 1) . 0 + v!(B, x + y) . 0 + w!(B, y) . 0 observes y; agent B = v?(_, _) . 0;";
    let output = Folder::with_model(text).feed(&["simulate", "model.pa"], "why A\n").exits(0).says(&[
        "blocked: A sets y to x\n  A does not know the value of `x`: `Kw[A] x` fails: A cannot rule out",
        "blocked: A sets s[1] to true\n  A does not know the value of `x`",
        "blocked: A tells B on v: x + y = 1\n  A does not know the value of `x + y`",
        "blocked: A tells B on w: y = 0\n  nobody listens",
    ]);
    assert_eq!(output.stdout.matches("blocked:").count(), 4);
}

#[test]
fn traces_in_the_first_wording_and_in_the_present_one_load() {
    let folder = Folder::with_model(read(project("tests/stored/format-1/digits.pa")));
    folder.write("first.json", read(project("tests/stored/format-1/digits.json")));
    folder.write("present.json", folder.run("verify model.pa --json").exits(0).stdout);
    for file in ["first", "present"] {
        for (check, step) in [("first", "on n: both(1)"), ("second", "on n: p & q")] {
            let script = format!("load {file}.json by_{check}\ntrace\n");
            let parts = ["loaded 8 steps", "on n: x == 2", "on n: Kw[A] y", step, "on n: x + y > 20"];
            folder.feed(&["simulate", "model.pa"], &script).exits(0).says(&parts).says(&[&format!("B does {check}")]);
        }
    }
}
