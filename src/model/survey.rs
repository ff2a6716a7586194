//! An over-approximation of what each agent can come to do, found one agent at a time.
//!
//! Every guard counts as true, and a message can reach any receive on its channel that its
//! recipient ever offers.

use rustc_hash::FxHashMap;

use super::formula::FormulaId;
use super::process::{Deed, LocalId, OfferId, Recipient};
use super::{ActionId, AgentId, Program};
use crate::budget::{Budget, Outcome};
use crate::intern::{Id, OrderedSet};

/// Delivering a message takes about as long as this many steps of evaluation.
const DELIVERY_EFFORT: u64 = 10;

/// Local terms, with the offers that they may get to start.
#[derive(Clone, Debug, Default)]
pub struct Survey {
    pub locals: OrderedSet<LocalId>,
    /// Sends that no receive matches are left out.
    pub fired: OrderedSet<OfferId>,
    /// Whether nothing was left unexplored.
    pub complete: bool,
    receives: FxHashMap<ActionId, FxHashMap<AgentId, Vec<OfferId>>>,
}

/// How far a survey goes.
#[derive(Clone, Copy)]
pub struct Extent {
    pub locals_per_agent: usize,
    pub effort: u64,
}

/// The sends of one channel to one agent, or to all.
#[derive(Default)]
struct Mailbox {
    messages: OrderedSet<(AgentId, FormulaId)>,
    unmatched: Vec<OfferId>,
}

struct Surveyor<'a> {
    program: &'a mut Program,
    survey: Survey,
    mailboxes: FxHashMap<(ActionId, Option<AgentId>), Mailbox>,
    room: Vec<usize>,
}

impl Survey {
    /// Enough to see all of most models, and quick on those that have no end.
    pub const GLANCE: Extent = Extent { locals_per_agent: 2_000, effort: 1_000_000 };

    pub fn new(program: &mut Program, extent: Extent, budget: &Budget) -> Outcome<Self> {
        let last_effort = program.effort + extent.effort;
        let room = vec![extent.locals_per_agent; program.agents.len()];
        let survey = Self { complete: true, ..Self::default() };
        let mut surveyor = Surveyor { program, survey, mailboxes: FxHashMap::default(), room };
        for agent in surveyor.program.agent_ids() {
            surveyor.reach(surveyor.program.agents[agent.index()].start);
        }
        let mut next = 0;
        while let Some(&local) = surveyor.survey.locals.get_index(next) {
            budget.check()?;
            if surveyor.program.effort > last_effort {
                surveyor.survey.locals.truncate(next);
                surveyor.survey.complete = false;
                break;
            }
            surveyor.visit(local);
            next += 1;
        }
        Ok(surveyor.survey)
    }

    /// The receives that may take `send`, grouped by agent in ascending order.
    pub fn listeners(&self, program: &Program, send: OfferId) -> Vec<(AgentId, &[OfferId])> {
        let Deed::Send { channel, to, .. } = program[send].deed else { return Vec::new() };
        let Some(by_agent) = self.receives.get(&channel) else { return Vec::new() };
        let mut listeners: Vec<_> = match to {
            Recipient::Agent(agent) => by_agent.get_key_value(&agent).into_iter().collect(),
            Recipient::All => by_agent.iter().filter(|&(&agent, _)| agent != program[send].agent).collect(),
            Recipient::Nobody(_) => Vec::new(),
        };
        listeners.sort_unstable_by_key(|&(&agent, _)| agent);
        listeners.into_iter().map(|(&agent, offers)| (agent, offers.as_slice())).collect()
    }

    /// The guards of the offers of all the surveyed terms. A send's guard holds its message.
    pub fn guards(&self, program: &mut Program) -> OrderedSet<FormulaId> {
        let mut guards = OrderedSet::default();
        for &local in &self.locals {
            let menu = program.menu(local);
            guards
                .extend(menu.active.iter().chain(menu.receives.values().flatten()).map(|&offer| program[offer].guard));
        }
        guards
    }

    /// Whether some surveyed term has a branch that cannot be expanded.
    pub fn suspects_faults(&self, program: &mut Program) -> bool {
        self.locals.iter().any(|&local| !program.menu(local).faults.is_empty())
    }
}

impl Surveyor<'_> {
    fn reach(&mut self, local: LocalId) {
        let room = &mut self.room[self.program[local].agent.index()];
        if *room > 0 {
            *room -= usize::from(self.survey.locals.insert(local));
        } else if !self.survey.locals.contains(&local) {
            self.survey.complete = false;
        }
    }

    fn fire(&mut self, offer: OfferId) {
        self.survey.fired.insert(offer);
        let target = self.program.after(offer);
        self.reach(target);
    }

    fn deliver(&mut self, receive: OfferId, sender: AgentId, message: FormulaId) {
        self.program.effort += DELIVERY_EFFORT;
        let target = self.program.after_receiving(receive, sender, message);
        self.reach(target);
    }

    fn visit(&mut self, local: LocalId) {
        let menu = self.program.menu(local);
        for &offer in &menu.active {
            match self.program[offer].deed {
                Deed::Send { to: Recipient::Nobody(_), .. } => {}
                Deed::Send { channel, to, message } => self.post(offer, channel, to, message),
                _ => self.fire(offer),
            }
        }
        for (&channel, offers) in &menu.receives {
            offers.iter().for_each(|&receive| self.listen(receive, channel));
        }
    }

    fn post(&mut self, send: OfferId, channel: ActionId, to: Recipient, message: FormulaId) {
        let sender = self.program[send].agent;
        let address = if let Recipient::Agent(agent) = to { Some(agent) } else { None };
        let listeners = self.survey.listeners(self.program, send);
        let mailbox = self.mailboxes.entry((channel, address)).or_default();
        let blocked = listeners.is_empty() && address.is_some();
        let mut receives = Vec::new();
        if mailbox.messages.insert((sender, message)) {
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
        self.survey.receives.entry(channel).or_default().entry(agent).or_default().push(receive);
        // If the continuation ignores what is received, one message stands for all.
        let wanted = if self.program.kept_by(receive) == [None, None] { 1 } else { usize::MAX };
        for address in [Some(agent), None] {
            let Some(mailbox) = self.mailboxes.get_mut(&(channel, address)) else { continue };
            let messages: Vec<_> =
                mailbox.messages.iter().filter(|&&(sender, _)| sender != agent).take(wanted).copied().collect();
            std::mem::take(&mut mailbox.unmatched).into_iter().for_each(|send| self.fire(send));
            messages.into_iter().for_each(|(sender, message)| self.deliver(receive, sender, message));
        }
    }
}
