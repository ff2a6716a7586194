//! Traces for verdicts of an interpreted system: a run that shows the verdict, what each agent knows along it, and
//! the runs that make an agent doubt at its end.

use rustc_hash::FxHashSet;

use super::alike::Link;
use super::search::{Walk, lasso, lost, shortest_walk, step_into};
use super::space::Region;
use super::system::{InterpretedSystem, SpaceId};
use super::truth::{Refutation, is_direct};
use crate::bdd::Bdd;
use crate::engine::graph::NodeId;
use crate::engine::linear::lasso::fair_run;
use crate::language::model::AgentId;
use crate::language::model::check::Reading;
use crate::language::model::formula::{Formula, FormulaId, Group};
use crate::resources::budget::{Outcome, Stop};
use crate::semantics::sight::Observer;
use crate::support::intern::OrderedSet;
use crate::trace::claim::{Claim, is_local};
use crate::trace::narrate::{StepDescriber, names};
use crate::trace::run::Run;
use crate::trace::view::View;
use crate::trace::{Conclusion, Discovery, OtherRun, Trace, TraceKind, doubt, fair};

/// A chain of doubts is shown up to so many runs.
const MOST_OTHER_RUNS: usize = 6;
/// A trace says what all agents know if agents times states are at most this, and else what those in the check do.
const NOTEPAD_ENTRIES: usize = 1_000;

/// A claim on an operator of knowledge or time, and the formula to name it by.
#[derive(Clone, Copy)]
struct Ground {
    claim: Claim,
    shown: FormulaId,
}

/// What a trace is about.
#[derive(Clone, Copy)]
pub struct Topic {
    pub formula: FormulaId,
    pub reading: Reading,
    pub kind: TraceKind,
}

impl InterpretedSystem {
    /// The trace for the verdict on `formula`, which is false if it has a `refutation`. A true one may have none.
    pub fn explain(
        &mut self,
        formula: FormulaId,
        reading: Reading,
        refutation: Option<Refutation>,
    ) -> Outcome<Option<Trace>> {
        let kind = if refutation.is_some() { TraceKind::Counterexample } else { TraceKind::Witness };
        let (initial, topic) = (self[SpaceId::MODEL].initial.clone(), Topic { formula, reading, kind });
        let (walk, claim) = match refutation {
            Some(Refutation::Reached(formula)) => {
                let space = self.space_of(&[formula], reading)?;
                let ends = self.states_where(formula, true, reading, space)?;
                (self.walk_to(space, &ends)?, Claim { formula, truth: true })
            }
            Some(Refutation::Initially(formula)) => {
                let failing = self.manager.clone().minus(&initial, &self.initially(formula, reading)?)?;
                (self.start_in(&failing)?, Claim { formula, truth: false })
            }
            None => (self.start_in(&initial)?, Claim { formula, truth: true }),
        };
        let trace = self.show(topic, walk, claim)?;
        Ok((refutation.is_some() || trace.steps.len() + trace.other_runs.len() > 0).then_some(trace))
    }

    /// The run that has not left one of the initial states `starts`.
    pub fn start_in(&self, starts: &Bdd) -> Outcome<Walk> {
        if starts.is_empty() { Err(lost()) } else { Ok(Walk::at((NodeId::START, self.source.pick(starts)?))) }
    }

    /// The trace of `walk`, at whose end `claim` holds. It goes on as far as one run shows that.
    fn show(&mut self, topic: Topic, mut walk: Walk, mut claim: Claim) -> Outcome<Trace> {
        let (reading, mut is_fair_run, mut is_closed) = (topic.reading, false, walk.path.loop_from.is_some());
        while !is_closed {
            let mut grounds = self.grounds(claim, reading, &walk)?;
            let on_knowledge = grounds.extract_if(.., |ground| self.knowers(ground.claim.formula).is_some()).count();
            let is_whole = grounds.len() == 1 || topic.kind != TraceKind::Witness || !walk.path.steps.is_empty();
            grounds.retain(|ground| ground.claim.truth);
            let ([Ground { claim: Claim { formula: shown, .. }, .. }], true) = (&grounds[..], is_whole) else { break };
            let program = self.source.program();
            // That a step is possible here needs no run, which would leave the state where the knowledge is explained.
            if on_knowledge > 0 && is_local(&program.formulas, *shown) {
                break;
            }
            is_fair_run = program.is_linear_time(*shown);
            is_closed = is_fair_run || matches!(program.formulas[*shown], Formula::Always { .. });
            claim = Claim { formula: self.go_on(*shown, reading, &mut walk)?, truth: true };
        }
        let (mut run, after_step) = (self.replay(&walk, is_fair_run)?, walk.path.steps.len());
        if is_fair_run && run.path.loop_from.is_none() {
            fair::go_on_fairly(self.source.semantics(), &mut run)?;
        }
        let mut trace = self.narrate(topic, &run)?;
        walk.path.loop_from = None;
        self.justify(topic, &mut trace, (&walk, &run), claim)?;
        let program = self.source.program();
        if !is_closed && program.formulas.is_temporal(claim.formula) && trace.other_runs.is_empty() {
            let formula = program.formulas.unsigned(claim.formula);
            let holds = claim.truth == (formula == claim.formula);
            trace.conclusion = Some(Conclusion { after_step, formula: program.formula_text(formula), holds });
        }
        Ok(trace)
    }

