//! Where the steps of a model come from: the step rules, situation by situation, or the global engine's encoding.

use std::rc::Rc;

use smallvec::SmallVec;

use super::space::{Space, Step};
use crate::bdd::{Bdd, Manager, Var};
use crate::engine::global::exact::Exact;
use crate::engine::graph::GraphState;
use crate::engine::graph::{Edge, NodeId, Update};
use crate::engine::linear::product::Interleaving;
use crate::language::model::formula::FormulaId;
use crate::language::model::process::{LocalId, Prefix};
use crate::language::model::{AgentId, Program};
use crate::resources::budget::Outcome;
use crate::semantics::sight::{Locals, Observer, Parts, Scene};
use crate::semantics::vector::VectorId;
use crate::semantics::{Semantics, Situation};
use crate::support::intern::{Id, Interner};

/// A model with BDD variables for its states.
pub struct Source {
    pub manager: Rc<Manager>,
    /// The variables of a state, in ascending order.
    pub variables: Vec<Var>,
    form: Form,
}

enum Form {
    /// A node for each situation, and a variable for each proposition.
    Situations(Box<Semantics>, Interner<NodeId, Situation>),
    Encoded(Box<Exact>),
}

impl Source {
    /// It takes every model. The space grows as it is [expanded](Self::expand).
    pub fn of_situations(semantics: Semantics) -> (Self, Space) {
        let (manager, variables) = (semantics.knowledge.manager.clone(), semantics.knowledge.worlds.vars.clone());
        let (space, mut situations) = (Space::new(manager.clone(), semantics.initial.clone()), Interner::default());
        situations.intern(semantics.start);
        (Self { manager, variables, form: Form::Situations(semantics.into(), situations) }, space)
    }

    /// The space has all its steps at once.
    pub fn of_encoding(mut exact: Exact) -> Outcome<(Self, Space)> {
        let (manager, nodes) = (exact.encoding.manager.clone(), exact.encoding.control_graph.node_count());
        let mut space = Space::new(manager.clone(), exact.abstraction.initial(&mut exact.encoding)?);
        let mut steps = vec![Vec::new(); nodes];
        exact.each_edge(|event, takers, edge| {
            steps[event.source.index()].push(Step { offer: event.offer, takers: takers.into(), edge });
        })?;
        space.grow_to(nodes);
        for (node, steps) in steps.into_iter().enumerate() {
            space.add_steps(NodeId::new(node), steps, &Bdd::True)?;
        }
        let variables = exact.abstraction.variables(&exact.encoding);
        Ok((Self { manager, variables, form: Form::Encoded(exact.into()) }, space))
    }

    /// The same model with a new space, in the better variable order that its manager has found.
    pub fn reordered(self) -> Outcome<(Self, Space)> {
        match self.form {
            Form::Situations(semantics, _) => Ok(Self::of_situations(*semantics)),
            Form::Encoded(exact) => Self::of_encoding(exact.reordered()?),
        }
    }

    /// Whether its variable order is no longer the static one.
    pub fn is_reordered(&self) -> bool {
        matches!(&self.form, Form::Encoded(exact) if exact.encoding.is_reordered)
    }

    pub fn semantics(&mut self) -> &mut Semantics {
        match &mut self.form {
            Form::Situations(semantics, _) => semantics,
            Form::Encoded(exact) => &mut exact.encoding.semantics,
        }
    }

    pub fn program(&self) -> &Program {
        match &self.form {
            Form::Situations(semantics, _) => &semantics.program,
            Form::Encoded(exact) => &exact.encoding.semantics.program,
        }
    }

    /// Whether the steps of all states are known from the start.
    pub fn is_encoded(&self) -> bool {
        matches!(self.form, Form::Encoded(_))
    }

    /// For each agent, the digits of its program counter, if local states are kept in variables.
    pub fn counters(&self) -> &[Vec<Var>] {
        if let Form::Encoded(exact) = &self.form { &exact.encoding.layout.counters } else { &[] }
    }

    /// The steps of the model once more, if it has program counters.
    pub fn interleaving(&mut self) -> Outcome<Option<Rc<dyn Interleaving>>> {
        match &mut self.form {
            Form::Encoded(exact) if exact.encoding.control_graph.has_counters() => Ok(Some(exact.transitions()?)),
            _ => Ok(None),
        }
    }

