//! The semantics as the manual states it: every world, every pair of worlds and every state is listed.

use std::collections::{BTreeSet, HashMap};

use super::syntax::{Action, Form, Process, System, To};

/// A model with more states is skipped.
const MOST_STATES: usize = 1_500;

/// `relation[x][y]` says whether the worlds x and y are linked. A world is a bit set.
pub type Relation = Vec<Vec<bool>>;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct State {
    processes: Vec<Process>,
    pub relations: Vec<Relation>,
    pub world: usize,
}

pub struct Step {
    pub agent: usize,
    pub label: String,
    pub receivers: Vec<usize>,
    pub target: usize,
}

pub struct Klts {
    pub states: Vec<State>,
    pub steps: Vec<Vec<Step>>,
    /// The first so many states are initial.
    pub initial: usize,
}

fn relation(worlds: usize, linked: impl Fn(usize, usize) -> bool) -> Relation {
    (0..worlds).map(|x| (0..worlds).map(|y| linked(x, y)).collect()).collect()
}

fn closure(mut linked: Relation) -> Relation {
    for via in 0..linked.len() {
        linked = relation(linked.len(), |x, y| linked[x][y] || linked[x][via] && linked[via][y]);
    }
    linked
}

fn refined(old: &Relation, truth: &[bool]) -> Relation {
    relation(old.len(), |x, y| old[x][y] && truth[x] == truth[y])
}

fn connective(form: &Form, points: usize, truth: impl Fn(&Form) -> Vec<bool>) -> Vec<bool> {
    match form {
        Form::Truth(value) => vec![*value; points],
        Form::Unary("!", body) => truth(body).into_iter().map(|holds| !holds).collect(),
        Form::Binary(operator, left, right) => {
            let apply = |(left, right): (bool, bool)| match *operator {
                "&" => left && right,
                "|" => left || right,
                "^" => left != right,
                "->" => !left || right,
                _ => left == right,
            };
            truth(left).into_iter().zip(truth(right)).map(apply).collect()
        }
        Form::Junction(operator, items) => {
            truth(&Form::Count(items.clone(), ">=", if *operator == "&" { items.len() } else { 1 }))
        }
        Form::Count(items, comparison, bound) => {
            let items: Vec<_> = items.iter().map(truth).collect();
            let compare = |point: usize| match (*comparison, items.iter().filter(|item| item[point]).count()) {
                ("==", count) => count == *bound,
                ("!=", count) => count != *bound,
                ("<", count) => count < *bound,
                (_, count) => count >= *bound,
            };
            (0..points).map(compare).collect()
        }
        other => panic!("{other} is no connective"),
    }
}

/// The truth of a formula without time in each of `worlds` worlds.
pub fn epistemic(form: &Form, worlds: usize, relations: &[Relation]) -> Vec<bool> {
    match form {
        Form::Atom(prop) => (0..worlds).map(|world| world >> prop & 1 == 1).collect(),
        Form::Knows(operator, group, body) => {
            let union = relation(worlds, |x, y| group.iter().any(|&agent| relations[agent][x][y]));
            let linked = match *operator {
                "DK" => relation(worlds, |x, y| group.iter().all(|&agent| relations[agent][x][y])),
                "CK" => closure(union),
                _ => union,
            };
            let truth = epistemic(body, worlds, relations);
            let known = |x: usize, value| (0..worlds).all(|y| !linked[x][y] || truth[y] == value);
            (0..worlds).map(|x| known(x, true) || *operator == "Kw" && known(x, false)).collect()
        }
        _ => connective(form, worlds, |part| epistemic(part, worlds, relations)),
    }
}

impl State {
    fn truth(&self, form: &Form) -> Vec<bool> {
        epistemic(form, self.relations[0].len(), &self.relations)
    }

    pub fn knows(&self, agent: usize, form: &Form) -> bool {
        self.truth(&Form::Knows("K", vec![agent], form.clone().into()))[self.world]
    }

    fn offers(&self, system: &System, agent: usize, process: &Process) -> Vec<(Action, Process)> {
        match process {
            Process::Halt => Vec::new(),
            Process::Call(definition) => self.offers(system, agent, &system.definitions[*definition]),
            Process::Prefix(action, next) => vec![(action.clone(), (**next).clone())],
            Process::Choice(left, right) => {
                [left, right].iter().flat_map(|branch| self.offers(system, agent, branch)).collect()
            }
            Process::If(test, then, otherwise) => {
                self.offers(system, agent, if self.knows(agent, test) { then } else { otherwise })
            }
        }
    }

