//! Every engine against the reference checker, on seeded random models.

use std::rc::Rc;

use kltsym::EngineChoice::{self, Auto, Global, Lazy};

use crate::comparison::{Coverage, PADDING, assert_agrees, assert_query_agrees, compare};
use crate::reference::checker::{Klts, Unlisted, in_linear_time};
use crate::reference::dialect::Dialect;
use crate::reference::dialect::Feature::{Data, Expressions, Parameters, RunTimeErrors, SharedMemory, Variables};
use crate::reference::formulas::Formulas;
use crate::reference::generate::{seeds, system, systems, wide_system};
use crate::reference::syntax::{Expr, System};
use crate::support::report_with;

/// Each engine, on the model as it is and on the same model made to look large.
const SETUPS: [(EngineChoice, &str); 5] = [(Lazy, ""), (Lazy, PADDING), (Global, ""), (Global, PADDING), (Auto, "")];

#[test]
fn every_engine_agrees_with_the_reference_on_propositions() {
    for dialect in Dialect::CORES {
        compare(dialect, 150, &SETUPS);
    }
}

#[test]
fn every_engine_agrees_with_the_reference_on_variables() {
    for dialect in Dialect::CORES {
        compare(dialect.with(&[Variables]), 50, &SETUPS);
    }
}

#[test]
fn every_engine_agrees_with_the_reference_on_parameters_sums_and_indexed_channels() {
    for dialect in Dialect::CORES {
        compare(dialect.with(&[Parameters]), 40, &SETUPS);
        compare(dialect.with(&[Parameters, Variables]), 30, &[(Lazy, ""), (Global, "")]);
    }
}

#[test]
fn an_assignment_that_fails_is_an_error_exactly_when_a_run_reaches_it() {
    let (dialect, mut seen) = (Dialect::ANY.with(&[Variables, Expressions, Data, SharedMemory, RunTimeErrors]), [0, 0]);
    for seed in 0..seeds(80) {
        let mut system = system(&mut Formulas::new(dialect, seed));
        // No engine can prove this without looking at every reachable state.
        system.checks = vec![Expr::Ctl("AG", Expr::Deadlock.binary("|", Expr::Ctl("EX", Expr::TRUE.into())).into())];
        let fails = match Klts::explore(&system) {
            Ok(_) => false,
            Err(Unlisted::RunTimeError) => true,
            Err(_) => continue,
        };
        for engine in [Lazy, Auto] {
            let error = report_with(&system.to_string(), engine).err().map(|error| error.to_string());
            assert_eq!(error.is_some(), fails, "{system}{engine:?}: {error:?}");
        }
        seen[usize::from(fails)] += 1;
    }
    assert!(seen.iter().all(|&count| count > 10), "{seen:?}");
}

#[test]
fn a_query_lists_the_initial_valuations_that_the_reference_finds() {
    for (core, engine) in [(Dialect::ANY, "lazy"), (Dialect::FACTS, "global"), (Dialect::LITERALS, "global")] {
        let models = systems(core, 40).chain(systems(core.with(&[Variables]), 20));
        for (_, system, klts) in models.filter(|(_, _, klts)| klts.initial > 1) {
            assert_query_agrees(&system, &klts, engine);
        }
    }
}

#[test]
fn the_shortcuts_for_wide_junctions_and_large_observations_agree_with_the_reference() {
    for system in (0..seeds(30)).map(wide_system) {
        Klts::of(&system).inspect(|klts| assert_query_agrees(&system, klts, "lazy"));
    }
}

#[test]
fn temporal_operators_on_constants_agree_with_the_reference() {
    for (_, system, klts) in systems(Dialect::FACTS, 20) {
        let mut checks = Vec::new();
        for constant in [Expr::FALSE, Expr::TRUE].map(Rc::new) {
            checks.extend(["F", "G", "EX", "AX", "AF", "EG", "AG"].map(|name| Expr::Ctl(name, constant.clone())));
            for (runs, other) in ["E", "A"].into_iter().zip(&system.checks) {
                checks.push(Expr::CtlUntil(runs, other.clone().into(), constant.clone()));
                checks.push(Expr::CtlUntil(runs, constant.clone(), other.clone().into()));
            }
        }
        let system = System { checks, ..system };
        for engine in [Lazy, Global] {
            assert_agrees((&system, &klts), "", engine, false, &mut Coverage::default());
        }
    }
}

#[test]
fn the_tableau_and_the_fixpoints_of_the_reference_agree() {
    let mut compared = 0;
    for (_, system, klts) in systems(Dialect::ANY, 60) {
        for (check, linear) in system.checks.iter().filter_map(|check| Some((check, in_linear_time(check)?))) {
            assert_eq!(klts.truth(check), klts.truth(&linear), "{system}{check}");
            compared += 1;
        }
    }
    assert!(compared > 50, "{compared}");
}
