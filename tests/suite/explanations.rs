//! What users see of readings, bounds and strategies: flags, notes, the other run, strategy files and the simulator.

use serde_json::json;

use crate::comparison::PADDING;
use crate::support::{Folder, assert_as_expected};

const SECRET: &str = "prop secret; init true;
    agent Ann = if secret then ping!(Eve, true) . 0 observes secret; agent Eve = ping?(_, _) . 0;
    check safe: AG !Kw[Eve] secret;";

#[test]
fn ignorance_by_a_reading_that_nobody_chose_gets_a_note() {
    let folder = Folder::with_model(SECRET);
    folder.run("verify model.pa").exits(0).says(&["note: in `safe`", "--knowledge recall"]);
    assert_eq!(folder.run("verify model.pa --json").json()["checks"][0]["reading"], "told");
    for rest in
        [["--knowledge", "told"], ["--formula", "AG Kw[Ann] secret"], ["--formula", "AG !Kw[Eve] secret by told"]]
    {
        let report = folder.run_with(&[&["verify", "model.pa", "--json"], &rest[..]].concat()).exits(0).json();
        assert_eq!(report["notes"], json!([]));
    }
}

#[test]
fn the_flag_overrides_the_default_and_not_the_check() {
    let folder = Folder::with_model(format!("{SECRET} knowledge by told; check own: AG !Kw[Eve] secret by told;"));
    let report = folder.run("verify model.pa --knowledge recall --json").exits(1).json();
    let [safe, own] = [0, 1].map(|position| &report["checks"][position]);
    assert_eq!(json!([safe["verdict"], safe["reading"], own["verdict"]]), json!(["false", "recall", "true"]));
    assert_eq!(safe["trace"]["first_known"]["after_step"], 1);
    for engine in ["lazy", "global"] {
        let query = ["query", "model.pa", "EF K[Eve] secret", "--knowledge", "state", "--json", "--engine", engine];
        assert_eq!(folder.run_with(&query).exits(0).json()["states"], json!([["secret"]]));
    }
    folder.run("verify model.pa --knowledge memory").exits(2).says(&["told, state, recall"]);
}

#[test]
fn failed_knowledge_comes_with_the_run_that_looks_the_same() {
    let folder = Folder::with_model(SECRET);
    let arguments = ["verify", "model.pa", "--formula", "AF Kw[Eve] secret by recall", "--html", "page.html"];
    folder.run_with(&arguments).exits(1).says(&["Eve cannot tell this run from run 2", "run 2 starts in {secret}"]);
    assert!(folder.read("page.html").contains("class=\\\"alike\\\""));
}

#[test]
fn a_strategy_is_shown_and_written_whole() {
    let folder = Folder::with_example("mastermind");
    folder.run("verify model.pa --check fewest --strategy plan.json").exits(0).says(&["least bound: 3", "9 decisions"]);
    let file: serde_json::Value = serde_json::from_str(&folder.read("plan.json")).unwrap();
    let strategy = &file["strategies"][0];
    assert_eq!(json!([file["format"], strategy["check"], strategy["complete"]]), json!([1, "fewest", true]));
    let decisions = strategy["decisions"].as_array().unwrap();
    assert_eq!(decisions.iter().filter(|decision| decision["reaches_goal"] == true).count(), 9);
    folder.run("verify model.pa --check enough -D GUESSES=2").exits(1).says(&["only one natural attempt of Breaker"]);
    folder.run("verify model.pa --strategy model.pa").exits(2);
}

#[test]
fn what_cannot_take_a_strategy_or_a_reading_refuses_it() {
    let folder = Folder::with_example("mastermind");
    folder.run_with(&["query", "model.pa", "<<Breaker>> F cracked"]).exits(2).says(&["none to list"]);
    folder.feed(&["simulate", "model.pa"], "eval <<Breaker>> F cracked\n").exits(2).says(&["needs a strategy"]);
}

#[test]
fn a_lost_safety_game_shows_a_run_that_loses() {
    assert_as_expected(
        "prop bad; agent Guard watches all;
         process Thief = knock . Thief + set(bad, true) . 0; process Listen = bell?(_, _) . Listen;
         process Noise = bell!(Ear, true) . Noise + bell!(Ear, !bad) . Thief;
         agent Ear = Listen; agent Other = Noise watches all;
         check kept: <<Ear>> G !bad expect false;",
    );
}

