//! Models as abstract syntax trees, and substitution in them. Agents are numbers, and operators are their own text.

use std::ops::RangeInclusive;
use std::rc::Rc;

/// The symbols of the enumeration.
pub const COLOURS: [&str; 3] = ["red", "green", "blue"];
/// The domain of every `sum`, `forall` and `exists`.
pub const BINDER_DOMAIN: RangeInclusive<i64> = 0..=1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    Truth(bool),
    Int(i64),
    Symbol(&'static str),
}

/// A set of steps, as it is written: `tau`, `0.a`, `m[*]!`.
pub type Pattern = &'static str;

/// A formula, or an expression for an integer or a symbol.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Expr {
    Const(Value),
    /// What a parameter, a receive, a `sum` or a quantifier binds.
    Name(&'static str),
    /// The proposition `p[e]`.
    Prop(Rc<Expr>),
    /// The integer variable `x[e]`.
    Number(Rc<Expr>),
    /// The variable `colour`.
    Colour,
    Not(Rc<Expr>),
    /// A connective, a comparison or an arithmetic operator.
    Binary(&'static str, Rc<Expr>, Rc<Expr>),
    /// A flat `&` or `|`.
    Junction(&'static str, Vec<Expr>),
    /// `count`, `sum`, `min` or `max` of items, each with its `where` if it has one.
    Aggregate(&'static str, Vec<(Expr, Option<Expr>)>),
    If(Rc<Expr>, Rc<Expr>, Rc<Expr>),
    /// `forall` or `exists`, and the name that it binds.
    Quantified(&'static str, &'static str, Rc<Expr>),
    /// A call of the recursive macro `parity(e)`, which is `p[0] ^ … ^ p[e]`.
    Parity(Rc<Expr>),
    /// `K`, `Kw`, `EK`, `DK` or `CK`.
    Knows(&'static str, Vec<usize>, Rc<Expr>),
    Deadlock,
    Diamond(Pattern, Rc<Expr>),
    Box(Pattern, Rc<Expr>),
    /// `EX`, `AX`, `EF`, `AF`, `EG`, `AG`, or the paper's `F` or `G`.
    Ctl(&'static str, Rc<Expr>),
    /// `E[φ U ψ]` or `A[φ U ψ]`.
    CtlUntil(&'static str, Rc<Expr>, Rc<Expr>),
    /// `E(θ)` or `A(θ)`. Only θ may hold the three forms below.
    Runs(&'static str, Rc<Expr>),
    /// `X`, `F` or `G`.
    Ltl(&'static str, Rc<Expr>),
    LtlUntil(Rc<Expr>, Rc<Expr>),
    Does(Pattern),
}

/// The name of an action or a channel, and its index if it has one.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Indexed(pub &'static str, pub Option<Expr>);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Prefix {
    Tau,
    Action(Indexed),
    /// Targets with their new values.
    Set(Vec<(Expr, Expr)>),
    /// The channel, the addressee (none for a broadcast) and the message.
    Send(Indexed, Option<Expr>, Expr),
    /// The channel, and the name for the message. The name for the sender is `y`.
    Receive(Indexed, &'static str),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Process {
    Halt,
    Call(usize, Vec<Expr>),
    Prefix(Prefix, Rc<Process>),
    Choice(Rc<Process>, Rc<Process>),
    Sum(&'static str, Rc<Process>),
    If(Expr, Rc<Process>, Rc<Process>),
}

/// What an agent observes or watches; `None` is all.
pub type Items = Option<Vec<Expr>>;

#[derive(Clone, Debug)]
pub struct Agent {
    pub process: Process,
    pub observes: Items,
    pub watches: Items,
}

/// `var x[0..numbers-1] in lowest..lowest+size-1;` and `var colour in {red, …};`. Either may be absent.
#[derive(Clone, Copy, Debug, Default)]
pub struct Variables {
    pub numbers: usize,
    pub lowest: i64,
    pub size: i64,
    pub colours: usize,
}

#[derive(Clone, Copy, Debug)]
pub struct Fairness {
    pub strong: bool,
    pub pattern: Pattern,
}

#[derive(Clone, Debug)]
pub struct System {
    pub props: usize,
    pub variables: Variables,
    /// Every definition has the same ones.
    pub parameters: Vec<&'static str>,
    pub definitions: Vec<Process>,
    pub agents: Vec<Agent>,
    pub init: Expr,
    pub law: Option<Expr>,
    pub fairness: Vec<Fairness>,
    pub checks: Vec<Expr>,
}

pub fn listed(items: &[impl ToString]) -> String {
    items.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ")
}

impl Value {
    pub fn is_true(self) -> bool {
        self.int() == 1
    }

    /// A truth value counts as 0 or 1.
    pub fn int(self) -> i64 {
        match self {
            Self::Truth(truth) => truth.into(),
            Self::Int(number) => number,
            Self::Symbol(symbol) => panic!("{symbol} is no number"),
        }
    }
}

impl Expr {
    pub const TRUE: Self = Self::Const(Value::Truth(true));
    pub const FALSE: Self = Self::Const(Value::Truth(false));

    pub fn int(number: i64) -> Self {
        Self::Const(Value::Int(number))
    }

    pub fn prop(index: usize) -> Self {
        Self::Prop(Self::int(index as i64).into())
    }

    pub fn number(index: usize) -> Self {
        Self::Number(Self::int(index as i64).into())
    }

    pub fn negated(self) -> Self {
        Self::Not(self.into())
    }

    /// `self operator right`.
    pub fn binary(self, operator: &'static str, right: Self) -> Self {
        Self::Binary(operator, self.into(), right.into())
    }

    /// The formula that says that `self` has `value`.
    pub fn is(self, value: Value) -> Self {
        self.binary(if matches!(value, Value::Truth(_)) { "<->" } else { "==" }, Self::Const(value))
    }

    /// The same operator, with `change` applied to each operand.
    pub fn map(&self, mut change: impl FnMut(&Expr) -> Expr) -> Expr {
        let mut result = self.clone();
        let operands = match &mut result {
            Self::Const(_) | Self::Name(_) | Self::Colour | Self::Deadlock | Self::Does(_) => Vec::new(),
            Self::Prop(only) | Self::Number(only) | Self::Not(only) | Self::Parity(only) => vec![Rc::make_mut(only)],
            Self::Quantified(_, _, body) | Self::Knows(_, _, body) => vec![Rc::make_mut(body)],
            Self::Diamond(_, body) | Self::Box(_, body) => vec![Rc::make_mut(body)],
            Self::Ctl(_, body) | Self::Runs(_, body) | Self::Ltl(_, body) => vec![Rc::make_mut(body)],
            Self::Binary(_, left, right) | Self::CtlUntil(_, left, right) | Self::LtlUntil(left, right) => {
                vec![Rc::make_mut(left), Rc::make_mut(right)]
            }
            Self::If(test, then, otherwise) => vec![Rc::make_mut(test), Rc::make_mut(then), Rc::make_mut(otherwise)],
            Self::Junction(_, items) => items.iter_mut().collect(),
            Self::Aggregate(_, items) => {
                items.iter_mut().flat_map(|(item, condition)| std::iter::once(item).chain(condition)).collect()
            }
        };
        operands.into_iter().for_each(|operand| *operand = change(operand));
        result
    }

    pub fn operands(&self) -> Vec<Expr> {
        let mut operands = Vec::new();
        self.map(|operand| {
            operands.push(operand.clone());
            Self::TRUE
        });
        operands
    }

    /// Whether the expression, or one inside it, passes `test`.
    pub fn contains(&self, test: &impl Fn(&Expr) -> bool) -> bool {
        test(self) || self.operands().iter().any(|operand| operand.contains(test))
    }

    /// The expression with the closed `value` for each free occurrence of `name`.
    pub fn substituted(&self, name: &str, value: &Expr) -> Expr {
        match self {
            Self::Name(own) if *own == name => value.clone(),
            Self::Quantified(_, bound, _) if *bound == name => self.clone(),
            _ => self.map(|operand| operand.substituted(name, value)),
        }
    }

    /// What a quantifier over `name` joins.
    pub fn instances(&self, name: &str) -> Vec<Expr> {
        BINDER_DOMAIN.map(|value| self.substituted(name, &Self::int(value))).collect()
    }
}

impl Prefix {
    /// The prefix with `change` applied to each of its expressions.
    pub fn map(&self, change: impl Fn(&Expr) -> Expr) -> Prefix {
        let indexed = |Indexed(name, index): &Indexed| Indexed(name, index.as_ref().map(&change));
        match self {
            Self::Tau => Self::Tau,
            Self::Action(action) => Self::Action(indexed(action)),
            Self::Set(pairs) => {
                Self::Set(pairs.iter().map(|(target, value)| (change(target), change(value))).collect())
            }
            Self::Send(channel, to, message) => Self::Send(indexed(channel), to.as_ref().map(&change), change(message)),
            Self::Receive(channel, name) => Self::Receive(indexed(channel), name),
        }
    }
}

impl Process {
    pub fn prefixed(prefix: Prefix, next: Process) -> Self {
        Self::Prefix(prefix, next.into())
    }

    /// `self + other`.
    pub fn or(self, other: Process) -> Self {
        Self::Choice(self.into(), other.into())
    }

    /// The process with the closed `value` for each free occurrence of `name`.
    pub fn substituted(&self, name: &str, value: &Expr) -> Process {
        let expr = |expr: &Expr| expr.substituted(name, value);
        let inner = |next: &Rc<Process>| Rc::new(next.substituted(name, value));
        match self {
            Self::Halt => Self::Halt,
            Self::Call(definition, arguments) => Self::Call(*definition, arguments.iter().map(expr).collect()),
            Self::Choice(left, right) => Self::Choice(inner(left), inner(right)),
            Self::Sum(bound, _) if *bound == name => self.clone(),
            Self::Sum(bound, body) => Self::Sum(bound, inner(body)),
            Self::If(test, then, otherwise) => Self::If(expr(test), inner(then), inner(otherwise)),
            Self::Prefix(prefix @ Prefix::Receive(_, bound), next) if *bound == name || name == "y" => {
                Self::Prefix(prefix.map(expr), next.clone())
            }
            Self::Prefix(prefix, next) => Self::Prefix(prefix.map(expr), inner(next)),
        }
    }
}

impl Agent {
    /// An agent that watches nothing.
    pub fn observing(process: Process, observes: Items) -> Self {
        Self { process, observes, watches: Some(Vec::new()) }
    }
}
