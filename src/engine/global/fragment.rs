//! Writes each agent's relation as fixed observations and *knowledge bits*, or says why it cannot.
//!
//! A bit says whether the agent can tell one factor. Messages set bits. A `set` clears the others'
//! bits for its proposition, which is all that forgetting does unless a compound factor mentions it.

use rustc_hash::{FxHashMap, FxHashSet};

use super::control_graph::{ControlGraph, Event};
use super::outside;
use crate::bdd::Bdd;
use crate::language::model::formula::{Formula, FormulaId};
use crate::language::model::process::{AssignmentId, OfferId, Prefix};
use crate::language::model::{AgentId, Program, PropId};
use crate::resources::budget::Outcome;
use crate::semantics::Semantics;
use crate::support::intern::{Id, OrderedMap, OrderedSet, ids};
use crate::support::source::Span;

/// What an agent can always tell.
pub struct Outlook {
    /// The other propositions, in ascending order.
    pub hidden: Vec<PropId>,
    pub factors: Vec<Bdd>,
}

pub struct Bit {
    pub initially: bool,
    /// The proposition, if the factor is one.
    pub prop: Option<PropId>,
    /// A formula that is the factor or its negation.
    pub formula: FormulaId,
    /// Holds every valuation that can be the actual one while the bit is set.
    pub only_where: Bdd,
}

/// Its sets of worlds are those of the [`Semantics`] that it is made from.
pub struct Fragment {
    pub outlooks: Vec<Outlook>,
    /// By agent and factor.
    pub bits: OrderedMap<(AgentId, Bdd), Bit>,
    /// Holds every reachable valuation.
    pub scope: Bdd,
    /// The bit that a message sets for a receiver.
    lessons: FxHashMap<(FormulaId, AgentId), usize>,
    literal_bits: FxHashMap<PropId, Vec<usize>>,
}

struct Analysis<'a> {
    semantics: &'a mut Semantics,
    /// For each proposition, the agents that set it.
    setters: OrderedMap<PropId, OrderedSet<AgentId>>,
    /// The agents that may receive a message other than `true`.
    listeners: FxHashSet<AgentId>,
    supports: FxHashMap<Bdd, Vec<PropId>>,
    fragment: Fragment,
}

/// The proposition and the value of a `set` that [`require_plain`] admits.
pub fn constant_write(program: &Program, assignment: AssignmentId) -> (PropId, bool) {
    let (prop, value) = program.writes(assignment)[0];
    (prop, value == FormulaId::TRUE)
}

/// Refuses all but the paper's own steps and labels.
pub fn require_plain(program: &Program, control_graph: &ControlGraph) -> Outcome<()> {
    if let Some((pattern, span)) = program.pattern_through_tau() {
        return Err(outside(program, span, &format!("`{}` tells silent steps apart", program.pattern_text(pattern))));
    }
    let is_watched = program.agents.iter().any(|agent| agent.watches.as_ref().is_none_or(|items| !items.is_empty()));
    for event in &control_graph.events {
        let cause = match program[event.offer].prefix {
            Prefix::Set(_) if is_watched => "an agent watches what is set",
            Prefix::Set(assignment) => match program.writes(assignment)[..] {
                [(prop, FormulaId::TRUE | FormulaId::FALSE)]
                    if program.vocabulary.subject_of(prop).family.values.is_none() =>
                {
                    continue;
                }
                _ => "this `set` does more than give one proposition a fixed value",
            },
            Prefix::Send { message, .. } if message.value.is_plain() && message.fact != FormulaId::TRUE => {
                "this sends a value that depends on the world"
            }
            _ => continue,
        };
        return Err(outside(program, program.ast.proc_span(program[event.offer].site.term), cause));
    }
    Ok(())
}

