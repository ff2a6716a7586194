//! The explicit export, for a model outside the global engine's fragment. One variable numbers the reachable states,
//! and each formula without time becomes the set of numbers where it holds.

use rustc_hash::FxHashSet;

use super::expression::any;
use super::machine::{GuardedCommand, Machine};
use super::spec::specs;
use super::translator::Translator;
use crate::language::model::Program;
use crate::language::model::formula::FormulaId;
use crate::resources::budget::{Outcome, Stop};
use crate::semantics::lts::state_space::StateSpace;
use crate::trace::narrate::offer_text;

const LARGEST_RANGE: usize = 256;

struct Listed {
    state_space: StateSpace,
    machine: Machine,
}

pub fn render(mut state_space: StateSpace) -> Outcome<String> {
    let mut machine = Machine::default();
    machine.declare_control(
        state_space.len(),
        LARGEST_RANGE,
        "the state: processes, valuation and what each agent can tell apart",
    );
    machine.initial.push(format!("control <= {}", machine.control_value(state_space.initial - 1)));
    let sees_through_tau = state_space.semantics.program.pattern_through_tau().is_some();
    for source in 0..state_space.len() {
        let mut seen = FxHashSet::default();
        for (step, next) in state_space.semantics.steps(&state_space.state(source))? {
            let (target, program) = (state_space.number(&next), &mut state_space.semantics.program);
            let target = target.ok_or_else(|| Stop::Bug("a step leaves the listed states".to_owned()))?;
            let label = program.step_label(step.offer, &step.receivers);
            let label = if sees_through_tau { label } else { label.anonymous() };
            if seen.insert((label.clone(), target)) {
                machine.steps.push(GuardedCommand {
                    text: offer_text(program, step.offer),
                    label,
                    optional_labels: Vec::new(),
                    source: Some(source),
                    guard: "TRUE".to_owned(),
                    choice: None,
                    writes: vec![("control".to_owned(), "TRUE".to_owned(), machine.control_value(target))],
                });
            }
        }
    }
    let program = &state_space.semantics.program;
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
