//! The syntax tree. Nodes live in tables, so that no operation on a long chain recurses.

use std::ops::Index;
use std::sync::Arc;

pub use super::operator::{
    Aggregate, Arithmetic, Comparison, Infix, Knowledge, Precedence, Reading, Role, Temporal, spelling, spelt,
};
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
    /// Each `+` that ends an `if` on the line of its last branch, where a reader may not expect it to.
    pub ended_ifs: Vec<Span>,
    /// Each with its span, and its span with the brackets around it.
    exprs: Vec<(Expr, Span, Span)>,
    procs: Vec<(Proc, Span)>,
}

/// A name where it is written.
#[derive(Clone, Copy, Debug)]
pub struct Ident {
    pub name: Name,
    pub span: Span,
}

/// One declaration. `prop p, q;` makes two.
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
        watches: Observes,
    },
    InitSet(Vec<Item>, Span),
    Init(ExprId),
    Law(ExprId),
    Check {
        name: Ident,
        property: Property,
        expected: bool,
    },
    /// Each pattern, for each assignment of its binders, is a constraint.
    Fair {
        strong: bool,
        constraints: Vec<(Pattern, Binders)>,
    },
    /// `knowledge by …;`
    DefaultReading(Reading, Span),
}

/// What a check or a `--formula` claims: `<<coalition>> formula within … by …`.
#[derive(Clone, Debug)]
pub struct Property {
    pub coalition: Option<Vec<Item>>,
    pub formula: ExprId,
    pub bound: Option<Bound>,
    pub reading: Option<Reading>,
    pub span: Span,
}

/// `within steps of pattern`. The word `least` is parsed as a name.
#[derive(Clone, Debug)]
pub struct Bound {
    pub steps: ExprId,
    pub pattern: Pattern,
}

/// `agent e`, or `agent j in D`.
#[derive(Clone, Debug)]
pub enum Identity {
    One(ExprId),
    Each(Binder),
}

/// What follows `observes` or `watches`.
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

/// `lo..hi`, `{items}`, or the name of a type.
#[derive(Clone, Debug)]
pub enum DomainPart {
    Range(ExprId, ExprId),
    Set(Vec<Item>),
    Named(Ident),
}

/// `variable in domain`
#[derive(Clone, Debug)]
pub struct Binder {
    pub variable: Ident,
    pub domain: Domain,
}

/// Nested binders, and the condition after `where`.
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

/// A value or a formula. Expansion finds out which.
#[derive(Clone, Debug)]
pub enum Expr {
    Int(i64),
    Truth(bool),
    Deadlock,
    Name(Ident),
    Indexed(Ident, Vec<ExprId>),
    Apply(Ident, Vec<ExprId>),
    Aggregate(Aggregate, Vec<Item>),
    If {
        condition: ExprId,
        then: ExprId,
        otherwise: ExprId,
    },
    Unary(Unary, ExprId),
    /// Operators of one precedence level between operands.
    Chain(ExprId, Vec<(Infix, ExprId)>),
    /// `A[hold U goal]` or `E[hold U goal]`.
    Until {
        universal: bool,
        hold: ExprId,
        goal: ExprId,
    },
    /// `A(path)` or `E(path)`.
    Runs {
        universal: bool,
        path: ExprId,
    },
    /// `hold U goal` in a path formula or a strategy.
    PathUntil {
        hold: ExprId,
        goal: ExprId,
    },
    Does(Pattern),
}

/// A prefix operator.
#[derive(Clone, Debug)]
pub enum Unary {
    Not,
    Minus,
    Knows(Knowledge, Vec<Item>),
    Diamond(Pattern),
    Box(Pattern),
    /// `X`
    Next,
    Temporal(Temporal),
    Forall(Binders),
    Exists(Binders),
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

/// An action or channel name with its indices.
#[derive(Clone, Debug)]
pub struct Subscripted {
    pub name: Ident,
    pub indices: Vec<ExprId>,
}

/// What stands in `<π>`, `[π]`, `does[π]`, `fair` and `within`.
#[derive(Clone, Debug)]
pub enum Pattern {
    Any(Span),
    Tau(Span),
    /// `agent.action`, `agent.channel!` and the like. `j._` is one too, because `_` may name an action.
    Named {
        agent: Option<ExprId>,
        action: Subscripted,
        /// `[*]`
        any_indices: bool,
        role: Role,
    },
}

impl Pattern {
    /// Where its name stands.
    pub fn span(&self) -> Span {
        match self {
            Self::Any(span) | Self::Tau(span) => *span,
            Self::Named { action, .. } => action.name.span,
        }
    }
}

/// A process term.
#[derive(Clone, Debug)]
pub enum Proc {
    Halt,
    Call(Ident, Vec<ExprId>),
    Prefix(Action, ProcId),
    Choice(Vec<ProcId>),
    Sum(Binders, ProcId),
    If { condition: ExprId, then: ProcId, otherwise: Option<ProcId> },
}

/// What stands before a `.` in a process.
#[derive(Clone, Debug)]
pub enum Action {
    Tau,
    Internal(Subscripted),
    Set(Vec<Assignment>),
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

/// `target := value`, once for each assignment of the value's binders.
#[derive(Clone, Debug)]
pub struct Assignment {
    pub target: ExprId,
    pub item: Item,
}

impl Ast {
    pub fn add_expr(&mut self, expr: Expr, span: Span) -> ExprId {
        self.exprs.push((expr, span, span));
        ExprId::new(self.exprs.len() - 1)
    }

    pub fn add_proc(&mut self, proc: Proc, span: Span) -> ProcId {
        self.procs.push((proc, span));
        ProcId::new(self.procs.len() - 1)
    }

    pub fn expr_span(&self, expr: ExprId) -> Span {
        self.exprs[expr.index()].1
    }

    /// The span of `expr` with the brackets around it, if it has any.
    pub fn outer_span(&self, expr: ExprId) -> Span {
        self.exprs[expr.index()].2
    }

    /// Notes that `expr` is written in the brackets at `span`.
    pub fn bracket(&mut self, expr: ExprId, span: Span) {
        self.exprs[expr.index()].2 = span;
    }

    /// The span of a term's head: for `a . P`, just the action.
    pub fn proc_span(&self, proc: ProcId) -> Span {
        self.procs[proc.index()].1
    }

    /// Every process term, parts first.
    pub fn procs(&self) -> impl Iterator<Item = (ProcId, &Proc)> {
        self.procs.iter().enumerate().map(|(index, (proc, _))| (ProcId::new(index), proc))
    }

    /// The source text under `span`, cut to a length that fits a message.
    pub fn quote(&self, span: Span) -> String {
        let text = &self.sources[span.source as usize].text[span.range()];
        words::shortened(text.lines().next().unwrap_or_default(), 60)
    }

    /// An error at `span`.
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
