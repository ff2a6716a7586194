//! Models as trees, and their `.pa` text. Agents and propositions are numbers.

use std::fmt::{self, Display, Formatter};
use std::rc::Rc;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Form {
    Truth(bool),
    Atom(usize),
    /// The formula that the nearest receive bound.
    Received,
    Deadlock,
    /// `!`, `F`, `G`, `EX`, `AX`, `EF`, `AF`, `EG` or `AG`.
    Unary(&'static str, Rc<Form>),
    /// `&`, `|`, `^`, `->`, `<->`, or the untils `E` and `A`.
    Binary(&'static str, Rc<Form>, Rc<Form>),
    /// A flat `&` or `|`.
    Junction(&'static str, Vec<Form>),
    Count(Vec<Form>, &'static str, usize),
    /// `K`, `Kw`, `EK`, `DK` or `CK`.
    Knows(&'static str, Vec<usize>, Rc<Form>),
    Diamond(&'static str, Rc<Form>),
    Box(&'static str, Rc<Form>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum To {
    Agent(usize),
    /// The sender that the nearest receive bound.
    Sender,
    All,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Action {
    Tau,
    Internal(&'static str),
    Set(usize, bool),
    Send(&'static str, To, Form),
    Receive(&'static str),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Process {
    Halt,
    Call(usize),
    Prefix(Action, Rc<Process>),
    Choice(Rc<Process>, Rc<Process>),
    If(Form, Rc<Process>, Rc<Process>),
}

#[derive(Clone, Debug)]
pub struct System {
    pub props: usize,
    pub definitions: Vec<Process>,
    /// Each agent's process, and what it observes; `None` is all.
    pub agents: Vec<(Process, Option<Vec<Form>>)>,
    pub init: Form,
    pub law: Option<Form>,
    pub checks: Vec<Form>,
}

pub fn listed(items: &[impl Display]) -> String {
    items.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ")
}

impl Display for Form {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Truth(truth) => write!(f, "{truth}"),
            Self::Atom(prop) => write!(f, "p[{prop}]"),
            Self::Received => write!(f, "f"),
            Self::Deadlock => write!(f, "deadlock"),
            Self::Unary(operator, body) => write!(f, "{operator} {body}"),
            Self::Binary(runs @ ("E" | "A"), hold, goal) => write!(f, "{runs}[{hold} U {goal}]"),
            Self::Binary(operator, left, right) => write!(f, "({left} {operator} {right})"),
            Self::Junction(operator, items) => {
                write!(f, "({})", items.iter().map(Form::to_string).collect::<Vec<_>>().join(operator))
            }
            Self::Count(items, comparison, bound) => write!(f, "(count({}) {comparison} {bound})", listed(items)),
            Self::Knows(operator, group, body) => write!(f, "{operator}[{}] {body}", listed(group)),
            Self::Diamond(pattern, body) => write!(f, "<{pattern}> {body}"),
            Self::Box(pattern, body) => write!(f, "[{pattern}] {body}"),
        }
    }
}

impl Display for Process {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Halt => write!(f, "0"),
            Self::Call(definition) => write!(f, "P{definition}"),
            Self::Choice(left, right) => write!(f, "({left} + {right})"),
            Self::If(test, then, otherwise) => write!(f, "(if {test} then {then} else {otherwise})"),
            Self::Prefix(Action::Tau, next) => write!(f, "tau . {next}"),
            Self::Prefix(Action::Internal(name), next) => write!(f, "{name} . {next}"),
            Self::Prefix(Action::Set(prop, truth), next) => write!(f, "set(p[{prop}], {}) . {next}", u8::from(*truth)),
            Self::Prefix(Action::Receive(channel), next) => write!(f, "{channel}?(y, f) . {next}"),
            Self::Prefix(Action::Send(channel, to, message), next) => match to {
                To::Agent(agent) => write!(f, "{channel}!({agent}, {message}) . {next}"),
                To::Sender => write!(f, "{channel}!(y, {message}) . {next}"),
                To::All => write!(f, "{channel}!(all, {message}) . {next}"),
            },
        }
    }
}

impl Display for System {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "prop p[0..{}];\ninit {};", self.props - 1, self.init)?;
        self.law.iter().try_for_each(|law| writeln!(f, "law {law};"))?;
        self.definitions
            .iter()
            .enumerate()
            .try_for_each(|(number, body)| writeln!(f, "process P{number} = {body};"))?;
        for (agent, (process, observes)) in self.agents.iter().enumerate() {
            match observes.as_deref() {
                None => writeln!(f, "agent {agent} = {process} observes all;")?,
                Some([]) => writeln!(f, "agent {agent} = {process};")?,
                Some(observed) => writeln!(f, "agent {agent} = {process} observes {};", listed(observed))?,
            }
        }
        self.checks.iter().enumerate().try_for_each(|(number, check)| writeln!(f, "check c{number}: {check};"))
    }
}

impl Form {
    /// The formula with each atom and each `Received` replaced.
    fn replacing(&self, leaf: &impl Fn(&Form) -> Form) -> Form {
        let inner = |body: &Rc<Form>| Rc::new(body.replacing(leaf));
        match self {
            Self::Unary(operator, body) => Self::Unary(operator, inner(body)),
            Self::Binary(operator, left, right) => Self::Binary(operator, inner(left), inner(right)),
            Self::Count(items, comparison, bound) => {
                Self::Count(items.iter().map(|item| item.replacing(leaf)).collect(), comparison, *bound)
            }
            Self::Knows(operator, group, body) => Self::Knows(operator, group.clone(), inner(body)),
            Self::Junction(operator, items) => {
                Self::Junction(operator, items.iter().map(|item| item.replacing(leaf)).collect())
            }
            Self::Diamond(pattern, body) => Self::Diamond(pattern, inner(body)),
            Self::Box(pattern, body) => Self::Box(pattern, inner(body)),
            _ => leaf(self),
        }
    }

    fn with(&self, received: &Form) -> Form {
        self.replacing(&|leaf| if *leaf == Self::Received { received } else { leaf }.clone())
    }

    /// The formula with the first two propositions swapped.
    pub fn mirrored(&self) -> Form {
        self.replacing(&|leaf| if let Self::Atom(prop @ (0 | 1)) = leaf { Self::Atom(1 - prop) } else { leaf.clone() })
    }
}

impl Process {
    /// The process with the first two propositions swapped.
    pub fn mirrored(&self) -> Process {
        let inner = |next: &Rc<Process>| Rc::new(next.mirrored());
        match self {
            Self::Halt | Self::Call(_) => self.clone(),
            Self::Choice(left, right) => Self::Choice(inner(left), inner(right)),
            Self::If(test, then, otherwise) => Self::If(test.mirrored(), inner(then), inner(otherwise)),
            Self::Prefix(Action::Set(prop @ (0 | 1), truth), next) => {
                Self::Prefix(Action::Set(1 - prop, *truth), inner(next))
            }
            Self::Prefix(Action::Send(channel, to, message), next) => {
                Self::Prefix(Action::Send(channel, *to, message.mirrored()), inner(next))
            }
            Self::Prefix(action, next) => Self::Prefix(action.clone(), inner(next)),
        }
    }

    /// The process with the variables of the nearest receive replaced.
    pub fn with(&self, sender: usize, received: &Form) -> Process {
        let inner = |next: &Rc<Process>| Rc::new(next.with(sender, received));
        match self {
            Self::Halt | Self::Call(_) | Self::Prefix(Action::Receive(_), _) => self.clone(),
            Self::Choice(left, right) => Self::Choice(inner(left), inner(right)),
            Self::If(test, then, otherwise) => Self::If(test.with(received), inner(then), inner(otherwise)),
            Self::Prefix(Action::Send(channel, to, message), next) => {
                let to = if *to == To::Sender { To::Agent(sender) } else { *to };
                Self::Prefix(Action::Send(channel, to, message.with(received)), inner(next))
            }
            Self::Prefix(action, next) => Self::Prefix(action.clone(), inner(next)),
        }
    }
}
