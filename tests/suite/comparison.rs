//! Differential testing: kltsym's verdicts and traces against the reference checker. A failure prints the model.

use std::collections::{BTreeMap, BTreeSet};
use std::panic::{AssertUnwindSafe, catch_unwind};

use kltsym::{EngineChoice, Report};
use serde_json::Value as Json;

use crate::reference::checker::{Klts, in_linear_time};
use crate::reference::dialect::Dialect;
use crate::reference::generate::systems;
use crate::reference::linear::{Move, some_fair_run};
use crate::reference::steps::{Event, Rules};
use crate::reference::syntax::{Expr, System};
use crate::support::{Folder, Output, report_with};

/// Adds nothing to a model's behaviour, but makes the engines treat it as a large one: the lazy
/// engine stops comparing relations as sets of pairs, and the global one uses counters.
pub const PADDING: &str = "prop pad[1..9]; init forall i in 1..9: !pad[i];
    process Idle = if pad[1] then idle . idle . Idle;
    agent i in 100..110 = Idle observes all;";

/// How much a comparison has seen.
#[derive(Debug, Default)]
pub struct Coverage {
    /// The numbers of false and of true verdicts.
    pub verdicts: [usize; 2],
    /// The traces with a step.
    pub runs: usize,
    pub lassos: usize,
}

/// The text of each value, by the name of its proposition or variable.
type Facts = BTreeMap<String, String>;

fn facts(json: &Json) -> Facts {
    let real = json.as_object().into_iter().flatten().filter(|(name, _)| !name.starts_with("pad["));
    real.map(|(name, value)| (name.clone(), value.to_string().replace('"', ""))).collect()
}

fn agents_in(json: &Json) -> Vec<usize> {
    json.as_array().unwrap().iter().map(|name| name.as_str().unwrap().parse().unwrap()).collect()
}

/// What a trace says of one of its states.
#[derive(Clone, Debug, PartialEq)]
struct Shown {
    world: usize,
    /// The values that each agent knows.
    knows: Vec<Facts>,
}

/// A trace of the JSON report, laid over the reference's states.
struct Overlay<'a> {
    system: &'a System,
    klts: &'a Klts,
    trace: &'a Json,
}

