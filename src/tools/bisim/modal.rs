//! Hennessy-Milner formulas of least modal depth that tell two states apart.
//!
//! If round k of the refinement separates two states, one has a step whose target is separated earlier from the targets of
//! all the other's steps with that label. That step gives a diamond, and those pairs give its conjuncts.

use rustc_hash::FxHashMap;

use super::epistemic::{self, negated};
use super::pair::ModelPair;
use crate::resources::budget::{Outcome, Stop};
use crate::semantics::lts::partition::Partition;
use crate::semantics::lts::{LabelId, Lts};
use crate::support::intern::{Id, Interner, id, ids};
use crate::support::limits;

id!(/// An interned [`Modal`].
    ModalId);

#[derive(Clone, PartialEq, Eq, Hash)]
enum Modal {
    /// Without time, in `.pa` syntax.
    Fact(String),
    Not(ModalId),
    /// Some step with the label leads to where all of these hold.
    Diamond(LabelId, Vec<ModalId>),
}

/// Builds distinguishing formulas, and shares their parts.
pub struct Distinguisher<'a> {
    pair: &'a mut ModelPair,
    /// The transitions of both models.
    lts: &'a Lts,
    partition: &'a Partition,
    formulas: Interner<ModalId, Modal>,
    lengths: Vec<usize>,
    truths: FxHashMap<(ModalId, usize), bool>,
    found: FxHashMap<(usize, usize), ModalId>,
}

impl<'a> Distinguisher<'a> {
    /// `lts` is that of `pair`, and `partition` its refinement.
    pub fn new(pair: &'a mut ModelPair, lts: &'a Lts, partition: &'a Partition) -> Self {
        let (formulas, lengths, truths, found) = Default::default();
        Self { pair, lts, partition, formulas, lengths, truths, found }
    }

    fn add(&mut self, formula: Modal) -> ModalId {
        let length = match &formula {
            Modal::Fact(text) => text.len(),
            Modal::Not(body) => self.length(*body),
            Modal::Diamond(label, parts) => {
                parts.iter().fold(self.lts.labels[*label].len() + 3, |sum, &part| sum.saturating_add(self.length(part)))
            }
        };
        let id = self.formulas.intern(formula);
        self.lengths.resize(self.formulas.len(), length);
        id
    }

    /// Roughly the length of the text.
    pub fn length(&self, formula: ModalId) -> usize {
        self.lengths[formula.index()]
    }

    fn not(&mut self, formula: ModalId) -> ModalId {
        if let Modal::Not(body) = self.formulas[formula] { body } else { self.add(Modal::Not(formula)) }
    }

    /// All formulas made so far and their negations, the shortest first.
    pub fn parts(&mut self) -> Vec<ModalId> {
        let mut parts: Vec<ModalId> = ids(self.formulas.len()).collect();
        parts.extend(parts.clone().into_iter().map(|part| self.not(part)));
        parts.sort_by_key(|&part| (self.length(part), part));
        parts.dedup();
        parts
    }

    fn successors(&self, state: usize, label: LabelId) -> impl Iterator<Item = usize> + use<'a> {
        self.lts
            .outgoing(state)
            .iter()
            .filter(move |transition| transition.label == label)
            .map(|transition| transition.target as usize)
    }

    /// Whether `formula` is true in `state`.
    pub fn holds(&mut self, formula: ModalId, state: usize) -> Outcome<bool> {
        if let Some(&truth) = self.truths.get(&(formula, state)) {
            return Ok(truth);
        }
        let truth = match self.formulas[formula].clone() {
            Modal::Fact(text) => self.pair.is_true(&text, state)?,
            Modal::Not(body) => !self.holds(body, state)?,
            Modal::Diamond(label, parts) => {
                let mut truth = false;
                for next in self.successors(state, label) {
                    truth = truth || self.all_hold(&parts, next)?;
                }
                truth
            }
        };
        self.truths.insert((formula, state), truth);
        Ok(truth)
    }

    fn all_hold(&mut self, parts: &[ModalId], state: usize) -> Outcome<bool> {
        parts.iter().try_fold(true, |all, &part| Ok(all && self.holds(part, state)?))
    }

    /// A step of `own` that no step of `other` matches for `round` - 1 more rounds, with the number of `other`'s steps
    /// of that label. It picks the fewest, since each may add a conjunct.
    fn unmatched(&self, own: usize, other: usize, round: usize) -> Option<(usize, LabelId, usize)> {
        let is_apart =
            |first, second| self.partition.separation(first, second).is_some_and(|separation| separation < round);
        let steps = self.lts.outgoing(own).iter().map(|transition| (transition.label, transition.target as usize));
        let unmatched = steps.filter(|&(label, next)| self.successors(other, label).all(|rival| is_apart(next, rival)));
        unmatched.map(|(label, next)| (self.successors(other, label).count(), label, next)).min()
    }

    /// A formula that is true in `own` and false in `other`.
    pub fn distinguish(&mut self, own: usize, other: usize) -> Outcome<ModalId> {
        if let Some(&formula) = self.found.get(&(own, other)) {
            return Ok(formula);
        }
        let alike = || Stop::Bug("two states that should differ are bisimilar".to_owned());
        let formula = match self.partition.separation(own, other).ok_or_else(alike)? {
            0 => {
                let text = self.pair.with_sides([own, other], epistemic::distinguish)?;
                self.add(Modal::Fact(text))
            }
            round if round >= limits::NESTING => {
                return Err(Stop::Limit(format!("the models first differ after {round} steps")));
            }
            round => match (self.unmatched(own, other, round), self.unmatched(other, own, round)) {
                (Some((rivals, label, next)), reverse) if reverse.is_none_or(|reverse| rivals <= reverse.0) => {
                    let mut parts = Vec::new();
                    for rival in self.successors(other, label) {
                        if self.all_hold(&parts, rival)? {
                            parts.push(self.distinguish(next, rival)?);
                        }
                    }
                    self.add(Modal::Diamond(label, parts))
                }
                (_, Some(_)) => self.distinguish(other, own).map(|reverse| self.not(reverse))?,
                _ => return Err(alike()),
            },
        };
        self.found.insert((own, other), formula);
        Ok(formula)
    }

    /// `formula`, or its negation, so that it needs no brackets after a prefix operator.
    pub fn text(&self, formula: ModalId, truth: bool) -> String {
        match &self.formulas[formula] {
            Modal::Fact(text) if truth => text.clone(),
            Modal::Fact(text) => negated(text),
            Modal::Not(body) => self.text(*body, !truth),
            Modal::Diamond(label, parts) => {
                let parts: Vec<_> = parts.iter().map(|&part| self.text(part, truth)).collect();
                let body = match &parts[..] {
                    [] => truth.to_string(),
                    [only] => only.clone(),
                    _ => format!("({})", parts.join(if truth { " & " } else { " | " })),
                };
                let label = &self.lts.labels[*label];
                if truth { format!("<{label}> {body}") } else { format!("[{label}] {body}") }
            }
        }
    }
}
