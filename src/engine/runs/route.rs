//! Takes one run between the model's space, its products and the step rules.

use super::search::{Walk, lost};
use super::system::{InterpretedSystem, SpaceId};
use crate::engine::graph::GraphState;
use crate::engine::graph::NodeId;
use crate::language::model::process::OfferId;
use crate::resources::budget::{Outcome, Stop};
use crate::semantics::State;
use crate::support::limits;
use crate::trace::fair::is_fair;
use crate::trace::run::Run;

fn require(condition: bool, what: &str) -> Outcome<()> {
    if condition { Ok(()) } else { Err(Stop::Bug(format!("a trace does not replay: {what}"))) }
}

impl InterpretedSystem {
    /// The states of `space` that a run of the model goes through.
    pub fn lift(&self, walk: &Walk, space: SpaceId) -> Outcome<Vec<GraphState>> {
        let mut points = vec![walk.start.clone()];
        for (offer, (origin, next)) in &walk.path.steps {
            let ((node, point), mut target) = (&points[points.len() - 1], (space == SpaceId::MODEL).then_some(*origin));
            for step in self[space].steps(*node).iter() {
                if target.is_none()
                    && (step.offer, self.origin(space, step.edge.target)) == (*offer, *origin)
                    && !self[space].graph.pre(&step.edge, point, next)?.is_empty()
                {
                    target = Some(step.edge.target);
                }
            }
            points.push((target.ok_or_else(lost)?, next.clone()));
        }
        Ok(points)
    }

    /// The state of `space` that a run of the model ends in.
    pub fn end_in(&self, walk: &Walk, space: SpaceId) -> Outcome<GraphState> {
        self.lift(walk, space)?.pop().ok_or_else(lost)
    }

    /// A run of `space` as one of the model.
    pub fn lowered(&self, walk: Walk, space: SpaceId) -> Walk {
        walk.projected(|node| self.origin(space, node))
    }

    /// Takes a run of the model through the step rules. A loop may change knowledge that the space leaves out, so it
    /// is taken until it closes.
    pub fn replay(&mut self, walk: &Walk, must_be_fair: bool) -> Outcome<Run> {
        let world = self.source.valuations(&walk.start.1)?;
        let semantics = self.source.semantics();
        require(semantics.knowledge.manager.implies(&world, &semantics.initial)?, "it starts in no initial state")?;
        let mut run = Run::at(State { situation: semantics.start, world });
        let (stem, cycle) = walk.path.steps.split_at(walk.path.loop_from.unwrap_or(walk.path.steps.len()));
        stem.iter().try_for_each(|(offer, point)| self.take(&mut run, *offer, point))?;
        let mut laps = Vec::new();
        while !cycle.is_empty() && run.path.loop_from.is_none() {
            laps.push(run.path.steps.len());
            cycle.iter().try_for_each(|(offer, point)| self.take(&mut run, *offer, point))?;
            for &lap in &laps {
                if self.source.semantics().are_alike(run.state(lap), run.end())? {
                    run.path.loop_from = Some(lap);
                }
            }
        }
        require(!must_be_fair || is_fair(self.source.semantics(), &run)?, "its loop is not fair")?;
        Ok(run)
    }

    fn take(&mut self, run: &mut Run, offer: OfferId, point: &GraphState) -> Outcome<()> {
        if run.path.steps.len() >= limits::TRACE_STEPS {
            return Err(Stop::Limit(format!("the run has more than {} steps", limits::TRACE_STEPS)));
        }
        let (processes, world) = (self.source.processes(point), self.source.valuations(&point.1)?);
        let (semantics, state) = (self.source.semantics(), run.end().clone());
        let (agent, local) = (semantics.program[offer].agent, semantics.program[offer].local);
        require(semantics.control.local(state.situation.processes, agent) == local, "a step is not offered")?;
        for made in semantics.moves_by(&[offer], state.situation, &state.world)? {
            if made.processes == processes {
                run.path.steps.push(semantics.step(&state, &made)?);
                return require(run.end().world == world, "a step has another effect");
            }
        }
        require(false, "a step is not possible")
    }

    /// A run of the step rules in the model's space, without its loop.
    pub fn walk_of(&mut self, run: &Run) -> Outcome<Walk> {
        let start =
            self.manager.clone().and(&self.source.states_of(&run.start.world)?, &self[SpaceId::MODEL].initial)?;
        let mut walk = Walk::at((NodeId::START, self.source.pick(&start)?));
        'steps: for (taken, after) in &run.path.steps {
            let (node, point) = walk.end().clone();
            for step in self.steps(SpaceId::MODEL, node, &point)?.iter().filter(|step| step.offer == taken.offer) {
                let mut image = self[SpaceId::MODEL].graph.post(&step.edge, &point)?;
                while !image.is_empty() {
                    let next = (step.edge.target, self.source.pick(&image)?);
                    if self.source.processes(&next) == after.situation.processes {
                        walk.path.steps.push((step.offer, next));
                        continue 'steps;
                    }
                    image = self.manager.minus(&image, &next.1)?;
                }
            }
            return Err(lost());
        }
        Ok(walk)
    }
}
