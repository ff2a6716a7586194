//! What an engine's work has grown in, by the model's own names, for a user whose check gets no verdict.
//!
//! Measuring does no BDD operation and looks at a bounded sample, so it is quick, and works after a limit is reached.

use std::cmp::Reverse;
use std::hash::Hash;

use rustc_hash::FxHashSet;

use crate::bdd::{Manager, Var};
use crate::language::model::{AgentId, Program, PropId};
use crate::semantics::{Semantics, Situation};
use crate::support::intern::{Id, Interner, OrderedMap};

/// The largest few are named.
const MOST_NAMED: usize = 3;
/// The situations that are looked at, and the agents' values that are collected from them.
const MOST_SAMPLED: usize = 1 << 16;

/// Names with their counts, the largest first.
pub type Ranking = Vec<(String, usize)>;

/// The sizes of an engine's work. Those that an engine does not have are zero or empty.
#[derive(Clone, Debug, Default)]
pub struct Growth {
    pub situations: usize,
    /// The agents by the forms that their relations take in a sample of the situations.
    pub relations: Ranking,
    /// The same for the terms of their processes.
    pub terms: Ranking,
    /// The nodes and beliefs of an interpreted system.
    pub state_sets: usize,
    /// The knowledge bits that the open checks depend on.
    pub bits: usize,
    /// The agents by their part of those.
    pub bit_owners: Ranking,
    /// At the peak.
    pub bdd_nodes: usize,
    /// What the BDD variables stand for, by their percentage of the nodes.
    pub widest: Ranking,
}

/// What a BDD variable stands for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Meaning {
    Prop(PropId),
    Knowledge(AgentId),
    Process(AgentId),
}

impl Meaning {
    /// Indices and digits are left out, since a family grows as a whole.
    fn text(self, program: &Program) -> String {
        match self {
            Self::Prop(prop) if prop.index() < program.vocabulary.prop_count() => {
                format!("`{}`", &program.ast[program.vocabulary.variable_of(prop).family.name])
            }
            Self::Prop(_) => "auxiliary variables".to_owned(),
            Self::Knowledge(agent) => format!("the knowledge of {}", program.agent_name(agent)),
            Self::Process(agent) => format!("the process of {}", program.agent_name(agent)),
        }
    }
}

/// The keys with the largest sums of `counts`. Of equals, the first one wins.
fn largest<K: Eq + Hash>(counts: impl IntoIterator<Item = (K, usize)>) -> Vec<(K, usize)> {
    let mut sums: OrderedMap<K, usize> = OrderedMap::default();
    for (key, count) in counts {
        *sums.entry(key).or_default() += count;
    }
    let mut sums: Vec<_> = sums.into_iter().collect();
    sums.sort_by_key(|&(_, sum)| Reverse(sum));
    sums.truncate(MOST_NAMED);
    sums
}

/// The agents that occur most often.
fn most_frequent(program: &Program, agents: impl Iterator<Item = AgentId>) -> Ranking {
    let mut agents: Vec<AgentId> = agents.collect();
    agents.sort_unstable();
    let counts = largest(agents.into_iter().map(|agent| (agent, 1)));
    counts.into_iter().map(|(agent, count)| (program.agent_name(agent), count)).collect()
}

impl Growth {
    /// The nodes of `manager`. Each of the `meanings` holds from its variable down to the next one's.
    pub fn of_bdds(program: &Program, manager: &Manager, meanings: impl Iterator<Item = (Var, Meaning)>) -> Self {
        let (nodes, mut meanings) = (manager.nodes_by_variable(), meanings.collect::<Vec<_>>());
        meanings.sort_unstable_by_key(|&(var, _)| var);
        let ends = meanings.iter().skip(1).map(|&(var, _)| var as usize).chain([nodes.len()]);
        let counts = meanings.iter().zip(ends).map(|(&(var, meaning), end)| {
            let count: usize = nodes[var as usize..end].iter().sum();
            (meaning.text(program), count)
        });
        let total = nodes.iter().sum::<usize>().max(1);
        let shares = largest(counts).into_iter().map(|(name, count)| (name, count * 100 / total));
        let widest = shares.filter(|&(_, share)| share > 0).collect();
        Self { bdd_nodes: manager.peak_nodes(), widest, ..Self::default() }
    }

    /// The work of a search that has met `situations`.
    pub fn of_situations<I: Id>(semantics: &Semantics, situations: &Interner<I, Situation>) -> Self {
        let Semantics { program, knowledge, control, .. } = semantics;
        let (mut relations, mut terms, mut before) = (FxHashSet::default(), FxHashSet::default(), semantics.start);
        let stride = situations.len().div_ceil(MOST_SAMPLED).max(1);
        for after in (0..situations.len()).step_by(stride).map(|index| situations[I::new(index as _)]) {
            for agent in knowledge.differing(before.frame, after.frame) {
                relations.extend([before, after].map(|at| (agent, knowledge.relation(at.frame, agent))));
            }
            terms.extend(control.moved(before.processes, after.processes));
            terms.extend(control.moved(after.processes, before.processes));
            before = after;
            if relations.len() + terms.len() > MOST_SAMPLED {
                break;
            }
        }
        let worlds = &knowledge.worlds;
        let meanings = worlds.vars.iter().map(|&var| (var, Meaning::Prop(worlds.prop(var))));
        Self {
            situations: situations.len(),
            relations: most_frequent(program, relations.into_iter().map(|(agent, _)| agent)),
            terms: most_frequent(program, terms.into_iter().map(|term| program[term].agent)),
            ..Self::of_bdds(program, &knowledge.manager, meanings)
        }
    }

    /// This, with one knowledge bit for each of `owners`.
    pub fn with_bits(self, program: &Program, owners: Vec<AgentId>) -> Self {
        Self { bits: owners.len(), bit_owners: most_frequent(program, owners.into_iter()), ..self }
    }
}
