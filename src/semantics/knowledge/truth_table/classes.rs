//! The classes of a relation, numbered world by world: each factor splits every class in two.

use super::{MOST_VARIABLES, Space, bit};
use crate::bdd::{Bdd, Manager};
use crate::resources::budget::Outcome;
use crate::support::intern::OrderedSet;

/// Relating worlds by a factor may take a node for each pair of its nodes. So many cost as much as a word.
const PAIRS_PER_WORD: usize = 4;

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
