//! Chooses a static order of the BDD variables from the structure of a model's formulas.
//!
//! The propositions of each subformula form a hyperedge, and a BDD must remember something about every
//! hyperedge that spans a level. So the cut width of the hypergraph estimates its size. A few natural orders,
//! a greedy one and their refinements by FORCE are priced by that estimate. No verdict depends on the order.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::interleave;
use super::roles::{Role, roles};
use crate::language::model::flow::FlowAnalysis;
use crate::language::model::formula::{Formula, FormulaId, Formulas};
use crate::language::model::value::Value;
use crate::language::model::vocabulary::{Family, Vocabulary};
use crate::language::model::{Program, PropId};
use crate::support::intern::{Id, OrderedMap, OrderedSet, ids};

/// A hyperedge this wide spans nearly everything in any order, so it says nothing.
const WIDEST_EDGE: usize = 512;
const FORCE_ROUNDS: usize = 12;
/// The bits by which an order must beat a more natural one. The second is for a model whose formulas have not all been
/// seen: those that are missing most likely follow the indices too.
const NEAR_TIE: f64 = 0.5;
const CLEAR_LEAD: f64 = 4.0;
/// What it costs to separate all arrays of one shape.
const INDEX_BITS: f64 = 6.0;

/// Things that should stay close, and how many bits a BDD remembers while it is between them.
pub struct Hyperedge {
    pub members: Rc<[usize]>,
    pub weight: f64,
}

/// The order for a model's propositions. It does not depend on the order of the declarations.
pub fn for_program(program: &mut Program, flow: &FlowAnalysis) -> Vec<PropId> {
    let (mut roots, sets) = (Vec::from_iter(flow.guards(program)), flow.sets(program));
    roots.extend(program.named.keys());
    roots.extend(program.checks.iter().map(|check| check.formula).chain(program.laws.iter().copied()));
    roots.extend(&program.domain_laws);
    roots.extend(program.agents.iter().flat_map(|agent| agent.observes.iter().flatten()));
    for &(prop, value) in sets.iter().flat_map(|(_, writes)| writes.iter()) {
        // The step's relation ties the target to its value.
        let target = program.formulas.literal(prop, true);
        roots.extend([value, program.formulas.xor(&[target, value])]);
    }
    let mut used: FxHashSet<PropId> = program.formulas.atoms(&roots).into_iter().collect();
    roots.push(program.initial);
    let mut hyperedges = hyperedges(&program.formulas, &roots);
    used.extend(hyperedges.iter().flat_map(|edge| edge.members.iter().map(|&member| PropId::new(member))));
    hyperedges.extend(index_hyperedges(&program.vocabulary));
    let mut order: Vec<PropId> =
        best_by(if flow.complete { NEAR_TIE } else { CLEAR_LEAD }, natural_orders(program), &hyperedges)
            .into_iter()
            .map(PropId::new)
            .collect();
    // Operations stop above the propositions that only `init` speaks of, if those come last.
    let is_idle = |prop: &PropId| program.vocabulary.prop_count() > WIDEST_EDGE && !used.contains(prop);
    let roles = roles(&sets, program.agents.len());
    order.sort_by_cached_key(|prop| (is_idle(prop), roles.get(prop).copied().unwrap_or(Role::Plain)));
    interleave::for_arithmetic(program, order)
}

/// For each index, the entries that arrays of one shape have there. Those mostly describe one thing, such as a thread,
/// and its process ties them together although no formula may. Together they weigh too little to overrule formulas.
fn index_hyperedges(vocabulary: &Vocabulary) -> Vec<Hyperedge> {
    let shape = |family: &Family| family.indices.iter().map(|domain| domain.len()).collect::<Vec<_>>();
    let shapes: Vec<_> = vocabulary.families().map(shape).filter(|shape| !shape.is_empty()).collect();
    if FxHashSet::from_iter(&shapes).len() == shapes.len() {
        return Vec::new();
    }
    let mut entries: OrderedMap<_, Vec<Range<usize>>> = OrderedMap::default();
    for variable in vocabulary.variables().filter(|variable| !variable.family.indices.is_empty()) {
        entries.entry((shape(variable.family), variable.indices())).or_default().push(variable.props());
    }
    entries.retain(|_, variables| variables.len() > 1);
    let weight = (INDEX_BITS / entries.len() as f64).min(1.0);
    entries
        .into_values()
        .map(|variables| Hyperedge { members: variables.into_iter().flatten().collect(), weight })
        .collect()
}

