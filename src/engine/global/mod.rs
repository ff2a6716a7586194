//! The global engine: processes, valuation and knowledge are all BDD variables, and formulas are
//! backward fixpoints over sets of whole states.

pub mod control_graph;
pub mod encoding;
pub mod fragment;
mod invariant;
mod knowing;
mod lasso;
mod layout;
mod symmetry;

use rustc_hash::FxHashSet;

use super::bounds::{Bounds, FormulaBounds};
use super::fixpoint::Subgraph;
use super::graph::{Graph, NodeId};
use super::witness::Solution;
use super::{Engine, Statistics};
use crate::bdd::Bdd;
use crate::language::model::Program;
use crate::language::model::formula::{Formula, FormulaId, Formulas};
use crate::resources::budget::{Outcome, Stop};
use crate::semantics::knowledge::worlds::connect;
use crate::semantics::listing::Listing;
use crate::support::intern::{Id, OrderedSet, ids};
use crate::support::source::Span;
use crate::trace::{self, Trace};
use encoding::Encoding;

fn outside(program: &Program, span: Span, cause: &str) -> Stop {
    let error = program.ast.error(span, format!("the model is outside the global engine's fragment: {cause}"));
    Stop::Outside(error.with_help("the lazy engine takes every model, and `--engine auto` chooses it"))
}

pub struct Global {
    encoding: Encoding,
    graph: Graph,
    nodes: OrderedSet<NodeId>,
    /// For each node, a superset of its reachable states. Bounds mean nothing outside it.
    invariant: Vec<Bdd>,
    bounds: Bounds,
    /// The formulas whose bounds have met.
    solved: FxHashSet<FormulaId>,
}

impl Global {
    /// Fails if a process can run into an error.
    pub fn new(mut encoding: Encoding) -> Outcome<Self> {
        let manager = encoding.manager.clone();
        let mut graph = Graph::new(manager.clone(), encoding.control_graph.node_count());
        let events = std::mem::take(&mut encoding.control_graph.events);
        for events in events.chunk_by(|first, second| first.source == second.source) {
            graph
                .connect(events[0].source, events.iter().map(|event| encoding.edge(event)).collect::<Outcome<_>>()?)?;
        }
        encoding.control_graph.events = events;
        tracing::debug!(edges = graph.edge_count(), bdd_nodes = manager.nodes(), "built the edges");
        let starts = manager.restrict(&encoding.initial, &encoding.knowing.constants)?;
        let invariant = invariant::invariant(
            &graph,
            &encoding.semantics.program,
            &starts,
            &manager.variables(encoding.layout.bits.iter().copied())?,
        )?;
        tracing::debug!(bdd_nodes = manager.nodes(), "found the invariant");
        let nodes = ids(graph.node_count()).collect();
        let mut global =
            Self { encoding, graph, nodes, invariant, bounds: Bounds::default(), solved: FxHashSet::default() };
        global.refuse_faults()?;
        Ok(global)
    }

    pub fn into_encoding(self) -> Encoding {
        self.encoding
    }

    fn refuse_faults(&mut self) -> Outcome<()> {
        let manager = self.graph.manager.clone();
        for guarded in std::mem::take(&mut self.encoding.control_graph.faults) {
            let (mut sets, node) = (vec![Bdd::False; self.nodes.len()], guarded.node.index());
            sets[node] = manager.and(&self.invariant[node], &self.encoding.guard(&guarded.part)?)?;
            if sets[node].is_empty() {
                continue;
            }
            let initial = &self.encoding.initial;
            let mut is_clear = |position, set: &Bdd| Ok(position > 0 || !manager.intersects(set, initial)?);
            if !is_clear(0, &sets[0])?
                || !(Subgraph { graph: &self.graph, nodes: &self.nodes }).least_fixpoint(
                    &mut sets,
                    &self.invariant,
                    &mut is_clear,
                )?
            {
                return Err(guarded.fault.into());
            }
        }
        Ok(())
    }

    fn formulas(&self) -> &Formulas {
        &self.encoding.semantics.program.formulas
    }

    fn surely(&self, formula: FormulaId, truth: bool, node: NodeId) -> Bdd {
        self.bounds.surely(&self.graph.manager, self.formulas(), formula, truth, node)
    }

    /// For each node, what `job` makes of it and its invariant.
    fn at_each_node(&self, job: impl Fn(NodeId, &Bdd) -> Outcome<Bdd>) -> Outcome<Vec<Bdd>> {
        let at =
            |(&node, invariant): (_, &Bdd)| if invariant.is_empty() { Ok(Bdd::False) } else { job(node, invariant) };
        self.nodes.iter().zip(&self.invariant).map(at).collect()
    }

