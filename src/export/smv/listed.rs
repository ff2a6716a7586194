//! A model outside the fragment: one variable that numbers its states.

use super::any;
use super::machine::{Machine, Step, range};
use super::spec::{Translator, specs};
use crate::budget::Outcome;
use crate::klts::Klts;
use crate::model::Program;
use crate::model::formula::FormulaId;
use crate::trace::narrate::offer_text;

struct Listed {
    klts: Klts,
    machine: Machine,
}

pub fn render(mut klts: Klts) -> Outcome<String> {
    let mut machine = Machine::default();
    machine.declare(
        "control",
        &range(klts.len()),
        "the state: processes, valuation and what each agent can tell apart",
    );
    machine.initial.push(format!("control < {}", klts.initial));
    let program = &mut klts.semantics.program;
    for (source, arrow) in klts.arrows.iter() {
        machine.steps.push(Step {
            text: offer_text(program, arrow.offer),
            label: program[arrow.offer].label(),
            source: Some(source),
            guard: "TRUE".to_owned(),
            choice: None,
            writes: vec![("control".to_owned(), "TRUE".to_owned(), arrow.target.to_string())],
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
        let runs = holding.chunk_by(|first, second| first + 1 == *second).map(|run| match run {
            [first, .., last] => format!("(control >= {first} & control <= {last})"),
            _ => format!("control = {}", run[0]),
        });
        Ok(self.machine.define("holds", &any(runs), Some(&self.klts.semantics.program.formula_text(formula))))
    }
}
