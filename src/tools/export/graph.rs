//! The formats that hold listed states and their transitions.

use super::aldebaran::{self, Dialect};
use super::{dot, json};
use crate::resources::budget::Outcome;
use crate::semantics::lts::state_space::{Selection, StateSpace};

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum GraphFormat {
    /// States and transitions, for Graphviz
    Dot,
    /// Transitions in the Aldebaran format, with the states numbered as in the other formats
    Aut,
    /// The Aldebaran format as mCRL2 wants it: the initial state is 0
    Mcrl2,
    /// The Aldebaran format as CADP wants it: also the silent label is `i`, and labels are ASCII
    Cadp,
    /// States with their relations, and transitions
    Json,
}

impl GraphFormat {
    /// The states of `selection` and the transitions among them, in this format.
    pub fn render(self, state_space: &mut StateSpace, selection: &Selection) -> Outcome<String> {
        match self {
            Self::Dot => dot::render(state_space, selection),
            Self::Aut => Ok(aldebaran::render(selection, Dialect::Plain)),
            Self::Mcrl2 => Ok(aldebaran::render(selection, Dialect::Mcrl2)),
            Self::Cadp => Ok(aldebaran::render(selection, Dialect::Cadp)),
            Self::Json => json::render(state_space, selection),
        }
    }
}
