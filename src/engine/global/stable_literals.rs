//! Takes out of the guards the literals that are sure to be true when they are tested.
//!
//! A literal is *stable* if no `set` can make it false. Once some agent has tested it or made it true, it holds for
//! good, and so it holds for every agent that has heard from that one since. A forward data-flow analysis finds the
//! stable literals that hold on every path to a location. An agent who passes a fact on then need not look at it
//! again, and its steps touch only its own variables.

use fixedbitset::FixedBitSet;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::engine::control_graph::{ControlGraph, Event, Location};
use crate::language::model::formula::{Formula, FormulaId, Formulas};
use crate::language::model::process::Prefix;
use crate::language::model::{Program, PropId};
use crate::resources::budget::{Budget, Outcome};
use crate::support::intern::OrderedSet;

/// An analysis of more literals, or one that has to look at more moves in all, is not worth its time.
const MOST_LITERALS: usize = 4096;
const MOST_VISITS: usize = 1_000_000;

type Literal = (PropId, bool);

/// Rewrites the guards of `control_graph`. Each keeps its value in all reachable states.
pub fn simplify_guards(program: &mut Program, control_graph: &mut ControlGraph, budget: &Budget) -> Outcome<()> {
    let writes = control_graph.events.iter().flat_map(|event| written(program, event));
    let unstable: FxHashSet<Literal> = writes
        .flat_map(|(prop, value)| {
            [false, true].into_iter().filter(move |&truth| value != Some(truth)).map(move |truth| (prop, truth))
        })
        .collect();
    let guards: OrderedSet<FormulaId> =
        control_graph.events.iter().flat_map(Event::moves).map(|part| part.guard).collect();
    let formulas = &program.formulas;
    let tested = guards.iter().flat_map(|&guard| conjuncts(formulas, guard)).filter_map(|part| literal(formulas, part));
    let literals: OrderedSet<Literal> = tested.filter(|literal| !unstable.contains(literal)).collect();
    if literals.is_empty() || literals.len() > MOST_LITERALS {
        return Ok(());
    }
    let Some(settled) = settled(program, control_graph, &literals, budget)? else { return Ok(()) };
    let formulas = &mut program.formulas;
    for Event { source, lead, replies, .. } in &mut control_graph.events {
        for part in std::iter::once(lead).chain(replies.iter_mut().flatten()) {
            let Some(here) = settled.get(&part.locations(*source, *source).0) else { continue };
            let is_settled = |&conjunct: &FormulaId| {
                literal(formulas, conjunct).and_then(|own| literals.get_index_of(&own)).is_some_and(|at| here[at])
            };
            let (dropped, kept): (Vec<_>, Vec<_>) = conjuncts(formulas, part.guard).into_iter().partition(is_settled);
            if !dropped.is_empty() {
                tracing::trace!(shortcut = "stable-literal");
                part.guard = formulas.and(kept);
            }
        }
    }
    Ok(())
}

/// What `event` writes, with the value if that is a constant.
fn written(program: &Program, event: &Event) -> Vec<(PropId, Option<bool>)> {
    let Prefix::Set(assignment) = program[event.offer].prefix else { return Vec::new() };
    program.writes(assignment).iter().map(|&(prop, value)| (prop, value.as_constant())).collect()
}

/// The operands of `guard` and of the conjunctions among them, each once.
fn conjuncts(formulas: &Formulas, guard: FormulaId) -> Vec<FormulaId> {
    let (mut found, mut next) = (OrderedSet::from_iter([guard]), 0);
    while let Some(&part) = found.get_index(next) {
        if let Formula::And(parts) = &formulas[part] {
            found.extend(parts.iter());
        }
        next += 1;
    }
    found.into_iter().filter(|&part| !matches!(formulas[part], Formula::And(_))).collect()
}

fn literal(formulas: &Formulas, formula: FormulaId) -> Option<Literal> {
    let unsigned = formulas.unsigned(formula);
    if let Formula::Atom(prop) = formulas[unsigned] { Some((prop, unsigned == formula)) } else { None }
}

/// For each location that a path leads to, those of the stable `literals` that hold there.
fn settled(
    program: &Program,
    control_graph: &ControlGraph,
    literals: &OrderedSet<Literal>,
    budget: &Budget,
) -> Outcome<Option<FxHashMap<Location, FixedBitSet>>> {
    let (formulas, mut implied) = (&program.formulas, FxHashMap::<FormulaId, Vec<usize>>::default());
    for part in control_graph.events.iter().flat_map(Event::moves) {
        implied.entry(part.guard).or_insert_with(|| {
            // What is known is true.
            let facts = conjuncts(formulas, part.guard).into_iter().flat_map(|part| match formulas[part] {
                Formula::Know(_, body) => conjuncts(formulas, body),
                _ => vec![part],
            });
            facts.filter_map(|fact| literals.get_index_of(&literal(formulas, fact)?)).collect()
        });
    }
    let nothing = FixedBitSet::with_capacity(literals.len());
    let mut settled: FxHashMap<_, _> = control_graph.first_locations().map(|start| (start, nothing.clone())).collect();
    for _ in 0..MOST_VISITS / control_graph.events.iter().flat_map(Event::moves).count() {
        let mut is_changed = false;
        for event in &control_graph.events {
            budget.check()?;
            let Some(mut led) = settled.get(&event.lead.locations(event.source, event.target).0).cloned() else {
                continue;
            };
            led.extend(implied[&event.lead.guard].iter().copied());
            led.extend(
                written(program, event).into_iter().filter_map(|(prop, value)| literals.get_index_of(&(prop, value?))),
            );
            // Without counters, the receivers are at the location of the sender.
            for part in event.moves().take(if control_graph.has_counters() { usize::MAX } else { 1 }) {
                let (before, after) = part.locations(event.source, event.target);
                let Some(mut holding) = settled.get(&before).map(|own| own | &led) else { continue };
                holding.extend(implied[&part.guard].iter().copied());
                if let Some(so_far) = settled.get(&after) {
                    if so_far.is_subset(&holding) {
                        continue;
                    }
                    holding &= so_far;
                }
                settled.insert(after, holding);
                is_changed = true;
            }
        }
        if !is_changed {
            return Ok(Some(settled));
        }
    }
    Ok(None)
}
