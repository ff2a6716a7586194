//! Knowledge by state and by recall: sights, views, and the points of a model.
//!
//! Where all runs are finite, every point is listed with its views as lists. Elsewhere a view is replaced by the set of
//! the states that fit it, once for each level of nesting.

use std::collections::BTreeSet;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::checker::{Klts, Step, numbered};
use super::steps::{Event, Rules, State};
use super::syntax::{Expr, Indexed, Prefix, Process, System, Value};

/// A model with more points is skipped.
const MOST_POINTS: usize = 1_500;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Part {
    Action(Prefix),
    /// Each target, by its position among the subjects, with its new value.
    Set(Vec<(usize, Value)>),
    Sent(Indexed, Option<Expr>, Expr),
    Taken(Indexed, usize, Expr),
}

/// For each member, its local state and the values of what it observes or watches.
pub type Sight = Vec<(Process, Vec<Value>)>;

pub fn sight(rules: &Rules, state: &State, group: &[usize]) -> Sight {
    let own = |&member: &usize| {
        let agent = &rules.system.agents[member];
        let items = [&agent.observes, &agent.watches].map(|items| items.as_ref().unwrap_or(&rules.worlds.subjects));
        let items = items.into_iter().flatten().chain(&rules.system.law);
        (state.processes[member].clone(), items.map(|item| rules.worlds.values(item, &[])[state.world]).collect())
    };
    group.iter().map(own).collect()
}

/// What the agent that starts a step with `prefix` does in `state`.
pub fn own_part(rules: &Rules, state: &State, prefix: &Prefix) -> Part {
    let value = |expr: &Expr| rules.worlds.values(expr, &state.relations)[state.world];
    match prefix {
        Prefix::Set(pairs) => {
            let assigned = pairs.iter().map(|(target, new)| {
                let new = if let Expr::Prop(_) = target { Value::Truth(value(new).is_true()) } else { value(new) };
                (rules.worlds.named(target, &state.relations)[state.world], new)
            });
            let mut assigned: Vec<_> = assigned.collect();
            assigned.sort_by_key(|&(target, _)| target);
            Part::Set(assigned)
        }
        Prefix::Send(channel, to, message) => match value(message) {
            Value::Truth(_) => Part::Sent(channel.clone(), to.clone(), message.clone()),
            other => Part::Sent(channel.clone(), to.clone(), Expr::Const(other)),
        },
        action => Part::Action(action.clone()),
    }
}

pub fn parts(rules: &Rules, state: &State, event: &Event, group: &[usize]) -> Vec<(usize, Part)> {
    let own = own_part(rules, state, &event.prefix);
    let part = |&member: &usize| match own.clone() {
        own if member == event.agent => Some((member, own)),
        Part::Sent(channel, _, message) if event.receivers.contains(&member) => {
            Some((member, Part::Taken(channel, event.agent, message)))
        }
        _ => None,
    };
    group.iter().filter_map(part).collect()
}

/// What `group` perceives of a system, as numbers: each state's sight, and each step's entry if it has one.
pub struct Perceived {
    pub sights: Vec<usize>,
    pub entries: Vec<Vec<Option<usize>>>,
}

impl Perceived {
    /// `extra` is something more that each state's sight holds.
    pub fn new(system: &System, klts: &Klts, group: &[usize], extra: &[usize]) -> Self {
        let rules = Rules { system, worlds: &klts.worlds };
        let sights =
            numbered(klts.states.iter().enumerate().map(|(at, state)| (sight(&rules, state, group), extra.get(at))));
        let mut numbers = FxHashMap::default();
        let entries = klts.steps.iter().enumerate().map(|(from, steps)| {
            let entry = |step: &Step| {
                let (parts, count) = (parts(&rules, &klts.states[from], &step.event, group), numbers.len());
                let is_noticed = !parts.is_empty() || sights[from] != sights[step.target];
                is_noticed.then(|| *numbers.entry((parts, sights[step.target])).or_insert(count))
            };
            steps.iter().map(entry).collect()
        });
        Self { entries: entries.collect(), sights }
    }

    /// `states`, and all that steps without an entry lead to.
    fn closure(&self, klts: &Klts, mut states: BTreeSet<usize>) -> Vec<usize> {
        loop {
            let more = self.after(klts, &Vec::from_iter(states.iter().copied()), None);
            if more.is_subset(&states) {
                return states.into_iter().collect();
            }
            states.extend(more);
        }
    }

