//! Ground things in the model's own words.

use super::expand::Bindings;
use super::formula::{Formula, FormulaId, Path, PathId};
use super::pattern::{Actions, Label, Pattern, Role};
use super::process::{LocalId, OfferId};
use super::value::Value;
use super::{ActionId, AgentId, Program, PropId};
use crate::language::syntax::ast::{Action, Expr, ExprId, Infix, Name, Precedence, Proc, spelling};
use crate::language::syntax::print::{Printed, Printer, applied};
use crate::support::words::shortened;

/// Characters after which an expanded formula is cut.
const FORMULA_LENGTH: usize = 200;

impl Program {
    pub fn agent_name(&self, agent: AgentId) -> String {
        self.identity(agent).text(&self.ast)
    }

    pub fn prop_name(&self, prop: PropId) -> String {
        self.vocabulary.prop_name(prop, &self.ast)
    }

    pub fn action_text(&self, action: ActionId) -> String {
        let (name, indices) = &self.actions[action];
        applied(&self.ast[*name], '[', &indices.iter().map(|index| index.text(&self.ast)).collect::<Vec<_>>(), ']')
    }

    /// `agent.rest`, as a pattern is written.
    fn by_agent(&self, agent: AgentId, rest: &str) -> String {
        match self.agent_name(agent) {
            negative if negative.starts_with('-') => format!("({negative}).{rest}"),
            agent => format!("{agent}.{rest}"),
        }
    }

    pub fn label_text(&self, label: Label) -> String {
        let Label::Action(agent, action) = label else { return "tau".to_owned() };
        self.by_agent(agent, &self.action_text(action))
    }

    pub fn pattern_text(&self, pattern: Pattern) -> String {
        match pattern {
            Pattern::Any => "_".to_owned(),
            Pattern::Tau => "tau".to_owned(),
            Pattern::Involving(agent) => self.by_agent(agent, "_"),
            Pattern::Named { agent, role, actions } => {
                let mut text = match actions {
                    Actions::Exactly(action) => self.action_text(action),
                    Actions::AnyIndices(name) => format!("{}[*]", &self.ast[name]),
                };
                text += spelling(&Role::SPELLINGS, role);
                agent.map_or_else(|| text.clone(), |agent| self.by_agent(agent, &text))
            }
        }
    }

