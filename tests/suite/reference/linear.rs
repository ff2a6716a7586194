//! Fair linear time: from where does some fair run satisfy a path formula?
//!
//! This is the tableau method of Lichtenstein and Pnueli. A node of the product is a place with a guess of the truth of
//! each subformula that looks ahead. A run satisfies the formula when it can be labelled with guesses that are locally
//! consistent and put off no eventuality for ever. Such runs end in a strongly connected component.

use super::kripke::pointwise;
use super::steps::Event;
use super::syntax::{Expr, Fairness, Value};

/// An edge of the graph whose infinite paths are the runs. Places are states, or the positions of a trace.
pub struct Move<'a> {
    pub from: usize,
    pub to: usize,
    /// The state at `from`.
    pub state: usize,
    /// None where a deadlock repeats.
    pub taken: Option<&'a Event>,
    pub possible: Vec<&'a Event>,
}

/// A move, with a guess for the place that it leads to. The guess for the place that it leaves follows from the two.
struct Edge {
    position: usize,
    from: usize,
    to: usize,
}

struct Tableau<'a> {
    moves: &'a [Move<'a>],
    /// The truth of a state formula in each state.
    truth: &'a dyn Fn(&Expr) -> Vec<bool>,
    /// Bit i of a guess is the truth of `guessed[i]`.
    guessed: Vec<Expr>,
}

fn is_state_formula(formula: &Expr) -> bool {
    match formula {
        Expr::Ltl(..) | Expr::LtlUntil(..) | Expr::Does(_) => false,
        Expr::Runs(..) => true,
        _ => formula.operands().iter().all(is_state_formula),
    }
}

/// The subformulas whose truth at the next position `formula` depends on.
fn looking_ahead(formula: &Expr) -> Vec<Expr> {
    let (own, operands) = match formula {
        _ if is_state_formula(formula) => (None, Vec::new()),
        Expr::Ltl("X", body) => (Some(&**body), formula.operands()),
        Expr::Ltl(..) | Expr::LtlUntil(..) => (Some(formula), formula.operands()),
        Expr::Quantified(_, name, body) => (None, body.instances(name)),
        _ => (None, formula.operands()),
    };
    own.cloned().into_iter().chain(operands.iter().flat_map(looking_ahead)).collect()
}

impl Tableau<'_> {
    /// Each move with each guess for its target.
    fn positions(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.moves.len()).flat_map(|step| (0..1 << self.guessed.len()).map(move |guess| (step, guess)))
    }

    /// The truth of a path formula at each of the positions, by the expansion laws.
    fn holds(&self, formula: &Expr) -> Vec<bool> {
        let at_moves =
            |test: &dyn Fn(&Move) -> bool| self.positions().map(|(step, _)| test(&self.moves[step])).collect();
        let next = |formula: &Expr| -> Vec<bool> {
            let bit = self.guessed.iter().position(|guessed| guessed == formula).unwrap();
            self.positions().map(|(_, guess)| guess >> bit & 1 == 1).collect()
        };
        let unfolded = |goal: &Expr, hold: &Expr| {
            let (goal, hold, later) = (self.holds(goal), self.holds(hold), next(formula));
            (0..later.len()).map(|at| goal[at] || hold[at] && later[at]).collect()
        };
        match formula {
            _ if is_state_formula(formula) => {
                let truth = (self.truth)(formula);
                at_moves(&|step| truth[step.state])
            }
            Expr::Does(pattern) => at_moves(&|step| step.taken.is_some_and(|event| event.matches(pattern))),
            Expr::Ltl("X", body) => next(body),
            Expr::Ltl("F", goal) => unfolded(goal, &Expr::TRUE),
            Expr::Ltl(_, hold) => unfolded(&Expr::FALSE, hold),
            Expr::LtlUntil(hold, goal) => unfolded(goal, hold),
            _ => {
                let values = |operand: &Expr| self.holds(operand).into_iter().map(Value::Truth).collect();
                pointwise(formula, self.positions().count(), values).into_iter().map(Value::is_true).collect()
            }
        }
    }

    /// Streett conditions: a run with infinitely many edges in the first set needs as many in the second.
    fn conditions(&self, fairness: &[Fairness]) -> Vec<(Vec<bool>, Vec<bool>)> {
        let always = vec![true; self.positions().count()];
        let fulfilled = self.guessed.iter().filter_map(|formula| match formula {
            Expr::Ltl("F", goal) | Expr::LtlUntil(_, goal) => Some(formula.clone().binary("->", (**goal).clone())),
            Expr::Ltl("G", hold) => Some((**hold).clone().binary("->", formula.clone())),
            _ => None,
        });
        let mut conditions: Vec<_> = fulfilled.map(|formula| (always.clone(), self.holds(&formula))).collect();
        for &Fairness { strong, pattern } in fairness {
            let is_possible: Vec<_> =
                self.moves.iter().map(|step| step.possible.iter().any(|event| event.matches(pattern))).collect();
            let possible: Vec<_> = self.positions().map(|(step, _)| is_possible[step]).collect();
            let taken = self.holds(&Expr::Does(pattern));
            conditions.push(match strong {
                true => (possible, taken),
                false => {
                    (always.clone(), possible.iter().zip(taken).map(|(possible, taken)| !possible || taken).collect())
                }
            });
        }
        conditions
    }
}

