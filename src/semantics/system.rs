//! A loaded `.pa` model, ready to be given its step rules.

use super::knowledge::order;
use super::knowledge::worlds::Worlds;
use super::{Semantics, StateEquality};
use crate::language::model::Program;
use crate::language::model::flow::FlowAnalysis;
use crate::resources::budget::{Budget, Outcome};

/// A `.pa` model, with a static analysis of what its processes can do.
#[derive(Clone, Debug)]
pub struct System {
    pub program: Program,
    pub flow: FlowAnalysis,
}

impl System {
    /// The same model after [`Program::distinguish_local_states`], which sights need.
    pub fn with_local_states(&self, budget: &Budget) -> Outcome<Self> {
        let mut program = self.program.clone();
        program.distinguish_local_states();
        let flow = FlowAnalysis::new(&mut program, FlowAnalysis::QUICK, budget)?;
        Ok(Self { program, flow })
    }

    /// The step rules, with the variables in the automatic order.
    pub fn semantics(mut self, equality: StateEquality, budget: &Budget) -> Outcome<Semantics> {
        let order = order::for_program(&mut self.program, &self.flow);
        Semantics::new(self.program, Worlds::ordered(&order, budget)?, equality)
    }
}
