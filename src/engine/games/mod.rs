//! Strategies: games of imperfect information, in which a group with perfect recall plays against everybody else.
//!
//! | Module | Job |
//! | --- | --- |
//! | `arena` | the game on beliefs (Reif) |
//! | `perfect` | the game in which the group sees the whole state: an attractor |
//! | `move_order` | which choices to try first |
//! | `capacity` | which beliefs are too large to win |
//! | `search` | a depth-first search of the arena |
//! | `plan`, `referee` | a strategy, and the check that it wins by the step rules |
//! | `playout` | runs that follow a strategy: one that defeats it, or that attains a bound |
//! | `describe` | a strategy in words |
//! | `portfolio` | shares the time between the methods |

pub mod arena;
mod capacity;
mod describe;
mod move_order;
mod perfect;
pub mod plan;
mod playout;
pub mod portfolio;
mod referee;
mod search;
