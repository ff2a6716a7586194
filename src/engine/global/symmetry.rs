//! Leaves out initial valuations that differ from others only by a renaming, such as of cards.
//!
//! A *swap* exchanges two values of an index domain in all propositions. It is a symmetry if it
//! keeps the initial valuations, each agent's observations and each check, and if the swapped
//! control graph is bisimilar to the original. Then a valuation and its image get the same verdicts,
//! so it suffices to keep those that no symmetry makes lexicographically larger.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::control_graph::{ControlGraph, Event};
use super::fragment::constant_write;
use crate::bdd::Bdd;
use crate::language::model::formula::{Formula, FormulaId};
use crate::language::model::pattern::Label;
use crate::language::model::process::Prefix;
use crate::language::model::value::Value;
use crate::language::model::{AgentId, PropId};
use crate::resources::budget::Outcome;
use crate::semantics::Semantics;
use crate::semantics::lts::partition::Partition;
use crate::semantics::lts::{LabelId, Lts, Transition};
use crate::support::intern::{Id, OrderedSet, ids};

/// Larger domains are not tried.
const MOST_VALUES: usize = 64;
/// The comparison looks at so many pairs of propositions. A shorter one only keeps more valuations.
const COMPARED_PAIRS: usize = 8;

/// What a formula means, as far as that shows without evaluating knowledge.
#[derive(PartialEq, Eq, Hash)]
enum Meaning {
    Set(Bdd),
    /// An operator whose parts are the numbers of meanings, in ascending order where order does not matter.
    Operator(Formula),
}

#[derive(PartialEq, Eq, Hash)]
enum Effect {
    Nothing,
    Set(AgentId, PropId, bool),
    Tell(FormulaId, Vec<AgentId>),
}

/// The meanings and the kinds of events met so far.
#[derive(Default)]
struct Numbering {
    meanings: OrderedSet<Meaning>,
    events: OrderedSet<(Label, FormulaId, Effect)>,
}

/// The model with each proposition replaced by its image.
struct Renamed {
    images: Vec<PropId>,
    sets: FxHashMap<Bdd, Bdd>,
    meanings: FxHashMap<FormulaId, FormulaId>,
}

/// Initial valuations that hold at least one of each class of symmetric ones.
pub fn representatives(semantics: &mut Semantics, control_graph: &ControlGraph) -> Outcome<Bdd> {
    let (manager, vocabulary, initial) =
        (semantics.knowledge.manager.clone(), semantics.program.vocabulary.clone(), semantics.initial.clone());
    if control_graph.nodes.is_empty()
        || !control_graph.faults.is_empty()
        || manager.is_point(&initial, vocabulary.prop_count())
    {
        return Ok(initial);
    }
    let domains = vocabulary.families().flat_map(|family| &family.indices).filter(|domain| domain.len() <= MOST_VALUES);
    let domains: OrderedSet<Vec<Value>> = domains.map(|domain| domain.iter().collect()).collect();
    let (mut kept, mut numbering, mut original) =
        (initial.clone(), Numbering::default(), Renamed::new(ids(vocabulary.prop_count()).collect()));
    for (domain, pair) in
        domains.iter().flat_map(|domain| domain.windows(2).map(move |pair| (domain, [pair[0], pair[1]])))
    {
        let mut swapped = Renamed::new(vocabulary.swapping(domain, pair));
        let fewer = manager.and(&kept, &swapped.not_smaller(semantics)?)?;
        let is_worthwhile = fewer != kept && manager.size(&fewer) <= 4 * manager.size(&initial) + 100;
        if is_worthwhile && is_symmetry(semantics, control_graph, &mut numbering, [&mut original, &mut swapped])? {
            kept = fewer;
        }
    }
    if kept != initial {
        tracing::info!(kept = %semantics.knowledge.worlds.count(&kept), "left out symmetric initial valuations");
    }
    Ok(kept)
}

fn is_symmetry(
    semantics: &mut Semantics,
    control_graph: &ControlGraph,
    numbering: &mut Numbering,
    mut sides: [&mut Renamed; 2],
) -> Outcome<bool> {
    let program = &semantics.program;
    let observed = program
        .agents
        .iter()
        .filter_map(|agent| Some([agent.observes.as_deref()?, &program.laws, &program.domain_laws].concat()));
    let checks = program.checks.iter().map(|check| check.formula).chain([program.initial]).map(|formula| vec![formula]);
    for formulas in observed.chain(checks).collect::<Vec<_>>() {
        let [first, second] = sides.each_mut().map(|side| {
            formulas
                .iter()
                .map(|&formula| side.meaning(semantics, numbering, formula))
                .collect::<Outcome<FxHashSet<_>>>()
        });
        if first? != second? {
            return Ok(false);
        }
    }
    let (mut lts, nodes) = (Lts::default(), control_graph.nodes.len());
    for (offset, side) in [0, nodes].into_iter().zip(sides) {
        let mut from = vec![Vec::new(); nodes];
        for event in &control_graph.events {
            let (label, target) = (side.kind(semantics, numbering, event)?, (offset + event.target.index()) as u32);
            from[event.source.index()].push(Transition { label, target, offer: event.offer });
        }
        from.iter_mut().for_each(|leaving| lts.push_state(leaving));
    }
    let partition = Partition::refined(&lts, &vec![0; 2 * nodes], usize::MAX, &semantics.knowledge.manager.budget)?;
    Ok(partition.block(0) == partition.block(nodes))
}

