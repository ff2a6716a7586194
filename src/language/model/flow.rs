//! An over-approximation of what each agent can come to do, found one agent at a time.
//!
//! Every guard counts as true, and a message can reach any receive on its channel that its
//! recipient ever offers.

use rustc_hash::FxHashMap;

use super::formula::FormulaId;
use super::process::{LocalId, Message, OfferId, Prefix, Recipient, Writes};
use super::value::Value;
use super::{ActionId, AgentId, Program};
use crate::resources::budget::{Budget, Outcome};
use crate::support::intern::{Id, OrderedMap, OrderedSet};

/// Delivering a message takes about as long as this many steps of evaluation.
const DELIVERY_EFFORT: u64 = 10;

/// Local terms, with the offers that they may get to start.
#[derive(Clone, Debug, Default)]
pub struct FlowAnalysis {
    pub locals: OrderedSet<LocalId>,
    /// Sends that no receive matches are left out.
    pub fired: OrderedSet<OfferId>,
    /// Whether nothing was left unexplored.
    pub complete: bool,
    /// Some branch cannot be expanded, so what it would do is missing.
    pub has_faults: bool,
    receives: FxHashMap<ActionId, FxHashMap<AgentId, Vec<OfferId>>>,
}

/// How far an analysis goes.
#[derive(Clone, Copy)]
pub struct FlowLimits {
    pub locals_per_agent: usize,
    pub effort: u64,
}

/// The sends of one channel to one agent, or to all.
#[derive(Default)]
struct Mailbox {
    /// One for each sender and each value that a receiver can get.
    messages: OrderedMap<(AgentId, Value), Message>,
    unmatched: Vec<OfferId>,
}

struct FlowAnalyser<'a> {
    program: &'a mut Program,
    flow: FlowAnalysis,
    mailboxes: FxHashMap<(ActionId, Option<AgentId>), Mailbox>,
    room: Vec<usize>,
}

impl FlowAnalysis {
    /// Enough to see all of most models, and quick on those that have no end.
    pub const QUICK: FlowLimits = FlowLimits { locals_per_agent: 2_000, effort: 1_000_000 };

    /// Follows each agent's terms from its start, as far as `extent` allows.
    pub fn new(program: &mut Program, extent: FlowLimits, budget: &Budget) -> Outcome<Self> {
        let last_effort = program.effort + extent.effort;
        let room = vec![extent.locals_per_agent; program.agents.len()];
        let flow = Self { complete: true, ..Self::default() };
        let mut analyser = FlowAnalyser { program, flow, mailboxes: FxHashMap::default(), room };
        for agent in analyser.program.agent_ids() {
            analyser.reach(analyser.program.agents[agent.index()].start);
        }
        let mut next = 0;
        while let Some(&local) = analyser.flow.locals.get_index(next) {
            budget.check()?;
            if analyser.program.effort > last_effort {
                analyser.flow.locals.truncate(next);
                analyser.flow.complete = false;
                break;
            }
            analyser.visit(local);
            next += 1;
        }
        analyser.program.origins.seal(&analyser.program.formulas);
        Ok(analyser.flow)
    }

    /// The receives that may take `send`, grouped by agent in ascending order.
    pub fn listeners(&self, program: &Program, send: OfferId) -> Vec<(AgentId, &[OfferId])> {
        let Prefix::Send { channel, to, .. } = program[send].prefix else { return Vec::new() };
        let Some(by_agent) = self.receives.get(&channel) else { return Vec::new() };
        let mut listeners: Vec<_> = match to {
            Recipient::Agent(agent) => by_agent.get_key_value(&agent).into_iter().collect(),
            Recipient::All => by_agent.iter().filter(|&(&agent, _)| agent != program[send].agent).collect(),
            Recipient::Nobody(_) => Vec::new(),
        };
        listeners.sort_unstable_by_key(|&(&agent, _)| agent);
        listeners.into_iter().map(|(&agent, offers)| (agent, offers.as_slice())).collect()
    }