/// The order for `count` propositions that have numbers but no names.
pub fn for_formulas(count: usize, formulas: &Formulas, roots: &[FormulaId]) -> Vec<PropId> {
    best(vec![(0..count).collect()], &hyperedges(formulas, roots)).into_iter().map(PropId::new).collect()
}

/// By last index, by first index and by name.
fn natural_orders(program: &Program) -> Vec<Vec<usize>> {
    let vocabulary = &program.vocabulary;
    let mut domains: Vec<_> = vocabulary.families().flat_map(|family| &family.indices).collect();
    domains.sort_by_key(|domain| Reverse(domain.len()));
    let symbols: OrderedSet<Value> =
        domains.iter().flat_map(|domain| domain.iter()).filter(|value| matches!(value, Value::Symbol(_))).collect();
    let rank = |index: Value| match index {
        Value::Int(value) => (0, value),
        symbol => (1, symbols.get_index_of(&symbol).unwrap_or_default() as i64),
    };
    let keys: Vec<(Vec<(u8, i64)>, &str)> = ids(vocabulary.prop_count())
        .map(|prop: PropId| {
            let variable = vocabulary.variable_of(prop);
            let digit =
                variable.family.values.is_some().then(|| (2, prop.index() as i64 - variable.props().end as i64));
            (variable.indices().into_iter().map(rank).chain(digit).collect(), &program.ast[variable.family.name])
        })
        .collect();
    let sorted = |compare: &dyn Fn(usize, usize) -> std::cmp::Ordering| {
        let mut order: Vec<usize> = (0..keys.len()).collect();
        order.sort_by(|&a, &b| compare(a, b));
        order
    };
    vec![
        sorted(&|a, b| keys[a].0.iter().rev().cmp(keys[b].0.iter().rev()).then(keys[a].1.cmp(keys[b].1))),
        sorted(&|a, b| keys[a].cmp(&keys[b])),
        sorted(&|a, b| keys[a].1.cmp(keys[b].1)),
    ]
}

/// One hyperedge for each subformula of `roots` that joins several propositions.
fn hyperedges(formulas: &Formulas, roots: &[FormulaId]) -> Vec<Hyperedge> {
    let mut bottom_up = formulas.subformulas(roots);
    bottom_up.sort_unstable();
    let mut supports: FxHashMap<FormulaId, Option<Rc<[usize]>>> = FxHashMap::default();
    let mut found: OrderedMap<(Rc<[usize]>, bool), f64> = OrderedMap::default();
    for id in bottom_up {
        let formula = &formulas[id];
        let support = match formula {
            Formula::Atom(prop) => Some(Rc::from([prop.index()])),
            _ if formula.parts().nth(1).is_none() => {
                formula.parts().next().map_or(Some(Rc::from([])), |only| supports[&only].clone())
            }
            _ => formula.parts().map(|part| supports[&part].as_deref()).collect::<Option<Vec<_>>>().and_then(|parts| {
                let mut members = parts.concat();
                members.sort_unstable();
                members.dedup();
                (members.len() <= WIDEST_EDGE).then(|| members.into())
            }),
        };
        if let Some(members) = support.clone().filter(|members| members.len() > 1 && formula.parts().nth(1).is_some()) {
            let weight = match formula {
                Formula::Count(items, _, bound) => {
                    (((*bound).min(items.len() as i64 - bound) + 1).max(2) as f64).log2()
                }
                _ => 1.0,
            };
            found.insert((members, matches!(formula, Formula::Count(..))), weight);
        }
        supports.insert(id, support);
    }
    discounted(found.into_iter().map(|((members, kind), weight)| (Hyperedge { members, weight }, kind)).collect())
}

/// Lowers the weight of hyperedges that overlap many of their own size and kind. Such a family, like one
/// message for each pair of cards, is either never conjoined or collapses when it is.
pub fn discounted(hyperedges: Vec<(Hyperedge, bool)>) -> Vec<Hyperedge> {
    let mut overlaps: FxHashMap<(usize, bool, usize), f64> = FxHashMap::default();
    for (edge, kind) in &hyperedges {
        edge.members
            .iter()
            .for_each(|&member| *overlaps.entry((edge.members.len(), *kind, member)).or_default() += 1.0);
    }
    let discounted = hyperedges.into_iter().map(|(edge, kind)| {
        let overlap =
            edge.members.iter().map(|&member| overlaps[&(edge.members.len(), kind, member)]).fold(1.0, f64::max);
        Hyperedge { weight: edge.weight / (overlap * overlap), ..edge }
    });
    discounted.collect()
}

