//! Models for NuSMV 2.5 and later.
//!
//! An input variable chooses the step. NuSMV ignores finite runs, so a deadlock loops on itself
//! and the specifications say what it means for each operator.

mod compact;
mod listed;
mod machine;
mod names;
mod spec;

use crate::engine::global::Global;
use crate::engine::global::encoding::Encoding;
use crate::resources::budget::{Budget, Outcome, Stop};
use crate::semantics::StateEquality;
use crate::semantics::lts::state_space::StateSpace;
use crate::semantics::system::System;
use crate::support::words;

/// Outside the global engine's fragment it lists the states, if they are at most `limit`.
pub fn render(model: System, limit: usize, budget: &Budget) -> Outcome<String> {
    let locals = model.flow.locals.len();
    match Encoding::new(model.clone().semantics(StateEquality::UpToBisimilarity, budget)?, locals, false) {
        Ok(encoding) if encoding.control_graph.faults.is_empty() => compact::render(encoding),
        Ok(encoding) => compact::render(Global::new(encoding)?.into_encoding()),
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

/// `operands` joined by `operator`, in brackets where it takes them.
fn joined(operator: &str, neutral: &str, operands: impl IntoIterator<Item = String>) -> String {
    let mut operands: Vec<String> = operands.into_iter().filter(|operand| operand != neutral).collect();
    // NuSMV recurses along a chain of operators, so a long one is grouped.
    while operands.len() > 1 {
        operands = operands.chunks(64).map(|chunk| format!("({})", chunk.join(&format!(" {operator} ")))).collect();
    }
    operands.pop().unwrap_or_else(|| neutral.to_owned())
}

fn all(operands: impl IntoIterator<Item = String>) -> String {
    joined("&", "TRUE", operands)
}

fn any(operands: impl IntoIterator<Item = String>) -> String {
    let operands: Vec<String> = operands.into_iter().collect();
    if operands.iter().any(|operand| operand == "TRUE") { "TRUE".to_owned() } else { joined("|", "FALSE", operands) }
}

fn constant(truth: bool) -> String {
    if truth { "TRUE" } else { "FALSE" }.to_owned()
}

/// Users' text as the rest of a line, which it cannot leave.
fn comment(text: &str) -> String {
    let plain: String = text.chars().map(|c| if c.is_control() { ' ' } else { c }).collect();
    format!("-- {}", words::shortened(&plain, 160))
}
