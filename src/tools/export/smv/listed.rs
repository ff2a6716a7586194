//! A model outside the fragment: one variable that numbers its states.

use super::expression::any;
use super::machine::{GuardedCommand, Machine};
use super::spec::{Translator, specs};
use crate::language::model::Program;
use crate::language::model::formula::FormulaId;
use crate::resources::budget::Outcome;
use crate::semantics::lts::state_space::StateSpace;
use crate::trace::narrate::offer_text;

const LARGEST_RANGE: usize = 256;

struct Listed {
    state_space: StateSpace,
    machine: Machine,
}

pub fn render(mut state_space: StateSpace) -> Outcome<String> {
    let program = &state_space.semantics.program;
    if let Some((pattern, span)) = program.pattern_through_tau() {
        let message = format!("the SMV export cannot say the pattern `{}`", program.pattern_text(pattern));
        return Err(program.ast.error(span, message).into());
    }
    let mut machine = Machine::default();
    machine.declare_control(
        state_space.len(),
        LARGEST_RANGE,
        "the state: processes, valuation and what each agent can tell apart",
    );
    machine.initial.push(format!("control <= {}", machine.control_value(state_space.initial - 1)));
    let program = &mut state_space.semantics.program;
    for (source, transition) in state_space.lts.iter() {
        machine.steps.push(GuardedCommand {
            text: offer_text(program, transition.offer),
            label: program.step_label(transition.offer, &[]).anonymous(),
            source: Some(source),
            guard: "TRUE".to_owned(),
            choice: None,
            writes: vec![("control".to_owned(), "TRUE".to_owned(), machine.control_value(transition.target as usize))],
        });
    }
    let heading = format!("{}, with its states listed, exported by kltsym", program.ast.sources[0].name);
    let mut listed = Listed { state_space, machine };
    let specs = specs(&mut listed)?;
    Ok(listed.machine.render(&heading, &specs))
}

impl Translator for Listed {
    fn parts(&mut self) -> (&Program, &mut Machine) {
        (&self.state_space.semantics.program, &mut self.machine)
    }

    fn state_formula(&mut self, formula: FormulaId) -> Outcome<String> {
        let mut holding = Vec::new();
        for number in 0..self.state_space.len() {
            let state = self.state_space.state(number);
            holding.extend(self.state_space.semantics.is_true(formula, &state)?.then_some(number));
        }
        let value = |state: &usize| self.machine.control_value(*state);
        let runs = holding.chunk_by(|first, second| first + 1 == *second).map(|run| match run {
            [first, .., last] => format!("(control >= {} & control <= {})", value(first), value(last)),
            _ => format!("control = {}", value(&run[0])),
        });
        let body = any(runs);
        Ok(self.machine.define("holds", &body, Some(&self.state_space.semantics.program.formula_text(formula))))
    }
}
