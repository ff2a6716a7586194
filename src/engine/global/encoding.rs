//! A model of the fragment in BDD variables: its states, and its events as edges.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::control_graph::{ControlGraph, Event, Part};
use super::fragment::{Fragment, constant_write, require_plain};
use super::knowing::KnowledgeEncoding;
use super::layout::Layout;
use super::symmetry;
use crate::bdd::{Bdd, Manager, Var};
use crate::engine::graph::{Change, Edge, NodeId, Update};
use crate::language::model::process::Prefix;
use crate::resources::budget::Outcome;
use crate::semantics::Semantics;
use crate::semantics::knowledge::unchanged;
use crate::semantics::knowledge::worlds::Worlds;
use crate::semantics::vector::VectorId;
use crate::support::intern::Id;

pub struct Encoding {
    /// The step rules, which traces are replayed through. They have a space of their own.
    pub semantics: Semantics,
    pub control_graph: ControlGraph,
    pub fragment: Fragment,
    pub layout: Layout,
    pub manager: Rc<Manager>,
    pub knowing: KnowledgeEncoding,
    /// The initial states.
    pub initial: Bdd,
}

impl Encoding {
    /// Fails, and names the cause, if the model is outside the fragment.
    /// With `only_checks`, it may leave out initial states that the model's checks cannot tell from others.
    pub fn new(mut semantics: Semantics, locals: usize, only_checks: bool) -> Outcome<Self> {
        let control_graph = ControlGraph::new(&mut semantics, locals)?;
        require_plain(&semantics.program, &control_graph)?;
        let starts = if only_checks {
            symmetry::representatives(&mut semantics, &control_graph)?
        } else {
            semantics.initial.clone()
        };
        let fragment = Fragment::new(&mut semantics, &control_graph, &starts)?;
        let layout = Layout::new(&semantics, &control_graph, &fragment);
        let (nodes, events, bits) = (control_graph.node_count(), control_graph.events.len(), layout.bits.len());
        tracing::info!(
            nodes,
            events,
            bits,
            variables = layout.variables.len(),
            "the model is in the global engine's fragment"
        );
        let scratch = &semantics.knowledge.worlds;
        let cache_bits = match layout.variables.len() {
            ..=24 => 15,
            25..=80 => 19,
            _ => 21,
        };
        let manager = Manager::new(layout.variables.len() * 2, cache_bits, &scratch.manager.budget)?;
        let mut imported = FxHashMap::default();
        let mut import = |set: &Bdd| {
            manager.import(&scratch.manager, set, &|var| layout.props[scratch.prop(var).index()], &mut imported)
        };
        let bits = layout.bits.iter().zip(fragment.bits.values()).map(|(&var, bit)| (var, bit.initially));
        let counters = layout.counters.iter().flatten().map(|&var| (var, false));
        let initial = manager.and(&import(&starts)?, &manager.cube(bits.chain(counters))?)?;
        let knowing =
            KnowledgeEncoding::new(Worlds::new(manager.clone(), layout.props.clone())?, &fragment, &layout, import)?;
        Ok(Self { semantics, control_graph, fragment, layout, manager, knowing, initial })
    }

    /// The states where an agent can play `part`.
    pub fn guard(&mut self, part: &Part) -> Outcome<Bdd> {
        let at = part.counter.into_iter().flat_map(|(before, _)| self.layout.counter_at(part.agent.index(), before));
        self.manager.and(&self.manager.cube(at)?, &self.knowing.set_of(&self.semantics.program.formulas, part.guard)?)
    }

    /// The values that an agent's `part` of `event` gives to variables.
    pub fn writes(&self, event: &Event, part: &Part) -> Vec<(Var, bool)> {
        let moved = part.counter.into_iter().flat_map(|(_, after)| self.layout.counter_at(part.agent.index(), after));
        let mut writes: Vec<_> = moved.collect();
        match self.semantics.program[event.offer].prefix {
            Prefix::Set(assignment) => {
                let (prop, truth) = constant_write(&self.semantics.program, assignment);
                writes.push((self.layout.props[prop.index()], truth));
                writes.extend(
                    self.fragment.after_setting(event, prop).map(|(bit, value)| (self.layout.bits[bit], value)),
                );
            }
            _ if part.agent == event.lead.agent => {}
            prefix => writes.extend(self.fragment.lesson(prefix, part.agent).map(|bit| (self.layout.bits[bit], true))),
        }
        writes
    }

