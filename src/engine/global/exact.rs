//! A model of the fragment as one symbolic transition system, for work other than CTL.

use std::rc::Rc;

use super::Global;
use super::abstraction::{Abstraction, Transitions};
use super::edges::EdgeBuilder;
use super::encoding::Encoding;
use super::knowledge::Side;
use crate::bdd::{Bdd, Var};
use crate::engine::control_graph::{Event, LocalMove};
use crate::language::model::formula::FormulaId;
use crate::resources::budget::Outcome;
use crate::semantics::Semantics;

/// The model at full precision, from all its initial states. It keeps the knowledge bits that the
/// guards and some formulas depend on, and is bisimilar to the model as far as those can tell.
pub struct Exact {
    pub encoding: Encoding,
    pub abstraction: Abstraction,
}

impl Exact {
    /// Fails if a process can run into an error, or with [`Stop::Outside`](crate::resources::budget::Stop::Outside)
    /// if bits cannot say all that `formulas` and the guards depend on. `locals` estimates the number of local terms.
    pub fn new(mut semantics: Semantics, locals: usize, formulas: &[FormulaId]) -> Outcome<Self> {
        let control_graph = Global::control_graph(&mut semantics, locals)?;
        let initial = semantics.initial.clone();
        let encoding = Encoding::new(semantics, control_graph, &[(formulas, &initial)])?;
        let mut encoding = Global::of(encoding, Default::default())?.encoding;
        let demand = encoding.demand((formulas, &initial))?;
        if demand.inexact.is_some() || demand.full.bits.iter().any(|bit| !encoding.layout.bits.contains_key(bit)) {
            return Err(encoding.why_inexact(demand.inexact));
        }
        Ok(Self { abstraction: Abstraction::new(&mut encoding, demand.full, &initial)?, encoding })
    }

    /// The states where a formula without time holds. It must be part of a guard or of the formulas
    /// that this was made for. The result is right on reachable states, and leaves out constant propositions.
    pub fn set_of(&mut self, formula: FormulaId) -> Outcome<Bdd> {
        Ok(self.abstraction.knowledge.interval(&mut self.encoding, formula)?.lower)
    }

    /// Each proposition or bit that an agent's `part` of `event` writes, with the states in which it becomes true.
    pub fn effects(&mut self, event: &Event, part: &LocalMove) -> Outcome<Vec<(Var, Bdd)>> {
        let writes = EdgeBuilder::new(&mut self.encoding, &mut self.abstraction.knowledge).effects(event, part)?;
        Ok(writes.into_iter().map(|(var, value)| (var, value.lower)).collect())
    }

    #[allow(dead_code)]
    pub fn transitions(&mut self) -> Outcome<Rc<Transitions>> {
        self.abstraction.transitions(&mut self.encoding, Side::Lower)
    }
}