    fn after(&self, klts: &Klts, states: &[usize], entry: Option<usize>) -> BTreeSet<usize> {
        let steps = states.iter().flat_map(|&state| klts.steps[state].iter().zip(&self.entries[state]));
        steps.filter(|(_, own)| **own == entry).map(|(step, _)| step.target).collect()
    }
}

/// The groups that the knowledge operators of `formula` take as one observer.
fn observers(formula: &Expr) -> BTreeSet<Vec<usize>> {
    let mut groups: BTreeSet<_> = formula.operands().iter().flat_map(observers).collect();
    match formula {
        Expr::Knows("DK", group, _) => groups.extend([group.clone()]),
        Expr::Knows(_, group, _) => groups.extend(group.iter().map(|&member| vec![member])),
        _ => {}
    }
    groups
}

fn nesting(formula: &Expr) -> usize {
    formula.operands().iter().map(nesting).max().unwrap_or(0) + usize::from(matches!(formula, Expr::Knows(..)))
}

impl Klts {
    pub fn has_only_finite_runs(&self) -> bool {
        !self.truth(&Expr::Ctl("G", Expr::TRUE.into())).contains(&true)
    }

    /// The same system, in which the knowledge operators of `formula` are read by state.
    pub fn by_state(&self, system: &System, formula: &Expr) -> Self {
        let classes = observers(formula)
            .into_iter()
            .map(|group| (group.clone(), Perceived::new(system, self, &group, &[]).sights));
        Self { alike: Some(Rc::new(classes.collect())), ..self.clone() }
    }

    /// The tree of all points, in which those of `formula` are read by recall. All runs must be finite.
    pub fn points(&self, system: &System, formula: &Expr) -> Option<Self> {
        let first = |perceived: &Perceived, state: usize| vec![perceived.sights[state]];
        self.unfolded(system, formula, first, |_, view, entry| [view, &[entry][..]].concat())
    }

    /// A finite system for the same purpose, unless `formula` has common knowledge.
    pub fn by_recall(&self, system: &System, formula: &Expr) -> Option<Self> {
        (0..nesting(formula)).try_fold(self.clone(), |klts, _| {
            let first = |perceived: &Perceived, state: usize| {
                let alike = (0..klts.initial).filter(|&other| perceived.sights[other] == perceived.sights[state]);
                perceived.closure(&klts, alike.collect())
            };
            klts.unfolded(system, formula, first, |perceived, states, entry| {
                perceived.closure(&klts, perceived.after(&klts, states, Some(entry)))
            })
        })
    }

    /// The product with a memory for each observer of `formula`. States are alike when their memories are equal.
    fn unfolded(
        &self,
        system: &System,
        formula: &Expr,
        first: impl Fn(&Perceived, usize) -> Vec<usize>,
        next: impl Fn(&Perceived, &[usize], usize) -> Vec<usize>,
    ) -> Option<Self> {
        let groups = observers(formula);
        let perceived: Vec<_> = groups.iter().map(|group| Perceived::new(system, self, group, &[])).collect();
        let start = |state| (state, perceived.iter().map(|own| first(own, state)).collect::<Vec<_>>());
        let (mut points, mut steps): (Vec<_>, Vec<Vec<Step>>) = ((0..self.initial).map(start).collect(), Vec::new());
        let mut numbers: FxHashMap<_, usize> = points.iter().cloned().zip(0..).collect();
        while let Some((state, memories)) = points.get(steps.len()).cloned() {
            let leaving = self.steps[state].iter().enumerate().map(|(position, step)| {
                let after = |(own, memory): (&Perceived, &Vec<usize>)| {
                    own.entries[state][position].map_or_else(|| memory.clone(), |entry| next(own, memory, entry))
                };
                let point = (step.target, perceived.iter().zip(&memories).map(after).collect());
                let target = *numbers.entry(point).or_insert_with_key(|point| {
                    points.push(point.clone());
                    points.len() - 1
                });
                Step { event: step.event.clone(), target }
            });
            steps.push(leaving.collect());
            if points.len() > MOST_POINTS {
                return None;
            }
        }
        let classes =
            groups.into_iter().zip(0..).map(|(group, at)| (group, numbered(points.iter().map(|point| &point.1[at]))));
        let states = points.iter().map(|point| self.states[point.0].clone()).collect();
        Some(Self { states, steps, alike: Some(Rc::new(classes.collect())), ..self.clone() })
    }
}
