//! Reads one accepted fair run off a solved product, as Clarke, Grumberg, McMillan and Zhao do.
//!
//! From a state of the fair hull it goes to a grant of each condition in turn, and then tries to get back. If it
//! cannot, it has moved to a lower strongly connected component, and starts again from there.

use super::automaton::StateId;
use super::component::{Component, ProductEdge};
use super::cycles::Condition;
use super::product::Product;
use crate::bdd::{Bdd, Manager, Var};
use crate::engine::graph::NodeId;
use crate::language::model::process::OfferId;
use crate::resources::budget::{Outcome, Stop};
use crate::support::intern::OrderedMap;
use crate::support::limits;
use crate::trace::search::Path;

/// One state of a component: a position, and a value for every variable.
type Place = (usize, Bdd);

/// Steps in one component from a first state, each with the state that it leads to.
struct Walk<'a> {
    component: &'a Component,
    start: Place,
    steps: Vec<(&'a ProductEdge, Place)>,
}

struct Search<'a> {
    product: &'a Product,
    manager: &'a Manager,
    variables: &'a [Var],
}

fn lost() -> Stop {
    Stop::Bug("the fair hull holds no fair run".to_owned())
}

/// A run from the state `point` of `node`, which [satisfies](Product::satisfying) the path formula. `variables` are
/// those of a state, in ascending order. The run ends in a loop, in a deadlock, or where any fair way on will do.
pub fn fair_run(
    product: &Product,
    node: NodeId,
    point: &Bdd,
    variables: &[Var],
) -> Outcome<Path<OfferId, (NodeId, Bdd)>> {
    let search = Search { product, manager: &product.graph.manager, variables };
    let start = (product.position((node, StateId::INITIAL)).ok_or_else(lost)?, point.clone());
    let mut stem = Walk::at(&product.whole, start.clone());
    let mut ends =
        search.in_whole(product.hull.fair.iter().flat_map(|fair| fair.pairs.iter().copied().zip(&fair.sets)))?;
    for (end, pair) in ends.iter_mut().zip(&product.whole.pairs) {
        if pair.1 == StateId::SATISFIED {
            *end = Bdd::True;
        }
    }
    if !search.go_to(&mut stem, &product.accepted, &ends)? {
        return Err(lost());
    }
    let (pair, point) = (product.whole.pairs[stem.end().0], stem.end().1.clone());
    for component in &product.hull.fair {
        let Some(position) = component.pairs.iter().position(|&own| own == pair) else { continue };
        if !search.manager.intersects(&component.sets[position], &point)? {
            continue;
        }
        let mut cycle = search.cycle(component, (position, point))?;
        // The cycle may lie far from where the search for it began, so the stem is found anew.
        let on_cycle =
            search.in_whole(cycle.steps.iter().map(|(_, (position, point))| (component.pairs[*position], point)))?;
        let mut stem = Walk::at(&product.whole, start);
        search.go_to(&mut stem, &product.accepted, &on_cycle)?;
        let is_entry = |(_, place): &(_, Place)| {
            component.pairs[place.0] == product.whole.pairs[stem.end().0] && place.1 == stem.end().1
        };
        let entry = cycle.steps.iter().position(is_entry).ok_or_else(lost)?;
        cycle.start = cycle.steps[entry].1.clone();
        cycle.steps.rotate_left(entry + 1);
        return search.projected(&stem, Some(&cycle));
    }
    search.projected(&stem, None)
}

impl<'a> Walk<'a> {
    fn at(component: &'a Component, start: Place) -> Self {
        Self { component, start, steps: Vec::new() }
    }

    fn end(&self) -> &Place {
        self.steps.last().map_or(&self.start, |(_, place)| place)
    }

    /// Each step's edge, with the state that it leaves.
    fn departures(&self) -> impl Iterator<Item = (&'a ProductEdge, &Place)> {
        let sources = std::iter::once(&self.start).chain(self.steps.iter().map(|(_, place)| place));
        self.steps.iter().map(|(edge, _)| *edge).zip(sources)
    }
}

