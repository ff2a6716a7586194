//! A model with its names, kinds and domains resolved.
//!
//! Formulas and process terms are expanded on demand and interned, so a [`Program`] grows while it
//! is explored. Each worker thread owns a clone. `resolve` checks the text, `expand` makes it
//! ground, and `describe` puts ground things back into words.

mod bit_vector;
pub mod check;
mod construct;
mod describe;
mod describe_step;
mod expand;
pub mod flow;
pub mod formula;
pub mod lint;
mod load;
pub mod origin;
mod path;
pub mod pattern;
pub mod process;
mod resolve;
mod satisfy;
mod symbols;
mod terms;
pub mod value;
pub mod vocabulary;

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::language::syntax::ast::{Ast, ExprId, Name, ProcId, Reading};
use crate::support::diagnostic::Diagnostic;
use crate::support::intern::{Id, Interner, OrderedMap, id, ids};
use crate::support::source::Span;
pub use check::Check;
use check::Fairness;
use formula::{FormulaId, Formulas};
pub use load::constant_names;
use process::{LocalId, Processes};
use value::{Cases, NonRigid, NonRigidId, Value, Values};
use vocabulary::Vocabulary;

id!(/// An agent, in the order of declaration.
    AgentId);
id!(/// An atomic proposition.
    PropId);
id!(/// An action or channel name with the values of its indices.
    ActionId);

/// The result of expanding part of a model.
pub type Expanded<T> = Result<T, Diagnostic>;

/// How formulas over variables are built and put into words. It decides the text of some steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Wording {
    /// Arithmetic goes through all combinations of values, and formulas show the digits. Traces that the first release
    /// saved use this wording.
    Digits,
    /// Arithmetic uses bit vectors, and formulas show values.
    Values,
}

/// How an agent starts.
#[derive(Clone, Debug)]
pub struct Agent {
    pub start: LocalId,
    /// Its process as it is declared, with the value of the declaration's variable.
    declared: (ProcId, Option<(Name, Value)>),
    /// The formulas whose truth it observes at the start, beside the laws. They include `watches`. `None` is `all`.
    pub observes: Option<Vec<FormulaId>>,
    /// The formulas whose truth it observes again after each `set`. `None` is `all`.
    pub watches: Option<Vec<FormulaId>>,
}

/// A model, and everything expanded from it so far.
#[derive(Clone, Debug)]
pub struct Program {
    pub ast: Arc<Ast>,
    pub vocabulary: Arc<Vocabulary>,
    pub formulas: Formulas,
    pub processes: Processes,
    pub actions: Interner<ActionId, (Name, Box<[Value]>)>,
    pub agents: Vec<Agent>,
    /// The model's `law`s, which every agent observes at first.
    pub laws: Vec<FormulaId>,
    /// For each variable whose digits can encode more values than it has, the formula that excludes the others. These
    /// hold in every world, whatever is set.
    pub domain_laws: Vec<FormulaId>,
    /// True of exactly the initial valuations.
    pub initial: FormulaId,
    pub checks: Vec<Check>,
    /// The distinct constraints of the `fair` declarations.
    pub fairness: Vec<Fairness>,
    /// The reading of the checks that name none, if the model or the user chose one.
    pub default_reading: Option<Reading>,
    /// The temporal formulas that stand under a knowledge operator, less any outer negation, each with its place.
    time_under_knowledge: FxHashMap<FormulaId, ExprId>,
    /// The formulas that macros without parameters stand for.
    pub named: OrderedMap<FormulaId, Name>,
    /// The first `init` or `law`.
    initial_span: Span,
    identities: OrderedMap<Value, Span>,
    symbols: Arc<symbols::Symbols>,
    terms: Arc<terms::TermFacts>,
    non_rigid: Interner<NonRigidId, NonRigid>,
    /// The cases of the variables whose values have been listed.
    variable_cases: FxHashMap<PropId, Cases>,
    /// For each non-rigid value that is sent, observed or known, the formulas whose truth values determine it.
    digits: FxHashMap<NonRigidId, Arc<[FormulaId]>>,
    pub origins: origin::Origins,
    /// The outputs of arithmetic circuits. The variable order interleaves the digits of the variables that meet in one.
    pub circuits: Vec<FormulaId>,
    /// For each use of an index that depends on the world: its digits, and those of what it selects.
    pub lookups: Vec<[Arc<[FormulaId]>; 2]>,
    wording: Wording,
    overrides: Vec<(String, i64)>,
    /// The values of constants, variables and applied macros.
    applied: FxHashMap<(Name, Box<[Value]>), Value>,
    types: FxHashMap<Name, Values>,
    /// Evaluation steps so far, a measure of work that does not depend on the machine.
    pub effort: u64,
}

impl Program {
    pub fn agent_ids(&self) -> impl DoubleEndedIterator<Item = AgentId> + Clone + use<> {
        ids(self.identities.len())
    }

    /// Where `agent` is declared.
    pub fn agent_span(&self, agent: AgentId) -> Span {
        self.identities[agent.index()]
    }

    /// The error for a model whose `init`s and laws contradict each other.
    pub fn no_initial_valuation(&self) -> Diagnostic {
        self.ast
            .error(self.initial_span, "the model has no initial valuation")
            .with_help("every `init` and `law` must hold together, and `init {…}` makes all other propositions false")
    }
}