impl Fragment {
    /// `starts` are the initial valuations.
    pub fn new(semantics: &mut Semantics, control_graph: &ControlGraph, starts: &Bdd) -> Outcome<Self> {
        let (mut setters, mut messages) = (OrderedMap::<_, OrderedSet<_>>::default(), OrderedMap::default());
        for event in &control_graph.events {
            match semantics.program[event.offer].prefix {
                Prefix::Set(assignment) => {
                    setters
                        .entry(constant_write(&semantics.program, assignment).0)
                        .or_default()
                        .insert(event.lead.agent);
                }
                Prefix::Send { message, .. } if message.fact.as_constant().is_none() => {
                    event
                        .replies
                        .iter()
                        .for_each(|ways| _ = messages.entry((message.fact, ways[0].agent)).or_insert(event.offer));
                }
                _ => {}
            }
        }
        let worlds = &semantics.knowledge.worlds;
        let scope = worlds.manager.exists(starts, &worlds.variables(&setters.keys().copied().collect::<Vec<_>>())?)?;
        let fragment = Self {
            outlooks: Vec::new(),
            bits: OrderedMap::default(),
            scope,
            lessons: FxHashMap::default(),
            literal_bits: FxHashMap::default(),
        };
        let listeners = messages.keys().map(|&(_, agent)| agent).collect();
        let mut analysis = Analysis { semantics, setters, listeners, supports: FxHashMap::default(), fragment };
        for agent in analysis.semantics.program.agent_ids() {
            analysis.observe(agent)?;
        }
        for ((message, receiver), offer) in messages {
            analysis.tell(receiver, message, offer)?;
        }
        for (prop, agents) in analysis.setters.clone() {
            agents.into_iter().try_for_each(|agent| analysis.literal_bit(agent, prop, false))?;
        }
        let mut fragment = analysis.fragment;
        for (index, bit) in fragment.bits.values().enumerate() {
            bit.prop.into_iter().for_each(|prop| fragment.literal_bits.entry(prop).or_default().push(index));
        }
        Ok(fragment)
    }

    /// The bit that `receiver` sets when it takes the message of `deed`.
    pub fn lesson(&self, prefix: Prefix, receiver: AgentId) -> Option<usize> {
        let Prefix::Send { message, .. } = prefix else { return None };
        self.lessons.get(&(message.fact, receiver)).copied()
    }

    /// The new values of the bits for the proposition that `event` sets.
    pub fn after_setting(&self, event: &Event, prop: PropId) -> impl Iterator<Item = (usize, bool)> {
        self.literal_bits.get(&prop).into_iter().flatten().map(|&bit| (bit, self.owner(bit) == event.lead.agent))
    }

    pub fn owner(&self, bit: usize) -> AgentId {
        self.bits.keys()[bit].0
    }
}

