//! A model's Kripke labelled transition system (KLTS): its states and its steps, on demand.
//!
//! A state is the agents' processes, their relations and the actual world. Steps are taken from a
//! whole set of worlds at once. `control` says which offers make a step, `rules` what the step does
//! to the world and to knowledge, and `knowledge` what is true in a state.

pub mod control;
pub mod facts;
pub mod knowledge;
pub mod listing;
pub mod lts;
pub mod neighbourhood;
mod rules;
pub mod sight;
pub mod system;
pub mod vector;

use smallvec::SmallVec;

use crate::bdd::{Bdd, Var};
use crate::language::model::formula::FormulaId;
use crate::language::model::process::OfferId;
use crate::language::model::{AgentId, Program};
use crate::resources::budget::Outcome;
use crate::semantics::knowledge::worlds::Worlds;
use crate::semantics::knowledge::{Frame, Knowledge, RelationId};
use crate::semantics::vector::VectorId;
use crate::support::intern::ids;
use control::{Control, Move};

/// A state less its valuation. Steps are taken from a whole set of valuations at once.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Situation {
    pub processes: VectorId,
    pub frame: Frame,
}

/// A state of the KLTS.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct State {
    pub situation: Situation,
    pub world: Bdd,
}

/// A step from some valuations of a situation.
#[derive(Clone)]
pub struct SymbolicStep {
    pub offer: OfferId,
    pub receivers: SmallVec<[AgentId; 2]>,
    /// The valuations that can take the step, before it.
    pub guard: Bdd,
    /// The variables that it sets, each with the part of `guard` from which it becomes true.
    pub writes: Vec<(Var, Bdd)>,
    pub target: Situation,
}

/// When two situations count as one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StateEquality {
    /// Exactly when their processes and relations are equal.
    Exact,
    /// Whenever convenient, as long as the states are bisimilar.
    UpToBisimilarity,
}

/// With this few propositions, comparing relations as sets of pairs costs less than it saves.
const FEW_PROPOSITIONS: usize = 8;

/// A model with its step rules.
pub struct Semantics {
    pub program: Program,
    pub knowledge: Knowledge,
    pub control: Control,
    pub start: Situation,
    /// The initial valuations.
    pub initial: Bdd,
    equality: StateEquality,
    /// For each agent that watches something, the relation that tells just that.
    watched: Vec<Option<RelationId>>,
}

impl Semantics {
    /// Fails if the model has no initial valuation.
    pub fn new(program: Program, mut worlds: Worlds, equality: StateEquality) -> Outcome<Self> {
        let domain_laws =
            program.domain_laws.iter().map(|&law| worlds.set_of(&program.formulas, law)).collect::<Outcome<_>>()?;
        let canonical = equality == StateEquality::Exact || worlds.vars.len() <= FEW_PROPOSITIONS;
        let mut knowledge = Knowledge::with_domains(worlds, domain_laws, program.agents.len(), canonical)?;
        let initial = knowledge.worlds.set_of(&program.formulas, program.initial)?;
        if initial.is_empty() {
            return Err(program.no_initial_valuation().into());
        }
        let mut control = Control::default();
        let processes = control.initial(&program);
        let watched = rules::watched(&program, &mut knowledge)?;
        let frame = rules::initial_frame(
            &program,
            &mut knowledge,
            equality == StateEquality::UpToBisimilarity && !control.may_set(processes),
        )?;
        Ok(Self { program, knowledge, control, start: Situation { processes, frame }, initial, equality, watched })
    }

    /// A copy that knows no relation yet. It shares the manager, and the identifiers so far.
    pub fn fork(&self) -> Outcome<Self> {
        let own = &self.knowledge.worlds;
        let worlds = Worlds::new(own.manager.clone(), ids(own.vars.len()).map(|prop| own.var(prop)).collect())?;
        let mut copy = Self::new(self.program.clone(), worlds, self.equality)?;
        (copy.control, copy.start.processes) = (self.control.clone(), self.start.processes);
        Ok(copy)
    }

    /// The valuations of `scope` where a formula that is not temporal holds.
    pub fn holds(&mut self, formula: FormulaId, situation: Situation, scope: &Bdd) -> Outcome<Bdd> {
        self.knowledge.holds(&self.program.formulas, formula, situation.frame, scope)
    }

    /// Whether a formula that is not temporal holds in `state`.
    pub fn is_true(&mut self, formula: FormulaId, state: &State) -> Outcome<bool> {
        Ok(!self.holds(formula, state.situation, &state.world)?.is_empty())
    }

    /// Whether `state` is a deadlock.
    pub fn is_stuck(&mut self, state: &State) -> Outcome<bool> {
        Ok(self.moves(state.situation, &state.world)?.is_empty())
    }

    /// Whether two states are the same, but for how their relations are written or for worlds
    /// that can never matter again.
    pub fn are_alike(&mut self, first: &State, second: &State) -> Outcome<bool> {
        if first == second || first.world != second.world || first.situation.processes != second.situation.processes {
            return Ok(first == second);
        }
        let agents: Vec<AgentId> = self.program.agent_ids().collect();
        let (may_set, knowledge) = (self.control.may_set(first.situation.processes), &mut self.knowledge);
        let mut relations = |frame: Frame| {
            let relevant = if may_set { Bdd::True } else { knowledge.reachable(frame, &agents, &first.world)? };
            agents.iter().map(|&agent| knowledge.pairs_within(frame, agent, &relevant)).collect::<Outcome<Vec<_>>>()
        };
        Ok(relations(first.situation.frame)? == relations(second.situation.frame)?)
    }

    /// The steps that some valuation of `scope` can take.
    pub fn transitions(&mut self, from: Situation, scope: &Bdd) -> Outcome<Vec<SymbolicStep>> {
        self.moves(from, scope)?.iter().map(|made| self.transition(from, scope, made)).collect()
    }

    /// The steps from one state, each with the state that it leads to.
    pub fn steps(&mut self, state: &State) -> Outcome<Vec<(SymbolicStep, State)>> {
        let transitions = self.transitions(state.situation, &state.world)?;
        transitions.into_iter().map(|step| self.successor(&step).map(|next| (step, next))).collect()
    }

    /// The moves of the processes that some valuation of `scope` can make.
    pub fn moves(&mut self, from: Situation, scope: &Bdd) -> Outcome<Vec<Move>> {
        for (condition, fault) in self.control.faults(&mut self.program, from.processes) {
            if !self.holds(condition, from, scope)?.is_empty() {
                return Err(fault.into());
            }
        }
        let offers = self.control.offers(&mut self.program, from.processes);
        self.moves_by(&offers, from, scope)
    }

    /// Those of the [`moves`](Self::moves) that `offers`, which the agents make now, start.
    pub fn moves_by(&mut self, offers: &[OfferId], from: Situation, scope: &Bdd) -> Outcome<Vec<Move>> {
        let knowledge = &mut self.knowledge;
        let mut viable = |program: &Program, guard| {
            knowledge.manager.budget.check()?;
            Ok(!knowledge.holds(&program.formulas, guard, from.frame, scope)?.is_empty())
        };
        self.control.moves(&mut self.program, from.processes, offers, &mut viable)
    }

    /// The step that one of the moves from `state` makes, and the state that it leads to.
    pub fn step(&mut self, state: &State, made: &Move) -> Outcome<(SymbolicStep, State)> {
        let step = self.transition(state.situation, &state.world, made)?;
        self.successor(&step).map(|next| (step, next))
    }
}
