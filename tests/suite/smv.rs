//! The export for NuSMV: what it writes, what it refuses, and NuSMV's verdicts on it.

use std::collections::BTreeMap;
use std::path::Path;
use std::process::Command;

use crate::cases::process_cases;
use crate::comparison::PADDING;
use crate::reference::dialect::Dialect;
use crate::reference::dialect::Feature::{Data, Fairness, LinearTime, Patterns, SharedMemory, Variables};
use crate::reference::generate::systems;
use crate::support::{Folder, Output, project, read, report_with, tool, verdicts};

#[test]
fn a_keyword_of_nusmv_is_no_name_in_the_export() {
    let folder =
        Folder::with_model("prop COMPID, next; agent A = set(COMPID, 1) . set(next, 1) . 0; check c: EF COMPID;");
    folder.run("export model.pa --to smv").exits(0).says(&["COMPID_2 : boolean", "next_2 : boolean"]);
}

#[test]
fn the_export_is_compact_inside_the_fragment() {
    let smv = Folder::with_example("gossip")
        .run("export model.pa --to smv -D N=12")
        .exits(0)
        .says(&["k_2_secret_1 : boolean", "knows"])
        .stdout;
    assert_eq!((smv.matches("\nCTLSPEC").count(), smv.matches(": boolean;").count()), (3, 132));
}

const LIGHTS: &str =
    "var colour in {red, green, case}; var n in -1..3; var odd in {1, 3, 7}; init colour == red & n == 0;
    process P = set(colour, green) . set(n, min(n + 1, 3)) . set(colour, red) . P + rest . P + set(colour, case) . 0;
    agent A = P watches all; agent B = sum k in {1, 7}: set(odd, k) . wave . 0 watches all;
    fair B._; fair strong A.rest;
    check settles: A(F G (n == 3 | colour != green) & F does[wave]);
    check counts: EF (n == 3 & odd == 7);
    check rests: A(G F does[rest]) expect false;";

#[test]
fn the_export_has_ranges_enumerations_constraints_and_one_specification_for_each_check() {
    let output = Folder::with_model(LIGHTS).run("export model.pa --to smv").exits(0);
    let smv = output.says(&["n : -1..3;", "{red, green, case_2}", "odd : {1, 3, 7}", "-- check 2, counts"]).stdout;
    let counts = ["JUSTICE", "COMPASSION", "CTLSPEC", "LTLSPEC"].map(|word| smv.matches(&format!("\n{word}")).count());
    assert_eq!(counts, [1, 1, 1, 2]);
}

#[test]
fn what_smv_cannot_say_is_refused_by_name_and_the_rest_can_be_chosen() {
    let folder = Folder::with_model(
        "process P = a . P + b . P; agent A = P;
         check plain: AG <a> true; check mixed: AG E(G F does[a]); check bounded: EF <a> true within 1 of a;",
    );
    folder
        .run("export model.pa --to smv --check mixed")
        .exits(2)
        .says(&["cannot say the check `mixed`", "model.pa:2:"]);
    folder.run("export model.pa --to smv --check bounded").exits(2).says(&["`bounded`", "--check"]);
    assert_eq!(folder.run("export model.pa --to smv --check plain").exits(0).stdout.matches("SPEC").count(), 1);
    folder.run("export model.pa --to smv --check plane").exits(2).says(&["no check `plane`"]);
    folder.run("export model.pa --to aut --check plain").exits(2).says(&["goes with `--to smv`"]);
}

/// NuSMV's verdict on each check of `text` that SMV can say, by its position in the model, and how many were in LTL.
fn nusmv_verdicts(nusmv: &Path, text: &str) -> (BTreeMap<usize, bool>, usize) {
    let folder = Folder::with_model(text);
    let name = |declaration: &str| Some(declaration.split_once(':')?.0.trim().to_owned());
    let code: String = text.lines().flat_map(|line| [line.split("//").next().unwrap(), "\n"]).collect();
    let mut chosen: Vec<(usize, String)> = code.split("check ").skip(1).filter_map(name).enumerate().collect();
    loop {
        let flags: String = chosen.iter().map(|(_, name)| format!(" --check {name}")).collect();
        let exported = folder.run(&format!("export model.pa --to smv -o model.smv{flags}"));
        let is_refused = |(_, name): &(_, String)| exported.stderr.contains(&format!("cannot say the check `{name}`"));
        match chosen.iter().position(is_refused) {
            Some(_) if chosen.len() == 1 => return Default::default(),
            Some(position) => drop(chosen.remove(position)),
            None => break assert_eq!(exported.status, 0, "{text}\n{exported:?}"),
        }
    }
    let output = Output::of(Command::new(nusmv).arg("-dcx").arg(folder.path("model.smv")).output().unwrap());
    // With `COMPASSION` it warns of this if the first state already decides a specification.
    let is_quiet =
        output.stderr.is_empty() || output.stderr.contains("initial states set") && text.contains("fair strong");
    assert!(output.status == 0 && is_quiet, "{text}\n{output:?}");
    let smv = folder.read("model.smv");
    let numbers = smv.lines().filter_map(|line| line.strip_prefix("-- check ")?.split(',').next()?.parse().ok());
    let results = output.stdout.lines().filter(|line| line.starts_with("-- specification"));
    let verdict = |(number, line): (usize, &str)| (chosen[number - 1].0, line.trim_end().ends_with("is true"));
    let verdicts: BTreeMap<_, _> = numbers.zip(results).map(verdict).collect();
    assert_eq!(verdicts.len(), chosen.len(), "{text}\n{output:?}");
    (verdicts, smv.matches("\nLTLSPEC").count())
}

