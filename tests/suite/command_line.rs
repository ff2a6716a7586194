//! What `verify` prints, its exit statuses, and how it stops at limits.

use std::io::{BufRead, BufReader};

use crate::support::{Folder, Output};

/// Its first check is easy. Its second has no end.
const ENDLESS: &str = "process P(n) = a . P(n + 1); agent A = P(0); check easy: <a> true; check endless: AG !deadlock;";

#[test]
fn cluedo_is_won_and_played_for_ever_in_the_models_own_words() {
    let output = Folder::with_example("cluedo").run("verify model.pa --trace").exits(0).says(&[
        "Black sets p[0,3] to true\n         changed: p[0,3]",
        "0 forgets p[0,3]",
        "1 tells 0 on show: !p[1,1] & !p[1,2]\n         0 learns !p[1,1], !p[1,2]",
        "witness: 21 steps",
        "loop:",
        "some run",
    ]);
    assert!(!output.stdout.contains('\u{1b}') && output.stderr.is_empty(), "colour and progress are for terminals");
}

#[test]
fn only_unexpected_verdicts_show_their_trace_unasked() {
    let folder = Folder::with_example("trains");
    assert!(!folder.run("verify model.pa").exits(0).stdout.contains("counterexample"));
    let unexpected = folder.run_with(&["verify", "model.pa", "--formula", "AG !inside[3]"]).exits(1);
    unexpected.says(&["UNEXPECTED: should be true", "counterexample: 4 steps", "4. 3 sets inside[3] to true"]);
}

#[test]
fn a_trace_among_many_agents_holds_only_the_steps_that_matter() {
    for engine in ["lazy", "global"] {
        let arguments = ["verify", "model.pa", "-D", "N=9", "--formula", "AG !K[Signal] inside[2]", "--engine", engine];
        Folder::with_example("trains").run_with(&arguments).exits(1).says(&["counterexample: 5 steps"]);
    }
}

#[test]
fn a_failing_initial_state_and_a_doubted_world_are_named() {
    let model = "prop p, q; init p; agent A observes q; check c: q -> K[A] p;";
    Folder::with_model(model)
        .run("verify model.pa")
        .exits(1)
        .says(&["start: {p, q}, one of 2 initial states", "A cannot rule out the world {q}"]);
}

#[test]
fn check_and_formula_select_what_is_run() {
    let report = Folder::with_example("relay")
        .run("verify model.pa --formula secret --check at_once --engine lazy --json --stats")
        .exits(0)
        .json();
    let field = |name| {
        report["checks"].as_array().unwrap().iter().map(|check| check[name].as_str().unwrap()).collect::<Vec<_>>()
    };
    assert_eq!(
        (field("name"), field("verdict"), field("engine")),
        (vec!["at_once", "secret"], vec!["false", "true"], vec!["lazy", "lazy"])
    );
    assert_eq!((&report["format"], &report["stats"]["engines"]["lazy"]["bdd_variables"]), (&1.into(), &1.into()));
    Folder::with_example("relay").run("verify model.pa --engine lazy --stats -v").exits(0).says(&[
        "lazy engine:",
        "peak memory:",
        "INFO",
    ]);
}

#[test]
fn the_global_engine_names_what_is_outside_its_fragment() {
    let global = |name| Folder::with_example(name).run("verify model.pa --engine global").exits(2);
    global("muddy").says(&["no end of terms", "Round("]);
    global("russian_cards").says(&["speaks of knowledge that changes", "does not observe all"]);
    let blurred = "prop p, q, r; init {p, q}; agent A = m!(B, p ^ r) . m!(B, q ^ r) . set(r, 0) . 0 observes all;
        agent B = m?(_, _) . m?(_, _) . 0; check c: AF (deadlock & K[B] (p <-> q));";
    let output = Folder::with_model(blurred).run("verify model.pa --engine global").exits(2);
    output.says(&["model.pa:1:", "B is told `p ^ r`, which is not a single literal", "A does `set` on `r`"]);
}

