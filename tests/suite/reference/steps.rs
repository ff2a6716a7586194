//! The structural operational semantics: the initial states, and the steps from one state.

use super::kripke::{Relation, Worlds, closure};
use super::syntax::{BINDER_DOMAIN, Expr, Indexed, Items, Pattern, Prefix, Process, System, Value};

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct State {
    pub processes: Vec<Process>,
    pub relations: Vec<Relation>,
    pub world: usize,
}

/// What a step shows of itself.
#[derive(Clone)]
pub struct Event {
    pub agent: usize,
    /// The prefix that starts it, with the value of its index.
    pub prefix: Prefix,
    pub receivers: Vec<usize>,
}

/// A step assigns a target twice, or a value outside the target's domain.
#[derive(Debug)]
pub struct RunTimeError;

/// The step rules of one model.
pub struct Rules<'a> {
    pub system: &'a System,
    pub worlds: &'a Worlds,
}

impl Event {
    pub fn label(&self) -> String {
        match &self.prefix {
            Prefix::Action(action) => format!("{}.{action}", self.agent),
            _ => "tau".to_owned(),
        }
    }

    pub fn matches(&self, pattern: Pattern) -> bool {
        let (who, what) =
            pattern.split_once('.').map_or((None, pattern), |(who, what)| (who.parse::<usize>().ok(), what));
        let leads = who.is_none_or(|who| who == self.agent);
        let receives = self.receivers.iter().any(|&receiver| who.is_none_or(|who| who == receiver));
        let names = |own: &Indexed, mark: &str| {
            what.strip_suffix(mark)
                .is_some_and(|name| name == own.to_string() || name.strip_suffix("[*]") == Some(own.0))
        };
        match &self.prefix {
            _ if what == "_" => leads || receives,
            Prefix::Action(action) => leads && names(action, ""),
            _ if what == "tau" => true,
            Prefix::Send(channel, ..) => leads && names(channel, "!") || receives && names(channel, "?"),
            _ => false,
        }
    }
}

