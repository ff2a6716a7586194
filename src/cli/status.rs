//! Exit statuses, and which one an error gets.

use super::output;
use crate::resources::budget::Stop;
use crate::support::diagnostic::Diagnostic;

/// The exit status of the process.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Status {
    AsExpected = 0,
    Unexpected = 1,
    BadInput = 2,
    Undecided = 3,
}

/// Prints `error`, and gives the status that it calls for.
pub fn complain(error: &anyhow::Error) -> Status {
    let (diagnostic, status) = match (error.downcast_ref::<Stop>(), error.downcast_ref::<Diagnostic>()) {
        (Some(Stop::Fault(fault) | Stop::Outside(fault)), _) | (_, Some(fault)) => (fault.clone(), Status::BadInput),
        (Some(stop), _) => (Diagnostic::error(format!("stopped: {stop}")), Status::Undecided),
        _ => (Diagnostic::error(format!("{error:#}")), Status::BadInput),
    };
    output::diagnose(&diagnostic);
    status
}
