//! Every operation against its definition on truth tables, for seeded random functions.

use std::time::Duration;

use super::testing::{ASSIGNMENTS, Table, VARIABLES, function, holds, manager, random_table, table};
use super::{Bdd, Manager, Var};
use crate::resources::budget::Outcome;

const VARS: [Var; VARIABLES] = [0, 1, 2, 3, 4, 5];

/// Runs `test` on a manager, two random tables with their functions, and a random set of variables.
fn for_random_functions(test: impl Fn(&Manager, [(Table, Bdd); 2], usize) -> Outcome<()>) -> Outcome<()> {
    let manager = manager(2 * VARIABLES);
    (0..200).try_for_each(|seed| {
        let mut random = fastrand::Rng::with_seed(seed);
        let [f, g] = [(); 2].map(|()| random_table(&mut random));
        let functions = [(f, function(&manager, &VARS, f)?), (g, function(&manager, &VARS, g)?)];
        test(&manager, functions, random.usize(..ASSIGNMENTS))
    })
}

fn members(mask: usize) -> impl Iterator<Item = Var> {
    VARS.into_iter().filter(move |var| mask >> var & 1 == 1)
}

/// The assignments that agree outside `mask` with one that satisfies `f`.
fn projected(f: Table, mask: usize) -> Table {
    table(|x| (0..ASSIGNMENTS).any(|y| x & !mask == y & !mask && holds(f, y)))
}

#[test]
fn connectives_and_comparisons_follow_their_truth_tables() -> Outcome<()> {
    for_random_functions(|manager, [(f, first), (g, second)], _| {
        assert!(manager.and(&first, &second)? == function(manager, &VARS, f & g)?);
        assert!(manager.or(&first, &second)? == function(manager, &VARS, f | g)?);
        assert!(manager.xor(&first, &second)? == function(manager, &VARS, f ^ g)?);
        assert!(manager.minus(&first, &second)? == function(manager, &VARS, f & !g)?);
        assert_eq!(manager.intersects(&first, &second)?, f & g != 0);
        assert_eq!(manager.implies(&first, &second)?, f & !g == 0);
        let (cube, both) = (manager.common_cube(&first, &second)?.unwrap_or_default(), manager.and(&first, &second)?);
        assert!(manager.implies(&cube, &both)? && cube.is_empty() == both.is_empty());
        Ok(())
    })
}

#[test]
fn the_relational_product_quantifies_the_conjunction() -> Outcome<()> {
    for_random_functions(|manager, [(f, first), (g, second)], mask| {
        let product = manager.and_exists(&first, &second, &manager.variables(members(mask))?)?;
        assert!(product == function(manager, &VARS, projected(f & g, mask))?);
        Ok(())
    })
}

#[test]
fn restricting_and_overwriting_are_the_preimage_and_the_image_of_an_assignment() -> Outcome<()> {
    for_random_functions(|manager, [(f, set), (g, _)], mask| {
        let values = g as usize & mask;
        let cube = manager.cube(members(mask).map(|var| (var, values >> var & 1 == 1)))?;
        assert!(manager.restrict(&set, &cube)? == function(manager, &VARS, table(|x| holds(f, x & !mask | values)))?);
        let image = projected(f, mask) & table(|x| x & mask == values);
        assert!(manager.overwrite(&set, &cube)? == function(manager, &VARS, image)?);
        Ok(())
    })
}

#[test]
fn an_image_holds_the_successors_and_a_preimage_the_predecessors() -> Outcome<()> {
    // A state has four variables. A relation reads them all, and writes the twins of two.
    let state = [0, 2, 4, 6];
    for_random_functions(|manager, [(f, _), (g, _)], mask| {
        let (first, second) = (mask % 4, (mask % 4 + 1 + mask / 4 % 3) % 4);
        let relation = function(manager, &[&state[..], &[state[first] + 1, state[second] + 1]].concat(), g)?;
        let leads = |x: usize, y: usize| {
            (x ^ y) & !(1 << first | 1 << second) == 0 && holds(g, x | (y >> first & 1) << 4 | (y >> second & 1) << 5)
        };
        let (set, changed) = (function(manager, &state, f)?, manager.variables([state[first], state[second]])?);
        let successors = table(|y| (0..16).any(|x| holds(f, x) && leads(x, y % 16)));
        let predecessors = table(|x| (0..16).any(|y| holds(f, y) && leads(x % 16, y)));
        assert!(manager.image(&set, &relation, &changed)? == function(manager, &state, successors)?);
        assert!(manager.preimage(&set, &relation, &changed)? == function(manager, &state, predecessors)?);
        Ok(())
    })
}

#[test]
fn counting_and_forced_literals_agree_with_the_listed_assignments() -> Outcome<()> {
    for_random_functions(|manager, [(f, _), (g, _)], mask| {
        let sparse = projected(f & g, mask & 5) & table(|x| x & mask & 26 == mask & 18);
        let set = function(manager, &VARS, sparse)?;
        assert_eq!(manager.count(&set, &VARS), sparse.count_ones().into());
        assert_eq!(manager.assignments(&set, &VARS, usize::MAX)?.len(), sparse.count_ones() as usize);
        let always = |&(var, truth): &(Var, bool)| sparse & table(|x| (x >> var & 1 == 1) != truth) == 0;
        let literals = VARS.into_iter().flat_map(|var| [(var, false), (var, true)]);
        assert!(sparse == 0 || manager.forced(&set) == literals.filter(always).collect::<Vec<_>>());
        Ok(())
    })
}

#[test]
fn a_simplified_function_is_the_same_on_the_care_set() -> Outcome<()> {
    for_random_functions(|manager, [(_, function), (_, care)], _| {
        let simplified = manager.simplify(&function, &care)?;
        assert!(manager.and(&simplified, &care)? == manager.and(&function, &care)?);
        assert!(manager.size(&simplified) <= manager.size(&function));
        Ok(())
    })
}

#[test]
fn work_that_outlasts_its_slice_gives_nothing_and_the_manager_goes_on() -> Outcome<()> {
    let manager = manager(VARIABLES);
    let endless = || (0..).try_for_each(|table| function(&manager, &VARS, table).map(drop));
    assert!(manager.for_at_most(Duration::ZERO, endless)?.is_none());
    assert!(function(&manager, &VARS, Table::MAX)? == Bdd::True);
    Ok(())
}
