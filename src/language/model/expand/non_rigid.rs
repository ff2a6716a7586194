//! Integers and symbols that depend on the world, and the conversions between their two forms.
//!
//! A few values are listed as *cases*, each with its condition; that suits symbols and counts, and
//! keeps the set of values exact. Many are a [`BitVector`], whose size grows with their digits.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Eval;
use crate::language::model::bit_vector::BitVector;
use crate::language::model::formula::FormulaId;
use crate::language::model::satisfy::Backtracking;
use crate::language::model::value::{Cases, NonRigid, Value, Values};
use crate::language::model::vocabulary::digits_for;
use crate::language::model::{Expanded, PropId, Wording};
use crate::language::syntax::ast::{Comparison, ExprId};
use crate::support::intern::{Id, OrderedSet};
use crate::support::limits;
use crate::support::source::Span;

/// Up to this many cases, or combinations of cases, are gone through one by one.
pub(super) const FEW_CASES: usize = 256;
/// The effort of a satisfiability search whose answer decides whether an error is reported.
const FULL_EFFORT: usize = 2_000_000;

impl Eval<'_> {
    fn form(&self, value: Value) -> Option<&NonRigid> {
        if let Value::NonRigid(id) = value { Some(&self.program.non_rigid[id]) } else { None }
    }

    fn domain_of(&self, variable: PropId) -> &Values {
        self.program.vocabulary.variable_of(variable).family.values.as_ref().expect("a variable has a domain")
    }

    /// An upper bound on the number of values that `value` may take.
    pub(super) fn case_count(&self, value: Value) -> usize {
        match self.form(value) {
            None => 1,
            Some(NonRigid::Variable(first)) => self.domain_of(*first).len(),
            Some(NonRigid::Count(items)) => items.len() + 1,
            Some(NonRigid::Cases(cases)) => cases.len(),
            Some(NonRigid::Binary(vector)) => usize::try_from(vector.high - vector.low + 1).unwrap_or(usize::MAX),
        }
    }

    /// Whether its natural form is a bit vector.
    pub(super) fn is_binary(&self, value: Value) -> bool {
        match self.form(value) {
            Some(NonRigid::Variable(first)) => {
                self.program.wording == Wording::Values && matches!(self.domain_of(*first), Values::Range { .. })
            }
            form => matches!(form, Some(NonRigid::Binary(_))),
        }
    }

    /// Whether it is an integer in every world.
    pub(super) fn is_integer(&self, value: Value) -> bool {
        let is_int = |value: &Value| matches!(value, Value::Int(_));
        match self.form(value) {
            None => is_int(&value),
            Some(NonRigid::Variable(first)) if let Values::Set(values) = self.domain_of(*first) => {
                values.iter().all(is_int)
            }
            Some(NonRigid::Cases(cases)) => cases.iter().all(|(value, _)| is_int(value)),
            Some(_) => true,
        }
    }

    /// The value that is each key of `ways` when one of its formulas holds.
    pub(super) fn listed(&mut self, ways: BTreeMap<Value, Vec<FormulaId>>) -> Value {
        let cases = ways.into_iter().map(|(value, ways)| (value, self.program.formulas.or(ways)));
        let cases: Cases = cases.filter(|&(_, when)| when != FormulaId::FALSE).collect();
        match cases[..] {
            [(only, _)] => only,
            _ => Value::NonRigid(self.program.non_rigid.intern(NonRigid::Cases(cases))),
        }
    }

    /// The value of a bit vector whose bounds fit in 64 bits.
    pub(super) fn binary(&mut self, vector: BitVector) -> Value {
        if vector.digits.is_empty() {
            return Value::Int(vector.low as i64);
        }
        self.program.circuits.extend(vector.digits.last());
        Value::NonRigid(self.program.non_rigid.intern(NonRigid::Binary(vector)))
    }

    /// The formula that says that `value`, which is no formula, is the integer or symbol `constant`.
    pub(super) fn equals(&mut self, value: Value, constant: Value) -> FormulaId {
        let (vocabulary, form) = (self.program.vocabulary.clone(), self.form(value).cloned());
        let found = match (form, constant) {
            (None, _) => return FormulaId::constant(value == constant),
            (Some(NonRigid::Variable(first)), _) => {
                let position = self.domain_of(first).position(constant);
                position
                    .map(|position| vocabulary.variable_of(first).has_position(&mut self.program.formulas, position))
            }
            (Some(NonRigid::Cases(cases)), _) => cases.iter().find(|case| case.0 == constant).map(|case| case.1),
            (Some(NonRigid::Count(items)), Value::Int(count)) => {
                Some(self.program.formulas.count(&items, Comparison::Equal, count))
            }
            (Some(NonRigid::Binary(vector)), Value::Int(number)) => {
                Some(vector.compare(&mut self.program.formulas, Comparison::Equal, &BitVector::constant(number.into())))
            }
            _ => None,
        };
        found.unwrap_or(FormulaId::FALSE)
    }

    /// Each value that `value` may take, with the formula that says when.
    pub(super) fn cases(&mut self, value: Value, span: Span) -> Expanded<Cases> {
        let count = self.case_count(value);
        let (values, cost) = match self.form(value) {
            None => return Ok([(value, FormulaId::TRUE)].into()),
            Some(NonRigid::Cases(cases)) => return Ok(cases.clone()),
            Some(NonRigid::Variable(first)) => match self.program.variable_cases.get(first) {
                Some(cases) => return Ok(cases.clone()),
                None => (self.domain_of(*first).clone(), digits_for(count)),
            },
            Some(NonRigid::Count(items)) => (Values::Range { low: 0, len: count }, items.len()),
            Some(NonRigid::Binary(vector)) => {
                (Values::Range { low: vector.low as i64, len: count }, vector.digits.len())
            }
        };
        if count > limits::EXPANSION {
            let (quoted, limit) = (self.ast.quote(span), limits::EXPANSION);
            let error =
                self.ast.error(span, format!("`{quoted}` may take more than {limit} values, which is the limit here"));
            return Err(error
                .with_help("a message, an index and a value for a listed domain go through their values one by one"));
        }
        self.spend(count.saturating_mul(cost), span)?;
        let cases = values.iter().map(|constant| (constant, self.equals(value, constant)));
        let cases: Cases = cases.filter(|&(_, when)| when != FormulaId::FALSE).collect();
        if let Some(&NonRigid::Variable(first)) = self.form(value) {
            self.program.variable_cases.insert(first, cases.clone());
        }
        Ok(cases)
    }

    /// The digits of a variable, the least significant first.
    fn variable_digits(&mut self, first: PropId) -> Vec<FormulaId> {
        let props = self.program.vocabulary.variable_of(first).props();
        props.rev().map(|prop| self.program.formulas.literal(PropId::new(prop), true)).collect()
    }

    /// An [integer](Self::is_integer) in binary.
    pub(super) fn bit_vector(&mut self, value: Value, span: Span) -> Expanded<BitVector> {
        let constant = |value| {
            if let Value::Int(number) = value {
                BitVector::constant(number.into())
            } else {
                unreachable!("it is an integer")
            }
        };
        let before = self.program.formulas.len();
        let vector = match self.form(value).cloned() {
            None => constant(value),
            Some(NonRigid::Binary(vector)) => vector,
            Some(NonRigid::Variable(first)) if let &Values::Range { low, len } = self.domain_of(first) => {
                let (low, digits) = (i128::from(low), self.variable_digits(first));
                BitVector::new(&mut self.program.formulas, low, &digits, low, low + len as i128 - 1)
            }
            Some(NonRigid::Count(items)) => {
                let formulas = &mut self.program.formulas;
                let one = |&item: &FormulaId| match item.as_constant() {
                    Some(truth) => BitVector::constant(truth.into()),
                    None => BitVector::new(formulas, 0, &[item], 0, 1),
                };
                let mut sums: Vec<_> = items.iter().map(one).collect();
                while sums.len() > 1 {
                    let add = |pair: &[BitVector]| {
                        pair.get(1).map_or_else(|| pair[0].clone(), |second| pair[0].plus(formulas, second))
                    };
                    sums = sums.chunks(2).map(add).collect();
                }
                sums.swap_remove(0)
            }
            Some(_) => {
                let choices: Vec<_> =
                    self.cases(value, span)?.iter().map(|&(value, when)| (when, constant(value))).collect();
                self.spend(choices.len(), span)?;
                BitVector::choice(&mut self.program.formulas, &choices)
            }
        };
        self.spend(self.program.formulas.len() - before, span).map(|()| vector)
    }

    /// The formulas whose truth values together determine `value`: a formula itself, or some digits.
    pub fn digits(&mut self, value: Value, span: Span) -> Expanded<Arc<[FormulaId]>> {
        let id = match value {
            Value::NonRigid(id) => id,
            Value::Formula(formula) => return Ok([formula].into()),
            _ => return Ok(Arc::default()),
        };
        if let Some(digits) = self.program.digits.get(&id) {
            return Ok(digits.clone());
        }
        let is_current = self.program.wording == Wording::Values;
        let digits: Arc<[FormulaId]> = match self.program.non_rigid[id] {
            NonRigid::Variable(first) if is_current => self.variable_digits(first).into(),
            NonRigid::Binary(ref vector) => {
                vector.digits.iter().copied().filter(|digit| digit.as_constant().is_none()).collect()
            }
            NonRigid::Count(ref items) if is_current && items.len() > 16 => self.bit_vector(value, span)?.digits,
            _ => {
                let cases = self.cases(value, span)?;
                let digit = |weight| {
                    let with_digit = cases.iter().enumerate().filter(|(position, _)| position >> weight & 1 == 1);
                    self.program.formulas.or(with_digit.map(|(_, &(_, when))| when))
                };
                (0..digits_for(cases.len())).map(digit).collect()
            }
        };
        Ok(self.program.digits.entry(id).or_insert(digits).clone())
    }

    /// The one of `choices` whose condition holds. In each world exactly one does.
    pub(super) fn choose(&mut self, choices: &[(FormulaId, Value)], span: Span) -> Expanded<Value> {
        let values = || choices.iter().map(|&(_, value)| value);
        if let Some(first) = values().next().filter(|&first| values().all(|value| value == first)) {
            return Ok(first);
        }
        if values().any(|value| matches!(value, Value::Formula(_))) {
            let ways = choices.iter().map(|&(when, value)| match value {
                Value::Formula(formula) => Ok(self.program.formulas.and([when, formula])),
                other => {
                    Err(self.ast.error(span, format!("one branch is a formula, but the other is {}", other.kind())))
                }
            });
            let ways = ways.collect::<Expanded<Vec<_>>>()?;
            return Ok(Value::Formula(self.program.formulas.or(ways)));
        }
        let is_large = |value| self.is_binary(value) || self.case_count(value) > FEW_CASES;
        if values().any(is_large) && values().all(|value| self.is_integer(value)) {
            let vectors = choices.iter().map(|&(when, value)| Ok((when, self.bit_vector(value, span)?)));
            let vectors = vectors.collect::<Expanded<Vec<_>>>()?;
            let chosen = BitVector::choice(&mut self.program.formulas, &vectors);
            self.spend(vectors.len() * chosen.digits.len(), span)?;
            return Ok(self.binary(chosen));
        }
        let mut ways: BTreeMap<Value, Vec<FormulaId>> = BTreeMap::new();
        for &(condition, value) in choices {
            for &(value, when) in self.cases(value, span)?.iter() {
                self.spend(1, span)?;
                ways.entry(value).or_default().push(self.program.formulas.and([condition, when]));
            }
        }
        Ok(self.listed(ways))
    }

    /// False only if `formula` fails in every world. It gives up after `effort` steps.
    pub(super) fn may_hold_by(&mut self, formula: FormulaId, effort: usize) -> bool {
        let effort = effort.min(limits::EVALUATION_STEPS.saturating_sub(self.steps) as usize);
        if effort == 0 || formula.as_constant().is_some() {
            return formula != FormulaId::FALSE;
        }
        let (vocabulary, formulas) = (self.program.vocabulary.clone(), &mut self.program.formulas);
        let first = |prop| PropId::new(vocabulary.variable_of(prop).props().start);
        let variables: OrderedSet<PropId> = formulas.atoms(&[formula]).into_iter().map(first).collect();
        let laws: Vec<_> = variables.iter().map(|&first| vocabulary.variable_of(first).domain_law(formulas)).collect();
        let root = formulas.and(laws.into_iter().chain([formula]));
        // Branch first on propositions, which choose among cases, and then on the high digits, which decide the most.
        let mut atoms = formulas.atoms(&[root]);
        self.steps += atoms.len() as u64;
        atoms.sort_by_key(|&prop| {
            let variable = vocabulary.variable_of(prop);
            (variable.family.values.is_some(), std::cmp::Reverse(variable.props().end - prop.index()))
        });
        let mut search = Backtracking { formulas, effort };
        let may_hold = search.may_hold(root, &atoms);
        // A step of the search costs a fraction of a step of expansion.
        self.steps += (effort - search.effort) as u64 / 4;
        may_hold
    }

    /// False only if `formula` fails in every world.
    pub(super) fn may_hold(&mut self, formula: FormulaId) -> bool {
        self.may_hold_by(formula, FULL_EFFORT)
    }

    /// The truth of `formula`, if it is found to be the same in all worlds.
    pub(super) fn settled(&mut self, formula: FormulaId) -> Option<bool> {
        formula.as_constant().or_else(|| {
            let negated = self.program.formulas.not(formula);
            if self.may_hold(formula) { (!self.may_hold(negated)).then_some(true) } else { Some(false) }
        })
    }

    /// The value of `id`, as a constant if it is found to be the same in all worlds.
    pub(super) fn rigid(&mut self, id: ExprId) -> Expanded<Value> {
        let (value, span) = (self.value(id)?, self.ast.expr_span(id));
        if self.form(value).is_none() {
            return Ok(value);
        }
        if self.is_integer(value) {
            let vector = self.bit_vector(value, span)?;
            let number = vector
                .digits
                .iter()
                .rev()
                .try_fold(0, |number, &digit| Some(number * 2 + i128::from(self.settled(digit)?)));
            return Ok(number.map_or(value, |number| Value::Int((vector.offset + number) as i64)));
        }
        let cases = self.cases(value, span)?;
        let possible: Vec<_> = cases.iter().filter(|case| self.may_hold(case.1)).take(2).collect();
        Ok(if let [only] = possible[..] { only.0 } else { value })
    }
}
