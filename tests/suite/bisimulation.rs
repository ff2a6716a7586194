//! `minimize` and `equiv`, and the paper's Theorem 1.

use std::rc::Rc;

use kltsym::EngineChoice;

use crate::cases::process_cases;
use crate::reference::checker::Klts;
use crate::reference::dialect::{Dialect, Feature};
use crate::reference::formulas::Formulas;
use crate::reference::generate::{Scope, definition, observations, process, seeds, systems, wide_system};
use crate::reference::syntax::{Process, System};
use crate::support::{Folder, read, report_with, verdicts};

fn minimized(text: &str) -> (usize, usize) {
    let sizes = Folder::with_model(text).run("minimize model.pa --json").exits(0).json();
    (sizes["states"].as_u64().unwrap() as usize, sizes["transitions"].as_u64().unwrap() as usize)
}

/// The distinguishing formula, checked on both models, or none if they are equivalent.
fn difference(first: &str, second: &str) -> Option<String> {
    let folder = Folder::with_model(first);
    folder.write("other.pa", second);
    let output = folder.run("equiv model.pa other.pa --json");
    assert!(output.status < 2, "{first}\n{second}\n{}", output.stderr);
    let answer = output.json();
    assert_eq!(output.status, i32::from(answer["equivalent"] == false));
    let formula = (answer["equivalent"] == false).then(|| answer["formula"].as_str().unwrap().to_owned())?;
    for (file, side) in [("model.pa", "first"), ("other.pa", "second")] {
        folder.run_with(&["verify", file, "--formula", &formula]).exits(i32::from(answer["holds_in"] != side));
    }
    Some(formula)
}

#[test]
fn quotients_have_the_recorded_sizes() {
    for (path, expected) in process_cases() {
        let (states, transitions) = minimized(&read(&path));
        assert_eq!(
            serde_json::json!({"states": states, "transitions": transitions}),
            expected["minimized"],
            "{}",
            path.display()
        );
    }
}

#[test]
fn quotients_have_the_sizes_that_the_reference_finds() {
    let dialects = Dialect::CORES.into_iter().chain([Dialect::ANY.with(&[Feature::Variables, Feature::Parameters])]);
    for (_, system, klts) in dialects.flat_map(|dialect| systems(dialect, 40)) {
        assert_eq!(minimized(&system.to_string()), klts.minimized(), "{system}");
    }
}

#[test]
fn quotients_of_wide_models_have_the_sizes_that_the_reference_finds() {
    for system in (0..seeds(12)).map(wide_system) {
        Klts::of(&system).inspect(|klts| assert_eq!(minimized(&system.to_string()), klts.minimized(), "{system}"));
    }
}

#[test]
fn the_quotient_can_be_written() {
    let folder = Folder::with_model("agent A = a . b . 0 + a . (b . 0 + b . 0);");
    assert_eq!(
        folder.run("minimize model.pa --to aut").exits(0).stdout,
        "des (0, 2, 3)\n(0, \"A.a\", 1)\n(1, \"A.b\", 2)\n"
    );
    assert_eq!(folder.run("minimize model.pa --to json -o q.json --json").exits(0).json()["reachable_states"], 4);
    assert_eq!(
        serde_json::from_str::<serde_json::Value>(&folder.read("q.json")).unwrap()["states"].as_array().unwrap().len(),
        3
    );
}

/// A variant that is sometimes equivalent and often nearly so.
fn mutated(system: &System, dialect: Dialect, seed: u64) -> System {
    let (mut random, mut other) = (Formulas::new(dialect, seed), system.clone());
    let (agent, old) = (random.agent(), Rc::new(system.definitions[0].clone()));
    match seed % 4 {
        0 => other.definitions[0] = Process::Choice(old.clone(), old),
        1 => other.agents[agent].observes = observations(&mut random),
        2 => other.definitions[2] = definition(&mut random),
        _ => {
            other.definitions[0] = Process::Choice(
                old,
                Process::If(
                    random.epistemic(2),
                    process(&mut random, 0, Scope::default()).into(),
                    Process::Halt.into(),
                )
                .into(),
            )
        }
    }
    other
}

