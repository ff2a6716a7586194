//! What all abstractions of one model share: its control graph, its factors, and one BDD manager
//! with a variable for everything that some check may need.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::cone::{Cones, operator};
use super::factors::Factors;
use super::layout::{Extras, Layout};
use super::precision::{Demand, step_formulas};
use super::{known_guards, nested, stable_literals};
use crate::bdd::{Advice, Bdd, Manager, Policy, Var};
use crate::engine::control_graph::ControlGraph;
use crate::engine::graph::NodeId;
use crate::engine::outside;
use crate::language::model::formula::FormulaId;
use crate::resources::budget::{Budget, Outcome, Stop};
use crate::semantics::Semantics;
use crate::semantics::knowledge::worlds::Worlds;
use crate::semantics::vector::VectorId;
use crate::support::intern::Id;

/// A check that needs more knowledge bits than this gets variables only for those that it names.
const MOST_BITS: usize = 20_000;
/// With more variables than this, sifting even one of them takes too long.
const MOST_SIFTED: usize = 500;

/// A model in BDD variables.
pub struct Encoding {
    /// The step rules, which traces are replayed through. They have a manager of their own.
    pub semantics: Semantics,
    pub control_graph: ControlGraph,
    pub factors: Factors,
    pub cones: Cones,
    pub layout: Layout,
    pub manager: Rc<Manager>,
    /// The propositions in `manager`.
    pub worlds: Worlds,
    step_formulas: Vec<FormulaId>,
    imported: FxHashMap<Bdd, Bdd>,
    /// The variable order is not the static one. It is only for reports.
    pub is_reordered: bool,
}

/// Formulas to decide from some initial valuations, which are a set of the step rules.
pub type Query<'a> = (&'a [FormulaId], &'a Bdd);

/// The valuations that differ from those of `starts` only in what is set.
pub fn scope_of(semantics: &Semantics, factors: &Factors, starts: &Bdd) -> Outcome<Bdd> {
    let (worlds, settable) = (&semantics.knowledge.worlds, factors.setters.keys().copied().collect::<Vec<_>>());
    worlds.manager.exists(starts, &worlds.variables(&settable)?)
}

/// A new manager for `layout`, and the propositions in it.
fn worlds_of(layout: &Layout, reordering: Option<Policy>, budget: &Budget) -> Outcome<Worlds> {
    let cache_bits = match layout.variables.len() - layout.oracles.len() {
        ..=24 => 15,
        25..=50 => 17,
        51..=80 => 19,
        _ => 21,
    };
    let manager = Manager::new(layout.variables.len() * 2, cache_bits, budget)?;
    if let Some(policy) = reordering.filter(|_| layout.variables.len() <= MOST_SIFTED) {
        manager.allow_reviews(layout.blocks(), policy);
    }
    Worlds::new(manager, layout.props.clone())
}