impl Overlay<'_> {
    /// The world with these values, in which the other propositions are false.
    fn world(&self, values: &Facts) -> usize {
        let worlds = &self.klts.worlds;
        let shown = |subject: &Expr| values.get(&subject.to_string()).map_or("false", String::as_str);
        let fits = |world: &usize| {
            worlds.subjects.iter().map(shown).eq(worlds.valuations[*world].iter().map(ToString::to_string))
        };
        (0..worlds.count()).find(fits).expect("no world has these values")
    }

    fn steps(&self) -> &[Json] {
        self.trace["steps"].as_array().unwrap()
    }

    /// What the trace says of its first state and of the state after each step.
    fn shown(&self) -> Vec<Shown> {
        let mut values = facts(&self.trace["initial"]);
        let mut knows: Vec<Facts> =
            (0..self.system.agents.len()).map(|agent| facts(&self.trace["knows"][agent.to_string()])).collect();
        let mut shown = vec![Shown { world: self.world(&values), knows: knows.clone() }];
        for step in self.steps() {
            values.extend(facts(&step["changed"]));
            for (agent, known) in knows.iter_mut().enumerate() {
                known.extend(facts(&step["learned"][agent.to_string()]));
                for name in step["forgot"][agent.to_string()].as_array().into_iter().flatten() {
                    known.remove(name.as_str().unwrap());
                }
            }
            shown.push(Shown { world: self.world(&values), knows: knows.clone() });
        }
        shown
    }

    fn fits(&self, state: usize, shown: &Shown) -> bool {
        let (rules, state) = (Rules { system: self.system, worlds: &self.klts.worlds }, &self.klts.states[state]);
        let known = |agent| -> Facts {
            let fact =
                |subject: &Expr| Some((subject.to_string(), rules.known_value(state, agent, subject)?.to_string()));
            rules.worlds.subjects.iter().filter_map(fact).collect()
        };
        state.world == shown.world && (0..shown.knows.len()).all(|agent| known(agent) == shown.knows[agent])
    }

    fn is_step(&self, position: usize, event: &Event) -> bool {
        let step = &self.steps()[position];
        step["agent"].as_str() == Some(&event.agent.to_string())
            && step["label"] == event.label()
            && agents_in(&step["receivers"]) == event.receivers
    }

    /// Asserts that the reference has a run that does everything that the trace says.
    fn assert_is_a_run(&self, check: &Expr, verdict: bool) {
        let (klts, shown, truth) = (self.klts, self.shown(), self.klts.truth(check));
        // For each position, the states that the trace may mean.
        let mut candidates: Vec<BTreeSet<usize>> =
            vec![(0..klts.initial).filter(|&state| truth[state] == verdict && self.fits(state, &shown[0])).collect()];
        for (position, shown) in shown[1..].iter().enumerate() {
            let steps = candidates[position].iter().flat_map(|&state| &klts.steps[state]);
            let targets = steps.filter(|step| self.is_step(position, &step.event)).map(|step| step.target);
            candidates.push(targets.filter(|&state| self.fits(state, shown)).collect());
        }
        let ends = &candidates[self.steps().len()];
        assert!(!ends.is_empty(), "the reference has no such run");
        if let Some(from) = self.trace["loop_from"].as_u64() {
            assert_eq!(Some(&shown[from as usize]), shown.last(), "the loop does not close");
        }
        if self.trace["deadlock"] == true {
            assert!(ends.iter().any(|&state| klts.steps[state].is_empty()), "it is no deadlock");
        }
        let doubt = &self.trace["doubt"];
        if doubt["common"] == false {
            let there = &candidates[doubt["after_step"].as_u64().unwrap() as usize];
            let world = self.world(&facts(&doubt["world"]));
            let considers = |agent: usize| {
                there.iter().map(|&state| &klts.states[state]).any(|state| state.relations[agent][state.world][world])
            };
            assert!(agents_in(&doubt["agents"]).into_iter().all(considers), "an agent can rule that world out");
        }
        let path = match in_linear_time(check).as_ref().unwrap_or(check) {
            Expr::Runs("E", path) if verdict => (**path).clone(),
            Expr::Runs("A", path) if !verdict => Expr::Not(path.clone()),
            _ => Expr::TRUE,
        };
        if self.trace["loop_from"].is_u64() || self.trace["deadlock"] == true {
            self.assert_is_fair_and_satisfies(&path, &shown, &candidates[0]);
        } else {
            assert!(!matches!(check, Expr::Runs(..)) || path == Expr::TRUE, "the run has no end");
        }
    }

    /// For a trace that ends in a loop or a deadlock.
    fn assert_is_fair_and_satisfies(&self, path: &Expr, shown: &[Shown], starts: &BTreeSet<usize>) {
        let (last, loop_from) = (self.steps().len(), self.trace["loop_from"].as_u64());
        let mut places: Vec<(usize, usize)> = starts.iter().map(|&state| (0, state)).collect();
        let (mut moves, mut from) = (Vec::new(), 0);
        while let Some(&(position, state)) = places.get(from) {
            for step in self.klts.moves(state) {
                let next = match step.taken {
                    None if position == last => last,
                    Some(event) if position < last && self.is_step(position, event) => position + 1,
                    _ => continue,
                };
                let place = (loop_from.filter(|_| next == last).map_or(next, |start| start as usize), step.to);
                if self.fits(step.to, &shown[next]) {
                    if !places.contains(&place) {
                        places.push(place);
                    }
                    moves.push(Move { from, to: places.iter().position(|&other| other == place).unwrap(), ..step });
                }
            }
            from += 1;
        }
        let truth = |formula: &Expr| self.klts.truth(formula);
        let satisfying = some_fair_run(places.len(), &moves, &self.klts.fairness, path, &truth);
        assert!(satisfying[..starts.len()].contains(&true), "the run is not fair, or does not satisfy {path}");
    }
}

/// Asserts that `report`, which is on the model `text`, has the reference's verdicts, and traces that are its runs.
pub fn assert_report_agrees(text: &str, system: &System, klts: &Klts, report: &Report, coverage: &mut Coverage) {
    assert_json_agrees(
        &format!("{text}\n{report}"),
        system,
        klts,
        &serde_json::from_str(&report.to_json()).unwrap(),
        coverage,
    );
}

/// The same for a report in JSON. A failure prints `text`.
fn assert_json_agrees(text: &str, system: &System, klts: &Klts, json: &Json, coverage: &mut Coverage) {
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        let expected: Vec<bool> = system.checks.iter().map(|check| klts.verdict(check)).collect();
        let verdicts: Vec<_> =
            json["checks"].as_array().unwrap().iter().map(|check| check["verdict"].clone()).collect();
        let words: Vec<_> = expected.iter().map(|verdict| Json::from(verdict.to_string())).collect();
        assert_eq!(verdicts, words, "kltsym's verdicts are on the left");
        for ((check, verdict), result) in system.checks.iter().zip(expected).zip(json["checks"].as_array().unwrap()) {
            let trace = &result["trace"];
            coverage.verdicts[usize::from(verdict)] += 1;
            assert!(verdict || trace.is_object(), "a false verdict names its initial state");
            if trace.is_object() {
                let overlay = Overlay { system, klts, trace };
                let checked = catch_unwind(AssertUnwindSafe(|| overlay.assert_is_a_run(check, verdict)));
                assert!(checked.is_ok(), "the trace of {} is wrong", result["name"]);
                coverage.runs += overlay.steps().len().min(1);
                coverage.lassos += usize::from(trace["loop_from"].is_u64());
            }
        }
    }));
    assert!(outcome.is_ok(), "{text}");
}

