//! Each method that only large models need, forced onto small random ones and compared with the reference checker.

use std::collections::BTreeMap;

use crate::comparison::assert_forced_agrees;
use crate::reference::dialect::Dialect;
use crate::reference::dialect::Feature::{Data, Parameters, Patterns, Variables, Watches};
use crate::reference::generate::systems;

const WITH_DATA: Dialect = Dialect::ANY.with(&[Variables, Parameters, Data, Watches, Patterns]);

/// Compares on `count` seeds of each core and of one rich dialect, and asserts that each of the `methods` had a part
/// in several verdicts.
fn assert_sound(engine: &str, forced: &str, count: u64, methods: &[&str]) {
    let mut uses = BTreeMap::<String, usize>::new();
    for dialect in Dialect::CORES.into_iter().chain([WITH_DATA]) {
        for (seed, system, klts) in systems(dialect, count) {
            let note = format!("// {dialect:?}, seed {seed}");
            for method in assert_forced_agrees((&system, &klts), &note, engine, forced) {
                *uses.entry(method).or_default() += 1;
            }
        }
    }
    println!("{forced}: {uses:?}");
    assert!(methods.iter().all(|method| uses.get(*method).is_some_and(|&uses| uses >= 3)), "too few of {methods:?}");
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
fn backward_fixpoints_keep_the_verdicts_with_program_counters() {
    assert_sound("global", "counters,backward", 20, &["backward"]);
}

#[test]
fn best_first_search_and_persistence_keep_the_verdicts() {
    assert_sound("lazy", "best-first,symmetry", 30, &["best-first", "persistence"]);
}

#[test]
fn a_sifted_order_keeps_the_verdicts() {
    assert_sound("global", "reordering", 20, &["reordering"]);
}
