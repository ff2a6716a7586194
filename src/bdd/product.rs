//! Bryant's `apply` and the relational product, on oxidd's nodes and in its apply cache.
//!
//! Unlike oxidd's own they give up in mid-operation when the budget ends, and they key the cache
//! differently: its slot does not depend on whether the last operand is complemented, so `f ∧ g`
//! and `f ∧ ¬g` would evict each other, which takes exponential time on parity functions.

use std::hash::BuildHasher;

use oxidd::bcdd::BCDDFunction;
use oxidd::util::{AllocResult, OutOfMemory};
use oxidd::{BooleanFunction, Manager as _};
use oxidd_core::util::{EdgeDropGuard, EdgeHashMap};
use oxidd_core::{ApplyCache, DiagramRules, HasApplyCache};
use oxidd_rules_bdd::complement_edge::{BCDDOp, BCDDRules, EdgeTag};
use rustc_hash::FxBuildHasher;

use super::inspect::{constant, level, split};
use super::meter::Meter;
use super::{Bdd, Edge, Manager, OwnedEdge, Store, Var};
use crate::resources::budget::Outcome;

/// Cache keys. oxidd's own operations with these keys are never called on our managers.
const AND: BCDDOp = BCDDOp::ForallAnd;
const XOR: BCDDOp = BCDDOp::ForallXor;
const AND_EXISTS: BCDDOp = BCDDOp::ExistAnd;
const INTERSECTS: BCDDOp = BCDDOp::UniqueAnd;

/// The function "if `var` then `high` else `low`", reduced. Both must lie below `var`.
pub(super) fn node<'id>(
    store: &Store<'id>,
    var: Var,
    high: OwnedEdge<'id>,
    low: OwnedEdge<'id>,
) -> AllocResult<OwnedEdge<'id>> {
    BCDDRules::reduce(store, var, [high, low]).then_insert(store, var)
}

/// The same where the result is often one of the `operands`. Those are at hand, while a look into the unique table
/// mostly misses the processor's caches.
#[inline(always)]
pub(super) fn node_like<'a, 'id, const N: usize>(
    store: &'a Store<'id>,
    var: Var,
    (high, low): (OwnedEdge<'id>, OwnedEdge<'id>),
    operands: [Edge<'a, 'id>; N],
) -> AllocResult<OwnedEdge<'id>> {
    for operand in operands {
        let (own_high, own_low) = split(store, operand, var);
        if own_high == high.borrowed() && own_low == low.borrowed() {
            store.drop_edge(high);
            store.drop_edge(low);
            return Ok(store.clone_edge(operand));
        }
    }
    node(store, var, high, low)
}

fn complementary<'id>(f: Edge<'_, 'id>, g: Edge<'_, 'id>) -> bool {
    f.node_id() == g.node_id() && f != g
}

/// Unwinds an operation when the budget ends. `Manager::run` then reports the true reason.
pub(super) fn proceed(meter: &Meter) -> AllocResult<()> {
    meter.step().map_err(|_| OutOfMemory)
}

/// A last operand for the cache that depends on every bit of the others.
pub(super) fn salt(operands: &[Edge<'_, '_>; 2]) -> [u32; 1] {
    [FxBuildHasher.hash_one(operands) as u32]
}

pub(super) fn negated<'a, 'id>(f: Edge<'a, 'id>) -> Edge<'a, 'id> {
    f.with_tag(!f.tag())
}

fn complement(f: OwnedEdge<'_>) -> OwnedEdge<'_> {
    let tag = !f.tag();
    f.with_tag(tag)
}

pub(super) fn and<'a, 'id>(
    store: &'a Store<'id>,
    meter: &Meter,
    f: Edge<'a, 'id>,
    g: Edge<'a, 'id>,
) -> AllocResult<OwnedEdge<'id>> {
    match (constant(store, f), constant(store, g)) {
        (Some(false), _) | (_, Some(true)) => Ok(store.clone_edge(f)),
        (_, Some(false)) | (Some(true), _) => Ok(store.clone_edge(g)),
        _ if f == g => Ok(store.clone_edge(f)),
        _ if complementary(f, g) => Ok(BCDDFunction::f_edge(store)),
        _ => expand(store, meter, AND, [f, g], |f, g| and(store, meter, f, g)),
    }
}