    /// The states after `receiver` takes the message of `sender` in each way that it can, starting from `partial`.
    fn deliveries(
        &self,
        system: &System,
        (sender, channel, message): (usize, &'static str, &Form),
        receiver: usize,
        partial: &State,
    ) -> Vec<State> {
        let offers = self.offers(system, receiver, &self.processes[receiver]).into_iter();
        let deliver = |(_, next): (Action, Process)| {
            let mut after = partial.clone();
            after.processes[receiver] = next.with(sender, message);
            after.relations[receiver] = refined(&self.relations[receiver], &self.truth(message));
            after
        };
        offers.filter(|(action, _)| receiver != sender && *action == Action::Receive(channel)).map(deliver).collect()
    }

    /// Each step as its agent, label, receivers and target.
    fn steps(&self, system: &System) -> Vec<(usize, String, Vec<usize>, State)> {
        let mut steps = Vec::new();
        for (agent, process) in self.processes.iter().enumerate() {
            for (action, next) in self.offers(system, agent, process) {
                let mut after = self.clone();
                after.processes[agent] = next;
                let label =
                    if let Action::Internal(name) = action { format!("{agent}.{name}") } else { "tau".to_owned() };
                let outcomes = match action {
                    Action::Tau | Action::Internal(_) => vec![(Vec::new(), after)],
                    Action::Set(prop, truth) => {
                        after.world = self.world & !(1 << prop) | usize::from(truth) << prop;
                        for (other, old) in self.relations.iter().enumerate() {
                            after.relations[other] = match other == agent {
                                true => refined(old, &self.truth(&Form::Atom(prop))),
                                false => closure(relation(old.len(), |x, y| old[x][y] || x ^ y == 1 << prop)),
                            };
                        }
                        vec![(Vec::new(), after)]
                    }
                    Action::Send(_, _, ref message) if !self.knows(agent, message) => Vec::new(),
                    Action::Send(channel, To::Agent(receiver), ref message) => {
                        let deliveries = self.deliveries(system, (agent, channel, message), receiver, &after);
                        deliveries.into_iter().map(|state| (vec![receiver], state)).collect()
                    }
                    Action::Send(channel, _, ref message) => {
                        (0..self.processes.len()).fold(vec![(Vec::new(), after)], |outcomes, receiver| {
                            let extend = |(heard, partial): (Vec<usize>, State)| match self.deliveries(
                                system,
                                (agent, channel, message),
                                receiver,
                                &partial,
                            ) {
                                none if none.is_empty() => vec![(heard, partial)],
                                ways => {
                                    ways.into_iter().map(|state| ([&heard[..], &[receiver]].concat(), state)).collect()
                                }
                            };
                            outcomes.into_iter().flat_map(extend).collect()
                        })
                    }
                    Action::Receive(_) => Vec::new(),
                };
                steps.extend(outcomes.into_iter().map(|(receivers, state)| (agent, label.clone(), receivers, state)));
            }
        }
        steps
    }

    /// The valuation, and each relation on the worlds that the relations lead to from it.
    fn observation(&self) -> (usize, Vec<Relation>) {
        let worlds = self.relations[0].len();
        let near = &closure(relation(worlds, |x, y| self.relations.iter().any(|linked| linked[x][y])))[self.world];
        (self.world, self.relations.iter().map(|linked| relation(worlds, |x, y| near[x] && linked[x][y])).collect())
    }
}

fn matches(pattern: &str, label: &str) -> bool {
    pattern == "_" || pattern == label || label.split_once('.').is_some_and(|(_, action)| action == pattern)
}

impl Klts {
    /// The reachable states, unless there are none, or too many, or their messages keep growing.
    pub fn of(system: &System) -> Option<Self> {
        let worlds = 1 << system.props;
        let truth = |form: &Form| epistemic(form, worlds, &[]);
        let relations = system.agents.iter().map(|(_, observes)| match observes {
            None => relation(worlds, |x, y| x == y),
            Some(observed) => observed
                .iter()
                .chain(&system.law)
                .fold(relation(worlds, |_, _| true), |linked, form| refined(&linked, &truth(form))),
        });
        let (processes, relations): (Vec<_>, Vec<_>) =
            (system.agents.iter().map(|agent| agent.0.clone()).collect(), relations.collect());
        let initial =
            (0..worlds).filter(|&world| system.law.iter().chain([&system.init]).all(|form| truth(form)[world]));
        let states: Vec<_> =
            initial.map(|world| State { processes: processes.clone(), relations: relations.clone(), world }).collect();
        let mut numbers: HashMap<State, usize> = states.iter().cloned().zip(0..).collect();
        let mut klts = Self { initial: states.len(), states, steps: Vec::new() };
        while let Some(state) = klts.states.get(klts.steps.len()).cloned() {
            if klts.states.len() > MOST_STATES
                || state.processes.iter().any(|process| process.to_string().len() > 2_000)
            {
                return None;
            }
            let steps = state.steps(system).into_iter().map(|(agent, label, receivers, next)| {
                let target = *numbers.entry(next.clone()).or_insert_with(|| {
                    klts.states.push(next);
                    klts.states.len() - 1
                });
                Step { agent, label, receivers, target }
            });
            let steps = steps.collect();
            klts.steps.push(steps);
        }
        (klts.initial > 0).then_some(klts)
    }

