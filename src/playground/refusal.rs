//! Why the server does not do what a request asks.

use oxhttp::model::StatusCode;

pub struct Refusal {
    pub status: StatusCode,
    /// A sentence for the person at the page.
    pub reason: String,
}

impl Refusal {
    pub fn new(status: StatusCode, reason: impl Into<String>) -> Self {
        Self { status, reason: reason.into() }
    }
}

impl From<std::io::Error> for Refusal {
    fn from(cause: std::io::Error) -> Self {
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, format!("The server failed: {cause}."))
    }
}
