//! The order of the global engine's variables. Each is followed by its twin.
//!
//! The propositions keep their order, and everything else goes next to what it is most tied to:
//!
//! - A program counter goes above the first proposition that is its agent's own. So a hub, whose
//!   propositions lie all over the order, comes out on top. But one of few terms goes to the bottom, where
//!   saturation can treat each of its partners by itself.
//! - A bit goes under its proposition, and an oracle under the last one of its formula.
//! - An agent's few compound bits go with its counter, or without one to the top. So do a few that span most
//!   propositions, since testing one at the bottom would walk the whole set. If many form a chain, each goes under its
//!   last proposition. Otherwise they constrain each other, and so do bits that a law links when the valuation is
//!   fixed. Those stay together, below all propositions.

use std::collections::{BTreeSet, VecDeque};

use rustc_hash::{FxHashMap, FxHashSet};

use super::cone::operator;
use super::factors::{Bit, BitId, Factors};
use super::precision::FEW_COMPOUNDS;
use crate::bdd::{Block, Var};
use crate::engine::control_graph::{ControlGraph, Event};
use crate::engine::growth::Meaning;
use crate::language::model::formula::FormulaId;
use crate::language::model::process::Prefix;
use crate::language::model::vocabulary::digits_for;
use crate::language::model::{AgentId, PropId};
use crate::semantics::Semantics;
use crate::semantics::knowledge::order::{self, Hyperedge};
use crate::support::intern::{Id, OrderedSet};

/// An agent that talks to more than this many others, and to most, is a hub.
const FEW_PARTNERS: usize = 3;
/// A hub with no more local terms than this is a mere lock on its partners.
const FEW_TERMS: usize = 4;
/// An agent's compound factors form a chain if no level lies inside more than so many.
const FEW_OVERLAPS: usize = 4;

/// The variable of everything that a state holds.
#[derive(Clone)]
pub struct Layout {
    pub props: Vec<Var>,
    pub bits: FxHashMap<BitId, Var>,
    pub oracles: FxHashMap<FormulaId, Var>,
    /// The digits of each agent's program counter, the most significant first.
    pub counters: Vec<Vec<Var>>,
    /// All of them, in ascending order.
    pub variables: Vec<Var>,
}

/// What needs variables beside the propositions and the counters.
#[derive(Default)]
pub struct Extras {
    pub bits: BTreeSet<BitId>,
    pub oracles: BTreeSet<FormulaId>,
    /// The propositions that have one value in all reachable states.
    pub constants: FxHashSet<PropId>,
}

/// Items at one anchor go in this order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Item {
    /// An agent's rank among the counters, and one of its bits, or with none its counter.
    Agent(usize, AgentId, Option<BitId>),
    Prop(PropId),
    /// Its agent, the positions of its propositions from the last, and what it is.
    Knowledge(AgentId, Vec<Var>, Result<BitId, FormulaId>),
}

impl Layout {
    pub fn new(semantics: &Semantics, control_graph: &ControlGraph, factors: &Factors, extras: &Extras) -> Self {
        let (worlds, formulas) = (&semantics.knowledge.worlds, &semantics.program.formulas);
        // Items sort by an anchor: the variable of the step rules that they stay with.
        let mut items: Vec<(Var, Item)> = worlds.vars.iter().map(|&var| (var, Item::Prop(worlds.prop(var)))).collect();
        let places = counter_places(semantics, control_graph);
        let at_counter = |agent: AgentId, bit| {
            let (anchor, rank) = places.get(agent.index()).copied().unwrap_or_default();
            (anchor, Item::Agent(rank, agent, bit))
        };
        items.extend(semantics.program.agent_ids().take(places.len()).map(|agent| at_counter(agent, None)));
        let mut spans: FxHashMap<AgentId, Vec<(Var, Var)>> = FxHashMap::default();
        for bit in extras.bits.iter().map(|&bit| &factors[bit]).filter(|bit| bit.factor.props.len() > 1) {
            let vars = bit.factor.props.iter().map(|&prop| worlds.var(prop));
            spans.entry(bit.agent).or_default().extend(vars.clone().min().zip(vars.max()));
        }
        let mut linked: FxHashSet<AgentId> = spans.keys().copied().collect();
        let crowded: FxHashSet<AgentId> =
            linked.iter().copied().filter(|agent| cut_width(&spans[agent]) > FEW_OVERLAPS).collect();
        linked.extend(
            semantics.program.agent_ids().filter(|agent| !factors.always_observed[agent.index()].factors.is_empty()),
        );
        let knowledge = |agent, props: &[PropId], what: Result<BitId, FormulaId>| {
            let mut vars: Vec<Var> = props.iter().map(|&prop| worlds.var(prop)).collect();
            vars.sort_unstable_by(|first, second| second.cmp(first));
            let is_grouped = what.is_ok() && props.len() > 1 && crowded.contains(&agent)
                || linked.contains(&agent) && props.iter().all(|prop| extras.constants.contains(prop));
            (vars.first().copied().filter(|_| !is_grouped).unwrap_or(Var::MAX), Item::Knowledge(agent, vars, what))
        };
        let (is_wide, mut wide) = (|bit: &Bit| bit.factor.props.len() * 2 > worlds.vars.len(), FxHashMap::default());
        for bit in extras.bits.iter().map(|&bit| &factors[bit]).filter(|bit| is_wide(bit)) {
            *wide.entry(bit.agent).or_insert(0) += 1;
        }
        for &id in &extras.bits {
            let bit = &factors[id];
            let is_rare =
                || spans[&bit.agent].len() <= FEW_COMPOUNDS || is_wide(bit) && wide[&bit.agent] <= FEW_COMPOUNDS;
            items.push(match bit.factor.props.len() > 1 && is_rare() {
                true => at_counter(bit.agent, Some(id)),
                false => knowledge(bit.agent, &bit.factor.props, Ok(id)),
            });
        }
        for &formula in &extras.oracles {
            let agent = operator(formulas, formula).map_or(AgentId::new(0), |(group, _)| group[0]);
            items.push(knowledge(agent, &formulas.atoms(&[formula]), Err(formula)));
        }
        items.sort_unstable();
        Self::of(items.into_iter().map(|(_, item)| item), worlds.vars.len(), control_graph)
    }

