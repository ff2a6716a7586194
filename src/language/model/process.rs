//! Sequential processes: each agent's local terms, and what a term offers to do.
//!
//! A term is a closure: a place in the text with the values of its free variables. Its offers are
//! the paper's transitions of one agent, each with the condition on knowledge under which it exists.

use std::ops::Index;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::formula::FormulaId;
use super::pattern::{Label, Pattern, StepLabel};
use super::value::{Bindings, Value};
use super::{ActionId, AgentId, Program, PropId};
use crate::language::syntax::ast::{Action, Name, Proc, ProcId};
use crate::support::diagnostic::Diagnostic;
use crate::support::intern::{Id, Interner, OrderedMap, id};
use crate::support::source::Span;

id!(/// One agent's current process.
    LocalId);
id!(/// One thing that a [`Local`] can do next.
    OfferId);
id!(/// What one `set` writes: see [`Program::writes`].
    AssignmentId);

/// Propositions and digits, each with the formula whose truth before a step is its value after it.
pub type Writes = Arc<[(PropId, FormulaId)]>;

/// What a send carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Message {
    /// What the sender must know: the formula, or that the expression has this value.
    pub fact: FormulaId,
    /// What the receiver's variable is bound to.
    pub value: Value,
    /// The expression, which is `value` itself unless it depends on the world.
    pub(super) expression: Value,
}

/// A term of the model's text with the values of its free variables.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Closure {
    pub term: ProcId,
    pub env: Box<Bindings>,
}

/// An agent's current process.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Local {
    pub agent: AgentId,
    /// `None` is the halted process.
    pub closure: Option<Closure>,
}

/// Whom a send is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Recipient {
    Agent(AgentId),
    All,
    /// The sender itself, or a value that is no agent.
    Nobody(Value),
}

/// A ground prefix: what an offer does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Prefix {
    Tau,
    Act(ActionId),
    Set(AssignmentId),
    Send { channel: ActionId, to: Recipient, message: Message },
    Receive { channel: ActionId },
}

/// One transition of one agent, before it is matched with those of others.
#[derive(Clone, Debug)]
pub struct Offer {
    pub agent: AgentId,
    pub local: LocalId,
    pub prefix: Prefix,
    /// What the enclosing `if`s require.
    pub condition: FormulaId,
    /// One prefix makes an offer for each value of a message or of a target's index. This says
    /// that those have this offer's values.
    pub case: FormulaId,
    /// `condition`, and that the agent knows what it sends or sets.
    pub guard: FormulaId,
    /// The prefix that makes the offer.
    pub site: Closure,
    /// The continuation, once it is known and if it does not depend on a message.
    pub(super) target: Option<LocalId>,
}

impl Offer {
    /// The paper's label of the step that it starts.
    pub fn label(&self) -> Label {
        if let Prefix::Act(action) = self.prefix { Label::Action(self.agent, action) } else { Label::Tau }
    }
}

/// Everything that a [`Local`] offers.
#[derive(Debug, Default)]
pub struct Menu {
    /// The offers that start a step: all but the receives.
    pub active: Vec<OfferId>,
    pub receives: OrderedMap<ActionId, SmallVec<[OfferId; 1]>>,
    /// Branches that cannot be expanded. One is an error in the model once its condition holds.
    pub faults: Vec<(FormulaId, Diagnostic)>,
}

/// The local terms and offers met so far.
#[derive(Clone, Debug, Default)]
pub struct Processes {
    pub(super) locals: Interner<LocalId, Local>,
    pub(super) menus: Vec<Option<Arc<Menu>>>,
    pub(super) offers: Vec<Offer>,
    received: FxHashMap<(OfferId, Option<AgentId>, Option<Value>), LocalId>,
    pub(super) assignments: Interner<AssignmentId, Writes>,
    /// Locals are the *local states* of the semantics: no call and no `if` is followed to merge them.
    pub(super) are_local_states: bool,
    /// The patterns that the model and its formulas mention, and where.
    pub patterns: OrderedMap<Pattern, Span>,
}

impl Index<OfferId> for Program {
    type Output = Offer;

    fn index(&self, id: OfferId) -> &Offer {
        &self.processes.offers[id.index()]
    }
}

impl Index<LocalId> for Program {
    type Output = Local;

    fn index(&self, id: LocalId) -> &Local {
        &self.processes.locals[id]
    }
}

