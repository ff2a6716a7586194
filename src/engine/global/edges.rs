//! Turns the events of the control graph into edges of an abstraction.
//!
//! On the lower side an edge is possible only where its guards surely hold, which gives the *must*
//! transitions of a modal transition system (Larsen and Thomsen). The upper side gives the *may* ones.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::cone::{operator, operators};
use super::encoding::Encoding;
use super::factors::{BitId, contents};
use super::knowledge::{Interval, KnowledgeBounds, Side};
use crate::bdd::{Bdd, Manager, Var};
use crate::engine::control_graph::{Event, LocalMove};
use crate::engine::graph::{Change, Edge, Uncertain, Update};
use crate::engine::monotone::positive_part;
use crate::engine::outside;
use crate::language::model::formula::FormulaId;
use crate::language::model::pattern::{Pattern, Role};
use crate::language::model::process::{AssignmentId, Prefix};
use crate::language::model::{AgentId, PropId};
use crate::resources::budget::Outcome;
use crate::semantics::knowledge::unchanged;
use crate::support::intern::{Id, OrderedMap, OrderedSet};

/// A broadcast becomes one edge for each subset of so many receivers that patterns ask about.
const MOST_NAMED_RECEIVERS: usize = 8;

/// Variables, each with the bounds of the states in which it becomes true.
pub type Writes = Vec<(Var, Interval)>;

/// What can change the value that an oracle stands for.
struct Oracle {
    var: Var,
    agents: OrderedSet<AgentId>,
    /// The propositions whose `set` matters; `None` is all.
    props: Option<Rc<[PropId]>>,
    is_positive: bool,
}

/// What a step does to knowledge: its assignment, or the agents that may learn from its message.
type Influence = (Option<AssignmentId>, Vec<AgentId>);

/// Builds the edges of one abstraction.
pub struct EdgeBuilder<'a> {
    pub encoding: &'a mut Encoding,
    pub knowledge: &'a mut KnowledgeBounds,
    /// For each proposition, the kept bits that another agent's `set` of it clears.
    erasable: FxHashMap<PropId, Vec<BitId>>,
    oracles: Vec<Oracle>,
    drifts: FxHashMap<Influence, Option<Rc<Change>>>,
}

fn constant(truth: bool) -> Interval {
    Interval { lower: Bdd::constant(truth), upper: Bdd::constant(truth) }
}

/// The value of a write, if it is the same in all states.
pub fn fixed_value(value: &Interval) -> Option<bool> {
    [false, true].into_iter().find(|&truth| value.is_exact() && value.lower == Bdd::constant(truth))
}

/// Each twin has its written value; on the lower side, only where that is sure.
fn relation_of(manager: &Manager, writes: &Writes, side: Side) -> Outcome<Bdd> {
    let fixed = writes.iter().filter_map(|(var, value)| Some((var + 1, fixed_value(value)?)));
    let mut parts = vec![manager.cube(fixed)?];
    for (var, value) in writes.iter().filter(|(_, value)| fixed_value(value).is_none()) {
        parts.push(manager.ite(
            &manager.literal(var + 1, true)?,
            value.side(side),
            &manager.not(value.side(side.opposite())),
        )?);
    }
    manager.all(parts)
}

impl<'a> EdgeBuilder<'a> {
    pub fn new(encoding: &'a mut Encoding, knowledge: &'a mut KnowledgeBounds) -> Self {
        let mut erasable: FxHashMap<PropId, Vec<BitId>> = FxHashMap::default();
        for &bit in knowledge.precision.bits.iter().filter(|&&bit| encoding.factors[bit].is_erasable) {
            encoding.factors[bit].factor.props.iter().for_each(|&prop| erasable.entry(prop).or_default().push(bit));
        }
        let oracles = knowledge.consulted.iter().map(|&formula| Oracle::new(encoding, formula)).collect();
        Self { encoding, knowledge, erasable, oracles, drifts: FxHashMap::default() }
    }

