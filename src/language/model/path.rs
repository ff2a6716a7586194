//! Ground path formulas: the linear-time part of CTL*, with `does[π]` for the next step's label.
//!
//! They are hash-consed, and their state formulas are as large as can be: a part without `X`, `U`
//! and `does` is one [`Path::State`]. `F θ` is `true U θ`, and `G θ` is `!F !θ`.

use std::sync::Arc;

use super::formula::{Formula, FormulaId, Formulas, Path, PathId};
use crate::support::intern::OrderedSet;

impl Formulas {
    /// The path formula that says that `formula` holds in the run's first state.
    pub fn path_of(&mut self, formula: FormulaId) -> PathId {
        self.add_path(Path::State(formula))
    }

    /// The state formula that `path` is, if it looks no further than the first state.
    pub fn as_state(&self, path: PathId) -> Option<FormulaId> {
        if let Path::State(formula) = self[path] { Some(formula) } else { None }
    }

    pub fn path_not(&mut self, path: PathId) -> PathId {
        match self[path] {
            Path::State(formula) => {
                let negated = self.not(formula);
                self.path_of(negated)
            }
            Path::Not(body) => body,
            _ => self.add_path(Path::Not(path)),
        }
    }

    /// The conjunction of `operands` if `all`, else their disjunction.
    pub fn path_junction(&mut self, all: bool, operands: &[PathId]) -> PathId {
        let states: Vec<_> = operands.iter().filter_map(|&operand| self.as_state(operand)).collect();
        let state = self.junction(all, states);
        let mut parts: OrderedSet<PathId> = OrderedSet::default();
        if state != FormulaId::constant(all) {
            parts.insert(self.path_of(state));
        }
        if state != FormulaId::constant(!all) {
            parts.extend(operands.iter().filter(|&&operand| self.as_state(operand).is_none()));
        }
        let parts: Arc<[PathId]> = parts.into_iter().collect();
        match parts[..] {
            [] => self.path_of(state),
            [only] => only,
            _ => self.add_path(if all { Path::And(parts) } else { Path::Or(parts) }),
        }
    }

    /// `if condition then then else otherwise`
    pub fn path_if(&mut self, condition: PathId, then: PathId, otherwise: PathId) -> PathId {
        let negated = self.path_not(condition);
        let branches = [self.path_junction(true, &[condition, then]), self.path_junction(true, &[negated, otherwise])];
        self.path_junction(false, &branches)
    }

    pub fn path_xor(&mut self, first: PathId, second: PathId) -> PathId {
        if let (Some(first), Some(second)) = (self.as_state(first), self.as_state(second)) {
            let parity = self.xor(&[first, second]);
            return self.path_of(parity);
        }
        let negated = self.path_not(second);
        self.path_if(first, negated, second)
    }

    /// `X body`. Every run has a next state, since a deadlock repeats.
    pub fn path_next(&mut self, body: PathId) -> PathId {
        if self.is_constant(body) { body } else { self.add_path(Path::Next(body)) }
    }

    pub fn path_until(&mut self, hold: PathId, goal: PathId) -> PathId {
        if self.is_constant(goal) { goal } else { self.add_path(Path::Until { hold, goal }) }
    }

    /// `F body`
    pub fn path_finally(&mut self, body: PathId) -> PathId {
        let anything = self.path_of(FormulaId::TRUE);
        self.path_until(anything, body)
    }

    /// `G body`
    pub fn path_globally(&mut self, body: PathId) -> PathId {
        let negated = self.path_not(body);
        let fails = self.path_finally(negated);
        self.path_not(fails)
    }

    fn is_constant(&self, path: PathId) -> bool {
        self.as_state(path).and_then(FormulaId::as_constant).is_some()
    }

    /// `root` and the path formulas inside it, each once, parts first. It stops at state formulas.
    pub fn subpaths(&self, root: PathId) -> Vec<PathId> {
        let (mut found, mut next) = (OrderedSet::from_iter([root]), 0);
        while let Some(&path) = found.get_index(next) {
            found.extend(self[path].parts());
            next += 1;
        }
        found.sort_unstable();
        found.into_iter().collect()
    }

    /// `E(path)`. Every state has a fair run, so a state formula stays as it is.
    pub fn some_run(&mut self, path: PathId) -> FormulaId {
        self.as_state(path).unwrap_or_else(|| {
            let states = self.subpaths(path).into_iter().filter_map(|part| self.as_state(part)).collect();
            self.add(Formula::SomeRun { path, states })
        })
    }

    /// `A(path)`, which is `!E(!path)`.
    pub fn all_runs(&mut self, path: PathId) -> FormulaId {
        let negated = self.path_not(path);
        let counterexample = self.some_run(negated);
        self.not(counterexample)
    }
}