#[test]
fn limits_keep_the_verdicts_reached_and_give_the_reason() {
    for (limit, reason) in [("--timeout 0.5", "time limit"), ("--max-memory 60M", "memory limit")] {
        let report =
            Folder::with_model(ENDLESS).run(&format!("verify model.pa --json {limit}")).exits(3).says(&[reason]).json();
        assert_eq!(
            (&report["checks"][0]["verdict"], &report["checks"][1]["verdict"]),
            (&"true".into(), &"unknown".into())
        );
    }
    Folder::with_model(format!("{ENDLESS} check wrong: deadlock;"))
        .run("verify model.pa --timeout 0.5")
        .exits(1)
        .says(&["1 unexpected, 1 unknown"]);
}

#[test]
fn an_unknown_says_what_grew_and_what_to_try() {
    let folder = Folder::with_model(format!("const STEP = 1; {ENDLESS}"));
    let grown = ["the lazy engine has grown to", "situations (process terms: at least", "for A)", "`-D` (STEP)"];
    let output = folder.run("verify model.pa --engine lazy --max-memory 100M --json").exits(3).says(&grown);
    let report = output.says(&["`--engine auto`", "a larger `--max-memory`"]).json();
    assert_eq!(report["checks"][1]["reason"], "the memory limit was reached");
    assert_eq!(folder.run("verify model.pa --check easy --json").exits(0).json()["notes"], serde_json::json!([]));
}

#[test]
fn the_statistics_have_an_engine_that_a_limit_has_stopped() {
    let folder = Folder::with_model("prop a[1..60], b[1..60]; init true; check huge: exists i in 1..60: a[i] & b[i];");
    folder.write("order", (1..=60).map(|index| format!("a[{index}]\n")).collect::<String>());
    let output = folder.run("verify model.pa --order order --engine global --max-memory 100M --stats");
    output.exits(3).says(&["global engine: ", "an `--order`"]);
}

#[test]
#[cfg(unix)]
fn an_easy_check_is_printed_while_an_endless_one_before_it_runs() {
    let folder = Folder::with_model(ENDLESS);
    let arguments = ["verify", "model.pa", "--formula", "AG !deadlock", "--formula", "<a> true", "--max-memory", "3G"];
    let mut child = folder.command(&arguments).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    let first = lines.next().unwrap();
    rustix::process::kill_process(rustix::process::Pid::from_child(&child), rustix::process::Signal::INT).unwrap();
    assert!(first.starts_with("<a> true      true"), "{first}");
    assert!(lines.next().unwrap().starts_with("AG !deadlock  unknown  interrupted"));
    assert_eq!(child.wait().unwrap().code(), Some(3));
}

#[test]
fn a_limit_ends_a_single_huge_bdd_operation_and_other_checks_get_their_turn() {
    let folder = Folder::with_model(
        "prop a[1..60], b[1..60]; init true; check huge: exists i in 1..60: a[i] & b[i]; check easy: a[1] | !a[1];",
    );
    folder.write("order", (1..=60).map(|index| format!("a[{index}]\n")).collect::<String>());
    folder.run("verify model.pa --order order --check huge --timeout 0.5").exits(3).says(&["time limit"]);
    folder.run("verify model.pa --order order --max-memory 100M --engine lazy").exits(3).says(&["memory limit"]);
    folder.run("verify model.pa --order order --timeout 4 --engine lazy").exits(3).says(&["easy  true"]);
    folder.run("verify model.pa").exits(1);
}

#[test]
fn the_printed_order_can_be_supplied_and_ignores_declaration_order() {
    let folder = Folder::with_example("dining");
    let order = folder.run("order model.pa").exits(0).stdout;
    folder.write("swapped.pa", folder.read("model.pa").replace("paid[Diner], coin[Diner]", "coin[Diner], paid[Diner]"));
    assert_eq!((folder.run("order swapped.pa").stdout, order.lines().count()), (order.clone(), 6));
    folder.write("order", order.lines().rev().collect::<Vec<_>>().join("\n"));
    folder.run("verify model.pa --order order").exits(0);
    folder.write("order", "paid[0]\npayd[1]");
    folder.run("verify model.pa --order order").exits(2).says(&["order:2:1", "did you mean `paid[1]`?"]);
}

