//! The two fixpoints of CTL, on part of a graph: the least for `E[φ U ψ]` and the greatest for `EG φ`.
//!
//! Both are chaotic iterations. They visit the nodes in sweeps from the last to the first, and use each
//! result at once (*chaining*). They work in place, so an interrupted computation goes on where it stopped.

use std::collections::BinaryHeap;

use super::graph::{Graph, NodeId, Update};
use super::reach::saturation;
use crate::bdd::{Bdd, Saturation};
use crate::language::model::pattern::Pattern;
use crate::resources::budget::Outcome;
use crate::support::intern::{OrderedSet, ids};

/// Hears of each new set with its position, and says whether to go on.
pub type Listener<'a> = &'a mut dyn FnMut(usize, &Bdd) -> Outcome<bool>;

/// Some nodes of a graph. Sets are given by position in `nodes`; at other nodes they are empty.
pub struct Subgraph<'a> {
    pub graph: &'a Graph,
    pub nodes: &'a OrderedSet<NodeId>,
}

/// The positions that wait for a visit.
struct Worklist {
    this_sweep: BinaryHeap<usize>,
    next_sweep: BinaryHeap<usize>,
    waiting: Vec<bool>,
}

impl Worklist {
    /// Starts with the positions where `sets` is not empty.
    fn new(sets: &[Bdd]) -> Self {
        let waiting: Vec<bool> = sets.iter().map(|set| !set.is_empty()).collect();
        let this_sweep = (0..sets.len()).filter(|&position| waiting[position]).collect();
        Self { this_sweep, next_sweep: BinaryHeap::new(), waiting }
    }

    fn next(&mut self) -> Option<usize> {
        if self.this_sweep.is_empty() {
            std::mem::swap(&mut self.this_sweep, &mut self.next_sweep);
        }
        self.this_sweep.pop().inspect(|&position| self.waiting[position] = false)
    }

    fn add_sources(&mut self, subgraph: &Subgraph<'_>, changed: usize) {
        let sources = subgraph.graph[subgraph.nodes[changed]].sources.iter();
        for source in sources.filter_map(|source| subgraph.nodes.get_index_of(source)) {
            if !std::mem::replace(&mut self.waiting[source], true) {
                if source < changed { &mut self.this_sweep } else { &mut self.next_sweep }.push(source);
            }
        }
    }
}

