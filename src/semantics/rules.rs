//! The step rules: what each kind of step does to the actual world and to the agents' relations.
//!
//! They are the structural operational semantics of Aldini, arXiv:2407.17537. A state is (I, R, X):
//! the agents' processes, their relations and the actual world. The premises on processes, such as
//! J –j.b→ J′, are met by a [`Move`], and so are those on knowledge, which are its guard. Every
//! formula is evaluated before the step. Each rule keeps every R_i an equivalence.

use smallvec::SmallVec;

use super::control::Move;
use super::knowledge::{Frame, Knowledge, RelationId};
use super::vector::VectorId;
use super::{Semantics, Situation, State, StateEquality, SymbolicStep};
use crate::bdd::{Bdd, Var};
use crate::language::model::formula::FormulaId;
use crate::language::model::process::{Message, Prefix};
use crate::language::model::{AgentId, Program, PropId};
use crate::resources::budget::Outcome;
use crate::support::intern::Id;

impl Semantics {
    /// The step that `made` takes from the worlds of `scope` that satisfy its guard.
    pub fn transition(&mut self, from: Situation, scope: &Bdd, made: &Move) -> Outcome<SymbolicStep> {
        let guard = self.holds(made.guard, from, scope)?;
        let (receivers, mut writes) = (made.receivers(&self.program), Vec::new());
        let frame = match self.program[made.offer].prefix {
            Prefix::Set(assignment) => {
                let written = self.program.writes(assignment);
                for &(prop, value) in written.iter() {
                    writes.push((self.knowledge.worlds.var(prop), self.holds(value, from, &guard)?));
                }
                self.rule_set(from.frame, self.program[made.offer].agent, &written)?
            }
            Prefix::Send { message, .. } => self.rule_com(from.frame, &receivers, message, &guard, made.processes)?,
            // Rule (pool), for an action or `tau`:
            //
            //              J –j.b→ J′
            //     ─────────────────────────────────────
            //     (I ∪ J, R, X) –j.b→ (I ∪ J′, R, X)
            Prefix::Act(_) | Prefix::Tau | Prefix::Receive { .. } => from.frame,
        };
        Ok(SymbolicStep {
            offer: made.offer,
            receivers,
            guard,
            writes,
            target: Situation { processes: made.processes, frame },
        })
    }

    /// The state that `step` leads to from the single world of its guard.
    pub(super) fn successor(&self, step: &SymbolicStep) -> Outcome<State> {
        let values = step.writes.iter().map(|(var, truth)| (*var, !truth.is_empty()));
        Ok(State { situation: step.target, world: self.knowledge.worlds.assigned(&step.guard, values)? })
    }

    /// Rule (set): the actor j learns the targets, and everybody else forgets them.
    ///
    /// ```text
    ///          J –j.set(p, w)→ J′                X′   = X with p := w
    /// ────────────────────────────────────      R′_j = R_j less the pairs that differ in p
    /// (I ∪ J, R, X) –τ→ (I ∪ J′, R′, X′)        R′_i = closure(R_i and the pairs that differ only in p)
    /// ```
    ///
    /// Beyond the paper, p may be several propositions and variables, and afterwards each agent's
    /// relation is refined again by what it watches. This gives R′; [`transition`](Self::transition) gives X′.
    fn rule_set(&mut self, frame: Frame, actor: AgentId, written: &[(PropId, FormulaId)]) -> Outcome<Frame> {
        let (manager, worlds, program) = (&self.knowledge.manager, &self.knowledge.worlds, &self.program);
        let var = |write: &(PropId, FormulaId)| -> Var { worlds.var(write.0) };
        let digits =
            written.iter().map(|write| manager.literal(var(write), true)).collect::<Outcome<SmallVec<[_; 2]>>>()?;
        // Forgetting the targets one after another links the same worlds as forgetting them at once.
        let targets = written
            .chunk_by(|first, second| program.vocabulary.variable_of(first.0).props().contains(&second.0.index()));
        let targets =
            targets.map(|target| manager.variables(target.iter().map(var))).collect::<Outcome<SmallVec<[_; 2]>>>()?;
        let watched = &self.watched;
        self.knowledge.updated(frame, program.agent_ids(), |relations, agent, relation| {
            if agent == actor {
                return digits.iter().try_fold(relation, |relation, digit| relations.refine(relation, digit));
            }
            // No list means `watches all`, so nothing is forgotten.
            if program.agents[agent.index()].watches.is_none() {
                return Ok(relation);
            }
            let forgotten = targets.iter().try_fold(relation, |relation, target| relations.forget(relation, target))?;
            watched[agent.index()].map_or(Ok(forgotten), |watched| relations.refine_by(forgotten, watched))
        })
    }

