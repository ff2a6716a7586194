//! The control-flow graph of the processes: what they can do if every guard may hold, as a finite list of events.
//!
//! Where the agents move in step, the product of their processes is small and each of its states is a
//! node. Where they interleave, there is one node, and each agent has a program counter that holds its
//! local term. Either way, every step of the model is an instance of an event.

use crate::engine::graph::NodeId;
use crate::language::model::flow::{FlowAnalysis, FlowLimits};
use crate::language::model::formula::FormulaId;
use crate::language::model::process::{LocalId, OfferId, Prefix, Recipient};
use crate::language::model::{AgentId, Program};
use crate::resources::budget::{Outcome, Stop};
use crate::semantics::Semantics;
use crate::semantics::control::Move;
use crate::semantics::vector::VectorId;
use crate::support::diagnostic::Diagnostic;
use crate::support::intern::{Id, Interner, OrderedSet, ids};
use crate::support::limits;

/// The product is listed if it has at most this many states for each local term.
const NODES_PER_LOCAL: usize = 8;
const FEW_NODES: usize = 64;
const MOVES_PER_NODE: usize = 256;

/// One agent's share of an event.
#[derive(Clone, Debug)]
pub struct LocalMove {
    pub agent: AgentId,
    pub guard: FormulaId,
    /// The values of the agent's counter before and after, if it has one.
    pub counter: Option<(usize, usize)>,
}

/// A place in the control flow: a node, or with program counters an agent and the number of its local term.
pub type Location = (usize, usize);

impl LocalMove {
    /// Where it starts and ends, as part of an event from `source` to `target`.
    pub fn locations(&self, source: NodeId, target: NodeId) -> (Location, Location) {
        match self.counter {
            Some((before, after)) => ((self.agent.index(), before), (self.agent.index(), after)),
            None => ((0, source.index()), (0, target.index())),
        }
    }
}

/// An offer with the receives that may take it.
#[derive(Clone, Debug)]
pub struct Event {
    pub offer: OfferId,
    pub source: NodeId,
    pub target: NodeId,
    pub lead: LocalMove,
    /// For each agent that may take the message, the ways in which it can.
    pub replies: Vec<Vec<LocalMove>>,
    /// An agent that has no way to take the message stays as it is.
    pub is_broadcast: bool,
}

impl Event {
    /// The agents that may take its message, in ascending order.
    pub fn receivers(&self) -> impl Iterator<Item = AgentId> {
        self.replies.iter().map(|ways| ways[0].agent)
    }

    /// The actor's move, and every way of every receiver.
    pub fn moves(&self) -> impl Iterator<Item = &LocalMove> {
        std::iter::once(&self.lead).chain(self.replies.iter().flatten())
    }
}

/// A branch that cannot be expanded, and where it is met.
pub struct GuardedFault {
    pub node: NodeId,
    pub part: LocalMove,
    pub fault: Diagnostic,
}

/// The events of a model, between nodes or on program counters.
pub struct ControlGraph {
    /// The processes of each node, if the product is listed.
    pub nodes: Vec<VectorId>,
    /// The local terms of each agent, the first one first, if the product is not listed.
    pub counters: Vec<OrderedSet<LocalId>>,
    pub events: Vec<Event>,
    pub faults: Vec<GuardedFault>,
}

impl ControlGraph {
    /// `locals` estimates the number of local terms. With none, the product is never listed.
    pub fn new(semantics: &mut Semantics, locals: usize) -> Outcome<Self> {
        Self::product(semantics, locals)?.map_or_else(|| Self::counted(semantics), Ok)
    }

    /// The product of the processes, if it is small for a model of about `locals` local terms.
    pub fn product(semantics: &mut Semantics, locals: usize) -> Outcome<Option<Self>> {
        let most_nodes = if locals == 0 { 0 } else { FEW_NODES + NODES_PER_LOCAL * locals };
        match Self::listed(semantics, most_nodes) {
            Err(Stop::Limit(_)) => Ok(None),
            listed => listed.map(Some),
        }
    }

    /// Whether the agents have program counters.
    pub fn has_counters(&self) -> bool {
        self.nodes.is_empty()
    }

    pub fn node_count(&self) -> usize {
        self.nodes.len().max(1)
    }

    /// The locations of the initial states.
    pub fn first_locations(&self) -> impl Iterator<Item = Location> {
        (0..self.counters.len().max(1)).map(|owner| (owner, 0))
    }