impl Rules<'_> {
    pub fn initial_states(&self) -> Vec<State> {
        let (system, worlds) = (self.system, self.worlds);
        let processes: Vec<_> = system.agents.iter().map(|agent| self.settled(agent.process.clone())).collect();
        let blind = self.seeing(worlds.relation(|_, _| true), &Some(system.law.iter().cloned().collect()));
        let relations: Vec<_> = system
            .agents
            .iter()
            .map(|agent| self.seeing(self.seeing(blind.clone(), &agent.observes), &agent.watches))
            .collect();
        let allowed = Expr::Junction("&", system.law.iter().chain([&system.init]).cloned().collect());
        let initial = worlds.values(&allowed, &[]).into_iter().enumerate().filter(|(_, holds)| holds.is_true());
        initial.map(|(world, _)| State { processes: processes.clone(), relations: relations.clone(), world }).collect()
    }

    /// `old` refined by each of `items`.
    fn seeing(&self, old: Relation, items: &Items) -> Relation {
        let items = items.as_ref().unwrap_or(&self.worlds.subjects);
        items.iter().fold(old, |linked, item| self.worlds.refined(&linked, &self.worlds.values(item, &[])))
    }

    /// The value of an expression that mentions no proposition and no variable; any other stays as it is.
    fn folded(&self, expr: &Expr) -> Expr {
        let varies = expr.contains(&|part| {
            matches!(part, Expr::Prop(_) | Expr::Number(_) | Expr::Colour | Expr::Parity(_) | Expr::Knows(..))
        });
        if varies { expr.clone() } else { Expr::Const(self.worlds.values(expr, &[])[0]) }
    }

    /// A call gets the values of its arguments, so that a loop comes back to the same term.
    fn settled(&self, process: Process) -> Process {
        match process {
            Process::Call(name, arguments) => Process::Call(name, arguments.iter().map(|e| self.folded(e)).collect()),
            other => other,
        }
    }

    /// The value of `expr`, if `agent` knows it.
    pub fn known_value(&self, state: &State, agent: usize, expr: &Expr) -> Option<Value> {
        let values = self.worlds.values(expr, &state.relations);
        let mut possible = values.iter().zip(&state.relations[agent][state.world]).filter(|(_, linked)| **linked);
        possible.all(|(value, _)| *value == values[state.world]).then_some(values[state.world])
    }

    /// The prefixes that `agent` offers as `process`, each with its continuation.
    fn offers(&self, state: &State, agent: usize, process: &Process) -> Vec<(Prefix, Process)> {
        let offers = |process: &Process| self.offers(state, agent, process);
        match process {
            Process::Halt => Vec::new(),
            Process::Prefix(prefix, next) => vec![(prefix.map(|expr| self.folded(expr)), (**next).clone())],
            Process::Choice(left, right) => [offers(left), offers(right)].concat(),
            Process::Sum(name, body) => {
                BINDER_DOMAIN.flat_map(|value| offers(&body.substituted(name, &Expr::int(value)))).collect()
            }
            Process::If(test, then, otherwise) => match self.known_value(state, agent, test) {
                Some(Value::Truth(true)) => offers(then),
                _ => offers(otherwise),
            },
            Process::Call(definition, arguments) => {
                let bindings = self.system.parameters.iter().zip(arguments);
                let body = self.system.definitions[*definition].clone();
                offers(&bindings.fold(body, |body, (name, value)| body.substituted(name, value)))
            }
        }
    }

    /// The actions, `set`s and sends that the knowledge of `agent` allows, each with the local state after it.
    pub fn menu(&self, state: &State, agent: usize) -> Vec<(Prefix, Process)> {
        let known = |expr: &Expr| self.known_value(state, agent, expr);
        let is_allowed = |prefix: &Prefix| match prefix {
            Prefix::Set(pairs) => pairs
                .iter()
                .all(|(target, value)| target.operands().iter().chain([value]).all(|expr| known(expr).is_some())),
            Prefix::Send(_, _, message) => known(message).is_some_and(|value| value != Value::Truth(false)),
            other => !matches!(other, Prefix::Receive(..)),
        };
        let offers = self.offers(state, agent, &state.processes[agent]).into_iter();
        offers.filter(|(prefix, _)| is_allowed(prefix)).map(|(prefix, next)| (prefix, self.settled(next))).collect()
    }

    pub fn steps(&self, state: &State) -> Result<Vec<(Event, State)>, RunTimeError> {
        let offers: Vec<_> =
            state.processes.iter().enumerate().map(|(agent, process)| self.offers(state, agent, process)).collect();
        let mut steps = Vec::new();
        for (agent, own) in offers.iter().enumerate() {
            for (prefix, next) in own.iter().filter(|(prefix, _)| !matches!(prefix, Prefix::Receive(..))) {
                let event = Event { agent, prefix: prefix.clone(), receivers: Vec::new() };
                let mut after = state.clone();
                after.processes[agent] = self.settled(next.clone());
                match prefix {
                    Prefix::Set(pairs) => steps.extend(self.set(after, agent, pairs)?.map(|after| (event, after))),
                    Prefix::Send(..) => steps.extend(self.send(state, &offers, (event, after))),
                    _ => steps.push((event, after)),
                }
            }
        }
        Ok(steps)
    }

    /// Rule (set). There is no step unless the actor knows each value and each index.
    fn set(&self, mut state: State, actor: usize, pairs: &[(Expr, Expr)]) -> Result<Option<State>, RunTimeError> {
        let worlds = self.worlds;
        let mut needed = pairs.iter().flat_map(|(target, value)| [target.operands(), vec![value.clone()]].concat());
        if needed.any(|expr| self.known_value(&state, actor, &expr).is_none()) {
            return Ok(None);
        }
        let (mut valuation, mut targets) = (worlds.valuations[state.world].clone(), Vec::new());
        for (target, value) in pairs {
            let subject = worlds.named(target, &state.relations)[state.world];
            let value = worlds.values(value, &state.relations)[state.world];
            if targets.contains(&subject) {
                return Err(RunTimeError);
            }
            valuation[subject] = if let Expr::Prop(_) = target { Value::Truth(value.is_true()) } else { value };
            targets.push(subject);
        }
        state.world = worlds.valuations.iter().position(|other| *other == valuation).ok_or(RunTimeError)?;
        let differ_only_in_targets = worlds.relation(|x, y| {
            let mut kept = (0..worlds.subjects.len()).filter(|subject| !targets.contains(subject));
            kept.all(|subject| worlds.valuations[x][subject] == worlds.valuations[y][subject])
        });
        let assigned = Some(targets.iter().map(|&subject| worlds.subjects[subject].clone()).collect());
        for (agent, old) in state.relations.iter_mut().enumerate() {
            let new = match agent == actor {
                true => self.seeing(old.clone(), &assigned),
                false => closure(worlds.relation(|x, y| old[x][y] || differ_only_in_targets[x][y])),
            };
            *old = self.seeing(new, &self.system.agents[agent].watches);
        }
        Ok(Some(state))
    }

    /// Rule (com), and broadcast: the ways to complete a step in which only the sender has moved so far.
    fn send(&self, before: &State, offers: &[Vec<(Prefix, Process)>], begun: (Event, State)) -> Vec<(Event, State)> {
        let Event { agent: sender, prefix: Prefix::Send(channel, to, message), .. } = begun.0.clone() else {
            panic!("only a send has receivers")
        };
        // A formula travels as text, and must be true. An integer or a symbol travels as its value.
        let payload = match self.known_value(before, sender, &message) {
            None | Some(Value::Truth(false)) => return Vec::new(),
            Some(Value::Truth(true)) => message.clone(),
            Some(value) => Expr::Const(value),
        };
        let values = self.worlds.values(&message, &before.relations);
        let is_addressed =
            |agent: usize| agent != sender && to.as_ref().is_none_or(|to| *to == Expr::int(agent as i64));
        let mut steps = vec![begun];
        for receiver in (0..offers.len()).filter(|&agent| is_addressed(agent)) {
            let mut extended = Vec::new();
            for (prefix, next) in &offers[receiver] {
                let Prefix::Receive(own, name) = prefix else { continue };
                for (mut event, mut after) in steps.iter().filter(|_| *own == channel).cloned() {
                    let next = next.substituted("y", &Expr::int(sender as i64)).substituted(name, &payload);
                    after.processes[receiver] = self.settled(next);
                    after.relations[receiver] = self.worlds.refined(&before.relations[receiver], &values);
                    event.receivers.push(receiver);
                    extended.push((event, after));
                }
            }
            if !extended.is_empty() {
                steps = extended;
            }
        }
        // Only a broadcast needs no receiver.
        steps.retain(|(event, _)| to.is_none() || !event.receivers.is_empty());
        steps
    }
}
