//! Bounded breadth-first searches for short runs, on states of any kind.
//!
//! They find a shortest path or lasso among the first few hundred steps, or give up.

use std::collections::VecDeque;
use std::hash::Hash;

use crate::resources::budget::Outcome;
use crate::support::intern::OrderedMap;

/// A search gives up after this many steps.
const STEPS: usize = 600;

/// Steps, each with the state that it leads to.
#[derive(Clone)]
pub struct Path<M, S> {
    pub steps: Vec<(M, S)>,
    /// The last state equals the one after this many steps.
    pub loop_from: Option<usize>,
}

/// The states near a start, in breadth-first order, each with the step that first reached it.
struct SearchTree<M, S> {
    states: OrderedMap<S, Option<(usize, M)>>,
    steps: Vec<Vec<(M, usize)>>,
    /// The first state where a run may end.
    end: Option<usize>,
}

impl<M: Clone, S: Clone + Hash + Eq> SearchTree<M, S> {
    fn new(start: S, mut visit: impl FnMut(&S) -> Outcome<Option<Vec<(M, S)>>>) -> Outcome<Self> {
        let mut tree = Self { states: OrderedMap::from_iter([(start, None)]), steps: Vec::new(), end: None };
        let mut taken = 0;
        while let Some((state, _)) = tree.states.get_index(tree.steps.len()).filter(|_| taken < STEPS) {
            let source = tree.steps.len();
            let Some(steps) = visit(state)? else {
                tree.end = Some(source);
                break;
            };
            taken += steps.len();
            let steps = steps.into_iter().map(|(step, next)| {
                let entry = tree.states.entry(next);
                let target = entry.index();
                entry.or_insert_with(|| Some((source, step.clone())));
                (step, target)
            });
            tree.steps.push(steps.collect());
        }
        Ok(tree)
    }

    fn state(&self, index: usize) -> S {
        self.states.keys()[index].clone()
    }

    fn path_to(&self, mut index: usize) -> Vec<(M, S)> {
        let mut steps = Vec::new();
        while let Some((source, step)) = &self.states[index] {
            steps.push((step.clone(), self.state(index)));
            index = *source;
        }
        steps.reverse();
        steps
    }

    fn cycle_through(&self, entry: usize) -> Option<Vec<(M, S)>> {
        let mut reached: Vec<Option<(usize, &M)>> = vec![None; self.states.len()];
        let mut queue = VecDeque::from([entry]);
        while reached[entry].is_none() {
            let source = queue.pop_front()?;
            for (step, target) in self.steps.get(source).into_iter().flatten() {
                if reached[*target].is_none() {
                    reached[*target] = Some((source, step));
                    queue.push_back(*target);
                }
            }
        }
        let (mut index, mut steps) = (entry, Vec::new());
        while steps.is_empty() || index != entry {
            let (source, step) = reached[index]?;
            steps.push((step.clone(), self.state(index)));
            index = source;
        }
        steps.reverse();
        Some(steps)
    }
}

/// A shortest path to a state where `visit` gives no list of steps, if one is near.
pub fn shortest_path<M: Clone, S: Clone + Hash + Eq>(
    start: S,
    visit: impl FnMut(&S) -> Outcome<Option<Vec<(M, S)>>>,
) -> Outcome<Option<Path<M, S>>> {
    let tree = SearchTree::new(start, visit)?;
    Ok(tree.end.map(|end| Path { steps: tree.path_to(end), loop_from: None }))
}

/// The shorter of the [`shortest_path`] and the shortest lasso that is near.
pub fn shortest_lasso<M: Clone, S: Clone + Hash + Eq>(
    start: S,
    visit: impl FnMut(&S) -> Outcome<Option<Vec<(M, S)>>>,
) -> Outcome<Option<Path<M, S>>> {
    let tree = SearchTree::new(start, visit)?;
    let path = tree.end.map(|end| Path { steps: tree.path_to(end), loop_from: None });
    let lassos = (0..tree.steps.len()).filter_map(|entry| {
        let (cycle, stem) = (tree.cycle_through(entry)?, tree.path_to(entry));
        Some(Path { loop_from: Some(stem.len()), steps: [stem, cycle].concat() })
    });
    Ok(path.into_iter().chain(lassos).min_by_key(|path| path.steps.len()))
}
