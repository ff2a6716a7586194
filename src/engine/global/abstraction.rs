//! A model at one precision: a may graph that simulates it, and a must graph that it simulates.
//!
//! A real state maps to the abstract one with the same processes, valuation and kept bits, whose
//! oracles say what is true. Each real step is then a may step, and each must step can really be taken.
//! So three-valued CTL on the two graphs is sound (Bruns and Godefroid). At full precision they coincide.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::edges::{EdgeBuilder, fixed_value};
use super::encoding::Encoding;
use super::knowledge::{KnowledgeBounds, Side};
use super::precision::{Precision, step_formulas};
use super::recurrence::{Cluster, Summary, recurrent_guards};
use crate::bdd::{Bdd, Manager, Var};
use crate::engine::control_graph::{Event, GuardedFault};
use crate::engine::graph::{Change, Edge, Graph, NodeId, States, Uncertain, Update};
use crate::engine::linear::product::Interleaving;
use crate::engine::reach::Reachability;
use crate::language::model::AgentId;
use crate::language::model::pattern::{Pattern, StepLabel};
use crate::resources::budget::Outcome;
use crate::semantics::knowledge::unchanged;
use crate::support::intern::{Id, OrderedMap, ids};

/// The may or the must transitions.
pub struct Transitions {
    /// One edge for each kind of step.
    pub labelled: Rc<Graph>,
    /// The same relation in fewer edges, with no labels. Fixpoints run on it.
    pub clustered: Rc<Graph>,
    /// With program counters, each edge with what it does to them.
    summaries: Vec<Summary>,
    /// Where each of the control graph's faults is met.
    pub faults: Vec<Bdd>,
    enabled: RefCell<FxHashMap<(NodeId, Pattern), Bdd>>,
}

pub struct Abstraction {
    pub knowledge: KnowledgeBounds,
    /// The initial valuations, as a set of the step rules.
    starts: Bdd,
    initial: Option<Bdd>,
    transitions: FxHashMap<Side, Rc<Transitions>>,
    /// For each side whose transitions are not yet built, the edges of the first events.
    unfinished: FxHashMap<Side, Vec<Vec<Edge>>>,
    /// By their starts and their constraint.
    searches: FxHashMap<(States, States), Reachability>,
    /// What those have found, with the constraint.
    closed: FxHashSet<(States, States)>,
}

impl Abstraction {
    /// It is cheap: the graphs are built when they are first needed.
    pub fn new(encoding: &mut Encoding, precision: Precision, starts: &Bdd) -> Outcome<Self> {
        let (knowledge, (transitions, unfinished, searches, closed)) =
            (KnowledgeBounds::new(encoding, precision, starts)?, Default::default());
        Ok(Self { knowledge, starts: starts.clone(), initial: None, transitions, unfinished, searches, closed })
    }

    /// The initial states. They leave the variables free that this precision does not use.
    pub fn initial(&mut self, encoding: &mut Encoding) -> Outcome<Bdd> {
        if let Some(initial) = &self.initial {
            return Ok(initial.clone());
        }
        self.consult_oracles(encoding)?;
        let (manager, layout) = (encoding.manager.clone(), &encoding.layout);
        let bits = self.knowledge.precision.bits.iter().map(|bit| (layout.bits[bit], encoding.factors[*bit].initially));
        let mut initial = manager.cube(bits.chain(layout.counters.iter().flatten().map(|&var| (var, false))))?;
        initial = manager.and(&initial, &encoding.import(&self.starts)?)?;
        for &formula in &self.knowledge.consulted {
            let truth = encoding.semantics.holds(formula, encoding.semantics.start, &self.starts)?;
            let oracle = manager.literal(encoding.layout.oracles[&formula], true)?;
            initial = manager.and(&initial, &manager.iff(&oracle, &encoding.import(&truth)?)?)?;
        }
        Ok(self.initial.insert(manager.restrict(&initial, &self.knowledge.constants)?).clone())
    }

    /// The variables of a state, in ascending order.
    pub fn variables(&self, encoding: &Encoding) -> Vec<Var> {
        let (layout, constants) = (&encoding.layout, encoding.manager.support(&self.knowledge.constants));
        let mut variables: Vec<Var> =
            layout.props.iter().copied().filter(|var| constants.binary_search(var).is_err()).collect();
        variables.extend(layout.counters.iter().flatten());
        variables.extend(self.knowledge.precision.bits.iter().map(|bit| layout.bits[bit]));
        variables.extend(self.knowledge.consulted.iter().map(|formula| layout.oracles[formula]));
        variables.sort_unstable();
        variables
    }

