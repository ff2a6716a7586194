//! The syntax tree. Nodes live in tables, so that no operation on a long chain recurses.

use std::ops::Index;
use std::sync::Arc;

use crate::support::diagnostic::Diagnostic;
use crate::support::intern::{Id, Interner, id};
use crate::support::source::{Source, Span};
use crate::support::words;

id!(/// An interned identifier.
    Name);
id!(/// An expression or formula.
    ExprId);
id!(/// A process term. Its number is higher than those of its parts.
    ProcId);

/// A parsed model, with any formulas that were parsed against it later.
#[derive(Clone, Debug, Default)]
pub struct Ast {
    pub sources: Vec<Arc<Source>>,
    pub names: Interner<Name, String>,
    pub declarations: Vec<Declaration>,
    exprs: Vec<(Expr, Span)>,
    procs: Vec<(Proc, Span)>,
}

/// A name where it is written.
#[derive(Clone, Copy, Debug)]
pub struct Ident {
    pub name: Name,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Declaration {
    Const(Ident, ExprId),
    Type(Ident, Domain),
    /// A family of propositions, or with `values` a family of finite variables.
    Family {
        name: Ident,
        indices: Vec<Domain>,
        values: Option<Domain>,
    },
    Macro {
        name: Ident,
        parameters: Vec<Ident>,
        body: ExprId,
    },
    Process {
        name: Ident,
        parameters: Vec<Ident>,
        body: ProcId,
    },
    Agent {
        identity: Identity,
        process: ProcId,
        observes: Observes,
    },
    InitSet(Vec<Item>, Span),
    Init(ExprId),
    Law(ExprId),
    Check {
        name: Ident,
        formula: ExprId,
        expected: bool,
    },
}

#[derive(Clone, Debug)]
pub enum Identity {
    One(ExprId),
    Each(Binder),
}

#[derive(Clone, Debug)]
pub enum Observes {
    All,
    Items(Vec<Item>),
}

/// The union of its parts.
#[derive(Clone, Debug)]
pub struct Domain {
    pub parts: Vec<DomainPart>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum DomainPart {
    Range(ExprId, ExprId),
    Set(Vec<Item>),
    Named(Ident),
}

#[derive(Clone, Debug)]
pub struct Binder {
    pub variable: Ident,
    pub domain: Domain,
}

#[derive(Clone, Debug, Default)]
pub struct Binders {
    pub binders: Vec<Binder>,
    pub condition: Option<ExprId>,
}

/// `value`, once for each assignment of `over`.
#[derive(Clone, Debug)]
pub struct Item {
    pub value: ExprId,
    pub over: Binders,
}

#[derive(Clone, Debug)]
pub enum Expr {
    Int(i64),
    Truth(bool),
    Deadlock,
    Name(Ident),
    Indexed(Ident, Vec<ExprId>),
    Apply(Ident, Vec<ExprId>),
    Count(Vec<Item>),
    Unary(Unary, ExprId),
    /// Operators of one precedence level between operands.
    Chain(ExprId, Vec<(Infix, ExprId)>),
    Until {
        universal: bool,
        hold: ExprId,
        goal: ExprId,
    },
}

#[derive(Clone, Debug)]
pub enum Unary {
    Not,
    Minus,
    Knows(Knowledge, Vec<Item>),
    Diamond(Label),
    Box(Label),
    Temporal(Temporal),
    Forall(Binders),
    Exists(Binders),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Knowledge {
    That,
    Whether,
    Everybody,
    Distributed,
    Common,
}

impl Knowledge {
    pub const SPELLINGS: [(&'static str, Self); 5] = [
        ("K", Self::That),
        ("Kw", Self::Whether),
        ("EK", Self::Everybody),
        ("DK", Self::Distributed),
        ("CK", Self::Common),
    ];
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Temporal {
    F,
    G,
    Ex,
    Ax,
    Ef,
    Af,
    Eg,
    Ag,
}

impl Temporal {
    pub const SPELLINGS: [(&'static str, Self); 8] = [
        ("F", Self::F),
        ("G", Self::G),
        ("EX", Self::Ex),
        ("AX", Self::Ax),
        ("EF", Self::Ef),
        ("AF", Self::Af),
        ("EG", Self::Eg),
        ("AG", Self::Ag),
    ];
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

impl Comparison {
    /// Whether `left` compares to `right` in this way.
    pub fn holds(self, left: i64, right: i64) -> bool {
        match self {
            Self::Equal => left == right,
            Self::Unequal => left != right,
            Self::Less => left < right,
            Self::AtMost => left <= right,
            Self::Greater => left > right,
            Self::AtLeast => left >= right,
        }
    }

    /// The same comparison with its sides swapped.
    pub fn mirrored(self) -> Self {
        match self {
            Self::Less => Self::Greater,
            Self::AtMost => Self::AtLeast,
            Self::Greater => Self::Less,
            Self::AtLeast => Self::AtMost,
            symmetric => symmetric,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Infix {
    Iff,
    Implies,
    Or,
    Xor,
    And,
    Compare(Comparison),
    Calculate(Arithmetic),
}

/// How tightly an operator binds, loosest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Precedence {
    Quantifier,
    Iff,
    Implies,
    Or,
    Xor,
    And,
    Modal,
    Comparison,
    Sum,
    Product,
    Sign,
    Primary,
}

impl Infix {
    /// Every spelling; the first of an operator is the one that is printed.
    pub const SPELLINGS: [(&'static str, Self); 30] = [
        ("&", Self::And),
        ("|", Self::Or),
        ("^", Self::Xor),
        ("->", Self::Implies),
        ("<->", Self::Iff),
        ("==", Self::Compare(Comparison::Equal)),
        ("!=", Self::Compare(Comparison::Unequal)),
        ("<", Self::Compare(Comparison::Less)),
        ("<=", Self::Compare(Comparison::AtMost)),
        (">", Self::Compare(Comparison::Greater)),
        (">=", Self::Compare(Comparison::AtLeast)),
        ("+", Self::Calculate(Arithmetic::Add)),
        ("-", Self::Calculate(Arithmetic::Subtract)),
        ("*", Self::Calculate(Arithmetic::Multiply)),
        ("/", Self::Calculate(Arithmetic::Divide)),
        ("%", Self::Calculate(Arithmetic::Remainder)),
        ("&&", Self::And),
        ("∧", Self::And),
        ("and", Self::And),
        ("||", Self::Or),
        ("∨", Self::Or),
        ("or", Self::Or),
        ("xor", Self::Xor),
        ("→", Self::Implies),
        ("↔", Self::Iff),
        ("≠", Self::Compare(Comparison::Unequal)),
        ("≤", Self::Compare(Comparison::AtMost)),
        ("≥", Self::Compare(Comparison::AtLeast)),
        ("−", Self::Calculate(Arithmetic::Subtract)),
        ("mod", Self::Calculate(Arithmetic::Remainder)),
    ];

    pub fn precedence(self) -> Precedence {
        match self {
            Self::Iff => Precedence::Iff,
            Self::Implies => Precedence::Implies,
            Self::Or => Precedence::Or,
            Self::Xor => Precedence::Xor,
            Self::And => Precedence::And,
            Self::Compare(_) => Precedence::Comparison,
            Self::Calculate(Arithmetic::Add | Arithmetic::Subtract) => Precedence::Sum,
            Self::Calculate(_) => Precedence::Product,
        }
    }
}

impl Unary {
    pub fn precedence(&self) -> Precedence {
        match self {
            Self::Minus => Precedence::Sign,
            Self::Forall(_) | Self::Exists(_) => Precedence::Quantifier,
            _ => Precedence::Modal,
        }
    }
}

/// The operator that `text` spells. The grammar admits no other text.
pub fn spelt<T: Copy>(spellings: &[(&str, T)], text: &str) -> T {
    let found = spellings.iter().find(|(spelling, _)| *spelling == text);
    found.expect("the grammar admits only listed spellings").1
}

/// The usual spelling of `operator`.
pub fn spelling<T: PartialEq>(spellings: &[(&'static str, T)], operator: T) -> &'static str {
    let found = spellings.iter().find(|(_, listed)| *listed == operator);
    found.expect("every operator is listed").0
}

/// An action or channel name with its indices.
#[derive(Clone, Debug)]
pub struct Subscripted {
    pub name: Ident,
    pub indices: Vec<ExprId>,
}

#[derive(Clone, Debug)]
pub enum Label {
    Any,
    Tau,
    Action(Option<ExprId>, Subscripted),
}

#[derive(Clone, Debug)]
pub enum Proc {
    Halt,
    Call(Ident, Vec<ExprId>),
    Prefix(Action, ProcId),
    Choice(Vec<ProcId>),
    Sum(Binders, ProcId),
    If { condition: ExprId, then: ProcId, otherwise: Option<ProcId> },
}

#[derive(Clone, Debug)]
pub enum Action {
    Tau,
    Internal(Subscripted),
    Set {
        prop: ExprId,
        value: ExprId,
    },
    /// Without `to` it is a broadcast.
    Send {
        channel: Subscripted,
        to: Option<ExprId>,
        message: ExprId,
    },
    /// An absent variable was written `_`.
    Receive {
        channel: Subscripted,
        sender: Option<Ident>,
        message: Option<Ident>,
    },
}

impl Ast {
    pub fn add_expr(&mut self, expr: Expr, span: Span) -> ExprId {
        self.exprs.push((expr, span));
        ExprId::new(self.exprs.len() - 1)
    }

    pub fn add_proc(&mut self, proc: Proc, span: Span) -> ProcId {
        self.procs.push((proc, span));
        ProcId::new(self.procs.len() - 1)
    }

    pub fn expr_span(&self, expr: ExprId) -> Span {
        self.exprs[expr.index()].1
    }

    /// The span of a term's head: for `a . P`, just the action.
    pub fn proc_span(&self, proc: ProcId) -> Span {
        self.procs[proc.index()].1
    }

    pub fn procs(&self) -> impl Iterator<Item = (ProcId, &Proc)> {
        self.procs.iter().enumerate().map(|(index, (proc, _))| (ProcId::new(index), proc))
    }

    /// The source text under `span`, cut to a length that fits a message.
    pub fn quote(&self, span: Span) -> String {
        let text = &self.sources[span.source as usize].text[span.range()];
        words::shortened(text.lines().next().unwrap_or_default(), 60)
    }

    pub fn error(&self, span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(message).at(&self.sources[span.source as usize], span)
    }
}

impl Index<ExprId> for Ast {
    type Output = Expr;

    fn index(&self, id: ExprId) -> &Expr {
        &self.exprs[id.index()].0
    }
}

impl Index<ProcId> for Ast {
    type Output = Proc;

    fn index(&self, id: ProcId) -> &Proc {
        &self.procs[id.index()].0
    }
}

impl Index<Name> for Ast {
    type Output = str;

    fn index(&self, name: Name) -> &str {
        &self.names[name]
    }
}
