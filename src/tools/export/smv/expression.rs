//! NuSMV's expressions as text. No result needs brackets after a prefix operator.

use crate::support::words::{printable, shortened};

/// `operands` joined by `operator`, in brackets where it takes them.
pub fn joined(operator: &str, neutral: &str, operands: impl IntoIterator<Item = String>) -> String {
    let mut operands: Vec<String> = operands.into_iter().filter(|operand| operand != neutral).collect();
    // NuSMV recurses along a chain of operators, so a long one is grouped.
    while operands.len() > 1 {
        operands = operands.chunks(64).map(|chunk| format!("({})", chunk.join(&format!(" {operator} ")))).collect();
    }
    operands.pop().unwrap_or_else(|| neutral.to_owned())
}

/// The conjunction of `operands`.
pub fn all(operands: impl IntoIterator<Item = String>) -> String {
    joined("&", "TRUE", operands)
}

/// The disjunction of `operands`.
pub fn any(operands: impl IntoIterator<Item = String>) -> String {
    let operands: Vec<String> = operands.into_iter().collect();
    if operands.iter().any(|operand| operand == "TRUE") { "TRUE".to_owned() } else { joined("|", "FALSE", operands) }
}

pub fn constant(truth: bool) -> String {
    if truth { "TRUE" } else { "FALSE" }.to_owned()
}

/// Users' text as the rest of a line, which it cannot leave.
pub fn comment(text: &str) -> String {
    let plain: String = text.chars().map(printable).collect();
    format!("-- {}", shortened(&plain, 160))
}