    /// The states of the invariant where the solved `formula` holds.
    fn within_invariant(&self, formula: FormulaId) -> Outcome<Vec<Bdd>> {
        self.at_each_node(|node, invariant| self.graph.manager.and(invariant, &self.surely(formula, true, node)))
    }

    fn start_table(&mut self, formula: FormulaId, lower: Vec<Bdd>, upper: Vec<Bdd>) {
        let mut table = FormulaBounds { nodes: self.nodes.clone(), lower, upper, ..FormulaBounds::default() };
        if matches!(self.formulas()[formula], Formula::Until { .. }) {
            table.lower.iter().enumerate().for_each(|(position, set)| table.rings.record(position, set));
        }
        *self.bounds.table_mut(formula) = table;
    }

    /// Whether `formula` has the value `truth` in every initial state. It computes no more than that needs.
    fn settle(&mut self, formula: FormulaId, truth: bool) -> Outcome<bool> {
        let (manager, initial) = (self.graph.manager.clone(), self.encoding.initial.clone());
        let definition = self.formulas()[formula].clone();
        match definition {
            _ if self.solved.contains(&formula) || !self.formulas().is_temporal(formula) => self.solve(formula)?,
            Formula::Not(body) => return self.settle(body, !truth),
            Formula::Always { hold, may_halt } if self.is_settled_by_a_run(formula, hold, may_halt, truth)? => {}
            Formula::Until { .. } | Formula::Always { .. } => {
                // A growing set has done its work once it covers the initial states, or meets them
                // where it should not. A shrinking set is a growing one of the negation.
                let is_until = matches!(definition, Formula::Until { .. });
                self.iterate(formula, &|set| {
                    let sure = manager.signed(set, is_until);
                    if truth == is_until {
                        manager.implies(&initial, &sure)
                    } else {
                        manager.intersects(&initial, &sure)
                    }
                })?;
            }
            Formula::And(ref parts) | Formula::Or(ref parts) if truth == matches!(definition, Formula::And(_)) => {
                let (mut agreeing, mut opposed) = (initial.clone(), Bdd::False);
                for &part in parts.iter() {
                    if !self.settle(part, truth)? {
                        (agreeing, opposed) =
                            (Bdd::False, manager.and(&initial, &self.surely(part, !truth, NodeId::START))?);
                        break;
                    }
                }
                let (holding, failing) = if truth { (agreeing, opposed) } else { (opposed, agreeing) };
                let table = self.bounds.table_mut(formula);
                let start = table.position(NodeId::START);
                (table.lower[start], table.upper[start]) = (holding, manager.not(&failing));
            }
            _ => self.solve(formula)?,
        }
        manager.implies(&initial, &self.surely(formula, truth, NodeId::START))
    }

    /// Whether a nearby run answers the question of [`settle`](Self::settle) about an always. If so, it is recorded.
    fn is_settled_by_a_run(
        &mut self,
        always: FormulaId,
        hold: FormulaId,
        may_halt: bool,
        truth: bool,
    ) -> Outcome<bool> {
        let (manager, count) = (self.graph.manager.clone(), self.nodes.len());
        // One run refutes a claim about all runs, but proves one about some run for its own start only.
        if truth && !manager.is_point(&self.encoding.initial, self.encoding.layout.variables.len()) {
            return Ok(false);
        }
        self.solve(hold)?;
        let holding = |node| self.surely(hold, true, node);
        let search =
            lasso::Search { graph: &self.graph, variables: &self.encoding.layout.variables, hold: &holding, may_halt };
        let Some(run) = search.run_from(&self.encoding.initial)? else { return Ok(false) };
        let mut lower = vec![Bdd::False; count];
        for (node, state) in run {
            lower[node.index()] = manager.or(&lower[node.index()], &state)?;
        }
        self.start_table(always, lower, self.within_invariant(hold)?);
        Ok(true)
    }