    /// Adds to `trace` the knowledge or the ignorance that `claim` rests on at the end of `walk`, which starts `run`.
    pub fn justify(
        &mut self,
        topic: Topic,
        trace: &mut Trace,
        (walk, run): (&Walk, &Run),
        claim: Claim,
    ) -> Outcome<()> {
        let (reading, after_step) = (topic.reading, walk.path.steps.len());
        if is_direct(&self.source.program().formulas, claim.formula, reading) {
            let (semantics, state) = (self.source.semantics(), run.state(after_step));
            if semantics.is_true(claim.formula, state)? != claim.truth {
                return Err(Stop::Bug("a trace does not replay: its last state is not as claimed".to_owned()));
            }
            trace.doubt = doubt::doubt(semantics, claim, state, after_step)?;
        } else if reading != Reading::Told {
            trace.other_runs = self.other_runs(topic, claim, walk)?;
            trace.first_known = self.discovery(claim, reading, walk)?;
        }
        Ok(())
    }

    /// The group and the body of a knowledge operator.
    fn knowers(&self, formula: FormulaId) -> Option<(Group, FormulaId)> {
        match &self.source.program().formulas[formula] {
            Formula::Know(group, body) | Formula::Common(group, body) => Some((group.clone(), *body)),
            _ => None,
        }
    }

    /// The claims on operators that, with what can be read off one state, prove `claim` at the end of `walk`.
    fn grounds(&mut self, claim: Claim, reading: Reading, walk: &Walk) -> Outcome<Vec<Ground>> {
        let (mut grounds, mut seen, mut pending) = (Vec::new(), FxHashSet::default(), vec![(claim, None)]);
        while let Some((claim @ Claim { formula: id, truth }, whole)) = pending.pop() {
            let program = self.source.program();
            if !seen.insert(claim) || is_direct(&program.formulas, id, reading) {
                continue;
            }
            let (formula, whole) = (program.formulas[id].clone(), whole.or(program.speaks_of_digits(id).then_some(id)));
            let first_part = pending.len();
            match formula {
                Formula::Not(body) => pending.push((Claim { formula: body, truth: !truth }, whole)),
                Formula::And(_) | Formula::Or(_) if truth == matches!(formula, Formula::Or(_)) => {
                    // One part suffices: best one that needs no run.
                    let mut parts: Vec<_> = formula.parts().collect();
                    parts.sort_by_key(|&part| {
                        (!is_direct(&program.formulas, part, reading), program.formulas.is_temporal(part))
                    });
                    for formula in parts {
                        if self.is_true(formula, reading, walk)? == truth {
                            pending.push((Claim { formula, truth }, whole));
                            break;
                        }
                    }
                }
                Formula::And(_) | Formula::Or(_) => {
                    pending.extend(formula.parts().map(|formula| (Claim { formula, truth }, whole)))
                }
                Formula::Xor(_) | Formula::Count(..) => {
                    for formula in formula.parts() {
                        pending.push((Claim { formula, truth: self.is_true(formula, reading, walk)? }, whole));
                    }
                }
                _ => grounds.push(Ground { claim, shown: whole.unwrap_or(id) }),
            }
            pending[first_part..].reverse();
        }
        Ok(grounds)
    }

    /// Extends `walk` by a run that shows the true temporal operator `shown`, and returns what holds at the new end.
    fn go_on(&mut self, shown: FormulaId, reading: Reading, walk: &mut Walk) -> Outcome<FormulaId> {
        let ((space, truth), variables) = (self.truth(shown, reading)?, self.source.variables.clone());
        let (here, formula) = (self.end_in(walk, space)?, self.source.program().formulas[shown].clone());
        let (mut more, rest) =
            (Walk::at(here.clone()), formula.parts().last().filter(|_| !matches!(formula, Formula::SomeRun { .. })));
        match formula {
            _ if self.source.program().is_linear_time(shown) => {
                more.path = fair_run(&self.fair_runs[&(shown, reading)], here.0, &here.1, &variables)?;
            }
            Formula::Next(pattern, body) => {
                let goal = self.truth_on(body, reading, space)?;
                more.path.steps.push(step_into(&self[space], &variables, &here, pattern, &goal)?.ok_or_else(lost)?);
            }
            Formula::Until { goal, .. } => {
                let (goal, starts) = (self.truth_on(goal, reading, space)?, Region::at(here.0, here.1));
                more = shortest_walk(&self[space], &variables, starts, [&truth, &goal])?.ok_or_else(lost)?;
            }
            _ => more = lasso(&self[space], &variables, here, &truth)?,
        }
        walk.extend(self.lowered(more, space).path);
        Ok(rest.unwrap_or(FormulaId::TRUE))
    }

