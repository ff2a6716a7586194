//! Lists the factors that each agent's relation can come to have.
//!
//! A relation is the intersection of what an agent can always tell, its [`AlwaysObserved`], and of the factors
//! whose *knowledge bit* is set. A message sets bits. A `set` gives the actor the bits of its targets,
//! and clears every bit of the others whose factor mentions a target.
//!
//! The factors of the set bits are always true factors of the relation. They are all of its factors
//! unless the agent is *opaque* or forgetting *blurs* a component; [`super::cone`] says when.

use std::rc::Rc;

use fixedbitset::FixedBitSet;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::bdd::Bdd;
use crate::engine::control_graph::ControlGraph;
use crate::engine::graph::NodeId;
use crate::language::model::formula::FormulaId;
use crate::language::model::process::{AssignmentId, OfferId, Prefix};
use crate::language::model::value::Value;
use crate::language::model::{AgentId, Program, PropId};
use crate::resources::budget::Outcome;
use crate::semantics::Semantics;
use crate::support::intern::{Id, OrderedMap, OrderedSet, id, ids};

id!(/// A knowledge bit.
    BitId);

/// A set of worlds, up to complement.
#[derive(Clone)]
pub struct Factor {
    pub set: Bdd,
    /// The propositions that it depends on, in ascending order.
    pub props: Rc<[PropId]>,
}

/// What an agent can tell in every state.
#[derive(Default)]
pub struct AlwaysObserved {
    /// The propositions that it sees, or with `sees_most` those that it does not.
    listed: FxHashSet<PropId>,
    sees_most: bool,
    pub factors: Vec<Factor>,
}

/// Says whether an agent's relation has a factor.
pub struct Bit {
    pub agent: AgentId,
    pub factor: Factor,
    /// A formula that the factor comes from, to name it by.
    pub formula: FormulaId,
    pub initially: bool,
    /// Holds every valuation that can be the actual one while the bit is set.
    pub only_where: Bdd,
    /// Another agent may set one of its propositions after the bit is set.
    pub is_erasable: bool,
    /// Whether anything sets it when messages are kept whole, and when they are split.
    pub is_used: [bool; 2],
}

/// One way for a message to set a bit.
#[derive(Clone, PartialEq, Eq)]
pub struct Setting {
    pub bit: BitId,
    /// The values of other bits under which a message that speaks of knowledge is this factor.
    pub condition: Vec<(BitId, bool)>,
}

/// What one formula in a message does to the bits of one receiver.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct MessageEffect {
    pub whole: Vec<Setting>,
    /// The same with the message split into its conjuncts. That gives the same class of the actual
    /// world with fewer bits, and serves where the receiver's knowledge stands under no other operator.
    pub split: Vec<Setting>,
}

/// A formula that receivers are refined by.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Content {
    pub formula: FormulaId,
    /// It is true whenever it is sent. A digit of a value is not.
    pub is_fact: bool,
}

/// Where a [`Content`] is sent.
pub struct Deliveries {
    pub offer: OfferId,
    pub receivers: OrderedSet<AgentId>,
    /// The propositions that may be set afterwards.
    pub set_later: FixedBitSet,
}

/// Its sets of worlds are those of the [`Semantics`] that it is made from.
pub struct Factors {
    pub always_observed: Vec<AlwaysObserved>,
    bits: OrderedMap<(AgentId, Bdd), Bit>,
    bits_of: Vec<Vec<BitId>>,
    pub effects: FxHashMap<(Content, AgentId), MessageEffect>,
    pub deliveries: OrderedMap<Content, Deliveries>,
    /// For each proposition, who sets it and by which assignment.
    pub setters: OrderedMap<PropId, OrderedSet<(AgentId, AssignmentId)>>,
    /// For each agent that is opaque, a send whose factor is not known.
    pub opaque: FxHashMap<AgentId, OfferId>,
    supports: FxHashMap<Bdd, Rc<[PropId]>>,
}

impl AlwaysObserved {
    pub fn sees(&self, prop: PropId) -> bool {
        self.listed.contains(&prop) != self.sees_most
    }

    /// Whether no message can tell it anything.
    pub fn sees_all(&self) -> bool {
        self.sees_most && self.listed.is_empty()
    }

    /// Whether it can always tell `factor`, as far as that shows without reasoning.
    pub fn has(&self, factor: &Factor) -> bool {
        factor.props.iter().all(|&prop| self.sees(prop)) || self.factors.iter().any(|own| own.set == factor.set)
    }
}

impl std::ops::Index<BitId> for Factors {
    type Output = Bit;

    fn index(&self, id: BitId) -> &Bit {
        &self.bits[id.index()]
    }
}