#[test]
fn common_knowledge_by_recall_of_endless_views_is_unknown() {
    let text = "prop p; init true; process Talk = m!(B, true) . Talk + n!(B, p) . Talk;
        process Hear = m?(_, _) . Hear + n?(_, _) . Hear;
        agent A = Talk observes p; agent B = Hear; check c: AG !CK[A, B] p by recall;";
    Folder::with_model(text).run("verify model.pa").exits(3).says(&["undecidable"]);
}

#[test]
fn the_simulator_follows_the_reading_and_plays_a_strategy() {
    let script = "start secret\n1\nknows Eve\nknowledge recall\nknows Eve\neval K[Eve] secret\n";
    Folder::with_model(SECRET).feed(&["simulate", "model.pa"], script).exits(0).says(&[
        "Eve thinks 2 worlds possible",
        "Eve thinks 1 world possible, and knows secret",
        "holds by recall from step 1 on",
    ]);
    let script = "start code[0] == 0 & code[1] == 0\nplay enough\n1\n1\n1\n";
    Folder::with_example("mastermind")
        .feed(&["simulate", "model.pa"], script)
        .exits(0)
        .says(&["the goal of Breaker is reached"]);
}

#[test]
fn knowledge_of_something_that_is_not_known_is_explained_by_the_inner_doubt() {
    let folder = Folder::with_model(SECRET);
    let output = folder.run_with(&["verify", "model.pa", "--formula", "K[Ann] Kw[Eve] secret by state", "--json"]);
    assert_eq!(output.exits(1).json()["checks"][0]["trace"]["other_runs"][0]["agents"], json!(["Eve"]));
}

#[test]
fn a_step_shows_only_the_branch_that_its_constants_choose() {
    let model = "var x[0..1] in 0..1; check c: AX false;
        agent i in 0..0 = set(x[i], if i == 0 then 1 - x[1] else x[i - 1]) . 0 watches all;";
    Folder::with_model(model).run("verify model.pa").exits(1).says(&["sets x[0] to 1 - x[1]\n"]);
}

#[test]
fn a_type_in_place_of_a_group_gets_the_form_that_works() {
    let model = "type Id = 0..1; prop p; agent i in Id = 0; check c: CK[Id] p;";
    Folder::with_model(model).run("verify model.pa").exits(2).says(&["x for x in Id"]);
}

#[test]
fn a_possible_step_does_not_lead_the_trace_away_from_a_doubt() {
    let model = "agent Ann = enter . leave . 0; agent Bob = 0;
        check c: AG (<leave> true -> K[Bob] <leave> true) by state;";
    let report = Folder::with_model(model).run("verify model.pa --json").exits(1).json();
    let trace = &report["checks"][0]["trace"];
    assert_eq!(trace["steps"].as_array().unwrap().len(), 1);
    assert_eq!(trace["other_runs"][0]["agents"], json!(["Bob"]));
}

#[test]
fn a_bound_without_a_pattern_gets_the_form_that_works() {
    let model = "prop p; agent Ann = 0; check c: AF p within 2;";
    Folder::with_model(model).run("verify model.pa").exits(2).says(&["within 5 of _"]);
}

#[test]
fn a_least_bound_on_who_takes_a_broadcast_has_its_run() {
    let model = "prop p[0..2]; init p[0] <-> !p[1]; law p[2];
        formula news = count(!p[1] ^ p[2], Kw[2] !p[0], Kw[2] p[1]) > 0;
        process Tell = m!(all, !p[0]) . End + m!(all, p[0]) . End;
        process End = tau . 0 + n?(_, _) . 0;
        agent 0 = set(p[2], 1) . Tell + m?(_, _) . 0 + m!(all, !p[1]) . Tell + m!(all, p[1]) . Tell observes all;
        agent 1 = m!(0, news) . 0 + m!(0, !news) . 0 + tau . Tell + b . set(p[0], 0) . 0 + m?(_, _) . 0 observes all;
        agent 2 = Tell observes p[0];
        check c: <<0>> F deadlock within least of 1.m?;";
    let folder = Folder::with_model(format!("{model}{PADDING}"));
    let report = folder.run("verify model.pa --engine global --json").exits(0).json();
    assert_eq!(report["checks"][0]["bound"], 1);
}
