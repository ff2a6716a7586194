//! `export` and `stats`.

use std::collections::BTreeSet;
use std::process::Command;

use serde_json::Value;

use crate::cases::process_cases;
use crate::comparison::PADDING;
use crate::reference::checker::Klts;
use crate::reference::dialect::Dialect;
use crate::reference::generate::systems;
use crate::reference::kripke::Relation;
use crate::reference::syntax::System;
use crate::support::{Folder, Output, project, read, report_with, tool, verdicts};

/// The agents' relations in each state of a JSON export, as sets of pairs.
pub fn relations_of(exported: &Value, props: usize) -> BTreeSet<Vec<Relation>> {
    let holds =
        |name: &Value, world: usize| (0..props).any(|prop| *name == format!("p[{prop}]") && world >> prop & 1 == 1);
    let member = |set: &Value, world| {
        let mut entry = set.as_u64().unwrap() as usize;
        while entry > 1 {
            let decision = &exported["sets"][entry - 2];
            entry = decision[if holds(&decision[0], world) { 1 } else { 2 }].as_u64().unwrap() as usize;
        }
        entry == 1
    };
    let pairs = |number: &Value| {
        let relation = &exported["relations"][number.as_u64().unwrap() as usize];
        let [observes, sets] = ["observes", "sets"].map(|key| relation[key].as_array().unwrap());
        let linked = |x, y| {
            observes.iter().all(|name| holds(name, x) == holds(name, y))
                && sets.iter().all(|set| member(set, x) == member(set, y))
        };
        (0..1 << props).map(|x| (0..1 << props).map(|y| linked(x, y)).collect()).collect()
    };
    exported["states"]
        .as_array()
        .unwrap()
        .iter()
        .map(|state| state["relations"].as_array().unwrap().iter().map(pairs).collect())
        .collect()
}

pub fn reference_relations(system: &System) -> BTreeSet<Vec<Relation>> {
    Klts::of(system).unwrap().states.into_iter().map(|state| state.relations).collect()
}

#[test]
fn stats_counts_states_transitions_and_deadlocks() {
    let folder = Folder::with_model("agent A = a . b . 0 + a . b . 0; agent B = c . 0;");
    let expected =
        serde_json::json!({"format": 1, "states": 8, "transitions": 12, "deadlocks": 1, "initial_states": 1});
    assert_eq!(folder.run("stats model.pa --json").exits(0).json(), expected);
    Folder::with_example("gossip").run("stats model.pa").exits(0).says(&["64 states (1 initial)", "0 deadlocks"]);
}

#[test]
fn the_aldebaran_header_matches_its_transitions() {
    let aut = Folder::with_example("relay").run("export model.pa --to aut").exits(0).stdout;
    assert_eq!(aut, "des (0, 3, 4)\n(0, \"tau\", 1)\n(1, \"tau\", 2)\n(2, \"2.done\", 3)\n");
    let several =
        Folder::with_model("prop p; init true; agent A = a . 0;").run("export model.pa --to aut").exits(0).stdout;
    assert_eq!(several, "des (4, 4, 5)\n(4, \"init\", 0)\n(4, \"init\", 1)\n(0, \"A.a\", 2)\n(1, \"A.a\", 3)\n");
}

#[test]
fn mcrl2_and_cadp_each_get_their_own_aldebaran() {
    let folder = Folder::with_model("prop p; init true; agent A = tau . café . 0;");
    let mcrl2 = "des (0, 6, 7)\n(0, \"init\", 1)\n(0, \"init\", 2)\n(1, \"tau\", 3)\n(2, \"tau\", 4)\n\
                 (3, \"A.café\", 5)\n(4, \"A.café\", 6)\n";
    let cadp = mcrl2.replace("tau", "i").replace('é', "{U+00E9}");
    for command in ["export", "minimize"] {
        assert_eq!(folder.run(&format!("{command} model.pa --to mcrl2")).exits(0).stdout, mcrl2);
        assert_eq!(folder.run(&format!("{command} model.pa --to cadp")).exits(0).stdout, cadp);
    }
    let one_start = Folder::with_model("agent A = tau . 0;").run("export model.pa --to cadp").exits(0).stdout;
    assert_eq!(one_start, "des (0, 1, 2)\n(0, \"i\", 1)\n");
}

#[test]
fn graphviz_takes_the_longest_labels() {
    let Some(dot) = tool("KLTSYM_DOT", "dot", "rendering long labels") else { return };
    let long_action = format!("agent A = {0} . 0 + {0}b . 0;", "a".repeat(20_000));
    let many_facts = "prop p[0..2999]; init forall i in 0..2999: p[i]; agent A observes p[i] for i in 0..2999;";
    for (model, format) in [("prop p; agent i in 0..4999;", "kripke"), (many_facts, "kripke"), (&long_action, "dot")] {
        let folder = Folder::with_model(model);
        folder.run(&format!("export model.pa --to {format} -o drawing.dot")).exits(0);
        let rendered = Output::of(Command::new(&dot).arg("-Tsvg").arg(folder.path("drawing.dot")).output().unwrap());
        assert_eq!(rendered.exits(0).says(&["…"]).stderr, "");
    }
}

