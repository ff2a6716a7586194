//! `bench`, with shell scripts standing in for the peers.
#![cfg(unix)]

use std::os::unix::fs::PermissionsExt;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

use crate::support::{Folder, files_in, project, read};

const SUITE: &str = "repeats = 2\n[[model]]\nfile = 'model.pa'\nsweep = { N = [2, 3, 4] }\n";
const AGREES: &str = "echo '-- specification a  is true'; echo '-- specification b  is false'";

/// The relay model, a suite, and a script called `peer` that counts its runs.
fn setup(suite: &str, script: &str) -> Folder {
    let folder = Folder::with_example("relay");
    folder.write("suite.toml", suite);
    folder.write("peer", format!("#!/bin/sh\necho \"$@\" >> calls\n{script}\n"));
    std::fs::set_permissions(folder.path("peer"), std::fs::Permissions::from_mode(0o755)).unwrap();
    folder
}

fn rows(folder: &Folder) -> Vec<Value> {
    serde_json::from_str::<Value>(&folder.read("suite-results/results.json")).unwrap()["rows"]
        .as_array()
        .unwrap()
        .clone()
}

#[test]
fn a_sweep_gives_a_table_csv_json_and_a_plot_and_resumes() {
    let folder = setup(SUITE, AGREES);
    folder.run("bench suite.toml --nusmv ./peer").exits(0).says(&["÷ kltsym", "N=4", "NuSMV -dynamic"]);
    let first = rows(&folder);
    assert!(
        first.len() == 6
            && first
                .iter()
                .all(|row| row["runs"] == 2 && row["status"] == "ok" && row["peak_memory_bytes"].as_u64() > Some(0))
    );
    assert!(first[1]["ratio"].as_f64() > Some(0.0));
    assert_eq!(
        (
            folder.read("suite-results/results.csv").lines().count(),
            folder.read("suite-results/results.svg").matches("<circle").count()
        ),
        (7, 6)
    );

    folder.run("bench suite.toml --nusmv ./peer").exits(0).says(&["resuming with 12 saved runs"]);
    assert_eq!((rows(&folder), folder.read("calls").lines().count()), (first, 6));
    folder.write("model.pa", folder.read("model.pa") + "// edited");
    folder.run("bench suite.toml --nusmv ./peer").exits(0);
    assert_eq!(folder.read("calls").lines().count(), 12);
}

#[test]
fn shards_cover_the_suite_once() {
    let folder = setup(SUITE, AGREES);
    for shard in ["1/2", "2/2"] {
        folder.run(&format!("bench suite.toml --nusmv ./peer --shard {shard}")).exits(0);
    }
    folder.run("bench suite.toml --nusmv ./peer").exits(0);
    assert_eq!((rows(&folder).len(), folder.read("calls").lines().count()), (6, 6));
    folder.run("bench suite.toml --shard 3/2").exits(2);
}

#[test]
fn the_peer_gets_an_export_of_the_chosen_checks() {
    let suite = "[[model]]\nfile = 'model.pa'\nchecks = ['at_once']";
    let folder =
        setup(suite, "for last; do :; done; grep -c SPEC \"$last\" > specs; echo '-- specification a  is false'");
    folder.run("bench suite.toml --nusmv ./peer").exits(0).says(&["NuSMV -dynamic"]);
    assert_eq!(folder.read("specs"), "1\n");
}

#[test]
fn a_disagreement_fails() {
    setup(SUITE, &AGREES.replace("false", "true"))
        .run("bench suite.toml --nusmv ./peer")
        .exits(1)
        .says(&["DISAGREES: `at_once` is true here"]);
    let paired = "[[model]]\nfile = 'model.pa'\nsmv = 'model.pa'\nsmv_checks = ['', 'at_once']";
    setup(paired, &AGREES.replace("true", "false")).run("bench suite.toml --nusmv ./peer").exits(0);
    let puzzle = setup("[[model]]\nfile = 'p.smcdel.txt'", "printf 'At which states is 1 true?\\n[]\\n\\n'");
    puzzle.write("p.smcdel.txt", "VARS 1 LAW Top OBS a: 1 WHERE? 1");
    puzzle.run("bench suite.toml --smcdel ./peer").exits(1).says(&["DISAGREES"]);
}

#[test]
fn a_formula_is_held_to_its_expected_verdict() {
    let folder = setup("[[model]]\nfile = 'model.pa'\nformula = 'AG false'\nexpected = false", AGREES);
    folder.run("bench suite.toml --nusmv ./peer").exits(0);
    assert!(rows(&folder).len() == 1 && rows(&folder)[0]["verdicts"] == serde_json::json!(["false"]));
    folder.write("suite.toml", folder.read("suite.toml").replace("AG false", "AG true"));
    folder.run("bench suite.toml").exits(1).says(&["DISAGREES: the formula is true, but should be false"]);
    folder.write("suite.toml", "[[model]]\nfile = 'model.pa'\nexpected = true");
    folder.run("bench suite.toml").exits(2).says(&["suite.toml:3:12", "`formula`"]);
}

