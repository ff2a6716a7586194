//! Takes `K` out of the guards where it is the same as truth.
//!
//! An agent who can tell φ knows it exactly when it is true. Most guards are of that kind: they speak
//! of what the agent sees, has just set or has just been told. A forward data-flow analysis, as for
//! available expressions, finds the bits that are set on *every* path to a node or a local term.
//! A guard that loses its `K` needs no knowledge bit, and costs what it would without knowledge.

use std::collections::BTreeSet;
use std::collections::hash_map::Entry;

use rustc_hash::{FxHashMap, FxHashSet};

use super::cone::surface;
use super::factors::{BitId, Factors, contents};
use crate::engine::control_graph::{ControlGraph, Event, LocalMove, Location};
use crate::engine::graph::NodeId;
use crate::engine::monotone::substituted;
use crate::language::model::formula::{Formula, FormulaId};
use crate::language::model::process::Prefix;
use crate::language::model::{AgentId, PropId};
use crate::resources::budget::Outcome;
use crate::semantics::Semantics;
use crate::support::intern::Id;

/// Sets of bits, any one of which lets an agent tell the body of its `K`.
type Suffices = Vec<Vec<BitId>>;

/// Rewrites the guards of `control_graph`. Each keeps its value in all reachable states.
pub fn simplify_guards(
    semantics: &mut Semantics,
    factors: &mut Factors,
    control_graph: &mut ControlGraph,
) -> Outcome<()> {
    let moves = control_graph.events.iter().flat_map(Event::moves);
    let guards: BTreeSet<_> =
        moves.chain(control_graph.faults.iter().map(|fault| &fault.part)).map(|part| part.guard).collect();
    let (mut suffices, mut operators) = (FxHashMap::default(), FxHashMap::default());
    for guard in guards {
        let own = surface(&semantics.program.formulas, [guard]).0;
        for &operator in &own {
            if let Entry::Vacant(entry) = suffices.entry(operator) {
                entry.insert(sufficient_bits(semantics, factors, operator)?);
            }
        }
        operators.insert(guard, own);
    }
    let wanted: FxHashSet<BitId> = suffices.values().flatten().flatten().copied().collect();
    let held = held_bits(semantics, factors, control_graph, &wanted)?;
    let (formulas, mut rewritten, none) = (&mut semantics.program.formulas, FxHashMap::default(), BTreeSet::new());
    let mut rewrite = |node: NodeId, part: &mut LocalMove| {
        let here = held.get(&part.locations(node, node).0).unwrap_or(&none);
        let is_truth =
            |operator: &FormulaId| suffices[operator].iter().any(|bits| bits.iter().all(|bit| here.contains(bit)));
        let dropped: Vec<FormulaId> = operators[&part.guard].iter().copied().filter(is_truth).collect();
        if !dropped.is_empty() {
            tracing::trace!(shortcut = "held-bit");
            part.guard = *rewritten.entry((part.guard, dropped)).or_insert_with_key(|(guard, dropped)| {
                let bodies =
                    dropped.iter().flat_map(|&operator| formulas[operator].parts().map(move |body| (operator, body)));
                let mut bodies = bodies.collect();
                substituted(formulas, *guard, &mut bodies)
            });
        }
    };
    for event in &mut control_graph.events {
        std::iter::once(&mut event.lead)
            .chain(event.replies.iter_mut().flatten())
            .for_each(|part| rewrite(event.source, part));
    }
    control_graph.faults.iter_mut().for_each(|fault| rewrite(fault.node, &mut fault.part));
    Ok(())
}

fn sufficient_bits(semantics: &mut Semantics, factors: &mut Factors, operator: FormulaId) -> Outcome<Suffices> {
    let Formula::Know(group, body) = semantics.program.formulas[operator].clone() else { return Ok(Vec::new()) };
    let ([agent], true) = (&group[..], semantics.program.formulas.is_propositional(body)) else {
        return Ok(Vec::new());
    };
    let observed = &factors.always_observed[agent.index()];
    // Looking at the text first spares the BDD of a large formula over what the agent sees.
    if observed.sees_all() || semantics.program.formulas.atoms(&[body]).into_iter().all(|prop| observed.sees(prop)) {
        return Ok(vec![Vec::new()]);
    }
    let set = semantics.knowledge.worlds.set_of(&semantics.program.formulas, body)?;
    let factor = factors.factor(semantics, &set);
    let observed = &factors.always_observed[agent.index()];
    if observed.has(&factor) {
        return Ok(vec![Vec::new()]);
    }
    let hidden = factor.props.iter().filter(|&&prop| !observed.sees(prop));
    let literals =
        hidden.map(|&prop| factors.literal_bit(semantics, *agent, prop)).collect::<Outcome<Option<Vec<_>>>>()?;
    Ok(factors.find(*agent, &factor).map(|bit| vec![bit]).into_iter().chain(literals).collect())
}