impl Subgraph<'_> {
    /// The fixpoint of until: μZ. `sets` ∨ (`hold` ∧ EX Z). Returns whether it got to the end.
    pub fn least_fixpoint(&self, sets: &mut [Bdd], hold: &[Bdd], listener: Listener<'_>) -> Outcome<bool> {
        let manager = &self.graph.manager;
        let mut worklist = Worklist::new(hold);
        let (mut clock, mut changed_at, mut visited_at) = (0u64, vec![0; sets.len()], vec![0; sets.len()]);
        while let Some(here) = worklist.next() {
            manager.budget.check()?;
            clock += 1;
            let last_visit = std::mem::replace(&mut visited_at[here], clock);
            let mut is_full = manager.implies(&hold[here], &sets[here])?;
            let edges = &self.graph[self.nodes[here]].edges;
            // A loop's edges come as the processes take them, so backward they chain from the last.
            let loops = edges.iter().rev().filter(|edge| edge.target == self.nodes[here]);
            for edge in edges.iter().filter(|edge| edge.target != self.nodes[here]).chain(loops) {
                if is_full {
                    break;
                }
                let Some(there) =
                    self.nodes.get_index_of(&edge.target).filter(|&there| changed_at[there] >= last_visit)
                else {
                    continue;
                };
                let mut targets = sets[there].clone();
                loop {
                    let sources = self.graph.pre(edge, &hold[here], &targets)?;
                    let grown = manager.or(&sets[here], &sources)?;
                    if grown == sets[here] {
                        break;
                    }
                    (sets[here], changed_at[here]) = (grown, clock);
                    if !listener(here, &sets[here])? {
                        return Ok(false);
                    }
                    is_full = manager.implies(&hold[here], &sets[here])?;
                    // A loop may be several steps of the same agents, which often follow one another.
                    if there != here || !matches!(edge.update, Update::Relate(_) | Update::Uncertain(_)) {
                        break;
                    }
                    targets = sources;
                }
            }
            if changed_at[here] == clock {
                worklist.add_sources(self, here);
            }
        }
        Ok(true)
    }

    /// The fixpoint of `EG`: νZ. `sets` ∧ (`exempt` ∨ EX Z), where `exempt` states, such as deadlocks, need no step.
    /// Returns whether it got to the end.
    pub fn greatest_fixpoint(&self, sets: &mut [Bdd], exempt: &[Bdd], listener: Listener<'_>) -> Outcome<bool> {
        let manager = &self.graph.manager;
        let mut worklist = Worklist::new(sets);
        while let Some(here) = worklist.next() {
            manager.budget.check()?;
            let needing_step = manager.minus(&sets[here], &exempt[here])?;
            let set_at = |node| Ok(self.nodes.get_index_of(&node).map_or(Bdd::False, |there| sets[there].clone()));
            let kept = self.graph.pre_any(self.nodes[here], Pattern::Any, &needing_step, set_at)?;
            if kept != needing_step {
                sets[here] = manager.or(&kept, &manager.and(&sets[here], &exempt[here])?)?;
                if !listener(here, &sets[here])? {
                    return Ok(false);
                }
                worklist.add_sources(self, here);
            }
        }
        Ok(true)
    }
}

/// The fixpoint of until on a whole graph, where the steps towards it are of no interest.
pub struct BackwardReachability(Option<Saturation>);

impl BackwardReachability {
    /// Saturation pays only where agents `interleave` on a single node.
    pub fn new(graph: &Graph, interleave: bool) -> Outcome<Self> {
        Ok(Self(if interleave { saturation(graph, false)? } else { None }))
    }

    /// Whether it works by saturation, and so keeps its progress when it is stopped.
    pub fn saturates(&self) -> bool {
        self.0.is_some()
    }

