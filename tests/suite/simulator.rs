//! `simulate`, driven by scripts.

use crate::support::{Folder, Output, project, read};

fn simulate(folder: &Folder, script: &str) -> Output {
    folder.feed(&["simulate", "model.pa"], script)
}

#[test]
fn steps_are_listed_taken_and_undone() {
    let script = "steps\neval K[1] secret\n1\neval K[1] secret\neval AF K[2] secret\nknows 1\nundo\nknows 1\nstate\n";
    simulate(&Folder::with_example("relay"), script).exits(0).says(&[
        "1) 0 tells 1 on msg: secret",
        "> eval K[1] secret\nfalse\n  `K[1] secret` fails: 1 cannot rule out the world {}",
        "> eval K[1] secret\ntrue\n> eval AF K[2] secret\ntrue",
        "1 thinks 1 world possible, and knows secret",
        "1 thinks 2 worlds possible",
        "0 = msg!(1, secret) . 0",
    ]);
}

#[test]
fn a_blocked_send_is_explained() {
    let model = "prop p, q; init {p}; agent B = n?(_, _) . 0; agent C = if q then m?(_, _) . 0;
                 agent A = n!(B, p) . 0 + n!(B, q) . 0 + m!(B, true) . 0 + m!(C, true) . 0 + if q then go . 0;";
    simulate(&Folder::with_model(model), "why\n").exits(0).says(&[
        "blocked: A tells B on n: p\n  A does not know it: `K[A] p` fails: A cannot rule out the world {}",
        "blocked: A tells B on n: q\n  A does not know it: the message is false",
        "blocked: A tells B on m: true\n  nobody listens: B offers no receive on `m`",
        "the receive of C on `m` is under an `if`",
        "blocked: A does go\n  its `if` goes the other way",
        "B waits for a message on n",
    ]);
}

#[test]
fn random_steps_depend_on_the_seed_alone_and_explore_nothing() {
    let folder = Folder::with_example("cluedo");
    let play = |seed| {
        simulate(&folder, &format!("seed {seed}\nrandom 14\nknows 0\nrandom 30\n"))
            .exits(0)
            .says(&["0 thinks 90 worlds possible"])
            .stdout
    };
    assert_eq!(play(1), play(1));
    assert_ne!(play(1).replace("seed 1", ""), play(2).replace("seed 2", ""));
}

#[test]
fn saved_runs_and_the_traces_of_verify_load() {
    let folder = Folder::with_example("cluedo");
    let after = |script: &str| {
        simulate(&folder, &format!("{script}\ntrace\n")).exits(0).stdout.split("> trace").nth(1).unwrap().to_owned()
    };
    assert_eq!(after("random 25\nsave run.json"), after("load run.json"));
    folder.write("report.json", folder.run("verify model.pa --json").stdout);
    simulate(&folder, "load report.json winnable\neval solved(0)\n").exits(0).says(&["true"]);
    folder
        .feed(&["simulate", "model.pa", "--load", "report.json", "--check", "may_never_end"], "trace\n")
        .exits(0)
        .says(&["loop:"]);
    simulate(&folder, "load report.json nonsense\n").exits(2).says(&["it has traces for winnable, may_never_end"]);
}

#[test]
fn steps_that_read_the_same_are_kept_apart() {
    let folder = Folder::with_model("agent A = a . b . 0 + a . c . 0;");
    simulate(&folder, "steps\n2\nsave run.json\n").exits(0).says(&["2) A does a; then A is `c . 0`"]);
    simulate(&folder, "load run.json\nsteps\n").exits(0).says(&["1) A does c"]);
}

#[test]
fn a_trace_that_no_longer_fits_is_refused_at_the_failing_step() {
    let folder = Folder::with_example("relay");
    simulate(&folder, "1\n1\n1\nsave run.json\n").exits(0);
    folder
        .feed(&["simulate", "model.pa", "-D", "N=2"], "load run.json\n")
        .exits(2)
        .says(&["at step 2: `1 tells 2 on msg: secret` is not possible", "`1 does done`"]);
    folder.write("model.pa", folder.read("model.pa").replace("init {secret}", "init {}"));
    simulate(&folder, "load run.json\n").exits(2).says(&["at its start"]);
    folder.write("run.json", "{\"format\": 2}");
    simulate(&folder, "load run.json\n").exits(2).says(&["format 2"]);
    folder.write("run.json", "{\"trace\": ");
    simulate(&folder, "load run.json\n").exits(2).says(&["not a saved trace"]);
}

#[test]
fn a_trace_stored_in_format_1_still_loads() {
    let folder = Folder::with_model(read(project("tests/stored/format-1/model.pa")));
    folder.write("run.json", read(project("tests/stored/format-1/run.json")));
    simulate(&folder, "load run.json\neval K[Bob] (colour == green) & deadlock\n")
        .exits(0)
        .says(&["loaded 6 steps", "\ntrue"]);
}

#[test]
fn a_script_stops_at_its_first_error_and_names_the_line() {
    let folder = Folder::with_example("relay");
    simulate(&folder, "steps\nstepps\n").exits(2).says(&["<stdin>:2:1", "did you mean `steps`?"]);
    simulate(&folder, "\n\neval K[1] secert\n").exits(2).says(&["<stdin>:3:11", "did you mean `secret`?"]);
    simulate(&folder, "7\n").exits(2).says(&["no step 7"]);
    simulate(&folder, "undo\n").exits(2).says(&["cannot undo"]);
    let endless = Folder::with_model("process P(n) = a . P(n + 1); agent A = P(0);");
    endless.feed(&["simulate", "model.pa", "--timeout", "0.3"], "eval AG !deadlock\n").exits(3).says(&["time limit"]);
}