    /// Finds where `formula` holds in the whole invariant.
    fn solve(&mut self, formula: FormulaId) -> Outcome<()> {
        let formula = self.formulas().unsigned(formula);
        if self.solved.contains(&formula) || formula.as_constant().is_some() {
            return Ok(());
        }
        let definition = self.formulas()[formula].clone();
        let sets = match definition {
            _ if !self.formulas().is_temporal(formula) => {
                vec![
                    self.encoding.knowing.set_of(&self.encoding.semantics.program.formulas, formula)?;
                    self.nodes.len()
                ]
            }
            Formula::Until { .. } | Formula::Always { .. } => return self.iterate(formula, &|_| Ok(false)),
            Formula::Next(pattern, body) => {
                self.solve(body)?;
                self.at_each_node(|node, invariant| {
                    self.graph.pre_any(node, pattern, invariant, |next| Ok(self.surely(body, true, next)))
                })?
            }
            connective => {
                connective.parts().try_for_each(|part| self.solve(part))?;
                let manager = &self.graph.manager;
                self.at_each_node(|node, invariant| {
                    connect(manager, &connective, |part| manager.and(invariant, &self.surely(part, true, node)))
                })?
            }
        };
        self.start_table(formula, sets.clone(), sets);
        self.solved.insert(formula);
        Ok(())
    }

    /// Iterates an until or an always to its fixpoint, or until the set at the start node is `enough`.
    fn iterate(&mut self, formula: FormulaId, enough: &dyn Fn(&Bdd) -> Outcome<bool>) -> Outcome<()> {
        let definition = self.formulas()[formula].clone();
        definition.parts().try_for_each(|part| self.solve(part))?;
        let (count, is_new) = (self.nodes.len(), self.bounds.table(formula).is_none());
        let is_complete = match definition {
            Formula::Until { hold, goal } => {
                if is_new {
                    self.start_table(formula, self.within_invariant(goal)?, vec![Bdd::True; count]);
                }
                let (room, subgraph) =
                    (self.within_invariant(hold)?, Subgraph { graph: &self.graph, nodes: &self.nodes });
                let FormulaBounds { lower, upper, rings, .. } = self.bounds.table_mut(formula);
                let is_complete = !enough(&lower[0])?
                    && subgraph.least_fixpoint(lower, &room, &mut |position, set| {
                        rings.record(position, set);
                        Ok(position > 0 || !enough(set)?)
                    })?;
                is_complete.then(|| upper.clone_from(lower))
            }
            Formula::Always { hold, may_halt } => {
                if is_new {
                    self.start_table(formula, vec![Bdd::False; count], self.within_invariant(hold)?);
                }
                let halted = self.at_each_node(|node, invariant| match may_halt {
                    true => self.graph.stuck(node, invariant),
                    false => Ok(Bdd::False),
                })?;
                let subgraph = Subgraph { graph: &self.graph, nodes: &self.nodes };
                let FormulaBounds { lower, upper, .. } = self.bounds.table_mut(formula);
                let is_complete = !enough(&upper[0])?
                    && subgraph
                        .greatest_fixpoint(upper, &halted, &mut |position, set| Ok(position > 0 || !enough(set)?))?;
                is_complete.then(|| lower.clone_from(upper))
            }
            _ => None,
        };
        self.solved.extend(is_complete.map(|()| formula));
        tracing::debug!(
            complete = is_complete.is_some(),
            bdd_nodes = self.graph.manager.nodes(),
            "iterated a fixpoint"
        );
        Ok(())
    }
}

impl Engine for Global {
    fn advance(&mut self, formula: FormulaId, _round: u32) -> Outcome<Option<bool>> {
        self.settle(formula, true).map(Some)
    }

    fn locate(&mut self, formula: FormulaId, _round: u32, limit: usize) -> Outcome<Option<Listing>> {
        let everywhere = self.settle(formula, true)?;
        if !everywhere {
            self.solve(formula)?;
        }
        let holding = self.graph.manager.and(&self.encoding.initial, &self.surely(formula, true, NodeId::START))?;
        Listing::of_valuations(&self.encoding.semantics, &self.encoding.valuations(&holding)?, limit).map(Some)
    }

    fn explain(&mut self, formula: FormulaId, verdict: bool) -> Outcome<Option<Trace>> {
        let solution = Solution {
            graph: &self.graph,
            bounds: &self.bounds,
            formulas: self.formulas(),
            variables: &self.encoding.layout.variables,
        };
        let (start, plan) = solution.plan(formula, verdict, &self.encoding.initial)?;
        let plan = plan.map(|(node, point)| self.encoding.processes(node, &point));
        let world = self.encoding.valuations(&start)?;
        trace::follow(&mut self.encoding.semantics, world, plan)
    }

    fn bytes(&self) -> u64 {
        self.graph.manager.bytes()
    }

    fn statistics(&self) -> Statistics {
        Statistics::of(&self.graph, &self.bounds, self.encoding.layout.variables.len())
    }
}
