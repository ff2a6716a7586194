//! Translates a path formula into a transition-based generalised Büchi automaton, by Couvreur's tableau.
//!
//! A state is a set of formulas that the rest of the run must satisfy. The expansion laws, such as
//! `a U b = b | a & X (a U b)`, split it into transitions. A run is accepted unless it postpones one until for ever.
//!
//! `G F b` with an immediate b is not expanded, since n of them would give 2ⁿ transitions. It stays in the state as a
//! *recurrence*, which is one more acceptance condition.

use std::collections::BTreeSet;
use std::ops::Index;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::normal_form::{Literal, Ltl, LtlId, NormalForms};
use crate::language::model::formula::{FormulaId, Formulas};
use crate::resources::budget::{Budget, Outcome, Stop};
use crate::support::intern::{Id, Interner, OrderedMap, id};
use crate::support::limits;

id!(/// A state of an [`Automaton`].
    StateId);

impl StateId {
    pub const INITIAL: Self = Self(0);
    /// Nothing is left to satisfy. Every finite run can go on fairly, so whatever gets here is accepted.
    pub const SATISFIED: Self = Self(1);
}

pub struct Transition {
    /// What the state that it reads, and the step from there, must satisfy.
    pub condition: LtlId,
    pub target: StateId,
    /// The untils whose goals it puts off.
    pub postponed: Rc<[LtlId]>,
}

pub struct State {
    /// Those that postpone least come first.
    pub transitions: Vec<Transition>,
    /// The conditions that must hold infinitely often. Every later state has them too.
    pub recurrences: Vec<LtlId>,
    /// The state formulas that its transitions and recurrences read.
    pub atoms: Vec<FormulaId>,
}

/// Accepts the runs that satisfy one path formula.
pub struct Automaton {
    pub forms: NormalForms,
    states: Vec<State>,
}

/// What one way to satisfy a formula leaves to the rest of the run.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Future {
    next: BTreeSet<LtlId>,
    postponed: BTreeSet<LtlId>,
}

/// The ways to satisfy a formula, each with the condition that it puts on the present.
type Cover = OrderedMap<Future, LtlId>;

struct Tableau<'a> {
    forms: NormalForms,
    covers: FxHashMap<LtlId, Cover>,
    budget: &'a Budget,
}

fn too_large() -> Stop {
    Stop::Limit(format!(
        "the automaton of the path formula has more than {} transitions; split the formula, or state assumptions with `fair`",
        limits::AUTOMATON_TRANSITIONS
    ))
}

impl Index<StateId> for Automaton {
    type Output = State;

    fn index(&self, id: StateId) -> &State {
        &self.states[id.index()]
    }
}

impl Automaton {
    /// The automaton for the θ of `E(θ)`, or for the `G φ` of an always.
    pub fn new(formulas: &Formulas, formula: FormulaId, budget: &Budget) -> Outcome<Self> {
        let (forms, root) = NormalForms::of(formulas, formula);
        let mut tableau = Tableau { forms, covers: FxHashMap::default(), budget };
        let mut obligations = Interner::<StateId, BTreeSet<LtlId>>::default();
        obligations.intern(BTreeSet::from([root]));
        obligations.intern(BTreeSet::new());
        let (mut states, mut size) = (Vec::new(), 0);
        while states.len() < obligations.len() {
            let own = obligations[StateId::new(states.len())].clone();
            let cover = tableau.cover_all(own.iter().copied())?;
            size += cover.len();
            if size > limits::AUTOMATON_TRANSITIONS {
                return Err(too_large());
            }
            let transitions = cover.into_iter().map(|(future, condition)| Transition {
                condition,
                target: obligations.intern(future.next),
                postponed: future.postponed.into_iter().collect(),
            });
            states.push(tableau.state(&own, transitions.collect()));
        }
        Ok(Self { forms: tableau.forms, states })
    }

    /// Each state formula that it reads, with the truth value that it asks for.
    pub fn literals(&self) -> Vec<(FormulaId, bool)> {
        let conditions = self.states.iter().flat_map(|state| {
            state.transitions.iter().map(|transition| transition.condition).chain(state.recurrences.iter().copied())
        });
        let of_state =
            |literal| if let Literal::State(formula, truth) = literal { Some((formula, truth)) } else { None };
        self.forms.literals(conditions).into_iter().filter_map(of_state).collect()
    }

    pub fn state_count(&self) -> usize {
        self.states.len()
    }
}

