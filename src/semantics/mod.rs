//! The step rules: how a state's processes, relations and valuation change together.

pub mod control;
pub mod facts;
pub mod knowledge;
pub mod listing;
pub mod lts;
pub mod system;
pub mod vector;

use smallvec::SmallVec;

use crate::bdd::{Bdd, Var};
use crate::language::model::formula::FormulaId;
use crate::language::model::process::{OfferId, Prefix};
use crate::language::model::{AgentId, Program, PropId};
use crate::resources::budget::Outcome;
use crate::semantics::knowledge::worlds::Worlds;
use crate::semantics::knowledge::{Frame, Knowledge};
use crate::semantics::vector::VectorId;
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
}

impl Semantics {
    /// Fails if the model has no initial valuation.
    pub fn new(program: Program, worlds: Worlds, equality: StateEquality) -> Outcome<Self> {
        let canonical = equality == StateEquality::Exact || worlds.vars.len() <= FEW_PROPOSITIONS;
        let mut knowledge = Knowledge::new(worlds, program.agents.len(), canonical)?;
        let initial = knowledge.worlds.set_of(&program.formulas, program.initial)?;
        if initial.is_empty() {
            return Err(program.no_initial_valuation().into());
        }
        let mut control = Control::default();
        let processes = control.initial(&program);
        let frame = initial_frame(
            &program,
            &mut knowledge,
            equality == StateEquality::UpToBisimilarity && !control.may_set(processes),
        )?;
        Ok(Self { program, knowledge, control, start: Situation { processes, frame }, initial, equality })
    }

    /// The valuations of `scope` where a formula that is not temporal holds.
    pub fn holds(&mut self, formula: FormulaId, situation: Situation, scope: &Bdd) -> Outcome<Bdd> {
        self.knowledge.holds(&self.program.formulas, formula, situation.frame, scope)
    }

    pub fn is_true(&mut self, formula: FormulaId, state: &State) -> Outcome<bool> {
        Ok(!self.holds(formula, state.situation, &state.world)?.is_empty())
    }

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

    /// What one of the [`moves`](Self::moves) does to knowledge.
    fn transition(&mut self, from: Situation, scope: &Bdd, made: &Move) -> Outcome<SymbolicStep> {
        let guard = self.holds(made.guard, from, scope)?;
        let (receivers, mut writes) = (made.receivers(&self.program), Vec::new());
        let frame = match self.program[made.offer].prefix {
            Prefix::Set(assignment) => {
                let mut frame = from.frame;
                for &(prop, value) in self.program.writes(assignment).iter() {
                    writes.push((self.knowledge.worlds.var(prop), self.holds(value, from, &guard)?));
                    frame = self.set(frame, self.program[made.offer].agent, prop)?;
                }
                frame
            }
            Prefix::Send { message, .. } => self.tell(from.frame, &receivers, message.fact, &guard, made.processes)?,
            _ => from.frame,
        };
        Ok(SymbolicStep {
            offer: made.offer,
            receivers,
            guard,
            writes,
            target: Situation { processes: made.processes, frame },
        })
    }

    /// The state that `transition` leads to from the single world of its guard.
    fn successor(&self, transition: &SymbolicStep) -> Outcome<State> {
        let values = transition.writes.iter().map(|(var, truth)| (*var, !truth.is_empty()));
        let world = self.knowledge.worlds.assigned(&transition.guard, values)?;
        Ok(State { situation: transition.target, world })
    }

    /// Rule (set): the actor learns the proposition and everybody else forgets it.
    fn set(&mut self, frame: Frame, actor: AgentId, prop: PropId) -> Outcome<Frame> {
        let var = self.knowledge.worlds.var(prop);
        let atom = self.knowledge.manager.literal(var, true)?;
        self.knowledge.updated(frame, self.program.agent_ids(), |relations, agent, relation| {
            if agent == actor { relations.refine(relation, &atom) } else { relations.forget(relation, var) }
        })
    }

    /// Rule (com), and broadcast: each receiver is refined by the message as it stands before the step.
    fn tell(
        &mut self,
        mut frame: Frame,
        receivers: &[AgentId],
        message: FormulaId,
        scope: &Bdd,
        after: VectorId,
    ) -> Outcome<Frame> {
        let (knowledge, formulas) = (&mut self.knowledge, &self.program.formulas);
        let message = formulas.unsigned(message);
        let can_learn = |&agent: &AgentId| {
            knowledge.relations[knowledge.relation(frame, agent)].hidden != Bdd::True
                && !formulas.is_introspective(message, agent)
        };
        let learners: SmallVec<[AgentId; 2]> = receivers.iter().copied().filter(can_learn).collect();
        if learners.is_empty() {
            return Ok(frame);
        }
        let truth = if formulas.is_propositional(message) {
            knowledge.worlds.set_of(formulas, message)?
        } else {
            // Knowledge must be evaluated in every world that can still matter. A later `set`
            // could make any world matter.
            if self.equality == StateEquality::UpToBisimilarity && !self.control.may_set(after) {
                frame = knowledge.narrowed(frame, scope)?;
            }
            knowledge.holds(formulas, message, frame, &knowledge.universe(frame).clone())?
        };
        knowledge.refined(frame, &learners, &truth)
    }
}

/// Where no `set` can follow, nobody ever considers a world outside the laws, so they can be the
/// universe. Otherwise each agent observes them.
fn initial_frame(program: &Program, knowledge: &mut Knowledge, laws_last: bool) -> Outcome<Frame> {
    let mut sets_of = |formulas: &[FormulaId]| -> Outcome<Vec<Bdd>> {
        formulas.iter().map(|&formula| knowledge.worlds.set_of(&program.formulas, formula)).collect()
    };
    let mut laws = sets_of(&[&program.laws[..], &program.domain_laws].concat())?;
    let universe = if laws_last { knowledge.manager.all(std::mem::take(&mut laws))? } else { Bdd::True };
    let mut relations = Vec::new();
    for agent in &program.agents {
        relations.push(match &agent.observes {
            None => knowledge.relations.identity()?,
            Some(observed) => knowledge.relations.observing(&[sets_of(observed)?, laws.clone()].concat())?,
        });
    }
    Ok(knowledge.frame(universe, &relations))
}