    /// Adds the steps of the states `set` of `node` to the model's `space`.
    pub fn expand(&mut self, space: &mut Space, node: NodeId, set: &Bdd) -> Outcome<()> {
        let Form::Situations(semantics, situations) = &mut self.form else { return Ok(()) };
        let (situation, mut scope) = (situations[node], self.manager.minus(set, space.expanded(node))?);
        if scope.is_empty() {
            return Ok(());
        }
        // A loop would come back many times, and get a few more steps each time.
        if !space.expanded(node).is_empty() && ignores_knowledge(semantics, situation) {
            let universe = self.manager.or(semantics.knowledge.universe(situation.frame), &scope)?;
            scope = self.manager.minus(&universe, space.expanded(node))?;
        }
        let mut steps = Vec::new();
        for step in semantics.transitions(situation, &scope)? {
            let label = semantics.program.step_label(step.offer, &step.receivers);
            let update = Update::writing(&self.manager, &step.guard, &step.writes)?;
            let edge = Edge::new(step.offer, label, step.guard, update, situations.intern(step.target));
            let takers = step.receivers.iter().map(|&receiver| (receiver, Bdd::True)).collect();
            steps.push(Step { offer: step.offer, takers, edge });
        }
        space.grow_to(situations.len());
        space.add_steps(node, steps, &scope)
    }

    /// Finds all reachable states of the model's `space`.
    pub fn explore(&mut self, space: &mut Space) -> Outcome<()> {
        match &mut self.form {
            _ if space.is_explored() => Ok(()),
            Form::Encoded(exact) if exact.encoding.control_graph.has_counters() => {
                space.clustered = Some(exact.transitions()?.clustered.clone());
                space.set_reachable(exact.abstraction.all_reachable(&mut exact.encoding)?);
                Ok(())
            }
            _ => space.explore(|space, node, set| self.expand(space, node, set)),
        }
    }

    /// The states where a propositional formula holds.
    pub fn set_of(&mut self, formula: FormulaId) -> Outcome<Bdd> {
        match &mut self.form {
            Form::Situations(semantics, _) => semantics.knowledge.worlds.set_of(&semantics.program.formulas, formula),
            Form::Encoded(exact) => exact.set_of(formula),
        }
    }

    /// The states of `node`.
    pub fn scene(&mut self, node: NodeId) -> NodeScene<'_> {
        NodeScene { source: self, node }
    }

    /// The situation of `node`, if nodes are situations.
    pub fn situation(&self, node: NodeId) -> Option<Situation> {
        if let Form::Situations(_, situations) = &self.form { Some(situations[node]) } else { None }
    }

    /// The local states that `agents` have throughout `node`; none if they are kept in variables.
    pub fn locals_at(&self, node: NodeId, agents: &[AgentId]) -> Locals {
        let (semantics, processes) = match &self.form {
            Form::Situations(semantics, situations) => (&**semantics, Some(situations[node].processes)),
            Form::Encoded(exact) => {
                (&exact.encoding.semantics, exact.encoding.control_graph.nodes.get(node.index()).copied())
            }
        };
        agents.iter().filter_map(|&agent| Some(semantics.control.local(processes?, agent))).collect()
    }

    /// The assignments at `node` in which some agents have the local states `locals`.
    pub fn with_locals(&self, node: NodeId, locals: &[LocalId]) -> Outcome<Bdd> {
        let agents: Vec<AgentId> = locals.iter().map(|&local| self.program()[local].agent).collect();
        match &self.form {
            Form::Encoded(exact) if exact.encoding.control_graph.has_counters() => {
                let (layout, counters) = (&exact.encoding.layout, &exact.encoding.control_graph.counters);
                let digits = agents.iter().zip(locals).flat_map(|(&agent, local)| {
                    layout.counter_at(agent, counters[agent.index()].get_index_of(local).unwrap_or_default())
                });
                self.manager.cube(digits)
            }
            _ => Ok(Bdd::constant(self.locals_at(node, &agents)[..] == *locals)),
        }
    }

    pub fn processes(&mut self, (node, point): &GraphState) -> VectorId {
        match &mut self.form {
            Form::Situations(_, situations) => situations[*node].processes,
            Form::Encoded(exact) => exact.encoding.processes(*node, point),
        }
    }

    /// One state of the non-empty `set`.
    pub fn pick(&self, set: &Bdd) -> Outcome<Bdd> {
        self.manager.point(set, &self.variables)
    }

    /// The valuations of `states`, as worlds of the step rules.
    pub fn valuations(&self, states: &Bdd) -> Outcome<Bdd> {
        match &self.form {
            Form::Situations(..) => Ok(states.clone()),
            Form::Encoded(exact) => exact.abstraction.valuations(&exact.encoding, states),
        }
    }

    /// The states whose valuation is the given world of the step rules.
    pub fn states_of(&mut self, world: &Bdd) -> Outcome<Bdd> {
        match &mut self.form {
            Form::Situations(..) => Ok(world.clone()),
            Form::Encoded(exact) => self.manager.restrict(&exact.encoding.import(world)?, exact.constants()),
        }
    }

    /// `set`, which can take `step` at `node`, in pieces by the parts that `observer` has in it.
    pub fn parts(
        &mut self,
        observer: &Observer,
        node: NodeId,
        step: &Step,
        set: &Bdd,
    ) -> Outcome<SmallVec<[(Parts, Bdd); 1]>> {
        let mut cases: SmallVec<[(SmallVec<[AgentId; 2]>, Bdd); 1]> = [(SmallVec::new(), set.clone())].into();
        for (taker, listens) in step.takers.iter().filter(|(taker, _)| observer.includes(*taker)) {
            for (mut receivers, set) in std::mem::take(&mut cases) {
                let (taking, missing) = (self.manager.and(&set, listens)?, self.manager.minus(&set, listens)?);
                cases.extend((!missing.is_empty()).then(|| (receivers.clone(), missing)));
                receivers.push(*taker);
                cases.extend((!taking.is_empty()).then_some((receivers, taking)));
            }
        }
        let mut pieces = SmallVec::new();
        for (receivers, set) in cases {
            pieces.extend(observer.parts(&mut self.scene(node), step.offer, &receivers, &set)?);
        }
        Ok(pieces)
    }

    /// An estimate of the memory in use, beside that of the spaces.
    pub fn bytes(&self) -> u64 {
        let remembered =
            if let Form::Situations(semantics, _) = &self.form { semantics.knowledge.remembered() } else { 0 };
        self.manager.bytes() + remembered as u64 * 150
    }
}