    /// Each channel with each agent that may listen on it.
    pub fn listening(&self) -> impl Iterator<Item = (ActionId, AgentId)> + '_ {
        self.receives.iter().flat_map(|(&channel, agents)| agents.keys().map(move |&agent| (channel, agent)))
    }

    /// The guards of the offers of all the terms found. A send's guard holds its message.
    pub fn guards(&self, program: &mut Program) -> OrderedSet<FormulaId> {
        let mut guards = OrderedSet::default();
        for &local in &self.locals {
            let menu = program.menu(local);
            guards
                .extend(menu.active.iter().chain(menu.receives.values().flatten()).map(|&offer| program[offer].guard));
        }
        guards
    }

    /// What each `set` that may be taken writes, with its actor.
    pub fn sets(&self, program: &Program) -> Vec<(AgentId, Writes)> {
        let sets = self.fired.iter().filter_map(|&offer| match program[offer].prefix {
            Prefix::Set(assignment) => Some((program[offer].agent, program.writes(assignment))),
            _ => None,
        });
        sets.collect()
    }

    /// Whether some term found has a branch that cannot be expanded.
    pub fn suspects_faults(&self, program: &mut Program) -> bool {
        self.locals.iter().any(|&local| !program.menu(local).faults.is_empty())
    }
}

impl FlowAnalyser<'_> {
    fn reach(&mut self, local: LocalId) {
        let room = &mut self.room[self.program[local].agent.index()];
        if *room > 0 {
            *room -= usize::from(self.flow.locals.insert(local));
        } else if !self.flow.locals.contains(&local) {
            self.flow.complete = false;
        }
    }

    fn fire(&mut self, offer: OfferId) {
        self.flow.fired.insert(offer);
        let target = self.program.after(offer);
        self.reach(target);
    }

    fn deliver(&mut self, receive: OfferId, sender: AgentId, message: Message) {
        self.program.effort += DELIVERY_EFFORT;
        let target = self.program.after_receiving(receive, sender, message);
        self.reach(target);
    }

    fn visit(&mut self, local: LocalId) {
        let menu = self.program.menu(local);
        self.flow.has_faults |= !menu.faults.is_empty();
        for &offer in &menu.active {
            match self.program[offer].prefix {
                Prefix::Send { to: Recipient::Nobody(_), .. } => {}
                Prefix::Send { channel, to, message } => self.post(offer, channel, to, message),
                _ => self.fire(offer),
            }
        }
        for (&channel, offers) in &menu.receives {
            offers.iter().for_each(|&receive| self.listen(receive, channel));
        }
    }

    fn post(&mut self, send: OfferId, channel: ActionId, to: Recipient, message: Message) {
        let sender = self.program[send].agent;
        let address = if let Recipient::Agent(agent) = to { Some(agent) } else { None };
        let listeners = self.flow.listeners(self.program, send);
        let mailbox = self.mailboxes.entry((channel, address)).or_default();
        let blocked = listeners.is_empty() && address.is_some();
        let mut receives = Vec::new();
        if mailbox.messages.insert((sender, message.value), message).is_none() {
            receives.extend(listeners.into_iter().flat_map(|(_, offers)| offers));
        }
        if blocked {
            mailbox.unmatched.push(send);
        } else {
            self.fire(send);
        }
        receives.into_iter().for_each(|receive| self.deliver(receive, sender, message));
    }

    fn listen(&mut self, receive: OfferId, channel: ActionId) {
        let agent = self.program[receive].agent;
        self.flow.receives.entry(channel).or_default().entry(agent).or_default().push(receive);
        // If the continuation ignores what is received, one message stands for all.
        let wanted = if self.program.kept_by(receive) == [None, None] { 1 } else { usize::MAX };
        for address in [Some(agent), None] {
            let Some(mailbox) = self.mailboxes.get_mut(&(channel, address)) else { continue };
            let messages: Vec<_> = mailbox
                .messages
                .iter()
                .map(|(key, &message)| (key.0, message))
                .filter(|&(sender, _)| sender != agent)
                .take(wanted)
                .collect();
            std::mem::take(&mut mailbox.unmatched).into_iter().for_each(|send| self.fire(send));
            messages.into_iter().for_each(|(sender, message)| self.deliver(receive, sender, message));
        }
    }
}
