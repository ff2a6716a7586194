//! Witnesses and counterexamples for CTL (Clarke, Grumberg, McMillan and Zhao), read off an engine's graph and bounds.
//!
//! An until is shown by a path down its onion rings, and `EG` by a lasso or a deadlock. [`crate::trace`] replays the result.

use super::bounds::{Bounds, OnionRings};
use super::fixpoint::Subgraph;
use super::graph::{Edge, Graph, GraphState, NodeId};
use super::linear::lasso::fair_run;
use crate::bdd::{Bdd, Var};
use crate::language::model::formula::{Formula, FormulaId, Formulas};
use crate::language::model::pattern::Pattern;
use crate::language::model::process::OfferId;
use crate::resources::budget::{Outcome, Stop};
use crate::support::intern::OrderedSet;
use crate::support::limits;
use crate::trace::claim::{Claim, is_local};
use crate::trace::search::{Path, shortest_lasso, shortest_path};
use crate::trace::{Segment, WitnessPlan};

/// A graph whose bounds decide a formula.
pub struct Solution<'a> {
    pub graph: &'a Graph,
    pub bounds: &'a Bounds,
    pub formulas: &'a Formulas,
    /// The variables of a state, in ascending order.
    pub variables: &'a [Var],
}

fn lost() -> Stop {
    Stop::Bug("the computed sets hold no run that shows the verdict".to_owned())
}

fn too_long() -> Stop {
    Stop::Limit(format!("the run has more than {} steps", limits::TRACE_STEPS))
}

