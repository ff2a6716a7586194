//! Sequential processes: each agent's local terms, and what a term offers to do.

use std::ops::{ControlFlow, Index};
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::expand::{Bindings, Eval};
use super::formula::FormulaId;
use super::pattern::{Label, Pattern, StepLabel};
use super::value::Value;
use super::{ActionId, AgentId, Expanded, Program, PropId, resolve};
use crate::language::syntax::ast::{Action, ExprId, Ident, Name, Proc, ProcId};
use crate::support::diagnostic::Diagnostic;
use crate::support::intern::{Id, Interner, OrderedMap, OrderedSet, id};
use crate::support::limits;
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
}

/// A term of the model's text with the values of its free variables.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Closure {
    pub term: ProcId,
    pub env: Box<Bindings>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Local {
    pub agent: AgentId,
    /// `None` is the halted process.
    pub closure: Option<Closure>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Recipient {
    Agent(AgentId),
    All,
    /// The sender itself, or a value that is no agent.
    Nobody(Value),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Prefix {
    Tau,
    Act(ActionId),
    Set(AssignmentId),
    Send { channel: ActionId, to: Recipient, message: Message },
    Receive { channel: ActionId },
}

#[derive(Clone, Debug)]
pub struct Offer {
    pub agent: AgentId,
    pub local: LocalId,
    pub prefix: Prefix,
    /// What the enclosing `if`s require.
    pub condition: FormulaId,
    /// `condition`, and that the agent knows what it sends or sets.
    pub guard: FormulaId,
    /// The prefix that makes the offer.
    pub site: Closure,
    /// The continuation, once it is known and if it does not depend on a message.
    target: Option<LocalId>,
}

impl Offer {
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
    locals: Interner<LocalId, Local>,
    menus: Vec<Option<Arc<Menu>>>,
    offers: Vec<Offer>,
    received: FxHashMap<(OfferId, Option<AgentId>, Option<Value>), LocalId>,
    assignments: Interner<AssignmentId, Writes>,
    /// Locals are the *local states* of the semantics: no call and no `if` is followed to merge them.
    are_local_states: bool,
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
    /// The process `term` of `agent`. Calls are followed, so that a loop comes back to one local.
    pub(super) fn local(&mut self, agent: AgentId, term: ProcId, env: &Bindings) -> LocalId {
        let closure = self.evaluate(env, |eval| {
            // On an error the term stays as it is: its menu reports the error if it is reached.
            let closure = match eval.program.processes.are_local_states {
                true => eval.local_state(term),
                false => eval.settle(term, &mut FxHashSet::default()),
            };
            Ok(closure.unwrap_or_else(|_| Some(eval.capture(term))))
        });
        let id = self.processes.locals.intern(Local { agent, closure: closure.unwrap_or_default() });
        self.processes.menus.resize(self.processes.locals.len(), None);
        id
    }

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

    pub fn may_set(&self, local: LocalId) -> bool {
        self[local].closure.as_ref().is_some_and(|closure| self.terms.may_set[closure.term.index()])
    }

    /// Whether the text alone shows that `local` starts no step and has no fault.
    pub fn only_waits(&self, local: LocalId) -> bool {
        self[local].closure.as_ref().is_none_or(|closure| {
            matches!(&self.ast[closure.term], Proc::Prefix(Action::Receive { channel, .. }, _) if channel.indices.is_empty())
        })
    }

    pub fn menu(&mut self, local: LocalId) -> Arc<Menu> {
        if let Some(menu) = &self.processes.menus[local.index()] {
            return menu.clone();
        }
        let Local { agent, closure } = self[local].clone();
        let mut unfolding =
            Unfolding { agent, found: OrderedSet::default(), faults: Vec::new(), calls: Calls::default() };
        let mut menu = Menu::default();
        if let Some(Closure { term, env }) = closure {
            let unfolded = self.evaluate(&env, |eval| eval.unfold(term, FormulaId::TRUE, &mut unfolding));
            menu.faults = unfolding.faults;
            if let Err(fault) = unfolded {
                menu.faults = vec![(FormulaId::TRUE, fault)];
                unfolding.found.clear();
            }
        }
        for (site, prefix, condition) in unfolding.found {
            let id = OfferId::new(self.processes.offers.len());
            match prefix {
                Prefix::Receive { channel } => menu.receives.entry(channel).or_default().push(id),
                _ => menu.active.push(id),
            }
            let known = match prefix {
                Prefix::Send { message, .. } => self.formulas.know(&[agent], message.fact),
                _ => FormulaId::TRUE,
            };
            let guard = self.formulas.and([condition, known]);
            self.processes.offers.push(Offer { agent, local, prefix, condition, guard, site, target: None });
        }
        self.processes.menus[local.index()].insert(Arc::new(menu)).clone()
    }

    /// Every proposition and digit of the targets of a `set`. None of the formulas is temporal.
    pub fn writes(&self, assignment: AssignmentId) -> Writes {
        self.processes.assignments[assignment].clone()
    }

    /// The formulas by which a receiver's relation is refined: the one that is sent, or for a value
    /// those whose truth values together tell it.
    #[allow(dead_code)]
    pub fn refinements(&self, message: Message) -> Arc<[FormulaId]> {
        [message.fact].into()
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

    fn prefix_of(&self, offer: OfferId) -> (&Action, ProcId) {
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

/// The calls that are being unfolded.
type Calls = FxHashSet<(Name, Box<[Value]>)>;

/// The offers of one term, while they are collected.
struct Unfolding {
    agent: AgentId,
    found: OrderedSet<(Closure, Prefix, FormulaId)>,
    faults: Vec<(FormulaId, Diagnostic)>,
    calls: Calls,
}

impl Eval<'_> {
    fn capture(&self, term: ProcId) -> Closure {
        let free = self.program.terms.free_variables[term.index()].iter();
        Closure { term, env: free.filter_map(|&name| Some((name, self.variable(name)?))).collect() }
    }

    /// Runs `job` on the body of a call.
    fn call<S, T>(
        &mut self,
        (name, arguments): (Ident, &[ExprId]),
        state: &mut S,
        calls: impl Fn(&mut S) -> &mut Calls,
        job: impl FnOnce(&mut Self, ProcId, &mut S) -> Expanded<T>,
    ) -> Expanded<T> {
        let (parameters, body) = &self.symbols.processes[&name.name];
        let key = (name.name, self.values(arguments)?);
        if !calls(state).insert(key.clone()) {
            return Err(resolve::unguarded(self.ast, name));
        }
        let bindings = parameters.iter().map(|parameter| parameter.name).zip(key.1.iter().copied());
        let result = self.deeper(name.span, |eval| eval.in_frame(bindings, |eval| job(eval, *body, state)));
        calls(state).remove(&key);
        result
    }

    /// `0`, a place in the text, or a call. That is the process's body with all its arguments.
    fn local_state(&mut self, term: ProcId) -> Expanded<Option<Closure>> {
        Ok(match &self.ast[term] {
            Proc::Halt => None,
            Proc::Call(name, arguments) => {
                let (parameters, body) = &self.symbols.processes[&name.name];
                let names = parameters.iter().map(|parameter| parameter.name);
                Some(Closure { term: *body, env: names.zip(self.values(arguments)?).collect() })
            }
            _ => Some(self.capture(term)),
        })
    }

    /// Follows calls, and `if`s that the state has no say in.
    fn settle(&mut self, mut term: ProcId, calls: &mut Calls) -> Expanded<Option<Closure>> {
        loop {
            term = match &self.ast[term] {
                Proc::Halt => return Ok(None),
                Proc::Call(name, arguments) => {
                    return self.call((*name, arguments), calls, |calls| calls, Self::settle);
                }
                Proc::If { condition, then, otherwise } => match (self.formula(*condition)?.as_constant(), otherwise) {
                    (Some(true), _) => *then,
                    (Some(false), Some(otherwise)) => *otherwise,
                    (Some(false), None) => return Ok(None),
                    (None, _) => return Ok(Some(self.capture(term))),
                },
                _ => return Ok(Some(self.capture(term))),
            };
        }
    }

    fn unfold(&mut self, term: ProcId, condition: FormulaId, into: &mut Unfolding) -> Expanded<()> {
        let span = self.ast.proc_span(term);
        self.deeper(span, |eval| match &eval.ast[term] {
            Proc::Halt => Ok(()),
            Proc::Choice(branches) => branches.iter().try_for_each(|&branch| eval.unfold(branch, condition, into)),
            Proc::Sum(binders, body) => {
                eval.for_each(binders, &mut |eval| eval.unfold(*body, condition, into).map(ControlFlow::Continue))
            }
            Proc::Call(name, arguments) => eval.call(
                (*name, arguments),
                into,
                |into| &mut into.calls,
                |eval, body, into| eval.unfold(body, condition, into),
            ),
            Proc::If { condition: test, then, otherwise } => {
                let test = eval.epistemic(*test, "in an `if`")?;
                let known = eval.program.formulas.know(&[into.agent], test);
                let unknown = eval.program.formulas.not(known);
                eval.branch(*then, condition, known, into)?;
                otherwise.map_or(Ok(()), |otherwise| eval.branch(otherwise, condition, unknown, into))
            }
            Proc::Prefix(action, _) => {
                let prefix = eval.prefix(action, into.agent)?;
                into.found.insert((eval.capture(term), prefix, condition));
                if into.found.len() > limits::EXPANSION {
                    let message =
                        format!("this process has more than {} branches, which is the limit", limits::EXPANSION);
                    return Err(eval.ast.error(span, message));
                }
                Ok(())
            }
        })
    }

    fn branch(&mut self, term: ProcId, outer: FormulaId, test: FormulaId, into: &mut Unfolding) -> Expanded<()> {
        let condition = self.program.formulas.and([outer, test]);
        if condition == FormulaId::FALSE {
            return Ok(());
        }
        match self.unfold(term, condition, into) {
            // The branch may never be taken, so its error waits until it is. One that exhausts
            // the allowance ends the whole unfolding.
            Err(fault)
                if test != FormulaId::TRUE && into.faults.len() < 1000 && self.spend(0, Span::default()).is_ok() =>
            {
                into.faults.push((condition, fault));
                Ok(())
            }
            result => result,
        }
    }

    fn prefix(&mut self, action: &Action, agent: AgentId) -> Expanded<Prefix> {
        Ok(match action {
            Action::Tau => Prefix::Tau,
            Action::Internal(action) => Prefix::Act(self.action(action)?),
            Action::Receive { channel, .. } => Prefix::Receive { channel: self.action(channel)? },
            Action::Set(assignments) => {
                let [crate::language::syntax::ast::Assignment { target: prop, item }] = &assignments[..] else {
                    return Err(self.ast.error(self.ast.expr_span(assignments[0].target), "this is not supported"));
                };
                if !item.over.binders.is_empty() || item.over.condition.is_some() {
                    return Err(self.ast.error(self.ast.expr_span(*prop), "this is not supported"));
                }
                let value = &item.value;
                let write = (self.proposition(*prop)?, FormulaId::constant(self.truth_value(*value)?));
                Prefix::Set(self.program.processes.assignments.intern([write].into()))
            }
            Action::Send { channel, to, message } => Prefix::Send {
                channel: self.action(channel)?,
                to: match to.map(|to| self.plain(to)).transpose()? {
                    None => Recipient::All,
                    Some(identity) => match self.program.agent_with(identity) {
                        Some(receiver) if receiver != agent => Recipient::Agent(receiver),
                        _ => Recipient::Nobody(identity),
                    },
                },
                message: self
                    .epistemic(*message, "in a message")
                    .map(|fact| Message { fact, value: Value::Formula(fact) })?,
            },
        })
    }

    fn truth_value(&mut self, id: ExprId) -> Expanded<bool> {
        match self.value(id)? {
            Value::Int(bit @ (0 | 1)) => Ok(bit == 1),
            Value::Formula(_) => self.condition(id),
            other => {
                let found = if other.is_plain() { other.text(self.ast) } else { other.kind().to_owned() };
                Err(self
                    .ast
                    .error(self.ast.expr_span(id), format!("`set` takes 0, 1 or a condition, but is given {found}")))
            }
        }
    }
}
