//! The operators and other words of the language, with their spellings and precedence.

/// `K`, `Kw`, `EK`, `DK` and `CK`.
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

/// The prefix operators of time. Inside `A(…)` and `E(…)`, `F` and `G` are LTL's; elsewhere the paper's.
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

    /// Whether it joins formulas, not numbers.
    pub fn is_connective(self) -> bool {
        self.precedence() < Precedence::Modal
    }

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

/// An operator that reduces a list to a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aggregate {
    Count,
    Sum,
    Min,
    Max,
}

impl Aggregate {
    pub const SPELLINGS: [(&'static str, Self); 5] =
        [("count", Self::Count), ("sum", Self::Sum), ("min", Self::Min), ("max", Self::Max), ("Σ", Self::Sum)];
}

/// What the knowledge operators of a check mean.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Reading {
    /// The paper's: what follows by logic from what an agent observed and was told.
    #[default]
    Told,
    /// What follows from the protocol and the agent's present sight, as in interpreted systems.
    State,
    /// What follows from the protocol and all that the agent has seen: asynchronous perfect recall.
    Recall,
}

impl Reading {
    pub const ALL: [Self; 3] = [Self::Told, Self::State, Self::Recall];

    /// The word that follows `by`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Told => "told",
            Self::State => "state",
            Self::Recall => "recall",
        }
    }

    /// The reading whose [`name`](Self::name) is `word`.
    pub fn named(word: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|reading| reading.name() == word)
    }
}

impl Reading {
    pub const SPELLINGS: [(&'static str, Self); 3] =
        [("told", Self::Told), ("state", Self::State), ("recall", Self::Recall)];
}

/// An agent's part in a step that has a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    Act,
    Send,
    Receive,
}

impl Role {
    /// The mark after the name in a pattern.
    pub const SPELLINGS: [(&'static str, Self); 3] = [("", Self::Act), ("!", Self::Send), ("?", Self::Receive)];
}
