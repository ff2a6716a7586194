//! One run of one tool, as it is saved. Later releases must keep reading these fields.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::answers::Answer;
use crate::support::intern::OrderedMap;

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Ending {
    Ok,
    Timeout,
    Memory,
    Crash,
    /// The model has nothing to verify.
    Empty,
}

impl fmt::Display for Ending {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Tool {
    Kltsym,
    Nusmv,
    Smcdel,
    Mcmas,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Record {
    pub format: u32,
    pub model: String,
    pub parameters: OrderedMap<String, i64>,
    pub tool: Tool,
    pub flags: Vec<String>,
    pub repeat: u32,
    pub status: Ending,
    pub seconds: f64,
    pub cpu_seconds: f64,
    pub peak_memory_bytes: u64,
    pub answers: Vec<Answer>,
    /// What went wrong, if something did.
    pub detail: String,
    pub version: String,
    pub machine: String,
}
