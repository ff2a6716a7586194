//! Every engine against the reference checker, on seeded random models.

use std::collections::{BTreeMap, BTreeSet};

use kltsym::EngineChoice;
use serde_json::Value;

use crate::reference::checker::{Klts, State};
use crate::reference::generate::{Dialect, Generator, seeds, systems};
use crate::reference::syntax::{Form, Process, System};
use crate::support::{Folder, report_with, verdicts};

/// Adds nothing to a model's behaviour, but makes the engines treat it as a large one: the lazy
/// engine stops comparing relations as sets of pairs, and the global one uses counters.
pub const PADDING: &str = "prop pad[1..9]; init forall i in 1..9: !pad[i];
    process Idle = if pad[1] then idle . idle . Idle;
    agent i in 100..110 = Idle observes all;";

type Facts = BTreeMap<String, bool>;

fn facts(json: &Value) -> Facts {
    let real = json.as_object().into_iter().flatten().filter(|(name, _)| name.starts_with("p["));
    real.map(|(name, value)| (name.clone(), value.as_bool().unwrap())).collect()
}

fn world_of(truths: &Facts, props: usize) -> usize {
    (0..props).filter(|prop| truths.get(&format!("p[{prop}]")) == Some(&true)).map(|prop| 1 << prop).sum()
}

fn known(state: &State, agent: usize, props: usize) -> Facts {
    let whether = (0..props).filter(|&prop| {
        state.knows(agent, &Form::Atom(prop)) || state.knows(agent, &Form::Unary("!", Form::Atom(prop).into()))
    });
    whether.map(|prop| (format!("p[{prop}]"), state.world >> prop & 1 == 1)).collect()
}

/// Asserts that the reference has a run that does everything that `trace` says.
fn assert_is_a_run(system: &System, klts: &Klts, check: &Form, verdict: bool, trace: &Value) {
    let (props, agents) = (system.props, 0..system.agents.len());
    let mut truths = facts(&trace["initial"]);
    let mut knows: Vec<Facts> = agents.clone().map(|agent| facts(&trace["knows"][agent.to_string()])).collect();
    let fits = |state: usize, truths: &Facts, knows: &[Facts]| {
        let state = &klts.states[state];
        state.world == world_of(truths, props) && agents.clone().all(|agent| known(state, agent, props) == knows[agent])
    };
    let truth = klts.truth(check);
    let mut candidates: BTreeSet<usize> =
        (0..klts.initial).filter(|&state| truth[state] == verdict && fits(state, &truths, &knows)).collect();
    let mut history = Vec::new();
    for step in trace["steps"].as_array().unwrap() {
        history.push((truths.clone(), knows.clone(), candidates.clone()));
        truths.extend(facts(&step["changed"]));
        for (agent, known) in knows.iter_mut().enumerate() {
            known.extend(facts(&step["learned"][agent.to_string()]));
            step["forgot"][agent.to_string()]
                .as_array()
                .into_iter()
                .flatten()
                .for_each(|name| _ = known.remove(name.as_str().unwrap()));
        }
        let receivers: Vec<usize> =
            step["receivers"].as_array().unwrap().iter().map(|name| name.as_str().unwrap().parse().unwrap()).collect();
        let steps = candidates.iter().flat_map(|&state| &klts.steps[state]);
        let alike = steps.filter(|other| {
            step["agent"].as_str() == Some(&other.agent.to_string())
                && step["label"] == other.label
                && other.receivers == receivers
        });
        candidates = alike.map(|other| other.target).filter(|&state| fits(state, &truths, &knows)).collect();
    }
    assert!(!candidates.is_empty(), "the reference has no such run");
    if let Some(from) = trace["loop_from"].as_u64() {
        let (old_truths, old_knows, _) = &history[from as usize];
        assert_eq!(
            (world_of(old_truths, props), old_knows),
            (world_of(&truths, props), &knows),
            "the loop does not close"
        );
    }
    if trace["deadlock"] == true {
        assert!(candidates.iter().any(|&state| klts.steps[state].is_empty()), "it is no deadlock");
    }
    let doubt = &trace["doubt"];
    if doubt["common"] == false {
        let there = history.get(doubt["after_step"].as_u64().unwrap() as usize).map_or(&candidates, |entry| &entry.2);
        let mut group =
            doubt["agents"].as_array().unwrap().iter().map(|name| name.as_str().unwrap().parse::<usize>().unwrap());
        let world = world_of(&facts(&doubt["world"]), props);
        assert!(group.all(|agent| {
            there.iter().any(|&state| klts.states[state].relations[agent][klts.states[state].world][world])
        }));
    }
}