impl Encoding {
    /// It makes room for the knowledge that `queries` need. Other formulas get coarser answers. Without a
    /// policy of `reordering`, its variable order never changes.
    pub fn new(
        mut semantics: Semantics,
        mut control_graph: ControlGraph,
        queries: &[Query<'_>],
        reordering: Option<Policy>,
    ) -> Outcome<Self> {
        let mut factors = Factors::new(&mut semantics, &control_graph)?;
        nested::add_factors(&mut semantics, &mut factors)?;
        known_guards::simplify_guards(&mut semantics, &mut factors, &mut control_graph)?;
        stable_literals::simplify_guards(
            &mut semantics.program,
            &mut control_graph,
            &semantics.knowledge.manager.budget,
        )?;
        let (step_formulas, mut cones) = (step_formulas(&semantics, &control_graph), Cones::default());
        let (mut extras, mut anywhere) = (Extras::default(), Bdd::False);
        for &(formulas, starts) in queries {
            let scope = scope_of(&semantics, &factors, starts)?;
            let demand = Demand::new(&semantics, (&factors, &mut cones), [formulas, &step_formulas], &scope)?;
            if demand.full.bits.len() <= MOST_BITS {
                extras.bits.extend(&demand.full.bits);
            } else {
                extras.bits.extend(demand.direct_bits(&mut semantics, &mut factors)?.into_iter().take(MOST_BITS));
            }
            if demand.inexact.is_some() || !demand.full.bits.is_empty() {
                extras.oracles.extend(demand.asked.iter().chain(&demand.tested));
            }
            anywhere = semantics.knowledge.manager.or(&anywhere, &scope)?;
        }
        let scratch = &semantics.knowledge.worlds;
        extras.constants = scratch.manager.forced(&anywhere).into_iter().map(|(var, _)| scratch.prop(var)).collect();
        let layout = Layout::new(&semantics, &control_graph, &factors, &extras);
        tracing::info!(
            nodes = control_graph.node_count(),
            events = control_graph.events.len(),
            possible_bits = factors.bit_count(),
            bits = layout.bits.len(),
            variables = layout.variables.len(),
            "encoded the model"
        );
        let worlds = worlds_of(&layout, reordering, &scratch.manager.budget)?;
        let (manager, imported, is_reordered) = (worlds.manager.clone(), FxHashMap::default(), false);
        Ok(Self {
            semantics,
            control_graph,
            factors,
            cones,
            layout,
            manager,
            worlds,
            step_formulas,
            imported,
            is_reordered,
        })
    }

    /// Moves to a new manager if the old one has found a much better order, and returns whether it did. The sets of
    /// the old one then mean nothing here.
    pub fn restart_in_better_order(&mut self) -> Outcome<bool> {
        let Some(Advice { order, policy }) = self.manager.better_order() else { return Ok(false) };
        let mut layout = self.layout.clone();
        layout.reorder(&order);
        self.worlds = worlds_of(&layout, Some(policy), &self.manager.budget)?;
        (self.layout, self.manager, self.is_reordered) = (layout, self.worlds.manager.clone(), true);
        self.imported.clear();
        tracing::info!("starting again in a better variable order");
        tracing::trace!(shortcut = "restart");
        Ok(true)
    }

    /// What `query` depends on.
    pub fn demand(&mut self, (formulas, starts): Query<'_>) -> Outcome<Demand> {
        let scope = scope_of(&self.semantics, &self.factors, starts)?;
        Demand::new(&self.semantics, (&self.factors, &mut self.cones), [formulas, &self.step_formulas], &scope)
    }

    /// A set of worlds of the step rules, in this manager.
    pub fn import(&mut self, set: &Bdd) -> Outcome<Bdd> {
        let scratch = &self.semantics.knowledge.worlds;
        self.manager.import(
            &scratch.manager,
            set,
            &|var| self.layout.props[scratch.prop(var).index()],
            &mut self.imported,
        )
    }

    /// The valuations of `states`, as worlds of the step rules.
    pub fn valuations(&self, states: &Bdd) -> Outcome<Bdd> {
        let props: FxHashSet<Var> = self.layout.props.iter().copied().collect();
        let others =
            self.manager.variables(self.layout.variables.iter().copied().filter(|var| !props.contains(var)))?;
        let (valuations, scratch) = (self.manager.exists(states, &others)?, &self.semantics.knowledge.worlds);
        scratch.manager.import(
            &self.manager,
            &valuations,
            &|var| scratch.var(self.worlds.prop(var)),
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
        let counters = self.control_graph.counters.iter().zip(&self.layout.counters);
        let locals: Vec<_> = counters.map(|(terms, digits)| terms[value(digits)]).collect();
        self.semantics.control.vector(&self.semantics.program, &locals)
    }

    /// The error that says why bits do not decide the knowledge operator `inexact`, or without one, that they are too many.
    pub fn why_inexact(&mut self, inexact: Option<FormulaId>) -> Stop {
        let too_many =
            Stop::Limit(format!("a check depends on more than {MOST_BITS} knowledge bits, which is the limit"));
        let Some(inexact) = inexact else { return too_many };
        let (program, factors) = (&mut self.semantics.program, &self.factors);
        let group = operator(&program.formulas, inexact).map_or(Vec::new(), |(group, _)| group.to_vec());
        if let Some((&agent, &offer)) = group.iter().find_map(|agent| factors.opaque.get_key_value(agent)) {
            let (text, name) = (program.message_text(offer), program.agent_name(agent));
            let cause = format!(
                "the message `{text}` speaks of knowledge that changes in too many ways, and {name} does not observe all"
            );
            return outside(program, program.ast.proc_span(program[offer].site.term), &cause);
        }
        let cone = self.cones.of(program, factors, inexact);
        let Some(blur) = cone.components.iter().find_map(|component| component.blur) else {
            return too_many;
        };
        let (bit, prop) = (&factors[blur.bit], blur.prop);
        let delivery = factors.deliveries.iter().find(|(content, _)| content.formula == bit.formula && !bit.initially);
        let (span, how) = match delivery {
            Some((_, delivery)) => (program.ast.proc_span(program[delivery.offer].site.term), "is told"),
            None => (program.agent_span(bit.agent), "observes"),
        };
        let (agent, actor, text) =
            (program.agent_name(bit.agent), program.agent_name(blur.actor), program.formula_text(bit.formula));
        let flaw = if bit.factor.props.len() > 1 {
            "which is not a single literal"
        } else {
            "which it watches as part of a compound"
        };
        outside(
            program,
            span,
            &format!("{agent} {how} `{text}`, {flaw}, and {actor} does `set` on `{}`", program.prop_name(prop)),
        )
    }
}