impl Renamed {
    fn new(images: Vec<PropId>) -> Self {
        Self { images, sets: FxHashMap::default(), meanings: FxHashMap::default() }
    }

    /// The valuations that are not lexicographically smaller than their image.
    fn not_smaller(&self, semantics: &Semantics) -> Outcome<Bdd> {
        let (manager, worlds) = (&semantics.knowledge.manager, &semantics.knowledge.worlds);
        let pairs = worlds.vars.iter().map(|&var| (var, worlds.var(self.images[worlds.prop(var).index()])));
        let pairs: Vec<_> = pairs.filter(|(var, image)| var < image).take(COMPARED_PAIRS).collect();
        pairs.into_iter().rev().try_fold(Bdd::True, |rest, (var, image)| {
            let (own, other) = (manager.literal(var, true)?, manager.literal(image, true)?);
            manager.ite(&manager.xor(&own, &other)?, &own, &rest)
        })
    }

    /// The number of the renamed formula's meaning. It is no formula of the model.
    fn meaning(&mut self, semantics: &mut Semantics, numbering: &mut Numbering, id: FormulaId) -> Outcome<FormulaId> {
        if let Some(&number) = self.meanings.get(&id) {
            return Ok(number);
        }
        let meaning = if semantics.program.formulas.is_propositional(id) {
            let set = semantics.knowledge.worlds.set_of(&semantics.program.formulas, id)?;
            let (manager, worlds) = (&semantics.knowledge.manager, &semantics.knowledge.worlds);
            Meaning::Set(manager.import(
                manager,
                &set,
                &|var| worlds.var(self.images[worlds.prop(var).index()]),
                &mut self.sets,
            )?)
        } else {
            let formula = semantics.program.formulas[id].clone();
            let parts =
                formula.parts().map(|part| self.meaning(semantics, numbering, part)).collect::<Outcome<Vec<_>>>()?;
            let mut sorted = parts.clone();
            sorted.sort_unstable();
            let sorted: Arc<[FormulaId]> = sorted.into();
            Meaning::Operator(match formula {
                Formula::Not(_) => Formula::Not(parts[0]),
                Formula::And(_) => Formula::And(sorted),
                Formula::Or(_) => Formula::Or(sorted),
                Formula::Xor(_) => Formula::Xor(sorted),
                Formula::Count(_, comparison, bound) => Formula::Count(sorted, comparison, bound),
                Formula::Know(group, _) => Formula::Know(group, parts[0]),
                Formula::Common(group, _) => Formula::Common(group, parts[0]),
                Formula::Next(pattern, _) => Formula::Next(pattern, parts[0]),
                Formula::Until { .. } => Formula::Until { hold: parts[0], goal: parts[1] },
                Formula::Always { may_halt, .. } => Formula::Always { hold: parts[0], may_halt },
                _ => unreachable!("the rest is propositional, or not in `.pa`"),
            })
        };
        Ok(*self.meanings.entry(id).or_insert(FormulaId::new(numbering.meanings.insert_full(meaning).0)))
    }

    /// The number of what the renamed event shows, needs and does.
    fn kind(&mut self, semantics: &mut Semantics, numbering: &mut Numbering, event: &Event) -> Outcome<LabelId> {
        let effect = match semantics.program[event.offer].prefix {
            Prefix::Set(assignment) => {
                let (prop, truth) = constant_write(&semantics.program, assignment);
                Effect::Set(event.lead.agent, self.images[prop.index()], truth)
            }
            Prefix::Send { message, .. } => Effect::Tell(
                self.meaning(semantics, numbering, message.fact)?,
                event.replies.iter().map(|ways| ways[0].agent).collect(),
            ),
            _ => Effect::Nothing,
        };
        let kind =
            (semantics.program[event.offer].label(), self.meaning(semantics, numbering, event.lead.guard)?, effect);
        Ok(LabelId::new(numbering.events.insert_full(kind).0))
    }
}