    /// Rule (com): the receiver j can now tell whether the message ψ holds.
    ///
    /// ```text
    /// (I ∪ J, R, X) ⊨ K_i ψ    I –i.ā(j, ψ)→ I′    J –j.a(i, ψ)→ J′
    /// ─────────────────────────────────────────────────────────────    R′_j = R_j less the pairs
    ///           (I ∪ J, R, X) –τ→ (I′ ∪ J′, R′, X)                            that differ on ψ
    /// ```
    ///
    /// Beyond the paper, a broadcast has any number of receivers, and a value refines by each of its digits.
    fn rule_com(
        &mut self,
        mut frame: Frame,
        receivers: &[AgentId],
        message: Message,
        scope: &Bdd,
        after: VectorId,
    ) -> Outcome<Frame> {
        let (knowledge, formulas) = (&mut self.knowledge, &self.program.formulas);
        let can_learn = |knowledge: &Knowledge, frame, formula, agent| {
            knowledge.relations[knowledge.relation(frame, agent)].hidden != Bdd::True
                && !formulas.is_introspective(formula, agent)
        };
        let mut refinements = SmallVec::<[(FormulaId, SmallVec<[AgentId; 2]>); 1]>::new();
        for &formula in self.program.refinements(message).iter() {
            let formula = formulas.unsigned(formula);
            let learners: SmallVec<_> =
                receivers.iter().copied().filter(|&agent| can_learn(knowledge, frame, formula, agent)).collect();
            refinements.extend((!learners.is_empty()).then_some((formula, learners)));
        }
        // Knowledge must be evaluated in every world that can still matter. A later `set` could make
        // any world matter.
        let may_narrow = refinements.iter().any(|&(formula, _)| !formulas.is_propositional(formula))
            && self.equality == StateEquality::UpToBisimilarity
            && !self.control.may_set(after);
        if may_narrow {
            frame = knowledge.relativized(frame, scope)?;
        }
        let (before, universe) = (frame, knowledge.universe(frame).clone());
        for (formula, learners) in refinements {
            let truth = match formulas.is_propositional(formula) {
                true => knowledge.worlds.set_of(formulas, formula)?,
                false => knowledge.holds(formulas, formula, before, &universe)?,
            };
            let can_tell =
                |agent: AgentId| learners.binary_search(&agent).is_ok() || !can_learn(knowledge, frame, formula, agent);
            let is_public = may_narrow && self.program.agent_ids().all(can_tell);
            frame = match if is_public { knowledge.manager.decided(&truth, scope)? } else { None } {
                // No agent will consider a world on the other side of a public announcement again.
                Some(value) => {
                    let left =
                        knowledge.manager.and(knowledge.universe(frame), &knowledge.manager.signed(&truth, value))?;
                    tracing::trace!(shortcut = "public-announcement");
                    knowledge.within(frame, left)
                }
                None => knowledge.refined(frame, &learners, &truth)?,
            };
        }
        Ok(frame)
    }
}

fn sets_of(program: &Program, knowledge: &mut Knowledge, formulas: &[FormulaId]) -> Outcome<Vec<Bdd>> {
    formulas.iter().map(|&formula| knowledge.worlds.set_of(&program.formulas, formula)).collect()
}

/// For each agent that watches a list of items, the relation that tells just those.
pub fn watched(program: &Program, knowledge: &mut Knowledge) -> Outcome<Vec<Option<RelationId>>> {
    let relations = program.agents.iter().map(|agent| {
        let Some(items) = agent.watches.as_ref().filter(|items| !items.is_empty()) else { return Ok(None) };
        let sets = sets_of(program, knowledge, items)?;
        knowledge.relations.observing(&sets).map(Some)
    });
    relations.collect()
}

/// The relations at first: each agent tells apart what it observes, and the laws.
///
/// The worlds are those that give each variable a value of its domain. If no `set` can follow
/// (`laws_last`), nobody ever considers a world outside the laws either, so those are left out too.
pub fn initial_frame(program: &Program, knowledge: &mut Knowledge, laws_last: bool) -> Outcome<Frame> {
    let (mut laws, mut universe) = (sets_of(program, knowledge, &program.laws)?, knowledge.relations.domain.clone());
    if laws_last {
        universe = knowledge.manager.and(&universe, &knowledge.manager.all(std::mem::take(&mut laws))?)?;
    }
    let mut relations = Vec::new();
    for agent in &program.agents {
        relations.push(match &agent.observes {
            None => knowledge.relations.identity()?,
            Some(observed) => {
                let sets = [sets_of(program, knowledge, observed)?, laws.clone()].concat();
                knowledge.relations.observing(&sets)?
            }
        });
    }
    Ok(knowledge.frame(universe, &relations))
}
