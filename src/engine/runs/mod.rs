//! Knowledge from the protocol, and bounds: a model as an *interpreted system* (Fagin, Halpern, Moses and Vardi).
//!
//! By state, knowledge is one quantification over the reachable states. By recall it is the same on the product of
//! the model with a subset construction for each operator (van der Meyden and Shilov). Everything here is exact:
//! neither symmetry nor abstraction is used.
//!
//! | Module | Job |
//! | --- | --- |
//! | `space` | sets of states, their steps, and the search for all that are reachable |
//! | `source` | the steps of a model: situation by situation, or from the global engine's encoding |
//! | `perception` | a group's sights as sets of states |
//! | `recall` | the subset construction |
//! | `system` | the model and its products |
//! | `truth` | formulas |
//! | `search`, `route` | shortest runs, and their way to the step rules |
//! | `bounded`, `distance` | `within` |
//! | `alike`, `explain` | the runs that an agent confuses, and traces |

pub mod alike;
pub mod bounded;
mod distance;
pub mod explain;
mod perception;
mod recall;
pub mod route;
pub mod search;
pub mod source;
pub mod space;
pub mod system;
pub mod truth;