    fn listed(semantics: &mut Semantics, most_nodes: usize) -> Outcome<Self> {
        let Semantics { program, control, knowledge, start, .. } = semantics;
        let too_large = || Stop::Limit("the product of the processes is large".to_owned());
        let (mut nodes, mut moves) = (Interner::<NodeId, VectorId>::default(), Vec::<Vec<(Move, NodeId)>>::new());
        let mut allowance = most_nodes * MOVES_PER_NODE;
        nodes.intern(start.processes);
        while moves.len() < nodes.len() {
            if nodes.len() > most_nodes {
                return Err(too_large());
            }
            let mut viable = |_: &Program, guard| {
                knowledge.manager.budget.check()?;
                allowance = allowance.checked_sub(1).ok_or_else(too_large)?;
                Ok(guard != FormulaId::FALSE)
            };
            let processes = nodes[NodeId::new(moves.len())];
            let offers = control.offers(program, processes);
            let made = control.moves(program, processes, &offers, &mut viable)?;
            moves.push(
                made.into_iter()
                    .map(|made| (nodes.intern(made.processes), made))
                    .map(|(node, made)| (made, node))
                    .collect(),
            );
        }
        let order = reverse_postorder(&moves);
        let renumbered = |node: NodeId| NodeId::new(order.get_index_of(&node).unwrap_or_default());
        let mut control_graph = Self {
            nodes: order.iter().map(|&node| nodes[node]).collect(),
            counters: Vec::new(),
            events: Vec::new(),
            faults: Vec::new(),
        };
        for (&node, source) in order.iter().zip(ids(order.len())) {
            let part = |agent, guard| LocalMove { agent, guard, counter: None };
            for (guard, fault) in control.faults(program, nodes[node]) {
                control_graph.faults.push(GuardedFault { node: source, part: part(AgentId::new(0), guard), fault });
            }
            control_graph.events.extend(moves[node.index()].iter().map(|(made, target)| Event {
                offer: made.offer,
                source,
                target: renumbered(*target),
                lead: part(program[made.offer].agent, made.guard),
                replies:
                    made.receives.iter().map(|&receive| vec![part(program[receive].agent, FormulaId::TRUE)]).collect(),
                is_broadcast: false,
            }));
        }
        Ok(control_graph)
    }

    fn counted(semantics: &mut Semantics) -> Outcome<Self> {
        let (program, budget) = (&mut semantics.program, &semantics.knowledge.manager.budget);
        let extent = FlowLimits { locals_per_agent: limits::LOCAL_TERMS, effort: limits::EVALUATION_STEPS };
        let flow = FlowAnalysis::new(program, extent, budget)?;
        let mut counters = vec![OrderedSet::default(); program.agents.len()];
        flow.locals.iter().for_each(|&local| _ = counters[program[local].agent.index()].insert(local));
        if !flow.complete {
            return Err(endless(program, &counters));
        }
        let position = |program: &Program, local: LocalId| {
            counters[program[local].agent.index()].get_index_of(&local).unwrap_or_default()
        };
        let part = |program: &Program, guard, before: LocalId, after| LocalMove {
            agent: program[before].agent,
            guard,
            counter: Some((position(program, before), position(program, after))),
        };
        let (mut events, mut faults) = (Vec::new(), Vec::new());
        for &local in &flow.locals {
            let menu = program.menu(local);
            for (guard, fault) in menu.faults.iter().cloned() {
                faults.push(GuardedFault { node: NodeId::START, part: part(program, guard, local, local), fault });
            }
            for &offer in menu.active.iter().filter(|&offer| flow.fired.contains(offer)) {
                budget.check()?;
                let (after, mut replies) = (program.after(offer), Vec::new());
                if let Prefix::Send { message, .. } = program[offer].prefix {
                    for (_, receives) in flow.listeners(program, offer) {
                        let ways = receives.iter().map(|&receive| {
                            let after = program.after_receiving(receive, program[offer].agent, message);
                            part(program, program[receive].guard, program[receive].local, after)
                        });
                        replies.push(ways.collect());
                    }
                }
                let is_broadcast = matches!(program[offer].prefix, Prefix::Send { to: Recipient::All, .. });
                let lead = part(program, program[offer].guard, local, after);
                events.push(Event { offer, source: NodeId::START, target: NodeId::START, lead, replies, is_broadcast });
            }
        }
        // Fixpoints take the events in this order, and one agent's whole round keeps their sets small.
        events.sort_by_key(|event| event.lead.agent);
        Ok(Self { nodes: Vec::new(), counters, events, faults })
    }
}

/// An order in which only the edges that close a loop lead backward.
fn reverse_postorder(moves: &[Vec<(Move, NodeId)>]) -> OrderedSet<NodeId> {
    let (mut seen, mut finished, mut path) =
        (vec![false; moves.len()], Vec::new(), vec![(NodeId::START, moves[0].iter())]);
    seen[0] = true;
    while let Some((node, untried)) = path.last_mut() {
        match untried.find(|(_, target)| !std::mem::replace(&mut seen[target.index()], true)) {
            Some(&(_, target)) => path.push((target, moves[target.index()].iter())),
            None => {
                finished.push(*node);
                path.pop();
            }
        }
    }
    finished.into_iter().rev().collect()
}

fn endless(program: &mut Program, counters: &[OrderedSet<LocalId>]) -> Stop {
    let longest = counters.iter().max_by_key(|terms| terms.len());
    let (count, local) =
        longest.and_then(|terms| Some((terms.len(), *terms.last()?))).unwrap_or((0, program.agents[0].start));
    let agent = program[local].agent;
    let span = program[local]
        .closure
        .as_ref()
        .map_or(program.agent_span(agent), |closure| program.ast.proc_span(closure.term));
    let (name, text) = (program.agent_name(agent), program.local_text(local, 60));
    super::outside(
        program,
        span,
        &format!("the process of {name} may go through no end of terms (number {count} is `{text}`)"),
    )
}