    /// The trace of `run`, in which agents learn and forget as the reading has it.
    pub fn narrate(&mut self, topic: Topic, run: &Run) -> Outcome<Trace> {
        let mut trace = StepDescriber::default().trace(self.source.semantics(), topic.kind, run)?;
        if topic.reading == Reading::Told {
            return Ok(trace);
        }
        let (program, states) = (self.source.program(), run.path.steps.len() + 1);
        let mut agents: OrderedSet<AgentId> = program.agent_ids().collect();
        if agents.len() * states > NOTEPAD_ENTRIES {
            let groups =
                program.formulas.subformulas(&[topic.formula]).into_iter().filter_map(|part| self.knowers(part));
            agents = groups.flat_map(|(group, _)| group.to_vec()).collect();
            agents.truncate(NOTEPAD_ENTRIES.div_ceil(states));
        }
        let possible =
            agents.into_iter().map(|agent| Ok((agent, self.possible_worlds(&[agent].into(), topic.reading, run, 0)?)));
        let possible = possible.collect::<Outcome<Vec<_>>>()?;
        trace.follow_reading(self.source.semantics(), topic.reading, &possible);
        Ok(trace)
    }

    /// A chain of runs that starts at `walk`, if `claim` rests on somebody's ignorance at its end.
    fn other_runs(&mut self, topic: Topic, mut claim: Claim, walk: &Walk) -> Outcome<Vec<OtherRun>> {
        let (reading, mut others, mut last) = (topic.reading, Vec::new(), walk.clone());
        while others.len() < MOST_OTHER_RUNS
            && let Some(failed) = self.ignorance(claim, reading, &last)?
        {
            for link in self.doubts(failed.claim.formula, reading, &last, MOST_OTHER_RUNS - others.len())? {
                others.push(self.other_run(topic, failed, &last, &link)?);
                (claim, last) = (Claim { formula: link.fails, truth: false }, link.walk);
            }
        }
        Ok(others)
    }

    /// A knowledge operator behind `claim` that is false although its body is true.
    fn ignorance(&mut self, claim: Claim, reading: Reading, walk: &Walk) -> Outcome<Option<Ground>> {
        for ground in self.grounds(claim, reading, walk)?.into_iter().filter(|ground| !ground.claim.truth) {
            let Some((_, body)) = self.knowers(ground.claim.formula) else { continue };
            if self.is_true(body, reading, walk)? {
                return Ok(Some(ground));
            }
            if let Some(inner) = self.ignorance(Claim { formula: body, truth: false }, reading, walk)? {
                return Ok(Some(inner));
            }
        }
        Ok(None)
    }

    /// Replays both runs of `link`, and checks by the step rules alone that they are alike.
    fn other_run(&mut self, topic: Topic, failed: Ground, walk: &Walk, link: &Link) -> Outcome<OtherRun> {
        let (this, other) = (self.replay(walk, false)?, self.replay(&link.walk, false)?);
        let semantics = self.source.semantics();
        let mut observer = Observer::new(&mut semantics.program, link.group.clone());
        let here = View::of(semantics, &mut observer, &this, this.path.steps.len())?;
        let there = View::of(semantics, &mut observer, &other, other.path.steps.len())?;
        let by_recall = topic.reading == Reading::Recall;
        let are_alike = if by_recall { here.is_like(&there) } else { here.last_sight() == there.last_sight() };
        if !are_alike
            || semantics.program.formulas.is_propositional(link.fails) && semantics.is_true(link.fails, other.end())?
        {
            return Err(Stop::Bug("the other run does not show the doubt that it is meant to".to_owned()));
        }
        let noticed =
            here.entries.iter().zip(&there.entries).filter(|_| by_recall).map(|(own, other)| [own.0, other.0]);
        let program = &semantics.program;
        Ok(OtherRun {
            after_step: this.path.steps.len(),
            claim: program.formula_text(failed.shown),
            agents: names(program, &link.group),
            noticed: noticed.collect(),
            fails: (failed.shown == failed.claim.formula).then(|| program.formula_text(link.fails)),
            trace: self.narrate(Topic { kind: TraceKind::Simulation, ..topic }, &other)?,
        })
    }

    /// If `claim` rests on somebody's knowledge at the end of `walk`, the step since which the last piece has held.
    fn discovery(&mut self, claim: Claim, reading: Reading, walk: &Walk) -> Outcome<Option<Discovery>> {
        let mut latest: Option<Discovery> = None;
        for Ground { claim, shown } in self.grounds(claim, reading, walk)? {
            let Some((group, _)) = self.knowers(claim.formula).filter(|_| claim.truth) else { continue };
            let space = self.space_of(&[claim.formula], reading)?;
            let mut points = self.lift(walk, space)?;
            while let Some((node, point)) = points.last()
                && !self.holds(claim.formula, reading, (space, *node), point)?.is_empty()
            {
                points.pop();
            }
            if latest.as_ref().is_none_or(|latest| latest.after_step < points.len()) {
                let program = self.source.program();
                latest = Some(Discovery {
                    after_step: points.len(),
                    claim: program.formula_text(shown),
                    agents: names(program, &group),
                });
            }
        }
        Ok(latest)
    }
}