/// Verifies `system` with the methods `forced` that only large models need, and compares. Returns the methods
/// of all verdicts and the shortcuts in the log, or none if the global engine does not take the model.
pub fn assert_forced_agrees((system, klts): (&System, &Klts), suffix: &str, engine: &str, forced: &str) -> Vec<String> {
    let text = format!("{system}{suffix}\n// KLTSYM_FORCE={forced} --engine {engine}");
    let folder = Folder::with_model(&text);
    let mut command = folder.command(&["verify", "model.pa", "--json", "--timeout", "60", "--engine", engine, "-vvv"]);
    let output = Output::of(command.env("KLTSYM_FORCE", forced).output().unwrap());
    if format!("{}{}", output.stdout, output.stderr).contains("fragment") {
        return Vec::new();
    }
    let json: Json = serde_json::from_str(&output.stdout).unwrap_or_else(|_| panic!("{text}\n{}", output.stderr));
    assert_json_agrees(&text, system, klts, &json, &mut Coverage::default());
    let methods = json["checks"].as_array().unwrap().iter().flat_map(|check| check["methods"].as_array().unwrap());
    let logged =
        output.stderr.lines().filter(|line| line.contains("shortcut")).filter_map(|line| line.split('"').nth(1));
    methods.map(|method| method.as_str().unwrap()).chain(BTreeSet::from_iter(logged)).map(str::to_owned).collect()
}

/// Verifies `system`, followed by `suffix`, and compares. If `may_refuse`, the global engine need not take it.
pub fn assert_agrees(
    (system, klts): (&System, &Klts),
    suffix: &str,
    engine: EngineChoice,
    may_refuse: bool,
    coverage: &mut Coverage,
) {
    let text = format!("{system}{suffix}\n// --engine {engine:?}");
    match catch_unwind(|| report_with(&text, engine)) {
        Ok(Ok(report)) => assert_report_agrees(&text, system, klts, &report, coverage),
        Ok(Err(outside)) if may_refuse && outside.message().contains("fragment") => {}
        Ok(Err(error)) => panic!("{text}\n{error}"),
        Err(_) => panic!("{text}"),
    }
}

/// Compares each of the `setups`, an engine and a padding, with the reference on `count` seeds of `dialect`.
pub fn compare(dialect: Dialect, count: u64, setups: &[(EngineChoice, &str)]) -> Vec<Coverage> {
    let mut coverages: Vec<_> = setups.iter().map(|_| Coverage::default()).collect();
    for (seed, system, klts) in systems(dialect, count) {
        for (&(engine, padding), coverage) in setups.iter().zip(&mut coverages) {
            let suffix = format!("{padding}\n// {dialect:?}, seed {seed}");
            assert_agrees((&system, &klts), &suffix, engine, !dialect.is_in_fragment(), coverage);
        }
    }
    for (setup, coverage) in setups.iter().zip(&coverages) {
        let is_enough = coverage.verdicts.iter().all(|&count| count > 20) && coverage.runs > 5;
        assert!(is_enough, "{dialect:?} tests too little of {setup:?}: {coverage:?}");
    }
    coverages
}

/// Asserts that `query` lists the initial valuations where each of the first checks holds.
pub fn assert_query_agrees(system: &System, klts: &Klts, engine: &str) {
    let folder = Folder::with_model(system.to_string());
    for check in &system.checks[..4] {
        let holding = klts.states.iter().zip(klts.truth(check)).take(klts.initial).filter(|(_, holds)| *holds);
        let shown = |world: usize| {
            let facts = klts.worlds.subjects.iter().zip(&klts.worlds.valuations[world]);
            let text = facts.map(|(subject, value)| format!("{subject} = {value}").replace(" = true", ""));
            text.filter(|fact| !fact.ends_with(" = false")).collect()
        };
        let expected: BTreeSet<Vec<String>> = holding.map(|(state, _)| shown(state.world)).collect();
        let answer =
            folder.run_with(&["query", "model.pa", &check.to_string(), "--engine", engine, "--json"]).exits(0).json();
        let listed: BTreeSet<Vec<String>> = serde_json::from_value(answer["states"].clone()).unwrap();
        assert_eq!((listed, &answer["count"]), (expected.clone(), &expected.len().into()), "{system}{check}");
    }
}
