//! Bisimilarity of Kripke LTSs: the quotient of a model, and whether two models are equivalent.
//!
//! [`observation`] gives one number to the states that no formula without time tells apart. What remains is strong
//! bisimilarity of a plain LTS, which partition refinement decides. For models that differ, [`modal`] and [`epistemic`]
//! build a distinguishing formula, as in the proof of the Hennessy-Milner theorem.

mod align;
mod epistemic;
pub mod equivalence;
mod modal;
mod observation;
mod pair;
pub mod quotient;
