//! A model outside the fragment: one variable that numbers its states.

use super::any;
use super::machine::{Machine, Step};
use super::spec::{Translator, specs};
use crate::budget::Outcome;
use crate::klts::Klts;
use crate::model::Program;
use crate::model::formula::FormulaId;
use crate::trace::narrate::offer_text;

const LARGEST_RANGE: usize = 256;

struct Listed {
    klts: Klts,
    machine: Machine,
}

pub fn render(mut klts: Klts) -> Outcome<String> {
    let mut machine = Machine::default();
    machine.declare_control(
        klts.len(),
        LARGEST_RANGE,
        "the state: processes, valuation and what each agent can tell apart",
    );
    machine.initial.push(format!("control <= {}", machine.control_value(klts.initial - 1)));
    let program = &mut klts.semantics.program;
    for (source, arrow) in klts.arrows.iter() {
        machine.steps.push(Step {
            text: offer_text(program, arrow.offer),
            label: program[arrow.offer].label(),
            source: Some(source),
            guard: "TRUE".to_owned(),
            choice: None,
            writes: vec![("control".to_owned(), "TRUE".to_owned(), machine.control_value(arrow.target as usize))],
        });
    }
    let heading = format!("{}, with its states listed, exported by kltsym", program.ast.sources[0].name);
    let mut listed = Listed { klts, machine };
    let specs = specs(&mut listed)?;
    Ok(listed.machine.render(&heading, &specs))
}

impl Translator for Listed {
    fn parts(&mut self) -> (&Program, &mut Machine) {
        (&self.klts.semantics.program, &mut self.machine)
    }

    fn state_formula(&mut self, formula: FormulaId) -> Outcome<String> {
        let mut holding = Vec::new();
        for number in 0..self.klts.len() {
            let state = self.klts.state(number);
            holding.extend(self.klts.semantics.is_true(formula, &state)?.then_some(number));
        }
        let value = |state: &usize| self.machine.control_value(*state);
        let runs = holding.chunk_by(|first, second| first + 1 == *second).map(|run| match run {
            [first, .., last] => format!("(control >= {} & control <= {})", value(first), value(last)),
            _ => format!("control = {}", value(&run[0])),
        });
        let body = any(runs);
        Ok(self.machine.define("holds", &body, Some(&self.klts.semantics.program.formula_text(formula))))
    }
}
