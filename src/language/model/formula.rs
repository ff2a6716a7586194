//! Ground formulas: no variables, quantifiers or macros, and a small set of operators.
//!
//! Formulas are hash-consed, so they form a DAG and equal ones have one identifier. The derived
//! operators are written in these: `AG φ` is `!E[true U !φ]`. A new operator gets a variant here and
//! its attributes, a constructor in `construct.rs`, and a case in each evaluator.

use std::ops::Index;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::pattern::Pattern;
use super::{AgentId, PropId};
use crate::language::syntax::ast::Comparison;
use crate::support::intern::{Id, Interner, id};

id!(/// An interned formula. Its number is higher than those of its parts.
    FormulaId);

id!(/// An interned path formula. Its number is higher than those of its parts.
    PathId);

impl FormulaId {
    pub const FALSE: Self = Self(0);
    pub const TRUE: Self = Self(1);

    pub fn constant(truth: bool) -> Self {
        if truth { Self::TRUE } else { Self::FALSE }
    }

    /// Its truth value, if it is `true` or `false`.
    pub fn as_constant(self) -> Option<bool> {
        (self <= Self::TRUE).then_some(self == Self::TRUE)
    }
}

/// Agents in ascending order.
pub type Group = Arc<[AgentId]>;

/// One operator with its parts.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Formula {
    Const(bool),
    Atom(PropId),
    Not(FormulaId),
    And(Arc<[FormulaId]>),
    Or(Arc<[FormulaId]>),
    Xor(Arc<[FormulaId]>),
    Count(Arc<[FormulaId]>, Comparison, i64),
    /// Distributed knowledge; `K` is the case of one agent.
    Know(Group, FormulaId),
    Common(Group, FormulaId),
    /// `message` holds, and `body` holds once the worlds where it fails are gone.
    Announced {
        message: FormulaId,
        body: FormulaId,
    },
    /// `body` holds once `hearers` are refined by `message`.
    Told {
        hearers: Group,
        message: FormulaId,
        body: FormulaId,
    },
    /// `body` holds for some values of the propositions.
    Exists(Arc<[PropId]>, FormulaId),
    Next(Pattern, FormulaId),
    /// μZ. goal ∨ (hold ∧ EX Z)
    Until {
        hold: FormulaId,
        goal: FormulaId,
    },
    /// νZ. hold ∧ EX Z, or with `may_halt` νZ. hold ∧ (deadlock ∨ EX Z). Only fair runs count.
    Always {
        hold: FormulaId,
        may_halt: bool,
    },
    /// `E(path)`: some fair run from here satisfies `path`.
    SomeRun {
        path: PathId,
        /// The state formulas in `path`, each once.
        states: Arc<[FormulaId]>,
    },
}

/// A formula about one run. A run that reaches a deadlock repeats that state, with `does` false.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Path {
    State(FormulaId),
    /// The run's next step matches the pattern.
    Does(Pattern),
    Not(PathId),
    And(Arc<[PathId]>),
    Or(Arc<[PathId]>),
    Next(PathId),
    Until {
        hold: PathId,
        goal: PathId,
    },
}

impl Path {
    /// The path formulas directly inside this one.
    pub fn parts(&self) -> Vec<PathId> {
        match self {
            Self::State(_) | Self::Does(_) => Vec::new(),
            Self::Not(body) | Self::Next(body) => vec![*body],
            Self::And(list) | Self::Or(list) => list.to_vec(),
            Self::Until { hold, goal } => vec![*hold, *goal],
        }
    }
}

impl Formula {
    /// The formulas directly inside this one.
    pub fn parts(&self) -> impl Iterator<Item = FormulaId> + '_ {
        let (list, first, second): (&[FormulaId], _, _) = match self {
            Self::Const(_) | Self::Atom(_) => (&[], None, None),
            Self::And(list)
            | Self::Or(list)
            | Self::Xor(list)
            | Self::Count(list, ..)
            | Self::SomeRun { states: list, .. } => (list, None, None),
            Self::Not(body)
            | Self::Know(_, body)
            | Self::Common(_, body)
            | Self::Exists(_, body)
            | Self::Next(_, body)
            | Self::Always { hold: body, .. } => (&[], Some(*body), None),
            Self::Announced { message: first, body: second }
            | Self::Told { message: first, body: second, .. }
            | Self::Until { hold: first, goal: second } => (&[], Some(*first), Some(*second)),
        };
        list.iter().copied().chain(first).chain(second)
    }
}

/// Whose relations a formula's truth depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Knowers {
    Nobody,
    One(AgentId),
    Several,
}

impl Knowers {
    fn of(group: &[AgentId]) -> Self {
        if let [only] = group { Self::One(*only) } else { Self::Several }
    }

    fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::Nobody, either) | (either, Self::Nobody) => either,
            _ if self == other => self,
            _ => Self::Several,
        }
    }
}

