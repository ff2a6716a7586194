//! Each method that only large models need, forced onto small random ones and compared with the reference checker.

use std::collections::BTreeMap;

use crate::comparison::assert_forced_agrees;
use crate::reference::checker::Klts;
use crate::reference::dialect::Dialect;
use crate::reference::dialect::Feature::{Data, Fairness, LinearTime, Parameters, Patterns, Variables, Watches};
use crate::reference::families::{announcements, flags, hints, waiters};
use crate::reference::formulas::Formulas;
use crate::reference::generate::{seeds, systems};
use crate::reference::syntax::{Expr, System};

const WITH_DATA: Dialect = Dialect::ANY.with(&[Variables, Parameters, Data, Watches, Patterns]);

/// Compares on some models, and asserts that each of the `methods` had a part in several verdicts.
fn assert_sound_on(models: impl Iterator<Item = (String, System, Klts)>, engine: &str, forced: &str, methods: &[&str]) {
    let mut uses = BTreeMap::<String, usize>::new();
    for (note, system, klts) in models {
        for method in assert_forced_agrees((&system, &klts), &note, engine, forced) {
            *uses.entry(method).or_default() += 1;
        }
    }
    let is_enough = methods.iter().all(|method| uses.get(*method).is_some_and(|&uses| uses >= 3));
    assert!(is_enough, "too few of {methods:?} in {uses:?}");
    println!("{forced}: {uses:?}");
}

/// `count` seeds of each core and of one rich dialect.
fn models(count: u64) -> impl Iterator<Item = (String, System, Klts)> {
    Dialect::CORES.into_iter().chain([WITH_DATA]).flat_map(move |dialect| {
        systems(dialect, count).map(move |(seed, system, klts)| (format!("// {dialect:?}, seed {seed}"), system, klts))
    })
}

fn assert_sound(engine: &str, forced: &str, count: u64, methods: &[&str]) {
    assert_sound_on(models(count), engine, forced, methods);
}

/// The same models, each with so many `checks` that `ask` makes.
fn asking(count: u64, checks: usize, ask: fn(&mut Formulas) -> Expr) -> impl Iterator<Item = (String, System, Klts)> {
    models(count).zip(0..).map(move |((note, system, klts), seed)| {
        let (props, agents) = (system.props, system.agents.len());
        let mut random = Formulas { props, agents, ..Formulas::new(Dialect::ANY, seed) };
        (note, System { checks: (0..checks).map(|_| ask(&mut random)).collect(), ..system }, klts)
    })
}

/// That some agent knows whether a proposition holds.
fn knows_whether(random: &mut Formulas) -> Expr {
    Expr::Knows("Kw", vec![random.agent()], random.literal().into())
}

/// So many seeds of a family.
fn members(family: fn(u64) -> System, count: u64) -> impl Iterator<Item = (String, System, Klts)> {
    (0..seeds(count)).filter_map(move |seed| {
        let system = family(seed);
        Klts::of(&system).map(|klts| (format!("// seed {seed}"), system, klts))
    })
}

#[test]
fn abstraction_keeps_the_verdicts() {
    assert_sound("global", "abstraction", 30, &["abstraction", "concretization"]);
}

#[test]
fn abstraction_keeps_the_verdicts_with_program_counters() {
    assert_sound("global", "abstraction,counters,forward", 20, &["abstraction", "cycle-pruning", "lasso-search"]);
}

#[test]
fn knowledge_bits_keep_the_verdicts_in_each_direction() {
    for direction in ["forward", "invariant", "backward"] {
        assert_sound("global", &format!("knowledge-bits,{direction}"), 10, &["knowledge-bits", direction]);
    }
}

#[test]
fn variables_that_stand_in_for_knowledge_bits_keep_the_verdicts() {
    for forced in ["knowledge-bits", "abstraction"] {
        assert_sound_on(members(hints, 60), "global", forced, &["stand-in-bits"]);
    }
}

#[test]
fn backward_fixpoints_keep_the_verdicts_with_program_counters() {
    assert_sound("global", "counters,backward", 20, &["backward", "held-bit"]);
}

#[test]
fn best_first_search_and_persistence_keep_the_verdicts() {
    assert_sound("lazy", "best-first,symmetry", 30, &["best-first", "persistence"]);
}

#[test]
fn a_sifted_order_keeps_the_verdicts() {
    assert_sound("global", "reordering", 20, &["reordering", "restart"]);
}

#[test]
fn restarts_in_a_better_order_keep_the_verdicts() {
    for forced in ["reordering,counters,saturation", "reordering,abstraction"] {
        assert_sound("global", forced, 10, &["restart"]);
    }
}

#[test]
fn stopping_a_forward_search_early_keeps_the_verdicts() {
    let ask = |random: &mut Formulas| Expr::Ctl(random.pick(&["EF", "AG"]), random.epistemic(1).into());
    for forced in ["early-stop,forward", "early-stop,forward,counters", "early-stop,forward,abstraction"] {
        assert_sound_on(asking(12, 4, ask), "global", forced, &["early-stop"]);
    }
}

#[test]
fn refinement_by_witnesses_keeps_the_verdicts() {
    let ask = |random: &mut Formulas| Expr::Ctl("EF", knows_whether(random).into());
    assert_sound_on(asking(30, 6, ask), "global", "refinement", &["refinement"]);
}

#[test]
fn saturation_keeps_the_verdicts_with_and_without_a_constraint() {
    for forced in ["backward", "forward", "invariant,abstraction"] {
        assert_sound("global", &format!("counters,saturation,{forced}"), 15, &["saturation"]);
    }
}

#[test]
fn reasoning_about_lasting_facts_keeps_the_verdicts() {
    assert_sound_on(members(flags, 120), "global", "counters,backward", &["stable-literal", "no-way-back"]);
    assert_sound_on(members(flags, 30), "global", "abstraction,forward", &["stable-literal"]);
}

#[test]
fn public_announcements_and_sweeps_keep_the_verdicts() {
    assert_sound_on(members(announcements, 80), "lazy", "", &["public-announcement", "sweep", "sweep-along-a-world"]);
}

#[test]
fn splitting_a_goal_into_cases_keeps_the_verdicts() {
    let ask = |random: &mut Formulas| {
        let cases = (0..2).map(|_| random.propositional(1).binary("&", random.epistemic(1))).collect();
        Expr::Ctl("EF", Expr::Junction("|", cases).into()).negated()
    };
    assert_sound_on(asking(15, 6, ask), "global", "backward", &["case-splitting"]);
}

#[test]
fn dropping_the_relations_that_nothing_reads_keeps_the_verdicts() {
    let ask = |random: &mut Formulas| Expr::Ctl(random.pick(&["EF", "AG", "AF"]), knows_whether(random).into());
    assert_sound_on(asking(40, 1, ask), "lazy", "", &["cone-of-influence"]);
}

#[test]
fn trying_single_initial_valuations_first_keeps_the_verdicts() {
    assert_sound_on(asking(15, 6, |random| random.epistemic(2)), "lazy", "samples", &["sample"]);
}

#[test]
fn splitting_fair_cycles_into_cases_keeps_the_verdicts() {
    let models = systems(Dialect::LITERALS.with(&[Patterns, Fairness, LinearTime]), 40);
    let models = models.map(|(seed, system, klts)| (format!("// seed {seed}"), system, klts));
    assert_sound_on(models, "global", "counters,knowledge-bits", &["fair-cases"]);
    assert_sound_on(members(waiters, 120), "global", "counters,backward", &["fair-cases", "early-decomposition"]);
}
