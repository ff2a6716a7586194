//! Images and preimages of sets of states, each in one pass.
//!
//! A relation speaks of the next value of a variable `v` by its *twin* `v + 1`, and keeps every
//! variable that is not among its `changed` ones. Sets of states mention no twin. Folding the
//! renaming into the relational product is known as `RelNext` and `RelPrev` (van Dijk and van de Pol).

use oxidd::bcdd::BCDDFunction;
use oxidd::util::AllocResult;
use oxidd::{BooleanFunction, Manager as _};
use oxidd_core::util::EdgeDropGuard;
use oxidd_core::{ApplyCache, HasApplyCache};
use oxidd_rules_bdd::complement_edge::BCDDOp;

use super::inspect::{constant, level, split};
use super::meter::Meter;
use super::product::{and, node, node_like, or, proceed, salt};
use super::{Bdd, Edge, Manager, OwnedEdge, Store};
use crate::resources::budget::Outcome;

/// Cache keys. oxidd's own operations with these keys are never called on our managers.
const IMAGE: BCDDOp = BCDDOp::ExistXor;
const PREIMAGE: BCDDOp = BCDDOp::UniqueXor;
const COFACTOR: BCDDOp = BCDDOp::Forall;
const OVERWRITE: BCDDOp = BCDDOp::Unique;

/// The image of `set` under `relation` if `FORWARD`, else its preimage.
fn related<'a, 'id, const FORWARD: bool>(
    store: &'a Store<'id>,
    meter: &Meter,
    (set, relation): (Edge<'a, 'id>, Edge<'a, 'id>),
    mut changed: Edge<'a, 'id>,
) -> AllocResult<OwnedEdge<'id>> {
    match (constant(store, set), constant(store, relation)) {
        (Some(false), _) | (_, Some(false)) => return Ok(BCDDFunction::f_edge(store)),
        (Some(true), Some(true)) => return Ok(BCDDFunction::t_edge(store)),
        _ => {}
    }
    let top = level(store, set).min(level(store, relation));
    while level(store, changed).saturating_add(1) < top {
        changed = split(store, changed, level(store, changed)).0;
    }
    if constant(store, changed).is_some() {
        return and(store, meter, set, relation);
    }
    let (operator, key) = (if FORWARD { IMAGE } else { PREIMAGE }, [set, relation, changed]);
    if let Some(result) = store.apply_cache().get(store, operator, &key) {
        return Ok(result);
    }
    proceed(meter)?;
    let var = top.min(level(store, changed));
    let ((set_high, set_low), (high, low)) = (split(store, set, var), split(store, relation, var));
    let result = if var == level(store, changed) {
        let below = split(store, changed, var).0;
        let ((stay_high, fall), (rise, stay_low)) = (split(store, high, var + 1), split(store, low, var + 1));
        // The states that some part of the relation links to either half of `set`.
        let linked = |with_high, with_low| {
            let first = EdgeDropGuard::new(store, related::<FORWARD>(store, meter, (set_high, with_high), below)?);
            let second = EdgeDropGuard::new(store, related::<FORWARD>(store, meter, (set_low, with_low), below)?);
            or(store, meter, first.borrowed(), second.borrowed())
        };
        let high = EdgeDropGuard::new(store, linked(stay_high, if FORWARD { rise } else { fall })?);
        let low = linked(if FORWARD { fall } else { rise }, stay_low)?;
        node(store, var, high.into_edge(), low)?
    } else {
        let high = EdgeDropGuard::new(store, related::<FORWARD>(store, meter, (set_high, high), changed)?);
        let low = related::<FORWARD>(store, meter, (set_low, low), changed)?;
        node_like(store, var, (high.into_edge(), low), [set])?
    };
    store.apply_cache().add(store, operator, &key, result.borrowed());
    Ok(result)
}

/// The value that `cube` gives to its first variable, and the rest of it.
fn first_literal<'a, 'id>(store: &'a Store<'id>, cube: Edge<'a, 'id>) -> (bool, Edge<'a, 'id>) {
    let (high, low) = split(store, cube, level(store, cube));
    if constant(store, high) == Some(false) { (false, low) } else { (true, high) }
}