fn compare(dialect: Dialect, engine: EngineChoice, padding: &str) {
    let (mut compared, mut traces) = ([0, 0], 0);
    for (seed, system, klts) in systems(dialect, 150) {
        let text = format!("// {dialect:?} {seed}\n{system}{padding}");
        let report = match report_with(&text, engine) {
            Err(outside) if !dialect.is_in_fragment() && outside.message().contains("fragment") => continue,
            report => report.unwrap_or_else(|error| panic!("{text}\n{error}")),
        };
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
            let expected: Vec<bool> = system.checks.iter().map(|check| klts.verdict(check)).collect();
            assert_eq!(verdicts(&report), expected);
            let json: Value = serde_json::from_str(&report.to_json()).unwrap();
            for ((check, verdict), result) in system.checks.iter().zip(expected).zip(json["checks"].as_array().unwrap())
            {
                compared[usize::from(verdict)] += 1;
                assert!(verdict || result["trace"].is_object(), "a false verdict names its initial state");
                if result["trace"].is_object() {
                    assert_is_a_run(&system, &klts, check, verdict, &result["trace"]);
                    traces += result["trace"]["steps"].as_array().unwrap().len().min(1);
                }
            }
        }));
        assert!(outcome.is_ok(), "{text}\n{report}");
    }
    assert!(
        compared[0] > 20 && compared[1] > 20 && traces > 5,
        "{dialect:?} tests too little: {compared:?}, {traces} runs"
    );
}

#[test]
fn the_lazy_engine_agrees_with_the_reference() {
    Dialect::ALL.into_iter().for_each(|dialect| compare(dialect, EngineChoice::Lazy, ""));
}

#[test]
fn the_lazy_engine_agrees_when_relations_are_not_canonical() {
    Dialect::ALL.into_iter().for_each(|dialect| compare(dialect, EngineChoice::Lazy, PADDING));
}

#[test]
fn the_global_engine_agrees_with_the_reference() {
    Dialect::ALL.into_iter().for_each(|dialect| compare(dialect, EngineChoice::Global, ""));
}

#[test]
fn the_global_engine_agrees_when_processes_are_counters() {
    [Dialect::Facts, Dialect::Literals].into_iter().for_each(|dialect| compare(dialect, EngineChoice::Global, PADDING));
}

#[test]
fn the_automatic_engine_agrees_with_the_reference() {
    [Dialect::Any, Dialect::Literals].into_iter().for_each(|dialect| compare(dialect, EngineChoice::Auto, ""));
}

fn assert_query_agrees(system: &System, klts: &Klts, engine: &str) {
    let folder = Folder::with_model(system.to_string());
    for check in &system.checks[..4] {
        let holding = klts.states.iter().zip(klts.truth(check)).take(klts.initial).filter(|(_, holds)| *holds);
        let names = |state: &State| {
            (0..system.props).filter(|prop| state.world >> prop & 1 == 1).map(|prop| format!("p[{prop}]")).collect()
        };
        let expected: BTreeSet<Vec<String>> = holding.map(|(state, _)| names(state)).collect();
        let answer =
            folder.run_with(&["query", "model.pa", &check.to_string(), "--engine", engine, "--json"]).exits(0).json();
        assert_eq!(
            (&answer["states"], &answer["count"]),
            (&serde_json::json!(expected), &expected.len().into()),
            "{system}{check}"
        );
    }
}

