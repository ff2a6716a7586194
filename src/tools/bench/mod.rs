//! Runs suites of models, beside NuSMV, SMCDEL and MCMAS where the user has them.
//!
//! Each run is saved in a file of its own, named by a digest of its model, tool, flags and limits. So a suite resumes
//! where it stopped, and the folders of several machines merge by copying.

mod answers;
mod digest;
pub mod plot;
mod process;
pub mod record;
pub mod runner;
pub mod suite;
pub mod table;