/// Whether the steps of `situation` can be found for all valuations as easily as for some.
fn ignores_knowledge(semantics: &mut Semantics, situation: Situation) -> bool {
    let Semantics { program, control, .. } = semantics;
    program.agent_ids().all(|agent| {
        let menu = program.menu(control.local(situation.processes, agent));
        let is_plain = |formula| program.formulas.is_propositional(formula);
        let mut offers = menu.active.iter().chain(menu.receives.values().flatten()).map(|&offer| &program[offer]);
        menu.faults.is_empty()
            && offers.all(|offer| {
                is_plain(offer.guard)
                    && !matches!(offer.prefix, Prefix::Send { message, .. } if !is_plain(message.fact))
            })
    })
}

/// See [`Source::scene`].
pub struct NodeScene<'a> {
    source: &'a mut Source,
    node: NodeId,
}

impl Scene for NodeScene<'_> {
    fn program(&mut self) -> &mut Program {
        &mut self.source.semantics().program
    }

    fn manager(&self) -> &Manager {
        &self.source.manager
    }

    fn holds(&mut self, formula: FormulaId, set: &Bdd) -> Outcome<Bdd> {
        match &mut self.source.form {
            _ if formula == FormulaId::TRUE => Ok(set.clone()),
            Form::Situations(semantics, situations) => semantics.holds(formula, situations[self.node], set),
            Form::Encoded(exact) => self.source.manager.and(set, &exact.set_of(formula)?),
        }
    }

    fn locals(&mut self, agents: &[AgentId], set: &Bdd) -> Outcome<(Locals, Bdd)> {
        let Source { manager, variables, form: Form::Encoded(exact) } = self.source else {
            return Ok((self.source.locals_at(self.node, agents), set.clone()));
        };
        let (layout, counters) = (&exact.encoding.layout, &exact.encoding.control_graph.counters);
        if counters.is_empty() {
            return Ok((self.source.locals_at(self.node, agents), set.clone()));
        }
        let (values, mut locals, mut literals) = (manager.pick(set, variables, |_| false), Locals::new(), Vec::new());
        for agent in agents {
            let digits = layout.counters[agent.index()].iter();
            let digits: Vec<_> = digits.map(|var| values[variables.partition_point(|above| above < var)]).collect();
            locals
                .push(counters[agent.index()][digits.iter().fold(0, |value, digit| value * 2 + usize::from(digit.1))]);
            literals.extend(digits);
        }
        Ok((locals, manager.and(set, &manager.cube(literals)?)?))
    }
}