impl Program {
    /// From now on, two locals are equal only if they are the same *local state*, which an agent's
    /// sight holds. Every [`LocalId`] and [`OfferId`] so far loses its meaning.
    pub fn distinguish_local_states(&mut self) {
        let patterns = std::mem::take(&mut self.processes.patterns);
        self.processes = Processes { patterns, are_local_states: true, ..Processes::default() };
        for agent in self.agent_ids() {
            let (process, binding) = self.agents[agent.index()].declared;
            self.agents[agent.index()].start = self.local(agent, process, binding.as_slice());
        }
    }

    /// Whether some `set` can follow, going by the text alone.
    pub fn may_set(&self, local: LocalId) -> bool {
        self[local].closure.as_ref().is_some_and(|closure| self.terms.may_set[closure.term.index()])
    }

    /// Whether the text alone shows that `local` starts no step and has no fault.
    pub fn only_waits(&self, local: LocalId) -> bool {
        self[local].closure.as_ref().is_none_or(|closure| {
            matches!(&self.ast[closure.term], Proc::Prefix(Action::Receive { channel, .. }, _) if channel.indices.is_empty())
        })
    }

    /// Every proposition and digit of the targets of a `set`. None of the formulas is temporal.
    pub fn writes(&self, assignment: AssignmentId) -> Writes {
        self.processes.assignments[assignment].clone()
    }

    /// The formulas by which a receiver's relation is refined: the one that is sent, or for a value
    /// those whose truth values together tell it.
    pub fn refinements(&self, message: Message) -> Arc<[FormulaId]> {
        match message.expression {
            Value::Formula(formula) => [formula].into(),
            Value::NonRigid(id) => self.digits[&id].clone(),
            Value::Int(_) | Value::Symbol(_) => Arc::default(),
        }
    }

    /// The label of the step that `offer` starts and whose message `receivers` take.
    pub fn step_label(&self, offer: OfferId, receivers: &[AgentId]) -> StepLabel {
        let actor = self[offer].agent;
        match self[offer].prefix {
            Prefix::Act(action) => StepLabel::Action { actor, name: self.actions[action].0, action },
            Prefix::Send { channel, .. } => StepLabel::Message {
                sender: actor,
                name: self.actions[channel].0,
                channel,
                receivers: receivers.into(),
            },
            _ => StepLabel::Silent(actor),
        }
    }

    /// Whether that step matches `pattern`.
    pub fn matches(&self, pattern: Pattern, offer: OfferId, receivers: &[AgentId]) -> bool {
        pattern == Pattern::Any || pattern.matches(&self.step_label(offer, receivers))
    }

    /// The first pattern met so far that tells `tau` steps apart, and where it stands.
    pub fn pattern_through_tau(&self) -> Option<(Pattern, Span)> {
        self.processes.patterns.iter().map(|(&pattern, &span)| (pattern, span)).find(|found| found.0.sees_through_tau())
    }

    pub(super) fn prefix_of(&self, offer: OfferId) -> (&Action, ProcId) {
        match &self.ast[self[offer].site.term] {
            Proc::Prefix(action, next) => (action, *next),
            _ => unreachable!("only a prefix makes an offer"),
        }
    }

    /// The process after an offer whose continuation depends on no message.
    pub fn after(&mut self, offer: OfferId) -> LocalId {
        self[offer].target.unwrap_or_else(|| {
            let target = self.continuation(offer, &[]);
            *self.processes.offers[offer.index()].target.insert(target)
        })
    }

    fn continuation(&mut self, offer: OfferId, received: &Bindings) -> LocalId {
        let env = [&self[offer].site.env, received].concat();
        self.local(self[offer].agent, self.prefix_of(offer).1, &env)
    }

    /// The variables for the sender and the message that a receive's continuation uses.
    pub fn kept_by(&self, receive: OfferId) -> [Option<Name>; 2] {
        let (Action::Receive { sender, message, .. }, next) = self.prefix_of(receive) else {
            return [None, None];
        };
        let free = &self.terms.free_variables[next.index()];
        [sender, message].map(|variable| variable.map(|ident| ident.name).filter(|name| free.contains(name)))
    }

    /// The process after `receive` takes `message` from `sender`.
    pub fn after_receiving(&mut self, receive: OfferId, sender: AgentId, message: Message) -> LocalId {
        let [who, what] = self.kept_by(receive);
        if who.is_none() && what.is_none() {
            return self.after(receive);
        }
        let key = (receive, who.map(|_| sender), what.map(|_| message.value));
        if let Some(&target) = self.processes.received.get(&key) {
            return target;
        }
        let bindings = [who.map(|name| (name, self.identity(sender))), what.map(|name| (name, message.value))];
        let target = self.continuation(receive, &bindings.into_iter().flatten().collect::<Vec<_>>());
        self.processes.received.insert(key, target);
        target
    }
}
