//! Fairness and linear time: the states from which some fair run satisfies a path formula.
//!
//! This is the automata-theoretic method of Vardi and Wolper, written once over [`Graph`](super::graph::Graph) for
//! both engines. `A(θ)` is `!E(!θ)`, and a fair `EG φ` is `E(G φ)`. The state formulas inside θ are solved first and
//! count as atoms, which gives CTL* (Emerson and Lei).
//!
//! | Module | Step |
//! | --- | --- |
//! | `normal_form` | θ in negation normal form |
//! | `automaton` | a generalised Büchi automaton for it |
//! | `product` | its product with the graph, and the states that reach a fair cycle |
//! | `component` | pieces of the product, less the edges that no cycle takes |
//! | `cycles` | the fair cycles of a piece |
//! | `lasso` | one fair run |

pub mod automaton;
mod component;
mod cycles;
pub mod lasso;
mod normal_form;
pub mod product;