#[test]
fn nusmv_gives_the_same_verdicts_on_the_bundled_models_and_the_cases() {
    let Some(nusmv) = tool("KLTSYM_NUSMV", "NuSMV", "checking the SMV export") else { return };
    let bundled =
        ["relay", "muddy", "dining", "gossip", "trains", "russian_cards", "cheryl", "bit_transmission", "filter_lock"]
            .map(|name| project(&format!("models/{name}.pa")));
    let awkward =
        "prop case, next, é, p[-1..0], p_0, step; init true; agent MODULE = init . set(case, 1) . 0 observes next, é;
                   check c: <init> AF K[MODULE] case; check d: count(EF case, AG next, p[-1], p_0 ^ p[0], step) >= 1;";
    let small_game = read(project("models/cluedo_family.pa"))
        .replace("WATCH = 1", "WATCH = 0")
        .replace("ONE_DEAL = 0", "ONE_DEAL = 1");
    let written = [awkward.to_owned(), small_game, LIGHTS.to_owned()];
    for text in process_cases().into_iter().map(|case| case.0).chain(bundled).map(read).chain(written) {
        let (theirs, ours) =
            (nusmv_verdicts(&nusmv, &text).0, verdicts(&report_with(&text, Default::default()).unwrap()));
        assert!(theirs.len() == ours.len() || ["fair ", "A(", "E("].iter().any(|word| text.contains(word)), "{text}");
        assert!(theirs.iter().all(|(&position, &verdict)| ours[position] == verdict), "{text}\n{theirs:?}");
    }
}

/// Compares NuSMV with the reference on random models. Returns how many checks were refused, and how many were LTL.
fn compare(nusmv: &Path, dialect: Dialect, padding: &str, count: u64) -> (usize, usize) {
    let (mut refused, mut linear) = (0, 0);
    for (_, system, klts) in systems(dialect, count) {
        let (verdicts, in_ltl) = nusmv_verdicts(nusmv, &format!("{system}{padding}"));
        (refused, linear) = (refused + system.checks.len() - verdicts.len(), linear + in_ltl);
        for (position, verdict) in verdicts {
            let check = &system.checks[position];
            assert_eq!(verdict, klts.verdict(check), "{system}{padding}\nNuSMV is on the left, for {check}");
        }
    }
    (refused, linear)
}

#[test]
fn nusmv_agrees_with_the_reference_in_ctl() {
    let Some(nusmv) = tool("KLTSYM_NUSMV", "NuSMV", "checking the SMV export") else { return };
    let data = Dialect::LITERALS.with(&[Variables, Data, SharedMemory, Patterns]);
    assert_eq!(compare(&nusmv, Dialect::ANY, "", 25), (0, 0));
    assert_eq!(compare(&nusmv, Dialect::ANY.with(&[Variables, Data, Patterns]), "", 12), (0, 0));
    for padding in ["", PADDING] {
        for dialect in [Dialect::FACTS, Dialect::LITERALS, data] {
            assert_eq!(compare(&nusmv, dialect, padding, 20), (0, 0));
        }
    }
}

#[test]
fn nusmv_agrees_with_the_reference_under_fairness_and_in_linear_time() {
    let Some(nusmv) = tool("KLTSYM_NUSMV", "NuSMV", "checking the SMV export") else { return };
    for (core, padding) in [(Dialect::ANY, ""), (Dialect::LITERALS, ""), (Dialect::LITERALS, PADDING)] {
        let (_, linear) = compare(&nusmv, core.with(&[Patterns, Fairness, LinearTime]), padding, 16);
        assert!(linear >= 5, "only {linear} checks were LTL");
    }
}