    /// The valuations of `states`, as worlds of the step rules.
    pub fn valuations(&self, encoding: &Encoding, states: &Bdd) -> Outcome<Bdd> {
        encoding.valuations(&encoding.manager.and(states, &self.knowledge.constants)?)
    }

    /// Frees the memory of the forward searches.
    pub fn drop_searches(&mut self) {
        self.searches.clear();
        self.closed.clear();
    }

    /// Finds the oracles that have anything to say, since only those need to follow the steps.
    fn consult_oracles(&mut self, encoding: &mut Encoding) -> Outcome<()> {
        let oracles = self.knowledge.precision.oracles.clone();
        oracles.into_iter().try_for_each(|formula| self.knowledge.interval(encoding, formula).map(drop))
    }

    /// The must transitions on the lower side, and the may transitions on the upper.
    pub fn transitions(&mut self, encoding: &mut Encoding, side: Side) -> Outcome<Rc<Transitions>> {
        if let Some(known) = self.transitions.get(&side) {
            return Ok(known.clone());
        }
        self.consult_oracles(encoding)?;
        let mut is_exact = self.knowledge.consulted.is_empty();
        for formula in step_formulas(&encoding.semantics, &encoding.control_graph) {
            is_exact &= self.knowledge.interval(encoding, formula)?.is_exact();
        }
        // The events cannot stay in the encoding while the builder changes it.
        let (events, faults) =
            (std::mem::take(&mut encoding.control_graph.events), std::mem::take(&mut encoding.control_graph.faults));
        let (builder, made) =
            (&mut EdgeBuilder::new(encoding, &mut self.knowledge), self.unfinished.entry(side).or_default());
        let built = build(builder, (&events, made), &faults, side);
        (encoding.control_graph.events, encoding.control_graph.faults) = (events, faults);
        let built = Rc::new(built?);
        self.unfinished.remove(&side);
        tracing::debug!(
            ?side,
            edges = built.labelled.edge_count(),
            clusters = built.clustered.edge_count(),
            "built the edges"
        );
        self.transitions.extend(is_exact.then(|| (side.opposite(), built.clone())));
        Ok(self.transitions.entry(side).or_insert(built).clone())
    }

    /// The states that may steps inside `within` lead to from those of `starts` that are inside it.
    pub fn reachable(&mut self, encoding: &mut Encoding, starts: &[Bdd], within: States) -> Outcome<States> {
        let graph = self.transitions(encoding, Side::Upper)?.clustered.clone();
        let starts = starts.iter().zip(&within).map(|(start, within)| graph.manager.and(start, within));
        let key = (starts.collect::<Outcome<States>>()?, within.clone());
        if self.closed.contains(&key) {
            return Ok(key.0);
        }
        let search = self.searches.entry(key);
        let search = search.or_insert_with_key(|(starts, within)| Reachability::new(starts.clone(), within.clone()));
        let reached = search.run(&graph)?.clone();
        self.closed.insert((reached.clone(), within));
        Ok(reached)
    }

    /// What the search for all states that `starts` lead to has found, if it is under way.
    pub fn reached_so_far(&self, starts: &[Bdd]) -> Option<States> {
        let search = self.searches.get(&(starts.to_vec(), vec![Bdd::True; starts.len()]))?;
        (!search.is_complete()).then(|| search.so_far())
    }

    /// All states that may steps lead to from the initial ones.
    pub fn all_reachable(&mut self, encoding: &mut Encoding) -> Outcome<States> {
        let count = encoding.control_graph.node_count();
        let mut starts = vec![Bdd::False; count];
        starts[0] = self.initial(encoding)?;
        self.reachable(encoding, &starts, vec![Bdd::True; count])
    }
}