    /// The edge of `event`. It is a plain assignment unless a receiver has a choice.
    pub fn edge(&mut self, event: &Event) -> Outcome<Edge> {
        let manager = self.manager.clone();
        let (mut guard, mut writes) = (self.guard(&event.lead)?, self.writes(event, &event.lead));
        let (mut relations, mut changed) = (Vec::new(), Vec::new());
        for ways in &event.replies {
            let guards = ways.iter().map(|way| self.guard(way)).collect::<Outcome<Vec<_>>>()?;
            let (listens, first) = (manager.any(guards.clone())?, self.writes(event, &ways[0]));
            if !event.waits_for_nobody {
                guard = manager.and(&guard, &listens)?;
            }
            if ways.len() == 1 && (!event.waits_for_nobody || listens == Bdd::True) {
                writes.extend(first);
                continue;
            }
            let mut vars: Vec<Var> = first.iter().map(|&(var, _)| var).collect();
            vars.sort_unstable();
            let mut options = vec![if event.waits_for_nobody {
                manager.minus(&unchanged(&manager, &vars)?, &listens)?
            } else {
                Bdd::False
            }];
            for (way, guard) in ways.iter().zip(&guards) {
                options.push(manager.and(guard, &self.twin_cube(&self.writes(event, way))?)?);
            }
            relations.push(manager.any(options)?);
            changed.extend(vars);
        }
        let update = if !changed.is_empty() {
            relations.push(self.twin_cube(&writes)?);
            changed.extend(writes.iter().map(|&(var, _)| var));
            changed.sort_unstable();
            let [variables, twins] = [0, 1].map(|shift| manager.variables(changed.iter().map(|var| var + shift)));
            Update::Relate(Rc::new(Change {
                relation: manager.all(relations)?,
                changed,
                variables: variables?,
                twins: twins?,
            }))
        } else if writes.is_empty() {
            Update::Keep
        } else {
            Update::Assign(manager.cube(writes)?)
        };
        Ok(Edge::new(
            event.offer,
            self.semantics.program.step_label(event.offer, &[]).anonymous(),
            guard,
            update,
            event.target,
        ))
    }

    fn twin_cube(&self, writes: &[(Var, bool)]) -> Outcome<Bdd> {
        self.manager.cube(writes.iter().map(|&(var, value)| (var + 1, value)))
    }

    /// The valuations of `states`, as worlds of the step rules.
    pub fn valuations(&self, states: &Bdd) -> Outcome<Bdd> {
        let others = self.layout.bits.iter().chain(self.layout.counters.iter().flatten()).copied();
        let valuations = self.manager.exists(states, &self.manager.variables(others)?)?;
        let worlds = &self.semantics.knowledge.worlds;
        worlds.manager.import(
            &self.manager,
            &valuations,
            &|var| worlds.var(self.knowing.worlds.prop(var)),
            &mut FxHashMap::default(),
        )
    }

    /// The processes of a single state.
    pub fn processes(&mut self, node: NodeId, point: &Bdd) -> VectorId {
        if let Some(&processes) = self.control_graph.nodes.get(node.index()) {
            return processes;
        }
        let values = self.manager.pick(point, &self.layout.variables, |_| false);
        let value =
            |digits: &[Var]| digits.iter().fold(0, |value, &var| value * 2 + usize::from(values[var as usize / 2].1));
        let locals: Vec<_> = self
            .control_graph
            .counters
            .iter()
            .zip(&self.layout.counters)
            .map(|(terms, digits)| terms[value(digits)])
            .collect();
        self.semantics.control.vector(&self.semantics.program, &locals)
    }
}
