//! The order of the global engine's variables. Each is followed by its twin.
//!
//! The propositions keep their order. A counter goes above the propositions that its agent works
//! on. An agent that only learns literals has each bit under its proposition; the bits of any
//! other agent constrain each other, so they stay together, below all propositions.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use super::control_graph::ControlGraph;
use super::fragment::Fragment;
use crate::bdd::Var;
use crate::language::model::process::Prefix;
use crate::language::model::vocabulary::digits_for;
use crate::semantics::Semantics;
use crate::semantics::knowledge::order::{self, Hyperedge};
use crate::support::intern::{Id, OrderedSet};

/// An agent that talks to more than this many others, and to most, goes on top.
const FEW_PARTNERS: usize = 3;

pub struct Layout {
    pub props: Vec<Var>,
    pub bits: Vec<Var>,
    /// The digits of each agent's counter, the most significant first.
    pub counters: Vec<Vec<Var>>,
    /// All of them, in ascending order.
    pub variables: Vec<Var>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Item {
    /// Its rank among the counters, and its agent.
    Counter(usize, usize),
    Prop(usize),
    /// Its agent, the positions of its propositions from the last, and the bit.
    Bit(usize, Vec<Var>, usize),
}

impl Layout {
    pub fn new(semantics: &Semantics, control_graph: &ControlGraph, fragment: &Fragment) -> Self {
        let worlds = &semantics.knowledge.worlds;
        // Items sort by the variable of the lazy engine that they stay with.
        let mut items: Vec<(Var, Item)> =
            worlds.vars.iter().map(|&var| (var, Item::Prop(worlds.prop(var).index()))).collect();
        let compound: FxHashSet<_> =
            fragment.bits.iter().filter(|(_, bit)| bit.prop.is_none()).map(|(key, _)| key.0).collect();
        for (index, (agent, factor)) in fragment.bits.keys().enumerate() {
            let mut support = worlds.manager.support(factor);
            support.reverse();
            items.push((
                if compound.contains(agent) { Var::MAX } else { support[0] },
                Item::Bit(agent.index(), support, index),
            ));
        }
        items.extend(counter_items(semantics, control_graph));
        items.sort_unstable();
        let mut layout = Self {
            props: vec![0; worlds.vars.len()],
            bits: vec![0; fragment.bits.len()],
            counters: vec![Vec::new(); control_graph.counters.len()],
            variables: Vec::new(),
        };
        let mut next = || {
            layout.variables.push(layout.variables.len() as Var * 2);
            layout.variables[layout.variables.len() - 1]
        };
        for (_, item) in items {
            match item {
                Item::Counter(_, agent) => {
                    layout.counters[agent] =
                        (0..digits_for(control_graph.counters[agent].len())).map(|_| next()).collect()
                }
                Item::Prop(prop) => layout.props[prop] = next(),
                Item::Bit(_, _, bit) => layout.bits[bit] = next(),
            }
        }
        layout
    }

    /// The literals that give the counter of `agent` a `value`.
    pub fn counter_at(&self, agent: usize, value: usize) -> impl Iterator<Item = (Var, bool)> {
        self.counters[agent].iter().rev().enumerate().map(move |(weight, &var)| (var, value >> weight & 1 == 1))
    }
}

fn counter_items(semantics: &Semantics, control_graph: &ControlGraph) -> Vec<(Var, Item)> {
    let (program, worlds, agents) = (&semantics.program, &semantics.knowledge.worlds, control_graph.counters.len());
    let (mut partners, mut sets) = (vec![OrderedSet::default(); agents], vec![Vec::new(); agents]);
    let mut guards = vec![OrderedSet::default(); agents];
    for event in control_graph.events.iter().filter(|_| agents > 0) {
        let actor = event.lead.agent.index();
        guards[actor].insert(event.lead.guard);
        if let Prefix::Set(assignment) = program[event.offer].prefix {
            sets[actor].extend(program.writes(assignment).iter().map(|&(prop, _)| prop));
        }
        for receiver in event.replies.iter().map(|ways| ways[0].agent.index()) {
            partners[actor].insert(receiver);
            partners[receiver].insert(actor);
        }
    }
    let is_hub = |agent: usize| partners[agent].len() > FEW_PARTNERS.max(agents / 2);
    let mut anchors: Vec<Option<Var>> = (0..agents)
        .map(|agent| {
            let guarded = || program.formulas.atoms(&guards[agent].iter().copied().collect::<Vec<_>>());
            let props = if sets[agent].is_empty() { guarded() } else { sets[agent].clone() };
            let mut vars: Vec<Var> = props.into_iter().map(|prop| worlds.var(prop)).collect();
            vars.sort_unstable();
            vars.get(vars.len().saturating_sub(1) / 2).copied().filter(|_| !is_hub(agent))
        })
        .collect();
    // An agent with no propositions of its own stays with the nearest partner that has some.
    let mut queue: VecDeque<usize> = (0..agents).filter(|&agent| anchors[agent].is_some()).collect();
    while let Some(agent) = queue.pop_front() {
        for &partner in &partners[agent] {
            if anchors[partner].is_none() && !is_hub(partner) {
                anchors[partner] = anchors[agent];
                queue.push_back(partner);
            }
        }
    }
    let pairs = (0..agents).flat_map(|agent| partners[agent].iter().map(move |&partner| [agent, partner]));
    let hyperedges = pairs.filter(|&[agent, partner]| agent < partner && !is_hub(agent) && !is_hub(partner));
    let hyperedges: Vec<Hyperedge> = hyperedges.map(|pair| Hyperedge { members: pair.into(), weight: 1.0 }).collect();
    let mut ranked = order::best(vec![(0..agents).collect()], &hyperedges);
    ranked.sort_by_key(|&agent| !is_hub(agent));
    ranked
        .into_iter()
        .enumerate()
        .map(|(rank, agent)| (anchors[agent].unwrap_or(0), Item::Counter(rank, agent)))
        .collect()
}