    /// The states from which a path inside `within` leads to `goals`, which must lie inside it if it saturates.
    pub fn reaching(&mut self, graph: &Graph, mut goals: Vec<Bdd>, within: &[Bdd]) -> Outcome<Vec<Bdd>> {
        if let Some(saturation) = &mut self.0 {
            return Ok(vec![saturation.close(&graph.manager, &goals[0], &within[0])?]);
        }
        let subgraph = Subgraph { graph, nodes: &ids(graph.node_count()).collect() };
        subgraph.least_fixpoint(&mut goals, within, &mut |_, _| Ok(true)).map(|_| goals)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bdd::testing::{function, holds, manager, random_table, table};
    use crate::engine::graph::{Change, Edge};
    use crate::engine::reach::Reachability;
    use crate::language::model::pattern::StepLabel;
    use crate::language::model::process::OfferId;
    use crate::support::intern::Id;

    const VARS: [u32; 4] = [0, 2, 4, 6];
    const VALUES: usize = 16;

    /// A random graph, and its steps between states that are numbered node by node.
    fn random_graph(random: &mut fastrand::Rng, nodes: usize) -> Outcome<(Graph, Vec<(usize, usize)>)> {
        let (mut graph, mut steps) = (Graph::new(manager(8), nodes), Vec::new());
        for _ in 0..3 * nodes {
            let (source, target, written) = (random.usize(..nodes), random.usize(..nodes), random.usize(..4));
            // It reads the variables from a random one on, so that saturation has several layers.
            let (skipped, choices) = (random.usize(..=written), random.u64(..) & random.u64(..));
            let allowed = table(|x| holds(choices, (x % 32) >> skipped));
            let relation = function(&graph.manager, &[&VARS[..], &[VARS[written] + 1]].concat(), allowed)?;
            let update = Update::Relate(Change::new(&graph.manager, relation, vec![VARS[written]])?);
            let edge = Edge::new(OfferId::new(0), StepLabel::Anonymous, Bdd::True, update, NodeId::new(target));
            graph.connect(NodeId::new(source), vec![edge])?;
            let after = |x: usize| ((x % VALUES) & !(1 << written)) | ((x / VALUES) << written);
            steps.extend(
                (0..32)
                    .filter(|&x| holds(allowed, x))
                    .map(|x| (source * VALUES + x % VALUES, target * VALUES + after(x))),
            );
        }
        Ok((graph, steps))
    }

    /// Applies `rule` to all states until nothing changes.
    fn iterated(mut set: Vec<bool>, rule: impl Fn(usize, &[bool]) -> bool) -> Vec<bool> {
        loop {
            let next: Vec<bool> = (0..set.len()).map(|state| rule(state, &set)).collect();
            if next == std::mem::replace(&mut set, next.clone()) {
                return set;
            }
        }
    }

    #[test]
    fn the_fixpoints_and_reachability_agree_with_iteration_on_listed_states() -> Outcome<()> {
        for seed in 0..300 {
            let (mut random, count) = (fastrand::Rng::with_seed(seed), 1 + seed as usize % 3);
            let (graph, steps) = random_graph(&mut random, count)?;
            let [hold, few] = [0, 3].map(|thinning| {
                let tables: Vec<_> = (0..count)
                    .map(|_| (0..thinning).fold(random_table(&mut random), |set, _| set & random.u64(..)))
                    .collect();
                (0..count * VALUES).map(|state| holds(tables[state / VALUES], state % VALUES)).collect::<Vec<_>>()
            });
            // Saturation has a shorter way where nothing constrains it.
            let hold = if seed % 2 == 0 { vec![true; hold.len()] } else { hold };
            let symbolic = |set: &[bool]| {
                set.chunks(VALUES)
                    .map(|at| function(&graph.manager, &VARS, table(|x| at[x % VALUES])))
                    .collect::<Outcome<Vec<_>>>()
            };
            let leads_into = |state, set: &[bool]| steps.iter().any(|&(from, to)| from == state && set[to]);
            let subgraph = Subgraph { graph: &graph, nodes: &ids(count).collect() };

            let mut until = symbolic(&few)?;
            assert!(subgraph.least_fixpoint(&mut until, &symbolic(&hold)?, &mut |_, _| Ok(true))?);
            assert!(
                until
                    == symbolic(
                        &iterated(few.clone(), |state, set| few[state] || hold[state] && leads_into(state, set))
                    )?,
                "{seed}"
            );

            let mut always = symbolic(&hold)?;
            assert!(subgraph.greatest_fixpoint(&mut always, &symbolic(&few)?, &mut |_, _| Ok(true))?);
            assert!(
                always
                    == symbolic(
                        &iterated(hold.clone(), |state, set| hold[state] && (few[state] || leads_into(state, set)))
                    )?,
                "{seed}"
            );

            let starts: Vec<bool> = few.iter().zip(&hold).map(|(&start, &inside)| start && inside).collect();
            let is_reached = |state: usize, set: &[bool]| {
                set[state] || hold[state] && steps.iter().any(|&(from, to)| to == state && set[from])
            };
            let reaches = |state: usize, set: &[bool]| set[state] || hold[state] && leads_into(state, set);
            let reaching =
                BackwardReachability::new(&graph, true)?.reaching(&graph, symbolic(&starts)?, &symbolic(&hold)?)?;
            assert!(reaching == symbolic(&iterated(starts.clone(), reaches))?, "{seed}");

            let mut search = Reachability::new(symbolic(&starts)?, symbolic(&hold)?);
            assert!(*search.run(&graph)? == symbolic(&iterated(starts, is_reached))?, "{seed}");
        }
        Ok(())
    }
}
