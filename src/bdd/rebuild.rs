//! Operations that build a BDD anew, node by node. They are for set-up and export, not for fixpoints.

use rustc_hash::FxHashMap;

use super::{Bdd, Manager, Var};
use crate::resources::budget::Outcome;

impl Manager {
    /// The function `f` of another manager, with each variable replaced by its `target`.
    pub fn import(
        &self,
        from: &Manager,
        f: &Bdd,
        target: &impl Fn(Var) -> Var,
        done: &mut FxHashMap<Bdd, Bdd>,
    ) -> Outcome<Bdd> {
        if let Some(known) = done.get(f).or(Some(f).filter(|f| !matches!(f, Bdd::Node(_)))) {
            return Ok(known.clone());
        }
        let var = from.top(f);
        let (high, low) = from.split(f, var);
        let (high, low) = (self.import(from, &high, target, done)?, self.import(from, &low, target, done)?);
        let imported = match target(var) {
            var if var < self.top(&high).min(self.top(&low)) => self.node(var, &high, &low)?,
            var => self.ite(&self.literal(var, true)?, &high, &low)?,
        };
        done.insert(f.clone(), imported.clone());
        Ok(imported)
    }

    /// A function that equals `f` on `care` and is usually smaller (Coudert and Madre's restrict).
    pub fn simplify(&self, f: &Bdd, care: &Bdd) -> Outcome<Bdd> {
        let simplified = self.simplified(f, care, &mut FxHashMap::default())?;
        Ok(if self.size(&simplified) <= self.size(f) { simplified } else { f.clone() })
    }

    fn simplified(&self, f: &Bdd, care: &Bdd, done: &mut FxHashMap<(Bdd, Bdd), Bdd>) -> Outcome<Bdd> {
        let (Bdd::Node(_), Bdd::Node(_)) = (f, care) else { return Ok(f.clone()) };
        let key = (f.clone(), care.clone());
        if let Some(known) = done.get(&key) {
            return Ok(known.clone());
        }
        let var = self.top(f).min(self.top(care));
        let ((high, low), (care_high, care_low)) = (self.split(f, var), self.split(care, var));
        let simplified = if high == low {
            self.simplified(f, &self.or(&care_high, &care_low)?, done)?
        } else if care_high.is_empty() {
            self.simplified(&low, &care_low, done)?
        } else if care_low.is_empty() {
            self.simplified(&high, &care_high, done)?
        } else {
            self.node(var, &self.simplified(&high, &care_high, done)?, &self.simplified(&low, &care_low, done)?)?
        };
        done.insert(key, simplified.clone());
        Ok(simplified)
    }
}