    /// The states where an agent can make the move `part`.
    pub fn guard(&mut self, part: &LocalMove, side: Side) -> Outcome<Bdd> {
        let holding = self.knowledge.interval(self.encoding, part.guard)?;
        let Some((before, _)) = part.counter else { return Ok(holding.side(side).clone()) };
        let manager = &self.encoding.manager;
        manager.and(&manager.cube(self.encoding.layout.counter_at(part.agent, before))?, holding.side(side))
    }

    /// What an agent's `part` of `event` writes to propositions and knowledge bits.
    pub fn effects(&mut self, event: &Event, part: &LocalMove) -> Outcome<Writes> {
        match self.encoding.semantics.program[event.offer].prefix {
            Prefix::Set(assignment) => self.assigned(event.lead.agent, assignment),
            Prefix::Send { .. } if part.agent != event.lead.agent => self.told(event, part.agent),
            _ => Ok(Vec::new()),
        }
    }

    /// Rule (set): the targets get their values, the actor can tell them, and the others forget them.
    fn assigned(&mut self, actor: AgentId, assignment: AssignmentId) -> Outcome<Writes> {
        let mut writes = OrderedMap::default();
        for &(prop, value) in self.encoding.semantics.program.writes(assignment).iter() {
            writes.insert(self.encoding.layout.props[prop.index()], self.knowledge.interval(self.encoding, value)?);
            let Encoding { semantics, factors, layout, .. } = &*self.encoding;
            let own =
                factors.literal_bit(semantics, actor, prop)?.filter(|bit| self.knowledge.precision.bits.contains(bit));
            let others =
                self.erasable.get(&prop).into_iter().flatten().copied().filter(|&bit| factors[bit].agent != actor);
            writes.extend(
                own.into_iter().chain(others).map(|bit| (layout.bits[&bit], constant(factors[bit].agent == actor))),
            );
        }
        Ok(writes.into_iter().collect())
    }

    /// Rule (com): the receiver can tell what the message is.
    fn told(&self, event: &Event, receiver: AgentId) -> Outcome<Writes> {
        let (Encoding { semantics, factors, layout, manager, .. }, precision) =
            (&*self.encoding, &self.knowledge.precision);
        let mut writes: OrderedMap<Var, Bdd> = OrderedMap::default();
        for content in contents(&semantics.program, event.offer) {
            let Some(effect) = factors.effects.get(&(content, receiver)) else { continue };
            let settings = if precision.splits(receiver) { &effect.split } else { &effect.whole };
            for setting in settings.iter().filter(|setting| precision.bits.contains(&setting.bit)) {
                // A bit that a condition reads is kept too, unless it can never be set.
                if setting.condition.iter().any(|(bit, is_set)| *is_set && !precision.bits.contains(bit)) {
                    continue;
                }
                let read = setting.condition.iter().filter(|(bit, _)| precision.bits.contains(bit));
                let (var, condition) =
                    (layout.bits[&setting.bit], manager.cube(read.map(|(bit, is_set)| (layout.bits[bit], *is_set)))?);
                let so_far = writes.get(&var).cloned().map_or_else(|| manager.literal(var, true), Ok)?;
                writes.insert(var, manager.or(&so_far, &condition)?);
            }
        }
        Ok(writes.into_iter().map(|(var, set)| (var, Interval { lower: set.clone(), upper: set })).collect())
    }

    fn writes(&mut self, event: &Event, part: &LocalMove) -> Outcome<Writes> {
        let mut writes = self.effects(event, part)?;
        let moved = part.counter.into_iter().flat_map(|(_, after)| self.encoding.layout.counter_at(part.agent, after));
        writes.extend(moved.map(|(var, truth)| (var, constant(truth))));
        Ok(writes)
    }

    /// Whether `ways` take a message in each local term of their agent.
    fn always_listens(&self, ways: &[LocalMove]) -> bool {
        let open = ways.iter().filter(|way| way.guard == FormulaId::TRUE).filter_map(|way| way.counter);
        open.map(|(before, _)| before).collect::<OrderedSet<_>>().len()
            == self.encoding.control_graph.counters[ways[0].agent.index()].len()
    }