    fn of(items: impl Iterator<Item = Item>, props: usize, control_graph: &ControlGraph) -> Self {
        let (bits, oracles, variables) = Default::default();
        let counters = vec![Vec::new(); control_graph.counters.len()];
        let mut layout = Self { props: vec![0; props], bits, oracles, counters, variables };
        let mut next = || {
            layout.variables.push(layout.variables.len() as Var * 2);
            layout.variables[layout.variables.len() - 1]
        };
        for item in items {
            match item {
                Item::Agent(_, agent, None) => {
                    let digits = digits_for(control_graph.counters[agent.index()].len());
                    layout.counters[agent.index()] = (0..digits).map(|_| next()).collect();
                }
                Item::Prop(prop) => layout.props[prop.index()] = next(),
                Item::Agent(_, _, Some(bit)) | Item::Knowledge(_, _, Ok(bit)) => _ = layout.bits.insert(bit, next()),
                Item::Knowledge(_, _, Err(formula)) => _ = layout.oracles.insert(formula, next()),
            }
        }
        layout
    }

    /// The variables that must stay neighbours: each with its twin, and the digits of a counter.
    pub fn blocks(&self) -> Vec<Block> {
        let digits: FxHashMap<Var, usize> =
            self.counters.iter().filter_map(|digits| Some((*digits.first()?, digits.len()))).collect();
        let block = |start: Var| start..start + 2 * digits.get(&start).map_or(1, |&count| count as Var);
        let blocks = std::iter::successors(Some(block(0)), |above| Some(block(above.end)));
        blocks.take_while(|block| block.start < 2 * self.variables.len() as Var).collect()
    }

    /// Renumbers the variables by their positions in `order`, which keeps the [blocks](Self::blocks) whole.
    pub fn reorder(&mut self, order: &[Var]) {
        let positions: FxHashMap<Var, Var> = order.iter().copied().zip(0..).collect();
        let knowledge = self.bits.values_mut().chain(self.oracles.values_mut());
        for var in self.props.iter_mut().chain(self.counters.iter_mut().flatten()).chain(knowledge) {
            *var = positions[var];
        }
    }

    /// What each variable stands for.
    pub fn meanings(&self, semantics: &Semantics, factors: &Factors) -> impl Iterator<Item = (Var, Meaning)> {
        let props = self.props.iter().enumerate().map(|(prop, &var)| (var, Meaning::Prop(PropId::new(prop as _))));
        let bits = self.bits.iter().map(|(&bit, &var)| (var, Meaning::Knowledge(factors[bit].agent)));
        let oracles = self.oracles.iter().filter_map(|(&formula, &var)| {
            operator(&semantics.program.formulas, formula).map(|(group, _)| (var, Meaning::Knowledge(group[0])))
        });
        let counters = self.counters.iter().zip(semantics.program.agent_ids());
        let digits = counters.flat_map(|(digits, agent)| digits.iter().map(move |&var| (var, Meaning::Process(agent))));
        props.chain(bits).chain(oracles).chain(digits)
    }

