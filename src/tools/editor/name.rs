//! A name where it is written, and what it refers to.

use std::ops::Range;

/// What a name refers to. Equal targets are the same thing.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Target {
    /// A constant, a symbol, a proposition, a variable or a macro. They share one space of names.
    Value(String),
    Type(String),
    Process(String),
    Check(String),
    /// An action or a channel.
    Action(String),
    /// What is bound at this offset: a parameter, or the variable of a binder or of a receive.
    Bound(usize),
}

/// What a declaration makes of a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Constant,
    Type,
    Proposition,
    Variable,
    Formula,
    Process,
    Check,
    Action,
    Channel,
    Parameter,
    Bound,
    Agent,
    Symbol,
}

impl Kind {
    /// What the declaration with this keyword declares, if that has a name.
    pub fn declared_by(keyword: &str) -> Option<Self> {
        Some(match keyword {
            "const" => Self::Constant,
            "type" => Self::Type,
            "prop" => Self::Proposition,
            "var" => Self::Variable,
            "formula" => Self::Formula,
            "process" => Self::Process,
            "check" => Self::Check,
            "agent" => Self::Agent,
            _ => return None,
        })
    }

    /// Its name in messages.
    pub fn noun(self) -> &'static str {
        match self {
            Self::Constant => "constant",
            Self::Type => "type",
            Self::Proposition => "proposition",
            Self::Variable => "variable",
            Self::Formula => "formula",
            Self::Process => "process",
            Self::Check => "check",
            Self::Action => "action",
            Self::Channel => "channel",
            Self::Parameter => "parameter",
            Self::Bound => "bound variable",
            Self::Agent => "agent",
            Self::Symbol => "symbol",
        }
    }
}

/// One mention of a name.
#[derive(Clone, Debug)]
pub struct Occurrence {
    pub range: Range<usize>,
    pub target: Target,
    /// What it declares, if it does. An action is declared wherever a process performs it.
    pub declares: Option<Kind>,
}

impl Occurrence {
    /// The name `name` at `range`, which declares something of this `kind`.
    pub fn declaration(name: &str, range: Range<usize>, kind: Kind) -> Self {
        let name = name.to_owned();
        let target = match kind {
            Kind::Type => Target::Type(name),
            Kind::Process => Target::Process(name),
            Kind::Check => Target::Check(name),
            Kind::Action | Kind::Channel => Target::Action(name),
            Kind::Parameter | Kind::Bound => Target::Bound(range.start),
            _ => Target::Value(name),
        };
        Self { range, target, declares: Some(kind) }
    }
}