impl Transitions {
    /// The states of `within`, at `node`, that can take no step which matches `pattern`.
    pub fn disabled(&self, node: NodeId, pattern: Pattern, within: &Bdd) -> Outcome<Bdd> {
        let manager = &self.labelled.manager;
        // Among all values of the counters, those that enable some step can be a far larger BDD than `within`.
        if pattern == Pattern::Any && !self.summaries.is_empty() && *within != Bdd::True {
            return self.clustered[node].edges.iter().try_fold(within.clone(), |rest, edge| {
                manager.minus(&rest, &self.clustered.pre(edge, &Bdd::True, &Bdd::True)?)
            });
        }
        if !self.enabled.borrow().contains_key(&(node, pattern)) {
            let edges = self.labelled[node].edges.iter().filter(|edge| pattern.matches(&edge.label));
            let enabled = manager.any(edges.map(|edge| edge.guard.clone()).collect())?;
            self.enabled.borrow_mut().insert((node, pattern), enabled);
        }
        manager.minus(within, &self.enabled.borrow()[&(node, pattern)])
    }

    /// A graph with all the cycles of this one that stay `within` some states, and fewer other steps.
    /// Only program counters tell which steps those are.
    pub fn recurrent(&self, within: &[Bdd]) -> Outcome<Option<Graph>> {
        let manager = &self.labelled.manager;
        let all = self.summaries.iter().map(|summary| (summary, summary.edge.guard.clone()));
        let guards = recurrent_guards(manager, all.clone().collect(), &within[0])?;
        if all.map(|(_, guard)| guard).eq(guards.iter().cloned()) {
            return Ok(None);
        }
        let edge = |(index, guard): (usize, Bdd)| {
            (&self.summaries[index].cluster, Edge { guard, ..self.summaries[index].edge.clone() })
        };
        clustered(manager, guards.into_iter().enumerate().map(edge)).map(Some)
    }
}

impl Interleaving for Transitions {
    fn edges(&self) -> Vec<&Edge> {
        self.summaries.iter().map(|summary| &summary.edge).collect()
    }

    fn recurrent(&self, guards: Vec<(usize, Bdd)>, within: &Bdd) -> Outcome<Vec<Bdd>> {
        let edges = guards.into_iter().map(|(index, guard)| (&self.summaries[index], guard));
        recurrent_guards(&self.labelled.manager, edges.collect(), within)
    }

    fn joined(&self, edges: Vec<(usize, Edge)>) -> Outcome<Vec<Edge>> {
        let edges = edges
            .into_iter()
            .map(|(index, edge)| (&self.summaries[index].cluster, Edge { target: NodeId::START, ..edge }));
        Ok(clustered(&self.labelled.manager, edges)?[NodeId::START].edges.clone())
    }
}

/// It adds the edges of each event to those `made` so far, so that they are not lost if it is stopped.
fn build(
    builder: &mut EdgeBuilder<'_>,
    (events, made): (&[Event], &mut Vec<Vec<Edge>>),
    faults: &[GuardedFault],
    side: Side,
) -> Outcome<Transitions> {
    while let Some(event) = events.get(made.len()) {
        builder.encoding.manager.check()?;
        made.push(builder.edges(event, side)?);
    }
    let mut made = made.iter();
    let (manager, has_counters) = (builder.encoding.manager.clone(), builder.encoding.control_graph.has_counters());
    let (mut labelled, mut summaries) =
        (Graph::new(manager.clone(), builder.encoding.control_graph.node_count()), Vec::new());
    let digits = ids(usize::MAX).zip(&builder.encoding.layout.counters);
    let counters: BTreeMap<Var, AgentId> =
        digits.filter_map(|(agent, digits)| Some((*digits.first()?, agent))).collect();
    for events in events.chunk_by(|first, second| first.source == second.source) {
        let mut edges = Vec::new();
        for (event, own) in events.iter().zip(&mut made) {
            if has_counters && !own.is_empty() {
                let mut writes = Vec::new();
                for part in std::iter::once(&event.lead).chain(event.replies.iter().map(|ways| &ways[0])) {
                    let is_sure = !event.is_broadcast || part.agent == event.lead.agent;
                    writes.extend(
                        builder.effects(event, part)?.iter().map(|(var, value)| (*var, fixed_value(value), is_sure)),
                    );
                }
                let counted = |agent: &AgentId| !builder.encoding.layout.counters[agent.index()].is_empty();
                let mut agents: Vec<_> = event.receivers().chain([event.lead.agent]).filter(counted).collect();
                // A hub's edges that write all over the order would make the relation of their one cluster wide.
                let above = |var: Var| counters.range(..var).next_back().map(|(_, &agent)| agent);
                if agents.len() == 1 && writes.len() == 1 {
                    agents.extend(above(writes[0].0).filter(|&agent| agent != agents[0]));
                }
                agents.sort_unstable();
                let first_digit =
                    agents.iter().flat_map(|agent| builder.encoding.layout.counters[agent.index()].first()).min();
                let top = |edge: &Edge| {
                    let top = edge.update.changed(&manager).into_iter().fold(manager.top(&edge.guard), Var::min);
                    first_digit.is_some_and(|&digit| top < digit).then_some(top)
                };
                summaries.extend(own.iter().map(|edge| Summary {
                    edge: edge.clone(),
                    event: event.clone(),
                    cluster: Cluster { agents: agents.clone(), top: top(edge) },
                    writes: writes.clone(),
                    changed: edge.update.changed(&manager),
                }));
            }
            edges.extend_from_slice(own);
        }
        labelled.connect(events[0].source, edges)?;
    }
    let labelled = Rc::new(labelled);
    let clustered = match has_counters {
        true => Rc::new(clustered(&manager, summaries.iter().map(|summary| (&summary.cluster, summary.edge.clone())))?),
        false => labelled.clone(),
    };
    let faults = faults.iter().map(|fault| builder.guard(&fault.part, side)).collect::<Outcome<_>>()?;
    Ok(Transitions { labelled, clustered, summaries, faults, enabled: RefCell::default() })
}