    fn fixpoint(&self, start: bool, step: impl Fn(usize, &[bool]) -> bool) -> Vec<bool> {
        let mut set = vec![start; self.states.len()];
        loop {
            let next: Vec<bool> = (0..set.len()).map(|state| step(state, &set)).collect();
            if next == set {
                return set;
            }
            set = next;
        }
    }

    /// The truth of `form` in each state.
    pub fn truth(&self, form: &Form) -> Vec<bool> {
        let some = |pattern, state: usize, set: &[bool]| {
            self.steps[state].iter().any(|step| matches(pattern, &step.label) && set[step.target])
        };
        let all = |pattern, state: usize, set: &[bool]| {
            self.steps[state].iter().all(|step| !matches(pattern, &step.label) || set[step.target])
        };
        let stuck = |state: usize| self.steps[state].is_empty();
        match form {
            Form::Atom(_) | Form::Knows(..) => self.states.iter().map(|state| state.truth(form)[state.world]).collect(),
            Form::Deadlock => (0..self.states.len()).map(stuck).collect(),
            Form::Diamond(pattern, body) | Form::Box(pattern, body) => {
                let (body, is_box) = (self.truth(body), matches!(form, Form::Box(..)));
                (0..body.len())
                    .map(|state| if is_box { all(pattern, state, &body) } else { some(pattern, state, &body) })
                    .collect()
            }
            Form::Unary("EX", body) => self.truth(&Form::Diamond("_", body.clone())),
            Form::Unary("AX", body) => self.truth(&Form::Box("_", body.clone())),
            Form::Unary(operator, body) if *operator != "!" => {
                let body = self.truth(body);
                match *operator {
                    "F" | "EF" => self.fixpoint(false, |state, set| body[state] || some("_", state, set)),
                    "AF" => self.fixpoint(false, |state, set| body[state] || !stuck(state) && all("_", state, set)),
                    "G" => self.fixpoint(true, |state, set| body[state] && some("_", state, set)),
                    "EG" => self.fixpoint(true, |state, set| body[state] && (stuck(state) || some("_", state, set))),
                    _ => self.fixpoint(true, |state, set| body[state] && all("_", state, set)),
                }
            }
            Form::Binary(runs @ ("E" | "A"), hold, goal) => {
                let (hold, goal) = (self.truth(hold), self.truth(goal));
                let goes_on = |state, set: &[bool]| {
                    if *runs == "E" { some("_", state, set) } else { !stuck(state) && all("_", state, set) }
                };
                self.fixpoint(false, |state, set| goal[state] || hold[state] && goes_on(state, set))
            }
            _ => connective(form, self.states.len(), |part| self.truth(part)),
        }
    }

    pub fn verdict(&self, form: &Form) -> bool {
        self.truth(form)[..self.initial].iter().all(|&holds| holds)
    }

    /// Both systems side by side. The initial states of `other` start at the number of states of `self`.
    fn beside(mut self, other: Self) -> Self {
        let offset = self.states.len();
        self.states.extend(other.states);
        let shifted = |step: Step| Step { target: step.target + offset, ..step };
        self.steps.extend(other.steps.into_iter().map(|steps| steps.into_iter().map(shifted).collect()));
        self
    }

    /// For systems with the same initial valuations.
    pub fn equivalent_to(self, other: Self) -> bool {
        let (offset, initial) = (self.states.len(), self.initial);
        let classes = self.beside(other).classes();
        (0..initial).all(|state| classes[state] == classes[offset + state])
    }

    /// A number for each state, equal for bisimilar ones.
    pub fn classes(&self) -> Vec<usize> {
        fn numbered<T: std::hash::Hash + Eq>(keys: impl Iterator<Item = T>) -> Vec<usize> {
            let mut first = HashMap::new();
            keys.enumerate().map(|(state, key)| *first.entry(key).or_insert(state)).collect()
        }
        let mut classes = numbered(self.states.iter().map(State::observation));
        loop {
            let moves = |steps: &[Step]| {
                steps.iter().map(|step| (step.label.clone(), classes[step.target])).collect::<BTreeSet<_>>()
            };
            let finer = numbered(self.steps.iter().zip(&classes).map(|(steps, class)| (class, moves(steps))));
            if finer == classes {
                return classes;
            }
            classes = finer;
        }
    }

    /// The states and the transitions of the quotient.
    pub fn minimized(&self) -> (usize, usize) {
        let classes = self.classes();
        let steps =
            self.steps.iter().zip(&classes).flat_map(|(steps, class)| steps.iter().map(move |step| (class, step)));
        let transitions: BTreeSet<_> = steps.map(|(class, step)| (class, &step.label, classes[step.target])).collect();
        (classes.iter().collect::<BTreeSet<_>>().len(), transitions.len())
    }
}
