//! Fairness and linear time: verdicts and lassos against the reference checker, and what users are told.

use kltsym::EngineChoice::{self, Auto, Global, Lazy};

use crate::comparison::{PADDING, assert_query_agrees, compare};
use crate::reference::dialect::Dialect;
use crate::reference::dialect::Feature::{Fairness, LinearTime, Parameters, Patterns};
use crate::reference::generate::systems;
use crate::support::{Folder, project, read, report_with, verdicts};

const SETUPS: [(EngineChoice, &str); 4] = [(Lazy, ""), (Lazy, PADDING), (Global, ""), (Global, PADDING)];

/// Ann is always busy, and Bob can finish whenever he likes.
const BUSY: &str = "process Work = work . Work; agent Ann = Work; agent Bob = finish . 0;";
/// Bob can enter only while Ann holds the door, which she does now and then.
const DOOR: &str = "process Swing = open . (pass?(_, _) . Swing + close . Swing);
    agent Ann = Swing; agent Bob = pass!(Ann, true) . inside . 0;";

/// Asserts that each engine gives the checks of a model their expected verdicts.
fn assert_holds(text: &str) {
    for engine in [Lazy, Global] {
        let report = report_with(text, engine).unwrap_or_else(|error| panic!("{error}"));
        assert!(
            !verdicts(&report).is_empty() && !report.checks.iter().any(|check| check.is_unexpected()),
            "{text}\n{report}"
        );
    }
}

fn assert_sees_lassos(dialect: Dialect, count: u64) {
    let coverages = compare(dialect, count, &SETUPS);
    assert!(coverages.iter().all(|coverage| coverage.lassos > 10), "{dialect:?}: {coverages:?}");
}

#[test]
fn fair_ctl_agrees_with_the_reference() {
    assert_sees_lassos(Dialect::LITERALS.with(&[Patterns, Fairness]), 60);
}

#[test]
fn linear_time_agrees_with_the_reference() {
    assert_sees_lassos(Dialect::FACTS.with(&[Patterns, Parameters, LinearTime]), 40);
}

#[test]
fn fair_linear_time_agrees_with_the_reference() {
    for core in [Dialect::ANY, Dialect::LITERALS] {
        assert_sees_lassos(core.with(&[Patterns, Fairness, LinearTime]), 60);
    }
}

#[test]
fn a_query_in_fair_linear_time_lists_what_the_reference_finds() {
    let models = systems(Dialect::LITERALS.with(&[Patterns, Fairness, LinearTime]), 30);
    for (_, system, klts) in models.filter(|(_, _, klts)| klts.initial > 1) {
        ["lazy", "global"].into_iter().for_each(|engine| assert_query_agrees(&system, &klts, engine));
    }
}

#[test]
fn weak_fairness_serves_who_can_always_move_and_strong_fairness_who_can_now_and_then() {
    assert_holds(&format!("{BUSY} check c: A(F does[finish]) expect false;"));
    assert_holds(&format!("{BUSY} fair Bob._; check c: A(F does[finish]); check d: AF !<finish> true;"));
    assert_holds(&format!("{DOOR} fair Bob._; check c: A(F does[inside]) expect false;"));
    assert_holds(&format!("{DOOR} fair strong Bob._; check c: A(F does[inside]);"));
}

/// Their hulls take several passes, so the global engine splits them into cases.
#[test]
fn the_engines_agree_on_the_filter_lock_and_on_broken_ones() {
    let lock = read(project("models/filter_lock.pa"))
        + "check others_go_on: AG (inside(1) -> E(F G (!does[1.enter] & F does[2.enter])));
           check waits: A(G (does[1.request] -> F (does[1.enter] | does[2.enter])));
           check is_overtaken: E(F (does[1.request] & G (!does[1.enter] & F does[3.enter])));";
    let faults = [("", ""), ("last[l] != i |", ""), ("last[l] != i |", "last[l] == 2 |"), ("level[k] < l", "false")];
    let answers = faults.map(|(sound, broken)| {
        let text = lock.replacen(sound, broken, 1);
        let [lazy, global] = [Lazy, Global].map(|engine| verdicts(&report_with(&text, engine).unwrap()));
        assert_eq!(lazy, global, "{text}");
        global[1]
    });
    assert_eq!(answers, [true, false, false, false], "whether nobody starves");
}