impl<'a> Search<'a> {
    /// Sets of states by pair, as one set by position in the whole product.
    fn in_whole<'b>(&self, sets: impl Iterator<Item = ((NodeId, StateId), &'b Bdd)>) -> Outcome<Vec<Bdd>> {
        let mut whole = vec![Bdd::False; self.product.whole.pairs.len()];
        for (pair, set) in sets {
            let position = self.product.position(pair).ok_or_else(lost)?;
            whole[position] = self.manager.or(&whole[position], set)?;
        }
        Ok(whole)
    }

    /// Extends `walk` by a shortest path through `within` to `goal`, if there is one.
    fn go_to(&self, walk: &mut Walk<'a>, within: &[Bdd], goal: &[Bdd]) -> Outcome<bool> {
        let (manager, graph, component) = (self.manager, &self.product.graph, walk.component);
        let mut layers = vec![OrderedMap::from_iter([walk.end().clone()])];
        let mut seen = layers[0].clone();
        let mut place = 'search: loop {
            let mut next: OrderedMap<usize, Bdd> = OrderedMap::default();
            for (&position, set) in &layers[layers.len() - 1] {
                if manager.intersects(set, &goal[position])? {
                    break 'search (position, manager.point(&manager.and(set, &goal[position])?, self.variables)?);
                }
            }
            for (&position, set) in &layers[layers.len() - 1] {
                manager.budget.check()?;
                for edge in component.leaving(position) {
                    let image = next.entry(edge.target()).or_default();
                    *image = manager.or(image, &graph.post(&edge.edge, set)?)?;
                }
            }
            for (&position, image) in &mut next {
                let seen = seen.entry(position).or_default();
                *image = manager.minus(&manager.and(image, &within[position])?, seen)?;
                *seen = manager.or(seen, image)?;
            }
            next.retain(|_, image| !image.is_empty());
            if next.is_empty() {
                return Ok(false);
            }
            layers.push(next);
            if walk.steps.len() + layers.len() > limits::TRACE_STEPS {
                return Err(Stop::Limit(format!("the run has more than {} steps", limits::TRACE_STEPS)));
            }
        };
        let first = walk.steps.len();
        for layer in layers.iter().rev().skip(1) {
            let (edge, source) = self.step_back(component, layer, &place)?;
            walk.steps.push((edge, std::mem::replace(&mut place, source)));
        }
        walk.steps[first..].reverse();
        Ok(true)
    }

    /// An edge, and a state of `layer` from which it leads to `place`.
    fn step_back(
        &self,
        component: &'a Component,
        layer: &OrderedMap<usize, Bdd>,
        place: &Place,
    ) -> Outcome<(&'a ProductEdge, Place)> {
        for (&position, set) in layer {
            for edge in component.leaving(position).iter().filter(|edge| edge.target() == place.0) {
                let sources = self.product.graph.pre(&edge.edge.hopeful(), set, &place.1)?;
                if !sources.is_empty() {
                    return Ok((edge, (position, self.manager.point(&sources, self.variables)?)));
                }
            }
        }
        Err(lost())
    }

    /// Extends `walk` by one step inside its component, which grants `condition` if there is one.
    fn step(&self, walk: &mut Walk<'a>, condition: Option<Condition>) -> Outcome<()> {
        let (position, point) = walk.end().clone();
        for edge in walk.component.leaving(position) {
            let grants = condition.map_or(Bdd::True, |condition| self.product.constraints.grants_by(condition, edge));
            let image = self.product.graph.post(&edge.edge, &self.manager.and(&point, &grants)?)?;
            let image = self.manager.and(&image, &walk.component.sets[edge.target()])?;
            if !image.is_empty() {
                walk.steps.push((edge, (edge.target(), self.manager.point(&image, self.variables)?)));
                return Ok(());
            }
        }
        Err(lost())
    }

    /// Whether `walk` requests `condition` and does not grant it.
    fn owes(&self, walk: &Walk<'_>, condition: Condition) -> Outcome<bool> {
        let (manager, constraints) = (self.manager, &self.product.constraints);
        let mut is_requested = false;
        for (position, point) in walk.departures().map(|(_, place)| place).chain([walk.end()]) {
            let node = walk.component.pairs[*position].0;
            if manager.intersects(point, &constraints.grants_at(manager, condition, node))? {
                return Ok(false);
            }
            is_requested |= manager.intersects(point, &constraints.requests(condition, node))?;
        }
        for (edge, (_, point)) in walk.departures() {
            is_requested &= !manager.intersects(point, &constraints.grants_by(condition, edge))?;
        }
        Ok(is_requested)
    }

    /// A fair cycle that `start` leads to, in a component that is its own fair hull.
    fn cycle(&self, component: &'a Component, start: Place) -> Outcome<Walk<'a>> {
        let mut walk = Walk::at(component, start);
        while !self.close(&mut walk)? {
            if walk.steps.is_empty() {
                return Err(lost());
            }
            walk = Walk::at(component, walk.end().clone());
        }
        Ok(walk)
    }

    /// Extends `walk` to a fair cycle, or fails where no way leads back to its start.
    fn close(&self, walk: &mut Walk<'a>) -> Outcome<bool> {
        let (component, constraints) = (walk.component, &self.product.constraints);
        let mut home = vec![Bdd::False; component.pairs.len()];
        home[walk.start.0] = walk.start.1.clone();
        loop {
            for condition in constraints.conditions(component) {
                if self.owes(walk, condition)? {
                    if !self.go_to(
                        walk,
                        &component.sets,
                        &constraints.granting(&self.product.graph, component, condition)?,
                    )? {
                        return Ok(false);
                    }
                    if self.owes(walk, condition)? {
                        self.step(walk, Some(condition))?;
                    }
                }
            }
            if walk.steps.is_empty() {
                self.step(walk, None)?;
            }
            if !self.go_to(walk, &component.sets, &home)? {
                return Ok(false);
            }
            // On its way it may have made new requests.
            let debts = constraints.conditions(component).into_iter().map(|condition| self.owes(walk, condition));
            if !debts.collect::<Outcome<Vec<_>>>()?.contains(&true) {
                return Ok(true);
            }
        }
    }

    /// The steps of the graph that the walks take, up to a deadlock.
    fn projected(&self, stem: &Walk<'_>, cycle: Option<&Walk<'_>>) -> Outcome<Path<OfferId, (NodeId, Bdd)>> {
        let mut steps = Vec::new();
        for walk in std::iter::once(stem).chain(cycle) {
            for ((edge, (_, before)), (_, (position, after))) in walk.departures().zip(&walk.steps) {
                if edge.origin.is_none() {
                    return Ok(Path { steps, loop_from: None });
                }
                let offer = edge.edge.offer_from(self.manager, before)?.ok_or_else(lost)?;
                steps.push((offer, (walk.component.pairs[*position].0, after.clone())));
            }
        }
        Ok(Path { steps, loop_from: cycle.map(|_| stem.steps.len()) })
    }
}
