//! Prefixes and process terms as they are written, with the values of their variables filled in.

use super::formula::FormulaId;
use super::process::{LocalId, OfferId, Prefix};
use super::value::{Bindings, Value};
use super::{Program, PropId};
use crate::language::syntax::ast::{Action, Expr, ExprId, Infix, Name, Precedence};
use crate::language::syntax::print::{Printed, Printer};
use crate::support::intern::Id;
use crate::support::words::shortened;

impl Program {
    /// The message of a send. A value that depends on the world reads `x + 1 = 3`.
    pub fn message_text(&mut self, send: OfferId) -> String {
        let (&Action::Send { message: written, .. }, Prefix::Send { message, .. }) =
            (self.prefix_of(send).0, self[send].prefix)
        else {
            return String::new();
        };
        let printed = self.expr_printed(&self[send].site.env.clone(), written);
        match message.expression {
            Value::Formula(_) => printed.text,
            Value::NonRigid(_) => format!("{} = {}", printed.at_least(Precedence::Sum), message.value.text(&self.ast)),
            constant => constant.text(&self.ast),
        }
    }

    /// Each target of a `set`, with its value: a constant, or else the expression for it.
    pub fn assignment_texts(&mut self, set: OfferId) -> Vec<(String, String)> {
        let (Prefix::Set(assignment), vocabulary) = (self[set].prefix, self.vocabulary.clone()) else {
            return Vec::new();
        };
        let writes = self.writes(assignment);
        let same_target = |first: &(PropId, _), second: &(PropId, _)| {
            vocabulary.variable_of(first.0).props().contains(&second.0.index())
        };
        let mut expressions = None;
        let texts = writes.chunk_by(same_target).enumerate().map(|(position, digits)| {
            let variable = vocabulary.variable_of(digits[0].0);
            let truths: Option<Vec<bool>> = digits.iter().map(|digit| digit.1.as_constant()).collect();
            let value = match truths {
                None => expressions.get_or_insert_with(|| self.assigned_expressions(set))[position].clone(),
                Some(truths) => match variable.value(|prop| truths[prop - variable.props().start]) {
                    Some(value) => value.text(&self.ast),
                    None => truths[0].to_string(),
                },
            };
            (variable.name(&self.ast), value)
        });
        texts.collect()
    }

    fn assigned_expressions(&mut self, set: OfferId) -> Vec<String> {
        let (term, env, mut texts) = (self[set].site.term, self[set].site.env.clone(), Vec::new());
        let expanded = self.evaluate(&env, |eval| {
            eval.each_clause(eval.assignments_of(term), |eval, clause| {
                let env = eval.env.clone();
                texts.push(eval.program.expr_printed(&env, clause.written.item.value).text);
                Ok(())
            })
        });
        expanded.expect("it has been expanded before");
        texts
    }

    /// The expressions whose values the agent of `offer` must know: the text of each, and the formula that says that it
    /// does.
    pub fn needed_values(&mut self, offer: OfferId) -> Vec<(String, FormulaId)> {
        let (agent, site, mut values) = (self[offer].agent, self[offer].site.clone(), Vec::new());
        if let Prefix::Send { message, .. } = self[offer].prefix {
            values.extend(matches!(message.expression, Value::NonRigid(_)).then_some(message.expression));
        }
        let needed = self.evaluate(&site.env, |eval| {
            eval.each_clause(eval.assignments_of(site.term), |_, clause| {
                values.extend(clause.non_rigid_indices().chain([clause.value]));
                Ok(())
            })?;
            let span = eval.ast.proc_span(site.term);
            values
                .iter()
                .map(|&value| Ok((eval.program.value_printed(value).text, eval.knows_value(agent, value, span)?)))
                .collect()
        });
        needed.expect("it has been expanded before")
    }

    /// An agent's current process, cut to `length` characters.
    pub fn local_text(&mut self, local: LocalId, length: usize) -> String {
        match self[local].closure.clone() {
            Some(closure) => {
                shortened(&self.print(&closure.env, |printer| printer.proc_start(closure.term, length)), length)
            }
            None => "0".to_owned(),
        }
    }

    fn expr_printed(&mut self, env: &Bindings, expr: ExprId) -> Printed {
        self.print(env, |printer| printer.expr(expr))
    }

    fn print<T>(&mut self, env: &Bindings, print: impl FnOnce(&mut Printer<'_>) -> T) -> T {
        let ast = self.ast.clone();
        let mut substitute = |id: ExprId, bound: &[Name]| -> Option<Printed> {
            let is_arithmetic = |rest: &[(Infix, ExprId)]| matches!(rest[0].0, Infix::Calculate(_));
            let value = match &ast[id] {
                Expr::Name(name) if !bound.contains(&name.name) => {
                    env.iter().rfind(|(variable, _)| *variable == name.name).map(|&(_, value)| value)?
                }
                Expr::Chain(_, rest) if is_arithmetic(rest) && bound.is_empty() => {
                    self.evaluate(env, |eval| eval.value(id)).ok().filter(|value| value.is_plain())?
                }
                // The branch that is not taken may make no sense here, such as `x[i - 1]` where i is 0.
                &Expr::If { condition, then, otherwise } if bound.is_empty() => {
                    let truth = self.evaluate(env, |eval| eval.condition(condition)).ok()?;
                    return Some(self.expr_printed(env, if truth { then } else { otherwise }));
                }
                _ => return None,
            };
            Some(self.value_printed(value))
        };
        print(&mut Printer::new(&ast, Some(&mut substitute)))
    }
}