fn cofactor<'a, 'id>(
    store: &'a Store<'id>,
    meter: &Meter,
    mut f: Edge<'a, 'id>,
    mut cube: Edge<'a, 'id>,
) -> AllocResult<OwnedEdge<'id>> {
    while constant(store, f).is_none() && level(store, cube) <= level(store, f) {
        let ((high, low), (truth, rest)) = (split(store, f, level(store, cube)), first_literal(store, cube));
        (f, cube) = (if truth { high } else { low }, rest);
    }
    if constant(store, f).is_some() || constant(store, cube).is_some() {
        return Ok(store.clone_edge(f));
    }
    let key = [f, cube];
    if let Some(([result], [])) = store.apply_cache().get_extended(store, COFACTOR, (&key, &salt(&key))) {
        return Ok(result);
    }
    proceed(meter)?;
    let var = level(store, f);
    let (high, low) = split(store, f, var);
    let high = EdgeDropGuard::new(store, cofactor(store, meter, high, cube)?);
    let low = cofactor(store, meter, low, cube)?;
    let result = node_like(store, var, (high.into_edge(), low), [f])?;
    store.apply_cache().add_extended(store, COFACTOR, (&key, &salt(&key)), (&[result.borrowed()], &[]));
    Ok(result)
}

fn overwrite<'a, 'id>(
    store: &'a Store<'id>,
    meter: &Meter,
    f: Edge<'a, 'id>,
    cube: Edge<'a, 'id>,
) -> AllocResult<OwnedEdge<'id>> {
    match (constant(store, f), constant(store, cube)) {
        (Some(false), _) | (_, Some(_)) => return Ok(store.clone_edge(f)),
        (Some(true), _) => return Ok(store.clone_edge(cube)),
        _ => {}
    }
    let key = [f, cube];
    if let Some(([result], [])) = store.apply_cache().get_extended(store, OVERWRITE, (&key, &salt(&key))) {
        return Ok(result);
    }
    proceed(meter)?;
    let var = level(store, f).min(level(store, cube));
    let (high, low) = split(store, f, var);
    let result = if var == level(store, cube) {
        let (truth, rest) = first_literal(store, cube);
        let either = EdgeDropGuard::new(store, or(store, meter, high, low)?);
        let (below, nothing) = (overwrite(store, meter, either.borrowed(), rest)?, BCDDFunction::f_edge(store));
        if truth { node(store, var, below, nothing)? } else { node(store, var, nothing, below)? }
    } else {
        let high = EdgeDropGuard::new(store, overwrite(store, meter, high, cube)?);
        let low = overwrite(store, meter, low, cube)?;
        node(store, var, high.into_edge(), low)?
    };
    store.apply_cache().add_extended(store, OVERWRITE, (&key, &salt(&key)), (&[result.borrowed()], &[]));
    Ok(result)
}

impl Manager {
    /// The states that `relation` leads to from `set`. `changed` is a set of [`variables`](Self::variables).
    pub fn image(&self, set: &Bdd, relation: &Bdd, changed: &Bdd) -> Outcome<Bdd> {
        self.related::<true>(set, relation, changed)
    }

    /// The states from which `relation` leads into `set`.
    pub fn preimage(&self, set: &Bdd, relation: &Bdd, changed: &Bdd) -> Outcome<Bdd> {
        self.related::<false>(set, relation, changed)
    }

    fn related<const FORWARD: bool>(&self, set: &Bdd, relation: &Bdd, changed: &Bdd) -> Outcome<Bdd> {
        if set.is_empty() {
            return Ok(Bdd::False);
        }
        self.sampling([set, relation], || {
            self.run(|store, _| {
                let operands = (self.edge(store, set), self.edge(store, relation));
                related::<FORWARD>(store, &self.meter, operands, self.edge(store, changed))
            })
        })
    }

    /// `f` with the variables of `cube` fixed to their values there: the preimage under assigning those.
    pub fn restrict(&self, f: &Bdd, cube: &Bdd) -> Outcome<Bdd> {
        match (f, cube) {
            (Bdd::Node(_), Bdd::Node(_)) => {
                self.run(|store, _| cofactor(store, &self.meter, self.edge(store, f), self.edge(store, cube)))
            }
            _ => Ok(f.clone()),
        }
    }

    /// The states of `set` after the variables of `cube` are given their values there.
    pub fn overwrite(&self, set: &Bdd, cube: &Bdd) -> Outcome<Bdd> {
        self.run(|store, _| overwrite(store, &self.meter, self.edge(store, set), self.edge(store, cube)))
    }
}