/// What can be told about a formula without evaluating it.
#[derive(Clone, Copy, Debug)]
pub struct Attributes {
    pub temporal: bool,
    pub knowers: Knowers,
    /// Every proposition in it stands under a knowledge operator.
    pub subjective: bool,
    /// It holds an [`Formula::Exists`] over knowledge.
    pub quantifies_knowledge: bool,
    pub depth: u32,
}

/// The table of formulas.
#[derive(Clone, Debug)]
pub struct Formulas {
    table: Interner<FormulaId, Formula>,
    attributes: Vec<Attributes>,
    paths: Interner<PathId, Path>,
}

impl Default for Formulas {
    fn default() -> Self {
        let mut formulas = Self { table: Interner::default(), attributes: Vec::new(), paths: Interner::default() };
        formulas.add(Formula::Const(false));
        formulas.add(Formula::Const(true));
        formulas
    }
}

impl Index<FormulaId> for Formulas {
    type Output = Formula;

    fn index(&self, id: FormulaId) -> &Formula {
        &self.table[id]
    }
}

impl Index<PathId> for Formulas {
    type Output = Path;

    fn index(&self, id: PathId) -> &Path {
        &self.paths[id]
    }
}

impl Formulas {
    /// Interns `path` as it is.
    pub fn add_path(&mut self, path: Path) -> PathId {
        self.paths.intern(path)
    }

    /// Interns `formula` as it is.
    pub fn add(&mut self, formula: Formula) -> FormulaId {
        let id = self.table.intern(formula);
        if id.index() == self.attributes.len() {
            self.attributes.push(self.derive_attributes(&self.table[id]));
        }
        id
    }

    fn derive_attributes(&self, formula: &Formula) -> Attributes {
        let mut attributes = Attributes {
            temporal: false,
            knowers: Knowers::Nobody,
            subjective: true,
            quantifies_knowledge: false,
            depth: 1,
        };
        for part in formula.parts().map(|part| self.attributes(part)) {
            attributes.temporal |= part.temporal;
            attributes.knowers = attributes.knowers.and(part.knowers);
            attributes.subjective &= part.subjective;
            attributes.quantifies_knowledge |= part.quantifies_knowledge;
            attributes.depth = attributes.depth.max(part.depth + 1);
        }
        match formula {
            Formula::Atom(_) => attributes.subjective = false,
            Formula::Know(group, body) | Formula::Common(group, body) => {
                attributes.knowers = self.attributes(*body).knowers.and(Knowers::of(group));
                attributes.subjective = true;
            }
            Formula::Announced { .. } | Formula::Told { .. } => attributes.knowers = Knowers::Several,
            Formula::Exists(..) => attributes.quantifies_knowledge = attributes.knowers != Knowers::Nobody,
            Formula::Next(..) | Formula::Until { .. } | Formula::Always { .. } | Formula::SomeRun { .. } => {
                attributes.temporal = true
            }
            _ => {}
        }
        attributes
    }

    /// The number of formulas so far.
    pub fn len(&self) -> usize {
        self.table.len()
    }

    pub fn attributes(&self, formula: FormulaId) -> Attributes {
        self.attributes[formula.index()]
    }

    /// Whether its truth depends on a state's steps.
    pub fn is_temporal(&self, formula: FormulaId) -> bool {
        self.attributes(formula).temporal
    }

    /// Whether its truth depends on the world alone.
    pub fn is_propositional(&self, formula: FormulaId) -> bool {
        let attributes = self.attributes(formula);
        !attributes.temporal && attributes.knowers == Knowers::Nobody
    }

    /// Whether `formula` speaks only of what `agent` knows, so that it always knows its truth.
    pub fn is_introspective(&self, formula: FormulaId, agent: AgentId) -> bool {
        let attributes = self.attributes(formula);
        attributes.subjective && !attributes.temporal && attributes.knowers == Knowers::One(agent)
    }

    /// `formula` without a leading negation.
    pub fn unsigned(&self, formula: FormulaId) -> FormulaId {
        if let Formula::Not(body) = self[formula] { body } else { formula }
    }

    /// `roots` and everything inside them, each once, in the order of first mention.
    pub fn subformulas(&self, roots: &[FormulaId]) -> Vec<FormulaId> {
        let (mut seen, mut found) = (FxHashSet::default(), Vec::new());
        let mut pending: Vec<_> = roots.iter().rev().copied().collect();
        while let Some(formula) = pending.pop() {
            if seen.insert(formula) {
                found.push(formula);
                let first_part = pending.len();
                pending.extend(self[formula].parts());
                pending[first_part..].reverse();
            }
        }
        found
    }

    /// The propositions that `roots` mention, in the order of first mention.
    pub fn atoms(&self, roots: &[FormulaId]) -> Vec<PropId> {
        let atom = |formula| if let Formula::Atom(prop) = self[formula] { Some(prop) } else { None };
        self.subformulas(roots).into_iter().filter_map(atom).collect()
    }
}
