//! Seeded random models.

use std::rc::Rc;

use fastrand::Rng;

use super::checker::Klts;
use super::syntax::{Action, Form, Process, System, To};

const DEFINITIONS: usize = 3;
const CHECKS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// The whole language.
    Any,
    /// No `set`, and messages of any kind: where the lazy engine narrows its universe.
    Talk,
    /// No `set`, and propositional messages. It is in the global engine's fragment.
    Facts,
    /// `set`, with only literals observed and sent. It is in the fragment too.
    Literals,
}

impl Dialect {
    pub const ALL: [Self; 4] = [Self::Any, Self::Talk, Self::Facts, Self::Literals];

    pub fn is_in_fragment(self) -> bool {
        matches!(self, Self::Facts | Self::Literals)
    }
}

pub struct Generator {
    rng: Rng,
    dialect: Dialect,
    props: usize,
    agents: usize,
}

/// How many seeds to try: `count`, times `KLTSYM_SEEDS` if that is set.
pub fn seeds(count: u64) -> u64 {
    count * std::env::var("KLTSYM_SEEDS").map_or(1, |factor| factor.parse().unwrap())
}

/// The models of the first `count` seeds that the reference checker can list, with their seeds.
pub fn systems(dialect: Dialect, count: u64) -> impl Iterator<Item = (u64, System, Klts)> {
    (0..seeds(count)).filter_map(move |seed| {
        let system = Generator::new(dialect, seed).system();
        Klts::of(&system).map(|klts| (seed, system, klts))
    })
}