    /// The edges of `event`: one, unless patterns ask who takes a broadcast.
    pub fn edges(&mut self, event: &Event, side: Side) -> Outcome<Vec<Edge>> {
        let manager = self.encoding.manager.clone();
        let (mut guard, mut writes) = (self.guard(&event.lead, side)?, self.writes(event, &event.lead)?);
        if guard.is_empty() {
            return Ok(Vec::new());
        }
        let (mut relations, mut changed, mut receivers) = (Vec::new(), Vec::new(), Vec::new());
        for ways in &event.replies {
            let guards = ways.iter().map(|way| self.guard(way, side)).collect::<Outcome<Vec<_>>>()?;
            let (listens, first) = (manager.any(guards.clone())?, self.writes(event, &ways[0])?);
            let is_optional = event.is_broadcast && !self.always_listens(ways);
            receivers.push((ways[0].agent, is_optional.then(|| listens.clone())));
            if !event.is_broadcast {
                guard = manager.and(&guard, &listens)?;
            }
            if !is_optional && ways.iter().all(|way| way.counter.map(|at| at.1) == ways[0].counter.map(|at| at.1)) {
                writes.extend(first);
                continue;
            }
            let mut vars: Vec<Var> = first.iter().map(|&(var, _)| var).collect();
            vars.sort_unstable();
            let mut options = Vec::new();
            if is_optional {
                let rivals = ways.iter().map(|way| self.guard(way, side.opposite())).collect::<Outcome<_>>()?;
                let stays = manager.not(&manager.any(rivals)?);
                guard = manager.and(&guard, &manager.or(&listens, &stays)?)?;
                options.push(manager.and(&unchanged(&manager, &vars)?, &stays)?);
            }
            for (way, guard) in ways.iter().zip(&guards) {
                options.push(manager.and(guard, &relation_of(&manager, &self.writes(event, way)?, side)?)?);
            }
            relations.push(manager.any(options)?);
            changed.extend(vars);
        }
        for (_, value) in writes.iter().filter(|(_, value)| side == Side::Lower && !value.is_exact()) {
            guard = manager.and(&guard, &manager.iff(&value.lower, &value.upper)?)?;
        }
        let fixed: Option<Vec<_>> = writes.iter().map(|(var, value)| Some((*var, fixed_value(value)?))).collect();
        let mut update = match fixed.filter(|_| relations.is_empty()) {
            Some(none) if none.is_empty() => Update::Keep,
            Some(literals) => Update::Assign(manager.cube(literals)?),
            None => {
                relations.push(relation_of(&manager, &writes, side)?);
                changed.extend(writes.iter().map(|&(var, _)| var));
                Update::Relate(Change::new(&manager, manager.all(relations)?, changed)?)
            }
        };
        if let Some(change) = self.drift(event)? {
            update = Update::Uncertain(Rc::new(Uncertain { update, change, is_adversarial: side == Side::Lower }));
        }
        self.labelled(event, guard, update, &receivers)
    }

