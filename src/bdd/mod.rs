//! Reduced ordered binary decision diagrams (Bryant) with complement edges, stored by oxidd.
//!
//! Equal functions are one node, so comparing two [`Bdd`]s takes constant time. A variable's number
//! is its level: callers choose the order by choosing the numbers. Every operation can stop in
//! mid-course at a limit on time or memory, which is why each returns an [`Outcome`].

mod image;
mod inspect;
mod meter;
mod product;
mod rebuild;
mod review;
mod saturation;
mod sift;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;

use std::cell::Cell;
use std::marker::PhantomData;
use std::rc::Rc;
use std::sync::Mutex;

use oxidd::bcdd::{BCDDFunction, BCDDManagerRef};
use oxidd::util::AllocResult;
use oxidd::{BooleanFunction, Function, Manager as _, ManagerRef};
use oxidd_core::function::EdgeOfFunc;
use oxidd_core::util::{Own, Ref};

use crate::resources::address_space;
use crate::resources::budget::{Budget, Outcome, Stop};
use meter::Meter;
use review::Review;
pub use review::{Advice, Policy};
pub use saturation::{Relation, Saturation};
pub use sift::{Block, Sifter};

/// A variable, numbered from the root.
pub type Var = u32;

type Store<'id> = <BCDDFunction as Function>::Manager<'id>;
type Edge<'a, 'id> = Ref<'a, EdgeOfFunc<'id, BCDDFunction>>;
type OwnedEdge<'id> = Own<EdgeOfFunc<'id, BCDDFunction>>;
/// Names the manager's lifetime in a closure's type, which the aliases above alone do not.
type Brand<'id> = PhantomData<fn(&'id ()) -> &'id ()>;

/// A Boolean function, or the set of the assignments that satisfy it.
///
/// The constants stay outside the manager: they are by far the most common values.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub enum Bdd {
    #[default]
    False,
    True,
    Node(BCDDFunction),
}

impl Bdd {
    /// The set of all assignments, or of none.
    pub fn constant(truth: bool) -> Self {
        if truth { Self::True } else { Self::False }
    }

    pub fn is_empty(&self) -> bool {
        matches!(self, Self::False)
    }
}

/// A node with its share of the unique table, which doubles as it grows.
const BYTES_PER_NODE: u64 = 40;
const FEWEST_NODES: u64 = 1 << 16;
/// What a manager reserves beside its nodes: a stack of 1 GiB for its worker, and room for the heap.
const MANAGER_BYTES: u64 = 5 << 28;
/// Collecting clears the apply cache, so small workloads never do it.
const FIRST_COLLECTION: usize = 2_000_000;

/// A BDD manager with its budget.
pub struct Manager {
    store: BCDDManagerRef,
    constants: [BCDDFunction; 2],
    pub budget: Budget,
    meter: Meter,
    review: Review,
    capacity: usize,
    operations: Cell<u64>,
    collect_at: Cell<usize>,
    peak_nodes: Cell<usize>,
}

impl Manager {
    /// A manager of `variables` variables. The apply cache has 2^`cache_bits` entries, or fewer if
    /// memory is short; it is written in full at once, so small jobs should ask for a small one.
    pub fn new(variables: usize, cache_bits: u32, budget: &Budget) -> Outcome<Rc<Self>> {
        // oxidd aborts if it cannot reserve its address space, so try that first, one manager at a time.
        static RESERVING: Mutex<()> = Mutex::new(());
        let _reserving = RESERVING.lock();
        let wanted = (budget.memory / BYTES_PER_NODE).clamp(FEWEST_NODES, 1 << 30);
        let mut capacities =
            std::iter::successors(Some(wanted), |&capacity| (capacity > FEWEST_NODES).then_some(capacity / 2));
        let capacity =
            capacities.find(|&capacity| address_space::can_reserve(MANAGER_BYTES + capacity * BYTES_PER_NODE));
        let capacity = capacity
            .ok_or_else(|| Stop::Limit("the limit on address space (`ulimit -v`) is too low".to_owned()))?
            as usize;
        let store = oxidd::bcdd::new_manager(capacity, 1 << cache_bits.min(capacity.ilog2() - 2), 1);
        let constants = store.with_manager_exclusive(|store| {
            store.add_vars(variables as Var);
            [BCDDFunction::f(store), BCDDFunction::t(store)]
        });
        Ok(Rc::new(Self {
            store,
            constants,
            budget: budget.clone(),
            meter: Meter::new(budget),
            review: Review::default(),
            capacity,
            operations: Cell::new(0),
            collect_at: Cell::new(FIRST_COLLECTION.min(capacity / 2)),
            peak_nodes: Cell::new(0),
        }))
    }

