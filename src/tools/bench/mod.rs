//! Runs suites of models, beside NuSMV and SMCDEL where the user has them.
//!
//! Each run is saved in a file of its own, named by a digest of all that decides its result. So a
//! suite resumes where it stopped, and the folders of several machines merge by copying.

mod answers;
pub mod plot;
mod process;
pub mod runner;
pub mod suite;
pub mod table;

use serde::{Deserialize, Serialize};

use crate::support::intern::OrderedMap;
use answers::Answer;
use process::Ending;

/// FNV-1a. Saved results are named by it, so it must never change.
fn digest(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0xcbf2_9ce4_8422_2325, |hash, &byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Tool {
    Kltsym,
    Nusmv,
    Smcdel,
}

/// One run of one tool, as it is saved.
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
