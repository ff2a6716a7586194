//! Truth tables, for the functions of few variables on which BDDs are at their worst.
//!
//! The BDD of a product's middle digit is exponential in any order (Bryant), and so is each step that
//! builds it or relates two worlds by it. With some twenty variables it is quicker to simulate the
//! circuit on all valuations, 64 to a word, and to number the classes of a relation one by one.

use rustc_hash::FxHashMap;

use crate::bdd::{Bdd, Manager, Var};
use crate::language::model::PropId;
use crate::language::model::formula::{Formula, FormulaId, Formulas};
use crate::resources::budget::Outcome;
use crate::support::intern::OrderedSet;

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
/// A circuit is simulated on this many words at a time, so that all its gates fit in the cache.
const BLOCK: usize = 64;
const MOST_GATES: usize = 20_000;
/// A sum has about one exclusive or for each input, and a product far more.
const PARITIES_PER_INPUT: usize = 2;

/// Relating worlds by a factor may take a node for each pair of its nodes. So many cost as much as a word.
const PAIRS_PER_WORD: usize = 4;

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

/// The gates of a propositional formula, parts first, if it is a circuit of few inputs.
pub struct Circuit(OrderedSet<FormulaId>);

impl Circuit {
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

/// The classes of a relation on some worlds, numbered.
pub struct Classes {
    space: Space,
    /// Each world's valuation, and its class.
    members: Vec<(u32, u32)>,
    count: usize,
    worlds: Bdd,
    /// The variables outside the space that tell no two worlds apart.
    idle: Bdd,
}

impl Classes {
    /// The classes of `worlds` that agree on `factors` and on all but the `hidden` variables, if few
    /// variables matter. `worlds` must not be empty.
    pub fn new(manager: &Manager, worlds: &Bdd, hidden: &Bdd, factors: &[&Bdd]) -> Outcome<Option<Self>> {
        let mut vars = OrderedSet::default();
        for factor in factors {
            vars.extend(manager.support(factor));
            if vars.len() > MOST_VARIABLES {
                return Ok(None);
            }
        }
        // Other variables tell worlds apart only if they are observed and not the same in all.
        let mut idle = manager.support(hidden);
        idle.extend(manager.forced(worlds).into_iter().map(|(var, _)| var));
        idle.retain(|var| !vars.contains(var));
        idle.sort_unstable();
        idle.dedup();
        let idle = manager.variables(idle)?;
        let projected = manager.exists(worlds, &idle)?;
        vars.extend(manager.support(&projected));
        let Some(space) = Space::new(vars.into_iter().collect()) else { return Ok(None) };
        if factors.iter().all(|factor| manager.size(factor).pow(2) < space.words() * PAIRS_PER_WORD) {
            return Ok(None);
        }
        let (listed, mut members) = (space.table(manager, &projected), Vec::new());
        for (word, &bits) in listed.iter().enumerate().filter(|(_, bits)| **bits != 0) {
            members.extend((0..64).filter(|bit| bits >> bit & 1 == 1).map(|bit| (word as u32 * 64 + bit, 0)));
        }
        let (hidden_vars, mut count) = (manager.support(hidden), 1);
        let observed = space.0.iter().filter(|var| hidden_vars.binary_search(var).is_err());
        let observed = observed.map(|&var| manager.literal(var, true)).collect::<Outcome<Vec<_>>>()?;
        for set in observed.iter().chain(factors.iter().copied()) {
            manager.budget.check()?;
            let (table, mut halves) = (space.table(manager, set), vec![u32::MAX; 2 * count]);
            count = 0;
            for (valuation, class) in &mut members {
                let half = &mut halves[*class as usize * 2 + usize::from(bit(&table, *valuation))];
                if *half == u32::MAX {
                    *half = count as u32;
                    count += 1;
                }
                *class = *half;
            }
        }
        Ok(Some(Self { space, members, count, worlds: worlds.clone(), idle }))
    }

    /// The worlds whose class meets `set`, unless that depends on further variables that are observed.
    pub fn meeting(&self, manager: &Manager, set: &Bdd) -> Outcome<Option<Bdd>> {
        let set = manager.and_exists(&self.worlds, set, &self.idle)?;
        if manager.support(&set).iter().any(|var| self.space.0.binary_search(var).is_err()) {
            return Ok(None);
        }
        let (wanted, mut is_met) = (self.space.table(manager, &set), vec![false; self.count]);
        for &(valuation, class) in &self.members {
            is_met[class as usize] |= bit(&wanted, valuation);
        }
        let mut table = vec![0; self.space.words()];
        for &(valuation, class) in &self.members {
            table[valuation as usize / 64] |= u64::from(is_met[class as usize]) << (valuation % 64);
        }
        manager.and(&self.worlds, &self.space.set(manager, &table)?).map(Some)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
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