pub(super) fn or<'a, 'id>(
    store: &'a Store<'id>,
    meter: &Meter,
    f: Edge<'a, 'id>,
    g: Edge<'a, 'id>,
) -> AllocResult<OwnedEdge<'id>> {
    and(store, meter, negated(f), negated(g)).map(complement)
}

pub(super) fn xor<'a, 'id>(
    store: &'a Store<'id>,
    meter: &Meter,
    f: Edge<'a, 'id>,
    g: Edge<'a, 'id>,
) -> AllocResult<OwnedEdge<'id>> {
    match (constant(store, f), constant(store, g)) {
        (Some(truth), _) => Ok(store.clone_edge(if truth { negated(g) } else { g })),
        (_, Some(truth)) => Ok(store.clone_edge(if truth { negated(f) } else { f })),
        _ if f.node_id() == g.node_id() => {
            Ok(if f == g { BCDDFunction::f_edge(store) } else { BCDDFunction::t_edge(store) })
        }
        _ => {
            let plain = expand(store, meter, XOR, [f, g].map(|operand| operand.with_tag(EdgeTag::None)), |f, g| {
                xor(store, meter, f, g)
            })?;
            Ok(if f.tag() == g.tag() { plain } else { complement(plain) })
        }
    }
}

/// Shannon's expansion of a commutative operation.
#[inline(always)]
fn expand<'a, 'id>(
    store: &'a Store<'id>,
    meter: &Meter,
    operator: BCDDOp,
    [f, g]: [Edge<'a, 'id>; 2],
    apply: impl Fn(Edge<'a, 'id>, Edge<'a, 'id>) -> AllocResult<OwnedEdge<'id>>,
) -> AllocResult<OwnedEdge<'id>> {
    let key = [f.min(g), f.max(g)];
    let salt = salt(&key);
    if let Some(([result], [])) = store.apply_cache().get_extended(store, operator, (&key, &salt)) {
        return Ok(result);
    }
    proceed(meter)?;
    let top = level(store, f).min(level(store, g));
    let ((f_high, f_low), (g_high, g_low)) = (split(store, f, top), split(store, g, top));
    let high = EdgeDropGuard::new(store, apply(f_high, g_high)?);
    let low = apply(f_low, g_low)?;
    let result = node_like(store, top, (high.into_edge(), low), [f, g])?;
    store.apply_cache().add_extended(store, operator, (&key, &salt), (&[result.borrowed()], &[]));
    Ok(result)
}

fn and_exists<'a, 'id>(
    store: &'a Store<'id>,
    meter: &Meter,
    (f, g): (Edge<'a, 'id>, Edge<'a, 'id>),
    mut variables: Edge<'a, 'id>,
) -> AllocResult<OwnedEdge<'id>> {
    match (constant(store, f), constant(store, g)) {
        (Some(false), _) | (_, Some(false)) => return Ok(BCDDFunction::f_edge(store)),
        (Some(true), Some(true)) => return Ok(BCDDFunction::t_edge(store)),
        _ if complementary(f, g) => return Ok(BCDDFunction::f_edge(store)),
        _ => {}
    }
    let top = level(store, f).min(level(store, g));
    while level(store, variables) < top {
        variables = split(store, variables, level(store, variables)).0;
    }
    if constant(store, variables).is_some() {
        return and(store, meter, f, g);
    }
    let key = [f.min(g), f.max(g), variables];
    if let Some(result) = store.apply_cache().get(store, AND_EXISTS, &key) {
        return Ok(result);
    }
    proceed(meter)?;
    let ((f_high, f_low), (g_high, g_low)) = (split(store, f, top), split(store, g, top));
    let quantified = level(store, variables) == top;
    let low = EdgeDropGuard::new(store, and_exists(store, meter, (f_low, g_low), variables)?);
    let result = if quantified && constant(store, low.borrowed()) == Some(true) {
        low.into_edge()
    } else {
        let high = EdgeDropGuard::new(store, and_exists(store, meter, (f_high, g_high), variables)?);
        match quantified {
            true => or(store, meter, high.borrowed(), low.borrowed())?,
            false => node(store, top, high.into_edge(), low.into_edge())?,
        }
    };
    store.apply_cache().add(store, AND_EXISTS, &key, result.borrowed());
    Ok(result)
}