impl Solution<'_> {
    /// An initial state that has the `verdict`, and the route from it. The route ends where the
    /// rest of the claim can be checked on one state, or where no single run shows it.
    pub fn plan(&self, formula: FormulaId, verdict: bool, initial: &Bdd) -> Outcome<(Bdd, WitnessPlan<GraphState>)> {
        let manager = &self.graph.manager;
        let start = self.pick(&manager.and(initial, &self.surely(formula, verdict, NodeId::START))?)?;
        let mut plan = WitnessPlan { verdict, segments: Vec::new(), claim: Claim { formula, truth: verdict } };
        let mut here = (NodeId::START, start.clone());
        while !is_local(self.formulas, plan.claim.formula) {
            let value = |part, truth| manager.intersects(&self.surely(part, truth, here.0), &here.1);
            let Some(shown) = plan.claim.run_to_show(self.formulas, plan.segments.is_empty(), value)? else {
                // If one part is to blame, the trace ends by naming that.
                if let [only] = plan.claim.grounds(self.formulas, value)?[..]
                    && !verdict
                    && !is_local(self.formulas, only.formula)
                {
                    plan.claim = only;
                }
                break;
            };
            let (path, rest) = match self.formulas[shown] {
                _ if self.bounds.table(shown).is_some_and(|table| !table.products.is_empty()) => {
                    (self.fair_run(shown, &here)?, FormulaId::TRUE)
                }
                Formula::Next(pattern, body) => {
                    let step = self.steps_into(body, pattern, &here)?.into_iter().next().ok_or_else(lost)?;
                    (Path { steps: vec![step], loop_from: None }, body)
                }
                Formula::Until { hold, goal } => (self.reach(shown, (hold, goal), &here)?, goal),
                Formula::Always { hold, .. } => (self.stay(shown, &here)?, hold),
                _ => return Err(lost()),
            };
            here = path.steps.last().map_or(here, |(_, place)| place.clone());
            plan.segments.push(Segment { shows: shown, path });
            plan.claim = Claim { formula: rest, truth: true };
            if matches!(self.formulas[shown], Formula::Always { .. }) {
                break;
            }
        }
        Ok((start, plan))
    }

    fn surely(&self, formula: FormulaId, truth: bool, node: NodeId) -> Bdd {
        self.bounds.surely(&self.graph.manager, self.formulas, formula, truth, node)
    }

    fn pick(&self, set: &Bdd) -> Outcome<Bdd> {
        if set.is_empty() { Err(lost()) } else { self.graph.manager.point(set, self.variables) }
    }

    /// The step by `edge` from `point` to one state of `image`.
    fn step(&self, edge: &Edge, point: &Bdd, image: &Bdd) -> Outcome<(OfferId, GraphState)> {
        Ok((edge.offer_from(&self.graph.manager, point)?.ok_or_else(lost)?, (edge.target, self.pick(image)?)))
    }

    /// A fair run that shows a formula of linear time.
    fn fair_run(&self, formula: FormulaId, (node, point): &GraphState) -> Outcome<Path<OfferId, GraphState>> {
        for product in self.bounds.table(formula).into_iter().flat_map(|table| &table.products) {
            if self.graph.manager.intersects(&product.satisfying(*node), point)? {
                return fair_run(product, *node, point, self.variables);
            }
        }
        Err(lost())
    }

    /// One step for each edge that leads from `place` to where `formula` holds.
    fn steps_into(
        &self,
        formula: FormulaId,
        pattern: Pattern,
        (node, point): &GraphState,
    ) -> Outcome<Vec<(OfferId, GraphState)>> {
        let mut steps = Vec::new();
        for edge in self.graph[*node].edges.iter().filter(|edge| pattern.matches(&edge.label)) {
            let wanted = self.surely(formula, true, edge.target);
            if !wanted.is_empty() {
                let image = self.graph.manager.and(&self.graph.post(edge, point)?, &wanted)?;
                if !image.is_empty() {
                    steps.push(self.step(edge, point, &image)?);
                }
            }
        }
        Ok(steps)
    }

    /// A shortest path to the goal if one is near, or else the way down the layers.
    fn reach(
        &self,
        until: FormulaId,
        (hold, goal): (FormulaId, FormulaId),
        from: &GraphState,
    ) -> Outcome<Path<OfferId, GraphState>> {
        let manager = &self.graph.manager;
        let is_goal = |(node, point): &GraphState| manager.intersects(&self.surely(goal, true, *node), point);
        let visit = |place: &GraphState| {
            if is_goal(place)? { Ok(None) } else { self.steps_into(until, Pattern::Any, place).map(Some) }
        };
        if let Some(path) = shortest_path(from.clone(), visit)? {
            return Ok(path);
        }
        let table = self.bounds.table(until).ok_or_else(lost)?;
        let rebuilt = table.rings.has_gaps.then(|| self.rings_from(until, (hold, goal), from)).transpose()?;
        let rings = rebuilt.as_ref().unwrap_or(&table.rings);
        let (mut here, mut steps) = (from.clone(), Vec::new());
        while !is_goal(&here)? {
            let mut best: Option<(u64, &Edge, Bdd)> = None;
            for edge in &self.graph[here.0].edges {
                let Some(position) = table.nodes.get_index_of(&edge.target) else { continue };
                let image = self.graph.post(edge, &here.1)?;
                if let Some((time, layer)) = rings.earliest(manager, position, &image)?
                    && best.as_ref().is_none_or(|best| *time < best.0)
                {
                    best = Some((*time, edge, manager.and(&image, layer)?));
                }
            }
            let (_, edge, image) = best.ok_or_else(lost)?;
            let step = self.step(edge, &here.1, &image)?;
            here = step.1.clone();
            steps.push(step);
            if steps.len() > limits::TRACE_STEPS {
                return Err(too_long());
            }
        }
        Ok(Path { steps, loop_from: None })
    }

    /// The rings of `until`, as far as they are needed to lead from one state to the goal.
    fn rings_from(
        &self,
        until: FormulaId,
        (hold, goal): (FormulaId, FormulaId),
        from: &GraphState,
    ) -> Outcome<OnionRings> {
        let (manager, nodes) = (&self.graph.manager, &self.bounds.table(until).ok_or_else(lost)?.nodes);
        let [goals, holding] = [goal, hold].map(|part| {
            let at = |&node| manager.and(&self.surely(part, true, node), &self.surely(until, true, node));
            nodes.iter().map(at).collect::<Outcome<Vec<_>>>()
        });
        let (mut sets, mut rings) = (goals?, OnionRings::default());
        sets.iter().enumerate().for_each(|(position, set)| rings.record(position, set));
        Subgraph { graph: self.graph, nodes }.least_fixpoint(&mut sets, &holding?, &mut |position, set| {
            rings.record(position, set);
            Ok(nodes[position] != from.0 || !manager.intersects(set, &from.1)?)
        })?;
        Ok(rings)
    }

    /// A lasso, or a path to a deadlock, on which `always` holds throughout.
    fn stay(&self, always: FormulaId, from: &GraphState) -> Outcome<Path<OfferId, GraphState>> {
        let (mut seen, mut walk) = (OrderedSet::from_iter([from.clone()]), Path { steps: Vec::new(), loop_from: None });
        while walk.loop_from.is_none() {
            let options = self.steps_into(always, Pattern::Any, &seen[seen.len() - 1])?;
            let Some(step) = options.iter().find(|(_, place)| seen.contains(place)).or(options.first()) else { break };
            let (position, is_new) = seen.insert_full(step.1.clone());
            walk.loop_from = (!is_new).then_some(position);
            walk.steps.push(step.clone());
            if walk.steps.len() > limits::TRACE_STEPS {
                return Err(too_long());
            }
        }
        let visit = |place: &GraphState| {
            Ok(Some(self.steps_into(always, Pattern::Any, place)?).filter(|steps| !steps.is_empty()))
        };
        Ok(shortest_lasso(from.clone(), visit)?.filter(|lasso| lasso.steps.len() < walk.steps.len()).unwrap_or(walk))
    }
}
