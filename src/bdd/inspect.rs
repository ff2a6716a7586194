//! Reading a BDD's structure: its variables, its assignments and their number.

use num_bigint::BigUint;
use oxidd::bcdd::BCDDFunction;
use oxidd::{BooleanFunction, Function, HasLevel, Manager as _, ManagerRef, Node};
use oxidd_rules_bdd::complement_edge::EdgeTag;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Bdd, Edge, Manager, Space, Var};
use crate::budget::Outcome;

pub(super) fn constant<'id>(manager: &Manager<'id>, f: Edge<'_, 'id>) -> Option<bool> {
    manager.get_node(f).is_any_terminal().then_some(f.tag() == EdgeTag::None)
}

/// The root's variable, or `Var::MAX` for a constant.
pub(super) fn level<'id>(manager: &Manager<'id>, f: Edge<'_, 'id>) -> Var {
    match manager.get_node(f) {
        Node::Inner(node) => node.level(),
        Node::Terminal(_) => Var::MAX,
    }
}

/// `f` with `var` true and with `var` false, where no variable of `f` lies above `var`.
pub(super) fn split<'a, 'id>(manager: &'a Manager<'id>, f: Edge<'a, 'id>, var: Var) -> (Edge<'a, 'id>, Edge<'a, 'id>) {
    match manager.get_node(f) {
        Node::Inner(node) if node.level() == var => BCDDFunction::cofactors_node(f.tag(), node),
        _ => (f, f),
    }
}

/// Calls `visit` once for each non-constant subfunction, with its variable and its two cofactors.
fn walk<'a, 'id>(manager: &'a Manager<'id>, root: Edge<'a, 'id>, mut visit: impl FnMut(Var, [Edge<'a, 'id>; 2])) {
    let (mut seen, mut pending) = (FxHashSet::default(), vec![root]);
    while let Some(f) = pending.pop() {
        if constant(manager, f).is_none() && seen.insert(f) {
            let var = level(manager, f);
            let (high, low) = split(manager, f, var);
            visit(var, [high, low]);
            pending.extend([high, low]);
        }
    }
}

/// The assignments to the variables from `f`'s own downward. `rank` counts the variables above one.
fn count<'a, 'id>(
    manager: &'a Manager<'id>,
    f: Edge<'a, 'id>,
    rank: &impl Fn(Var) -> usize,
    done: &mut FxHashMap<Edge<'a, 'id>, BigUint>,
) -> BigUint {
    if let Some(known) = constant(manager, f).map(BigUint::from).or_else(|| done.get(&f).cloned()) {
        return known;
    }
    let var = level(manager, f);
    let (high, low) = split(manager, f, var);
    let [high, low] =
        [high, low].map(|child| count(manager, child, rank, done) << (rank(level(manager, child)) - rank(var) - 1));
    done.entry(f).or_insert(high + low).clone()
}

impl Space {
    /// The root's variable, or `Var::MAX` for a constant.
    pub fn top(&self, f: &Bdd) -> Var {
        self.manager.with_manager_shared(|manager| level(manager, self.edge(manager, f)))
    }

    /// `f` with `var` true and with `var` false, where no variable of `f` lies above `var`.
    pub fn split(&self, f: &Bdd, var: Var) -> (Bdd, Bdd) {
        self.manager.with_manager_shared(|manager| {
            let (high, low) = split(manager, self.edge(manager, f), var);
            (self.adopt(manager, manager.clone_edge(high)), self.adopt(manager, manager.clone_edge(low)))
        })
    }

    /// One fixed member of the pair `f`, not `f`.
    pub fn unsigned(&self, f: &Bdd) -> Bdd {
        self.signed(f, self.manager.with_manager_shared(|manager| self.edge(manager, f).tag() == EdgeTag::None))
    }

    /// The variable of `f`, if `f` is a literal.
    pub fn as_literal(&self, f: &Bdd) -> Option<Var> {
        let var = self.top(f);
        matches!(self.split(f, var), (Bdd::True, Bdd::False) | (Bdd::False, Bdd::True)).then_some(var)
    }

    /// The number of nodes.
    pub fn size(&self, f: &Bdd) -> usize {
        self.function(f).node_count()
    }

    /// The variables that `f` depends on, in ascending order.
    pub fn support(&self, f: &Bdd) -> Vec<Var> {
        let mut support = FxHashSet::default();
        self.manager
            .with_manager_shared(|manager| walk(manager, self.edge(manager, f), |var, _| _ = support.insert(var)));
        let mut support: Vec<_> = support.into_iter().collect();
        support.sort_unstable();
        support
    }