#[test]
#[cfg(unix)]
fn an_interrupt_keeps_the_verdicts_reached() {
    let folder = Folder::with_model(ENDLESS);
    let mut child = folder.command(&["verify", "model.pa"]).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    assert!(lines.next().unwrap().starts_with("easy     true"));
    rustix::process::kill_process(rustix::process::Pid::from_child(&child), rustix::process::Signal::INT).unwrap();
    assert!(lines.next().unwrap().starts_with("endless  unknown  interrupted"));
    assert_eq!(child.wait().unwrap().code(), Some(3));
}

#[test]
fn a_closed_pipe_is_no_error() {
    let folder = Folder::with_example("cluedo");
    for arguments in [&["verify", "model.pa", "--trace"][..], &["example", "cluedo"], &["completions", "bash"]] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        assert_eq!(Output::of(folder.command(arguments).stdout(writer).output().unwrap()).exits(0).stderr, "");
    }
}

#[test]
fn a_model_can_come_from_standard_input_and_shells_get_completions() {
    Folder::new().feed(&["verify", "-"], "check c: oops;").exits(2).says(&["<stdin>:1:10"]);
    for shell in ["bash", "zsh", "fish"] {
        Folder::new().run_with(&["completions", shell]).exits(0).says(&["simulate", "max-memory"]);
    }
}

#[test]
fn a_limit_before_the_first_step_still_gives_an_answer() {
    let folder = Folder::with_example("muddy");
    let report = folder.run("verify model.pa -D N=2000 --timeout 0.3 --json").exits(3).json();
    let verdicts: Vec<_> = report["checks"]
        .as_array()
        .unwrap()
        .iter()
        .map(|check| (check["verdict"].as_str(), check["reason"].as_str()))
        .collect();
    assert_eq!(verdicts, [(Some("unknown"), Some("the time limit was reached")); 3]);
    assert!(folder.run("stats model.pa --max-states 2 --json").exits(3).json()["stopped"].is_string());
}

#[test]
#[cfg(target_os = "linux")]
fn a_limit_on_address_space_is_respected() {
    let folder = Folder::with_example("trains");
    for (kibibytes, status) in [(8_000_000, 0), (3_000_000, 0), (1_000_000, 3)] {
        assert_eq!(folder.shell(&format!("ulimit -v {kibibytes}; \"$0\" verify model.pa")).exits(status).stderr, "");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn running_out_of_address_space_is_reaching_the_memory_limit() {
    let folder = Folder::with_model(ENDLESS);
    for (limit, command) in
        [("-v 2000000", "verify"), ("-v 2000000", "stats --max-states all"), ("-d 1700000", "verify")]
    {
        folder.shell(&format!("ulimit {limit}; \"$0\" {command} model.pa")).exits(3).says(&["memory limit"]);
    }
}

#[test]
fn a_stray_byte_does_not_change_the_names_in_a_utf8_file() {
    let model = [b"// That\x92s Windows-1252.\n", "prop café; agent A = fête . 0; check c: !café;".as_bytes()].concat();
    let output = Folder::with_model(model).run("verify model.pa --check c --formula <fête>true").exits(0);
    assert_eq!(output.says(&["2 as expected"]).stderr, "");
}

#[test]
fn a_flood_of_warnings_is_cut_short_but_json_has_all() {
    for (separator, last_line) in [("\n", 20_001), (" ", 1)] {
        let sends = format!("{separator}+ m!(B, true) . 0").repeat(20_000);
        let folder = Folder::with_model(format!("agent B; agent A = 0{sends}; check c: true;"));
        let output = folder.run("verify model.pa --json --html page.html").exits(0).says(&["and 19900 more warnings"]);
        assert_eq!(
            (output.stderr.matches("warning:").count(), folder.read("page.html").matches("Warning:").count()),
            (101, 101)
        );
        assert_eq!(output.json()["warnings"][19_999]["line"], last_line);
    }
}

#[test]
fn the_page_replaces_no_input() {
    let folder = Folder::with_example("relay");
    folder.write("order", "secret");
    for input in ["model.pa", "./order"] {
        folder.run(&format!("verify model.pa --order order --html {input}")).exits(2).says(&["it is the input"]);
    }
    assert_eq!(folder.read("order"), "secret");
}