impl Generator {
    pub fn new(dialect: Dialect, seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed * 4 + dialect as u64);
        Self { props: rng.usize(2..=4), agents: rng.usize(2..=3), dialect, rng }
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())]
    }

    fn literal(&mut self) -> Form {
        let atom = Form::Atom(self.rng.usize(..self.props));
        if self.rng.bool() { atom } else { Form::Unary("!", atom.into()) }
    }

    fn connective(&mut self, mut part: impl FnMut(&mut Self) -> Form) -> Form {
        match self.rng.u8(..10) {
            0 | 1 => Form::Unary("!", part(self).into()),
            2 => Form::Count(
                vec![part(self), part(self), part(self)],
                self.pick(&["==", "!=", "<", ">="]),
                self.rng.usize(..4),
            ),
            _ => Form::Binary(
                self.pick(&["&", "&", "|", "|", "|", "^", "->", "<->"]),
                part(self).into(),
                part(self).into(),
            ),
        }
    }

    pub fn propositional(&mut self, depth: u8) -> Form {
        if depth == 0 || self.rng.u8(..3) == 0 {
            self.literal()
        } else {
            self.connective(|this| this.propositional(depth - 1))
        }
    }

    pub fn agent(&mut self) -> usize {
        self.rng.usize(..self.agents)
    }

    pub fn epistemic(&mut self, depth: u8) -> Form {
        match self.rng.u8(..10) {
            _ if depth == 0 => self.propositional(1),
            0..=2 => self.connective(|this| this.epistemic(depth - 1)),
            roll => {
                let body = if self.rng.bool() { self.propositional(1) } else { self.epistemic(depth - 1) };
                match roll {
                    ..=7 => Form::Knows(self.pick(&["K", "Kw"]), vec![self.agent()], body.into()),
                    _ => Form::Knows(
                        self.pick(&["EK", "DK", "CK", "CK"]),
                        vec![self.agent(), self.agent(), self.agent()],
                        body.into(),
                    ),
                }
            }
        }
    }

    pub fn temporal(&mut self, depth: u8) -> Form {
        let part =
            |this: &mut Self| Rc::new(if this.rng.bool() { this.epistemic(2) } else { this.temporal(depth - 1) });
        let pattern = self.pick(&["_", "tau", "tau", "a", "b", "0.a", "1.b"]);
        match self.rng.u8(..12) {
            0 if depth == 0 => Form::Deadlock,
            1 if depth == 0 => Form::Diamond(pattern, Form::Truth(true).into()),
            _ if depth == 0 => self.epistemic(2),
            0 => Form::Diamond(pattern, part(self)),
            1 => Form::Box(pattern, part(self)),
            2 | 3 => Form::Binary(self.pick(&["E", "A"]), part(self), part(self)),
            4 | 5 => self.connective(|this| this.temporal(depth - 1)),
            _ => Form::Unary(self.pick(&["F", "G", "EX", "AX", "EF", "AF", "EG", "AG", "AG"]), part(self)),
        }
    }

    fn observable(&mut self) -> Form {
        if self.dialect == Dialect::Literals || self.rng.bool() { self.literal() } else { self.propositional(2) }
    }

    fn message(&mut self, has_received: bool) -> Form {
        match self.rng.u8(..10) {
            0..=2 if has_received => Form::Received,
            3 if has_received && !self.dialect.is_in_fragment() => {
                Form::Knows("Kw", vec![self.agent()], Form::Received.into())
            }
            4..=7 if !self.dialect.is_in_fragment() => self.epistemic(2),
            _ => self.observable(),
        }
    }

    fn prefixed(&mut self, depth: u8, has_received: bool) -> Process {
        let channel = self.pick(&["m", "m", "m", "n"]);
        let action = match self.rng.u8(..14) {
            0 => Action::Tau,
            1 | 2 => Action::Internal(self.pick(&["a", "b"])),
            3..=5 if matches!(self.dialect, Dialect::Any | Dialect::Literals) => {
                Action::Set(self.rng.usize(..self.props), self.rng.bool())
            }
            6..=9 => Action::Receive(channel),
            _ => {
                let to = match self.rng.u8(..5) {
                    0 if has_received => To::Sender,
                    1 | 2 => To::All,
                    _ => To::Agent(self.agent()),
                };
                Action::Send(channel, to, self.message(has_received))
            }
        };
        let has_received = has_received || matches!(action, Action::Receive(_));
        let next = Rc::new(match self.rng.u8(..8) {
            0 => Process::Halt,
            roll if roll < 5 || depth == 0 => Process::Call(self.rng.usize(..DEFINITIONS)),
            _ => self.process(depth - 1, has_received),
        });
        // A message that is true of only some worlds often blocks, so offer its negation too.
        match &action {
            Action::Send(channel, to, message) if *message != Form::Received && self.rng.bool() => {
                let denial = Action::Send(channel, *to, Form::Unary("!", message.clone().into()));
                Process::Choice(Process::Prefix(action, next.clone()).into(), Process::Prefix(denial, next).into())
            }
            _ => Process::Prefix(action, next),
        }
    }

    pub fn process(&mut self, depth: u8, has_received: bool) -> Process {
        let branch = |this: &mut Self| Rc::new(this.process(depth - 1, has_received));
        match self.rng.u8(..8) {
            0..=3 if depth > 0 => Process::Choice(branch(self), branch(self)),
            4 if depth > 0 => Process::If(self.epistemic(1), branch(self), branch(self)),
            _ => self.prefixed(depth, has_received),
        }
    }

    pub fn observations(&mut self) -> Option<Vec<Form>> {
        (self.rng.u8(..5) > 0).then(|| (0..self.rng.u8(..4)).map(|_| self.observable()).collect())
    }

    /// Most definitions also listen, or few messages would arrive.
    pub fn definition(&mut self) -> Process {
        let (body, next) = (self.process(2, false), Process::Call(self.rng.usize(..DEFINITIONS)));
        if self.rng.u8(..3) == 0 {
            body
        } else {
            Process::Choice(body.into(), Process::Prefix(Action::Receive("m"), next.into()).into())
        }
    }

    /// Knowledge of every agent in one long junction.
    fn junction(&mut self) -> Form {
        let operator = self.pick(&["&", "|"]);
        let operands = (0..self.agents).map(|agent| {
            let knows = Form::Knows(self.pick(&["K", "Kw"]), vec![agent], self.propositional(1).into());
            if operator == "&" { Form::Unary("!", knows.into()) } else { knows }
        });
        Form::Junction(operator, operands.collect())
    }

    /// More propositions and agents, for the shortcuts that only wide junctions and large observed
    /// formulas take. One agent announces whether some formulas hold.
    pub fn wide_system(seed: u64) -> System {
        let mut this = Self { props: 6, agents: 4, ..Self::new(Dialect::Talk, seed) };
        let mut announcer = Process::Halt;
        for _ in 0..2 {
            let (message, next) = (this.junction(), Rc::new(announcer));
            let say = |message| Rc::new(Process::Prefix(Action::Send("m", To::All, message), next.clone()));
            announcer = Process::Choice(say(message.clone()), say(Form::Unary("!", message.into())));
        }
        let observes = |this: &mut Self| match seed % 2 {
            0 => (0..this.props).filter(|_| this.rng.u8(..4) > 0).map(Form::Atom).collect(),
            _ => (0..this.rng.u8(1..4)).map(|_| this.propositional(4)).collect(),
        };
        let listeners: Vec<_> = (0..this.agents).map(|_| (Process::Call(0), Some(observes(&mut this)))).collect();
        System {
            props: this.props,
            definitions: vec![Process::Prefix(Action::Receive("m"), Process::Call(0).into())],
            agents: listeners.into_iter().chain([(announcer, None)]).collect(),
            init: Form::Truth(true),
            law: this.rng.bool().then(|| this.propositional(2)),
            checks: vec![
                this.junction(),
                this.epistemic(2),
                Form::Unary("AX", this.junction().into()),
                Form::Unary("AF", this.epistemic(1).into()),
            ],
        }
    }

    pub fn system(&mut self) -> System {
        System {
            props: self.props,
            definitions: (0..DEFINITIONS).map(|_| self.definition()).collect(),
            agents: (0..self.agents).map(|agent| (Process::Call(agent), self.observations())).collect(),
            init: match self.rng.u8(..3) {
                0 => self.propositional(2),
                _ => (0..self.props).fold(Form::Truth(true), |init, prop| {
                    let literal = Form::Binary("<->", Form::Atom(prop).into(), Form::Truth(self.rng.bool()).into());
                    Form::Binary("&", init.into(), literal.into())
                }),
            },
            law: (self.rng.u8(..4) == 0).then(|| self.observable()),
            checks: (0..CHECKS).map(|_| self.temporal(2)).collect(),
        }
    }
}
