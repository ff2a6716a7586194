//! Repairs a variable order under which a model's own formulas have huge BDDs.
//!
//! The formulas are built bit by bit in a manager of their own. Whenever they outgrow a bound, what has
//! been built so far is sifted, and building starts again under the better order with a larger bound.
//! That is dynamic reordering, with restarts in place of moving the variables of a running engine.

use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;

use super::worlds::{Worlds, connect};
use crate::bdd::{Bdd, Manager, Sifter, Var};
use crate::language::model::formula::{Formula, FormulaId, Formulas};
use crate::language::model::{Program, PropId};
use crate::resources::budget::{Budget, Outcome, Stop};
use crate::support::intern::{Id, ids};

/// An order under which the formulas are built in this time is good enough.
const PATIENCE: Duration = Duration::from_millis(300);
/// No new sifting starts after this time.
const LONGEST: Duration = Duration::from_secs(2);
/// Sifting is quick on so few nodes, and already shows which variables belong together.
const FIRST_BOUND: usize = 500;
/// Beyond so many nodes or propositions it takes too long.
const LAST_BOUND: usize = 100_000;
const MOST_PROPOSITIONS: usize = 600;

/// Builds formulas, and keeps all that it has built.
struct Builder<'a> {
    manager: &'a Manager,
    formulas: &'a Formulas,
    var_of: Vec<Var>,
    bound: usize,
    built: FxHashMap<FormulaId, Bdd>,
    /// The first function that was over the bound.
    oversized: Option<Bdd>,
}

/// Replaces `worlds` by ones in a better order, if the program's propositional formulas are slow to build
/// (or it `is_forced`) and sifting finds one. Returns whether it did.
pub fn if_poor(worlds: &mut Worlds, program: &Program, is_forced: bool) -> Outcome<bool> {
    let (formulas, manager) = (&program.formulas, worlds.manager.clone());
    let mut roots: Vec<FormulaId> = [program.initial].into_iter().chain(program.laws.iter().copied()).collect();
    roots.extend(program.agents.iter().flat_map(|agent| agent.observes.iter().flatten()));
    let checks: Vec<_> = program.checks.iter().map(|check| check.formula).collect();
    let modal = formulas.subformulas(&checks).into_iter().filter(|&part| !formulas.is_propositional(part));
    roots.extend(modal.flat_map(|part| formulas[part].parts()).chain(checks.iter().copied()));
    roots.retain(|&root| formulas.is_propositional(root));
    let is_large = worlds.vars.len() > MOST_PROPOSITIONS;
    let build = || roots.iter().try_for_each(|&root| worlds.set_of(formulas, root).map(drop));
    if is_large || !is_forced && manager.for_at_most(PATIENCE, build)?.is_some() {
        return Ok(false);
    }
    let mut order: Vec<PropId> = ids(worlds.vars.len()).collect();
    order.sort_by_key(|&prop| worlds.var(prop));
    let first_bound = if is_forced { 3 } else { FIRST_BOUND };
    let Some(better) = repaired(formulas, &roots, &order, first_bound, &manager.budget)?.filter(|new| *new != order)
    else {
        return Ok(false);
    };
    tracing::info!("repaired the variable order by sifting");
    *worlds = Worlds::ordered(&better, &manager.budget)?;
    Ok(true)
}

/// An order under which the propositional `roots` are small, if starting from `order` one is found.
fn repaired(
    formulas: &Formulas,
    roots: &[FormulaId],
    order: &[PropId],
    mut bound: usize,
    budget: &Budget,
) -> Outcome<Option<Vec<PropId>>> {
    let (mut order, began) = (order.to_vec(), Instant::now());
    while bound <= LAST_BOUND && began.elapsed() < LONGEST {
        let (manager, mut var_of) = (Manager::new(order.len(), 14, budget)?, vec![0; order.len()]);
        order.iter().enumerate().for_each(|(position, prop)| var_of[prop.index()] = position as Var);
        let mut builder =
            Builder { manager: &manager, formulas, var_of, bound, built: FxHashMap::default(), oversized: None };
        let finished = roots.iter().try_for_each(|&root| builder.build(root).map(drop));
        let Some(oversized) = builder.oversized else { return finished.map(|()| Some(order)) };
        // The roots that are done must stay small too.
        let held: Vec<Bdd> =
            roots.iter().filter_map(|root| builder.built.get(root).cloned()).chain([oversized]).collect();
        let mut sifter = Sifter::new(&manager, &held, (0..order.len() as Var).map(|var| var..var + 1).collect());
        sifter.sift(budget, |_| true)?;
        order = sifter.order().into_iter().map(|var| order[var as usize]).collect();
        bound += bound / 3;
    }
    Ok(None)
}

