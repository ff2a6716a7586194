//! A group's sights as sets of states: which states look the same to it, and which steps it notices.
//!
//! The local states are part of the node, or else program counters, which count as things observed.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::source::Source;
use super::space::Step;
use crate::bdd::{Bdd, Manager, Var};
use crate::engine::graph::{Edge, Graph, NodeId, Update};
use crate::language::model::formula::Group;
use crate::resources::budget::Outcome;
use crate::semantics::sight::{Locals, Observer, Parts};
use crate::support::intern::{Id, OrderedSet};

/// Up to so many observed compounds are split into their classes. More are related in pairs.
const FEW_COMPOUNDS: usize = 16;

/// What a noticed step adds to a view, but for the values of the things observed.
pub type Notice = (Parts, Locals);
/// The things that a step may change, by position, each with the states from which it does.
type Changes = Rc<[(usize, Bdd)]>;

/// How a group sees the states of one source.
pub struct Perception {
    pub observer: Observer,
    /// The things that it observes.
    pub items: Vec<Bdd>,
    /// The variables that are not among them, in ascending order and as a set.
    hidden: (Vec<Var>, Bdd),
    /// The items that the other variables do not settle.
    compounds: Vec<Bdd>,
    agreement: Option<Bdd>,
    changes: FxHashMap<Update, Changes>,
}

/// `set` in the classes of the states that agree on `items`. A class is given by the values of those alone.
pub fn classes(manager: &Manager, items: &[Bdd], set: &Bdd) -> Outcome<Vec<(Bdd, Bdd)>> {
    let mut classes = if set.is_empty() { Vec::new() } else { vec![(Bdd::True, set.clone())] };
    for item in items {
        for (values, members) in std::mem::take(&mut classes) {
            for half in [manager.not(item), item.clone()] {
                let inside = manager.and(&members, &half)?;
                if !inside.is_empty() {
                    classes.push((manager.and(&values, &half)?, inside));
                }
            }
        }
    }
    Ok(classes)
}

impl Perception {
    pub fn new(source: &mut Source, group: Group) -> Outcome<Self> {
        let (manager, observer) = (source.manager.clone(), Observer::new(&mut source.semantics().program, group));
        let mut items = OrderedSet::default();
        for &formula in observer.observed.iter() {
            items.insert(manager.unsigned(&source.set_of(formula)?));
        }
        for &digit in observer.members.iter().filter_map(|member| source.counters().get(member.index())).flatten() {
            items.insert(manager.literal(digit, true)?);
        }
        items.retain(|item| matches!(item, Bdd::Node(_)));
        let seen: OrderedSet<Var> = items.iter().filter_map(|item| manager.as_literal(item)).collect();
        let hidden: Vec<Var> = source.variables.iter().copied().filter(|var| !seen.contains(var)).collect();
        let is_compound = |item: &&Bdd| manager.support(item).iter().any(|var| !seen.contains(var));
        let compounds = items.iter().filter(is_compound).cloned().collect();
        let (items, variables) = (items.into_iter().collect(), manager.variables(hidden.iter().copied())?);
        Ok(Self {
            observer,
            items,
            hidden: (hidden, variables),
            compounds,
            agreement: None,
            changes: FxHashMap::default(),
        })
    }

    /// `set` with only the variables that the group sees.
    pub fn seen_part(&self, manager: &Manager, set: &Bdd) -> Outcome<Bdd> {
        manager.exists(set, &self.hidden.1)
    }

    /// The number of variables that the group does not see.
    pub fn hidden_count(&self) -> usize {
        self.hidden.0.len()
    }

    /// The assignments in which the things observed are as in some state of `set`.
    pub fn possible(&mut self, manager: &Manager, set: &Bdd) -> Outcome<Bdd> {
        if self.compounds.len() <= FEW_COMPOUNDS {
            let classes = classes(manager, &self.compounds, set)?;
            let possible =
                classes.iter().map(|(values, members)| manager.and(values, &self.seen_part(manager, members)?));
            return manager.any(possible.collect::<Outcome<_>>()?);
        }
        if self.agreement.is_none() {
            let twin = |var| var + Var::from(self.hidden.0.binary_search(&var).is_ok());
            let agreements = self.compounds.iter().map(|item| manager.iff(item, &manager.rename(item, twin)?));
            self.agreement = Some(manager.all(agreements.collect::<Outcome<_>>()?)?);
        }
        manager.image(set, self.agreement.as_ref().unwrap_or(&Bdd::True), &self.hidden.1)
    }

    /// The things observed that `step` may change.
    pub fn changes(&mut self, graph: &Graph, step: &Step) -> Outcome<Changes> {
        if step.edge.update == Update::Keep {
            return Ok(Changes::default());
        }
        if let Some(known) = self.changes.get(&step.edge.update) {
            return Ok(known.clone());
        }
        let (manager, edge) = (&graph.manager, Edge { guard: Bdd::True, ..step.edge.clone() });
        let written = match &edge.update {
            Update::Assign(cube) => Some(manager.support(cube)),
            Update::Relate(change) => Some(change.changed.clone()),
            _ => None,
        };
        let mut changes = Vec::new();
        for (position, item) in self.items.iter().enumerate() {
            if manager.as_literal(item).zip(written.as_ref()).is_some_and(|(var, written)| !written.contains(&var)) {
                continue;
            }
            let opposite = manager.not(item);
            let changing = manager.or(&graph.pre(&edge, item, &opposite)?, &graph.pre(&edge, &opposite, item)?)?;
            changes.extend((!changing.is_empty()).then_some((position, changing)));
        }
        Ok(self.changes.entry(edge.update).or_insert(changes.into()).clone())
    }

    /// `set`, which can take `step`, in pieces by what the group notices of it, if anything. `ends` are the nodes
    /// of the model that the step links.
    pub fn notices(
        &mut self,
        (source, graph): (&mut Source, &Graph),
        ends: [NodeId; 2],
        step: &Step,
        set: &Bdd,
    ) -> Outcome<Vec<(Option<Notice>, Bdd)>> {
        let (manager, locals) = (&graph.manager, source.locals_at(ends[1], &self.observer.members));
        let mut pieces = Vec::new();
        for (parts, mut piece) in source.parts(&self.observer, ends[0], step, set)? {
            if parts.is_empty() {
                let changes = self.changes(graph, step)?;
                let unnoticed = changes.iter().try_fold(piece.clone(), |rest, (_, from)| manager.minus(&rest, from))?;
                piece = manager.minus(&piece, &unnoticed)?;
                pieces.push((None, unnoticed));
            }
            pieces.push((Some((parts, locals.clone())), piece));
        }
        pieces.retain(|(_, piece)| !piece.is_empty());
        Ok(pieces)
    }
}