#[test]
fn a_crash_or_a_time_out_is_a_row() {
    let suite = format!(
        "timeout = 2\n{SUITE}[[model]]\nfile = 'endless.pa'\npeers = false\n[[model]]\nname = 'bad'\nfile = 'peer'\npeers = false"
    );
    let folder = setup(
        &suite,
        &format!(
            "case $(wc -l < calls) in *1) kill -SEGV $$;; *2) printf -- '-- specification a '; sleep 600;; esac; {AGREES}"
        ),
    );
    folder.write("endless.pa", "process P(n) = a . P(n + 1); agent A = P(0); check endless: AG !deadlock;");
    folder.run("bench suite.toml --nusmv ./peer").exits(0);
    let statuses: Vec<_> = rows(&folder).iter().map(|row| row["status"].as_str().unwrap().to_owned()).collect();
    assert_eq!(statuses, ["ok", "crash", "ok", "timeout", "ok", "ok", "timeout", "crash"]);
}

#[test]
fn an_interrupted_run_is_not_saved() {
    let folder = setup(SUITE, &format!("[ $(wc -l < calls) -eq 2 ] && kill -INT $PPID && sleep 600; {AGREES}"));
    folder.run("bench suite.toml --nusmv ./peer").exits(3).says(&["interrupted"]);
    folder.run("bench suite.toml --nusmv ./peer").exits(0).says(&["resuming with 3 saved runs"]);
    assert!(rows(&folder).iter().all(|row| row["status"] == "ok"));
}

#[test]
fn a_tool_ends_when_bench_is_killed() {
    for signal in [Signal::HUP, Signal::KILL] {
        // The pipe stays open for as long as the script or the program that it started lives.
        let folder = setup(SUITE, "exec > alive; sleep 600 & wait");
        folder.shell("mkfifo alive").exits(0);
        let mut bench = folder.command(&["bench", "suite.toml", "--nusmv", "./peer"]).spawn().unwrap();
        let alive = std::fs::File::open(folder.path("alive")).unwrap();
        // Under `nohup` the signal is ignored, and the second one does its work.
        [signal, Signal::KILL].into_iter().for_each(|signal| _ = kill_process(Pid::from_child(&bench), signal));
        bench.wait().unwrap();
        let (sender, ended) = std::sync::mpsc::channel();
        std::thread::spawn(move || sender.send(std::io::read_to_string(alive).is_ok()));
        assert_eq!(ended.recv_timeout(std::time::Duration::from_secs(120)), Ok(true));
    }
}

#[test]
fn a_full_or_missing_temporary_folder_is_an_error_and_no_result() {
    let folder = setup("[[model]]\nfile = 'model.pa'", AGREES);
    folder.write("model.pa", "process P(n) = if n < 100 then up . P(n + 1); agent A = P(0); check c: EF deadlock;");
    for condition in ["trap '' XFSZ; ulimit -f 4;", "ulimit -f 4;", "TMPDIR=missing"] {
        folder.shell(&format!("{condition} \"$0\" bench suite.toml")).exits(2).says(&["the temporary folder `"]);
        assert_eq!(std::fs::read_dir(folder.path("suite-results/runs")).unwrap().count(), 0);
    }
}

#[test]
fn a_model_without_a_check_is_said_to_have_none() {
    let folder = setup("[[model]]\nfile = 'model.pa'", "");
    folder.write("model.pa", "agent A = a . 0;");
    for _ in ["first", "resumed"] {
        folder.run("bench suite.toml --nusmv ./peer").exits(0).says(&["the model has no check"]);
        assert!(matches!(&rows(&folder)[..], [row] if row["status"] == "empty") && !folder.path("calls").exists());
    }
}

#[test]
fn a_suites_text_stays_text() {
    let folder =
        setup("nusmv_flags = [['$(touch run)']]\n[[model]]\nname = \"=1+1,\\\"<b>\\uFFFF\"\nfile = 'model.pa'", AGREES);
    folder.run("bench suite.toml --nusmv ./peer").exits(0);
    assert!(
        folder.read("suite-results/results.csv").contains("\"'=1+1,\"\"<b>")
            && !folder.read("suite-results/results.svg").contains("<b>")
    );
    assert!(!folder.read("suite-results/results.svg").contains('\u{ffff}'));
    assert!(folder.read("calls").starts_with("$(touch run) ") && !folder.path("run").exists());
}

#[test]
fn a_bad_suite_is_refused_with_its_place() {
    let cases = [
        ("[[model]]\nfile = 'model.pa'\nsweeep = {}", "suite.toml:3:1", "sweeep"),
        ("[[model]]\nfile = 'absent.pa'", "suite.toml:2:8", "no file"),
        ("timeout = -1\n[[model]]\nfile = 'model.pa'", "suite.toml:1:11", "positive"),
        ("[[model]]\nfile = 'model.pa'\nsweep = { M = [1] }", "suite.toml:3:15", "no constant `M`"),
        ("format = 2", "suite.toml:1:10", "up to format 1"),
        ("[[model]\n", "suite.toml:1:", "]"),
    ];
    for (suite, place, cause) in cases {
        setup(suite, "").run("bench suite.toml").exits(2).says(&[place, cause]);
    }
    setup(SUITE, "").run("bench suite.toml --nusmv ./absent").exits(2).says(&["no program `./absent`"]);
}

#[test]
fn results_stored_in_format_1_still_resume() {
    let folder = Folder::with_model(read(project("tests/stored/format-1/model.pa")));
    folder.write("suite.toml", read(project("tests/stored/format-1/suite.toml")));
    std::fs::create_dir_all(folder.path("suite-results/runs")).unwrap();
    for run in files_in("tests/stored/format-1/runs", ".json") {
        folder.write(&format!("suite-results/runs/{}", run.file_name().unwrap().display()), read(&run));
    }
    folder.run("bench suite.toml").exits(0).says(&["resuming with 2 saved runs"]);
}