#[test]
fn a_deadlock_repeats_with_does_false_and_is_fair() {
    assert_holds(
        "agent A = a . 0; fair strong a, _;
         check repeats: A(X G (deadlock & !does[_]));
         check is_a_run: E(F G deadlock) & EG true;
         check is_finite: G true expect false;",
    );
}

#[test]
fn a_finite_part_of_an_infinite_model_decides_what_it_can() {
    let model = "process Count(n) = up . Count(n + 1) + if n == 5 then rest . Count(n);
        agent A = Count(0); fair rest;
        check reaches: E(F does[rest]); check stays: E(F G does[rest]); check starts: A(does[up] & X does[up]);";
    assert_eq!(verdicts(&report_with(model, Auto).unwrap()), [true; 3]);
}

#[test]
fn a_run_that_starves_an_agent_names_the_line_that_rules_it_out() {
    for (model, action, remedy) in [(BUSY, "finish", "fair Bob._;"), (DOOR, "inside", "fair strong Bob._;")] {
        for formula in [format!("A(F does[{action}])"), "AF AG !<Bob._> true".to_owned()] {
            let formula = formula.as_str();
            let folder = Folder::with_model(model);
            folder.run_with(&["verify", "model.pa", "--formula", formula]).exits(1).says(&["starves Bob", remedy]);
            let report = folder.run_with(&["verify", "model.pa", "--formula", formula, "--json"]).json();
            assert_eq!(report["checks"][0]["trace"]["starvation"]["remedy"], remedy);
            assert_holds(&format!("{model} {remedy} check c: {formula};"));
        }
    }
}

#[test]
fn a_run_that_breaks_a_safety_property_says_where_and_blames_no_scheduler() {
    let folder = Folder::with_model(format!("{DOOR} check c: A(G (does[open] -> X does[pass!]));"));
    let trace = &folder.run("verify model.pa --json").exits(1).json()["checks"][0]["trace"];
    assert!(trace["settled_after"] == 2 && trace["loop_from"].is_u64() && trace["starvation"].is_null(), "{trace}");
    folder.run("verify model.pa").says(&["after step 2, it no longer matters how the run goes on"]);
}

#[test]
fn many_recurrences_cost_little_and_too_large_an_automaton_is_refused() {
    let model = "process P = sum i in 1..40: a[i] . P; agent A = P;";
    let recurrences: Vec<_> = (1..=40).map(|i| format!("G F does[a[{i}]]")).collect();
    assert_holds(&format!("{model} check c: E({});", recurrences.join(" & ")));
    let responses: Vec<_> = (1..40).map(|i| format!("G (does[a[{i}]] -> F does[a[{}]])", i + 1)).collect();
    let folder = Folder::with_model(format!("{model} check c: E({});", responses.join(" & ")));
    folder.run("verify model.pa").exits(3).says(&["unknown", "automaton", "more than 20000 transitions"]);
}

#[test]
fn the_ltl_of_other_tools_gets_advice() {
    let folder = Folder::with_model(BUSY);
    for (formula, advice) in [
        ("A(!deadlock W deadlock)", "`(a U b) | G a`"),
        ("A(deadlock V deadlock)", "`!(!a U !b)`"),
        ("A(GF does[work])", "write `G F`"),
        ("A(does(work))", "square brackets"),
        ("A[G deadlock]", "write `A(θ)`"),
        ("A G deadlock", "round brackets"),
    ] {
        folder.run_with(&["verify", "model.pa", "--formula", formula]).exits(2).says(&[advice]);
    }
}

#[test]
fn the_simulator_evaluates_fair_linear_time_from_its_state() {
    let folder = Folder::with_model(format!("{BUSY} fair Bob._;"));
    let output = folder.feed(&["simulate", "model.pa"], "eval A(F does[finish])\n2\neval A(F does[finish])\n").exits(0);
    let verdicts: Vec<_> =
        output.stdout.lines().filter(|line| line.contains("true") || line.contains("false")).collect();
    assert!(verdicts.len() == 2 && verdicts[0].contains("true") && verdicts[1].contains("false"), "{}", output.stdout);
}

#[test]
fn the_note_on_f_and_g_points_to_linear_time_and_is_not_given_for_it() {
    let folder = Folder::with_model(BUSY);
    folder.run_with(&["verify", "model.pa", "--formula", "G true"]).says(&["note:", "A(…)"]);
    assert!(!folder.run_with(&["verify", "model.pa", "--formula", "A(G F does[_])"]).exits(0).stdout.contains("note:"));
}
