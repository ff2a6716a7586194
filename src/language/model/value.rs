//! The values of expressions, and finite domains of them.

use std::sync::Arc;

use super::PropId;
use super::bit_vector::BitVector;
use super::formula::FormulaId;
use crate::language::syntax::ast::{Ast, Name};
use crate::support::intern::{OrderedSet, id};

id!(/// A [`NonRigid`] value.
    NonRigidId);

/// What an expression expands to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Value {
    Int(i64),
    Symbol(Name),
    /// Conditions are the formulas `true` and `false`.
    Formula(FormulaId),
    NonRigid(NonRigidId),
}

/// Variables with their values, innermost last.
pub type Bindings = [(Name, Value)];

/// Each value that a term may take, with the formula that says when. In each world exactly one of those holds.
pub type Cases = Arc<[(Value, FormulaId)]>;

/// A *non-rigid* term: an integer or a symbol that depends on the world.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum NonRigid {
    /// A `var`, by its first digit.
    Variable(PropId),
    /// How many of these formulas hold.
    Count(Arc<[FormulaId]>),
    Cases(Cases),
    Binary(BitVector),
}

impl Value {
    /// The kind of value, for error messages.
    pub fn kind(self) -> &'static str {
        match self {
            Self::Int(_) => "an integer",
            Self::Symbol(_) => "a symbol",
            Self::Formula(_) => "a formula",
            Self::NonRigid(_) => "a value that depends on the world",
        }
    }

    /// Whether it is a constant integer or symbol, and so can be an index or an agent's identity.
    pub fn is_plain(self) -> bool {
        matches!(self, Self::Int(_) | Self::Symbol(_))
    }

    /// The text of a plain value.
    pub fn text(self, ast: &Ast) -> String {
        match self {
            Self::Int(value) => value.to_string(),
            Self::Symbol(name) => ast[name].to_owned(),
            Self::Formula(_) | Self::NonRigid(_) => "…".to_owned(),
        }
    }
}

/// The values of a domain, in order.
#[derive(Clone, Debug)]
pub enum Values {
    Range { low: i64, len: usize },
    Set(Arc<OrderedSet<Value>>),
}

impl Values {
    pub fn len(&self) -> usize {
        match self {
            Self::Range { len, .. } => *len,
            Self::Set(values) => values.len(),
        }
    }

    pub fn get(&self, position: usize) -> Value {
        match self {
            Self::Range { low, .. } => Value::Int(low + position as i64),
            Self::Set(values) => values[position],
        }
    }

    /// Where `value` stands in the domain, if it is in it.
    pub fn position(&self, value: Value) -> Option<usize> {
        match (self, value) {
            (Self::Range { low, len }, Value::Int(value)) => {
                usize::try_from(value.checked_sub(*low)?).ok().filter(|offset| offset < len)
            }
            (Self::Range { .. }, _) => None,
            (Self::Set(values), _) => values.get_index_of(&value),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = Value> + '_ {
        (0..self.len()).map(|position| self.get(position))
    }

    /// The domain as a user would write it.
    pub fn text(&self, ast: &Ast) -> String {
        match self {
            Self::Range { low, len } => format!("{low}..{}", i128::from(*low) + *len as i128 - 1),
            Self::Set(values) => {
                let shown: Vec<_> = values.iter().take(12).map(|value| value.text(ast)).collect();
                format!("{{{}{}}}", shown.join(", "), if values.len() > 12 { ", …" } else { "" })
            }
        }
    }
}
