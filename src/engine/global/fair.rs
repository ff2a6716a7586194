//! `E(θ)`, and `EG` under fairness, on an abstraction.
//!
//! The lower bound uses the must transitions, and counts a fairness constraint as enabled wherever a may transition
//! enables it. The upper bound does the opposite.

use std::rc::Rc;

use super::abstraction::{Abstraction, Transitions};
use super::encoding::Encoding;
use super::knowledge::Side;
use crate::bdd::Bdd;
use crate::engine::graph::{NodeId, States};
use crate::engine::linear::automaton::Automaton;
use crate::engine::linear::product::{Interleaving, Product, Structure, everywhere};
use crate::language::model::formula::FormulaId;
use crate::resources::budget::Outcome;
use crate::support::intern::{Id, OrderedMap};

/// For each state formula, its lower and its upper bound, as far as they are needed.
pub type Atoms = OrderedMap<(FormulaId, Side), States>;

/// The sides of the state formulas that the `side` of a path formula is made of.
pub fn needed_atoms(automaton: &Automaton, side: Side) -> Vec<(FormulaId, Side)> {
    automaton.literals().into_iter().map(|(atom, truth)| (atom, if truth { side } else { side.opposite() })).collect()
}

/// The product of one `side` of an abstraction with `automaton`, on the states of `region`. No run that the
/// automaton accepts may leave those.
pub fn product(
    (encoding, abstraction): (&mut Encoding, &mut Abstraction),
    side: Side,
    automaton: &Automaton,
    atoms: &Atoms,
    region: &[Bdd],
) -> Outcome<Product> {
    let own: Rc<Transitions> = abstraction.transitions(encoding, side)?;
    let opposite = abstraction.transitions(encoding, side.opposite())?;
    let truth = |atom, truth, node: NodeId| {
        encoding.manager.signed(&atoms[&(atom, if truth { side } else { side.opposite() })][node.index()], truth)
    };
    let structure = Structure {
        graph: &own.labelled,
        possible: &opposite.labelled,
        interleaving: encoding.control_graph.has_counters().then(|| own.clone() as Rc<dyn Interleaving>),
        fairness: &encoding.semantics.program.fairness,
        truth: &truth,
    };
    Product::new(&structure, automaton, &everywhere(automaton, region), false)
}