    /// The literals that give the counter of `agent` a `value`.
    pub fn counter_at(&self, agent: AgentId, value: usize) -> impl Iterator<Item = (Var, bool)> {
        self.counters[agent.index()].iter().rev().enumerate().map(move |(weight, &var)| (var, value >> weight & 1 == 1))
    }
}

/// The most of `spans` that share a level.
fn cut_width(spans: &[(Var, Var)]) -> usize {
    let mut ends: Vec<(Var, isize)> = spans.iter().flat_map(|&(first, last)| [(first, 1), (last, -1)]).collect();
    ends.sort_unstable();
    let widths = ends.into_iter().scan(0, |open, (_, change)| {
        *open += change;
        Some(open.unsigned_abs())
    });
    widths.max().unwrap_or_default()
}

/// For each agent, the anchor of its counter and its rank among the counters there.
fn counter_places(semantics: &Semantics, control_graph: &ControlGraph) -> Vec<(Var, usize)> {
    let agents = control_graph.counters.len();
    if agents == 0 {
        return Vec::new();
    }
    let mut partners = vec![OrderedSet::default(); agents];
    for event in &control_graph.events {
        for receiver in event.receivers() {
            partners[event.lead.agent.index()].insert(receiver.index());
            partners[receiver.index()].insert(event.lead.agent.index());
        }
    }
    let is_hub = |agent: usize| partners[agent].len() > FEW_PARTNERS.max(agents / 2);
    let mut anchors = own_propositions(semantics, control_graph);
    (0..agents).filter(|&agent| is_hub(agent)).for_each(|agent| anchors[agent] = None);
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
    for agent in (0..agents).filter(|&agent| is_hub(agent) && control_graph.counters[agent].len() <= FEW_TERMS) {
        anchors[agent] = Some(Var::MAX);
    }
    let pairs = (0..agents).flat_map(|agent| partners[agent].iter().map(move |&partner| [agent, partner]));
    let pairs = pairs.filter(|&[agent, partner]| agent < partner && !is_hub(agent) && !is_hub(partner));
    let hyperedges: Vec<Hyperedge> = pairs.map(|pair| Hyperedge { members: pair.into(), weight: 1.0 }).collect();
    let mut ranked = order::best(vec![(0..agents).collect()], &hyperedges);
    ranked.sort_by_key(|&agent| !is_hub(agent));
    let mut places = vec![(0, 0); agents];
    ranked.into_iter().enumerate().for_each(|(rank, agent)| places[agent] = (anchors[agent].unwrap_or(0), rank));
    places
}

/// For each agent, the first of the propositions that it shares with the fewest others. It has to do
/// with those that it sets or tests, and with those that a partner sets just before it calls.
fn own_propositions(semantics: &Semantics, control_graph: &ControlGraph) -> Vec<Option<Var>> {
    let (program, agents) = (&semantics.program, control_graph.counters.len());
    let targets = |event: &Event| match program[event.offer].prefix {
        Prefix::Set(assignment) => program.writes(assignment).iter().map(|&(prop, _)| prop).collect(),
        _ => Vec::new(),
    };
    let (mut set, mut near) = (vec![OrderedSet::default(); agents], vec![OrderedSet::default(); agents]);
    let (mut guards, mut just_set) = (vec![OrderedSet::default(); agents], FxHashMap::<_, Vec<PropId>>::default());
    for event in &control_graph.events {
        set[event.lead.agent.index()].extend(targets(event));
        event.moves().for_each(|part| _ = guards[part.agent.index()].insert(part.guard));
        just_set
            .entry((event.lead.agent, event.lead.counter.map(|(_, after)| after)))
            .or_default()
            .extend(targets(event));
    }
    for event in &control_graph.events {
        let before = just_set.get(&(event.lead.agent, event.lead.counter.map(|(before, _)| before)));
        event.receivers().for_each(|receiver| near[receiver.index()].extend(before.into_iter().flatten()));
    }
    for (near, guards) in near.iter_mut().zip(guards) {
        near.extend(program.formulas.atoms(&guards.into_iter().collect::<Vec<_>>()));
    }
    let props: Vec<_> = set.into_iter().zip(near).map(|(set, near)| if set.is_empty() { near } else { set }).collect();
    let mut sharers: FxHashMap<PropId, usize> = FxHashMap::default();
    props.iter().flatten().for_each(|&prop| *sharers.entry(prop).or_default() += 1);
    let first =
        |own: &OrderedSet<PropId>| own.iter().map(|prop| (sharers[prop], semantics.knowledge.worlds.var(*prop))).min();
    props.iter().map(|own| first(own).map(|(_, var)| var)).collect()
}