    /// Whether exactly one assignment to `variables` many variables satisfies `f`.
    pub fn is_point(&self, f: &Bdd, variables: usize) -> bool {
        self.manager.with_manager_shared(|manager| {
            let mut rest = self.edge(manager, f);
            for _ in 0..variables {
                let (high, low) = split(manager, rest, level(manager, rest));
                rest = match [high, low].map(|child| constant(manager, child) == Some(false)) {
                    [false, true] => high,
                    [true, false] => low,
                    _ => return false,
                };
            }
            !f.is_empty()
        })
    }

    /// The literals that hold in every assignment of the non-empty `f`, by ascending variable.
    pub fn forced(&self, f: &Bdd) -> Vec<(Var, bool)> {
        self.manager.with_manager_shared(|manager| {
            let mut taken: FxHashMap<Var, [bool; 2]> = FxHashMap::default();
            // How far down some satisfying path jumps from each variable, skipping those between.
            let mut jumps: FxHashMap<Var, Var> = FxHashMap::default();
            walk(manager, self.edge(manager, f), |var, children| {
                for (branch, child) in children.into_iter().enumerate() {
                    if constant(manager, child) != Some(false) {
                        taken.entry(var).or_default()[branch] = true;
                        let jump = jumps.entry(var).or_default();
                        *jump = level(manager, child).max(*jump);
                    }
                }
            });
            let mut taken: Vec<_> = taken.into_iter().collect();
            taken.sort_unstable();
            let mut skipped_above = 0;
            let forced = taken.into_iter().filter_map(|(var, [high, low])| {
                let skipped = var < skipped_above;
                skipped_above = skipped_above.max(jumps[&var]);
                (high != low && !skipped).then_some((var, high))
            });
            forced.collect()
        })
    }

    /// One assignment of the non-empty `f` to the ascending `variables`, which cover its support.
    /// From the root down, each variable gets its `preferred` value if it still can.
    pub fn pick(&self, f: &Bdd, variables: &[Var], preferred: impl Fn(Var) -> bool) -> Vec<(Var, bool)> {
        self.manager.with_manager_shared(|manager| {
            let mut rest = self.edge(manager, f);
            let literals = variables.iter().map(|&var| {
                let (high, low) = split(manager, rest, var);
                let wanted = preferred(var);
                let truth = wanted != (constant(manager, if wanted { high } else { low }) == Some(false));
                rest = if truth { high } else { low };
                (var, truth)
            });
            literals.collect()
        })
    }

    /// One assignment of the non-empty `f`, as a cube, with as few true variables as come easily.
    pub fn point(&self, f: &Bdd, variables: &[Var]) -> Outcome<Bdd> {
        self.cube(self.pick(f, variables, |_| false))
    }

    /// The number of assignments of `f` to the ascending `variables`, which cover its support.
    pub fn count(&self, f: &Bdd, variables: &[Var]) -> BigUint {
        let rank = |var: Var| variables.partition_point(|&above| above < var);
        self.manager.with_manager_shared(|manager| {
            let root = self.edge(manager, f);
            count(manager, root, &rank, &mut FxHashMap::default()) << rank(level(manager, root))
        })
    }

    /// Up to `limit` assignments of `f` to the ascending `variables`, each as its true variables.
    pub fn assignments(&self, f: &Bdd, variables: &[Var], limit: usize) -> Outcome<Vec<Vec<Var>>> {
        self.manager.with_manager_shared(|manager| {
            let (mut found, mut truths) = (Vec::new(), Vec::new());
            // What is left of `f`, the variables assigned, the true ones before, and one more.
            let mut pending = vec![(self.edge(manager, f), 0, 0, None)];
            while let Some((rest, depth, kept, newly_true)) = pending.pop().filter(|_| found.len() < limit) {
                self.budget.check()?;
                if constant(manager, rest) == Some(false) {
                    continue;
                }
                truths.truncate(kept);
                truths.extend(newly_true);
                let Some(&var) = variables.get(depth) else {
                    found.push(truths.clone());
                    continue;
                };
                let (high, low) = split(manager, rest, var);
                pending.extend([(high, depth + 1, truths.len(), Some(var)), (low, depth + 1, truths.len(), None)]);
            }
            Ok(found)
        })
    }
}
