//! A `var` of few values as one SMV variable, a range or an enumeration. Its binary digits become `DEFINE`s.

use rustc_hash::FxHashMap;

use super::expression::{all, comment, constant};
use super::machine::Machine;
use crate::language::model::value::Value;
use crate::language::model::{Program, PropId};
use crate::support::intern::Id;

/// NuSMV's work on a variable is proportional to its values, so one with more stays in binary.
const MOST_VALUES: usize = 256;

/// A `var` that is declared as one SMV variable.
pub struct Variable {
    pub name: String,
    /// Its propositions, the most significant first.
    pub digits: Vec<PropId>,
    /// The text of each value, by its position in the domain.
    values: Vec<String>,
}

/// The variables that are declared so far.
#[derive(Default)]
pub struct Variables {
    by_first_digit: FxHashMap<PropId, Variable>,
    symbols: FxHashMap<Value, String>,
}

fn first_digit(program: &Program, prop: PropId) -> PropId {
    PropId::new(program.vocabulary.variable_of(prop).props().start)
}

impl Variables {
    /// The variable that `prop` is a digit of, if that is declared.
    pub fn of(&self, program: &Program, prop: PropId) -> Option<&Variable> {
        self.by_first_digit.get(&first_digit(program, prop))
    }

    /// Declares the variable that `prop` is a digit of, unless that is done or it stays in binary.
    pub fn declare(&mut self, program: &Program, machine: &mut Machine, prop: PropId, is_frozen: bool) {
        let subject = program.vocabulary.variable_of(prop);
        let Some(domain) = subject.family.values.as_ref().filter(|domain| (2..=MOST_VALUES).contains(&domain.len()))
        else {
            return;
        };
        let is_too_large = |value| matches!(value, Value::Int(number) if number.unsigned_abs() >= 1 << 30);
        if self.of(program, prop).is_some() || domain.iter().any(is_too_large) {
            return;
        }
        let text = |value: Value| match value {
            Value::Int(number) => number.to_string(),
            _ => self.symbols.entry(value).or_insert_with(|| machine.names.fresh(&value.text(&program.ast))).clone(),
        };
        let values: Vec<String> = domain.iter().map(text).collect();
        let kind = match domain.get(0) {
            Value::Int(first) if domain.iter().eq((first..).map(Value::Int).take(values.len())) => {
                format!("{first}..{}", values[values.len() - 1])
            }
            _ => format!("{{{}}}", values.join(", ")),
        };
        let about = subject.name(&program.ast);
        let name = machine.names.fresh(&about);
        if is_frozen {
            machine.declarations.push(("FROZENVAR", format!("{name} : {kind};  {}", comment(&about))));
        } else {
            machine.declare(&name, &kind, &about);
        }
        let digits = subject.props().map(PropId::new).collect();
        self.by_first_digit.insert(first_digit(program, prop), Variable { name, digits, values });
    }
}

impl Variable {
    /// Whether digit number `digit`, from the most significant, is 1 in `position`.
    fn has_digit(&self, position: usize, digit: usize) -> bool {
        position >> (self.digits.len() - 1 - digit) & 1 == 1
    }

    /// The value of each digit, for each position in the domain.
    pub fn encodings(&self) -> impl Iterator<Item = Vec<(PropId, bool)>> {
        (0..self.values.len()).map(|position| {
            self.digits.iter().enumerate().map(|(digit, &prop)| (prop, self.has_digit(position, digit))).collect()
        })
    }

    /// The condition that it has one of the values that `chosen` marks.
    pub fn is_among(&self, chosen: impl IntoIterator<Item = bool>) -> String {
        let (inside, outside): (Vec<_>, Vec<_>) = self.values.iter().zip(chosen).partition(|(_, is_chosen)| *is_chosen);
        match (&inside[..], &outside[..]) {
            ([], _) | (_, []) => constant(outside.is_empty()),
            ([(only, _)], _) => format!("({} = {only})", self.name),
            (_, [(only, _)]) => format!("({} != {only})", self.name),
            _ => {
                let values: Vec<_> = inside.iter().map(|(value, _)| value.as_str()).collect();
                format!("({} in {{{}}})", self.name, values.join(", "))
            }
        }
    }

    /// The value whose digits are the Boolean expressions `digits`.
    pub fn spelt_by(&self, digits: &[String]) -> String {
        let spells = |position: usize| {
            let mut conditions = Vec::new();
            for (digit, text) in digits.iter().enumerate() {
                match (text.as_str(), self.has_digit(position, digit)) {
                    ("TRUE", true) | ("FALSE", false) => {}
                    ("TRUE" | "FALSE", _) => return None,
                    (_, is_one) => conditions.push(if is_one { text.clone() } else { format!("!{text}") }),
                }
            }
            Some((all(conditions), &self.values[position]))
        };
        let mut cases: Vec<_> = (0..self.values.len()).filter_map(spells).collect();
        // No run assigns a value outside the domain, so the last case can take all that is left.
        let last = cases.pop().map_or(&self.name, |(_, value)| value);
        let earlier: String = cases.iter().map(|(condition, value)| format!("{condition} : {value}; ")).collect();
        if earlier.is_empty() { last.clone() } else { format!("case {earlier}TRUE : {last}; esac") }
    }
}
