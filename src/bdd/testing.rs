//! Truth tables of six variables, for tests to compare BDDs with.

use std::rc::Rc;

use super::{Bdd, Manager, Var};
use crate::resources::budget::{Budget, Outcome};

/// Bit `x` of a table says whether it holds of the assignment `x`, whose bit `i` is variable number `i`.
pub type Table = u64;
pub const VARIABLES: usize = 6;
pub const ASSIGNMENTS: usize = 1 << VARIABLES;

pub fn manager(variables: usize) -> Rc<Manager> {
    Manager::new(variables, 12, &Budget::new(1 << 26)).expect("there is room for a small manager")
}

pub fn holds(table: Table, assignment: usize) -> bool {
    table >> assignment & 1 == 1
}

pub fn table(truth: impl Fn(usize) -> bool) -> Table {
    (0..ASSIGNMENTS).map(|assignment| Table::from(truth(assignment)) << assignment).sum()
}

/// A sparse, even or dense table.
pub fn random_table(random: &mut fastrand::Rng) -> Table {
    let [first, second, third] = [(); 3].map(|()| random.u64(..));
    [first & second & third, first, first | second][random.usize(..3)]
}

/// The function of `table`, where variable number `i` is `vars[i]`.
pub fn function(manager: &Manager, vars: &[Var], table: Table) -> Outcome<Bdd> {
    let point = |x: usize| manager.cube(vars.iter().enumerate().map(|(i, &var)| (var, x >> i & 1 == 1)));
    manager.any((0..1 << vars.len()).filter(|&x| holds(table, x)).map(point).collect::<Outcome<_>>()?)
}
