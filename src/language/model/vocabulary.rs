//! The propositions of a model, and how they are named.
//!
//! A `prop` is one proposition. A `var` is stored in several, the binary digits of its value's
//! position in its domain. Users see only the declared ones, the *state variables*.

use std::ops::Range;

use super::PropId;
use super::formula::{FormulaId, Formulas};
use super::value::{Value, Values};
use crate::language::syntax::ast::{Ast, Name};
use crate::language::syntax::print::applied;
use crate::support::intern::{Id, OrderedMap};

/// The propositions or variables that one declared name stands for.
#[derive(Clone, Debug)]
pub struct Family {
    pub name: Name,
    pub indices: Vec<Values>,
    /// The domain of a `var`.
    pub values: Option<Values>,
    first: usize,
}

/// One proposition or variable.
#[derive(Clone, Copy, Debug)]
pub struct StateVariable<'a> {
    pub family: &'a Family,
    member: usize,
}

/// All families, with their propositions numbered in the order of declaration.
#[derive(Clone, Debug, Default)]
pub struct Vocabulary {
    families: OrderedMap<Name, Family>,
    /// The position of each proposition's family.
    owners: Vec<u32>,
}

/// The number of binary digits that tell `count` things apart.
pub fn digits_for(count: usize) -> usize {
    count.next_power_of_two().trailing_zeros() as usize
}

impl Family {
    fn width(&self) -> usize {
        self.values.as_ref().map_or(1, |values| digits_for(values.len()).max(1))
    }

    fn members(&self) -> usize {
        self.indices.iter().fold(1, |count: usize, domain| count.saturating_mul(domain.len()))
    }

    /// The member at `indices`, or else the position of an index that is out of range.
    pub fn member(&self, indices: &[Value]) -> Result<StateVariable<'_>, usize> {
        let mut member = 0;
        for (position, (domain, &index)) in self.indices.iter().zip(indices).enumerate() {
            member = member * domain.len() + domain.position(index).ok_or(position)?;
        }
        Ok(StateVariable { family: self, member })
    }
}

impl StateVariable<'_> {
    /// Its propositions' numbers, the most significant digit first.
    pub fn props(self) -> Range<usize> {
        let first = self.family.first + self.member * self.family.width();
        first..first + self.family.width()
    }

    /// The formula that says that a `var` has the value at `position` of its domain.
    pub fn has_position(self, formulas: &mut Formulas, position: usize) -> FormulaId {
        let digit = |prop: usize| position >> (self.props().end - 1 - prop) & 1 == 1;
        let digits: Vec<_> = self.props().map(|prop| formulas.literal(PropId::new(prop), digit(prop))).collect();
        formulas.and(digits)
    }

    /// The formula that says that its digits encode a position of its domain, and not one beyond the end.
    pub fn domain_law(self, formulas: &mut Formulas) -> FormulaId {
        let Some(values) = &self.family.values else { return FormulaId::TRUE };
        self.props().rev().enumerate().fold(FormulaId::TRUE, |below, (weight, prop)| {
            let zero = formulas.literal(PropId::new(prop), false);
            formulas.junction((values.len() - 1) >> weight & 1 == 0, [zero, below])
        })
    }

    /// Its indices in its family.
    pub fn indices(self) -> Vec<Value> {
        let mut rest = self.member;
        let from_last = self.family.indices.iter().rev().map(|domain| {
            let index = domain.get(rest % domain.len());
            rest /= domain.len();
            index
        });
        let mut indices: Vec<_> = from_last.collect();
        indices.reverse();
        indices
    }

    /// `p[1,3]`, or `x`.
    pub fn name(self, ast: &Ast) -> String {
        let indices: Vec<_> = self.indices().into_iter().map(|index| index.text(ast)).collect();
        applied(&ast[self.family.name], '[', &indices, ']')
    }

    /// The value of a `var` whose propositions have the given truth values.
    pub fn value(self, truth: impl Fn(usize) -> bool) -> Option<Value> {
        let position = self.props().fold(0, |position, prop| position * 2 + usize::from(truth(prop)));
        self.family.values.as_ref().filter(|values| position < values.len()).map(|values| values.get(position))
    }
}

impl Vocabulary {
    /// Adds a family, unless that makes more than `limit` propositions.
    pub fn add(&mut self, name: Name, indices: Vec<Values>, values: Option<Values>, limit: usize) -> bool {
        let family = Family { name, indices, values, first: self.owners.len() };
        let total = family.members().saturating_mul(family.width()).saturating_add(family.first);
        if total <= limit {
            self.owners.resize(total, self.families.len() as u32);
            self.families.insert(name, family);
        }
        total <= limit
    }

    /// The number of propositions, with each digit of a variable counted as one.
    pub fn prop_count(&self) -> usize {
        self.owners.len()
    }

    pub fn family(&self, name: Name) -> Option<&Family> {
        self.families.get(&name)
    }

    pub fn families(&self) -> impl Iterator<Item = &Family> {
        self.families.values()
    }

    /// Every proposition and variable, in the order of declaration.
    pub fn variables(&self) -> impl Iterator<Item = StateVariable<'_>> {
        self.families
            .values()
            .flat_map(|family| (0..family.members()).map(move |member| StateVariable { family, member }))
    }

    /// The permutation of propositions that swaps `pair` in every index that ranges over `domain`.
    pub fn swapping(&self, domain: &[Value], pair: [Value; 2]) -> Vec<PropId> {
        let mut images = Vec::new();
        for family in self.families.values() {
            let affected: Vec<bool> = family.indices.iter().map(|own| own.iter().eq(domain.iter().copied())).collect();
            for variable in (0..family.members()).map(|member| StateVariable { family, member }) {
                let swap = |(index, &affected): (Value, &bool)| {
                    pair.iter().position(|&value| affected && value == index).map_or(index, |side| pair[1 - side])
                };
                let indices: Vec<Value> = variable.indices().into_iter().zip(&affected).map(swap).collect();
                images.extend(family.member(&indices).unwrap_or(variable).props().map(PropId::new));
            }
        }
        images
    }

    /// The proposition that `prop` is, or the variable that it is a digit of.
    pub fn variable_of(&self, prop: PropId) -> StateVariable<'_> {
        let family = &self.families[self.owners[prop.index()] as usize];
        StateVariable { family, member: (prop.index() - family.first) / family.width() }
    }

    /// `p[1,3]`, or `x#2` for the digit of the variable `x` that is worth 2².
    pub fn prop_name(&self, prop: PropId, ast: &Ast) -> String {
        let variable = self.variable_of(prop);
        match variable.family.values {
            None => variable.name(ast),
            Some(_) => format!("{}#{}", variable.name(ast), variable.props().end - 1 - prop.index()),
        }
    }
}