fn intersects<'a, 'id>(store: &'a Store<'id>, meter: &Meter, f: Edge<'a, 'id>, g: Edge<'a, 'id>) -> AllocResult<bool> {
    match (constant(store, f), constant(store, g)) {
        (Some(false), _) | (_, Some(false)) => return Ok(false),
        (Some(true), _) | (_, Some(true)) => return Ok(true),
        _ if f.node_id() == g.node_id() => return Ok(f == g),
        _ => {}
    }
    let key = [f.min(g), f.max(g)];
    if let Some(([], [answer])) = store.apply_cache().get_extended(store, INTERSECTS, (&key, &salt(&key))) {
        return Ok(answer == 1);
    }
    proceed(meter)?;
    let top = level(store, f).min(level(store, g));
    let ((f_high, f_low), (g_high, g_low)) = (split(store, f, top), split(store, g, top));
    let answer = intersects(store, meter, f_low, g_low)? || intersects(store, meter, f_high, g_high)?;
    store.apply_cache().add_extended(store, INTERSECTS, (&key, &salt(&key)), (&[], &[u32::from(answer)]));
    Ok(answer)
}

/// Renamed functions by original. The second table keeps the results alive.
struct Renamed<'a, M: oxidd::Manager> {
    positions: EdgeHashMap<'a, M, usize, FxBuildHasher>,
    results: Vec<EdgeDropGuard<'a, M>>,
}

fn rename<'a, 'id>(
    store: &'a Store<'id>,
    f: Edge<'_, 'id>,
    target: &impl Fn(Var) -> Var,
    done: &mut Renamed<'a, Store<'id>>,
) -> AllocResult<OwnedEdge<'id>> {
    if constant(store, f).is_some() {
        return Ok(store.clone_edge(f));
    }
    if let Some(&position) = done.positions.get(f) {
        return Ok(store.clone_edge(done.results[position].borrowed()));
    }
    let top = level(store, f);
    let (high, low) = split(store, f, top);
    let high = EdgeDropGuard::new(store, rename(store, high, target, done)?);
    let low = rename(store, low, target, done)?;
    let result = node(store, target(top), high.into_edge(), low)?;
    done.positions.insert(f, done.results.len());
    done.results.push(EdgeDropGuard::new(store, store.clone_edge(result.borrowed())));
    Ok(result)
}

impl Manager {
    /// The relational product ∃`variables`. `f` ∧ `g`.
    pub fn and_exists(&self, f: &Bdd, g: &Bdd, variables: &Bdd) -> Outcome<Bdd> {
        if f.is_empty() || g.is_empty() || *variables == Bdd::True {
            return self.and(f, g);
        }
        self.run(|store, _| {
            let operands = (self.edge(store, f), self.edge(store, g));
            and_exists(store, &self.meter, operands, self.edge(store, variables))
        })
    }

    /// Whether `f` and `g` have an assignment in common. It builds no node.
    pub fn intersects(&self, f: &Bdd, g: &Bdd) -> Outcome<bool> {
        if f.is_empty() || g.is_empty() || f == g {
            return Ok(!f.is_empty() && !g.is_empty());
        }
        let answer = self.run(|store, _| {
            let answer = intersects(store, &self.meter, self.edge(store, f), self.edge(store, g))?;
            Ok(if answer { BCDDFunction::t_edge(store) } else { BCDDFunction::f_edge(store) })
        })?;
        Ok(!answer.is_empty())
    }

    /// Whether `f` is a subset of `g`.
    pub fn implies(&self, f: &Bdd, g: &Bdd) -> Outcome<bool> {
        Ok(f == g || !self.intersects(f, &self.not(g))?)
    }

    /// The value of `f` if it has just one on the non-empty set `scope`.
    pub fn decided(&self, f: &Bdd, scope: &Bdd) -> Outcome<Option<bool>> {
        Ok(if self.intersects(f, scope)? { self.implies(scope, f)?.then_some(true) } else { Some(false) })
    }

    /// `f` with each variable replaced by its `target`, which must keep the variables of `f` in order.
    pub fn rename(&self, f: &Bdd, target: impl Fn(Var) -> Var) -> Outcome<Bdd> {
        self.run(|store, _| {
            let mut done = Renamed { positions: EdgeHashMap::new(store), results: Vec::new() };
            rename(store, self.edge(store, f), &target, &mut done)
        })
    }
}
