//! A set of valuations, counted in full and listed up to a limit.

use std::fmt;

use num_bigint::BigUint;
use serde::{Serialize, Serializer};
use serde_json::value::RawValue;

use crate::bdd::Bdd;
use crate::resources::budget::Outcome;
use crate::semantics::Semantics;
use crate::semantics::facts::{FactValue, fact_text, valuation};

/// A number of any size. In JSON it is a number too.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Count(pub BigUint);

impl Serialize for Count {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match u64::try_from(&self.0) {
            Ok(small) => small.serialize(serializer),
            Err(_) => {
                RawValue::from_string(self.0.to_string()).map_err(serde::ser::Error::custom)?.serialize(serializer)
            }
        }
    }
}

impl fmt::Display for Count {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The answer to a query.
#[derive(Clone, Debug, Serialize)]
pub struct Listing {
    pub count: Count,
    /// Each state as what is true in it.
    pub states: Vec<Vec<FactValue>>,
    pub truncated: bool,
}

impl Listing {
    /// `states` are some of `count` states.
    pub fn new(count: BigUint, mut states: Vec<Vec<FactValue>>) -> Self {
        states.sort_unstable();
        Self { truncated: count > BigUint::from(states.len()), count: Count(count), states }
    }

    /// Counts `set`, and lists up to `limit` of its worlds.
    pub fn of_valuations(semantics: &Semantics, set: &Bdd, limit: usize) -> Outcome<Self> {
        let worlds = &semantics.knowledge.worlds;
        let states = worlds.each(set, limit)?.map(|world| {
            Ok(valuation(semantics, &world?).iter().map(|fact| FactValue::Symbol(fact_text(fact))).collect())
        });
        Ok(Self::new(worlds.count(set), states.collect::<Outcome<_>>()?))
    }
}