/// A step of the analysis: the bits that are cleared and then set between two locations.
struct Transfer {
    target: Location,
    cleared: Vec<BitId>,
    set: Vec<BitId>,
}

/// For each location that a path leads to, the `wanted` bits that are surely set there.
fn held_bits(
    semantics: &Semantics,
    factors: &Factors,
    control_graph: &ControlGraph,
    wanted: &FxHashSet<BitId>,
) -> Outcome<FxHashMap<Location, BTreeSet<BitId>>> {
    // A local term does not show what other agents have set meanwhile.
    let is_wanted = |bit: &BitId| wanted.contains(bit) && !(control_graph.has_counters() && factors[*bit].is_erasable);
    let mut held: FxHashMap<Location, BTreeSet<BitId>> = FxHashMap::default();
    if !wanted.iter().any(is_wanted) {
        return Ok(held);
    }
    let mut erasable: FxHashMap<PropId, Vec<BitId>> = FxHashMap::default();
    for &bit in wanted.iter().filter(|&&bit| is_wanted(&bit) && factors[bit].is_erasable) {
        factors[bit].factor.props.iter().for_each(|&prop| erasable.entry(prop).or_default().push(bit));
    }
    let mut transfers: FxHashMap<Location, Vec<Transfer>> = FxHashMap::default();
    for event in &control_graph.events {
        let (actor, mut own, mut cleared) = (event.lead.agent, Vec::new(), Vec::new());
        if let Prefix::Set(assignment) = semantics.program[event.offer].prefix {
            for &(prop, _) in semantics.program.writes(assignment).iter() {
                own.extend(factors.literal_bit(semantics, actor, prop)?);
                cleared.extend(erasable.get(&prop).into_iter().flatten().filter(|&&bit| factors[bit].agent != actor));
            }
        }
        let contents = contents(&semantics.program, event.offer);
        let told = |agent: AgentId| {
            let effects = contents.iter().filter_map(move |&content| factors.effects.get(&(content, agent)));
            let settings = effects.flat_map(|effect| effect.whole.iter().chain(&effect.split));
            settings.filter(|setting| setting.condition.is_empty()).map(|setting| setting.bit)
        };
        let mut add = |part: &LocalMove, cleared, mut set: Vec<BitId>| {
            let (source, target) = part.locations(event.source, event.target);
            set.retain(is_wanted);
            transfers.entry(source).or_default().push(Transfer { target, cleared, set });
        };
        if control_graph.has_counters() {
            event.replies.iter().flatten().for_each(|way| add(way, Vec::new(), told(way.agent).collect()));
        } else {
            own.extend(event.receivers().flat_map(told));
        }
        add(&event.lead, cleared, own);
    }
    let owners = if control_graph.has_counters() { control_graph.counters.len() } else { 1 };
    let mut waiting: BTreeSet<Location> = control_graph.first_locations().collect();
    held.extend(waiting.iter().map(|&start| (start, BTreeSet::new())));
    for &bit in wanted.iter().filter(|&bit| is_wanted(bit) && factors[*bit].initially) {
        held.entry((factors[bit].agent.index().min(owners - 1), 0)).or_default().insert(bit);
    }
    while let Some(location) = waiting.pop_first() {
        semantics.knowledge.manager.budget.check()?;
        for Transfer { target, cleared, set } in transfers.get(&location).into_iter().flatten() {
            let mut after = held[&location].clone();
            cleared.iter().for_each(|bit| _ = after.remove(bit));
            after.extend(set);
            let before = held.get(target);
            after.retain(|bit| before.is_none_or(|before| before.contains(bit)));
            if before.is_none_or(|before| before.len() > after.len()) {
                held.insert(*target, after);
                waiting.insert(*target);
            }
        }
    }
    Ok(held)
}
