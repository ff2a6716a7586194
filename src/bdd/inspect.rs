//! Reading a BDD's structure: its cofactors, its support, its satisfying assignments and their number.

use num_bigint::BigUint;
use oxidd::bcdd::BCDDFunction;
use oxidd::{BooleanFunction, Function, HasLevel, Manager as _, ManagerRef, Node};
use oxidd_core::LevelView;
use oxidd_rules_bdd::complement_edge::EdgeTag;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Bdd, Edge, Manager, Store, Var};
use crate::resources::budget::Outcome;

/// The value of `f`, if it is a constant.
pub(super) fn constant<'id>(store: &Store<'id>, f: Edge<'_, 'id>) -> Option<bool> {
    store.get_node(f).is_any_terminal().then_some(f.tag() == EdgeTag::None)
}

/// The root's variable, or `Var::MAX` for a constant.
pub(super) fn level<'id>(store: &Store<'id>, f: Edge<'_, 'id>) -> Var {
    match store.get_node(f) {
        Node::Inner(node) => node.level(),
        Node::Terminal(_) => Var::MAX,
    }
}

/// `f` with `var` true and with `var` false, where no variable of `f` lies above `var`.
pub(super) fn split<'a, 'id>(store: &'a Store<'id>, f: Edge<'a, 'id>, var: Var) -> (Edge<'a, 'id>, Edge<'a, 'id>) {
    match store.get_node(f) {
        Node::Inner(node) if node.level() == var => BCDDFunction::cofactors_node(f.tag(), node),
        _ => (f, f),
    }
}

/// Calls `visit` once for each non-constant subfunction, with its variable and its two cofactors.
fn walk<'a, 'id>(store: &'a Store<'id>, root: Edge<'a, 'id>, mut visit: impl FnMut(Var, [Edge<'a, 'id>; 2])) {
    let (mut seen, mut pending) = (FxHashSet::default(), vec![root]);
    while let Some(f) = pending.pop() {
        if constant(store, f).is_none() && seen.insert(f) {
            let var = level(store, f);
            let (high, low) = split(store, f, var);
            visit(var, [high, low]);
            pending.extend([high, low]);
        }
    }
}

/// The assignments to the variables from `f`'s own downward. `rank` counts the variables above one.
fn count<'a, 'id>(
    store: &'a Store<'id>,
    f: Edge<'a, 'id>,
    rank: &impl Fn(Var) -> usize,
    done: &mut FxHashMap<Edge<'a, 'id>, BigUint>,
) -> BigUint {
    if let Some(known) = constant(store, f).map(BigUint::from).or_else(|| done.get(&f).cloned()) {
        return known;
    }
    let var = level(store, f);
    let (high, low) = split(store, f, var);
    let [high, low] =
        [high, low].map(|child| count(store, child, rank, done) << (rank(level(store, child)) - rank(var) - 1));
    done.entry(f).or_insert(high + low).clone()
}

/// The same in a machine word, which stops at its maximum.
fn saturating_count<'a, 'id>(
    store: &'a Store<'id>,
    f: Edge<'a, 'id>,
    rank: &impl Fn(Var) -> usize,
    done: &mut FxHashMap<Edge<'a, 'id>, u64>,
) -> u64 {
    if let Some(known) = constant(store, f).map(u64::from).or_else(|| done.get(&f).copied()) {
        return known;
    }
    let var = level(store, f);
    let (high, low) = split(store, f, var);
    let [high, low] = [high, low]
        .map(|child| doubled(saturating_count(store, child, rank, done), rank(level(store, child)) - rank(var) - 1));
    *done.entry(f).or_insert(high.saturating_add(low))
}

fn doubled(count: u64, times: usize) -> u64 {
    count.saturating_mul(if times < 64 { 1 << times } else { u64::MAX })
}

impl Manager {
    /// The root's variable, or `Var::MAX` for a constant.
    pub fn top(&self, f: &Bdd) -> Var {
        self.store.with_manager_shared(|store| level(store, self.edge(store, f)))
    }

    /// `f` with `var` true and with `var` false, where no variable of `f` lies above `var`.
    pub fn split(&self, f: &Bdd, var: Var) -> (Bdd, Bdd) {
        self.store.with_manager_shared(|store| {
            let (high, low) = split(store, self.edge(store, f), var);
            (self.adopt(store, store.clone_edge(high)), self.adopt(store, store.clone_edge(low)))
        })
    }