    /// The message of a send as it is written, with the variables' values filled in.
    pub fn message_text(&mut self, send: OfferId) -> String {
        let site = self[send].site.clone();
        match self.ast[site.term] {
            Proc::Prefix(Action::Send { message, .. }, _) => {
                self.print(&site.env, |printer| printer.expr(message).text)
            }
            _ => String::new(),
        }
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

    fn print(&mut self, env: &Bindings, print: impl FnOnce(&mut Printer<'_>) -> String) -> String {
        let ast = self.ast.clone();
        let mut substitute = |id: ExprId, bound: &[Name]| {
            let is_arithmetic = |rest: &[(Infix, ExprId)]| matches!(rest[0].0, Infix::Calculate(_));
            let value = match &ast[id] {
                Expr::Name(name) if !bound.contains(&name.name) => {
                    env.iter().find(|(variable, _)| *variable == name.name).map(|&(_, value)| value)?
                }
                Expr::Chain(_, rest) if is_arithmetic(rest) && bound.is_empty() => {
                    self.evaluate(env, |eval| eval.plain(id)).ok()?
                }
                _ => return None,
            };
            Some(match value {
                Value::Formula(formula) => self.printed(formula, &mut FORMULA_LENGTH.clone()),
                Value::Int(..0) => Printed { text: value.text(&ast), precedence: Precedence::Sign },
                _ => Printed::primary(value.text(&ast)),
            })
        };
        print(&mut Printer::new(&ast, Some(&mut substitute)))
    }

    /// An expanded formula, cut if it is long.
    pub fn formula_text(&self, formula: FormulaId) -> String {
        self.spelt_out(formula, &mut FORMULA_LENGTH.clone()).text
    }

    /// `room` is the number of characters left, which bounds the work on a large formula.
    fn printed(&self, formula: FormulaId, room: &mut usize) -> Printed {
        match self
            .named
            .get(&formula)
            .filter(|_| *room > 0 && self.formulas.attributes(self.formulas.unsigned(formula)).depth > 1)
        {
            Some(&name) => {
                *room = room.saturating_sub(self.ast[name].len());
                Printed::primary(&self.ast[name])
            }
            None => self.spelt_out(formula, room),
        }
    }

    fn spelt_out(&self, formula: FormulaId, room: &mut usize) -> Printed {
        if *room == 0 {
            return Printed::primary("…");
        }
        *room = room.saturating_sub(2);
        let prefixed = |operator: String, body, room: &mut usize| Printed {
            text: operator + &self.printed(body, room).at_least(Precedence::Modal),
            precedence: Precedence::Modal,
        };
        let names = |group: &[AgentId]| {
            shortened(&group.iter().map(|&agent| self.agent_name(agent)).collect::<Vec<_>>().join(", "), 60)
        };
        match &self.formulas[formula] {
            Formula::Const(truth) => Printed::primary(truth.to_string()),
            Formula::Atom(prop) => {
                let name = self.prop_name(*prop);
                *room = room.saturating_sub(name.len());
                Printed::primary(name)
            }
            Formula::SomeRun { path, .. } => {
                Printed::primary(format!("E({})", self.path_printed(*path, true, room).text))
            }
            Formula::Not(body) => match self.formulas[*body] {
                Formula::SomeRun { path, .. } => {
                    Printed::primary(format!("A({})", self.path_printed(path, false, room).text))
                }
                _ => prefixed("!".to_owned(), *body, room),
            },
            Formula::And(operands) => self.joined(operands, " & ", Precedence::And, room),
            Formula::Or(operands) => self.joined(operands, " | ", Precedence::Or, room),
            Formula::Xor(operands) => self.joined(operands, " ^ ", Precedence::Xor, room),
            Formula::Count(items, comparison, bound) => {
                let items = self.joined(items, ", ", Precedence::Quantifier, room).text;
                let comparison = spelling(&Infix::SPELLINGS, Infix::Compare(*comparison));
                Printed { text: format!("count({items}) {comparison} {bound}"), precedence: Precedence::Comparison }
            }
            Formula::Know(group, body) if group.len() == 1 => prefixed(format!("K[{}] ", names(group)), *body, room),
            Formula::Know(group, body) => prefixed(format!("DK[{}] ", names(group)), *body, room),
            Formula::Common(group, body) => prefixed(format!("CK[{}] ", names(group)), *body, room),
            Formula::Next(pattern, body) => prefixed(format!("<{}> ", self.pattern_text(*pattern)), *body, room),
            Formula::Always { hold, may_halt } => {
                prefixed(if *may_halt { "EG " } else { "G " }.to_owned(), *hold, room)
            }
            Formula::Until { hold: FormulaId::TRUE, goal } => prefixed("EF ".to_owned(), *goal, room),
            Formula::Until { hold, goal } => {
                Printed::primary(format!("E[{} U {}]", self.printed(*hold, room).text, self.printed(*goal, room).text))
            }
            Formula::Announced { .. } | Formula::Told { .. } | Formula::Exists(..) => {
                unreachable!("`.pa` has no such operator")
            }
        }
    }

    /// `path` if `truth`, else its negation.
    fn path_printed(&self, path: PathId, truth: bool, room: &mut usize) -> Printed {
        if *room == 0 {
            return Printed::primary("…");
        }
        *room = room.saturating_sub(2);
        let modal = |text| Printed { text, precedence: Precedence::Modal };
        let mut operand = |path, truth| self.path_printed(path, truth, room).at_least(Precedence::Modal);
        let printed = match &self.formulas[path] {
            Path::Not(body) => return self.path_printed(*body, !truth, room),
            Path::Next(body) => return modal(format!("X {}", operand(*body, truth))),
            Path::Until { hold, goal } if self.formulas.as_state(*hold) == Some(FormulaId::TRUE) => {
                return modal(format!("{} {}", if truth { 'F' } else { 'G' }, operand(*goal, truth)));
            }
            junction @ (Path::And(parts) | Path::Or(parts)) => {
                let all = matches!(junction, Path::And(_)) == truth;
                let parts: Vec<_> = parts.iter().take(FORMULA_LENGTH).map(|&part| operand(part, truth)).collect();
                let (separator, precedence) = if all { (" & ", Precedence::And) } else { (" | ", Precedence::Or) };
                return Printed { text: parts.join(separator), precedence };
            }
            Path::Until { hold, goal } => {
                let text = format!("{} U {}", operand(*hold, true), operand(*goal, true));
                Printed { text, precedence: Precedence::Quantifier }
            }
            Path::Does(pattern) => Printed::primary(format!("does[{}]", self.pattern_text(*pattern))),
            Path::State(formula) => match self.formulas[*formula] {
                Formula::Not(body) if !truth => return self.printed(body, room),
                _ => self.printed(*formula, room),
            },
        };
        if truth { printed } else { modal(format!("!{}", printed.at_least(Precedence::Modal))) }
    }

    fn joined(&self, operands: &[FormulaId], separator: &str, precedence: Precedence, room: &mut usize) -> Printed {
        let mut parts = Vec::new();
        for &operand in operands {
            let is_last = *room == 0;
            parts.push(self.printed(operand, room).tighter_than(precedence));
            if is_last {
                break;
            }
        }
        Printed { text: parts.join(separator), precedence }
    }
}