impl Analysis<'_> {
    fn support(&mut self, set: &Bdd) -> Vec<PropId> {
        let worlds = &self.semantics.knowledge.worlds;
        let props = || worlds.manager.support(set).into_iter().map(|var| worlds.prop(var)).collect();
        self.supports.entry(set.clone()).or_insert_with(props).clone()
    }

    /// An agent whose `set` of `prop` makes `agent` forget it.
    fn eraser(&self, agent: AgentId, prop: PropId) -> Option<AgentId> {
        self.setters.get(&prop)?.iter().copied().find(|&setter| setter != agent)
    }

    fn is_hidden(&self, agent: AgentId, prop: PropId) -> bool {
        self.fragment.outlooks[agent.index()].hidden.binary_search(&prop).is_ok()
    }

    fn literal_bit(&mut self, agent: AgentId, prop: PropId, initially: bool) -> Outcome<()> {
        if self.is_hidden(agent, prop) {
            let Semantics { program, knowledge, .. } = &mut *self.semantics;
            let formula = program.formulas.literal(prop, true);
            let factor = knowledge.manager.unsigned(&knowledge.worlds.set_of(&program.formulas, formula)?);
            self.fragment.bits.entry((agent, factor)).or_insert(Bit {
                initially,
                prop: Some(prop),
                formula,
                only_where: Bdd::True,
            });
        }
        Ok(())
    }

    /// Refuses a compound factor that a `set` would have to merge.
    fn require_lasting(
        &self,
        agent: AgentId,
        props: &[PropId],
        span: Span,
        how: impl FnOnce() -> String,
    ) -> Outcome<()> {
        let program = &self.semantics.program;
        let Some((prop, setter)) = props.iter().find_map(|&prop| Some((prop, self.eraser(agent, prop)?))) else {
            return Ok(());
        };
        let (agent, setter, prop) = (program.agent_name(agent), program.agent_name(setter), program.prop_name(prop));
        let cause = format!("{agent} {}, which is not a single literal, and {setter} does `set` on `{prop}`", how());
        Err(outside(program, span, &cause))
    }

    fn observe(&mut self, agent: AgentId) -> Outcome<()> {
        let program = &self.semantics.program;
        let observed = program.agents[agent.index()]
            .observes
            .as_ref()
            .map(|observed| [&observed[..], &program.laws, &program.domain_laws].concat());
        let (mut seen, mut compounds) = (vec![observed.is_none(); program.vocabulary.prop_count()], Vec::new());
        for formula in observed.into_iter().flatten() {
            let set = self.semantics.knowledge.worlds.set_of(&self.semantics.program.formulas, formula)?;
            match &self.support(&set)[..] {
                [prop] => seen[prop.index()] = true,
                props => compounds.push((formula, set, props.to_vec())),
            }
        }
        let mut factors = Vec::new();
        for (formula, set, props) in
            compounds.into_iter().filter(|(_, _, props)| !props.iter().all(|prop| seen[prop.index()]))
        {
            let program = &self.semantics.program;
            self.require_lasting(agent, &props, program.agent_span(agent), || {
                format!("observes `{}`", program.formula_text(formula))
            })?;
            factors.push(self.semantics.knowledge.manager.unsigned(&set));
        }
        let hidden: Vec<PropId> = ids(seen.len())
            .filter(|&prop: &PropId| !seen[prop.index()] || self.eraser(agent, prop).is_some())
            .collect();
        self.fragment.outlooks.push(Outlook { hidden: hidden.clone(), factors });
        hidden.into_iter().filter(|prop| seen[prop.index()]).try_for_each(|prop| self.literal_bit(agent, prop, true))
    }

    /// Whether no step changes the relations that the truth of `formula` depends on.
    fn is_timeless(&self, formula: FormulaId) -> bool {
        let formulas = &self.semantics.program.formulas;
        let is_fixed = |agent: &AgentId| {
            self.fragment.outlooks[agent.index()].hidden.is_empty()
                || self.setters.is_empty() && !self.listeners.contains(agent)
        };
        formulas.is_propositional(formula)
            || formulas.subformulas(&[formula]).into_iter().all(|part| match &formulas[part] {
                Formula::Know(group, _) | Formula::Common(group, _) => group.iter().all(is_fixed),
                _ => true,
            })
    }

    fn tell(&mut self, receiver: AgentId, message: FormulaId, offer: OfferId) -> Outcome<()> {
        let program = &self.semantics.program;
        if self.fragment.outlooks[receiver.index()].hidden.is_empty()
            || program.formulas.is_introspective(message, receiver)
        {
            return Ok(());
        }
        let span = program.ast.proc_span(program[offer].site.term);
        if !self.is_timeless(message) {
            let (text, program) = (self.semantics.program.message_text(offer), &self.semantics.program);
            let cause = format!(
                "the message `{text}` speaks of knowledge that changes, and {} does not observe all",
                program.agent_name(receiver)
            );
            return Err(outside(program, span, &cause));
        }
        let Semantics { program, knowledge, start, .. } = &mut *self.semantics;
        let manager = knowledge.manager.clone();
        let truth = match program.formulas.is_propositional(message) {
            true => knowledge.worlds.set_of(&program.formulas, message)?,
            false => {
                knowledge.holds(&program.formulas, message, start.frame, &knowledge.universe(start.frame).clone())?
            }
        };
        let (props, factor) = (self.support(&truth), manager.unsigned(&truth));
        let is_old = !props.iter().any(|&prop| self.is_hidden(receiver, prop))
            || self.fragment.outlooks[receiver.index()].factors.contains(&factor);
        // Only what is true is sent.
        if is_old || !manager.intersects(&truth, &self.fragment.scope)? {
            return Ok(());
        }
        if props.len() > 1 {
            self.require_lasting(receiver, &props, span, || {
                format!("is told `{}`", self.semantics.program.formula_text(message))
            })?;
        }
        let stays_true = !props.iter().any(|prop| self.setters.contains_key(prop));
        let entry = self.fragment.bits.entry((receiver, factor));
        self.fragment.lessons.insert((message, receiver), entry.index());
        let bit = entry.or_insert(Bit {
            initially: false,
            prop: (props.len() == 1).then(|| props[0]),
            formula: message,
            only_where: Bdd::False,
        });
        bit.only_where = if stays_true { manager.or(&bit.only_where, &truth)? } else { Bdd::True };
        Ok(())
    }
}