#[test]
fn a_query_lists_the_initial_valuations_that_the_reference_finds() {
    for (dialect, engine) in [(Dialect::Any, "lazy"), (Dialect::Facts, "global"), (Dialect::Literals, "global")] {
        systems(dialect, 60)
            .filter(|(_, _, klts)| klts.initial > 1)
            .for_each(|(_, system, klts)| assert_query_agrees(&system, &klts, engine));
    }
}

#[test]
fn the_shortcuts_for_wide_junctions_and_large_observations_agree_with_the_reference() {
    for system in (0..seeds(30)).map(Generator::wide_system) {
        Klts::of(&system).inspect(|klts| assert_query_agrees(&system, klts, "lazy"));
    }
}

/// `system`, made symmetric in its first two propositions, but for the part with the number `flaw`.
fn symmetric(system: &System, flaw: u64) -> System {
    let both = |operator, form: &Form| Form::Binary(operator, form.clone().into(), form.mirrored().into());
    let mut system =
        System { init: Form::Truth(true), law: system.law.as_ref().map(|law| both("|", law)), ..system.clone() };
    for (_, body) in system.definitions.iter_mut().enumerate().filter(|(number, _)| *number as u64 != flaw) {
        *body = Process::Choice(body.clone().into(), body.mirrored().into());
    }
    for observed in system.agents.iter_mut().filter_map(|agent| agent.1.as_mut()).skip(usize::from(flaw == 3)) {
        observed.extend(observed.iter().map(Form::mirrored).collect::<Vec<_>>());
    }
    // Only the two valuations that mirror each other can refute these.
    let differ = Form::Binary("^", Form::Atom(0).into(), Form::Atom(1).into());
    for (number, check) in system.checks.iter_mut().enumerate() {
        let body = if flaw == 4 { check.clone() } else { both(["&", "|", "^"][number % 3], check) };
        *check = Form::Binary("->", differ.clone().into(), body.into());
    }
    system
}

#[test]
fn leaving_out_symmetric_initial_states_changes_no_verdict() {
    let mut reduced = 0;
    for (seed, system, _) in [Dialect::Facts, Dialect::Literals].into_iter().flat_map(|dialect| systems(dialect, 120)) {
        let system = symmetric(&system, seed % 7);
        let Some(klts) = Klts::of(&system) else { continue };
        let output = Folder::with_model(system.to_string()).run("verify model.pa --engine global --json -v");
        if output.status == 2 && output.stderr.contains("not a single literal") {
            continue;
        }
        reduced += usize::from(output.stderr.contains("symmetric"));
        for (check, result) in system.checks.iter().zip(output.json()["checks"].as_array().unwrap()) {
            assert_eq!(result["verdict"], klts.verdict(check).to_string(), "{system}{check}");
        }
    }
    assert!(reduced > 20, "{reduced}");
}

#[test]
fn temporal_operators_on_constants_agree_with_the_reference() {
    for (_, system, klts) in systems(Dialect::Facts, 20) {
        let mut checks = Vec::new();
        for constant in [false, true].map(|truth| std::rc::Rc::new(Form::Truth(truth))) {
            checks.extend(
                ["F", "G", "EX", "AX", "AF", "EG", "AG"].map(|operator| Form::Unary(operator, constant.clone())),
            );
            for (runs, other) in ["E", "A"].into_iter().zip(&system.checks) {
                checks.push(Form::Binary(runs, other.clone().into(), constant.clone()));
                checks.push(Form::Binary(runs, constant.clone(), other.clone().into()));
            }
        }
        let expected: Vec<bool> = checks.iter().map(|check| klts.verdict(check)).collect();
        let text = System { checks, ..system }.to_string();
        for engine in [EngineChoice::Lazy, EngineChoice::Global] {
            assert_eq!(verdicts(&report_with(&text, engine).unwrap()), expected, "{text}");
        }
    }
}
