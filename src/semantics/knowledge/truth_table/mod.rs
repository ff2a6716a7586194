//! Truth tables, for the functions of few variables on which BDDs are at their worst.
//!
//! The BDD of a product's middle digit is exponential in any order (Bryant), and so is each step that
//! builds it or relates two worlds by it. With some twenty variables it is quicker to simulate the
//! circuit on all valuations, 64 to a word, and to number the classes of a relation one by one.

mod circuit;
mod classes;

use rustc_hash::FxHashMap;

use crate::bdd::{Bdd, Manager, Var};
use crate::resources::budget::Outcome;
pub use circuit::Circuit;
pub use classes::Classes;

/// A table of so many variables takes 512 KiB.
const MOST_VARIABLES: usize = 22;
/// The variables that select a bit of one word.
const WORD_VARIABLES: usize = 6;
/// For each of those, from the last, the bits where it is true.
const COLUMNS: [u64; WORD_VARIABLES] = [
    0xaaaa_aaaa_aaaa_aaaa,
    0xcccc_cccc_cccc_cccc,
    0xf0f0_f0f0_f0f0_f0f0,
    0xff00_ff00_ff00_ff00,
    0xffff_0000_ffff_0000,
    0xffff_ffff_0000_0000,
];
/// The truth values of a function. Valuation n gives the last variable n's least significant bit.
type Table = Vec<u64>;

fn bit(table: &[u64], valuation: u32) -> bool {
    table[valuation as usize / 64] >> (valuation % 64) & 1 == 1
}

/// Some ascending variables, enough to fill a word and at most [`MOST_VARIABLES`].
struct Space(Vec<Var>);

impl Space {
    fn new(mut vars: Vec<Var>) -> Option<Self> {
        vars.sort_unstable();
        vars.dedup();
        (WORD_VARIABLES..=MOST_VARIABLES).contains(&vars.len()).then_some(Self(vars))
    }

    fn words(&self) -> usize {
        1 << (self.0.len() - WORD_VARIABLES)
    }

    /// How many variables come after `var`.
    fn weight(&self, var: Var) -> usize {
        self.0.len() - 1 - self.0.partition_point(|&above| above < var)
    }

    /// Word number `word` of the table of `var`.
    fn column(&self, var: Var, word: usize) -> u64 {
        let weight = self.weight(var);
        COLUMNS
            .get(weight)
            .copied()
            .unwrap_or_else(|| if word >> (weight - WORD_VARIABLES) & 1 == 1 { u64::MAX } else { 0 })
    }

    /// The table of `set`, which has no other variables.
    fn table(&self, manager: &Manager, set: &Bdd) -> Table {
        let mut table = Vec::with_capacity(self.words());
        self.append(manager, set, 0, &mut table, &mut FxHashMap::default(), &mut FxHashMap::default());
        table
    }

    /// Appends the table of `set` over the variables from number `level` on.
    fn append(
        &self,
        manager: &Manager,
        set: &Bdd,
        level: usize,
        table: &mut Table,
        starts: &mut FxHashMap<(Bdd, usize), usize>,
        words: &mut FxHashMap<Bdd, u64>,
    ) {
        let length = self.words() >> level;
        if length == 1 || !matches!(set, Bdd::Node(_)) {
            return table.resize(table.len() + length, self.word(manager, set, words));
        }
        let start = *starts.entry((set.clone(), level)).or_insert(table.len());
        if start < table.len() {
            return table.extend_from_within(start..start + length);
        }
        let (high, low) = manager.split(set, self.0[level]);
        self.append(manager, &low, level + 1, table, starts, words);
        self.append(manager, &high, level + 1, table, starts, words);
    }

    fn word(&self, manager: &Manager, set: &Bdd, words: &mut FxHashMap<Bdd, u64>) -> u64 {
        match set {
            Bdd::False => 0,
            Bdd::True => u64::MAX,
            _ if let Some(&word) = words.get(set) => word,
            _ => {
                let var = manager.top(set);
                let ((high, low), column) = (manager.split(set, var), self.column(var, 0));
                let word = column & self.word(manager, &high, words) | !column & self.word(manager, &low, words);
                words.insert(set.clone(), word);
                word
            }
        }
    }

    /// The BDD of `table`.
    fn set(&self, manager: &Manager, table: &[u64]) -> Outcome<Bdd> {
        let mut known = FxHashMap::from_iter([(0, Bdd::False), (u64::MAX, Bdd::True)]);
        let mut row =
            table.iter().map(|&word| self.set_of_word(manager, word, &mut known)).collect::<Outcome<Vec<_>>>()?;
        for &var in self.0.iter().rev().skip(WORD_VARIABLES) {
            let node = |pair: &[Bdd]| {
                if pair[0] == pair[1] { Ok(pair[0].clone()) } else { manager.node(var, &pair[1], &pair[0]) }
            };
            row = row.chunks(2).map(node).collect::<Outcome<_>>()?;
        }
        Ok(row.swap_remove(0))
    }