/// The cover with one way, which leaves `next` to the rest of the run.
fn later(next: LtlId, is_postponed: bool) -> Cover {
    let postponed = is_postponed.then_some(next).into_iter().collect();
    Cover::from_iter([(Future { next: BTreeSet::from([next]), postponed }, LtlId::TRUE)])
}

fn now(condition: LtlId) -> Cover {
    (condition != LtlId::FALSE).then_some((Future::default(), condition)).into_iter().collect()
}

impl Tableau<'_> {
    fn state(&self, obligations: &BTreeSet<LtlId>, mut transitions: Vec<Transition>) -> State {
        transitions.sort_by_key(|transition| transition.postponed.len());
        let recurrences: Vec<_> = obligations.iter().filter_map(|&formula| self.recurrence(formula)).collect();
        let conditions = transitions.iter().map(|transition| transition.condition).chain(recurrences.iter().copied());
        let atom = |literal| if let Literal::State(formula, _) = literal { Some(formula) } else { None };
        let atoms = self.forms.literals(conditions).into_iter().filter_map(atom).collect();
        State { transitions, recurrences, atoms }
    }

    /// The b of `G F b`, if it is immediate.
    fn recurrence(&self, formula: LtlId) -> Option<LtlId> {
        let Ltl::Release(LtlId::FALSE, always) = self.forms[formula] else { return None };
        let Ltl::Until(LtlId::TRUE, goal) = self.forms[always] else { return None };
        self.forms.is_immediate(goal).then_some(goal)
    }

    fn cover(&mut self, formula: LtlId) -> Outcome<Cover> {
        if let Some(known) = self.covers.get(&formula) {
            return Ok(known.clone());
        }
        let cover = match self.forms[formula].clone() {
            _ if self.forms.is_immediate(formula) => now(formula),
            _ if self.recurrence(formula).is_some() => later(formula, false),
            Ltl::Literal(_) => now(formula),
            Ltl::And(parts) => self.cover_all(parts)?,
            Ltl::Or(parts) => parts.into_iter().try_fold(Cover::default(), |ways, part| {
                let more = self.cover(part)?;
                self.either(ways, more)
            })?,
            Ltl::Next(body) => later(body, false),
            // a U b = b | a & X (a U b)
            Ltl::Until(hold, goal) => {
                let (holds, reached) = (self.cover(hold)?, self.cover(goal)?);
                let waits = self.both(&holds, &later(formula, true))?;
                self.either(reached, waits)?
            }
            // G (a & b) = G a & G b, which may bring recurrences to light.
            Ltl::Release(LtlId::FALSE, hold)
                if let Ltl::And(parts) = self.forms[hold].clone()
                    && !self.forms.is_immediate(hold) =>
            {
                let parts: Vec<_> =
                    parts.into_iter().map(|part| self.forms.add(Ltl::Release(LtlId::FALSE, part))).collect();
                self.cover_all(parts)?
            }
            // a R b = b & (a | X (a R b))
            Ltl::Release(end, hold) => {
                let (ends, holds) = (self.cover(end)?, self.cover(hold)?);
                let ends_or_lasts = self.either(ends, later(formula, false))?;
                self.both(&holds, &ends_or_lasts)?
            }
        };
        self.covers.insert(formula, cover.clone());
        Ok(cover)
    }

    fn cover_all(&mut self, formulas: impl IntoIterator<Item = LtlId>) -> Outcome<Cover> {
        formulas.into_iter().try_fold(now(LtlId::TRUE), |ways, formula| {
            let cover = self.cover(formula)?;
            self.both(&ways, &cover)
        })
    }

    fn either(&mut self, mut ways: Cover, more: impl IntoIterator<Item = (Future, LtlId)>) -> Outcome<Cover> {
        for (future, condition) in more {
            let known = ways.entry(future).or_insert(LtlId::FALSE);
            *known = self.forms.junction(false, [*known, condition]);
        }
        if ways.len() > limits::AUTOMATON_TRANSITIONS { Err(too_large()) } else { Ok(ways) }
    }

    fn both(&mut self, first: &Cover, second: &Cover) -> Outcome<Cover> {
        let mut ways = Cover::default();
        for (future, &condition) in first {
            self.budget.check()?;
            let joined = second.iter().map(|(other, &other_condition)| {
                let future =
                    Future { next: &future.next | &other.next, postponed: &future.postponed | &other.postponed };
                (future, self.forms.junction(true, [condition, other_condition]))
            });
            let joined: Vec<_> = joined.collect();
            ways = self.either(ways, joined)?;
        }
        Ok(ways)
    }
}