    /// One fixed member of the pair `f`, not `f`.
    pub fn unsigned(&self, f: &Bdd) -> Bdd {
        self.signed(f, self.store.with_manager_shared(|store| self.edge(store, f).tag() == EdgeTag::None))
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

    /// For each variable, the nodes that are allocated now, garbage included.
    pub fn nodes_by_variable(&self) -> Vec<usize> {
        self.store.with_manager_shared(|store| store.levels().map(|level| level.len()).collect())
    }

    /// The variables that `f` depends on, in ascending order.
    pub fn support(&self, f: &Bdd) -> Vec<Var> {
        let mut support = FxHashSet::default();
        self.store.with_manager_shared(|store| walk(store, self.edge(store, f), |var, _| _ = support.insert(var)));
        let mut support: Vec<_> = support.into_iter().collect();
        support.sort_unstable();
        support
    }

    /// Whether exactly one assignment to `variables` many variables satisfies `f`.
    pub fn is_point(&self, f: &Bdd, variables: usize) -> bool {
        self.store.with_manager_shared(|store| {
            let mut rest = self.edge(store, f);
            for _ in 0..variables {
                let (high, low) = split(store, rest, level(store, rest));
                rest = match [high, low].map(|child| constant(store, child) == Some(false)) {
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
        self.store.with_manager_shared(|store| {
            let mut taken: FxHashMap<Var, [bool; 2]> = FxHashMap::default();
            // How far down some satisfying path jumps from each variable, skipping those between.
            let mut jumps: FxHashMap<Var, Var> = FxHashMap::default();
            walk(store, self.edge(store, f), |var, children| {
                for (branch, child) in children.into_iter().enumerate() {
                    if constant(store, child) != Some(false) {
                        taken.entry(var).or_default()[branch] = true;
                        let jump = jumps.entry(var).or_default();
                        *jump = level(store, child).max(*jump);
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
        self.store.with_manager_shared(|store| {
            let mut rest = self.edge(store, f);
            let literals = variables.iter().map(|&var| {
                let (high, low) = split(store, rest, var);
                let wanted = preferred(var);
                let truth = wanted != (constant(store, if wanted { high } else { low }) == Some(false));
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

    /// A cube inside both `f` and `g`, if they intersect. It does not build their conjunction.
    pub fn common_cube(&self, f: &Bdd, g: &Bdd) -> Outcome<Option<Bdd>> {
        if !self.intersects(f, g)? {
            return Ok(None);
        }
        let (mut rest, mut literals) = ([f.clone(), g.clone()], Vec::new());
        while rest != [Bdd::True, Bdd::True] {
            let var = self.top(&rest[0]).min(self.top(&rest[1]));
            let [(f_high, f_low), (g_high, g_low)] = rest.map(|part| self.split(&part, var));
            let truth = !self.intersects(&f_low, &g_low)?;
            rest = if truth { [f_high, g_high] } else { [f_low, g_low] };
            literals.push((var, truth));
        }
        self.cube(literals).map(Some)
    }

    /// The number of assignments of `f` to the ascending `variables`, which cover its support.
    pub fn count(&self, f: &Bdd, variables: &[Var]) -> BigUint {
        let rank = |var: Var| variables.partition_point(|&above| above < var);
        self.store.with_manager_shared(|store| {
            let root = self.edge(store, f);
            count(store, root, &rank, &mut FxHashMap::default()) << rank(level(store, root))
        })
    }

    /// [`count`](Self::count), or `u64::MAX` if that is less. It is several times as fast.
    pub fn saturating_count(&self, f: &Bdd, variables: &[Var]) -> u64 {
        let rank = |var: Var| variables.partition_point(|&above| above < var);
        self.store.with_manager_shared(|store| {
            let (root, mut done) = (self.edge(store, f), FxHashMap::with_capacity_and_hasher(56, Default::default()));
            doubled(saturating_count(store, root, &rank, &mut done), rank(level(store, root)))
        })
    }

    /// Up to `limit` assignments of `f` to the ascending `variables`, each as its true variables.
    pub fn assignments(&self, f: &Bdd, variables: &[Var], limit: usize) -> Outcome<Vec<Vec<Var>>> {
        self.store.with_manager_shared(|store| {
            let (mut found, mut truths) = (Vec::new(), Vec::new());
            // What is left of `f`, the variables assigned, the true ones before, and one more.
            let mut pending = vec![(self.edge(store, f), 0, 0, None)];
            while let Some((rest, depth, kept, newly_true)) = pending.pop().filter(|_| found.len() < limit) {
                self.budget.check()?;
                if constant(store, rest) == Some(false) {
                    continue;
                }
                truths.truncate(kept);
                truths.extend(newly_true);
                let Some(&var) = variables.get(depth) else {
                    found.push(truths.clone());
                    continue;
                };
                let (high, low) = split(store, rest, var);
                pending.extend([(high, depth + 1, truths.len(), Some(var)), (low, depth + 1, truths.len(), None)]);
            }
            Ok(found)
        })
    }
}