/// The nodes not yet `seen` that `root` leads to, in the order in which a depth-first search leaves them.
fn postorder(successors: &[Vec<usize>], root: usize, seen: &mut [bool]) -> Vec<usize> {
    let (mut finished, mut stack) = (Vec::new(), vec![(root, false)]);
    while let Some((node, is_finished)) = stack.pop() {
        if is_finished {
            finished.push(node);
        } else if !std::mem::replace(&mut seen[node], true) {
            stack.push((node, true));
            stack.extend(successors[node].iter().map(|&next| (next, false)));
        }
    }
    finished
}

fn adjacency(nodes: usize, pairs: impl Iterator<Item = (usize, usize)>) -> Vec<Vec<usize>> {
    let mut successors = vec![Vec::new(); nodes];
    pairs.for_each(|(from, to)| successors[from].push(to));
    successors
}

/// A number for each node, equal within a strongly connected component, by Kosaraju's algorithm.
fn components(nodes: usize, edges: &[&Edge]) -> Vec<usize> {
    let forward = adjacency(nodes, edges.iter().map(|edge| (edge.from, edge.to)));
    let backward = adjacency(nodes, edges.iter().map(|edge| (edge.to, edge.from)));
    let mut seen = vec![false; nodes];
    let order: Vec<_> = (0..nodes).flat_map(|root| postorder(&forward, root, &mut seen)).collect();
    let (mut component, mut seen) = (vec![0; nodes], vec![false; nodes]);
    for &root in order.iter().rev() {
        postorder(&backward, root, &mut seen).into_iter().for_each(|node| component[node] = root);
    }
    component
}

/// For each of the `places`, whether a fair infinite path of `moves` from it satisfies `formula`.
pub fn some_fair_run(
    places: usize,
    moves: &[Move],
    fairness: &[Fairness],
    formula: &Expr,
    truth: &dyn Fn(&Expr) -> Vec<bool>,
) -> Vec<bool> {
    let mut tableau = Tableau { moves, truth, guessed: Vec::new() };
    for formula in looking_ahead(formula) {
        if !tableau.guessed.contains(&formula) {
            tableau.guessed.push(formula);
        }
    }
    let bits = tableau.guessed.len();
    let now: Vec<_> = tableau.guessed.iter().map(|formula| tableau.holds(formula)).collect();
    let edge = |(position, (step, guess)): (usize, (usize, usize))| {
        let earlier: usize = (0..bits).map(|bit| usize::from(now[bit][position]) << bit).sum();
        Edge { position, from: moves[step].from << bits | earlier, to: moves[step].to << bits | guess }
    };
    let (edges, nodes): (Vec<_>, _) = (tableau.positions().enumerate().map(edge).collect(), places << bits);

    // Drop the edges that no fair run takes infinitely often, until there are none to drop.
    let (mut recurring, conditions): (Vec<_>, _) = (edges.iter().collect(), tableau.conditions(fairness));
    loop {
        let (count, component) = (recurring.len(), components(nodes, &recurring));
        recurring.retain(|edge| component[edge.from] == component[edge.to]);
        for (requests, grants) in &conditions {
            let mut is_granted = vec![false; nodes];
            recurring.iter().for_each(|edge| is_granted[component[edge.from]] |= grants[edge.position]);
            recurring.retain(|edge| !requests[edge.position] || is_granted[component[edge.from]]);
        }
        if recurring.len() == count {
            break;
        }
    }

    let (backward, mut is_fair) = (adjacency(nodes, edges.iter().map(|edge| (edge.to, edge.from))), vec![false; nodes]);
    recurring.iter().for_each(|edge| _ = postorder(&backward, edge.from, &mut is_fair));
    let mut satisfying = vec![false; places];
    for (edge, holds) in edges.iter().zip(tableau.holds(formula)) {
        satisfying[edge.from >> bits] |= holds && is_fair[edge.to];
    }
    satisfying
}