    /// Splits an edge by who takes its message, as far as some pattern asks. A receiver that may
    /// stay out comes with the states in which it does not.
    fn labelled(
        &mut self,
        event: &Event,
        guard: Bdd,
        update: Update,
        receivers: &[(AgentId, Option<Bdd>)],
    ) -> Outcome<Vec<Edge>> {
        let (program, manager) = (&self.encoding.semantics.program, &self.encoding.manager);
        let Some((_, span)) = program.pattern_through_tau() else {
            return Ok(vec![Edge::new(
                event.offer,
                program.step_label(event.offer, &[]).anonymous(),
                guard,
                update,
                event.target,
            )]);
        };
        let mut cases = vec![(guard, Vec::new())];
        for (agent, listens) in receivers {
            let asks = |pattern: &Pattern| {
                matches!(pattern, Pattern::Involving(_) | Pattern::Named { role: Role::Receive, .. })
                    && program.matches(*pattern, event.offer, &[*agent]) != program.matches(*pattern, event.offer, &[])
            };
            let Some(listens) = listens else {
                cases.iter_mut().for_each(|(_, takers)| takers.push(*agent));
                continue;
            };
            if !program.processes.patterns.keys().any(asks) {
                continue;
            }
            // Where the bounds of its guard differ, a label would not say what the receiver did.
            let is_sure =
                |way: &LocalMove| program.formulas.is_propositional(way.guard) || self.knowledge.is_exact(way.guard);
            let is_unsure = !event.replies.iter().flatten().filter(|way| way.agent == *agent).all(is_sure);
            if is_unsure || cases.len() >= 1 << MOST_NAMED_RECEIVERS {
                return Err(outside(
                    program,
                    span,
                    "this pattern asks who takes a broadcast that can be taken in many ways",
                ));
            }
            for (guard, takers) in std::mem::take(&mut cases) {
                cases.push((manager.and(&guard, listens)?, [&takers[..], &[*agent]].concat()));
                cases.push((manager.minus(&guard, listens)?, takers));
            }
            cases.retain(|(guard, _)| !guard.is_empty());
        }
        let edge = |(guard, takers): (Bdd, Vec<AgentId>)| {
            Edge::new(event.offer, program.step_label(event.offer, &takers), guard, update.clone(), event.target)
        };
        Ok(cases.into_iter().map(edge).collect())
    }

    /// How the oracles may change in `event`. A message can only make a positive formula true.
    fn drift(&mut self, event: &Event) -> Outcome<Option<Rc<Change>>> {
        let (program, manager) = (&self.encoding.semantics.program, &self.encoding.manager);
        let key = match program[event.offer].prefix {
            _ if self.oracles.is_empty() => return Ok(None),
            Prefix::Set(assignment) => (Some(assignment), Vec::new()),
            _ => {
                let contents = contents(program, event.offer);
                let can_learn = |&agent: &AgentId| {
                    contents.iter().any(|&content| self.encoding.factors.effects.contains_key(&(content, agent)))
                };
                (None, event.receivers().filter(can_learn).collect())
            }
        };
        if !self.drifts.contains_key(&key) {
            let targets: Vec<PropId> = key
                .0
                .iter()
                .flat_map(|&assignment| program.writes(assignment).to_vec())
                .map(|(prop, _)| prop)
                .collect();
            let (mut changed, mut rising) = (Vec::new(), Vec::new());
            for oracle in &self.oracles {
                let is_told = key.1.iter().any(|agent| oracle.agents.contains(agent));
                if is_told
                    || targets
                        .iter()
                        .any(|prop| oracle.props.as_ref().is_none_or(|props| props.binary_search(prop).is_ok()))
                {
                    changed.push(oracle.var);
                }
                if is_told && oracle.is_positive {
                    rising.push(manager.not(&manager.cube([(oracle.var, true), (oracle.var + 1, false)])?));
                }
            }
            let change =
                (!changed.is_empty()).then(|| Change::new(manager, manager.all(rising)?, changed)).transpose()?;
            self.drifts.insert(key.clone(), change);
        }
        Ok(self.drifts[&key].clone())
    }
}

impl Oracle {
    fn new(encoding: &mut Encoding, formula: FormulaId) -> Self {
        let Encoding { semantics, factors, cones, layout, .. } = encoding;
        let formulas = &semantics.program.formulas;
        let groups = operators(formulas, &[formula]).into_iter().filter_map(|part| operator(formulas, part));
        let agents: OrderedSet<AgentId> = groups.flat_map(|(group, _)| group.iter().copied()).collect();
        let is_opaque = agents.iter().any(|agent| factors.opaque.contains_key(agent));
        let props = (!is_opaque).then(|| cones.of(&semantics.program, factors, formula).props.clone());
        let is_positive = positive_part(&mut semantics.program.formulas, formula) == formula;
        Self { var: layout.oracles[&formula], agents, props, is_positive }
    }
}