/// The cheapest of `candidates` and of orders derived from them. A natural order wins a near tie.
pub fn best(candidates: Vec<Vec<usize>>, hyperedges: &[Hyperedge]) -> Vec<usize> {
    best_by(NEAR_TIE, candidates, hyperedges)
}

/// The same, where a later order must be cheaper by `margin`.
fn best_by(margin: f64, mut candidates: Vec<Vec<usize>>, hyperedges: &[Hyperedge]) -> Vec<usize> {
    candidates.dedup();
    if hyperedges.is_empty() {
        return candidates.swap_remove(0);
    }
    candidates.push(greedy(&candidates[0], hyperedges));
    let refined: Vec<_> = candidates.iter().map(|order| refined_by_force(order.clone(), hyperedges)).collect();
    let priced = candidates.into_iter().chain(refined).map(|order| (log_cost(&order, hyperedges), order));
    priced
        .reduce(|best, next| if next.0 < best.0 - margin { next } else { best })
        .map(|(_, order)| order)
        .unwrap_or_default()
}

fn positions(order: &[usize]) -> Vec<usize> {
    let mut positions = vec![0; order.len()];
    order.iter().enumerate().for_each(|(position, &member)| positions[member] = position);
    positions
}

/// log₂ of the estimated number of nodes.
fn log_cost(order: &[usize], hyperedges: &[Hyperedge]) -> f64 {
    let positions = positions(order);
    let mut widths = vec![0.0; order.len()];
    for edge in hyperedges {
        let placed = edge.members.iter().map(|&member| positions[member]);
        widths[placed.clone().min().unwrap_or_default()] += edge.weight;
        widths[placed.max().unwrap_or_default()] -= edge.weight;
    }
    for level in 1..widths.len() {
        widths[level] += widths[level - 1];
    }
    let widest = widths.iter().copied().fold(0.0, f64::max);
    widest + widths.iter().map(|width| (width - widest).exp2()).sum::<f64>().log2()
}

/// Places one hyperedge after another: of those that touch what is placed, the smallest, then the oldest.
fn greedy(order: &[usize], hyperedges: &[Hyperedge]) -> Vec<usize> {
    let positions = positions(order);
    let mut edges_of = vec![Vec::new(); order.len()];
    hyperedges
        .iter()
        .enumerate()
        .for_each(|(index, edge)| edge.members.iter().for_each(|&member| edges_of[member].push(index)));
    let (mut placed, mut touched, mut queue) =
        (OrderedSet::default(), vec![false; hyperedges.len()], BinaryHeap::new());
    for &seed in order {
        let mut members = vec![seed];
        loop {
            for member in members.into_iter().filter(|&member| !placed.contains(&member)).collect::<Vec<_>>() {
                placed.insert(member);
                for &index in edges_of[member].iter().filter(|&&index| !std::mem::replace(&mut touched[index], true)) {
                    queue.push(Reverse((hyperedges[index].members.len(), placed.len(), index)));
                }
            }
            let Some(Reverse((_, _, index))) = queue.pop() else { break };
            members = hyperedges[index].members.to_vec();
            members.sort_unstable_by_key(|&member| positions[member]);
        }
    }
    placed.into_iter().collect()
}

/// FORCE (Aloul, Markov and Sakallah): moves each member to the mean centre of its hyperedges.
fn refined_by_force(mut order: Vec<usize>, hyperedges: &[Hyperedge]) -> Vec<usize> {
    for _ in 0..FORCE_ROUNDS {
        let positions = positions(&order);
        let mut pulls: Vec<(f64, f64)> = positions.iter().map(|&position| (position as f64 * 1e-9, 1e-9)).collect();
        for edge in hyperedges {
            let size = edge.members.len() as f64;
            let centre = edge.members.iter().map(|&member| positions[member] as f64).sum::<f64>() / size;
            let strength = edge.weight / (size * size);
            for &member in edge.members.iter() {
                pulls[member] = (pulls[member].0 + centre * strength, pulls[member].1 + strength);
            }
        }
        let targets: Vec<f64> = pulls.iter().map(|(sum, strength)| sum / strength).collect();
        order.sort_by(|&a, &b| targets[a].total_cmp(&targets[b]));
    }
    order
}