    /// The nodes allocated now, garbage included.
    pub fn nodes(&self) -> usize {
        self.store.with_manager_shared(|store| store.approx_num_inner_nodes())
    }

    /// The bytes that the allocated nodes take.
    pub fn bytes(&self) -> u64 {
        self.peak_nodes() as u64 * BYTES_PER_NODE
    }

    /// The most nodes that were allocated at one time.
    pub fn peak_nodes(&self) -> usize {
        self.peak_nodes.get().max(self.nodes())
    }

    fn function<'a>(&'a self, bdd: &'a Bdd) -> &'a BCDDFunction {
        match bdd {
            Bdd::False => &self.constants[0],
            Bdd::True => &self.constants[1],
            Bdd::Node(function) => function,
        }
    }

    fn edge<'a, 'id>(&'a self, store: &Store<'id>, bdd: &'a Bdd) -> Edge<'a, 'id> {
        self.function(bdd).as_edge(store)
    }

    fn adopt<'id>(&self, store: &Store<'id>, edge: OwnedEdge<'id>) -> Bdd {
        match inspect::constant(store, edge.borrowed()) {
            Some(truth) => {
                store.drop_edge(edge);
                Bdd::constant(truth)
            }
            None => Bdd::Node(BCDDFunction::from_edge(store, edge)),
        }
    }

    /// Runs an operation. Allocation does not wait for the collector, so a failure is retried.
    fn run(&self, operation: impl for<'id> Fn(&Store<'id>, Brand<'id>) -> AllocResult<OwnedEdge<'id>>) -> Outcome<Bdd> {
        self.meter.step()?;
        self.store.with_manager_shared(|store| {
            self.operations.set(self.operations.get() + 1);
            if self.operations.get().is_multiple_of(32) && store.approx_num_inner_nodes() > self.collect_at.get() {
                self.collect(store)?;
            }
            let edge = operation(store, PhantomData).or_else(|_| {
                self.meter.step()?;
                self.collect(store)?;
                operation(store, PhantomData).or_else(|_| self.meter.step().and(Err(Stop::Memory)))
            })?;
            Ok(self.adopt(store, edge))
        })
    }

    fn collect(&self, store: &Store<'_>) -> Outcome<()> {
        let before = store.num_inner_nodes();
        store.gc();
        let live = store.num_inner_nodes();
        tracing::debug!(before, live, "collected garbage");
        self.peak_nodes.set(self.peak_nodes.get().max(before));
        // Stay under oxidd's own threshold, where it would collect from another thread.
        self.collect_at.set((live * 3).max(FIRST_COLLECTION).min(self.capacity / 10 * 9));
        if live > self.capacity / 10 * 8 { Err(Stop::Memory) } else { Ok(()) }
    }

    /// `if var then high else low`, where `var` lies above both.
    pub fn node(&self, var: Var, high: &Bdd, low: &Bdd) -> Outcome<Bdd> {
        self.run(|store, _| {
            let [high, low] = [high, low].map(|child| store.clone_edge(self.edge(store, child)));
            product::node(store, var, high, low)
        })
    }

    pub fn literal(&self, var: Var, truth: bool) -> Outcome<Bdd> {
        self.cube([(var, truth)])
    }

    /// The conjunction of literals, each of another variable.
    pub fn cube(&self, literals: impl IntoIterator<Item = (Var, bool)>) -> Outcome<Bdd> {
        let mut literals: Vec<_> = literals.into_iter().collect();
        literals.sort_unstable();
        self.run(|store, _| {
            literals.iter().rev().try_fold(BCDDFunction::t_edge(store), |below, &(var, truth)| {
                let nothing = BCDDFunction::f_edge(store);
                let (high, low) = if truth { (below, nothing) } else { (nothing, below) };
                product::node(store, var, high, low)
            })
        })
    }

    /// A set of variables, as the quantifiers take it.
    pub fn variables(&self, vars: impl IntoIterator<Item = Var>) -> Outcome<Bdd> {
        self.cube(vars.into_iter().map(|var| (var, true)))
    }

    pub fn not(&self, f: &Bdd) -> Bdd {
        match f {
            Bdd::False => Bdd::True,
            Bdd::True => Bdd::False,
            Bdd::Node(f) => Bdd::Node(f.not().expect("complementing an edge allocates nothing")),
        }
    }

    /// `f` if `truth`, else its negation.
    pub fn signed(&self, f: &Bdd, truth: bool) -> Bdd {
        if truth { f.clone() } else { self.not(f) }
    }

    pub fn and(&self, f: &Bdd, g: &Bdd) -> Outcome<Bdd> {
        match (f, g) {
            (Bdd::False, _) | (_, Bdd::False) => Ok(Bdd::False),
            (Bdd::True, other) | (other, Bdd::True) => Ok(other.clone()),
            _ if f == g => Ok(f.clone()),
            _ => self.sampling([f, g], || {
                self.run(|store, _| product::and(store, &self.meter, self.edge(store, f), self.edge(store, g)))
            }),
        }
    }

    pub fn or(&self, f: &Bdd, g: &Bdd) -> Outcome<Bdd> {
        match (f, g) {
            (Bdd::True, _) | (_, Bdd::True) => Ok(Bdd::True),
            (Bdd::False, other) | (other, Bdd::False) => Ok(other.clone()),
            _ if f == g => Ok(f.clone()),
            _ => self.sampling([f, g], || {
                self.run(|store, _| product::or(store, &self.meter, self.edge(store, f), self.edge(store, g)))
            }),
        }
    }

    /// `f` and not `g`.
    pub fn minus(&self, f: &Bdd, g: &Bdd) -> Outcome<Bdd> {
        match (f, g) {
            (Bdd::False, _) | (_, Bdd::True) => Ok(Bdd::False),
            (_, Bdd::False) => Ok(f.clone()),
            _ if f == g => Ok(Bdd::False),
            _ => self.sampling([f, g], || {
                self.run(|store, _| {
                    product::and(store, &self.meter, self.edge(store, f), product::negated(self.edge(store, g)))
                })
            }),
        }
    }

    pub fn xor(&self, f: &Bdd, g: &Bdd) -> Outcome<Bdd> {
        self.run(|store, _| product::xor(store, &self.meter, self.edge(store, f), self.edge(store, g)))
    }

    pub fn iff(&self, f: &Bdd, g: &Bdd) -> Outcome<Bdd> {
        Ok(self.not(&self.xor(f, g)?))
    }

    pub fn ite(&self, test: &Bdd, then: &Bdd, otherwise: &Bdd) -> Outcome<Bdd> {
        self.or(&self.and(test, then)?, &self.minus(otherwise, test)?)
    }

    /// ∃`variables`. `f`, for a set of [`variables`](Self::variables).
    pub fn exists(&self, f: &Bdd, variables: &Bdd) -> Outcome<Bdd> {
        self.and_exists(f, &Bdd::True, variables)
    }

    /// Combines `operands` in pairs, neighbours in the variable order first.
    pub fn fold(
        &self,
        mut operands: Vec<Bdd>,
        neutral: Bdd,
        combine: impl Fn(&Self, &Bdd, &Bdd) -> Outcome<Bdd>,
    ) -> Outcome<Bdd> {
        if operands.len() > 2 {
            operands.sort_by_cached_key(|operand| self.top(operand));
        }
        while operands.len() > 1 {
            let pairs = operands.chunks(2).map(|pair| match pair {
                [first, second] => combine(self, first, second),
                _ => Ok(pair[0].clone()),
            });
            operands = pairs.collect::<Outcome<_>>()?;
        }
        Ok(operands.pop().unwrap_or(neutral))
    }

    /// The conjunction of `operands`.
    pub fn all(&self, operands: Vec<Bdd>) -> Outcome<Bdd> {
        self.fold(operands, Bdd::True, Self::and)
    }

    /// The disjunction of `operands`.
    pub fn any(&self, operands: Vec<Bdd>) -> Outcome<Bdd> {
        self.fold(operands, Bdd::False, Self::or)
    }
}
