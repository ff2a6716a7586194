//! The propositions and variables that have one value throughout a set of worlds, by name. On the worlds that an agent
//! considers possible, that is what it knows.
//!
//! This is where digits become values again: a variable is *determined* when all its digits are.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::bdd::Bdd;
use crate::language::model::value::Value;
use crate::language::model::{Program, PropId};
use crate::semantics::Semantics;
use crate::support::intern::{Id, OrderedMap};

/// The value of a proposition or of a variable.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(untagged)]
pub enum FactValue {
    Truth(bool),
    Number(i64),
    Symbol(String),
}

impl fmt::Display for FactValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Truth(truth) => truth.fmt(f),
            Self::Number(number) => number.fmt(f),
            Self::Symbol(symbol) => symbol.fmt(f),
        }
    }
}

/// Values by name, in the order of declaration.
pub type Facts = OrderedMap<String, FactValue>;

/// `p`, `!p` or `x = 3`.
pub fn fact_text((name, value): (&String, &FactValue)) -> String {
    match value {
        FactValue::Truth(true) => name.clone(),
        FactValue::Truth(false) => format!("!{name}"),
        value => format!("{name} = {value}"),
    }
}

/// The true propositions and the variables of one world.
pub fn valuation(semantics: &Semantics, world: &Bdd) -> Facts {
    KnownValues::of(semantics, world).valuation(&semantics.program)
}

/// The state variables that have one value throughout a set, each by its first proposition, in ascending order.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct KnownValues(Vec<(PropId, Determined)>);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Determined {
    Truth(bool),
    Value(Value),
}

impl KnownValues {
    /// The values that are determined in `set`, which must not be empty.
    pub fn of(semantics: &Semantics, set: &Bdd) -> Self {
        let (worlds, vocabulary) = (&semantics.knowledge.worlds, &semantics.program.vocabulary);
        let mut forced: Vec<_> =
            worlds.manager.forced(set).into_iter().map(|(var, truth)| (worlds.prop(var), truth)).collect();
        forced.sort_unstable();
        let determined = forced.iter().enumerate().filter_map(|(position, &(prop, truth))| {
            let variable = vocabulary.variable_of(prop);
            if variable.family.values.is_none() {
                return Some((prop, Determined::Truth(truth)));
            }
            let props = variable.props();
            let digits = forced.get(position..position + props.len())?;
            digits.iter().map(|digit| digit.0.index()).eq(props.clone()).then_some(())?;
            Some((prop, Determined::Value(variable.value(|digit| digits[digit - props.start].1)?)))
        });
        Self(determined.collect())
    }

    fn get(&self, prop: PropId) -> Option<Determined> {
        self.0.binary_search_by_key(&prop, |entry| entry.0).ok().map(|position| self.0[position].1)
    }

    fn facts_where(&self, program: &Program, wanted: impl Fn(PropId, Determined) -> bool) -> Facts {
        let fact = |&(prop, determined): &(PropId, Determined)| {
            let value = match determined {
                Determined::Truth(truth) => FactValue::Truth(truth),
                Determined::Value(Value::Int(number)) => FactValue::Number(number),
                Determined::Value(symbol) => FactValue::Symbol(symbol.text(&program.ast)),
            };
            (program.vocabulary.variable_of(prop).name(&program.ast), value)
        };
        self.0.iter().filter(|&&(prop, determined)| wanted(prop, determined)).map(fact).collect()
    }

    /// All that is determined, by name.
    pub fn facts(&self, program: &Program) -> Facts {
        self.facts_where(program, |_, _| true)
    }

    /// A world, without its false propositions.
    pub fn valuation(&self, program: &Program) -> Facts {
        self.facts_where(program, |_, determined| determined != Determined::Truth(false))
    }

    /// The facts that `before` lacks or has otherwise.
    pub fn gained_since(&self, before: &Self, program: &Program) -> Facts {
        self.facts_where(program, |prop, determined| before.get(prop) != Some(determined))
    }

    /// The state variables that only `before` settles.
    pub fn lost_since(&self, before: &Self, program: &Program) -> Vec<String> {
        before.facts_where(program, |prop, _| self.get(prop).is_none()).into_keys().collect()
    }
}