/// Joins the edges that move the counters of the same agents into one relation. A pass over a large
/// set then serves them all, and the relations stay small because each touches few variables.
fn clustered<'a>(manager: &Rc<Manager>, edges: impl Iterator<Item = (&'a Cluster, Edge)>) -> Outcome<Graph> {
    let (mut clusters, mut joined) = (OrderedMap::<_, Vec<Edge>>::default(), Vec::new());
    for (cluster, edge) in edges.filter(|(_, edge)| !edge.guard.is_empty()) {
        let edge = Edge { label: StepLabel::Anonymous, ..edge };
        match edge.update.clone() {
            _ if cluster.agents.is_empty() => joined.push(edge),
            Update::Uncertain(uncertain) => {
                let key = (cluster, Some((uncertain.change.clone(), uncertain.is_adversarial)));
                clusters.entry(key).or_default().push(Edge { update: uncertain.update.clone(), ..edge });
            }
            _ => clusters.entry((cluster, None)).or_default().push(edge),
        }
    }
    for ((_, drift), edges) in clusters {
        let mut edge = join(manager, &edges)?;
        if let Some((change, is_adversarial)) = drift {
            edge.update = Update::Uncertain(Rc::new(Uncertain { update: edge.update, change, is_adversarial }));
        }
        joined.push(edge);
    }
    let mut graph = Graph::new(manager.clone(), 1);
    graph.connect(NodeId::START, joined)?;
    Ok(graph)
}

/// One edge for the steps of all `edges`, whose updates are certain.
fn join(manager: &Manager, edges: &[Edge]) -> Outcome<Edge> {
    if let [only] = edges {
        return Ok(only.clone());
    }
    // The relations that change the same variables, so that each kind is padded only once.
    let mut alike: OrderedMap<Vec<Var>, Vec<Bdd>> = OrderedMap::default();
    for edge in edges {
        let (relation, changed) = (edge.update.relation(manager)?, edge.update.changed(manager));
        alike.entry(changed).or_default().push(manager.and(&edge.guard, &relation)?);
    }
    let mut changed: Vec<Var> = alike.keys().flatten().copied().collect();
    changed.sort_unstable();
    changed.dedup();
    let padded = alike.into_iter().map(|(own, relations)| {
        let kept: Vec<Var> = changed.iter().copied().filter(|var| own.binary_search(var).is_err()).collect();
        manager.and(&manager.any(relations)?, &unchanged(manager, &kept)?)
    });
    let relation = manager.any(padded.collect::<Outcome<_>>()?)?;
    Ok(Edge::new(
        edges[0].offers[0].0,
        StepLabel::Anonymous,
        Bdd::True,
        Update::Relate(Change::new(manager, relation, changed)?),
        NodeId::START,
    ))
}
