//! Models for NuSMV 2.5 and later.
//!
//! An input variable chooses the step. NuSMV ignores finite runs, so a deadlock loops on itself
//! and the specifications say what it means for each operator.

mod compact;
mod ctl;
mod expression;
mod listed;
mod ltl;
mod machine;
mod names;
mod spec;
mod translator;
mod variables;

pub use spec::check_positions;

use crate::engine::global::exact::Exact;
use crate::resources::budget::{Budget, Outcome, Stop};
use crate::semantics::StateEquality;
use crate::semantics::lts::state_space::StateSpace;
use crate::semantics::system::System;

/// The model and its checks as SMV. Outside the global engine's fragment it lists the states, if they are at most
/// `limit`.
pub fn render(model: System, limit: usize, budget: &Budget) -> Outcome<String> {
    model.program.checks.iter().try_for_each(|check| spec::require_expressible(&model.program, check))?;
    let locals = model.flow.locals.len();
    let formulas: Vec<_> = model.program.checks.iter().map(|check| check.formula).collect();
    match Exact::new(model.clone().semantics(StateEquality::UpToBisimilarity, budget)?, locals, &formulas) {
        Ok(exact) => compact::render(exact),
        Err(Stop::Outside(cause)) => {
            match StateSpace::complete(model.semantics(StateEquality::UpToBisimilarity, budget)?, limit) {
                Err(Stop::Limit(limit)) => {
                    Err(Stop::Limit(format!("{limit}. Its states must be listed because {}", cause.message())))
                }
                state_space => listed::render(state_space?),
            }
        }
        Err(stop) => Err(stop),
    }
}