    fn set_of_word(&self, manager: &Manager, word: u64, known: &mut FxHashMap<u64, Bdd>) -> Outcome<Bdd> {
        if let Some(set) = known.get(&word) {
            return Ok(set.clone());
        }
        let mut cofactors = (0..WORD_VARIABLES).rev().map(|weight| {
            let (high, low) = (word & COLUMNS[weight], word & !COLUMNS[weight]);
            (weight, high | high >> (1 << weight), low | low << (1 << weight))
        });
        let (weight, high, low) = cofactors.find(|(_, high, low)| high != low).expect("the constants are known");
        let (high, low) = (self.set_of_word(manager, high, known)?, self.set_of_word(manager, low, known)?);
        let set = manager.node(self.0[self.0.len() - 1 - weight], &high, &low)?;
        known.insert(word, set.clone());
        Ok(set)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::language::model::PropId;
    use crate::language::model::formula::{Formula, FormulaId, Formulas};
    use crate::resources::budget::Budget;
    use crate::semantics::knowledge::worlds::{Worlds, connect};
    use crate::support::intern::{Id, ids};

    const PROPS: usize = 14;

    /// Random gates over the first `inputs` propositions, each with its BDD by the usual operations.
    fn circuit(
        worlds: &Worlds,
        formulas: &mut Formulas,
        inputs: usize,
        random: &mut fastrand::Rng,
    ) -> Outcome<Vec<(FormulaId, Bdd)>> {
        let input = |prop| Ok((formulas.literal(prop, true), worlds.manager.literal(worlds.var(prop), true)?));
        let mut gates = ids(inputs).map(input).collect::<Outcome<Vec<_>>>()?;
        for _ in 0..120 {
            let parts = [gates.len() - 1, random.usize(..gates.len())].map(|gate| gates[gate].0).into();
            let gate = match random.u8(..8) {
                0 => Formula::And(parts),
                1 => Formula::Or(parts),
                2 => Formula::Not(gates[gates.len() - 1].0),
                _ => Formula::Xor(parts),
            };
            let set = connect(&worlds.manager, &gate, |part| {
                Ok(gates.iter().find(|gate| gate.0 == part).unwrap().1.clone())
            })?;
            gates.push((formulas.add(gate), set));
        }
        Ok(gates)
    }

    #[test]
    fn tables_give_the_sets_and_classes_that_bdds_do() -> Outcome<()> {
        let (mut simulated, mut classified) = (0, 0);
        for seed in 0..100 {
            let (mut random, mut formulas) = (fastrand::Rng::with_seed(seed), Formulas::default());
            let mut order: Vec<PropId> = ids(PROPS).collect();
            random.shuffle(&mut order);
            let worlds = Worlds::ordered(&order, &Budget::new(1 << 28))?;
            let (manager, inputs) = (&worlds.manager, random.usize(6..PROPS));
            let gates = circuit(&worlds, &mut formulas, inputs, &mut random)?;
            let (root, expected) = &gates[gates.len() - 1];
            if let Some(set) =
                Circuit::of(&formulas, *root).unwrap().simulate(manager, &formulas, |prop| worlds.var(prop))?
            {
                assert!(set == *expected, "seed {seed}");
                simulated += 1;
            }
            let [ground, first, second, third] = [(); 4].map(|()| &gates[random.usize(gates.len() / 2..gates.len())].1);
            let hidden = manager.variables(worlds.vars.iter().copied().filter(|_| random.u8(..4) > 0))?;
            let set = manager.all(vec![
                third.clone(),
                expected.clone(),
                manager.literal(worlds.var(PropId::new(PROPS - 1)), true)?,
            ])?;
            let last = manager.literal(worlds.var(PropId::new(PROPS - 1)), true)?;
            let ground = &if seed % 2 == 0 { manager.or(ground, &last)? } else { manager.and(ground, &last)? };
            if ground.is_empty() {
                continue;
            }
            let Some(classes) = Classes::new(manager, ground, &hidden, &[first, second])? else { continue };
            let Some(found) = classes.meeting(manager, &set)? else { continue };
            let mut met = Bdd::False;
            for signs in 0..4 {
                let cell = manager.all(vec![
                    ground.clone(),
                    manager.signed(first, signs & 1 == 0),
                    manager.signed(second, signs < 2),
                ])?;
                met = manager.or(&met, &manager.and(&cell, &manager.and_exists(&cell, &set, &hidden)?)?)?;
            }
            assert!(found == met, "seed {seed}");
            classified += usize::from(!met.is_empty() && met != *ground);
        }
        assert!(simulated > 20 && classified > 5, "{simulated} {classified}");
        Ok(())
    }
}