#[test]
fn a_keyword_of_nusmv_is_no_name_in_the_export() {
    let folder =
        Folder::with_model("prop COMPID, next; agent A = set(COMPID, 1) . set(next, 1) . 0; check c: EF COMPID;");
    folder.run("export model.pa --to smv").exits(0).says(&["COMPID_2 : boolean", "next_2 : boolean"]);
}

#[test]
fn a_kripke_drawing_links_the_worlds_that_agents_confuse() {
    let folder = Folder::with_example("muddy");
    let counts = |arguments: &str| {
        let dot = folder.run(&format!("export model.pa --to kripke {arguments}")).exits(0).stdout;
        (dot.matches("label=\"{").count(), dot.matches(" -- ").count())
    };
    assert_eq!([counts(""), counts("--state 1"), counts("--depth 1")], [(8, 12), (7, 9), (4, 3)]);
    folder.run("export model.pa --to kripke --state 99").exits(2).says(&["no state 99"]);
    folder.run("export model.pa --to kripke -D N=20").exits(3).says(&["more than 256 worlds"]);
}

#[test]
fn graphviz_renders_the_drawings() {
    let Some(dot) = tool("KLTSYM_DOT", "dot", "rendering the drawings") else { return };
    let folder = Folder::with_model(
        "prop é; init true; agent node = edge . m!(graph, é /* \" \\ */) . 0 observes é; agent graph = m?(_, _) . 0;",
    );
    for (command, text) in [("export", "dot"), ("export", "kripke"), ("minimize", "dot")] {
        folder.run(&format!("{command} model.pa --to {text} -o drawing.dot")).exits(0);
        let rendered = Output::of(Command::new(&dot).arg("-Tsvg").arg(folder.path("drawing.dot")).output().unwrap());
        assert_eq!(rendered.exits(0).says(&["<svg", "{é}"]).stderr, "");
    }
}

#[test]
fn an_export_that_stops_leaves_the_old_file() {
    let folder = Folder::with_model("process P(n) = a . P(n + 1); agent A = P(0);");
    folder.write("out", "old");
    for command in ["export --to aut", "export --to dot", "export --to json", "export --to smv", "minimize --to aut"] {
        folder.run(&format!("{command} model.pa --max-states 50 -o out")).exits(3).says(&["more than 50 states"]);
        assert_eq!(folder.read("out"), "old");
    }
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 2);
    folder.run("stats model.pa --max-states 50").exits(3).says(&["--max-states"]);
    folder.run("export model.pa --to aut -o model.pa").exits(2).says(&["it is the input"]);
    folder.run("export model.pa --to aut -o nowhere/out").exits(2).says(&["folder does not exist"]);
}

#[test]
fn the_smv_export_is_compact_inside_the_fragment() {
    let smv = Folder::with_example("gossip")
        .run("export model.pa --to smv -D N=12")
        .exits(0)
        .says(&["k_2_secret_1 : boolean", "knows"])
        .stdout;
    assert_eq!((smv.matches("\nCTLSPEC").count(), smv.matches(": boolean;").count()), (3, 132));
}

fn nusmv_verdicts(nusmv: &std::path::Path, text: &str) -> Vec<bool> {
    let folder = Folder::with_model(text);
    folder.run("export model.pa --to smv -o model.smv").exits(0);
    let output = Output::of(Command::new(nusmv).arg("-dcx").arg(folder.path("model.smv")).output().unwrap());
    assert!(output.status == 0 && output.stderr.is_empty(), "{text}\n{output:?}");
    output
        .stdout
        .lines()
        .filter(|line| line.starts_with("-- specification"))
        .map(|line| line.trim_end().ends_with("is true"))
        .collect()
}

#[test]
fn nusmv_gives_the_same_verdicts_on_the_export() {
    let Some(nusmv) = tool("KLTSYM_NUSMV", "NuSMV", "checking the SMV export") else { return };
    let bundled = ["relay", "muddy", "dining", "gossip", "trains", "russian_cards", "cheryl", "bit_transmission"]
        .map(|name| project(&format!("models/{name}.pa")));
    let awkward =
        "prop case, next, é, p[-1..0], p_0, step; init true; agent MODULE = init . set(case, 1) . 0 observes next, é;
                   check c: <init> AF K[MODULE] case; check d: count(EF case, AG next, p[-1], p_0 ^ p[0], step) >= 1;";
    let small_game = read(project("models/cluedo_family.pa"))
        .replace("WATCH = 1", "WATCH = 0")
        .replace("ONE_DEAL = 0", "ONE_DEAL = 1");
    for text in
        process_cases().into_iter().map(|case| case.0).chain(bundled).map(read).chain([awkward.to_owned(), small_game])
    {
        assert_eq!(nusmv_verdicts(&nusmv, &text), verdicts(&report_with(&text, Default::default()).unwrap()), "{text}");
    }
    for (dialect, padding) in [
        (Dialect::ANY, ""),
        (Dialect::FACTS, ""),
        (Dialect::LITERALS, ""),
        (Dialect::FACTS, PADDING),
        (Dialect::LITERALS, PADDING),
    ] {
        for (_, system, klts) in systems(dialect, 25) {
            let expected: Vec<bool> = system.checks.iter().map(|check| klts.verdict(check)).collect();
            assert_eq!(nusmv_verdicts(&nusmv, &format!("{system}{padding}")), expected, "{system}{padding}");
        }
    }
}
