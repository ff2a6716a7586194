//! The set of worlds of a dense circuit, by bit-parallel simulation.

use super::{MOST_VARIABLES, Space, Table};
use crate::bdd::{Bdd, Manager, Var};
use crate::language::model::PropId;
use crate::language::model::formula::{Formula, FormulaId, Formulas};
use crate::resources::budget::Outcome;
use crate::support::intern::OrderedSet;

/// A circuit is simulated on this many words at a time, so that all its gates fit in the cache.
const BLOCK: usize = 64;
const MOST_GATES: usize = 20_000;
/// A sum has about one exclusive or for each input, and a product far more.
const PARITIES_PER_INPUT: usize = 2;

/// The gates of a propositional formula, parts first, if it is a circuit of few inputs.
pub struct Circuit(OrderedSet<FormulaId>);

impl Circuit {
    /// The circuit of `root`, unless it has too many inputs or gates, a `count` or a quantifier.
    pub fn of(formulas: &Formulas, root: FormulaId) -> Option<Self> {
        let (mut gates, mut pending, mut inputs) = (OrderedSet::default(), vec![root], 0);
        while let Some(gate) = pending.pop() {
            if gates.insert(gate) {
                inputs += usize::from(matches!(formulas[gate], Formula::Atom(_)));
                if inputs > MOST_VARIABLES
                    || gates.len() > MOST_GATES
                    || matches!(formulas[gate], Formula::Count(..) | Formula::Exists(..))
                {
                    return None;
                }
                pending.extend(formulas[gate].parts());
            }
        }
        gates.sort_unstable();
        Some(Self(gates))
    }

    /// Its set of worlds, if it is dense enough to be worth simulating.
    pub fn simulate(
        &self,
        manager: &Manager,
        formulas: &Formulas,
        var: impl Fn(PropId) -> Var,
    ) -> Outcome<Option<Bdd>> {
        let gates: Vec<&Formula> = self.0.iter().map(|&gate| &formulas[gate]).collect();
        let inputs: Vec<Var> = gates
            .iter()
            .filter_map(|gate| if let Formula::Atom(prop) = gate { Some(var(*prop)) } else { None })
            .collect();
        let is_dense =
            gates.iter().filter(|gate| matches!(gate, Formula::Xor(_))).count() > PARITIES_PER_INPUT * inputs.len();
        let Some(space) = Space::new(inputs).filter(|_| is_dense) else { return Ok(None) };
        let wires: Vec<Vec<usize>> =
            gates.iter().map(|gate| gate.parts().filter_map(|part| self.0.get_index_of(&part)).collect()).collect();
        let (mut values, mut table) = (vec![[0; BLOCK]; gates.len()], Table::new());
        while table.len() < space.words() {
            manager.budget.check()?;
            for (position, (gate, wires)) in gates.iter().zip(&wires).enumerate() {
                let operands = wires.iter().map(|&wire| &values[wire]);
                values[position] = match gate {
                    Formula::Atom(prop) => std::array::from_fn(|word| space.column(var(*prop), table.len() + word)),
                    Formula::And(_) | Formula::Const(true) => {
                        combined(operands, u64::MAX, |first, second| first & second)
                    }
                    Formula::Or(_) | Formula::Const(false) => combined(operands, 0, |first, second| first | second),
                    Formula::Xor(_) => combined(operands, 0, |first, second| first ^ second),
                    Formula::Not(_) => combined(operands, u64::MAX, |ones, operand| ones ^ operand),
                    _ => unreachable!("a circuit has no other gates"),
                };
            }
            table.extend(&values[gates.len() - 1][..BLOCK.min(space.words())]);
        }
        space.set(manager, &table).map(Some)
    }
}

fn combined<'a>(
    operands: impl Iterator<Item = &'a [u64; BLOCK]>,
    start: u64,
    gate: impl Fn(u64, u64) -> u64,
) -> [u64; BLOCK] {
    let mut block = [start; BLOCK];
    for operand in operands {
        block.iter_mut().zip(operand).for_each(|(word, &other)| *word = gate(*word, other));
    }
    block
}
