//! The global engine's encoding with no abstraction, for interpreted systems, games and the SMV export.

use std::rc::Rc;

use super::Global;
use super::abstraction::{Abstraction, Transitions};
use super::edges::EdgeBuilder;
use super::encoding::Encoding;
use super::knowledge::Side;
use crate::bdd::{Bdd, Policy, Var};
use crate::engine::control_graph::{ControlGraph, Event, LocalMove};
use crate::engine::graph::Edge;
use crate::language::model::AgentId;
use crate::language::model::formula::FormulaId;
use crate::language::model::process::Prefix;
use crate::resources::budget::Outcome;
use crate::semantics::Semantics;
use crate::support::intern::{Id, OrderedSet};

/// The model at full precision, from all its initial states. It keeps the knowledge bits that the
/// guards and some formulas depend on, and is bisimilar to the model as far as those can tell.
pub struct Exact {
    pub encoding: Encoding,
    pub abstraction: Abstraction,
}

impl Exact {
    /// Fails if a process can run into an error, or with [`Stop::Outside`](crate::resources::budget::Stop::Outside)
    /// if bits cannot say all that `formulas` and the guards depend on. `locals` estimates the number of local terms.
    pub fn new(semantics: Semantics, locals: usize, formulas: &[FormulaId]) -> Outcome<Self> {
        Self::with_menus(semantics, locals, formulas, &[], None)
    }

    /// It also keeps what the menus of `players` depend on, even the offers that nobody listens to.
    pub fn with_menus(
        mut semantics: Semantics,
        locals: usize,
        formulas: &[FormulaId],
        players: &[AgentId],
        reordering: Option<Policy>,
    ) -> Outcome<Self> {
        let control_graph = Global::control_graph(&mut semantics, locals)?;
        let formulas = &[formulas, &menu_formulas(&mut semantics, &control_graph, players)].concat()[..];
        let initial = semantics.initial.clone();
        let encoding = Encoding::new(semantics, control_graph, &[(formulas, &initial)], reordering)?;
        let mut encoding = Global::of(encoding, Default::default())?.encoding;
        let demand = encoding.demand((formulas, &initial))?;
        if demand.inexact.is_some() || demand.full.bits.iter().any(|bit| !encoding.layout.bits.contains_key(bit)) {
            return Err(encoding.why_inexact(demand.inexact));
        }
        Ok(Self { abstraction: Abstraction::new(&mut encoding, demand.full, &initial)?, encoding })
    }

    /// The same model, in the better variable order that its manager has found.
    pub fn reordered(self) -> Outcome<Self> {
        let Self { mut encoding, abstraction } = self;
        encoding.restart_in_better_order()?;
        let initial = encoding.semantics.initial.clone();
        Ok(Self { abstraction: Abstraction::new(&mut encoding, abstraction.knowledge.precision, &initial)?, encoding })
    }

    /// The states where a formula without time holds. It must be part of a guard or of the formulas
    /// that this was made for. The result is right on reachable states, and leaves out constant propositions.
    pub fn set_of(&mut self, formula: FormulaId) -> Outcome<Bdd> {
        Ok(self.abstraction.knowledge.interval(&mut self.encoding, formula)?.lower)
    }

    /// Each proposition or bit that an agent's `part` of `event` writes, with the states in which it becomes true.
    pub fn effects(&mut self, event: &Event, part: &LocalMove) -> Outcome<Vec<(Var, Bdd)>> {
        let writes = EdgeBuilder::new(&mut self.encoding, &mut self.abstraction.knowledge).effects(event, part)?;
        Ok(writes.into_iter().map(|(var, value)| (var, value.lower)).collect())
    }

    pub fn transitions(&mut self) -> Outcome<Rc<Transitions>> {
        self.abstraction.transitions(&mut self.encoding, Side::Lower)
    }

    /// Calls `visit` on each edge of each event, with the agents that may take its message and where each does.
    pub fn each_edge(&mut self, mut visit: impl FnMut(&Event, &[(AgentId, Bdd)], Edge)) -> Outcome<()> {
        let (manager, events) = (self.encoding.manager.clone(), self.encoding.control_graph.events.clone());
        let mut builder = EdgeBuilder::new(&mut self.encoding, &mut self.abstraction.knowledge);
        for event in &events {
            manager.check()?;
            let mut takers = Vec::new();
            for ways in &event.replies {
                let guards = ways.iter().map(|way| builder.guard(way, Side::Lower));
                let listens =
                    if event.is_broadcast { manager.any(guards.collect::<Outcome<_>>()?)? } else { Bdd::True };
                takers.push((ways[0].agent, listens));
            }
            builder.edges(event, Side::Lower)?.into_iter().for_each(|edge| visit(event, &takers, edge));
        }
        Ok(())
    }

    /// The literals that hold in all states. Sets of states leave these propositions out.
    pub fn constants(&self) -> &Bdd {
        &self.abstraction.knowledge.constants
    }
}

/// The guards and the assigned values of all that `players` may offer, as far as they speak of knowledge.
fn menu_formulas(semantics: &mut Semantics, control_graph: &ControlGraph, players: &[AgentId]) -> Vec<FormulaId> {
    let (Semantics { program, control, .. }, mut locals) = (semantics, OrderedSet::default());
    for &player in players {
        locals.extend(control_graph.nodes.iter().map(|&processes| control.local(processes, player)));
        locals.extend(control_graph.counters.get(player.index()).into_iter().flatten().copied());
    }
    let mut found = OrderedSet::default();
    for local in locals {
        for &offer in &program.menu(local).active {
            found.insert(program[offer].guard);
            if let Prefix::Set(assignment) = program[offer].prefix {
                found.extend(program.writes(assignment).iter().map(|&(_, value)| value));
            }
        }
    }
    found.into_iter().filter(|&formula| !program.formulas.is_propositional(formula)).collect()
}
