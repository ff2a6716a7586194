//! Finds a better variable order for some functions by sifting (Rudell).

use oxidd::{Manager as _, ManagerRef};

use super::{Manager, Var};
use crate::resources::budget::Outcome;

/// A variable moves on in one direction only while the BDDs stay under this percentage of their best size.
const MOST_GROWTH: usize = 130;

impl Manager {
    /// The first `count` variables in an order in which the functions that are still held have fewer
    /// nodes. Each variable in turn, the most crowded level first, moves to its best level.
    ///
    /// It leaves the numbers of the variables apart from their levels, which every other operation
    /// assumes. So it takes the manager, and all that can be done with its functions is to drop them.
    pub fn into_sifted_order(self, count: usize) -> Outcome<Vec<Var>> {
        let mut order: Vec<Var> = (0..count as Var).collect();
        self.store.with_manager_exclusive(|store| {
            store.gc();
            let mut crowded: Vec<_> =
                order.iter().map(|&var| (oxidd_core::LevelView::len(&store.level(var)), var)).collect();
            crowded.sort_unstable();
            let mut size_after = |order: &mut Vec<Var>, from: usize, to: usize| {
                let var = order.remove(from);
                order.insert(to, var);
                oxidd_reorder::set_var_order_seq(store, order);
                store.num_inner_nodes()
            };
            for (_, var) in crowded.into_iter().rev().filter(|&(nodes, _)| nodes > 0) {
                self.budget.check()?;
                let start = order.iter().position(|&other| other == var).unwrap_or_default();
                let (mut best, mut here) = ((size_after(&mut order, start, start), start), start);
                for levels in [(0..start).rev().collect::<Vec<_>>(), (start + 1..count).collect()] {
                    for level in levels {
                        let size = size_after(&mut order, std::mem::replace(&mut here, level), level);
                        best = if size < best.0 { (size, level) } else { best };
                        if size * 100 > best.0 * MOST_GROWTH {
                            break;
                        }
                    }
                }
                size_after(&mut order, here, best.1);
            }
            Ok(order)
        })
    }
}