/// The formulas that the receivers of `offer` are refined by.
pub fn contents(program: &Program, offer: OfferId) -> Vec<Content> {
    let Prefix::Send { message, .. } = program[offer].prefix else { return Vec::new() };
    let is_fact = matches!(message.value, Value::Formula(_));
    let formulas = program.refinements(message);
    formulas
        .iter()
        .filter(|formula| formula.as_constant().is_none())
        .map(|&formula| Content { formula, is_fact })
        .collect()
}

impl Factors {
    /// The factors of observations, assignments and propositional messages. [`super::nested`] adds the rest.
    pub fn new(semantics: &mut Semantics, control_graph: &ControlGraph) -> Outcome<Self> {
        let mut factors = Self {
            always_observed: Vec::new(),
            bits: OrderedMap::default(),
            bits_of: vec![Vec::new(); semantics.program.agents.len()],
            effects: FxHashMap::default(),
            deliveries: OrderedMap::default(),
            setters: OrderedMap::default(),
            opaque: FxHashMap::default(),
            supports: FxHashMap::default(),
        };
        factors.collect_events(&semantics.program, control_graph);
        for agent in semantics.program.agent_ids() {
            factors.observe(semantics, agent)?;
        }
        for (prop, setters) in factors.setters.clone() {
            setters.into_iter().try_for_each(|(actor, _)| factors.add_literal(semantics, actor, prop, false))?;
        }
        for position in 0..factors.deliveries.len() {
            let content = factors.deliveries.keys()[position];
            if semantics.program.formulas.is_propositional(content.formula) {
                let truth = semantics.knowledge.worlds.set_of(&semantics.program.formulas, content.formula)?;
                factors.deliver(semantics, content, &[(truth, Vec::new())])?;
            }
        }
        Ok(factors)
    }

    pub fn bit_count(&self) -> usize {
        self.bits.len()
    }

    pub fn bits_of(&self, agent: AgentId) -> &[BitId] {
        &self.bits_of[agent.index()]
    }

    pub fn find(&self, agent: AgentId, factor: &Factor) -> Option<BitId> {
        self.bits.get_index_of(&(agent, factor.set.clone())).map(BitId::new)
    }

    /// The factor that tells `set` from its complement.
    pub fn factor(&mut self, semantics: &Semantics, set: &Bdd) -> Factor {
        let worlds = &semantics.knowledge.worlds;
        let set = worlds.manager.unsigned(set);
        let props = self.supports.entry(set.clone()).or_insert_with(|| {
            let mut props: Vec<_> = worlds.manager.support(&set).into_iter().map(|var| worlds.prop(var)).collect();
            props.sort_unstable();
            props.into()
        });
        Factor { props: props.clone(), set }
    }

    /// The bit by which `agent` tells the value of `prop`.
    pub fn literal_bit(&self, semantics: &Semantics, agent: AgentId, prop: PropId) -> Outcome<Option<BitId>> {
        let worlds = &semantics.knowledge.worlds;
        let set = worlds.manager.unsigned(&worlds.manager.literal(worlds.var(prop), true)?);
        Ok(self.bits.get_index_of(&(agent, set)).map(BitId::new))
    }

    /// Whether an agent other than `agent` sets `prop`.
    fn is_erased(&self, agent: AgentId, prop: PropId) -> bool {
        self.setters.get(&prop).is_some_and(|setters| setters.iter().any(|&(actor, _)| actor != agent))
    }

    fn collect_events(&mut self, program: &Program, control_graph: &ControlGraph) {
        let set_later = set_later(program, control_graph);
        for event in &control_graph.events {
            if let Prefix::Set(assignment) = program[event.offer].prefix {
                for &(prop, _) in program.writes(assignment).iter() {
                    self.setters.entry(prop).or_default().insert((event.lead.agent, assignment));
                }
            }
            for content in contents(program, event.offer) {
                let deliveries = self.deliveries.entry(content).or_insert_with(|| Deliveries {
                    offer: event.offer,
                    receivers: OrderedSet::default(),
                    set_later: FixedBitSet::new(),
                });
                deliveries.receivers.extend(event.receivers());
                deliveries.set_later.union_with(&set_later[event.target.index()]);
            }
        }
    }

