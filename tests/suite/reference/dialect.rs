//! Parts of the language for random models to stay within.
//!
//! A dialect is a core and a list of features: `Dialect::LITERALS.with(&[Feature::Variables])`. To add a feature, name
//! it here and ask `has` for it where the generator chooses.

/// What agents observe, set and say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Core {
    /// Anything.
    Any,
    /// No `set`, and messages of any kind: where the lazy engine narrows its universe.
    Talk,
    /// No `set`, and propositional messages.
    Facts,
    /// `set`, with only literals and whole variables observed, watched and sent.
    Literals,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Feature {
    /// `var`, with arithmetic and comparisons.
    Variables,
    /// Process parameters, `sum`, quantifiers, and indices on actions and channels.
    Parameters,
    /// `if`, `sum`, `min`, `max`, `where`, indices that depend on the world, a recursive macro, `Kw` of any value.
    Expressions,
    /// `set` of variables, of several targets and to any expression, and values as messages.
    Data,
    /// With `Data`, a `set` may leave a domain or assign a target twice.
    RunTimeErrors,
    /// Agents watch some things.
    Watches,
    /// Every agent watches all, as threads do with shared memory.
    SharedMemory,
    /// Patterns for messages, for agents and with `[*]`.
    Patterns,
    Fairness,
    /// `A(…)` and `E(…)`.
    LinearTime,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dialect {
    pub core: Core,
    pub features: &'static [Feature],
}

impl Dialect {
    pub const ANY: Self = Self { core: Core::Any, features: &[] };
    pub const TALK: Self = Self { core: Core::Talk, features: &[] };
    pub const FACTS: Self = Self { core: Core::Facts, features: &[] };
    pub const LITERALS: Self = Self { core: Core::Literals, features: &[] };
    /// Each core, without features.
    pub const CORES: [Self; 4] = [Self::ANY, Self::TALK, Self::FACTS, Self::LITERALS];

    pub const fn with(self, features: &'static [Feature]) -> Self {
        Self { features, ..self }
    }

    pub fn has(self, feature: Feature) -> bool {
        self.features.contains(&feature)
    }

    pub fn has_set(self) -> bool {
        matches!(self.core, Core::Any | Core::Literals)
    }

    pub fn has_knowledge_in_messages(self) -> bool {
        matches!(self.core, Core::Any | Core::Talk)
    }

    /// Whether the global engine must take every model of the dialect.
    pub fn is_in_fragment(self) -> bool {
        !self.has_knowledge_in_messages()
    }
}