#[test]
fn models_are_equivalent_exactly_when_no_formula_tells_them_apart() {
    let mut seen = [0, 0];
    for dialect in Dialect::CORES {
        for (seed, system, klts) in systems(dialect, 50) {
            let other = mutated(&system, dialect, seed);
            let Some(other_klts) = Klts::of(&other) else { continue };
            let is_equivalent = klts.equivalent_to(other_klts);
            assert_eq!(
                difference(&system.to_string(), &other.to_string()).is_none(),
                is_equivalent,
                "{system}\n{other}"
            );
            if is_equivalent {
                let [first, second] = [&system, &other]
                    .map(|system| verdicts(&report_with(&system.to_string(), EngineChoice::Lazy).unwrap()));
                assert_eq!(first, second, "{system}\n{other}");
            }
            seen[usize::from(is_equivalent)] += 1;
        }
    }
    assert!(seen[0] > 40 && seen[1] > 40, "{seen:?}");
}

#[test]
fn wide_models_that_differ_in_one_observation_compare_as_in_the_reference() {
    for system in (0..seeds(24)).map(wide_system) {
        let mut other = system.clone();
        other.agents[0].observes.clone_from(&system.agents[1].observes);
        let (Some(klts), Some(other_klts)) = (Klts::of(&system), Klts::of(&other)) else { continue };
        let is_equivalent = klts.equivalent_to(other_klts);
        assert_eq!(difference(&system.to_string(), &other.to_string()).is_none(), is_equivalent, "{system}\n{other}");
    }
}

#[test]
fn the_moment_of_a_choice_matters() {
    assert_eq!(
        difference("agent A = a . (b . 0 + c . 0);", "agent A = a . b . 0 + a . c . 0;").unwrap(),
        "<A.a> [A.c] false"
    );
}

#[test]
fn knowledge_about_knowledge_matters() {
    // In the actual world everybody knows the same in both. They differ where B is wrong about q.
    let model = |seen| format!("prop p, q; init {{p, q}}; agent A observes q, {seen}; agent B observes p;");
    let formula = difference(&model("p"), &model("p & q")).unwrap();
    assert!(formula.matches("K[").count() == 2 && formula.len() < 40, "{formula}");
}

#[test]
fn the_order_of_declarations_does_not_matter() {
    let first =
        "prop p, q[1..2]; init {q[2]}; agent A = m!(B, q[2]) . 0 observes q[2]; agent B = m?(_, _) . 0 observes p;";
    let second =
        "prop q[{2, 1}], p; agent B = m?(_, _) . 0 observes p; agent A = m!(B, q[2]) . 0 observes q[2]; init {q[2]};";
    assert_eq!(difference(first, second), None);
    assert!(difference(first, &second.replace("observes p", "observes q[1]")).is_some());
    assert_eq!(difference(first, &second.replace("init {q[2]}", "init {q[2], p}")).unwrap(), "!p");
}

#[test]
fn a_difference_far_away_is_said_briefly_and_one_nearby_needs_no_finite_model() {
    let far = |end| format!("agent A = {}{end} . 0;", "a . ".repeat(300));
    assert!(difference(&far("b"), &far("c")).unwrap().len() < 25);
    let endless = |at| format!("process P(n) = a . P(n + 1) + if n == {at} then b . 0; agent A = P(0);");
    assert!(difference(&endless(2), &endless(3)).is_some());
}

#[test]
fn different_vocabularies_are_an_error_that_names_the_difference() {
    let folder = Folder::with_model("prop p, q; agent A;");
    folder.write("props.pa", "prop p, r; agent A;");
    folder.write("agents.pa", "prop p, q; agent A; agent B;");
    folder.run("equiv model.pa props.pa").exits(2).says(&["only `model.pa` has `q`", "only `props.pa` has `r`"]);
    folder.run("equiv model.pa agents.pa").exits(2).says(&["different agents", "only `agents.pa` has `B`"]);
}

#[test]
fn a_label_may_hold_a_symbol_that_only_one_model_declares() {
    assert_eq!(
        difference("type T = {x}; agent A = a[x] . 0;", "type T = {y}; agent A = a[y] . 0;").unwrap(),
        "<A.a[x]> true"
    );
    let folder = Folder::with_model("type T = {x}; agent A = a[x] . 0;");
    folder.write("other.pa", "const x = 1; agent A = a[x] . 0;");
    folder.run("equiv model.pa other.pa").exits(1).says(&["not equivalent"]);
}