    /// Works out what `agent` always observes, and the bits of what it observes but may forget.
    fn observe(&mut self, semantics: &mut Semantics, agent: AgentId) -> Outcome<()> {
        let program = &semantics.program;
        let (observes, watches) =
            (program.agents[agent.index()].observes.clone(), &program.agents[agent.index()].watches);
        let Some(watches) = watches else {
            self.always_observed.push(AlwaysObserved { sees_most: true, ..AlwaysObserved::default() });
            return Ok(());
        };
        let mut observed = AlwaysObserved { sees_most: observes.is_none(), ..AlwaysObserved::default() };
        let lasting = watches.iter().chain(&program.domain_laws).map(|&formula| (formula, true));
        let initial =
            observes.iter().flat_map(|observed| observed.iter().chain(&program.laws)).map(|&formula| (formula, false));
        let items: Vec<_> = lasting.chain(initial).collect();
        let mut erasable = Vec::new();
        if observed.sees_most {
            observed.listed.extend(self.setters.keys().copied().filter(|&prop| self.is_erased(agent, prop)));
        }
        for (formula, is_lasting) in items {
            let set = semantics.knowledge.worlds.set_of(&semantics.program.formulas, formula)?;
            let factor = self.factor(semantics, &set);
            match factor.props[..] {
                _ if !is_lasting && factor.props.iter().any(|&prop| self.is_erased(agent, prop)) => {
                    erasable.push((formula, factor));
                }
                [prop] if observed.sees_most => _ = observed.listed.remove(&prop),
                [prop] => _ = observed.listed.insert(prop),
                _ => observed.factors.push(factor),
            }
        }
        for factor in std::mem::take(&mut observed.factors) {
            if !observed.has(&factor) {
                observed.factors.push(factor);
            }
        }
        let unseen = self.setters.keys().copied().filter(|&prop| observed.sees_most && !observed.sees(prop));
        let unseen: Vec<PropId> = unseen.collect();
        self.always_observed.push(observed);
        unseen.into_iter().try_for_each(|prop| self.add_literal(semantics, agent, prop, true))?;
        let literals: FxHashSet<PropId> =
            erasable.iter().filter(|(_, factor)| factor.props.len() == 1).map(|(_, factor)| factor.props[0]).collect();
        // A compound of observed propositions adds nothing to them, and is forgotten with the first.
        let is_observed = |prop: &PropId| literals.contains(prop) || self.always_observed[agent.index()].sees(*prop);
        erasable.retain(|(_, factor)| factor.props.len() == 1 || !factor.props.iter().all(is_observed));
        for (formula, factor) in erasable {
            if let Some(bit) = self.entry(agent, &factor, formula) {
                (bit.initially, bit.is_erasable, bit.only_where, bit.is_used) = (true, true, Bdd::True, [true; 2]);
            }
        }
        Ok(())
    }

    /// The bit for `factor`, unless `agent` can always tell it.
    fn entry(&mut self, agent: AgentId, factor: &Factor, formula: FormulaId) -> Option<&mut Bit> {
        if self.always_observed[agent.index()].has(factor) {
            return None;
        }
        let entry = self.bits.entry((agent, factor.set.clone()));
        let id = BitId::new(entry.index());
        Some(entry.or_insert_with(|| {
            self.bits_of[agent.index()].push(id);
            let (factor, only_where) = (factor.clone(), Bdd::False);
            Bit { agent, factor, formula, initially: false, only_where, is_erasable: false, is_used: [false; 2] }
        }))
    }

    /// Adds the bit for a proposition that is set.
    fn add_literal(&mut self, semantics: &mut Semantics, agent: AgentId, prop: PropId, initially: bool) -> Outcome<()> {
        let formula = semantics.program.formulas.literal(prop, true);
        let set = semantics.knowledge.worlds.set_of(&semantics.program.formulas, formula)?;
        let (factor, is_erased) = (self.factor(semantics, &set), self.is_erased(agent, prop));
        if let Some(bit) = self.entry(agent, &factor, formula) {
            bit.initially |= initially;
            (bit.is_erasable, bit.only_where, bit.is_used) = (is_erased, Bdd::True, [true; 2]);
        }
        Ok(())
    }

    /// Records that `content` is each of some sets of worlds under a condition. Returns whether that is news.
    pub fn deliver(
        &mut self,
        semantics: &Semantics,
        content: Content,
        cases: &[(Bdd, Vec<(BitId, bool)>)],
    ) -> Outcome<bool> {
        let mut is_news = false;
        let conjuncts = cases.iter().map(|(truth, _)| self.conjuncts(semantics, content, truth));
        let conjuncts = conjuncts.collect::<Outcome<Vec<_>>>()?;
        for receiver in self.listeners(&semantics.program, content) {
            let mut effect = MessageEffect::default();
            for ((truth, condition), conjuncts) in cases.iter().zip(&conjuncts) {
                let setting = |bit| Setting { bit, condition: condition.clone() };
                effect.whole.extend(self.tell(semantics, content, receiver, truth, false)?.map(setting));
                for conjunct in conjuncts {
                    effect.split.extend(self.tell(semantics, content, receiver, conjunct, true)?.map(setting));
                }
            }
            is_news |= self.effects.insert((content, receiver), effect.clone()) != Some(effect);
        }
        Ok(is_news)
    }

