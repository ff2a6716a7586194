//! `export` and `stats`.

use std::collections::BTreeSet;
use std::process::Command;

use serde_json::Value;

use crate::reference::checker::Klts;
use crate::reference::kripke::Relation;
use crate::reference::syntax::System;
use crate::support::{Folder, Output, tool};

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