impl Builder<'_> {
    /// Fails once a function is over the bound.
    fn build(&mut self, id: FormulaId) -> Outcome<Bdd> {
        if let Some(known) = self.built.get(&id) {
            return Ok(known.clone());
        }
        let (manager, formula) = (self.manager, &self.formulas[id]);
        let set = match formula {
            Formula::Atom(prop) => manager.literal(self.var_of[prop.index()], true)?,
            Formula::And(parts) | Formula::Or(parts) | Formula::Xor(parts) => {
                let mut so_far = Bdd::constant(matches!(formula, Formula::And(_)));
                for &part in parts.iter() {
                    let (left, right) = (so_far, self.build(part)?);
                    so_far = self.bounded(match formula {
                        Formula::And(_) => manager.and(&left, &right)?,
                        Formula::Or(_) => manager.or(&left, &right)?,
                        _ => manager.xor(&left, &right)?,
                    })?;
                }
                so_far
            }
            connective => connect(manager, connective, |part| self.build(part))?,
        };
        let set = self.bounded(set)?;
        Ok(self.built.entry(id).or_insert(set).clone())
    }

    fn bounded(&mut self, set: Bdd) -> Outcome<Bdd> {
        if self.manager.size(&set) <= self.bound {
            return Ok(set);
        }
        self.oversized = Some(set);
        Err(Stop::Memory)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::semantics::knowledge::order;

    const PAIRS: usize = 24;

    /// That each proposition of the first half equals a random one of the second half.
    fn matching(formulas: &mut Formulas, seed: u64) -> FormulaId {
        let mut partners: Vec<usize> = (PAIRS..2 * PAIRS).collect();
        fastrand::Rng::with_seed(seed).shuffle(&mut partners);
        let pairs = partners.into_iter().enumerate().map(|(first, second)| {
            let pair = [first, second].map(|prop| formulas.literal(PropId::new(prop), true));
            formulas.iff(&pair)
        });
        let pairs: Vec<_> = pairs.collect();
        formulas.and(pairs)
    }

    fn size_under(order: &[PropId], formulas: &Formulas, root: FormulaId) -> Outcome<usize> {
        let mut sorted = order.to_vec();
        sorted.sort_unstable();
        assert!(sorted.into_iter().eq(ids(2 * PAIRS)), "an order holds each proposition once");
        let mut worlds = Worlds::ordered(order, &Budget::new(1 << 26))?;
        let set = worlds.set_of(formulas, root)?;
        Ok(worlds.manager.size(&set))
    }

    #[test]
    fn sifting_repairs_an_order_under_which_a_matching_is_exponential() -> Outcome<()> {
        for seed in 0..3 {
            let mut formulas = Formulas::default();
            let root = matching(&mut formulas, seed);
            let order =
                repaired(&formulas, &[root], &ids(2 * PAIRS).collect::<Vec<_>>(), FIRST_BOUND, &Budget::new(1 << 26))?;
            assert!(size_under(&order.expect("there is a good order"), &formulas, root)? < 5_000, "seed {seed}");
        }
        Ok(())
    }

    #[test]
    fn the_static_order_keeps_a_matching_small() -> Outcome<()> {
        for seed in 0..10 {
            let mut formulas = Formulas::default();
            let root = matching(&mut formulas, seed);
            assert!(
                size_under(&order::for_formulas(2 * PAIRS, &formulas, &[root]), &formulas, root)? <= 20 * PAIRS,
                "seed {seed}"
            );
        }
        Ok(())
    }
}