    /// Records that the factor of `content` is not known, but lies inside `implied`.
    pub fn deliver_opaque(&mut self, semantics: &Semantics, content: Content, implied: &Bdd) -> Outcome<()> {
        // The factor may depend on any proposition, so any `set` may erase what it implied.
        let stays_known = content.is_fact && self.deliveries[&content].set_later.is_clear();
        let conjuncts = if stays_known { self.conjuncts(semantics, content, implied)? } else { Vec::new() };
        for receiver in self.listeners(&semantics.program, content) {
            self.opaque.entry(receiver).or_insert(self.deliveries[&content].offer);
            let mut effect = MessageEffect::default();
            for conjunct in &conjuncts {
                let bit = self.tell(semantics, content, receiver, conjunct, true)?;
                effect.split.extend(bit.map(|bit| Setting { bit, condition: Vec::new() }));
            }
            self.effects.insert((content, receiver), effect);
        }
        Ok(())
    }

    /// The receivers of `content` that may learn from it.
    pub fn listeners(&self, program: &Program, content: Content) -> Vec<AgentId> {
        let can_learn = |&agent: &AgentId| {
            !self.always_observed[agent.index()].sees_all()
                && !program.formulas.is_introspective(content.formula, agent)
        };
        self.deliveries[&content].receivers.iter().copied().filter(can_learn).collect()
    }

    /// Whether `content`, as the set `truth`, is true in the actual world ever after it is sent.
    fn stays_true(&mut self, semantics: &Semantics, content: Content, truth: &Bdd) -> bool {
        let props = self.factor(semantics, truth).props;
        content.is_fact && !props.iter().any(|prop| self.deliveries[&content].set_later.contains(prop.index()))
    }

    /// The literals that `truth` implies and the rest of it, if it stays true; else `truth` alone.
    fn conjuncts(&mut self, semantics: &Semantics, content: Content, truth: &Bdd) -> Outcome<Vec<Bdd>> {
        let manager = &semantics.knowledge.manager;
        if truth.is_empty() || !self.stays_true(semantics, content, truth) {
            return Ok(vec![truth.clone()]);
        }
        let literals = manager.forced(truth);
        let rest = manager.restrict(truth, &manager.cube(literals.iter().copied())?)?;
        literals.into_iter().map(|(var, value)| manager.literal(var, value)).chain([Ok(rest)]).collect()
    }

    /// The bit that `receiver` sets when `content` tells it `truth`.
    fn tell(
        &mut self,
        semantics: &Semantics,
        content: Content,
        receiver: AgentId,
        truth: &Bdd,
        is_split: bool,
    ) -> Outcome<Option<BitId>> {
        let (factor, stays_true) = (self.factor(semantics, truth), self.stays_true(semantics, content, truth));
        let set_later = &self.deliveries[&content].set_later;
        let is_erasable =
            factor.props.iter().any(|&prop| set_later.contains(prop.index()) && self.is_erased(receiver, prop));
        let Some(bit) = self.entry(receiver, &factor, content.formula) else { return Ok(None) };
        bit.only_where = if stays_true { semantics.knowledge.manager.or(&bit.only_where, truth)? } else { Bdd::True };
        bit.is_erasable |= is_erasable;
        bit.is_used[usize::from(is_split)] = true;
        Ok(self.find(receiver, &factor))
    }
}

/// For each node, the propositions that some path from it sets: a backward data-flow analysis.
fn set_later(program: &Program, control_graph: &ControlGraph) -> Vec<FixedBitSet> {
    let count = control_graph.node_count();
    let (mut later, mut sources) = (vec![FixedBitSet::new(); count], vec![OrderedSet::default(); count]);
    for event in &control_graph.events {
        sources[event.target.index()].insert(event.source);
        if let Prefix::Set(assignment) = program[event.offer].prefix {
            program
                .writes(assignment)
                .iter()
                .for_each(|(prop, _)| later[event.source.index()].grow_and_insert(prop.index()));
        }
    }
    let mut waiting: OrderedSet<NodeId> = ids(count).filter(|node: &NodeId| !later[node.index()].is_clear()).collect();
    while let Some(node) = waiting.pop() {
        let set = later[node.index()].clone();
        for &source in &sources[node.index()] {
            if !set.is_subset(&later[source.index()]) {
                later[source.index()].union_with(&set);
                waiting.insert(source);
            }
        }
    }
    later
}
